//! An affine solution on every public mesh file.

use std::path::{Path, PathBuf};

use polyflux::io::AnyMesh;
use polyflux::prelude::*;
use rstest::rstest;

/// The greatest errors of a cell's value and of a face's flux, each relative to its range.
pub(crate) fn affine_errors<const D: usize>(
    mesh: &Mesh<D>,
) -> Result<[f64; 2], Box<dyn std::error::Error>> {
    let (bounds, gradient) = (
        mesh.bounding_box(),
        Vector::<D>::from_fn(|i, _| 2.0 + i as f64),
    );
    let u = move |p: Point<D>| 1.0 + gradient.dot(&(p - bounds.lower())) / bounds.diameter();
    let tensor = Tensor::<D>::from_fn(|i, j| if i == j { 2.0 + i as f64 } else { 0.5 });
    let problem = Problem::new()
        .diffusion(tensor)
        .boundary(Boundary::All, Condition::dirichlet(u));
    let solution = Driver::new()
        .tolerance(1e-12)
        .solve(&Auto::default(), mesh, &problem)?;

    let unknowns = solution.unknowns().iter().zip(solution.unknown_values());
    let values =
        unknowns.map(|(unknown, value)| (value - u(unknown.point())).abs() / gradient.norm());
    let flux = -tensor * gradient / bounds.diameter();
    // A Voronoi mesh has faces far smaller than its cells, so the cell's surface sets the scale.
    let fluxes = mesh
        .faces()
        .zip(solution.face_fluxes())
        .map(|(face, found)| {
            let surface: f64 = face
                .inner()
                .cell()
                .half_faces()
                .map(|side| side.face().measure())
                .sum();
            (found - face.measure() * flux.dot(&face.normal())).abs() / (surface * flux.norm())
        });
    Ok(
        [values.max_by(f64::total_cmp), fluxes.max_by(f64::total_cmp)]
            .map(|error| error.unwrap_or(f64::NAN)),
    )
}

fn check(path: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let [value, flux] = match read_mesh(path)?.any_mesh() {
        AnyMesh::Two(mesh) => affine_errors(mesh)?,
        AnyMesh::Three(mesh) => affine_errors(mesh)?,
        _ => return Err("every public mesh is 2D or 3D".into()),
    };
    if value < 1e-8 && flux < 1e-8 {
        Ok(())
    } else {
        Err(format!("errors {value:e} and {flux:e}").into())
    }
}

#[rstest]
#[case("fvca5", 21)]
#[case("fvca6", 21)]
#[case("wild", 21)]
#[case("formats", 14)]
#[ignore = "needs POLYFLUX_DATA"]
fn values_and_fluxes_are_exact(#[case] folder: &str, #[case] fewest_files: usize) {
    let folder = PathBuf::from(std::env::var_os("POLYFLUX_DATA").unwrap())
        .join("meshes")
        .join(folder);
    let list = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let names: Vec<&str> = list
        .lines()
        .skip(1)
        .filter_map(|line| line.split('\t').next())
        .collect();
    assert!(names.len() >= fewest_files);
    let failure = |name: &&str| {
        check(&folder.join(name))
            .err()
            .map(|error| format!("{name}: {error}"))
    };
    let failures: Vec<String> = names.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
