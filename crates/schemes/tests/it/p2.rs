//! Quadratic elements, and the results that are read from their polynomials.

use std::f64::consts::PI;

use polyflux_core::{
    Boundary, Condition, Driver, Interface, Material, Model, Point, Problem, Region, Scheme,
    Solution, Surface, Symmetry, Tensor, Vector, solve,
};
use polyflux_mesh::{Mesh, MeshBuilder, Quadrature};
use polyflux_meshgen as meshgen;
use polyflux_schemes::P2;
use polyflux_solvers::{Amg, Direct};
use rstest::rstest;

use crate::common::{assert_close, between, conservation_error, flux_error, value_error};

/// Simplices of the unit cube, bent by a smooth map that keeps its sides and the plane x = ½.
fn bent<const D: usize>(n: usize) -> Mesh<D> {
    let mesh = meshgen::simplex::<D>(n).unwrap();
    let shift =
        |p: Point<D>, i: usize| 0.05 * (2.0 * PI * p[i]).sin() * (2.0 * p[(i + 1) % D]).cos();
    let points = mesh
        .points()
        .iter()
        .map(|&p| p + Vector::from_fn(|i, _| shift(p, i)));
    let mut builder = MeshBuilder::new(points);
    for cell in mesh.cells() {
        let corners: Vec<_> = cell.corner_ids().iter().map(|v| v.index() as u32).collect();
        builder.cell(cell.shape(), &corners);
    }
    builder.build().unwrap()
}

fn tensor<const D: usize>() -> Tensor<D> {
    Tensor::from_fn(|i, j| if i == j { 2.0 + i as f64 } else { 0.7 })
}

/// u = 5 − |x − c|², whose peak c lies inside a cell, with every kind of condition and a reaction.
fn dome<const D: usize>(mesh: &Mesh<D>) -> (Solution<D>, Point<D>) {
    let peak = Point::from(Vector::<D>::from_fn(|i, _| 0.37 + 0.09 * i as f64));
    let u = move |p: Point<D>| 5.0 - (p - peak).norm_squared();
    let flux = move |p: Point<D>| 2.0 * tensor() * (p - peak);
    let problem = Problem::new()
        .diffusion(tensor())
        .reaction(4.0)
        .source(move |p| 2.0 * tensor::<D>().trace() + 4.0 * u(p))
        .boundary("xmin", Condition::dirichlet(u))
        .boundary(
            "xmax",
            Condition::robin(3.0, move |p| u(p) - flux(p)[0] / 3.0),
        )
        .boundary(Boundary::Rest, Condition::flux_vector(flux));
    (solve(&P2::default(), mesh, &problem).unwrap(), peak)
}

#[rstest]
#[case(bent::<1>(5))]
#[case(bent::<2>(4))]
#[case(meshgen::delaunay(4, 1).unwrap())]
#[case(bent::<3>(3))]
fn every_result_is_exact_for_a_quadratic<const D: usize>(#[case] mesh: Mesh<D>) {
    let mesh = mesh
        .clone()
        .with_cell_group("all", mesh.cells().map(|cell| cell.id()))
        .unwrap();
    let (solution, peak) = dome(&mesh);
    let u = |p: Point<D>| 5.0 - (p - peak).norm_squared();
    let flux = |p: Point<D>| 2.0 * tensor() * (p - peak);
    let close = |found: f64, expected: f64, what: &str| assert_close(found, expected, 1e-9, what);
    close(value_error(&solution, u), 0.0, "unknowns");
    close(flux_error(&solution, flux), 0.0, "fluxes");

    let cell_fluxes = solution.cell_fluxes();
    for cell in mesh.cells() {
        let mut rule = Quadrature::new(2);
        rule.add_cell(cell);
        let k = cell.index();
        close(
            solution.values()[k],
            rule.integrate(u) / cell.measure(),
            "cell mean",
        );
        let slope = 2.0 * (peak - cell.centroid());
        close(
            (solution.gradients()[k] - slope).norm(),
            0.0,
            "mean gradient",
        );
        close(
            (cell_fluxes[k] - flux(cell.centroid())).norm(),
            0.0,
            "mean flux",
        );
    }
    let on_faces = mesh.faces().map(|face| face.centroid());
    for (x, value) in on_faces.zip(solution.face_values()) {
        close(value, u(x), "face value");
    }
    let nodes = solution.unknowns().iter().map(|unknown| unknown.point());
    for x in nodes.step_by(3).chain([peak, Point::from([0.81; D])]) {
        close(solution.value_at(x).unwrap(), u(x), "probe");
        let gradient = solution.gradient_at(x).unwrap();
        close((gradient - 2.0 * (peak - x)).norm(), 0.0, "gradient");
    }

    // The mean of (x − c)² over the unit interval.
    let spread = |i: usize| 1.0 / 3.0 - peak[i] + peak[i] * peak[i];
    let mean = 5.0 - (0..D).map(spread).sum::<f64>();
    let region = solution.region("all").unwrap();
    close(solution.mean(), mean, "mean");
    close(region.mean().unwrap(), mean, "mean of a region");
    close(region.max().unwrap(), 5.0, "peak of a region");
    close(solution.extremes().max(), 5.0, "peak");
    let side = solution.boundary("xmax").unwrap();
    let drop = (1.0 - peak[0]).powi(2);
    close(
        side.mean().unwrap(),
        mean + spread(0) - drop,
        "mean of a side",
    );
    close(side.max().unwrap(), 5.0 - drop, "peak of a side");
}

