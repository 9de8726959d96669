//! Why a system was not solved.

use polyflux_memory::{Bytes, Shortfall};

/// Why a linear system was not solved.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolverError {
    /// The matrix is not square.
    #[error("the matrix has {rows} rows and {columns} columns: it must be square")]
    #[non_exhaustive]
    NotSquare {
        /// Its number of rows.
        rows: usize,
        /// Its number of columns.
        columns: usize,
    },
    /// A vector does not have one entry for each unknown.
    #[error("the {what} has {found} entries, but there are {expected} unknowns")]
    #[non_exhaustive]
    Length {
        /// Which vector.
        what: &'static str,
        /// The number of unknowns.
        expected: usize,
        /// The length of the vector.
        found: usize,
    },
    /// An entry is infinite or not a number.
    #[error("row {row} of the {what} is not finite")]
    #[non_exhaustive]
    NotFinite {
        /// The matrix, or which vector.
        what: &'static str,
        /// The first such row.
        row: usize,
    },
    /// The tolerance is negative, infinite or not a number.
    #[error("the tolerance must be finite and not negative, but it is {tolerance}")]
    #[non_exhaustive]
    Tolerance {
        /// The tolerance asked for.
        tolerance: f64,
    },
    /// The matrix has more rows or entries than 32-bit indices can count.
    #[error("the matrix has {entries} rows or entries, and the limit is {limit}")]
    #[non_exhaustive]
    TooLarge {
        /// The larger of its numbers of rows and of entries.
        entries: usize,
        /// The largest number allowed.
        limit: usize,
    },
    /// The matrix is singular, or cannot be told from a singular one in double precision.
    #[error(
        "the matrix is singular to working precision; likely causes: a part of the domain where \
         nothing fixes the level of the solution, a coefficient that vanishes, or coefficients \
         that differ by more than double precision can hold"
    )]
    Singular,
    /// Multigrid cannot smooth a row whose diagonal entry is zero.
    #[error("multigrid needs a diagonal entry in row {row}: use the direct solver")]
    #[non_exhaustive]
    ZeroDiagonal {
        /// The first such row.
        row: usize,
    },
    /// The factors would not fit in memory.
    #[error(
        "the factorisation needs about {} of memory, and {} are available: use \
         multigrid (solver \"amg\") or fewer unknowns",
        Bytes(*.needed),
        Bytes(*.available)
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The estimated need, in bytes.
        needed: u64,
        /// What may be used, in bytes.
        available: u64,
    },
    /// There is too little memory for any method, even multigrid.
    #[error(transparent)]
    Memory(#[from] Shortfall),
    /// The residual did not reach the tolerance.
    #[error(
        "the linear solver did not converge: the relative residual is {residual:.2e} after \
         {iterations} iterations, for a tolerance of {tolerance:.2e}; likely causes: too low an \
         iteration limit, strong anisotropy or very distorted cells (try solver \"direct\"), or a \
         nearly singular system"
    )]
    #[non_exhaustive]
    NotConverged {
        /// The number of iterations done.
        iterations: usize,
        /// ‖b − Ax‖₂ / ‖b‖₂ at the end.
        residual: f64,
        /// The tolerance asked for.
        tolerance: f64,
    },
    /// A failure particular to a solver from another crate.
    #[error("{message}")]
    #[non_exhaustive]
    Other {
        /// What went wrong.
        message: String,
    },
}

impl SolverError {
    /// A [`SolverError::NotConverged`].
    pub fn not_converged(iterations: usize, residual: f64, tolerance: f64) -> Self {
        Self::NotConverged {
            iterations,
            residual,
            tolerance,
        }
    }

    /// A [`SolverError::Other`].
    pub fn other(message: impl Into<String>) -> Self {
        Self::Other {
            message: message.into(),
        }
    }
}

/// Refuses a vector of `found` entries for `expected` unknowns.
pub(crate) fn check_length(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), SolverError> {
    if expected == found {
        Ok(())
    } else {
        Err(SolverError::Length {
            what,
            expected,
            found,
        })
    }
}
