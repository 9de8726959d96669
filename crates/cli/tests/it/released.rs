//! What users stored with a release, and the JSON that their programs read, still work.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use polyflux_analysis::{Convergence, Measure};
use serde_json::{Value, json};

use crate::sandbox::{Sandbox, assert_near};

/// A copy of the files that a release left.
fn files_of(release: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let releases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    for entry in fs::read_dir(releases.join(release)).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        sandbox.write(name, fs::read(&path).unwrap());
    }
    sandbox
}

/// The path and type of every leaf that is not null, such as `.series[].scheme string`.
fn fields(path: &str, value: &Value) -> BTreeSet<String> {
    let leaf = |kind: &str| BTreeSet::from([format!("{path} {kind}")]);
    match value {
        Value::Null => BTreeSet::new(),
        Value::Bool(_) => leaf("boolean"),
        Value::Number(_) => leaf("number"),
        Value::String(_) => leaf("string"),
        Value::Array(items) => items
            .iter()
            .flat_map(|item| fields(&format!("{path}[]"), item))
            .collect(),
        Value::Object(members) => members
            .iter()
            .flat_map(|(key, member)| fields(&format!("{path}.{key}"), member))
            .collect(),
    }
}

#[test]
fn the_cases_of_0_1_give_their_answers() {
    let sandbox = files_of("0.1");

    let steady = sandbox.json("solve steady.toml");
    assert_near(&steady["boundary_flux"]["inlet"], 2.0, 1e-9);
    assert_near(&steady["boundary_flux"]["xmax"], -2.0, 1e-9);
    assert_near(&steady["probes"][0], 1.25, 1e-9);

    let transient = sandbox.json("solve transient.toml");
    assert_near(&transient["boundary_flux"]["xmin"], 1.0, 1e-6);
    assert_near(&transient["probes"][0], 2.5, 1e-6);

    let refined = sandbox.json("solve refined.toml");
    assert_eq!(refined["adapt"]["converged"], true);
    assert_near(&refined["estimate"]["relative"], 0.0, 0.05);
}

#[test]
fn a_solution_of_0_1_opens_whole() {
    let sandbox = files_of("0.1");
    let info = sandbox.json("mesh info result.vtu");
    assert_eq!(info["regions"], json!({"held": 8, "right": 16}));
    assert_eq!(info["boundaries"], json!({"default": 16, "inlet": 4}));
    assert_eq!(
        info["fields"],
        json!({"flux": 3, "gradient": 3, "indicator": 1, "u": 1})
    );

    // It is the solution of `steady.toml`.
    let file = polyflux_io::read_mesh(sandbox.path("result.vtu")).unwrap();
    let (mesh, u) = (file.mesh::<2>().unwrap(), file.cell_field("u").unwrap());
    assert_eq!((mesh.cell_count(), u.values().len()), (32, 32));
    for (cell, u) in mesh.cells().zip(u.values()) {
        let x = cell.centroid().x;
        assert!((u - f64::min(1.0 + x, 1.25 + x / 2.0)).abs() < 1e-9);
    }
}

#[test]
fn a_study_of_0_1_opens_whole() {
    let text = files_of("0.1").read("study.json");
    let study: Convergence = serde_json::from_str(&text).unwrap();
    let order = study.series()[0].last_order(Measure::L2);
    assert!(matches!(order, Some(1.7..2.3)), "{order:?}");

    let stored = fields("", &serde_json::from_str(&text).unwrap());
    let kept = fields("", &serde_json::to_value(&study).unwrap());
    let lost: Vec<_> = stored.difference(&kept).collect();
    assert!(lost.is_empty(), "{lost:?}");
}

/// `fields.txt` has a paragraph for each command: its arguments, then its fields.
#[test]
fn the_json_of_0_1_keeps_its_fields() {
    let sandbox = files_of("0.1");
    for paragraph in sandbox.read("fields.txt").split("\n\n") {
        let (command, promised) = paragraph.split_once('\n').unwrap();
        let given = fields("", &sandbox.json(command));
        for field in promised.lines() {
            assert!(given.contains(field), "`{command}` has lost {field}");
        }
    }
}
