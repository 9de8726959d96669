//! Tests that span the crates.

mod architecture;
mod compatibility;
mod faults;
mod public_meshes;
