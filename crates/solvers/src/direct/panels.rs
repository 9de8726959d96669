//! The columns of L in panels of up to four, and the triangular solves with them.
//!
//! A panel is stored row by row, with the reciprocals of its diagonal. So a solve reads the factor in one
//! stream, and one index serves up to four entries.
#![cfg_attr(
    target_arch = "x86_64",
    expect(
        unsafe_code,
        reason = "AVX2 and prefetching together save a third of a solve"
    )
)]

use std::ops::Range;

use crate::prefetch::prefetch;

/// The most columns in a panel.
const WIDTH: usize = 4;

/// A solve asks for the entries this far ahead of those that it reads. The processor does not
/// foresee them across short loops.
const AHEAD: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Panel {
    width: u32,
    /// The number of rows below its columns.
    below: u32,
    /// Where those rows start in the list of rows.
    start: usize,
}

impl Panel {
    /// The panels of a supernode, whose rows, from its first column on, are at `rows` in the list.
    pub(super) fn all(width: usize, rows: Range<usize>) -> impl Iterator<Item = Self> {
        (0..width).step_by(WIDTH).map(move |first| {
            let end = width.min(first + WIDTH);
            Self {
                width: (end - first) as u32,
                below: (rows.len() - end) as u32,
                start: rows.start + end,
            }
        })
    }

    #[inline]
    fn entries(self) -> usize {
        let width = self.width as usize;
        width * (width + 1) / 2 + width * self.below as usize
    }

    #[inline]
    fn rows(self, rows: &[u32]) -> &[u32] {
        &rows[self.start..][..self.below as usize]
    }
}

/// Copies the first `width` columns of a front into panels.
pub(super) fn store(front: &[f64], height: usize, width: usize, mut values: &mut [f64]) {
    for first in (0..width).step_by(WIDTH) {
        let columns = &front[first * height..];
        values = match width - first {
            1 => store_panel::<1>(columns, first..height, values),
            2 => store_panel::<2>(columns, first..height, values),
            3 => store_panel::<3>(columns, first..height, values),
            _ => store_panel::<WIDTH>(columns, first..height, values),
        };
    }
}

/// Gives the values that follow the panel.
fn store_panel<'a, const W: usize>(
    columns: &[f64],
    rows: Range<usize>,
    values: &'a mut [f64],
) -> &'a mut [f64] {
    let l: [&[f64]; W] = std::array::from_fn(|k| &columns[k * rows.end..][rows.clone()]);
    let (triangle, values) = values.split_at_mut(at(W, 0));
    for i in 0..W {
        (0..i).for_each(|k| triangle[at(i, k)] = l[k][i]);
        triangle[at(i, i)] = 1.0 / l[i][i];
    }
    let (below, values) = values.split_at_mut(W * (rows.len() - W));
    for (row, i) in below.as_chunks_mut::<W>().0.iter_mut().zip(W..) {
        *row = std::array::from_fn(|k| l[k][i]);
    }
    values
}

/// The place of an entry in a triangle that is stored by rows.
#[inline(always)]
const fn at(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

/// x ← L⁻¹x, for panels that hold the first columns of L.
pub(super) fn forward(panels: &[Panel], rows: &[u32], values: &[f64], x: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || forward_panels(panels, rows, values, x),
    );
}

#[inline(always)]
fn forward_panels(panels: &[Panel], rows: &[u32], mut values: &[f64], x: &mut [f64]) {
    let mut first = 0;
    for &panel in panels {
        let l;
        (l, values) = values.split_at(panel.entries());
        let rows = panel.rows(rows);
        match panel.width {
            1 => forward_panel::<1>(first, rows, l, x),
            2 => forward_panel::<2>(first, rows, l, x),
            3 => forward_panel::<3>(first, rows, l, x),
            _ => forward_panel::<WIDTH>(first, rows, l, x),
        }
        first += panel.width as usize;
    }
}

#[inline(always)]
fn forward_panel<const W: usize>(first: usize, rows: &[u32], l: &[f64], x: &mut [f64]) {
    let (triangle, below) = l.split_at(at(W, 0));
    let own = &mut x[first..first + W];
    let mut y = [0.0; W];
    for i in 0..W {
        y[i] = (0..i).fold(own[i], |sum, k| sum - triangle[at(i, k)] * y[k]) * triangle[at(i, i)];
    }
    own.copy_from_slice(&y);
    for (&i, l) in rows.iter().zip(below.as_chunks::<W>().0) {
        prefetch(l, AHEAD);
        let p: [f64; W] = std::array::from_fn(|k| l[k] * y[k]);
        x[i as usize] -= match p[..] {
            [a, b, c, d] => (a + c) + (b + d),
            _ => p[1..].iter().fold(p[0], |sum, p| sum + p),
        };
    }
}

/// x ← L⁻ᵀx, for the same panels, which hold `end` columns.
pub(super) fn backward(panels: &[Panel], rows: &[u32], values: &[f64], end: usize, x: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || backward_panels(panels, rows, values, end, x),
    );
}

#[inline(always)]
fn backward_panels(
    panels: &[Panel],
    rows: &[u32],
    mut values: &[f64],
    mut end: usize,
    x: &mut [f64],
) {
    for &panel in panels.iter().rev() {
        let l;
        (values, l) = values.split_at(values.len() - panel.entries());
        let rows = panel.rows(rows);
        end -= panel.width as usize;
        match panel.width {
            1 => backward_panel::<1>(end, rows, l, x),
            2 => backward_panel::<2>(end, rows, l, x),
            3 => backward_panel::<3>(end, rows, l, x),
            _ => backward_panel::<WIDTH>(end, rows, l, x),
        }
    }
}

#[inline(always)]
fn backward_panel<const W: usize>(first: usize, rows: &[u32], l: &[f64], x: &mut [f64]) {
    let (triangle, below) = l.split_at(at(W, 0));
    let mut sums = [0.0; W];
    for (&i, l) in rows.iter().zip(below.as_chunks::<W>().0).rev() {
        prefetch(l, AHEAD.wrapping_neg());
        let x = x[i as usize];
        (0..W).for_each(|k| sums[k] += l[k] * x);
    }
    let own = &mut x[first..first + W];
    for i in (0..W).rev() {
        own[i] = (own[i] - sums[i]) * triangle[at(i, i)];
        (0..i).for_each(|k| sums[k] += triangle[at(i, k)] * own[i]);
    }
}

/// Runs work that is inlined here with the widest instructions that are at hand. They give the same bits.
#[inline(always)]
fn vectorised(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2(work: impl FnOnce()) {
            work();
        }
        // SAFETY: this processor has AVX2.
        return unsafe { with_avx2(work) };
    }
    work();
}
