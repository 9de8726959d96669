//! Sorts the entries of a block of rows into its two triangles.

use std::ops::Range;

use super::blocks::{BlockSet, Blocks};
use super::csr::Rows;
use super::triangle::{Layout, Run, WINDOW, windows};

/// Rows of this length and more are not sorted by length. Their loops are long enough.
const LONG: usize = 31;

/// The stages after which a chain of coupled rows starts again. A longer chain smooths better, and
/// leaves fewer rows to each stage.
const CHAIN: u32 = 4;

/// The storage of a block. L fills it from the front and U from the back, so that neither size
/// need be known beforehand.
pub(super) struct Storage<'a> {
    /// The number of entries in earlier blocks.
    pub(super) first: usize,
    pub(super) columns: &'a mut [u32],
    pub(super) values: &'a mut [f64],
    pub(super) diagonal: &'a mut [f64],
    /// Those of L and U, for each window.
    pub(super) layouts: &'a mut [[Layout; 2]],
    pub(super) runs: [Vec<Run>; 2],
}

impl Storage<'_> {
    /// Stores the rows of a block. A sweep takes those of a window in turn if `in_turn`, and
    /// else by stages. Returns the runs, and a number above every stored column.
    pub(super) fn fill(
        mut self,
        matrix: &impl Rows,
        blocks: &Blocks,
        block: usize,
        in_turn: bool,
    ) -> ([Vec<Run>; 2], usize) {
        let range = blocks.range(block);
        let later = blocks.after(block);
        let mut free = 0..self.columns.len();
        let mut window = Window::default();
        let mut width = 0;
        for (w, (rows, local)) in windows(range.start, range.len()).enumerate() {
            window.read(matrix, rows, &mut self.diagonal[local]);
            if in_turn || !window.take_sides(blocks, later) {
                window.stages = (0..window.rows.len()).map(|k| k as u8).collect();
                window.take_sides(blocks, later);
            }
            width = width.max(self.place(&window, w, &mut free) as usize + 1);
        }
        (self.runs, width)
    }

    /// Stores window `w` at the two ends of the `free` places, and returns its largest column.
    fn place(&mut self, window: &Window, w: usize, free: &mut Range<usize>) -> u32 {
        let mut lengths = [[0u32; WINDOW]; 2];
        for entry in &window.entries {
            lengths[usize::from(entry.upper)][usize::from(entry.row)] += 1;
        }
        let [lower, upper] = lengths.map(|lengths| lengths.iter().sum::<u32>() as usize);
        let starts = [free.start, free.end - upper];
        *free = free.start + lower..free.end - upper;
        for (side, layout) in self.layouts[w].iter_mut().enumerate() {
            layout.sort(&window.stages, side == 1, &lengths[side]);
            layout.measure(
                window.rows.len(),
                self.first + starts[side],
                &mut lengths[side],
                &mut self.runs[side],
            );
        }
        let mut places = lengths;
        let mut largest = 0;
        for entry in &window.entries {
            let place = &mut places[usize::from(entry.upper)][usize::from(entry.row)];
            let k = *place as usize - self.first;
            self.columns[k] = entry.column;
            self.values[k] = entry.value;
            *place += 1;
            largest = largest.max(entry.column);
        }
        largest
    }
}

