//! Linear systems in the Matrix Market format.

use std::path::Path;

use crate::atomic::write_atomically;
use crate::error::FileError;
use crate::text::Shortest;

/// Writes a sparse matrix in Matrix Market's coordinate form, from `(row, column, value)` with indices from 0.
pub fn write_matrix(
    path: impl AsRef<Path>,
    rows: usize,
    columns: usize,
    entries: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Result<(), FileError> {
    let entries: Vec<_> = entries.into_iter().collect();
    write_coordinates(path.as_ref(), rows, columns, &entries)
}

fn write_coordinates(
    path: &Path,
    rows: usize,
    columns: usize,
    entries: &[(usize, usize, f64)],
) -> Result<(), FileError> {
    if let Some((i, j, _)) = entries.iter().find(|(i, j, _)| *i >= rows || *j >= columns) {
        let message = format!("the entry ({i}, {j}) lies outside a matrix of {rows} × {columns}");
        return Err(FileError::malformed(message).in_file(path));
    }
    write_atomically(path, |out| {
        writeln!(
            out,
            "%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}",
            entries.len()
        )?;
        entries
            .iter()
            .try_for_each(|&(i, j, value)| writeln!(out, "{} {} {}", i + 1, j + 1, Shortest(value)))
    })
}

/// Writes a vector, such as a right-hand side, as a dense Matrix Market matrix of one column.
pub fn write_vector(path: impl AsRef<Path>, values: &[f64]) -> Result<(), FileError> {
    write_array(path.as_ref(), values)
}

fn write_array(path: &Path, values: &[f64]) -> Result<(), FileError> {
    write_atomically(path, |out| {
        writeln!(
            out,
            "%%MatrixMarket matrix array real general\n{} 1",
            values.len()
        )?;
        values
            .iter()
            .try_for_each(|&value| writeln!(out, "{}", Shortest(value)))
    })
}
