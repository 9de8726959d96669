use polyflux_analysis::{Exact, HdivFlux};
use polyflux_core::{Boundary, Condition, Point, Problem, Scheme, Solution, Vector, solve};
use polyflux_mesh::{Mesh, MeshBuilder, Quadrature, Shape};
use polyflux_meshgen::*;
use polyflux_schemes::{Ddfv, Hmm, Tpfa};
use rstest::rstest;

fn heated<const D: usize>(scheme: &dyn Scheme<D>, mesh: &Mesh<D>) -> Solution<D> {
    let problem = Problem::new().source(|p: Point<D>| 1.0 + 3.0 * p[0]);
    solve(
        scheme,
        mesh,
        &problem.boundary(
            Boundary::All,
            Condition::dirichlet(|p: Point<D>| p[1] * p[1]),
        ),
    )
    .unwrap()
}

/// The normal component is the scheme's at every point of every face, from both sides.
fn assert_keeps_face_fluxes<const D: usize>(solution: &Solution<D>) {
    let (field, mut rule) = (HdivFlux::of(solution).unwrap(), Quadrature::new(3));
    for face in solution.mesh().faces() {
        rule.clear();
        rule.add_face(face);
        for (side, &point) in face
            .sides()
            .flat_map(|side| rule.points().iter().map(move |p| (side, p)))
        {
            let flux = field.flux(side.cell().id(), point).dot(&face.normal()) * face.measure();
            assert!(
                (flux - solution.face_fluxes()[face.index()]).abs() < 1e-11,
                "{face:?}"
            );
        }
    }
    for cell in solution.mesh().cells() {
        assert!((field.divergence(cell.id()) - 1.0 - 3.0 * cell.centroid()[0]).abs() < 1e-8);
    }
}

#[rstest]
fn polygons_keep_their_face_fluxes_and_a_constant_gradient(
    #[values(
        acute(1),
        perturbed(4, 1),
        hexagonal(3),
        chessboard(1),
        voronoi(4, 0, 1)
    )]
    mesh: Result<Mesh<2>, MeshgenError>,
) {
    let mesh = mesh.unwrap();
    assert_keeps_face_fluxes(&heated(&Ddfv::default(), &mesh));
    let u = |p: Point<2>| 2.0 * p.x - 3.0 * p.y;
    let problem = Problem::new()
        .diffusion([[2.0, 1.0], [1.0, 3.0]])
        .flux_source([1.0, 0.5]);
    let solution = solve(
        &Ddfv::default(),
        &mesh,
        &problem.boundary(Boundary::All, Condition::dirichlet(u)),
    )
    .unwrap();
    let exact = Exact::new(u, |_: Point<2>| [2.0, -3.0]);
    assert!(
        HdivFlux::of(&solution)
            .unwrap()
            .gradient_error(&exact)
            .unwrap()
            < 1e-11
    );
}

#[test]
fn a_rectangle_has_the_closed_form() {
    let solution = heated(
        &Tpfa::default(),
        &cartesian_box([3, 2], [0.0; 2], [1.0, 4.0]).unwrap(),
    );
    let field = HdivFlux::of(&solution).unwrap();
    for cell in solution.mesh().cells() {
        let point = cell.centroid() + Vector::<2>::new(0.1, -0.3);
        let terms = cell.half_faces().map(|side| {
            let (flux, width) = (
                solution.face_fluxes()[side.face().index()],
                cell.measure() / side.face().measure(),
            );
            flux * side.face().normal() * (width - side.distance(point)) / cell.measure()
        });
        assert!((field.flux(cell.id(), point) - terms.sum::<Vector<2>>()).norm() < 1e-13);
    }
}

#[test]
fn boxes_and_simplices_serve_in_3d() {
    let tpfa = Tpfa::default();
    assert_keeps_face_fluxes(&heated(
        &tpfa,
        &cartesian_box([2, 3, 2], [0.0; 3], [1.0, 2.0, 3.0]).unwrap(),
    ));
    assert_keeps_face_fluxes(&heated(&tpfa, &simplex::<3>(2).unwrap()));
}

