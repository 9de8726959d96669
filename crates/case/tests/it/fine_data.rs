//! Data that are finer than the cells: their totals, and the warnings where totals are not enough.

use std::f64::consts::PI;

use polyflux_case::{Case, Runner, Summary};
use polyflux_catalog::scalar_field;
use polyflux_core::{Boundary, Condition, Field, Point, Problem, Solution, WarningKind, solve};
use polyflux_schemes::Tpfa;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use rstest::rstest;

use crate::common::{assert_within, solved};

/// The part of a total to which it is promised.
const PROMISE: f64 = 0.01;

/// Each scheme on meshes that suit it, with their dimension.
const SETUPS: [(&str, &str, usize); 14] = [
    ("tpfa", "cartesian", 1),
    ("p1", "cartesian", 1),
    ("tpfa", "voronoi", 2),
    ("ddfv", "kershaw", 2),
    ("ddfv", "cartesian", 2),
    ("hmm", "perturbed", 2),
    ("mpfa", "cartesian", 2),
    ("ntpfa", "perturbed", 2),
    ("gradient", "voronoi", 2),
    ("p1", "simplex", 2),
    ("tpfa", "cartesian", 3),
    ("hmm", "voronoi", 3),
    ("mpfa", "cartesian", 3),
    ("p1", "simplex", 3),
];

const COLD: &str = "[boundary]\ndefault.dirichlet = 0\n";
const SEALED: &str = "[boundary]\ndefault.flux = 0\n";
const ACROSS: &str = "[boundary]\nxmin.dirichlet = 1\nxmax.dirichlet = 0\ndefault.flux = 0\n";

fn setup((scheme, generator, dimension): (&str, &str, usize)) -> String {
    let n = if dimension == 3 { 2 } else { 4 };
    format!(
        "[mesh]\ngenerator = '{generator}'\nn = {n}\ndimension = {dimension}\n[solve]\nscheme = '{scheme}'\n"
    )
}

fn grid(n: usize) -> String {
    format!("[mesh]\ngenerator = 'cartesian'\nn = {n}\n")
}

/// A feature of unit integral about a point, in some of the coordinates.
fn feature(shape: &str, axes: &[&str], centre: [f64; 3], width: f64) -> String {
    let offsets = axes.iter().zip(centre).map(|(x, c)| format!("({x} - {c})"));
    let offsets: Vec<_> = offsets.collect();
    let square = format!("({}^2)", offsets.join("^2 + "));
    let d = axes.len();
    match (shape, d) {
        ("bell", _) => format!("exp(-{square} / {width}^2) / ({width} * sqrt(pi))^{d}"),
        ("disc", 2) => format!("if({square} < {width}^2, 1 / (pi * {width}^2), 0)"),
        ("skin", _) => format!("exp(-(1 - {}) / {width}) / {width}", axes[0]),
        ("slab", 2..) => format!(
            "if(abs({} + {} / 8) < {width}, 0.5 / {width}, 0)",
            offsets[0], offsets[1]
        ),
        _ => format!(
            "if(max(0, abs{}) < {width}, (0.5 / {width})^{d}, 0)",
            offsets.join(", abs")
        ),
    }
}

fn has(summary: &Summary, kind: WarningKind) -> bool {
    (summary.warnings().iter()).any(|warning| warning.kind() == kind)
}

#[track_caller]
fn assert_total(summary: &Summary, total: f64, expected: f64) {
    assert_within(total, expected, PROMISE * expected);
    assert!(!has(summary, WarningKind::UnresolvedData));
}

/// Anywhere in the middle of the unit cube, and often on a face or a vertex.
fn centre() -> impl Strategy<Value = [f64; 3]> {
    let coordinate = || prop_oneof![Just(0.5), Just(0.25), 0.2..0.8];
    [coordinate(), coordinate(), coordinate()]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn narrow_data_deliver_their_integrals(
        choice in select(&SETUPS[..]),
        role in select(&["source", "flux", "initial"][..]),
        shape in select(&["bell", "disc", "skin", "slab", "box"][..]),
        centre in centre(),
        exponent in -6.0..-2.0f64,
    ) {
        let axes = &["x", "y", "z"][..choice.2];
        let f = |axes| feature(shape, axes, centre, 10f64.powf(exponent));
        let tables = match role {
            "initial" => format!("{SEALED}[time]\nend = 1\nsteps = 1\ninitial = '{}'", f(axes)),
            "flux" if choice.2 > 1 => format!("{COLD}xmin.flux = '-{}'", f(&axes[1..])),
            _ => format!("{COLD}[equation]\nsource = '{}'", f(axes)),
        };
        let summary = solved(&(setup(choice) + &tables));
        let total = match role {
            "initial" => summary.mean(),
            _ => summary.boundary_flux("default").unwrap(),
        };
        assert_total(&summary, total, 1.0);
    }
}

