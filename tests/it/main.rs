//! Tests that span the crates.

mod architecture;
mod compatibility;
mod public_meshes;
