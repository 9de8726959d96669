//! The types of elements, and the numbers of their sides.

use polyflux_mesh::Shape;

use crate::raw::{dimension, faces};

/// How the sides of a line or a surface element are numbered.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sides {
    /// From 1, around the element.
    Plain,
    /// 1 and 2 are the element itself, from above and below, and the others follow.
    Shell,
    /// A `TRI` with three coordinates, which programs number in either way.
    Either,
}

#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) shape: Shape,
    pub(super) sides: Sides,
}

/// Whether the elements of a type, in upper case, are single points.
pub(super) fn is_point(name: &str) -> bool {
    ["SPH", "CIR", "POI", "NOD", "PAR"]
        .iter()
        .any(|start| name.starts_with(start))
}

/// The kind for a type in upper case, with that many nodes and coordinates. Corners come first, in VTK's order.
pub(super) fn kind(name: &str, nodes: usize, space: usize) -> Option<Kind> {
    let (shape, sides) = match name.get(..3)? {
        "BAR" | "BEA" | "TRU" | "EDG" | "ROD" | "LIN" => (Shape::Segment, Sides::Plain),
        "TRI" if name.starts_with("TRISHELL") => (Shape::Triangle, Sides::Shell),
        "TRI" if space == 3 => (Shape::Triangle, Sides::Either),
        "TRI" => (Shape::Triangle, Sides::Plain),
        "QUA" => (Shape::Quadrangle, Sides::Plain),
        "SHE" if nodes == 2 || (nodes == 3 && space == 2) => (Shape::Segment, Sides::Shell),
        "SHE" if matches!(nodes, 3 | 6 | 7) => (Shape::Triangle, Sides::Shell),
        "SHE" => (Shape::Quadrangle, Sides::Shell),
        "TET" => (Shape::Tetrahedron, Sides::Plain),
        "PYR" => (Shape::Pyramid, Sides::Plain),
        "WED" => (Shape::Wedge, Sides::Plain),
        "HEX" => (Shape::Hexahedron, Sides::Plain),
        "NSI" => (Shape::Polygon, Sides::Plain),
        "NFA" => (Shape::Polyhedron, Sides::Plain),
        _ => return None,
    };
    (nodes >= shape.corner_count().unwrap_or(0)).then_some(Kind { shape, sides })
}

#[rustfmt::skip]
fn sides_of_solid(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Tetrahedron => &[&[0, 1, 3], &[1, 2, 3], &[0, 3, 2], &[0, 2, 1]],
        Shape::Pyramid => &[&[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[0, 4, 3], &[0, 3, 2, 1]],
        Shape::Wedge => &[&[0, 1, 4, 3], &[1, 2, 5, 4], &[0, 3, 5, 2], &[0, 2, 1], &[3, 4, 5]],
        _ => &[&[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[0, 4, 7, 3], &[0, 3, 2, 1], &[4, 5, 6, 7]],
    }
}

/// The corners of the side with a number from 1, if the element has it.
pub(super) fn side(kind: Kind, nodes: &[u32], number: i64) -> Option<Vec<u32>> {
    let mut index = usize::try_from(number).ok()?.checked_sub(1)?;
    if kind.sides == Sides::Shell {
        let Some(around) = index.checked_sub(2) else {
            return Some(nodes.to_vec());
        };
        index = around;
    }
    Some(match dimension(kind.shape) {
        1 => vec![*nodes.get(index)?],
        2 => vec![*nodes.get(index)?, nodes[(index + 1) % nodes.len()]],
        _ if kind.shape == Shape::Polyhedron => faces(nodes).nth(index)?.to_vec(),
        _ => {
            let corners = sides_of_solid(kind.shape).get(index)?;
            corners.iter().map(|&corner| nodes[corner]).collect()
        }
    })
}
