//! Parallel assembly into compressed rows, with the same bits on any number of threads.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use nalgebra_sparse::CsrMatrix;
use polyflux_mesh::{Cell, Mesh, parallel};

/// Rows, or items, in one task.
const BLOCK: usize = 1024;

/// The blocks of rows that are filled side by side.
const WAVE: usize = 64;

/// The longest row that is kept sorted as it grows.
const REACH: usize = 48;

/// One row of a matrix under assembly. Entries in one column add up.
#[derive(Debug, Default)]
pub struct Row {
    /// The finished rows of a block, and then this one, sorted by column.
    entries: Vec<(usize, f64)>,
    /// Where each finished row ends.
    ends: Vec<usize>,
    start: usize,
    /// Whether the row has grown too long to keep sorted.
    is_unsorted: bool,
}

impl Row {
    /// Adds to an entry.
    #[inline]
    pub fn add(&mut self, column: usize, value: f64) {
        let row = &mut self.entries[self.start..];
        if row.len() > REACH {
            self.is_unsorted = true;
            return self.entries.push((column, value));
        }
        let mut place = row.len();
        while place > 0 && row[place - 1].0 > column {
            place -= 1;
        }
        if place > 0 && row[place - 1].0 == column {
            row[place - 1].1 += value;
            return;
        }
        let mut carried = (column, value);
        row[place..]
            .iter_mut()
            .for_each(|entry| std::mem::swap(entry, &mut carried));
        self.entries.push(carried);
    }

    /// Ends this row, and begins the next.
    #[inline]
    fn finish(&mut self) {
        if std::mem::take(&mut self.is_unsorted) {
            let mut row = self.entries.split_off(self.start);
            row.sort_by_key(|entry| entry.0);
            let sum =
                |alike: &[(usize, f64)]| (alike[0].0, alike.iter().map(|entry| entry.1).sum());
            self.entries
                .extend(row.chunk_by(|a, b| a.0 == b.0).map(sum));
        }
        self.start = self.entries.len();
        self.ends.push(self.start);
    }

    fn clear(&mut self) {
        self.entries.clear();
        self.ends.clear();
        self.start = 0;
    }
}

/// Entries of a matrix under assembly. Those in one place add up.
#[derive(Debug, Default)]
pub struct Entries {
    triplets: Vec<(u32, u32, f64)>,
}

impl Entries {
    /// Adds to an entry.
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.triplets.push((row as u32, column as u32, value));
    }

    /// Adds the flux τ (u_i − u_j), which leaves unknown `i` and enters unknown `j`.
    #[inline]
    pub fn add_two_point(&mut self, i: usize, j: usize, transmissibility: f64) {
        self.add(i, i, transmissibility);
        self.add(i, j, -transmissibility);
        self.add(j, i, -transmissibility);
        self.add(j, j, transmissibility);
    }
}

/// The square matrix whose row `i` is what `fill(i, row)` adds. It needs the least memory.
///
/// # Panics
/// If a column is not below `size`.
pub fn matrix_from_rows(size: usize, fill: impl Fn(usize, &mut Row) + Sync) -> CsrMatrix<f64> {
    from_blocks(size, &|index, block| {
        for row in index * BLOCK..size.min((index + 1) * BLOCK) {
            fill(row, block);
            block.finish();
        }
    })
}

