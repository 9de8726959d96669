//! All that a run needs besides its case.

use std::path::PathBuf;

use polyflux_core::{LinearSystem, Scheme};
use polyflux_io::MeshFile;
use serde::de::DeserializeOwned;

use crate::case::Case;
use crate::destination::Destination;
use crate::error::{CaseError, Result};
use crate::event::{Event, Observer};
use crate::schemes::Registry;
use crate::solve::{self, OnStep, Solved, Summary};
use crate::study::{self, StudySummary};
use crate::unfinished::Unfinished;

/// Runs cases, with the built-in schemes and any that are added. It works on rayon's current pool.
#[derive(Debug, Default)]
#[must_use]
pub struct Runner {
    pub(crate) schemes: Registry,
    pub(crate) observer: Observer,
    pub(crate) output_folder: Option<PathBuf>,
    /// Where the one run of a command keeps its work. Otherwise each run has a place of its own.
    pub(crate) unfinished: Option<Unfinished>,
}

impl Runner {
    /// A runner with the built-in schemes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a scheme for meshes of dimension `D`, under its [name](Scheme::name).
    ///
    /// Add it once for each dimension that it serves. It takes the place of a built-in scheme of that name.
    pub fn scheme<const D: usize>(mut self, scheme: impl Scheme<D> + 'static) -> Self {
        self.schemes.add(scheme);
        self
    }

    /// Like [`scheme`](Self::scheme), for a struct whose named fields a case may set, as in
    /// `scheme = { name = "mine", theta = 0.5 }`.
    ///
    /// A case that gives no option gets `S::default()`. With `#[serde(default)]` on the struct, it may
    /// give some and not others. A number may be a formula of the case's parameters, and an unknown
    /// key is an error. `#[serde(flatten)]` hides the keys, and cannot be used.
    pub fn scheme_with_options<const D: usize, S>(mut self) -> Self
    where
        S: Scheme<D> + Default + DeserializeOwned + 'static,
    {
        self.schemes.add_with_options::<D, S>();
        self
    }

    /// Has a function called with each note, warning and report of progress, as it comes.
    ///
    /// The warnings are also in the summary of each run.
    pub fn on_event(mut self, callback: impl Fn(Event) + Send + Sync + 'static) -> Self {
        self.observer = Observer::new(callback);
        self
    }

    /// Puts outputs in this folder, and not in that of the case.
    pub fn output_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.output_folder = Some(folder.into());
        self
    }

    /// Solves a case, and writes the files that its `[output]` names.
    ///
    /// If a time step fails, the history and the series keep the steps before it, and the other outputs of an
    /// earlier run are removed. A failure up to the first step leaves every file as it was.
    pub fn solve(&self, case: &Case) -> Result<Summary> {
        Ok(self.run(case, None)?.summary())
    }

    /// The same, and gives the solution with its summary.
    pub fn solution(&self, case: &Case) -> Result<Solved> {
        self.run(case, None)
    }

    /// The same. In time, it first hands the initial state and each step but the last to a function, and waits for that.
    pub fn steps(&self, case: &Case, on_step: &(dyn Fn(Solved) + Sync)) -> Result<Solved> {
        self.run(case, Some(on_step))
    }

    /// The linear system of a steady case. Nothing is solved or written.
    pub fn assemble(&self, case: &Case) -> Result<LinearSystem> {
        self.interruptibly(|_| solve::assemble(self, case))
    }

    /// The mesh of a case, scaled, refined and with its groups, for [other cases](crate::Value::Mesh) to share.
    pub fn mesh(&self, case: &Case) -> Result<MeshFile> {
        self.interruptibly(|_| case.finished_mesh(&self.observer.for_run()))
    }

    fn run(&self, case: &Case, on_step: OnStep<'_>) -> Result<Solved> {
        self.interruptibly(|unfinished| solve::run(self, case, unfinished, on_step))
    }

    /// Does some work. If that is [interrupted](polyflux_interrupt), it saves what is done, as after a failed step.
    fn interruptibly<T>(&self, work: impl FnOnce(&Unfinished) -> Result<T>) -> Result<T> {
        let unfinished = self.unfinished.clone().unwrap_or_default();
        polyflux_interrupt::catch(|| work(&unfinished)).unwrap_or_else(|| {
            unfinished.save();
            Err(CaseError::interrupted())
        })
    }

    /// Solves a case on the meshes and with the schemes of its `[study]`, and writes that table's files.
    ///
    /// A solve that is refused or fails is no error: its row of the report says why. Nor is a mesh
    /// that is too large, if rows come before it: see [`StudySummary::stopped`].
    pub fn study(&self, case: &Case) -> Result<StudySummary> {
        self.interruptibly(|unfinished| study::run(self, case, unfinished))
    }

    /// Where the outputs of a case go. None may replace its inputs, or these mesh files.
    pub(crate) fn destination(&self, case: &Case, meshes: &[PathBuf]) -> Destination {
        Destination::new(
            self.output_folder.as_deref().unwrap_or(case.folder()),
            [&case.inputs(), meshes].concat(),
        )
    }
}
