//! Cells that VTK flags as hidden, or as copies of the cells of another piece.

use std::collections::HashMap;

use crate::raw::RawMesh;

/// The array of flags, on cells and on points.
pub(super) const FLAGS: &str = "vtkGhostType";
/// Before VTK 6.3, an array that is positive on copies.
const LEVELS: &str = "vtkGhostLevels";

const DUPLICATE_CELL: u8 = 1;
/// A cell that finer ones cover.
const REFINED_CELL: u8 = 8;
const HIDDEN_CELL: u8 = 32;
/// A point that hides every cell that uses it.
const HIDDEN_POINT: u8 = 2;

/// Hides the flagged cells.
pub(super) fn remove(raw: &mut RawMesh, point_flags: &[u8]) {
    let is_flags = |name: &str| name == FLAGS || name == LEVELS;
    if point_flags.is_empty() && !raw.fields.iter().any(|part| is_flags(part.field.name())) {
        return;
    }
    let flags = raw.values_of(FLAGS);
    let levels = raw.values_of(LEVELS);
    raw.fields.retain(|part| !is_flags(part.field.name()));
    let is_hidden_point = |point: u32| {
        point_flags
            .get(point as usize)
            .is_some_and(|flags| flags & HIDDEN_POINT != 0)
    };
    let mut copies = Vec::new();
    let mut hidden = 0;
    for element in 0..raw.len() {
        let flags = flags[element] as u8;
        if flags & (HIDDEN_CELL | REFINED_CELL) != 0 || raw.corners(element).any(is_hidden_point) {
            hidden += 1;
        } else if flags & DUPLICATE_CELL != 0 || levels[element] > 0.0 {
            copies.push(element);
        } else {
            continue;
        }
        raw.hide(element..element + 1);
    }
    if hidden > 0 {
        raw.notes.push(format!("hidden cells left out: {hidden}"));
    }
    if !copies.is_empty() {
        raw.notes
            .push(format!("ghost cells left out: {}", copies.len()));
        raw.ghosts = copies.iter().map(|&element| middle(raw, element)).collect();
    }
}

/// A point as a key, with −0 as 0.
fn place(point: [f64; 3]) -> [u64; 3] {
    point.map(|x| (x + 0.0).to_bits())
}

/// The mean of an element's corners.
fn middle(raw: &RawMesh, element: usize) -> [f64; 3] {
    let corners = raw.corners(element).map(|node| raw.points[node as usize]);
    let count = corners.clone().count() as f64;
    [0, 1, 2].map(|axis| corners.clone().map(|corner| corner[axis]).sum::<f64>() / count)
}

/// Makes one point of those that different pieces have at one place. `pieces` has the first point of each.
/// Where a piece has two there, as on a crack, the file does not say which are joined, and none is.
pub(super) fn join_pieces(raw: &mut RawMesh, pieces: &[usize]) {
    let piece_of = |point: u32| pieces.partition_point(|&first| first <= point as usize);
    let mut at_place: HashMap<_, Vec<u32>> = HashMap::new();
    for (point, &coordinates) in (0..).zip(&raw.points) {
        at_place.entry(place(coordinates)).or_default().push(point);
    }
    let mut new: Vec<u32> = (0..raw.points.len() as u32).collect();
    for points in at_place.values() {
        if points.is_sorted_by(|&a, &b| piece_of(a) < piece_of(b)) {
            points
                .iter()
                .for_each(|&point| new[point as usize] = points[0]);
        }
    }
    raw.renumber_nodes(&new);
}
