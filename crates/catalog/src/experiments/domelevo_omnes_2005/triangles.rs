//! The three families of triangles: unstructured, subdivided and flat (Figures 13 to 23).

use polyflux_analysis::Measure;
use polyflux_mesh::{Cell, Dual, Mesh};
use polyflux_plot::MeshPlot;

use super::contest::{Contest, Norm};
use super::{HALF_ORDER, ORDER_ONE_AND_A_HALF, ddfv, roughly};
use crate::error::Result;
use crate::experiments::claim::Expected::{AtLeast, AtMost, Between, Relative};
use crate::experiments::claim::{Origin, number};
use crate::experiments::comparison::{Curves, FIRST_ORDER, SECOND_ORDER};
use crate::experiments::families::Family;
use crate::experiments::reference;
use crate::experiments::sheet::Sheet;
use crate::problems::problem;

const P1_SAMPLED: (&str, Norm) = ("p1", Norm::SAMPLED_GRADIENT);
const P1_TRUE: (&str, Norm) = ("p1", Norm::TrueGradient);
const P1_VALUES: (&str, Norm) = ("p1", Norm::L2);
const TPFA_TRUE: (&str, Norm) = ("tpfa", Norm::TrueGradient);
const TPFA_ENERGY: (&str, Norm) = ("tpfa", Norm::ENERGY);

pub(super) fn unstructured(sheet: &mut Sheet<'_>) -> Result<()> {
    let mesh = Family::DELAUNAY.mesh(6)?;
    sheet.figure(
        "Delaunay triangles, with their dual cells",
        MeshPlot::new(&mesh).groups(false).dual(Dual::Direct).draw(),
    )?;
    let mesh = Family::DELAUNAY.mesh(24)?;
    let solution = sheet.solve(&ddfv(), &mesh, problem("smooth")?.problem())?;
    sheet.draw("u = x y eˣ cos πy, by DDFV", &solution)?;

    // The Delaunay meshes are the ones like the paper's. The lead over P1 grows as they are refined, and
    // is short of the paper's up to n = 48.
    let sizes = sheet.levels(&[12, 24, 48, 96, 192, 384], 4, 5);
    let delaunay = on_unstructured(sheet, Family::DELAUNAY, sizes)?;
    delaunay.claim_lead(
        sheet,
        P1_SAMPLED,
        Norm::SAMPLED_GRADIENT,
        Between(8.0, 10.0),
    );
    delaunay.claim_lead(sheet, P1_VALUES, Norm::L2, roughly(1.0));

    let sizes = sheet.levels(&[2, 4, 8, 16, 32, 64, 128], 5, 5);
    let acute = on_unstructured(sheet, Family::ACUTE, sizes)?;
    // The paper's factor of 2 over TPFA is met on neither family. It lies between the two.
    sheet.with_origin(Origin::Own, |sheet| {
        acute.claim_lead(
            sheet,
            TPFA_ENERGY,
            Norm::SAMPLED_GRADIENT,
            Between(1.0, 2.0),
        );
        delaunay.claim_lead(
            sheet,
            TPFA_ENERGY,
            Norm::SAMPLED_GRADIENT,
            Between(2.0, 4.0),
        );
    });
    sheet.with_origin(Origin::Reference, |sheet| {
        sheet.claim(
            "p1's sampled `gradient` over ddfv's, on acute 32",
            // Each of the two errors has the reference's tolerance.
            Relative(7.8, 2.0 * reference::TOLERANCE),
            acute.lead(P1_SAMPLED, Norm::SAMPLED_GRADIENT, 32),
        );
    });
    Ok(())
}

/// What holds on any regular family of triangles.
fn on_unstructured(sheet: &mut Sheet<'_>, family: Family<2>, sizes: &[usize]) -> Result<Contest> {
    let contest = Contest::of_three(sheet, family, sizes)?;
    // Figure 14, and Theorems 5.13 and 5.20.
    for norm in [Norm::SAMPLED_GRADIENT, Norm::ENERGY, Norm::TrueGradient] {
        contest.order(sheet, "ddfv", norm, FIRST_ORDER);
    }
    contest.order(sheet, "ddfv", Norm::L2, SECOND_ORDER);
    sheet.with_origin(Origin::Own, |sheet| {
        // Theorem 6.3 proves order 1 only.
        contest.order(sheet, "ddfv", Norm::TrueValue, SECOND_ORDER);
        // In one norm for both, DDFV leads by less than one halving of h would gain.
        contest.claim_lead(sheet, P1_TRUE, Norm::TrueGradient, Between(1.0, 2.0));
        contest.claim_lead(sheet, TPFA_TRUE, Norm::TrueGradient, Between(1.0, 2.0));
    });
    tabulate_leads(sheet, &contest, family, sizes);
    contest.draw(
        sheet,
        contest.gradient_plot(&["ddfv", "p1", "tpfa"]),
        &[1.0],
    )?;
    let measures = [Measure::Energy, Measure::L2];
    contest.comparison.plot(sheet, &measures, &[1.0, 2.0])?;
    Ok(contest)
}

