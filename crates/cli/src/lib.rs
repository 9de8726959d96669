//! The `polyflux` command line, as a library: add your schemes, and every command takes them.
//!
//! ```no_run
//! # use polyflux_schemes::Tpfa as MyScheme;
//! fn main() -> std::process::ExitCode {
//!     polyflux_cli::Cli::new()
//!         .scheme::<2>(MyScheme::default())
//!         .scheme::<3>(MyScheme::default())
//!         .run()
//! }
//! ```

mod allocator;
mod arguments;
mod commands;
mod console;
mod pacing;
mod report;
mod supervisor;
mod threads;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;
use polyflux_case::{CaseError, ErrorKind, Runner};
use polyflux_core::Scheme;
use serde::de::DeserializeOwned;

pub use crate::allocator::Allocator;
use crate::arguments::Arguments;
use crate::console::Console;

type Result<T> = std::result::Result<T, CaseError>;

/// The command line, with the built-in schemes and any that are added.
#[derive(Debug, Default)]
#[must_use]
pub struct Cli {
    runner: Runner,
}

impl Cli {
    /// The command line of the `polyflux` binary.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a scheme for meshes of dimension `D`, under its [name](Scheme::name).
    ///
    /// Add it once for each dimension that it serves. It takes the place of a built-in scheme of that name.
    pub fn scheme<const D: usize>(mut self, scheme: impl Scheme<D> + 'static) -> Self {
        self.runner = self.runner.scheme(scheme);
        self
    }

    /// Like [`scheme`](Self::scheme), for a struct whose named fields a case may set, as in
    /// `scheme = { name = "mine", theta = 0.5 }`. See [`Runner::scheme_with_options`].
    pub fn scheme_with_options<const D: usize, S>(mut self) -> Self
    where
        S: Scheme<D> + Default + DeserializeOwned + 'static,
    {
        self.runner = self.runner.scheme_with_options::<D, S>();
        self
    }

    /// Runs the command in the process's arguments.
    ///
    /// The exit status is 0 when it is done, 1 after a numerical failure, a failed check or a warning
    /// under `--strict`, and 2 for bad input. After Ctrl-C or `SIGTERM`, it saves the work so far and ends the process.
    #[must_use]
    pub fn run(self) -> ExitCode {
        self.run_with(std::env::args_os().collect())
    }

    /// The same with other arguments, of which the first is the name of the program.
    #[must_use]
    pub fn run_with(self, arguments: Vec<OsString>) -> ExitCode {
        let arguments = Arguments::parse_from(arguments);
        let console = Console::new(arguments.options.json);
        match commands::run(&arguments, self.runner, &console) {
            Ok(()) => ExitCode::SUCCESS,
            Err(failure) => {
                console.report(&failure);
                ExitCode::from(if failure.kind() == ErrorKind::Input {
                    2
                } else {
                    1
                })
            }
        }
    }
}