/// One prism of height 1 over a polygon.
fn prism(outline: &[[f64; 2]]) -> Mesh<3> {
    let n = outline.len() as u32;
    let layer = |z: f64| outline.iter().map(move |&[x, y]| [x, y, z]);
    let mut faces: Vec<Vec<u32>> = vec![(0..n).collect(), (n..2 * n).collect()];
    faces.extend((0..n).map(|k| vec![k, (k + 1) % n, n + (k + 1) % n, n + k]));
    let mut builder = MeshBuilder::new(layer(0.0).chain(layer(1.0)));
    builder.polyhedron(faces);
    builder.build().unwrap()
}

/// An L with arms so long that its centroid is outside it.
fn long_l() -> Mesh<3> {
    prism(&[
        [0.0, 0.0],
        [5.0, 0.0],
        [5.0, 1.0],
        [1.0, 1.0],
        [1.0, 5.0],
        [0.0, 5.0],
    ])
}

/// A cube with one edge planed off, which leaves a face of width 10⁻⁵.
fn planed_cube() -> Mesh<3> {
    prism(&[
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 0.99999],
        [0.99999, 1.0],
        [0.0, 1.0],
    ])
}

/// A sheared box with two halves beside it, and on top another, which touches them along an edge.
fn hanging_nodes() -> Mesh<3> {
    let point = |n: u32| {
        let [x, y, z] = [n % 3, n / 3 % 3, n / 9].map(f64::from);
        [x + 0.2 * z, y / 2.0, z]
    };
    let mut builder = MeshBuilder::new((0..27).map(point));
    for (first, depth) in [(0, 6), (1, 3), (4, 3), (9, 6)] {
        let base = [first, first + 1, first + 1 + depth, first + depth];
        builder.cell(Shape::Hexahedron, &[base, base.map(|n| n + 9)].concat());
    }
    builder.build().unwrap()
}

#[rstest]
#[case::voronoi(voronoi(3, 0, 1).unwrap())]
#[case::warped_faces(perturbed(2, 1).unwrap())]
#[case::hanging_nodes(hanging_nodes())]
#[case::not_convex(long_l())]
#[case::sliver(planed_cube())]
fn polyhedra_keep_their_face_fluxes_and_a_constant_gradient(#[case] mesh: Mesh<3>) {
    let solution = heated(&Hmm::default(), &mesh);
    let field = HdivFlux::of(&solution).unwrap();
    for face in mesh.faces() {
        // Just inside each edge of the face, and so in each of its triangles.
        let corners: Vec<_> = face.points().collect();
        for (k, corner) in corners.iter().enumerate() {
            let next = corners[(k + 1) % corners.len()] - corner;
            let depth = 0.01 * face.measure() / mesh.h();
            let point = corner
                + 0.3 * next
                + depth.min(0.01 * next.norm()) * face.normal().cross(&next).normalize();
            for side in face.sides() {
                let flux = field.flux(side.cell().id(), point).dot(&face.normal()) * face.measure();
                let error = flux - solution.face_fluxes()[face.index()];
                assert!(error.abs() < 1e-9, "{face:?}: {error}");
            }
        }
    }

    let u = |p: Point<3>| 2.0 * p.x - 3.0 * p.y + p.z;
    let problem = Problem::new()
        .diffusion([[2.0, 1.0, 0.0], [1.0, 3.0, 0.5], [0.0, 0.5, 1.0]])
        .flux_source([1.0, 0.5, -2.0])
        .boundary(Boundary::All, Condition::dirichlet(u));
    let field = HdivFlux::of(&solve(&Hmm::default(), &mesh, &problem).unwrap()).unwrap();
    let error = |gradient: [f64; 3]| field.gradient_error(&Exact::new(u, gradient)).unwrap();
    assert!(error([2.0, -3.0, 1.0]) < 1e-8);
    // Against a gradient that is off by one, the error measures the tetrahedra.
    assert!((error([2.0, -3.0, 2.0]).powi(2) / mesh.measure() - 1.0).abs() < 1e-8);
}

