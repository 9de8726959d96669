//! A snapshot of each scheme, and what the summary of a solution shows and hides.

use polyflux_core::{
    Boundary, Condition, Driver, Field, Material, Point, Problem, Region, Scheme, Solution,
    Summary, Tensor, Vector, solve,
};
use polyflux_mesh::Mesh;
use polyflux_meshgen as meshgen;
use polyflux_schemes::{Auto, Ddfv, Gradient, Hmm, Mpfa, Ntpfa, P1, Tpfa};
use polyflux_solvers::{Amg, Direct};
use rstest::rstest;
use serde_json::{Value, json};

use crate::common::{assert_close, between, distorted, mapped, setups};

const FULL: [[f64; 2]; 2] = [[1.5, 0.5], [0.5, 1.5]];
const ISOTROPIC: [[f64; 2]; 2] = [[1.5, 0.0], [0.0, 1.5]];

/// u = 2 + sin(k·x), under a constant tensor.
#[derive(Clone, Copy)]
struct Wave {
    k: Vector<2>,
    tensor: Tensor<2>,
}

impl Wave {
    fn value(self, p: Point<2>) -> f64 {
        2.0 + self.k.dot(&p.coords).sin()
    }

    fn flux(self, p: Point<2>) -> Vector<2> {
        -self.tensor * self.k * self.k.dot(&p.coords).cos()
    }

    fn problem(self) -> Problem<2> {
        let decay = self.k.dot(&(self.tensor * self.k));
        Problem::new()
            .diffusion(self.tensor)
            .source(move |p: Point<2>| decay * (self.value(p) - 2.0))
            .boundary("ymax", Condition::flux(move |p: Point<2>| self.flux(p).y))
            .boundary(
                Boundary::Rest,
                Condition::dirichlet(move |p: Point<2>| self.value(p)),
            )
    }

    /// The root mean square errors of the cell values and of q·n.
    fn errors(self, solution: &Solution<2>) -> [f64; 2] {
        let mesh = solution.mesh();
        let values = mesh.cells().map(|cell| {
            solution.values()[cell.index()] - self.value(solution.unknowns().cell_point(cell))
        });
        let fluxes = mesh.faces().map(|face| {
            let exact = self.flux(face.centroid()).dot(&face.normal());
            solution.face_fluxes()[face.index()] / face.measure() - exact
        });
        [values.collect(), fluxes.collect()].map(|errors: Vec<f64>| {
            (errors.iter().map(|e| e * e).sum::<f64>() / errors.len() as f64).sqrt()
        })
    }
}

fn triangles(n: usize) -> Mesh<2> {
    meshgen::acute(n / 4).unwrap()
}

#[rstest]
#[case(&Tpfa::default(), triangles, ISOTROPIC)]
#[case(&Gradient::default(), triangles, FULL)]
#[case(&P1::default(), triangles, FULL)]
#[case(&Ddfv::default(), distorted, FULL)]
#[case(&Hmm::default(), distorted, FULL)]
#[case(&Mpfa::default(), distorted, FULL)]
#[case(&Ntpfa::default(), distorted, FULL)]
#[case(&Auto::default(), triangles, FULL)]
fn each_scheme_converges_and_keeps_its_result(
    #[case] scheme: &dyn Scheme<2>,
    #[case] family: fn(usize) -> Mesh<2>,
    #[case] tensor: [[f64; 2]; 2],
) {
    let wave = Wave {
        k: Vector::from([1.0, 2.0]),
        tensor: tensor.into(),
    };
    let problem = wave.problem();
    let [coarse, fine] = [16, 32].map(|n| solve(scheme, &family(n), &problem).unwrap());

    // Orders 2 and 1, less the 0.3 that the conformance kit allows. The sizes are those of the
    // remainders of Taylor's formula over the radius of a cell.
    let radius = coarse.mesh().h() / 2.0;
    let curvature = wave.k.norm_squared();
    let [value_error, flux_error] = wave.errors(&coarse);
    let [fine_value_error, fine_flux_error] = wave.errors(&fine);
    let value_order = (value_error / fine_value_error).log2();
    let flux_order = (flux_error / fine_flux_error).log2();
    assert!(value_order > 1.7, "{value_order}");
    assert!(flux_order > 0.7, "{flux_order}");
    assert!(
        value_error < curvature * radius * radius / 2.0,
        "{value_error}"
    );
    assert!(
        flux_error < wave.tensor.norm() * curvature * radius,
        "{flux_error}"
    );

    let mut summary = coarse.summary();
    if !coarse.properties().is_nonlinear() {
        let system = Driver::new()
            .assemble(scheme, coarse.mesh(), &problem)
            .unwrap();
        let u = coarse.unknown_values();
        for (row, &b) in system.matrix().row_iter().zip(system.right_side()) {
            let entries = row.col_indices().iter().zip(row.values());
            let product = entries.map(|(&j, s)| s * u[system.unknowns()[j]]).sum();
            assert_close(product, b, 1e-8, "the solution solves the system");
        }
        summary = summary.section("system", system.summary());
    }
    insta::assert_snapshot!(scheme.name(), summary);
}

fn tree(summary: Summary) -> Value {
    serde_json::to_value(summary).unwrap()
}

fn drop_of(high: f64, low: f64) -> Problem<2> {
    between(Condition::dirichlet(high), Condition::dirichlet(low))
}

