//! Groups of faces: the sides of the logical box, and the named faults.

use std::collections::{BTreeMap, BTreeSet};

use super::cells::Cells;
use super::faces::{BOTTOM, Faces, TOP};
use super::grid::Grid;
use crate::error::Result;
use crate::limits::Limits;
use crate::raw::RawMesh;
use crate::table::eclipse::grid::{Fault, GridDeck};

const SIDES: [&str; 6] = ["imin", "imax", "jmin", "jmax", "kmin", "kmax"];

pub(super) fn add(
    deck: &GridDeck,
    grid: &Grid,
    cells: &Cells,
    faces: &Faces,
    raw: &mut RawMesh,
    limits: Limits,
) -> Result<()> {
    for (side, name) in (0..).zip(SIDES) {
        let on_side = cells_on_side(grid, cells, side).into_iter();
        let parts = on_side.flat_map(|cell| faces.on_side(cell, side));
        let outer = parts.filter(|part| !part.is_shared);
        let outlines = Vec::from_iter(outer.map(|part| faces.vertices(part).to_vec()));
        if outlines.is_empty() {
            raw.notes.push(format!(
                "the group `{name}` is left out: no active cell has a boundary there"
            ));
        } else {
            raw.face_groups.push((name.to_owned(), outlines));
        }
    }

    let mut faults: BTreeMap<&str, BTreeSet<&[u32]>> = BTreeMap::new();
    let mut visited = 0;
    for fault in &deck.keywords.faults {
        let outlines = faults.entry(&fault.name).or_default();
        for index in indices(fault, grid) {
            let cell = cells.all.binary_search_by_key(&index, |cell| cell.index);
            let parts = cell.map_or(&[][..], |cell| faces.on_side(cell, fault.side));
            visited += 1 + parts.len() as u64;
            limits.check_members(visited)?;
            outlines.extend(
                parts
                    .iter()
                    .filter(|part| part.is_shared)
                    .map(|part| faces.vertices(part)),
            );
        }
    }
    for (&given, outlines) in &faults {
        let mut name = given.to_owned();
        while SIDES.contains(&name.as_str()) || name != given && faults.contains_key(name.as_str())
        {
            name.insert_str(0, "fault_");
        }
        if outlines.is_empty() {
            raw.notes.push(format!(
                "the fault `{name}` is no group: no cells touch across it"
            ));
        } else {
            raw.face_groups.push((
                name,
                outlines.iter().map(|outline| outline.to_vec()).collect(),
            ));
        }
    }
    Ok(())
}

/// The places in the file's arrays of the cells in a fault's box.
fn indices(fault: &Fault, grid: &Grid) -> impl Iterator<Item = usize> {
    let [i1, i2, j1, j2, k1, k2] = fault.bounds;
    let [nx, ny, _] = grid.size;
    let rows = (k1 - 1..k2).flat_map(move |k| (j1 - 1..j2).map(move |j| (k * ny + j) * nx));
    rows.flat_map(move |row| row + i1 - 1..row + i2)
}

/// The cells on a side of the logical box. Where the outer layers are pinched out, the next takes their place.
fn cells_on_side(grid: &Grid, cells: &Cells, side: u8) -> Vec<usize> {
    let axis = usize::from(side / 2);
    if side < TOP {
        let outermost = usize::from(side % 2) * (grid.size[axis] - 1);
        let is_outermost = |&cell: &usize| grid.ijk(cells.all[cell].index)[axis] == outermost;
        return (0..cells.all.len()).filter(is_outermost).collect();
    }
    let is_absent = |index: usize| {
        let [top, bottom] = grid.depths_of(index);
        grid.is_active[index] || (0..4).all(|n| (bottom[n] - top[n]).abs() <= cells.tolerance)
    };
    let outermost = |(column, stack): (usize, &Vec<u32>)| {
        let cell = *if side == BOTTOM {
            stack.last()
        } else {
            stack.first()
        }? as usize;
        let k = grid.ijk(cells.all[cell].index)[axis];
        let mut beyond = if side == BOTTOM {
            k + 1..grid.size[axis]
        } else {
            0..k
        };
        beyond
            .all(|k| is_absent(k * grid.column_count() + column))
            .then_some(cell)
    };
    cells
        .columns
        .iter()
        .enumerate()
        .filter_map(outermost)
        .collect()
}
