//! The heat equation with u(0) − Φ u(T) = ξ₀ (Eymard, Gallouët and Herbin 2024, appendix).

use std::f64::consts::PI;

use polyflux_analysis::{Errors, Exact, SpaceTimeErrors, Spacing};
use polyflux_core::{
    Coupling, Driver, Evolution, Field, Point, Problem, TimeMethod, Transient, Vector,
};
use polyflux_formula::{Formula, Parameters, Variable};
use polyflux_mesh::Mesh;
use polyflux_schemes::Tpfa;

use super::claim::Expected::{AtLeast, AtMost};
use super::claim::Origin;
use super::comparison::{Curves, FIRST_ORDER};
use super::eymard_2024::{
    SOURCE, WRONG_CONFORMITY_LOAD, WRONG_SCHEME_LOAD, measure_apart, scheme_problem,
};
use super::families::Family;
use super::sheet::{Experiment, Sheet};
use crate::error::Result;
use crate::manufactured::Manufactured;

pub(super) const HEAT: Experiment = Experiment {
    name: "heat",
    title: "The heat equation, from a given or a periodic start",
    source: SOURCE,
    description: "TPFA with implicit Euler steps solves for (2 + sin(2πt/T + 1)) sin πx sin πy up to T = 0.1, with \
        u(0) − Φu(T) given. Φ is 0, the identity, or the product with x. On a fixed mesh the error is of order 1 in \
        the step. With the step and the mesh refined together, the space-time distance δ lies between ½ and C times \
        the sum of the conformity error ζ and the interpolation error I, which is itself between I⁻ and I⁺.",
    wrong_inputs: &[WRONG_SCHEME_LOAD, WRONG_CONFORMITY_LOAD, WRONG_STEPS],
    run: heat,
};

const WRONG_STEPS: &str = "steps that are not refined with the mesh";

/// Short enough for u(T) to remember u(0).
const END: f64 = 0.1;

/// Φ, as the product with an affine function of the point.
#[derive(Clone, Copy)]
struct Contraction {
    name: &'static str,
    factor: fn(Point<2>) -> f64,
    /// ‖Φ‖.
    norm: f64,
}

const CONTRACTIONS: [Contraction; 3] = [
    Contraction {
        name: "Φ = 0",
        factor: |_| 0.0,
        norm: 0.0,
    },
    Contraction {
        name: "Φ = Id",
        factor: |_| 1.0,
        norm: 1.0,
    },
    Contraction {
        name: "Φ = x",
        factor: |p| p.x,
        norm: 1.0,
    },
];

impl Contraction {
    /// A constant for the upper side of Theorem A.4 in the unit square, which the paper leaves
    /// unnamed: C = 1 + 3 (1 + ‖Φ‖) / (1 − ρ ‖Φ‖). docs/papers/2024.md derives it.
    fn upper_constant(self) -> f64 {
        let squared_diameter = 2.0;
        // ρ: by Poincaré's inequality, the steps leave at most this share of an initial error.
        let decay = 1.0 / (1.0 + END / squared_diameter);
        1.0 + 3.0 * (1.0 + self.norm) / (1.0 - decay * self.norm)
    }
}

struct Wave {
    solution: Formula,
    problem: Problem<2>,
    exact: Exact<2>,
    /// ∇Rū′.
    rate_gradient: Field<Vector<2>, 2>,
}

impl Wave {
    fn new() -> Result<Self> {
        let mut parameters = Parameters::new();
        parameters.define("T", END)?;
        let solution = parameters.parse("(2 + sin(2*pi*t/T + 1))*sin(pi*x)*sin(pi*y)")?;
        // ū′ is an eigenfunction of −Δ.
        let lifted_rate = Manufactured::new(solution.derivative(Variable::Time)? / (2.0 * PI * PI));
        let wave = Manufactured::new(solution.clone());
        Ok(Self {
            solution,
            problem: wave.problem()?,
            exact: wave.exact()?,
            rate_gradient: lifted_rate.exact()?.gradient().clone(),
        })
    }

    fn evolve(
        &self,
        mesh: &Mesh<2>,
        problem: &Problem<2>,
        steps: usize,
        contraction: Contraction,
    ) -> Result<Evolution<2>> {
        let factor = contraction.factor;
        let u = self.solution.clone();
        let initial = move |p: Point<2>| {
            u.value(p.coords.as_slice(), 0.0) - factor(p) * u.value(p.coords.as_slice(), END)
        };
        // (A.7a) takes the mean of Φu over each cell, which is its value at the centroid.
        let cells = mesh.clone();
        let coupling = Coupling::map(move |unknowns, values| {
            let mut image = vec![0.0; values.len()];
            for cell in cells.cells() {
                if let Some(i) = unknowns.at(cell) {
                    image[i] = factor(cell.centroid()) * values[i];
                }
            }
            image
        });
        let transient = Transient::new(END, steps)
            .method(TimeMethod::EulerAveraged)
            .initial(initial)
            .coupling(coupling);
        Ok(Driver::new().evolve(&Tpfa::default(), mesh, problem, &transient)?)
    }

