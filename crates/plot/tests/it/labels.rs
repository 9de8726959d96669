//! Where texts stand.

use polyflux_mesh::Mesh;
use polyflux_plot::{CurvePlot, FieldPlot, MeshPlot};
use rstest::rstest;

use crate::grid;

fn numbers(text: &str) -> Vec<f64> {
    let words = text.split([' ', '"', '(', ')']);
    words.filter_map(|word| word.parse().ok()).collect()
}

/// The anchor of a text, on its baseline.
pub(crate) fn place(svg: &str, text: &str) -> [f64; 2] {
    let element = format!(">{text}<");
    let line = svg.lines().find(|line| line.contains(&element));
    let numbers = numbers(line.unwrap_or_else(|| panic!("no text {text:?}")));
    [numbers[0], numbers[1]]
}

/// Points all along the curves of a plot.
fn along_curves(svg: &str) -> Vec<[f64; 2]> {
    let mut points = Vec::new();
    for line in svg.lines().filter(|line| line.contains("width=\"1.80\"")) {
        let path = numbers(line.split("d=\"M").nth(1).unwrap());
        for ends in path.windows(4).step_by(2) {
            let between = |t: f64| [0, 1].map(|i| ends[i] + t * (ends[i + 2] - ends[i]));
            points.extend((0..=200).map(|k| between(f64::from(k) / 200.0)));
        }
    }
    points
}

/// A curve of slope 1 has the reference line. Steeper ones sweep the room beneath it.
#[rstest]
fn no_curve_crosses_the_label_of_a_slope(#[values(1, 3, 24)] count: i32) {
    let sizes = [1.0, 0.5, 0.25, 0.125, 0.0625f64];
    for shift in 0..12 {
        let mut plot = CurvePlot::log_log("h", "error").curve("", sizes.map(|h| (h, h)));
        for k in 0..count {
            let constant = 1.3f64.powi(shift + k - count / 2);
            plot = plot.curve("", sizes.map(|h| (h, constant * h * h)));
        }
        let svg = plot.slope(1.0).draw().unwrap().to_svg();
        let [x, y] = place(&svg, "slope 1");
        let is_centred = |line: &str| line.contains("middle") && line.contains(">slope 1<");
        // The text is 44 pixels wide, and rises 9 above its baseline.
        let middle = x + if svg.lines().any(is_centred) {
            0.0
        } else {
            22.0
        };
        let crosses = |p: &[f64; 2]| (p[0] - middle).abs() < 22.0 && (p[1] - y + 3.0).abs() < 6.0;
        let points = along_curves(&svg);
        assert!(
            points.len() > 1000 && !points.iter().any(crosses),
            "{shift}"
        );
    }
}

#[test]
fn the_name_of_a_field_is_not_turned() {
    let line = FieldPlot::new(&grid::<1>(2, 0.0, 1.0), &[1.0, 2.0])
        .label("u")
        .draw();
    let square = FieldPlot::new(&grid::<2>(1, 0.0, 1.0), &[1.0])
        .label("u")
        .draw();
    for picture in [line, square] {
        let svg = picture.unwrap().to_svg();
        assert!(svg.contains(">u<") && !svg.contains("rotate"));
    }
}

#[test]
fn a_solid_has_its_coordinates_along_its_edges() {
    let mesh = Mesh::tensor_grid([vec![10.0, 14.0], vec![20.0, 24.0], vec![30.0, 34.0]]).unwrap();
    for picture in [
        MeshPlot::new(&mesh).draw(),
        FieldPlot::new(&mesh, &[0.0]).draw(),
    ] {
        let svg = picture.unwrap().to_svg();
        let step = |from, to| [0, 1].map(|i| place(&svg, to)[i] - place(&svg, from)[i]);
        let [x, y, z] = [step("10", "14"), step("20", "24"), step("30", "34")];
        // On the page, x runs right and down, y right and up, and z straight up.
        assert!(x[0] > 0.0 && x[1] > 0.0 && y[0] > 0.0 && y[1] < 0.0);
        assert!(z[0] == 0.0 && z[1] < 0.0);
        // The three visible faces are drawn from these steps: together they span x + y across the page.
        let faces = svg.lines().filter(|line| line.ends_with("Z\"/>")).take(3);
        let corners = faces.flat_map(|line| numbers(&line.replace(['M', 'Z'], " ")));
        let abscissae: Vec<_> = corners.step_by(2).collect();
        let left = abscissae.iter().copied().fold(f64::MAX, f64::min);
        let right = abscissae.iter().copied().fold(f64::MIN, f64::max);
        assert!((right - left - x[0] - y[0]).abs() < 0.3);
    }
}
