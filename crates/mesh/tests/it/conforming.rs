//! Cells that touch without sharing their faces, or overlap.

use std::collections::HashMap;

use polyflux_mesh::{Coincident, Mesh, MeshBuilder, MeshError, Point, Repair, Shape};
use proptest::prelude::*;
use rstest::rstest;

use crate::fixtures::{CUBE, polygons};

/// The lower and upper corner of a block, and its number of cells a side.
type Block<const D: usize> = ([f64; D], [f64; D], usize);

/// Blocks of boxes, moved by `map`. They share the vertices that they have in common, or each has its own.
fn blocks<const D: usize>(
    blocks: &[Block<D>],
    share: bool,
    map: impl Fn(Point<D>) -> Point<D>,
) -> MeshBuilder<D> {
    let (mut points, mut known, mut cells) = (Vec::new(), HashMap::new(), Vec::new());
    for (block, &(lower, upper, n)) in blocks.iter().enumerate() {
        let line = |i: usize| {
            (0..=n)
                .map(|k| lower[i] + (upper[i] - lower[i]) * k as f64 / n as f64)
                .collect::<Vec<_>>()
        };
        for cell in Mesh::<D>::tensor_grid(std::array::from_fn(line))
            .unwrap()
            .cells()
        {
            let id = |point: Point<D>| {
                let key = (
                    if share { 0 } else { block },
                    point.map(|x| (x * 1e9).round() as i64),
                );
                *known.entry(key).or_insert_with(|| {
                    points.push(map(point));
                    points.len() as u32 - 1
                })
            };
            cells.push((cell.shape(), cell.points().map(id).collect::<Vec<_>>()));
        }
    }
    let mut builder = MeshBuilder::new(points);
    cells
        .iter()
        .for_each(|(shape, corners)| _ = builder.cell(*shape, corners));
    builder
}

/// The unit box with `left` cells a side, and the next one along x with `right`.
fn side_by_side<const D: usize>(left: usize, right: usize) -> [Block<D>; 2] {
    let shifted = |x: f64| std::array::from_fn(|i| if i == 0 { x + 1.0 } else { x });
    [
        ([0.0; D], [1.0; D], left),
        (shifted(0.0), shifted(1.0), right),
    ]
}

fn surface<const D: usize>(mesh: &Mesh<D>) -> f64 {
    mesh.boundary_faces().map(|face| face.measure()).sum()
}

#[track_caller]
fn assert_sizes<const D: usize>(mesh: &Mesh<D>, measure: f64, boundary: f64, tolerance: f64) {
    assert!(
        (mesh.measure() - measure).abs() < tolerance,
        "measure {}",
        mesh.measure()
    );
    assert!(
        (surface(mesh) - boundary).abs() < tolerance,
        "surface {}",
        surface(mesh)
    );
}

/// A rotation, far from the origin.
fn moved<const D: usize>(mut point: Point<D>) -> Point<D> {
    for i in 1..D {
        let (sin, cos) = (0.4 * i as f64).sin_cos();
        (point[0], point[i]) = (
            cos * point[0] - sin * point[i],
            sin * point[0] + cos * point[i],
        );
    }
    point.map(|x| x + 1e3)
}

#[rstest]
fn hanging_nodes_are_inserted(
    #[values((1, 2), (2, 8), (2, 3), (5, 7))] sizes: (usize, usize),
    #[values(false, true)] turn: bool,
) {
    let plane = blocks::<2>(&side_by_side(sizes.0, sizes.1), true, |p| {
        if turn { moved(p) } else { p }
    })
    .build()
    .unwrap();
    assert_sizes(&plane, 2.0, 6.0, 1e-10);
    assert!(matches!(plane.repairs(), [Repair::HangingNodes { .. }]));
    let solid = blocks::<3>(&side_by_side(sizes.0, sizes.1), true, |p| {
        if turn { moved(p) } else { p }
    })
    .build()
    .unwrap();
    assert_sizes(&solid, 2.0, 10.0, 1e-10);
    assert!(
        matches!(solid.repairs(), [Repair::HangingNodes { .. }]),
        "{:?}",
        solid.repairs()
    );
}

