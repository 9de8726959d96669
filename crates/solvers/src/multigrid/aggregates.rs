//! The unknowns of the next level.

use super::strength::Strength;
use crate::buffer::{reserved, zeros};
use crate::sparse::Rows;
use crate::vector::{golden_fraction, map_chunks};

/// The label of an unknown that is in no aggregate.
pub(super) const NONE: u32 = u32::MAX;

/// Disjoint sets of strongly coupled unknowns.
pub(super) struct Aggregates {
    /// The aggregate of each unknown.
    pub(super) labels: Vec<u32>,
    /// The family of each aggregate.
    pub(super) families: Vec<u8>,
}

impl Aggregates {
    /// Each unknown whose peers are all free founds an aggregate with them. The others then join
    /// the aggregate that pulls them most.
    pub(super) fn new(strength: &Strength<'_>) -> Self {
        let n = strength.matrix.rows();
        let mut founded = reserved(n);
        let mut families = Vec::new();
        let mut ring = Vec::new();
        founded.resize(n, NONE);
        let wide = needs_second_ring(strength);
        for i in 0..n {
            if founded[i] != NONE || strength.peers(i).any(|j| founded[j] != NONE) {
                continue;
            }
            strength.peers(i).for_each(|j| ring.push(j));
            if ring.is_empty() {
                continue;
            }
            let label = families.len() as u32;
            families.push(strength.families[i]);
            founded[i] = label;
            for j in ring.drain(..) {
                founded[j] = label;
                if wide {
                    strength
                        .peers(j)
                        .for_each(|k| founded[k] = founded[k].min(label));
                }
            }
        }
        let mut labels = zeros(n);
        map_chunks(&mut labels, |offset, labels| {
            (offset..)
                .zip(labels)
                .for_each(|(i, label)| *label = nearest(strength, &founded, i));
        });
        Self { labels, families }
    }
}

/// Whether aggregates should take the free peers of their peers too. They should where unknowns
/// have few peers but these have many more, as with compact stencils in 3D: small aggregates
/// would give a coarse matrix nearly as costly as the fine one.
fn needs_second_ring(strength: &Strength<'_>) -> bool {
    const SAMPLES: usize = 256;
    const FEW: usize = 8;
    // In 2D the second ring holds twice as many unknowns as the first.
    const GROWTH: f64 = 2.2;
    let mut sampled = 0;
    let mut first = 0;
    let mut second = 0;
    for i in (0..SAMPLES).map(|k| (golden_fraction(k) * strength.matrix.rows() as f64) as usize) {
        let mut reached: Vec<usize> = strength.peers(i).take(4 * FEW).collect();
        let ring = reached.len();
        (0..ring).for_each(|k| reached.extend(strength.peers(reached[k]).take(4 * FEW)));
        reached.sort_unstable();
        reached.dedup();
        sampled += usize::from(ring > 0);
        first += ring;
        second += reached.len().saturating_sub(ring + 1);
    }
    first < FEW * sampled && second as f64 > GROWTH * first as f64
}

/// The aggregate that pulls `i` most. If none does, the strongest pull is followed until one does.
fn nearest(strength: &Strength<'_>, founded: &[u32], mut i: usize) -> u32 {
    const MAX_STEPS: usize = 32;
    for _ in 0..MAX_STEPS {
        if founded[i] != NONE {
            break;
        }
        let strong = strength
            .pulls(i)
            .filter(|&(_, pull)| pull > strength.threshold(i));
        // Positive numbers are ordered as their bits are.
        match strong.max_by_key(|&(j, pull)| u64::from(founded[j] != NONE) << 63 | pull.to_bits()) {
            Some((j, _)) => i = j,
            None => break,
        }
    }
    founded[i]
}
