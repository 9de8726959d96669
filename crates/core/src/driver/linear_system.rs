//! A steady problem as one linear system, for other solvers and for study.

use nalgebra_sparse::CsrMatrix;
use polyflux_mesh::Mesh;
use polyflux_solvers::Operator;

use super::algebra::{Elimination, Equations, prolongation};
use super::options::Driver;
use super::terms::Data;
use crate::error::{SchemeError, SolveError};
use crate::problem::Problem;
use crate::scheme::{Scheme, Values, Workload};

impl Driver {
    /// The linear system of a steady problem, for a linear scheme.
    #[inline(never)]
    pub fn assemble<const D: usize>(
        &self,
        scheme: &dyn Scheme<D>,
        mesh: &Mesh<D>,
        problem: &Problem<D>,
    ) -> Result<LinearSystem, SolveError> {
        let (discrete, matrix) = self.discretize(scheme, mesh, problem, Workload::Assembly)?;
        if discrete.properties.is_nonlinear() {
            let what = "export as one linear system, being nonlinear";
            return Err(SchemeError::unsupported(&discrete.scheme, what).into());
        }
        discrete.require_one_matrix("one linear system")?;
        discrete.require_linear_convection("one linear system")?;
        let (equations, data) = super::steady::equations(&*discrete, &matrix)?;
        let mut system = LinearSystem::new(&equations, matrix, &data)?;
        let points = system
            .unknowns
            .iter()
            .map(|&i| discrete.unknowns()[i].point());
        system.coordinates = points.flat_map(<[f64; D]>::from).collect();
        Ok(system)
    }
}

/// S x = b: what is left when prescribed and condensed unknowns are eliminated. Of unknowns
/// that a periodic or floating boundary ties together, one stands for all.
///
/// In a piece of the mesh with nothing to set the level of u, one diagonal entry is doubled, which
/// picks the solution that is zero there.
#[derive(Clone, Debug)]
pub struct LinearSystem {
    matrix: CsrMatrix<f64>,
    right_side: Vec<f64>,
    unknowns: Vec<usize>,
    coordinates: Vec<f64>,
    families: Vec<u8>,
    coarse_space: Option<CsrMatrix<f64>>,
    structure: polyflux_solvers::Structure,
}

impl LinearSystem {
    /// The right-hand side is the residual of the prescribed values, with zero for the others.
    fn new(
        equations: &Equations,
        matrix: CsrMatrix<f64>,
        data: &Data,
    ) -> Result<Self, SchemeError> {
        let roles = &equations.roles;
        let mut u = Values::constant(0.0, matrix.nrows());
        data.prescribed
            .iter()
            .for_each(|&(i, value)| u.set(i, value));
        equations.ties.impose(&data.jumps, &mut u);
        let matrix = equations.unlumped.added_to(matrix);
        let matrix = equations.ties.matrix(&matrix).unwrap_or(matrix);
        let residual = equations.residual(data.forcing(None), &u).to_vec();
        let (elimination, matrix) = Elimination::new(matrix, &equations.diagonal, roles)?;
        Ok(Self {
            matrix,
            right_side: elimination.forward(roles, &residual),
            unknowns: roles.kept.iter().map(|&i| i as usize).collect(),
            coordinates: Vec::new(),
            families: roles.restrict(&equations.families),
            coarse_space: prolongation(equations, false)?,
            structure: equations.structure,
        })
    }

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

    /// The coordinates of the [point](crate::Unknown::point) of each row's unknown, one point after another.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    /// The family of each row.
    pub fn families(&self) -> &[u8] {
        &self.families
    }

    /// S with its structure, families and coarse space, ready for a solver.
    pub fn operator(&self) -> Operator<'_> {
        let operator = Operator::new(&self.matrix, self.structure).with_families(&self.families);
        match &self.coarse_space {
            Some(coarse_space) => operator.with_coarse_space(coarse_space),
            None => operator,
        }
    }
}
