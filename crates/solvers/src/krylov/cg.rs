//! Preconditioned conjugate gradients.

use crate::buffer::zeros;
use crate::multigrid::Hierarchy;
use crate::parallel;
use crate::sparse::Split;
use crate::vector::{CHUNK, local_dot};

/// The vectors that conjugate gradients carry from one step to the next.
pub(crate) struct ConjugateGradients {
    direction: Vec<f64>,
    image: Vec<f64>,
    work: Vec<f64>,
    /// r · M⁻¹r at the previous step; infinite before the first.
    rho: f64,
}

impl ConjugateGradients {
    pub(crate) fn new(n: usize) -> Self {
        Self {
            direction: zeros(n),
            image: zeros(n),
            work: zeros(n),
            rho: f64::INFINITY,
        }
    }

    /// Advances x and its residual r, and returns ‖r‖₂, or `None` if the matrix or the
    /// preconditioner proves not to be positive definite.
    pub(crate) fn step(
        &mut self,
        matrix: &Split,
        hierarchy: &mut Hierarchy,
        x: &mut [f64],
        r: &mut [f64],
    ) -> Option<f64> {
        let (z, rho) = hierarchy.apply(matrix, r, &mut self.work);
        let beta = rho / self.rho;
        // p ← z + βp, and Ap ← Az + βAp, since the smoother has done half of the product Az.
        let chunks = (self.direction.chunks_mut(CHUNK))
            .zip(self.image.chunks_mut(CHUNK))
            .zip(self.work.chunks(CHUNK));
        let energies = parallel::map(chunks.enumerate(), |(k, ((p, q), t))| {
            if beta == 0.0 {
                // Reading a fresh page before writing to it would cost two faults.
                p.fill(0.0);
                q.fill(0.0);
            }
            let mut energy = 0.0;
            for ((p, q), (z, t)) in p.iter_mut().zip(q).zip(z[k * CHUNK..].iter().zip(t)) {
                *p = z.get() + beta * *p;
                *q = *t + beta * *q;
                energy += *p * *q;
            }
            energy
        });
        let alpha = rho / energies.iter().sum::<f64>();
        if !(rho > 0.0 && alpha > 0.0 && alpha.is_finite()) {
            return None;
        }
        self.rho = rho;
        let updated = x.chunks_mut(CHUNK).zip(r.chunks_mut(CHUNK));
        let steps = self.direction.chunks(CHUNK).zip(self.image.chunks(CHUNK));
        let squares = parallel::map(updated.zip(steps), |((x, r), (p, q))| {
            // Several arrays at once draw more from memory than one does.
            for ((x, r), (p, q)) in x.iter_mut().zip(&mut *r).zip(p.iter().zip(q)) {
                *x += alpha * p;
                *r -= alpha * q;
            }
            local_dot(r, r)
        });
        Some(squares.iter().sum::<f64>().sqrt())
    }
}
