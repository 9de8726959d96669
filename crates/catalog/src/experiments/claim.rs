//! What an experiment must show, and whether it does.

use std::fmt;

use serde::Serialize;

/// The values that bear a claim out.
#[derive(Clone, Copy, Debug)]
pub(super) enum Expected {
    /// A value, and an absolute tolerance.
    Near(f64, f64),
    /// A value, and a relative tolerance.
    Relative(f64, f64),
    Between(f64, f64),
    AtLeast(f64),
    AtMost(f64),
    Exactly(usize),
}

impl Expected {
    /// The significant digits that show why a value is admitted or not.
    fn digits(self) -> usize {
        match self {
            Self::Near(value, tolerance) if tolerance < 1e-3 * value => 8,
            Self::AtMost(most) if most > 1.0 => 5,
            Self::Relative(..) => 5,
            Self::Exactly(_) => 15,
            _ => 3,
        }
    }

    /// NaN bears nothing out.
    fn admits(self, measured: f64) -> bool {
        match self {
            Self::Near(value, tolerance) => (measured - value).abs() <= tolerance,
            Self::Relative(value, tolerance) => (measured / value - 1.0).abs() <= tolerance,
            Self::Between(least, most) => (least..=most).contains(&measured),
            Self::AtLeast(least) => measured >= least,
            Self::AtMost(most) => measured <= most,
            Self::Exactly(count) => measured == count as f64,
        }
    }
}

impl fmt::Display for Expected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Near(value, tolerance) => {
                write!(
                    f,
                    "{} ± {}",
                    number(value, self.digits()),
                    number(tolerance, 3)
                )
            }
            Self::Relative(value, tolerance) => write!(
                f,
                "{} ± {}%",
                number(value, 7),
                number(100.0 * tolerance, 3)
            ),
            Self::Between(least, most) => write!(f, "{} to {}", number(least, 4), number(most, 4)),
            Self::AtLeast(least) => write!(f, "≥ {}", number(least, 4)),
            Self::AtMost(most) => write!(f, "≤ {}", number(most, 4)),
            Self::Exactly(count) => count.fmt(f),
        }
    }
}

/// A number to so many significant digits, with an exponent if it is below 0.1 and not short without one.
pub(super) fn number(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return "-".into();
    }
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.to_string() {
        plain if rounded.abs() >= 0.1 || plain.len() <= 5 => plain,
        _ => format!("{rounded:e}"),
    }
}

/// Whose statement a [`Claim`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Origin {
    /// The paper states it, as a theorem or as the result of an experiment.
    Paper,
    /// It is a value from an independent implementation, or the count of a mesh.
    Reference,
    /// It goes beyond the paper, or records where Polyflux finds otherwise.
    Own,
}

/// One statement about one measured number, with its verdict.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Claim {
    experiment: &'static str,
    claim: String,
    expected: String,
    measured: f64,
    holds: bool,
    origin: Origin,
    #[serde(skip)]
    digits: usize,
}

impl Claim {
    pub(super) fn judge(
        experiment: &'static str,
        origin: Origin,
        claim: String,
        expected: Expected,
        measured: f64,
    ) -> Self {
        Self {
            experiment,
            claim,
            expected: expected.to_string(),
            measured,
            holds: expected.admits(measured),
            origin,
            digits: expected.digits(),
        }
    }

    /// The name of its experiment.
    pub fn experiment(&self) -> &str {
        self.experiment
    }

    /// Whose statement it is.
    pub fn origin(&self) -> Origin {
        self.origin
    }

    /// What was measured.
    pub fn claim(&self) -> &str {
        &self.claim
    }

    /// The values that bear it out, as in "2 ± 0.1" or "≤ 0.01".
    pub fn expected(&self) -> &str {
        &self.expected
    }

    /// The value that was found; NaN, or null in JSON, if a scheme gave none.
    pub fn measured(&self) -> f64 {
        self.measured
    }

    /// That value, rounded for reading.
    pub fn measured_text(&self) -> String {
        number(self.measured, self.digits)
    }

    /// Whether the measured value is as expected.
    pub fn holds(&self) -> bool {
        self.holds
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.holds { "holds" } else { "FAILS" };
        write!(
            f,
            "{verdict}  {}: expected {}, measured {}",
            self.claim,
            self.expected,
            self.measured_text()
        )
    }
}
