//! Problems in time: each step is one more solve of the same [system](super::algebra::System).

mod coupled;
mod evolution;
mod initial;
mod stepper;
mod transient;

pub use evolution::Evolution;
pub use transient::{Coupling, TimeMethod, Transient};
