//! How two one-sided faces lie to each other.

use super::clip::Frame;
use super::skin::{Facet, Partition, Patch};
use crate::error::MeshError;
use crate::geometry::{Point, cross, cyclic_pairs, mean};
use crate::ids::CellId;

/// Faces whose normals have a product below minus this face each other. Warped ones need the slack.
const PARALLEL: f64 = 0.8;

/// The most pairs of triangles that are compared to confirm that two faces cross.
const MOST_CONFIRMED: usize = 4096;

pub(super) enum Proximity<'a, const D: usize> {
    Apart,
    /// They may meet along an edge or at a point.
    Grazing,
    /// They face each other, and nearly touch.
    NarrowGap,
    /// They pass through each other at this point.
    Crossing(Point<D>),
    Contact(Contact<'a, D>),
}

/// Two faces that face each other and touch over some length in 2D, or area in 3D.
pub(super) struct Contact<'a, const D: usize> {
    pub(super) large: &'a Patch<'a, D>,
    pub(super) small: &'a Patch<'a, D>,
    pub(super) place: Point<D>,
    pub(super) tolerance: f64,
    /// Whether each has a vertex of its own at one place.
    pub(super) has_copies: bool,
}

impl<const D: usize> Contact<'_, D> {
    pub(super) fn cells(&self) -> [CellId; 2] {
        [
            self.large.cell.min(self.small.cell),
            self.large.cell.max(self.small.cell),
        ]
    }

    /// The error for faces that cannot be cut to match.
    pub(super) fn mismatch(&self) -> MeshError {
        MeshError::MismatchedFaces {
            cells: self.cells(),
            place: self.place.into(),
        }
    }
}

/// The work of [`proximity`], where two triangles or quadrangles count for 1.
pub(super) fn cost<const D: usize>(a: &Patch<D>, b: &Patch<D>) -> usize {
    let size = a.vertices.len() + b.vertices.len();
    let is_quadratic = a.normal.dot(&b.normal) < -PARALLEL || !(a.is_flat() && b.is_flat());
    1 + if is_quadratic {
        size * size
    } else {
        a.vertices.len() * b.vertices.len()
    } / 64
}

pub(super) fn proximity<'a, const D: usize>(
    a: &'a Patch<'a, D>,
    b: &'a Patch<'a, D>,
) -> Proximity<'a, D> {
    let alignment = a.normal.dot(&b.normal);
    let shared = a
        .vertices
        .iter()
        .filter(|vertex| b.vertices.contains(vertex))
        .count();
    let (large, small) = if a.measure >= b.measure {
        (a, b)
    } else {
        (b, a)
    };
    let tolerance = a.tolerance.min(b.tolerance);
    let facing = (alignment < -PARALLEL && a.cell != b.cell)
        .then(|| gap(large, small, tolerance))
        .flatten();
    if let Some((_, place)) = facing.filter(|&(gap, _)| gap <= tolerance) {
        return Proximity::Contact(Contact {
            large,
            small,
            place,
            tolerance,
            has_copies: has_copies(a, b, tolerance),
        });
    }
    // Neighbours along the boundary, which is nearly every pair, cannot cross.
    let are_neighbours = shared >= D - 1 || shared > 0 && alignment > 0.0;
    let may_meet =
        !are_neighbours && reaches_plane(a, b, tolerance) && reaches_plane(b, a, tolerance);
    if may_meet && let Some(place) = crossing(a, b, tolerance) {
        Proximity::Crossing(place)
    } else if facing.is_some_and(|(gap, _)| gap <= a.reach.min(b.reach)) {
        Proximity::NarrowGap
    } else if may_meet && shared == 0 && alignment < 0.999 {
        Proximity::Grazing
    } else {
        Proximity::Apart
    }
}

/// The greatest distance between two faces where one lies over the other, and the middle of that part.
fn gap<const D: usize>(
    large: &Patch<D>,
    small: &Patch<D>,
    tolerance: f64,
) -> Option<(f64, Point<D>)> {
    if const { D == 2 } {
        let [[start, end], [a, b]] =
            [large, small].map(|patch| [0, 1].map(|i| patch.point(patch.vertices[i])));
        let along = |point: Point<D>| (point - start).dot(&(end - start)) / large.measure;
        let from = along(b).max(0.0);
        let to = along(a).min(large.measure);
        let ends = [from, to].map(|s| b + (a - b) * ((s - along(b)) / (along(a) - along(b))));
        let gaps = ends.map(|point| (point - start).dot(&large.normal).abs());
        return (to - from > tolerance).then(|| (gaps[0].max(gaps[1]), mean(&ends)));
    }
    let frame = Frame::of(large);
    let common = frame
        .outline(small)
        .intersection(&frame.outline(large), tolerance);
    common.is_wider_than(tolerance).then(|| {
        let gaps = common
            .0
            .iter()
            .map(|&at| (frame.height(large, at) - frame.height(small, at)).abs());
        let corners: Vec<_> = common.0.iter().map(|&corner| frame.lift(corner)).collect();
        (gaps.max_by(f64::total_cmp).unwrap_or(0.0), mean(&corners))
    })
}

