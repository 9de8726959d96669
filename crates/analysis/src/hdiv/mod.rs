//! Face fluxes extended to a field in H(div).

mod field;
mod local;
mod polyhedron;
mod star;
mod triangle;
mod triangulation;

pub use field::HdivFlux;
pub(crate) use local::{LocalFlux, outflow, plane_flux};
pub(crate) use triangle::{Affine, Triangle, ends, inverse, quadratic, value_at};
pub(crate) use triangulation::Triangulation;
