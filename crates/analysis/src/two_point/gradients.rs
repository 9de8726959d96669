//! Three discrete derivatives of one solution.

use polyflux_core::{Solution, Vector};
use polyflux_mesh::{Cell, HalfFace};

use super::cones::{Cones, Element};
use crate::error::AnalysisError;

/// The normal, inflated and consistent gradients of a cell-centred solution (Eymard, Gallouët and Herbin 2024).
///
/// The value u_σ on an inner face is the one that makes the two-point fluxes conservative. The
/// methods panic, as a slice does, on a cell or a side of another mesh.
#[derive(Clone, Debug)]
pub struct TwoPointGradients<const D: usize> {
    pub(super) cones: Cones<D>,
    pub(super) element: Element,
    derivative: Vec<f64>,
}

impl<const D: usize> TwoPointGradients<D> {
    /// Λ must be isotropic, the mesh orthogonal, and each centre inside its cell.
    #[inline(never)]
    pub fn of(solution: &Solution<D>) -> Result<Self, AnalysisError> {
        Self::on(Cones::new(solution)?, solution)
    }

    pub(super) fn on(cones: Cones<D>, solution: &Solution<D>) -> Result<Self, AnalysisError> {
        let element = cones.element(solution)?;
        Ok(Self {
            derivative: cones.derivative(&element),
            cones,
            element,
        })
    }

    /// G_T u = (u_σ − u_K) / d_{K,σ}, on the cone from a cell's centre to one of its faces.
    pub fn normal(&self, side: HalfFace<'_, D>) -> f64 {
        self.derivative[self.cones.index(side)]
    }

    /// ∇_T u = d (G_T u) n_{K,σ}, on that cone, in d dimensions. It converges only weakly.
    pub fn inflated(&self, side: HalfFace<'_, D>) -> Vector<D> {
        D as f64 * self.normal(side) * side.normal()
    }

    /// ∇̂_T u = (1/|K|) Σ_σ |σ| (x_σ − x_K) G_T u, on a cell. It is exact for affine u.
    pub fn consistent(&self, cell: Cell<'_, D>) -> Vector<D> {
        let centre = self.cones.centres[cell.index()];
        let moment = |side: HalfFace<'_, D>| {
            side.face().measure() * self.normal(side) * (side.face().centroid() - centre)
        };
        cell.half_faces().map(moment).sum::<Vector<D>>() / cell.measure()
    }
}
