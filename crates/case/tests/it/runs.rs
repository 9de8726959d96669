//! Cases from text and files: summaries, outputs, events and errors.

use std::fs;
use std::sync::mpsc;

use polyflux_analysis::Measure;
use polyflux_case::{Case, ErrorKind, Event, Runner};
use rstest::rstest;
use tempfile::TempDir;

use crate::common::{RAMP, assert_fault, assert_near, solve};

#[test]
fn the_summary_gives_its_figures_directly_and_by_serde() {
    let tables = "[equation]\ndiffusion = 3\n[output]\nprobes = [[0.3, 0.6]]";
    let summary = solve(&Runner::new(), tables).unwrap();
    assert_eq!(summary.scheme(), "tpfa");
    assert_eq!(summary.cells(), 16);
    assert_near(summary.min(), 0.125);
    assert_near(summary.max(), 0.875);
    assert_near(summary.mean(), 0.5);
    assert_near(summary.probes()[0], 0.3);
    assert_near(summary.boundary_flux("xmin").unwrap(), 3.0);
    assert_eq!(summary.boundary_flux("zmin"), None);
    let json = serde_json::to_value(&summary).unwrap();
    assert_near(json["boundary_flux"]["xmax"].as_f64().unwrap(), -3.0);
}

/// With Λ = α = 1 + 4x on four columns, the flux is 1 / Σ (width / mean of α): over the four cells for the
/// harmonic mean. The diamonds are triangles and rhombi, and α is taken at their centroids.
#[rstest]
#[case("", 0.125 / (7.0 / 6.0) + 0.25 * (1.0 / 2.0 + 1.0 / 3.0 + 1.0 / 4.0) + 0.125 / (29.0 / 6.0))]
#[case(", alpha_mean = 'harmonic'", 0.25 * (1.0 / 1.5 + 1.0 / 2.5 + 1.0 / 3.5 + 1.0 / 4.5))]
fn alpha_may_be_a_formula(#[case] option: &str, #[case] resistance: f64) {
    let tables = format!(
        "[equation]\ndiffusion = '1 + 4*x'\n\
         [solve]\nscheme = {{ name = 'gradient', alpha = '1 + 4*x'{option} }}"
    );
    let summary = solve(&Runner::new(), &tables).unwrap();
    assert_near(summary.boundary_flux("xmin").unwrap(), 1.0 / resistance);
}

#[test]
fn a_file_has_its_inputs_and_outputs_beside_it() {
    let folder = TempDir::new().unwrap();
    let path = |name| folder.path().join(name);
    let tables = "[equation]\ndiffusion = { file = 'k.txt' }\n[output]\ncells = 'u.csv'";
    fs::write(path("a.toml"), format!("{RAMP}{tables}")).unwrap();
    fs::write(path("k.txt"), "2\n".repeat(16)).unwrap();
    let case = Case::read(path("a.toml")).unwrap();
    let elsewhere = Runner::new().output_folder(path("out"));
    for (runner, output) in [
        (Runner::new(), path("u.csv")),
        (elsewhere, path("out/u.csv")),
    ] {
        let summary = runner.solve(&case).unwrap();
        assert_near(summary.boundary_flux("xmin").unwrap(), 2.0);
        assert_eq!(
            fs::read_to_string(&summary.outputs()[0])
                .unwrap()
                .lines()
                .count(),
            17
        );
        assert!(output.is_file());
    }
}

#[test]
fn a_study_of_a_text_writes_only_what_it_names() {
    let text =
        "mesh.generator = 'cartesian'\nequation.exact = 'exp(x) * sin(pi*y)'\nstudy.n = [16, 32]";
    let folder = TempDir::new().unwrap();
    let runner = Runner::new().output_folder(folder.path());
    let study = runner.study(&Case::parse(text).unwrap()).unwrap();
    let order = study.convergence().series()[0].last_order(Measure::L2);
    assert!(matches!(order, Some(1.95..2.05)), "{order:?}");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);

    let case = Case::parse(&format!("{text}\nstudy.csv = 'orders.csv'")).unwrap();
    assert_eq!(runner.study(&case).unwrap().outputs().len(), 1);
    assert!(folder.path().join("orders.csv").is_file());
}

