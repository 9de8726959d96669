//! Named problems, and published experiments with their claims.
//!
//! ```
//! use polyflux_analysis::Errors;
//! use polyflux_core::solve;
//! use polyflux_schemes::Ddfv;
//!
//! let bubble = polyflux_catalog::problem::<2>("bubble")?;
//! let solution = solve(&Ddfv::default(), &bubble.mesh(16)?, bubble.problem())?;
//! let exact = bubble.exact().ok_or("no exact solution")?;
//! assert!(Errors::of(&solution, exact)?.l2() < 1e-2);
//!
//! let reproduction = polyflux_catalog::experiment("homothetic")?.run(polyflux_catalog::Size::Coarse)?;
//! assert!(reproduction.holds());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod benchmarks;
mod dimension;
mod error;
mod experiments;
mod fields;
mod instances;
mod manufactured;
mod problems;
mod singular;

pub use benchmarks::{Benchmark, BenchmarkRow, BenchmarkTable, benchmark, benchmarks};
pub use error::CatalogError;
pub use experiments::{
    Claim, Experiment, Figure, Origin, Reproduction, Size, Table, experiment, experiments,
};
pub use fields::{scalar_field, tensor_field, vector_field};
pub use manufactured::Manufactured;
pub use problems::{NamedProblem, problem, problems};
pub use singular::MinimalRegularity;
