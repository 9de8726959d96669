//! Doubtful solutions carry a warning, and sound ones carry none.

use polyflux_core::WarningKind::{self, InfiniteFlux, OutOfRange, Unstable, UnsuitedMesh};
use polyflux_core::{
    Boundary, Condition, Driver, Field, Material, Point, Problem, Region, Scheme, Solution,
    TimeMethod, Transient, Warning, solve,
};
use polyflux_mesh::Mesh;
use polyflux_meshgen as meshgen;
use polyflux_schemes::{Auto, Ddfv, Gradient, Hmm, Mpfa, Ntpfa, P1, Tpfa};
use rstest::rstest;

use crate::common::{assert_close, between, general_schemes, setups};

fn kinds<const D: usize>(solution: &Solution<D>) -> Vec<WarningKind> {
    solution.warnings().iter().map(Warning::kind).collect()
}

fn evolve<const D: usize>(
    scheme: &dyn Scheme<D>,
    mesh: &Mesh<D>,
    problem: &Problem<D>,
    transient: Transient<D>,
) -> Solution<D> {
    let evolution = Driver::new().evolve(scheme, mesh, problem, &transient);
    evolution.unwrap().finish().unwrap()
}

fn sealed() -> Problem<2> {
    Problem::new().boundary(Boundary::All, Condition::flux(0.0))
}

#[rstest]
fn an_undershoot_is_reported_with_a_scheme_that_avoids_it(#[values(1.0, -1.0)] sign: f64) {
    let mesh = meshgen::cartesian::<2>(9).unwrap();
    let problem = Problem::new()
        .diffusion([[500.5, 499.5], [499.5, 500.5]])
        .source(Field::by_cell((0..81).map(|k| sign * f64::from(k == 40))))
        .boundary(Boundary::All, Condition::dirichlet(0.0));
    let solution = solve(&Hmm::default(), &mesh, &problem).unwrap();
    assert_eq!(kinds(&solution), [OutOfRange]);
    let message = solution.warnings()[0].message();
    assert!(
        message.contains("`ntpfa`") && message.contains(if sign > 0.0 { "below" } else { "above" })
    );
    if sign > 0.0 {
        // It keeps the bound, but smears the plume.
        let positive = solve(&Ntpfa::default(), &mesh, &problem).unwrap();
        assert_eq!(kinds(&positive), [UnsuitedMesh]);
    }
}

/// With λk = 2.5, the roots of BDF2 are complex, and the decay to the ambient value overshoots.
#[test]
fn an_overshoot_in_time_is_reported_with_a_method_that_avoids_it() {
    let mesh = meshgen::cartesian::<2>(4).unwrap();
    let problem = between(Condition::dirichlet(100.0), Condition::flux(0.0));
    let run = |method| {
        let transient = Transient::new(6.0, 6).initial(20.0).method(method);
        evolve(&Tpfa::default(), &mesh, &problem, transient)
    };
    let solution = run(TimeMethod::Bdf2);
    assert_eq!(kinds(&solution), [OutOfRange]);
    assert!(solution.warnings()[0].message().contains("`euler`"));
    assert_eq!(kinds(&run(TimeMethod::Euler)), []);
}

#[test]
fn sound_solutions_carry_no_warning() {
    let ramp = Condition::dirichlet(|p: Point<2>| 300.0 + p.x + 0.1 * p.y);
    let problems = [
        Problem::new().boundary(Boundary::All, ramp),
        between(Condition::dirichlet(300.0), Condition::dirichlet(300.0)),
        between(Condition::flux(-1.0), Condition::robin(2.0, 20.0)),
        between(Condition::dirichlet(1.0), Condition::flux(0.0)).reaction(3.0),
        sealed().reaction(2.0).source(5.0),
    ];
    let kershaw = general_schemes()
        .into_iter()
        .map(|scheme| (scheme, meshgen::kershaw(8).unwrap()));
    for (scheme, mesh) in setups().into_iter().chain(kershaw) {
        for problem in &problems {
            assert_eq!(solve(&*scheme, &mesh, problem).unwrap().warnings(), []);
        }
    }
}

/// The first eigenvalue of the unit interval is π² = 9.87.
#[rstest]
#[case(-9.0, &[])]
#[case(-12.0, &[Unstable])]
#[case(-50.0, &[Unstable])]
fn a_reaction_that_outgrows_the_diffusion_is_reported(
    #[case] reaction: f64,
    #[case] expected: &[WarningKind],
) {
    let held = || Condition::<2>::dirichlet(0.0);
    let problem = between(held(), held()).reaction(reaction).source(1.0);
    for (scheme, mesh) in setups() {
        match solve(&*scheme, &mesh, &problem) {
            Ok(solution) => assert_eq!(kinds(&solution), expected, "{solution:?}"),
            Err(_) => assert!(scheme.properties().is_nonlinear() && !expected.is_empty()),
        }
    }
}