fn has_copies<const D: usize>(a: &Patch<D>, b: &Patch<D>, tolerance: f64) -> bool {
    let own = |patch: &Patch<D>, other: &Patch<D>| -> Vec<Point<D>> {
        let vertices = patch
            .vertices
            .iter()
            .filter(|vertex| !other.vertices.contains(vertex));
        vertices.map(|&vertex| patch.point(vertex)).collect()
    };
    let others = own(b, a);
    own(a, b).iter().any(|point| {
        others
            .iter()
            .any(|other| (point - other).norm() <= 2.0 * tolerance)
    })
}

/// The least and the greatest of some numbers.
fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), x| {
        (least.min(x), most.max(x))
    })
}

/// Whether `b` comes to the plane of `a`.
fn reaches_plane<const D: usize>(a: &Patch<D>, b: &Patch<D>, tolerance: f64) -> bool {
    let (least, most) = range(b.points().map(|point| (point - a.middle).dot(&a.normal)));
    least.max(-most) <= tolerance + a.warp
}

fn crossing<const D: usize>(a: &Patch<D>, b: &Patch<D>, tolerance: f64) -> Option<Point<D>> {
    // Most pairs lie in one plane, and need no list of facets.
    if a.is_flat() && b.is_flat() {
        let origin = a.point(a.vertices[0]);
        let (least, most) = range(b.points().map(|point| (point - origin).dot(&a.normal)));
        (least < -tolerance && most > tolerance).then_some(())?;
    }
    let find = |own: Vec<Facet<D>>, others: Vec<Facet<D>>| {
        own.iter()
            .find_map(|a| others.iter().find_map(|b| facets_cross(a, b, tolerance)))
    };
    let place = find(a.facets(), b.facets())?;
    // The second look takes quadratic time, so faces of very many sides go without it.
    let is_large = a.vertices.len() * b.vertices.len() > MOST_CONFIRMED;
    (is_large || find(a.exact_facets(), b.exact_facets()).is_some()).then_some(place)
}

/// Each facet must have parts on both sides of the other's plane, and in 3D their cuts must overlap (Möller 1997).
fn facets_cross<const D: usize>(a: &Facet<D>, b: &Facet<D>, tolerance: f64) -> Option<Point<D>> {
    let cut = |facet: &Facet<D>, plane: &Facet<D>| {
        let (least, most) = range(facet.points.iter().map(|&point| plane.height(point)));
        (least < -tolerance && most > tolerance).then(|| {
            let sides =
                cyclic_pairs(&facet.points).map(|(p, q)| (p, q, plane.height(p), plane.height(q)));
            let crossing = sides.filter(|(_, _, from, to)| (*from < 0.0) != (*to < 0.0));
            crossing
                .map(|(p, q, from, to)| p + (q - p) * (from / (from - to)))
                .collect::<Vec<_>>()
        })
    };
    let mut first = cut(a, b)?;
    let mut second = cut(b, a)?;
    if const { D == 2 } {
        return Some(first[0]);
    }
    let origin = first[0];
    let direction = cross(a.normal, b.normal).normalize();
    let along = |point: &Point<D>| (point - origin).dot(&direction);
    for ends in [&mut first, &mut second] {
        ends.sort_by(|p, q| along(p).total_cmp(&along(q)));
    }
    first.chunks_exact(2).find_map(|p| {
        second.chunks_exact(2).find_map(|q| {
            let from = along(&p[0]).max(along(&q[0]));
            let to = along(&p[1]).min(along(&q[1]));
            (to - from > tolerance).then(|| origin + direction * ((from + to) / 2.0))
        })
    })
}

/// Removes the contacts that have copies of vertices, with all that share a face with those, and counts them.
pub(super) fn remove_walls<const D: usize>(contacts: &mut Vec<Contact<D>>, faces: usize) -> usize {
    let mut interfaces = Partition::new(faces);
    contacts
        .iter()
        .for_each(|contact| interfaces.join(contact.large.index, contact.small.index));
    let mut is_wall = vec![false; faces];
    for contact in contacts.iter().filter(|contact| contact.has_copies) {
        is_wall[interfaces.find(contact.large.index)] = true;
    }
    let before = contacts.len();
    contacts.retain(|contact| !is_wall[interfaces.find(contact.large.index)]);
    before - contacts.len()
}
