//! What cannot fit in memory is refused with both sizes, and never by an abort.

use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use rstest::rstest;
use serde_json::Value;

use crate::sandbox::{GRID, RAMP, Sandbox, assert_near, assert_says, finished};

const POISSON: &str = "[equation]\nsource = 1\n[boundary.default]\ndirichlet = 0";

/// The binary under a limit such as `-v 1000000`, in KiB. Each thread takes address space, so their number is fixed.
fn limited(sandbox: &Sandbox, limit: &str, arguments: &str) -> Command {
    let mut command = Command::new("sh");
    command
        .current_dir(sandbox.path(""))
        .arg("-c")
        .arg(format!("ulimit {limit} && exec \"$@\""))
        .args(["sh", env!("CARGO_BIN_EXE_polyflux"), "--threads", "2"])
        .args(arguments.split_whitespace());
    command
}

fn run(sandbox: &Sandbox, limit: &str, arguments: &str, status: i32) -> (String, String) {
    finished(limited(sandbox, limit, arguments).output().unwrap(), status)
}

/// The needed and the available size in a message, in MiB.
#[track_caller]
fn both_sizes(message: &str) -> (f64, f64) {
    let words: Vec<_> = message.split([' ', ',']).collect();
    let size = |pair: &[&str]| match pair[1] {
        "MiB" => pair[0].parse::<f64>().ok(),
        "GiB" => Some(1024.0 * pair[0].parse::<f64>().ok()?),
        _ => None,
    };
    match words.windows(2).filter_map(size).collect::<Vec<_>>()[..] {
        [needed, available] if needed >= available => (needed, available),
        _ => panic!("not the two sizes:\n{message}"),
    }
}

#[rstest]
fn a_solve_that_cannot_fit_is_refused(#[values("-v", "-d")] resource: &str) {
    let mesh = "[mesh]\ngenerator = 'perturbed'\nn = 45\ndimension = 3";
    let sandbox = Sandbox::with_case(&[mesh, POISSON, "[solve]\nscheme = 'hmm'"]);
    let (_, message) = run(
        &sandbox,
        &format!("{resource} 1000000"),
        "solve case.toml",
        1,
    );
    assert_says(
        &message,
        &["the solve needs", &format!("ulimit {resource}")],
    );
    // Without a limit, HMM takes 28 kB for each of these cells.
    let (needed, available) = both_sizes(&message);
    assert!(
        (2000.0..3000.0).contains(&needed) && available < 977.0,
        "{message}"
    );
}

#[rstest]
#[case::mesh("mesh.n=2000", 2, "the mesh is too large")]
#[case::in_time("mesh.n=500 --set time.end=1 --set time.steps=2", 1, "the solve needs")]
#[case::factors(
    "mesh.n=30 --set mesh.dimension=3 --set solve.solver=direct",
    1,
    "the factorisation needs"
)]
fn each_stage_gives_both_sizes(#[case] options: &str, #[case] status: i32, #[case] says: &str) {
    let sandbox = Sandbox::with_case(&[GRID, POISSON]);
    let arguments = format!("solve case.toml --set {options}");
    let (_, message) = run(&sandbox, "-d 100000", &arguments, status);
    assert_says(&message, &[says]);
    both_sizes(&message);
}

/// A copy of the five-point matrix takes 88 bytes for each cell, and a tensor 32.
#[rstest]
#[case::a_source_of_u("equation.source=u", 2.0 * 88.0 + 312.0)]
#[case::a_diffusion_of_u("equation.diffusion=1+u", 3.0 * 88.0 + 2.0 * 32.0 + 312.0)]
#[case::steps_that_adapt("time.end=1 --set time.tolerance=0.01", 88.0 + 350.0)]
fn the_estimate_counts_what_is_kept(#[case] options: &str, #[case] bytes: f64) {
    let sandbox = Sandbox::with_case(&[GRID, POISSON]);
    let needed = |options: &str| {
        let arguments = format!("solve case.toml --set mesh.n=500 {options}");
        both_sizes(&run(&sandbox, "-d 100000", &arguments, 1).1).0
    };
    let extra = needed(&format!("--set {options}")) - needed("");
    let expected = bytes * 500.0 * 500.0 / (1024.0 * 1024.0);
    assert!((extra / expected - 1.0).abs() < 0.05, "{extra} MiB");
}

