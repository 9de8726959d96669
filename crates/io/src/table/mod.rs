//! Tables of cell data, and of functions.

mod columns;
mod delimited;
pub(crate) mod eclipse;
mod function;
mod missing;

use std::path::{Path, PathBuf};

use self::columns::Column;
use self::delimited::{Content, Gap};
pub use self::function::FunctionRows;
use crate::error::{FileError, check_rows};
use crate::field::FieldData;
use crate::text::{decode_text, read_text};

/// Numbers with one row for each cell: delimited text, or Eclipse keywords such as `PERMX`, each of which is a column.
///
/// Delimited text may start with a title and a header, and has commas, semicolons, tabs or blanks between columns.
/// Decimal commas are read where they cannot be anything else, and refused by name where they can.
///
/// Eclipse's keywords act in turn: a later one replaces an earlier one, and `BOX`, `EQUALS`, `COPY`, `ADD`,
/// `MULTIPLY`, `SKIP` and `INCLUDE` are followed.
#[derive(Clone, Debug)]
pub struct Table {
    path: Option<PathBuf>,
    /// At least one, all of the same length.
    columns: Vec<Column>,
    /// Whether the user chose the columns.
    selected: bool,
    /// Eclipse's factors, such as `ACTNUM`, whether or not they are selected.
    factors: Vec<Column>,
    gap: Option<Gap>,
    /// What was left out, whichever columns are selected.
    dropped: Vec<String>,
    /// Whether a value may be missing.
    allows_nan: bool,
}

