//! One row of a matrix under assembly.

/// The slots of a new table. It doubles whenever a row fills half of them.
const SLOTS: usize = 256;

/// The longest row that is sorted by counting, which takes no branch and a time of its length squared.
const SHORT: usize = 48;

/// One row of a matrix under assembly. Entries in one column add up.
#[derive(Debug)]
pub struct Row {
    /// The entries, in the order in which their columns first came.
    columns: Vec<u32>,
    values: Vec<f64>,
    /// A hash table of the columns. A slot holds `before` + 1 + the position of an entry, so that
    /// those of earlier rows are at most `before`, and need no clearing.
    slots: Vec<usize>,
    /// The number of entries in all earlier rows.
    before: usize,
}

/// Finished rows, each sorted by column.
#[derive(Debug, Default)]
pub(super) struct Rows {
    pub ends: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Default for Row {
    fn default() -> Self {
        Self {
            columns: Vec::new(),
            values: Vec::new(),
            slots: vec![0; SLOTS],
            before: 0,
        }
    }
}

impl Row {
    /// Adds to an entry.
    #[inline(always)]
    pub fn add(&mut self, column: usize, value: f64) {
        let column = u32::try_from(column).unwrap_or(u32::MAX);
        match self.find(column) {
            Ok(position) => self.values[position] += value,
            Err(slot) => {
                self.columns.push(column);
                self.values.push(value);
                self.slots[slot] = self.before + self.columns.len();
                if 2 * self.columns.len() > self.slots.len() {
                    self.grow();
                }
            }
        }
    }

    /// The position of a column's entry, or else the free slot for it.
    #[inline(always)]
    fn find(&self, column: u32) -> Result<usize, usize> {
        let mask = self.slots.len() - 1;
        let mut slot = (u64::from(column).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize;
        loop {
            slot &= mask;
            match self.slots[slot].checked_sub(self.before + 1) {
                None => return Err(slot),
                Some(position) if self.columns[position] == column => return Ok(position),
                Some(_) => slot += 1,
            }
        }
    }

    #[cold]
    fn grow(&mut self) {
        self.slots = vec![0; 2 * self.slots.len()];
        for position in 0..self.columns.len() {
            if let Err(slot) = self.find(self.columns[position]) {
                self.slots[slot] = self.before + 1 + position;
            }
        }
    }

    /// Moves the entries to the end of some rows, with increasing columns, and begins the next row.
    pub(super) fn finish(&mut self, rows: &mut Rows) {
        let start = rows.columns.len();
        let entries = (self.columns.iter().copied()).zip(self.values.iter().copied());
        if self.columns.len() <= SHORT {
            rows.columns.resize(start + self.columns.len(), 0);
            rows.values.resize(start + self.columns.len(), 0.0);
            for (column, value) in entries {
                let rank: u32 = self.columns.iter().map(|&j| u32::from(j < column)).sum();
                rows.columns[start + rank as usize] = column;
                rows.values[start + rank as usize] = value;
            }
        } else {
            let mut entries: Vec<_> = entries.collect();
            entries.sort_unstable_by_key(|entry| entry.0);
            rows.columns.extend(entries.iter().map(|entry| entry.0));
            rows.values.extend(entries.iter().map(|entry| entry.1));
        }
        rows.ends.push(rows.columns.len());
        self.before += self.columns.len();
        self.columns.clear();
        self.values.clear();
    }
}

impl Rows {
    pub(super) fn clear(&mut self) {
        self.ends.clear();
        self.columns.clear();
        self.values.clear();
    }
}