/// u = 1 − x and q = (3, 0) on 2 × 2 squares, where each inner face has a transmissibility of 3.
#[test]
fn an_affine_solution_has_the_figures_worked_out_on_paper() {
    let mesh = meshgen::cartesian(2).unwrap();
    let problem = drop_of(1.0, 0.0).diffusion(3.0);
    let solution = solve(&Tpfa::default(), &mesh, &problem).unwrap();
    let expected = json!({
        "scheme": "tpfa", "cells": 4, "unknowns": 4, "time": 0.0,
        "values": {"min": 0.25, "max": 0.75, "mean": 0.5, "deviation": 0.25, "moment": [-0.0625, 0.0]},
        "gradients": {"mean": [-1.0, 0.0], "rms": [1.0, 0.0]},
        "fluxes": {"mean": [3.0, 0.0], "rms": [3.0, 0.0], "normal_rms": 2.121},
        "net_source": 0.0,
        "boundary_flux": {"xmin": -3.0, "xmax": 3.0, "ymin": 0.0, "ymax": 0.0},
    });
    assert_eq!(tree(solution.summary()), expected);

    let problem = Problem::new().diffusion(3.0).source(4.0);
    let problem = problem.boundary(Boundary::All, Condition::dirichlet(0.0));
    let system = Driver::new().assemble(&Tpfa::default(), &mesh, &problem);
    let expected = json!({
        "structure": "positive definite",
        "diagonal": {"count": 4, "range": [18.0, 18.0], "sum": 72.0, "norm": 36.0},
        "off_diagonal": {"count": 8, "range": [-3.0, -3.0], "sum": -24.0, "norm": 8.485},
        "asymmetry": 0.0,
        "right_side": {"count": 4, "range": [1.0, 1.0], "sum": 4.0, "norm": 2.0},
        "energy": 48.0,
    });
    assert_eq!(tree(system.unwrap().summary()), expected);
}

/// Another solver, or a shifted mesh, changes the last digits as another CPU would. The exact
/// figures of the first problem are zeros and ties.
#[test]
fn round_off_changes_no_summary() {
    for problem in [drop_of(0.625, 0.0), drop_of(1.0, 0.0).source(5.0)] {
        for (scheme, mesh) in setups() {
            let shifted = mapped(&mesh, |p| p + Vector::from([0.1, -0.7]));
            let direct = Driver::new().solver(Direct::default());
            let iterative = Driver::new().solver(Amg::default());
            let solutions = [
                direct.solve(&scheme, &mesh, &problem),
                direct.solve(&scheme, &shifted, &problem),
                iterative.solve(&scheme, &mesh, &problem),
            ]
            .map(Result::unwrap);
            for digits in 1..=5 {
                let text = |k: usize| solutions[k].summary().digits(digits).to_string();
                assert_eq!(text(0), text(1));
                assert_eq!(text(0), text(2));
            }
        }
    }
}

#[rstest]
#[case::uniform(between(Condition::flux(0.0), Condition::flux(0.0)).reaction(0.7).source(210.0))]
#[case::hydrostatic(drop_of(1.0, 0.0).flux_source([1.0, 0.0]))]
fn a_body_at_rest_shows_no_flux(#[case] problem: Problem<2>) {
    let solution = solve(&Hmm::default(), &distorted(8), &problem).unwrap();
    assert!(solution.face_fluxes().iter().any(|&flux| flux != 0.0));
    let summary = tree(solution.summary());
    let none = json!({"mean": [0.0, 0.0], "rms": [0.0, 0.0], "normal_rms": 0.0});
    assert_eq!(summary["fluxes"], none);
    assert_eq!(summary["boundary_flux"]["xmin"], 0.0);
    assert_eq!(summary["net_source"], 0.0);
}

#[rstest]
fn units_move_only_the_exponents(#[values(-20, 20)] power: i32) {
    let unit = 10f64.powi(power);
    let mesh = mapped(&distorted(8), |p| p * unit);
    let problem = drop_of(unit, 0.0).diffusion(unit / 3.0);
    let summary = tree(solve(&Hmm::default(), &mesh, &problem).unwrap().summary());
    let outflow: f64 = format!("0.3333e{}", 2 * power).parse().unwrap();
    assert_eq!(summary["boundary_flux"]["xmax"], outflow);
    assert_eq!(summary["gradients"]["rms"], json!([1.0, 0.0]));
    assert_eq!(summary["fluxes"]["rms"][1], 0.0);
}

/// A drop of 0.01 from 300, over a conductor and an insulator in series.
#[test]
fn a_small_flux_shows_beside_a_large_value_and_a_good_conductor() {
    let insulator = Region::matching(|p: Point<2>| p.x > 0.5);
    let problem = drop_of(300.01, 300.0).region(insulator, Material::new().diffusion(1e-6));
    let solution = solve(&Tpfa::default(), &meshgen::cartesian(8).unwrap(), &problem).unwrap();
    assert_eq!(tree(solution.summary())["boundary_flux"]["xmax"], 2e-8);
}

#[test]
fn a_change_that_keeps_the_extremes_and_the_mean_shows() {
    let mesh = meshgen::cartesian::<2>(4).unwrap();
    let summary = |heated: usize| {
        let problem = Problem::new()
            .source(Field::by_cell((0..16).map(|k| f64::from(k == heated))))
            .boundary(Boundary::All, Condition::dirichlet(0.0));
        tree(solve(&Tpfa::default(), &mesh, &problem).unwrap().summary())
    };
    // The two cells are mirror images.
    let [left, right] = [5, 6].map(summary);
    for name in ["min", "max", "mean"] {
        assert_eq!(left["values"][name], right["values"][name]);
    }
    for name in ["values", "boundary_flux"] {
        assert_ne!(left[name], right[name]);
    }
}
