//! One solve of a case: steady, in time or adaptive, with its summary and its files.

mod adapt;
mod files;
mod history;
mod lines;
mod plan;
mod solved;
mod steps;
mod summary;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use polyflux_analysis::{Adapt, Errors, Estimate, estimate};
use polyflux_core::{Driver, LinearSystem, Solution, WarningKind};
use polyflux_io::VtuSeries;
use polyflux_mesh::{FaceId, Group, Point};

use self::adapt::Adaptation;
pub use self::files::{given_vertex_values, vtu};
use self::plan::Plan;
pub(crate) use self::plan::{probes, require_active_probes};
pub use self::solved::Solved;
pub(crate) use self::steps::Steps;
pub use self::summary::Summary;
use crate::case::{Case, MeshSource, Setup, TableWatch};
use crate::dimension::in_dimension;
use crate::error::Result;
use crate::event::Observer;
use crate::runner::Runner;
use crate::schemes::{Registry, Shared};
use crate::text::count;
use crate::unfinished::Unfinished;

/// What gets each solution in time but the last.
pub(crate) type OnStep<'a> = Option<&'a (dyn Fn(Solved) + Sync)>;

pub(crate) fn run(
    runner: &Runner,
    case: &Case,
    unfinished: &Unfinished,
    on_step: OnStep<'_>,
) -> Result<Solved> {
    let start = Instant::now();
    let observer = &runner.observer.for_run();
    let driver = case.driver(observer)?;
    let source = case.mesh_source(observer)?;
    let dimension = source.dimension();
    let mut destination = runner.destination(case, source.paths());
    let (plan, series) = Plan::read(case, dimension, &mut destination)?;
    let outputs = plan.paths().into_iter().map(PathBuf::from);
    let earlier_steps = series.iter().flat_map(VtuSeries::leftovers);
    unfinished.begin(observer, outputs.chain(earlier_steps).collect());
    let job = Job {
        schemes: &runner.schemes,
        observer,
        case,
        driver,
        plan,
        unfinished,
        on_step,
        inputs: [&case.inputs(), source.paths()].concat().into(),
        start,
    };
    // Both `[adapt]` and `estimate` have been refused unless the case is steady and 2D.
    let solved = match adapt::read(case, dimension)? {
        Some(adapt) => job.adapt(job.prepare(source)?, adapt),
        None if job.plan.estimate => job.estimate(job.prepare(source)?),
        None => in_dimension!(dimension, job.solve::<D>(job.prepare(source)?, series)),
    }?;
    let mut summary = solved.summary();
    summary.outputs = job.plan.paths();
    summary.warnings = observer.warnings();
    summary.seconds.total = start.elapsed().as_secs_f64();
    Ok(solved.with_summary(summary))
}

pub(crate) fn assemble(runner: &Runner, case: &Case) -> Result<LinearSystem> {
    if let Some(table) = case.get("time").or(case.get("adapt")) {
        return Err(table.error("there is one linear system only in a steady case on one mesh"));
    }
    let observer = &runner.observer.for_run();
    let driver = case.driver(observer)?;
    let source = case.mesh_source(observer)?;
    let schemes = &runner.schemes;
    let scheme = schemes.read(case, case.table("solve").get("scheme"), source.dimension())?;
    in_dimension!(source.dimension(), {
        let setup = case.setup::<D>(&source, 0, schemes, observer)?;
        let system = driver.assemble(&*scheme.in_dimension::<D>()?, &setup.mesh, &setup.problem);
        system.map_err(|error| case.explain(error))
    })
}

