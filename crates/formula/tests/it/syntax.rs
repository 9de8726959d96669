use polyflux_formula::{Formula, FormulaError, Parameters, Variable};
use proptest::prelude::*;
use rstest::rstest;

/// The limits that the manual states.
const MAX_LENGTH: usize = 1_000_000;
const MAX_NESTING: usize = 250;

use crate::{formula, seeded};

#[rstest]
#[case("-x^2", -9.0)]
#[case("2^3^2", 512.0)]
#[case("2**-1*4", 2.0)]
#[case("1/2", 0.5)]
#[case("8/2/2 - 1 - 1", 0.0)]
#[case("x^-2 * 9", 1.0)]
#[case("1d-1 * 1.E1 + .5", 1.5)]
#[case("0 < x < 2", 0.0)]
#[case("0 < y <= x < 4", 1.0)]
#[case("x > 5 && y > 5 || t == 7", 1.0)]
#[case("!(x != 3)", 1.0)]
#[case("if(x < 0, sqrt(-x), y)", 2.0)]
#[case("x < 0 && ln(-x) > 0", 0.0)]
#[case("max(x, y, t) + min(x, y) + hypot(x, 4)", 14.0)]
#[case("mod(-x, 2)", 1.0)]
#[case("COS(π) − 2·x", -7.0)]
fn means_what_it_does_on_paper(#[case] text: &str, #[case] expected: f64) {
    assert_eq!(formula(text).value(&[3.0, 2.0], 7.0), expected);
}

#[rstest]
#[case("", "", "expected a number")]
#[case("2x", "x", "products with `*`")]
#[case("1,5", ",", "decimals with a point")]
#[case("(x + 1", "", "`)`")]
#[case("1 + sinn(x)", "sinn", "did you mean `sin`?")]
#[case("2 * kapa", "kapa", "did you mean `kappa`?")]
#[case("X", "X", "did you mean `x`?")]
#[case("1 + atan2(x)", "atan2(x)", "takes 2 arguments, not 1")]
#[case("sin x", "sin", "is a function")]
#[case("x = 1", "=", "`==`")]
#[case("1e999", "1e999", "not a finite number")]
#[case("x²", "²", "`^`")]
fn errors_point_at_the_fault(#[case] text: &str, #[case] at: &str, #[case] says: &str) {
    let mut parameters = Parameters::new();
    parameters.define("kappa", 1.0).unwrap();
    let error = parameters.parse(text).unwrap_err();
    assert_eq!(&text[error.span().unwrap()], at);
    assert!(error.to_string().contains(says), "{error}");
}

#[test]
fn parameters_may_be_formulas_but_not_variables() {
    let mut parameters = Parameters::new();
    parameters.define("e", 2.0).unwrap();
    parameters.define("r", formula("hypot(x, y)")).unwrap();
    assert_eq!(
        parameters.parse("e * r").unwrap().value(&[3.0, 4.0], 0.0),
        10.0
    );
    for name in ["x", "pi", "2k", "a-b", ""] {
        assert!(parameters.define(name, 1.0).is_err(), "{name}");
    }
}

#[test]
fn limits_are_errors() {
    for (open, close) in [("(", ")"), ("-", ""), ("x^", ""), ("1||x&&x<x+x*sin(", ")")] {
        let nested = |n: usize| Formula::parse(&format!("{}x{}", open.repeat(n), close.repeat(n)));
        assert!(nested(MAX_NESTING).is_ok());
        assert!(matches!(
            nested(MAX_NESTING + 1),
            Err(FormulaError::TooDeep { .. })
        ));
    }
    let long = formula(&format!("{}0", "x+".repeat(100_000)));
    assert_eq!(
        long.derivative(Variable::X).unwrap().as_constant(),
        Some(1e5)
    );
    assert!(matches!(
        Formula::parse(&"1".repeat(MAX_LENGTH + 1)),
        Err(FormulaError::TooLong { .. })
    ));
}

proptest! {
    #![proptest_config(seeded())]
    #[test]
    fn any_error_has_a_span_within_the_text(text in "([-+*/^(),.<=!& xtπé²0-9de]|if\\(|min\\(){0,12}") {
        if let Err(error) = Formula::parse(&text) {
            prop_assert!(text.get(error.span().unwrap()).is_some());
        }
    }
}
