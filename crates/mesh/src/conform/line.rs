//! Intervals that touch or overlap.

use super::skin::Patch;
use crate::error::MeshError;
use crate::tables::Tables;

/// Checks the pieces of a 1D mesh, and counts the places where two are left touching.
pub(super) fn inspect<const D: usize>(tables: &Tables<D>, walls: bool) -> Result<usize, MeshError> {
    let mut ends = Patch::all(tables);
    ends.sort_by(|a, b| a.middle[0].total_cmp(&b.middle[0]));
    let is_start = |end: &&Patch<D>| tables.cell_faces.row(end.cell.index())[0] == end.id;
    let (starts, stops): (Vec<_>, Vec<_>) = ends.iter().partition(is_start);
    let mut touching = 0;
    for (stop, start) in stops.iter().zip(starts.iter().skip(1)) {
        let gap = start.middle[0] - stop.middle[0];
        let tolerance = start.tolerance.min(stop.tolerance);
        let place = start.middle.into();
        if gap < -tolerance {
            return Err(MeshError::Overlap {
                cell: start.cell,
                place,
            });
        }
        if gap <= tolerance && !walls {
            return Err(MeshError::CoincidentFaces {
                cells: [stop.cell, start.cell],
                place,
            });
        }
        touching += usize::from(gap <= tolerance);
    }
    Ok(touching)
}
