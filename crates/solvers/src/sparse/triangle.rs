//! The couplings on one side of the diagonal, stored for speed.
//!
//! A loop over short rows loses most of its time to two things: each row waits for the result of
//! the one before it, and the processor guesses the length of each row wrongly. So the rows of a
//! window are stored in an order of their own, in runs of independent rows of one length.

use std::cell::Cell;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::blocks::Direction;
use super::split::Split;
use crate::prefetch::{prefetch, prefetch_all};
use crate::shared::{Entry, Shared};

/// The consecutive rows that are ordered among themselves. A byte can number them.
pub(crate) const WINDOW: usize = 256;

/// The entries between one that is read and one that is fetched.
const AHEAD: usize = 512;

/// In a window with more runs than this, wrong guesses of their lengths cost more than waiting.
const FEW_RUNS: usize = 64;

/// Where the rows of one window of a triangle lie. The place of a row in their order is its slot.
pub(super) struct Layout {
    /// The places of their entries.
    pub(super) entries: Range<u32>,
    /// The places of their runs, among those of the block.
    pub(super) runs: Range<u32>,
    /// The row in each slot.
    pub(super) order: [u8; WINDOW],
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            entries: 0..0,
            runs: 0..0,
            order: [0; WINDOW],
        }
    }
}

/// Consecutive slots whose rows have one length.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) length: u32,
    pub(super) slots: u32,
}

/// L or U.
#[derive(Clone, Copy)]
pub(crate) struct Triangle<'a> {
    pub(super) matrix: &'a Split,
    /// 0 for L, and 1 for U.
    pub(super) side: usize,
    /// The way in which a loop takes the windows.
    pub(super) direction: Direction,
}

impl<'a> Triangle<'a> {
    /// For a loop that takes the windows from the last to the first.
    #[inline(always)]
    pub(crate) fn backward(mut self) -> Self {
        self.direction = Direction::Backward;
        self
    }

    /// The layout and the runs of a window.
    #[inline(always)]
    pub(super) fn window(self, window: usize) -> (&'a Layout, &'a [Run]) {
        let layout = &self.matrix.layouts[window][self.side];
        let runs = &self.matrix.runs[self.matrix.blocks.of(window * WINDOW)][self.side];
        (
            layout,
            &runs[layout.runs.start as usize..layout.runs.end as usize],
        )
    }

    /// The number of entries in the rows of a window.
    pub(crate) fn entries(self, rows: &Range<usize>) -> usize {
        self.window(rows.start / WINDOW).0.entries.len()
    }

    /// Whether a row of a window has hundreds of entries.
    pub(super) fn has_long_row(self, rows: &Range<usize>) -> bool {
        let (_, runs) = self.window(rows.start / WINDOW);
        runs.iter().any(|run| run.length >= u8::MAX.into())
    }

    /// Fetches the entries of a window, if there is one.
    pub(super) fn fetch(self, window: usize) {
        if let Some(layouts) = self.matrix.layouts.get(window) {
            let Range { start, end } = layouts[self.side].entries;
            prefetch_all(&self.matrix.columns, start as usize..end as usize);
            prefetch_all(&self.matrix.values, start as usize..end as usize);
        }
    }

    /// Calls `finish(k, Σⱼ aᵢⱼ xⱼ)` for each row i = `rows.start` + k of a window. A row comes
    /// after those that it refers to, so `finish` may set xᵢ, which solves with the triangle.
    #[inline(always)]
    pub(crate) fn sums(self, rows: Range<usize>, x: &[impl Entry], finish: impl FnMut(usize, f64)) {
        assert!(x.len() >= self.matrix.width);
        #[expect(unsafe_code, reason = "a check on each entry slows the sweeps")]
        // SAFETY: `fold` gives only stored columns, which are all below the width.
        let x = |j: usize| unsafe { x.get_unchecked(j) }.value();
        // Adding to −0 changes nothing, so the compiler leaves that addition out.
        self.fold(rows, -0.0, |sum, _, j, a| sum + a * x(j), finish);
    }

