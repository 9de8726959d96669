//! The two families with hanging nodes: the chessboard and the refined patch (Figures 24 to 30).

use polyflux_analysis::Measure::{Energy, Gradient, L2};
use polyflux_analysis::{Errors, Spacing};
use polyflux_mesh::Quality;
use polyflux_meshgen::patch;
use polyflux_plot::MeshPlot;
use polyflux_schemes::Tpfa;

use super::contest::{Contest, Norm};
use super::{ORDER_ONE_AND_A_HALF, ddfv, without_order};
use crate::error::Result;
use crate::experiments::claim::Expected::{AtLeast, AtMost, Relative};
use crate::experiments::claim::Origin;
use crate::experiments::comparison::{Comparison, Curves, FIRST_ORDER, SECOND_ORDER, order};
use crate::experiments::families::Family;
use crate::experiments::reference;
use crate::experiments::sheet::Sheet;
use crate::problems::{NamedProblem, peak_on_cosine, problem};

pub(super) const FLAT_MESHES: &str = "flat triangles in the place of the chessboard";
pub(super) const PEAK_ALONE: &str = "the peak without the cosine";
pub(super) const COSINE_ALONE: &str = "the cosine without the peak";

/// Far above the round-off in an angle, and far below its change from one mesh to the next.
const ANGLE_TOLERANCE: f64 = 1e-9;

/// Halving a size changes the error by a factor of 4 at most, the order being 2 at most, and by 1 if
/// that size does not matter. The factor that is halfway in logarithm tells a large change from a small one.
const LARGE_CHANGE: f64 = 2.0;

/// The ratio of the two sizes of squares, and the reference's `gradient` error at n = 32.
const PATCH_SWEEP: [(usize, f64); 6] = [
    (1, 7.71e-2),
    (2, 1.89e-2),
    (4, 4.71e-3),
    (8, 1.25e-3),
    (16, 5.17e-4),
    (32, 4.37e-4),
];

pub(super) fn chessboard(sheet: &mut Sheet<'_>) -> Result<()> {
    let family = match sheet.is_wrong(FLAT_MESHES) {
        true => Family::FLAT,
        false => Family::CHESSBOARD,
    };
    let sizes = sheet.levels(&[1, 2, 3, 4, 5], 4, 4);
    sheet.figure("The mesh for n = 2", MeshPlot::new(&family.mesh(2)?).draw())?;
    let ddfv = ddfv();
    let schemes = [sheet.pick(&ddfv)];
    let comparison = Comparison::run(sheet, &problem("smooth")?, family, sizes, &schemes)?;
    comparison.order(sheet, "ddfv", Energy, FIRST_ORDER);
    comparison.order(sheet, "ddfv", Gradient, FIRST_ORDER);
    comparison.order(sheet, "ddfv", L2, SECOND_ORDER);

    // The least angle is between a large square and a small one at the end of its side. With m small
    // squares to that side, their centres are m + 1 half-squares apart across it and m − 1 along it.
    let mut angles = Curves::new(["θ*", "atan((2ⁿ + 1)/(2ⁿ − 1))"], family.spacing);
    for &n in sizes {
        let quality = Quality::of(&family.mesh(n)?);
        let m = f64::from(1 << n);
        let least = quality.theta_star().unwrap_or(f64::NAN);
        angles.push(n, quality.h(), [least, (m + 1.0).atan2(m - 1.0)]);
    }
    let caption = "The least angle between the diagonals of a diamond, in radians";
    angles.tabulate(sheet, caption, ["n", "h"]);
    let [_, departure] = angles.range(|[found, known]| (found - known).abs());
    // Remark 5.8.
    sheet.claim(
        "θ* falls to π/4: its greatest departure from atan((2ⁿ + 1)/(2ⁿ − 1))",
        AtMost(ANGLE_TOLERANCE),
        departure,
    );
    comparison.plot(sheet, &[Energy, Gradient, L2], &[1.0, 2.0])
}

pub(super) fn multiscale(sheet: &mut Sheet<'_>) -> Result<()> {
    let peak = peak_on_cosine(!sheet.is_wrong(COSINE_ALONE), !sheet.is_wrong(PEAK_ALONE))?;
    let solution = sheet.solve(&ddfv(), &patch(16, 4)?, peak.problem())?;
    sheet.draw("The solution for n = 16 and a ratio of 4", &solution)?;
    refine_the_patch(sheet, &peak)?;
    coarsen_the_rest(sheet, &peak)?;
    refine_both(sheet, &peak)
}

