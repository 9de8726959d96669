//! The pillars and the depths of a grid, as the file gives them.

use std::collections::HashMap;

use super::Vector;
use crate::error::{FileError, Result};
use crate::table::eclipse::grid::{GridDeck, GridKeywords};

/// The steps along I and J to the four pillars of a column, in order round it.
const ROUND: [[usize; 2]; 4] = [[0, 0], [1, 0], [1, 1], [0, 1]];

/// A straight line that is not level.
pub(super) struct Pillar {
    start: Vector,
    /// The change of position for a unit of z.
    pub(super) slope: Vector,
}

impl Pillar {
    /// The line through two points. If they are at one depth, it is vertical through the first.
    fn new(start: Vector, end: Vector) -> Self {
        let slope = match end.z - start.z {
            0.0 => Vector::z(),
            height => (end - start) / height,
        };
        Self { start, slope }
    }

    pub(super) fn at(&self, z: f64) -> Vector {
        let point = self.start + self.slope * (z - self.start.z);
        Vector::new(point.x, point.y, z)
    }

    /// The same for two pillars that coincide. Adding 0 turns −0 into 0.
    fn key(&self) -> [u64; 4] {
        let foot = self.at(0.0);
        [foot.x, foot.y, self.slope.x, self.slope.y].map(|x| (x + 0.0).to_bits())
    }
}

pub(super) struct Grid {
    pub(super) size: [usize; 3],
    pub(super) pillars: Vec<Pillar>,
    /// For each pillar, the first that coincides with it.
    first_alike: Vec<usize>,
    zcorn: Vec<f64>,
    pub(super) is_active: Vec<bool>,
    /// Whether the file gives the sizes of cells, and not their corners.
    pub(super) is_block_centred: bool,
}

impl Grid {
    pub(super) fn new(deck: &GridDeck) -> Result<Self> {
        let list = |name| {
            deck.keywords
                .lists
                .get(name)
                .map(|list| Vec::from_iter(list.values()))
        };
        let is_block_centred = !deck.keywords.lists.contains_key("COORD");
        let (coord, zcorn) = match (list("COORD"), list("ZCORN")) {
            (Some(coord), Some(zcorn)) => (coord, zcorn),
            (None, None) => (block_pillars(deck)?, block_depths(deck)?),
            (Some(_), None) => return Err(missing("ZCORN")),
            (None, Some(_)) => return Err(missing("COORD")),
        };
        let place = placement(&deck.keywords)?;
        let ends = coord.as_chunks().0.iter();
        let pillars = Vec::from_iter(
            ends.map(|&[x, y, z, x2, y2, z2]| Pillar::new(place(x, y, z), place(x2, y2, z2))),
        );
        let mut firsts = HashMap::new();
        let first_alike = (pillars.iter().enumerate())
            .map(|(index, pillar)| *firsts.entry(pillar.key()).or_insert(index))
            .collect();
        let is_active = match array(deck, "ACTNUM") {
            Some(flags) => flags.iter().map(|&flag| flag != 0.0).collect(),
            None => vec![true; zcorn.len() / 8],
        };
        Ok(Self {
            size: deck.size,
            pillars,
            first_alike,
            zcorn,
            is_active,
            is_block_centred,
        })
    }

