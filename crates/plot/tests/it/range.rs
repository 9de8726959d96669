//! A colour range that the user sets.

use polyflux_plot::{FieldPlot, PlotError};
use rstest::rstest;

use crate::labels::place;
use crate::{HIGH, LOW, blob, grid};

/// Of four cells, how many have the lowest colour and how many the highest.
#[rstest]
#[case(1.0, 1000.0, [1.0, 1.0], [false, false])]
#[case(10.0, 100.0, [2.0, 2.0], [true, true])]
#[case(0.5, 10.0, [0.0, 3.0], [false, true])]
#[case(1e4, 1e5, [4.0, 0.0], [true, false])]
fn values_beyond_a_range_take_the_colours_of_its_ends(
    #[case] low: f64,
    #[case] high: f64,
    #[case] cells: [f64; 2],
    #[case] signs: [bool; 2],
    #[values(false, true)] logarithmic: bool,
) {
    let mesh = grid::<2>(2, 0.0, 1.0);
    let plot = FieldPlot::new(&mesh, &[1.0, 10.0, 100.0, 1000.0]).size(200, 200);
    let picture = plot
        .logarithmic(logarithmic)
        .range(low, high)
        .draw()
        .unwrap();
    let count = |color| (blob(&picture, color).0 / (200.0 * 200.0)).round();
    assert_eq!([LOW, HIGH].map(count), cells);
    assert_eq!(
        ['≤', '≥'].map(|sign| picture.to_svg().contains(sign)),
        signs
    );
}

#[test]
fn on_a_line_the_range_is_that_of_the_vertical_axis() {
    let mesh = grid::<1>(3, 0.0, 1.0);
    let plot = FieldPlot::new(&mesh, &[25.0, 70.0 + 1e-13, 90.0]).range(20.0, 70.0);
    let svg = plot.draw().unwrap().to_svg();
    assert!((place(&svg, "20")[1] - place(&svg, "70")[1] - 360.0).abs() < 0.2);
    // Two of the three points have a marker: round-off does not put one out of range.
    assert_eq!(svg.matches('Z').count(), 2);
}

#[rstest]
#[case(1.0, 1.0, false)]
#[case(2.0, 1.0, false)]
#[case(f64::NAN, 1.0, false)]
#[case(0.0, f64::INFINITY, false)]
#[case(0.0, 1.0, true)]
fn a_range_that_is_none_is_refused(#[case] low: f64, #[case] high: f64, #[case] log: bool) {
    let line = grid::<1>(1, 0.0, 1.0);
    let square = grid::<2>(1, 0.0, 1.0);
    for result in [
        FieldPlot::new(&line, &[1.0])
            .logarithmic(log)
            .range(low, high)
            .draw(),
        FieldPlot::new(&square, &[1.0])
            .logarithmic(log)
            .range(low, high)
            .draw(),
    ] {
        assert!(matches!(result, Err(PlotError::Range { .. })));
    }
}
