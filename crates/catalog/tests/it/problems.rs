//! Named and manufactured problems.

use polyflux_analysis::{Errors, TwoPointErrors};
use polyflux_catalog::{Manufactured, MinimalRegularity, benchmarks, problem, problems};
use polyflux_core::{Problem, WarningKind, solve};
use polyflux_formula::Formula;
use polyflux_mesh::Mesh;
use polyflux_meshgen as meshgen;
use polyflux_schemes::{Ddfv, Hmm, Tpfa};

fn parse(text: &str) -> Formula {
    text.parse().unwrap()
}

#[test]
fn names_are_unique() {
    let mut names: Vec<_> = problems::<2>()
        .unwrap()
        .iter()
        .map(|problem| problem.name().to_owned())
        .collect();
    let count = names.len();
    names.sort();
    names.dedup();
    assert_eq!(names.len(), count);
    assert!(
        problem::<3>("bubble")
            .unwrap_err()
            .to_string()
            .contains("sine")
    );
}

#[test]
fn the_papers_problems_have_their_solutions_on_their_own_meshes() {
    for name in [
        "sine",
        "smooth",
        "peak",
        "corner-dirichlet",
        "corner-neumann",
        "corner-dirichlet-source",
        "corner-neumann-source",
        "corner-unit",
        "bubble",
        "rotating",
    ] {
        let named = problem::<2>(name).unwrap();
        let error = |n| {
            let solution =
                solve(&Ddfv::default(), &named.mesh(n).unwrap(), named.problem()).unwrap();
            Errors::of(&solution, named.exact().unwrap()).unwrap().l2()
        };
        let (coarse, fine) = (error(16), error(32));
        assert!(
            fine < coarse / 2.0 && fine < 0.05,
            "{name}: {coarse}, {fine}"
        );
    }
}

fn assert_resolved<const D: usize>(name: &str, mesh: &Mesh<D>, problem: &Problem<D>) {
    let solution = solve(&Hmm::default(), mesh, problem).unwrap();
    for warning in solution.warnings() {
        let is_unresolved = warning.kind() == WarningKind::UnresolvedData;
        assert!(!is_unresolved, "{name}: {warning}");
    }
}

#[test]
fn named_problems_have_no_unresolved_data() {
    for named in problems::<2>().unwrap() {
        for n in [4, 8, 16] {
            assert_resolved(named.name(), &named.mesh(n).unwrap(), named.problem());
        }
    }
}

fn assert_benchmarks_resolved<const D: usize>() {
    for test in benchmarks::<D>().unwrap() {
        // The coarsest mesh is the first to miss a feature.
        let (_, mesh) = &test.meshes().unwrap()[0];
        assert_resolved(test.name(), mesh, &test.problem(mesh).unwrap());
    }
}

#[test]
fn benchmarks_have_no_unresolved_data() {
    assert_benchmarks_resolved::<2>();
    assert_benchmarks_resolved::<3>();
}

#[test]
fn a_manufactured_source_has_every_term() {
    let u = Manufactured::<2>::new(parse("t*x^2*y"))
        .diffusion([[parse("x"), parse("1")], [parse("1"), parse("2")]])
        .reaction(3.0)
        .capacity(5.0)
        .flux_source([parse("x*y"), parse("y^2")]);
    // 5 x²y − (4txy + 4tx) + 3 tx²y − 3y.
    assert_eq!(
        u.source().unwrap().value(&[2.0, 3.0], 7.0),
        60.0 - 224.0 + 252.0 - 9.0
    );
    assert_eq!(
        u.flux().unwrap()[1].value(&[2.0, 3.0], 7.0),
        -(84.0 + 56.0) - 9.0
    );
}

#[test]
fn the_singular_load_is_exact_wherever_the_singularity_lies() {
    // The singularity is at a vertex of the first mesh. In the second it is inside a cone, and the
    // edges cross the diagonals. A wrong mean would leave an error of order 1 in the values.
    for mesh in [
        meshgen::cartesian(16).unwrap(),
        meshgen::voronoi(16, 2, 4).unwrap(),
    ] {
        let example = MinimalRegularity::new(&mesh).unwrap();
        let errors = TwoPointErrors::of(
            &solve(&Tpfa::default(), &mesh, example.problem()).unwrap(),
            example.exact(),
        )
        .unwrap();
        assert!(
            errors.value_error() < 0.03 && errors.centre_error() < 0.01,
            "{errors:?}"
        );
    }
}

#[test]
fn the_singular_example_refuses_other_meshes() {
    for mesh in [
        meshgen::simplex(4),
        meshgen::kershaw(4),
        meshgen::cartesian_box([4; 2], [-0.5; 2], [0.5; 2]),
    ] {
        assert!(
            MinimalRegularity::new(&mesh.unwrap())
                .unwrap_err()
                .is_bad_input()
        );
    }
}
