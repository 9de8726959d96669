//! Why a picture could not be drawn.

/// Why a picture could not be drawn.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PlotError {
    /// A field does not have one value for each cell.
    #[error("the field has {values} values, but the mesh has {cells} cells")]
    #[non_exhaustive]
    WrongLength {
        /// The length of the field.
        values: usize,
        /// The number of cells.
        cells: usize,
    },
    /// No value is finite, or positive on a logarithmic scale.
    #[error("there is nothing to show: no value is finite, or positive on a logarithmic scale")]
    NothingToShow,
    /// The ends of a range are out of order, not finite, or not positive on a logarithmic scale.
    #[error(
        "the range from {low} to {high} must rise, be finite, and be positive on a logarithmic scale"
    )]
    #[non_exhaustive]
    Range {
        /// The end that was given first.
        low: f64,
        /// The other end.
        high: f64,
    },
    /// A grid of pictures is empty, or too large for an image.
    #[error("a grid needs a picture and a column, and may be at most {longest} pixels on a side")]
    #[non_exhaustive]
    Grid {
        /// The greatest width or height of a grid.
        longest: f32,
    },
    /// The picture does not exist for meshes of this dimension.
    #[error("{what} cannot be drawn in dimension {dimension}")]
    #[non_exhaustive]
    Dimension {
        /// What was asked for.
        what: &'static str,
        /// The dimension of the mesh.
        dimension: usize,
    },
}
