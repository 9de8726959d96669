//! How summaries round, and what that of a mesh shows.

use polyflux_mesh::{CellId, Mesh, Quality, Summary};
use rstest::rstest;

use crate::fixtures::{horseshoe, polygons};

fn shown(value: f64, scale: f64, digits: usize) -> String {
    let summary = Summary::new().figure("x", value, scale).digits(digits);
    summary.to_string()["x: ".len()..].trim_end().into()
}

#[rstest]
#[case::plain(2.0 / 3.0, 1.0, 4, "0.6667")]
#[case::large(-123456789.0, 0.0, 3, "-1.23e8")]
#[case::small_units(1.23456e-200, 1e-200, 4, "1.235e-200")]
#[case::carry(9.9996, 1.0, 4, "10")]
#[case::round_off(-3e-13, 1.0, 4, "0")]
#[case::negative_zero(-0.0, 0.0, 4, "0")]
#[case::only_digits_above_the_noise(1.23456e-7, 1.0, 4, "1.2e-7")]
#[case::too_few_digits(0.26, 0.0, 0, "0.3")]
#[case::too_many_digits(1.0 / 3.0, 0.0, usize::MAX, "0.333333333")]
#[case::far_below_the_scale(5e-324, 1e300, 4, "0")]
#[case::not_a_number(f64::NAN, 1.0, 4, "NaN")]
#[case::infinite(f64::NEG_INFINITY, 1.0, 4, "-inf")]
#[case::scale_not_finite(0.5, f64::INFINITY, 4, "0.5")]
fn figures_are_rounded(
    #[case] value: f64,
    #[case] scale: f64,
    #[case] digits: usize,
    #[case] text: &str,
) {
    assert_eq!(shown(value, scale, digits), text);
}

#[test]
fn round_off_flips_no_simple_fraction() {
    assert_eq!(shown(0.125, 1.0, 2), "0.13");
    assert_eq!(shown(-0.3125, 1.0, 3), "-0.313");
    for denominator in [1.0, 3.0, 7.0, 256.0, 1000.0, 2e8] {
        for numerator in 0..=256 {
            let value = f64::from(numerator) / denominator;
            for digits in 1..=6 {
                let [below, above] =
                    [-1e-13, 1e-13].map(|noise| shown(value + noise, 1.0 + noise, digits));
                assert_eq!(below, above, "{value} at {digits} digits");
            }
        }
    }
}

#[test]
fn text_and_serde_hold_the_same_rounded_entries() {
    let inner = Summary::new().figures("q", &[-1e-20, 1.0 / 3.0], 1.0);
    let summary = Summary::new()
        .digits(2)
        .count("n", 1)
        .text("name", "wall")
        .count("n", 12345)
        .section("empty", Summary::new())
        .section("inner", inner);
    assert_eq!(
        summary.to_string(),
        "name: wall\nn: 12345\ninner:\n  q: [0, 0.33]\n"
    );
    assert_eq!(
        serde_json::to_string(&summary).unwrap(),
        r#"{"name":"wall","n":12345,"inner":{"q":[0.0,0.33]}}"#
    );
}

fn rectangle(cells: &[&[u32]]) -> Mesh<2> {
    polygons(&[[1.0, 0.0], [5.0, 0.0], [5.0, 3.0], [1.0, 3.0]], cells).unwrap()
}

/// The sides are 4, 3, 4 and 3, and the diagonal is 5 with the normal (3, −4) / 5.
#[test]
fn two_triangles_have_the_figures_worked_out_on_paper() {
    let mesh = rectangle(&[&[0, 1, 2], &[0, 2, 3]]);
    let mesh = mesh.with_cell_group("half", [CellId::new(0)]).unwrap();
    let expected = "\
dimension: 2
vertices: 4
lower: [1, 0]
extent: [4, 3]
mean_vertex: [2, 1.5]
mean_centre: [2, 1.5]
orientation: [0.4105, -0.1263, 0.5895]
shapes:
  triangle: 2
cells:
  count: 2
  measure: 12
  range: [6, 6]
  deviation: 0
faces:
  count: 5
  measure: 19
  range: [3, 5]
  deviation: 0.7483
boundary:
  count: 4
  measure: 14
  range: [3, 4]
  deviation: 0.5
cell_groups:
  half:
    count: 1
    measure: 6
    range: [6, 6]
    deviation: 0
";
    assert_eq!(mesh.summary().to_string(), expected);
}

#[test]
fn a_flipped_diagonal_shows_and_the_numbering_does_not() {
    let text = |cells: &[&[u32]]| rectangle(cells).summary().to_string();
    let original = text(&[&[0, 1, 2], &[0, 2, 3]]);
    assert_eq!(original, text(&[&[3, 0, 2], &[1, 2, 0]]));
    assert_ne!(original, text(&[&[0, 1, 3], &[1, 2, 3]]));
}

#[test]
fn quality_leaves_out_the_figures_that_a_mesh_lacks() {
    let text = Quality::of(&horseshoe()).summary().to_string();
    assert!(text.contains("non_star_shaped_cells: 1\n"), "{text}");
    assert!(!text.contains("theta_star"), "{text}");
}
