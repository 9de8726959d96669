//! Compressed rows.

use std::ops::Range;

use crate::buffer::{pieces, reserved, zeros};

/// The rows whose cache misses are overlapped.
pub(crate) const BATCH: usize = 128;

/// Anything that lists the entries of a square matrix row by row.
pub(crate) trait Rows: Sync {
    fn rows(&self) -> usize;

    /// The columns and values of row `i`, each column once.
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)>;

    /// Brings into cache a few rows that are about to be read, if they lie far apart.
    fn warm(&self, _rows: Range<usize>) {}

    /// The numbers of `rows`, each [warmed](Rows::warm) before it is given.
    #[inline(always)]
    fn scan(&self, rows: Range<usize>) -> impl Iterator<Item = usize> {
        let end = rows.end;
        rows.inspect(move |&i| {
            if i % BATCH == 0 {
                self.warm(i..end.min(i + BATCH))
            }
        })
    }
}

/// A sparse matrix by rows.
#[derive(Clone)]
pub(crate) struct Csr<T = f64> {
    pub(crate) offsets: Vec<u32>,
    pub(crate) columns: Vec<u32>,
    pub(crate) values: Vec<T>,
}

impl<T: Copy + Default + Into<f64>> Csr<T> {
    /// A matrix with no rows yet.
    pub(crate) fn with_capacity(entries: usize) -> Self {
        Self {
            offsets: vec![0],
            columns: reserved(entries),
            values: reserved(entries),
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, column: usize, value: T) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    /// Adds the rows of another matrix, and returns the number of the first.
    pub(crate) fn append(&mut self, other: &Self) -> usize {
        let first = self.offsets.len() - 1;
        let before = self.columns.len() as u32;
        (self.offsets).extend(other.offsets[1..].iter().map(|end| before + end));
        self.columns.extend_from_slice(&other.columns);
        self.values.extend_from_slice(&other.values);
        first
    }

    /// Removes all rows.
    pub(crate) fn clear(&mut self) {
        self.offsets.truncate(1);
        self.columns.clear();
        self.values.clear();
    }

    pub(crate) fn end_row(&mut self) {
        self.offsets.push(self.columns.len() as u32);
    }

    /// Room for a matrix that [`Csr::bands`] will fill.
    pub(crate) fn zeros(rows: usize, entries: usize) -> Self {
        Self {
            offsets: zeros(rows + 1),
            columns: zeros(entries),
            values: zeros(entries),
        }
    }

    /// Cuts the storage into bands of `height` rows with the given numbers of entries, for
    /// threads to fill.
    pub(crate) fn bands(&mut self, height: usize, entries: &[usize]) -> Vec<Band<'_, T>> {
        let columns = pieces(&mut self.columns, entries.iter().copied());
        let values = pieces(&mut self.values, entries.iter().copied());
        let mut next = 0;
        let parts = self.offsets[1..]
            .chunks_mut(height)
            .zip(columns)
            .zip(values);
        parts
            .map(|((ends, columns), values)| {
                let first = next;
                next += columns.len();
                Band {
                    first,
                    ends,
                    columns,
                    values,
                }
            })
            .collect()
    }

    pub(crate) fn entries(&self) -> usize {
        self.columns.len()
    }

    #[inline(always)]
    fn range(&self, i: usize) -> Range<usize> {
        self.offsets[i] as usize..self.offsets[i + 1] as usize
    }

    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let range = self.range(i);
        let entries = self.columns[range.clone()].iter().zip(&self.values[range]);
        entries.map(|(&j, &a)| (j as usize, a.into()))
    }

    /// The columns and the values of row `i`.
    #[inline(always)]
    pub(crate) fn slices(&self, i: usize) -> (&[u32], &[T]) {
        let range = self.range(i);
        (&self.columns[range.clone()], &self.values[range])
    }
}

/// Consecutive rows of a matrix under construction.
pub(crate) struct Band<'a, T> {
    /// The number of entries in earlier bands.
    pub(crate) first: usize,
    /// Where each row ends, counted from the start of the matrix.
    pub(crate) ends: &'a mut [u32],
    pub(crate) columns: &'a mut [u32],
    pub(crate) values: &'a mut [T],
}

/// Takes the row, the column and the value of an entry.
type Add<'a> = &'a mut dyn FnMut(usize, usize, f64);

impl Csr {
    /// Sorts entries into rows. `list` is called twice, to count them and to place them.
    #[inline(always)]
    pub(crate) fn from_entries(rows: usize, list: &dyn Fn(Add<'_>)) -> Self {
        let mut offsets: Vec<u32> = zeros(rows + 1);
        list(&mut |i, _, _| offsets[i + 1] += 1);
        // Each row's end starts at its beginning, and advances as the row is filled.
        let mut total = 0;
        for offset in &mut offsets {
            total += std::mem::replace(offset, total);
        }
        let mut columns = zeros(total as usize);
        let mut values = zeros(total as usize);
        list(&mut |i, j, a| {
            let k = offsets[i + 1] as usize;
            columns[k] = j as u32;
            values[k] = a;
            offsets[i + 1] += 1;
        });
        Self {
            offsets,
            columns,
            values,
        }
    }
}

impl Rows for Csr {
    fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        Csr::row(self, i)
    }
}
