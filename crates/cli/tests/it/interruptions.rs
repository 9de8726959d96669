//! A run that stops early keeps its work, and leaves nothing of an earlier run among it.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use rstest::rstest;
use serde_json::Value;

use crate::sandbox::{Sandbox, assert_says};

/// A sealed body with a source of 1, so that u = initial + t. Its steps have length 1.
const HEATED: &str = "
    parameters = { steps = 40, start = 1000 }
    mesh = { generator = 'cartesian', n = 2 }
    equation = { source = 1 }
    boundary = { default.flux = 0 }
    time = { end = 'steps', steps = 'steps', initial = 'start' }
    output = { vtu = 'u.vtu', cells = 'cells.csv', history = 'history.csv' }";

fn after_an_earlier_run() -> Sandbox {
    let sandbox = Sandbox::with_case(&[HEATED]);
    sandbox.solve("");
    sandbox
}

fn contents(sandbox: &Sandbox) -> Vec<(String, String)> {
    let with_content = |name: String| (sandbox.read(&name), name);
    sandbox.files().into_iter().map(with_content).collect()
}

/// A child that does not outlive a test that fails.
struct Running(Child);

impl Running {
    fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let mut command = sandbox.command(arguments);
        Self(
            (command
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
                .spawn())
            .unwrap(),
        )
    }

    /// Sends a signal, of which the child must die. Gives its standard output and standard error.
    fn stop(mut self, name: &str, number: i32) -> (String, String) {
        let kill = format!("kill -s {name} {}", self.0.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        let text = |pipe: &mut dyn Read| std::io::read_to_string(pipe).unwrap();
        let out = text(self.0.stdout.as_mut().unwrap());
        let errors = text(self.0.stderr.as_mut().unwrap());
        assert_eq!(self.0.wait().unwrap().signal(), Some(number), "{errors}");
        (out, errors)
    }

    /// Waits for a line of standard error that says this.
    fn wait_for(&mut self, words: &str) {
        let errors = BufReader::with_capacity(1, self.0.stderr.as_mut().unwrap());
        assert!(errors.lines().any(|line| line.unwrap().contains(words)));
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Checks that the history and the series are those of a run from 0, and that no other output is there.
/// Gives the number of rows.
#[track_caller]
fn own_steps(sandbox: &Sandbox, every: usize) -> usize {
    let means = sandbox.column("history.csv", "mean");
    for (step, mean) in means.iter().enumerate() {
        assert!((mean - step as f64).abs() < 1e-6, "{means:?}");
    }
    let steps: Vec<_> = (0..means.len().div_ceil(every))
        .map(|k| format!("u_{k:04}.vtu"))
        .collect();
    let list = sandbox.read("u.pvd");
    assert_eq!(list.matches("<DataSet").count(), steps.len());
    assert!(list.trim_end().ends_with("</VTKFile>"));
    sandbox.run(&format!("mesh info {}", steps[steps.len() - 1]), 0);
    let others = ["case.toml", "history.csv", "u.pvd"].map(String::from);
    assert_eq!(sandbox.files(), [&others[..], &steps].concat());
    means.len()
}

#[rstest]
#[case("INT", 2)]
#[case("TERM", 15)]
fn an_interrupted_run_keeps_its_steps(#[case] name: &str, #[case] number: i32) {
    let sandbox = after_an_earlier_run();
    let arguments = "solve case.toml --set parameters.steps=1e8 --set parameters.start=0 --set output.every=100";
    let child = Running::start(&sandbox, arguments);
    let start = Instant::now();
    while !sandbox.read("u.pvd").contains("timestep=\"100\"") {
        assert!(start.elapsed() < Duration::from_secs(60));
        thread::sleep(Duration::from_millis(5));
    }
    let (_, message) = child.stop(name, number);
    assert_says(
        &message,
        &["interrupted", "stopped after step", "removed u.vtu"],
    );
    assert!(own_steps(&sandbox, 100) > 100);
}

#[test]
fn a_failed_step_keeps_those_before_it() {
    let sandbox = after_an_earlier_run();
    let source = "--set parameters.start=0 --set equation.source=if(t<3.5,1,sqrt(-t))";
    let (_, message) = sandbox.run(&format!("solve case.toml {source}"), 2);
    assert_says(
        &message,
        &["stopped after step 3, at t = 3", "history.csv has"],
    );
    assert_eq!(own_steps(&sandbox, 1), 4);
}

#[rstest]
#[case::a_key("solve.schem=tpfa")]
#[case::the_mesh("mesh.generator=kershaw --set mesh.n=4 --set solve.scheme=tpfa")]
#[case::the_first_step("equation.source=sqrt(0.25-t)")]
fn bad_input_loses_nothing(#[case] options: &str) {
    let sandbox = after_an_earlier_run();
    let before = contents(&sandbox);
    sandbox.run(
        &format!("solve case.toml --set parameters.start=0 --set {options}"),
        2,
    );
    assert!(contents(&sandbox) == before);
}

#[test]
fn a_run_with_nothing_to_keep_says_whose_the_files_are() {
    let sandbox = Sandbox::with_case(&[
        "[mesh]\ngenerator = 'cartesian'\nn = 1500\n[boundary.default]\ndirichlet = 't'\n[output]\ncells = 'u.csv'",
    ]);
    sandbox.write("u.csv", "earlier");
    let mut child = Running::start(&sandbox, "solve case.toml");
    child.wait_for("uses `t`");
    let (_, message) = child.stop("INT", 2);
    assert_says(&message, &["an earlier run wrote u.csv, not this one"]);
    assert_eq!(sandbox.read("u.csv"), "earlier");
}

#[test]
fn an_interrupted_study_keeps_its_rows() {
    let sandbox = Sandbox::with_case(&[
        "[mesh]\ngenerator = 'cartesian'\n[equation]\nexact = 'x*x'\n[study]\nn = [2, 4, 1500]",
    ]);
    sandbox.write("case-study.png", "earlier");
    let child = Running::start(&sandbox, "study case.toml --json");
    // The first two meshes take milliseconds, and the last many seconds.
    thread::sleep(Duration::from_millis(1500));
    let (out, _) = child.stop("INT", 2);
    let report: Value = serde_json::from_str(&out).unwrap();
    assert_eq!(report["series"][0]["runs"].as_array().unwrap().len(), 2);
    assert!(report["stopped"].is_string());
    assert_eq!(sandbox.column("case-study.csv", "cells"), [4.0, 16.0]);
    assert!(!fs::exists(sandbox.path("case-study.png")).unwrap());
}
