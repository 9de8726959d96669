//! From the tables of a case to a mesh, a problem and a driver.

mod arrays;
mod axes;
mod blame;
mod body;
mod cell_fields;
mod cells;
mod cuts;
mod data;
mod exact;
mod file;
mod generators;
mod groups;
mod initial;
mod keys;
mod mesh;
mod parameters;
mod problem;
mod sampled;
mod solve;
mod tables;
mod ties;
mod time;
mod velocity;

pub use file::Case;
pub use keys::{generator_names, table_keys};
pub use mesh::COINCIDENT;
pub(crate) use mesh::{MeshSource, tell};
pub(crate) use problem::Setup;
pub(crate) use tables::TableWatch;
