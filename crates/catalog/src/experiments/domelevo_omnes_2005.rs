//! Domelevo and Omnes (2005): DDFV against P1 and TPFA, on almost arbitrary meshes.

use std::f64::consts::FRAC_PI_4;

use polyflux_analysis::Measure::{Energy, Gradient, L2};
use polyflux_analysis::{Errors, Spacing};
use polyflux_mesh::{Dual, Quality};
use polyflux_meshgen::patch;
use polyflux_plot::MeshPlot;
use polyflux_schemes::{Ddfv, P1, Tpfa};

use super::claim::Expected::{AtLeast, AtMost, Between, Near, Relative};
use super::comparison::{Comparison, Curves, FIRST_ORDER, SECOND_ORDER};
use super::families::Family;
use super::sheet::{Experiment, Sheet, Size, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::problem;

pub(super) const SOURCE: &str = "Domelevo and Omnes (2005)";

pub(super) const UNSTRUCTURED: Experiment = Experiment {
    name: "unstructured",
    title: "Unstructured triangles",
    source: SOURCE,
    description: "DDFV converges at order 1 in the gradient and 2 in the values. On a given mesh its gradient is \
        several times better than that of P1 finite elements: the paper has 8 to 10.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: unstructured,
};

pub(super) const HOMOTHETIC: Experiment = Experiment {
    name: "homothetic",
    title: "Homothetic refinement",
    source: SOURCE,
    description: "When triangles are cut into similar ones, nearly all diamonds are parallelograms. DDFV's gradient \
        then converges at order 1.5, while that of P1 stays at 1.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: homothetic,
};

pub(super) const FLAT: Experiment = Experiment {
    name: "flat",
    title: "Flat triangles",
    source: SOURCE,
    description: "The greatest angle tends to π as the mesh is refined. P1 and TPFA stall. DDFV converges, at order \
        0.5 in energy, 1.5 in the gradient and 2 in the values.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: flat,
};

pub(super) const CHESSBOARD: Experiment = Experiment {
    name: "chessboard",
    title: "A non-conforming chessboard",
    source: SOURCE,
    description: "Every other square is cut into 2ⁿ × 2ⁿ, so the hanging nodes on an edge grow without bound. The \
        diagonals of each diamond still meet at π/4 or more, and DDFV tends to orders 1 and 2.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: chessboard,
};

pub(super) const MULTISCALE: Experiment = Experiment {
    name: "multiscale",
    title: "A peak under a refined patch",
    source: SOURCE,
    description: "A narrow peak is covered by finer squares that do not match the coarse ones. Little is gained past \
        a ratio of 16. At that ratio the values converge at order 2, and the gradient's order falls towards 1.5.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: multiscale,
};

/// The paper's scheme.
pub(super) fn ddfv() -> Ddfv {
    Ddfv::default().dual(Dual::Direct)
}

/// The paper's three schemes on its smooth problem.
fn three_schemes(sheet: &mut Sheet<'_>, family: Family<2>, sizes: &[usize]) -> Result<Comparison> {
    let (ddfv, p1, tpfa) = (ddfv(), P1::default(), Tpfa::default());
    Comparison::run(
        sheet,
        &problem("smooth")?,
        family,
        sizes,
        &[sheet.pick(&ddfv), sheet.pick(&p1), sheet.pick(&tpfa)],
    )
}

fn unstructured(sheet: &mut Sheet<'_>) -> Result<()> {
    let mesh = Family::DELAUNAY.mesh(6)?;
    sheet.figure(
        "Delaunay triangles, with their dual cells",
        MeshPlot::new(&mesh).groups(false).dual(Dual::Direct).draw(),
    )?;
    sheet.draw(
        "u = x y eˣ cos πy, by DDFV",
        &sheet.solve(
            &ddfv(),
            &Family::DELAUNAY.mesh(24)?,
            problem("smooth")?.problem(),
        )?,
    )?;
    let acute = (
        Family::ACUTE,
        sheet.levels(&[2, 4, 8, 16, 32, 64, 128], 4, 5),
    );
    let delaunay = (
        Family::DELAUNAY,
        sheet.levels(&[12, 24, 48, 96, 192, 384], 3, 5),
    );
    for (family, sizes) in [acute, delaunay] {
        let comparison = three_schemes(sheet, family, sizes)?;
        comparison
            .order(sheet, "ddfv", Gradient, FIRST_ORDER)
            .order(sheet, "ddfv", Energy, FIRST_ORDER);
        comparison.order(sheet, "ddfv", L2, SECOND_ORDER);
        let gain = |n| {
            Some(
                comparison.at("p1", n)?.error(Gradient)?
                    / comparison.at("ddfv", n)?.error(Gradient)?,
            )
        };
        let claim = |n| format!("P1's `gradient` error over DDFV's, on {} {n}", family.name);
        let finest = sizes[sizes.len() - 1];
        sheet.claim(claim(finest), AtLeast(4.0), gain(finest));
        if sizes.contains(&32) {
            sheet.claim(claim(32), Near(7.8, 0.1), gain(32));
        }
        comparison.plot(sheet, &[Gradient, L2], &[1.0, 2.0])?;
    }
    Ok(())
}

fn homothetic(sheet: &mut Sheet<'_>) -> Result<()> {
    sheet.figure(
        "The mesh for n = 2, with its diamonds",
        MeshPlot::new(&Family::SUBDIVIDED.mesh(2)?)
            .diamonds(true)
            .draw(),
    )?;
    let comparison = three_schemes(
        sheet,
        Family::SUBDIVIDED,
        sheet.levels(&[2, 4, 8, 16, 32, 64], 3, 4),
    )?;
    comparison
        .order(sheet, "ddfv", Gradient, Near(1.5, 0.1))
        .order(sheet, "ddfv", Energy, Near(1.5, 0.1));
    comparison.order(sheet, "p1", Gradient, FIRST_ORDER);
    comparison
        .order(sheet, "ddfv", L2, SECOND_ORDER)
        .order(sheet, "p1", L2, SECOND_ORDER);
    comparison.plot(sheet, &[Gradient, L2], &[1.0, 1.5, 2.0])
}

fn flat(sheet: &mut Sheet<'_>) -> Result<()> {
    sheet.figure(
        "The mesh for n = 2",
        MeshPlot::new(&Family::FLAT.mesh(2)?).draw(),
    )?;
    let comparison = three_schemes(sheet, Family::FLAT, sheet.levels(&[2, 3, 4, 5, 6], 3, 4))?;
    comparison
        .order(sheet, "ddfv", Energy, Near(0.5, 0.15))
        .order(sheet, "ddfv", Gradient, Near(1.5, 0.1));
    comparison.order(sheet, "ddfv", L2, SECOND_ORDER);
    for scheme in ["p1", "tpfa"] {
        comparison
            .order(sheet, scheme, Gradient, Near(0.0, 0.15))
            .order(sheet, scheme, L2, Near(0.0, 0.15));
    }
    comparison.plot(sheet, &[Gradient, L2], &[1.5, 2.0])
}

fn chessboard(sheet: &mut Sheet<'_>) -> Result<()> {
    let (family, sizes, ddfv) = (
        Family::CHESSBOARD,
        sheet.levels(&[1, 2, 3, 4, 5], 4, 4),
        ddfv(),
    );
    sheet.figure("The mesh for n = 2", MeshPlot::new(&family.mesh(2)?).draw())?;
    let comparison = Comparison::run(
        sheet,
        &problem("smooth")?,
        family,
        sizes,
        &[sheet.pick(&ddfv)],
    )?;
    comparison.order(sheet, "ddfv", Energy, FIRST_ORDER).order(
        sheet,
        "ddfv",
        Gradient,
        FIRST_ORDER,
    );
    comparison.order(sheet, "ddfv", L2, SECOND_ORDER);
    let order = comparison.at("ddfv", 4).and_then(|run| run.order(Energy));
    sheet.claim(
        "ddfv: order of `energy` from n = 3 to 4",
        Near(0.88, 0.01),
        order,
    );
    let mut angles = Curves::new(["θ*"], family.spacing);
    for &n in sizes {
        let quality = Quality::of(&family.mesh(n)?);
        angles.push(n, quality.h(), [quality.theta_star().unwrap_or(f64::NAN)]);
    }
    angles.tabulate(
        sheet,
        "The least angle between the diagonals of a diamond, in radians",
        ["n", "h"],
    );
    let [least, _] = angles.range(|[angle]| angle / FRAC_PI_4);
    sheet.claim(
        "the least θ* of all the meshes, over π/4",
        Between(1.0 - 1e-9, 1.1),
        least,
    );
    comparison.plot(sheet, &[Energy, Gradient, L2], &[1.0, 2.0])
}

/// The ratio of the two sizes of squares, and the `gradient` error at n = 32.
const RATIOS: [(usize, f64); 6] = [
    (1, 7.71e-2),
    (2, 1.89e-2),
    (4, 4.71e-3),
    (8, 1.25e-3),
    (16, 5.17e-4),
    (32, 4.37e-4),
];

fn multiscale(sheet: &mut Sheet<'_>) -> Result<()> {
    let (peak, ddfv) = (problem("peak")?, ddfv());
    sheet.draw(
        "The solution for n = 16 and a ratio of 4",
        &sheet.solve(&ddfv, &patch(16, 4)?, peak.problem())?,
    )?;
    let sizes = sheet.levels(&[8, 16, 32, 64, 128], 2, 4);
    let comparison = Comparison::run(sheet, &peak, Family::PATCH, sizes, &[sheet.pick(&ddfv)])?;
    comparison
        .order(sheet, "ddfv", L2, SECOND_ORDER)
        .plot(sheet, &[Gradient, L2], &[1.5, 2.0])?;

    let (mut curves, mut errors) = (Curves::new(["gradient"], Spacing::Diameter), Vec::new());
    for &(ratio, expected) in sheet.levels(&RATIOS, 3, 6) {
        let solution = sheet.solve(&ddfv, &patch(32, ratio)?, peak.problem())?;
        let error = Errors::of(&solution, peak.known_solution()?)?.gradient();
        sheet.claim(
            format!("ddfv: `gradient` error at n = 32 and a ratio of {ratio}"),
            Relative(expected, 0.01),
            error,
        );
        curves.push(ratio, 1.0 / (16 * ratio) as f64, [error]);
        errors.push(error);
    }
    let caption = "The error at n = 32, as the patch alone is refined";
    curves.tabulate(sheet, caption, ["ratio", "side in the patch"]);
    curves.plot(
        sheet,
        caption,
        "side of a square in the patch",
        &[0],
        &[2.0],
    )?;
    if sheet.size == Size::Coarse {
        return Ok(());
    }
    sheet.claim(
        "ddfv: gain in `gradient` from a ratio of 16 to 32, where order 2 gives 4",
        AtMost(1.25),
        errors[4] / errors[5],
    );
    let order = |n| comparison.at("ddfv", n)?.order(Gradient);
    sheet.claim(
        "ddfv: order of `gradient` from n = 32 to 64",
        Near(1.63, 0.01),
        order(64),
    );
    let (before, last) = (sizes[sizes.len() - 2], sizes[sizes.len() - 1]);
    let share = order(last)
        .zip(order(before))
        .map(|(last, before)| (last - 1.5) / (before - 1.5));
    sheet.claim(
        "ddfv: that order's excess over 1.5 on the last mesh, over its excess on the one before",
        Between(0.0, 0.8),
        share,
    );
    Ok(())
}
