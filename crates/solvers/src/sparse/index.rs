//! Finds a single row of a [`Split`]. Only the set-up needs that, so the index is dropped after it.

use std::ops::Range;

use super::split::Split;
use super::triangle::WINDOW;
use crate::buffer::zeros;
use crate::vector::map_chunks;

/// For L and then for U: where a row starts, in four bytes, and its length in one.
pub(super) type Place = [[u8; 5]; 2];

/// Stands for this length and all greater ones.
const LONG: u8 = u8::MAX;

impl Split {
    /// Makes the index on all threads.
    pub(super) fn build_index(&mut self) {
        let mut index = zeros(self.diagonal.len());
        map_chunks(&mut index, |first, places| self.locate(first, places));
        self.index = index.into();
    }

    /// Frees the index, until a row is asked for again.
    pub(crate) fn drop_index(&mut self) {
        self.index.take();
    }

    /// If it was dropped, one thread makes it anew: the others may be waiting for it.
    #[inline(always)]
    pub(super) fn index(&self) -> &[Place] {
        self.index.get_or_init(|| {
            let mut index = zeros(self.diagonal.len());
            self.locate(0, &mut index);
            index
        })
    }

    /// The places of the entries of row `i` in L and in U.
    #[inline(always)]
    pub(super) fn ranges(&self, i: usize) -> [Range<usize>; 2] {
        let place = &self.index()[i];
        let range = |side: usize| {
            let [start @ .., length] = place[side];
            let start = u32::from_ne_bytes(start) as usize;
            let length = match length {
                LONG => self.long_length(side, i),
                short => short.into(),
            };
            start..start + length
        };
        [range(0), range(1)]
    }

    #[cold]
    fn long_length(&self, side: usize, i: usize) -> usize {
        let mut found = 0;
        self.for_each_row(side, i / WINDOW, |k, _, length| {
            if k == i % WINDOW {
                found = length as usize;
            }
        });
        found
    }

    /// Fills in the places of the rows from `first`, which starts a window.
    fn locate(&self, first: usize, places: &mut [Place]) {
        for (window, places) in (first / WINDOW..).zip(places.chunks_mut(WINDOW)) {
            for side in [0, 1] {
                self.for_each_row(side, window, |k, start, length| {
                    places[k][side][..4].copy_from_slice(&start.to_ne_bytes());
                    places[k][side][4] = length.min(LONG.into()) as u8;
                });
            }
        }
    }

    /// Calls `visit(row in the window, start, length)`.
    #[inline(always)]
    fn for_each_row(&self, side: usize, window: usize, mut visit: impl FnMut(usize, u32, u32)) {
        let (layout, runs) = self.triangle(side).window(window);
        let mut start = layout.entries.start;
        let mut order = layout.order.iter();
        for run in runs {
            for &k in order.by_ref().take(run.slots as usize) {
                visit(k.into(), start, run.length);
                start += run.length;
            }
        }
    }
}
