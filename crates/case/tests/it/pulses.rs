//! Data that change faster than the time steps.

use std::f64::consts::PI;

use polyflux_case::Summary;
use polyflux_catalog::{scalar_field, vector_field};
use polyflux_core::{
    Boundary, Condition, Driver, Feature, Field, Point, Problem, Scheme, Solution, TimeMethod,
    Transient, WarningKind,
};
use polyflux_formula::Formula;
use polyflux_schemes::{Ddfv, Hmm, Mpfa, Ntpfa, P1, Tpfa};
use proptest::prelude::*;
use rstest::rstest;

use crate::common::{assert_within, solved};

const METHODS: [&str; 3] = ["euler", "euler_averaged", "bdf2"];

/// A sealed rod of length 1, at 0 until the `data` act, through 10 seconds.
fn rod(data: &str, steps: usize, method: &str) -> Summary {
    solved(&format!(
        "mesh = {{ generator = 'cartesian', n = [4] }}
        time = {{ initial = 0, end = 10, steps = {steps}, method = '{method}' }}
        boundary.default.flux = 0
        {data}"
    ))
}

fn is_unresolved(summary: &Summary) -> bool {
    (summary.warnings().iter()).any(|warning| warning.kind() == WarningKind::UnresolvedData)
}

fn formula(text: &str) -> Formula {
    text.parse().unwrap()
}

#[rstest]
#[case::first_step("boundary.xmin.flux = 'if(t < 1, -1, 0)'", 1.0)]
#[case::part_of_it("boundary.xmin.flux = 'if(t < 0.1, -10, 0)'", 1.0)]
#[case::last_step("equation.source = 'if(t > 9.99, 100, 0)'", 1.0)]
#[case::nanosecond("equation.source = 'if(3 < t < 3 + 1e-9, 1e9, 0)'", 1.0)]
#[case::flash("equation.source = 'exp(-((t - 4.3)/1e-6)^2) / 1e-6'", PI.sqrt())]
#[case::flash_on_a_step("equation.source = 'exp(-((t - 4)/1e-3)^2) / 1e-3'", PI.sqrt())]
#[case::on_a_background("equation.source = '0.1 + exp(-((t - 4.3)/1e-3)^2) / 1e-3'", 1.0 + PI.sqrt())]
#[case::decay("equation.source = 'exp(-t/0.8) / 0.8'", 1.0)]
#[case::half_sine("equation.source = 'if(t < 4, sin(pi*t/4), 0)'", 8.0 / PI)]
#[case::rectified("equation.source = 'max(0, sin(pi*t/5))'", 10.0 / PI)]
#[case::train("equation.source = 'if(mod(t, 0.25) < 0.01, 1, 0)'", 0.4)]
#[case::aliased("equation.source = 'sin(pi*t)^2'", 5.0)]
#[case::singular("boundary.xmin.flux = '-1/sqrt(t)'", 2.0 * 10f64.sqrt())]
#[case::in_a_part("equation.source = 'if(x < 0.25 && 2.2 < t < 2.3, 40, 0)'", 1.0)]
#[case::passing_front("equation.source = 'if(x < 100*(t - 2.2) && t < 2.21, 200, 0)'", 1.0)]
#[case::moving_spot("equation.source = 'exp(-((x - 0.2 - 0.06*t)/0.03)^2) / 0.3'", PI.sqrt())]
#[case::moving_and_pulsed(
    "equation.source = 'if(abs(x - 0.1 - 0.08*t) < 0.02 && mod(t, 1) < 0.1, 25, 0)'",
    1.0
)]
fn pulses_deliver_their_totals(#[case] data: &str, #[case] total: f64) {
    for method in METHODS {
        let summary = rod(data, 10, method);
        assert_within(summary.mean(), total, 0.01 * total);
        assert!(!is_unresolved(&summary), "{:?}", summary.warnings());
    }
}

/// The rod is nearly uniform, with u′ = 0.01 (ambient − u).
#[test]
fn a_pulse_in_an_ambient_value_is_delivered() {
    let data = "equation.diffusion = 100
        boundary.xmin.robin = { coefficient = 0.01, ambient = 'if(t < 1, 100, 0)' }";
    let mean = 100.0 * (1.0 - (-0.01f64).exp()) * (-0.09f64).exp();
    for method in METHODS {
        assert_within(rod(data, 10, method).mean(), mean, 0.01 * mean);
    }
}

