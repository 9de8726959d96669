//! Rows copied side by side, so that one loop can take all their entries.

use std::ops::Range;

use super::split::Split;
use crate::prefetch::prefetch;

/// Entries are copied this many at once, whatever the length of their row. What is too much gets
/// overwritten, and the processor has no length to guess.
pub(super) const STRIDE: usize = 8;

/// Columns and values, in any order and with repeats.
#[derive(Default)]
pub(crate) struct List {
    /// Both have spare room after the first `len` items.
    columns: Vec<u32>,
    values: Vec<f64>,
    len: usize,
    /// The places in L and U of the rows that are about to be copied.
    ranges: Vec<[Range<usize>; 2]>,
}

impl List {
    /// Finds some rows, and starts to fetch them for [`List::set_rows`].
    #[inline(never)]
    pub(crate) fn look_up(&mut self, matrix: &Split, rows: &[u32]) {
        self.ranges.resize(rows.len(), [0..0, 0..0]);
        for (ranges, &i) in self.ranges.iter_mut().zip(rows) {
            *ranges = matrix.ranges(i as usize);
            prefetch(&matrix.diagonal, i as usize);
            for range in ranges {
                prefetch(&matrix.columns, range.start);
                prefetch(&matrix.columns, range.start + STRIDE - 1);
                prefetch(&matrix.values, range.start);
                prefetch(&matrix.values, range.start + STRIDE - 1);
            }
        }
    }

    /// Becomes the entries of the rows that were looked up last, each times its weight.
    #[inline(never)]
    pub(crate) fn set_rows(
        &mut self,
        matrix: &Split,
        rows: &[u32],
        weights: &[impl Copy + Into<f64>],
    ) {
        let ranges = std::mem::take(&mut self.ranges);
        self.reserve(ranges.iter().map(|[l, u]| l.len() + u.len() + 1).sum());
        let mut len = 0;
        for ((&i, &weight), [lower, upper]) in rows.iter().zip(weights).zip(&ranges) {
            let weight: f64 = weight.into();
            self.columns[len] = i;
            self.values[len] = weight * matrix.diagonal[i as usize];
            len = self.copy(len + 1, matrix, lower.clone(), weight);
            len = self.copy(len, matrix, upper.clone(), weight);
        }
        self.len = len;
        self.ranges = ranges;
    }

    #[inline(always)]
    fn reserve(&mut self, len: usize) {
        if self.columns.len() < len + STRIDE {
            self.columns.resize(2 * len + STRIDE, 0);
            self.values.resize(2 * len + STRIDE, 0.0);
        }
    }

    /// Copies the entries in `range` to the place `to`, and returns where they end.
    #[inline(always)]
    fn copy(&mut self, to: usize, matrix: &Split, range: Range<usize>, weight: f64) -> usize {
        let mut done = 0;
        loop {
            let from = range.start + done;
            let columns = &matrix.columns[from..from + STRIDE];
            let values = &matrix.values[from..from + STRIDE];
            let values: [f64; STRIDE] = std::array::from_fn(|k| weight * values[k]);
            self.columns[to + done..to + done + STRIDE].copy_from_slice(columns);
            self.values[to + done..to + done + STRIDE].copy_from_slice(&values);
            done += STRIDE;
            if done >= range.len() {
                return to + range.len();
            }
        }
    }

    #[inline(always)]
    pub(crate) fn entries(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let entries = self.columns[..self.len]
            .iter()
            .zip(&self.values[..self.len]);
        entries.map(|(&j, &a)| (j as usize, a))
    }
}
