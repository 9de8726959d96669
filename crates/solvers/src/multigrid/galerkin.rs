//! The coarse matrix PᵀAP.

use std::sync::{Mutex, PoisonError};

use super::prolongation::{Interpolation, WIDTH, Weight};
use super::restriction::Restriction;
use crate::parallel;
use crate::sparse::{Csr, List, Rows, Split};

/// The rows in one task.
const BAND: usize = 256;

/// Forms each row of RA, and at once its product with P, so that RA is never stored.
pub(super) fn galerkin<W: Weight>(
    r: &Restriction<W>,
    matrix: &Split,
    p: &impl Interpolation<Weight = W>,
) -> Stacked {
    let rows = p.width();
    let longest = p.longest();
    let new = || {
        let fine = Accumulator::new(matrix.rows());
        let mut coarse = Accumulator::new(rows + WIDTH);
        // The padding of P adds zeros here, which must never be listed.
        coarse.sums[rows..rows + WIDTH].fill(1.0);
        (List::default(), fine, coarse, Csr::with_capacity(0))
    };
    // One large array takes huge pages, and goes back to the system when it is freed.
    let stack = Mutex::new(Csr::with_capacity(matrix.entries() / 2));
    let starts = parallel::map_with((0..rows).step_by(BAND), new, |room, first| {
        let (list, fine, coarse, band) = room;
        band.clear();
        fine.origin = r.matrix.slices(first).0.first().copied().unwrap_or(0) as usize;
        list.look_up(matrix, r.matrix.slices(first).0);
        for row in first..rows.min(first + BAND) {
            let (columns, weights) = r.matrix.slices(row);
            list.set_rows(matrix, columns, weights);
            list.look_up(matrix, r.matrix.slices((row + 1).min(rows - 1)).0);
            fine.add_list(list, p);
            coarse.add_interpolated(p, longest, fine);
            for (column, value) in coarse.drain().filter(|&(_, value)| value != 0.0) {
                band.push(column, W::UNIT * W::UNIT * value);
            }
            band.end_row();
        }
        (stack.lock().unwrap_or_else(PoisonError::into_inner)).append(band)
    });
    Stacked {
        stack: stack.into_inner().unwrap_or_else(PoisonError::into_inner),
        starts,
    }
}

/// Bands of rows, in the order in which they were finished.
pub(super) struct Stacked {
    stack: Csr,
    /// The row of the stack at which each band starts.
    starts: Vec<usize>,
}

impl Rows for Stacked {
    fn rows(&self) -> usize {
        self.stack.rows()
    }

    #[inline(always)]
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        self.stack.row(self.starts[i / BAND] + i % BAND)
    }
}

/// A sparse row being added up. A column is listed whenever its sum is found to be zero. Every
/// column is written to the list and only those are kept, which takes no branch.
struct Accumulator {
    /// A ring whose length is a power of two.
    sums: Vec<f64>,
    /// The column at the start of the ring. If it follows the rows, little of the ring is touched.
    origin: usize,
    /// The listed columns, and spare room after them.
    columns: Vec<u32>,
    len: usize,
}

impl Accumulator {
    fn new(width: usize) -> Self {
        Self {
            sums: vec![0.0; width.next_power_of_two()],
            origin: 0,
            columns: Vec::new(),
            len: 0,
        }
    }

    /// A function that adds one of at most `most` entries to an empty row, and returns the length
    /// of the list.
    #[inline(always)]
    fn adder(&mut self, most: usize) -> impl FnMut(usize, f64) -> usize {
        if self.columns.len() < most {
            self.columns.resize(2 * most, 0);
        }
        let origin = self.origin;
        let mask = self.sums.len() - 1;
        let sums = &mut self.sums[..=mask];
        let columns = &mut self.columns[..];
        let mut len = 0;
        move |j, value| {
            let sum = &mut sums[j.wrapping_sub(origin) & mask];
            columns[len] = j as u32;
            len += usize::from(sum.to_bits() == 0);
            *sum += value;
            len
        }
    }

    #[inline(never)]
    fn add_list(&mut self, list: &List, p: &impl Interpolation) {
        let mut add = self.adder(list.entries().len());
        let len = list.entries().fold(0, |_, (j, value)| {
            p.fetch(j);
            add(j, value)
        });
        drop(add);
        self.len = len;
    }

    /// Adds Σ wⱼ Pⱼ, and clears the weights w.
    #[inline(never)]
    fn add_interpolated(&mut self, p: &impl Interpolation, longest: usize, weights: &mut Self) {
        let mut add = self.adder(longest * weights.len);
        let mut len = 0;
        for (j, w) in weights.drain() {
            for (column, weight) in p.row(j) {
                len = add(column, w * weight.into());
            }
        }
        drop(add);
        self.len = len;
    }

    /// The listed entries. Reading them all clears the accumulator, so a repeated one is zero.
    #[inline(always)]
    fn drain(&mut self) -> impl Iterator<Item = (usize, f64)> {
        let origin = self.origin;
        let mask = self.sums.len() - 1;
        let sums = &mut self.sums[..=mask];
        let listed = &self.columns[..std::mem::take(&mut self.len)];
        listed.iter().map(move |&j| {
            let sum = &mut sums[(j as usize).wrapping_sub(origin) & mask];
            (j as usize, std::mem::take(sum))
        })
    }
}
