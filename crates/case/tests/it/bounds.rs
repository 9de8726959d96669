//! The error bound on formulas, whose assumptions are proved by enclosures.

use polyflux_analysis::{Caveat, EnergyErrors, Estimate, Exact, estimate};
use polyflux_catalog::{Manufactured, scalar_field, tensor_field, vector_field};
use polyflux_core::{Boundary, Condition, Field, Point, Problem, Solution, solve};
use polyflux_formula::{Formula, Variable};
use polyflux_meshgen::{cartesian, cartesian_box, delaunay, l_shape};
use polyflux_schemes::{Ddfv, Tpfa};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use rstest::rstest;

use crate::common::{assert_within, solved};

fn formula(text: &str) -> Formula {
    text.parse().unwrap()
}

fn field(text: &str) -> Field<f64, 2> {
    scalar_field(formula(text))
}

fn conducting(text: &str) -> Problem<2> {
    let rows = [[text, "0"], ["0", text]];
    Problem::new().diffusion(tensor_field(rows.map(|row| row.map(formula))))
}

fn on_squares(n: usize, problem: &Problem<2>) -> Solution<2> {
    solve(&Tpfa::default(), &cartesian(n).unwrap(), problem).unwrap()
}

/// The flux is q = 1/(0.008/10⁻⁶ + 0.992) throughout, and σ is the scheme's outflow.
#[test]
fn a_barrier_between_the_samples_is_in_the_bound() {
    let problem = conducting("if(abs(x - 0.5) < 0.004, 1e-6, 1)")
        .boundary("xmin", Condition::dirichlet(1.0))
        .boundary("xmax", Condition::dirichlet(0.0))
        .boundary(Boundary::Rest, Condition::flux(0.0));
    let solution = on_squares(32, &problem);
    let resistance = 8000.992f64;
    let error = (solution.boundary_flux("xmax").unwrap() - 1.0 / resistance) * resistance.sqrt();
    let bound = estimate(&solution).unwrap();
    assert!(
        bound.is_guaranteed() && !bound.rests_on_samples(),
        "{bound}"
    );
    assert!(bound.bound() >= error.abs(), "{bound} {error}");
}

/// The flux q = 1 − exp(−x/δ) + x²/2 is near 1 throughout the first cells, in which σ rises from 0.
/// So the error is about (h/3)^½ = 0.102.
#[test]
fn a_source_in_a_skin_is_in_the_bound() {
    let problem = Problem::new()
        .source(field("exp(-x/1e-4)/1e-4 + x"))
        .boundary("xmax", Condition::dirichlet(0.0))
        .boundary(Boundary::Rest, Condition::flux(0.0));
    let bound = estimate(&on_squares(32, &problem)).unwrap();
    assert!(bound.is_guaranteed() && bound.bound() >= 0.1, "{bound}");
}

/// From r = 0.5 to 3, inside the well's cell, the true flux alone has the norm 1000 (ln 6 / 200π)^½ = 53.
/// σ is at most 1000/40 there, and so has a norm below 14.
#[test]
fn a_well_inside_a_cell_is_in_the_bound() {
    let problem = Problem::new()
        .diffusion(100.0)
        .source(field(
            "1e-4 + if(hypot(x - 503, y - 507) < 0.5, 4000/pi, 0)",
        ))
        .boundary(Boundary::All, Condition::dirichlet(0.0));
    let mesh = cartesian_box([50; 2], [0.0; 2], [1000.0; 2]).unwrap();
    let bound = estimate(&solve(&Tpfa::default(), &mesh, &problem).unwrap()).unwrap();
    assert!(
        bound.is_guaranteed() && bound.bound() >= 53.0 - 14.0,
        "{bound}"
    );
}

