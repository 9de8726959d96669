//! Bounds on a function over a patch, from which the error of a quadrature follows.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

use polyflux_core::{Enclosure, Value};

use super::patch::quadratic_range;

/// The projection on quadratics is at most this many times the size of what it projects, so it
/// misses a function by at most one more than this times the error of the best quadratic.
const PROJECTION_NORM: f64 = 6.0;

/// The range of a function, and bounds on its Taylor terms of orders 1 to 6 about the patch's centre.
#[derive(Clone, Copy, Debug)]
pub(super) struct Series {
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) terms: [f64; 6],
}

/// a · b, where zero cancels an infinite factor.
#[inline]
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Series {
    /// A function of which nothing is known but samples. It is taken for the quadratic that fits them.
    const SAMPLED: Self = Self {
        lower: f64::NEG_INFINITY,
        upper: f64::INFINITY,
        terms: [0.0; 6],
    };

    pub(super) fn constant(value: f64) -> Self {
        Self::affine([value; 3])
    }

    /// An affine function, by its values at the corners.
    pub(super) fn affine([a, b, c]: [f64; 3]) -> Self {
        let lower = a.min(b).min(c);
        let upper = a.max(b).max(c);
        Self::quadratic([lower, upper], upper - lower, 0.0)
    }

    pub(super) fn quadratic([lower, upper]: [f64; 2], first: f64, second: f64) -> Self {
        let terms = [first, second, 0.0, 0.0, 0.0, 0.0];
        Self {
            lower,
            upper,
            terms,
        }
    }

    /// One entry of a datum, for a `fraction` of the reach for which it was enclosed.
    #[inline]
    pub(super) fn of<T: Value>(
        enclosure: Option<&Enclosure<T, 2>>,
        fraction: f64,
        entry: impl Fn(T) -> f64,
    ) -> Self {
        let Some((enclosure, terms)) = enclosure.and_then(|e| Some((e, e.taylor_terms()?))) else {
            return Self::SAMPLED;
        };
        let mut power = 1.0;
        let scaled = |term: T| {
            power *= fraction;
            product(entry(term), power)
        };
        Self {
            lower: entry(enclosure.lower()),
            upper: entry(enclosure.upper()),
            terms: terms.map(scaled),
        }
    }

    pub(super) fn magnitude(&self) -> f64 {
        self.lower.abs().max(self.upper.abs())
    }

    /// How far it may be from the best polynomial of a degree, up to 5.
    pub(super) fn remainder(&self, degree: usize) -> f64 {
        let radius = (self.upper - self.lower) / 2.0;
        (self.terms[..=degree].iter()).fold(f64::INFINITY.min(radius), |a, &b| a.min(b))
    }

    /// With the range that its values at the points of the rule on a triangle allow.
    #[inline]
    pub(super) fn narrowed(mut self, value: impl Fn(usize) -> f64) -> Self {
        if self.lower < self.upper {
            let slack = (1.0 + PROJECTION_NORM) * self.remainder(2);
            let [lower, upper] = quadratic_range(value);
            self.lower = self.lower.max(lower - slack);
            self.upper = self.upper.min(upper + slack).max(self.lower);
        }
        self
    }

    /// 1/f, for a positive f.
    pub(super) fn reciprocal(&self) -> Self {
        let mut all = [self.lower.recip(); 7];
        for k in 1..7 {
            let sum: f64 = (1..=k)
                .map(|j| product(self.terms[j - 1], all[k - j]))
                .sum();
            all[k] = sum / self.lower;
        }
        Self {
            lower: self.upper.recip(),
            upper: all[0],
            terms: from_fn(|k| all[k + 1]),
        }
    }
}

impl Add for Series {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            lower: f64::NEG_INFINITY.max(self.lower + other.lower),
            upper: f64::INFINITY.min(self.upper + other.upper),
            terms: from_fn(|k| self.terms[k] + other.terms[k]),
        }
    }
}

impl Sub for Series {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Series {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let [a, b] = [self.lower, self.upper].map(|end| product(end, factor));
        Self {
            lower: a.min(b),
            upper: a.max(b),
            terms: self.terms.map(|term| product(term, factor.abs())),
        }
    }
}

impl Mul for Series {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let [low, high] = [other.lower, other.upper].map(|end| {
            let [a, b] = [self.lower, self.upper].map(|own| product(own, end));
            [a.min(b), a.max(b)]
        });
        let sizes = [self.magnitude(), other.magnitude()];
        let term = |k: usize| {
            let mixed = (0..k).map(|j| product(self.terms[j], other.terms[k - 1 - j]));
            product(sizes[0], other.terms[k])
                + product(self.terms[k], sizes[1])
                + mixed.sum::<f64>()
        };
        Self {
            lower: low[0].min(high[0]),
            upper: low[1].max(high[1]),
            terms: from_fn(term),
        }
    }
}