#[test]
fn a_tight_limit_takes_fewer_threads() {
    // This holds the stack of one thread, and not of two.
    let script = "ulimit -d 23000 && exec \"$0\" solve case.toml";
    let sandbox = Sandbox::with_case(&[GRID, RAMP]);
    let mut command = Command::new("sh");
    command
        .current_dir(sandbox.path(""))
        .env_remove("RAYON_NUM_THREADS")
        .args(["-c", script, env!("CARGO_BIN_EXE_polyflux")]);
    finished(command.output().unwrap(), 0);
}

#[test]
fn what_fits_is_solved() {
    let sandbox = Sandbox::with_case(&[GRID, RAMP]);
    let (out, _) = run(
        &sandbox,
        "-d 100000",
        "solve case.toml --set mesh.n=200 --json",
        0,
    );
    let summary: Value = serde_json::from_str(&out).unwrap();
    assert_near(&summary["boundary_flux"]["xmin"], 1.0, 1e-8);
}

#[rstest]
#[case::a_solve_is_refused("[4,8,450]", "the solve needs")]
#[case::a_mesh_is_refused("[4,8,2000,4000]", "the mesh is too large")]
fn a_study_keeps_its_finished_rows(#[case] sizes: &str, #[case] says: &str) {
    let tables = "[equation]\nexact = 'x*x + y'\n[study]\nplot = false";
    let sandbox = Sandbox::with_case(&[GRID, tables]);
    let arguments = format!("study case.toml --json --set study.n={sizes}");
    let (out, message) = run(&sandbox, "-d 100000", &arguments, 1);
    assert_says(&message, &[says]);
    both_sizes(&message);
    assert_says(&out, &[says]);
    let report: Value = serde_json::from_str(&out).unwrap();
    assert_eq!(report["series"][0]["runs"][1]["outcome"], "solved");
    assert_eq!(sandbox.column("case-study.csv", "cells")[..2], [16.0, 64.0]);
}

#[test]
fn a_refinement_that_cannot_fit_is_refused() {
    let adapt = "[adapt]\ntolerance = 1e-9\nfraction = 1";
    let sandbox = Sandbox::with_case(&[GRID, POISSON, adapt]);
    let (_, message) = run(&sandbox, "-d 60000", "solve case.toml --set mesh.n=120", 1);
    assert_says(&message, &["the solve needs", "max_cells = 14400"]);
    both_sizes(&message);
}

/// Nothing estimates the memory that a case file takes to read.
#[rstest]
fn a_failed_allocation_is_no_abort(#[values("-v 400000", "-d 60000")] limit: &str) {
    let probes = format!("[output]\nprobes = [{}]", "[0,0],".repeat(1_000_000));
    let sandbox = Sandbox::with_case(&[GRID, RAMP, &probes]);
    let (_, message) = run(&sandbox, limit, "solve case.toml", 1);
    assert!(message.starts_with("error: out of memory"), "{message}");
    both_sizes(&message);
}

