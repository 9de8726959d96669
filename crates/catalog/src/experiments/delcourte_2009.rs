//! Delcourte (2009): DDFV on the barycentric dual, at a re-entrant corner, on graded meshes.

use polyflux_analysis::Measure::Energy;
use polyflux_analysis::Spacing;
use polyflux_core::{Point, SchemeError};
use polyflux_mesh::{DiamondMesh, Dual, Quality};
use polyflux_plot::MeshPlot;
use polyflux_schemes::Ddfv;

use super::claim::Expected::{self, AtMost, Between, Exactly, Near};
use super::claim::Origin;
use super::comparison::{Comparison, Curves, FIRST_ORDER, FIRST_ORDER_OR_MORE, order};
use super::domelevo_omnes_2005::without_order;
use super::families::{ALPHA, Family};
use super::finite_element_form::{OTHER_DUAL, SOLVER_RESIDUAL, defects, solve_on_dual};
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::{NamedProblem, problem};

const SOURCE: &str = "Delcourte (2009)";

pub(super) const L_SHAPE: Experiment = Experiment {
    name: "l-shape",
    title: "Graded meshes at a re-entrant corner",
    source: SOURCE,
    description: "A singular solution holds DDFV, on the barycentric dual, to order 2/3 in energy, with Dirichlet or \
        flux data. Grading the mesh towards the corner, with α = 0.4, gives a little over 1. Grading only the three \
        triangles at the corner is enough.",
    wrong_inputs: &[WRONG_PROBLEM, NO_GRADING, DISTORTED_MESHES, OTHER_DUAL],
    run: l_shape,
};

pub(super) const L_SHAPE_SOURCE: Experiment = Experiment {
    name: "l-shape-source",
    title: "The corner with a source, on both dual meshes",
    source: SOURCE,
    description: "The paper's theorem is for a source and zero boundary data, but its tests have no source, and so \
        cannot tell its barycentric dual from the direct one. Here the singular solutions are cut off to fit the \
        theorem. Uniform meshes tend to order 2/3, and graded ones give at least 1 on either dual.",
    wrong_inputs: &[SWAPPED_MESHES],
    run: with_source,
};

const NO_GRADING: &str = "meshes that are not graded";
const SWAPPED_MESHES: &str = "graded meshes for uniform ones, and uniform for graded";
const DISTORTED_MESHES: &str = "Kershaw's meshes, in the check of the hypotheses";

/// The paper's scheme. Plain `ddfv` is that on the direct dual, as in the reference's rows.
const BARYCENTRIC: &str = "barycentric ddfv";

/// The exponent π/ω of the singularity, to within half the way to order ½.
const SINGULAR_ORDER: Expected = Near(2.0 / 3.0, 1.0 / 12.0);

/// Above 1, and within the tolerance of order 1. The cells at the corner have a size of
/// h^(1/(1 − α)), so their share of the error is of order (2/3)/(1 − α) = 10/9.
const A_LITTLE_OVER_ONE: Expected = Between(1.0, 1.15);

/// Runs the paper's scheme and, if asked, that on the direct dual.
fn compare(
    sheet: &mut Sheet<'_>,
    problem: &NamedProblem<2>,
    family: Family<2>,
    sizes: &[usize],
    with_direct: bool,
) -> Result<Comparison> {
    let barycentric = Ddfv::default().dual(Dual::Barycentric);
    let direct = Ddfv::default().dual(Dual::Direct);
    let mut schemes = vec![(BARYCENTRIC, sheet.pick(&barycentric).1)];
    schemes.extend(with_direct.then(|| sheet.pick(&direct)));
    Comparison::run(sheet, problem, family, sizes, &schemes)
}

/// A family or, on a wrong input, the meshes of another under its name.
fn unless(is_wrong: bool, family: Family<2>, mut other: Family<2>) -> Family<2> {
    other.name = family.name;
    if is_wrong { other } else { family }
}

/// A graded family, unless the sheet takes uniform meshes as a wrong input.
fn graded(sheet: &Sheet<'_>, family: Family<2>) -> Family<2> {
    unless(sheet.is_wrong(NO_GRADING), family, Family::L_SHAPE)
}

fn l_shape(sheet: &mut Sheet<'_>) -> Result<()> {
    let problems = [problem("corner-dirichlet")?, problem("corner-neumann")?];
    let mesh = Family::L_GRADED.mesh(16)?;
    let solution = sheet.solve(&Ddfv::default(), &mesh, problems[0].problem())?;
    sheet.draw("The solution with Dirichlet data", &solution)?;

    let all = [4, 8, 16, 32, 64, 128];
    let sizes = sheet.levels(&all, 3, 5);
    // The error on Delaunay meshes hangs on the few random cells at the corner, so its fit needs a long run.
    let long_run = sheet.levels(&all, 5, 5);
    let whole = graded(sheet, Family::L_GRADED);
    let corner = graded(sheet, Family::L_CORNER);
    // Figures 8, 11 and 13, then uniform meshes, which the paper does not try.
    for (family, sizes, expected, slope, origin) in [
        (
            Family::L_DELAUNAY,
            long_run,
            SINGULAR_ORDER,
            0.67,
            Origin::Paper,
        ),
        (whole, sizes, A_LITTLE_OVER_ONE, 1.0, Origin::Paper),
        (corner, sizes, FIRST_ORDER, 1.0, Origin::Paper),
        (Family::L_SHAPE, sizes, SINGULAR_ORDER, 0.67, Origin::Own),
    ] {
        sheet.figure(
            format!("The {} mesh for n = 8", family.name),
            MeshPlot::new(&family.mesh(8)?).groups(false).draw(),
        )?;
        let has_reference = [whole.name, Family::L_SHAPE.name].contains(&family.name);
        for problem in &problems {
            let comparison = compare(sheet, problem, family, sizes, has_reference)?;
            sheet.with_origin(origin, |sheet| {
                comparison.order(sheet, BARYCENTRIC, Energy, expected);
            });
            comparison.plot(sheet, &[Energy], &[slope])?;
        }
    }
    equations(sheet)?;
    hypotheses(sheet)
}

