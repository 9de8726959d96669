//! From solved unknowns to what a user reads.

mod extremes;
mod fluxes;
mod reconstruction;
mod record;
mod solution;

pub use extremes::Extremes;
pub(super) use fluxes::Solved;
pub use record::Timings;
pub(super) use record::{Record, Stage};
pub use solution::Solution;
