//! Files are whole, are found to be unwritable early, and never replace an input.

use std::process::Stdio;

use rstest::rstest;

use crate::sandbox::{GRID, RAMP, Sandbox, assert_says, finished};

#[test]
fn tables_and_matrices_hold_the_solution() {
    let output = "[output]\ncells = 'c.csv'\nfaces = 'f.csv'\nmatrix = 'a.mtx'\nright_side = 'b.mtx'\nplot = { file = 'u.svg', title = 'a < b' }";
    let sandbox = Sandbox::with_case(&[GRID, RAMP, output]);
    assert_eq!(
        sandbox.solve("--output out")["outputs"]
            .as_array()
            .unwrap()
            .len(),
        5
    );
    let is_near = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-12);
    assert!(is_near(
        sandbox.column("out/c.csv", "u"),
        sandbox.column("out/c.csv", "x")
    ));
    let expected = sandbox
        .column("out/f.csv", "normal_x")
        .iter()
        .map(|n| -n / 8.0)
        .collect();
    assert!(is_near(sandbox.column("out/f.csv", "flux"), expected));
    assert_says(
        &sandbox.read("out/a.mtx"),
        &["%%MatrixMarket", "\n64 64 288\n"],
    );
    assert_says(&sandbox.read("out/b.mtx"), &["\n64 1\n"]);
    assert_says(&sandbox.read("out/u.svg"), &["a &lt; b"]);
}

#[test]
fn a_series_has_its_first_and_last_steps() {
    let sandbox = Sandbox::with_case(&[
        GRID,
        RAMP,
        "[time]\nend = 5\nsteps = 5\ninitial = 0\n[output]\nvtu = 'u.vtu'\nevery = 3",
    ]);
    sandbox.solve("");
    assert_eq!(
        sandbox.files(),
        [
            "case.toml",
            "u.pvd",
            "u.vtu",
            "u_0000.vtu",
            "u_0001.vtu",
            "u_0002.vtu"
        ]
    );
    assert_says(
        &sandbox.read("u.pvd"),
        &["timestep=\"0\"", "timestep=\"3\"", "timestep=\"5\""],
    );
    assert_eq!(sandbox.run("solve case.toml", 0).1, "");
    let (_, warning) = sandbox.run("solve case.toml --set output.every=5", 0);
    assert_says(&warning, &["u_0002.vtu", "an earlier run"]);
    let clash = sandbox.failure("solve case.toml --set output.cells=u_0001.vtu", 2);
    assert_says(&clash, &["u_0001.vtu is the name of two outputs"]);
}

#[test]
fn a_failed_step_leaves_the_earlier_ones() {
    let tables = "[equation]\nsource = 'x * sqrt(2.5 - t)'\n[time]\nend = 5\nsteps = 5\ninitial = 0\n[output]\nvtu = 'u.pvd'";
    let sandbox = Sandbox::with_case(&[GRID, RAMP, tables]);
    assert_says(
        &sandbox.run("solve case.toml", 2).1,
        &["`source`", "at t = 2.75"],
    );
    assert_eq!(sandbox.read("u.pvd").matches("timestep").count(), 3);
}

/// The case cannot be solved, so each of these messages comes from a check before the solve.
#[rstest]
#[case("--set output.cells=case.toml", "also an input")]
#[case("--set output.cells=./sub/../k.txt", "also an input")]
#[case("--set output.vtu=mesh.vtu", "also an input")]
#[case("--set output.cells=a.csv --set output.faces=a.csv", "two outputs")]
#[case("--set output.vtu=u.vtu --output k.txt", "k.txt")]
fn outputs_are_checked_first(#[case] options: &str, #[case] says: &str) {
    let sandbox = Sandbox::with_case(&[
        "[mesh]\nfile = 'mesh.vtu'\n[equation]\nsource = { file = 'k.txt' }\n[boundary.default]\nflux = 0",
    ]);
    sandbox.run("mesh generate cartesian --set n=1 -o mesh.vtu", 0);
    sandbox.write("k.txt", "1\n");
    assert_says(
        &sandbox.failure(&format!("solve case.toml {options}"), 2),
        &["output.", says],
    );
    assert_eq!(sandbox.read("k.txt"), "1\n");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::with_case(&[GRID, RAMP, "[output]\ncells = 'u.csv'"]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = sandbox
        .command("solve case.toml")
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert_eq!(finished(output, 0).1, "");
    assert_eq!(sandbox.column("u.csv", "u").len(), 64);
}
