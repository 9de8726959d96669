//! Harmless changes made while building a mesh.

use std::fmt;

/// A change that the builder made to its input, and that leaves the domain as it was; or a doubt that it has.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Repair {
    /// Cells that turned the wrong way were turned round.
    #[non_exhaustive]
    Reoriented {
        /// How many.
        cells: usize,
    },
    /// Vertices that no cell uses were dropped. The others keep their order.
    #[non_exhaustive]
    UnusedVertices {
        /// How many.
        vertices: usize,
    },
    /// Faces that are not flat were split into triangles, about a new vertex at the mean of their own.
    #[non_exhaustive]
    WarpedFaces {
        /// How many.
        faces: usize,
    },
    /// Cells that repeat a corner, such as a triangle saved as a quadrangle, were read as the cell that is left.
    #[non_exhaustive]
    CollapsedCells {
        /// How many.
        cells: usize,
    },
    /// Faces that touch were cut to match, and now list the vertices that lie on them.
    /// In 3D, vertices are added where their edges cross.
    #[non_exhaustive]
    HangingNodes {
        /// How many. It is 0 where a face was only cut between its own corners.
        nodes: usize,
    },
    /// Copies of vertices were merged, as [`Coincident::Merge`](crate::Coincident::Merge) asks.
    #[non_exhaustive]
    MergedVertices {
        /// How many went.
        vertices: usize,
    },
    /// Coincident faces were kept as boundaries, as [`Coincident::Wall`](crate::Coincident::Wall) asks.
    #[non_exhaustive]
    Walls {
        /// How many pairs.
        pairs: usize,
    },
    /// Boundary faces lie within 1% of a cell of each other without touching, and were not joined.
    #[non_exhaustive]
    NarrowGaps {
        /// How many pairs.
        pairs: usize,
    },
    /// The search for faces that touch or cross was cut short, since it would not have ended in linear time.
    PartlyChecked,
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reoriented { cells } => write!(f, "cells reoriented: {cells}"),
            Self::UnusedVertices { vertices } => write!(f, "unused vertices dropped: {vertices}"),
            Self::WarpedFaces { faces } => write!(f, "warped faces split into triangles: {faces}"),
            Self::CollapsedCells { cells } => {
                write!(f, "cells with repeated corners simplified: {cells}")
            }
            Self::HangingNodes { nodes: 0 } => write!(f, "faces split to match their neighbours"),
            Self::HangingNodes { nodes } => write!(f, "hanging nodes inserted: {nodes}"),
            Self::MergedVertices { vertices } => {
                write!(f, "coincident vertices merged: {vertices}")
            }
            Self::Walls { pairs } => write!(f, "pairs of coincident faces kept as walls: {pairs}"),
            Self::NarrowGaps { pairs } => write!(
                f,
                "pairs of faces that nearly touch, but are not joined and act as boundaries: {pairs}"
            ),
            Self::PartlyChecked => write!(
                f,
                "the boundary faces are too crowded to check them all for overlaps and hanging nodes"
            ),
        }
    }
}
