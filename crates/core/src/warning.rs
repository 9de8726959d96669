//! Reasons to doubt a result that was nevertheless computed.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use serde::Serialize;

/// What a [`Warning`] is about. In JSON it is the name in snake case, such as `out_of_range`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// The data have a feature that the mesh or the time steps do not follow.
    UnresolvedData,
    /// The test of a group cuts through cells, so that the group differs materially from what it describes.
    CutCells,
    /// u leaves the bounds that the maximum principle sets, by over 0.1% of their span.
    OutOfRange,
    /// The scheme is known not to converge, or not to be coercive, on such cells.
    UnsuitedMesh,
    /// A negative reaction outgrows the diffusion or the time step.
    Unstable,
    /// Something in an input that could change the answer was left out.
    DroppedInput,
    /// Different values are prescribed side by side, so that the true flux between them is infinite.
    InfiniteFlux,
    /// A value that matters was not given, and its default was taken.
    AssumedDefault,
    /// A run stopped short of the accuracy that was asked of it.
    ToleranceMissed,
}

/// A reason to doubt a result. Its message says where, how much, and what to do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Warning {
    kind: WarningKind,
    message: String,
}

impl Warning {
    /// A warning of a kind.
    pub fn new(kind: WarningKind, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self { kind, message }
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// Where, how much, and what to do.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// The warnings of a run, one for each kind and subject however many time steps raise it.
#[derive(Debug, Default)]
pub(crate) struct Warnings(Mutex<Vec<(String, Warning)>>);

impl Warnings {
    /// Adds a warning about a subject, such as the name of a coefficient, unless there is one already.
    pub(crate) fn add(&self, subject: &str, warning: Warning) {
        let mut list = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !(list.iter()).any(|(known, other)| known == subject && other.kind == warning.kind) {
            list.push((subject.into(), warning));
        }
    }

    pub(crate) fn extend(&self, subject: &str, warnings: impl IntoIterator<Item = Warning>) {
        (warnings.into_iter()).for_each(|warning| self.add(subject, warning));
    }

    pub(crate) fn to_vec(&self) -> Vec<Warning> {
        let list = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        list.iter().map(|(_, warning)| warning.clone()).collect()
    }
}
