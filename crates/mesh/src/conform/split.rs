//! Inserting hanging nodes in the faces and edges on which they lie.

use std::collections::BTreeMap;

use super::contact::Contact;
use super::imprint::{Corners, Pieces, imprint};
use crate::error::MeshError;
use crate::geometry::{Point, cyclic_pairs};
use crate::ids::{FaceId, VertexId};
use crate::tables::Tables;

/// How to make faces that touch match.
pub(crate) struct Split<const D: usize> {
    /// New vertices, numbered after the others.
    pub(crate) points: Vec<Point<D>>,
    /// The faces that replace some others. In 2D they are in order along the edge.
    pub(crate) pieces: Pieces,
    /// How many vertices were put into faces that did not list them.
    pub(crate) nodes: usize,
    /// What to report if the cells do not close afterwards.
    pub(crate) failure: MeshError,
}

/// For each edge that has some, the vertices within it, from its lesser end to its greater.
struct Hanging(BTreeMap<(VertexId, VertexId), Vec<VertexId>>);

/// `contacts` must not be empty.
pub(super) fn split<const D: usize>(
    tables: &Tables<D>,
    contacts: &[Contact<D>],
) -> Result<Split<D>, MeshError> {
    let mut patches: Vec<_> = contacts
        .iter()
        .flat_map(|contact| {
            [
                (contact.large, contact.tolerance),
                (contact.small, contact.tolerance),
            ]
        })
        .collect();
    patches.sort_by(|a, b| a.0.id.cmp(&b.0.id).then(a.1.total_cmp(&b.1)));
    patches.dedup_by_key(|(patch, _)| patch.id);
    let mut corners = Corners::new(
        &tables.points,
        patches
            .iter()
            .flat_map(|(patch, _)| patch.vertices)
            .copied(),
    );
    let mut pieces = if const { D == 3 } {
        imprint(contacts, &mut corners)?
    } else {
        Pieces::new()
    };

    let mut hanging = Hanging(BTreeMap::new());
    for &(patch, tolerance) in &patches {
        let outlines = pieces
            .get(&patch.id)
            .into_iter()
            .flatten()
            .map(Vec::as_slice)
            .chain([patch.vertices]);
        outlines
            .flat_map(cyclic_pairs)
            .for_each(|(a, b)| hanging.search(a.min(b), a.max(b), &corners, tolerance));
    }
    let mut nodes: Vec<VertexId> = hanging.0.values().flatten().copied().collect();
    for (face, outlines) in &pieces {
        let listed = tables.face_vertices.row(face.index());
        nodes.extend(
            outlines
                .iter()
                .flatten()
                .filter(|vertex| !listed.contains(vertex)),
        );
    }
    nodes.sort_unstable();
    nodes.dedup();

    // An edge also belongs to faces that touch nothing.
    let mut is_end = vec![false; tables.points.len() + corners.added.len()];
    hanging
        .0
        .keys()
        .for_each(|(lesser, _)| is_end[lesser.index()] = true);
    for (face, vertices) in tables.face_vertices.rows().enumerate() {
        if vertices.iter().any(|v| is_end[v.index()])
            && cyclic_pairs(vertices).any(|(a, b)| hanging.0.contains_key(&(a.min(b), a.max(b))))
        {
            pieces
                .entry(FaceId::new(face))
                .or_insert_with(|| vec![vertices.to_vec()]);
        }
    }
    for outlines in pieces.values_mut() {
        *outlines = outlines
            .iter()
            .flat_map(|outline| hanging.insert_in::<D>(outline))
            .collect();
    }
    Ok(Split {
        points: corners.added,
        pieces,
        nodes: nodes.len(),
        failure: contacts[0].mismatch(),
    })
}

impl Hanging {
    fn search<const D: usize>(
        &mut self,
        a: VertexId,
        b: VertexId,
        corners: &Corners<D>,
        tolerance: f64,
    ) {
        let ends = [a, b].map(|end| corners.point(end));
        let length = (ends[1] - ends[0]).norm();
        let direction = (ends[1] - ends[0]).normalize();
        let position = |vertex: VertexId| {
            let offset = corners.point(vertex) - ends[0];
            let along = offset.dot(&direction);
            let is_within = along > tolerance && along < length - tolerance;
            (is_within && (offset - direction * along).norm() <= 2.0 * tolerance)
                .then_some((along, vertex))
        };
        let mut within: Vec<_> = corners
            .near(&ends, 2.0 * tolerance)
            .filter_map(position)
            .collect();
        within.sort_by(|p, q| p.0.total_cmp(&q.0));
        if within.len() > self.0.get(&(a, b)).map_or(0, Vec::len) {
            self.0.insert(
                (a, b),
                within.into_iter().map(|(_, vertex)| vertex).collect(),
            );
        }
    }

    /// The vertices from `a` up to, but without, `b`.
    fn path(&self, a: VertexId, b: VertexId) -> Vec<VertexId> {
        let mut path = vec![a];
        path.extend(self.0.get(&(a.min(b), a.max(b))).into_iter().flatten());
        if a > b {
            path[1..].reverse();
        }
        path
    }

    /// A polygon with more vertices in 3D, and the parts of an edge in 2D.
    fn insert_in<const D: usize>(&self, face: &[VertexId]) -> Vec<Vec<VertexId>> {
        if const { D == 3 } {
            return vec![
                cyclic_pairs(face)
                    .flat_map(|(a, b)| self.path(a, b))
                    .collect(),
            ];
        }
        [self.path(face[0], face[1]), vec![face[1]]]
            .concat()
            .windows(2)
            .map(<[_]>::to_vec)
            .collect()
    }
}
