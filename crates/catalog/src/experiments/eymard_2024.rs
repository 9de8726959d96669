//! Eymard, Gallouët and Herbin (2024): optimal error bounds for two-point fluxes.

use polyflux_analysis::{Exact, FullNorms, TwoPointErrors};
use polyflux_core::{Problem, solve};
use polyflux_mesh::{Mesh, Quality};
use polyflux_schemes::Tpfa;

use super::claim::Expected::{AtLeast, AtMost, Exactly, Near, Relative};
use super::comparison::{Curves, FIRST_ORDER};
use super::families::Family;
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::problems::problem;
use crate::singular::MinimalRegularity;

pub(super) const SOURCE: &str = "Eymard, Gallouët and Herbin (2024)";

pub(super) const MINIMAL_REGULARITY: Experiment = Experiment {
    name: "minimal-regularity",
    title: "A solution that is only in H¹",
    source: SOURCE,
    description: "The solution ū = (−ln ρ)^¼ − (ln 2)^¼, with ρ = max(|x − ½|, |y − ½|), is unbounded, and its source \
        div F is no function. With the load integrated exactly, TPFA's values u converge at order 1. The error of \
        the normal gradient G, against the means 𝒢 of the true one, falls more slowly than any power of h. ū_T is ū at the centres.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: minimal_regularity,
};

pub(super) const TWO_SIDED_BOUND: Experiment = Experiment {
    name: "two-sided-bound",
    title: "The two-sided bound",
    source: SOURCE,
    description: "TPFA's distance δ from the solution lies between ½ and 3 times the sum of the conformity error ζ and \
        the interpolation error I, however rough the solution, on triangles and on Voronoi cells. For a smooth \
        solution δ is of order 1, and with the oscillation Θ it bounds the error of the consistent gradient.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: two_sided_bound,
};

/// The paper's meshes: n, and the numbers of cells, vertices and edges.
const MESHES: [(usize, [usize; 3]); 7] = [
    (2, [56, 37, 92]),
    (4, [224, 129, 352]),
    (8, [896, 481, 1376]),
    (16, [3584, 1857, 5440]),
    (32, [14336, 7297, 21632]),
    (64, [57344, 28929, 86272]),
    (128, [229376, 115201, 344576]),
];

const COLUMNS: [&str; 5] = [
    "‖ū − u‖",
    "‖ū_T − u‖",
    "‖𝒢ū − Gu‖",
    "‖𝒢ū − Gū_T‖",
    "δ(ū, u)",
];
/// The outer columns hold a quadrature of the unbounded ū.
const TOLERANCES: [f64; 5] = [0.02, 0.001, 0.001, 0.001, 0.02];
/// From an independent implementation, for the first five meshes.
const REFERENCE: [[f64; 5]; 5] = [
    [3.869e-2, 1.1157e-3, 2.19252e-3, 5.56325e-2, 3.046e-2],
    [1.975e-2, 5.3827e-4, 2.25577e-3, 5.09570e-2, 1.715e-2],
    [1.003e-2, 2.4840e-4, 2.10990e-3, 4.68046e-2, 1.008e-2],
    [5.081e-3, 1.1371e-4, 1.92997e-3, 4.32446e-2, 6.322e-3],
    [2.569e-3, 5.2193e-5, 1.76393e-3, 4.02069e-2, 4.311e-3],
];

fn measure(mesh: &Mesh<2>, problem: &Problem<2>, exact: &Exact<2>) -> Result<TwoPointErrors> {
    Ok(TwoPointErrors::of(
        &solve(&Tpfa::default(), mesh, problem)?,
        exact,
    )?)
}

fn minimal_regularity(sheet: &mut Sheet<'_>) -> Result<()> {
    let [value, gradient] = MinimalRegularity::norms();
    sheet.claim("‖ū‖ in closed form", Near(0.1519926, 1e-7), value);
    sheet.claim("‖∇ū‖ in closed form", Near(1.0959573, 1e-7), gradient);
    let mesh = Family::ACUTE.mesh(8)?;
    let example = MinimalRegularity::new(&mesh)?;
    let solution = solve(&Tpfa::default(), &mesh, example.problem())?;
    sheet.claim(
        "‖ū‖ by quadrature on acute 8",
        Relative(0.1519926, 1e-4),
        FullNorms::of(&solution, example.exact())?.exact_value(),
    );
    sheet.draw("The solution on acute 8", &solution)?;

    for &(n, counts) in sheet.levels(&MESHES, 3, 7) {
        let mesh = Family::ACUTE.mesh(n)?;
        let measured = [
            ("cells", mesh.cell_count()),
            ("vertices", mesh.vertex_count()),
            ("edges", mesh.face_count()),
        ];
        for ((what, measured), count) in measured.into_iter().zip(counts) {
            sheet.claim(
                format!("acute {n}: {what}"),
                Exactly(count),
                measured as f64,
            );
        }
    }
    let mut curves = Curves::new(COLUMNS, Family::ACUTE.spacing);
    for (level, &(n, _)) in sheet.levels(&MESHES, 3, 5).iter().enumerate() {
        let mesh = Family::ACUTE.mesh(n)?;
        let example = MinimalRegularity::new(&mesh)?;
        let e = measure(&mesh, example.problem(), example.exact())?;
        let row = [
            e.value_error(),
            e.centre_error(),
            e.normal_error(),
            e.interpolant_normal_error(),
            e.distance(),
        ];
        for (k, &expected) in REFERENCE.get(level).into_iter().flatten().enumerate() {
            sheet.claim(
                format!("acute {n}: {}", COLUMNS[k]),
                Relative(expected, TOLERANCES[k]),
                row[k],
            );
        }
        curves.push(n, mesh.h(), row);
    }
    curves.order(sheet, "tpfa on acute meshes", 0, FIRST_ORDER);
    curves.order(sheet, "tpfa on acute meshes", 2, Near(0.0, 0.2));
    let caption = "Errors of approximation and of interpolation";
    curves.tabulate(sheet, caption, ["n", "h"]);
    curves.plot(sheet, caption, "h", &[0, 1, 2, 3, 4], &[1.0])
}

