//! Gmsh's MSH format: versions 2, 4.0 and 4.1, in text and binary.

mod elements;
mod partitions;
mod read;
mod v2;
mod v4;
mod write;

pub(crate) use elements::has_element;
pub(crate) use read::parse;
pub(crate) use write::write;
