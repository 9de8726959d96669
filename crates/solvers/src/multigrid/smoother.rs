//! Symmetric Gauss–Seidel sweeps.

use crate::prefetch::prefetch;
use crate::shared::Shared;
use crate::sparse::{Pass, Split, WINDOW, windows};
use crate::vector::map_chunks;

/// Where a sweep starts from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Guess {
    /// Zero, whatever x holds.
    Zero,
    Given,
}

/// What a smoother leaves in its work vector t.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Leave {
    Nothing,
    /// b − Ax.
    Residual,
    /// Ax. The smoother then returns b · x.
    Image,
}

/// A forward and a backward sweep on Ax = b.
///
/// The forward sweep leaves t = b − Lx, and the backward one solves (D + U)x = t. That spares it
/// half of the matrix, and the product Ax = Lx + t too.
pub(super) fn relax(
    matrix: &Split,
    b: &[f64],
    x: &[Shared],
    t: &mut [f64],
    guess: Guess,
    leave: Leave,
) -> f64 {
    let passes = [Pass::Forward, Pass::Backward, Pass::Closing];
    let passes = &passes[..if leave == Leave::Nothing { 2 } else { 3 }];
    matrix.blocks.sweep(passes, t, &|pass, first, t| {
        match pass {
            Pass::Forward if guess == Guess::Zero => forward::<false>(matrix, b, x, first, t),
            Pass::Forward => forward::<true>(matrix, b, x, first, t),
            Pass::Backward => backward(matrix, x, first, t),
            Pass::Closing => return close(matrix, b, x, first, t, leave),
        }
        0.0
    })
}

/// Solves (L + D)x = b − Ux₀ for the rows from `first`, where x₀ is zero unless `GIVEN`, and sets
/// t = b − Lx.
#[inline(never)]
fn forward<const GIVEN: bool>(
    matrix: &Split,
    b: &[f64],
    x: &[Shared],
    first: usize,
    t: &mut [f64],
) {
    let mut later = [0.0; WINDOW];
    for (rows, local) in windows(first, t.len()) {
        let t = &mut t[local][..rows.len()];
        let b = &b[rows.clone()][..rows.len()];
        if GIVEN {
            matrix.upper().sums(rows.clone(), x, |k, sum| {
                fetch([t, b], k + WINDOW);
                later[k] = sum;
            });
        }
        let right = |k: usize| if GIVEN { b[k] - later[k] } else { b[k] };
        matrix.lower().solve(rows, x, right, |k, sum| {
            if !GIVEN {
                fetch([t, b], k + WINDOW);
            }
            t[k] = b[k] - sum;
        });
    }
}

/// Solves (D + U)x = t for the rows from `first`.
#[inline(never)]
fn backward(matrix: &Split, x: &[Shared], first: usize, t: &[f64]) {
    for (rows, local) in windows(first, t.len()).rev() {
        let t = &t[local][..rows.len()];
        let fetch = |k: usize, _| prefetch(t, k.wrapping_sub(WINDOW));
        (matrix.upper().backward()).solve(rows, x, |k| t[k], fetch);
    }
}

/// Turns t = (D + U)x into what is to be left, for the rows from `first`.
#[inline(never)]
fn close(
    matrix: &Split,
    b: &[f64],
    x: &[Shared],
    first: usize,
    t: &mut [f64],
    leave: Leave,
) -> f64 {
    let mut product = 0.0;
    for (rows, local) in windows(first, t.len()) {
        let t = &mut t[local][..rows.len()];
        let b = &b[rows.clone()][..rows.len()];
        let own = &x[rows.clone()][..rows.len()];
        if leave == Leave::Residual {
            matrix.lower().sums(rows, x, |k, sum| {
                fetch([t, b], k + WINDOW);
                t[k] = b[k] - t[k] - sum;
            });
        } else {
            matrix.lower().sums(rows, x, |k, sum| {
                fetch([t, b], k + WINDOW);
                t[k] += sum;
                product += b[k] * own[k].get();
            });
        }
    }
    product
}

/// Fetches item `i` of some vectors. Each row of a window does so for a row of the next.
#[inline(always)]
fn fetch(vectors: [&[f64]; 2], i: usize) {
    vectors.iter().for_each(|vector| prefetch(vector, i));
}

/// Leaves and returns what [`relax`] does, for an x that was found in another way.
pub(super) fn settle(matrix: &Split, b: &[f64], x: &[Shared], t: &mut [f64], leave: Leave) -> f64 {
    if leave == Leave::Nothing {
        return 0.0;
    }
    let products = map_chunks(t, |first, t| {
        for (rows, local) in windows(first, t.len()) {
            let t = &mut t[local];
            let own = &x[rows.clone()];
            let diagonal = &matrix.diagonal[rows.clone()];
            let finish = |k: usize, sum: f64| t[k] = sum + diagonal[k] * own[k].get();
            matrix.upper().sums(rows, x, finish);
        }
        close(matrix, b, x, first, t, leave)
    });
    products.iter().sum()
}
