//! The errors of a solution in time.

use polyflux_core::{Coefficient, Evolution, Field, Time, Vector};
use serde::Serialize;

use super::cones::{Cones, require};
use super::fit::Fit;
use crate::error::AnalysisError;
use crate::exact::Exact;
use crate::sampling::root_sums;

/// The space-time errors of two-point fluxes with implicit Euler steps, (A.14) and (A.16) of
/// Eymard, Gallouët and Herbin (2024):
///
/// ```text
/// δ = d ‖𝒢Rū′ − G_T R_T ð_t u‖ + d ‖𝒢ū − G_T u‖ + max_t ‖ū(t) − u(t)‖,
/// ζ = sup_w ∫∫ ((Λ∇Rū′ + Λ∇ū + F)·∇_T w − f w) / ‖G_T w‖.
/// ```
///
/// u and w are constant on each step, and ð_t u is the difference quotient. R inverts −div(Λ∇·)
/// with zero boundary values, and R_T is its two-point version. The first two norms are over space
/// and time; the rest is as in [`TwoPointErrors`](crate::TwoPointErrors).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct SpaceTimeErrors {
    rate_error: f64,
    normal_error: f64,
    value_error: f64,
    conformity: f64,
}

impl SpaceTimeErrors {
    /// Runs through an evolution that has not begun, and measures it. `rate_gradient` is ∇Rū′.
    ///
    /// The capacity must be 1. The paper's scheme is [`TimeMethod::EulerAveraged`](polyflux_core::TimeMethod::EulerAveraged).
    #[inline(never)]
    pub fn of<const D: usize>(
        mut evolution: Evolution<D>,
        exact: &Exact<D>,
        rate_gradient: &Field<Vector<D>, D>,
    ) -> Result<Self, AnalysisError> {
        let first = evolution
            .next()
            .transpose()?
            .filter(|first| first.time() == 0.0);
        let mut last = first.ok_or_else(|| {
            AnalysisError::unsupported("a space-time error", "an evolution that has not begun")
        })?;
        let cones = Cones::of_dirichlet_problem(&last)?;
        let mesh = cones.mesh();
        let is_one = mesh
            .cells()
            .all(|cell| cones.model.capacity().constant_in(cell.id()) == Some(1.0));
        require(is_one, || "a `capacity` of 1".into())?;
        let value = exact.value_on(mesh)?;
        let gradient = exact.gradient_on(mesh)?;
        let rate_gradient = Coefficient::new("rate_gradient", rate_gradient, mesh)?;
        let value_gap = |time: f64, values: &[f64]| {
            let squares = cones.by_cell(&value, time, |k, samples| {
                [samples.integrate(|_, u| (u - values[k]).powi(2))]
            });
            squares.map(|squares| root_sums(squares)[0])
        };

        let (mut fit, no_slopes) = (Fit::new(&cones, 0.0)?, vec![0.0; cones.cones.len()]);
        let mut squares = Vec::new();
        let mut value_error = value_gap(0.0, last.values())?;
        for solution in evolution {
            let solution = solution?;
            let step = Time::mean(last.time(), solution.time());
            let length = solution.time() - last.time();
            let changes = mesh
                .cells()
                .zip(solution.values().iter().zip(last.values()));
            let rates = changes
                .map(|(cell, (new, old))| cell.measure() * (new - old) / length)
                .collect();
            let lifted_rate = fit.solve_homogeneous(&no_slopes, rates)?;
            let u = cones.element(&solution)?;
            let mut mean_slopes = no_slopes.clone();
            for (time, weight) in step.samples() {
                let of_rate = cones.normal_means(&rate_gradient, time)?;
                let of_u = cones.normal_means(&gradient, time)?;
                let gaps = [cones.gap(&of_rate, &lifted_rate), cones.gap(&of_u, &u), 0.0];
                squares.push(gaps.map(|gap| weight * length * gap * gap));
                (0..mean_slopes.len())
                    .for_each(|k| mean_slopes[k] += weight * (of_rate[k] + of_u[k]));
            }
            squares.push([
                0.0,
                0.0,
                length * fit.conformity(&mean_slopes, step)?.powi(2),
            ]);
            for time in [
                last.time(),
                last.time().midpoint(solution.time()),
                solution.time(),
            ] {
                value_error = value_error.max(value_gap(time, solution.values())?);
            }
            last = solution;
        }
        // The gaps hold one factor √d already.
        let [rate_error, normal_error, conformity] =
            root_sums(squares).map(|norm| (D as f64).sqrt() * norm);
        Ok(Self {
            rate_error,
            normal_error,
            value_error,
            conformity,
        })
    }

    /// The distance δ: the sum of the next three.
    pub fn distance(&self) -> f64 {
        self.rate_error + self.normal_error + self.value_error
    }

    /// d ‖𝒢Rū′ − G_T R_T ð_t u‖.
    pub fn rate_error(&self) -> f64 {
        self.rate_error
    }

    /// d ‖𝒢ū − G_T u‖.
    pub fn normal_error(&self) -> f64 {
        self.normal_error
    }

    /// The greatest ‖ū(t) − u(t)‖ at the ends and the middle of any step.
    pub fn value_error(&self) -> f64 {
        self.value_error
    }

    /// The conformity error ζ.
    pub fn conformity(&self) -> f64 {
        self.conformity
    }
}