#[rstest]
#[case::narrow_source_hit(33, "exp(-((x-.5)^2 + (y-.5)^2) / (2*.002^2)) / (2*pi*.002^2)", 1.0)]
#[case::narrow_source_missed(16, "exp(-((x-.5)^2 + (y-.5)^2) / (2*.002^2)) / (2*pi*.002^2)", 1.0)]
#[case::well(
    50,
    "100 + if(hypot(x-.503, y-.507) < 5e-4, 1000 / (pi*5e-4^2), 0)",
    1100.0
)]
#[case::on_the_middle_lines(64, "if(abs(x-.5) < 1e-5 && abs(y-.25) < 1e-5, 2.5e9, 0)", 1.0)]
#[case::skin(32, "exp(-x/1e-4) / 1e-4 + x", 1.5)]
#[case::ring(4, "exp(-((hypot(x-.5, y-.5) - .3) / 1e-3)^2) / 1e-3", 0.6 * PI * PI.sqrt())]
#[case::pole(4, "1 / hypot(x, y)", 2.0 * 1f64.asinh())]
#[case::singular_side(4, "1 / sqrt(x)", 2.0)]
// π (1/e − E₁(1)).
#[case::mollifier(
    4,
    "if(hypot(x-.4, y-.3) < 1e-3, 1e6 * exp(-1 / (1 - 1e6 * hypot(x-.4, y-.3)^2)), 0)",
    0.466_512
)]
fn a_source_delivers_its_total(#[case] n: usize, #[case] source: &str, #[case] total: f64) {
    let summary = solved(&format!("{}{COLD}[equation]\nsource = '{source}'", grid(n)));
    assert_total(&summary, summary.boundary_flux("default").unwrap(), total);
}

#[test]
fn a_laser_heats_a_skin_of_steel() {
    let summary = solved(
        "[mesh]\ngenerator = 'cartesian'\nn = [4, 4, 20]\nlower = [0, 0, 0]\nupper = [0.01, 0.01, 0.01]\n\
         [equation]\ndiffusion = 20\nsource = '1e10 * exp(-(0.01 - z) / 1e-5)'\n\
         [boundary]\nzmin.dirichlet = 300\ndefault.flux = 0",
    );
    assert_total(&summary, summary.boundary_flux("zmin").unwrap(), 10.0);
}

#[test]
fn hats_see_where_in_a_cell_a_source_is() {
    // In 1D, P1 is exact at the vertices: a unit source at x₀ sends 1 − x₀ to the left.
    let source = feature("bell", &["x"], [0.3; 3], 1e-5);
    let mesh = setup(("p1", "cartesian", 1));
    let summary = solved(&format!("{mesh}{COLD}[equation]\nsource = '{source}'"));
    assert_total(&summary, summary.boundary_flux("xmin").unwrap(), 0.7);
}

#[rstest]
#[case::initial_mass(
    "cartesian",
    33,
    "exp(-((x-.5)^2 + (y-.5)^2) / (2*.008^2)) / (2*pi*.008^2)",
    0.0,
    1.0
)]
#[case::plume("voronoi", 20, "if(hypot(x-.5, y-.5) < 0.015, 1, 0)", 0.0, PI * 0.015 * 0.015)]
#[case::hot_spot("cartesian", 8, "293 + if(hypot(x-.5, y-.5) < 0.001, 1, 0)", 293.0, PI * 1e-6)]
fn an_initial_state_keeps_its_content(
    #[case] generator: &str,
    #[case] n: usize,
    #[case] initial: &str,
    #[case] background: f64,
    #[case] content: f64,
) {
    let summary = solved(&format!(
        "[mesh]\ngenerator = '{generator}'\nn = {n}\n{SEALED}[time]\nend = 1\nsteps = 1\ninitial = '{initial}'"
    ));
    assert_total(&summary, summary.mean() - background, content);
}

