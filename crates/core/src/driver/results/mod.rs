//! From solved unknowns to what a user reads.

mod fluxes;
mod solution;

pub(super) use fluxes::Solved;
pub(super) use solution::Record;
pub use solution::{Solution, Timings};
