//! Flow through faulted corner-point grids.

#[path = "../../crates/io/tests/it/grdecl/text.rs"]
mod text;

use polyflux::io::MeshReader;
use polyflux::prelude::*;
use rstest::rstest;

use self::text::{grid, rough, surveyed, upright};
use crate::public_meshes::affine_errors;

fn mesh(text: &str) -> Mesh<3> {
    MeshReader::new()
        .parse(text.as_bytes())
        .unwrap()
        .mesh()
        .unwrap()
}

#[rstest]
fn auto_is_exact_on_faulted_and_pinched_grids(
    #[values(0.0, 0.2)] lean: f64,
    #[values(1, 2, 3)] seed: u64,
) {
    let text = grid(
        [3, 2, 3],
        |i, j| surveyed(seed, lean, i, j),
        |cell, corner| rough(seed, cell, corner),
    );
    let [value, flux] = affine_errors(&mesh(&text)).unwrap();
    assert!(value < 1e-8 && flux < 1e-7, "errors {value:e} and {flux:e}");
}

/// The outflow at `imax` of two layers, 4 long and each 1 thick, with a drop of 1 and a fault half way.
fn outflow(throw: f64) -> f64 {
    let depth =
        |[i, _, k]: [usize; 3], [_, _, dk]: [usize; 3]| (k + dk) as f64 + throw * (i / 2) as f64;
    let mesh = mesh(&grid([4, 1, 2], upright, depth));
    let problem = Problem::new()
        .diffusion(1.0)
        .boundary("imin", Condition::dirichlet(1.0))
        .boundary("imax", Condition::dirichlet(0.0))
        .boundary(Boundary::Rest, Condition::flux(0.0));
    let solution = Driver::new()
        .tolerance(1e-12)
        .solve(&Auto::default(), &mesh, &problem)
        .unwrap();
    solution.boundary_flux("imax").unwrap()
}

#[test]
fn flow_crosses_a_fault_only_where_layers_touch() {
    let flows = [0.0, 0.5, 1.0, 1.5, 2.0, 2.5].map(outflow);
    assert!((flows[0] - 0.5).abs() < 1e-10, "{flows:?}");
    assert!(
        flows[..4].is_sorted_by(|a, b| a > b) && flows[3] > 0.1,
        "{flows:?}"
    );
    assert!(
        flows[4..].iter().all(|flow| flow.abs() < 1e-10),
        "{flows:?}"
    );
}
