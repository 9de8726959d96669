//! Bodies that a file keeps apart, as Abaqus does its instances. They may fill the same space.

use polyflux_mesh::{MeshBuilder, Point, Repair};

use super::Cells;
use crate::raw::RawMesh;

pub(super) const OVERLAP: &str = "some instances overlap. Each is a body of its own, and none exchanges \
    anything with another, even where they touch; a probe or a point source in the overlap takes one of them";

/// Whether each body alone is a valid mesh, none of whose faces needs to be cut.
pub(super) fn are_sound<const D: usize>(
    raw: &RawMesh,
    cells: &Cells,
    project: &dyn Fn(&[f64; 3]) -> Point<D>,
) -> bool {
    let body_of = |&element: &u32| {
        let node = raw.nodes(element as usize)[0];
        raw.bodies.partition_point(|&first| first <= node)
    };
    let is_sound = |elements: &[u32]| {
        let next = body_of(&elements[0]);
        let first = next.checked_sub(1).map_or(0, |body| raw.bodies[body]);
        let end = (raw.bodies.get(next)).map_or(raw.points.len(), |&end| end as usize);
        let mut builder =
            MeshBuilder::<D>::new(raw.points[first as usize..end].iter().map(project));
        for element in elements.iter().map(|&element| element as usize) {
            let nodes = raw
                .nodes(element)
                .iter()
                .map(|node| node.wrapping_sub(first));
            builder.cell(raw.shapes[element], &Vec::from_iter(nodes));
        }
        let is_cut = |repair: &Repair| matches!(repair, Repair::HangingNodes { .. });
        builder
            .build()
            .is_ok_and(|mesh| !mesh.repairs().iter().any(is_cut))
    };
    (cells.elements.chunk_by(|a, b| body_of(a) == body_of(b))).all(is_sound)
}
