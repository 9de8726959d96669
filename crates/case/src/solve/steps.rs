//! A run in time, and what it leaves if it stops early.

use std::path::PathBuf;
use std::sync::Arc;

use polyflux_core::{Solution, Transient, Warning};
use polyflux_io::{Syncer, VtuSeries};
use polyflux_mesh::Point;

use super::history::{History, Row};
use super::plan::require_active_probes;
use super::{Job, Solved, Summary, Task, files};
use crate::case::TableWatch;
use crate::error::{CaseError, Result};
use crate::event::Observer;
use crate::text::{count, digits};
use crate::unfinished::Work;

/// The steps taken so far.
#[derive(Default)]
pub(crate) struct Steps {
    last: Step,
    history: History,
    history_path: Option<PathBuf>,
    series_path: Option<PathBuf>,
}

#[derive(Default)]
struct Step {
    number: usize,
    time: f64,
    warnings: Vec<Warning>,
}

impl Steps {
    fn write_history(self) -> Result<()> {
        (self.history_path).map_or(Ok(()), |path| self.history.write(&path))
    }

    /// Writes the history of a run that stopped early, and says what is kept.
    pub(crate) fn save(self, observer: &Observer) {
        observer.pass_on(&self.last.warnings);
        observer.note(format_args!(
            "the run stopped after step {}, at t = {}",
            count(self.last.number),
            digits(self.last.time, 10)
        ));
        let kept = |path: &PathBuf| format!("{} has the steps up to there", path.display());
        if let Some(path) = &self.series_path {
            observer.note(kept(path));
        }
        if let Some(note) = self.history_path.as_ref().map(kept) {
            match self.write_history() {
                Ok(()) => observer.note(note),
                Err(error) => observer.note(format_args!("the history is lost: {error}")),
            }
        }
    }
}