/// u′ = 10u gives e¹⁰. A run either comes within 25% of it, or says that it does not.
#[rstest]
fn steps_that_cannot_follow_the_growth_are_reported(
    #[values(5, 9, 11, 40, 100, 400)] steps: usize,
    #[values(TimeMethod::Euler, TimeMethod::Bdf2)] method: TimeMethod,
) {
    let transient = Transient::new(1.0, steps).initial(1.0).method(method);
    let mesh = meshgen::cartesian::<2>(2).unwrap();
    let solution = evolve(
        &Tpfa::default(),
        &mesh,
        &sealed().reaction(-10.0),
        transient,
    );
    let is_right = (solution.mean() / 10f64.exp() - 1.0).abs() < 0.25;
    assert_eq!(kinds(&solution), &[Unstable][usize::from(is_right)..]);
}

#[test]
fn a_reaction_that_diffusion_holds_in_check_allows_long_steps() {
    let held = || Condition::<2>::dirichlet(0.0);
    let problem = between(held(), held()).reaction(-8.0);
    let mesh = meshgen::cartesian::<2>(8).unwrap();
    let solution = evolve(
        &Tpfa::default(),
        &mesh,
        &problem,
        Transient::new(1.0, 4).initial(1.0),
    );
    assert_eq!(kinds(&solution), []);
}

#[rstest]
#[case(1.0, &[InfiniteFlux])]
#[case(2.0, &[])]
fn different_values_held_side_by_side_are_reported(
    #[case] second: f64,
    #[case] expected: &[WarningKind],
) {
    let quarter = |top: bool| Region::matching(move |p: Point<2>| p.x < 0.5 && (p.y > 0.5) == top);
    let regions = between(Condition::flux(0.0), Condition::dirichlet(0.0))
        .region(quarter(true), Material::new().fixed(2.0))
        .region(quarter(false), Material::new().fixed(second));
    let sides = Problem::new()
        .boundary("xmin", Condition::dirichlet(2.0))
        .boundary(Boundary::Rest, Condition::dirichlet(second));
    let mesh = meshgen::cartesian::<2>(4).unwrap();
    for problem in [regions, sides] {
        assert_eq!(
            kinds(&solve(&Auto::default(), &mesh, &problem).unwrap()),
            expected
        );
    }
}

fn is_unsuited<const D: usize>(scheme: &dyn Scheme<D>, mesh: &Mesh<D>) -> bool {
    let problem = Problem::new().boundary(Boundary::All, Condition::dirichlet(0.0));
    kinds(&solve(scheme, mesh, &problem).unwrap()).contains(&UnsuitedMesh)
}

/// The rows of the manual's tables in which an order is below 0.6.
#[test]
fn cells_on_which_a_scheme_does_not_converge_are_reported() {
    let flat = meshgen::flat(3).unwrap();
    let acute = meshgen::acute(2).unwrap();
    let schemes: [&dyn Scheme<2>; 6] = [
        &Tpfa::default(),
        &Gradient::default(),
        &P1::default(),
        &Hmm::default(),
        &Mpfa::default(),
        &Ntpfa::default(),
    ];
    for scheme in schemes {
        assert!(
            is_unsuited(scheme, &flat) && !is_unsuited(scheme, &acute),
            "{}",
            scheme.name()
        );
    }
    assert!(!is_unsuited(&Ddfv::default(), &flat) && !is_unsuited(&Auto::default(), &flat));

    let voronoi = meshgen::voronoi::<3>(4, 2, 1).unwrap();
    let kershaw = meshgen::kershaw::<3>(8).unwrap();
    assert!(is_unsuited(&Mpfa::default(), &voronoi) && !is_unsuited(&Mpfa::default(), &kershaw));
    assert!(is_unsuited(&Ntpfa::default(), &kershaw) && !is_unsuited(&Ntpfa::default(), &voronoi));

    let lenient = Tpfa::default().allow_inconsistent(true);
    assert!(is_unsuited(&lenient, &kershaw) && !is_unsuited(&lenient, &voronoi));
}

#[test]
fn the_mean_of_a_sealed_body_does_not_drift() {
    let bump = |p: Point<2>| (-30.0 * (p - Point::from([0.4, 0.5])).norm_squared()).exp();
    let transient = Transient::new(1.0, 4).initial(bump);
    let delaunay: (Box<dyn Scheme<2>>, _) =
        (Box::new(Tpfa::default()), meshgen::delaunay(10, 1).unwrap());
    for (scheme, mesh) in setups().into_iter().chain([delaunay]) {
        let steps = Driver::new()
            .evolve(&*scheme, &mesh, &sealed(), &transient)
            .unwrap();
        let means: Vec<f64> = steps.map(|solution| solution.unwrap().mean()).collect();
        assert_close(means[4], means[0], 1e-9, scheme.name());
    }
}

#[test]
fn the_gradient_scheme_doubts_gravity_across_layers() {
    let layer = Region::matching(|p: Point<2>| p.y > 0.5);
    let layered = sealed().region(layer, Material::new().diffusion(1e-8));
    let mesh = meshgen::cartesian::<2>(4).unwrap();
    let kinds_of = |problem| kinds(&solve(&Gradient::default(), &mesh, &problem).unwrap());
    assert_eq!(kinds_of(layered.clone()), []);
    assert_eq!(kinds_of(layered.flux_source([0.0, 1.0])), [UnsuitedMesh]);
}
