//! Sparse factorisations.
//!
//! A [`Plan`] finds an [ordering] and its elimination [tree]. For a definite matrix, the tree is cut into
//! [supernodes] and branches, the [multifrontal] method computes the factor, and [cholesky] solves with it.
//! Other matrices go to faer's [kernels].

mod cholesky;
mod dissection;
mod factor;
mod front;
mod graph;
mod kernels;
mod multifrontal;
mod ordering;
mod panels;
mod supernodes;
mod tree;

pub(crate) use dissection::girth;
pub(crate) use factor::{Factor, Plan};

use crate::error::SolverError;
use crate::operator::Operator;
use crate::solver::{Begun, LinearSolver, Prepared, Report};
use crate::stopping::Stopping;
use crate::system::{Method, System};
use crate::vector::{norm, update};

pub(crate) const NAME: &str = "direct";

/// The most steps of iterative refinement.
const REFINEMENTS: usize = 8;

/// A sparse factorisation, with iterative refinement.
///
/// It tries Cholesky, LDLᵀ and LU with partial pivoting in turn, from the first that the
/// [`Structure`](crate::Structure) allows. A singular matrix is refused when it is prepared, and
/// factors that would not fit in memory are refused before they are computed.
#[derive(Debug, Clone, Default)]
pub struct Direct {
    max_memory: Option<u64>,
}

impl Direct {
    /// Refuses factors estimated at more than this many bytes. By default the limit is the free
    /// memory on Linux, and elsewhere what the allocator grants.
    #[must_use]
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.max_memory = Some(bytes);
        self
    }
}

impl LinearSolver for Direct {
    fn name(&self) -> &str {
        NAME
    }

    fn prepare(&self, operator: &Operator<'_>) -> Result<Box<dyn Prepared>, SolverError> {
        self.begin(operator)?()
    }

    fn begin<'s>(&'s self, operator: &Operator<'_>) -> Result<Begun<'s>, SolverError> {
        System::begin(operator, |system| {
            Ok(Box::new(
                Plan::new(&system.matrix, system.structure)?.factorize(self.max_memory)?,
            ))
        })
    }
}

impl Method for Factor {
    fn name(&self) -> &'static str {
        NAME
    }

    fn solve(
        &mut self,
        system: &System,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
    ) -> Result<Report, SolverError> {
        self.apply_to(b, x);
        if stopping.is_checked_by_caller {
            return Ok(Report::new(NAME, 0, f64::NAN));
        }
        let size = norm(b);
        let mut relative = 1.0;
        self.residual.resize(b.len(), 0.0);
        for refinement in 0..=REFINEMENTS {
            if refinement > 0 {
                let mut correction = std::mem::take(&mut self.residual);
                self.apply(&mut correction);
                update(x, &correction, |x, correction| x + correction);
                self.residual = correction;
            }
            let residual = system.matrix.residual(b, x, &mut self.residual);
            relative = residual.norm / size;
            if relative <= stopping.tolerance() || residual.is_round_off() {
                return Ok(Report::new(NAME, 0, relative));
            }
        }
        Err(SolverError::not_converged(
            REFINEMENTS,
            relative,
            stopping.tolerance(),
        ))
    }
}
