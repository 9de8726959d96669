//! Why a mesh could not be made.

use polyflux_memory::{Available, Bytes};
use polyflux_mesh::{Cell, CellId, MeshError, Place};

/// A request that no mesh can meet.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum MeshgenError {
    /// A parameter is out of its range.
    #[error("`{name}` must be {expected}, not {value}")]
    #[non_exhaustive]
    Parameter {
        name: &'static str,
        expected: &'static str,
        value: String,
    },
    /// The family does not exist in this dimension.
    #[error("there are no {family} meshes in {dimension}D")]
    #[non_exhaustive]
    Dimension {
        family: &'static str,
        dimension: usize,
    },
    /// The mesh would pass 32-bit indices, or the memory that is free.
    #[error("the mesh is too large: {}, and {}", needs(*cells, *bytes), available.map_or(limit.to_string(), |a| a.to_string()))]
    #[non_exhaustive]
    TooLarge {
        cells: f64,
        bytes: f64,
        limit: &'static str,
        available: Option<Available>,
    },
    /// A cell cannot be refined in the way asked for.
    #[error("cell {cell} at {place} cannot be refined: {reason}")]
    #[non_exhaustive]
    Cell {
        cell: CellId,
        place: Place,
        reason: &'static str,
    },
    /// A cell is too small to be cut in double precision.
    #[error(
        "cell {cell} at {place} cannot be refined: it is as small as the rounding of its coordinates"
    )]
    #[non_exhaustive]
    RoundOff { cell: CellId, place: Place },
    /// An outline, a hole or a set of sites is not valid.
    #[error("{fault} at {place}")]
    #[non_exhaustive]
    Geometry { fault: &'static str, place: Place },
    /// The cells do not make a valid mesh.
    #[error(transparent)]
    Mesh(#[from] MeshError),
}

fn needs(cells: f64, bytes: f64) -> String {
    match bytes < u64::MAX as f64 {
        true => format!("{cells:.1e} cells need about {}", Bytes(bytes as u64)),
        false => "it has too many cells to count".into(),
    }
}

impl MeshgenError {
    pub(crate) fn cell<const D: usize>(cell: Cell<'_, D>, reason: &'static str) -> Self {
        Self::Cell {
            cell: cell.id(),
            place: cell.centroid().into(),
            reason,
        }
    }

    pub(crate) fn geometry(fault: &'static str, place: impl Into<Place>) -> Self {
        Self::Geometry {
            fault,
            place: place.into(),
        }
    }
}

pub(crate) type Result<T> = std::result::Result<T, MeshgenError>;

/// Refuses a parameter unless it `is_valid`.
pub(crate) fn require(
    is_valid: bool,
    name: &'static str,
    expected: &'static str,
    value: impl std::fmt::Debug,
) -> Result<()> {
    is_valid
        .then_some(())
        .ok_or_else(|| MeshgenError::Parameter {
            name,
            expected,
            value: format!("{value:?}"),
        })
}

pub(crate) fn require_count(name: &'static str, count: usize) -> Result<()> {
    require(count >= 1, name, "at least 1", count)
}

/// Refuses a dimension outside `least..=3`.
pub(crate) fn require_dimension(
    family: &'static str,
    least: usize,
    dimension: usize,
) -> Result<()> {
    let error = MeshgenError::Dimension { family, dimension };
    (least..=3).contains(&dimension).then_some(()).ok_or(error)
}

pub(crate) fn require_box<const D: usize>(lower: [f64; D], upper: [f64; D]) -> Result<()> {
    require(
        lower.iter().all(|x| x.abs() < 1e30),
        "lower",
        "finite, and below 1e30",
        lower,
    )?;
    let is_above = (0..D).all(|i| upper[i] < 1e30 && upper[i] > lower[i]);
    require(
        is_above,
        "upper",
        "finite, and above `lower` on each axis",
        upper,
    )
}
