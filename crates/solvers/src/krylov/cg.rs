//! Preconditioned conjugate gradients.

use crate::buffer::zeros;
use crate::multigrid::Hierarchy;
use crate::parallel;
use crate::sparse::Split;
use crate::vector::{CHUNK, local_dot, map_chunks};

/// The vectors that conjugate gradients carry from one step to the next.
pub(crate) struct ConjugateGradients {
    direction: Vec<f64>,
    image: Vec<f64>,
    /// r · M⁻¹r at the previous step; infinite before the first.
    rho: f64,
}

impl ConjugateGradients {
    pub(crate) fn new(n: usize) -> Self {
        Self {
            direction: zeros(n),
            image: zeros(n),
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
        let (z, rho) = hierarchy.apply(matrix, r, &mut self.image);
        let beta = rho / self.rho;
        map_chunks(&mut self.direction, |offset, p| {
            p.iter_mut()
                .zip(&z[offset..])
                .for_each(|(p, z)| *p = z.get() + beta * *p);
        });
        let alpha = rho / matrix.multiply(&self.direction, &mut self.image);
        if !(rho > 0.0 && alpha > 0.0 && alpha.is_finite()) {
            return None;
        }
        self.rho = rho;
        let updated = x.chunks_mut(CHUNK).zip(r.chunks_mut(CHUNK));
        let steps = self.direction.chunks(CHUNK).zip(self.image.chunks(CHUNK));
        let squares = parallel::map(updated.zip(steps), |((x, r), (p, q))| {
            x.iter_mut().zip(p).for_each(|(x, p)| *x += alpha * p);
            r.iter_mut().zip(q).for_each(|(r, q)| *r -= alpha * q);
            local_dot(r, r)
        });
        Some(squares.iter().sum::<f64>().sqrt())
    }
}