#[test]
fn hanging_nodes_saved_in_single_precision_are_found() {
    let round = |x: f64| f64::from((x - 1e3) as f32);
    assert_sizes(
        &blocks::<2>(&side_by_side(3, 9), true, |p| moved(p).map(round))
            .build()
            .unwrap(),
        2.0,
        6.0,
        1e-5,
    );
    assert_sizes(
        &blocks::<3>(&side_by_side(3, 9), true, |p| moved(p).map(round))
            .build()
            .unwrap(),
        2.0,
        10.0,
        1e-5,
    );
}

#[test]
fn a_small_block_on_a_large_face_is_joined() {
    let parts = [
        ([0.0; 3], [1.0; 3], 1),
        ([1.0, 0.2, 0.3], [1.5, 0.7, 0.8], 2),
    ];
    assert_sizes(
        &blocks(&parts, true, moved).build().unwrap(),
        1.125,
        7.0,
        1e-10,
    );
}

#[test]
fn hanging_nodes_on_a_warped_face_are_inserted() {
    let twist = |p: Point<3>| Point::from([p.x + 0.3 * p.y * p.z, p.y, p.z]);
    let mesh = blocks(&side_by_side(1, 4), true, twist).build().unwrap();
    assert!((mesh.measure() - 2.0).abs() < 1e-12);
    assert_eq!(
        mesh.cells()
            .next()
            .unwrap()
            .half_faces()
            .filter(|side| side.neighbour().is_some())
            .count(),
        16 * 4
    );
}

#[test]
fn groups_follow_their_faces() {
    let points = [
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 1.0],
        [0.0, 1.0],
        [1.0, 0.5],
        [2.0, 0.5],
    ];
    let mut builder = MeshBuilder::new(points);
    builder
        .polygon(&[0, 1, 2, 3])
        .polygon(&[1, 5, 4])
        .polygon(&[4, 5, 2]);
    builder
        .face_group("interface", [[1, 2]])
        .face_group("inlet", [[3, 0]]);
    let mesh = builder.build().unwrap();
    let centroids = |name| {
        mesh.face_group(name)
            .unwrap()
            .members()
            .iter()
            .map(|&face| mesh.face(face).centroid().into())
            .collect::<Vec<[f64; 2]>>()
    };
    assert_eq!(centroids("interface"), [[1.0, 0.25], [1.0, 0.75]]);
    assert_eq!(centroids("inlet"), [[0.0, 0.5]]);
    assert_eq!(mesh.repairs()[0].to_string(), "hanging nodes inserted: 1");
}

fn check_copies<const D: usize>(left: usize, right: usize) {
    let with = |coincident| {
        let mut builder = blocks::<D>(&side_by_side(left, right), false, moved);
        builder.coincident(coincident);
        builder.build()
    };
    assert!(matches!(
        with(Coincident::Refuse),
        Err(MeshError::CoincidentFaces { .. })
    ));
    let (merged, walled) = (
        with(Coincident::Merge).unwrap(),
        with(Coincident::Wall).unwrap(),
    );
    assert_sizes(&merged, 2.0, 4.0 * D as f64 - 2.0, 1e-10);
    assert!(matches!(merged.repairs()[0], Repair::MergedVertices { .. }));
    assert!(
        !merged
            .repairs()
            .iter()
            .any(|repair| matches!(repair, Repair::UnusedVertices { .. }))
    );
    if left == right || D == 1 {
        assert_sizes(&walled, 2.0, 4.0 * D as f64, 1e-10);
        assert!(matches!(walled.repairs(), [Repair::Walls { .. }]));
    }
    assert!((surface(&walled) - 4.0 * D as f64).abs() < 1e-10);
}

#[rstest]
fn copies_of_vertices_are_refused_merged_or_kept(
    #[values((3, 3), (2, 4), (2, 3))] sizes: (usize, usize),
) {
    check_copies::<1>(sizes.0, sizes.1);
    check_copies::<2>(sizes.0, sizes.1);
    check_copies::<3>(sizes.0, sizes.1);
}

