//! The points, the faces, and the cells that they bound.

use std::ops::Range;
use std::path::Path;

use polyflux_mesh::Shape;

use super::files::Files;
use super::input::Input;
use crate::error::{FileError, Result};
use crate::numbering::Numbering;
use crate::raw::RawMesh;

/// The faces of a tetrahedron.
const FEWEST_FACES: usize = 4;

/// Each face turns anticlockwise as seen from outside its owner. The inner faces come first, and have a neighbour.
pub(super) struct Topology {
    pub(super) points: Vec<[f64; 3]>,
    /// Where each face starts in `corners`, and where the last ends.
    starts: Vec<u32>,
    corners: Vec<u32>,
    pub(super) owner: Vec<u32>,
    pub(super) neighbour: Vec<u32>,
    pub(super) cells: usize,
}

impl Topology {
    pub(super) fn read(files: &mut Files, folder: &Path) -> Result<Self> {
        let points = files.required(&folder.join("points"), points)?;
        let (starts, corners) =
            files.required(&folder.join("faces"), |input| faces(input, points.len()))?;
        let faces = starts.len() - 1;
        let owner = files.required(&folder.join("owner"), |input| {
            cells_beside(input, faces, faces)
        })?;
        let neighbour = files.required(&folder.join("neighbour"), |input| {
            cells_beside(input, 0, faces)
        })?;
        let last_cell = owner.iter().chain(&neighbour).max();
        let cells = last_cell.map_or(0, |&last| last as usize + 1);
        files.limits.check_cells(cells)?;
        Ok(Self {
            points,
            starts,
            corners,
            owner,
            neighbour,
            cells,
        })
    }

    fn span(&self, face: usize) -> Range<usize> {
        self.starts[face] as usize..self.starts[face + 1] as usize
    }

    pub(super) fn face(&self, face: usize) -> &[u32] {
        &self.corners[self.span(face)]
    }

    pub(super) fn face_mut(&mut self, face: usize) -> &mut [u32] {
        let span = self.span(face);
        &mut self.corners[span]
    }

    pub(super) fn boundary(&self) -> Range<usize> {
        self.neighbour.len()..self.owner.len()
    }

    /// Adds each cell by its faces. The mesh builder recognises the standard shapes among them.
    pub(super) fn add_cells(&self, raw: &mut RawMesh) -> Result<()> {
        let owned = self
            .owner
            .iter()
            .zip(0u32..)
            .map(|(&cell, face)| (cell, face, false));
        let others = self
            .neighbour
            .iter()
            .zip(0u32..)
            .map(|(&cell, face)| (cell, face, true));
        let mut sides: Vec<_> = owned.chain(others).collect();
        sides.sort_unstable_by_key(|&(cell, face, _)| u64::from(cell) << 32 | u64::from(face));
        let mut rest = &sides[..];
        let mut nodes = Vec::new();
        for cell in 0..self.cells {
            let count = rest
                .iter()
                .take_while(|side| side.0 as usize == cell)
                .count();
            if count < FEWEST_FACES {
                return Err(FileError::malformed(format!(
                    "cell {cell} has {count} faces in `owner` and `neighbour`, but needs at least {FEWEST_FACES}"
                )));
            }
            nodes.clear();
            for &(_, face, is_reversed) in &rest[..count] {
                let corners = self.face(face as usize);
                nodes.push(corners.len() as u32);
                if is_reversed {
                    nodes.extend(corners.iter().rev());
                } else {
                    nodes.extend(corners);
                }
            }
            raw.push(cell as i64, Shape::Polyhedron, &nodes);
            rest = &rest[count..];
        }
        raw.point_numbers = Numbering::consecutive(0, self.points.len());
        Ok(())
    }
}

fn points(input: &mut Input) -> Result<Vec<[f64; 3]>> {
    let coordinates = input.values(3, 1)?;
    input.end()?;
    match coordinates.iter().position(|x| !x.is_finite()) {
        Some(at) => Err(FileError::malformed(format!(
            "a coordinate of point {} is {}",
            at / 3,
            coordinates[at]
        ))),
        None => Ok(coordinates.as_chunks().0.to_vec()),
    }
}

/// Where each face starts, and the corners of all. A compact list has these two; the other kind, a list for each face.
fn faces(input: &mut Input, points: usize) -> Result<(Vec<u32>, Vec<u32>)> {
    let mut starts = Vec::new();
    let mut corners = Vec::new();
    if input.class.eq_ignore_ascii_case("faceCompactList") {
        input.labels(&mut starts, "offset", usize::MAX, 1)?;
        input.labels(&mut corners, "point", points, 1)?;
    } else {
        starts.push(0);
        input.list(|input| {
            input.labels(&mut corners, "point", points, 1)?;
            starts.push(corners.len() as u32);
            Ok(())
        })?;
    }
    input.end()?;
    let end = starts.last().map(|&end| end as usize);
    if starts.first() != Some(&0) || end != Some(corners.len()) || !starts.is_sorted() {
        return Err(FileError::malformed(format!(
            "the offsets of the faces must rise from 0 to the number of their corners, {}",
            corners.len()
        )));
    }
    match starts.windows(2).position(|span| span[1] - span[0] < 3) {
        Some(face) => Err(FileError::malformed(format!(
            "face {face} has fewer than 3 points"
        ))),
        None => Ok((starts, corners)),
    }
}

/// The cell on one side of each face, for at least the first `fewest` faces.
fn cells_beside(input: &mut Input, fewest: usize, faces: usize) -> Result<Vec<u32>> {
    let mut cells = Vec::new();
    // A mesh has fewer cells than faces.
    input.labels(&mut cells, "cell", faces, faces)?;
    if !(fewest..=faces).contains(&cells.len()) {
        return Err(input.error(format!(
            "the list has {} items, but the mesh has {faces} faces: are the files of one mesh?",
            cells.len()
        )));
    }
    input.end()?;
    Ok(cells)
}
