//! Eymard, Gallouët and Herbin (2024): optimal error bounds for two-point fluxes.

use std::f64::consts::{LN_2, SQRT_2};

use polyflux_analysis::{Exact, FullNorms, TwoPointErrors, least_squares_order};
use polyflux_core::{Problem, solve};
use polyflux_mesh::{Mesh, Quality};
use polyflux_schemes::Tpfa;

use super::claim::Expected::{self, AtLeast, AtMost, Between, Exactly, Near, Relative};
use super::claim::{Origin, number};
use super::comparison::{Curves, FIRST_ORDER};
use super::families::Family;
use super::sheet::{Experiment, Sheet};
use crate::error::Result;
use crate::problems::problem;
use crate::singular::{GAMMA, MinimalRegularity, gradient_norm, value_norm};

pub(super) const SOURCE: &str = "Eymard, Gallouët and Herbin (2024)";

// The paper's bounds hold for any load, if the scheme and ζ are given the same one.
pub(super) const WRONG_SCHEME_LOAD: &str = "a wrong source in the scheme alone";
pub(super) const WRONG_CONFORMITY_LOAD: &str = "a wrong source in the conformity error alone";
const WRONG_SOLUTION: &str = "the smooth and the singular solution in each other's place";
const WRONG_EXAMPLE: &str = "another exponent, and other meshes";

/// Hundreds of times any true source here.
const WRONG_SOURCE: f64 = 1e4;

pub(super) const MINIMAL_REGULARITY: Experiment = Experiment {
    name: "minimal-regularity",
    title: "A solution that is only in H¹",
    source: SOURCE,
    description: "The solution ū = (−ln ρ)^¼ − (ln 2)^¼, with ρ = max(|x − ½|, |y − ½|), is unbounded, and its source \
        div F is no function. With the load integrated exactly, TPFA's values u converge at order 1. The error of \
        the normal gradient G, against the means 𝒢 of the true one, falls like a power of 1 / ln h. ū_T is ū at the centres.",
    wrong_inputs: &[WRONG_SCHEME_LOAD, WRONG_SOLUTION, WRONG_EXAMPLE],
    run: minimal_regularity,
};

