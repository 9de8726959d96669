//! What a run has to say while it works.

use std::fmt::{self, Display};
use std::sync::Arc;

use polyflux_core::WarningKind;

/// A note, a warning, or a report of progress.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Something was done that the user should know of, such as a repair of the mesh.
    #[non_exhaustive]
    Note {
        /// What was done.
        message: String,
    },
    /// The result may not be what the user meant.
    #[non_exhaustive]
    Warning {
        /// What it is about.
        kind: WarningKind,
        /// Why not.
        message: String,
    },
    /// A task has begun, or has advanced.
    #[non_exhaustive]
    Task {
        /// What is being done, such as "time steps".
        description: String,
        /// How many of its steps are done, and how many there are, if it counts them.
        steps: Option<(usize, usize)>,
    },
    /// The present task has reached a stage.
    #[non_exhaustive]
    Stage {
        /// The stage, such as "discretizing".
        description: String,
    },
}

/// Passes events to the caller's function, if there is one.
#[derive(Clone, Default)]
pub(crate) struct Observer(pub(crate) Option<Arc<dyn Fn(Event) + Send + Sync>>);

impl Observer {
    pub(crate) fn note(&self, message: impl Display) {
        let message = message.to_string();
        self.send(Event::Note { message });
    }

    pub(crate) fn warn(&self, kind: WarningKind, message: impl Display) {
        let message = message.to_string();
        self.send(Event::Warning { kind, message });
    }

    pub(crate) fn working(&self, description: impl Display) {
        self.send(Event::Task {
            description: description.to_string(),
            steps: None,
        });
    }

    pub(crate) fn progress(&self, description: impl Display, done: usize, total: usize) {
        self.send(Event::Task {
            description: description.to_string(),
            steps: Some((done, total)),
        });
    }

    pub(crate) fn stage(&self, description: impl Display) {
        let description = description.to_string();
        self.send(Event::Stage { description });
    }

    fn send(&self, event: Event) {
        if let Some(callback) = &self.0 {
            callback(event);
        }
    }
}

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Observer").finish_non_exhaustive()
    }
}
