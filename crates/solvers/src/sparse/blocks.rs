//! An order of the rows in which threads can share a sweep.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::AcqRel};
use std::sync::{Mutex, PoisonError};

/// A set of blocks, with a bit for each.
pub(crate) type BlockSet = u64;

/// The fewest rows that are worth a task.
const MIN_HEIGHT: usize = 1024;

/// Blocks of consecutive rows, coloured so that no two blocks of one colour are coupled.
///
/// A sweep gives the result of taking the colours in turn. It is an exact Gauss–Seidel sweep in an
/// order that depends on the matrix alone. A banded matrix needs two colours.
pub(crate) struct Blocks {
    rows: usize,
    /// The height of a block is 2 to this power.
    shift: u32,
    colours: Vec<usize>,
    /// For each block, the coupled ones of a lower colour, and of a higher one.
    neighbours: Vec<[BlockSet; 2]>,
}

impl Blocks {
    /// The most blocks that a matrix can be cut into.
    pub(crate) const MOST: usize = BlockSet::BITS as usize;

    /// At most `most` blocks, all of one colour.
    pub(crate) fn new(rows: usize, most: usize) -> Self {
        let height = rows.div_ceil(most).max(MIN_HEIGHT).next_power_of_two();
        Self {
            rows,
            shift: height.ilog2(),
            colours: vec![0; rows.div_ceil(height)],
            neighbours: vec![[0; 2]; rows.div_ceil(height)],
        }
    }

    /// Colours the blocks, given those that each one reaches.
    pub(crate) fn colour(&mut self, reached: &[BlockSet]) {
        for b in 0..self.count() {
            let coupled = (0..b).filter(|&c| (reached[b] >> c | reached[c] >> b) & 1 == 1);
            let taken = (coupled.clone()).fold(0u64, |taken, c| taken | 1 << self.colours[c]);
            self.colours[b] = taken.trailing_ones() as usize;
            for c in coupled {
                let later = self.colours[c] > self.colours[b];
                self.neighbours[b][usize::from(later)] |= 1 << c;
                self.neighbours[c][usize::from(!later)] |= 1 << b;
            }
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.colours.len()
    }

    pub(crate) fn height(&self) -> usize {
        1 << self.shift
    }

    /// The block that holds row `i`.
    #[inline(always)]
    pub(crate) fn of(&self, i: usize) -> usize {
        i >> self.shift
    }

    pub(crate) fn range(&self, block: usize) -> Range<usize> {
        block << self.shift..self.rows.min((block + 1) << self.shift)
    }

    /// The blocks that a forward sweep visits after this one.
    pub(crate) fn after(&self, block: usize) -> BlockSet {
        let later = (0..self.count()).filter(|&c| self.colours[c] > self.colours[block]);
        later.fold(0, |set, c| set | 1 << c)
    }

    /// Runs `task(pass, first row, its part of y)` for each of the `passes` over each block, and
    /// adds up the results. The passes are the first few of [`Pass`].
    ///
    /// A task starts as soon as those that it depends on are done, and a thread takes the newest
    /// first. So a block goes through all its passes while it is still in the cache.
    pub(crate) fn sweep(&self, passes: &[Pass], y: &mut [f64], task: Task<'_>) -> f64 {
        if self.count() == 1 {
            return passes.iter().map(|&pass| task(pass, 0, y)).sum();
        }
        let waits = |&[earlier, later]: &[BlockSet; 2]| {
            let [earlier, later] = [earlier, later].map(BlockSet::count_ones);
            [earlier, later + 1, earlier + 1].map(AtomicU32::new)
        };
        let sweep = Sweep {
            blocks: self,
            passes,
            task,
            parts: (y.chunks_mut(self.height()).map(|y| Mutex::new((y, 0.0)))).collect(),
            waits: self.neighbours.iter().map(waits).collect(),
        };
        rayon::scope(|scope| {
            for block in (0..self.count()).filter(|&block| self.neighbours[block][0] == 0) {
                sweep.start(scope, Pass::Forward, block);
            }
        });
        let parts = sweep.parts.into_iter().map(Mutex::into_inner);
        parts
            .map(|part| part.unwrap_or_else(PoisonError::into_inner).1)
            .sum()
    }
}

/// A visit to a block. No block is written while a coupled one is visited.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pass {
    /// It follows the forward pass over the coupled blocks of lower colours.
    Forward,
    /// It follows the backward pass over those of higher colours.
    Backward,
    /// It follows the backward pass over all coupled blocks.
    Closing,
}

type Task<'a> = &'a (dyn Fn(Pass, usize, &mut [f64]) -> f64 + Sync);

/// A sweep under way.
struct Sweep<'a> {
    blocks: &'a Blocks,
    passes: &'a [Pass],
    task: Task<'a>,
    /// Each block's part of y, and the sum of its results. No lock is ever waited for.
    parts: Vec<Mutex<(&'a mut [f64], f64)>>,
    /// For each block and pass, the tasks that it still waits for.
    waits: Vec<[AtomicU32; 3]>,
}

impl Sweep<'_> {
    fn start<'s>(&'s self, scope: &rayon::Scope<'s>, pass: Pass, block: usize) {
        scope.spawn(move |scope| {
            let mut part = self.parts[block]
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            part.1 += (self.task)(pass, block << self.blocks.shift, part.0);
            drop(part);
            let [earlier, later] = self.blocks.neighbours[block];
            match pass {
                Pass::Forward => {
                    self.release(scope, Pass::Forward, later);
                    self.release(scope, Pass::Backward, 1 << block);
                }
                Pass::Backward => {
                    self.release(scope, Pass::Backward, earlier);
                    self.release(scope, Pass::Closing, later | 1 << block);
                }
                Pass::Closing => {}
            }
        });
    }

    /// Counts one task as done for a pass over some blocks, and starts those that wait no longer.
    fn release<'s>(&'s self, scope: &rayon::Scope<'s>, pass: Pass, mut blocks: BlockSet) {
        while blocks != 0 && self.passes.contains(&pass) {
            let block = blocks.trailing_zeros() as usize;
            blocks &= blocks - 1;
            if self.waits[block][pass as usize].fetch_sub(1, AcqRel) == 1 {
                self.start(scope, pass, block);
            }
        }
    }
}

/// The way a sweep goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    /// The place that lies `distance` after `i`. It wraps around below zero.
    #[inline(always)]
    pub(crate) fn step(self, i: usize, distance: usize) -> usize {
        match self {
            Self::Forward => i + distance,
            Self::Backward => i.wrapping_sub(distance),
        }
    }
}
