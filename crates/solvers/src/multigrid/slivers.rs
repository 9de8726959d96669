//! More smoothing for the few rows that need it.
//!
//! A nearly flat cell ties a few unknowns together by large couplings of both signs. A sweep hardly
//! changes their error, and the coarse level does not hold it. Meshes of tetrahedra have such
//! cells here and there, which then set the rate of the whole cycle.

use std::ops::Range;

use crate::parallel;
use crate::prefetch::prefetch;
use crate::shared::Shared;
use crate::sparse::{Csr, Rows, Split, WINDOW, windows};
use crate::vector::{CHUNK, golden_fraction};

/// A row is taken if some aᵢⱼ exceeds this times √(aᵢᵢ aⱼⱼ).
const TIED: f64 = 0.4;

/// The shares of such rows for which the sweeps pay. Fewer do not repay the search, and more are
/// no local matter.
const SHARES: Range<f64> = 0.03..0.2;

/// The rows that tell that share.
const SAMPLES: usize = 1024;

/// The most parts that are swept at once.
const PARTS: usize = 4;

/// The rows that are swept forward and back while they are in the cache.
const BATCH: usize = 256;

/// Some rows of a symmetric matrix.
pub(super) struct Slivers {
    /// The rows that lie within each part, with all their neighbours.
    parts: Vec<Group>,
    /// The others.
    seams: Vec<Group>,
    /// The height of a part.
    height: usize,
}

impl Slivers {
    pub(super) fn new(matrix: &Split) -> Option<Self> {
        let n = matrix.rows();
        let samples = (0..SAMPLES).map(|k| (golden_fraction(k) * n as f64) as usize);
        let tied = samples.filter(|&i| matrix.couplings(i).any(|(j, a)| ties(matrix, i, j, a)));
        if !SHARES.contains(&(tied.count() as f64 / SAMPLES as f64)) {
            return None;
        }
        let height = n.div_ceil(PARTS).next_multiple_of(CHUNK);
        let groups = parallel::map((0..n).step_by(height), |first| {
            select(matrix, first..n.min(first + height))
        });
        let (parts, seams) = groups.into_iter().unzip();
        Some(Self {
            parts,
            seams,
            height,
        })
    }

    /// Sweeps before the coarse correction, and keeps the residual `r` up to date.
    pub(super) fn before(&self, x: &[Shared], r: &mut [f64]) {
        let parts = self.parts.iter().zip(r.chunks_mut(self.height));
        parallel::map(parts.enumerate(), |(k, (part, r))| {
            part.scatter(x, k * self.height, r)
        });
        self.seams.iter().for_each(|seam| seam.scatter(x, 0, r));
    }

    /// The same sweeps after it, in the opposite order, which keeps the cycle symmetric.
    pub(super) fn after(&self, b: &[f64], x: &[Shared]) {
        self.seams.iter().rev().for_each(|seam| seam.gather(b, x));
        parallel::map(&self.parts, |part| part.gather(b, x));
    }
}

#[inline(always)]
fn ties(matrix: &Split, i: usize, j: usize, a: f64) -> bool {
    a * a.abs() > TIED * TIED * (matrix.diagonal[i] * matrix.diagonal[j]).abs()
}

/// The tied rows of a part: those whose neighbours all lie in it, and the others.
fn select(matrix: &Split, part: Range<usize>) -> (Group, Group) {
    let mut inner = Group::new();
    let mut seam = Group::new();
    for (rows, _) in windows(part.start, part.len()) {
        let mut tied = [false; WINDOW];
        let add = |any: bool, k, j, a| any | ties(matrix, rows.start + k, j, a);
        for triangle in [matrix.lower(), matrix.upper()] {
            triangle.fold(rows.clone(), false, add, |k, any| tied[k] |= any);
        }
        for i in rows.filter(|i| tied[i % WINDOW]) {
            let inside = matrix.couplings(i).all(|(j, _)| part.contains(&j));
            if inside { &mut inner } else { &mut seam }.push(matrix, i);
        }
    }
    (inner, seam)
}

/// Copies of some rows.
struct Group {
    /// The number of each, and 1/aᵢᵢ.
    rows: Vec<(usize, f64)>,
    couplings: Csr,
}

impl Group {
    fn new() -> Self {
        Self {
            rows: Vec::new(),
            couplings: Csr::with_capacity(0),
        }
    }

    fn push(&mut self, matrix: &Split, i: usize) {
        self.rows.push((i, 1.0 / matrix.diagonal[i]));
        (matrix.couplings(i)).for_each(|(j, a)| self.couplings.push(j, a));
        self.couplings.end_row();
    }

    fn batches(&self) -> impl DoubleEndedIterator<Item = Range<usize>> {
        let len = self.rows.len();
        (0..len)
            .step_by(BATCH)
            .map(move |first| first..len.min(first + BATCH))
    }

    /// Starts to bring into the cache what a batch needs of two vectors: the entries of its own
    /// rows in one, and those of their neighbours in another, which starts at `first`.
    fn fetch<S, T>(&self, batch: Range<usize>, own: &[S], others: &[T], first: usize) {
        let entries = self.couplings.offsets[batch.start] as usize
            ..self.couplings.offsets[batch.end] as usize;
        self.rows[batch].iter().for_each(|&(i, _)| prefetch(own, i));
        (self.couplings.columns[entries].iter())
            .for_each(|&j| prefetch(others, j as usize - first));
    }

    /// Gauss–Seidel on the residual `r`, which starts at row `first`. A row serves as a column.
    fn scatter(&self, x: &[Shared], first: usize, r: &mut [f64]) {
        for batch in self.batches() {
            self.fetch(batch.clone(), x, r, first);
            batch.clone().chain(batch.rev()).for_each(|k| {
                let (i, inverse) = self.rows[k];
                let change = inverse * std::mem::take(&mut r[i - first]);
                x[i].set(x[i].get() + change);
                (self.couplings.row(k)).for_each(|(j, a)| r[j - first] -= a * change);
            });
        }
    }

    fn gather(&self, b: &[f64], x: &[Shared]) {
        for batch in self.batches().rev() {
            self.fetch(batch.clone(), b, x, 0);
            batch.clone().chain(batch.rev()).for_each(|k| {
                let (i, inverse) = self.rows[k];
                let sum: f64 = self.couplings.row(k).map(|(j, a)| a * x[j].get()).sum();
                x[i].set(inverse * (b[i] - sum));
            });
        }
    }
}
