//! The `plot` table of `[output]`.

use polyflux_case::Runner;
use rstest::rstest;

use crate::common::{assert_fault, solve};

#[test]
fn a_range_sets_the_ends_of_the_colour_bar() {
    let folder = tempfile::tempdir().unwrap();
    let tables =
        "[output]\nplot = { file = 'u.svg', range = [-2, 'top / 2'] }\n[parameters]\ntop = 1";
    solve(&Runner::new().output_folder(folder.path()), tables).unwrap();
    let svg = std::fs::read_to_string(folder.path().join("u.svg")).unwrap();
    assert!(svg.contains(">−2.00<") && svg.contains(">≥ 0.50<"), "{svg}");
}

#[rstest]
#[case("range = [1, 1]", "below the second")]
#[case("range = [0, 1, 2]", "two numbers")]
#[case("range = 1", "two numbers")]
#[case("range = [0, 1], logarithmic = true", "positive")]
fn a_faulty_range_is_named(#[case] keys: &str, #[case] says: &str) {
    let folder = tempfile::tempdir().unwrap();
    let tables = format!("[output]\nplot = {{ file = 'u.svg', {keys} }}");
    let error = solve(&Runner::new().output_folder(folder.path()), &tables).unwrap_err();
    assert_fault(&error, "output.plot.range", Some(9), says);
}
