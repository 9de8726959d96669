//! Tables of cell data.

mod columns;
mod delimited;
mod eclipse;

use std::path::{Path, PathBuf};

use self::columns::Column;
use crate::error::{FileError, check_rows};
use crate::field::FieldData;
use crate::text::{decode_text, read_text};

/// Numbers with one row for each cell: delimited text, or Eclipse keywords such as `PERMX`, each of which is a column.
///
/// Delimited text may start with a title and a header, and has commas, semicolons, tabs or blanks between columns.
/// Decimal commas are read where they cannot be anything else, and refused by name where they can.
#[derive(Clone, Debug)]
pub struct Table {
    path: Option<PathBuf>,
    /// At least one, all of the same length.
    columns: Vec<Column>,
    /// Whether the user chose the columns.
    selected: bool,
}

impl Table {
    /// Reads a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        let table = Self::from_text(&read_text(path)?).map_err(|error| error.in_file(path))?;
        Ok(Self {
            path: Some(path.to_owned()),
            ..table
        })
    }

    /// Reads the content of a file.
    pub fn parse(bytes: &[u8]) -> Result<Self, FileError> {
        Self::from_text(&decode_text(bytes))
    }

    fn from_text(text: &str) -> Result<Self, FileError> {
        let columns = if eclipse::recognises(text) {
            eclipse::parse(text)?
        } else {
            delimited::parse(text)?
        };
        if columns.is_empty() {
            return Err(FileError::malformed("there is no row of numbers"));
        }
        Ok(Self {
            path: None,
            columns,
            selected: false,
        })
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
            path: self.path.clone(),
            columns,
            selected: true,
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
        Ok(Self {
            path: self.path.clone(),
            columns,
            selected: self.selected,
        })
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
