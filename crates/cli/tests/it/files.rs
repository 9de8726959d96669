//! Sections, input that is left out, and outputs that are not plain files.

use rstest::rstest;
use serde_json::Value;

use crate::sandbox::{GRID, RAMP, Sandbox, assert_near, assert_says};

/// The solver's default tolerance, for figures near 1.
const SOLVED: f64 = 1e-9;

const HEAD: &str = "# vtk DataFile Version 3.0\n\nASCII\nDATASET";

/// A grid on [0, 2] × [0, 1] in the plane of x and z, where Λ = diag(1, 50, 3) is a field.
fn section(tables: &str) -> Sandbox {
    let sandbox = Sandbox::with_case(&["[mesh]\nfile = 'm.vtk'", tables]);
    let tensors = "1 0 0 0 50 0 0 0 3\n".repeat(4);
    let grid = "STRUCTURED_POINTS\nDIMENSIONS 3 1 3\nSPACING 1 1 0.5";
    sandbox.write(
        "m.vtk",
        format!("{HEAD} {grid}\nCELL_DATA 4\nTENSORS k double\n{tensors}"),
    );
    sandbox
}

#[rstest]
fn a_section_keeps_the_names_of_its_axes(#[values(0, 1)] refinements: usize) {
    let sandbox = section(
        "[parameters]\ndepth = '1 - z'\n[equation]\ndiffusion.field = 'k'\n[boundary]\nzmin.dirichlet = 'depth'\n\
         top = { where = 'z > 0.99', dirichlet = 'depth' }\ndefault.flux = 0\n[output]\nvtu = 'u.vtu'\ncells = 'u.csv'",
    );
    let summary = sandbox.solve(&format!("--set mesh.refinements={refinements}"));
    assert_near(&summary["boundary_flux"]["top"], 6.0, SOLVED);
    assert!((sandbox.column("u.csv", "gradient_z")[0] + 1.0).abs() < SOLVED);
    let written = polyflux_io::read_mesh(sandbox.path("u.vtu")).unwrap();
    assert_eq!(written.mesh::<2>().unwrap().axes(), [0, 2]);
    assert!((written.cell_field("flux").unwrap().values()[2] - 3.0).abs() < SOLVED);
}

#[test]
fn a_section_has_no_third_coordinate() {
    let message = section("[boundary]\ndefault.dirichlet = 'y'").failure("solve case.toml", 2);
    assert_says(&message, &["uses `y`, but the mesh is 2D, in x and z"]);
}

pub(crate) fn kinds(summary: &Value) -> Vec<&str> {
    let warnings = summary["warnings"].as_array().unwrap().iter();
    warnings
        .map(|warning| warning["kind"].as_str().unwrap())
        .collect()
}

#[rstest]
#[case("solve case.toml", false)]
#[case("solve case.toml --set equation.diffusion.field=k", true)]
#[case("study case.toml --set equation.diffusion.field=k", true)]
#[case("mesh info m.vtk", false)]
#[case("mesh info case.toml --set equation.diffusion.field=k", true)]
#[case("mesh convert m.vtk m.vtu", true)]
fn a_fracture_warns_if_its_field_is_used(#[case] command: &str, #[case] warns: bool) {
    let study = "[equation]\nsource = 0\nexact = 'x/2'\n[study]\nfiles = ['m.vtk']\nplot = false";
    let sandbox = Sandbox::with_case(&[
        "[mesh]\nfile = 'm.vtk'\ntags = 'rock'",
        RAMP,
        study,
        "[region.4]\nreaction = 0",
    ]);
    let cells = "POINTS 6 int\n0 0 0 1 0 0 2 0 0 0 1 0 1 1 0 2 1 0\nLINES 1 3\n2 1 4\nPOLYGONS 2 10\n4 0 1 4 3 4 1 2 5 4";
    let data = "CELL_DATA 3\nFIELD f 2\nk 1 3 int\n100 1 1\nrock 1 3 int\n0 4 4\n";
    sandbox.write("m.vtk", format!("{HEAD} POLYDATA\n{cells}\n{data}"));
    assert_eq!(
        kinds(&sandbox.json(command)),
        &["dropped_input"][..usize::from(warns)]
    );
}

#[test]
fn an_eclipse_box_takes_the_size_of_a_generated_grid() {
    let data = "[equation]\ndiffusion = { file = 'k.inc', columns = ['PERMX'] }";
    let sandbox = Sandbox::with_case(&[GRID, RAMP, data]);
    sandbox.write(
        "k.inc",
        "PERMX\n64*1 /\nEQUALS\nPERMX 9 1 8 3 4 1 1 /\nACTNUM 0 /\n/\n",
    );
    let summary = sandbox.solve("");
    // Layers in parallel: (6 · 1 + 2 · 9) / 8.
    assert_near(&summary["boundary_flux"]["xmin"], 3.0, SOLVED);
    assert_eq!(kinds(&summary), ["dropped_input"]);
}

#[cfg(unix)]
#[rstest]
fn standard_output_keeps_what_it_was_given_before_and_after(
    #[values("/dev/stdout", "/dev/fd/1")] name: &str,
) {
    use std::io::Write;
    let sandbox = Sandbox::with_case(&[GRID, RAMP, &format!("[output]\ncells = '{name}'")]);
    let mut log = std::fs::File::create(sandbox.path("log")).unwrap();
    writeln!(log, "before").unwrap();
    let mut command = sandbox.command("solve case.toml");
    assert!(
        command
            .stdout(log.try_clone().unwrap())
            .status()
            .unwrap()
            .success()
    );
    writeln!(log, "after").unwrap();
    let log = sandbox.read("log");
    assert!(
        log.starts_with("before\ncell,x,y") && log.ends_with("\nafter\n"),
        "{log}"
    );
    assert_says(&log, &["\n63,", "scheme"]);
}

/// Rewrites a Voronoi mesh as a viewer would, with its points turned, scaled and shifted and its centres as they were.
#[test]
fn the_sites_of_a_moved_voronoi_mesh_are_recovered() {
    let sandbox =
        Sandbox::with_case(&["[mesh]\nfile = 'moved.vtu'\n[solve]\nscheme = 'tpfa'", RAMP]);
    sandbox.json("mesh generate voronoi -o m.vtu --set n=4");
    let mesh = polyflux_io::read_mesh(sandbox.path("m.vtu"))
        .unwrap()
        .mesh::<2>()
        .unwrap();
    let mut moved = polyflux_mesh::MeshBuilder::<2>::new(
        mesh.points().iter().map(|p| [7.0 - 3.0 * p.y, 3.0 * p.x]),
    );
    for cell in mesh.cells() {
        moved.polygon(&Vec::from_iter(
            cell.vertex_ids().iter().map(|id| id.index() as u32),
        ));
    }
    moved.centres(mesh.centres().unwrap().iter().copied());
    polyflux_io::write_mesh(sandbox.path("moved.vtu"), &moved.build().unwrap(), &[]).unwrap();
    assert_says(
        &sandbox.run("solve case.toml", 0).1,
        &["centres are dropped"],
    );
    assert_near(&sandbox.solve("")["boundary_flux"]["xmin"], 1.0, SOLVED);
}
