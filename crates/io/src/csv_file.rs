//! Tables of results as CSV.

use std::io::{self, Write};
use std::path::Path;

use crate::atomic::write_atomically;
use crate::error::{FileError, check_rows};
use crate::text::Shortest;

/// A table to write as CSV, built column by column.
///
/// Numbers keep all their digits. Names and text stay text: they are quoted where needed, and get a leading `'` if a
/// spreadsheet would take them for a formula.
#[derive(Clone, Debug, Default)]
pub struct Csv {
    columns: Vec<(String, Column)>,
}

#[derive(Clone, Debug)]
enum Column {
    Numbers(Vec<Option<f64>>),
    Text(Vec<String>),
}

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Text(values) => values.len(),
        }
    }

    fn entry(&self, row: usize) -> String {
        match self {
            Self::Numbers(values) => {
                values[row].map_or_else(String::new, |value| Shortest(value).to_string())
            }
            Self::Text(values) => inert(&values[row]),
        }
    }
}

fn inert(text: &str) -> String {
    let formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if formula {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

impl Csv {
    /// A table with no column.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column of `f64`, or of `Option<f64>` where `None` leaves the entry empty. Whole numbers are written
    /// without a decimal point.
    #[must_use]
    pub fn numbers(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<Option<f64>>>,
    ) -> Self {
        self.columns.push((
            name.into(),
            Column::Numbers(values.into_iter().map(Into::into).collect()),
        ));
        self
    }

    /// Adds a column of text.
    #[must_use]
    pub fn text(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.columns.push((
            name.into(),
            Column::Text(values.into_iter().map(Into::into).collect()),
        ));
        self
    }

    /// Writes the file atomically. The columns must have the same length.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        self.write_path(path.as_ref())
    }

    fn write_path(&self, path: &Path) -> Result<(), FileError> {
        let rows = self.columns.first().map_or(0, |(_, column)| column.len());
        for (name, column) in &self.columns {
            check_rows(
                &format!("the column `{name}`"),
                column.len(),
                rows,
                "rows in the first column",
            )
            .map_err(|error| error.in_file(path))?;
        }
        write_atomically(path, |out| self.write_rows(rows, out))
    }

    fn write_rows(&self, rows: usize, out: &mut dyn Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(self.columns.iter().map(|(name, _)| inert(name)))?;
        for row in 0..rows {
            writer.write_record(self.columns.iter().map(|(_, column)| column.entry(row)))?;
        }
        writer.flush()
    }
}