fn tabulate_leads(sheet: &mut Sheet<'_>, contest: &Contest, family: Family<2>, sizes: &[usize]) {
    let leads = [
        (P1_SAMPLED, Norm::SAMPLED_GRADIENT),
        (P1_TRUE, Norm::TrueGradient),
        (P1_VALUES, Norm::L2),
        (TPFA_ENERGY, Norm::SAMPLED_GRADIENT),
        (TPFA_ENERGY, Norm::ENERGY),
        (TPFA_TRUE, Norm::TrueGradient),
    ];
    let row = |&n: &usize| {
        let factors = leads.map(|(rival, ours)| contest.lead(rival, ours, n));
        let texts = factors.map(|factor| number(factor.unwrap_or(f64::NAN), 3));
        [[n.to_string()].as_slice(), &texts].concat()
    };
    sheet.table(
        format!("Each rival's error over DDFV's, on {} meshes", family.name),
        &[
            "n",
            "p1: sampled ∇u (paper: 8 to 10)",
            "p1: true ∇u",
            "p1: l2 (paper: about 1)",
            "tpfa: energy, over sampled ∇u (paper: 2)",
            "tpfa: energy",
            "tpfa: true ∇u",
        ],
        sizes.iter().map(row).collect(),
    );
}

pub(super) fn homothetic(sheet: &mut Sheet<'_>) -> Result<()> {
    let family = Family::SUBDIVIDED;
    sheet.figure(
        "The mesh for n = 2, with its diamonds",
        MeshPlot::new(&family.mesh(2)?).diamonds(true).draw(),
    )?;
    let sizes = sheet.levels(&[2, 4, 8, 16, 32, 64], 3, 4);
    let contest = Contest::of_three(sheet, family, sizes)?;
    // Figure 17 and Theorem 7.1.
    contest.order(sheet, "ddfv", Norm::SAMPLED_GRADIENT, ORDER_ONE_AND_A_HALF);
    contest.order(sheet, "ddfv", Norm::ENERGY, ORDER_ONE_AND_A_HALF);
    contest.order(sheet, "p1", Norm::SAMPLED_GRADIENT, FIRST_ORDER);
    // Figure 18 and Theorem 7.2.
    contest.order(sheet, "ddfv", Norm::L2, SECOND_ORDER);
    contest.order(sheet, "p1", Norm::L2, SECOND_ORDER);
    contest.claim_lead(sheet, P1_VALUES, Norm::L2, roughly(1.0));
    contest.order(sheet, "ddfv", Norm::TrueValue, SECOND_ORDER);
    // No function that is constant on each diamond approaches ∇u faster than order 1.
    sheet.with_origin(Origin::Own, |sheet| {
        contest.order(sheet, "ddfv", Norm::TrueGradient, FIRST_ORDER);
    });
    tabulate_leads(sheet, &contest, family, sizes);
    contest.draw(sheet, contest.gradient_plot(&["ddfv", "p1"]), &[1.0, 1.5])?;
    let measures = [Measure::Energy, Measure::L2];
    contest.comparison.plot(sheet, &measures, &[1.5, 2.0])
}