#[test]
fn the_callback_hears_notes_warnings_and_each_time_step() {
    let (sender, events) = mpsc::channel();
    let runner = Runner::new().on_event(move |event| sender.send(event).unwrap());
    let summary = solve(&runner, "[equation]\nsource = 't'").unwrap();
    let later = solve(&runner, "[time]\nend = 1\nsteps = 2").unwrap();
    let mut notes = Vec::new();
    let mut warnings = Vec::new();
    let mut progress = Vec::new();
    for event in events.try_iter() {
        match event {
            Event::Note { message, .. } => notes.push(message),
            Event::Warning { message, .. } => warnings.push(message),
            Event::Task { steps, .. } => progress.extend(steps),
            _ => {}
        }
    }
    assert_eq!(notes, ["[time] gives no `initial`, so it is 0"]);
    assert_eq!(warnings, [summary.warnings()[0].message()]);
    assert_eq!(later.warnings(), []);
    assert_eq!(progress, [(0, 2), (1, 2), (2, 2)]);
}

#[rstest]
#[case::unknown_key("[equation]\ndifusion = 1", "equation.difusion", "did you mean")]
#[case::formula("[equation]\nsource = '2 * k'", "equation.source", "`k`")]
#[case::found_by_the_driver(
    "[equation]\ndiffusion = -1",
    "equation.diffusion",
    "positive definite"
)]
#[case::option_type(
    "[solve]\nscheme = { name = 'hmm', stabilization = true }",
    "solve.scheme.stabilization",
    "expected a number"
)]
#[case::option_range(
    "[solve]\nscheme = { name = 'gradient', alpha = -1 }",
    "solve.scheme.alpha",
    "positive"
)]
#[case::option_choice(
    "[solve]\nscheme = { name = 'ddfv', dual = 'direkt' }",
    "solve.scheme.dual",
    "did you mean `direct`?"
)]
#[case::field_that_is_no_option(
    "[solve]\nscheme = { name = 'gradient', stabilization = 1 }",
    "solve.scheme.stabilization",
    "unknown key"
)]
#[case::alpha_that_turns_negative(
    "[solve]\nscheme = { name = 'gradient', alpha = '0.5 - x' }",
    "solve.scheme.alpha",
    "cell 2"
)]
#[case::alpha_in_time(
    "[solve]\nscheme = { name = 'gradient', alpha = '1 + t' }",
    "solve.scheme.alpha",
    "time"
)]
#[case::alpha_in_another_dimension(
    "[solve]\nscheme = { name = 'gradient', alpha = '1 + z' }",
    "solve.scheme.alpha",
    "2D"
)]
#[case::mean_of_nothing(
    "[solve]\nscheme = { name = 'gradient', alpha_mean = 'diamond' }",
    "solve.scheme.alpha_mean",
    "needs an `alpha`"
)]
fn bad_input_names_its_key_and_line(#[case] tables: &str, #[case] key: &str, #[case] says: &str) {
    let error = solve(&Runner::new(), tables).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert_fault(&error, key, Some(9), says);
    assert!(error.to_string().starts_with("case:9: "), "{error}");
}

#[rstest]
#[case("scheme = 'tpfa'", false)]
#[case("scheme = 'tpfa'\nallow_inconsistent = true", true)]
#[case("scheme = { name = 'TPFA', Allow-Inconsistent = true }", true)]
#[case(
    "scheme = { name = 'tpfa', allow_inconsistent = false }\nallow_inconsistent = true",
    false
)]
fn an_option_of_the_scheme_wins_over_that_of_the_table(
    #[case] keys: &str,
    #[case] is_solved: bool,
) {
    let tables = format!("[equation]\ndiffusion = [[2, 1], [1, 2]]\n[solve]\n{keys}");
    assert_eq!(solve(&Runner::new(), &tables).is_ok(), is_solved);
}

#[test]
fn an_iteration_limit_is_a_numerical_error() {
    let text = format!(
        "{}[solve]\nsolver = 'amg'\nmax_iterations = 1",
        RAMP.replace('4', "100")
    );
    let error = Runner::new()
        .solve(&Case::parse(&text).unwrap())
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Numerical);
    assert_fault(&error, "solve.max_iterations", Some(10), "residual");
}
