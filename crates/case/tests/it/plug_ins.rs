//! Schemes that a program adds, and their options.

use polyflux_case::{Case, Runner};
use polyflux_core::{Discretization, Model, Properties, Scheme, SchemeError};
use polyflux_schemes::{Hmm, Tpfa};
use rstest::rstest;
use serde::Deserialize;

use crate::common::{assert_fault, assert_near, solve};

/// HMM with a stabilization of θ, which also reports the options that reached it.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Mine {
    theta: Option<f64>,
    sweeps: u8,
    mean: Mean,
    weights: Vec<f64>,
    report: bool,
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Mean {
    #[default]
    Harmonic,
    UpWind,
    Power(#[expect(dead_code, reason = "the report shows it")] f64),
}

impl Scheme<2> for Mine {
    fn name(&self) -> &str {
        "mine"
    }

    fn properties(&self) -> Properties {
        Scheme::<2>::properties(&Hmm::default())
    }

    fn discretize(&self, model: &Model<2>) -> Result<Box<dyn Discretization<2>>, SchemeError> {
        if self.report {
            let report = format!("{} {:?} {:?}", self.sweeps, self.mean, self.weights);
            return Err(SchemeError::invalid_parameter("mine", "report", report));
        }
        match self.theta {
            Some(theta) => Hmm::default().stabilization(theta).discretize(model),
            None => Hmm::default().discretize(model),
        }
    }
}

fn runner() -> Runner {
    Runner::new().scheme_with_options::<2, Mine>()
}

#[test]
fn an_option_acts_as_that_of_a_built_in_scheme() {
    let mean = |scheme: &str| {
        let tables =
            format!("[parameters]\nk = 3\n[equation]\nsource = 9\n[solve]\nscheme = {scheme}");
        solve(&runner(), &tables).unwrap().mean()
    };
    assert_near(mean("'mine'"), mean("'hmm'"));
    let with_option = mean("{ name = 'mine', Theta = '2*k' }");
    assert_near(with_option, mean("{ name = 'hmm', stabilization = 6 }"));
    assert!((with_option - mean("'mine'")).abs() > 1e-3);
}

#[rstest]
#[case("", "0 Harmonic []")]
#[case(
    "sweeps = '2 + 1'\nmean = 'Up-Wind'\nweights = [1, '1/4']",
    "3 UpWind [1.0, 0.25]"
)]
#[case("mean = { power = 2 }", "0 Power(2.0) []")]
fn options_of_each_type_reach_the_scheme(#[case] options: &str, #[case] report: &str) {
    let tables = format!("[solve.scheme]\nname = 'mine'\nreport = true\n{options}");
    let error = solve(&runner(), &tables).unwrap_err();
    assert_fault(&error, "solve.scheme.report", Some(10), report);
}

#[rstest]
#[case("teta = 1", "teta", "did you mean `theta`?")]
#[case("theta = 'x'", "theta", "expected a constant")]
#[case("sweeps = 1.5", "sweeps", "a whole number")]
#[case("sweeps = 300", "sweeps", "300")]
#[case("mean = 'harmonik'", "mean", "did you mean `harmonic`?")]
#[case("weights = [1, true]", "weights", "found true")]
#[case("report = 1", "report", "true or false")]
fn a_faulty_option_names_its_key_and_line(
    #[case] option: &str,
    #[case] key: &str,
    #[case] says: &str,
) {
    let error = solve(
        &runner(),
        &format!("[solve.scheme]\nname = 'mine'\n{option}"),
    )
    .unwrap_err();
    assert_fault(&error, &format!("solve.scheme.{key}"), Some(10), says);
}

#[test]
fn a_scheme_that_is_added_as_a_value_displaces_the_built_in_one_and_its_options() {
    let runner = Runner::new().scheme::<2>(Tpfa::default().allow_inconsistent(true));
    let skew = "[equation]\ndiffusion = [[2, 1], [1, 2]]\n[solve]\nscheme = ";
    assert!(solve(&runner, &format!("{skew}'tpfa'")).is_ok());

    let error = solve(
        &runner,
        &format!("{skew}{{ name = 'tpfa', allow_inconsistent = true }}"),
    )
    .unwrap_err();
    assert_fault(
        &error,
        "solve.scheme.allow_inconsistent",
        Some(11),
        "unknown key",
    );

    let line =
        Case::parse("mesh = { generator = 'cartesian', n = [4] }\nsolve.scheme = 'tpfa'").unwrap();
    assert_fault(
        &runner.solve(&line).unwrap_err(),
        "solve.scheme",
        Some(2),
        "does not work in 1D",
    );
}
