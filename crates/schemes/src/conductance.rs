//! What HMM, MPFA and NTPFA share: the scale of a cell's flux through a face.

use polyflux_core::Model;
use polyflux_mesh::{Face, HalfFace};

/// β_{K,σ} = |σ| n·Λ_K n / d_{K,σ} for each side of each face, positive on any cell.
#[derive(Debug)]
pub(crate) struct Conductances(Vec<[f64; 2]>);

impl Conductances {
    #[inline(never)]
    pub(crate) fn new<const D: usize>(model: &Model<D>) -> Self {
        let conductance = |side: HalfFace<'_, D>| {
            let n = side.normal();
            let tensor = model.diffusion(side.cell().id());
            side.face().measure() * n.dot(&(tensor * n)) / depth(side)
        };
        let both = |face: Face<'_, D>| {
            [
                conductance(face.inner()),
                face.outer().map_or(f64::INFINITY, conductance),
            ]
        };
        Self(model.mesh().map_faces(both))
    }

    /// β_{K,σ}.
    #[inline]
    pub(crate) fn of<const D: usize>(&self, side: HalfFace<'_, D>) -> f64 {
        self.0[side.face().index()][usize::from(side.sign() < 0.0)]
    }

    /// The weight of one side's flux, where both sides give the same but for small errors.
    /// The poorer conductor counts for more, since its flux keeps more digits; a fixed cell's does not count.
    #[inline]
    pub(crate) fn share<const D: usize>(&self, model: &Model<D>, side: HalfFace<'_, D>) -> f64 {
        match side.opposite() {
            None => 1.0,
            Some(_) if model.is_border(side.face()) => f64::from(model.conducts(side)),
            Some(other) => self.of(other) / (self.of(side) + self.of(other)),
        }
    }
}

/// d_{K,σ}: the distance from the centroid to the face's plane, or else the least that it can be in
/// a convex cell, which is the cell's width across the face over D + 1.
#[inline]
fn depth<const D: usize>(side: HalfFace<'_, D>) -> f64 {
    let cell = side.cell();
    let distance = side.distance(cell.centroid());
    if cell.shape().is_simplex() {
        return distance;
    }
    let (least, most) = (cell.points().map(|point| side.distance(point)))
        .fold((0f64, 0f64), |(least, most), d| (least.min(d), most.max(d)));
    distance.max((most - least) / (D + 1) as f64)
}