    /// The greatest `l2` error of any step.
    fn worst_error(&self, mut evolution: Evolution<2>) -> Result<f64> {
        evolution.try_fold(0.0, |worst: f64, solution| {
            Ok(worst.max(Errors::of(&solution?, &self.exact)?.l2()))
        })
    }
}

fn heat(sheet: &mut Sheet<'_>) -> Result<()> {
    let wave = Wave::new()?;
    // The paper states no order.
    sheet.with_origin(Origin::Own, |sheet| order_in_time(sheet, &wave))?;
    for contraction in CONTRACTIONS {
        two_sided_bound(sheet, &wave, contraction)?;
    }
    Ok(())
}

fn order_in_time(sheet: &mut Sheet<'_>, wave: &Wave) -> Result<()> {
    let fine = sheet
        .levels(&[12, 16, 32], 1, 2)
        .last()
        .copied()
        .unwrap_or_default();
    let mesh = Family::ACUTE.mesh(fine)?;
    let problem = scheme_problem(sheet, &wave.problem);
    let mut curves = Curves::new(CONTRACTIONS.map(|phi| phi.name), Spacing::Diameter);
    for &steps in sheet.levels(&[8, 16, 32, 64, 128], 3, 4) {
        let mut errors = [0.0; 3];
        for (error, contraction) in errors.iter_mut().zip(CONTRACTIONS) {
            *error = wave.worst_error(wave.evolve(&mesh, &problem, steps, contraction)?)?;
        }
        curves.push(steps, END / steps as f64, errors);
    }
    let subject = format!("the greatest `l2` error on acute {fine}, against the step");
    for column in 0..3 {
        curves.order(sheet, &subject, column, FIRST_ORDER);
    }
    let caption = format!("The greatest `l2` error of any step, on acute {fine}");
    curves.tabulate(sheet, &caption, ["steps", "step"]);
    curves.plot(sheet, &caption, "time step", &[0, 1, 2], &[1.0])
}

/// Theorem A.4. Each side is judged with the bound of I that makes it harder to meet.
fn two_sided_bound(sheet: &mut Sheet<'_>, wave: &Wave, contraction: Contraction) -> Result<()> {
    let columns = [
        "δ",
        "ζ",
        "I⁻",
        "I⁺",
        "δ's term in ∂u/∂t",
        "in the gradient",
        "in u",
    ];
    let mut curves = Curves::new(columns, Spacing::Diameter);
    for &n in sheet.levels(&[2, 4, 8, 16, 32], 2, 3) {
        let mesh = Family::ACUTE.mesh(n)?;
        let steps = if sheet.is_wrong(WRONG_STEPS) {
            4
        } else {
            4 * n
        };
        let [scheme, data] = measure_apart(sheet, &wave.problem, &|problem| {
            let evolution = wave.evolve(&mesh, problem, steps, contraction)?;
            Ok(SpaceTimeErrors::of(
                evolution,
                &wave.exact,
                &wave.rate_gradient,
            )?)
        })?;
        let [lower, upper] = data.interpolation_bounds();
        let row = [
            scheme.distance(),
            data.conformity(),
            lower,
            upper,
            scheme.rate_error(),
            scheme.normal_error(),
            scheme.value_error(),
        ];
        curves.push(n, mesh.h(), row);
    }
    let subject = format!("{}, in 4n steps on acute n", contraction.name);
    let [least, _] = curves.range(|[delta, zeta, _, upper, ..]| delta / (zeta + upper));
    sheet.claim(
        format!("{subject}: the least δ / (ζ + I⁺)"),
        AtLeast(0.5),
        least,
    );
    let [_, most] = curves.range(|[delta, zeta, lower, ..]| delta / (zeta + lower));
    sheet.claim(
        format!("{subject}: the greatest δ / (ζ + I⁻)"),
        AtMost(contraction.upper_constant()),
        most,
    );
    // The last step of the theorem's proof.
    let [_, most] = curves.range(|[delta, zeta, ..]| zeta / delta);
    sheet.claim(format!("{subject}: the greatest ζ / δ"), AtMost(1.0), most);
    // With one order for all four, the ratios stay bounded as the mesh and the step shrink.
    sheet.with_origin(Origin::Own, |sheet| {
        (0..4).for_each(|column| curves.order(sheet, &subject, column, FIRST_ORDER));
    });
    let caption = format!("Space-time errors for {subject}");
    curves.tabulate(sheet, &caption, ["n", "h"]);
    curves.plot(sheet, &caption, "h", &[0, 1, 2, 3], &[1.0])
}
