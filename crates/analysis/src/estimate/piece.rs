//! The integrals over one triangle of a cell.

use polyflux_core::{Tensor, Vector};

use super::data::{Batch, Site};
use super::patch::Patch;
use super::proof::Proof;
use super::residual::Moments;
use super::setting::POINCARE;
use crate::hdiv::{Affine, Triangle, inverse, quadratic, value_at};

/// σ and s on one triangle.
pub(super) struct Piece {
    pub(super) flux: Affine,
    pub(super) divergence: f64,
    pub(super) potential: [f64; 6],
    pub(super) gradient: Affine,
    /// u_K less the level.
    pub(super) value: f64,
    pub(super) sums: Sums,
}

/// Integrals and extremes over one triangle.
pub(super) struct Sums {
    pub(super) mismatch: f64,
    pub(super) moments: Moments,
    /// ∫ r (u_K − s): what the scheme's reaction term has that the potential's has not.
    pub(super) absorbed: f64,
    pub(super) softest: f64,
    pub(super) stiffest: f64,
    pub(super) has_negative_reaction: bool,
    pub(super) doubts: Doubts,
}

/// Bounds on the part e of the residual that the samples miss.
#[derive(Default)]
pub(super) struct Doubts {
    /// The sum over the patches of the squared cost of e less its mean.
    oscillation: f64,
    /// The sum of |∫ e|.
    pub(super) total: f64,
    /// The same, each times how often its patch was quartered.
    depths: f64,
    /// The greatest r.
    pub(super) most_reaction: f64,
}

impl Doubts {
    /// The cost against ‖Λ_K^½ ∇v‖ of ∫ e (v − v̄). The means of v on a patch and on one of its quarters
    /// differ by at most √3 C h ‖∇v‖ / |T|^½, where C is Poincaré's constant.
    pub(super) fn cost(&self, triangle: &Triangle, metric: &Tensor<2>) -> f64 {
        if self.oscillation + self.depths == 0.0 {
            return 0.0;
        }
        let step = POINCARE * triangle.diameter(metric) * (3.0 / triangle.area).sqrt();
        self.oscillation.sqrt() + step * self.depths
    }
}

impl Default for Sums {
    fn default() -> Self {
        Self {
            mismatch: 0.0,
            moments: Moments::default(),
            absorbed: 0.0,
            softest: 1.0,
            stiffest: 1.0,
            has_negative_reaction: false,
            doubts: Doubts::default(),
        }
    }
}

impl Piece {
    /// Adds what the samples on a patch may miss.
    pub(super) fn add_proof(&mut self, patch: &Patch, proof: &Proof) {
        let sums = &mut self.sums;
        sums.mismatch += proof.mismatch;
        sums.softest = sums.softest.min(proof.contrast[0]);
        sums.stiffest = sums.stiffest.max(proof.contrast[1]);
        let doubts = &mut sums.doubts;
        doubts.oscillation += proof.oscillation.powi(2);
        doubts.total += proof.total;
        doubts.depths += proof.total * f64::from(patch.depth);
        doubts.most_reaction = doubts.most_reaction.max(proof.reaction[1]);
    }

    /// The sink is r, or else a value that r is proved to exceed.
    pub(super) fn add_residual(
        &mut self,
        site: &Site,
        patch: &Patch,
        k: usize,
        batch: &Batch<'_>,
        level: f64,
        sink: Option<f64>,
    ) {
        let source = batch.source.on(k, site.cell);
        let reaction = batch.reaction.on(k, site.cell);
        for (q, (at, share)) in patch.rule().enumerate() {
            let weight = share * site.triangle.area;
            let r = reaction(q);
            let s = if r == 0.0 {
                0.0
            } else {
                quadratic(&self.potential, at)
            };
            self.sums.moments.add(
                weight,
                source(q) - r * level - r * s - self.divergence,
                sink.unwrap_or(r).max(0.0),
            );
            self.sums.absorbed += weight * r * (self.value - s);
            self.sums.has_negative_reaction |= r < 0.0;
        }
    }

    pub(super) fn add_mismatch(
        &mut self,
        site: &Site,
        patch: &Patch,
        k: usize,
        batch: &Batch<'_>,
        mean: &Tensor<2>,
    ) {
        let diffusion = batch.diffusion.on(k, site.cell);
        let source = batch.flux_source.on(k, site.cell);
        let mean_inverse = inverse(mean);
        for (q, (at, share)) in patch.rule().enumerate() {
            let tensor = diffusion(q);
            let gap = value_at(&self.flux, at) + tensor * value_at(&self.gradient, at) + source(q);
            self.sums.mismatch += share * site.triangle.area * gap.dot(&(inverse(&tensor) * gap));
            // The eigenvalues of Λ_K⁻¹Λ.
            let ratio = mean_inverse * tensor;
            let half = ratio.trace() / 2.0;
            let determinant = ratio.determinant();
            let most = half + (half * half - determinant).max(0.0).sqrt();
            self.sums.softest =
                self.sums
                    .softest
                    .min(if half > 0.0 { determinant / most } else { 0.0 });
            self.sums.stiffest = self.sums.stiffest.max(most);
        }
    }

    /// The closed form, for constant Λ and F.
    pub(super) fn set_mismatch(&mut self, site: &Site, tensor: &Tensor<2>, source: Vector<2>) {
        let gap = [0, 1, 2].map(|i| self.flux[i] + tensor * self.gradient[i] + source);
        self.sums.mismatch = site.triangle.product(&gap, &inverse(tensor), &gap);
    }
}
