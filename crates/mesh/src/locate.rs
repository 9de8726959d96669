//! Which cell holds a point.

use std::f64::consts::PI;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use crate::geometry::{Point, Vector, cross, cyclic_pairs, det};
use crate::ids::CellId;
use crate::tables::Tables;
use crate::views::{Cell, Face};

/// About this many scans of the cells cost as much as building the tree.
const SCANS: usize = 16;

/// Scans the cells for the first few points, then builds a search tree.
#[derive(Default)]
pub(crate) struct Locator {
    queries: AtomicUsize,
    tree: OnceLock<RTree<GeomWithData<Rectangle<[f64; 3]>, CellId>>>,
}

impl Locator {
    pub(crate) fn locate<'m, const D: usize>(
        &self,
        tables: &'m Tables<D>,
        point: Point<D>,
    ) -> Option<Cell<'m, D>> {
        if point.iter().any(|x| !x.is_finite()) {
            return None;
        }
        let cells = (0..tables.shapes.len()).map(|index| Cell {
            tables,
            id: CellId::new(index),
        });
        if self.queries.fetch_add(1, Ordering::Relaxed) < SCANS {
            return cells.into_iter().find(|&cell| contains(cell, point));
        }
        let tree = self.tree.get_or_init(|| {
            let entry = |cell: Cell<'_, D>| {
                let (lower, upper, _) = reach(cell);
                GeomWithData::new(
                    Rectangle::from_corners(in_space(lower), in_space(upper)),
                    cell.id,
                )
            };
            RTree::bulk_load(cells.map(entry).collect())
        });
        let near = tree
            .locate_all_at_point(&in_space(point))
            .map(|entry| Cell {
                tables,
                id: entry.data,
            });
        near.filter(|&cell| contains(cell, point))
            .min_by_key(|cell| cell.id)
    }
}

fn in_space<const D: usize>(point: Point<D>) -> [f64; 3] {
    std::array::from_fn(|i| if i < D { point[i] } else { 0.0 })
}

/// A cell's bounding box, widened by the tolerance that comes last.
fn reach<const D: usize>(cell: Cell<'_, D>) -> (Point<D>, Point<D>, f64) {
    let bounds = cell.bounding_box();
    let tolerance = 1e-10 * bounds.diameter() + bounds.resolution();
    (
        bounds.lower() - Vector::repeat(tolerance),
        bounds.upper() + Vector::repeat(tolerance),
        tolerance,
    )
}

pub(crate) fn contains<const D: usize>(cell: Cell<'_, D>, point: Point<D>) -> bool {
    let (lower, upper, tolerance) = reach(cell);
    if (0..D).any(|i| point[i] < lower[i] || point[i] > upper[i]) {
        return false;
    }
    if !matches!(D, 2 | 3)
        || cell
            .half_faces()
            .all(|side| side.distance(point) >= -tolerance)
    {
        return true;
    }
    // A cell that is not convex. Its winding number is a fraction on its boundary, where the faces
    // in a plane through the point count for nothing, and zero outside.
    let seen = cell
        .half_faces()
        .filter(|side| side.distance(point).abs() > tolerance);
    seen.map(|side| side.sign() * angle(side.face(), point))
        .sum::<f64>()
        > 1e-6 * PI
}

/// The signed angle, or solid angle (Van Oosterom and Strackee 1983), of a face from a point.
fn angle<const D: usize>(face: Face<'_, D>, point: Point<D>) -> f64 {
    let rays: Vec<Vector<D>> = face.points().map(|p| (p - point).normalize()).collect();
    if D == 2 {
        return det(rays[0], rays[1]).atan2(rays[0].dot(&rays[1]));
    }
    let a = (face.centroid() - point).normalize();
    let triangle = |(b, c): (Vector<D>, Vector<D>)| {
        2.0 * a
            .dot(&cross(b, c))
            .atan2(1.0 + a.dot(&b) + b.dot(&c) + c.dot(&a))
    };
    cyclic_pairs(&rays).map(triangle).sum()
}
