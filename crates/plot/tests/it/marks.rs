//! Marks on a mesh, and grids of pictures.

use polyflux_mesh::Point;
use polyflux_plot::{MeshPlot, Picture, PlotError};

use crate::{blob, grid};

const SHADE: [u8; 3] = [0xfb, 0xdf, 0x9d];
const FIRST_MARKS: [u8; 3] = [0x00, 0x72, 0xb2];

/// A square of 400 pixels in the PNG, with a triangle of 0.18 of its area, and a point 0.5 to the right of that one's centroid.
fn marked() -> Picture {
    let mesh = grid::<2>(1, 0.0, 1.0);
    let plot = MeshPlot::new(&mesh)
        .size(200, 200)
        .axes(false)
        .legend(false);
    plot.groups(false)
        .shade("", &[[0.1, 0.1], [0.7, 0.1], [0.1, 0.7]].map(Point::from))
        .points("", &[[0.8, 0.3], [f64::NAN, 0.0]].map(Point::from))
        .draw()
        .unwrap()
}

#[test]
fn marks_land_in_their_places() {
    let picture = marked();
    let (area, centroid) = blob(&picture, SHADE);
    let (_, point) = blob(&picture, FIRST_MARKS);
    // The smoothed outline, 820 pixels long, has other colours.
    assert!((area - 0.18 * 400.0 * 400.0).abs() < 820.0);
    assert!((point[0] - centroid[0] - 200.0).abs() < 1.0 && (point[1] - centroid[1]).abs() < 1.0);
    assert!(!picture.to_svg().contains("NaN"));
}

#[test]
fn a_grid_fills_its_rows_first() {
    let one = marked();
    let three = Picture::grid(&vec![one.clone(); 3], 2).unwrap();
    let (area, from) = blob(&one, SHADE);
    let (areas, to) = blob(&three, SHADE);
    assert!((areas / area - 3.0).abs() < 0.01);
    // Each picture is 232 pixels a side, twice that in the PNG. One of three has moved right, and one down.
    assert!((0..2).all(|i| (to[i] - from[i] - 464.0 / 3.0).abs() < 1.0));
    for (count, columns) in [(0, 1), (1, 0), (40, 1)] {
        let grid = Picture::grid(&vec![one.clone(); count], columns);
        assert!(matches!(grid, Err(PlotError::Grid { .. })));
    }
}
