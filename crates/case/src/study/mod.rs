//! `[study]`: errors and orders on a sequence of meshes, or without `exact`, the limits of figures.

mod errors;
mod figures;
mod finest;

use std::path::PathBuf;

use polyflux_analysis::{Convergence, Run, Spacing};
use polyflux_core::{Driver, Solution, Warning};
use serde::Serialize;

use self::finest::Finest;
use crate::case::{Case, MeshSource, Setup, TableWatch};
use crate::destination::write_picture;
use crate::dimension::in_dimension;
use crate::document::Entry;
use crate::error::Result;
use crate::event::Observer;
use crate::runner::Runner;
use crate::schemes::{AnyScheme, Registry};
use crate::solve::{probes, require_active_probes};
use crate::unfinished::{Unfinished, Work};

const SPACINGS: [(&str, Spacing); 2] = [("diameter", Spacing::Diameter), ("mean", Spacing::Mean)];

/// The result of a study. It serializes to what `polyflux study --json` prints.
#[derive(Clone, Debug, Serialize)]
pub struct StudySummary {
    #[serde(flatten)]
    convergence: Convergence,
    #[serde(skip)]
    outputs: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stopped: Option<String>,
    warnings: Vec<Warning>,
}

impl StudySummary {
    /// The errors and orders of each scheme on each mesh or, without `exact`, its outflows, means and probes.
    pub fn convergence(&self) -> &Convergence {
        &self.convergence
    }

    /// The files that were written.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// Why the later meshes have no rows, if the study stopped short. The message for a mesh that was too large gives its size.
    pub fn stopped(&self) -> Option<&str> {
        self.stopped.as_deref()
    }

    /// The warnings about the inputs, and those that each scheme still raised on the last mesh that it solved.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

pub(crate) fn run(runner: &Runner, case: &Case, unfinished: &Unfinished) -> Result<StudySummary> {
    let observer = &runner.observer.for_run();
    let table = case.require("study")?;
    let sequence = table.require_one_of(&["n", "files", "refinements"])?;
    let sources = sources(observer, case, sequence)?;
    let meshes: Vec<_> = sources
        .iter()
        .flat_map(|(_, source)| source.paths())
        .cloned()
        .collect();
    let mut destination = runner.destination(case, &meshes);
    let csv = output(case, "csv", "csv", |name| destination.claim(name))?;
    let plot = output(case, "plot", "png", |name| destination.claim_picture(name))?;
    let refinements = if sequence.is("refinements") {
        sequence.count(&case.parameters, 1)?
    } else {
        0
    };
    let dimension = sources[0].1.dimension();
    let spacing = table.read("spacing", |entry| entry.choice(&SPACINGS))?;
    unfinished.begin(observer, csv.iter().chain(&plot).cloned().collect());
    let mut study = Study {
        observer,
        unfinished,
        case,
        driver: case.driver(observer)?,
        registry: &runner.schemes,
        schemes: schemes(&runner.schemes, case, dimension)?,
        refinements,
        spacing,
        total: sources.len() + refinements,
        rows: Rows {
            convergence: Convergence::default(),
            finest: Finest::default(),
            csv,
        },
    };
    let stopped = match study.measure_all(&sources) {
        Err(error) if error.is_too_large && study.rows.has_solution() => Some(error.message),
        outcome => outcome.map(|()| None)?,
    };
    let rows = study.rows;
    let outputs = unfinished.write(|| {
        let outputs = rows.write(observer, plot);
        unfinished.end();
        outputs
    })?;
    Ok(rows.summary(observer, outputs, stopped))
}

/// The rows of a study so far.
#[derive(Clone)]
pub(crate) struct Rows {
    convergence: Convergence,
    finest: Finest,
    csv: Option<PathBuf>,
}

impl Rows {
    fn has_solution(&self) -> bool {
        runs(&self.convergence).any(|(_, run)| run.outcome().unknowns().is_some())
    }

    /// Writes the table and the plot, unless no row has a solution. Gives the paths of the files.
    fn write(&self, observer: &Observer, plot: Option<PathBuf>) -> Result<Vec<String>> {
        match self.has_solution() {
            true => write(observer, &self.convergence, self.csv.clone(), plot),
            false => Ok(Vec::new()),
        }
    }

