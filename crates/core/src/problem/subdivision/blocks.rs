//! A tree of boxes about cells or faces, so that one enclosure can clear many of them.

use std::array::from_fn;
use std::ops::Range;

use polyflux_mesh::BoundingBox;

use super::datum::coordinates;
use super::polytope::Coordinates;

/// A block of this many members is not divided.
const LEAF: usize = 4;

/// The last line of the grid on which boxes are kept.
const LAST: f64 = u16::MAX as f64;

/// A box whose sides are rounded outward to a grid, which takes a quarter of the memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    lower: [u16; 3],
    upper: [u16; 3],
    index: u32,
}

impl Member {
    fn doubled_centre(&self, axis: usize) -> u32 {
        u32::from(self.lower[axis]) + u32::from(self.upper[axis])
    }
}

/// A box. That about all members carries the grid.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub lower: Coordinates,
    pub upper: Coordinates,
}

impl Frame {
    pub(super) fn of<const D: usize>(bounds: BoundingBox<D>) -> Self {
        Self {
            lower: coordinates(&bounds.lower().coords),
            upper: coordinates(&bounds.upper().coords),
        }
    }

    pub(super) fn length(&self, axis: usize) -> f64 {
        self.upper[axis] - self.lower[axis]
    }

    /// Whether it is clear, or all its parts are after up to so many halvings along each axis.
    pub(super) fn is_clear(
        self,
        mut halvings: [u32; 3],
        is_clear: &dyn Fn(Coordinates, Coordinates) -> bool,
    ) -> bool {
        if is_clear(self.lower, self.upper) {
            return true;
        }
        let axes = (0..3).filter(|&i| halvings[i] > 0);
        let Some(axis) = axes.max_by_key(|&i| halvings[i]) else {
            return false;
        };
        halvings[axis] -= 1;
        let mut halves = [self; 2];
        halves[0].upper[axis] = self.lower[axis].midpoint(self.upper[axis]);
        halves[1].lower[axis] = halves[0].upper[axis];
        halves.iter().all(|half| half.is_clear(halvings, is_clear))
    }

    pub(super) fn member(&self, index: usize, lower: Coordinates, upper: Coordinates) -> Member {
        // A cast rounds down and saturates. It makes 0 of the NaN along a flat side.
        let line = |x: f64, i: usize| (x - self.lower[i]) / (self.upper[i] - self.lower[i]) * LAST;
        Member {
            lower: from_fn(|i| (line(lower[i], i) - 0.5) as u16),
            upper: from_fn(|i| (line(upper[i], i) + 1.5) as u16),
            index: index as u32,
        }
    }

    fn point(&self, lines: [u16; 3]) -> Coordinates {
        from_fn(|i| match lines[i] {
            u16::MAX => self.upper[i],
            line => self.lower[i] + f64::from(line) / LAST * (self.upper[i] - self.lower[i]),
        })
    }
}

#[derive(Debug)]
struct Block {
    members: Range<usize>,
    lower: [u16; 3],
    upper: [u16; 3],
    /// The position of the first of its two halves, once they are made.
    halves: Option<usize>,
}

/// The tree grows only where a search needs it, and serves later searches.
#[derive(Debug)]
pub(super) struct Blocks {
    frame: Frame,
    members: Vec<Member>,
    blocks: Vec<Block>,
}

impl Blocks {
    pub(super) fn new(frame: Frame, members: Vec<Member>) -> Self {
        let root = Block {
            members: 0..members.len(),
            lower: [0; 3],
            upper: [u16::MAX; 3],
            halves: None,
        };
        Self {
            frame,
            members,
            blocks: vec![root],
        }
    }

    /// The members that lie in no block whose box, given by two corners, is clear.
    pub(super) fn search(
        &mut self,
        is_clear: &dyn Fn(Coordinates, Coordinates) -> bool,
    ) -> Vec<usize> {
        let mut found = Vec::new();
        let mut pending = vec![0];
        while let Some(at) = pending.pop() {
            let block = &self.blocks[at];
            if is_clear(self.frame.point(block.lower), self.frame.point(block.upper)) {
                continue;
            }
            let members = block.members.clone();
            match block.halves.or_else(|| self.halve(at)) {
                Some(first) => pending.extend([first, first + 1]),
                None => found.extend(self.members[members].iter().map(|m| m.index as usize)),
            }
        }
        found
    }

    /// Divides a block across the axis along which it holds the most members.
    fn halve(&mut self, at: usize) -> Option<usize> {
        let block = &self.blocks[at];
        let range = block.members.clone();
        if range.len() <= LEAF {
            return None;
        }
        let members = &mut self.members[range.clone()];
        let sample = members[members.len() / 2];
        let length = |lower: u16, upper: u16| f64::from(upper - lower) + 1.0;
        let count = |&i: &usize| {
            length(block.lower[i], block.upper[i]) / length(sample.lower[i], sample.upper[i])
        };
        let is_flat = |i: usize| self.frame.lower[i] == self.frame.upper[i];
        let axes = (0..3).filter(|&i| !is_flat(i));
        let axis = axes.max_by(|i, j| count(i).total_cmp(&count(j)))?;
        let middle = u32::from(block.lower[axis]) + u32::from(block.upper[axis]);
        let mut below = 0;
        for k in 0..members.len() {
            if members[k].doubled_centre(axis) < middle {
                members.swap(k, below);
                below += 1;
            }
        }
        if below == 0 || below == members.len() {
            below = members.len() / 2;
            members.select_nth_unstable_by_key(below, |m| (m.doubled_centre(axis), m.index));
        }
        let first = self.blocks.len();
        let halves = [
            range.start..range.start + below,
            range.start + below..range.end,
        ];
        self.blocks
            .extend(halves.map(|half| enclosing(&self.members, half)));
        self.blocks[at].halves = Some(first);
        Some(first)
    }
}

fn enclosing(all: &[Member], members: Range<usize>) -> Block {
    let mut lower = [u16::MAX; 3];
    let mut upper = [0; 3];
    for member in &all[members.clone()] {
        for i in 0..3 {
            lower[i] = lower[i].min(member.lower[i]);
            upper[i] = upper[i].max(member.upper[i]);
        }
    }
    Block {
        members,
        lower,
        upper,
        halves: None,
    }
}