#[rstest]
#[case::small_beside_a_wave("100*sin(20*x) + if(x > 0.37, 0.1, 0)", false)]
#[case::at_a_vertex("if(x > 0.5, 1, 0)", false)]
#[case::at_the_middle_of_a_face("x + if(x > 0.5625, 1e-4, 0)", false)]
#[case::between_the_samples("x + if(abs(x - 0.37) < 1e-9, 1, 0)", false)]
#[case::sawtooth("mod(x, 0.3)", false)]
#[case::ramp("if(x < 0.37, 0, min(1, 50*(x - 0.37)))", true)]
#[case::kink("abs(x - 0.37)", true)]
#[case::root("sqrt(x)", true)]
fn prescribed_values_must_be_continuous(#[case] value: &str, #[case] is_continuous: bool) {
    let problem = Problem::new().boundary(Boundary::All, Condition::dirichlet(field(value)));
    let bound = estimate(&on_squares(8, &problem)).unwrap();
    match bound.caveats() {
        [] => assert!(is_continuous, "{bound}"),
        [Caveat::DirichletJump { .. }] => assert!(!is_continuous, "{bound}"),
        other => panic!("{other:?}"),
    }
}

#[rstest]
#[case::two_conditions("boundary = { xmin.dirichlet = 'y + 1e-3', default.dirichlet = 'y' }")]
#[case::beside_a_fixed_region(
    "region.hot = { where = 'x < 0.25 && y < 0.25', fixed = 'x + y + 1e-3' }
    boundary.default.dirichlet = 'x + y'"
)]
#[case::negative_reaction(
    "equation = { source = 1, reaction = 'if(hypot(x - 0.31, y - 0.43) < 1e-4, -1, 1)' }
    boundary.default.dirichlet = 0"
)]
#[case::negative_transfer(
    "equation.source = 1
    boundary.default.robin = { coefficient = 'if(abs(x - 0.31) < 1e-6, -1, 1)', ambient = 0 }"
)]
#[case::infinite_source(
    "equation.source = '1/(x^2 + y^2)'
    boundary.default.dirichlet = 0"
)]
fn a_false_assumption_is_found(#[case] tables: &str) {
    let text =
        format!("mesh = {{ generator = 'cartesian', n = 4 }}\noutput.estimate = true\n{tables}");
    let json = serde_json::to_value(solved(&text)).unwrap();
    assert_eq!(
        json["estimate"]["guaranteed"], false,
        "{}",
        json["estimate"]
    );
}

/// Also where the formulas jump along faces. The same data as closures give the figure of samples alone.
#[rstest]
#[case("1", "20*sin(pi*x)*sin(pi*y)", "0", "0")]
#[case("1 + x^2", "exp(x*y)", "1 + sin(3*y)", "cos(2*x + y)")]
#[case("if(x < 0.5, 1, 100)", "if(y > 0.25, 2, 0)", "0", "x*y")]
fn resolved_formulas_have_the_bound_of_their_samples(
    #[case] diffusion: &str,
    #[case] source: &str,
    #[case] reaction: &str,
    #[case] value: &str,
) {
    let closure = |text: &str| {
        let f = formula(text);
        move |p: Point<2>| f.value(&[p.x, p.y], 0.0)
    };
    let bound = |problem: Problem<2>, data: &dyn Fn(&str) -> Field<f64, 2>| {
        let problem = problem
            .source(data(source))
            .reaction(data(reaction))
            .boundary("xmax", Condition::robin(data("2 + y"), data(value)))
            .boundary("ymax", Condition::flux(data(value)))
            .boundary(Boundary::Rest, Condition::dirichlet(data(value)));
        estimate(&on_squares(8, &problem)).unwrap()
    };
    let proved = bound(conducting(diffusion), &field);
    let sampled = bound(Problem::new().diffusion(closure(diffusion)), &|text| {
        closure(text).into()
    });
    assert!(
        proved.is_guaranteed() && !proved.rests_on_samples(),
        "{proved}"
    );
    assert!(
        sampled.is_guaranteed() && sampled.rests_on_samples(),
        "{sampled}"
    );
    assert_within(proved.bound() / sampled.bound(), 1.0, 0.05);
}

/// Gives the bound, once it is seen to hold if it is guaranteed.
#[track_caller]
fn checked(solution: &Solution<2>, exact: &Exact<2>) -> Estimate {
    let bound = estimate(solution).unwrap();
    let errors = EnergyErrors::of(solution, exact).unwrap();
    let holds = bound.bound() >= errors.flux().max(errors.potential());
    assert!(holds || !bound.is_guaranteed(), "{bound} {errors:?}");
    bound
}

