//! Probes and extremes, on coarse meshes and against published answers.

use std::fs;
use std::path::PathBuf;

use polyflux_case::{Case, Runner};
use rstest::rstest;
use tempfile::TempDir;

use crate::common::{assert_within, solved};

/// ISO 10211, case 2: the temperatures at its nine points, each to 0.1 K.
const BRIDGE: [f64; 9] = [7.1, 0.8, 7.9, 6.3, 0.8, 16.4, 16.3, 16.8, 18.3];

/// Lines through some places, which crowd towards each of them.
fn graded(places: &[f64]) -> Vec<f64> {
    let ease = |i: i32| (1.0 - (f64::from(i) * std::f64::consts::PI / 12.0).cos()) / 2.0;
    let between = |ends: &[f64]| {
        (0..12)
            .map(|i| ends[0] + ease(i) * (ends[1] - ends[0]))
            .collect::<Vec<_>>()
    };
    places
        .windows(2)
        .flat_map(between)
        .chain(places.last().copied())
        .collect()
}

#[rstest]
fn the_thermal_bridge_of_iso_10211(
    #[values("tpfa", "ddfv", "hmm", "mpfa")] scheme: &str,
    #[values(false, true)] is_reversed: bool,
) {
    let x = graded(&[0.0, 0.0015, 0.015, 0.1, 0.5]);
    let y = graded(&[0.0, 0.0015, 0.035, 0.0365, 0.0415, 0.0475]);
    let points: Vec<_> = y
        .iter()
        .flat_map(|&y| x.iter().map(move |&x| [x, y]))
        .collect();
    let row = x.len();
    let corners = (0..points.len() - row).filter(|i| i % row != row - 1);
    let mut cells: Vec<_> = corners.map(|i| [i, i + 1, i + row + 1, i + row]).collect();
    if is_reversed {
        cells.reverse();
    }
    let summary = solved(&format!(
        "mesh = {{ points = {points:?}, cells = {cells:?} }}
        solve.scheme = '{scheme}'
        equation.diffusion = 0.029
        region.concrete = {{ where = 'y > 0.0415', diffusion = 1.15 }}
        region.wood = {{ where = 'if(x < 0.015, 0.0365 < y < 0.0415, 0)', diffusion = 0.12 }}
        region.aluminium.where = 'if(y < 0.0015, 1, if(y < 0.035, x < 0.0015, if(y < 0.0365, x < 0.015, 0)))'
        region.aluminium.diffusion = 230
        boundary.ymax.robin = {{ coefficient = '1/0.06', ambient = 0 }}
        boundary.ymin.robin = {{ coefficient = '1/0.11', ambient = 20 }}
        boundary.default.flux = 0
        output.probes = [[0, 0.0475], [0.5, 0.0475], [0, 0.0415], [0.015, 0.0415], [0.5, 0.0415],
            [0, 0.0365], [0.015, 0.0365], [0, 0], [0.5, 0]]"
    ));
    for (&probe, expected) in summary.probes().iter().zip(BRIDGE) {
        assert_within(probe, expected, 0.1);
    }
    assert_within(summary.boundary_flux("ymax").unwrap(), 9.5, 0.1);
    assert_eq!(summary.warnings(), []);
}

#[rstest]
#[ignore = "needs POLYFLUX_DATA"]
fn the_thermal_bridge_on_a_gmsh_mesh(#[values("auto", "hmm", "mpfa", "p1")] scheme: &str) {
    let folder =
        PathBuf::from(std::env::var_os("POLYFLUX_DATA").expect("POLYFLUX_DATA is not set"));
    let folder = folder.join("cases/probes/thermal-bridge");
    let text = fs::read_to_string(folder.join("case.toml")).unwrap();
    let text = text.replace("\"m.msh\"", &format!("{:?}", folder.join("m.msh")));
    let summary = solved(&format!("solve.scheme = '{scheme}'\n{text}"));
    for (&probe, expected) in summary.probes().iter().zip(BRIDGE) {
        assert_within(probe, expected, 0.1);
    }
}

