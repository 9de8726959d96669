//! Schemes on a family of meshes: the study that most experiments are.

use polyflux_analysis::{Convergence, Measure, Run, Series, Spacing, least_squares_order};
use polyflux_core::{Solution, solve};
use polyflux_plot::CurvePlot;

use super::claim::{Expected, Origin, number};
use super::families::Family;
use super::reference;
use super::sheet::{Named, Sheet};
use crate::error::Result;
use crate::problems::NamedProblem;

/// Order 2, and nothing that order 1.5 or 3 would meet.
pub(super) const SECOND_ORDER: Expected = Expected::Near(2.0, 0.2);
/// Order 1, and nothing that order 2/3 or 4/3 would meet.
pub(super) const FIRST_ORDER: Expected = Expected::Near(1.0, 0.15);

/// What an error bound of order 1 promises.
pub(super) const FIRST_ORDER_OR_MORE: Expected = Expected::AtLeast(0.95);

/// The order of a curve of points (h, error): between its last two, or fitted to all where meshes are irregular.
pub(super) fn order(points: &[(f64, f64)], spacing: Spacing) -> Option<f64> {
    let first = if spacing == Spacing::Mean {
        0
    } else {
        points.len().saturating_sub(2)
    };
    least_squares_order(points[first..].iter().copied())
}

/// A function of a scheme's name, a mesh's n, and the solution.
type Observer<'a, const D: usize> = dyn FnMut(&str, usize, &Solution<D>) -> Result<()> + 'a;

/// What follows a measure's name. The `gradient` error is taken at centroids only, and is no L² norm.
fn qualifier(measure: Measure) -> &'static str {
    match measure {
        Measure::Gradient => " (sampled)",
        _ => "",
    }
}

/// A study that has been run, and written on the sheet.
pub(super) struct Comparison {
    /// The problem and the family.
    subject: String,
    spacing: Spacing,
    sizes: Vec<usize>,
    convergence: Convergence,
}

