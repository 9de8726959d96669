//! The gradient scheme, and its discrete gradient.

use polyflux_core::{
    Boundary, Condition, Driver, Field, Material, Point, Problem, Region, SchemeError, SolveError,
    Vector, solve,
};
use polyflux_mesh::Mesh;
use polyflux_meshgen as meshgen;
use polyflux_schemes::{AlphaMean, Gradient, GradientOperator, Tpfa};
use rstest::rstest;

use crate::common::{
    affine_error, assert_close, between, conservation_error, flux_error, value_error,
};
use crate::ddfv::dense;

const FULL: [[f64; 2]; 2] = [[1.5, 0.5], [0.5, 1.5]];

fn plane(name: &str) -> Mesh<2> {
    match name {
        "boxes" => meshgen::tensor_grid([vec![0.0, 0.1, 0.5, 0.7, 1.0], vec![0.0, 0.6, 0.8, 1.0]]),
        "acute" => meshgen::acute(2),
        "right" => meshgen::simplex(4),
        "delaunay" => meshgen::delaunay(6, 3),
        _ => meshgen::voronoi(6, 2, 3),
    }
    .unwrap()
}

#[rstest]
fn affine_solutions_are_exact(
    #[values("boxes", "acute", "right", "delaunay", "voronoi")] mesh: &str,
    #[values(Gradient::default(), Gradient::default().alpha(0.3), Gradient::default().alpha(5.0))]
    scheme: Gradient,
) {
    assert_close(affine_error(&scheme, &plane(mesh)), 0.0, 1e-9, mesh);
}

#[test]
fn affine_solutions_are_exact_in_other_dimensions() {
    let scheme = Gradient::default();
    let errors = [
        affine_error::<1>(&scheme, &meshgen::perturbed(5, 1).unwrap()),
        affine_error::<3>(&scheme, &meshgen::cartesian(3).unwrap()),
        affine_error::<3>(&scheme, &meshgen::simplex(3).unwrap()),
        affine_error::<3>(&scheme, &meshgen::voronoi(3, 1, 1).unwrap()),
    ];
    assert!(errors.iter().all(|&error| error < 1e-8), "{errors:?}");
}

#[rstest]
fn the_operator_is_exact_for_affine_functions(
    #[values("boxes", "acute", "right", "delaunay", "voronoi")] mesh: &str,
) {
    let operator = GradientOperator::new(&plane(mesh)).unwrap();
    let values: Vec<_> = operator.points().iter().map(|p| 3.0 * p.x - p.y).collect();
    for gradient in operator.gradient(&values).unwrap() {
        assert_close(
            (gradient - Vector::from([3.0, -1.0])).norm(),
            0.0,
            1e-10,
            mesh,
        );
    }
    assert!(operator.gradient(&values[1..]).is_err());
}

#[rstest]
fn the_matrix_is_symmetric_and_definite(#[values("boxes", "acute", "right")] mesh: &str) {
    let problem = between(Condition::dirichlet(0.0), Condition::robin(1.0, 0.0))
        .diffusion(|p: Point<2>| [[1.0 + p.y, 0.999], [0.999, 1.0 + 30.0 * p.x * p.x]]);
    let matrix = dense(
        Driver::new()
            .assemble(&Gradient::default(), &plane(mesh), &problem)
            .unwrap()
            .matrix(),
    );
    assert_close(
        (&matrix - matrix.transpose()).amax(),
        0.0,
        1e-13 * matrix.amax(),
        mesh,
    );
    assert!(matrix.cholesky().is_some());
}

#[rstest]
fn cells_balance_under_a_full_tensor(#[values("acute", "right", "voronoi")] mesh: &str) {
    let problem = between(
        Condition::dirichlet(|p: Point<2>| p.y),
        Condition::robin(2.0, 1.0),
    )
    .diffusion(|p: Point<2>| [[2.0, p.x], [p.x, 1.0 + p.y]])
    .source(|p: Point<2>| p.x.exp())
    .flux_source(|p: Point<2>| [p.y, p.x * p.x])
    .region(
        Region::matching(|p: Point<2>| (p.x - 0.5).hypot(p.y - 0.5) < 0.2),
        Material::new().fixed(2.0),
    );
    let solution = solve(&Gradient::default(), &plane(mesh), &problem).unwrap();
    assert_close(conservation_error(&solution), 0.0, 1e-9, mesh);
}

