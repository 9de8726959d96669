//! Interpolation from the next level.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::aggregates::{Aggregates, NONE};
use super::strength::{Strength, only_if};
use crate::buffer::zeros;
use crate::coarse_space::CoarseSpace;
use crate::parallel;
use crate::prefetch::prefetch;
use crate::sparse::windows;
use crate::vector::CHUNK;

/// The most aggregates that one unknown is interpolated from.
pub(super) const WIDTH: usize = 4;

/// How an entry of P is stored: as a multiple of a unit, which is a power of two.
pub(super) trait Weight:
    Copy + Default + PartialEq + Into<f64> + Send + Sync + 'static
{
    const UNIT: f64;
}

impl Weight for f32 {
    const UNIT: f64 = 1.0;
}

impl Weight for u16 {
    const UNIT: f64 = 1.0 / ONE;
}

/// A matrix P, with a row for each unknown and a column for each coarse one.
pub(super) trait Interpolation: Sync {
    type Weight: Weight;

    fn height(&self) -> usize;

    fn width(&self) -> usize;

    /// The most entries in a row.
    fn longest(&self) -> usize;

    /// Row `i`. It may be padded with zeros, in up to [`WIDTH`] columns beyond the last.
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, Self::Weight)>;

    /// Starts to bring row `i` into the cache.
    fn fetch(&self, _i: usize) {}
}

impl Interpolation for CoarseSpace {
    type Weight = f32;

    fn height(&self) -> usize {
        self.rows.offsets.len() - 1
    }

    fn width(&self) -> usize {
        self.width
    }

    fn longest(&self) -> usize {
        let lengths = self.rows.offsets.windows(2).map(|ends| ends[1] - ends[0]);
        lengths.max().unwrap_or(0) as usize
    }

    #[inline(always)]
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f32)> {
        let (columns, weights) = self.rows.slices(i);
        (columns.iter().zip(weights)).map(|(&j, &weight)| (j as usize, weight))
    }
}

/// P₀, which is constant on each aggregate.
impl Interpolation for Aggregates {
    type Weight = u16;

    fn height(&self) -> usize {
        self.labels.len()
    }

    fn width(&self) -> usize {
        self.families.len()
    }

    fn longest(&self) -> usize {
        1
    }

    #[inline(always)]
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, u16)> {
        let label = self.labels[i];
        std::iter::once((
            (label as usize).min(self.width()),
            u16::from(label != NONE) * ONE as u16,
        ))
    }
}

/// P = (I − ωD⁻¹A) P₀, where A has its weak couplings moved to its diagonal D (Vaněk, Mandel and
/// Brezina 1996). Rows are cut or padded to one length, so loops need no branch.
pub(super) struct Smoothed {
    columns: Vec<[u32; WIDTH]>,
    /// In units of 1/[`ONE`].
    weights: Vec<[u16; WIDTH]>,
    width: usize,
}

/// Weights are whole multiples of one over this, so that a sum of one is exactly one.
const ONE: f64 = 32768.0;

impl Smoothed {
    pub(super) fn new(strength: &Strength<'_>, aggregates: &Aggregates, finest: bool) -> Self {
        let labels = &aggregates.labels;
        let width = aggregates.families.len();
        let mut columns = zeros(labels.len());
        let mut weights = zeros(labels.len());
        let chunks = columns.chunks_mut(CHUNK).zip(weights.chunks_mut(CHUNK));
        parallel::map(chunks.enumerate(), |(chunk, (columns, weights))| {
            let mut window = Window::default();
            for (rows, local) in windows(chunk * CHUNK, columns.len()) {
                window.read(strength, labels, rows.clone());
                let entries = columns[local.clone()].iter_mut().zip(&mut weights[local]);
                for ((i, row), (columns, weights)) in rows.zip(&mut window.rows).zip(entries) {
                    *columns = std::array::from_fn(|k| (width + k) as u32);
                    if labels[i] != NONE {
                        columns[0] = labels[i];
                        let omega = damping(strength, i, row.strong, finest);
                        *weights = row.weights(omega, columns);
                    }
                }
            }
        });
        Self {
            columns,
            weights,
            width,
        }
    }
}

impl Interpolation for Smoothed {
    type Weight = u16;

    fn height(&self) -> usize {
        self.columns.len()
    }

    fn width(&self) -> usize {
        self.width
    }

    fn longest(&self) -> usize {
        WIDTH
    }

    #[inline(always)]
    fn fetch(&self, i: usize) {
        prefetch(&self.columns, i);
        prefetch(&self.weights, i);
    }

    #[inline(always)]
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, u16)> {
        let entries = self.columns[i].iter().zip(&self.weights[i]);
        entries.map(|(&j, &weight)| (j as usize, weight))
    }
}