/// NAFEMS T3, whose answer is 36.6. Five cells come within 5%.
#[test]
fn a_probe_does_not_jump_at_a_face() {
    let summary = solved(
        "mesh = { generator = 'cartesian', n = [5], upper = [0.1] }
        equation = { diffusion = 35, capacity = '7200 * 440.5' }
        boundary = { xmin.dirichlet = 0, xmax.dirichlet = '100 * sin(pi*t/40)' }
        time = { end = 32, steps = 64, initial = 0, method = 'bdf2' }
        output.probes = [[0.0799999], [0.08], [0.0800001]]",
    );
    let probes = summary.probes();
    assert_within(probes[1], 36.6, 0.05 * 36.6);
    assert_within(probes[0], probes[2], 1e-3);
}

#[test]
fn a_probe_on_a_dirichlet_boundary_gives_its_data() {
    let summary = solved(
        "mesh = { generator = 'cartesian', n = 10 }
        boundary = { xmin.dirichlet = 100, default.dirichlet = 0 }
        output.probes = [[0, 0.1], [0.1, 0], [0.5, 0]]",
    );
    assert_eq!(summary.probes(), [100.0, 0.0, 0.0]);
}

#[test]
fn a_probe_ahead_of_a_front_stays_in_range() {
    let summary = solved(
        "mesh = { generator = 'cartesian', n = 20 }
        boundary = { xmin.dirichlet = 100, default.flux = 0 }
        time = { end = 1e-5, steps = 10, initial = 20 }
        output.probes = [[0, 0.47], [0.045, 0.47]]",
    );
    assert_eq!(summary.probes()[0], 100.0);
    assert!((20.0..100.0).contains(&summary.probes()[1]));
}

/// Solves a case that writes one file, and gives the file's text.
fn written(text: &str) -> String {
    let folder = TempDir::new().unwrap();
    let runner = Runner::new().output_folder(folder.path());
    let summary = runner.solve(&Case::parse(text).unwrap()).unwrap();
    fs::read_to_string(&summary.outputs()[0]).unwrap()
}

#[test]
fn the_history_starts_from_the_initial_state() {
    let history = written(
        "mesh = { generator = 'cartesian', n = [10], upper = [0.2] }
        equation = { diffusion = 0.04, capacity = 5e4 }
        boundary = { xmin.flux = -500, xmax.flux = 0 }
        time = { initial = 20, end = 60, steps = 6 }
        output = { history = 'h.csv', probes = [[0]] }",
    );
    let first = history.lines().nth(1).unwrap();
    assert_eq!(first.rsplit(',').next().unwrap().parse(), Ok(20.0));
}

/// A unit inflow crosses two layers and a film, so u = 0.6005 − x in the first.
const WALL: &str = "mesh = { generator = 'cartesian', n = 4 }
    equation.diffusion = 1
    region.metal = { where = 'x > 0.5', diffusion = 1000 }
    boundary = { xmin.flux = -1, xmax.robin = { coefficient = 10, ambient = 0 }, default.flux = 0 }";

#[test]
fn the_extremes_include_the_surfaces() {
    let summary = solved(WALL);
    assert_within(summary.extremes().min(), 0.1, 1e-10);
    assert_within(summary.extremes().max(), 0.6005, 1e-10);
    assert_within(summary.max(), 0.4755, 1e-10);
    assert!(
        summary.to_string().contains("from 0.1 to 0.6005"),
        "{summary}"
    );
}

#[test]
fn the_table_of_faces_has_their_values() {
    let table = written(&format!("{WALL}\noutput.faces = 'faces.csv'"));
    let mut rows = table
        .lines()
        .map(|line| line.split(',').collect::<Vec<_>>());
    let names = rows.next().unwrap();
    let [x, u] = ["x", "u"].map(|name| names.iter().position(|&other| other == name).unwrap());
    for row in rows {
        let [x, u] = [x, u].map(|column| row[column].parse::<f64>().unwrap());
        assert_within(u, (0.6005 - x).max(0.101 - x / 1000.0), 1e-10);
    }
}