pub(super) fn flat(sheet: &mut Sheet<'_>) -> Result<()> {
    sheet.figure(
        "The mesh for n = 2",
        MeshPlot::new(&Family::FLAT.mesh(2)?).draw(),
    )?;
    let sizes = sheet.levels(&[1, 2, 3, 4, 5, 6], 4, 5);
    let contest = Contest::of_three(sheet, Family::FLAT, sizes)?;
    contest.order(sheet, "ddfv", Norm::ENERGY, HALF_ORDER);
    contest.order(sheet, "ddfv", Norm::SAMPLED_GRADIENT, ORDER_ONE_AND_A_HALF);
    contest.order(sheet, "ddfv", Norm::L2, SECOND_ORDER);
    claim_no_convergence(sheet, &contest, "p1", Norm::SAMPLED_GRADIENT);
    claim_no_convergence(sheet, &contest, "tpfa", Norm::L2);
    sheet.with_origin(Origin::Own, |sheet| {
        contest.order(sheet, "ddfv", Norm::TrueGradient, FIRST_ORDER);
        claim_no_convergence(sheet, &contest, "p1", Norm::L2);
        claim_no_convergence(sheet, &contest, "p1", Norm::TrueGradient);
        claim_no_convergence(sheet, &contest, "tpfa", Norm::TrueGradient);
    });
    let bound = jamet(sheet, &contest, sizes)?;
    let plot = contest.gradient_plot(&["ddfv", "p1"]);
    contest.draw(sheet, plot.curve("Jamet's bound", bound), &[1.0, 1.5])?;
    let measures = [Measure::Energy, Measure::L2];
    contest.comparison.plot(sheet, &measures, &[0.5, 2.0])
}

/// Claims that an error has a limit above zero.
///
/// The limit over the last error is 0 for an error C hᵖ, however small p > 0 is, and tends to 1 for
/// an error that stalls. The threshold is halfway.
fn claim_no_convergence(sheet: &mut Sheet<'_>, contest: &Contest, scheme: &str, norm: Norm) {
    let curve = contest.curve(scheme, norm).unwrap_or_default();
    let errors = curve.last_chunk().map(|last| last.map(|(_, error)| error));
    sheet.claim(
        format!(
            "{scheme} does not converge: the limit of its {}, over the last value",
            norm.name()
        ),
        AtLeast(0.5),
        errors.map(|errors| limit(errors) / errors[2]),
    );
}

/// The limit of errors e + C hᵖ, from three halvings of h, by Aitken's extrapolation.
///
/// Errors that do not fall are taken to stay, and errors that fall ever faster to vanish.
fn limit([first, second, last]: [f64; 3]) -> f64 {
    let earlier_fall = first - second;
    let fall = second - last;
    if fall <= 0.0 {
        last
    } else if fall >= earlier_fall {
        0.0
    } else {
        last - fall * fall / (earlier_fall - fall)
    }
}

/// Claims that P1's error follows Jamet's bound h / sin θ, and gives the bound's curve.
fn jamet(sheet: &mut Sheet<'_>, contest: &Contest, sizes: &[usize]) -> Result<Vec<(f64, f64)>> {
    let names = ["greatest angle θ", "h / sin θ", "p1's sampled gradient"];
    let mut curves = Curves::new(names, Family::FLAT.spacing);
    let mut points = Vec::new();
    for &n in sizes {
        let mesh = Family::FLAT.mesh(n)?;
        let angle = greatest_angle(&mesh);
        let bound = mesh.h() / angle.sin();
        let error = contest.error("p1", n, Norm::SAMPLED_GRADIENT);
        curves.push(n, mesh.h(), [angle, bound, error.unwrap_or(f64::NAN)]);
        points.push((mesh.h(), bound));
    }
    curves.tabulate(sheet, "Jamet's bound, and the error of P1", ["n", "h"]);
    let log_spread = |[least, most]: [Option<f64>; 2]| Some((most? / least?).ln());
    let of_quotient = log_spread(curves.range(|[_, bound, error]| error / bound));
    let of_bound = log_spread(curves.range(|[_, bound, _]| bound));
    // This is 0 for parallel curves, and 1 for an error that is merely constant. The threshold is halfway.
    sheet.claim(
        "p1 follows Jamet's bound: the range of ln(sampled `gradient` / bound), over that of ln(bound)",
        AtMost(0.5),
        of_quotient.zip(of_bound).map(|(a, b)| a / b),
    );
    Ok(points)
}

/// The greatest angle in a mesh of triangles.
fn greatest_angle(mesh: &Mesh<2>) -> f64 {
    let angles = |cell: Cell<'_, 2>| {
        let p: Vec<_> = cell.points().collect();
        [0, 1, 2].map(|k| (p[(k + 1) % 3] - p[k]).angle(&(p[(k + 2) % 3] - p[k])))
    };
    mesh.cells().flat_map(angles).fold(0.0, f64::max)
}
