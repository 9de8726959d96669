//! Eymard, Gallouët and Herbin (2001): two-point fluxes, and a gradient in H(div).

use polyflux_analysis::Measure::{Energy, L2};
use polyflux_analysis::{Errors, Exact, FullNorms, HdivFlux};
use polyflux_core::{Solution, solve};
use polyflux_mesh::Quality;
use polyflux_plot::MeshPlot;
use polyflux_schemes::Tpfa;

use super::claim::Expected::{self, Near};
use super::claim::Origin;
use super::comparison::{Comparison, Curves, FIRST_ORDER, FIRST_ORDER_OR_MORE, SECOND_ORDER};
use super::families::Family;
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::problem;

const SOURCE: &str = "Eymard, Gallouët and Herbin (2001)";

/// The orders 2/3 and 4/3 are 1/6 from the nearest that could be taken for them, ½ and 3/2. This is half way.
const CORNER_TOLERANCE: f64 = 1.0 / 12.0;

pub(super) const SINE: Experiment = Experiment {
    name: "sine",
    title: "A gradient from two-point fluxes",
    source: SOURCE,
    description: "TPFA solves for sin πx sin πy on triangles that are cut into similar ones. The cell values and the \
        Raviart–Thomas gradient converge at order 1 in L², and the values at the circumcentres at order 2.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: |sheet| {
        let sizes = sheet.levels(&[2, 4, 8, 16, 32, 64], 3, 4);
        let orders = [FIRST_ORDER, FIRST_ORDER, SECOND_ORDER];
        let comparison = hdiv_gradient(
            sheet,
            "sine",
            Family::SUBDIVIDED,
            sizes,
            orders,
            &[1.0, 2.0],
        )?;
        // Theorem 2, (32).
        comparison.order(sheet, "tpfa", Energy, FIRST_ORDER_OR_MORE);
        Ok(())
    },
};

pub(super) const CORNER: Experiment = Experiment {
    name: "corner",
    title: "Two-point fluxes at a re-entrant corner",
    source: SOURCE,
    description: "The solution r^(2/3) sin(2θ/3) is not in H². The cell values keep order 1 in L², while the \
        Raviart–Thomas gradient falls to 2/3, and the values at the circumcentres to 4/3.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: |sheet| {
        let sizes = sheet.levels(&[4, 8, 16, 32, 64], 2, 4);
        let orders = [
            FIRST_ORDER,
            Near(2.0 / 3.0, CORNER_TOLERANCE),
            Near(4.0 / 3.0, CORNER_TOLERANCE),
        ];
        hdiv_gradient(
            sheet,
            "corner-unit",
            Family::SUBDIVIDED_L,
            sizes,
            orders,
            &[0.67, 1.0, 1.33],
        )?;
        Ok(())
    },
};

pub(super) const VORONOI: Experiment = Experiment {
    name: "voronoi",
    title: "The H(div) gradient on Voronoi cells",
    source: SOURCE,
    description: "Voronoi cells are admissible with their sites as centres, in any dimension. On random sites after two \
        Lloyd steps, in 2D and 3D, the H(div) gradient in L² and the values in the discrete H¹ norm converge at order 1 \
        or more, as Theorem 2 says. The paper tests no such mesh. The values at the sites reach order 2, which it does not prove.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: voronoi,
};

