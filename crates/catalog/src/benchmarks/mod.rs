//! The benchmarks of the FVCA5 (2008) and FVCA6 (2011) conferences.

mod benchmark;
mod fvca5;
mod fvca6;
mod meshes;
mod quantities;
mod table;

pub use benchmark::Benchmark;
pub use table::{BenchmarkRow, BenchmarkTable};

use crate::dimension::in_dimension;
use crate::error::{Result, find};

/// All benchmarks in `D` dimensions: FVCA5's tests in 2D, and FVCA6's in 3D.
pub fn benchmarks<const D: usize>() -> Result<Vec<Benchmark<D>>> {
    Ok(match D {
        2 => in_dimension(fvca5::tests()?),
        3 => in_dimension(fvca6::tests()?),
        _ => Vec::new(),
    })
}

/// The benchmark with this name, such as `fvca5-1.2` or `fvca6-3`.
pub fn benchmark<const D: usize>(name: &str) -> Result<Benchmark<D>> {
    find(
        &format!("benchmark in {D}D named"),
        benchmarks()?,
        name,
        Benchmark::name,
    )
}