impl Job<'_> {
    /// Takes every step, and writes the files.
    pub(super) fn evolve<const D: usize>(
        &self,
        task: &Task<D>,
        transient: &Transient<D>,
        mut series: Option<VtuSeries>,
    ) -> Result<Solved> {
        let (solution, summary) = self
            .take_steps(task, transient, series.as_mut())
            .inspect_err(|_| self.unfinished.save())?;
        let solved = self.finish(task, solution, summary).inspect_err(|_| {
            // Without a series, a fault in the outputs has left the earlier run's files a whole set.
            if series.is_some() {
                self.unfinished.save();
            }
        })?;
        if let Some(file) = series.and_then(|series| series.leftover()) {
            self.observer.note(format_args!(
                "{} and any steps after it are left from an earlier run; the .pvd lists only this run's",
                file.display()
            ));
        }
        Ok(solved)
    }

    /// Gives the last solution and its summary, in which the solver's figures cover all steps.
    fn take_steps<const D: usize>(
        &self,
        task: &Task<D>,
        transient: &Transient<D>,
        mut series: Option<&mut VtuSeries>,
    ) -> Result<(Arc<Solution<D>>, Summary)> {
        let setup = &task.setup;
        let mut evolution = self
            .driver
            .evolve(&task.scheme, &setup.mesh, &setup.problem, transient)
            .map_err(|error| self.case.explain(error))?;
        let every = self.plan.series.as_ref().map_or(1, |&(_, every)| every);
        let times = self.case.output_times()?;
        // Given times take the place of every step, unless `every` asks for those as well.
        let is_regular = times.is_none() || self.case.table("output").get("every").is_some();
        let mut syncer = Syncer::default();
        let mut record = |number: usize, solution: &Solution<D>| {
            let mut landmarks = times.iter().flatten().copied().chain([transient.end()]);
            let is_due = number == 0
                || (is_regular && number.is_multiple_of(every))
                || landmarks.any(|time| time == solution.time());
            let series = series.as_deref_mut().filter(|_| is_due);
            let list = series.as_ref().map(|series| series.path().to_owned());
            let file = self.record(number, solution, task, series)?;
            (file.into_iter().chain(list))
                .try_for_each(|file| syncer.add(file))
                .map_err(CaseError::from)
        };
        let mut last: Option<Arc<Solution<D>>> = None;
        let mut tables = TableWatch::new(self.case);
        let mut iterations = 0;
        let mut residual = 0.0f64;
        while let Some(solution) = evolution.next() {
            let step = evolution.steps();
            let solution = Arc::new(solution.map_err(|error| self.case.explain(error))?);
            if step == 0 {
                require_active_probes(self.case, solution.model(), &task.probes)?;
            }
            let times = [solution.time(), transient.end()];
            self.observer.step(times, step, evolution.steps_left());
            tables.add(&solution);
            iterations += solution.solver().iterations();
            residual = residual.max(solution.solver().residual());
            // The initial state waits for the first step, so that data which allow none replace no file.
            if let (1, Some(initial)) = (step, last.take()) {
                record(0, &initial)?;
            }
            if step > 0 {
                record(step, &solution)?;
            }
            if let Some(on_step) = self.on_step.filter(|_| evolution.steps_left() > 0) {
                on_step(self.step(&solution, &task.probes)?);
                polyflux_interrupt::checkpoint();
            }
            last = Some(solution);
        }
        syncer.wait()?;
        self.observer.pass_on(&tables.warnings());
        let solution = last.ok_or_else(|| CaseError::failed("no time step was taken"))?;
        let mut summary = summary_in_time(&solution, &task.probes);
        summary.solver.iterations = iterations;
        summary.solver.residual = residual;
        Ok((solution, summary))
    }

    /// A solution before the last, whose figures wait until they are asked for.
    fn step<const D: usize>(
        &self,
        solution: &Arc<Solution<D>>,
        probes: &[Point<D>],
    ) -> Result<Solved> {
        let fixed_flux = self.fixed_fluxes(&|region| Ok(solution.fixed_flux(region)?))?;
        let earlier = self.observer.warnings();
        let probes = probes.to_vec();
        let solution = Arc::clone(solution);
        Ok(Solved::new(solution.clone(), &self.inputs, move || {
            let mut summary = summary_in_time(&solution, &probes);
            summary.fixed_flux = fixed_flux.clone();
            summary.warnings = [&earlier, solution.warnings()].concat();
            summary
        }))
    }

    /// Adds a solution to the history, and to the series if one is given. Gives its file, which is yet to be synced.
    fn record<const D: usize>(
        &self,
        number: usize,
        solution: &Solution<D>,
        task: &Task<D>,
        series: Option<&mut VtuSeries>,
    ) -> Result<Option<PathBuf>> {
        let row = (self.plan.history.as_ref()).map(|history| history.row(solution, &task.probes));
        let row = row.transpose()?;
        let step = Step {
            number,
            time: solution.time(),
            warnings: solution.warnings().to_vec(),
        };
        self.unfinished.write(|| {
            let mut file = None;
            if const { D <= 3 }
                && let Some(series) = series
            {
                file = Some(series.push_unsynced(solution.time(), &files::vtu(solution))?);
            }
            self.add_step(step, row);
            Ok(file)
        })
    }

    fn add_step(&self, step: Step, row: Option<Row>) {
        self.unfinished.update(|work| {
            if step.number == 0 {
                *work = Work::Steps(Steps {
                    history_path: self.plan.history.as_ref().map(|file| file.path.clone()),
                    series_path: self.plan.series.as_ref().map(|(path, _)| path.clone()),
                    ..Steps::default()
                });
            }
            if let Work::Steps(steps) = work {
                steps.last = step;
                row.into_iter().for_each(|row| steps.history.push(row));
            }
        });
    }

    /// Writes the history, if the run is in time and has one.
    pub(super) fn write_history(&self) -> Result<()> {
        match self.unfinished.update(std::mem::take) {
            Work::Steps(steps) => steps.write_history(),
            _ => Ok(()),
        }
    }
}

fn summary_in_time<const D: usize>(solution: &Solution<D>, probes: &[Point<D>]) -> Summary {
    let mut summary = Summary::new(solution, probes);
    summary.time = Some(solution.time());
    summary.steps = Some(solution.steps());
    summary.balance = solution.balance();
    summary
}
