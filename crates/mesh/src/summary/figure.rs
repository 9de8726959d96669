//! The rounding of one number.

use std::f64::consts::PI;
use std::fmt;
use std::ops::Range;

use serde::{Serialize, Serializer};

/// Decimal places kept below the first digit of a scale: two fewer than a solve gives by default.
const PLACES: i32 = 8;

/// How far a boundary between two roundings is moved towards zero, in units of the last digit.
///
/// Exact results such as 0.125 lie on the usual boundaries, where round-off would pick the digit.
/// An irrational shift puts the boundaries clear of all simple fractions.
const SHIFT: f64 = PI / 1000.0;

/// Sizes that are printed without an exponent.
const PLAIN: Range<f64> = 1e-3..1e6;

/// A number, and the size of the terms that it was computed from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Figure {
    value: f64,
    scale: f64,
}

impl Figure {
    pub(super) fn new(value: f64, scale: f64) -> Self {
        Self { value, scale }
    }

    /// The figure with at most so many significant digits, and none that its scale makes noise.
    pub(super) fn rounded(self, digits: usize) -> Self {
        let Some((mantissa, exponent)) = scientific(self.value.abs()) else {
            return self;
        };
        let digits = digits.clamp(1, PLACES as usize + 1) as i32;
        let mut last_place = exponent + 1 - digits;
        // A scale of 1 and one of 0.999… must have the same first place.
        if let Some((1.0.., first_place)) = scientific(self.scale.abs() * (1.0 + SHIFT)) {
            last_place = last_place.max(first_place - PLACES);
        }
        let units = (mantissa * 10f64.powi(exponent - last_place) + SHIFT).round();
        // Parsing gives the number nearest to the decimal, which then prints as that decimal.
        let size: f64 = format!("{units}e{last_place}").parse().unwrap_or(f64::NAN);
        let value = if size == 0.0 {
            0.0
        } else {
            size.copysign(self.value)
        };
        Self { value, ..self }
    }
}

/// m and e of a finite x = m·10ᵉ. Unlike a logarithm, this is the same on every platform.
fn scientific(x: f64) -> Option<(f64, i32)> {
    let text = format!("{x:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    Some((mantissa.parse().ok()?, exponent.parse().ok()?))
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.value == 0.0 || PLAIN.contains(&self.value.abs()) {
            write!(f, "{}", self.value)
        } else {
            write!(f, "{:e}", self.value)
        }
    }
}

impl Serialize for Figure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.value)
    }
}
