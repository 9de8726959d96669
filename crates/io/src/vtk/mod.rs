//! VTK's formats: legacy `.vtk`, XML `.vtu`, and `.pvd` time series.

mod compression;
mod data_array;
mod ghosts;
mod grid;
pub(crate) mod legacy;
mod legacy_input;
mod series;
mod structured;
mod write;
pub(crate) mod xml;

pub use series::VtuSeries;
pub use write::Vtu;
