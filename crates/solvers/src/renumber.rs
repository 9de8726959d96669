//! A numbering of the unknowns that keeps neighbours close in memory.

use nalgebra_sparse::CsrMatrix;

use crate::buffer::zeros;
use crate::sparse::BATCH;

/// A permutation of the unknowns.
pub(crate) struct Renumbering {
    /// The user's number of each unknown.
    pub(crate) old: Vec<u32>,
    /// The number of each of the user's unknowns.
    pub(crate) new: Vec<u32>,
}

impl Renumbering {
    /// A breadth-first numbering (Cuthill and McKee 1969), unless the given one is good enough.
    pub(crate) fn new(matrix: &CsrMatrix<f64>) -> Option<Self> {
        is_scattered(matrix).then(|| breadth_first(matrix))
    }
}

/// Whether runs of consecutive rows use little of each cache line of a vector that they read.
fn is_scattered(matrix: &CsrMatrix<f64>) -> bool {
    const RUNS: usize = 16;
    const RUN: usize = 256;
    const LINE: usize = 8;
    let n = matrix.nrows();
    let offsets = matrix.row_offsets();
    if n < RUNS * RUN {
        return false;
    }
    let mut used = 0;
    let mut lines = 0;
    for first in (0..RUNS).map(|k| k * (n / RUNS) + (n / RUNS - RUN) / 2) {
        let mut columns = matrix.col_indices()[offsets[first]..offsets[first + RUN]].to_vec();
        columns.sort_unstable();
        columns.dedup();
        used += columns.len();
        lines += columns.chunk_by(|i, j| i / LINE == j / LINE).count();
    }
    lines * LINE > 2 * used
}

fn breadth_first(matrix: &CsrMatrix<f64>) -> Renumbering {
    let n = matrix.nrows();
    let offsets = matrix.row_offsets();
    let columns = matrix.col_indices();
    // One spare place lets the queue be written without a branch.
    let mut old = zeros::<u32>(n + 1);
    let mut seen = vec![false; n];
    let mut head = 0;
    let mut tail = 0;
    let mut rows = Vec::new();
    for seed in 0..n {
        old[tail] = seed as u32;
        tail += usize::from(!std::mem::replace(&mut seen[seed], true));
        while head < tail {
            let batch = head..tail.min(head + BATCH);
            head = batch.end;
            touch(&old[batch.clone()], offsets, |k| columns[k]);
            rows.extend(
                old[batch]
                    .iter()
                    .map(|&i| &columns[offsets[i as usize]..offsets[i as usize + 1]]),
            );
            for &j in rows.drain(..).flatten() {
                old[tail] = j as u32;
                tail += usize::from(!std::mem::replace(&mut seen[j], true));
            }
        }
    }
    old.truncate(n);
    let mut new = zeros(n);
    (0..).zip(&old).for_each(|(i, &old)| new[old as usize] = i);
    Renumbering { old, new }
}

/// Reads the first and last entry of up to [`BATCH`] rows, in loops so short that their cache
/// misses overlap. This makes a pass over scattered rows several times faster.
#[inline(always)]
pub(crate) fn touch(rows: &[u32], offsets: &[usize], entry: impl Fn(usize) -> usize) {
    let mut ranges = [(0, 0); BATCH];
    for (range, &i) in ranges.iter_mut().zip(rows) {
        *range = (offsets[i as usize], offsets[i as usize + 1]);
    }
    let filled = ranges[..rows.len()]
        .iter()
        .filter(|(start, end)| start < end);
    std::hint::black_box(filled.fold(0, |sum, &(start, end)| sum ^ entry(start) ^ entry(end - 1)));
}
