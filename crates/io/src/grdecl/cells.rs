//! The cells that are kept, and their corners as vertices on the pillars.

use super::Vector;
use super::grid::Grid;
use crate::error::{FileError, Result};
use crate::raw::RawMesh;

/// Depths on a pillar within this part of the median thickness are one. It is ten times the distance at which the
/// builder takes faces to touch, so a gap that is left is not taken for a contact.
const SAME_DEPTH: f64 = 1e-3;
/// So are depths within this part of their size, since most programs keep them in single precision,
const ROUNDING: f64 = 2.0 * f32::EPSILON as f64;
/// but never beyond this part of the median thickness.
const MOST_ROUNDING: f64 = 0.05;
/// A run of depths, each close to the next, is cut at this many tolerances.
const LONGEST_RUN: f64 = 4.0;
/// A cell whose diagonals make an angle below this, seen from above, has no width.
const NO_WIDTH: f64 = 1e-9;

pub(super) struct Cell {
    /// Its place in the file's arrays.
    pub(super) index: usize,
    /// The vertices round its side K−, and round its side K+. On one pillar, their numbers rise with K.
    pub(super) top: [u32; 4],
    pub(super) bottom: [u32; 4],
    /// Whether I, J and K are right-handed in it.
    pub(super) is_right_handed: bool,
}

pub(super) struct Cells {
    /// In the order of the file.
    pub(super) all: Vec<Cell>,
    /// The positions in `all` of each column's cells, by rising K.
    pub(super) columns: Vec<Vec<u32>>,
    /// The distance below which two depths are one.
    pub(super) tolerance: f64,
}

/// An active cell, with z signed so that it rises with K.
struct Slab {
    index: usize,
    depths: [[f64; 4]; 2],
}

impl Slab {
    fn thickness(&self) -> f64 {
        let [top, bottom] = self.depths;
        (0..4)
            .map(|corner| bottom[corner] - top[corner])
            .fold(0.0, f64::max)
    }

    /// The area seen from above, times four. It is negative if I and J turn clockwise, and 0 if there is no width.
    fn plan_area(&self, grid: &Grid, sign: f64) -> f64 {
        let pillars = grid.pillars_of(self.index);
        let area = |depths: &[f64; 4]| {
            let [a, b, c, d] =
                [0, 1, 2, 3].map(|n| grid.pillars[pillars[n]].at(sign * depths[n]).xy());
            let area = (c - a).perp(&(d - b));
            if area.abs() <= NO_WIDTH * (c - a).norm() * (d - b).norm() {
                0.0
            } else {
                area
            }
        };
        self.depths.iter().map(area).sum()
    }
}

impl Cells {
    /// Adds the vertices on the pillars to `raw`, with what there is to say of the cells that are changed or left out.
    pub(super) fn new(grid: &Grid, raw: &mut RawMesh) -> Result<Self> {
        let (mut slabs, sign) = active_slabs(grid);
        let active = slabs.len();
        slabs.retain(|slab| slab.plan_area(grid, sign) != 0.0);
        let tolerance = tolerance(&slabs);
        let moved = remove_overlaps(grid, &mut slabs, tolerance);
        let thin = join_close_depths(grid, &mut slabs, tolerance);
        slabs.retain(|slab| slab.thickness() > 0.0);
        if slabs.is_empty() {
            return Err(FileError::malformed(
                "the grid has no active cell with a volume",
            ));
        }
        let all = with_vertices(grid, &slabs, sign, &mut raw.points);
        let mut columns = vec![Vec::new(); grid.column_count()];
        for (position, cell) in (0..).zip(&all) {
            columns[cell.index % grid.column_count()].push(position);
        }
        let cells = Self {
            all,
            columns,
            tolerance,
        };

        let (gaps, pinch_outs) = cells.breaks(grid);
        let notes = [
            ("inactive cells left out", grid.is_active.len() - active),
            ("cells of no volume left out", active - slabs.len()),
            (
                "pairs of cells joined across a pinch-out, as Eclipse does only with PINCH",
                pinch_outs,
            ),
        ];
        for (what, count) in notes.into_iter().filter(|note| note.1 > 0) {
            raw.notes.push(format!("{what}: {count}"));
        }
        let thinner = format!(
            "cells thinner than {tolerance:.1e} are left out, and no longer resist the flow"
        );
        let warnings = [
            (
                "cells that are inside out at a corner, or overlap the layer before, are cut back",
                moved,
            ),
            (thinner.as_str(), thin),
            (
                "cells with a gap to the layer before are not joined to it, though Eclipse joins them",
                gaps,
            ),
        ];
        for (what, cells) in warnings {
            let example = cells.first().map(|&first| grid.name(first));
            raw.dropped
                .extend(example.map(|first| format!("{what}: {}, such as {first}", cells.len())));
        }
        Ok(cells)
    }

    /// The cells that do not touch their neighbour in the layer before; and how many touch one in an earlier layer.
    fn breaks(&self, grid: &Grid) -> (Vec<usize>, usize) {
        let mut gaps = Vec::new();
        let mut pinch_outs = 0;
        for pair in self.columns.iter().flat_map(|column| column.windows(2)) {
            let [upper, lower] = [0, 1].map(|n| &self.all[pair[n] as usize]);
            let are_neighbours = lower.index - upper.index == grid.column_count();
            match (are_neighbours, upper.bottom == lower.top) {
                (true, false) => gaps.push(lower.index),
                (false, true) => pinch_outs += 1,
                _ => {}
            }
        }
        (gaps, pinch_outs)
    }
}