/// The L² errors of u, ∇u and of the flux densities on the faces, for u = sin(k·x + 1) and Λ = (1 + x²) Λ₀.
fn smooth_errors<const D: usize>(n: usize) -> [f64; 3] {
    let k = Vector::<D>::from_fn(|i, _| 1.8 - 1.3 * i as f64);
    let u = move |p: Point<D>| (k.dot(&p.coords) + 1.0).sin();
    let gradient = move |p: Point<D>| (k.dot(&p.coords) + 1.0).cos() * k;
    let factor = |p: Point<D>| 1.0 + p[0] * p[0];
    let flux = move |p: Point<D>| -factor(p) * (tensor() * gradient(p));
    let problem = Problem::new()
        .diffusion(move |p| factor(p) * tensor::<D>())
        .source(move |p| {
            factor(p) * k.dot(&(tensor() * k)) * u(p) - 2.0 * p[0] * (tensor() * gradient(p))[0]
        })
        .boundary("xmax", Condition::flux_vector(flux))
        .boundary(Boundary::Rest, Condition::dirichlet(u));
    let mesh = bent::<D>(n);
    let solution = solve(&P2::default(), &mesh, &problem).unwrap();
    assert!(conservation_error(&solution) < 1e-9);
    let mut squares = [0.0; 3];
    let mut rule = Quadrature::new(6);
    for cell in mesh.cells() {
        rule.clear();
        rule.add_cell(cell);
        let own = solution.polynomial(cell.id());
        squares[0] += rule.integrate(|x| (own.value_at(x) - u(x)).powi(2));
        squares[1] += rule.integrate(|x| (own.gradient_at(x) - gradient(x)).norm_squared());
    }
    for (face, found) in mesh.faces().zip(solution.face_fluxes()) {
        rule.clear();
        rule.add_face(face);
        let error = (found - rule.integrate(|x| flux(x).dot(&face.normal()))) / face.measure();
        squares[2] += error * error / mesh.face_count() as f64;
    }
    squares.map(f64::sqrt)
}

/// Interpolation errs by about 0.006 (κh)³ and 0.04 κ (κh)² along an edge on which u has the wave
/// number κ, which is at most 2.4 here, and q is up to 8 times ∇u. The bounds are thrice that.
#[rstest]
#[case(8, smooth_errors::<2>)]
#[case(4, smooth_errors::<3>)]
fn the_orders_are_3_and_2(#[case] n: usize, #[case] errors: fn(usize) -> [f64; 3]) {
    let [coarse, fine] = [n, 2 * n].map(errors);
    let h = 0.5 / n as f64;
    for (k, (order, constant)) in [(3, 0.25), (2, 1.7), (2, 13.0)].into_iter().enumerate() {
        let found = (coarse[k] / fine[k]).log2();
        assert!(found > f64::from(order) - 0.2, "{k}: {coarse:?} {fine:?}");
        assert!(fine[k] < constant * h.powi(order), "{k}: {fine:?}");
    }
}

