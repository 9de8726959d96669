//! Eclipse's corner-point grids (Ponting 1989): GRDECL files, and the GRID section of a deck.
//!
//! Straight *pillars* stand on a logical grid. The cells between four pillars form a *column*, and each cell has its own
//! depths on those pillars. So across the *wall* between two pillars, the cells of two columns need not line up: that
//! is a fault. Walls are cut into the pieces that two cells share, and the builder gets cells whose faces match.

mod cells;
mod faces;
mod fields;
mod grid;
mod groups;
mod wall;

use std::path::{Path, PathBuf};

use self::cells::Cells;
use self::faces::Faces;
use self::grid::Grid;
use crate::error::Result;
use crate::limits::{self, Limits, require_memory};
use crate::raw::RawMesh;
use crate::table::eclipse;
pub(crate) use crate::table::eclipse::grid::recognises;
use crate::text::decode_text;

type Vector = polyflux_mesh::Vector<3>;

/// The memory for a cell while it is read: its depths, vertices and faces.
const BYTES_PER_CELL: u64 = 500;

/// Reads a grid. `file` is its path, and a list for the files that it includes. Without that, INCLUDE is refused.
pub(crate) fn parse(
    bytes: &[u8],
    limits: Limits,
    file: Option<(&Path, &mut Vec<PathBuf>)>,
) -> Result<RawMesh> {
    let (path, paths) = file.unzip();
    let deck = eclipse::grid::parse(&decode_text(bytes), path, limits)?;
    if let Some(paths) = paths {
        paths.extend(deck.included.iter().cloned());
    }
    let count = deck.size.iter().product::<usize>() as u64;
    let array_bytes = (8 * count).saturating_mul(deck.arrays.len() as u64);
    limits::check("bytes of arrays", array_bytes, limits.bytes)?;
    require_memory(array_bytes.saturating_add(BYTES_PER_CELL * count))?;

    let mut raw = RawMesh::default();
    let grid = Grid::new(&deck)?;
    let cells = Cells::new(&grid, &mut raw)?;
    let faces = Faces::new(&grid, &cells, &mut raw.points, limits)?;
    faces.push_cells(&cells, &mut raw);
    groups::add(&deck, &grid, &cells, &faces, &mut raw, limits)?;
    fields::add(&deck, &grid, &cells, &mut raw);

    if grid.is_block_centred && faces.has_throws {
        raw.dropped.push(
            "TOPS and DZ put neighbouring cells at different depths. They are joined only where they touch, \
             while Eclipse joins each to its neighbours in the same layer: give COORD and ZCORN for a dipping layer"
                .into(),
        );
    }
    if let Some(unit) = deck.keywords.unit.filter(|&unit| unit != 1.0) {
        raw.dropped.push(format!(
            "the grid's unit of length is {unit} m, and is not converted: for metres, scale the mesh by {unit}"
        ));
    }
    Ok(raw)
}