#[test]
fn an_isotropic_tensor_gives_the_two_point_scheme() {
    let problem = between(Condition::dirichlet(1.0), Condition::robin(2.0, 0.0))
        .diffusion(|p: Point<2>| if p.x < 0.5 { 1e4 } else { 1.0 + p.y })
        .source(1.0);
    let mesh = plane("acute");
    let (ours, tpfa) = (
        solve(&Gradient::default(), &mesh, &problem).unwrap(),
        solve(&Tpfa::default(), &mesh, &problem).unwrap(),
    );
    for (a, b) in ours.face_fluxes().iter().zip(tpfa.face_fluxes()) {
        assert_close(*a, *b, 1e-9, "flux");
    }
    for (a, b) in ours.gradients().iter().zip(tpfa.gradients()) {
        assert_close((a - b).norm(), 0.0, 1e-9, "gradient");
    }
}

#[test]
fn bad_input_is_refused() {
    let problem = between(Condition::dirichlet(0.0), Condition::dirichlet(1.0)).diffusion(FULL);
    for alpha in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let result = solve(&Gradient::default().alpha(alpha), &plane("boxes"), &problem);
        assert!(matches!(
            result,
            Err(SolveError::Scheme(SchemeError::InvalidParameter { .. }))
        ));
    }
    let result = solve(
        &Gradient::default(),
        &meshgen::kershaw(8).unwrap(),
        &problem,
    );
    assert!(matches!(
        result,
        Err(SolveError::Scheme(SchemeError::Unsuitable { .. }))
    ));
}

#[test]
fn values_and_fluxes_converge_on_voronoi_cells() {
    let u = |p: Point<2>| (p.x + 2.0 * p.y).sin();
    let flux = |p: Point<2>| -(p.x + 2.0 * p.y).cos() * Vector::from([2.5, 3.5]);
    let problem = Problem::new()
        .diffusion(FULL)
        .source(move |p: Point<2>| 9.5 * u(p))
        .boundary(Boundary::All, Condition::dirichlet(u));
    let [coarse, fine] = [8, 32].map(|n| {
        let solution = solve(
            &Gradient::default(),
            &meshgen::voronoi(n, 3, 1).unwrap(),
            &problem,
        )
        .unwrap();
        [value_error(&solution, u), flux_error(&solution, flux)]
    });
    assert!(
        fine[0] < coarse[0] / 12.0 && fine[0] < 1.5e-3,
        "{coarse:?} {fine:?}"
    );
    assert!(fine[1] < coarse[1] / 2.0, "{coarse:?} {fine:?}");
}

#[test]
fn a_sliver_of_a_face_does_not_merge_its_cells() {
    // Four sites almost on one circle: two of them share a face of length about 10⁻⁷.
    let sites = [
        [0.25, 0.25],
        [0.75, 0.25],
        [0.25, 0.75],
        [0.75 - 1e-7, 0.75 - 1e-7],
    ];
    let mesh = meshgen::voronoi_of(sites, [0.0; 2], [1.0; 2], 0).unwrap();
    assert!(mesh.faces().any(|face| face.measure() < 2e-7));
    let problem = between(Condition::dirichlet(0.0), Condition::dirichlet(1.0));
    let solutions = [
        solve(&Tpfa::default(), &mesh, &problem),
        solve(&Gradient::default(), &mesh, &problem),
    ];
    for solution in solutions.map(Result::unwrap) {
        assert_close(value_error(&solution, |p| p.x), 0.0, 1e-9, &solution);
    }
}