/// §2.7: the solution meets the paper's equations, with loads that are computed apart from the scheme.
fn equations(sheet: &mut Sheet<'_>) -> Result<()> {
    // Only a source tells the duals apart. That of `bubble` is a polynomial, so its integrals are exact.
    let solution = solve_on_dual(sheet, Dual::Barycentric, &Family::L_GRADED.mesh(8)?)?;
    sheet.claim(
        format!("{BARYCENTRIC}: relative residual of (12) and (13), on the dual cells of §2.2"),
        SOLVER_RESIDUAL,
        defects(&solution, Dual::Barycentric)?.map(|defects| defects.residual),
    );
    Ok(())
}

/// §4.2: the α-refined meshes meet the hypotheses of Theorem 3.2.
fn hypotheses(sheet: &mut Sheet<'_>) -> Result<()> {
    let family = match sheet.is_wrong(DISTORTED_MESHES) {
        true => Family::KERSHAW,
        false => graded(sheet, Family::L_GRADED),
    };
    let mut curves = Curves::new(["non-convex diamonds", "θ*", "ζ"], family.spacing);
    let mut constants = [f64::NAN; 2];
    for n in [4, 8, 16, 32] {
        let mesh = family.mesh(n)?;
        let quality = Quality::of(&mesh);
        let diamonds = DiamondMesh::new(&mesh).map_err(SchemeError::from)?;
        let zeta = diamonds.grading_constant(Point::origin(), ALPHA);
        let non_convex = quality.non_convex_diamonds().map(|count| count as f64);
        let values = [non_convex, quality.theta_star(), Some(zeta)];
        curves.push(n, mesh.h(), values.map(|value| value.unwrap_or(f64::NAN)));
        constants = [constants[1], zeta];
    }
    let caption = "The hypotheses of Theorem 3.2 on α-refined meshes";
    curves.tabulate(sheet, caption, ["n", "h"]);
    let [_, most] = curves.range(|[non_convex, ..]| non_convex);
    sheet.claim(
        "α-refined meshes: diamonds that are not convex",
        Exactly(0),
        most,
    );
    // A grading of ⅓, the strongest that is too weak, makes ζ grow by 2^(1/6) at each halving of h.
    // The threshold is halfway to that, in logarithm.
    sheet.claim(
        "α-refined meshes: growth of the constant ζ of (28) to (31), from n = 16 to 32",
        AtMost(2f64.powf(1.0 / 12.0)),
        constants[1] / constants[0],
    );
    Ok(())
}

fn with_source(sheet: &mut Sheet<'_>) -> Result<()> {
    let problems = [
        problem("corner-dirichlet-source")?,
        problem("corner-neumann-source")?,
    ];
    let mesh = Family::L_GRADED.mesh(3)?;
    let plot = MeshPlot::new(&mesh).groups(false).dual(Dual::Barycentric);
    sheet.figure("An α-refined mesh, with its barycentric dual", plot.draw())?;
    let mesh = Family::L_GRADED.mesh(16)?;
    let solution = sheet.solve(&Ddfv::default(), &mesh, problems[0].problem())?;
    sheet.draw("The solution that is zero on the boundary", &solution)?;

    // The smooth part of the error is of order 1.5. On coarser meshes it hides the corner's part, and
    // even uniform meshes would seem to be of order 1.
    let sizes = sheet.levels(&[16, 32, 64, 128], 3, 3);
    let is_swapped = sheet.is_wrong(SWAPPED_MESHES);
    let graded = unless(is_swapped, Family::L_GRADED, Family::L_SHAPE);
    let uniform = unless(is_swapped, Family::L_SHAPE, Family::L_GRADED);
    for problem in &problems {
        let comparison = compare(sheet, problem, graded, &sizes[1..], true)?;
        // Theorem 3.2.
        comparison.order(sheet, BARYCENTRIC, Energy, FIRST_ORDER_OR_MORE);
        sheet.with_origin(Origin::Own, |sheet| {
            comparison.order(sheet, "ddfv", Energy, FIRST_ORDER_OR_MORE);
        });
        comparison.plot(sheet, &[Energy], &[1.0])?;
        claim_singular_order(sheet, problem, uniform, sizes)?;
    }
    Ok(())
}

/// Claims the order of the corner's part of the error, for a solution with a large smooth part.
fn claim_singular_order(
    sheet: &mut Sheet<'_>,
    problem: &NamedProblem<2>,
    family: Family<2>,
    sizes: &[usize],
) -> Result<()> {
    let comparison = compare(sheet, problem, family, sizes, false)?;
    let point = |&n: &usize| {
        let run = comparison.at(BARYCENTRIC, n)?;
        Some((run.h(), run.error(Energy)?))
    };
    let curve: Option<Vec<_>> = sizes.iter().map(point).collect();
    sheet.with_origin(Origin::Own, |sheet| {
        sheet.claim(
            format!(
                "{BARYCENTRIC}, `{}` on uniform meshes: order of `energy`, once its part of order 1.5 is taken out",
                problem.name()
            ),
            SINGULAR_ORDER,
            curve.and_then(|curve| order(&without_order(1.5, &curve), Spacing::Diameter)),
        );
    });
    Ok(())
}