/// Each gives p5000 = x, so that u = x solves the case.
#[rstest]
#[case::one_use("P + (y - y)")]
#[case::doubling_in_size("(P + P) / 2")]
#[case::nested("max(min(P, 2), -abs(P))")]
fn a_long_chain_of_parameters_is_solved(
    #[case] link: &str,
    #[values(1, 4999, 1237)] stride: usize,
) {
    const LINKS: usize = 5000;
    // The strides list the links forwards, backwards and shuffled.
    let lines = (0..LINKS).map(|i| i * stride % LINKS).map(|k| {
        let formula = link.replace('P', &format!("p{k}"));
        format!("p{} = '{formula}'\n", k + 1)
    });
    let parameters = format!("[parameters]\np0 = 'x'\n{}", lines.collect::<String>());
    let tables = "[mesh]\ngenerator = 'cartesian'\nn = 1\n[boundary.default]\ndirichlet = 'p5000'";
    let sandbox = Sandbox::with_case(&[&parameters, tables]);
    let (out, _) = run(&sandbox, "-d 100000", "solve case.toml --json", 0);
    let summary: Value = serde_json::from_str(&out).unwrap();
    assert_near(&summary["boundary_flux"]["xmin"], 1.0, 1e-12);
}

#[rstest]
#[case::parentheses("a = '", "(", "x", ")", "'")]
#[case::signs("a = '", "-", "x", "", "'")]
#[case::powers("a = '", "x^", "x", "", "'")]
#[case::lists("a = ", "[", "1", "]", "")]
#[case::tables("a = ", "{a=", "1", "}", "")]
#[case::dotted_keys("", "a.", "a = 1", "", "")]
fn deep_nesting_is_bad_input(
    #[case] start: &str,
    #[case] open: &str,
    #[case] core: &str,
    #[case] close: &str,
    #[case] end: &str,
) {
    const DEPTH: usize = 100_000;
    let line = [start, &open.repeat(DEPTH), core, &close.repeat(DEPTH), end].concat();
    Sandbox::with_case(&[GRID, RAMP, "[parameters]", &line]).failure("solve case.toml", 2);
}

/// The most memory that a run holds, in MiB.
fn peak(mut command: Command) -> f64 {
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    let mut peak = 0.0;
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        if let Some(line) = status.lines().find(|line| line.starts_with("VmHWM:")) {
            peak = line
                .split_whitespace()
                .nth(1)
                .unwrap()
                .parse::<f64>()
                .unwrap()
                / 1024.0;
        }
        thread::sleep(Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success());
    peak
}

#[rstest]
#[case("tpfa", "cartesian", 2, 950)]
#[case("tpfa", "cartesian", 3, 80)]
#[case("gradient", "cartesian", 2, 900)]
#[case("p1", "simplex", 2, 800)]
#[case("p1", "simplex", 3, 55)]
#[case("ddfv", "perturbed", 2, 550)]
#[case("hmm", "simplex", 2, 480)]
#[case("hmm", "perturbed", 3, 28)]
#[case("mpfa", "perturbed", 2, 630)]
#[case("mpfa", "simplex", 3, 30)]
#[case("ntpfa", "perturbed", 2, 550)]
#[case("ntpfa", "perturbed", 3, 44)]
#[ignore = "each solves a problem of some 400 MiB"]
fn an_estimate_is_near_the_measured_peak(
    #[case] scheme: &str,
    #[case] generator: &str,
    #[case] dimension: usize,
    #[case] n: usize,
    #[values("", "[time]\nend = 1\nsteps = 2\ninitial = 0")] time: &str,
) {
    const LIMIT: f64 = 400.0;
    const FACTOR: f64 = 1.5;
    let mesh = format!("[mesh]\ngenerator = '{generator}'\ndimension = {dimension}\nn = {n}");
    let solve = format!("[solve]\nscheme = '{scheme}'\nsolver = 'amg'");
    let sandbox = Sandbox::with_case(&[&mesh, POISSON, &solve, time]);
    let (_, message) = run(
        &sandbox,
        &format!("-d {}", 1024.0 * LIMIT),
        "solve case.toml",
        1,
    );
    assert_says(&message, &["the solve needs"]);
    let (needed, available) = both_sizes(&message);
    let estimate = LIMIT - available + needed;
    let peak = peak(sandbox.command("solve case.toml --threads 2"));
    println!("{estimate:.0} MiB estimated, {peak:.0} MiB measured");
    assert!((peak / FACTOR..peak * FACTOR).contains(&estimate));
}
