//! Closed intervals, and their arithmetic.
//!
//! Rounding to nearest is monotone. So for `+ − × ÷ √`, the results at the ends enclose every
//! result that is computed between them, and nothing need be rounded outward.

use std::f64::consts::TAU;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A function of the mathematical library is within this part of its true value.
const LIBRARY_ERROR: f64 = 16.0 * f64::EPSILON;

/// The numbers from `lower` to `upper`. An end may be infinite, but is never NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub(super) const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub(super) const POSITIVE: Self = Self::new(0.0, f64::INFINITY);
    pub(super) const UNIT: Self = Self::new(-1.0, 1.0);
    pub(super) const ONE: Self = Self::new(1.0, 1.0);

    pub(super) const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub(super) fn point(value: f64) -> Self {
        Self::spanning([value])
    }

    /// The least interval that holds the values; all numbers if one of them is NaN.
    pub(super) fn spanning<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::ALL;
        }
        Self::new(
            values.into_iter().fold(f64::INFINITY, f64::min),
            values.into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    pub(super) fn is_point(self) -> bool {
        self.lower == self.upper
    }

    pub(super) fn is_bounded(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    pub(super) fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    /// Whether it holds `phase` + k · `period` for some integer k, or nearly does.
    pub(super) fn meets(self, phase: f64, period: f64) -> bool {
        let slack = LIBRARY_ERROR * (1.0 + self.magnitude());
        let first = ((self.lower - slack - phase) / period).ceil();
        !self.is_bounded() || first <= (self.upper + slack - phase) / period
    }

    pub(super) fn width(self) -> f64 {
        if self.is_point() {
            0.0
        } else {
            self.upper - self.lower
        }
    }

    pub(super) fn radius(self) -> f64 {
        self.width() / 2.0
    }

    pub(super) fn middle(self) -> f64 {
        self.lower.midpoint(self.upper)
    }

    /// The largest |x|.
    pub(super) fn magnitude(self) -> f64 {
        self.lower.abs().max(self.upper.abs())
    }

    /// The least |x|.
    pub(super) fn distance_to_zero(self) -> f64 {
        self.lower.max(-self.upper).max(0.0)
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self::new(self.lower.min(other.lower), self.upper.max(other.upper))
    }

    /// Its part in `other`, or the nearest end of `other` if they do not meet.
    pub(super) fn within(self, other: Self) -> Self {
        let clamp = |x: f64| x.max(other.lower).min(other.upper);
        Self::new(clamp(self.lower), clamp(self.upper))
    }

    pub(super) fn abs(self) -> Self {
        Self::new(self.distance_to_zero(), self.magnitude())
    }

    pub(super) fn square(self) -> Self {
        self.abs().map(|x| x * x)
    }

    pub(super) fn sqrt(self) -> Self {
        self.within(Self::POSITIVE).map(f64::sqrt)
    }

    /// The image under a monotone function.
    pub(super) fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self::spanning([f(self.lower), f(self.upper)])
    }

    /// Wider by the error of a library function. No end changes its sign.
    pub(super) fn padded(self) -> Self {
        let outward = |x: f64, way: f64| x * (1.0 + way * x.signum() * LIBRARY_ERROR);
        Self::new(outward(self.lower, -1.0), outward(self.upper, 1.0))
    }

    /// The image under sine or cosine, given where that has a crest.
    pub(super) fn wave(self, f: impl Fn(f64) -> f64, crest: f64) -> Self {
        let mut image = self.map(f).padded().within(Self::UNIT);
        if self.meets(crest, TAU) {
            image.upper = 1.0;
        }
        if self.meets(crest + TAU / 2.0, TAU) {
            image.lower = -1.0;
        }
        image
    }

    /// The span of a function's values at the four pairs of ends.
    pub(super) fn at_corners(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        Self::spanning([
            f(self.lower, other.lower),
            f(self.lower, other.upper),
            f(self.upper, other.lower),
            f(self.upper, other.upper),
        ])
    }
}

/// a · b, where zero cancels an infinite factor.
pub(super) fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(-self.upper, -self.lower)
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::spanning([self.lower + other.lower, self.upper + other.upper])
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::spanning([self.lower - other.upper, self.upper - other.lower])
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.at_corners(other, product)
    }
}

impl Div for Interval {
    type Output = Self;
    /// A divisor that ends at zero is taken to approach it from within.
    fn div(self, divisor: Self) -> Self {
        match (divisor.lower, divisor.upper) {
            _ if !divisor.contains(0.0) => self.at_corners(divisor, |a, b| a / b),
            (0.0, 0.0) => Self::ALL,
            (0.0, end) => (self * Self::new(1.0 / end, f64::INFINITY)).padded(),
            (end, 0.0) => (self * Self::new(f64::NEG_INFINITY, 1.0 / end)).padded(),
            _ => Self::ALL,
        }
    }
}
