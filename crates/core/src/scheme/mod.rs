//! The plug-in point: what a scheme implements, and what it is given.

mod assembly;
mod footprint;
mod lookup;
mod piece;
mod polynomial;
mod properties;
pub(crate) mod renumbered;
mod row;
mod state;
mod test_functions;
mod traits;
mod unknowns;
mod values;

pub use assembly::{Entries, matrix_from_cells, matrix_from_entries, matrix_from_rows};
pub use footprint::Footprint;
pub(crate) use footprint::Workload;
pub use piece::Piece;
pub use polynomial::{Monomials, Polynomial};
pub use properties::{Feature, MeshClass, Promise, Properties};
pub use row::Row;
pub use state::State;
pub(crate) use state::mean_flux;
pub use test_functions::TestFunctions;
pub(crate) use traits::Private;
pub use traits::{Discretization, Scheme};
pub use unknowns::{Unknown, Unknowns};
pub use values::Values;