/// A formula for a pulse of total 1, in the run.
fn pulses() -> impl Strategy<Value = String> {
    (0..5, 0.0..1.0f64, -7.0..0.0f64).prop_map(|(shape, place, exponent)| {
        let w = 10f64.powf(exponent);
        let s = format!("((t - {})/{w})", 4.0 * w + place * (10.0 - 8.0 * w));
        match shape {
            0 => format!("if(abs({s}) < 1, 0.5/{w}, 0)"),
            1 => format!("exp(-{s}^2)/(sqrt(pi)*{w})"),
            2 => format!("max(0, 1 - abs({s}))/{w}"),
            3 => format!("if({s} > 0, 3*exp(-3*{s})/{w}, 0)"),
            _ => format!("(tanh(4*({s} + 1)) - tanh(4*({s} - 1)))/(4*{w})"),
        }
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: proptest::test_runner::RngSeed::Fixed(13),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn random_pulses_deliver_their_totals(source in pulses(), inflow in pulses(), steps in 1..40usize) {
        let data = format!("equation.source = '2*x*{source}'\nboundary.xmax.flux = '-{inflow}'");
        for method in METHODS {
            let summary = rod(&data, steps, method);
            prop_assert!((summary.mean() - 2.0).abs() < 0.01, "{method}: {}", summary.mean());
            prop_assert!(!is_unresolved(&summary), "{:?}", summary.warnings());
        }
    }
}

/// Over a period, the reaction takes up what the pulse gives: r ∫ u = 1, and u varies by 1 in 100.
#[rstest]
fn a_periodic_state_holds_its_pulse(#[values("euler", "euler_averaged", "bdf2")] method: &str) {
    let summary = solved(&format!(
        "mesh = {{ generator = 'cartesian', n = [4] }}
        equation = {{ reaction = 0.01, source = 'if(0.499 < t < 0.501, 500, 0)' }}
        boundary.default.flux = 0
        time = {{ periodic = true, end = 1, steps = 7, method = '{method}' }}"
    ));
    assert_within(summary.mean(), 100.0, 0.1);
}

/// At the sealed end of a rod whose other end was raised from 0 to 1 a time t ago.
fn far_end(t: f64) -> f64 {
    let term = |n: i32| {
        let rate = (f64::from(n) + 0.5) * PI;
        2.0 * (-1f64).powi(n) * (-rate * rate * t).exp() / rate
    };
    1.0 - (0..9).map(term).sum::<f64>()
}

fn switch_error(switch: f64, steps: usize) -> f64 {
    let summary = solved(&format!(
        "mesh = {{ generator = 'cartesian', n = [400] }}
        boundary = {{ xmin.dirichlet = 'if(t > {switch}, 1, 0)', xmax.flux = 0 }}
        time = {{ initial = 0, end = 0.75, steps = {steps}, method = 'bdf2' }}
        output.probes = [[1]]"
    ));
    assert!(!is_unresolved(&summary), "{:?}", summary.warnings());
    (summary.probes()[0] - far_end(0.75 - switch)).abs()
}

/// The switch falls on the end of a step, or a third of the way through one at both sizes.
#[rstest]
#[case(0.5, 48)]
#[case(0.5, 44)]
#[case(0.5, 46)]
fn bdf2_keeps_its_order_across_a_switch(#[case] switch: f64, #[case] steps: usize) {
    assert_within(far_end(0.25), 0.314_554, 1e-6);
    let [coarse, fine] = [steps, 4 * steps].map(|steps| switch_error(switch, steps));
    assert_within((coarse / fine).log2() / 2.0, 2.0, 0.25);
}

#[rstest]
#[case::inside_a_step("if(3.2 < t < 3.4, 100, 0)", 10, true)]
#[case::smooth_flash("20 + exp(-((t - 3.3)/0.01)^2)", 10, true)]
#[case::at_the_start("if(t < 1.5, 100, 0)", 10, true)]
#[case::whole_steps("if(3 <= t < 5, 100, 0)", 10, false)]
#[case::many_steps("if(1.01 < t < 7.77, 100, 0)", 100, false)]
#[case::one_switch("if(t > 1.23, 100, 0)", 20, false)]
#[case::ramp("min(t/3.3, 1)", 20, false)]
fn a_prescribed_pulse_that_the_steps_miss_is_reported(
    #[case] value: &str,
    #[case] steps: usize,
    #[case] is_missed: bool,
) {
    for method in ["euler", "euler_averaged"] {
        let summary = rod(
            &format!("boundary.xmin.dirichlet = '{value}'"),
            steps,
            method,
        );
        assert_eq!(
            is_unresolved(&summary),
            is_missed,
            "{:?}",
            summary.warnings()
        );
    }
}

/// BDF2 takes the mean of a step in which a prescribed value switches, but shows no peak inside one.
#[rstest]
#[case("if(3.2 < t < 3.4, 100, 0)", true)]
#[case("if(t < 1.5, 100, 0)", false)]
fn bdf2_reports_only_a_prescribed_pulse_inside_a_step(
    #[case] value: &str,
    #[case] is_missed: bool,
) {
    let summary = rod(&format!("boundary.xmin.dirichlet = '{value}'"), 10, "bdf2");
    assert_eq!(is_unresolved(&summary), is_missed);
}

#[rstest]
#[case::beyond_the_work("sin(1e6*t)^2")]
#[case::not_integrable("1/t")]
fn a_source_that_cannot_be_integrated_is_reported(#[case] source: &str) {
    let summary = rod(&format!("equation.source = '{source}'"), 2, "euler");
    assert!(is_unresolved(&summary));
}

fn run(source: Field<f64, 1>, method: TimeMethod) -> Solution<1> {
    let mesh = polyflux_meshgen::cartesian(8).unwrap();
    let problem = Problem::new().source(source);
    let problem = problem.boundary(Boundary::All, Condition::dirichlet(0.0));
    let transient = Transient::new(1.0, 20).method(method);
    let evolution = Driver::new().evolve(&Tpfa::default(), &mesh, &problem, &transient);
    evolution.unwrap().finish().unwrap()
}

/// A closure is always taken as the method says, so the same values mean that the formula is too.
#[rstest]
#[case("x * t^3")]
#[case("exp(-2*t) * sin(pi*x)")]
#[case("sin(4*pi*t + x)")]
#[case("exp(-((t - 0.5)/0.15)^2)")]
#[case("exp(-((x - t)/0.2)^2)")]
#[case("if(x < 0.5, 1, 2) / (1 + t)")]
fn smooth_data_are_sampled(#[case] text: &str) {
    for method in [
        TimeMethod::Euler,
        TimeMethod::EulerAveraged,
        TimeMethod::Bdf2,
    ] {
        let f = formula(text);
        let closure = Field::function_of_time(move |p: Point<1>, t| f.value(&[p.x], t));
        let sampled = run(closure, method);
        let enclosed = run(scalar_field(formula(text)), method);
        assert_within(enclosed.mean(), sampled.mean(), 1e-8);
        assert_eq!([sampled.warnings(), enclosed.warnings()].concat(), []);
    }
}

#[test]
fn a_closure_on_which_two_rules_disagree_is_reported() {
    let pulse = Field::function_of_time(|_: Point<1>, t: f64| f64::from(t > 0.31 && t < 0.34));
    let warnings = run(pulse, TimeMethod::Euler).warnings().to_vec();
    assert_eq!(warnings[0].kind(), WarningKind::UnresolvedData);
}

/// The fluxes that the steps report balance, and add up to the pulse.
#[rstest]
#[case(&Tpfa::default())]
#[case(&Ddfv::default())]
#[case(&Hmm::default())]
#[case(&Mpfa::default())]
#[case(&Ntpfa::default())]
#[case(&P1::default())]
fn the_fluxes_of_each_step_balance(#[case] scheme: &dyn Scheme<2>) {
    let mesh = polyflux_meshgen::acute(1).unwrap();
    let field = |text| scalar_field(formula(text));
    let mut problem = Problem::new()
        .source(field("if(0.3 < t < 0.31, 100, 0)"))
        .boundary(
            "xmin",
            Condition::flux(field("if(0.45 < t < 0.55, -10, 0)")),
        )
        .boundary("xmax", Condition::dirichlet(field("if(t > 0.6, 1, 0)")))
        .boundary(Boundary::Rest, Condition::robin(2.0, field("t < 0.1")));
    if scheme.properties().supports(Feature::FluxSource) {
        problem = problem.flux_source(vector_field(["x * sin(3*t)", "0"].map(formula)));
    }
    for method in [TimeMethod::Euler, TimeMethod::Bdf2] {
        let transient = Transient::new(1.0, 4).method(method);
        let evolution = Driver::new().evolve(scheme, &mesh, &problem, &transient);
        let mut inflow = 0.0;
        for solution in evolution.unwrap().skip(1).map(Result::unwrap) {
            assert_within(solution.imbalance(), 0.0, 1e-6 * solution.throughput());
            inflow -= solution.boundary_flux("xmin").unwrap() / 4.0;
        }
        assert_within(inflow, 1.0, 1e-9);
    }
}
