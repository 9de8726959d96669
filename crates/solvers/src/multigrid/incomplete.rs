//! Incomplete factors, as the smoother where Gauss–Seidel is too weak.
//!
//! With strong anisotropy or flat cells, some errors are smooth along one direction and rough
//! across it. Neither a sweep nor a coarse level removes them. Factors that keep all their large
//! entries solve along that direction, whichever it is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::smoother::{Guess, Leave, settle};
use crate::parallel;
use crate::shared::Shared;
use crate::sparse::{Csr, Rows, Split};
use crate::vector::CHUNK;

/// Entries below the first of these are dropped, on the scale of a diagonal of ones. If too many
/// remain, the next is tried. Coarse levels, whose rows are longer, start from the second.
const DROPS: [f64; 4] = [1e-3, 4e-3, 1.6e-2, 6.4e-2];

/// The most entries in an average row of the factors, unless the matrix has over half as many.
const MOST_ENTRIES: usize = 64;

/// The bytes for each entry, with the room that a growing array wastes.
const ENTRY_BYTES: usize = 12;

/// The share of the dropped magnitudes that goes to the pivot. All of them would make the smoother
/// converge for any positive definite matrix (Ajiz and Jennings 1984), but slowly.
const COMPENSATION: f64 = 0.3;

/// The most parts that are factorised and solved at once.
const PARTS: usize = 4;

/// SAS ≈ (I + L) Δ (I + U), in a numbering of its own, where S scales the diagonal to one
/// (Saad 1994). The factors of a symmetric matrix are symmetric.
pub(super) struct Incomplete {
    /// The row of the matrix at each place.
    order: Vec<u32>,
    /// S, by place.
    scaling: Vec<f64>,
    /// Parts that are not coupled to each other, and last the rows that separate them.
    parts: Vec<Part>,
    y: Vec<Shared>,
}

/// Consecutive rows of the factors.
struct Part {
    places: Range<usize>,
    lower: Csr<f32>,
    upper: Csr<f32>,
    /// Δ⁻¹.
    inverses: Vec<f64>,
}

impl Incomplete {
    /// `None` if the factors do not fit in memory, or if no choice of entries gives any.
    pub(super) fn new(matrix: &Split, finest: bool) -> Option<Self> {
        let most = MOST_ENTRIES.max(2 * matrix.entries() / matrix.rows());
        let needed = ENTRY_BYTES * most * matrix.rows();
        polyflux_memory::require("the smoother", needed as u64).ok()?;
        let (order, ranges) = dissect(matrix);
        let mut places = vec![0; order.len()];
        (0..).zip(&order).for_each(|(k, &i)| places[i as usize] = k);
        let scale = |&i: &u32| 1.0 / matrix.diagonal[i as usize].abs().sqrt();
        let scaling: Vec<f64> = order.iter().map(scale).collect();
        let (separator, inner) = ranges.split_last()?;
        let parts = DROPS[usize::from(!finest)..].iter().find_map(|&drop| {
            let scaled = Scaled {
                matrix,
                order: &order,
                places: &places,
                scaling: &scaling,
                drop,
            };
            let parts = parallel::map(inner, |places| scaled.factorize(places, &[], most));
            let mut parts = parts.into_iter().collect::<Option<Vec<_>>>()?;
            // Separators meet the fill of the parts on both sides.
            parts.push(scaled.factorize(separator, &parts, 4 * most)?);
            Some(parts)
        })?;
        Some(Self {
            y: Shared::zeros(order.len()),
            order,
            scaling,
            parts,
        })
    }

    /// x ← x + M⁻¹(b − Ax). Overwrites t.
    pub(super) fn relax(
        &self,
        matrix: &Split,
        b: &[f64],
        x: &[Shared],
        t: &mut [f64],
        guess: Guess,
    ) {
        let r = match guess {
            Guess::Zero => b,
            Guess::Given => {
                settle(matrix, b, x, t, Leave::Residual);
                &*t
            }
        };
        if let Some((separator, inner)) = self.parts.split_last() {
            parallel::map(inner, |part| self.forward(part, r));
            self.forward(separator, r);
            self.backward(separator, x, guess);
            parallel::map(inner, |part| self.backward(part, x, guess));
        }
    }

    /// Solves (I + L)y = Sr.
    fn forward(&self, part: &Part, r: &[f64]) {
        let y = &self.y[..];
        // A loop of its own lets the cache misses overlap.
        for place in part.places.clone() {
            y[place].set(self.scaling[place] * r[self.order[place] as usize]);
        }
        for (k, place) in part.places.clone().enumerate() {
            y[place].set(y[place].get() - row_product(&part.lower, k, y));
        }
    }

    /// Solves Δ(I + U)z = y in place, and adds Sz to x.
    fn backward(&self, part: &Part, x: &[Shared], guess: Guess) {
        let y = &self.y[..];
        for (k, place) in part.places.clone().enumerate().rev() {
            y[place].set(part.inverses[k] * y[place].get() - row_product(&part.upper, k, y));
        }
        for place in part.places.clone() {
            let x = &x[self.order[place] as usize];
            let old = if guess == Guess::Zero { 0.0 } else { x.get() };
            x.set(old + self.scaling[place] * y[place].get());
        }
    }
}

