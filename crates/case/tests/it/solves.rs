//! Cases that strain the solve: high contrasts, slow bodies, and reactions that run away.

use polyflux_case::Summary;
use polyflux_core::WarningKind::{self, InfiniteFlux, OutOfRange, Unstable};
use rstest::rstest;

use crate::common::{assert_within, solved};

const ONE_TO_ZERO: &str = "boundary = { xmin.dirichlet = 1, xmax.dirichlet = 0, default.flux = 0 }";

fn kinds(summary: &Summary) -> Vec<WarningKind> {
    summary.warnings().iter().map(|w| w.kind()).collect()
}

/// The previous step nearly solves the next one, if the residual is judged beside the stiff or heavy region.
#[rstest]
#[case::stiff(
    "mesh = { generator = 'cartesian', n = 160 }
    region.metal = { where = 'x < 0.25', diffusion = 1e8 }
    boundary = { xmin.dirichlet = 1, xmax.dirichlet = 0, default.flux = 0 }
    time = { end = 0.1, steps = 10, initial = 0 }
    output.probes = [[0.5, 0.5]]",
    0.5558,
    1e-4
)]
#[case::heavy(
    "mesh = { generator = 'cartesian', n = 24, dimension = 3 }
    region.store = { where = 'x < 0.25', capacity = 1e10 }
    boundary = { xmax.dirichlet = 0, default.flux = 0 }
    time = { end = 0.1, steps = 20, initial = 'if(x < 0.25, 1, 0)' }
    output.probes = [[0.5, 0.5, 0.5]]",
    0.532,
    1e-3
)]
fn steps_do_not_freeze(#[case] text: &str, #[case] probe: f64, #[case] last_digit: f64) {
    let summary = solved(&format!("equation.diffusion = 1\n{text}"));
    assert_within(summary.probes()[0], probe, last_digit);
    assert_eq!(summary.warnings(), []);
}

#[rstest]
#[case::floating_conductor("n = 10000, dimension = 1", "0.25 < x < 0.5", 1e10, 1.0, "auto")]
#[case::copper_on_glass("n = 20", "x < 0.5", 6e7, 1e-12, "auto")]
#[case::nonlinear("n = 80", "x < 0.25", 1e10, 1.0, "ntpfa")]
fn a_good_conductor_passes_the_flux_of_the_rest(
    #[case] size: &str,
    #[case] place: &str,
    #[case] good: f64,
    #[case] poor: f64,
    #[case] scheme: &str,
) {
    let summary = solved(&format!(
        "mesh = {{ generator = 'cartesian', {size} }}\nequation.diffusion = {poor:e}\n{ONE_TO_ZERO}
        region.good = {{ where = '{place}', diffusion = {good:e} }}\nsolve.scheme = '{scheme}'"
    ));
    let width = if place == "x < 0.5" { 0.5 } else { 0.25 };
    let flux = 1.0 / (width / good + (1.0 - width) / poor);
    assert_within(summary.boundary_flux("xmin").unwrap(), -flux, 1e-6 * flux);
    assert_within(summary.boundary_flux("xmax").unwrap(), flux, 1e-6 * flux);
    assert_eq!(summary.warnings(), []);
}

/// The body barely feels the sine, so u = x (1 − x)/2. The scheme adds h²/6 to its mean.
#[test]
fn a_slow_body_has_a_periodic_state() {
    let summary = solved(
        "mesh = { generator = 'cartesian', n = 50, dimension = 1 }
        equation = { capacity = 1e8, source = '1 + sin(2*pi*t)' }
        boundary.default.dirichlet = 0
        time = { end = 1, steps = 20, periodic = true }",
    );
    assert_within(summary.mean(), 1.0 / 12.0 + 0.02 * 0.02 / 6.0, 1e-8);
    assert_within(summary.source(), 1.0, 1e-12);
}

#[rstest]
#[case::plume(
    "mesh = { generator = 'voronoi', n = 50 }
    equation.diffusion = [[5.5, 4.5], [4.5, 5.5]]
    boundary.default.flux = 0
    time = { end = 5e-4, steps = 50, initial = 'if(hypot(x - 0.5, y - 0.5) < 0.015, 1, 0)' }",
    OutOfRange
)]
#[case::runaway_step(
    "mesh = { generator = 'cartesian', n = 10 }
    equation.reaction = -10
    boundary.default.flux = 0
    time = { end = 1, steps = 9, initial = 1 }",
    Unstable
)]
#[case::runaway_steady(
    "mesh = { generator = 'cartesian', n = 100, dimension = 1 }
    equation = { source = 1, reaction = -12 }
    boundary.default.dirichlet = 0",
    Unstable
)]
#[case::fixed_adjacent(
    "mesh = { generator = 'simplex', n = 16 }
    region.a = { where = 'x < 0.25', fixed = 2 }
    region.b = { where = '0.25 < x < 0.5', fixed = 1 }
    boundary = { xmax.dirichlet = 0, default.flux = 0 }",
    InfiniteFlux
)]
fn a_doubtful_result_says_so(#[case] text: &str, #[case] kind: WarningKind) {
    assert_eq!(kinds(&solved(text)), [kind]);
}

#[rstest]
#[case::fixed_over_dirichlet(
    "region.hot = { where = 'x < 0.25', fixed = 1 }
    boundary = { xmin.dirichlet = 0, xmax.dirichlet = 0, default.flux = 0 }"
)]
#[case::a_bump_of_1e_minus_22_on_the_boundary(
    "equation.exact = 'exp(-200*((x-0.5)^2 + (y-0.5)^2))'"
)]
fn what_cannot_matter_does_not_warn(#[case] text: &str) {
    let summary = solved(&format!(
        "mesh = {{ generator = 'cartesian', n = 8 }}\n{text}"
    ));
    assert_eq!(summary.warnings(), []);
}
