//! `polyflux solve`.

mod adapt;
mod files;
mod plan;
mod summary;

use std::any::Any;
use std::path::Path;
use std::time::Instant;

use polyflux_analysis::{Adapt, Errors, Estimate, estimate};
use polyflux_core::{Driver, Scheme, Solution, Transient};
use polyflux_io::VtuSeries;
use polyflux_mesh::{Mesh, Point};

use self::adapt::Course;
use self::files::History;
use self::plan::Plan;
use self::summary::Summary;
use super::context::Context;
use crate::case::{Case, MeshSource, Setup};
use crate::dimension::in_dimension;
use crate::failure::{Failure, Result};
use crate::registry::Shared;
use crate::text::count;

pub(super) fn run(context: &Context, path: &Path) -> Result<()> {
    let start = Instant::now();
    let case = context.case(path)?;
    let driver = case.driver(context.console)?;
    let source = case.mesh_source(context.console)?;
    let mut destination = context.destination_of(&case, source.paths());
    let (plan, series) = Plan::read(&case, source.dimension(), &mut destination)?;
    let adapt = adapt::read(&case, source.dimension())?;
    let job = Job {
        context,
        case: &case,
        driver,
        plan,
        start,
    };
    let mut summary = match adapt {
        Some(adapt) => job.adapt(job.prepare(source)?, adapt),
        None => in_dimension!(
            source.dimension(),
            job.solve::<D>(job.prepare(source)?, series)
        ),
    }?;
    summary.outputs = job.plan.paths();
    summary.seconds.total = start.elapsed().as_secs_f64();
    context.console.print(&summary, summary.text())
}

struct Job<'a> {
    context: &'a Context<'a>,
    case: &'a Case,
    driver: Driver,
    plan: Plan,
    start: Instant,
}

/// What is known before the solve.
struct Task<const D: usize> {
    scheme: Shared<D>,
    setup: Setup<D>,
    probes: Vec<Point<D>>,
    mesh_seconds: f64,
}

