//! Pictures, read back pixel by pixel and element by element.

mod labels;
mod marks;
mod range;

use polyflux_mesh::{CellId, Dual, Mesh};
use polyflux_plot::{CurvePlot, FieldPlot, MeshPlot, Picture, PlotError};
use tiny_skia::Pixmap;

/// The two ends of viridis.
const LOW: [u8; 3] = [68, 1, 84];
const HIGH: [u8; 3] = [253, 231, 37];

fn grid<const D: usize>(n: u32, origin: f64, side: f64) -> Mesh<D> {
    let lines = |_| {
        (0..=n)
            .map(|i| origin + side * f64::from(i) / f64::from(n))
            .collect()
    };
    Mesh::tensor_grid(std::array::from_fn(lines)).unwrap()
}

/// How many pixels have the colour, and their mean position.
fn blob(picture: &Picture, color: [u8; 3]) -> (f64, [f64; 2]) {
    let pixmap = Pixmap::decode_png(&picture.to_png()).unwrap();
    let width = pixmap.width() as usize;
    let hits = pixmap
        .pixels()
        .iter()
        .enumerate()
        .filter(|(_, p)| [p.red(), p.green(), p.blue()] == color);
    let [n, x, y] = hits.fold([0.0; 3], |[n, x, y], (i, _)| {
        [n + 1.0, x + (i % width) as f64, y + (i / width) as f64]
    });
    (n, [x / n, y / n])
}

#[test]
fn a_field_lands_in_its_place_at_any_offset_and_without_seams() {
    for (n, origin, side) in [(2, 0.0, 1.0), (150, 6e6, 1.0 / 128.0)] {
        let mesh = grid::<2>(n, origin, side);
        let upper_right =
            |p: polyflux_mesh::Point<2>| f64::from(p.x.min(p.y) > origin + side / 2.0);
        let values: Vec<_> = mesh
            .cells()
            .map(|cell| upper_right(cell.centroid()))
            .collect();
        let picture = FieldPlot::new(&mesh, &values).edges(false).draw().unwrap();
        let ((low, from), (high, to)) = (blob(&picture, LOW), blob(&picture, HIGH));
        assert!(((low + high) / (1120.0 * 1120.0) - 1.0).abs() < 0.01);
        assert!((low / high - 3.0).abs() < 0.02);
        assert!(to[0] > from[0] + 350.0 && to[1] < from[1] - 350.0);
        assert_eq!(picture.to_svg().contains("<image"), n > 2);
    }
}

#[test]
fn the_cut_shows_the_inside_of_a_solid() {
    let mesh = grid::<3>(3, 0.0, 1.0);
    let faces = |svg: String| svg.matches("Z\"/>").count();
    assert_eq!(faces(MeshPlot::new(&mesh).draw().unwrap().to_svg()), 27);
    let mesh = grid::<3>(4, 0.0, 1.0);
    let mut values = [0.0; 64];
    values[2 + 4 + 16] = 1.0;
    let picture = FieldPlot::new(&mesh, &values).draw().unwrap();
    assert!(blob(&picture, HIGH).0 > 3000.0);
}

#[test]
fn names_stay_text() {
    let mesh = grid::<2>(2, 0.0, 1.0)
        .with_cell_group("<b>&\u{1}é", [CellId::new(0)])
        .unwrap();
    let svg = MeshPlot::new(&mesh)
        .dual(Dual::Direct)
        .diamonds(true)
        .draw()
        .unwrap()
        .to_svg();
    assert!(
        svg.contains(">&lt;b&gt;&amp; é<")
            && svg.contains(">dual mesh<")
            && svg.contains(">diamonds<")
    );
}

#[test]
fn a_reference_line_is_parallel_to_a_curve_of_its_slope() {
    let points = [0.5, 0.25, 0.125].map(|h| (h, 3.0 * h * h));
    let svg = CurvePlot::log_log("h", "error")
        .curve("a", points)
        .slope(2.0)
        .draw()
        .unwrap()
        .to_svg();
    let slope = |marker: &str| {
        let path = svg
            .lines()
            .find(|line| line.contains(marker))
            .unwrap()
            .split("d=\"M")
            .nth(1)
            .unwrap();
        let p: Vec<f64> = path
            .split([' ', '"'])
            .filter_map(|word| word.parse().ok())
            .collect();
        (p[3] - p[1]) / (p[2] - p[0])
    };
    assert!((slope("dasharray") / slope("stroke=\"#0072b2\"") - 1.0).abs() < 1e-3);
}

#[test]
fn awkward_values_give_a_picture_or_an_error() {
    let mesh = grid::<2>(2, 0.0, 1.0);
    for values in [
        [0.0; 4],
        [300.0; 4],
        [f64::NAN, 1.0, f64::INFINITY, 2.0],
        [1e308, -1e308, 0.0, 0.0],
        [5e-324, 0.0, 0.0, 0.0],
    ] {
        let curve = CurvePlot::linear("", "")
            .curve("", values.map(|v| (v, v)))
            .draw();
        for picture in [FieldPlot::new(&mesh, &values).draw(), curve] {
            let svg = picture.unwrap().to_svg();
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{values:?}");
        }
    }
    let error = |plot: FieldPlot<2>| plot.draw().unwrap_err();
    assert_eq!(
        error(FieldPlot::new(&mesh, &[0.0; 4]).logarithmic(true)),
        PlotError::NothingToShow
    );
    assert!(matches!(
        error(FieldPlot::new(&mesh, &[0.0])),
        PlotError::WrongLength { .. }
    ));
    assert!(matches!(
        MeshPlot::new(&grid::<4>(1, 0.0, 1.0)).draw(),
        Err(PlotError::Dimension { .. })
    ));
}