fn two_sided_bound(sheet: &mut Sheet<'_>) -> Result<()> {
    let triangles = (
        Family::ACUTE,
        sheet.levels(&[2, 4, 8, 16, 32, 64, 128], 3, 5),
    );
    let cells = (
        Family::VORONOI,
        sheet.levels(&[8, 16, 32, 64, 128, 256], 3, 4),
    );
    for (family, sizes) in [triangles, cells] {
        let meshes = sizes
            .iter()
            .map(|&n| Ok((n, family.mesh(n)?)))
            .collect::<Result<Vec<_>>>()?;
        smooth_bound(sheet, family, &meshes)?;
        let mut curves = Curves::new(["δ", "ζ", "I"], family.spacing);
        for (n, mesh) in &meshes {
            let example = MinimalRegularity::new(mesh)?;
            let e = measure(mesh, example.problem(), example.exact())?;
            curves.push(
                *n,
                family.spacing.of(mesh),
                [e.distance(), e.conformity(), e.interpolation()],
            );
        }
        let subject = format!("the singular solution on {} meshes", family.name);
        bound(sheet, &subject, &curves)?;
        sheet.claim(
            format!("{subject}: the greatest ζ, as ∇ū + F = 0"),
            AtMost(1e-12),
            curves.range(|row| row[1])[1],
        );
    }
    Ok(())
}

fn smooth_bound(
    sheet: &mut Sheet<'_>,
    family: Family<2>,
    meshes: &[(usize, Mesh<2>)],
) -> Result<()> {
    let sine = problem("sine")?;
    let mut curves = Curves::new(
        [
            "δ",
            "ζ",
            "I",
            "Θ",
            "the consistent gradient's error",
            "its bound",
        ],
        family.spacing,
    );
    for (n, mesh) in meshes {
        let e = measure(mesh, sine.problem(), sine.known_solution()?)?;
        // Lemma 3.5.
        let bound =
            2.0 / Quality::of(mesh).two_point_regularity() * (e.normal_error() + e.oscillation());
        let row = [
            e.distance(),
            e.conformity(),
            e.interpolation(),
            e.oscillation(),
            e.consistent_error(),
            bound,
        ];
        curves.push(*n, family.spacing.of(mesh), row);
    }
    let subject = format!("`sine` on {} meshes", family.name);
    bound(sheet, &subject, &curves)?;
    [0, 3, 4]
        .into_iter()
        .for_each(|column| curves.order(sheet, &subject, column, FIRST_ORDER));
    let claim = format!(
        "{subject}: the consistent gradient's error over its bound (d/θ)(‖𝒢ū − Gu‖ + Θ), at most"
    );
    sheet.claim(claim, AtMost(1.0), curves.range(|row| row[4] / row[5])[1]);
    Ok(())
}

/// Claims both sides of the bound, from curves that begin with δ, ζ and I.
fn bound<const N: usize>(sheet: &mut Sheet<'_>, subject: &str, curves: &Curves<N>) -> Result<()> {
    let [least, most] = curves.range(|row| row[0] / (row[1] + row[2]));
    sheet.claim(
        format!("{subject}: the least δ / (ζ + I)"),
        AtLeast(0.5),
        least,
    );
    sheet.claim(
        format!("{subject}: the greatest δ / (ζ + I)"),
        AtMost(3.0),
        most,
    );
    let caption = format!("The terms of the bound for {subject}");
    curves.tabulate(sheet, &caption, ["n", "h"]);
    let has_conformity_error = curves.range(|row| row[1])[0].is_some_and(|least| least > 1e-12);
    curves.plot(
        sheet,
        &caption,
        "h",
        if has_conformity_error {
            &[0, 1, 2]
        } else {
            &[0, 2]
        },
        &[1.0],
    )
}