/// ω = 4 / 3ρ for row `i`, whose strong pulls have this sum. The spectral radius ρ of
/// D⁻¹A is 2 with three equal pulls, and nearer 1.6 with six and for Galerkin products.
#[inline(always)]
fn damping(strength: &Strength<'_>, i: usize, strong: f64, finest: bool) -> f64 {
    const LEAST: f64 = 2.0 / 3.0;
    const MOST: f64 = 0.8;
    if !finest {
        MOST
    } else if strength.mixed {
        // The pulls say nothing of the couplings between families.
        LEAST
    } else {
        // Six thresholds make about one and a half times the largest pull.
        (strong / (strong + 6.0 * strength.threshold(i))).clamp(LEAST, MOST)
    }
}

/// The pulls on the rows of a window.
#[derive(Default)]
struct Window {
    rows: Vec<Row>,
    /// The strong pulls from outside a row's own aggregate: row, aggregate and pull.
    foreign: Vec<(u32, u32, f64)>,
}

impl Window {
    fn read(&mut self, strength: &Strength<'_>, labels: &[u32], rows: Range<usize>) {
        let matrix = strength.matrix;
        self.rows.resize(rows.len(), Row::default());
        for (row, &diagonal) in self.rows.iter_mut().zip(&matrix.diagonal[rows.clone()]) {
            row.reset(diagonal);
        }
        let most = matrix.lower().entries(&rows) + matrix.upper().entries(&rows);
        self.foreign
            .resize(self.foreign.len().max(most), (0, 0, 0.0));
        let foreign = &mut self.foreign[..];
        let mut len = 0;
        for triangle in [matrix.lower(), matrix.upper()] {
            // Every pull is written and only the foreign ones are kept, which takes no branch.
            let add = |(all, strong): (f64, f64), k: usize, j: usize, a: f64| {
                let i = rows.start + k;
                let pull = strength.pull(i, j, a);
                let is_strong = pull > strength.threshold(i);
                foreign[len] = (k as u32, labels[j], pull);
                len += usize::from(is_strong & (labels[j] != labels[i]));
                (all + pull, strong + only_if(is_strong, pull))
            };
            triangle.fold(rows.clone(), (0.0, 0.0), add, |k, (all, strong)| {
                self.rows[k].excess -= all;
                self.rows[k].strong += strong;
            });
        }
        for &(k, label, pull) in &foreign[..len] {
            self.rows[k as usize].add(label, pull);
        }
    }
}

/// The pulls on one unknown.
#[derive(Clone, Default)]
struct Row {
    /// The diagonal, less all pulls.
    excess: f64,
    /// The sum of the strong pulls,
    strong: f64,
    /// and of those that come from unknowns in no aggregate.
    lost: f64,
    /// The other aggregates, and the strong pull of each.
    labels: [u32; Row::CAPACITY],
    pulls: [f64; Row::CAPACITY],
    len: usize,
}

impl Row {
    /// The pulls of further aggregates count for the unknown's own.
    const CAPACITY: usize = 12;

    fn reset(&mut self, diagonal: f64) {
        self.excess = diagonal;
        self.strong = 0.0;
        self.lost = 0.0;
        self.len = 0;
        self.pulls[..WIDTH].fill(0.0);
    }

    #[inline(always)]
    fn add(&mut self, label: u32, pull: f64) {
        match self.labels[..self.len]
            .iter()
            .position(|&listed| listed == label)
        {
            Some(k) => self.pulls[k] += pull,
            None if label == NONE => self.lost += pull,
            None if self.len < Self::CAPACITY => {
                self.labels[self.len] = label;
                self.pulls[self.len] = pull;
                self.len += 1;
            }
            None => {}
        }
    }

    /// The weights of the unknown's own aggregate and of those that pull most, which it enters in
    /// `columns`. They keep the sum of the whole row.
    #[inline(always)]
    fn weights(&mut self, omega: f64, columns: &mut [u32; WIDTH]) -> [u16; WIDTH] {
        let mut step = ONE * omega / (self.strong + only_if(self.excess > 0.0, self.excess));
        let total = ONE * (1.0 - omega) + step * (self.strong - self.lost);
        if self.len >= WIDTH {
            step *= total / (total - step * self.truncate());
        }
        let mut weights = [0; WIDTH];
        weights[0] = (total + 0.5) as u16;
        for k in 1..WIDTH {
            weights[k] = ((step * self.pulls[k - 1] + 0.5) as u16).min(weights[0]);
            weights[0] -= weights[k];
            columns[k] = select_unpredictable(weights[k] > 0, self.labels[k - 1], columns[k]);
        }
        weights
    }

    /// Drops the weakest aggregates until the row fits, and returns their pull.
    fn truncate(&mut self) -> f64 {
        let mut dropped = 0.0;
        while self.len >= WIDTH {
            let weaker = |a: usize, b: usize| if self.pulls[b] < self.pulls[a] { b } else { a };
            let least = (1..self.len).fold(0, weaker);
            dropped += self.pulls[least];
            self.len -= 1;
            self.labels[least] = self.labels[self.len];
            self.pulls[least] = self.pulls[self.len];
        }
        dropped
    }
}
