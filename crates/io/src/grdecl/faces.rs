//! The faces of all cells: the pieces of the walls, and then the tops and the bottoms.

use std::collections::{HashMap, VecDeque};

use polyflux_mesh::Shape;

use super::cells::{Cells, point};
use super::grid::Grid;
use super::wall::{self, Band, Line};
use super::{Vector, require_memory};
use crate::error::{FileError, Result};
use crate::limits::{self, Limits};
use crate::raw::RawMesh;

/// The sides of a cell are numbered I−, I+, J−, J+, K−, K+. These are the four from each corner to the next.
const WALL_SIDES: [u8; 4] = [2, 1, 3, 0];
pub(super) const TOP: u8 = 4;
pub(super) const BOTTOM: u8 = 5;

/// Two lines that miss each other by this part of their length are on a twisted wall. The builder splits a face
/// that is as far from flat.
const TWISTED: f64 = 1e-9;

/// The memory for a crossing of two lines, and the pieces that it makes. A wall can have as many crossings as the
/// square of its layers, so the number of cells does not bound them.
const BYTES_PER_CROSSING: u64 = 1000;

/// A face, as part of one side of one cell.
pub(super) struct Part {
    cell: u32,
    side: u8,
    /// Whether there is a cell beyond it.
    pub(super) is_shared: bool,
    /// Its place in `outlines`.
    start: usize,
}

pub(super) struct Faces {
    /// Each face as its size, and then its vertices.
    outlines: Vec<u32>,
    /// By cell and side.
    parts: Vec<Part>,
    /// Whether any cell meets a neighbour with only part of its side.
    pub(super) has_throws: bool,
}

/// One side of a wall.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Flank {
    /// The lesser first.
    pillars: [usize; 2],
    column: usize,
    /// The column's corners on those pillars.
    corners: [usize; 2],
    side: u8,
}

impl Flank {
    fn bands(&self, cells: &Cells) -> Vec<Band> {
        wall::bands(cells.columns[self.column].iter().map(|&position| {
            let cell = &cells.all[position as usize];
            (
                position,
                self.corners.map(|n| cell.top[n]),
                self.corners.map(|n| cell.bottom[n]),
            )
        }))
    }
}

/// The sides of all columns that have cells, with those of one wall next to each other.
fn flanks(grid: &Grid, cells: &Cells) -> Vec<Flank> {
    let mut flanks = Vec::new();
    for column in (0..grid.column_count()).filter(|&column| !cells.columns[column].is_empty()) {
        let round = grid.pillars_of(column);
        for (corner, side) in WALL_SIDES.into_iter().enumerate() {
            let mut corners = [corner, (corner + 1) % 4];
            corners.sort_by_key(|&n| round[n]);
            let pillars = corners.map(|n| round[n]);
            if pillars[0] != pillars[1] {
                flanks.push(Flank {
                    pillars,
                    column,
                    corners,
                    side,
                });
            }
        }
    }
    flanks.sort_unstable();
    flanks
}

impl Faces {
    /// Adds the vertices that are not on pillars to `points`.
    pub(super) fn new(
        grid: &Grid,
        cells: &Cells,
        points: &mut Vec<[f64; 3]>,
        limits: Limits,
    ) -> Result<Self> {
        let mut cutter = Cutter {
            faces: Self {
                outlines: Vec::new(),
                parts: Vec::new(),
                has_throws: false,
            },
            points,
            on_line: HashMap::new(),
            crossings: 0,
            limits,
        };
        for flanks in flanks(grid, cells).chunk_by(|a, b| a.pillars == b.pillars) {
            if let [a, b, c, ..] = flanks {
                let [a, b, c] = [a, b, c].map(|flank| grid.name(flank.column));
                return Err(FileError::malformed(format!(
                    "the columns of the cells {a}, {b} and {c} all stand on the same two pillars: check COORD"
                )));
            }
            let down = flanks[0]
                .pillars
                .iter()
                .map(|&pillar| grid.pillars[pillar].slope)
                .sum();
            cutter.wall(flanks, cells, down)?;
        }
        cells
            .columns
            .iter()
            .for_each(|column| cutter.levels(column, cells));
        cutter
            .faces
            .parts
            .sort_by_key(|part| (part.cell, part.side));
        Ok(cutter.faces)
    }