struct Job<'a> {
    schemes: &'a Registry,
    observer: &'a Observer,
    case: &'a Case,
    driver: Driver,
    plan: Plan,
    unfinished: &'a Unfinished,
    on_step: OnStep<'a>,
    inputs: Arc<[PathBuf]>,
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
        let Self { case, observer, .. } = self;
        let scheme = self
            .schemes
            .read(case, case.table("solve").get("scheme"), D)?;
        let setup = case.setup::<D>(&source, 0, self.schemes, observer)?;
        let probes = plan::probes(case, &setup.mesh)?;
        self.plan.check(case, &setup.mesh)?;
        observer.working(format_args!("{} cells", count(setup.mesh.cell_count())));
        Ok(Task {
            scheme: scheme.in_dimension()?,
            setup,
            probes,
            mesh_seconds: self.start.elapsed().as_secs_f64(),
        })
    }

    fn solve<const D: usize>(&self, task: Task<D>, series: Option<VtuSeries>) -> Result<Solved> {
        let Some(transient) = task.setup.transient() else {
            let solution = self.steady(&task)?;
            let summary = Summary::new(&solution, &task.probes);
            return self.finish(&task, solution.into(), summary);
        };
        self.evolve(&task, &transient, series)
    }

    fn steady<const D: usize>(&self, task: &Task<D>) -> Result<Solution<D>> {
        let Setup { mesh, problem, .. } = &task.setup;
        let solution = self.driver.solve(&*task.scheme, mesh, problem);
        solution.map_err(|error| self.case.explain(error))
    }

    /// Solves, and bounds the error.
    fn estimate(&self, task: Task<2>) -> Result<Solved> {
        let solution = self.steady(&task)?;
        let mut summary = Summary::new(&solution, &task.probes);
        self.observer.stage("bounding the error");
        summary.estimate =
            Some(estimate(&solution).map_err(|error| self.case.explain_analysis(error))?);
        self.finish(&task, solution.into(), summary)
    }

    /// Refines until the bound is met. The times cover all solves.
    fn adapt(&self, mut task: Task<2>, adapt: Adapt) -> Result<Solved> {
        let observer = self.observer;
        let setup = &mut task.setup;
        let earlier = observer.warnings();
        for (test, cut) in self.case.cut_groups(&setup.mesh)? {
            let opening = format!("{} cuts through", test.key);
            if earlier.iter().any(|w| w.message().starts_with(&opening)) {
                continue;
            }
            let message = format!(
                "{opening} {cut} cells or faces of the first mesh. [adapt] keeps the shape that the \
                 group has there, and its bound leaves that error out: start from a finer mesh, or one that fits"
            );
            observer.warn(WarningKind::CutCells, message);
        }
        let mut discretize = 0.0;
        let mut solve = 0.0;
        let mut last_cells = None;
        let on_solve = |solution: &Solution<2>, bound: &Estimate| {
            last_cells = Some(solution.mesh().cell_count());
            discretize += solution.timings().discretize().as_secs_f64();
            solve += solution.timings().solve().as_secs_f64();
            observer.working(format_args!(
                "{} cells, relative bound {:.2e}",
                count(solution.mesh().cell_count()),
                bound.relative()
            ));
        };
        let adapted = adapt.driver(self.driver.clone()).run_with(
            &*task.scheme,
            &setup.mesh,
            &setup.problem,
            on_solve,
        );
        let adapted = adapted.map_err(|error| {
            let failure = self.case.explain_analysis(error);
            match last_cells.filter(|_| failure.help.is_none()) {
                Some(cells) => failure.with_help(format_args!(
                    "the first mesh was solved; this is on one that [adapt] made from it. \
                     To stop before it, set `max_cells = {cells}`"
                )),
                None => failure,
            }
        })?;
        setup.mesh = adapted.solution().model().given_mesh().clone();
        setup.problem = adapted.problem().clone();
        setup.exact = setup
            .exact
            .take()
            .map(|exact| exact.refined(adapted.parents()));

        let adaptation = Adaptation::of(&adapted);
        if !adaptation.converged {
            let cells = count(setup.mesh.cell_count());
            observer.warn(
                WarningKind::ToleranceMissed,
                format_args!(
                    "{}; the mesh of {cells} cells has the least bound, and is kept",
                    adaptation.text()
                ),
            );
            // They may be why the bound does not fall.
            for caveat in adapted.estimate().caveats() {
                observer.note(caveat);
            }
        }
        let mut summary = Summary::new(adapted.solution(), &task.probes);
        summary.seconds.discretize = discretize;
        summary.seconds.solve = solve;
        summary.estimate = Some(adapted.estimate().clone());
        summary.adapt = Some(adaptation);
        self.finish(&task, adapted.solution().clone().into(), summary)
    }

    /// Completes the summary and, once nothing else can fail, writes the files.
    fn finish<const D: usize>(
        &self,
        task: &Task<D>,
        shared: Arc<Solution<D>>,
        mut summary: Summary,
    ) -> Result<Solved> {
        let solution = &*shared;
        let Self { case, plan, .. } = self;
        let Task { scheme, setup, .. } = task;
        let mesh = solution.model().given_mesh();
        require_active_probes(case, solution.model(), &task.probes)?;
        self.observer.pass_on(solution.warnings());
        if setup.transient().is_none() {
            self.observer.pass_on(&TableWatch::steady(case, solution));
        }
        summary.seconds.mesh = task.mesh_seconds;
        summary.was_chosen = solution.scheme() != scheme.name();
        summary.covered_sides = self.covered_sides(mesh.box_sides(), mesh.face_groups());
        let named = case.groups("region").iter().chain(case.groups("boundary"));
        summary.named_groups = named.map(|group| group.name.clone()).collect();
        summary.fixed_flux = self.fixed_fluxes(&|region| Ok(solution.fixed_flux(region)?))?;
        let errors = setup
            .exact
            .as_ref()
            .map(|exact| Errors::of(solution, exact));
        summary.errors = errors
            .transpose()
            .map_err(|error| case.explain_analysis(error))?;

        self.observer.working("writing");
        let system = if plan.matrix.is_some() || plan.right_side.is_some() {
            Some(
                self.driver
                    .assemble(&**scheme, &setup.mesh, &setup.problem)
                    .map_err(|error| case.explain(error))?,
            )
        } else {
            None
        };
        self.unfinished.write(|| {
            let indicators = summary.estimate.as_ref().map(Estimate::indicators);
            plan.write(solution, indicators)?;
            for line in &plan.lines {
                line.write(solution, self.observer)?;
            }
            system.map_or(Ok(()), |system| plan.write_system(&system))?;
            self.write_history()?;
            self.unfinished.end();
            Ok(Solved::new(shared.clone(), &self.inputs, move || {
                summary.clone()
            }))
        })
    }

    /// The outflow of each region in which u is held.
    fn fixed_fluxes(
        &self,
        outflow: &dyn Fn(&str) -> Result<f64>,
    ) -> Result<serde_json::Map<String, serde_json::Value>> {
        let regions = self.case.groups("region").iter();
        regions
            .filter(|region| region.get("fixed").is_some())
            .map(|region| Ok((region.name.clone(), outflow(&region.name)?.into())))
            .collect()
    }

    /// The sides of the box that the case does not name, and whose faces all lie in named groups.
    fn covered_sides(&self, sides: Vec<Group<FaceId>>, groups: &[Group<FaceId>]) -> Vec<String> {
        let is_in_group = |&face: &FaceId| {
            groups
                .iter()
                .any(|group| group.name() != "default" && group.contains(face))
        };
        sides
            .iter()
            .filter(|side| self.case.table("boundary").get(side.name()).is_none())
            .filter(|side| side.members().iter().all(is_in_group))
            .map(|side| side.name().to_owned())
            .collect()
    }
}
