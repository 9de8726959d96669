//! Tests of the mesh crate.

mod building;
mod conforming;
mod duals;
mod fixtures;
mod geometry;
mod summaries;