/// The active cells; and 1 if z rises with K, or −1 if it falls.
fn active_slabs(grid: &Grid) -> (Vec<Slab>, f64) {
    let slab = |index| {
        let pillars = grid.pillars_of(index);
        // Where two pillars coincide, the column is a triangle, and its two corners there are one.
        let joined = |depths: [f64; 4]| {
            [0, 1, 2, 3].map(|n| {
                let twin = (0..4).find(|&m| m != n && pillars[m] == pillars[n]);
                twin.map_or(depths[n], |m| (depths[m] + depths[n]) / 2.0)
            })
        };
        Slab {
            index,
            depths: grid.depths_of(index).map(joined),
        }
    };
    let active = (0..grid.is_active.len()).filter(|&index| grid.is_active[index]);
    let mut slabs = Vec::from_iter(active.map(slab));
    let rise = |slab: &Slab| {
        (0..4)
            .map(|n| slab.depths[1][n] - slab.depths[0][n])
            .sum::<f64>()
    };
    let sign = if slabs.iter().map(rise).sum::<f64>() < 0.0 {
        -1.0
    } else {
        1.0
    };
    for z in slabs
        .iter_mut()
        .flat_map(|slab| slab.depths.as_flattened_mut())
    {
        *z = sign * *z + 0.0;
    }
    (slabs, sign)
}

fn tolerance(slabs: &[Slab]) -> f64 {
    let mut thicknesses = Vec::from_iter(slabs.iter().map(Slab::thickness));
    let depths = slabs.iter().flat_map(|slab| slab.depths.as_flattened());
    let rounding = ROUNDING * depths.fold(0.0, |most, z| z.abs().max(most));
    // Cells that are pinched out, to within rounding, may be the majority.
    let thickest = thicknesses.iter().copied().fold(0.0, f64::max);
    thicknesses.retain(|&thickness| thickness > rounding.min(SAME_DEPTH * thickest));
    thicknesses.sort_unstable_by(f64::total_cmp);
    let median = thicknesses.get(thicknesses.len() / 2).unwrap_or(&0.0);
    (SAME_DEPTH * median).max(rounding.min(MOST_ROUNDING * median))
}

/// Moves each corner down to the one before it in its column, if it lies above that.
/// Gives the cells that changed by more than the tolerance.
fn remove_overlaps(grid: &Grid, slabs: &mut [Slab], tolerance: f64) -> Vec<usize> {
    let mut floors = vec![[f64::NEG_INFINITY; 4]; grid.column_count()];
    let mut moved = Vec::new();
    for slab in slabs {
        let floor = &mut floors[slab.index % grid.column_count()];
        let mut is_moved = false;
        for level in &mut slab.depths {
            for (z, floor) in level.iter_mut().zip(floor.iter_mut()) {
                is_moved |= *floor - *z > tolerance;
                *floor = z.max(*floor);
                *z = *floor;
            }
        }
        moved.extend(is_moved.then_some(slab.index));
    }
    moved
}

/// The distinct depths of the corners on each pillar, in order.
fn depths_by_pillar(grid: &Grid, slabs: &[Slab]) -> Vec<Vec<f64>> {
    let mut lists = vec![Vec::new(); grid.pillars.len()];
    for slab in slabs {
        for (corner, pillar) in grid.pillars_of(slab.index).into_iter().enumerate() {
            lists[pillar].extend(slab.depths.map(|level| level[corner]));
        }
    }
    for list in &mut lists {
        list.sort_unstable_by(f64::total_cmp);
        list.dedup();
    }
    lists
}

/// Moves each run of close depths on a pillar to the first of them. Gives the cells that so lose their volume.
fn join_close_depths(grid: &Grid, slabs: &mut [Slab], tolerance: f64) -> Vec<usize> {
    let mut firsts = depths_by_pillar(grid, slabs);
    for list in &mut firsts {
        let mut first = f64::NEG_INFINITY;
        let mut previous = f64::NEG_INFINITY;
        list.retain(|&z| {
            let starts_run = z - previous > tolerance || z - first > LONGEST_RUN * tolerance;
            previous = z;
            if starts_run {
                first = z;
            }
            starts_run
        });
    }
    let mut thin = Vec::new();
    for slab in slabs {
        let had_volume = slab.thickness() > 0.0;
        let pillars = grid.pillars_of(slab.index);
        for level in &mut slab.depths {
            for (z, pillar) in level.iter_mut().zip(pillars) {
                let list = &firsts[pillar];
                *z = list[..list.partition_point(|first| first <= z)]
                    .last()
                    .copied()
                    .unwrap_or(*z);
            }
        }
        thin.extend((had_volume && slab.thickness() == 0.0).then_some(slab.index));
    }
    thin
}

/// Numbers the vertices pillar by pillar, so that those between two corners on a pillar are a range.
fn with_vertices(grid: &Grid, slabs: &[Slab], sign: f64, points: &mut Vec<[f64; 3]>) -> Vec<Cell> {
    let depths = depths_by_pillar(grid, slabs);
    let mut starts = Vec::new();
    for (pillar, list) in grid.pillars.iter().zip(&depths) {
        starts.push(points.len());
        points.extend(list.iter().map(|z| <[f64; 3]>::from(pillar.at(sign * z))));
    }
    let cell = |slab: &Slab| {
        let pillars = grid.pillars_of(slab.index);
        let vertex = |pillar: usize, z: f64| {
            starts[pillar] + depths[pillar].partition_point(|&other| other < z)
        };
        let [top, bottom] = slab
            .depths
            .map(|level| [0, 1, 2, 3].map(|n| vertex(pillars[n], level[n]) as u32));
        Cell {
            index: slab.index,
            top,
            bottom,
            is_right_handed: sign * slab.plan_area(grid, sign) > 0.0,
        }
    };
    slabs.iter().map(cell).collect()
}

/// The place of a vertex.
pub(super) fn point(points: &[[f64; 3]], vertex: u32) -> Vector {
    points[vertex as usize].into()
}
