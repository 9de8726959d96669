//! The arrays of an Eclipse file, and the boxes of cells in which later keywords change them.

use std::collections::HashMap;
use std::io;

use crate::error::{FileError, Result};
use crate::limits::{self, Limits};
use crate::table::columns::Column;

/// The first and the last of I, J and K, from 1.
pub(crate) type Bounds = [usize; 6];

/// Arrays that scale the flow or switch cells off. Each is 1 where it is not given.
pub(crate) const FACTORS: [&str; 10] = [
    "ACTNUM", "NTG", "MULTPV", "MULTX", "MULTY", "MULTZ", "MULTX-", "MULTY-", "MULTZ-", "MULTR",
];

/// Edits spell arrays out. All together may visit this many times as many values as may be held.
const MOST_PASSES: u64 = 10;

#[derive(Default)]
pub(super) struct Arrays {
    /// In the order in which they are first given. Each has its values in `spelt` instead, once it is edited.
    columns: Vec<Column>,
    spelt: HashMap<usize, Vec<f64>>,
    /// By name, in upper case.
    positions: HashMap<String, usize>,
    /// The cells along I, J and K, if the file gives them.
    pub(super) dimensions: Option<[usize; 3]>,
    /// Those of the mesh, if it is a grid.
    pub(super) mesh: Option<[usize; 3]>,
    /// The number of values in the first array, and its name.
    rows: Option<(usize, String)>,
    visited: u64,
    pub(super) limits: Limits,
}

fn product(sizes: [usize; 3]) -> usize {
    sizes.into_iter().fold(1, usize::saturating_mul)
}

fn needs_dimensions(what: &str) -> FileError {
    FileError::unsupported(format!(
        "{what} needs the size of the grid: start the file with `DIMENS nx ny nz /`"
    ))
}

impl Arrays {
    /// The values that may be spelt out at once.
    fn most_values(&self) -> u64 {
        Limits::default().cells.min(self.limits.bytes / 8)
    }

    /// The number of values in a whole array, if that is known yet.
    pub(super) fn rows(&self) -> Option<usize> {
        self.rows
            .as_ref()
            .map(|(rows, _)| *rows)
            .or(self.dimensions.map(product))
    }

    /// The same or, until it is known, the number of cells of the mesh.
    pub(super) fn expected_rows(&self) -> Option<usize> {
        self.rows().or(self.mesh.map(product))
    }

    /// The cells along each axis. The mesh's serve if the file has just as many values.
    fn grid(&self) -> Option<[usize; 3]> {
        let fits = |sizes: &[usize; 3]| self.rows().is_none_or(|rows| rows == product(*sizes));
        self.dimensions.or(self.mesh).filter(fits)
    }

    /// The bounds of the whole grid, where there is no doubt: a 2D mesh may be a layer or a section.
    pub(super) fn whole(&self) -> Result<Bounds> {
        let sure = self
            .grid()
            .filter(|sizes| self.dimensions.is_some() || sizes[2] > 1);
        let [nx, ny, nz] = sure.ok_or_else(|| needs_dimensions("a box with defaults"))?;
        Ok([1, nx, 1, ny, 1, nz])
    }

    /// The rows in a box, or all of them, with I running fastest.
    fn rows_in(
        &mut self,
        rows: usize,
        bounds: Option<Bounds>,
    ) -> Result<impl Iterator<Item = usize> + Clone + use<>> {
        let ([i1, i2, j1, j2, k1, k2], [nx, ny, nz]) = match (bounds, self.grid()) {
            (None, _) => ([1, rows, 1, 1, 1, 1], [rows, 1, 1]),
            (Some(bounds), Some(sizes)) => (bounds, sizes),
            // The first row of cells has the same numbers in any grid.
            (Some(bounds @ [_, _, 1, 1, 1, 1]), None) => (bounds, [rows, 1, 1]),
            (Some(_), None) => return Err(needs_dimensions("this box")),
        };
        let is_within = |first, last, size| 1 <= first && first <= last && last <= size;
        if !(is_within(i1, i2, nx) && is_within(j1, j2, ny) && is_within(k1, k2, nz)) {
            let advice = if self.dimensions.is_some() {
                ""
            } else {
                ": if the grid is another, give its `DIMENS`"
            };
            return Err(FileError::malformed(format!(
                "the box {i1} {i2} {j1} {j2} {k1} {k2} is not within the grid of {nx} × {ny} × {nz} cells{advice}"
            )));
        }
        self.visited += ((i2 - i1 + 1) * (j2 - j1 + 1) * (k2 - k1 + 1)) as u64;
        limits::check(
            "edited values",
            self.visited,
            MOST_PASSES * self.most_values(),
        )?;
        let starts = (k1 - 1..k2).flat_map(move |k| (j1 - 1..j2).map(move |j| (k * ny + j) * nx));
        Ok(starts.flat_map(move |start| start + i1 - 1..start + i2))
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(&name.to_uppercase()).copied()
    }

