//! The wall between two pillars, cut by the layers on both its sides.
//!
//! The edges of the cells on one side are *lines* that do not cross each other, with *bands* between them. A piece of
//! the wall is what a band of one side has in common with a band of the other. Which pieces exist, and which vertices
//! they have, follows from the order of the vertices on the two pillars alone. So no rounding can leave a cell open.

use std::ops::Range;

use super::Vector;

/// A line, by its vertex on the first pillar and on the second.
pub(super) type Line = [u32; 2];

/// Whether `a` is above `b` at one pillar at least.
fn is_partly_above(a: Line, b: Line) -> bool {
    a[0] < b[0] || a[1] < b[1]
}

fn cross(a: Line, b: Line) -> bool {
    is_partly_above(a, b) && is_partly_above(b, a)
}

/// What lies between two lines of one side. The first band has no top, and the last no bottom.
#[derive(Clone, Copy)]
pub(super) struct Band {
    top: Option<Line>,
    bottom: Option<Line>,
    /// None above and below the column, and in its gaps.
    pub(super) cell: Option<u32>,
}

impl Band {
    fn starts_above_end_of(&self, other: &Self) -> bool {
        (self.top.zip(other.bottom)).is_none_or(|(top, bottom)| is_partly_above(top, bottom))
    }

    /// Those of the other side's bands with which it has an area in common.
    pub(super) fn overlaps(&self, others: &[Self]) -> Range<usize> {
        let first = others.partition_point(|other| !self.starts_above_end_of(other));
        first..others.partition_point(|other| other.starts_above_end_of(self))
    }

    /// The lines of the other side that cross its bottom, from the top down, each paired with that bottom.
    pub(super) fn crossings(&self, others: &[Self]) -> impl Iterator<Item = [Line; 2]> {
        let lines = others[self.overlaps(others)].iter();
        lines.filter_map(|other| crossing(self.bottom, other.bottom))
    }
}

fn crossing(a: Option<Line>, b: Option<Line>) -> Option<[Line; 2]> {
    Some([a?, b?]).filter(|&[a, b]| cross(a, b))
}

/// The bands of one side, from the top and the bottom of each cell in turn.
pub(super) fn bands(cells: impl Iterator<Item = (u32, Line, Line)>) -> Vec<Band> {
    let mut bands = Vec::new();
    let mut last = None;
    for (cell, top, bottom) in cells {
        for (line, cell) in [(top, None), (bottom, Some(cell))] {
            if last != Some(line) {
                bands.push(Band {
                    top: last,
                    bottom: Some(line),
                    cell,
                });
                last = Some(line);
            }
        }
    }
    bands.push(Band {
        top: last,
        bottom: None,
        cell: None,
    });
    bands
}

/// The vertices round the common part of two bands that overlap, one of which at least is a cell's.
///
/// It is convex. Each of its ends is on a pillar, or where one band's top crosses the other's bottom. In between, it
/// has a corner where the tops cross, and one where the bottoms do. `vertex` takes the line of `a` first.
pub(super) fn outline(a: &Band, b: &Band, vertex: impl Fn([Line; 2]) -> u32) -> Vec<u32> {
    let end = |pillar: usize| {
        let tops = [a.top, b.top]
            .into_iter()
            .flatten()
            .map(|line| line[pillar]);
        let bottoms = [a.bottom, b.bottom]
            .into_iter()
            .flatten()
            .map(|line| line[pillar]);
        let on_pillar = (tops.max().zip(bottoms.min()))
            .into_iter()
            .flat_map(|(top, bottom)| top..=bottom);
        let a_below =
            crossing(a.top, b.bottom).filter(|[top, bottom]| top[pillar] > bottom[pillar]);
        let b_below =
            crossing(a.bottom, b.top).filter(|[bottom, top]| top[pillar] > bottom[pillar]);
        on_pillar.chain(a_below.or(b_below).map(&vertex))
    };
    (end(0).chain(crossing(a.bottom, b.bottom).map(&vertex)))
        .chain(end(1).rev())
        .chain(crossing(a.top, b.top).map(&vertex))
        .collect()
}

/// The point of each of two lines at which they cross, seen square to the wall, whose pillars run along `down`.
/// The two are one if the pillars lie in a plane.
pub(super) fn crossing_points(a: [Vector; 2], b: [Vector; 2], down: Vector) -> [Vector; 2] {
    let normal = ((a[1] - a[0]) + (b[1] - b[0])).cross(&down);
    [(a, b), (b, a)].map(|(own, other)| {
        let across = normal.cross(&(other[1] - other[0]));
        let gaps = [own[0] - other[0], own[1] - other[1]];
        let zero_of = |[first, last]: [f64; 2]| first / (first - last);
        // On a wall so twisted that it hides part of itself, the depths still cross.
        let part = Some(zero_of(gaps.map(|gap| gap.dot(&across))))
            .filter(|&part| 0.0 < part && part < 1.0)
            .unwrap_or(zero_of(gaps.map(|gap| gap.z)));
        own[0] + (own[1] - own[0]) * part
    })
}
