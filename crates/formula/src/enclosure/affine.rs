//! Affine functions with a bound on their error (affine arithmetic: Comba and Stolfi 1993).
//!
//! Intervals forget that `x − y` is constant along a slanted line. An affine form does not, and
//! encloses a smooth function to second order in the size of the domain.

use std::array::from_fn;

use super::interval::{Interval, product};

/// Components along x, y, z and t.
pub(super) type Direction = [f64; 4];
/// The position of t in a [`Direction`].
pub(super) const TIME: usize = 3;

/// The relative error that one operation on a form may make.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;

pub(super) fn dot(a: &Direction, b: &Direction) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A box in space and time, or a convex part of one.
pub(super) struct Domain {
    pub centre: Direction,
    radii: Direction,
    /// The corners of the convex part, from the centre; none for the whole box.
    corners: Vec<Direction>,
}

impl Domain {
    pub(super) fn new(sides: [Interval; 4], mut corners: Vec<Direction>) -> Self {
        let centre = sides.map(|side| {
            if side.is_bounded() {
                side.middle()
            } else {
                0.0
            }
        });
        for corner in &mut corners {
            *corner = from_fn(|i| {
                if i == TIME {
                    0.0
                } else {
                    corner[i] - centre[i]
                }
            });
        }
        let radii = from_fn(|i| (sides[i] - Interval::point(centre[i])).magnitude());
        Self {
            centre,
            radii,
            corners,
        }
    }

    /// The largest |g · (x − centre)| over the box.
    fn reach(&self, g: &Direction) -> f64 {
        (0..4).map(|i| product(g[i].abs(), self.radii[i])).sum()
    }

    /// The range of g · (x − centre).
    pub(super) fn range(&self, g: &Direction) -> Interval {
        let reach = self.reach(g);
        if self.corners.is_empty() || reach == 0.0 || !reach.is_finite() {
            return Interval::spanning([-reach, reach]);
        }
        let mut range = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
        for corner in &self.corners {
            let height = dot(g, corner);
            range = range.union(Interval::new(height, height));
        }
        let in_time = product(g[TIME].abs(), self.radii[TIME]);
        range + Interval::new(-in_time, in_time)
    }

    /// How far it extends along a direction.
    pub(super) fn length(&self, direction: &Direction) -> f64 {
        match dot(direction, direction).sqrt() {
            0.0 => 0.0,
            norm => self.range(direction).width() / norm,
        }
    }
}

/// value + gradient · (x − centre) ± error.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Form {
    pub value: f64,
    pub gradient: Direction,
    pub error: f64,
    /// The largest single term of the error, and the direction along which it arises.
    bend: (f64, Direction),
}

impl Form {
    pub(super) fn constant(value: f64) -> Self {
        Self {
            value,
            ..Self::default()
        }
    }

    pub(super) fn coordinate(axis: usize, domain: &Domain) -> Self {
        Self {
            gradient: from_fn(|i| f64::from(i == axis)),
            ..Self::constant(domain.centre[axis])
        }
    }

    /// A function of which only the range is known, and a direction along which it varies.
    pub(super) fn flat(range: Interval, direction: Direction) -> Self {
        if range.is_bounded() {
            Self::constant(range.middle()).bent(range.radius(), direction)
        } else {
            Self::default().bent(f64::INFINITY, direction)
        }
    }

    pub(super) fn is_finite(&self) -> bool {
        (self.value + self.error + self.gradient.iter().sum::<f64>()).is_finite()
    }

    /// With a further error, which arises along a direction.
    pub(super) fn bent(mut self, error: f64, direction: Direction) -> Self {
        self.error += error;
        if error > self.bend.0 {
            self.bend = (error, direction);
        }
        self
    }

    /// self + slope · (other − origin).
    pub(super) fn plus(mut self, slope: f64, other: &Self, origin: f64, domain: &Domain) -> Self {
        if slope == 0.0 {
            return self;
        }
        self.error += slope.abs() * (other.error + other.round_off(domain));
        self.error += self.round_off(domain);
        self.value += slope * (other.value - origin);
        self.gradient = from_fn(|i| self.gradient[i] + slope * other.gradient[i]);
        self.error += self.round_off(domain);
        if slope.abs() * other.bend.0 > self.bend.0 {
            self.bend = (slope.abs() * other.bend.0, other.bend.1);
        }
        self
    }

    fn round_off(&self, domain: &Domain) -> f64 {
        ROUND_OFF * (self.value.abs() + domain.reach(&self.gradient) + self.error)
    }

    pub(super) fn range(&self, domain: &Domain) -> Interval {
        let error = self.error + self.round_off(domain);
        domain.range(&self.gradient) + Interval::spanning([self.value - error, self.value + error])
    }

    /// Whether its affine part varies much more than its error.
    pub(super) fn is_nearly_affine(&self, domain: &Domain) -> bool {
        self.bend.0 == 0.0 || 4.0 * self.error < domain.range(&self.gradient).width()
    }

    /// The direction along which to halve the domain, so that its range shrinks most.
    pub(super) fn steepest(&self, domain: &Domain) -> Direction {
        if self.is_nearly_affine(domain) {
            self.gradient
        } else {
            self.bend.1
        }
    }
}
