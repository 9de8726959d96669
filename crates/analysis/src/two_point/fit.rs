//! Least squares in X_T.

use polyflux_core::{CsrMatrix, Structure, Time, matrix_from_entries};
use polyflux_solvers::{Auto, LinearSolver, Operator, Prepared, Stopping};

use super::cones::{Cone, Cones, Element};
use crate::error::AnalysisError;

/// Finds the v in X_T that minimises
///
/// ```text
/// ½ d ‖√λ (g − G_T v)‖² + ½ μ ‖v‖² − Σ_K b_K v_K,
/// ```
///
/// for any slopes g, load b and boundary values. With the face values eliminated, it is a two-point system.
pub(super) struct Fit<'a, const D: usize> {
    cones: &'a Cones<D>,
    solver: Box<dyn Prepared>,
}

/// The transmissibility of the cones of one face, in series.
fn in_series(cones: &[Cone]) -> f64 {
    cones
        .iter()
        .map(|cone| cone.transmissibility.recip())
        .sum::<f64>()
        .recip()
}

fn matrix<const D: usize>(cones: &Cones<D>, mu: f64) -> CsrMatrix<f64> {
    let mesh = cones.mesh();
    let mut matrix =
        matrix_from_entries(
            mesh.cell_count(),
            mesh.face_count(),
            |face, entries| match &cones.cones[cones.on(face)] {
                pair @ [k, l] => {
                    entries.add_two_point(k.cell.index(), l.cell.index(), in_series(pair))
                }
                alone => entries.add(
                    alone[0].cell.index(),
                    alone[0].cell.index(),
                    in_series(alone),
                ),
            },
        );
    let measures: Vec<_> = mesh.cells().map(|cell| cell.measure()).collect();
    matrix
        .triplet_iter_mut()
        .filter(|(i, j, _)| i == j)
        .for_each(|(i, _, entry)| *entry += mu * measures[i]);
    matrix
}

impl<'a, const D: usize> Fit<'a, D> {
    pub(super) fn new(cones: &'a Cones<D>, mu: f64) -> Result<Self, AnalysisError> {
        let solver = Auto::default().prepare(&Operator::new(
            &matrix(cones, mu),
            Structure::PositiveDefinite,
        ))?;
        Ok(Self { cones, solver })
    }

    /// The minimiser, with the boundary values among these `faces`.
    pub(super) fn solve(
        &mut self,
        slopes: &[f64],
        mut load: Vec<f64>,
        faces: Vec<f64>,
    ) -> Result<Element, AnalysisError> {
        for (face, value) in faces.iter().enumerate() {
            let (cones, g) = (
                &self.cones.cones[self.cones.on(face)],
                &slopes[self.cones.on(face)],
            );
            let (k, rise) = (cones[0].cell.index(), cones[0].distance * g[0]);
            if let [_, l] = cones {
                let flux = in_series(cones) * (rise - l.distance * g[1]);
                load[k] -= flux;
                load[l.cell.index()] += flux;
            } else {
                load[k] += in_series(cones) * (value - rise);
            }
        }
        let mut cells = vec![0.0; load.len()];
        self.solver
            .solve(&load, &mut cells, &Stopping::new(1e-10))?;
        Ok(self.cones.complete(cells, slopes, faces))
    }

    /// The minimiser that vanishes on the boundary.
    pub(super) fn solve_homogeneous(
        &mut self,
        slopes: &[f64],
        load: Vec<f64>,
    ) -> Result<Element, AnalysisError> {
        self.solve(slopes, load, vec![0.0; self.cones.mesh().face_count()])
    }

    /// The minimiser with no load, whose G_T v is nearest to the slopes if μ = 0.
    pub(super) fn project(
        &mut self,
        slopes: &[f64],
        faces: &[f64],
    ) -> Result<Element, AnalysisError> {
        self.solve(slopes, vec![0.0; self.cones.centres.len()], faces.to_vec())
    }

    /// ζ = sup ∫ ((λ g n + F)·∇_T v − f v) / ‖v‖_T, with the data at a time.
    /// For μ = 0 the minimiser represents that linear form, so its norm is the supremum.
    pub(super) fn conformity(&mut self, slopes: &[f64], time: Time) -> Result<f64, AnalysisError> {
        let cones = self.cones;
        let total: Vec<_> = cones
            .source_slopes(time)?
            .iter()
            .zip(slopes)
            .map(|(f, g)| f + g)
            .collect();
        let sinks = cones.by_cell(cones.model.source(), time, |_, samples| {
            -samples.integrate(|_, f| f)
        })?;
        let representative = self.solve_homogeneous(&total, sinks)?;
        Ok(cones.gap(&vec![0.0; slopes.len()], &representative))
    }
}
