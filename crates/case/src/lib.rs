//! Solves a case: a mesh, a problem and its outputs, in the keys of a Polyflux case file.
//!
//! A [`Case`] comes from a file, from TOML text, or from a tree of [`Value`]s that may hold arrays.
//! A [`Runner`] solves it, writes the files that it asks for, and returns a [`Summary`]. Nothing is
//! printed: notes, warnings and progress go to a [callback](Runner::on_event).
//!
//! ```
//! use polyflux_case::{Case, Runner};
//!
//! let case = Case::parse(
//!     "mesh = { generator = 'kershaw', n = 8 }
//!      equation = { diffusion = 3, exact = '1 + 2*x' }",
//! )?;
//! let summary = Runner::new().solve(&case)?;
//! assert!((summary.boundary_flux("xmin").unwrap() - 6.0).abs() < 1e-9);
//! # Ok::<(), polyflux_case::CaseError>(())
//! ```

mod case;
#[doc(hidden)]
pub mod command;
mod destination;
mod dimension;
mod document;
mod error;
mod event;
mod function;
mod runner;
mod schemes;
mod solve;
mod study;
mod text;
mod unfinished;
mod value;

pub use case::Case;
pub use error::{CaseError, ErrorKind};
pub use event::Event;
pub use function::{Arguments, Function};
pub use polyflux_core::{
    Balance, BoundaryFigures, LinearSystem, RegionFigures, Warning, WarningKind,
};
pub use polyflux_formula::Variable;
pub use runner::Runner;
pub use solve::{Solved, Summary};
pub use study::StudySummary;
pub use value::{Array, SharedMesh, Value};