pub(super) const TWO_SIDED_BOUND: Experiment = Experiment {
    name: "two-sided-bound",
    title: "The two-sided bound",
    source: SOURCE,
    description: "TPFA's distance δ from the solution lies between ½ and 3 times the sum of the conformity error ζ and \
        the interpolation error I, however rough the solution, on triangles and on Voronoi cells. For a smooth \
        solution δ is of order 1, and with the oscillation Θ it bounds the error of the consistent gradient.",
    wrong_inputs: &[WRONG_SCHEME_LOAD, WRONG_CONFORMITY_LOAD, WRONG_SOLUTION],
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

const COLUMNS: [&str; 6] = [
    "‖ū − u‖",
    "‖ū_T − u‖",
    "‖𝒢ū − Gu‖",
    "‖𝒢ū − Gū_T‖",
    "δ(ū, u)",
    "δ(ū, ū_T)",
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

/// The paper's table of ‖∇ū‖ over the squares ρ < r: −ln r, and the norm to three decimals.
const CONCENTRATION: [(f64, f64); 5] = [
    (LN_2, 1.096),
    (1e1, 0.562),
    (1e3, 0.178),
    (1e6, 0.032),
    (1e9, 0.006),
];

/// The exponent α of an error that falls like (−ln h)^−α. The norm of ∇ū within h of the singularity
/// has α = ½ − γ, and is all that H¹ alone would promise. Seen from a distance h, ū is a logarithm
/// whose strength has α = 1 − γ, and no mesh of that size resolves it. An error that stalls has
/// α = 0, and on these meshes one of order ½ has α above 1.5.
const LOGARITHMIC: Expected = Between(0.5 - GAMMA, 1.0 - GAMMA);

/// What round-off leaves of a sum whose terms have norm 1, after a solve with 10⁵ unknowns.
const ROUND_OFF: f64 = 1e-12;

/// The problem that the scheme is given.
pub(super) fn scheme_problem(sheet: &Sheet<'_>, problem: &Problem<2>) -> Problem<2> {
    match sheet.is_wrong(WRONG_SCHEME_LOAD) {
        true => problem.clone().source(WRONG_SOURCE),
        false => problem.clone(),
    }
}

/// The errors from which to read the scheme's distance δ, and those from which to read ζ and I.
/// They differ only on a wrong input.
pub(super) fn measure_apart<T: Copy>(
    sheet: &Sheet<'_>,
    problem: &Problem<2>,
    measure: &dyn Fn(&Problem<2>) -> Result<T>,
) -> Result<[T; 2]> {
    let right = measure(problem)?;
    let for_input = |input| match sheet.is_wrong(input) {
        true => measure(&problem.clone().source(WRONG_SOURCE)),
        false => Ok(right),
    };
    Ok([
        for_input(WRONG_SCHEME_LOAD)?,
        for_input(WRONG_CONFORMITY_LOAD)?,
    ])
}

#[derive(Clone, Copy, PartialEq)]
enum Example {
    Smooth,
    Singular,
}

impl Example {
    fn pose(self, sheet: &Sheet<'_>, mesh: &Mesh<2>) -> Result<(Problem<2>, Exact<2>)> {
        if (self == Self::Singular) != sheet.is_wrong(WRONG_SOLUTION) {
            let example = MinimalRegularity::new(mesh)?;
            return Ok((example.problem().clone(), example.exact().clone()));
        }
        let sine = problem("sine")?;
        Ok((sine.problem().clone(), sine.known_solution()?.clone()))
    }

    /// See [`measure_apart`].
    fn measure(self, sheet: &Sheet<'_>, mesh: &Mesh<2>) -> Result<[TwoPointErrors; 2]> {
        let (problem, exact) = self.pose(sheet, mesh)?;
        measure_apart(sheet, &problem, &|problem| {
            let solution = solve(&Tpfa::default(), mesh, problem)?;
            Ok(TwoPointErrors::of(&solution, &exact)?)
        })
    }
}

fn minimal_regularity(sheet: &mut Sheet<'_>) -> Result<()> {
    norms(sheet)?;
    sheet.with_origin(Origin::Reference, mesh_counts)?;
    singular_errors(sheet)
}

/// The paper's figures, each to one unit of its last digit.
fn norms(sheet: &mut Sheet<'_>) -> Result<()> {
    let gamma = if sheet.is_wrong(WRONG_EXAMPLE) {
        0.3
    } else {
        GAMMA
    };
    let value = value_norm(gamma, LN_2, LN_2);
    sheet.claim("‖ū‖ in closed form", Near(0.1519926, 1e-7), value);
    sheet.claim(
        "‖∇ū‖ in closed form",
        Near(1.0959573, 1e-7),
        gradient_norm(gamma, LN_2),
    );
    for (depth, norm) in CONCENTRATION {
        let claim = format!("‖∇ū‖ where −ln ρ > {}", number(depth, 3));
        sheet.claim(claim, Near(norm, 1e-3), gradient_norm(gamma, depth));
    }
    let shifted = value_norm(gamma, 10.0, 10.0);
    let row = [2.71e-6, value_norm(gamma, 10.0, LN_2), shifted];
    sheet.table(
        "‖ū‖ where −ln ρ > 10. The paper's figure is that of ū less its value on the edge of that square",
        &["the paper", "ū", "ū less its value on the edge"],
        vec![row.map(|norm| number(norm, 3)).to_vec()],
    );

    let mesh = Family::ACUTE.mesh(8)?;
    let example = MinimalRegularity::new(&mesh)?;
    let solution = solve(&Tpfa::default(), &mesh, example.problem())?;
    let by_quadrature = FullNorms::of(&solution, example.exact())?.exact_value();
    sheet.with_origin(Origin::Own, |sheet| {
        let claim = "where −ln ρ > 10, the norm of ū less its value on the edge";
        sheet.claim(claim, Near(2.71e-6, 1e-8), shifted);
        let claim = "‖ū‖ by quadrature on acute 8, over the closed form";
        sheet.claim(claim, Relative(1.0, TOLERANCES[0]), by_quadrature / value);
    });
    sheet.draw("The solution on acute 8", &solution)
}

fn paper_mesh(sheet: &Sheet<'_>, n: usize) -> Result<Mesh<2>> {
    Family::ACUTE.mesh(if sheet.is_wrong(WRONG_EXAMPLE) {
        n + 2
    } else {
        n
    })
}

fn mesh_counts(sheet: &mut Sheet<'_>) -> Result<()> {
    for &(n, counts) in sheet.levels(&MESHES, 4, 7) {
        let mesh = paper_mesh(sheet, n)?;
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
    Ok(())
}

/// The paper's Figure 3.
fn singular_errors(sheet: &mut Sheet<'_>) -> Result<()> {
    let mut curves = Curves::new(COLUMNS, Family::ACUTE.spacing);
    let mut rows = Vec::new();
    for (level, &(n, _)) in sheet.levels(&MESHES, 4, 5).iter().enumerate() {
        let mesh = paper_mesh(sheet, n)?;
        let [errors, _] = Example::Singular.measure(sheet, &mesh)?;
        let row = [
            errors.value_error(),
            errors.centre_error(),
            errors.normal_error(),
            errors.interpolant_normal_error(),
            errors.distance(),
            errors.interpolant_distance(),
        ];
        sheet.with_origin(Origin::Reference, |sheet| {
            for (k, &expected) in REFERENCE.get(level).into_iter().flatten().enumerate() {
                let claim = format!("acute {n}: {}", COLUMNS[k]);
                sheet.claim(claim, Relative(expected, TOLERANCES[k]), row[k]);
            }
        });
        curves.push(n, mesh.h(), row);
        rows.push((mesh.h(), row));
    }
    let subject = "tpfa on acute meshes";
    curves.order(sheet, subject, 0, FIRST_ORDER);
    // The paper finds it much smaller, which is taken to mean by an order of magnitude.
    let [_, most] = curves.range(|[value, centre, ..]| centre / value);
    sheet.claim(
        format!("{subject}: the greatest ‖ū_T − u‖ / ‖ū − u‖"),
        AtMost(0.1),
        most,
    );
    // Theorem 3.1 as the paper tests it: ζ = 0, and I ≤ δ(ū, ū_T).
    let [_, most] = curves.range(|[.., of_solution, of_interpolant]| of_solution / of_interpolant);
    sheet.claim(
        format!("{subject}: the greatest δ(ū, u) / δ(ū, ū_T)"),
        AtMost(3.0),
        most,
    );
    // The paper conjectures such a law, and names no exponent.
    sheet.with_origin(Origin::Own, |sheet| {
        for column in [2, 3] {
            let last_two = rows.iter().rev().take(2);
            let exponent =
                least_squares_order(last_two.map(|(h, row)| (-1.0 / h.ln(), row[column])));
            let claim = format!("{subject}: α, if {} falls like (−ln h)^−α", COLUMNS[column]);
            sheet.claim(claim, LOGARITHMIC, exponent);
        }
    });
    let caption = "Errors of approximation and of interpolation";
    curves.tabulate(sheet, caption, ["n", "h"]);
    curves.plot(sheet, caption, "h", &[0, 1, 2, 3, 4, 5], &[1.0])
}

fn two_sided_bound(sheet: &mut Sheet<'_>) -> Result<()> {
    let triangles = sheet.levels(&[2, 4, 8, 16, 32, 64, 128], 3, 5);
    let cells = sheet.levels(&[8, 16, 32, 64, 128, 256], 3, 4);
    for (family, sizes) in [(Family::ACUTE, triangles), (Family::VORONOI, cells)] {
        let meshes = sizes
            .iter()
            .map(|&n| Ok((n, family.mesh(n)?)))
            .collect::<Result<Vec<_>>>()?;
        smooth_bound(sheet, family, &meshes)?;
        singular_bound(sheet, family, &meshes)?;
    }
    Ok(())
}

fn smooth_bound(
    sheet: &mut Sheet<'_>,
    family: Family<2>,
    meshes: &[(usize, Mesh<2>)],
) -> Result<()> {
    let columns = [
        "δ",
        "ζ",
        "I",
        "Θ",
        "the consistent gradient's error",
        "its bound",
    ];
    let mut curves = Curves::new(columns, family.spacing);
    for (n, mesh) in meshes {
        let [scheme, data] = Example::Smooth.measure(sheet, mesh)?;
        // (3.14), with d = 2 and diam Ω = √2.
        let sum = 2.0 * (1.0 + SQRT_2) * (data.conformity() + data.interpolation());
        let bound = 2.0 / Quality::of(mesh).two_point_regularity() * (sum + data.oscillation());
        let row = [
            scheme.distance(),
            data.conformity(),
            data.interpolation(),
            data.oscillation(),
            scheme.consistent_error(),
            bound,
        ];
        curves.push(*n, family.spacing.of(mesh), row);
    }
    let subject = format!("`sine` on {} meshes", family.name);
    both_sides(sheet, &subject, &curves, &[0, 1, 2])?;
    // The last step of the theorem's proof.
    let [_, most] = curves.range(|[delta, zeta, ..]| zeta / delta);
    sheet.claim(format!("{subject}: the greatest ζ / δ"), AtMost(1.0), most);
    // Lemmas 3.11 and 3.12. Each of these compares a function with cell constants, so 1 is also the most.
    for column in [0, 3, 4] {
        curves.order(sheet, &subject, column, FIRST_ORDER);
    }
    let [_, most] = curves.range(|[.., error, bound]| error / bound);
    let claim =
        format!("{subject}: the consistent gradient's error over its bound (3.14), at most");
    sheet.claim(claim, AtMost(1.0), most);
    Ok(())
}

/// Here ζ = 0, so the lower side says only that I, a minimum, is at most 2δ. As I is sought without
/// u, that tests the search and not the scheme. The upper side tests the scheme.
fn singular_bound(
    sheet: &mut Sheet<'_>,
    family: Family<2>,
    meshes: &[(usize, Mesh<2>)],
) -> Result<()> {
    let mut curves = Curves::new(["δ", "ζ", "I"], family.spacing);
    for (n, mesh) in meshes {
        let [scheme, data] = Example::Singular.measure(sheet, mesh)?;
        let row = [scheme.distance(), data.conformity(), data.interpolation()];
        curves.push(*n, family.spacing.of(mesh), row);
    }
    let subject = format!("the singular solution on {} meshes", family.name);
    both_sides(sheet, &subject, &curves, &[0, 2])?;
    let [_, most] = curves.range(|[_, zeta, _]| zeta);
    sheet.claim(
        format!("{subject}: the greatest ζ, as ∇ū + F = 0"),
        AtMost(ROUND_OFF),
        most,
    );
    Ok(())
}

/// Claims Theorem 3.1, from curves that begin with δ, ζ and I, and draws some of them.
fn both_sides<const N: usize>(
    sheet: &mut Sheet<'_>,
    subject: &str,
    curves: &Curves<N>,
    drawn: &[usize],
) -> Result<()> {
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
    curves.plot(sheet, &caption, "h", drawn, &[1.0])
}