#[test]
fn voronoi_cells_keep_two_point_fluxes_and_their_divergence() {
    assert_keeps_face_fluxes(&heated(&Tpfa::default(), &voronoi::<3>(2, 1, 0).unwrap()));
}

/// Two triangular pyramids, base to base. Its tetrahedra are those from its centroid to its six faces.
fn bipyramid() -> Mesh<3> {
    let points = [
        [0.0, 0.0, 0.0],
        [2.0, 0.0, 0.0],
        [0.3, 1.0, 0.0],
        [0.6, 0.4, 1.0],
        [0.8, 0.3, -0.5],
    ];
    let mut builder = MeshBuilder::new(points);
    builder.polyhedron([
        [0, 1, 3],
        [1, 2, 3],
        [2, 0, 3],
        [0, 1, 4],
        [1, 2, 4],
        [2, 0, 4],
    ]);
    builder.build().unwrap()
}

/// Normal continuity and the divergence inside the cell, and least energy: q_h is orthogonal to the
/// curl 2 ∇λ_apex × ∇λ_v of each inner edge's Whitney function.
#[test]
fn a_polyhedron_solves_its_neumann_problem() {
    let mesh = bipyramid();
    let problem = Problem::new()
        .diffusion([[2.0, 1.0, 0.0], [1.0, 3.0, 0.5], [0.0, 0.5, 1.0]])
        .source(4.0)
        .boundary(Boundary::All, Condition::dirichlet(|p: Point<3>| p.x * p.y));
    let field = HdivFlux::of(&solve(&Hmm::default(), &mesh, &problem).unwrap()).unwrap();
    let cell = mesh.cells().next().unwrap();
    assert_eq!(cell.shape(), Shape::Polyhedron);
    let apex = cell.centroid();
    let flux = |point| field.flux(cell.id(), point);
    let mut products = [0.0; 5];
    for side in cell.half_faces() {
        let vertices: Vec<_> = side.face().vertices().collect();
        let spokes = [0, 1, 2].map(|i| vertices[i].point() - apex);
        let centroid = apex + spokes.iter().sum::<Vector<3>>() / 4.0;
        let slope =
            |axis| (flux(centroid + Vector::<3>::ith(axis, 1e-3)) - flux(centroid))[axis] / 1e-3;
        assert!(((0..3).map(slope).sum::<f64>() - 4.0).abs() < 1e-8);
        let gradient = field.gradient(cell.id(), centroid).unwrap();
        let volume = side.face().measure() * side.distance(apex) / 3.0;
        for i in 0..3 {
            let [a, b] = [1, 2].map(|k| spokes[(i + k) % 3]);
            let normal = a.cross(&b).normalize();
            let on_wall = apex + 0.2 * a + 0.5 * b;
            let jump = flux(on_wall + 1e-10 * normal) - flux(on_wall - 1e-10 * normal);
            assert!(jump.dot(&normal).abs() < 1e-8);
            let of_apex = -side.normal() / side.distance(apex);
            let of_vertex = normal / normal.dot(&spokes[i]);
            products[vertices[i].index()] += volume * gradient.dot(&of_apex.cross(&of_vertex));
        }
    }
    assert!(products.iter().all(|p| p.abs() < 1e-10), "{products:?}");
}

#[test]
fn a_polyhedron_that_is_not_star_shaped_is_refused() {
    let mesh = prism(&[
        [0.0, 0.0],
        [3.0, 0.0],
        [3.0, 1.5],
        [2.0, 1.5],
        [2.0, 1.0],
        [1.0, 1.0],
        [1.0, 1.5],
        [0.0, 1.5],
    ]);
    let error = HdivFlux::of(&heated(&Hmm::default(), &mesh)).unwrap_err();
    let message = error.to_string();
    assert!(
        message.contains("star-shaped") && message.contains("cell 0"),
        "{message}"
    );
}
