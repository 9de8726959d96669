//! The discrete gradients and the optimal error bounds of Eymard, Gallouët and Herbin (2024).

mod cones;
mod fit;
mod gradients;
mod space_time;
mod steady;
mod target;

pub use gradients::TwoPointGradients;
pub use space_time::SpaceTimeErrors;
pub use steady::TwoPointErrors;
