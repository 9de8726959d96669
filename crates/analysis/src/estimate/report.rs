//! The bound, as users see it.

use std::fmt;

use polyflux_mesh::{CellId, Place};
use serde::{Serialize, Serializer};

/// A reason why an [`Estimate`] is not guaranteed. It is serialized as its message.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum Caveat {
    /// A datum jumps or is singular inside a cell or a boundary face, so quadrature cannot vouch for its integrals.
    #[non_exhaustive]
    RoughData {
        key: &'static str,
        cell: CellId,
        place: Place,
    },
    /// Dirichlet data jump, which makes the solution's energy infinite, or are nearly as singular.
    #[non_exhaustive]
    DirichletJump { cell: CellId, place: Place },
    /// The reaction is negative, so the energy need not be a norm.
    #[non_exhaustive]
    NegativeReaction { cell: CellId, place: Place },
    /// The enclosures of a formula do not show that it is bounded, or that it has the sign it must have.
    #[non_exhaustive]
    Unproved {
        key: &'static str,
        cell: CellId,
        place: Place,
    },
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RoughData { key, cell, place } => {
                write!(f, "`{key}` jumps or is singular in cell {cell} at {place}")
            }
            Self::DirichletJump { cell, place } => {
                write!(
                    f,
                    "the prescribed values jump or are singular beside cell {cell} at {place}"
                )
            }
            Self::Unproved { key, cell, place } => write!(
                f,
                "`{key}` cannot be shown to be bounded (and of the right sign, if it must have one) in cell {cell} at {place}"
            ),
            Self::NegativeReaction { cell, place } => {
                write!(f, "`reaction` is negative in cell {cell} at {place}")
            }
        }
    }
}

impl Serialize for Caveat {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A bound on the energy errors of a solution's flux and potential, from [`estimate`](crate::estimate).
///
/// The four parts say where the bound comes from. It is at most their sum.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Estimate {
    pub(super) bound: f64,
    pub(super) relative: f64,
    pub(super) guaranteed: bool,
    #[serde(
        rename = "rests_on_samples",
        skip_serializing_if = "std::ops::Not::not"
    )]
    pub(super) sampled: bool,
    pub(super) caveats: Vec<Caveat>,
    pub(super) mismatch: f64,
    pub(super) oscillation: f64,
    pub(super) boundary: f64,
    pub(super) imbalance: f64,
    #[serde(skip)]
    pub(super) indicators: Vec<f64>,
}

impl Estimate {
    /// The bound η, in the units of ‖Λ^½∇u‖.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// η over the solution's own energy norm: the greater of ‖Λ^(−½)σ‖ and ‖Λ^½∇s‖.
    /// It is 0 for a solution that is constant and right to round-off.
    pub fn relative(&self) -> f64 {
        self.relative
    }

    /// Whether the problem meets the assumptions of the bound. If not, η is only an estimate.
    pub fn is_guaranteed(&self) -> bool {
        self.guaranteed
    }

    /// Whether some datum is a closure, which can only be sampled. The guarantee then assumes that it
    /// has no feature that falls between all the samples. Constants and formulas need no such trust.
    pub fn rests_on_samples(&self) -> bool {
        self.sampled
    }

    /// Why it is not guaranteed.
    pub fn caveats(&self) -> &[Caveat] {
        &self.caveats
    }

    /// η_K for each cell. Their squares sum to η².
    pub fn indicators(&self) -> &[f64] {
        &self.indicators
    }

    /// The part that is Prager and Synge's: ‖Λ^(−½)(σ + Λ∇s + F)‖.
    pub fn mismatch(&self) -> f64 {
        self.mismatch
    }

    /// The part due to the variation of f − r s inside cells.
    pub fn oscillation(&self) -> f64 {
        self.oscillation
    }

    /// The part due to boundary data that s and σ do not meet exactly.
    pub fn boundary(&self) -> f64 {
        self.boundary
    }

    /// The part due to cells that do not balance: an inexact linear solve, the scheme's quadrature
    /// of the data and its lumping of the reaction, or a scheme that is not conservative.
    pub fn imbalance(&self) -> f64 {
        self.imbalance
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.guaranteed { "at most" } else { "about" };
        write!(
            f,
            "energy error {kind} {:.2e} (relative {:.2e})",
            self.bound, self.relative
        )?;
        if self.guaranteed && self.sampled {
            f.write_str(", if the closures are as smooth as their samples")?;
        }
        self.caveats
            .iter()
            .try_for_each(|caveat| write!(f, "; not guaranteed: {caveat}"))
    }
}
