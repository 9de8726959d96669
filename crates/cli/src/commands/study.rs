//! `polyflux study`.

use std::path::{Path, PathBuf};

use polyflux_analysis::{Convergence, Measure, Outcome, Run, Spacing};
use polyflux_core::{Driver, Evolution};
use polyflux_io::Csv;
use polyflux_plot::{CurvePlot, Picture, PlotError};

use super::context::Context;
use crate::case::{Case, MeshSource, Setup};
use crate::destination::{Destination, write_picture};
use crate::dimension::in_dimension;
use crate::document::Entry;
use crate::failure::{Failure, Result};
use crate::registry::Shared;

const SPACINGS: [(&str, Spacing); 2] = [("diameter", Spacing::Diameter), ("mean", Spacing::Mean)];

pub(super) fn run(context: &Context, path: &Path) -> Result<()> {
    let case = &context.case(path)?;
    let table = case.require("study")?;
    let sequence = table.require_one_of(&["n", "files", "refinements"])?;
    let sources = sources(context, case, sequence)?;
    let meshes: Vec<_> = sources
        .iter()
        .flat_map(|(_, source)| source.paths())
        .cloned()
        .collect();
    let mut destination = context.destination_of(case, &meshes);
    let csv = output(case, "csv", "csv", |name| destination.claim(name))?;
    let plot = output(case, "plot", "png", |name| {
        Destination::claim_picture(&mut destination, name)
    })?;
    let refinements = if sequence.is("refinements") {
        sequence.count(&case.parameters, 1)?
    } else {
        0
    };
    let study = Study {
        context,
        case,
        driver: case.driver(context.console)?,
        refinements,
    };
    let report = in_dimension!(sources[0].1.dimension(), study.run::<D>(&sources))?;

    let outcomes = || runs(&report).map(|(_, run)| run.outcome());
    let is_solved = |outcome: &Outcome| matches!(outcome, Outcome::Solved { .. });
    let mut text = report.to_string();
    if outcomes().any(is_solved) {
        text += &write(context, &report, csv, plot)?;
    }
    context.console.print(&report, text)?;
    if outcomes().any(|outcome| matches!(outcome, Outcome::Failed { .. })) {
        return Err(Failure::failed("some solves of the study failed"));
    }
    outcomes()
        .find(|outcome| is_solved(outcome))
        .map(drop)
        .ok_or_else(|| Failure::input("every scheme refused every mesh"))
}

/// The meshes that are read or generated, each with its name.
fn sources<'a>(
    context: &Context,
    case: &'a Case,
    sequence: &'a Entry,
) -> Result<Vec<(String, MeshSource<'a>)>> {
    let sources = if sequence.is("n") {
        sequence.each(|n| {
            Ok((
                format!("n = {}", n.written().trim_matches(['"', '\''])),
                case.generator(Some(n))?,
            ))
        })?
    } else if sequence.is("files") {
        sequence.each(|file| Ok((file.label()?, case.mesh_file(file, context.console)?)))?
    } else {
        vec![("level 0".to_owned(), case.mesh_source(context.console)?)]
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

/// An output that is named after the case, unless `[study]` names it or turns it off.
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
        None => claim(&format!(
            "{}-study.{extension}",
            case.path.file_stem().unwrap_or_default().display()
        ))
        .map(Some),
    }
}

struct Study<'a> {
    context: &'a Context<'a>,
    case: &'a Case,
    driver: Driver,
    refinements: usize,
}

