//! Plane polygons: their true corners, and their constrained Delaunay triangles.

use std::ops::Range;

use polyflux_mesh::{Cell, Point, VertexId};
use spade::handles::{FixedFaceHandle, FixedVertexHandle, InnerTag};
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use crate::error::MeshgenError;

pub(crate) type Cdt = ConstrainedDelaunayTriangulation<Point2<f64>>;

/// A turn of less than this, in radians, is no corner. It leaves room for coordinates rounded in a file.
const STRAIGHT: f64 = 1e-6;

/// The positions, among a cell's vertices, of those that are not hanging nodes.
pub(crate) fn find_corners(cell: Cell<'_, 2>, corners: &mut Vec<usize>) {
    let count = cell.vertex_ids().len();
    corners.clear();
    if count > 3 {
        let blur = cell.bounding_box().resolution();
        let sides = cell
            .points()
            .zip(cell.points().cycle().skip(1))
            .map(|(a, b)| b - a);
        let mut before = sides.clone().last().unwrap_or_default();
        for (k, after) in sides.enumerate() {
            let a = before.norm();
            let b = after.norm();
            if before.perp(&after).abs() > STRAIGHT * a * b + blur * (a + b)
                || before.dot(&after) < 0.0
            {
                corners.push(k);
            }
            before = after;
        }
    }
    if corners.len() < 3 {
        corners.clear();
        corners.extend(0..count);
    }
}

/// The edges of each side between `corners`, with the cell's `count` edges numbered from its first corner.
pub(crate) fn straight_sides(
    corners: &[usize],
    count: usize,
) -> impl Iterator<Item = Range<usize>> {
    let starts = corners.iter().map(|corner| corner - corners[0]);
    starts
        .clone()
        .zip(starts.skip(1).chain([count]))
        .map(|(start, end)| start..end)
}

/// Whether an anticlockwise polygon turns left at every corner.
pub(crate) fn is_convex(corners: &[Point<2>]) -> bool {
    let at = |k: usize| corners[k % corners.len()];
    (0..corners.len()).all(|k| (at(k + 1) - at(k)).perp(&(at(k + 2) - at(k + 1))) > 0.0)
}

/// The constrained Delaunay triangles of a cell, convex or not, on its own vertices. They turn anticlockwise.
pub fn triangulate_cell(cell: Cell<'_, 2>) -> Result<Vec<[VertexId; 3]>, MeshgenError> {
    let triangles = triangles(&cell.points().collect::<Vec<_>>())
        .ok_or_else(|| MeshgenError::cell(cell, "it touches itself"))?;
    Ok(triangles
        .into_iter()
        .map(|triangle| triangle.map(|k| cell.vertex_ids()[k]))
        .collect())
}

/// The constrained Delaunay triangles of an anticlockwise polygon, unless it touches itself.
pub(crate) fn triangles(corners: &[Point<2>]) -> Option<Vec<[usize; 3]>> {
    let scale = corners
        .iter()
        .map(|p| (p - corners[0]).amax())
        .fold(0.0, f64::max);
    let mut cdt = Cdt::new();
    let ring: Vec<Point<2>> = corners
        .iter()
        .map(|p| ((p - corners[0]) / scale).into())
        .collect();
    add_ring(&mut cdt, &ring).ok()?;
    let corners_of = |face| cdt.face(face).vertices().map(|vertex| vertex.index());
    Some(enclosed_faces(&cdt).into_iter().map(corners_of).collect())
}

pub(crate) fn to_spade(point: Point<2>) -> Point2<f64> {
    spade::mitigate_underflow(Point2::new(point.x, point.y))
}

/// Adds a closed chain of constraints, or gives the position in it of a point at which it
/// touches or crosses itself or an earlier one.
pub(crate) fn add_ring(cdt: &mut Cdt, ring: &[Point<2>]) -> Result<(), usize> {
    let first = cdt.num_vertices();
    let constraints = cdt.num_constraints();
    for (k, &point) in ring.iter().enumerate() {
        let is_new = cdt
            .insert(to_spade(point))
            .is_ok_and(|vertex| vertex.index() == first + k);
        if !is_new || cdt.num_constraints() != constraints {
            return Err(k);
        }
    }
    let vertex = |k: usize| FixedVertexHandle::from_index(first + k % ring.len());
    for k in 0..ring.len() {
        cdt.try_add_constraint(vertex(k), vertex(k + 1));
        if !cdt.exists_constraint(vertex(k), vertex(k + 1)) {
            return Err(k);
        }
    }
    Ok(())
}

/// The faces that an odd number of constraints part from the outside.
pub(crate) fn enclosed_faces(cdt: &Cdt) -> Vec<FixedFaceHandle<InnerTag>> {
    let mut is_inside = vec![None; cdt.num_all_faces()];
    let mut front: Vec<_> = cdt.convex_hull().map(|edge| (edge.rev(), false)).collect();
    while let Some((edge, was_inside)) = front.pop() {
        let face = edge.face();
        if !face.is_outer() && is_inside[face.index()].is_none() {
            let inside = was_inside != edge.is_constraint_edge();
            is_inside[face.index()] = Some(inside);
            front.extend([(edge.next().rev(), inside), (edge.prev().rev(), inside)]);
        }
    }
    cdt.fixed_inner_faces()
        .filter(|face| is_inside[face.index()] == Some(true))
        .collect()
}