/// The square matrix of all that `fill(cell, entries)` adds for each cell.
///
/// # Panics
/// If a row or a column is not below `size`.
pub fn matrix_from_cells<const D: usize>(
    size: usize,
    mesh: &Mesh<D>,
    fill: impl Fn(Cell<'_, D>, &mut Entries) + Sync,
) -> CsrMatrix<f64> {
    matrix_from_entries(size, mesh.cell_count(), |k, entries| {
        mesh.cells_in(k..k + 1).for_each(|cell| fill(cell, entries))
    })
}

/// The square matrix of all that `fill(k, entries)` adds for each `k` below `items`: cells, faces or vertices.
///
/// # Panics
/// If a row or a column is not below `size`.
pub fn matrix_from_entries(
    size: usize,
    items: usize,
    fill: impl Fn(usize, &mut Entries) + Sync,
) -> CsrMatrix<f64> {
    from_batches(size, items, &|batch, entries| {
        batch.for_each(|item| fill(item, entries))
    })
}

/// Sorts the entries of each batch of items by block of rows, and then gathers each block.
fn from_batches(
    size: usize,
    items: usize,
    fill: &(dyn Fn(Range<usize>, &mut Entries) + Sync),
) -> CsrMatrix<f64> {
    // Batches share their buffers, which saves the time to clear new memory.
    let spare = Mutex::new(Vec::new());
    let spare = || spare.lock().unwrap_or_else(PoisonError::into_inner);
    let batches = parallel::blocks(items, 8 * BLOCK, |batch| {
        let mut entries: Entries = spare().pop().unwrap_or_default();
        entries.triplets.clear();
        fill(batch, &mut entries);
        let triplets = entries.triplets.iter();
        assert!(
            triplets.clone().all(|entry| (entry.0 as usize) < size),
            "a row is outside the matrix"
        );
        let buckets = Buckets::new(size.div_ceil(BLOCK), triplets, |row| row / BLOCK);
        spare().push(entries);
        buckets
    });
    from_blocks(size, &|index, block| {
        let rows = BLOCK.min(size - index * BLOCK);
        let by_row = Buckets::new(
            rows,
            batches.iter().flat_map(|batch| batch.get(index)),
            |row| row % BLOCK,
        );
        for row in 0..rows {
            by_row
                .get(row)
                .iter()
                .for_each(|&(_, column, value)| block.add(column as usize, value));
            block.finish();
        }
    })
}

/// Triplets sorted by a key of their row, and otherwise in their first order.
struct Buckets {
    starts: Vec<u32>,
    triplets: Vec<(u32, u32, f64)>,
}

impl Buckets {
    fn new<'a>(
        count: usize,
        triplets: impl Iterator<Item = &'a (u32, u32, f64)> + Clone,
        key: impl Fn(usize) -> usize,
    ) -> Self {
        let mut starts = vec![0; count + 2];
        triplets
            .clone()
            .for_each(|entry| starts[key(entry.0 as usize) + 2] += 1);
        (2..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        let mut sorted = vec![(0, 0, 0.0); starts[count + 1] as usize];
        triplets.for_each(|entry| {
            let next = &mut starts[key(entry.0 as usize) + 1];
            sorted[*next as usize] = *entry;
            *next += 1;
        });
        Self {
            starts,
            triplets: sorted,
        }
    }

    fn get(&self, bucket: usize) -> &[(u32, u32, f64)] {
        &self.triplets[self.starts[bucket] as usize..self.starts[bucket + 1] as usize]
    }
}

/// Fills blocks of rows in waves small enough to stay in cache, and appends each wave to the matrix.
fn from_blocks(size: usize, fill: &(dyn Fn(usize, &mut Row) + Sync)) -> CsrMatrix<f64> {
    let count = size.div_ceil(BLOCK);
    let mut wave: Vec<Row> = (0..count.min(WAVE)).map(|_| Row::default()).collect();
    let mut offsets = Vec::with_capacity(size + 1);
    let mut columns = Vec::new();
    let mut values = Vec::new();
    offsets.push(0);
    for first in (0..count).step_by(wave.len().max(1)) {
        wave.truncate(count - first);
        parallel::chunks_mut(&mut wave, 1, |k, block| {
            block[0].clear();
            fill(first + k, &mut block[0]);
        });
        let added: usize = wave.iter().map(|block| block.entries.len()).sum();
        if columns.len() + added > columns.capacity() {
            // Room for all the rest, if it is like this wave, saves copies. Untouched room costs nothing.
            let room = added * (count - first).div_ceil(wave.len()) / 4 * 5;
            let room = room.max(columns.len());
            let _ = polyflux_memory::try_reserve(&mut columns, room);
            let _ = polyflux_memory::try_reserve(&mut values, room);
        }
        let append_pattern = || {
            for block in &wave {
                offsets.extend(block.ends.iter().map(|end| end + columns.len()));
                columns.extend(block.entries.iter().map(|entry| entry.0));
            }
        };
        let append_values = || {
            wave.iter()
                .for_each(|block| values.extend(block.entries.iter().map(|entry| entry.1)))
        };
        parallel::join(append_pattern, append_values);
    }
    CsrMatrix::try_from_csr_data(size, size, offsets, columns, values)
        .expect("a column is outside the matrix")
}