impl Study<'_> {
    fn run<const D: usize>(&self, sources: &[(String, MeshSource)]) -> Result<Convergence> {
        let schemes = self.schemes::<D>()?;
        let spacing = self
            .case
            .table("study")
            .read("spacing", |entry| entry.choice(&SPACINGS))?;
        let mut report = Convergence::new(spacing.unwrap_or_default());
        let total = (sources.len() + self.refinements) * schemes.len();
        let mut measure = |name: &str, setup: &Setup<D>| {
            let exact = setup.exact.as_ref().ok_or_else(|| {
                Failure::input("a study measures errors, so it needs `exact` in [equation]")
            })?;
            for (label, scheme) in &schemes {
                self.context.console.progress(
                    format_args!("{label}, {name}"),
                    runs(&report).count(),
                    total,
                );
                let solution = match setup.transient() {
                    Some(transient) => self
                        .driver
                        .evolve(&**scheme, &setup.mesh, &setup.problem, &transient)
                        .and_then(Evolution::finish),
                    None => self.driver.solve(&**scheme, &setup.mesh, &setup.problem),
                };
                report
                    .record(label, name, &setup.mesh, solution.as_ref(), exact)
                    .map_err(|error| self.case.explain_analysis(error))?;
            }
            Ok::<_, Failure>(())
        };
        for (name, source) in sources {
            let at_level = |level| self.case.setup::<D>(source, level, self.context.console);
            let setup = at_level(0)?;
            if self.refinements > 0 {
                self.case.refinements("study", &setup.mesh)?;
            }
            measure(name, &setup)?;
            for level in 1..=self.refinements {
                measure(&format!("level {level}"), &at_level(level)?)?;
            }
        }
        Ok(report)
    }

    /// Each scheme with a label that shows its options.
    fn schemes<const D: usize>(&self) -> Result<Vec<(String, Shared<D>)>> {
        let (list, single) = (
            self.case.table("study").get("schemes"),
            self.case.table("solve").get("scheme"),
        );
        let Some(entries) = list
            .filter(|list| single.is_none_or(|single| single.layer <= list.layer))
            .or(single)
        else {
            return Ok(vec![(
                "auto".to_owned(),
                self.context.schemes.named("auto")?,
            )]);
        };
        let mut schemes = Vec::new();
        for entry in entries.items() {
            let scheme = self.context.schemes.read::<D>(self.case, Some(entry))?;
            let options = entry
                .entries()
                .unwrap_or_default()
                .iter()
                .filter(|option| !option.is("name"));
            let label = options.fold(scheme.name().to_owned(), |label, option| {
                format!(
                    "{label} {}={}",
                    option.name,
                    option.written().trim_matches(['"', '\''])
                )
            });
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
}

fn runs(report: &Convergence) -> impl Iterator<Item = (&str, &Run)> + Clone {
    report
        .series()
        .iter()
        .flat_map(|series| series.runs().iter().map(|run| (series.scheme(), run)))
}

/// Gives a line for each file written.
fn write(
    context: &Context,
    report: &Convergence,
    csv: Option<PathBuf>,
    plot: Option<PathBuf>,
) -> Result<String> {
    let mut lines = String::new();
    if let Some(path) = csv {
        table(report).write(&path)?;
        lines += &format!("\nwrote {}", path.display());
    }
    match plot.map(|path| (path, picture(report))) {
        Some((path, Ok(picture))) => {
            write_picture(&path, &picture)?;
            lines += &format!("\nwrote {}", path.display());
        }
        Some((_, Err(_))) => context
            .console
            .note("every error is zero, so there is no plot"),
        None => {}
    }
    Ok(lines)
}

fn table(report: &Convergence) -> Csv {
    let unknowns = |run: &Run| match run.outcome() {
        Outcome::Solved { unknowns, .. } => Some(*unknowns as f64),
        _ => None,
    };
    let csv = Csv::new()
        .text("scheme", runs(report).map(|(scheme, _)| scheme))
        .text("mesh", runs(report).map(|(_, run)| run.mesh()))
        .numbers("cells", runs(report).map(|(_, run)| run.cells() as f64))
        .numbers("unknowns", runs(report).map(|(_, run)| unknowns(run)))
        .numbers("h", runs(report).map(|(_, run)| run.h()));
    Measure::ALL.iter().fold(csv, |csv, &measure| {
        csv.numbers(
            measure.to_string(),
            runs(report).map(|(_, run)| run.error(measure)),
        )
        .numbers(
            format!("{measure}_order"),
            runs(report).map(|(_, run)| run.order(measure)),
        )
    })
}

/// The `l2` and `gradient` errors against h, with a reference slope for each order, to the nearest half.
fn picture(report: &Convergence) -> Result<Picture, PlotError> {
    let mut plot = CurvePlot::log_log("h", "relative error");
    let mut slopes = Vec::new();
    for measure in [Measure::L2, Measure::Gradient] {
        for series in report
            .series()
            .iter()
            .filter(|series| !series.curve(measure).is_empty())
        {
            plot = plot.curve(
                format!("{}, {measure}", series.scheme()),
                series.curve(measure),
            );
            let slope = series
                .last_order(measure)
                .map(|order| (2.0 * order).round() / 2.0);
            slopes.extend(slope.filter(|slope| *slope > 0.0 && !slopes.contains(slope)));
        }
    }
    slopes.into_iter().fold(plot, CurvePlot::slope).draw()
}
