//! A snapshot of each family, once it is shown to fill its domain.

use polyflux_mesh::{Mesh, Quality};
use polyflux_meshgen::*;
use rstest::rstest;

use crate::checks::assert_fills;

/// The measures of a domain and of its boundary.
type Measures = (f64, f64);
const SQUARE: Measures = (1.0, 4.0);
const CUBE: Measures = (1.0, 6.0);
const L_SHAPE: Measures = (3.0, 8.0);

#[rstest]
#[case("cartesian", cartesian::<2>(4), SQUARE)]
#[case("cartesian_3d", cartesian::<3>(2), CUBE)]
#[case("cartesian_4d", cartesian::<4>(2), (1.0, 8.0))]
#[case("cartesian_box", cartesian_box([3, 2], [-1.0, 0.0], [2.0, 0.5]), (1.5, 7.0))]
#[case("tensor_grid", tensor_grid([vec![0.0, 0.1, 1.0], vec![0.0, 0.7, 1.0]]), SQUARE)]
#[case("simplex", simplex::<2>(4), SQUARE)]
#[case("simplex_3d", simplex::<3>(2), CUBE)]
#[case("perturbed", perturbed::<2>(4, 1), SQUARE)]
#[case("perturbed_3d", perturbed::<3>(3, 1), CUBE)]
#[case("kershaw", kershaw::<2>(8), SQUARE)]
#[case("kershaw_3d", kershaw::<3>(4), CUBE)]
#[case("voronoi", voronoi::<2>(4, 2, 1), SQUARE)]
#[case("voronoi_3d", voronoi::<3>(3, 1, 1), CUBE)]
#[case("delaunay", delaunay(4, 1), SQUARE)]
#[case("hexagonal", hexagonal(4), SQUARE)]
#[case("acute", acute(2), SQUARE)]
#[case("flat", flat(2), SQUARE)]
#[case("chessboard", chessboard(1), SQUARE)]
#[case("subdivided", subdivided(2), SQUARE)]
#[case("subdivided_l", subdivided_l(2), (0.75, 4.0))]
#[case("patch", patch(8, 2), (4.0, 8.0))]
#[case("l_shape", l_shape(4, 0.4), L_SHAPE)]
#[case("l_shape_delaunay", l_shape_delaunay(3, 1), L_SHAPE)]
#[case("l_shape_corner", l_shape_corner(3, 0.4, 1), L_SHAPE)]
fn each_family_fills_its_domain_and_keeps_its_shape<const D: usize>(
    #[case] name: &str,
    #[case] mesh: Result<Mesh<D>, MeshgenError>,
    #[case] domain: Measures,
) {
    let mesh = mesh.unwrap();
    assert_fills(&mesh, domain.0, domain.1);
    let quality = Quality::of(&mesh).summary();
    let summary = mesh.summary().section("quality", quality);
    insta::assert_snapshot!(name, summary);
}
