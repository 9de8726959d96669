//! Points that two cells cover.

use std::ops::ControlFlow;

use rstar::AABB;

use super::skin::{Budget, Facet, Partition, Patch, Skin, in_space};
use crate::geometry::{Point, cyclic_pairs};
use crate::ids::{CellId, VertexId};

/// A cell and a point in it about which the boundary winds twice.
///
/// Along a sheet of the boundary, the winding number changes only where another sheet meets it. So it is enough to
/// look behind one face of each sheet, and behind the `suspects`, which graze others.
pub(super) fn covered_twice<const D: usize>(
    skin: &Skin<D>,
    suspects: &[bool],
    budget: &mut Budget,
) -> Option<(CellId, Point<D>)> {
    let mut sheets = sheets(&skin.patches);
    let firsts = skin
        .patches
        .iter()
        .filter(|patch| sheets.find(patch.index) == patch.index);
    for patch in firsts.chain(skin.patches.iter().filter(|patch| suspects[patch.index])) {
        let point = patch.middle - patch.normal * (0.1 * patch.reach + patch.tolerance);
        let mut winding =
            |is_exact| winding_number(skin, point, patch.normal.iamax(), is_exact, budget);
        if winding(false)? > 1 && winding(true)? > 1 {
            return Some((patch.cell, point));
        }
    }
    None
}

/// Joins two faces wherever they alone meet at a ridge: a vertex in 2D, an edge in 3D.
fn sheets<const D: usize>(patches: &[Patch<D>]) -> Partition {
    let ridge = |(a, b): (VertexId, VertexId)| if D == 2 { (a, a) } else { (a.min(b), a.max(b)) };
    let mut ridges = Vec::new();
    for patch in patches {
        let key = |(a, b): (VertexId, VertexId)| (u64::from(a.0) << 32) | u64::from(b.0);
        ridges.extend(cyclic_pairs(patch.vertices).map(|ends| (key(ridge(ends)), patch.index)));
    }
    ridges.sort_unstable_by_key(|ridge| ridge.0);
    let mut sheets = Partition::new(patches.len());
    for faces in ridges.chunk_by(|a, b| a.0 == b.0) {
        if let &[(_, a), (_, b)] = faces {
            sheets.join(a, b);
        }
    }
    sheets
}

/// The exits less the entries of a ray along an axis, or `None` once the budget is spent.
fn winding_number<const D: usize>(
    skin: &Skin<D>,
    point: Point<D>,
    axis: usize,
    is_exact: bool,
    budget: &mut Budget,
) -> Option<i32> {
    let mut far = in_space(point);
    far[axis] = f64::MAX;
    let mut winding = 0;
    let outcome = skin.meeting(&AABB::from_corners(in_space(point), far), |patch| {
        budget.spend(patch.vertices.len())?;
        let facets = if is_exact {
            patch.exact_facets()
        } else {
            patch.facets()
        };
        winding += facets
            .iter()
            .map(|facet| passes(facet, point, axis))
            .sum::<i32>();
        ControlFlow::Continue(())
    });
    outcome.is_continue().then_some(winding)
}

/// 1 if the ray leaves through a facet, −1 if it enters, and 0 if it misses.
/// A ray through an edge or a vertex counts for exactly one of the facets that meet there.
fn passes<const D: usize>(facet: &Facet<D>, point: Point<D>, axis: usize) -> i32 {
    let u = (axis + 1) % D;
    let v = (axis + 2) % D;
    let rise = |a: Point<D>, b: Point<D>| i32::from(b[u] > point[u]) - i32::from(a[u] > point[u]);
    let turns = if D == 2 {
        rise(facet.points[0], facet.points[1]) * if axis == 0 { 1 } else { -1 }
    } else {
        let flat = |p: Point<D>| robust::Coord { x: p[u], y: p[v] };
        let side = |(a, b)| match rise(a, b) {
            0 => 0,
            rise => {
                -rise
                    * i32::from(
                        f64::from(rise) * robust::orient2d(flat(a), flat(b), flat(point)) < 0.0,
                    )
            }
        };
        cyclic_pairs(&facet.points).map(side).sum()
    };
    let corners_ahead = facet
        .points
        .iter()
        .filter(|corner| corner[axis] > point[axis])
        .count();
    let is_ahead = corners_ahead == facet.points.len()
        || corners_ahead > 0 && f64::from(turns) * facet.height(point) < 0.0;
    if is_ahead { turns } else { 0 }
}
