//! The example cases, and the cases in the README and the manual.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, assert_near};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn files_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(root().join(folder)).unwrap();
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
}

/// A case beside a copy of the examples' meshes.
fn beside_the_meshes(case: &str) -> Sandbox {
    let sandbox = Sandbox::with_case(&[case]);
    for path in
        files_in("examples/cases").filter(|path| path.extension().is_some_and(|e| e == "msh"))
    {
        sandbox.write(
            path.file_name().unwrap().to_str().unwrap(),
            fs::read(&path).unwrap(),
        );
    }
    sandbox
}

/// The blocks of TOML in a page that are whole cases.
fn cases_in(text: &str) -> impl Iterator<Item = &str> {
    let blocks = text.split("```toml\n").skip(1);
    blocks
        .filter_map(|rest| rest.split("```").next())
        .filter(|block| block.contains("[mesh]"))
}

/// Solves a case, and runs its study if it has one. Neither may warn.
fn run(case: &str) -> Value {
    let sandbox = beside_the_meshes(case);
    if case.contains("[study]") {
        sandbox.json("study case.toml --strict");
    }
    let summary = sandbox.solve("--strict");
    assert_eq!(summary["warnings"], json!([]));
    assert_near(
        &summary["imbalance"],
        0.0,
        1e-8 * summary["throughput"].as_f64().unwrap(),
    );
    for output in summary["outputs"].as_array().unwrap() {
        assert!(sandbox.path(output.as_str().unwrap()).is_file(), "{output}");
    }
    summary
}

#[test]
fn every_example_gives_its_known_answer() {
    // The index says which they are: users keep cases of their own in that folder.
    let index = fs::read_to_string(root().join("examples/README.md")).unwrap();
    let links = index.split("](cases/").skip(1);
    let names: Vec<_> = links
        .filter_map(|link| link.split(')').next()?.strip_suffix(".toml"))
        .collect();
    assert!(names.len() >= 6, "{names:?}");
    for name in names {
        let path = root().join(format!("examples/cases/{name}.toml"));
        let summary = run(&fs::read_to_string(path).unwrap());
        let flux = |name: &str| summary["boundary_flux"][name].as_f64().unwrap();
        match name {
            "heat-sink" => assert_near(&(flux("fins") + flux("board")).into(), 1500.0, 1e-6),
            "groundwater" => assert_near(&flux("river").into(), 400.0 * 1e-8, 1e-14),
            // A small ball of radius a in a cube of half-side 1 has the capacitance 4π / (1/a − 0.874).
            "cube" => assert_near(&summary["fixed_flux"]["ball"], 7.73, 0.3),
            // In a half-space, u = 10 + 12 exp(−z/d) cos(ωt − z/d), with d = 2.241 m.
            "periodic-heat" => assert_near(
                &summary["probes"][1],
                10.0 + 12.0 * (-7.0 / 2.241f64).exp() * (7.0 / 2.241f64).cos(),
                0.01,
            ),
            "convergence" => assert_near(&summary["errors"]["l2"], 0.0, 0.1),
            "adaptivity" => {
                assert_near(&summary["estimate"]["relative"], 0.0, 0.02);
                // The outflow is the whole source.
                assert_near(&summary["boundary_flux"]["default"], 3.0, 1e-8);
            }
            other => panic!("the example `{other}` needs its known answer here"),
        }
    }
}

#[test]
fn every_case_in_the_manual_is_solved() {
    let mut count = 0;
    for page in files_in("docs").chain([root().join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap_or_default();
        for case in cases_in(&text) {
            println!("{}:\n{case}", page.display());
            run(case);
            count += 1;
        }
    }
    assert!(count >= 2);
}

#[test]
fn no_command_of_the_tutorial_warns() {
    let text = fs::read_to_string(root().join("docs/tutorial.md")).unwrap();
    let case = cases_in(&text).next().unwrap();
    let sandbox = beside_the_meshes(case);
    sandbox.write("sink.toml", case);
    let commands: Vec<_> = (text.lines())
        .filter_map(|line| line.strip_prefix("polyflux "))
        .collect();
    assert!(commands.len() >= 6, "{commands:?}");
    for command in commands {
        assert_eq!(sandbox.json(command)["warnings"], json!([]), "{command}");
    }
}