    fn summary(
        self,
        observer: &Observer,
        outputs: Vec<String>,
        stopped: Option<String>,
    ) -> StudySummary {
        observer.pass_on(&self.finest.warnings());
        StudySummary {
            convergence: self.convergence,
            outputs,
            stopped,
            warnings: observer.warnings(),
        }
    }

    /// Writes the table of a study that was cut short. There may be no memory for a plot.
    pub(crate) fn save(self, observer: &Observer) -> StudySummary {
        let outputs = self.write(observer, None).unwrap_or_else(|error| {
            observer.note(error);
            Vec::new()
        });
        self.summary(observer, outputs, Some("the study was cut short".into()))
    }
}

/// The meshes that are read or generated, each with its name.
fn sources<'a>(
    observer: &Observer,
    case: &'a Case,
    sequence: &'a Entry,
) -> Result<Vec<(String, MeshSource<'a>)>> {
    let sources = if sequence.is("n") {
        sequence.each(|n| Ok((format!("n = {}", n.spelling()), case.generator(Some(n))?)))?
    } else if sequence.is("files") {
        let mut position = 0;
        sequence.each(|file| {
            position += 1;
            let label = match file.as_mesh() {
                Some(_) => format!("mesh {position}"),
                None => file.label()?,
            };
            Ok((label, case.mesh_file(file, observer)?))
        })?
    } else {
        vec![("level 0".to_owned(), case.mesh_source(observer)?)]
    };
    match &sources[..] {
        [] => Err(sequence.error("the list is empty")),
        [(_, first), rest @ ..]
            if rest
                .iter()
                .any(|(_, other)| other.dimension() != first.dimension()) =>
        {
            Err(sequence.error("the meshes differ in dimension"))
        }
        _ => Ok(sources),
    }
}

/// An output that is named after the case file, if there is one, unless `[study]` names it or turns it off.
fn output(
    case: &Case,
    key: &str,
    extension: &str,
    claim: impl FnOnce(&str) -> Result<PathBuf>,
) -> Result<Option<PathBuf>> {
    match case.table("study").get(key) {
        Some(entry) if entry.is_off() => Ok(None),
        Some(entry) => claim(entry.text()?)
            .map(Some)
            .map_err(|failure| entry.blame(failure)),
        None => {
            let stem = case.path.as_ref().and_then(|path| path.file_stem());
            stem.map(|stem| claim(&format!("{}-study.{extension}", stem.display())))
                .transpose()
        }
    }
}

struct Study<'a> {
    observer: &'a Observer,
    unfinished: &'a Unfinished,
    case: &'a Case,
    driver: Driver,
    registry: &'a Registry,
    /// Each with a label that shows its options.
    schemes: Vec<(String, AnyScheme)>,
    refinements: usize,
    /// The spacing, if the case names one.
    spacing: Option<Spacing>,
    /// The number of meshes.
    total: usize,
    rows: Rows,
}