#[rstest]
fn a_narrow_source_may_move(#[values("euler", "euler_averaged", "bdf2")] method: &str) {
    let source = "exp(-((x - .48 - .04*t)^2 + (y - .4)^2) / 1e-4) / (pi*1e-4)";
    let summary = solved(&format!(
        "{}{SEALED}[equation]\nsource = '{source}'\n[time]\nend = 1\nsteps = 4\ninitial = 0\nmethod = '{method}'",
        grid(4)
    ));
    assert_total(&summary, summary.mean(), 1.0);
}

#[rstest]
#[case::followed(2e-2, false)]
#[case::too_fast(1e-3, true)]
fn the_work_on_a_fast_source_is_bounded(#[case] width: f64, #[case] warns: bool) {
    let source = format!("exp(-((x - .2 - .6*t)^2 + (y - .4)^2) / {width}^2) / (pi*{width}^2)");
    let summary = solved(&format!(
        "{}{SEALED}[equation]\nsource = '{source}'\n[time]\nend = 1\nsteps = 1\ninitial = 0",
        grid(4)
    ));
    assert_within(summary.mean(), 1.0, PROMISE);
    assert_eq!(has(&summary, WarningKind::UnresolvedData), warns);
}

#[test]
fn a_source_that_turns_narrow_is_found() {
    // The first steps are cleared as one span of time. The spot of total 1 burns in the last quarter.
    let source = "1 + t + if(t > .75 && hypot(x - .31, y - .42) < 1e-3, 4e6 / pi, 0)";
    let summary = solved(&format!(
        "{}{SEALED}[equation]\nsource = '{source}'\n[time]\nend = 1\nsteps = 32\ninitial = 0\nmethod = 'euler_averaged'",
        grid(4)
    ));
    assert_total(&summary, summary.mean(), 2.5);
}

#[rstest]
#[case::reaction("[equation]\nsource = 1\nreaction = 'SPOT'\n[boundary]\ndefault.flux = 0")]
#[case::transfer(
    "[equation]\nsource = 1\n[boundary]\ndefault.flux = 0\nxmin.robin = { coefficient = 'SPOT', ambient = 0 }"
)]
fn a_narrow_sink_sets_the_level(#[case] tables: &str) {
    // The body is all but uniform, at the unit source over the sink's total of 10⁻⁴.
    let tables = tables.replace("SPOT", "if(abs(y - 0.51) < 1e-4, 0.5, 0)");
    let summary = solved(&(grid(4) + &tables));
    assert_total(&summary, summary.mean(), 1e4);
}

#[rstest]
#[case(1.0, true)]
#[case(1.03, false)]
#[case(1.08, false)]
fn a_sealed_body_needs_a_true_balance(#[case] rate: f64, #[case] is_solved: bool) {
    let source =
        format!("if(hypot(x-.3, y-.3) < .1, {rate}, 0) - if(hypot(x-.71, y-.73) < .1, 1, 0)");
    let case = format!("{}{SEALED}[equation]\nsource = '{source}'", grid(32));
    match Runner::new().solve(&Case::parse(&case).unwrap()) {
        Ok(_) => assert!(is_solved),
        Err(error) => assert!(!is_solved && error.message().contains("no steady state")),
    }
}

#[rstest]
#[case::barrier("diffusion = 'if(abs(x - .5) < .004, 1e-6, 1)'", true)]
#[case::barrier_along_an_axis("diffusion = ['if(abs(x - .5) < .004, 1e-6, 1)', 1]", true)]
#[case::thick_barrier("diffusion = 'if(abs(x - .512) < .06, 1e-4, 1)'", true)]
#[case::smooth_barrier("diffusion = '1e-8 + (x - .51)^2'", true)]
#[case::channel("diffusion = 'if(abs(y - .51) < .001, 1e4, 1)'", true)]
#[case::sheet_of_flux("flux_source = ['if(abs(x - .51) < .001, 1, 0)', 0]", true)]
#[case::divergent_source("source = '1 / x'", true)]
#[case::barrier_along_faces("diffusion = 'if(abs(x - .525) < .025, 1e-6, 1)'", false)]
#[case::faint_barrier("diffusion = 'if(abs(x - .51) < .002, 0.9, 1)'", false)]
#[case::interface("diffusion = 'if(x < .513, 1e-6, 1)'", false)]
#[case::disc("diffusion = 'if(hypot(x - .5, y - .5) < .3, 1e-6, 1)'", false)]
#[case::smooth("diffusion = 'exp(4 * sin(9*x) * cos(7*y))'", false)]
#[case::radius("diffusion = 'x'", false)]
#[case::step_in_flux("flux_source = ['if(x < .51, 1, 0)', 0]", false)]
fn what_the_mesh_cannot_follow_gets_a_warning(#[case] key: &str, #[case] warns: bool) {
    let summary = solved(&format!("{}{ACROSS}[equation]\n{key}", grid(20)));
    assert_eq!(has(&summary, WarningKind::UnresolvedData), warns);
}

