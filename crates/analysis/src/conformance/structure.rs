//! The matrix, the balance of fluxes, and the sign of the solution. Each check gives a relative defect.

use nalgebra::DMatrix;
use polyflux_core::{
    Boundary, Condition, CsrMatrix, Discretization, Field, Material, Model, Point, Problem, Region,
    Scheme, Solution, SolveError, solve,
};

use super::specimen::{Specimen, greatest};
use crate::error::AnalysisError;

type Defect = Result<f64, AnalysisError>;

/// The least eigenvalue, for a diagonal of ones, that counts as positive.
const LEAST_EIGENVALUE: f64 = 1e-9;

/// A problem with every term and kind of boundary, and a tensor whose size changes from cell to cell.
fn rough_problem<const D: usize>(specimen: &Specimen<D>) -> Problem<D> {
    let tensors =
        (0..specimen.mesh.cell_count()).map(|k| (1 + k * 7 % 5) as f64 * specimen.diffusion());
    Problem::new()
        .diffusion(Field::by_cell(tensors))
        .source(|p: Point<D>| 20.0 * (1.0 + p.coords.norm_squared()))
        .reaction(0.5)
        .boundary(
            "xmin",
            Condition::dirichlet(|p: Point<D>| 1.0 + p.coords.sum()),
        )
        .boundary("xmax", Condition::robin(3.0, 0.5))
        .boundary(Boundary::Rest, Condition::flux(-0.3))
}

fn rough<const D: usize>(
    scheme: &dyn Scheme<D>,
    specimen: &Specimen<D>,
) -> Result<Solution<D>, AnalysisError> {
    Ok(solve(scheme, &specimen.mesh, &rough_problem(specimen))?)
}

/// The checks of the matrix need no solve, so they still tell faults apart when every solve fails.
fn discretize<const D: usize>(
    scheme: &dyn Scheme<D>,
    specimen: &Specimen<D>,
) -> Result<Box<dyn Discretization<D>>, SolveError> {
    let model = Model::new(&specimen.mesh, &rough_problem(specimen))?;
    let chosen = scheme.choose(&model)?;
    Ok(chosen.as_deref().unwrap_or(scheme).discretize(&model)?)
}

fn largest_entry(matrix: &CsrMatrix<f64>) -> f64 {
    greatest(matrix.values().iter().copied())
}

/// A constant on any one family has no flux.
pub(super) fn constants<const D: usize>(scheme: &dyn Scheme<D>, specimen: &Specimen<D>) -> Defect {
    let discretization = discretize(scheme, specimen)?;
    let matrix = discretization.matrix();
    let unknowns = discretization.unknowns();
    let mut sums = DMatrix::zeros(unknowns.len(), unknowns.family_count());
    matrix
        .triplet_iter()
        .for_each(|(i, j, a)| sums[(i, usize::from(unknowns[j].family()))] += a);
    Ok(greatest(sums.iter().copied()) / largest_entry(&matrix))
}

/// The control volumes of each family cover the domain once.
pub(super) fn volumes<const D: usize>(scheme: &dyn Scheme<D>, specimen: &Specimen<D>) -> Defect {
    let weights = rough(scheme, specimen)?.unknown_weights()?;
    Ok((weights.iter().sum::<f64>() / specimen.mesh.measure() - 1.0).abs())
}

/// The outflow equals the net source.
pub(super) fn balance<const D: usize>(scheme: &dyn Scheme<D>, specimen: &Specimen<D>) -> Defect {
    let solution = rough(scheme, specimen)?;
    Ok(solution.imbalance().abs() / solution.throughput())
}

/// So it does in each cell.
pub(super) fn conservation<const D: usize>(
    scheme: &dyn Scheme<D>,
    specimen: &Specimen<D>,
) -> Defect {
    let solution = rough(scheme, specimen)?;
    let cells = specimen.mesh.cells().zip(solution.net_sources());
    let defect = greatest(cells.map(|(cell, source)| solution.cell_outflow(cell.id()) - source));
    Ok(defect / greatest(solution.face_fluxes().iter().copied()))
}

pub(super) fn symmetry<const D: usize>(scheme: &dyn Scheme<D>, specimen: &Specimen<D>) -> Defect {
    let matrix = discretize(scheme, specimen)?.matrix();
    Ok(largest_entry(&(&matrix - matrix.transpose())) / largest_entry(&matrix))
}

/// 0 if A + Aᵀ has a Cholesky factor once one unknown of each family is pinned, and 1 if not.
pub(super) fn definiteness<const D: usize>(
    scheme: &dyn Scheme<D>,
    specimen: &Specimen<D>,
) -> Defect {
    let discretization = discretize(scheme, specimen)?;
    let families: Vec<_> = discretization
        .unknowns()
        .iter()
        .map(|unknown| unknown.family())
        .collect();
    Ok(f64::from(!is_definite(&discretization.matrix(), &families)))
}

fn is_definite(matrix: &CsrMatrix<f64>, families: &[u8]) -> bool {
    let matrix = DMatrix::from(matrix);
    let mut form = &matrix + matrix.transpose();
    let mut is_pinned = [false; 256];
    for (i, &family) in families.iter().enumerate() {
        let is_first = !std::mem::replace(&mut is_pinned[usize::from(family)], true);
        form[(i, i)] *= if is_first {
            2.0
        } else {
            1.0 - LEAST_EIGENVALUE
        };
    }
    form.cholesky().is_some()
}

/// A source in one cell, under strong anisotropy, with sides that are held at zero or sealed.
pub(super) fn positivity<const D: usize>(scheme: &dyn Scheme<D>, specimen: &Specimen<D>) -> Defect {
    let middle = specimen
        .mesh
        .locate(Point::from([0.43; D]))
        .map(|cell| cell.id());
    let mut undershoots = Vec::new();
    for rest in [Condition::dirichlet(0.0), Condition::flux(0.0)] {
        let problem = Problem::new()
            .diffusion(specimen.tensor(1e3))
            .region(
                Region::Cells(middle.into_iter().collect()),
                Material::new().source(1.0),
            )
            .boundary("xmax", Condition::dirichlet(0.0))
            .boundary(Boundary::Rest, rest);
        let solution = solve(scheme, &specimen.mesh, &problem)?;
        undershoots
            .push(greatest(solution.unknown_values().iter().map(|u| u.min(0.0))) / solution.max());
    }
    Ok(greatest(undershoots))
}