/// `orders` are those of the cell values in L², of the H(div) gradient, and of `l2`.
fn hdiv_gradient(
    sheet: &mut Sheet<'_>,
    name: &str,
    family: Family<2>,
    sizes: &[usize],
    orders: [Expected; 3],
    slopes: &[f64],
) -> Result<Comparison> {
    let named = problem(name)?;
    let exact = named.known_solution()?;
    let tpfa = Tpfa::default();
    let comparison = Comparison::run(sheet, &named, family, sizes, &[sheet.pick(&tpfa)])?;
    let mut curves = Curves::new(["‖u − u_K‖", "‖∇u − G‖", "l2"], family.spacing);
    for &n in sizes {
        let solution = sheet.solve(&tpfa, &family.mesh(n)?, named.problem())?;
        let l2 = comparison
            .at("tpfa", n)
            .and_then(|run| run.error(L2))
            .unwrap_or(f64::NAN);
        let errors = [
            FullNorms::of(&solution, exact)?.cell_error(),
            HdivFlux::of(&solution)?.gradient_error(exact)?,
            l2,
        ];
        curves.push(n, solution.mesh().h(), errors);
        if n == 4 {
            sheet.draw("The solution for n = 4", &solution)?;
        }
    }
    let subject = format!("tpfa, `{name}` on {} meshes", family.name);
    orders
        .into_iter()
        .enumerate()
        .for_each(|(column, order)| curves.order(sheet, &subject, column, order));
    curves.tabulate(
        sheet,
        "L² errors of the cell values u_K and of the H(div) gradient G",
        ["n", "h"],
    );
    curves.plot(
        sheet,
        "The cell values, the H(div) gradient G, and the values at the centres",
        "h",
        &[0, 1, 2],
        slopes,
    )?;
    Ok(comparison)
}

fn voronoi(sheet: &mut Sheet<'_>) -> Result<()> {
    let tpfa = Tpfa::default();
    sheet.figure(
        "Voronoi cells, n = 16",
        MeshPlot::new(&Family::<2>::VORONOI.mesh(16)?).draw(),
    )?;

    let sine = problem("sine")?;
    let mut curves = Curves::new(VORONOI_COLUMNS, Family::<2>::VORONOI.spacing);
    for &n in sheet.levels(&[8, 16, 32, 64, 128, 256], 3, 5) {
        let solution = sheet.solve(&tpfa, &Family::VORONOI.mesh(n)?, sine.problem())?;
        measure_voronoi(&mut curves, n, &solution, sine.known_solution()?)?;
    }
    judge_voronoi(sheet, "`sine` on voronoi meshes", &curves)?;

    let sine = problem::<3>("sine")?;
    let mut curves = Curves::new(VORONOI_COLUMNS, Family::<3>::VORONOI.spacing);
    for &n in sheet.levels(&[4, 6, 9, 14, 21, 32], 4, 5) {
        let mesh = Family::VORONOI.mesh(n)?;
        let solution = solve(&tpfa, &mesh, &sheet.problem(sine.problem()))?;
        measure_voronoi(&mut curves, n, &solution, sine.known_solution()?)?;
    }
    judge_voronoi(sheet, "`sine` on voronoi meshes in 3D", &curves)
}

/// The last is the least d_{K,σ} / diam K, which Theorem 2 needs to stay away from zero.
const VORONOI_COLUMNS: [&str; 4] = ["‖∇u − G‖", "`energy`", "`l2`", "ζ"];

fn measure_voronoi<const D: usize>(
    curves: &mut Curves<4>,
    n: usize,
    solution: &Solution<D>,
    exact: &Exact<D>,
) -> Result<()> {
    let mesh = solution.mesh();
    let errors = Errors::of(solution, exact)?;
    let row = [
        HdivFlux::of(solution)?.gradient_error(exact)?,
        errors.energy().unwrap_or(f64::NAN),
        errors.l2(),
        Quality::of(mesh).two_point_regularity(),
    ];
    curves.push(n, Family::<D>::VORONOI.spacing.of(mesh), row);
    Ok(())
}

fn judge_voronoi(sheet: &mut Sheet<'_>, subject: &str, curves: &Curves<4>) -> Result<()> {
    let claimant = format!("tpfa, {subject}");
    // Theorem 2, (34) and (32).
    curves.order(sheet, &claimant, 0, FIRST_ORDER_OR_MORE);
    curves.order(sheet, &claimant, 1, FIRST_ORDER_OR_MORE);
    sheet.with_origin(Origin::Own, |sheet| {
        curves.order(sheet, &claimant, 2, SECOND_ORDER)
    });
    let caption = format!(
        "The L² error of the H(div) gradient G, and relative errors at the sites, for {subject}"
    );
    curves.tabulate(sheet, &caption, ["n", "h"]);
    curves.plot(sheet, &caption, "h", &[0, 1, 2], &[1.0, 2.0])
}
