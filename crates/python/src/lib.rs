//! The module `polyflux._native`. It carries values between Python and `polyflux-case`, and computes nothing itself.
//!
//! The package's own code checks types and shapes first. `polyflux/_native.pyi` describes this module.
#![cfg(feature = "extension")]

mod mesh;
mod run;
mod solution;
mod value;
mod worker;

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: polyflux_cli::Allocator = polyflux_cli::Allocator;

/// Runs the `polyflux` command, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    let status = py.detach(|| polyflux_cli::Cli::new().run_with(arguments));
    (0..=u8::MAX)
        .find(|&code| ExitCode::from(code) == status)
        .unwrap_or(1)
}

/// The keys of a table of a case.
#[pyfunction]
fn table_keys(table: &str) -> Vec<&'static str> {
    polyflux_case::command::table_keys(table).to_vec()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(table_keys, module)?)?;
    module.add_function(wrap_pyfunction!(worker::stop_all, module)?)?;
    module.add_class::<mesh::Mesh>()?;
    module.add_class::<run::Run>()?;
    module.add_class::<run::Steps>()?;
    module.add_class::<solution::Solution>()
}
