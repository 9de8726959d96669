//! Gmsh's element types.

use polyflux_mesh::Shape::{
    self, Hexahedron, Pyramid, Quadrangle, Segment, Tetrahedron, Triangle, Wedge,
};

use crate::error::{FileError, Result};
use crate::numbering::Lookup;
use crate::raw::RawMesh;
use crate::scalar::Scalar;
use crate::scan::Scanner;

pub(super) const POINT: i64 = 15;

/// For each shape, its types and their numbers of nodes. The linear type comes first.
#[rustfmt::skip]
const TYPES: [(Shape, &[(i64, usize)]); 7] = [
    (Segment, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11)]),
    (Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21), (42, 28), (43, 36),
        (44, 45), (45, 55), (46, 66)]),
    (Quadrangle, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20), (47, 49),
        (48, 64), (49, 81), (50, 100), (51, 121)]),
    (Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (71, 84), (72, 120),
        (73, 165), (74, 220), (75, 286), (137, 16)]),
    (Hexahedron, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216), (95, 343), (99, 32), (100, 44),
        (101, 56)]),
    (Wedge, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75), (106, 126), (111, 24), (112, 33), (113, 42)]),
    (Pyramid, &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55), (120, 91), (125, 21), (126, 29), (127, 37)]),
];

/// The linear type of a shape.
pub(super) fn type_of(shape: Shape) -> Option<i64> {
    TYPES
        .iter()
        .find(|(known, _)| *known == shape)
        .map(|(_, types)| types[0].0)
}

/// Whether Gmsh has an element of this shape with so many nodes.
pub(crate) fn has_element(shape: Shape, nodes: usize) -> bool {
    let mut types = TYPES
        .iter()
        .filter(|(known, _)| *known == shape)
        .flat_map(|(_, types)| *types);
    types.any(|&(_, count)| count == nodes)
}

/// Reads the nodes of elements of one type.
pub(super) struct ElementReader {
    /// None for a point.
    pub(super) shape: Option<Shape>,
    pub(super) nodes: Vec<u32>,
}

impl ElementReader {
    /// For the type that has just been read.
    pub(super) fn new(code: i64, scanner: &Scanner) -> Result<Self> {
        if code == POINT {
            return Ok(Self {
                shape: None,
                nodes: vec![0],
            });
        }
        let found = TYPES.iter().find_map(|(shape, types)| {
            let (_, nodes) = types.iter().find(|(known, _)| *known == code)?;
            Some(Self {
                shape: Some(*shape),
                nodes: vec![0; *nodes],
            })
        });
        found.ok_or_else(|| {
            scanner.locate(FileError::unsupported(format!(
                "element type {code} is not supported: save the mesh with elements of order 5 or less"
            )))
        })
    }

    /// Reads an element's nodes, and adds it to `raw` unless it is a point.
    #[inline]
    pub(super) fn read(
        &mut self,
        scanner: &mut Scanner,
        scalar: Scalar,
        lookup: &Lookup,
        number: i64,
        raw: &mut RawMesh,
    ) -> Result<()> {
        for node in &mut self.nodes {
            *node = lookup.node(scanner.integer_as(scalar, "a node number")?, scanner)?;
        }
        if let Some(shape) = self.shape {
            raw.push(number, shape, &self.nodes);
        }
        scanner.end_row()
    }
}
