//! The gradients and error bounds of the two-point scheme.

use polyflux_analysis::{AnalysisError, Exact, SpaceTimeErrors, TwoPointErrors, TwoPointGradients};
use polyflux_core::{
    Boundary, Condition, Driver, Field, Point, Problem, TimeMethod, Transient, Vector, solve,
};
use polyflux_meshgen as meshgen;
use polyflux_schemes::{Ddfv, P1, Tpfa};

use crate::norms::dirichlet;

#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!(
        (actual - expected).abs() < 1e-8,
        "{actual} is not {expected}"
    );
}

#[test]
fn the_three_gradients_of_an_affine_solution() {
    let gradient = Vector::from([2.0, -3.0]);
    let problem = dirichlet(&Exact::new(
        move |p: Point<2>| gradient.dot(&p.coords),
        gradient,
    ))
    .diffusion(5.0)
    .flux_source([1.0, 4.0]);
    let mesh = meshgen::voronoi(5, 1, 2).unwrap();
    let gradients =
        TwoPointGradients::of(&solve(&Tpfa::default(), &mesh, &problem).unwrap()).unwrap();
    for cell in mesh.cells() {
        assert_close((gradients.consistent(cell) - gradient).norm(), 0.0);
        for side in cell.half_faces() {
            assert_close(gradients.normal(side), gradient.dot(&side.normal()));
            assert_close(
                (gradients.inflated(side) - 2.0 * gradient.dot(&side.normal()) * side.normal())
                    .norm(),
                0.0,
            );
        }
    }
}

/// ū = x², whose error terms on one square can be worked out. The two-point solution is u = 1/8.
fn parabola() -> (Problem<2>, Exact<2>) {
    let exact = Exact::new(|p: Point<2>| p.x * p.x, |p: Point<2>| [2.0 * p.x, 0.0]);
    (dirichlet(&exact).source(-2.0), exact)
}

#[test]
fn the_terms_on_one_square() {
    let (problem, exact) = parabola();
    let errors = TwoPointErrors::of(
        &solve(&Tpfa::default(), &meshgen::cartesian(1).unwrap(), &problem).unwrap(),
        &exact,
    )
    .unwrap();
    // The face values are 0, 1, ¼ and ¼, and 𝒢ū is −1/3, 5/3, 0 and 0, on cones of area ¼.
    let value = |v: f64| (4.0 / 45.0 + (1.0 / 3.0 - v).powi(2)).sqrt();
    let squares = |v: f64| {
        [
            (0.0, -1.0 / 3.0),
            (1.0, 5.0 / 3.0),
            (0.25, 0.0),
            (0.25, 0.0),
        ]
        .map(|(face, g)| (g - 2.0 * (face - v)).powi(2) / 4.0)
    };
    let normal = |v: f64| squares(v).iter().sum::<f64>().sqrt();
    let distance = |v: f64| value(v) / 2f64.sqrt() + 2f64.sqrt() * normal(v);
    assert_close(errors.value_error(), value(0.125));
    assert_close(errors.normal_error(), normal(0.125));
    assert_close(errors.distance(), distance(0.125));
    assert_close(errors.centre_error(), 0.125);
    assert_close(errors.interpolant_normal_error(), normal(0.25));
    assert_close(errors.interpolant_distance(), distance(0.25));
    // For v = 1, the form is −Σ |σ| 𝒢ū + ∫ Δū = 2/3, and ‖v‖² = 8.
    assert_close(errors.conformity(), 2.0 / 3.0 / 8f64.sqrt());
    assert_close(errors.oscillation(), (2.0f64 / 3.0).sqrt());
    assert_close(errors.consistent_error(), (1.0f64 / 3.0).sqrt());
    let least = (0..=100_000)
        .map(|k| distance(f64::from(k) * 1e-5))
        .fold(f64::INFINITY, f64::min);
    assert!((errors.interpolation() / least - 1.0).abs() < 1e-6 && least < 0.9 * errors.distance());
}

