//! Eymard, Gallouët and Herbin (2001): two-point fluxes, and a gradient in H(div).

use polyflux_analysis::Measure::{Gradient, L2};
use polyflux_analysis::{FullNorms, HdivFlux};
use polyflux_plot::MeshPlot;
use polyflux_schemes::Tpfa;

use super::claim::Expected::{self, Near};
use super::comparison::{Comparison, Curves, FIRST_ORDER, FIRST_ORDER_OR_MORE, SECOND_ORDER};
use super::families::Family;
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::problem;

const SOURCE: &str = "Eymard, Gallouët and Herbin (2001)";

pub(super) const SINE: Experiment = Experiment {
    name: "sine",
    title: "A gradient from two-point fluxes",
    source: SOURCE,
    description: "TPFA solves for sin πx sin πy on triangles that are cut into similar ones. The cell values and the \
        Raviart–Thomas gradient converge at order 1 in L², and the values at the circumcentres at order 2.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: |sheet| {
        let sizes = sheet.levels(&[2, 4, 8, 16, 32, 64], 3, 4);
        hdiv_gradient(
            sheet,
            "sine",
            Family::SUBDIVIDED,
            sizes,
            [FIRST_ORDER, FIRST_ORDER, SECOND_ORDER],
            &[1.0, 2.0],
        )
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
        let orders = [FIRST_ORDER, Near(2.0 / 3.0, 0.05), Near(4.0 / 3.0, 0.08)];
        hdiv_gradient(
            sheet,
            "corner-unit",
            Family::SUBDIVIDED_L,
            sizes,
            orders,
            &[0.67, 1.0, 1.33],
        )
    },
};

pub(super) const VORONOI: Experiment = Experiment {
    name: "voronoi",
    title: "Two-point fluxes on Voronoi cells",
    source: SOURCE,
    description: "Voronoi cells are admissible with their sites as centres, in any dimension. On random sites after two \
        Lloyd steps, the gradient converges at order 1 or more. The theory promises the values as much, and they reach 2.",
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
) -> Result<()> {
    let (named, tpfa) = (problem(name)?, Tpfa::default());
    let comparison = Comparison::run(sheet, &named, family, sizes, &[sheet.pick(&tpfa)])?;
    let mut curves = Curves::new(["‖u − u_K‖", "‖∇u − G‖", "l2"], family.spacing);
    for &n in sizes {
        let (solution, exact) = (
            sheet.solve(&tpfa, &family.mesh(n)?, named.problem())?,
            named.known_solution()?,
        );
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
    )
}

fn voronoi(sheet: &mut Sheet<'_>) -> Result<()> {
    let tpfa = Tpfa::default();
    sheet.figure(
        "Voronoi cells, n = 16",
        MeshPlot::new(&Family::<2>::VORONOI.mesh(16)?).draw(),
    )?;
    let sizes = sheet.levels(&[8, 16, 32, 64, 128, 256], 3, 5);
    let plane = Comparison::run(
        sheet,
        &problem("sine")?,
        Family::VORONOI,
        sizes,
        &[sheet.pick(&tpfa)],
    )?;
    let sizes = sheet.levels(&[4, 6, 9, 14, 21, 32], 4, 5);
    let space = Comparison::run::<3>(
        sheet,
        &problem("sine")?,
        Family::VORONOI,
        sizes,
        &[("tpfa", &tpfa)],
    )?;
    for comparison in [plane, space] {
        comparison.order(sheet, "tpfa", L2, SECOND_ORDER).order(
            sheet,
            "tpfa",
            Gradient,
            FIRST_ORDER_OR_MORE,
        );
        comparison.plot(sheet, &[L2, Gradient], &[1.0, 2.0])?;
    }
    Ok(())
}
