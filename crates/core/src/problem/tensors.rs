//! The diffusion tensor of each cell, checked.

use polyflux_mesh::{CellId, Mesh, Quadrature};
use rayon::prelude::*;

use super::coefficient::{Coefficient, weighted_mean};
use super::value::Tensor;
use crate::error::ProblemError;

const BLOCK: usize = 128;

/// The mean of Λ over each cell, or the one tensor of them all.
pub(super) fn cell_tensors<const D: usize>(
    diffusion: &Coefficient<Tensor<D>, D>,
    mesh: &Mesh<D>,
    degree: usize,
) -> Result<Vec<Tensor<D>>, ProblemError> {
    let count = if diffusion.constant().is_some() {
        1
    } else {
        mesh.cell_count()
    };
    let mut tensors = vec![Tensor::zeros(); count];
    let fill = |quadrature: &mut Quadrature<D>, (block, tensors): (usize, &mut [Tensor<D>])| {
        quadrature.clear();
        let add = |index| {
            let (cell, start) = (
                CellId::new(block * BLOCK + index),
                quadrature.points().len(),
            );
            quadrature.set_degree(if diffusion.constant_in(cell).is_some() {
                0
            } else {
                degree
            });
            quadrature.add_cell(mesh.cell(cell));
            (cell, quadrature.points().len() - start)
        };
        let cells: Vec<_> = (0..tensors.len()).map(add).collect();
        let values = diffusion.values(&cells, quadrature.points(), 0.0)?;
        diffusion.require(&cells, quadrature.points(), 0.0, &values, fault)?;
        let mut start = 0;
        for (tensor, &(cell, count)) in tensors.iter_mut().zip(&cells) {
            let range = start..start + count;
            let mean = weighted_mean(&values[range.clone()], &quadrature.weights()[range.clone()]);
            *tensor = (mean + mean.transpose()) / 2.0;
            // The negative weights of a cell that is not star-shaped could spoil the mean.
            diffusion.require(
                &[(cell, 1)],
                &quadrature.points()[start..],
                0.0,
                &[*tensor],
                fault,
            )?;
            start = range.end;
        }
        Ok(())
    };
    let blocks = tensors
        .par_chunks_mut(BLOCK)
        .enumerate()
        .map_init(|| Quadrature::new(degree), fill);
    blocks.find_map_first(Result::err).map_or(Ok(tensors), Err)
}

fn fault<const D: usize>(tensor: &Tensor<D>) -> Option<&'static str> {
    if (tensor - tensor.transpose()).amax() > 1e-9 * tensor.amax() {
        return Some("is not symmetric");
    }
    // Gaussian elimination, whose pivots are all positive exactly when the tensor is.
    let mut rest = *tensor;
    for k in 0..D {
        if rest[(k, k)] <= 4.0 * f64::EPSILON * tensor[(k, k)].abs() {
            return Some("is not positive definite");
        }
        for i in k + 1..D {
            let factor = rest[(i, k)] / rest[(k, k)];
            (k + 1..D).for_each(|j| rest[(i, j)] -= factor * rest[(k, j)]);
        }
    }
    None
}

/// Whether a tensor is a multiple of the identity, to round-off.
pub(super) fn is_isotropic<const D: usize>(tensor: &Tensor<D>) -> bool {
    (tensor - Tensor::from_diagonal_element(tensor[(0, 0)])).amax() <= 1e-13 * tensor[(0, 0)]
}
