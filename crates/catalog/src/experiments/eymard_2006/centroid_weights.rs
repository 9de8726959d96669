//! The paper's counterexample: centroids in place of the centres in A_{K,σ}.

use polyflux_analysis::Errors;
use polyflux_core::{Solution, solve};
use polyflux_mesh::{Cell, Mesh, MeshBuilder};
use polyflux_meshgen::MeshgenError;
use polyflux_plot::CurvePlot;
use polyflux_schemes::Gradient;

use super::SOURCE;
use crate::error::Result;
use crate::experiments::claim::Expected::{AtLeast, Relative};
use crate::experiments::claim::Origin;
use crate::experiments::families::Family;
use crate::experiments::reference::TOLERANCE;
use crate::experiments::sheet::{Experiment, Sheet};
use crate::problems::problem;

pub(in crate::experiments) const CENTROID_WEIGHTS: Experiment = Experiment {
    name: "centroid-weights",
    title: "The wrong point in the gradient",
    source: SOURCE,
    description: "With the centroid in place of the circumcentre in its weights, the discrete gradient is the mean of \
        the Raviart–Thomas one, and on triangles the scheme built on it goes wrong. Its gap from the right scheme is \
        extrapolated to h = 0. That leaves nothing of a gap that falls as a power of h, however small the power, and \
        all of one that has stalled. In case 1 (`bubble`) the gaps in u and ∇u both stall, as in the paper. In case 2 \
        (`rotating`) that in ∇u does, but that in u still falls on these meshes, so it is not judged.",
    wrong_inputs: &[SLOW_CLOSING],
    run: centroid_weights,
};

/// On [these](closing_squares) the gap closes, but only as h^¼. That must not pass for a stall.
const SLOW_CLOSING: &str = "meshes whose centres slowly approach the centroids";

/// Halfway between a gap that falls as a power of h, which leaves 0, and a constant one, which leaves 1.
const STALLED: f64 = 0.5;

/// The `l2` errors of the independent implementation for `bubble`, on the acute meshes of these n.
const REFERENCE: [(usize, f64); 2] = [(16, 1.41e-2), (32, 1.28e-2)];

const QUANTITIES: [&str; 2] = ["u", "∇u"];

/// The limit of a gap, as a share of the first of its last three values. Their squares are fitted with
/// g² + c h^p, by Aitken's formula; h must halve from each to the next.
///
/// A sum of two powers of h fits with some g > 0 too. Beside the last value that g can look like a stall,
/// so it is set against the first.
fn lasting_share(curve: &[(f64, f64)]) -> Option<f64> {
    let [a, b, c] = curve.last_chunk()?.map(|(_, gap)| gap * gap);
    let limit = c - (c - b).powi(2) / (c - 2.0 * b + a);
    Some((limit / a).max(0.0).sqrt())
}

/// The relative L² distances between the values of two solutions, and between their gradients.
fn gaps(right: &Solution<2>, wrong: &Solution<2>) -> [f64; 2] {
    let norm = |square: &dyn Fn(usize) -> f64| {
        let term = |cell: Cell<'_, 2>| cell.measure() * square(cell.index());
        right.mesh().cells().map(term).sum::<f64>().sqrt()
    };
    let [u, v] = [right, wrong].map(Solution::values);
    let [du, dv] = [right, wrong].map(Solution::gradients);
    [
        norm(&|k| (u[k] - v[k]).powi(2)) / norm(&|k| u[k].powi(2)),
        norm(&|k| (du[k] - dv[k]).norm_squared()) / norm(&|k| du[k].norm_squared()),
    ]
}

/// n × n squares whose centres are off their centroids by h^¼ / 4 of a side, one way and the other in turn.
fn closing_squares(n: usize) -> Result<Mesh<2>> {
    let squares = Family::<2>::CARTESIAN.mesh(n)?;
    let h = 1.0 / n as f64;
    let offset = h * h.powf(0.25) / 4.0;
    let shift = |x: f64| x + offset * (-1.0_f64).powi((x / h) as i32);
    let mut builder = MeshBuilder::new(squares.points().iter().copied());
    for cell in squares.cells() {
        let corners: Vec<_> = cell.vertices().map(|v| v.index() as u32).collect();
        builder.polygon(&corners);
    }
    builder.centres(squares.cells().map(|cell| cell.centroid().map(shift)));
    Ok(builder.build().map_err(MeshgenError::from)?)
}

fn centroid_weights(sheet: &mut Sheet<'_>) -> Result<()> {
    one_case(sheet, "bubble", 1.0, &QUANTITIES)?;
    // The paper gives no α for case 2, so it has that of case 1 and the greatest that is allowed.
    // With either, the gap in u still falls on these meshes: it is shown, and not judged.
    one_case(sheet, "rotating", 1.0, &["∇u"])?;
    one_case(sheet, "rotating", 9.8, &["∇u"])
}

fn one_case(sheet: &mut Sheet<'_>, name: &str, alpha: f64, judged: &[&str]) -> Result<()> {
    let subject = format!("`{name}` with α = {alpha}");
    let named = problem(name)?;
    let scheme = Gradient::default().alpha(alpha);
    let mut curves = [Vec::new(), Vec::new()];
    let mut rows = Vec::new();
    for &n in sheet.levels(&[8, 16, 32, 64], 3, 3) {
        let mesh = match sheet.is_wrong(SLOW_CLOSING) {
            true => closing_squares(2 * n)?,
            false => Family::ACUTE.mesh(n)?,
        };
        let right = sheet.solve(&scheme, &mesh, named.problem())?;
        let wrong = solve(&scheme.centroid_weights(true), &mesh, named.problem())?;
        let gaps = gaps(&right, &wrong);
        for (curve, gap) in curves.iter_mut().zip(gaps) {
            curve.push((1.0 / n as f64, gap));
        }
        let exact = named.known_solution()?;
        let errors = [Errors::of(&right, exact)?, Errors::of(&wrong, exact)?].map(|e| e.l2());
        let mut row = vec![n.to_string()];
        row.extend(errors.iter().chain(&gaps).map(|x| format!("{x:.3e}")));
        rows.push(row);
        let reference = REFERENCE.iter().find(|row| (name, n) == ("bubble", row.0));
        if let Some(&(_, expected)) = reference {
            let claim = format!("centroids, {subject}: `l2` error on acute {n}");
            sheet.with_origin(Origin::Reference, |sheet| {
                sheet.claim(claim, Relative(expected, TOLERANCE), errors[1]);
            });
        }
    }
    let mut plot = CurvePlot::log_log("1/n", "relative gap");
    for (quantity, curve) in QUANTITIES.into_iter().zip(curves) {
        if judged.contains(&quantity) {
            let claim =
                format!("centroids, {subject}: share of the gap in {quantity} left at h = 0");
            sheet.claim(claim, AtLeast(STALLED), lasting_share(&curve));
        }
        plot = plot.curve(quantity, curve);
    }
    let columns = [
        "n",
        "l2, circumcentres",
        "l2, centroids",
        "gap in u",
        "gap in ∇u",
    ];
    let caption = format!("The two choices of weights, for {subject} on acute meshes");
    sheet.table(&caption, &columns, rows);
    sheet.figure(caption, plot.slope(1.0).draw())
}
