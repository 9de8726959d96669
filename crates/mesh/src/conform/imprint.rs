//! Cutting faces that touch in 3D into the pieces that they have in common, and the rest.

use std::collections::BTreeMap;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::clip::{Frame, Polygon};
use super::contact::Contact;
use super::skin::{Patch, envelope, in_space};
use crate::error::MeshError;
use crate::geometry::Point;
use crate::ids::{FaceId, VertexId};

/// For some faces, the outlines of the faces that replace each.
pub(super) type Pieces = BTreeMap<FaceId, Vec<Vec<VertexId>>>;

/// The vertices of the faces in contact, and those added where their edges cross.
pub(super) struct Corners<'t, const D: usize> {
    given: &'t [Point<D>],
    pub(super) added: Vec<Point<D>>,
    tree: RTree<GeomWithData<[f64; 3], VertexId>>,
}

impl<'t, const D: usize> Corners<'t, D> {
    pub(super) fn new(given: &'t [Point<D>], vertices: impl Iterator<Item = VertexId>) -> Self {
        let mut vertices: Vec<_> = vertices.collect();
        vertices.sort_unstable();
        vertices.dedup();
        let entries = vertices
            .into_iter()
            .map(|vertex| GeomWithData::new(in_space(given[vertex.index()]), vertex));
        Self {
            given,
            added: Vec::new(),
            tree: RTree::bulk_load(entries.collect()),
        }
    }

    pub(super) fn point(&self, vertex: VertexId) -> Point<D> {
        self.given
            .get(vertex.index())
            .copied()
            .unwrap_or_else(|| self.added[vertex.index() - self.given.len()])
    }

    /// The vertices in the box of some points.
    pub(super) fn near(&self, points: &[Point<D>], margin: f64) -> impl Iterator<Item = VertexId> {
        self.tree
            .locate_in_envelope(&envelope(points.iter().copied(), margin))
            .map(|entry| entry.data)
    }

    /// The vertex at a point, which is added if there is none.
    fn at(&mut self, point: Point<D>, tolerance: f64) -> VertexId {
        let distance = |vertex: &VertexId| (self.point(*vertex) - point).norm();
        let nearest = self
            .near(&[point], 2.0 * tolerance)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.unwrap_or_else(|| {
            let vertex = VertexId::new(self.given.len() + self.added.len());
            self.added.push(point);
            self.tree.insert(GeomWithData::new(in_space(point), vertex));
            vertex
        })
    }

    fn outline(
        &mut self,
        frame: &Frame<D>,
        polygon: &Polygon,
        tolerance: f64,
    ) -> Option<Vec<VertexId>> {
        let mut outline: Vec<_> = polygon
            .0
            .iter()
            .map(|&corner| self.at(frame.lift(corner), tolerance))
            .collect();
        outline.dedup();
        if outline.first() == outline.last() {
            outline.pop();
        }
        (outline.len() >= 3).then_some(outline)
    }
}

/// Where one face lies within the other, any shapes will do. Otherwise both must be flat and convex.
pub(super) fn imprint<const D: usize>(
    contacts: &[Contact<D>],
    corners: &mut Corners<D>,
) -> Result<Pieces, MeshError> {
    let mut pieces = Pieces::new();
    // Each face, with the faces that it touches.
    let mut sides = BTreeMap::new();
    for contact in contacts {
        let piece = common_piece(contact, corners)?;
        for (patch, other) in [
            (contact.large, contact.small),
            (contact.small, contact.large),
        ] {
            pieces.entry(patch.id).or_default().extend(piece.clone());
            sides
                .entry(patch.id)
                .or_insert((patch, Vec::new()))
                .1
                .push((other, contact));
        }
    }
    for (patch, others) in sides.into_values() {
        let frame = Frame::of(patch);
        let own = pieces.entry(patch.id).or_default();
        let tolerance = others
            .iter()
            .map(|(_, contact)| contact.tolerance)
            .fold(patch.tolerance, f64::min);
        let area = |piece: &Vec<VertexId>| {
            Polygon(
                piece
                    .iter()
                    .map(|&v| frame.project(corners.point(v)))
                    .collect(),
            )
            .area()
            .abs()
        };
        let mut rest = vec![frame.outline(patch)];
        if patch.measure - own.iter().map(area).sum::<f64>() <= rest[0].margin(tolerance) / 2.0 {
            continue;
        }
        for (other, contact) in others {
            check_simple(contact, &frame)?;
            let covered = frame.outline(other);
            rest = rest
                .into_iter()
                .flat_map(|part| part.difference(&covered, tolerance))
                .collect();
        }
        own.extend(
            rest.iter()
                .filter_map(|part| corners.outline(&frame, part, tolerance)),
        );
    }
    Ok(pieces)
}

fn common_piece<const D: usize>(
    contact: &Contact<D>,
    corners: &mut Corners<D>,
) -> Result<Option<Vec<VertexId>>, MeshError> {
    let frame = Frame::of(contact.large);
    let tolerance = contact.tolerance;
    let small = frame.outline(contact.small);
    let common = small.intersection(&frame.outline(contact.large), tolerance);
    if small.area() - common.area() <= small.margin(tolerance) / 2.0 {
        return Ok(Some(contact.small.vertices.to_vec()));
    }
    check_simple(contact, &frame)?;
    Ok(corners.outline(&frame, &common, tolerance))
}

fn check_simple<const D: usize>(contact: &Contact<D>, frame: &Frame<D>) -> Result<(), MeshError> {
    let is_simple =
        |patch: &Patch<D>| patch.is_flat() && frame.outline(patch).is_convex(contact.tolerance);
    if is_simple(contact.large) && is_simple(contact.small) {
        Ok(())
    } else {
        Err(contact.mismatch())
    }
}