/// With f = 1 in both layers and no flux at x = 0, q = x whatever Λ is.
#[rstest]
fn fluxes_keep_their_digits_at_a_contrast_and_an_offset(
    #[values(1e-9, 1e9)] contrast: f64,
    #[values(false, true)] multigrid: bool,
    #[values(false, true)] robin: bool,
) {
    let outlet = match robin {
        true => Condition::robin(2.0, 1e7),
        false => Condition::dirichlet(1e7),
    };
    let far = Region::matching(|p: Point<3>| p.x > 0.5);
    let problem = between(Condition::flux(0.0), outlet)
        .source(1.0)
        .region(far, Material::new().diffusion(contrast));
    let driver = match multigrid {
        true => Driver::new().solver(Amg::default()),
        false => Driver::new().solver(Direct::default()),
    };
    let solution = driver
        .solve(&P2::default(), &bent::<3>(4), &problem)
        .unwrap();
    let error = flux_error(&solution, |p| Vector::from([p.x, 0.0, 0.0]));
    assert!(error < 1e-6, "{error}");
    assert!(conservation_error(&solution) < 1e-8);
    let rise = 0.125 + 0.375 / contrast + 0.5 * f64::from(robin);
    assert_close(solution.extremes().max() - 1e7, rise, 1e-6 * rise, "peak");
}

#[rstest]
fn every_cell_balances_with_any_term(#[values(0, 1, 2, 3, 4)] term: usize) {
    let far = || Region::matching(|p: Point<3>| p.x > 0.5);
    let near = Region::matching(|p: Point<3>| p.x < 0.5);
    let joint = Surface::between(near, far());
    let plain = between(Condition::dirichlet(1.0), Condition::robin(3.0, 0.5));
    let problem = match term {
        0 => plain.point("well", Point::from([0.3, 0.4, 0.6]), 2.0),
        1 => plain.region(far(), Material::new().fixed(2.0)),
        2 => plain.interface("joint", joint, Interface::resistance(0.3)),
        3 => between(Condition::dirichlet(1.0), Condition::floating(0.7)),
        _ => plain.boundary("ymin", Condition::periodic("ymax", 0.0)),
    };
    let problem = problem.source(|p: Point<3>| 9.0 * p.y * (3.0 * p.z).exp());
    let solution = solve(&P2::default(), &meshgen::simplex(4).unwrap(), &problem).unwrap();
    let error = conservation_error(&solution);
    assert!(error < 1e-9 * solution.throughput(), "{error}");
}

/// u = 1 − r² in a cylinder and in a ball, where its means are ½ and ⅖.
#[test]
fn it_is_exact_with_the_weight_of_a_symmetry() {
    fn check<const D: usize>(symmetry: Symmetry, source: f64, mean: f64, outflow: f64) {
        let problem = Problem::new()
            .symmetry(symmetry)
            .source(source)
            .boundary("xmax", Condition::robin(2.0, -1.0))
            .boundary(Boundary::Rest, Condition::flux(0.0));
        let solution = solve(&P2::default(), &bent::<D>(4), &problem).unwrap();
        assert!(value_error(&solution, |p| 1.0 - p[0] * p[0]) < 1e-10);
        assert!(conservation_error(&solution) < 1e-10);
        assert_close(solution.mean(), mean, 1e-10, "mean");
        assert_close(
            solution.boundary_flux("xmax").unwrap(),
            outflow,
            1e-9,
            "outflow",
        );
    }
    check::<2>(Symmetry::Axial, 4.0, 0.5, 4.0 * PI);
    check::<1>(Symmetry::Spherical, 6.0, 0.4, 8.0 * PI);
}

#[rstest]
#[case(bent::<1>(5))]
#[case(bent::<2>(4))]
#[case(bent::<3>(3))]
fn the_footprint_and_the_coarse_space_are_true<const D: usize>(#[case] mesh: Mesh<D>) {
    let problem = Problem::new().boundary(Boundary::All, Condition::dirichlet(0.0));
    let model = Model::new(&mesh, &problem).unwrap();
    let elements = P2::default().discretize(&model).unwrap();
    let matrix = elements.matrix();
    let footprint = P2::default().footprint(&model);
    // Euler's formula leaves one edge uncounted in 3D.
    let extra = usize::from(D == 3);
    let counted = polyflux_core::Footprint::new(matrix.nrows() + extra, matrix.nnz() + 7 * extra);
    assert_eq!(footprint, counted.plus_storage(footprint.storage()));

    let hats = elements.coarse_space().unwrap();
    let coarse = hats.transpose() * (&matrix * &hats);
    let affine = polyflux_schemes::P1::default()
        .discretize(&model)
        .unwrap()
        .matrix();
    assert!(
        (coarse - affine)
            .values()
            .iter()
            .all(|entry| entry.abs() < 1e-12)
    );
}

