//! The passage of vectors between two levels.

use std::ops::Range;

use super::prolongation::{Interpolation, Weight};
use crate::parallel;
use crate::prefetch::prefetch;
use crate::shared::Shared;
use crate::sparse::{BlockSet, Blocks, Csr, Pass};

/// The most bands of rows that are filled at once.
const BANDS: usize = 32;

/// The rows of P that a band either scans or skips.
const RUN: usize = 512;

/// What a cycle needs of a [`Restriction`], whatever its weights.
pub(super) trait Transfer: Send {
    /// y = Rr.
    fn restrict(&self, r: &[f64], y: &mut [f64]);

    /// x ← x + factor · Pe. Only the length of `work` matters, which is that of e.
    fn correct(&self, x: &[Shared], factor: f64, e: &[Shared], work: &mut [f64]);
}

/// The matrix R = Pᵀ, by rows. It interpolates as well, so P itself is not kept.
pub(super) struct Restriction<W> {
    pub(super) matrix: Csr<W>,
    /// Bands of one colour have no column in common.
    bands: Blocks,
}

impl<W: Weight> Restriction<W> {
    /// Each band of rows of R scans the runs of P that reach it, and sorts what it finds.
    pub(super) fn new(p: &impl Interpolation<Weight = W>) -> Self {
        let mut bands = Blocks::new(p.width(), BANDS);
        let n = p.height();
        let run = |k: usize| k * RUN..n.min((k + 1) * RUN);
        let tallies = parallel::map(0..n.div_ceil(RUN), |k| tally(p, &bands, run(k)));
        let mut reached = [0; BANDS];
        let mut entries = [0; BANDS];
        for tally in &tallies {
            let touched = || (0..BANDS).filter(|&b| tally[b] > 0);
            let set: BlockSet = touched().fold(0, |set, b| set | 1 << b);
            for b in touched() {
                reached[b] |= set;
                entries[b] += tally[b] as usize;
            }
        }
        bands.colour(&reached);
        let mut matrix = Csr::zeros(p.width(), entries.iter().sum());
        let parts = matrix.bands(bands.height(), &entries);
        parallel::map_with(
            parts.into_iter().enumerate(),
            Vec::new,
            |found, (b, band)| {
                let runs = (0..tallies.len()).filter(|&k| tallies[k][b] > 0).map(run);
                select(p, runs, bands.range(b), entries[b], found);
                band.ends.fill(0);
                (found.iter()).for_each(|&(_, j, _)| band.ends[j as usize] += 1);
                let mut start = band.first as u32;
                (band.ends.iter_mut()).for_each(|end| start += std::mem::replace(end, start));
                for &(i, j, weight) in &*found {
                    let end = &mut band.ends[j as usize];
                    let place = *end as usize - band.first;
                    band.columns[place] = i;
                    band.values[place] = weight;
                    *end += 1;
                }
            },
        );
        Self { matrix, bands }
    }

    /// Fetches the entries of a row some way after this one.
    #[inline(always)]
    fn fetch_ahead<T>(&self, row: usize, fine: &[T]) {
        const ROWS_AHEAD: usize = 4;
        const FINE_AHEAD: usize = 64;
        const ENTRIES_AHEAD: usize = 256;
        let ahead = self.matrix.offsets[row] as usize + ENTRIES_AHEAD;
        prefetch(&self.matrix.columns, ahead);
        prefetch(&self.matrix.values, ahead);
        // The last entry of a row is the likeliest to reach a new part of the fine vector.
        let end = self
            .matrix
            .offsets
            .get(row + ROWS_AHEAD)
            .map_or(0, |&end| end as usize);
        if let Some(&i) = self.matrix.columns.get(end.wrapping_sub(1)) {
            prefetch(fine, i as usize + FINE_AHEAD);
        }
    }
}

impl<W: Weight> Transfer for Restriction<W> {
    fn restrict(&self, r: &[f64], y: &mut [f64]) {
        let chunks = y.chunks_mut(self.bands.height()).enumerate();
        parallel::map(chunks, |(band, y)| {
            // A local copy stays in registers through the loop.
            let r: &[f64] = r;
            for (row, y) in self.bands.range(band).zip(y) {
                self.fetch_ahead(row, r);
                let terms = self.matrix.row(row).map(|(i, weight)| weight * r[i]);
                *y = W::UNIT * terms.sum::<f64>();
            }
        });
    }

    fn correct(&self, x: &[Shared], factor: f64, e: &[Shared], work: &mut [f64]) {
        self.bands.sweep(&[Pass::Forward], work, &|_, first, work| {
            let x: &[Shared] = x;
            for (row, e) in (first..).zip(&e[first..][..work.len()]) {
                let e = factor * W::UNIT * e.get();
                self.fetch_ahead(row, x);
                for (i, weight) in self.matrix.row(row) {
                    x[i].set(x[i].get() + weight * e);
                }
            }
            0.0
        });
    }
}

/// How many entries some rows of P have in each band of columns.
fn tally(p: &impl Interpolation, bands: &Blocks, rows: Range<usize>) -> [u32; BANDS] {
    let mut tally = [0; BANDS];
    for i in rows {
        for (j, weight) in p.row(i) {
            tally[bands.of(j) % BANDS] += u32::from(weight != Default::default());
        }
    }
    tally
}

/// Finds the `count` entries of P in some runs of rows and some columns: row, column from the first of these,
/// and weight. Every entry is written and only those wanted are kept, which takes no branch.
#[inline(never)]
fn select<W: Weight>(
    p: &impl Interpolation<Weight = W>,
    runs: impl Iterator<Item = Range<usize>>,
    columns: Range<usize>,
    count: usize,
    found: &mut Vec<(u32, u32, W)>,
) {
    found.resize(count + 1, (0, 0, W::default()));
    let places = &mut found[..];
    let mut len = 0;
    for i in runs.flatten() {
        for (j, weight) in p.row(i) {
            let local = j.wrapping_sub(columns.start);
            places[len] = (i as u32, local as u32, weight);
            len += usize::from((local < columns.len()) & (weight != Default::default()));
        }
    }
    found.truncate(len);
}