    pub(super) fn vertices(&self, part: &Part) -> &[u32] {
        &self.outlines[part.start + 1..][..self.outlines[part.start] as usize]
    }

    pub(super) fn on_side(&self, cell: usize, side: u8) -> &[Part] {
        let key = (cell as u32, side);
        let rest = &self.parts[self
            .parts
            .partition_point(|part| (part.cell, part.side) < key)..];
        &rest[..rest.partition_point(|part| (part.cell, part.side) == key)]
    }

    /// Adds each cell to `raw`: as a hexahedron if nothing cuts it, or else by its faces.
    pub(super) fn push_cells(&self, cells: &Cells, raw: &mut RawMesh) {
        let mut nodes = Vec::new();
        for parts in self.parts.chunk_by(|a, b| a.cell == b.cell) {
            let cell = &cells.all[parts[0].cell as usize];
            let number = cell.index as i64 + 1;
            let is_whole = parts.len() == 6
                && (0..)
                    .zip(parts)
                    .all(|(side, part)| part.side == side && self.vertices(part).len() == 4)
                && (0..4).all(|n| cell.bottom[n] == cell.top[n] + 1);
            if is_whole {
                let mut levels = [cell.top, cell.bottom];
                if !cell.is_right_handed {
                    levels.reverse();
                }
                raw.push(number, Shape::Hexahedron, levels.as_flattened());
                continue;
            }
            nodes.clear();
            for face in parts.iter().map(|part| self.vertices(part)) {
                nodes.push(face.len() as u32);
                nodes.extend(face);
            }
            raw.push(number, Shape::Polyhedron, &nodes);
        }
    }
}

/// The cell on each side of a face, and which of its sides the face is on.
type Owners = [Option<(u32, u8)>; 2];

struct Cutter<'a> {
    faces: Faces,
    points: &'a mut Vec<[f64; 3]>,
    /// The vertices at which other lines cross a line, in order from its first pillar.
    on_line: HashMap<Line, VecDeque<u32>>,
    crossings: u64,
    limits: Limits,
}