    /// Sets xᵢ = (cᵢ − Σⱼ aᵢⱼ xⱼ) / aᵢᵢ for each row of a window, where `right(k)` gives cᵢ, and then
    /// calls `finish(k, Σⱼ aᵢⱼ xⱼ)`.
    ///
    /// Where regular rows are taken in turn, the time goes in waiting for the latest xⱼ. So that
    /// value stays in a register, and enters last.
    #[inline(always)]
    pub(crate) fn solve(
        self,
        rows: Range<usize>,
        x: &[Shared],
        right: impl Fn(usize) -> f64,
        mut finish: impl FnMut(usize, f64),
    ) {
        let first = rows.start;
        let own = &x[rows.clone()][..rows.len()];
        let diagonal = &self.matrix.diagonal[rows.clone()][..rows.len()];
        let inverse = |k: usize| {
            prefetch(diagonal, self.direction.step(k, WINDOW));
            prefetch(own, self.direction.step(k, WINDOW));
            1.0 / diagonal[k]
        };
        let (_, runs) = self.window(first / WINDOW);
        if !self.matrix.in_turn || runs.len() > FEW_RUNS {
            return self.sums(rows, x, |k, sum| {
                own[k].set((right(k) - sum) * inverse(k));
                finish(k, sum);
            });
        }
        let latest = Cell::new(usize::MAX);
        let mut value = 0.0;
        // The sum over the other columns, and the bits of the coupling to the latest.
        let add = |(sum, coupling): (f64, u64), k: usize, j: usize, a: f64| {
            let waits = j == latest.get();
            let other = x[select_unpredictable(waits, first + k, j)].get().to_bits();
            let other = f64::from_bits(select_unpredictable(waits, 0, other));
            (
                sum + a * other,
                select_unpredictable(waits, a.to_bits(), coupling),
            )
        };
        self.fold(rows, (-0.0, 0), add, |k, (sum, coupling)| {
            let coupling = f64::from_bits(coupling);
            let inverse = inverse(k);
            let whole = sum + coupling * value;
            value = (right(k) - sum) * inverse - (coupling * inverse) * value;
            own[k].set(value);
            latest.set(first + k);
            finish(k, whole);
        });
    }

    /// [`Triangle::sums`] with any way to `add(sum, k, j, aᵢⱼ)`.
    #[inline(always)]
    pub(crate) fn fold<S: Copy>(
        self,
        rows: Range<usize>,
        zero: S,
        mut add: impl FnMut(S, usize, usize, f64) -> S,
        mut finish: impl FnMut(usize, S),
    ) {
        let window = rows.start / WINDOW;
        let (layout, runs) = self.window(window);
        let mut ahead = AHEAD;
        if let Some(next) = self.matrix.layouts.get(self.direction.step(window, 1)) {
            let next = &next[self.side];
            prefetch_all(&next.order, 0..WINDOW + 1);
            // The windows of U are stored from the last to the first. Against that order, each
            // row fetches the entries at its own place in the next window.
            if self.side == 1 && self.direction == Direction::Forward {
                ahead = (next.entries.start as usize).wrapping_sub(layout.entries.start as usize);
            }
        }
        let entries = layout.entries.start as usize..layout.entries.end as usize;
        let mut order = &layout.order[..];
        let mut columns = &self.matrix.columns[entries.clone()];
        let mut values = &self.matrix.values[entries];
        for &Run { length, slots } in runs {
            let length = length as usize;
            let run = take(&mut order, slots as usize);
            let columns = take(&mut columns, length * run.len());
            let values = take(&mut values, length * run.len());
            // The loop over a row is unrolled for each of the common lengths.
            macro_rules! by_length {
                ($($n:literal)*) => {
                    match length {
                        0 => run.iter().for_each(|&k| finish(k.into(), zero)),
                        $($n => {
                            let rows = columns.as_chunks::<$n>().0.iter();
                            let rows = rows.zip(values.as_chunks::<$n>().0);
                            for (&k, (columns, values)) in run.iter().zip(rows) {
                                prefetch(columns, ahead);
                                prefetch(values, ahead);
                                finish(k.into(), fold_row(self.direction, k, columns, values, zero, &mut add));
                            }
                        })*
                        _ => {
                            for (r, &k) in run.iter().enumerate() {
                                let columns = &columns[r * length..][..length];
                                let values = &values[r * length..][..length];
                                for k in (0..length).step_by(8) {
                                    prefetch(columns, ahead.wrapping_add(k));
                                    prefetch(values, ahead.wrapping_add(k));
                                }
                                finish(k.into(), fold_row(self.direction, k, columns, values, zero, &mut add));
                            }
                        }
                    }
                };
            }
            by_length!(1 2 3 4 5 6 7 8);
        }
    }
}

/// Cuts the first `len` items off.
#[inline(always)]
fn take<'a, T>(items: &mut &'a [T], len: usize) -> &'a [T] {
    let first;
    (first, *items) = items.split_at(len);
    first
}

/// The entry nearest to the diagonal tends to come last, since a solve has to wait for it.
#[inline(always)]
fn fold_row<S>(
    direction: Direction,
    k: u8,
    columns: &[u32],
    values: &[f64],
    zero: S,
    add: &mut impl FnMut(S, usize, usize, f64) -> S,
) -> S {
    let entries = columns.iter().zip(values);
    let entry = |sum, (&j, &a): (&u32, &f64)| add(sum, k.into(), j as usize, a);
    match direction {
        Direction::Forward => entries.fold(zero, entry),
        Direction::Backward => entries.rfold(zero, entry),
    }
}

/// The windows of `len` rows from row `first`, which starts one: their rows, and the same
/// counted from `first`.
#[inline(always)]
pub(crate) fn windows(
    first: usize,
    len: usize,
) -> impl DoubleEndedIterator<Item = (Range<usize>, Range<usize>)> {
    (0..len.div_ceil(WINDOW)).map(move |w| {
        let local = w * WINDOW..len.min((w + 1) * WINDOW);
        (first + local.start..first + local.end, local)
    })
}
