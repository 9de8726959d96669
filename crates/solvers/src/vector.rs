//! Threaded vector operations. Work is cut by size, never by the number of threads, and partial
//! sums are added in order, so that results do not depend on the threads.

use crate::parallel;

/// The number of entries, or of rows, in one task.
pub(crate) const CHUNK: usize = 1 << 14;

/// Runs `task(offset, chunk)` on each chunk of `y`, and returns the results in order.
pub(crate) fn map_chunks<T: Send, R: Send>(
    y: &mut [T],
    task: impl Fn(usize, &mut [T]) -> R + Sync,
) -> Vec<R> {
    parallel::map(y.chunks_mut(CHUNK).enumerate(), |(k, y)| task(k * CHUNK, y))
}

/// Sets each yᵢ to `f(yᵢ, xᵢ)`.
pub(crate) fn update<T: Copy + Send, S: Copy + Sync>(
    y: &mut [T],
    x: &[S],
    f: impl Fn(T, S) -> T + Sync,
) {
    map_chunks(y, |offset, y| {
        y.iter_mut()
            .zip(&x[offset..])
            .for_each(|(y, &x)| *y = f(*y, x))
    });
}

/// x · y on one thread, in eight independent sums that the compiler can vectorise.
pub(crate) fn local_dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (x, y) in x.iter().zip(y) {
        for k in 0..8 {
            sums[k] += x[k] * y[k];
        }
    }
    sums.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}

pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    let chunks = x.chunks(CHUNK).zip(y.chunks(CHUNK));
    parallel::map(chunks, |(x, y)| local_dot(x, y)).iter().sum()
}

pub(crate) fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// max |xᵢ|, or the position of the first entry that is not finite.
pub(crate) fn largest(x: &[f64]) -> Result<f64, usize> {
    let tops = parallel::map(x.chunks(CHUNK), local_largest);
    // Magnitudes are ordered as their bits are, with infinity and NaN on top.
    let largest = f64::from_bits(tops.iter().map(|top| top.to_bits()).max().unwrap_or(0));
    if largest.is_finite() {
        Ok(largest)
    } else {
        Err(x.iter().take_while(|x| x.is_finite()).count())
    }
}

/// max |xᵢ| on one thread, in eight lanes. It is NaN if an entry is not finite.
fn local_largest(x: &[f64]) -> f64 {
    let mut tops = [0.0; 8];
    // A product with zero is zero, unless the other factor is not finite.
    let mut zeros = [0.0; 8];
    let mut take = |x: &[f64]| {
        for ((top, zero), x) in tops.iter_mut().zip(&mut zeros).zip(x) {
            *top = if x.abs() > *top { x.abs() } else { *top };
            *zero += 0.0 * x;
        }
    };
    let (groups, rest) = x.as_chunks::<8>();
    groups.iter().for_each(|group| take(group));
    take(rest);
    (tops.into_iter().fold(0.0, f64::max) + zeros.iter().sum::<f64>()).abs()
}

/// The power of two that brings `size` into [1, 2). Scaling by it is exact.
pub(crate) fn unit_scale(size: f64) -> f64 {
    let exponent = (size.abs().to_bits() >> 52).clamp(1, 2045);
    f64::from_bits((2046 - exponent) << 52)
}

/// The `k`th of a sequence that spreads evenly over (0, 1) and has no period.
pub(crate) fn golden_fraction(k: usize) -> f64 {
    ((k + 1) as f64 * std::f64::consts::GOLDEN_RATIO).fract()
}