#[test]
fn other_cells_are_refused_by_name() {
    let problem = Problem::new().boundary(Boundary::All, Condition::dirichlet(0.0));
    let error = solve::<2>(&P2::default(), &meshgen::cartesian(2).unwrap(), &problem).unwrap_err();
    let message = error.to_string();
    assert!(
        message.contains("`p2`") && message.contains("cell 0"),
        "{message}"
    );
}

/// From u = 1 to u = 0 through two halves and a contact of resistance 1, the flux is ½.
#[test]
fn probes_jump_at_a_contact_and_pass_over_inactive_cells() {
    let near = || Region::matching(|p: Point<2>| p.x < 0.5);
    let far = || Region::matching(|p: Point<2>| p.x > 0.5);
    let wall = || between(Condition::dirichlet(1.0), Condition::dirichlet(0.0));
    let solved = |problem| solve(&P2::default(), &bent::<2>(4), &problem).unwrap();
    let joint = Surface::between(near(), far());
    let solution = solved(wall().interface("joint", joint, Interface::resistance(1.0)));
    for (x, expected) in [(0.499, 0.7505), (0.501, 0.2495)] {
        assert_close(solution.value_at([x, 0.3]).unwrap(), expected, 1e-10, x);
    }

    // u = 1 + x − x², which is flat at the wall.
    let solution = solved(wall().source(2.0).region(far(), Material::new().inactive()));
    assert_eq!(solution.value_at([0.7, 0.3]), None);
    assert_close(solution.extremes().max(), 1.25, 1e-10, "peak");
    assert_close(solution.mean(), 7.0 / 6.0, 1e-10, "mean");

    let solution = solved(wall().region(far(), Material::new().fixed(0.0)));
    assert_eq!(solution.value_at([0.7, 0.3]), Some(0.0));
    assert_eq!(solution.value_at([0.5, 0.3]), Some(0.0));
    assert_close(solution.mean(), 0.25, 1e-10, "mean");
}

#[test]
fn cells_that_touch_at_a_corner_are_refused_unless_both_are_held_there() {
    let points = [[0.0, 0.0], [0.0, 1.0], [0.5, 0.5], [1.0, 0.0], [1.0, 1.0]];
    let mut builder = MeshBuilder::<2>::new(points.map(Point::from));
    builder.polygon(&[0, 2, 1]);
    builder.polygon(&[2, 3, 4]);
    let mesh = builder.build().unwrap();
    let across = between(Condition::dirichlet(1.0), Condition::dirichlet(0.0));
    let message = solve(&P2::default(), &mesh, &across)
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("`p2`") && message.contains("at a corner"),
        "{message}"
    );
    let held = Problem::new().boundary(Boundary::All, Condition::dirichlet(0.0));
    let solution = solve(&P2::default(), &mesh, &held.source(1.0)).unwrap();
    assert!(conservation_error(&solution) < 1e-12);
}

/// On a chessboard of Λ = 1 and k, the flux is √k (Dykhne 1971). One node at the middle passes nearly k.
#[test]
fn conductors_that_only_touch_get_a_warning() {
    let mesh = meshgen::simplex::<2>(4).unwrap();
    let warnings = |is_good: fn(Point<2>) -> bool| {
        let problem = Problem::new()
            .region(Region::matching(is_good), Material::new().diffusion(1e6))
            .boundary("xmin", Condition::dirichlet(1.0))
            .boundary("xmax", Condition::dirichlet(0.0))
            .boundary(Boundary::Rest, Condition::flux(0.0));
        let solution = solve(&P2::default(), &mesh, &problem).unwrap();
        let messages = solution
            .warnings()
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>();
        messages.concat()
    };
    assert!(warnings(|p| (p.x < 0.5) == (p.y < 0.5)).contains("Scheme `p2` lets far too much"));
    assert_eq!(warnings(|p| p.x < 0.5), "");
}