#[rstest]
#[case("dirichlet = 'exp(-((y - .51) / .001)^2)'", true)]
#[case("dirichlet = 'y + 10 * exp(-((y - .51) / .001)^2)'", true)]
#[case(
    "robin = { coefficient = 1, ambient = 'if(abs(y - .51) < .001, 100, 0)' }",
    true
)]
#[case("dirichlet = 'if(y < .37, 1, 0)'", false)]
#[case("dirichlet = 'exp(-((y - .5) / .1)^2)'", false)]
#[case("dirichlet = 'sqrt(y)'", false)]
fn boundary_values_that_no_unknown_sees_get_a_warning(
    #[case] condition: &str,
    #[case] warns: bool,
) {
    let summary = solved(&format!("{}{COLD}xmin.{condition}", grid(16)));
    assert_eq!(has(&summary, WarningKind::UnresolvedData), warns);
}

#[rstest]
#[case::liner("region", 40, "abs(x - .5 - .3 * (y - .5)) < .01", true)]
#[case::heater("region", 32, "hypot(x - .5, y - .5) < .05", true)]
#[case::lost_wall("region", 32, "x < .3 || abs(x - .6) < .002", true)]
#[case::lost_bridge("region", 32, "abs(x - .5) > .1 || abs(y - .5) < .002", true)]
#[case::lost_crack("region", 32, "abs(x - .5) > .002", true)]
#[case::window("boundary", 16, "x == 0 && abs(y - .5) < .04", true)]
#[case::layer_along_faces("region", 20, "abs(x - .525) < .025", false)]
#[case::resolved_disc("region", 32, "hypot(x - .5, y - .5) < .25", false)]
#[case::side("boundary", 16, "x == 0 && y <= .5", false)]
fn a_group_that_differs_from_its_formula_gets_a_warning(
    #[case] kind: &str,
    #[case] n: usize,
    #[case] test: &str,
    #[case] warns: bool,
) {
    let summary = solved(&format!("{}{COLD}[{kind}.a]\nwhere = '{test}'", grid(n)));
    assert_eq!(has(&summary, WarningKind::CutCells), warns);
}

fn heated(n: usize, source: Field<f64, 2>) -> Solution<2> {
    let mesh = polyflux_meshgen::cartesian(n).unwrap();
    let problem =
        (Problem::new().source(source)).boundary(Boundary::All, Condition::dirichlet(0.0));
    solve(&Tpfa::default(), &mesh, &problem).unwrap()
}

#[rstest]
#[case(4, "sin(2*pi*x) * sin(2*pi*y) + 1")]
#[case(16, "exp(-50 * ((x - .4)^2 + (y - .5)^2))")]
#[case(8, "if(x < .5, exp(y), 2)")]
fn data_that_the_cells_resolve_keep_their_bits(#[case] n: usize, #[case] source: &str) {
    let formula: polyflux_formula::Formula = source.parse().unwrap();
    let enclosed = heated(n, scalar_field(formula.clone()));
    let sampled = heated(
        n,
        Field::function(move |p: Point<2>| formula.value(&[p.x, p.y], 0.0)),
    );
    assert_eq!(enclosed.values(), sampled.values());
    assert!(sampled.warnings().is_empty());
}

#[rstest]
fn two_rules_betray_a_narrow_closure(#[values(16, 33)] n: usize) {
    let bell = |p: Point<2>| (-(p - Point::from([0.5, 0.5])).norm_squared() / 8e-6).exp();
    let warnings = heated(n, bell.into()).warnings().to_vec();
    assert_eq!(warnings[0].kind(), WarningKind::UnresolvedData);
}
