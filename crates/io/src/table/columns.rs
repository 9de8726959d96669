//! A column of a table.

use crate::error::{FileError, Result};

/// Values with their repeat counts, so that `1000000000*0.5` takes no memory before its size is checked.
/// NaN stands for a value that is not given.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub(crate) name: String,
    /// Its place in the file, counted from 1 over all columns, those of words too.
    pub(super) position: usize,
    runs: Vec<(f64, u32)>,
}

impl Column {
    pub(super) fn new(name: String, position: usize) -> Self {
        Self {
            name,
            position,
            runs: Vec::new(),
        }
    }

    /// Replaces the values.
    pub(super) fn set(&mut self, values: &[f64]) {
        let runs = values.chunk_by(|a, b| a.to_bits() == b.to_bits());
        self.runs = runs.map(|run| (run[0], run.len() as u32)).collect();
    }

    /// The first row whose value passes a test.
    pub(super) fn find(&self, test: impl Fn(f64) -> bool) -> Option<usize> {
        let run = self
            .runs
            .iter()
            .position(|&(value, repeats)| repeats > 0 && test(value))?;
        Some(
            self.runs[..run]
                .iter()
                .map(|&(_, repeats)| repeats as usize)
                .sum(),
        )
    }

    pub(super) fn push(&mut self, value: f64, repeats: u32) {
        self.runs.push((value, repeats));
    }

    pub(crate) fn len(&self) -> usize {
        self.runs.iter().map(|&(_, repeats)| repeats as usize).sum()
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = f64> {
        self.runs
            .iter()
            .flat_map(|&(value, repeats)| std::iter::repeat_n(value, repeats as usize))
    }

    pub(super) fn window(&self, skip: usize, count: usize) -> Self {
        let mut start = 0;
        let clip = |&(value, repeats): &(f64, u32)| {
            let end = start + repeats as usize;
            let kept = end.min(skip + count).saturating_sub(start.max(skip));
            start = end;
            (kept > 0).then_some((value, kept as u32))
        };
        Self {
            name: self.name.clone(),
            position: self.position,
            runs: self.runs.iter().filter_map(clip).collect(),
        }
    }

    /// Whether the column numbers the cells. Fails where that cannot be told, or where they are out of order.
    pub(super) fn is_index(&self) -> Result<bool> {
        const HEADERS: [&str; 10] = [
            "",
            "#",
            "cell",
            "cellid",
            "element",
            "elementid",
            "id",
            "index",
            "no",
            "row",
        ];
        /// Fewer rows than this may count up by chance.
        const CONVINCING: usize = 3;
        let header = self.name.to_lowercase().replace([' ', '_', '.'], "");
        let first = self.values().next().unwrap_or(0.0);
        let counts_up = self
            .values()
            .enumerate()
            .all(|(row, value)| value == first + row as f64);
        match (HEADERS.contains(&header.as_str()), counts_up) {
            (true, true) => Ok(true),
            (true, false) => Err(FileError::malformed(format!(
                "the column `{}` does not count up by 1: rows must come in the order of the cells",
                self.name
            ))),
            (false, true) if (first == 0.0 || first == 1.0) && self.len() >= CONVINCING => {
                Err(FileError::malformed(
                    "the first column counts the rows: give it the header `cell` to leave it out, or select the columns",
                ))
            }
            (false, _) => Ok(false),
        }
    }
}
