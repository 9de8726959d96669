//! When a solve ends.

use crate::error::{SolverError, check_length};
use crate::vector::largest;

/// The stopping test ‖b − Ax‖₂ ≤ tolerance · ‖b‖₂, with an optional limit on iterations.
///
/// Where the tolerance is below what double precision can attain, the built-in solvers stop at
/// the round-off level ε‖|A||x| + |b|‖₂, and report the residual that they reached.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stopping {
    tolerance: f64,
    max_iterations: Option<usize>,
    pub(crate) is_checked_by_caller: bool,
}

impl Default for Stopping {
    /// A tolerance of 1e-10.
    fn default() -> Self {
        Self::new(1e-10)
    }
}

impl Stopping {
    /// The limit of the built-in methods when none is set.
    const DEFAULT_LIMIT: usize = 1000;

    /// Stops at this relative residual.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            max_iterations: None,
            is_checked_by_caller: false,
        }
    }

    /// Makes it an error to need more iterations than this. The built-in methods otherwise give
    /// up after 1000.
    #[must_use]
    pub fn with_max_iterations(mut self, limit: usize) -> Self {
        self.max_iterations = Some(limit);
        self
    }

    /// Promises that the caller takes the residual, and solves again if it is too large. The direct
    /// solver then takes none, which saves a quarter of a solve, and reports the residual as NaN.
    #[must_use]
    pub fn checked_by_caller(mut self) -> Self {
        self.is_checked_by_caller = true;
        self
    }

    /// The relative residual to reach.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The limit given to [`Stopping::with_max_iterations`].
    pub fn max_iterations(&self) -> Option<usize> {
        self.max_iterations
    }

    pub(crate) fn limit(&self) -> usize {
        self.max_iterations.unwrap_or(Self::DEFAULT_LIMIT)
    }

    /// Validates the arguments of a solve with `n` unknowns, and returns max |bᵢ|.
    pub(crate) fn check(&self, n: usize, b: &[f64], x: &[f64]) -> Result<f64, SolverError> {
        if !(0.0..f64::INFINITY).contains(&self.tolerance) {
            return Err(SolverError::Tolerance {
                tolerance: self.tolerance,
            });
        }
        check_length("right-hand side", n, b.len())?;
        check_length("initial guess", n, x.len())?;
        let size = |what, v| largest(v).map_err(|row| SolverError::NotFinite { what, row });
        size("initial guess", x)?;
        size("right-hand side", b)
    }
}
