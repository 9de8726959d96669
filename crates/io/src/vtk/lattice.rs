//! The pieces of a structured grid in XML, each a box of indices (i, j, k) within the whole.

use crate::error::Result;
use crate::limits::{self, Limits};
use crate::raw::RawMesh;
use crate::scan::whole;

/// About what a point and its cell take once spelt out. In the file they may take nothing.
const BYTES_PER_POINT: u64 = 100;

/// The direction of an image that is not turned.
pub(super) const IDENTITY: [f64; 9] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];

/// The first and the last index of the points along each axis.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent([[i64; 2]; 3]);

impl Extent {
    pub(super) fn new(bounds: [f64; 6]) -> Option<Self> {
        let index = |at: usize| Some(i32::try_from(whole(bounds[at])?).ok()?.into());
        let along = |axis: usize| Some([index(2 * axis)?, index(2 * axis + 1)?]);
        Some(Self([along(0)?, along(1)?, along(2)?]))
    }

    /// The points along each axis.
    pub(super) fn sizes(self) -> [usize; 3] {
        self.0
            .map(|[first, last]| usize::try_from(last - first + 1).unwrap_or(0))
    }

    /// The cells along each axis. An axis with one point, which the grid does not span, has one layer.
    fn layers(self) -> [usize; 3] {
        self.sizes()
            .map(|size| if size > 1 { size - 1 } else { size })
    }

    pub(super) fn points(self) -> usize {
        self.sizes().into_iter().fold(1, usize::saturating_mul)
    }

    pub(super) fn cells(self) -> usize {
        self.layers().into_iter().fold(1, usize::saturating_mul)
    }

    /// The indices in a box of these sizes that starts at the first point, with i running fastest.
    fn indices(self, sizes: [usize; 3]) -> impl Iterator<Item = [i64; 3]> {
        let along = move |axis: usize| (self.0[axis][0]..).take(sizes[axis]);
        along(2).flat_map(move |k| along(1).flat_map(move |j| along(0).map(move |i| [i, j, k])))
    }
}

/// What a file says of the whole grid. Only an image uses more than the extent.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    pub(super) whole: Extent,
    pub(super) origin: [f64; 3],
    pub(super) spacing: [f64; 3],
    /// A matrix, row by row, whose columns are the directions of i, j and k.
    pub(super) direction: [f64; 9],
}

/// The pieces so far.
pub(super) struct Lattice {
    frame: Frame,
    points: u64,
    /// For each cell of each piece, its number in the whole grid.
    numbers: Vec<usize>,
}

impl Lattice {
    pub(super) fn new(frame: Frame) -> Self {
        Self {
            frame,
            points: 0,
            numbers: Vec::new(),
        }
    }

    /// Takes the direction of a piece's own file, if the whole has none: VTK leaves it out of a `.pvti`.
    pub(super) fn turn_like(&mut self, piece: &Frame) {
        if self.frame.direction == IDENTITY {
            self.frame.direction = piece.direction;
        }
    }

    /// Whether a piece lies within the whole, and spans the same axes.
    pub(super) fn holds(&self, piece: Extent) -> bool {
        let mut axes = self.frame.whole.0.into_iter().zip(piece.0);
        axes.all(|([start, end], [first, last])| {
            start <= first && last <= end && (first < last) == (start < end)
        })
    }

    /// Admits a piece that the lattice [holds](Self::holds).
    pub(super) fn add(&mut self, piece: Extent, limits: Limits) -> Result<()> {
        let whole = self.frame.whole;
        self.points = self.points.saturating_add(piece.points() as u64);
        limits::check("points", self.points, limits.bytes / BYTES_PER_POINT)?;
        limits::check(
            "cells of the whole grid",
            whole.cells() as u64,
            1 << f64::MANTISSA_DIGITS,
        )?;
        crate::limits::require_memory(piece.points() as u64 * BYTES_PER_POINT)?;
        let [nx, ny, _] = whole.layers();
        self.numbers
            .extend(piece.indices(piece.layers()).map(|index| {
                let [i, j, k] = [0, 1, 2].map(|axis| (index[axis] - whole.0[axis][0]) as usize);
                i + nx * (j + ny * k)
            }));
        Ok(())
    }

    /// The points of a piece of an image: x = origin + direction · (i dx, j dy, k dz).
    pub(super) fn image_points(&self, piece: Extent) -> Vec<f64> {
        let Frame {
            origin,
            spacing,
            direction,
            ..
        } = self.frame;
        let point = |index: [i64; 3]| {
            [0, 1, 2].map(|row| {
                let step =
                    |axis: usize| direction[3 * row + axis] * (index[axis] as f64 * spacing[axis]);
                origin[row] + (step(0) + step(1) + step(2))
            })
        };
        piece.indices(piece.sizes()).flat_map(point).collect()
    }

    /// Puts the cells in the order of the whole grid, keeps one of those that several pieces have, and tells of
    /// any that none has.
    pub(super) fn arrange(self, raw: &mut RawMesh) {
        let numbers = self.numbers;
        let whole = self.frame.whole.cells();
        if numbers.is_empty() || numbers.iter().copied().eq(0..whole) {
            return;
        }
        let mut elements: Vec<usize> = (0..numbers.len()).collect();
        elements.sort_by_key(|&element| (numbers[element], raw.is_hidden(element)));
        let mut covered = 0;
        for copies in elements.chunk_by(|&a, &b| numbers[a] == numbers[b]) {
            covered += 1;
            for &copy in &copies[1..] {
                raw.hide(copy..copy + 1);
            }
        }
        if covered < whole {
            raw.dropped.push(format!(
                "the pieces cover only {covered} of the {whole} cells of the WholeExtent, so the cut acts as a \
                 boundary. If this is one file of a parallel data set, name its .pvti, .pvtr or .pvts"
            ));
        }
        raw.ranks = Some(numbers.into_iter().map(|number| number as f64).collect());
    }
}
