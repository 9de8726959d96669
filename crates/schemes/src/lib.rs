//! Finite volume schemes for diffusion, each written on the public API of `polyflux-core`.
//!
//! ```
//! use polyflux_core::{Boundary, Condition, Point, Problem, solve};
//! use polyflux_mesh::Mesh;
//! use polyflux_schemes::Auto;
//!
//! let mesh = Mesh::tensor_grid([vec![0.0, 0.3, 1.0], vec![0.0, 0.6, 1.0]])?;
//! let problem = Problem::new()
//!     .diffusion([[2.0, 1.0], [1.0, 3.0]])
//!     .boundary(Boundary::All, Condition::dirichlet(|p: Point<2>| 2.0 * p.x + 3.0 * p.y));
//! let solution = solve(&Auto::default(), &mesh, &problem)?;
//! assert_eq!(solution.scheme(), "ddfv");
//! assert!((solution.boundary_flux("xmin")? - 7.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod admissible;
mod auto;
mod conductance;
mod ddfv;
mod equilibration;
mod flux_source;
mod footprints;
mod gradient;
mod hats;
mod hho;
mod hmm;
mod instances;
mod limits;
mod mpfa;
mod ntpfa;
mod p1;
mod p2;
mod pinches;
mod tpfa;
mod vag;

pub use auto::Auto;
pub use ddfv::{Ddfv, DdfvOperators};
pub use gradient::{AlphaMean, Gradient, GradientOperator, VaryingGradient};
pub use hho::Hho;
pub use hmm::Hmm;
pub use mpfa::Mpfa;
pub use ntpfa::Ntpfa;
pub use p1::P1;
pub use p2::P2;
pub use tpfa::Tpfa;
pub use vag::Vag;
