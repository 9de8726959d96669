//! The steady driver.

use std::sync::Arc;
use std::time::Instant;

use nalgebra_sparse::CsrMatrix;
use polyflux_mesh::Mesh;
use polyflux_solvers::Operator;

use super::discrete::{Data, Discrete};
use super::equations::{Equations, continued};
use super::fluxes::Solved;
use super::options::{Driver, Progress};
use super::picard;
use super::reduced::Elimination;
use super::solution::{Record, Solution, Timings};
use crate::error::{SchemeError, SolveError};
use crate::problem::{Problem, Time};
use crate::scheme::Scheme;

/// How often a solve may go on, to bring the residual below the tolerance on the fluxes.
const REFINEMENTS: usize = 3;

/// Solves a steady problem with the default [`Driver`].
pub fn solve<const D: usize>(
    scheme: &dyn Scheme<D>,
    mesh: &Mesh<D>,
    problem: &Problem<D>,
) -> Result<Solution<D>, SolveError> {
    Driver::new().solve(scheme, mesh, problem)
}

impl Driver {
    /// Solves −div(Λ∇u) + r u = f + div F. Data that depend on time are taken at 0.
    ///
    /// A piece of the mesh with no Dirichlet or Robin condition and no reaction gets the solution
    /// of zero mean, if its data balance.
    pub fn solve<const D: usize>(
        &self,
        scheme: &dyn Scheme<D>,
        mesh: &Mesh<D>,
        problem: &Problem<D>,
    ) -> Result<Solution<D>, SolveError> {
        let start = Instant::now();
        let (equations, matrix, mut data) = self.steady_equations(scheme, mesh, problem)?;
        let discrete = &equations.discrete;
        let level = discrete.level(&data, &[]);
        let (side, mut departures) = equations.steady_side(&mut data, level)?;

        self.announce(Progress::Solve);
        let mut factored = equations.factor(matrix, 1)?;
        let mut report =
            equations.solve(&mut factored, side.clone(), &mut departures, self.tolerance)?;
        let mut history = Vec::new();
        if discrete.properties.is_nonlinear() {
            history = picard::iterate(
                &equations,
                &mut factored,
                &side,
                level,
                &mut departures,
                &mut report,
            )?;
        }
        let mut refinements = if history.is_empty() && report.iterations() > 0 {
            REFINEMENTS
        } else {
            0
        };
        let solved = loop {
            let surplus = |i: usize, w: &[f64]| equations.surplus(&factored, &side, i, w);
            let solved = Solved::new(
                discrete,
                &data,
                level,
                departures,
                data.cell_sources.clone(),
                Some(&surplus),
            )?;
            // The right-hand side can dwarf the fluxes, as with a large jump in Λ. They must converge too.
            let balance = solved.balance(discrete);
            let error = balance
                .imbalance
                .abs()
                .max(report.residual() * factored.side_norm);
            let shortfall = self.tolerance * balance.throughput / error;
            if refinements == 0 || shortfall >= 1.0 || shortfall.is_nan() {
                break solved;
            }
            departures = solved.departures;
            let tolerance = (0.2 * shortfall * report.residual()).max(f64::EPSILON);
            let further =
                equations.solve(&mut factored, side.clone(), &mut departures, tolerance)?;
            refinements = if further.iterations() == 0 {
                0
            } else {
                refinements - 1
            };
            report = continued(&report, &further);
        };
        let timings = Timings {
            solve: factored.elapsed,
            ..Timings::default()
        };
        drop(factored);
        let record = Record {
            time: 0.0,
            system_size: equations.roles.kept.len(),
            report,
            history,
            timings,
            floating: equations.floating,
        };
        let mut solution = Solution::new(equations.discrete, solved, record)?;
        solution.record.timings.total = start.elapsed();
        Ok(solution)
    }

    /// The linear system of a steady problem, for a linear scheme.
    pub fn assemble<const D: usize>(
        &self,
        scheme: &dyn Scheme<D>,
        mesh: &Mesh<D>,
        problem: &Problem<D>,
    ) -> Result<LinearSystem, SolveError> {
        let (equations, matrix, mut data) = self.steady_equations(scheme, mesh, problem)?;
        if equations.discrete.properties.is_nonlinear() {
            return Err(SchemeError::unsupported(
                &equations.discrete.scheme,
                "export as one linear system, being nonlinear",
            )
            .into());
        }
        let (mut side, values) = equations.steady_side(&mut data, 0.0)?;
        let Equations {
            roles,
            diagonal,
            families,
            structure,
            ..
        } = equations;
        let (elimination, matrix) = Elimination::new(matrix, &diagonal, &roles)?;
        elimination.forward(&roles, &mut side, &values);
        let unknowns = roles.kept.iter().map(|&unknown| unknown as usize).collect();
        Ok(LinearSystem {
            matrix,
            right_side: roles.restrict(&side),
            unknowns,
            families,
            structure,
        })
    }

    fn steady_equations<const D: usize>(
        &self,
        scheme: &dyn Scheme<D>,
        mesh: &Mesh<D>,
        problem: &Problem<D>,
    ) -> Result<(Equations<D>, CsrMatrix<f64>, Data), SolveError> {
        self.check()?;
        self.announce(Progress::Discretize);
        let (discrete, matrix) = Discrete::new(scheme, mesh, problem)?;
        let discrete = Arc::new(discrete);
        let (equations, data) = rayon::join(
            || Equations::new(self, discrete.clone(), &matrix, &[]),
            || discrete.data(Time::default(), discrete.model.quadrature_degree()),
        );
        Ok((equations, matrix, data?))
    }
}

impl<const D: usize> Equations<D> {
    /// The balanced right-hand side, and departures that hold the prescribed values.
    fn steady_side(&self, data: &mut Data, level: f64) -> Result<(Vec<f64>, Vec<f64>), SolveError> {
        let mut side = self.discrete.right_side(data, level);
        self.floating.balance(&self.discrete, data, &mut side)?;
        let mut departures = vec![0.0; side.len()];
        data.prescribe(&mut departures, level);
        Ok((side, departures))
    }
}

/// S x = b: what is left when prescribed and condensed unknowns are eliminated.
///
/// In a piece of the mesh with nothing to set the level of u, one diagonal entry is doubled, which
/// picks the solution that is zero there.
#[derive(Clone, Debug)]
pub struct LinearSystem {
    matrix: CsrMatrix<f64>,
    right_side: Vec<f64>,
    unknowns: Vec<usize>,
    families: Vec<u8>,
    structure: polyflux_solvers::Structure,
}

impl LinearSystem {
    /// S.
    pub fn matrix(&self) -> &CsrMatrix<f64> {
        &self.matrix
    }

    /// b.
    pub fn right_side(&self) -> &[f64] {
        &self.right_side
    }

    /// For each row, the index of its unknown among all of the scheme's.
    pub fn unknowns(&self) -> &[usize] {
        &self.unknowns
    }

    /// The family of each row.
    pub fn families(&self) -> &[u8] {
        &self.families
    }

    /// S with its structure and families, ready for a solver.
    pub fn operator(&self) -> Operator<'_> {
        Operator::new(&self.matrix, self.structure).with_families(&self.families)
    }
}