#[inline(always)]
fn row_product(matrix: &Csr<f32>, row: usize, y: &[Shared]) -> f64 {
    matrix.row(row).map(|(j, a)| a * y[j].get()).sum()
}

/// A breadth-first order of the rows, cut into parts, with the rows that couple two parts moved to
/// the end. Returns it, and the places of each part and then of those rows.
fn dissect(matrix: &Split) -> (Vec<u32>, Vec<Range<usize>>) {
    const UNSEEN: u8 = u8::MAX;
    let n = matrix.rows();
    let height = n.div_ceil(PARTS).max(CHUNK);
    let mut part = vec![UNSEEN; n];
    let mut separates = vec![false; n];
    let mut queue: Vec<u32> = Vec::with_capacity(n);
    let mut head = 0;
    for seed in 0..n {
        let mut visit = |j: usize, queue: &mut Vec<u32>| {
            if part[j] == UNSEEN {
                part[j] = (queue.len() / height) as u8;
                queue.push(j as u32);
            }
            usize::from(part[j])
        };
        visit(seed, &mut queue);
        while let Some(&i) = queue.get(head) {
            let own = head / height;
            matrix.couplings(i as usize).for_each(|(j, _)| {
                let other = visit(j, &mut queue);
                if other != own {
                    separates[if other > own { i as usize } else { j }] = true;
                }
            });
            head += 1;
        }
    }
    let mut order = Vec::with_capacity(n);
    let mut ranges = Vec::new();
    for (rows, wanted) in
        (queue.chunks(height).map(|rows| (rows, false))).chain([(&queue[..], true)])
    {
        let start = order.len();
        order.extend(rows.iter().filter(|&&i| separates[i as usize] == wanted));
        ranges.push(start..order.len());
    }
    (order, ranges)
}

/// SAS, in the order of the factors.
struct Scaled<'a> {
    matrix: &'a Split,
    order: &'a [u32],
    places: &'a [u32],
    scaling: &'a [f64],
    drop: f64,
}

impl Scaled<'_> {
    /// The factors of some rows, which may refer to `earlier` parts. `None` if a pivot vanishes, or
    /// as soon as the rows have more than `most` entries on average.
    fn factorize(&self, places: &Range<usize>, earlier: &[Part], most: usize) -> Option<Part> {
        /// The rows that it takes to know the average.
        const GRACE: usize = 256;
        let mut part = Part {
            places: places.clone(),
            lower: Csr::with_capacity(16 * places.len()),
            upper: Csr::with_capacity(16 * places.len()),
            inverses: Vec::with_capacity(places.len()),
        };
        let mut row = Row::new(self.order.len());
        for place in places.clone() {
            for (j, a) in self.matrix.row(self.order[place] as usize) {
                let column = self.places[j] as usize;
                row.add(column, self.scaling[place] * a * self.scaling[column]);
            }
            let mut dropped = 0.0;
            let mut pivot = 0.0;
            let start = part.upper.entries();
            while let Some((column, value)) = row.take_first() {
                if column == place {
                    pivot = value;
                } else if value.abs() < self.drop {
                    dropped += value.abs();
                } else if column > place {
                    part.upper.push(column, value as f32);
                } else {
                    let owner = earlier.iter().find(|part| column < part.places.end);
                    let owner = owner.unwrap_or(&part);
                    let k = column - owner.places.start;
                    owner.upper.row(k).for_each(|(j, u)| row.add(j, -value * u));
                    part.lower.push(column, (value * owner.inverses[k]) as f32);
                }
            }
            let inverse = 1.0 / (pivot + (COMPENSATION * dropped).copysign(pivot));
            let entries = part.lower.entries() + part.upper.entries();
            if !inverse.is_finite() || entries > most * (part.inverses.len() + GRACE) {
                return None;
            }
            // The nearest column comes last, since a backward solve has to wait for it.
            part.upper.columns[start..].reverse();
            part.upper.values[start..].reverse();
            (part.upper.values[start..].iter_mut())
                .for_each(|u| *u = (f64::from(*u) * inverse) as f32);
            part.inverses.push(inverse);
            part.lower.end_row();
            part.upper.end_row();
        }
        Some(part)
    }
}

/// A sparse row under elimination, which gives up its entries from left to right.
struct Row {
    values: Vec<f64>,
    /// A bit for each column that has an entry.
    words: Vec<u64>,
    /// The words that are not zero.
    filled: BinaryHeap<Reverse<u32>>,
}

impl Row {
    const BITS: usize = u64::BITS as usize;

    fn new(width: usize) -> Self {
        Self {
            values: vec![0.0; width],
            words: vec![0; width.div_ceil(Self::BITS)],
            filled: BinaryHeap::new(),
        }
    }

    #[inline(always)]
    fn add(&mut self, column: usize, value: f64) {
        self.values[column] += value;
        let word = &mut self.words[column / Self::BITS];
        if *word == 0 {
            self.filled.push(Reverse((column / Self::BITS) as u32));
        }
        *word |= 1 << (column % Self::BITS);
    }

    #[inline(always)]
    fn take_first(&mut self) -> Option<(usize, f64)> {
        let first = self.filled.peek()?.0 as usize;
        let word = &mut self.words[first];
        let column = first * Self::BITS + word.trailing_zeros() as usize;
        *word &= *word - 1;
        if *word == 0 {
            self.filled.pop();
        }
        Some((column, std::mem::take(&mut self.values[column])))
    }
}