#[test]
fn the_interpolation_error_does_not_depend_on_the_solution() {
    let (problem, exact) = parabola();
    let mesh = meshgen::acute(1).unwrap();
    let [right, wrong] = [-2.0, 50.0].map(|source| {
        let solution = solve(&Tpfa::default(), &mesh, &problem.clone().source(source));
        TwoPointErrors::of(&solution.unwrap(), &exact).unwrap()
    });
    assert_eq!(right.interpolation(), wrong.interpolation());
    assert!(wrong.distance() > 10.0 * right.distance());
}

#[test]
fn the_bound_holds_in_any_units() {
    let (problem, exact) = parabola();
    let mesh = meshgen::voronoi(8, 0, 5).unwrap();
    let terms = |lambda: f64| {
        let solution = solve(
            &Tpfa::default(),
            &mesh,
            &problem.clone().diffusion(lambda).source(-2.0 * lambda),
        )
        .unwrap();
        let errors = TwoPointErrors::of(&solution, &exact).unwrap();
        [
            errors.distance(),
            errors.conformity(),
            errors.interpolation(),
        ]
        .map(|term| term / lambda.sqrt())
    };
    let [distance, conformity, interpolation] = terms(1.0);
    assert!((0.5..3.0).contains(&(distance / (conformity + interpolation))));
    terms(1e-12)
        .into_iter()
        .zip(terms(1.0))
        .for_each(|(scaled, plain)| assert_close(scaled, plain));
}

#[test]
fn space_time_errors_of_a_solution_that_is_right_at_each_step() {
    // ū = t on one square, with any ∇Rū′, which is taken as zero.
    let exact = Exact::new(Field::function_of_time(|_: Point<2>, t| t), [0.0, 0.0]);
    let transient = Transient::new(2.0, 4).method(TimeMethod::EulerAveraged);
    let evolve = || {
        Driver::new()
            .evolve(
                &Tpfa::default(),
                &meshgen::cartesian(1).unwrap(),
                &dirichlet(&exact).source(1.0),
                &transient,
            )
            .unwrap()
    };
    let errors = SpaceTimeErrors::of(evolve(), &exact, &[0.0, 0.0].into()).unwrap();
    // R_T 1 = 1/8, so |G_T R_T ð_t u| = ¼; the form of ζ is −∫∫ w, and |G_T w| = 2w.
    assert_close(errors.rate_error(), 2.0 * 0.25 * 2f64.sqrt());
    assert_close(errors.normal_error(), 0.0);
    assert_close(errors.value_error(), 0.5);
    assert_close(errors.conformity(), 0.5 * 2f64.sqrt());
    // At best v is ¼ from ū at both ends of a step. The Ritz projection is u itself.
    let [lower, upper] = errors.interpolation_bounds();
    assert_close(lower, 0.25);
    assert_close(upper, errors.distance());

    let mut begun = evolve();
    begun.next();
    assert!(SpaceTimeErrors::of(begun, &exact, &[0.0, 0.0].into()).is_err());
}

#[test]
fn what_the_theory_does_not_cover_is_refused() {
    let (problem, exact) = parabola();
    let squares = meshgen::cartesian(3).unwrap();
    let sealed = Problem::new().boundary(Boundary::All, Condition::flux(0.0));
    for (solution, cause) in [
        (solve(&Tpfa::default(), &squares, &sealed), "Dirichlet"),
        (
            solve(&Tpfa::default(), &squares, &problem.clone().reaction(1.0)),
            "reaction",
        ),
        (
            solve(
                &Tpfa::default(),
                &squares,
                &problem.clone().diffusion([[1.0, 0.0], [0.0, 2.0]]),
            ),
            "isotropic",
        ),
        (
            solve(&Tpfa::default(), &meshgen::simplex(3).unwrap(), &problem),
            "strictly inside",
        ),
        (
            solve(&Ddfv::default(), &meshgen::kershaw(4).unwrap(), &problem),
            "orthogonal",
        ),
        (
            solve(&P1::default(), &meshgen::acute(1).unwrap(), &problem),
            "",
        ),
    ] {
        let error = TwoPointErrors::of(&solution.unwrap(), &exact).unwrap_err();
        assert!(
            matches!(error, AnalysisError::Unsupported { .. }) && error.to_string().contains(cause),
            "{error}"
        );
    }
}
