//! A square matrix stored as L + D + U.

use std::ops::Range;
use std::sync::OnceLock;

use super::arrange::Storage;
use super::blocks::{BlockSet, Blocks, Direction};
use super::csr::Rows;
use super::index::Place;
use super::list::STRIDE;
use super::triangle::{Layout, Run, Triangle, WINDOW, windows};
use crate::buffer::{pieces, reserved, zeros};
use crate::parallel;
use crate::prefetch::{prefetch, prefetch_all};
use crate::vector::{local_dot, map_chunks};

/// The most blocks where convection dominates. A sweep carries values downstream through a block
/// or two, so the iterations grow with the number of blocks.
const CONVECTIVE_BLOCKS: usize = 8;

/// A = L + D + U, where L holds the couplings to rows that a forward sweep visits earlier.
///
/// Products and smoothing share this one copy, and a triangular solve reads only its half.
pub(crate) struct Split {
    pub(crate) diagonal: Vec<f64>,
    pub(crate) blocks: Blocks,
    /// Whether a sweep takes the rows of a window in turn, so that each may wait for the last.
    pub(super) in_turn: bool,
    /// Those of L and U, for each window,
    pub(super) layouts: Vec<[Layout; 2]>,
    /// and for each block.
    pub(super) runs: Vec<[Vec<Run>; 2]>,
    pub(super) index: OnceLock<Vec<Place>>,
    /// It exceeds every stored column.
    pub(super) width: usize,
    /// The entries of both triangles, and [`STRIDE`] spare ones.
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<f64>,
}

impl Split {
    /// A `convective` matrix is cut into fewer blocks, whose rows are swept in turn.
    pub(crate) fn new(matrix: &impl Rows, convective: bool) -> Self {
        let n = matrix.rows();
        let most = if convective {
            CONVECTIVE_BLOCKS
        } else {
            Blocks::MOST
        };
        let mut blocks = Blocks::new(n, most);
        let tallies = parallel::map(0..blocks.count(), |block| tally(matrix, &blocks, block));
        let (reached, sizes): (Vec<BlockSet>, Vec<usize>) = tallies.into_iter().unzip();
        blocks.colour(&reached);
        let total = sizes.iter().sum::<usize>() + STRIDE;
        let mut columns = zeros(total);
        let mut values = zeros(total);
        let mut diagonal = zeros(n);
        let mut layouts = reserved(n.div_ceil(WINDOW));
        layouts.resize_with(n.div_ceil(WINDOW), Default::default);
        let mut end = 0;
        let storages = (pieces(&mut columns, sizes.iter().copied()).into_iter())
            .zip(pieces(&mut values, sizes.iter().copied()))
            .zip(diagonal.chunks_mut(blocks.height()))
            .zip(layouts.chunks_mut(blocks.height() / WINDOW))
            .map(move |(((columns, values), diagonal), layouts)| {
                end += columns.len();
                Storage {
                    first: end - columns.len(),
                    layouts,
                    runs: Default::default(),
                    columns,
                    values,
                    diagonal,
                }
            });
        let filled = parallel::map(storages.enumerate(), |(block, storage)| {
            storage.fill(matrix, &blocks, block, convective)
        });
        let (runs, widths): (Vec<_>, Vec<usize>) = filled.into_iter().unzip();
        let mut split = Self {
            diagonal,
            blocks,
            in_turn: convective,
            layouts,
            runs,
            index: OnceLock::new(),
            width: widths.into_iter().max().unwrap_or(0),
            columns,
            values,
        };
        split.build_index();
        split
    }

    pub(crate) fn entries(&self) -> usize {
        self.columns.len() - STRIDE + self.diagonal.len()
    }

