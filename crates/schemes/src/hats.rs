//! The affine functions on a simplex that are 1 at one corner, and 0 at the others.

use polyflux_mesh::{Point, Vector, VertexId};

/// The most corners that a simplex of a mesh has.
pub(crate) const CORNERS: usize = 4;

/// ∇χ of each corner of a simplex: the rows of the inverse of its matrix of edges, by cofactors,
/// and minus their sum.
#[inline(always)]
pub(crate) fn hat_gradients<const D: usize>(
    points: &[Point<D>],
    corners: &[VertexId],
) -> [Vector<D>; CORNERS] {
    let origin = points[corners[0].index()];
    let edge = |k: usize| points[corners[k % D + 1].index()] - origin;
    let cofactors = |k: usize| match D {
        1 => Vector::repeat(1.0),
        2 => {
            let other = edge(k + 1);
            let sign = if k == 0 { 1.0 } else { -1.0 };
            sign * Vector::<D>::from_fn(|i, _| if i == 0 { other[1] } else { -other[0] })
        }
        _ => {
            let a = edge(k + 1);
            let b = edge(k + 2);
            Vector::from_fn(|i, _| {
                a[(i + 1) % D] * b[(i + 2) % D] - a[(i + 2) % D] * b[(i + 1) % D]
            })
        }
    };
    // A mesh has no flat cell.
    let scale = 1.0 / cofactors(0).dot(&edge(0));
    let mut gradients = [Vector::zeros(); CORNERS];
    for k in 0..D.min(CORNERS - 1) {
        let gradient = scale * cofactors(k);
        gradients[k + 1] = gradient;
        gradients[0] -= gradient;
    }
    gradients
}