impl Job<'_> {
    fn prepare<const D: usize>(&self, source: MeshSource) -> Result<Task<D>> {
        let Self { context, case, .. } = self;
        let scheme = context
            .schemes
            .read::<D>(case, case.table("solve").get("scheme"))?;
        let setup = case.setup::<D>(&source, 0, context.console)?;
        let probes = plan::probes(case, &setup.mesh)?;
        context
            .console
            .working(format_args!("{} cells", count(setup.mesh.cell_count())));
        Ok(Task {
            scheme,
            setup,
            probes,
            mesh_seconds: self.start.elapsed().as_secs_f64(),
        })
    }

    fn solve<const D: usize>(&self, task: Task<D>, series: Option<VtuSeries>) -> Result<Summary> {
        let Task {
            scheme,
            setup,
            probes,
            ..
        } = &task;
        if let Some(transient) = setup.transient() {
            let (solution, summary, history) =
                self.evolve(&**scheme, setup, &transient, probes, series)?;
            let summary = self.finish(&task, &solution, summary)?;
            if let Some(path) = &self.plan.history {
                history.csv().write(path)?;
            }
            return Ok(summary);
        }
        let solution = self.driver.solve(&**scheme, &setup.mesh, &setup.problem);
        let solution = solution.map_err(|error| self.case.explain(error))?;
        let mut summary = Summary::new(&solution, probes);
        if let Some(plane) = (&solution as &dyn Any)
            .downcast_ref()
            .filter(|_| self.plan.estimate)
        {
            self.context.console.stage("bounding the error");
            summary.estimate =
                Some(estimate(plane).map_err(|error| self.case.explain_analysis(error))?);
        }
        self.finish(&task, &solution, summary)
    }

    /// Refines until the bound is met. The times cover all solves.
    fn adapt(&self, mut task: Task<2>, adapt: Adapt) -> Result<Summary> {
        let (console, setup) = (self.context.console, &mut task.setup);
        for (test, cut) in self.case.cut_groups(&setup.mesh)? {
            console.warn(format_args!(
                "{} cuts through {cut} cells or faces of the first mesh. [adapt] keeps the shape that the \
                 group has there, and its bound leaves that error out: start from a finer mesh, or one that fits",
                test.key
            ));
        }
        let (mut discretize, mut solve, mut is_refined) = (0.0, 0.0, false);
        let observer = |solution: &Solution<2>, bound: &Estimate| {
            is_refined = true;
            discretize += solution.timings().discretize().as_secs_f64();
            solve += solution.timings().solve().as_secs_f64();
            console.working(format_args!(
                "{} cells, relative bound {:.2e}",
                count(solution.mesh().cell_count()),
                bound.relative()
            ));
        };
        let adapted = adapt.driver(self.driver.clone()).run_with(
            &*task.scheme,
            &setup.mesh,
            &setup.problem,
            observer,
        );
        let adapted = adapted.map_err(|error| {
            let failure = self.case.explain_analysis(error);
            match is_refined && failure.help.is_none() {
                true => failure
                    .help("the first mesh was solved; this is on one that [adapt] made from it"),
                false => failure,
            }
        })?;
        setup.mesh = adapted.solution().mesh().clone();
        setup.problem = adapted.problem().clone();
        setup.exact = setup
            .exact
            .take()
            .map(|exact| exact.refined(adapted.parents()));

        let course = Course::of(&adapted);
        if !course.converged {
            let cells = count(setup.mesh.cell_count());
            console.warn(format_args!(
                "{}; the mesh of {cells} cells has the least bound, and is kept",
                course.text()
            ));
            (adapted.estimate().caveats().iter()).for_each(|caveat| console.warn(caveat));
        }
        let mut summary = Summary::new(adapted.solution(), &task.probes);
        (summary.seconds.discretize, summary.seconds.solve) = (discretize, solve);
        (summary.estimate, summary.adapt) = (Some(adapted.estimate().clone()), Some(course));
        self.finish(&task, adapted.solution(), summary)
    }

    /// Completes the summary and, once nothing else can fail, writes the files.
    fn finish<const D: usize>(
        &self,
        task: &Task<D>,
        solution: &Solution<D>,
        mut summary: Summary,
    ) -> Result<Summary> {
        let (Self { case, plan, .. }, Task { scheme, setup, .. }) = (self, task);
        summary.seconds.mesh = task.mesh_seconds;
        summary.was_chosen = solution.scheme() != scheme.name();
        summary.quiet_sides = self.quiet_sides(solution.mesh());
        summary.fixed_flux = self.fixed_fluxes(solution)?;
        let errors = setup
            .exact
            .as_ref()
            .map(|exact| Errors::of(solution, exact));
        summary.errors = errors
            .transpose()
            .map_err(|error| case.explain_analysis(error))?;

        self.context.console.working("writing");
        let system = if plan.matrix.is_some() || plan.right_side.is_some() {
            Some(
                self.driver
                    .assemble(&**scheme, &setup.mesh, &setup.problem)
                    .map_err(|error| case.explain(error))?,
            )
        } else {
            None
        };
        plan.write(
            solution,
            summary.estimate.as_ref().map(Estimate::indicators),
        )?;
        system.map_or(Ok(()), |system| plan.write_system(&system))?;
        Ok(summary)
    }

    /// Takes every step, writing the series as it goes. The solver's figures cover all steps.
    fn evolve<const D: usize>(
        &self,
        scheme: &dyn Scheme<D>,
        setup: &Setup<D>,
        transient: &Transient<D>,
        probes: &[Point<D>],
        mut series: Option<VtuSeries>,
    ) -> Result<(Solution<D>, Summary, History)> {
        let evolution = self
            .driver
            .evolve(scheme, &setup.mesh, &setup.problem, transient)
            .map_err(|error| self.case.explain(error))?;
        let every = self.plan.series.as_ref().map_or(1, |&(_, every)| every);
        let (mut history, mut last) = (History::default(), None);
        let (mut iterations, mut residual) = (0, 0.0f64);
        for (step, solution) in evolution.enumerate() {
            let solution = solution.map_err(|error| self.case.explain(error))?;
            self.context
                .console
                .progress("time steps", step, transient.steps());
            iterations += solution.solver().iterations();
            residual = residual.max(solution.solver().residual());
            if let Some(series) = series
                .as_mut()
                .filter(|_| step % every == 0 || step == transient.steps())
            {
                series.push(solution.time(), &files::vtu(&solution))?;
            }
            if self.plan.history.is_some() {
                history.push(&solution, probes);
            }
            last = Some(solution);
        }
        if let Some(file) = series.and_then(|series| series.leftover()) {
            self.context.console.warn(format_args!(
                "{} and any steps after it are left from an earlier run; the .pvd lists only this run's",
                file.display()
            ));
        }
        let solution = last.ok_or_else(|| Failure::failed("no time step was taken"))?;
        let mut summary = Summary::new(&solution, probes);
        (
            summary.time,
            summary.solver.iterations,
            summary.solver.residual,
        ) = (Some(solution.time()), iterations, residual);
        Ok((solution, summary, history))
    }

    fn fixed_fluxes<const D: usize>(
        &self,
        solution: &Solution<D>,
    ) -> Result<serde_json::Map<String, serde_json::Value>> {
        let held = self
            .case
            .groups("region")
            .iter()
            .filter(|region| region.get("fixed").is_some());
        held.map(|region| {
            let outflow = solution.fixed_flux(&region.name)?;
            Ok((region.name.clone(), outflow.into()))
        })
        .collect()
    }

    /// The sides of the box that the case does not name, and whose faces all lie in groups that are more telling.
    fn quiet_sides<const D: usize>(&self, mesh: &Mesh<D>) -> Vec<String> {
        let groups = || {
            mesh.face_groups()
                .iter()
                .filter(|group| group.name() != "default")
        };
        let sides = mesh
            .box_sides()
            .into_iter()
            .filter(|side| self.case.table("boundary").get(side.name()).is_none());
        let covered = sides.filter(|side| {
            side.members()
                .iter()
                .all(|&face| groups().any(|group| group.contains(face)))
        });
        covered.map(|side| side.name().to_owned()).collect()
    }
}
