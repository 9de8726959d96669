//! Warnings in the JSON, and `--strict`.

use rstest::rstest;
use serde_json::{Value, json};

use crate::sandbox::{GRID, RAMP, Sandbox, assert_says};

/// A steady case whose source uses the time.
const DOUBTFUL: &str = "[equation]\nsource = '1 + t'\nexact = 'x'";

fn kinds(summary: &Value) -> Vec<&str> {
    let warnings = summary["warnings"].as_array().unwrap().iter();
    warnings.map(|w| w["kind"].as_str().unwrap()).collect()
}

#[rstest]
#[case("solve case.toml")]
#[case("solve case.toml --set time.end=1 --set time.steps=2")]
#[case("solve case.toml --set adapt.tolerance=0.5")]
#[case("study case.toml --set study.n=[2,4] --set equation.exact=x --set study.plot=false")]
#[case("mesh info case.toml")]
#[case("mesh generate cartesian --set n=2 -o m.vtu")]
#[case("mesh convert case.toml m.msh")]
#[case("mesh plot case.toml -o m.svg")]
#[case("check tpfa --dimension 1")]
fn a_clean_run_has_an_empty_list(#[case] command: &str) {
    let summary = Sandbox::with_case(&[GRID, RAMP]).json(&format!("{command} --strict"));
    assert_eq!(summary["warnings"], json!([]));
}

#[rstest]
#[case("solve case.toml")]
#[case("solve case.toml --set output.estimate=true")]
#[case(
    "study case.toml --set study.n=[2,4,8] --set study.schemes=[tpfa,hmm] --set study.plot=false"
)]
fn a_warning_is_given_once_and_fails_only_a_strict_run(#[case] command: &str) {
    let sandbox = Sandbox::with_case(&[GRID, RAMP, DOUBTFUL]);
    let summary = sandbox.json(command);
    assert_eq!(kinds(&summary), ["dropped_input"]);
    let message = summary["warnings"][0]["message"].as_str().unwrap();
    assert_says(message, &["equation.source uses `t`"]);
    assert_eq!(sandbox.run(command, 0).1, format!("warning: {message}\n"));

    let (out, errors) = sandbox.run(&format!("{command} --strict --json"), 1);
    let strict: Value = serde_json::from_str(&out).unwrap();
    assert_eq!(strict["warnings"], summary["warnings"]);
    assert_says(&errors, &["1 warning", "--strict"]);
}

#[test]
fn a_missed_tolerance_is_a_warning() {
    let tables = "[equation]\nsource = 'x * y'\n[adapt]\ntolerance = 1e-6\nmax_steps = 1";
    let summary = Sandbox::with_case(&[GRID, RAMP, tables]).solve("");
    assert_eq!(kinds(&summary), ["tolerance_missed"]);
}

#[test]
fn a_study_warns_of_its_last_mesh_only() {
    // On 4 × 4 cells the region takes every centre. Finer meshes have cells beyond it, with no Λ.
    let tables = "[equation]\nexact = 'x'\nsource = 0\n[region.most]\nwhere = 'x < 0.875 + 1e-9'\ndiffusion = 1\n[study]\nplot = false";
    let sandbox = Sandbox::with_case(&[GRID, tables]);
    let warnings = |sizes: &str| {
        let summary = sandbox.json(&format!("study case.toml --set study.n={sizes}"));
        summary["warnings"].to_string()
    };
    assert_says(&warnings("[4,8]"), &["n = 8: no region gives `diffusion`"]);
    assert!(!warnings("[8,4]").contains("no region gives"));
}