impl Table {
    /// Reads a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::read_path(path.as_ref(), None, false)
    }

    /// Reads a file for a grid with so many cells along each axis, 1 for an axis that it lacks.
    ///
    /// Eclipse's boxes need these numbers. They serve where the file gives no `DIMENS`, and has as many values.
    pub fn read_for_grid(path: impl AsRef<Path>, cells: [usize; 3]) -> Result<Self, FileError> {
        Self::read_path(path.as_ref(), Some(cells), false)
    }

    /// Reads a file in which values may be missing: written `nan`, or left to Eclipse's defaults. They become NaN.
    ///
    /// `grid` is as in [`read_for_grid`](Self::read_for_grid).
    pub fn read_with_missing(
        path: impl AsRef<Path>,
        grid: Option<[usize; 3]>,
    ) -> Result<Self, FileError> {
        Self::read_path(path.as_ref(), grid, true)
    }

    fn read_path(
        path: &Path,
        grid: Option<[usize; 3]>,
        allows_nan: bool,
    ) -> Result<Self, FileError> {
        let table = Self::from_text(&read_text(path)?, Some(path), grid, allows_nan)
            .map_err(|error| error.in_file(path))?;
        Ok(Self {
            path: Some(path.to_owned()),
            ..table
        })
    }

    /// Reads the content of a file.
    pub fn parse(bytes: &[u8]) -> Result<Self, FileError> {
        Self::from_text(&decode_text(bytes), None, None, false)
    }

    fn from_text(
        text: &str,
        path: Option<&Path>,
        grid: Option<[usize; 3]>,
        allows_nan: bool,
    ) -> Result<Self, FileError> {
        let mut table = Self {
            path: None,
            columns: Vec::new(),
            selected: false,
            factors: Vec::new(),
            gap: None,
            dropped: Vec::new(),
            allows_nan,
        };
        if eclipse::recognises(text) {
            (table.columns, table.dropped) = eclipse::parse(text, path, grid)?;
            let is_factor =
                |column: &&Column| eclipse::FACTORS.contains(&column.name.to_uppercase().as_str());
            table.factors = table.columns.iter().filter(is_factor).cloned().collect();
        } else {
            let content = match allows_nan {
                true => Content::WithNan,
                false => Content::Finite,
            };
            let sheet = delimited::parse(text, content)?;
            table.gap = sheet.gap();
            table.columns = sheet.columns;
        }
        if table.columns.is_empty() {
            return Err(FileError::malformed("there is no row of numbers"));
        }
        Ok(table)
    }

    /// A message for each thing in the file that is left out of this table, and could change an answer.
    pub fn dropped(&self) -> Vec<String> {
        let is_selected = |factor: &Column| {
            self.columns
                .iter()
                .any(|column| column.position == factor.position)
        };
        let unused = self.factors.iter().filter(|factor| !is_selected(factor)).filter_map(|factor| {
            let row = factor.find(|value| value != 1.0)?;
            Some(format!(
                "{} is not applied, though it differs from 1, first in row {}: work it into the values, and remove it",
                factor.name,
                row + 1
            ))
        });
        self.dropped.iter().cloned().chain(unused).collect()
    }

    /// The same table with other columns.
    fn with_columns(&self, columns: Vec<Column>) -> Self {
        Self {
            path: self.path.clone(),
            columns,
            selected: self.selected,
            factors: self.factors.clone(),
            gap: self.gap,
            dropped: self.dropped.clone(),
            allows_nan: self.allows_nan,
        }
    }

    /// The number of rows.
    pub fn row_count(&self) -> usize {
        self.columns[0].len()
    }

    /// The name of each column: its header or keyword, or else its position from 1.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// Keeps some columns, in the order given. Each is a name, in any letter case, or a position in the file, from 1.
    pub fn select(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, FileError> {
        let find = |name: &str| {
            let named = self.columns.iter().find(|column| column.name == name);
            let loosely = || {
                self.columns
                    .iter()
                    .find(|column| column.name.to_lowercase() == name.to_lowercase())
            };
            let numbered = || {
                let position: usize = name.parse().ok()?;
                self.columns
                    .iter()
                    .find(|column| column.position == position)
            };
            named
                .or_else(loosely)
                .or_else(numbered)
                .cloned()
                .ok_or_else(|| {
                    let known = self.names().collect::<Vec<_>>().join(", ");
                    self.locate(FileError::malformed(format!(
                        "there is no column `{name}` of numbers; the columns are {known}"
                    )))
                })
        };
        let columns = names
            .into_iter()
            .map(|name| find(name.as_ref()))
            .collect::<Result<Vec<_>, _>>()?;
        if columns.is_empty() {
            return Err(self.locate(FileError::malformed("no column is selected")));
        }
        Ok(Self {
            selected: true,
            ..self.with_columns(columns)
        })
    }

    /// Keeps `count` rows after the first `skip`, such as one layer of a reservoir.
    pub fn window(&self, skip: usize, count: usize) -> Result<Self, FileError> {
        let rows = self.row_count();
        if rows < skip.saturating_add(count) {
            let message =
                format!("the table ends at row {rows}: too soon to skip {skip} and read {count}");
            return Err(self.locate(FileError::malformed(message)));
        }
        let columns = self
            .columns
            .iter()
            .map(|column| column.window(skip, count))
            .collect();
        let mut window = self.with_columns(columns);
        window
            .factors
            .iter_mut()
            .for_each(|factor| *factor = factor.window(skip, count));
        // An empty cell of a spreadsheet is saved as a blank line. With a window, no count shows that a row is lost.
        if let Some(Gap { line, .. }) = window.gap.take().filter(|gap| gap.row < skip + count)
            && !rows.is_multiple_of(count)
        {
            window.dropped.push(format!(
                "line {line} is passed over, and the {rows} rows are no multiple of {count}: \
                 if it stands for a missing value, the rows after it are shifted. Fill it in, or delete it"
            ));
        }
        Ok(window)
    }

    /// The table as a field on `cells` cells, with a component for each column.
    ///
    /// Unless columns were selected, a first column that numbers the rows under a header such as `cell` or `id` is
    /// left out, and one that does so under no such header is refused.
    pub fn cell_field(&self, cells: usize) -> Result<FieldData, FileError> {
        check_rows("the table", self.row_count(), cells, "cells")
            .map_err(|error| self.locate(error))?;
        let numbered = !self.selected
            && self.columns.len() > 1
            && self.columns[0].is_index().map_err(|e| self.locate(e))?;
        let columns = &self.columns[usize::from(numbered)..];
        for column in columns {
            if let Some(row) =
                column.find(|value| value.is_infinite() || (value.is_nan() && !self.allows_nan))
            {
                return Err(self.locate(FileError::malformed(format!(
                    "{} has no value in row {}: it is left to a default, or lies outside every box",
                    column.name,
                    row + 1
                ))));
            }
        }
        let mut values = vec![0.0; cells * columns.len()];
        for (component, column) in columns.iter().enumerate() {
            for (row, value) in values.chunks_exact_mut(columns.len()).zip(column.values()) {
                row[component] = value;
            }
        }
        let name = columns
            .iter()
            .map(|column| column.name.as_str())
            .collect::<Vec<_>>()
            .join(" ");
        Ok(FieldData::new(name, columns.len(), values))
    }

    fn locate(&self, error: FileError) -> FileError {
        error.in_optional_file(self.path.as_ref())
    }
}
