//! (A + diag d) u = b with prescribed values, set up once for many right-hand sides.

use std::sync::Arc;
use std::time::{Duration, Instant};

use nalgebra_sparse::CsrMatrix;
use polyflux_solvers::{Operator, Prepared, Report, Structure};

use super::discrete::{Discrete, diagonal_entry};
use super::floating::Floating;
use super::options::Driver;
use super::reduced::{Elimination, Roles};
use crate::error::SolveError;

/// The parts of the equations that do not depend on the matrix A.
pub(super) struct Equations<const D: usize> {
    pub(super) discrete: Arc<Discrete<D>>,
    pub(super) driver: Driver,
    pub(super) roles: Roles,
    pub(super) floating: Floating,
    /// d: reaction, Robin and storage terms, and the pins of the floating parts.
    pub(super) diagonal: Vec<f64>,
    /// The family of each row of the linear system.
    pub(super) families: Vec<u8>,
    pub(super) structure: Structure,
}

/// The equations for one matrix, ready to solve.
pub(super) struct Factored {
    pub(super) elimination: Elimination,
    prepared: Box<dyn Prepared>,
    /// The time spent in the linear solver, its set-up included.
    pub(super) elapsed: Duration,
    /// The norm of the last right-hand side.
    pub(super) side_norm: f64,
}

impl<const D: usize> Equations<D> {
    /// `storage` adds to the diagonal in a time step, and is empty in a steady problem.
    pub(super) fn new(
        driver: &Driver,
        discrete: Arc<Discrete<D>>,
        matrix: &CsrMatrix<f64>,
        storage: &[f64],
    ) -> Self {
        let roles = Roles::new(discrete.unknowns(), discrete.border.prescribed());
        let mut diagonal = discrete.diagonal();
        diagonal
            .iter_mut()
            .zip(storage)
            .for_each(|(d, storage)| *d += storage);
        let families: Vec<u8> = discrete
            .unknowns()
            .iter()
            .map(|unknown| unknown.family())
            .collect();
        let floating = Floating::find(matrix, &diagonal, &roles, &families);
        // With balanced data, a spring on one unknown of a part carries no flux and removes the null
        // space. The best connected unknown keeps the system best conditioned.
        for part in &floating.parts {
            let kept = part
                .iter()
                .filter(|&&i| roles.is_kept(i))
                .map(|&i| (i, diagonal_entry(matrix, i).abs()));
            if let Some((pin, stiffness)) = kept.max_by(|a, b| a.1.total_cmp(&b.1)) {
                diagonal[pin] = if stiffness > 0.0 { stiffness } else { 1.0 };
            }
        }
        let structure = match discrete
            .discretization
            .structure()
            .unwrap_or(discrete.properties.structure())
        {
            Structure::PositiveDefinite if diagonal.iter().any(|&d| d < 0.0) => {
                Structure::Symmetric
            }
            structure => structure,
        };
        let families = roles
            .kept
            .iter()
            .map(|&unknown| families[unknown as usize])
            .collect();
        Self {
            discrete,
            driver: driver.clone(),
            roles,
            floating,
            diagonal,
            families,
            structure,
        }
    }

    /// Eliminates, and sets up the solver for about this many solves.
    pub(super) fn factor(
        &self,
        matrix: CsrMatrix<f64>,
        solves: usize,
    ) -> Result<Factored, SolveError> {
        let (elimination, reduced) = Elimination::new(matrix, &self.diagonal, &self.roles)?;
        let start = Instant::now();
        let mut operator = Operator::new(&reduced, self.structure).with_solves(solves);
        if self.families.iter().any(|&family| family != 0) {
            operator = operator.with_families(&self.families);
        }
        let prepared = self.driver.solver.prepare(&operator)?;
        Ok(Factored {
            elimination,
            prepared,
            elapsed: start.elapsed(),
            side_norm: 0.0,
        })
    }

    /// Solves to a relative tolerance. `values` hold the prescribed values, and a guess of the others.
    pub(super) fn solve(
        &self,
        factored: &mut Factored,
        mut side: Vec<f64>,
        values: &mut [f64],
        tolerance: f64,
    ) -> Result<Report, SolveError> {
        factored.elimination.forward(&self.roles, &mut side, values);
        let (reduced_side, mut solved) = (self.roles.restrict(&side), self.roles.restrict(values));
        factored.side_norm = norm(&reduced_side);
        let start = Instant::now();
        let report = factored.prepared.solve(
            &reduced_side,
            &mut solved,
            &self.driver.stopping(tolerance),
        )?;
        factored.elapsed += start.elapsed();
        factored
            .elimination
            .backward(&self.roles, &side, &solved, values);
        Ok(report)
    }

    /// What the equation of a prescribed unknown leaves over: b_i − (A u)_i − d_i u_i.
    pub(super) fn surplus(
        &self,
        factored: &Factored,
        side: &[f64],
        unknown: usize,
        values: &[f64],
    ) -> f64 {
        side[unknown]
            - factored.elimination.flux_from(unknown, values)
            - self.diagonal[unknown] * values[unknown]
    }
}

pub(super) fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// One report for a solve that went on from an earlier one.
pub(super) fn continued(earlier: &Report, later: &Report) -> Report {
    Report::new(
        later.name(),
        earlier.iterations() + later.iterations(),
        later.residual(),
    )
}