impl Study<'_> {
    fn measure_all(&mut self, sources: &[(String, MeshSource)]) -> Result<()> {
        for (name, source) in sources {
            for level in 0..=self.refinements {
                let name = match level {
                    0 => name.clone(),
                    _ => format!("level {level}"),
                };
                in_dimension!(source.dimension(), self.measure::<D>(&name, source, level))?;
            }
        }
        Ok(())
    }

    /// Starts the report. An extrapolation is sensitive to the ratios of h, so it takes the steadier spacing.
    fn begin(&mut self, has_exact: bool) {
        let usual = match has_exact {
            true => Spacing::default(),
            false => Spacing::Mean,
        };
        self.rows.convergence = Convergence::new(self.spacing.unwrap_or(usual));
        if !has_exact && self.case.get("time").is_some() {
            self.observer.note(match self.case.table("time").get("tolerance") {
                None => "every mesh takes the same time steps, so the extrapolated values keep the error of those steps",
                Some(_) => "the time steps adapt on each mesh, so differences between meshes below their `tolerance` mean nothing",
            });
        }
    }

    /// Solves with each scheme on one mesh, refined `level` times, and records the errors or the figures.
    fn measure<const D: usize>(
        &mut self,
        name: &str,
        source: &MeshSource,
        level: usize,
    ) -> Result<()> {
        let observer = self.observer.withholding();
        let setup = self
            .case
            .setup::<D>(source, level, self.registry, &observer)?;
        let Setup {
            mesh,
            problem,
            exact,
            ..
        } = &setup;
        if level == 0 && self.refinements > 0 {
            // Refuses a last mesh that would be too large, before any is solved.
            self.case.refinements("study", mesh.cell_count(), D)?;
        }
        if self.rows.convergence.series().is_empty() {
            self.begin(exact.is_some());
        }
        let probes = match exact {
            Some(_) => Vec::new(),
            None => probes(self.case, mesh)?,
        };
        for (label, scheme) in &self.schemes {
            self.observer.progress(
                format_args!("{label}, {name}"),
                runs(&self.rows.convergence).count(),
                self.total * self.schemes.len(),
            );
            let scheme = scheme.in_dimension::<D>()?;
            let mut tables = TableWatch::new(self.case);
            let mut watch = |solution: &Solution<D>| tables.add(solution);
            let solution = match setup.transient() {
                Some(transient) => self
                    .driver
                    .evolve(&scheme, mesh, problem, &transient)
                    .and_then(|mut evolution| {
                        let steps = evolution.by_ref().map(|step| step.inspect(&mut watch));
                        steps.last().unwrap_or_else(|| evolution.finish())
                    }),
                None => self.driver.solve(&*scheme, mesh, problem).inspect(watch),
            };
            if let Ok(solution) = &solution {
                require_active_probes(self.case, solution.model(), &probes)?;
                let warnings = [
                    &observer.warnings(),
                    solution.warnings(),
                    &tables.warnings(),
                ]
                .concat();
                self.rows.finest.replace(label, name, warnings);
            }
            let report = &mut self.rows.convergence;
            let run = match exact {
                Some(exact) => report.record(label, name, mesh, solution.as_ref(), exact),
                None => report.record_figures(label, name, mesh, solution.as_ref(), &probes),
            };
            run.map_err(|error| self.case.explain_analysis(error))?;
            if self.rows.has_solution() {
                let rows = Work::Rows(self.rows.clone());
                self.unfinished.update(|work| *work = rows);
            }
        }
        Ok(())
    }
}

/// The schemes of `[study]`, or else that of `[solve]`, each with a label that shows its options.
fn schemes(registry: &Registry, case: &Case, dimension: usize) -> Result<Vec<(String, AnyScheme)>> {
    let list = case.table("study").get("schemes");
    let single = case.table("solve").get("scheme");
    let Some(entries) = list
        .filter(|list| single.is_none_or(|single| single.layer <= list.layer))
        .or(single)
    else {
        return Ok(vec![(
            "auto".to_owned(),
            registry.named("auto", dimension)?,
        )]);
    };
    let mut schemes = Vec::new();
    for entry in entries.items() {
        let scheme = registry.read(case, Some(entry), dimension)?;
        let mut label = scheme.name.clone();
        for option in entry.entries().unwrap_or_default() {
            if !option.is("name") {
                label += &format!(" {}={}", option.name, option.spelling());
            }
        }
        if schemes.iter().any(|(earlier, _)| *earlier == label) {
            return Err(entry.error(format!("`{label}` is listed twice")));
        }
        schemes.push((label, scheme));
    }
    if schemes.is_empty() {
        Err(entries.error("the list is empty"))
    } else {
        Ok(schemes)
    }
}

fn runs(report: &Convergence) -> impl Iterator<Item = (&str, &Run)> + Clone {
    report
        .series()
        .iter()
        .flat_map(|series| series.runs().iter().map(|run| (series.scheme(), run)))
}

/// Gives the paths of the files written.
fn write(
    observer: &Observer,
    report: &Convergence,
    csv: Option<PathBuf>,
    plot: Option<PathBuf>,
) -> Result<Vec<String>> {
    let has_figures = (report.series().iter()).any(|series| !series.figures().is_empty());
    let mut outputs = Vec::new();
    if let Some(path) = csv {
        match has_figures {
            true => figures::table(report).write(&path)?,
            false => errors::table(report).write(&path)?,
        }
        outputs.push(path.display().to_string());
    }
    let picture = || match has_figures {
        true => figures::picture(report).map_err(|_| "no figure changes with the mesh"),
        false => errors::picture(report).map_err(|_| "every error is zero"),
    };
    match plot.map(|path| (path, picture())) {
        Some((path, Ok(picture))) => {
            write_picture(&path, &picture)?;
            outputs.push(path.display().to_string());
        }
        Some((_, Err(reason))) => observer.note(format_args!("{reason}, so there is no plot")),
        None => {}
    }
    Ok(outputs)
}
