//! Fine data whose small errors would have large effects.

use std::f64::consts::PI;

use polyflux_case::Summary;
use polyflux_core::WarningKind;
use rstest::rstest;

use crate::common::{assert_within, solved};

const BELLS: &str =
    "(exp(-((x-203)^2 + (y-207)^2)/25) - exp(-((x-811)^2 + (y-790)^2)/25)) / (25*pi)";
const DISCS: &str =
    "(hypot(x-203, y-207) < 0.1)/(pi*0.01) - (hypot(x-811, y-790) < 0.15)/(pi*0.0225)";

fn is_unresolved(summary: &Summary) -> bool {
    (summary.warnings().iter()).any(|warning| warning.kind() == WarningKind::UnresolvedData)
}

/// A sealed aquifer, in which a net rate of 1 would raise the mean head by 10⁸ over the run.
fn aquifer(scheme: &str, source: &str, more: &str) -> Summary {
    solved(&format!(
        "mesh = {{ generator = 'cartesian', n = [20, 20], upper = [1000, 1000] }}
        solve.scheme = '{scheme}'
        equation = {{ diffusion = 1e-3, capacity = 1e-5, source = '{source}' }}
        time = {{ end = 1e9, steps = 2, initial = 100 }}
        boundary.default.flux = 0
        {more}"
    ))
}

#[rstest]
#[case::bells("tpfa", BELLS, "")]
#[case::discs("tpfa", DISCS, "")]
#[case::two_families("ddfv", DISCS, "")]
#[case::through_the_boundary(
    "hmm",
    "(hypot(x-203, y-207) < 0.1)/(pi*0.01)",
    "boundary.xmax.flux = 1e-3"
)]
fn balanced_wells_keep_the_mean(#[case] scheme: &str, #[case] source: &str, #[case] more: &str) {
    // The tolerance is what 10⁻⁹ of the rate would do.
    let summary = aquifer(scheme, source, more);
    assert_within(summary.mean(), 100.0, 0.1);
    assert!(!is_unresolved(&summary));
}

#[test]
fn a_small_real_imbalance_is_kept() {
    let summary = aquifer("tpfa", &format!("{DISCS} + 2e-9"), "");
    assert_within(summary.mean(), 100.0 + 2e5, 2e4);
}

#[test]
fn balanced_wells_over_a_weak_leak_have_no_mean() {
    let summary = solved(&format!(
        "mesh = {{ generator = 'cartesian', n = [20, 20], upper = [1000, 1000] }}
        equation = {{ diffusion = 1e-3, reaction = 1e-13, source = '{BELLS}' }}
        boundary.default.flux = 0"
    ));
    assert_within(summary.mean(), 0.0, 0.01);
}

#[rstest]
#[case::coarse(0.1, 50, true)]
#[case::narrow_well(1e-3, 1000, true)]
#[case::resolved(10.0, 200, false)]
fn a_well_narrower_than_its_cell_warns(#[case] radius: f64, #[case] n: usize, #[case] warns: bool) {
    let summary = solved(&format!(
        "mesh = {{ generator = 'cartesian', n = [{n}], lower = [{radius}], upper = [500] }}
        equation.diffusion = '2*pi*x*1e-3'
        boundary = {{ xmin.dirichlet = 0, xmax.dirichlet = 10 }}"
    ));
    assert_eq!(is_unresolved(&summary), warns);
}

#[rstest]
#[case::pulse_on_a_ramp("300 + 5*t + 500*(98.2 < t < 98.7)", true)]
#[case::dip_on_a_wave("300 + 50*sin(t/5) - 30*exp(-((t - 40.5)/0.05)^2)", true)]
#[case::corner("300 + 5*abs(t - 50.5)", false)]
#[case::sawtooth("300 + mod(t, 33.4)", false)]
#[case::wave("300 + 50*sin(t)", false)]
fn a_pulse_inside_a_step_warns_on_any_background(#[case] value: &str, #[case] warns: bool) {
    let summary = solved(&format!(
        "mesh = {{ generator = 'cartesian', n = [4] }}
        boundary = {{ xmin.dirichlet = '{value}', default.flux = 0 }}
        time = {{ end = 100, steps = 100, initial = 300, method = 'bdf2' }}"
    ));
    assert_eq!(is_unresolved(&summary), warns, "{:?}", summary.warnings());
}

#[rstest]
#[case::half_a_step("500*(50.8 < t < 51.3)", true)]
#[case::a_whole_step("500*(50 < t < 51)", false)]
#[case::corner("-10*abs(t - 50.5)", false)]
fn a_pulse_over_the_end_of_a_step_warns_on_a_ramp(#[case] pulse: &str, #[case] warns: bool) {
    let summary = solved(&format!(
        "mesh = {{ generator = 'cartesian', n = [4] }}
        boundary = {{ xmin.dirichlet = '5*t + ({pulse})', default.flux = 0 }}
        time = {{ end = 100, steps = 100, initial = 0, method = 'euler' }}"
    ));
    assert_eq!(is_unresolved(&summary), warns, "{:?}", summary.warnings());
}

#[rstest]
fn a_hot_particle_keeps_its_heat(#[values("tpfa", "ddfv", "hmm")] scheme: &str) {
    let summary = solved(&format!(
        "mesh = {{ generator = 'cartesian', n = [10, 10] }}
        solve.scheme = '{scheme}'
        parameters.inside = 'hypot(x - 0.32, y - 0.52) < 0.01'
        equation.capacity = 'if(inside, 4e6, 1e3)'
        boundary.default.flux = 0
        time = {{ end = 1e8, steps = 3, initial = 'if(inside, 1000, 300)' }}"
    ));
    let area = PI * 1e-4;
    let rise = 700.0 * 4e6 * area / (4e6 * area + 1e3 * (1.0 - area));
    assert_within(summary.mean(), 300.0 + rise, 0.01 * rise);
    assert!(!is_unresolved(&summary));
}
