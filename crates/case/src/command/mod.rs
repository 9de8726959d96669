//! What only the `polyflux` command and the Python package need. It is no part of the API, and may change in any release.

mod mesh;
mod survey;

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub use mesh::MeshSubject;
use polyflux_core::Driver;
use polyflux_io::{MeshArrays, MeshFile};
use polyflux_mesh::Coincident;
pub use survey::{Survey, Verdict};

pub use crate::case::{COINCIDENT, generator_names, table_keys};
use crate::case::{MeshSource, tell};
pub use crate::destination::{Destination, has_extension, write_picture};
pub use crate::error::choose;
use crate::error::{CaseError, Result};
pub use crate::schemes::Listing;
use crate::schemes::Shared;
pub use crate::solve::{given_vertex_values, vtu};
pub use crate::text::{Columns, count, counted, digits, point};
pub use crate::unfinished::Unfinished;
use crate::{Case, Runner};

/// An error of the kind `Input`.
pub fn bad_input(message: impl Display) -> CaseError {
    CaseError::input(message)
}

/// An error of the kind `Numerical`.
pub fn failed(message: impl Display) -> CaseError {
    CaseError::failed(message)
}

/// The name and the text of the file that an error points into, and the bytes that it points at.
pub fn source(error: &CaseError) -> Option<(&str, &str, Range<usize>)> {
    let origin = error.origin.as_ref()?;
    let source = origin.source.as_ref()?;
    Some((&source.name, &source.text, origin.span.clone()))
}

/// A case file, with options of the form `key=value` that override its keys.
pub fn read_case(path: &Path, overrides: &[String]) -> Result<Case> {
    Case::read_with(path, overrides)
}

/// The same for a text, which errors call by this name.
pub fn parse_case(name: &str, text: &str, overrides: &[String]) -> Result<Case> {
    Case::parse_with(name, text, overrides)
}

/// Reads a mesh file, and passes its notes to the runner's callback.
pub fn read_mesh(runner: &Runner, path: &Path, coincident: Coincident) -> Result<MeshFile> {
    MeshSource::open(path, coincident, &runner.observer)
}

/// The same for arrays, with the `coincident` and the `tags` of a case.
pub fn take_mesh(runner: &Runner, case: &Case, arrays: MeshArrays) -> Result<MeshFile> {
    let file = case.reader()?.take(arrays)?;
    tell(&file, &runner.observer);
    Ok(file)
}

/// Outputs go to the runner's folder, or else to the working folder.
pub fn destination(runner: &Runner, inputs: Vec<PathBuf>) -> Destination {
    Destination::new(
        runner.output_folder.as_deref().unwrap_or(Path::new("")),
        inputs,
    )
}

/// A runner for one run, which keeps its work in `unfinished` as it goes.
pub fn keeping(mut runner: Runner, unfinished: &Unfinished) -> Runner {
    runner.unfinished = Some(unfinished.clone());
    runner
}

/// The driver that `[solve]` describes.
pub fn driver(runner: &Runner, case: &Case) -> Result<Driver> {
    case.driver(&runner.observer)
}

/// Every scheme of a runner.
pub fn listings(runner: &Runner) -> Vec<Listing> {
    runner.schemes.listings()
}

/// A scheme with its default options.
pub fn named_scheme<const D: usize>(runner: &Runner, name: &str) -> Result<Shared<D>> {
    runner.schemes.named(name, D)?.in_dimension()
}

/// The scheme of `[solve]`, if that names one.
pub fn case_scheme<const D: usize>(runner: &Runner, case: &Case) -> Option<Result<Shared<D>>> {
    let entry = case.table("solve").get("scheme")?;
    let scheme = runner.schemes.read(case, Some(entry), D);
    Some(scheme.and_then(|scheme| scheme.in_dimension()))
}
