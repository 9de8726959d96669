//! The sides of elements, before a mesh is built from them.

use polyflux_mesh::Shape;

use crate::raw::{RawMesh, faces};

/// The corners of each side of a standard shape, in the order in which Abaqus numbers the sides.
#[rustfmt::skip]
pub(crate) fn sides_of(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Segment => &[&[0], &[1]],
        Shape::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
        Shape::Quadrangle => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
        Shape::Tetrahedron => &[&[0, 1, 2], &[0, 3, 1], &[1, 3, 2], &[2, 3, 0]],
        Shape::Pyramid => &[&[0, 1, 2, 3], &[0, 4, 1], &[1, 4, 2], &[2, 4, 3], &[3, 4, 0]],
        Shape::Wedge => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
        Shape::Hexahedron => &[
            &[0, 1, 2, 3], &[4, 7, 6, 5], &[0, 4, 5, 1], &[1, 5, 6, 2], &[2, 6, 7, 3], &[3, 7, 4, 0],
        ],
        _ => &[],
    }
}

/// The sides of some elements. A side that two of them share is listed once.
pub(crate) struct Sides {
    /// The corners of every side, first in order round it and then sorted.
    corners: Vec<u32>,
    sides: Vec<Side>,
}

#[derive(Clone, Copy)]
struct Side {
    start: usize,
    size: u32,
    /// The same element twice, unless the side is shared.
    elements: [u32; 2],
}

impl Sides {
    /// Those sides of the elements whose corners are all wanted.
    pub(crate) fn new(raw: &RawMesh, elements: &[u32], is_wanted: impl Fn(u32) -> bool) -> Self {
        let mut corners = Vec::new();
        let mut sides = Vec::new();
        for &element in elements {
            each_side(raw, element as usize, |ring| {
                if ring.iter().all(|&node| is_wanted(node)) {
                    let start = corners.len();
                    corners.extend_from_slice(ring);
                    corners.extend_from_slice(ring);
                    corners[start + ring.len()..].sort_unstable();
                    sides.push(Side {
                        start,
                        size: ring.len() as u32,
                        elements: [element; 2],
                    });
                }
            });
        }
        let key = |side: &Side| &corners[side.start + side.size as usize..][..side.size as usize];
        sides.sort_by(|a, b| key(a).cmp(key(b)));
        sides.dedup_by(|later, first| {
            let is_same = key(later) == key(first);
            if is_same {
                first.elements[1] = later.elements[0];
            }
            is_same
        });
        Self { corners, sides }
    }

    pub(crate) fn len(&self) -> usize {
        self.sides.len()
    }

    /// The corners of a side, in order round it.
    pub(crate) fn corners(&self, side: usize) -> &[u32] {
        let Side { start, size, .. } = self.sides[side];
        &self.corners[start..][..size as usize]
    }

    pub(crate) fn elements(&self, side: usize) -> [u32; 2] {
        self.sides[side].elements
    }

    pub(crate) fn is_shared(&self, side: usize) -> bool {
        let [first, second] = self.elements(side);
        first != second
    }
}

/// Visits the corners of each side. Where an element repeats a corner, a side shrinks or vanishes.
fn each_side(raw: &RawMesh, element: usize, mut visit: impl FnMut(&[u32])) {
    let nodes = raw.nodes(element);
    match raw.shapes[element] {
        Shape::Polyhedron => faces(nodes).filter(|face| face.len() > 2).for_each(visit),
        Shape::Polygon => cyclic_pairs(nodes)
            .filter(|[a, b]| a != b)
            .for_each(|ends| visit(&ends)),
        shape => {
            for side in 0..sides_of(shape).len() {
                if let Some((corners, size)) = standard_side(shape, nodes, side) {
                    visit(&corners[..size]);
                }
            }
        }
    }
}

/// The distinct corners of one side of a standard shape, and their number. None if the side has collapsed.
pub(crate) fn standard_side(shape: Shape, nodes: &[u32], side: usize) -> Option<([u32; 4], usize)> {
    let positions = sides_of(shape).get(side)?;
    let mut corners = [0; 4];
    let mut size = 0;
    for &position in *positions {
        let node = *nodes.get(position)?;
        if !corners[..size].contains(&node) {
            corners[size] = node;
            size += 1;
        }
    }
    (size >= positions.len().min(3)).then_some((corners, size))
}

/// Each corner of a ring with the next.
pub(super) fn cyclic_pairs(ring: &[u32]) -> impl Iterator<Item = [u32; 2]> {
    (0..ring.len()).map(|k| [ring[k], ring[(k + 1) % ring.len()]])
}