impl Comparison {
    /// Runs the study, tabulates it, and checks each run for which there is a reference.
    pub(super) fn run<const D: usize>(
        sheet: &mut Sheet<'_>,
        problem: &NamedProblem<D>,
        family: Family<D>,
        sizes: &[usize],
        schemes: &[Named<'_, D>],
    ) -> Result<Self> {
        Self::run_observed(
            sheet,
            problem,
            family,
            sizes,
            schemes,
            &mut |_, _, _| Ok(()),
        )
    }

    /// Does as [`run`](Self::run), and shows each solution to an observer.
    pub(super) fn run_observed<const D: usize>(
        sheet: &mut Sheet<'_>,
        problem: &NamedProblem<D>,
        family: Family<D>,
        sizes: &[usize],
        schemes: &[Named<'_, D>],
        observe: &mut Observer<'_, D>,
    ) -> Result<Self> {
        let posed = sheet.problem(problem.problem());
        let exact = problem.known_solution()?;
        let mut convergence = Convergence::new(family.spacing);
        let mut vertices = Vec::new();
        for &n in sizes {
            let mesh = family.mesh(n)?;
            vertices.push(mesh.vertex_count());
            for &(name, scheme) in schemes {
                let solution = solve(scheme, &mesh, &posed);
                convergence.record(name, &n.to_string(), &mesh, solution.as_ref(), exact)?;
                if let Ok(solution) = &solution {
                    observe(name, n, solution)?;
                }
            }
        }
        let dimension = if D == 2 {
            String::new()
        } else {
            format!(" in {D}D")
        };
        let subject = format!("`{}` on {} meshes{dimension}", problem.name(), family.name);
        let comparison = Self {
            subject,
            spacing: family.spacing,
            sizes: sizes.to_vec(),
            convergence,
        };
        comparison.tabulate(sheet);
        for series in comparison.convergence.series() {
            let rows = reference::rows(problem.name(), family.name, series.scheme());
            sheet.with_origin(Origin::Reference, |sheet| {
                comparison.check(sheet, series, &vertices, rows)
            });
        }
        Ok(comparison)
    }

    fn tabulate(&self, sheet: &mut Sheet<'_>) {
        let row = |series: &Series, run: &Run| {
            let start = [
                series.scheme().into(),
                run.mesh().into(),
                run.cells().to_string(),
            ];
            let pair = |&measure| {
                let error = run
                    .error(measure)
                    .map_or("-".into(), |error| format!("{error:.3e}"));
                [
                    error,
                    run.order(measure)
                        .map_or("-".into(), |order| format!("{order:.2}")),
                ]
            };
            start
                .into_iter()
                .chain(Measure::ALL.iter().flat_map(pair))
                .collect()
        };
        let rows = self
            .convergence
            .series()
            .iter()
            .flat_map(|series| series.runs().iter().map(|run| row(series, run)));
        let columns = [
            "scheme", "n", "cells", "l2", "order", "energy", "order", "gradient", "order",
        ];
        sheet.table(
            format!(
                "Relative errors of {}; `gradient` is sampled at centroids",
                self.subject
            ),
            &columns,
            rows.collect(),
        );
    }

    /// One claim for each row: the mesh has its counts, and each error is within the tolerance.
    fn check(
        &self,
        sheet: &mut Sheet<'_>,
        series: &Series,
        vertices: &[usize],
        rows: &[reference::Row],
    ) {
        for &(n, cells, vertex_count, errors) in rows {
            let Some(level) = self.sizes.iter().position(|&size| size == n) else {
                continue;
            };
            let run = &series.runs()[level];
            let given = Measure::ALL
                .iter()
                .zip(errors)
                .filter(|(_, error)| !error.is_nan());
            let departures: Option<Vec<f64>> = given
                .clone()
                .map(|(&measure, error)| Some((run.error(measure)? / error - 1.0).abs()))
                .collect();
            let departures =
                departures.filter(|_| (run.cells(), vertices[level]) == (cells, vertex_count));
            let values: Vec<_> = given
                .map(|(measure, error)| format!("{measure} {}", number(error, 4)))
                .collect();
            sheet.claim(
                format!(
                    "{}, {}, n = {n}: departure from the reference ({})",
                    series.scheme(),
                    self.subject,
                    values.join(", ")
                ),
                Expected::AtMost(reference::TOLERANCE),
                departures.map(|departures| departures.into_iter().fold(0.0, f64::max)),
            );
        }
    }

    /// The run of a scheme on mesh n.
    pub(super) fn at(&self, scheme: &str, n: usize) -> Option<&Run> {
        self.convergence
            .scheme(scheme)?
            .runs()
            .get(self.sizes.iter().position(|&size| size == n)?)
    }

    /// Claims an order. A scheme that did not solve on every mesh has none.
    pub(super) fn order(
        &self,
        sheet: &mut Sheet<'_>,
        scheme: &str,
        measure: Measure,
        expected: Expected,
    ) -> &Self {
        let curve = self
            .convergence
            .scheme(scheme)
            .map(|series| series.curve(measure));
        let measured = curve
            .filter(|curve| curve.len() == self.sizes.len())
            .and_then(|curve| order(&curve, self.spacing));
        sheet.claim(
            format!(
                "{scheme}, {}: order of `{measure}`{}",
                self.subject,
                qualifier(measure)
            ),
            expected,
            measured,
        );
        self
    }

    /// Draws some errors of every scheme against h, with lines of reference slopes.
    pub(super) fn plot(
        &self,
        sheet: &mut Sheet<'_>,
        measures: &[Measure],
        slopes: &[f64],
    ) -> Result<()> {
        let mut plot = CurvePlot::log_log("h", "relative error");
        for series in self.convergence.series() {
            for &measure in measures
                .iter()
                .filter(|&&measure| !series.curve(measure).is_empty())
            {
                plot = plot.curve(
                    format!("{} {measure}{}", series.scheme(), qualifier(measure)),
                    series.curve(measure),
                );
            }
        }
        // With no curve there is nothing to draw, and the claims have failed already.
        match slopes
            .iter()
            .fold(plot, |plot, &slope| plot.slope(slope))
            .draw()
        {
            Ok(picture) => sheet.figure(format!("Convergence of {}", self.subject), Ok(picture)),
            Err(_) => Ok(()),
        }
    }
}

/// Some quantities, measured on each mesh of a family.
pub(super) struct Curves<const N: usize> {
    names: [&'static str; N],
    spacing: Spacing,
    /// n, h and the quantities.
    rows: Vec<(usize, f64, [f64; N])>,
}

impl<const N: usize> Curves<N> {
    pub(super) fn new(names: [&'static str; N], spacing: Spacing) -> Self {
        Self {
            names,
            spacing,
            rows: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, n: usize, h: f64, values: [f64; N]) {
        self.rows.push((n, h, values));
    }

    fn curve(&self, column: usize) -> Vec<(f64, f64)> {
        self.rows
            .iter()
            .map(|(_, h, values)| (*h, values[column]))
            .collect()
    }

    /// The least and the greatest value of a function of the quantities.
    pub(super) fn range(&self, f: impl Fn([f64; N]) -> f64) -> [Option<f64>; 2] {
        let values: Option<Vec<f64>> = self
            .rows
            .iter()
            .map(|row| Some(f(row.2)).filter(|value| !value.is_nan()))
            .collect();
        [f64::min, f64::max].map(|pick| values.iter().flatten().copied().reduce(pick))
    }

    /// Claims the order of one quantity.
    pub(super) fn order(
        &self,
        sheet: &mut Sheet<'_>,
        subject: &str,
        column: usize,
        expected: Expected,
    ) {
        sheet.claim(
            format!("{subject}: order of {}", self.names[column]),
            expected,
            order(&self.curve(column), self.spacing),
        );
    }

    /// Writes a table, whose first columns are the number n and the length h under these titles.
    pub(super) fn tabulate(&self, sheet: &mut Sheet<'_>, caption: &str, [n, h]: [&str; 2]) {
        let row = |(n, h, values): &(usize, f64, [f64; N])| {
            [n.to_string(), number(*h, 3)]
                .into_iter()
                .chain(values.map(|value| format!("{value:.4e}")))
                .collect()
        };
        sheet.table(
            caption,
            &[&[n, h], &self.names[..]].concat(),
            self.rows.iter().map(row).collect(),
        );
    }

    /// Draws some of the quantities against the length, with lines of reference slopes.
    pub(super) fn plot(
        &self,
        sheet: &mut Sheet<'_>,
        caption: &str,
        h: &str,
        columns: &[usize],
        slopes: &[f64],
    ) -> Result<()> {
        let curves = columns
            .iter()
            .fold(CurvePlot::log_log(h, "error"), |plot, &k| {
                plot.curve(self.names[k], self.curve(k))
            });
        sheet.figure(
            caption,
            slopes
                .iter()
                .fold(curves, |plot, &slope| plot.slope(slope))
                .draw(),
        )
    }
}
