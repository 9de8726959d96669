//! Krylov steps on a coarse equation (Notay and Vassilevski 2008).
//!
//! A correction that is constant on each aggregate has the right shape but the wrong size, and the
//! factor differs between diffusion and convection. These steps find it anew at each visit.

use super::smoother::{Guess, Leave};
use super::{Equation, Level, cycle};
use crate::buffer::zeros;
use crate::direct::Factor;
use crate::shared::{Shared, copy};
use crate::sparse::Split;
use crate::vector::{dot, map_chunks, update};

/// Two search directions c, and their images v = Ac.
pub(super) struct KCycle {
    directions: [Vec<f64>; 2],
    images: [Vec<f64>; 2],
}

impl KCycle {
    pub(super) fn new(n: usize) -> Self {
        Self {
            directions: [zeros(n), zeros(n)],
            images: [zeros(n), zeros(n)],
        }
    }

    /// Sets x = αc₁ + βc₂, such that b − Ax is orthogonal to both. One cycle on b gives c₁, and
    /// one on the residual of the best multiple of c₁ gives c₂. Overwrites b.
    pub(super) fn solve(
        &mut self,
        matrix: &Split,
        b: &mut [f64],
        x: &[Shared],
        coarser: &mut [Level],
        coarsest: &mut Option<Factor>,
    ) {
        // Sets c and v from one cycle on r, and returns c · r.
        let mut search = |r: &[f64], c: &mut [f64], v: &mut [f64]| {
            let equation = Equation {
                matrix,
                b: r,
                x,
                work: v,
            };
            let product = cycle(equation, Guess::Zero, Leave::Image, coarser, coarsest);
            copy(c, x);
            product
        };
        let [c1, c2] = &mut self.directions;
        let [v1, v2] = &mut self.images;
        let first = search(b, c1, v1);
        let pivot = dot(c1, v1);
        let alpha = ratio(first, pivot);
        update(b, v1, |b, v| b - alpha * v);
        let second = search(b, c2, v2);
        let overlap = ratio(dot(c1, v2), pivot);
        let beta = ratio(second, dot(c2, v2) - overlap * dot(c2, v1));
        let alpha = alpha - beta * overlap;
        map_chunks(c1, |first, c1| {
            for ((c1, c2), x) in c1.iter().zip(&c2[first..]).zip(&x[first..]) {
                x.set(alpha * c1 + beta * c2);
            }
        });
    }
}

/// a / b, or no step at all along a direction that is zero.
fn ratio(a: f64, b: f64) -> f64 {
    if b == 0.0 { 0.0 } else { a / b }
}
