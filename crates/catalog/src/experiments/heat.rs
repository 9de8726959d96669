//! The heat equation with u(0) − Φ u(T) = ξ₀ (Eymard, Gallouët and Herbin 2024, appendix).

use std::f64::consts::PI;

use polyflux_analysis::{Errors, Exact, SpaceTimeErrors, Spacing};
use polyflux_core::{
    Coupling, Driver, Evolution, Field, Point, Problem, TimeMethod, Transient, Vector,
};
use polyflux_formula::{Formula, Parameters, Variable};
use polyflux_mesh::Mesh;
use polyflux_schemes::Tpfa;

use super::claim::Expected::AtMost;
use super::comparison::{Curves, FIRST_ORDER};
use super::eymard_2024::SOURCE;
use super::families::Family;
use super::sheet::{Experiment, Sheet, WRONG_PROBLEM};
use crate::error::Result;
use crate::manufactured::Manufactured;

pub(super) const HEAT: Experiment = Experiment {
    name: "heat",
    title: "The heat equation, from a given or a periodic start",
    source: SOURCE,
    description: "TPFA with implicit Euler steps solves for (2 + sin(2πt/T + 1)) sin πx sin πy up to T = 0.1, with \
        u(0) − Φu(T) given. Φ is 0, the identity, or the product with x. On a fixed mesh the error is of order 1 in \
        the step. With the step and the mesh refined together, so is the space-time distance δ, which bounds the conformity error ζ.",
    wrong_inputs: &[WRONG_PROBLEM],
    run: heat,
};

/// Short enough for u(T) to remember u(0).
const END: f64 = 0.1;

/// Φ is the product with a function of the point.
type Factor = fn(Point<2>) -> f64;
const COUPLINGS: [(&str, Factor); 3] =
    [("Φ = 0", |_| 0.0), ("Φ = Id", |_| 1.0), ("Φ = x", |p| p.x)];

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

    fn evolve(&self, mesh: &Mesh<2>, steps: usize, factor: Factor) -> Result<Evolution<2>> {
        let u = self.solution.clone();
        let initial = move |p: Point<2>| {
            u.value(p.coords.as_slice(), 0.0) - factor(p) * u.value(p.coords.as_slice(), END)
        };
        let coupling = Coupling::map(move |unknowns, values| {
            unknowns
                .iter()
                .zip(values)
                .map(|(unknown, value)| factor(unknown.point()) * value)
                .collect()
        });
        let transient = Transient::new(END, steps)
            .method(TimeMethod::EulerAveraged)
            .initial(initial)
            .coupling(coupling);
        Ok(Driver::new().evolve(&Tpfa::default(), mesh, &self.problem, &transient)?)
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
    let fine = sheet
        .levels(&[12, 16, 32], 1, 2)
        .last()
        .copied()
        .unwrap_or_default();
    let (mesh, mut in_time) = (
        Family::ACUTE.mesh(fine)?,
        Curves::new(COUPLINGS.map(|(name, _)| name), Spacing::Diameter),
    );
    for &steps in sheet.levels(&[8, 16, 32, 64, 128], 3, 4) {
        let mut errors = [0.0; 3];
        for (error, (_, factor)) in errors.iter_mut().zip(COUPLINGS) {
            *error = wave.worst_error(wave.evolve(&mesh, steps, factor)?)?;
        }
        in_time.push(steps, END / steps as f64, errors);
    }
    (0..3).for_each(|column| {
        in_time.order(
            sheet,
            &format!("the greatest `l2` error on acute {fine}, against the step"),
            column,
            FIRST_ORDER,
        )
    });
    let caption = format!("The greatest `l2` error of any step, on acute {fine}");
    in_time.tabulate(sheet, &caption, ["steps", "step"]);
    in_time.plot(sheet, &caption, "time step", &[0, 1, 2], &[1.0])?;

    for (name, factor) in COUPLINGS {
        let mut curves = Curves::new(
            ["δ", "ζ", "its term in ∂u/∂t", "in the gradient", "in u"],
            Spacing::Diameter,
        );
        for &n in sheet.levels(&[2, 4, 8, 16, 32], 2, 3) {
            let mesh = Family::ACUTE.mesh(n)?;
            let e = SpaceTimeErrors::of(
                wave.evolve(&mesh, 4 * n, factor)?,
                &wave.exact,
                &wave.rate_gradient,
            )?;
            curves.push(
                n,
                mesh.h(),
                [
                    e.distance(),
                    e.conformity(),
                    e.rate_error(),
                    e.normal_error(),
                    e.value_error(),
                ],
            );
        }
        let subject = format!("{name}, in 4n steps on acute n");
        [0, 1]
            .into_iter()
            .for_each(|column| curves.order(sheet, &subject, column, FIRST_ORDER));
        sheet.claim(
            format!("{subject}: the greatest ζ / δ"),
            AtMost(1.0),
            curves.range(|row| row[1] / row[0])[1],
        );
        curves.tabulate(
            sheet,
            &format!("Space-time errors for {subject}"),
            ["n", "h"],
        );
        curves.plot(
            sheet,
            &format!("Space-time errors for {subject}"),
            "h",
            &[0, 1],
            &[1.0],
        )?;
    }
    Ok(())
}
