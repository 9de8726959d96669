//! The exact solution, as far as a function that is constant on each cell can see it.

use polyflux_core::{Coefficient, ProblemError};

use super::cones::Cones;

/// A function ū at one time.
pub(super) struct Target {
    /// Its mean over each cell.
    pub(super) means: Vec<f64>,
    /// ‖ū − its means‖².
    pub(super) variance: f64,
}

impl Target {
    pub(super) fn new<const D: usize>(
        cones: &Cones<D>,
        value: &Coefficient<f64, D>,
        time: f64,
    ) -> Result<Self, ProblemError> {
        let moments = cones.by_cell(value, time, |_, samples| {
            let mean = samples.mean();
            (mean, samples.integrate(|_, u| (u - mean).powi(2)))
        })?;
        Ok(Self {
            means: moments.iter().map(|moment| moment.0).collect(),
            variance: moments.iter().map(|moment| moment.1).sum(),
        })
    }

    /// ‖ū − v‖, for these cell values.
    pub(super) fn gap<const D: usize>(&self, cones: &Cones<D>, cells: &[f64]) -> f64 {
        (self.variance + squared_gap(cones, &self.means, cells)).sqrt()
    }
}

/// Σ_K |K| (u_K − v_K)².
pub(super) fn squared_gap<const D: usize>(cones: &Cones<D>, u: &[f64], v: &[f64]) -> f64 {
    cones
        .mesh()
        .cells()
        .zip(u.iter().zip(v))
        .map(|(cell, (u, v))| cell.measure() * (u - v).powi(2))
        .sum()
}