/// The rows of one window, on their way into storage.
#[derive(Default)]
struct Window {
    rows: Range<usize>,
    /// Those off the diagonal.
    entries: Vec<Entry>,
    /// For each row, when a forward sweep visits it. Rows of one stage are not coupled.
    stages: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Entry {
    value: f64,
    column: u32,
    /// Counted from the start of the window.
    row: u8,
    upper: bool,
}

impl Window {
    /// Copies the rows, and gives each the stage after those of its earlier neighbours. At the end
    /// of a chain it is the first stage that they leave free.
    fn read(&mut self, matrix: &impl Rows, rows: Range<usize>, diagonal: &mut [f64]) {
        self.entries.clear();
        self.stages.clear();
        // The stage of each row as a bit, and no bit for all the rows outside.
        let mut bits = [0u64; WINDOW + 1];
        for (k, i) in matrix.scan(rows.clone()).enumerate() {
            let mut taken = 0u64;
            for (j, value) in matrix.row(i) {
                if j == i {
                    diagonal[k] = value;
                    continue;
                }
                taken |= bits[j.wrapping_sub(rows.start).min(WINDOW)];
                self.entries.push(Entry {
                    value,
                    column: j as u32,
                    row: k as u8,
                    upper: false,
                });
            }
            let next = u64::BITS - taken.leading_zeros();
            let first_free = taken.trailing_ones().min(u64::BITS - 1);
            let stage = if next < CHAIN { next } else { first_free };
            bits[k] = 1 << stage;
            self.stages.push(stage as u8);
        }
        self.rows = rows;
    }

    /// Gives each entry to U if a forward sweep visits its column after its row. Returns false if
    /// two rows of one stage are coupled, as in a pattern that is very dense or not symmetric.
    fn take_sides(&mut self, blocks: &Blocks, later: BlockSet) -> bool {
        let first = self.rows.start;
        let block = blocks.of(first);
        let mut stages = [0; WINDOW];
        stages[..self.stages.len()].copy_from_slice(&self.stages);
        let mut clash = false;
        for entry in &mut self.entries {
            let j = entry.column as usize;
            let own = stages[usize::from(entry.row)];
            let other = stages[j % WINDOW];
            let inside = j.wrapping_sub(first) < WINDOW;
            let ahead = (blocks.of(j) == block) & (j >= first + WINDOW);
            entry.upper = (inside & (other > own)) | ahead | (later >> blocks.of(j) & 1 == 1);
            clash |= inside & (other == own);
        }
        !clash
    }
}

impl Layout {
    /// Orders the rows by stage, which falls in a `backward` sweep, and then by length.
    fn sort(&mut self, stages: &[u8], backward: bool, lengths: &[u32; WINDOW]) {
        let last = stages.iter().copied().max().unwrap_or(0);
        // With a stage for each row there is nothing to choose.
        let classes = if usize::from(last) + 1 == stages.len() {
            1
        } else {
            LONG + 1
        };
        let key = |k: usize| {
            let stage = if backward {
                last - stages[k]
            } else {
                stages[k]
            };
            usize::from(stage) * classes + (lengths[k] as usize).min(classes - 1)
        };
        let mut ranks = [0; WINDOW];
        let mut starts = vec![0u32; (usize::from(last) + 1) * classes];
        for k in 0..stages.len() {
            let count = &mut starts[key(k)];
            ranks[k] = *count;
            *count += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += std::mem::replace(start, total);
        }
        for k in 0..stages.len() {
            self.order[(starts[key(k)] + ranks[k]) as usize] = k as u8;
        }
    }

    /// Lays `count` rows out from `start`, finds the runs, and turns each length into a start.
    fn measure(
        &mut self,
        count: usize,
        start: usize,
        lengths: &mut [u32; WINDOW],
        runs: &mut Vec<Run>,
    ) {
        let mut end = start as u32;
        // Each slot is written as the last of its run, which takes no branch.
        let mut found = [(0, 0); WINDOW];
        let mut run = 0;
        let mut previous = lengths[usize::from(self.order[0])];
        for (done, &k) in (1..).zip(&self.order[..count]) {
            let length = std::mem::replace(&mut lengths[usize::from(k)], end);
            run += usize::from(length != previous);
            found[run] = (length, done);
            end += length;
            previous = length;
        }
        self.entries = start as u32..end;
        self.runs = runs.len() as u32..(runs.len() + run + 1) as u32;
        let mut before = 0;
        runs.extend(found[..=run].iter().map(|&(length, done)| Run {
            length,
            slots: done - std::mem::replace(&mut before, done),
        }));
    }
}