impl Cutter<'_> {
    fn add_point(&mut self, point: Vector) -> u32 {
        self.points.push(point.into());
        self.points.len() as u32 - 1
    }

    fn add_face(&mut self, outline: &[u32], owners: Owners) {
        let start = self.faces.outlines.len();
        self.faces.outlines.push(outline.len() as u32);
        self.faces.outlines.extend(outline);
        let is_shared = owners.iter().all(Option::is_some);
        let part = |(cell, side)| Part {
            cell,
            side,
            is_shared,
            start,
        };
        self.faces
            .parts
            .extend(owners.into_iter().flatten().map(part));
    }

    /// Adds a face as triangles about the mean of some `corners`.
    fn add_fan(&mut self, outline: &[u32], corners: &[u32], owners: Owners) {
        let first = point(self.points, corners[0]);
        let spokes: Vector = corners
            .iter()
            .map(|&corner| point(self.points, corner) - first)
            .sum();
        let middle = self.add_point(first + spokes / corners.len() as f64);
        for (n, &vertex) in outline.iter().enumerate() {
            self.add_face(&[middle, vertex, outline[(n + 1) % outline.len()]], owners);
        }
    }

    /// Counts crossings before they are made. The memory is looked at whenever their number has doubled.
    fn reserve(&mut self, crossings: usize) -> Result<()> {
        let before = self.crossings;
        self.crossings += crossings as u64;
        let most = self
            .limits
            .cells
            .min(self.limits.bytes / BYTES_PER_CROSSING);
        limits::check("crossings of layers at faults", self.crossings, most)?;
        if self.crossings.leading_zeros() < before.leading_zeros() {
            require_memory(self.crossings * BYTES_PER_CROSSING)?;
        }
        Ok(())
    }

    /// Adds the pieces of a wall with one or two sides.
    fn wall(&mut self, flanks: &[Flank], cells: &Cells, down: Vector) -> Result<()> {
        let near = flanks[0].bands(cells);
        let far = flanks
            .get(1)
            .map_or(wall::bands(std::iter::empty()), |flank| flank.bands(cells));
        let mut vertices = HashMap::new();
        let mut is_twisted = false;
        for band in &near {
            self.reserve(band.crossings(&far).count())?;
            for lines in band.crossings(&far) {
                let [a, b] = lines.map(|line| line.map(|vertex| point(self.points, vertex)));
                let [on_a, on_b] = wall::crossing_points(a, b, down);
                is_twisted |= (on_b - on_a).norm() > TWISTED * (a[1] - a[0]).norm();
                let vertex = self.add_point(on_a + (on_b - on_a) / 2.0);
                vertices.insert(lines, vertex);
                // Lines come from the top down. One that starts above the others meets them in that order.
                for [own, other] in [lines, [lines[1], lines[0]]] {
                    let list = self.on_line.entry(own).or_default();
                    if own[0] < other[0] {
                        list.push_back(vertex)
                    } else {
                        list.push_front(vertex)
                    }
                }
            }
        }
        let sides = [flanks[0].side, flanks[flanks.len() - 1].side];
        for a in &near {
            let overlaps = &far[a.overlaps(&far)];
            self.faces.has_throws |= a.cell.is_some() && overlaps.len() > 1;
            for b in overlaps.iter().filter(|b| a.cell.or(b.cell).is_some()) {
                let outline = wall::outline(a, b, |lines| vertices[&lines]);
                let owners = [a.cell.zip(Some(sides[0])), b.cell.zip(Some(sides[1]))];
                // A thin piece of a twisted wall can look to the builder as if it crossed itself.
                if is_twisted && outline.len() > 3 {
                    self.add_fan(&outline, &outline, owners);
                } else {
                    self.add_face(&outline, owners);
                }
            }
        }
        Ok(())
    }

    /// Adds the tops and the bottoms of the cells in a column.
    fn levels(&mut self, column: &[u32], cells: &Cells) {
        let cell = |position: u32| &cells.all[position as usize];
        let touch = |upper: u32, lower: u32| cell(upper).bottom == cell(lower).top;
        for stack in column.chunk_by(|&upper, &lower| touch(upper, lower)) {
            self.level(cell(stack[0]).top, [Some((stack[0], TOP)), None]);
            for (n, &upper) in stack.iter().enumerate() {
                let lower = stack.get(n + 1).map(|&lower| (lower, TOP));
                self.level(cell(upper).bottom, [Some((upper, BOTTOM)), lower]);
            }
        }
    }

    /// Adds a top or a bottom, with the crossings on its edges.
    fn level(&mut self, round: [u32; 4], owners: Owners) {
        let mut corners = Vec::new();
        let mut outline = Vec::new();
        for (from, to) in (0..4)
            .map(|n| (round[n], round[(n + 1) % 4]))
            .filter(|(from, to)| from != to)
        {
            corners.push(from);
            outline.push(from);
            let start = outline.len();
            outline.extend(
                self.on_line
                    .get(&[from.min(to), from.max(to)])
                    .into_iter()
                    .flatten(),
            );
            if from > to {
                outline[start..].reverse();
            }
        }
        if outline.len() == corners.len() {
            self.add_face(&outline, owners);
        } else {
            // The builder would split it about the mean of all its vertices. That would change the cell's volume,
            // and could take the top of a thin cell through its bottom.
            self.add_fan(&outline, &corners, owners);
        }
    }
}
