//! The commonest singular matrix, found without solving.

use crate::sparse::{Rows, Split};

/// A row adds up to zero if its sum is within a few roundings of the sum of its magnitudes.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;

/// Whether the rows of some connected part all add up to zero, within round-off. The constant on
/// that part is then in the null space, and an iteration might converge to any of many solutions.
pub(crate) fn has_floating_part(matrix: &Split) -> bool {
    let mut marks = vec![Mark::Unseen; matrix.rows()];
    let mut part = Vec::new();
    for seed in 0..matrix.rows() {
        if marks[seed] == Mark::Held {
            continue;
        }
        // Most rows are next to one that is known to be held.
        if !matrix
            .couplings(seed)
            .any(|(j, a)| a != 0.0 && marks[j] == Mark::Held)
        {
            if !reaches_anchor(matrix, seed, &mut marks, &mut part) {
                return true;
            }
            part.drain(..).for_each(|i| marks[i] = Mark::Held);
        }
        marks[seed] = Mark::Held;
    }
    false
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unseen,
    Queued,
    /// Connected to a row whose sum is not zero.
    Held,
}

/// Grows `part` from `seed` until it meets a row that is held or whose sum is not zero.
fn reaches_anchor(matrix: &Split, seed: usize, marks: &mut [Mark], part: &mut Vec<usize>) -> bool {
    marks[seed] = Mark::Queued;
    part.push(seed);
    let mut next = 0;
    while let Some(&i) = part.get(next) {
        next += 1;
        let mut sum = matrix.diagonal[i];
        let mut size = matrix.diagonal[i].abs();
        for (j, a) in matrix.couplings(i).filter(|&(_, a)| a != 0.0) {
            (sum, size) = (sum + a, size + a.abs());
            match marks[j] {
                Mark::Held => return true,
                Mark::Queued => {}
                Mark::Unseen => {
                    marks[j] = Mark::Queued;
                    part.push(j);
                }
            }
        }
        if sum.abs() > ROUND_OFF * size {
            return true;
        }
    }
    false
}