/// DDFV's sampled gradient error on n × n squares, with those of the patch cut into `ratio`².
fn error(sheet: &Sheet<'_>, peak: &NamedProblem<2>, n: usize, ratio: usize) -> Result<f64> {
    let solution = sheet.solve(&ddfv(), &patch(n, ratio)?, peak.problem())?;
    Ok(Errors::of(&solution, peak.known_solution()?)?.gradient())
}

/// The first sweep of Figure 28: the coarse squares keep a side of 1/16.
fn refine_the_patch(sheet: &mut Sheet<'_>, peak: &NamedProblem<2>) -> Result<()> {
    let mut curves = Curves::new(["sampled gradient"], Spacing::Diameter);
    let mut errors = [0.0; PATCH_SWEEP.len()];
    for (slot, (ratio, expected)) in errors.iter_mut().zip(PATCH_SWEEP) {
        let error = error(sheet, peak, 32, ratio)?;
        sheet.with_origin(Origin::Reference, |sheet| {
            sheet.claim(
                format!("ddfv: sampled `gradient` at n = 32 and a ratio of {ratio}"),
                Relative(expected, reference::TOLERANCE),
                error,
            );
        });
        curves.push(ratio, 1.0 / (16 * ratio) as f64, [error]);
        *slot = error;
    }
    let [.., at_8, at_16, at_32] = errors;
    let claim =
        |step| format!("ddfv, patch refined: gain in sampled `gradient` from a ratio of {step}");
    sheet.claim(claim("8 to 16"), AtLeast(LARGE_CHANGE), at_8 / at_16);
    sheet.claim(claim("16 to 32"), AtMost(LARGE_CHANGE), at_16 / at_32);
    let caption = "The error as the patch is refined, with coarse squares of side 1/16";
    curves.tabulate(sheet, caption, ["ratio", "side in the patch"]);
    curves.plot(sheet, caption, "side in the patch", &[0], &[2.0])
}

/// The second sweep of Figure 28: the squares of the patch keep a side of 1/256.
fn coarsen_the_rest(sheet: &mut Sheet<'_>, peak: &NamedProblem<2>) -> Result<()> {
    let mut curves = Curves::new(["sampled gradient"], Spacing::Diameter);
    let mut errors = Vec::new();
    for &ratio in sheet.levels(&[64, 32, 16, 8, 4, 2, 1], 4, 5) {
        let error = error(sheet, peak, 512 / ratio, ratio)?;
        curves.push(ratio, ratio as f64 / 256.0, [error]);
        errors.push(error);
    }
    let [at_32, at_16, at_8] = [errors[1], errors[2], errors[3]];
    let claim = |step| {
        format!("ddfv, the rest coarsened: loss in sampled `gradient` from a ratio of {step}")
    };
    sheet.claim(claim("8 to 16"), AtMost(LARGE_CHANGE), at_16 / at_8);
    sheet.claim(claim("16 to 32"), AtLeast(LARGE_CHANGE), at_32 / at_16);
    let caption = "The error as the rest is coarsened, with squares of side 1/256 in the patch";
    curves.tabulate(sheet, caption, ["ratio", "side outside the patch"]);
    curves.plot(sheet, caption, "side outside the patch", &[0], &[1.5])
}

/// Figures 29 and 30, at a ratio of 16.
///
/// The paper recalls that two-point fluxes have order ½ here. They are shown but not judged, as
/// these meshes are too coarse for that order.
fn refine_both(sheet: &mut Sheet<'_>, peak: &NamedProblem<2>) -> Result<()> {
    let ddfv = ddfv();
    let tpfa = Tpfa::default().allow_inconsistent(true);
    let schemes = [sheet.pick(&ddfv), sheet.pick(&tpfa)];
    let sizes = sheet.levels(&[8, 16, 32, 64, 128], 3, 4);
    let contest = Contest::run(sheet, peak, Family::PATCH, sizes, &schemes)?;
    contest.order(sheet, "ddfv", Norm::L2, SECOND_ORDER);
    // The diamonds that are parallelograms give the part of order 2.
    let curve = contest.curve("ddfv", Norm::SAMPLED_GRADIENT);
    sheet.claim(
        "ddfv: order of the sampled `gradient`, once its part of order 2 is taken out",
        ORDER_ONE_AND_A_HALF,
        curve.and_then(|curve| order(&without_order(2.0, &curve), Spacing::Diameter)),
    );
    contest.draw(sheet, contest.gradient_plot(&["ddfv", "tpfa"]), &[1.0, 1.5])?;
    contest.comparison.plot(sheet, &[Energy, L2], &[0.5, 2.0])
}
