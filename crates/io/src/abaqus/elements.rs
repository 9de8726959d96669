//! The types of element. A name such as `DC3D20` is a family, a number of nodes, and letters that only matter to Abaqus.

use polyflux_mesh::Shape;

use crate::error::{FileError, Result};
use crate::text::quote;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Family {
    Solid,
    Plane,
    Axisymmetric,
    Shell,
    /// Trusses and links.
    Line,
    Beam,
    AxisymmetricShell,
    Rigid,
}

#[rustfmt::skip]
const FAMILIES: [(Family, &[&str]); 8] = [
    (Family::Solid, &["C3D", "DC3D", "DCC3D", "AC3D", "EC3D", "EMC3D", "FC3D", "F3D", "Q3D", "QEC3D", "COH3D", "SC", "CSS"]),
    (Family::Plane, &["CPS", "CPE", "CPEG", "C2D", "DC2D", "DCC2D", "AC2D", "EMC2D", "COH2D"]),
    (Family::Axisymmetric, &["CAX", "CGAX", "DCAX", "DCCAX", "ACAX", "COHAX"]),
    (Family::Shell, &["S", "STRI", "DS", "M3D", "SFM3D"]),
    (Family::Line, &["T2D", "T3D", "DC1D", "DCC1D", "AC1D"]),
    (Family::Beam, &["B", "PIPE"]),
    (Family::AxisymmetricShell, &["SAX", "DSAX", "MAX"]),
    (Family::Rigid, &["R2D", "R3D", "RAX", "RB2D", "RB3D"]),
];

/// How the names of springs, point masses and the like begin. They fill no space.
#[rustfmt::skip]
const DISCRETE: [&str; 11] = [
    "MASS", "ROTARYI", "HEATCAP", "SPRING", "DASHPOT", "CONN", "GAP", "DGAP", "DCOUP", "JOINT", "ITS",
];

/// What an element is to the mesh.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) family: Family,
    pub(super) shape: Shape,
    /// The nodes that an element must list, and those that it may.
    pub(super) fewest: usize,
    pub(super) most: usize,
}

impl Kind {
    /// None for a type that is left out. meshio picks a type by its shape alone, so its families mean nothing.
    pub(super) fn of(name: &str, is_from_meshio: bool) -> Result<Option<Self>> {
        if DISCRETE.iter().any(|start| name.starts_with(start)) {
            return Ok(None);
        }
        let in_family = |&(family, starts): &(Family, &[&str])| {
            (starts.iter()).find_map(|start| Self::in_family(family, name.strip_prefix(start)?))
        };
        let kind = FAMILIES.iter().find_map(in_family).ok_or_else(|| {
            FileError::unsupported(format!(
                "elements of type {} are not read: give them a standard type of the same shape, such as C3D8 or CPS4",
                quote(name.as_bytes())
            ))
        })?;
        Ok(match kind.family {
            Family::Rigid | Family::Axisymmetric if is_from_meshio => Some(Self {
                family: Family::Plane,
                ..kind
            }),
            Family::Rigid => None,
            _ => Some(kind),
        })
    }

    fn in_family(family: Family, rest: &str) -> Option<Self> {
        use Family::*;
        let digits = rest.split(|c: char| !c.is_ascii_digit()).next()?;
        let (shape, nodes) = match (family, digits.parse().ok()?) {
            (Solid, nodes @ (4 | 10)) => (Shape::Tetrahedron, nodes),
            (Solid, nodes @ (5 | 13)) => (Shape::Pyramid, nodes),
            (Solid, nodes @ (6 | 15)) => (Shape::Wedge, nodes),
            (Solid, nodes @ (8 | 20 | 27)) => (Shape::Hexahedron, nodes),
            (Plane | Axisymmetric | Shell | Rigid, nodes @ (3 | 6)) => (Shape::Triangle, nodes),
            (Plane | Axisymmetric | Shell | Rigid, nodes @ (4 | 8 | 9)) => {
                (Shape::Quadrangle, nodes)
            }
            (Shell, 65) => (Shape::Triangle, 6),
            (Line, nodes @ (2 | 3)) | (Rigid, nodes @ 2) => (Shape::Segment, nodes),
            // These digits give the order, after the dimension of space for a beam.
            (Beam, 21 | 23 | 31 | 33) | (AxisymmetricShell, 1) => (Shape::Segment, 2),
            (Beam, 22 | 32) | (AxisymmetricShell, 2) => (Shape::Segment, 3),
            _ => return None,
        };
        // A further node may orient a beam, and those in the middle of faces are optional.
        let (fewest, most) = match nodes {
            _ if family == Beam => (nodes, nodes + 1),
            15 if rest.contains('V') => (15, 18),
            27 => (21, 27),
            _ => (nodes, nodes),
        };
        Some(Self {
            family,
            shape,
            fewest,
            most,
        })
    }

    pub(super) fn corners(self) -> usize {
        self.shape.corner_count().unwrap_or(self.fewest)
    }

    /// The nodes that are kept: the corners, and the middle of a line, since programs differ on where it is listed.
    pub(super) fn kept(self) -> usize {
        match self.shape {
            Shape::Segment => self.fewest,
            _ => self.corners(),
        }
    }
}