fn is_refused_as_overlap<const D: usize>(lower: [f64; 3], size: f64, n: usize) -> bool {
    let second = (
        std::array::from_fn(|i| lower[i]),
        std::array::from_fn(|i| lower[i] + size),
        n,
    );
    let refused = |turn: bool| {
        let result = blocks::<D>(&[([0.0; D], [1.0; D], 4), second], false, |p| {
            if turn { moved(p) } else { p }
        })
        .build();
        matches!(result, Err(MeshError::Overlap { .. }))
    };
    refused(false) && refused(true)
}

#[rstest]
#[case::inside([0.3, 0.3, 0.3], 0.1, 1)]
#[case::around([-1.0, -1.0, -1.0], 3.0, 2)]
#[case::twice([0.0, 0.0, 0.0], 1.0, 4)]
#[case::corner([0.93, 0.91, 0.95], 1.0, 3)]
#[case::along_grid_lines([0.75, 0.75, 0.75], 1.0, 4)]
#[case::flush([0.9, 0.0, 0.0], 1.0, 4)]
#[case::flush_at_an_edge([0.95, 0.95, 0.0], 1.0, 1)]
fn overlapping_pieces_are_refused(#[case] lower: [f64; 3], #[case] size: f64, #[case] n: usize) {
    assert!(is_refused_as_overlap::<1>(lower, size, n));
    assert!(is_refused_as_overlap::<2>(lower, size, n));
    assert!(is_refused_as_overlap::<3>(lower, size, n));
}

#[test]
fn a_fan_that_turns_twice_is_refused() {
    let rim = (0..7).map(|i| {
        (f64::from(i) * 4.0 * std::f64::consts::PI / 7.0)
            .sin_cos()
            .into()
    });
    let points: Vec<[f64; 2]> = rim.chain([[0.0, 0.0]]).collect();
    let cells: Vec<[u32; 3]> = (0..7).map(|i| [7, i, (i + 1) % 7]).collect();
    let cells: Vec<&[u32]> = cells.iter().map(|cell| &cell[..]).collect();
    assert!(matches!(
        polygons(&points, &cells),
        Err(MeshError::Overlap { .. })
    ));
}

#[rstest]
#[case::apart(1.5, 0.0, 0)]
#[case::at_an_edge(1.0, 1.0, 0)]
#[case::nearly_touching(1.001, 0.0, 1)]
fn separate_pieces_stay_separate(#[case] x: f64, #[case] y: f64, #[case] remarks: usize) {
    let mesh = blocks(
        &[
            ([0.0; 3], [1.0; 3], 2),
            ([x, y, 0.0], [x + 1.0, y + 1.0, 1.0], 2),
        ],
        false,
        moved,
    )
    .build()
    .unwrap();
    assert_sizes(&mesh, 2.0, 12.0, 1e-10);
    assert_eq!(mesh.repairs().len(), remarks);
    assert!(
        mesh.repairs()
            .iter()
            .all(|repair| matches!(repair, Repair::NarrowGaps { pairs: 4, .. }))
    );
}

#[test]
fn a_thin_warped_shell_touches_nothing() {
    let shell = |p: Point<3>| Point::from([p.x, p.y, 1e-4 * p.z + p.x * p.y]);
    let mesh = blocks(&[([0.0; 3], [1.0; 3], 2)], true, shell)
        .build()
        .unwrap();
    assert!(
        matches!(mesh.repairs(), [Repair::WarpedFaces { .. }]),
        "{:?}",
        mesh.repairs()
    );
}

