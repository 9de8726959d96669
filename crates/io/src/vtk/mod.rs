//! VTK's formats: legacy `.vtk`, the XML formats and their parallel forms, and `.pvd` time series.

mod arrays;
mod compression;
mod data_array;
mod ghosts;
mod grid;
mod lattice;
pub(crate) mod legacy;
mod legacy_input;
mod outline;
pub(crate) mod parallel;
mod series;
mod structured;
mod write;
pub(crate) mod xml;

pub use arrays::MeshArrays;
pub use series::VtuSeries;
pub use write::Vtu;
