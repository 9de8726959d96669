//! The unknowns of the two-point scheme, and the link that each face makes between two of them.

use std::ops::Range;

use polyflux_core::{Model, SchemeError, Unknown, Unknowns};
use polyflux_mesh::{Cell, CellId, Face, FaceId, HalfFace, parallel};

use super::survey::{Demand, Link, survey};
use crate::admissible::{self, BLOCK, Ray};

pub(crate) struct Links<const D: usize> {
    pub(crate) unknowns: Unknowns<D>,
    pub(crate) of_face: Vec<Link>,
    /// The faces with one unknown on both sides.
    pub(crate) merged: Vec<FaceId>,
    /// For each cell, the next that shares its unknown, or itself; empty if no cells do.
    next: Vec<CellId>,
}

impl<const D: usize> Links<D> {
    /// The links along the given rays. `on_border` makes the unknown of a border face from its ray.
    /// Errors name the `scheme`.
    pub(crate) fn new<'m>(
        scheme: &str,
        model: &'m Model<D>,
        ray: impl Fn(HalfFace<'m, D>) -> Ray<D> + Sync,
        on_border: fn(Face<'m, D>, Ray<D>) -> Unknown<D>,
    ) -> Result<Self, SchemeError> {
        let of_face = survey(model, Demand::Nothing, &ray).unwrap_or_default();
        Self::from_survey(scheme, model, of_face, &|side| {
            on_border(side.face(), ray(side))
        })
    }

    /// Gives unknowns to the ends of the surveyed links.
    pub(super) fn from_survey<'m>(
        scheme: &str,
        model: &'m Model<D>,
        mut of_face: Vec<Link>,
        on_border: &dyn Fn(HalfFace<'m, D>) -> Unknown<D>,
    ) -> Result<Self, SchemeError> {
        let mesh = model.mesh();
        let merged = degenerate_faces(&of_face);
        if let Some(&face) = merged
            .iter()
            .find(|face| of_face[face.index()].transmissibility != 0.0)
        {
            let reason = "the resistances on its two sides cancel; use scheme `auto`";
            return Err(SchemeError::unsuitable(
                scheme,
                face,
                mesh.face(face).centroid(),
                reason,
            ));
        }
        let (mut unknowns, next) = cell_unknowns(model, &merged);
        if !merged.is_empty() {
            let unknown =
                |cell: u32| unknowns.at(CellId::new(cell as usize)).unwrap_or_default() as u32;
            parallel::chunks_mut(&mut of_face, BLOCK, |_, links| {
                for link in links {
                    link.ends = link.ends.map(unknown);
                }
            });
        }
        for face in model.border_faces() {
            let link = &mut of_face[face.index()];
            let (free, side) = match face.outer() {
                Some(outer) if model.conducts(outer) => (1, outer),
                _ => (0, face.inner()),
            };
            link.ends[1 - free] = if link.transmissibility == 0.0 {
                unknowns.share(face, link.ends()[free]);
                link.ends[free]
            } else {
                unknowns.push(on_border(side)) as u32
            };
        }
        Ok(Self {
            unknowns,
            of_face,
            merged,
            next,
        })
    }

    /// What fluxes through the faces bring to each unknown.
    pub(crate) fn inflows(&self, fluxes: Vec<f64>) -> Vec<f64> {
        let mut inflows = vec![0.0; self.unknowns.len()];
        for (link, flux) in self.of_face.iter().zip(fluxes) {
            inflows[link.ends()[0]] -= flux;
            inflows[link.ends()[1]] += flux;
        }
        inflows
    }

    /// The cells that share the unknown of the first of them.
    #[inline]
    pub(crate) fn cluster(&self, first: CellId) -> impl Iterator<Item = CellId> {
        std::iter::successors(Some(first), |&cell| {
            self.next
                .get(cell.index())
                .copied()
                .filter(|&next| next != cell)
        })
    }
}

/// The faces whose transmissibility is zero or not finite, in order.
fn degenerate_faces(links: &[Link]) -> Vec<FaceId> {
    let is_degenerate = |&face: &usize| {
        let transmissibility = links[face].transmissibility;
        transmissibility == 0.0 || !transmissibility.is_finite()
    };
    let in_block = |block: Range<usize>| block.filter(is_degenerate).map(FaceId::new).collect();
    parallel::blocks::<Vec<_>>(links.len(), BLOCK, in_block).concat()
}

/// One unknown for each set of cells that merged faces join, and the chain through each set.
fn cell_unknowns<const D: usize>(
    model: &Model<D>,
    merged: &[FaceId],
) -> (Unknowns<D>, Vec<CellId>) {
    let mesh = model.mesh();
    let unknown = |cell: Cell<'_, D>| Unknown::new(cell, admissible::centre(mesh, cell));
    if merged.is_empty() {
        return (mesh.map_cells(unknown).into(), Vec::new());
    }
    let mut joins = vec![false; mesh.face_count()];
    merged
        .iter()
        .for_each(|&face| joins[face.index()] = !model.is_border(mesh.face(face)));
    let mut unknowns = Unknowns::new();
    let mut next: Vec<CellId> = mesh.cells().map(Cell::id).collect();
    for first in mesh.cells() {
        if unknowns.at(first).is_some() {
            continue;
        }
        let index = unknowns.push(unknown(first));
        let mut cell = first;
        let mut last = first.id();
        loop {
            for other in cell
                .half_faces()
                .filter(|side| joins[side.face().index()])
                .filter_map(HalfFace::neighbour)
            {
                if unknowns.at(other).is_none() {
                    unknowns.share(other, index);
                    next[last.index()] = other.id();
                    last = other.id();
                }
            }
            if cell.id() == last {
                break;
            }
            cell = mesh.cell(next[cell.index()]);
        }
    }
    (unknowns, next)
}