    #[inline(always)]
    pub(crate) fn lower(&self) -> Triangle<'_> {
        self.triangle(0)
    }

    #[inline(always)]
    pub(crate) fn upper(&self) -> Triangle<'_> {
        self.triangle(1)
    }

    #[inline(always)]
    pub(super) fn triangle(&self, side: usize) -> Triangle<'_> {
        Triangle {
            matrix: self,
            side,
            direction: Direction::Forward,
        }
    }

    /// The entries of row `i` in L and in U.
    #[inline(always)]
    fn halves(&self, i: usize) -> Halves<impl Iterator<Item = (usize, f64)> + Clone> {
        let half = |range: Range<usize>| {
            let entries = self.columns[range.clone()].iter().zip(&self.values[range]);
            entries.map(|(&j, &a)| (j as usize, a))
        };
        let [lower, upper] = self.ranges(i);
        Halves(half(lower), half(upper))
    }

    /// The entries of row `i` off the diagonal.
    #[inline(always)]
    pub(crate) fn couplings(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.halves(i)
    }

    /// Sets y = Ax.
    pub(crate) fn multiply(&self, x: &[f64], y: &mut [f64]) {
        map_chunks(y, |first, y| {
            for (rows, local) in windows(first, y.len()) {
                let y = &mut y[local];
                let own = self.diagonal[rows.clone()].iter().zip(&x[rows.clone()]);
                y.iter_mut().zip(own).for_each(|(y, (d, x))| *y = d * x);
                for triangle in [self.lower(), self.upper()] {
                    triangle.sums(rows.clone(), x, |k, sum| {
                        prefetch(&self.diagonal, rows.start + WINDOW + k);
                        prefetch(y, WINDOW + k);
                        y[k] += sum;
                    });
                }
            }
        });
    }

    /// b − (Ax)ᵢ by compensated summation (Kahan 1965). A plain sum over a very long row loses more
    /// than [`Residual::is_round_off`] allows.
    #[cold]
    fn careful_residual(&self, i: usize, b: f64, x: &[f64]) -> f64 {
        let mut sum = b;
        let mut lost = 0.0;
        for (j, a) in self.row(i) {
            let term = lost - a * x[j];
            let next = sum + term;
            lost = term - (next - sum);
            sum = next;
        }
        sum + lost
    }

    /// Sets r = b − Ax.
    pub(crate) fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) -> Residual {
        let sums = map_chunks(r, |first, r| {
            let mut terms = 0.0;
            for (rows, local) in windows(first, r.len()) {
                let r = &mut r[local];
                let sizes = &mut [0.0; WINDOW][..r.len()];
                for (k, i) in rows.clone().enumerate() {
                    let own = self.diagonal[i] * x[i];
                    r[k] = b[i] - own;
                    sizes[k] = b[i].abs() + own.abs();
                }
                let add = |(sum, size): (f64, f64), _, j: usize, a: f64| {
                    let term = a * x[j];
                    (sum + term, size + term.abs())
                };
                for triangle in [self.lower(), self.upper()] {
                    triangle.fold(rows.clone(), (0.0, 0.0), add, |k, (sum, size)| {
                        prefetch(&self.diagonal, rows.start + WINDOW + k);
                        prefetch(b, rows.start + WINDOW + k);
                        prefetch(r, WINDOW + k);
                        r[k] -= sum;
                        sizes[k] += size;
                    });
                }
                if self.lower().has_long_row(&rows) || self.upper().has_long_row(&rows) {
                    (rows.zip(r)).for_each(|(i, r)| *r = self.careful_residual(i, b[i], x));
                }
                terms += local_dot(sizes, sizes);
            }
            [local_dot(r, r), terms]
        });
        let norm = |k: usize| sums.iter().map(|sums| sums[k]).sum::<f64>().sqrt();
        Residual {
            norm: norm(0),
            round_off: f64::EPSILON * norm(1),
        }
    }
}

/// The blocks that a block reaches, and the number of its entries off the diagonal.
fn tally(matrix: &impl Rows, blocks: &Blocks, block: usize) -> (BlockSet, usize) {
    let mut reached = 0;
    let mut size = 0;
    for i in matrix.scan(blocks.range(block)) {
        for (j, _) in matrix.row(i) {
            reached |= 1 << blocks.of(j);
            size += usize::from(j != i);
        }
    }
    (reached, size)
}

impl Rows for Split {
    fn rows(&self) -> usize {
        self.diagonal.len()
    }

    #[inline(always)]
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let Halves(lower, upper) = self.halves(i);
        lower.chain([(i, self.diagonal[i])]).chain(upper)
    }

    /// Fetches the next window at the start of each.
    fn warm(&self, rows: Range<usize>) {
        if rows.start.is_multiple_of(WINDOW) {
            self.lower().fetch(rows.start / WINDOW + 1);
            self.upper().fetch(rows.start / WINDOW + 1);
            prefetch_all(&self.diagonal, rows.start + WINDOW..rows.start + 2 * WINDOW);
        }
    }
}

/// Two iterators in turn. Unlike `Chain`, it is sure to be inlined, which halves the time of
/// loops over short rows.
#[derive(Clone)]
struct Halves<I>(I, I);

impl<I: Iterator> Iterator for Halves<I> {
    type Item = I::Item;

    #[inline(always)]
    fn next(&mut self) -> Option<I::Item> {
        self.0.next().or_else(|| self.1.next())
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, I::Item) -> B>(self, mut state: B, mut f: F) -> B {
        for item in self.0 {
            state = f(state, item);
        }
        for item in self.1 {
            state = f(state, item);
        }
        state
    }
}

/// The size of a true residual b − Ax.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Residual {
    pub(crate) norm: f64,
    /// ε‖|A||x| + |b|‖₂, the residual that rounding the exact solution may leave.
    pub(crate) round_off: f64,
}

impl Residual {
    /// Whether x solves exactly a system that differs from Ax = b by a few roundings.
    pub(crate) fn is_round_off(&self) -> bool {
        self.norm <= 4.0 * self.round_off && self.round_off.is_finite()
    }
}
