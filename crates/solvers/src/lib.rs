//! Sparse direct and algebraic multigrid solvers behind one trait.
//!
//! A [`LinearSolver`] turns an [`Operator`] into a [`Prepared`] value, a factorisation or a
//! multigrid hierarchy, which then solves for any number of right-hand sides. Every solve checks
//! its true residual, and gives the same bits with any number of threads.
//!
//! ```
//! use polyflux_solvers::{Auto, CooMatrix, CsrMatrix, LinearSolver, Operator, Stopping, Structure};
//!
//! let entries = CooMatrix::try_from_triplets(
//!     2, 2, vec![0, 0, 1, 1], vec![0, 1, 0, 1], vec![2.0, -1.0, -1.0, 2.0],
//! )?;
//! let matrix = CsrMatrix::from(&entries);
//! let mut prepared = Auto::default().prepare(&Operator::new(&matrix, Structure::PositiveDefinite))?;
//!
//! let mut x = [0.0; 2];
//! let report = prepared.solve(&[0.0, 3.0], &mut x, &Stopping::default())?;
//! assert_eq!(report.name(), "direct");
//! assert!((x[0] - 1.0).abs() < 1e-14 && (x[1] - 2.0).abs() < 1e-14);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod amg;
mod auto;
mod buffer;
mod coarse_space;
mod direct;
mod error;
mod floating;
mod guess;
mod huge_pages;
#[cfg(feature = "kernels")]
#[doc(hidden)]
pub mod kernels;
mod krylov;
mod multigrid;
mod operator;
mod parallel;
mod prefetch;
mod progress;
mod renumber;
mod shared;
mod skewness;
mod solver;
mod sparse;
mod stopping;
mod system;
mod vector;

pub use amg::Amg;
pub use auto::Auto;
pub use direct::Direct;
pub use error::SolverError;
pub use huge_pages::HugePages;
pub use krylov::gmres;
pub use nalgebra_sparse::{CooMatrix, CsrMatrix};
pub use operator::{Operator, Structure};
pub use polyflux_memory::Shortfall;
pub use solver::{Begun, LinearSolver, Prepared, Report};
pub use stopping::Stopping;
