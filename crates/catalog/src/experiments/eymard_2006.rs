//! Eymard, Gallouët and Herbin (2006): the gradient scheme.

use polyflux_analysis::{Errors, Measure};
use polyflux_core::Driver;
use polyflux_plot::CurvePlot;
use polyflux_schemes::Gradient;

use super::claim::Expected::{AtMost, Exactly, Near, Relative};
use super::claim::number;
use super::comparison::{Comparison, FIRST_ORDER_OR_MORE, SECOND_ORDER};
use super::domelevo_omnes_2005::ddfv;
use super::families::Family;
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::{NamedProblem, problem};

pub(super) const SOURCE: &str = "Eymard, Gallouët and Herbin (2006)";

pub(super) const ANISOTROPIC: Experiment = Experiment {
    name: "anisotropic",
    title: "Full tensors with cell values alone",
    source: SOURCE,
    description: "The gradient scheme solves with a constant tensor and with a rotating one, on squares and on acute \
        triangles. Its values converge at order 2 and its gradient at order 1 or more, with stencils of 13 and 10 cells.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: anisotropic,
};

pub(super) const ALPHA_SWEEP: Experiment = Experiment {
    name: "alpha-sweep",
    title: "The best α",
    source: SOURCE,
    description: "The error of the gradient scheme depends on α, but the best α does not move with the mesh. It lies \
        beyond the least eigenvalue of Λ, which is 1 here, and up to which convergence is proved. On triangles \
        the gradient error hardly feels α, so its least point wanders, but one α is as good as the best on every mesh.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: alpha_sweep,
};

pub(super) const CENTROID_WEIGHTS: Experiment = Experiment {
    name: "centroid-weights",
    title: "The wrong point in the gradient",
    source: SOURCE,
    description: "With the centroid in place of the circumcentre in its weights, the discrete gradient is the mean of \
        the Raviart–Thomas one. The scheme built on it does not converge on triangles.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: centroid_weights,
};

fn anisotropic(sheet: &mut Sheet<'_>) -> Result<()> {
    let squares = (
        Family::CARTESIAN,
        sheet.levels(&[10, 20, 40, 80, 160], 3, 4),
        13,
    );
    let triangles = (
        Family::ACUTE,
        sheet.levels(&[2, 4, 8, 16, 32, 64], 4, 5),
        10,
    );
    for (name, alpha) in [("bubble", 1.0), ("rotating", 9.8)] {
        let (named, gradient, ddfv) = (problem(name)?, Gradient::default().alpha(alpha), ddfv());
        sheet.draw(
            &format!("The solution of `{name}`"),
            &sheet.solve(&gradient, &Family::ACUTE.mesh(8)?, named.problem())?,
        )?;
        for (family, sizes, stencil) in [squares, triangles] {
            let comparison = Comparison::run(
                sheet,
                &named,
                family,
                sizes,
                &[sheet.pick(&gradient), sheet.pick(&ddfv)],
            )?;
            comparison
                .order(sheet, "gradient", Measure::L2, SECOND_ORDER)
                .order(sheet, "gradient", Measure::Gradient, FIRST_ORDER_OR_MORE);
            comparison.plot(sheet, &[Measure::Gradient, Measure::L2], &[1.0, 2.0])?;
            let system = Driver::new().assemble(
                sheet.pick(&gradient).1,
                &family.mesh(sizes[1])?,
                named.problem(),
            )?;
            let widest = system
                .matrix()
                .row_iter()
                .map(|row| row.nnz() as f64)
                .reduce(f64::max);
            sheet.claim(
                format!(
                    "gradient, `{name}` on {} meshes: cells in the widest stencil",
                    family.name
                ),
                Exactly(stencil),
                widest,
            );
        }
    }
    Ok(())
}

/// The errors against α, for α from ¼ to 8 in steps of 12%.
fn sweep(bubble: &NamedProblem<2>, family: Family<2>, n: usize) -> Result<[Vec<(f64, f64)>; 2]> {
    let (mesh, mut curves) = (family.mesh(n)?, [Vec::new(), Vec::new()]);
    for alpha in (-12..=18).map(|step| (f64::from(step) / 6.0).exp2()) {
        let solution =
            polyflux_core::solve(&Gradient::default().alpha(alpha), &mesh, bubble.problem())?;
        let errors = Errors::of(&solution, bubble.known_solution()?)?;
        curves[0].push((alpha, errors.l2()));
        curves[1].push((alpha, errors.gradient()));
    }
    Ok(curves)
}

fn lowest(curve: &[(f64, f64)]) -> Option<usize> {
    (0..curve.len()).min_by(|&i, &j| curve[i].1.total_cmp(&curve[j].1))
}

