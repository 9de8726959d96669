//! The vector F on the cones of a mesh.

use polyflux_core::{Model, SchemeError, Time};
use polyflux_mesh::{Cell, Mesh, Point, Quadrature, Vector, parallel};

use crate::admissible::BLOCK;

/// For each face, the means of F over the cones D_{K,σ} on its inner and outer sides; `None` if F is zero.
#[inline(never)]
pub(crate) fn cone_means<const D: usize>(
    model: &Model<D>,
    time: Time,
    apex: fn(&Mesh<D>, Cell<'_, D>) -> Point<D>,
) -> Result<Option<Vec<[Vector<D>; 2]>>, SchemeError> {
    let Some(field) = model.flux_source() else {
        return Ok(None);
    };
    let mesh = model.mesh();
    let blocks = parallel::blocks(mesh.face_count(), BLOCK, |block| {
        let mut quadrature = Quadrature::new(model.quadrature_degree());
        let mut means = vec![[Vector::zeros(); 2]; block.len()];
        for (pair, face) in means.iter_mut().zip(mesh.faces_in(block)) {
            for (mean, side) in pair.iter_mut().zip(face.sides()) {
                quadrature.clear();
                quadrature.add_cone(side, apex(mesh, side.cell()));
                *mean = field.mean(side.cell().id(), &quadrature, time)?;
            }
        }
        Ok::<_, SchemeError>(means)
    });
    let mut means = Vec::with_capacity(mesh.face_count());
    for block in blocks {
        means.append(&mut block?);
    }
    Ok(Some(means))
}
