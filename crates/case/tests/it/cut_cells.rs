//! Pieces of the partition by all `where` tests that the mesh loses, and those that it has well enough.

use polyflux_core::WarningKind;
use rstest::rstest;

use crate::common::solved;

const ACROSS: &str = "[boundary]\nxmin.dirichlet = 1\nxmax.dirichlet = 0\ndefault.flux = 0\n";
const COLD: &str = "[boundary]\ndefault.dirichlet = 0\n";
const BAR: &str = "n = [50]\nupper = [100]";
const STRIP: &str = "n = [50, 2]\nupper = [100, 10]";
const JOINT: &str = "n = [20, 4]\nupper = [0.02, 0.01]";
const FIELD: &str = "n = [50, 50]\nupper = [1000, 1000]";

fn grid(keys: &str) -> String {
    format!("[mesh]\ngenerator = 'cartesian'\n{keys}\n")
}

/// Regions that conduct far better than the rest, and each in its own way.
fn conductors(tests: &[&str]) -> String {
    let region = |(test, i)| format!("[region.r{i}]\nwhere = '{test}'\ndiffusion = {i}00\n");
    "[equation]\ndiffusion = 1\n".to_owned()
        + &tests.iter().zip(1..).map(region).collect::<String>()
}

#[track_caller]
fn assert_warnings(case: &str, count: usize) {
    let summary = solved(case);
    let warnings = summary.warnings().iter();
    let cuts: Vec<_> = (warnings.filter(|w| w.kind() == WarningKind::CutCells)).collect();
    assert_eq!(cuts.len(), count, "{cuts:?}");
}

#[rstest]
#[case::paste(JOINT, &["x < 0.0099", "x > 0.0101"], 1)]
#[case::paste_in_one_region(JOINT, &["x < 0.0099 || x > 0.0101"], 1)]
#[case::gap_about_a_face(BAR, &["x < 49.8", "x > 50.2"], 1)]
#[case::gap_about_a_centroid(BAR, &["x < 48.9", "x > 49.1"], 1)]
#[case::narrowed_gap(BAR, &["x < 47.1 || x > 52.9"], 1)]
#[case::skin(STRIP, &["x > 0.5"], 1)]
#[case::gap_between_blocks("n = 20", &[".2 < x < .499 && .2 < y < .8", ".501 < x < .8 && .2 < y < .8"], 1)]
#[case::along_faces(STRIP, &["x < 48", "x > 52"], 0)]
#[case::shifted_interface(STRIP, &["x < 50.7"], 0)]
#[case::shared_interface(STRIP, &["x < 50.7", "x > 50.7"], 0)]
#[case::disc_and_outside("n = 32", &["hypot(x-.5, y-.5) < .3", "hypot(x-.5, y-.5) > .3"], 0)]
#[case::disc_near_the_walls("n = 32", &["hypot(x-.5, y-.5) < .45"], 0)]
fn what_regions_leave_is_judged(#[case] mesh: &str, #[case] tests: &[&str], #[case] count: usize) {
    assert_warnings(&(grid(mesh) + ACROSS + &conductors(tests)), count);
}

#[rstest]
fn a_slanted_film_is_found_on_any_mesh(
    #[values(("cartesian", 2), ("simplex", 2), ("voronoi", 2), ("cartesian", 3), ("simplex", 3))]
    mesh: (&str, usize),
    #[values(("0", 0), ("1e-5", 1))] film: (&str, usize),
) {
    let (generator, dimension) = mesh;
    let (width, count) = film;
    let n = if dimension == 3 { 4 } else { 12 };
    let mesh = format!("[mesh]\ngenerator = '{generator}'\ndimension = {dimension}\nn = {n}\n");
    let beyond = format!("x + (y - .5) / 50 > .5 + {width}");
    let regions = conductors(&["x + (y - .5) / 50 < .5", &beyond]);
    assert_warnings(&(mesh + ACROSS + &regions), count);
}

#[test]
fn the_gap_between_fixed_regions_is_judged() {
    let tables = "[region]\na = { where = 'x < 47.1', fixed = 1 }\nb = { where = 'x > 52.9', fixed = 0 }\n\
                  [boundary]\ndefault.flux = 0";
    assert_warnings(&(grid(STRIP) + tables), 1);
}

#[rstest]
#[case::well("hypot(x-200, y-200) < 150", 3.0, "fixed = 1", 1)]
#[case::borehole("hypot(x-200, y-200) < 150", 0.01, "fixed = 1", 1)]
#[case::heater(
    "100 < x < 300 && 100 < y < 300",
    3.0,
    "source = 'if(x > 500, 1000, 1)'",
    1
)]
#[case::same_data("hypot(x-200, y-200) < 150", 3.0, "diffusion = 1", 0)]
fn a_small_piece_of_a_region_is_missed(
    #[case] large: &str,
    #[case] radius: f64,
    #[case] datum: &str,
    #[case] count: usize,
) {
    let tables = format!(
        "[equation]\ndiffusion = 1\n[region.a]\nwhere = '({large}) || hypot(x-803, y-803) < {radius}'\n{datum}"
    );
    assert_warnings(&(grid(FIELD) + COLD + &tables), count);
}

#[rstest]
#[case::slot(
    "a = { where = 'y < 1e-9 && abs(x - .5) > .01', flux = 0 }\nxmin.flux = 0\nxmax.flux = 0\ndefault.dirichlet = 0",
    1
)]
#[case::drain(
    "a = { where = 'y < 1e-6 && (x < .4 || abs(x - .803) < .003)', dirichlet = 0 }\ndefault.flux = 0",
    1
)]
#[case::tolerances_overlap(
    "a = { where = 'y < 1e-4', dirichlet = 0 }\nb = { where = 'x < 1e-4', flux = 1 }\ndefault.flux = 0",
    0
)]
#[case::shifted_end(
    "a = { where = 'y < 1e-6 && x < .61', dirichlet = 0 }\ndefault.flux = 0",
    0
)]
fn pieces_of_the_boundary_are_judged(#[case] boundaries: &str, #[case] count: usize) {
    let tables = format!("[boundary]\nymax.dirichlet = 1\n{boundaries}");
    assert_warnings(&(grid("n = 20") + &tables), count);
}

#[rstest]
fn adaptivity_warns_once_of_a_group(#[values("x < .3", "x < .51")] test: &str) {
    let tables = format!("[region.a]\nwhere = '{test}'\nsource = 1\n[adapt]\ntolerance = 0.9");
    assert_warnings(&(grid("n = 4") + COLD + &tables), 1);
}