/// What it costs, at worst, to keep the best α of the first curve: an error over the least of its own curve.
fn regret(curves: &[&[(f64, f64)]]) -> Option<f64> {
    let kept = lowest(curves.first()?)?;
    curves.iter().try_fold(1.0, |worst: f64, curve| {
        Some(worst.max(curve[kept].1 / curve[lowest(curve)?].1))
    })
}

/// Where a curve is least, by a parabola in ln α through the squares about its least point; `None` at an end.
fn best(curve: &[(f64, f64)]) -> Option<f64> {
    let least = lowest(curve)?;
    let (before, at, after) = (
        curve[least.checked_sub(1)?],
        curve[least],
        *curve.get(least + 1)?,
    );
    let [a, b, c] = [before, at, after].map(|point| point.1.powi(2));
    Some(at.0 * (after.0 / at.0).powf((a - c) / (2.0 * (a - 2.0 * b + c))))
}

fn alpha_sweep(sheet: &mut Sheet<'_>) -> Result<()> {
    let (bubble, mut rows) = (problem("bubble")?, Vec::new());
    let squares = (
        Family::CARTESIAN,
        sheet.levels(&[10, 20, 40, 80], 2, 3),
        [Some(2.0), Some(1.5)],
    );
    let triangles = (
        Family::ACUTE,
        sheet.levels(&[4, 8, 16, 32], 2, 3),
        [None, None],
    );
    for (family, sizes, optima) in [squares, triangles] {
        let sweeps = sizes
            .iter()
            .map(|&n| sweep(&bubble, family, n))
            .collect::<Result<Vec<_>>>()?;
        for (n, curves) in sizes.iter().zip(&sweeps) {
            let bests = curves
                .iter()
                .map(|curve| number(best(curve).unwrap_or(f64::NAN), 3));
            rows.push(
                [family.name.into(), n.to_string()]
                    .into_iter()
                    .chain(bests)
                    .collect(),
            );
        }
        for (k, measure) in [Measure::L2, Measure::Gradient].into_iter().enumerate() {
            let subject = format!(
                "gradient on {} meshes: the best α for `{measure}`",
                family.name
            );
            let bests: Vec<f64> = sweeps
                .iter()
                .map(|curves| best(&curves[k]))
                .collect::<Option<_>>()
                .unwrap_or_default();
            let [least, most] = [f64::min, f64::max].map(|pick| bests.iter().copied().reduce(pick));
            if (family.name, measure) == (Family::ACUTE.name, Measure::Gradient) {
                let curves: Vec<_> = sweeps.iter().map(|curves| &curves[k][..]).collect();
                sheet.claim(
                    format!("{subject} on the coarsest: its error over the least, at worst"),
                    AtMost(1.005),
                    regret(&curves),
                );
            } else {
                sheet.claim(
                    format!("{subject}, greatest over least"),
                    AtMost(1.2),
                    most.zip(least).map(|(most, least)| most / least),
                );
            }
            if let Some(optimum) = optima[k] {
                sheet.claim(
                    format!("{subject}, on the finest"),
                    Relative(optimum, 0.15),
                    bests.last().copied(),
                );
            }
            let plot = CurvePlot::log_log("α", format!("{measure} error"));
            let plot = sizes.iter().zip(&sweeps).fold(plot, |plot, (n, curves)| {
                plot.curve(format!("n = {n}"), curves[k].clone())
            });
            sheet.figure(
                format!("The `{measure}` error against α, on {} meshes", family.name),
                plot.draw(),
            )?;
        }
    }
    sheet.table(
        "The best α for `bubble`",
        &["mesh", "n", "for l2", "for gradient"],
        rows,
    );
    Ok(())
}

fn centroid_weights(sheet: &mut Sheet<'_>) -> Result<()> {
    let (right, sizes) = (
        Gradient::default().alpha(1.0),
        sheet.levels(&[4, 8, 16, 32, 64], 4, 4),
    );
    let wrong = right.centroid_weights(true);
    let schemes = [
        ("circumcentres", sheet.pick(&right).1),
        ("centroids", &wrong),
    ];
    let comparison = Comparison::run(sheet, &problem("bubble")?, Family::ACUTE, sizes, &schemes)?;
    comparison
        .order(sheet, "circumcentres", Measure::L2, SECOND_ORDER)
        .order(sheet, "centroids", Measure::L2, Near(0.0, 0.2));
    for (n, expected) in [(16, 1.41e-2), (32, 1.28e-2)] {
        let error = comparison
            .at("centroids", n)
            .and_then(|run| run.error(Measure::L2));
        sheet.claim(
            format!("centroids: `l2` error on acute {n}"),
            Relative(expected, 0.01),
            error,
        );
    }
    comparison.plot(sheet, &[Measure::L2], &[2.0])
}
