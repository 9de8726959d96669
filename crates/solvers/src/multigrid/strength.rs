//! Which couplings the error follows.

use crate::buffer::zeros;
use crate::sparse::{Rows, Split, WINDOW, windows};
use crate::vector::map_chunks;

/// The part of the largest pull in a row that a strong one exceeds.
const STRONG: f64 = 0.25;

/// The same where some neighbour pushes as hard as [`THIN`] times that pull. This marks a thin
/// element, whose pulls across the diagonal reach a quarter, though the error does not follow them.
const STRONG_IF_THIN: f64 = 0.35;
const THIN: f64 = 0.2;

/// Smoothing alone solves a row whose couplings add up to less than this part of its diagonal.
pub(super) const DOMINANT: f64 = 0.2;

/// The pull of unknown j on unknown i is −aᵢⱼ if they are of one family, and nothing otherwise.
/// It is strong when it is a good part of the largest in the row (Ruge and Stüben 1987).
pub(super) struct Strength<'a> {
    pub(super) matrix: &'a Split,
    pub(super) families: &'a [u8],
    /// Whether there is more than one family.
    pub(super) mixed: bool,
    /// For each row, the pull that a strong one exceeds; infinite where smoothing alone will do.
    thresholds: Vec<f64>,
}

impl<'a> Strength<'a> {
    pub(super) fn new(matrix: &'a Split, families: &'a [u8]) -> Self {
        let mut strength = Self {
            matrix,
            families,
            mixed: (families.iter()).fold(false, |mixed, &family| mixed | (family != families[0])),
            thresholds: Vec::new(),
        };
        let mut thresholds = zeros(matrix.rows());
        map_chunks(&mut thresholds, |offset, thresholds| {
            for (rows, local) in windows(offset, thresholds.len()) {
                let mut sums = [Pulls::default(); WINDOW];
                let add = |sum: Pulls, k: usize, j: usize, a: f64| {
                    sum.and(Pulls::of(strength.pull(rows.start + k, j, a)))
                };
                for triangle in [matrix.lower(), matrix.upper()] {
                    triangle.fold(rows.clone(), Pulls::default(), add, |k, sum| {
                        sums[k] = sums[k].and(sum)
                    });
                }
                let rows = sums.iter().zip(&matrix.diagonal[rows]);
                for (threshold, (pulls, &diagonal)) in thresholds[local].iter_mut().zip(rows) {
                    *threshold = pulls.threshold(diagonal);
                }
            }
        });
        strength.thresholds = thresholds;
        strength
    }

    /// The neighbours of `i`, each with its pull.
    #[inline(always)]
    pub(super) fn pulls(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        (self.matrix.couplings(i)).map(move |(j, a)| (j, self.pull(i, j, a)))
    }

    /// The pull of `j` on `i`, whose coupling is `a`.
    #[inline(always)]
    pub(super) fn pull(&self, i: usize, j: usize, a: f64) -> f64 {
        only_if(!self.mixed || self.families[j] == self.families[i], -a)
    }

    #[inline(always)]
    pub(super) fn threshold(&self, i: usize) -> f64 {
        self.thresholds[i]
    }

    /// The neighbours whose coupling with `i` is strong from both ends.
    #[inline(always)]
    pub(super) fn peers(&self, i: usize) -> impl Iterator<Item = usize> + Clone {
        let own = self.threshold(i);
        self.pulls(i)
            .filter(move |&(j, pull)| pull > own && pull > self.threshold(j))
            .map(|(j, _)| j)
    }
}

/// What the threshold of a row depends on.
#[derive(Clone, Copy, Default)]
struct Pulls {
    largest: f64,
    /// The largest of the opposite sign.
    push: f64,
    /// The sum of the magnitudes.
    total: f64,
}

impl Pulls {
    #[inline(always)]
    fn of(pull: f64) -> Self {
        Self {
            largest: pull,
            push: -pull,
            total: pull.abs(),
        }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self {
            largest: larger(other.largest, self.largest),
            push: larger(other.push, self.push),
            total: other.total + self.total,
        }
    }

    #[inline(always)]
    fn threshold(self, diagonal: f64) -> f64 {
        let coupled = self.largest > 0.0 && self.total > DOMINANT * diagonal;
        let is_thin = self.push > THIN * self.largest;
        let part = if is_thin { STRONG_IF_THIN } else { STRONG };
        if coupled {
            part * self.largest
        } else {
            f64::INFINITY
        }
    }
}

/// The value or zero, without a branch.
#[inline(always)]
pub(super) fn only_if(condition: bool, value: f64) -> f64 {
    f64::from_bits(value.to_bits() & u64::from(condition).wrapping_neg())
}

/// Quicker than `f64::max`, which has to care for NaN.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
