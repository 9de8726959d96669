//! Admissible meshes (Eymard, Gallouët and Herbin 2001): their centres, and how far a mesh is from being one.

use polyflux_core::Tensor;
use polyflux_mesh::{Cell, Face, HalfFace, Mesh, Point, Vector};
use rayon::prelude::*;

/// The relative defect that still counts as none. It forgives files that hold ten digits.
pub(crate) const TOLERANCE: f64 = 1e-6;

/// x_K: the mesh's own centre, or a simplex's circumcentre, or the centroid.
#[inline(always)]
pub(crate) fn centre<const D: usize>(mesh: &Mesh<D>, cell: Cell<'_, D>) -> Point<D> {
    match mesh.centres() {
        None if D > 1 => cell.circumcentre().unwrap_or_else(|| cell.centroid()),
        _ => mesh.centre(cell.id()),
    }
}

/// The path from a cell's centre to one of its faces, along the conormal Λn.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ray<const D: usize> {
    /// x_K.
    pub(crate) centre: Point<D>,
    /// d_{K,σ}, which is negative when x_K lies beyond the face.
    pub(crate) distance: f64,
    /// λ = n·Λn.
    pub(crate) conductivity: f64,
    conormal: Vector<D>,
}

impl<const D: usize> Ray<D> {
    #[inline(always)]
    pub(crate) fn new(side: HalfFace<'_, D>, centre: Point<D>, diffusion: &Tensor<D>) -> Self {
        let normal = side.normal();
        let conormal = diffusion * normal;
        Self {
            centre,
            distance: (side.face().centroid() - centre).dot(&normal),
            conductivity: normal.dot(&conormal),
            conormal,
        }
    }

    /// d/λ.
    #[inline]
    pub(crate) fn resistance(&self) -> f64 {
        self.distance / self.conductivity
    }

    /// y_{K,σ}, where the ray meets the plane of the face.
    #[inline]
    pub(crate) fn foot(&self) -> Point<D> {
        self.centre + self.resistance() * self.conormal
    }
}

/// The length below which a distance near a face is none: a small part of its cells' thickness,
/// plus the rounding of the coordinates.
#[inline(always)]
pub(crate) fn negligible_length<const D: usize>(face: Face<'_, D>) -> f64 {
    let inner = face.inner().thickness();
    let thickness = (face.outer()).map_or(inner, |side| inner.min(side.thickness()));
    TOLERANCE * thickness + rounding(face.centroid())
}

#[inline]
fn rounding<const D: usize>(point: Point<D>) -> f64 {
    64.0 * f64::EPSILON * point.coords.amax()
}

/// |y_{K,σ} − y_{L,σ}| / |x_K − x_L|: the relative error of a two-point flux on affine functions.
#[inline(always)]
pub(crate) fn defect<const D: usize>(face: Face<'_, D>, inner: &Ray<D>, outer: &Ray<D>) -> f64 {
    let (gap, span) = (inner.foot() - outer.foot(), inner.centre - outer.centre);
    if gap.norm_squared() <= TOLERANCE * TOLERANCE * span.norm_squared() {
        return 0.0;
    }
    let (gap, span) = (gap.norm(), span.norm());
    let negligible = negligible_length(face);
    if span.max(gap) <= negligible {
        return 0.0;
    }
    (gap - rounding(face.centroid()) - rounding(inner.centre)).max(0.0) / span.max(negligible)
}

/// The face with the greatest defect of orthogonality, and that defect, unless all are within the tolerance.
pub(crate) fn worst_face<'m, const D: usize>(
    mesh: &'m Mesh<D>,
    ray: impl Fn(HalfFace<'m, D>) -> Ray<D> + Sync,
) -> Option<(Face<'m, D>, f64)> {
    let defects = mesh
        .par_faces()
        .filter_map(|face| Some((face, defect(face, &ray(face.inner()), &ray(face.outer()?)))));
    defects
        .filter(|(_, defect)| *defect > TOLERANCE)
        .max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.id().cmp(&a.0.id())))
}
