//! A solution whose dimension is known only at run time.

use std::any::Any;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use polyflux_core::Solution;

use super::Summary;

/// A solution of a case, with its figures. A clone shares it.
#[derive(Clone)]
pub struct Solved {
    dimension: usize,
    solution: Arc<dyn Any + Send + Sync>,
    summary: Arc<dyn Fn() -> Summary + Send + Sync>,
    inputs: Arc<[PathBuf]>,
}

impl Solved {
    pub(super) fn new<const D: usize>(
        solution: Arc<Solution<D>>,
        inputs: &Arc<[PathBuf]>,
        summary: impl Fn() -> Summary + Send + Sync + 'static,
    ) -> Self {
        Self {
            dimension: D,
            solution,
            summary: Arc::new(summary),
            inputs: Arc::clone(inputs),
        }
    }

    /// The same solution, with figures that are already known.
    pub(super) fn with_summary(self, summary: Summary) -> Self {
        Self {
            summary: Arc::new(move || summary.clone()),
            ..self
        }
    }

    /// That of the mesh.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The values and fluxes, if the mesh has `D` dimensions.
    pub fn solution<const D: usize>(&self) -> Option<&Solution<D>> {
        self.solution.downcast_ref()
    }

    /// The files that the case reads. Never overwrite them.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.inputs
    }

    /// Its figures. Those of a step before the last are computed at each call, and have no errors and no outputs.
    pub fn summary(&self) -> Summary {
        (self.summary)()
    }
}

impl fmt::Debug for Solved {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Solved")
            .field("dimension", &self.dimension)
            .finish_non_exhaustive()
    }
}