/// Two cells, (0, 1) and (1, 4), with Λ = α = 1 + x², so that nothing is left to the discrete gradient.
/// The diamonds are (0, ½), (½, 5/2) and (5/2, 4), where α has the means 13/12, 43/12 and 47/4.
/// The cells' means are 4/3 and 8.
#[rstest]
#[case(AlphaMean::Diamond, 0.5 * 12.0 / 13.0 + 2.0 * 12.0 / 43.0 + 1.5 * 4.0 / 47.0)]
#[case(AlphaMean::Harmonic, 1.0 * 3.0 / 4.0 + 3.0 / 8.0)]
fn a_varying_alpha_gives_the_resistance_of_its_mean(
    #[case] mean: AlphaMean,
    #[case] resistance: f64,
) {
    let alpha = |p: Point<1>| 1.0 + p.x * p.x;
    let mesh = meshgen::tensor_grid([vec![0.0, 1.0, 4.0]]).unwrap();
    let problem = between(Condition::dirichlet(1.0), Condition::dirichlet(0.0)).diffusion(alpha);
    let scheme = Gradient::default().alpha_field(alpha).mean(mean);
    let flux = solve(&scheme, &mesh, &problem)
        .unwrap()
        .boundary_flux("xmax");
    assert_close(flux.unwrap(), 1.0 / resistance, 1e-12, mean);
}

/// Where the line between two centres meets their face in its middle, what the diamond's mean adds
/// to a flux is what the two cells' remainders take away.
#[rstest]
fn diamond_means_keep_affine_solutions_exact_under_jumps_of_alpha(
    #[values("boxes", "acute")] mesh: &str,
) {
    let mesh = plane(mesh);
    let alphas = (0..mesh.cell_count()).map(|k| 0.2 + 0.3 * (k % 4) as f64);
    let scheme = Gradient::default().alpha_field(Field::by_cell(alphas));
    assert_close(affine_error(&scheme, &mesh), 0.0, 1e-9, "diamond");
    assert!(affine_error(&scheme.mean(AlphaMean::Harmonic), &mesh) > 1e-3);
}

#[rstest]
fn cells_balance_under_a_varying_alpha(
    #[values("right", "delaunay", "voronoi")] mesh: &str,
    #[values(AlphaMean::Diamond, AlphaMean::Harmonic)] mean: AlphaMean,
) {
    let problem = between(Condition::dirichlet(0.0), Condition::robin(2.0, 1.0))
        .diffusion(FULL)
        .source(1.0)
        .region(
            Region::matching(|p: Point<2>| (p.x - 0.5).hypot(p.y - 0.5) < 0.2),
            Material::new().fixed(2.0),
        );
    let scheme = Gradient::default().alpha_field(|p: Point<2>| 0.5 + 0.5 * p.x * p.y);
    let solution = solve(&scheme.mean(mean), &plane(mesh), &problem).unwrap();
    assert_close(conservation_error(&solution), 0.0, 1e-9, mesh);
}

#[rstest]
#[case(Field::function(|p: Point<2>| 0.5 - p.x), "cell 2")]
#[case(Field::function(|p: Point<2>| (0.5 - p.x).sqrt()), "cell 2")]
#[case(Field::function_of_time(|_: Point<2>, t| 1.0 + t), "time")]
#[case(Field::by_cell([1.0]), "12")]
fn a_bad_varying_alpha_is_refused(#[case] alpha: Field<f64, 2>, #[case] says: &str) {
    let problem = between(Condition::dirichlet(0.0), Condition::dirichlet(1.0));
    let scheme = Gradient::default().alpha_field(alpha);
    let error = solve(&scheme, &plane("boxes"), &problem).unwrap_err();
    let message = error.to_string();
    assert!(
        message.contains("alpha") && message.contains(says),
        "{message}"
    );
}

#[rstest]
#[case("acute", FULL, true)]
#[case("boxes", FULL, false)]
#[case("acute", [[1.0, 0.0], [0.0, 1.0]], false)]
fn centroid_weights_warn_where_they_change_the_solution(
    #[case] mesh: &str,
    #[case] tensor: [[f64; 2]; 2],
    #[case] warns: bool,
) {
    let problem = between(Condition::dirichlet(0.0), Condition::dirichlet(1.0)).diffusion(tensor);
    let scheme = Gradient::default().centroid_weights(true);
    let solution = solve(&scheme, &plane(mesh), &problem).unwrap();
    let warnings = format!("{:?}", solution.warnings());
    assert_eq!(warnings.contains("centroid_weights"), warns, "{warnings}");
}