#[rstest]
#[case(&[0, 1, 2, 2, 4, 5, 6, 6], Shape::Wedge, 1.0 / 2.0)]
#[case(&[0, 1, 2, 3, 4, 4, 4, 4], Shape::Pyramid, 1.0 / 3.0)]
#[case(&[0, 1, 2, 2, 4, 4, 4, 4], Shape::Tetrahedron, 1.0 / 6.0)]
fn collapsed_hexahedra_are_simplified(
    #[case] corners: &[u32],
    #[case] shape: Shape,
    #[case] volume: f64,
) {
    let mut builder = MeshBuilder::new(CUBE);
    builder
        .cell(Shape::Hexahedron, corners)
        .face_group("base", [&corners[..4]]);
    let mesh = builder.build().unwrap();
    assert_eq!(mesh.cells().next().unwrap().shape(), shape);
    assert!((mesh.measure() - volume).abs() < 1e-15);
    assert_eq!(
        mesh.face(mesh.face_group("base").unwrap().members()[0])
            .normal()
            .z,
        -1.0
    );
}

#[test]
fn a_hexahedron_with_two_corners_swapped_is_refused() {
    let mut builder = MeshBuilder::new(CUBE.map(|[x, y, z]| [x * (1.0 + y), y, z]));
    builder.cell(Shape::Hexahedron, &[0, 1, 2, 3, 4, 5, 7, 6]);
    assert!(matches!(
        builder.build(),
        Err(MeshError::TangledCell { .. })
    ));
}

fn circle(n: u32) -> impl Iterator<Item = (f64, f64)> + Clone {
    (0..n).map(move |i| (std::f64::consts::TAU * f64::from(i) / f64::from(n)).sin_cos())
}

/// These would not end if any step were quadratic.
#[test]
fn very_many_sides_and_very_many_cells_at_a_vertex() {
    const N: u32 = 100_000;
    let mut disc = MeshBuilder::<2>::new(circle(N).map(<[f64; 2]>::from).chain([[0.0, 0.0]]));
    let mut fan = disc.clone();
    disc.polygon(&(0..N).collect::<Vec<_>>());
    (0..N).for_each(|i| _ = fan.polygon(&[N, i, (i + 1) % N]));
    let mut cone = MeshBuilder::<3>::new(
        circle(N)
            .map(|(x, y)| [x, y, 0.0])
            .chain([[0.0; 3], [0.0, 0.0, 3.0]]),
    );
    let mut pyramid = cone.clone();
    (0..N).for_each(|i| _ = cone.cell(Shape::Tetrahedron, &[N, N + 1, i, (i + 1) % N]));
    pyramid.polyhedron(
        (0..N)
            .map(|i| vec![N + 1, i, (i + 1) % N])
            .chain([(0..N).collect()]),
    );
    let measures = [disc, fan].map(|builder| builder.build().unwrap().measure());
    for measure in measures
        .into_iter()
        .chain([cone, pyramid].map(|builder| builder.build().unwrap().measure()))
    {
        assert!((measure - std::f64::consts::PI).abs() < 1e-8);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: proptest::test_runner::RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn blocks_that_slide_along_each_other_are_joined(left in 1..5usize, right in 1..5usize, y in -8..=8i32, z in -8..=8i32) {
        let (y, z) = (f64::from(y) / 10.0, f64::from(z) / 12.0);
        let mut builder = blocks(&[([0.0; 3], [1.0; 3], left), ([1.0, y, z], [2.0, y + 1.0, z + 1.0], right)], false, moved);
        builder.coincident(Coincident::Merge);
        assert_sizes(&builder.build().unwrap(), 2.0, 12.0 - 2.0 * (1.0 - y.abs()) * (1.0 - z.abs()), 1e-10);
    }
}

#[test]
fn an_overlap_along_the_diagonals_of_faces_is_refused() {
    let square = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
    let cube = [-1, 1]
        .into_iter()
        .flat_map(|z| square.map(|[x, y]| [x, y, z]));
    let tetrahedron = [[31, -15, -15], [-5, 11, -5], [-5, -5, 11], [9, 9, 9]];
    let mut builder = MeshBuilder::<3>::new(cube.chain(tetrahedron).map(|p| p.map(f64::from)));
    builder.cell(Shape::Hexahedron, &[0, 1, 2, 3, 4, 5, 6, 7]);
    builder.cell(Shape::Tetrahedron, &[8, 9, 10, 11]);
    assert!(matches!(builder.build(), Err(MeshError::Overlap { .. })));
}