    /// The position of an array, which is made if it is new, with every value spelt out.
    fn spell_out(&mut self, name: &str) -> Result<usize> {
        let rows = self.expected_rows().ok_or_else(|| needs_dimensions(name))?;
        let position = match self.position(name) {
            Some(position) if self.spelt.contains_key(&position) => return Ok(position),
            known => known,
        };
        let held = (rows as u64).saturating_mul(self.spelt.len() as u64 + 1);
        limits::check("values in edited arrays", held, self.most_values())?;
        let position = position.unwrap_or_else(|| {
            let mut column = Column::new(name.to_owned(), 0);
            let is_factor = FACTORS.contains(&name.to_uppercase().as_str());
            column.push(if is_factor { 1.0 } else { f64::NAN }, rows as u32);
            self.append(column)
        });
        // The values, and the runs that they become.
        let bytes = rows * (size_of::<f64>() + size_of::<(f64, u32)>());
        polyflux_memory::require("editing the array", bytes as u64)
            .map_err(|lack| FileError::io(io::Error::new(io::ErrorKind::OutOfMemory, lack)))?;
        let mut values = Vec::with_capacity(rows);
        values.extend(self.columns[position].values());
        self.spelt.insert(position, values);
        Ok(position)
    }

    fn append(&mut self, mut column: Column) -> usize {
        let position = self.columns.len();
        column.position = position + 1;
        self.rows.get_or_insert((column.len(), column.name.clone()));
        self.positions.insert(column.name.to_uppercase(), position);
        self.columns.push(column);
        position
    }

    /// Takes the values of a keyword, for a box or for all cells. They replace any that were given before.
    pub(super) fn assign(&mut self, given: Column, bounds: Option<Bounds>) -> Result<()> {
        let (expected, owner) = match (bounds, &self.rows) {
            (Some([i1, i2, j1, j2, k1, k2]), _) => {
                let extent =
                    |first: usize, last: usize| last.saturating_add(1).saturating_sub(first);
                (
                    product([extent(i1, i2), extent(j1, j2), extent(k1, k2)]),
                    "the box",
                )
            }
            (None, Some((rows, first))) => (*rows, first.as_str()),
            (None, None) => (self.rows().unwrap_or(given.len()), "the grid"),
        };
        if given.len() != expected {
            let owner = if owner == given.name {
                "its first list"
            } else {
                owner
            };
            return Err(FileError::malformed(format!(
                "{} has {} values, but {owner} has {expected}",
                given.name,
                given.len()
            )));
        }
        let has_defaults = given.find(f64::is_nan).is_some();
        if bounds.is_none() && !has_defaults && self.position(&given.name).is_none() {
            self.append(given);
            return Ok(());
        }
        if bounds.is_none() {
            self.rows.get_or_insert((expected, given.name.clone()));
        }
        let mut values = given.values();
        self.edit(&given.name, bounds, |old| {
            values.next().filter(|new| !new.is_nan()).unwrap_or(old)
        })
    }

    /// Changes each value in a box, or every value.
    pub(super) fn edit(
        &mut self,
        name: &str,
        bounds: Option<Bounds>,
        mut new: impl FnMut(f64) -> f64,
    ) -> Result<()> {
        let position = self.spell_out(name)?;
        let rows = self.rows_in(self.spelt[&position].len(), bounds)?;
        let values = self.spelt.entry(position).or_default();
        rows.for_each(|row| values[row] = new(values[row]));
        Ok(())
    }

    pub(super) fn copy(
        &mut self,
        source: &str,
        target: &str,
        bounds: Option<Bounds>,
    ) -> Result<()> {
        self.require(source)?;
        let position = self.spell_out(source)?;
        let rows = self.rows_in(self.spelt[&position].len(), bounds)?;
        let mut copied = Vec::from_iter(rows.map(|row| self.spelt[&position][row])).into_iter();
        self.edit(target, bounds, |old| copied.next().unwrap_or(old))
    }

    /// Refuses the use of an array that has no values yet.
    pub(super) fn require(&self, name: &str) -> Result<()> {
        if self.position(name).is_none() && !FACTORS.contains(&name.to_uppercase().as_str()) {
            return Err(FileError::malformed(format!(
                "{name} is used before it is given"
            )));
        }
        Ok(())
    }

    pub(super) fn into_columns(mut self) -> Vec<Column> {
        for (position, values) in self.spelt {
            self.columns[position].set(&values);
        }
        self.columns
    }
}