    pub(super) fn column_count(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// I, J and K of a cell, from 0.
    pub(super) fn ijk(&self, index: usize) -> [usize; 3] {
        let [nx, ny, _] = self.size;
        [index % nx, index / nx % ny, index / (nx * ny)]
    }

    /// A cell as Eclipse counts it, for a message.
    pub(super) fn name(&self, index: usize) -> String {
        let [i, j, k] = self.ijk(index).map(|n| n + 1);
        format!("({i}, {j}, {k})")
    }

    /// The pillars round a cell or a column.
    pub(super) fn pillars_of(&self, index: usize) -> [usize; 4] {
        let [i, j, _] = self.ijk(index);
        ROUND.map(|[di, dj]| self.first_alike[(j + dj) * (self.size[0] + 1) + i + di])
    }

    /// The z of a cell's top, and of its bottom, on each of those pillars.
    pub(super) fn depths_of(&self, index: usize) -> [[f64; 4]; 2] {
        let [nx, ny, _] = self.size;
        let [i, j, k] = self.ijk(index);
        [2 * k, 2 * k + 1].map(|level| {
            ROUND.map(|[di, dj]| self.zcorn[(level * 2 * ny + 2 * j + dj) * 2 * nx + 2 * i + di])
        })
    }
}

fn missing(keyword: &str) -> FileError {
    FileError::malformed(format!(
        "the grid has no {keyword}: it needs COORD and ZCORN, or DX, DY, DZ and TOPS. The file may be cut short"
    ))
}

fn array(deck: &GridDeck, name: &str) -> Option<Vec<f64>> {
    let found = deck
        .arrays
        .iter()
        .find(|array| array.name.eq_ignore_ascii_case(name));
    found.map(|array| array.values().collect())
}

/// The map from the grid's coordinates to the mesh's: origin + x e₁ + y e₂, with the unit vectors of MAPAXES.
fn placement(keywords: &GridKeywords) -> Result<impl Fn(f64, f64, f64) -> Vector> {
    /// The sine of the angle between two axes, below which they are taken for one.
    const PARALLEL: f64 = 1e-3;
    let axes = keywords.map_axes.filter(|_| !keywords.is_on_map);
    let [x1, y1, x0, y0, x2, y2] = axes.unwrap_or([0.0, 1.0, 0.0, 0.0, 1.0, 0.0]);
    let along_x = Vector::new(x2 - x0, y2 - y0, 0.0).normalize();
    let along_y = Vector::new(x1 - x0, y1 - y0, 0.0).normalize();
    let sine = along_x.cross(&along_y).norm();
    if sine.is_nan() || sine < PARALLEL {
        return Err(FileError::malformed(
            "the three points of MAPAXES lie on one line, and give no axes",
        ));
    }
    let to_grid_unit = keywords
        .map_unit
        .map_or(1.0, |unit| unit / keywords.unit.unwrap_or(1.0));
    let origin = Vector::new(x0, y0, 0.0) * to_grid_unit;
    Ok(move |x: f64, y: f64, z: f64| origin + (along_x * x + along_y * y + Vector::z() * z))
}

/// The size of every cell along an axis, from DX or DXV and the like.
fn sizes(deck: &GridDeck, axis: usize) -> Result<Vec<f64>> {
    let name = ["DX", "DY", "DZ"][axis];
    let stride: usize = deck.size[..axis].iter().product();
    let from_vector = || {
        let steps = Vec::from_iter(deck.keywords.lists.get(&format!("{name}V"))?.values());
        let cells = 0..deck.size.iter().product();
        Some(
            cells
                .map(|cell: usize| steps[cell / stride % steps.len()])
                .collect(),
        )
    };
    let sizes = array(deck, name).or_else(from_vector);
    let mut sizes = sizes.ok_or_else(|| missing(if axis == 0 { "COORD" } else { name }))?;
    // A cell with no size of its own takes that of the one above it.
    let layer = deck.size[0] * deck.size[1];
    for cell in layer..sizes.len() {
        if sizes[cell].is_nan() {
            sizes[cell] = sizes[cell - layer];
        }
    }
    if sizes.iter().all(|&size| size >= 0.0) {
        return Ok(sizes);
    }
    Err(FileError::malformed(format!(
        "{name} needs a value of at least 0 in every cell"
    )))
}

/// The COORD of a grid that is given by DX and DY.
fn block_pillars(deck: &GridDeck) -> Result<Vec<f64>> {
    let ticks = |axis: usize| {
        let sizes = sizes(deck, axis)?;
        let stride: usize = deck.size[..axis].iter().product();
        let first_alike = |cell: usize| cell / stride % deck.size[axis] * stride;
        if (0..sizes.len()).any(|cell| sizes[cell] != sizes[first_alike(cell)]) {
            return Err(FileError::unsupported(
                "DX must depend on I alone, and DY on J alone, or the cells do not fit together: \
                 export the grid as COORD and ZCORN",
            ));
        }
        let mut ticks = vec![0.0];
        (0..deck.size[axis]).for_each(|n| ticks.push(ticks[n] + sizes[n * stride]));
        Ok(ticks)
    };
    let xs = ticks(0)?;
    let row = |y: f64| xs.iter().flat_map(move |&x| [x, y, 0.0, x, y, 1.0]);
    Ok(ticks(1)?.into_iter().flat_map(row).collect())
}

/// The ZCORN of a grid that is given by TOPS and DZ. A cell with no top of its own lies under the one before it.
fn block_depths(deck: &GridDeck) -> Result<Vec<f64>> {
    let [nx, ny, _] = deck.size;
    let thicknesses = sizes(deck, 2)?;
    let tops = array(deck, "TOPS").ok_or_else(|| missing("TOPS"))?;
    if tops[..nx * ny].iter().any(|top| top.is_nan()) {
        return Err(FileError::malformed(
            "TOPS needs a value in every cell of the first layer",
        ));
    }
    let mut zcorn = Vec::with_capacity(8 * tops.len());
    let mut add_level = |level: &[f64]| {
        let rows = level.chunks(nx).flat_map(|row| [row, row]);
        zcorn.extend(rows.flatten().flat_map(|&z| [z, z]));
    };
    let mut level = vec![0.0; nx * ny];
    for (tops, thicknesses) in tops.chunks(nx * ny).zip(thicknesses.chunks(nx * ny)) {
        let given = level.iter_mut().zip(tops).filter(|(_, top)| !top.is_nan());
        given.for_each(|(z, top)| *z = *top);
        add_level(&level);
        level
            .iter_mut()
            .zip(thicknesses)
            .for_each(|(z, thickness)| *z += thickness);
        add_level(&level);
    }
    Ok(zcorn)
}