/// The derived source is round-off, but its enclosures are infinite at the corner.
#[test]
fn a_singular_point_is_cut_down_to_round_off() {
    let u = Manufactured::new(formula("(x^2 + y^2)^(1/3) * cos(2/3*atan2(x - y, -x - y))"));
    let solution = solve(
        &Ddfv::default(),
        &l_shape(8, 0.8).unwrap(),
        &u.problem().unwrap(),
    )
    .unwrap();
    let bound = checked(&solution, &u.exact().unwrap());
    let error = EnergyErrors::of(&solution, &u.exact().unwrap())
        .unwrap()
        .flux();
    assert!(
        bound.is_guaranteed() && bound.bound() < 1.5 * error,
        "{bound} {error}"
    );
}

/// The error is infinite, though the samples of so weak a pole are small.
#[rstest::rstest]
#[case("equation.source = '1 + 1e-9/hypot(x - 0.37, y - 0.37)^2'\nboundary.default.dirichlet = 0")]
#[case(
    "equation.source = 1\nboundary = { xmin.flux = '-1e-8/y', xmax.dirichlet = 0, default.flux = 0 }"
)]
fn a_weak_pole_is_not_guaranteed(#[case] data: &str) {
    let text =
        format!("mesh = {{ generator = 'cartesian', n = 2 }}\noutput.estimate = true\n{data}");
    let summary = serde_json::to_value(crate::common::solved(&text)).unwrap();
    assert_eq!(summary["estimate"]["guaranteed"], false);
}

/// A layer of another Λ and a strip of source, across a slanted axis s, with the exact u.
fn layers() -> impl Strategy<Value = (Problem<2>, Exact<2>)> {
    let width = || (-2.5..-0.7f64).prop_map(|exponent| 10f64.powf(exponent));
    let layer = (0.1..0.3f64, width(), -2.0..2.0f64);
    let strip = (0.5..0.7f64, width(), -3.0..3.0f64);
    (0.0..1.5f64, layer, strip, any::<bool>()).prop_map(|(angle, layer, strip, gives_fluxes)| {
        let s = format!("({}*x + {}*y)", angle.cos(), angle.sin());
        let (a, w, exponent) = layer;
        let (b, v, rate) = strip;
        let lambda = 10f64.powf(exponent);
        let into = |start: f64, width: f64| format!("max(0, min({width}, {s} - {start}))");
        let u = formula(&format!(
            "-{s} - (1/{lambda} - 1)*{} - ({rate})*({}^2/(2*{v}) + max(0, {s} - {b} - {v}))",
            into(a, w),
            into(b, v)
        ));
        let flux =
            [angle.cos(), angle.sin()].map(|n| format!("{n}*(1 + ({rate})*{}/{v})", into(b, v)));
        let mut problem = conducting(&format!("if({a} < {s} < {a} + {w}, {lambda}, 1)"))
            .source(field(&format!(
                "if({b} < {s} < {b} + {v}, ({rate})/{v}, 0)"
            )))
            .boundary("xmin", Condition::dirichlet(scalar_field(u.clone())));
        let rest = match gives_fluxes {
            true => Condition::flux_vector(vector_field(flux.map(|text| formula(&text)))),
            false => Condition::dirichlet(scalar_field(u.clone())),
        };
        problem = problem.boundary(Boundary::Rest, rest);
        let gradient = [Variable::X, Variable::Y].map(|axis| u.derivative(axis).unwrap());
        (problem, Exact::new(scalar_field(u), vector_field(gradient)))
    })
}

#[test]
fn the_bound_holds_on_random_formulas_with_jumps() {
    const CASES: usize = 8;
    let mut runner = TestRunner::deterministic();
    let mut guaranteed = 0;
    for case in 0..CASES {
        let (problem, exact) = layers().new_tree(&mut runner).unwrap().current();
        let mesh = delaunay(2 + case, 1).unwrap();
        let bound = checked(&solve(&Ddfv::default(), &mesh, &problem).unwrap(), &exact);
        guaranteed += usize::from(bound.is_guaranteed());
    }
    assert!(2 * guaranteed > CASES, "{guaranteed}");
}
