//! Meshes in a `.node` and an `.ele` file: Triangle's, TetGen's, and the polyhedral RF format.

use polyflux_mesh::Shape;

use crate::error::{FileError, Result};
use crate::field::FieldData;
use crate::limits::Limits;
use crate::numbering::Lookup;
use crate::raw::RawMesh;
use crate::scalar::F64;
use crate::scan::Scanner;

/// Reads the files of one mesh, in the order of the methods.
pub(crate) struct Reader {
    pub(crate) raw: RawMesh,
    pub(crate) dimension: usize,
    lookup: Lookup,
}

/// The integers that are left on the first line.
fn header(scanner: &mut Scanner) -> Result<Vec<i64>> {
    std::iter::from_fn(|| (!scanner.at_line_end()).then(|| scanner.integer("an integer"))).collect()
}

fn finish(scanner: &mut Scanner) -> Result<()> {
    match scanner.word() {
        None => Ok(()),
        found => Err(scanner.expected(
            "the end of the file (is the count on the first line too small?)",
            found,
        )),
    }
}

impl Reader {
    /// The `.node` file.
    pub(crate) fn nodes(bytes: &[u8]) -> Result<Self> {
        let scanner = &mut Scanner::with_comments(bytes);
        let mut raw = RawMesh::default();
        let count = scanner.count("nodes")?;
        let Some(&dimension @ (2 | 3)) = header(scanner)?.first() else {
            return Err(scanner.error(
                "the first line must give the number of nodes, then the dimension, 2 or 3",
            ));
        };
        for _ in 0..count {
            raw.point_numbers.push(scanner.integer("a node number")?);
            raw.points.push(scanner.point(F64, dimension as usize)?);
            scanner.line();
        }
        finish(scanner)?;
        raw.note_open_end(scanner);
        Ok(Self {
            lookup: raw.point_numbers.invert("node")?,
            raw,
            dimension: dimension as usize,
        })
    }

    fn push_nodes(&self, scanner: &mut Scanner, count: usize, nodes: &mut Vec<u32>) -> Result<()> {
        for _ in 0..count {
            nodes.push(
                self.lookup
                    .node(scanner.integer("a node number")?, scanner)?,
            );
        }
        Ok(())
    }

    /// The `.ele` file.
    pub(crate) fn cells(&mut self, bytes: &[u8], limits: Limits) -> Result<()> {
        let scanner = &mut Scanner::with_comments(bytes);
        let count = scanner.count("elements")?;
        limits.check_cells(count)?;
        let header = header(scanner)?;
        let attributes = scanner.bounded(header.get(1).copied().unwrap_or(0), "attributes")?;
        match (self.dimension, header.first()) {
            (3, Some(0)) => self.polyhedra(scanner, count)?,
            (2, Some(&nodes @ (3 | 6))) => {
                self.simplices(scanner, count, Shape::Triangle, nodes as usize, attributes)?
            }
            (3, Some(&nodes @ (4 | 10))) => {
                self.simplices(
                    scanner,
                    count,
                    Shape::Tetrahedron,
                    nodes as usize,
                    attributes,
                )?;
            }
            (3, Some(3 | 6)) => {
                return Err(FileError::unsupported(
                    "the elements are triangles with nodes in 3D: a surface, not a volume",
                ));
            }
            _ => {
                return Err(
                    scanner.error("an element must have 3 or 6 nodes in 2D, and 4 or 10 in 3D")
                );
            }
        }
        self.raw.note_open_end(scanner);
        finish(scanner)
    }

    fn simplices(
        &mut self,
        scanner: &mut Scanner,
        count: usize,
        shape: Shape,
        size: usize,
        attributes: usize,
    ) -> Result<()> {
        let (mut nodes, mut values) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let number = scanner.integer("an element number")?;
            nodes.clear();
            self.push_nodes(scanner, size, &mut nodes)?;
            self.raw.push(number, shape, &nodes);
            for _ in 0..attributes {
                values.push(scanner.real("an attribute")?);
            }
            scanner.end_row()?;
        }
        if attributes > 0 {
            // The last attribute is the region's, if the mesher was asked for one.
            let field = FieldData::new("attribute", attributes, values);
            let regions: Vec<_> = field.rows().map(|row| row[attributes - 1]).collect();
            if regions.iter().any(|&region| region != regions[0]) {
                self.raw.tag_all(&regions);
            }
            self.raw.push_field(field);
        }
        Ok(())
    }

    fn polyhedra(&mut self, scanner: &mut Scanner, count: usize) -> Result<()> {
        let mut nodes = Vec::new();
        for _ in 0..count {
            let number = scanner.integer("a cell number")?;
            nodes.clear();
            for _ in 0..scanner.count("faces")? {
                scanner.integer("a face number")?;
                let corners = scanner.count("corners")?;
                nodes.push(corners as u32);
                self.push_nodes(scanner, corners, &mut nodes)?;
            }
            self.raw.push(number, Shape::Polyhedron, &nodes);
        }
        Ok(())
    }

    /// The markers of a `.face`, `.edge` or `.poly` file.
    pub(crate) fn markers(&mut self, bytes: &[u8], poly: bool) -> Result<()> {
        let scanner = &mut Scanner::with_comments(bytes);
        if poly {
            // A `.poly` file with nodes of its own is the mesher's input, and its segments are not the mesh's edges.
            if scanner.integer("the number of nodes")? != 0 {
                return Ok(());
            }
            scanner.line();
        }
        let count = scanner.count("faces")?;
        if header(scanner)?.first().is_none_or(|&markers| markers == 0) {
            return Ok(());
        }
        let shape = if self.dimension == 2 {
            Shape::Segment
        } else {
            Shape::Triangle
        };
        // TetGen lists the nodes on the edges of a second-order face before its marker.
        let size = if self.raw.high_order[3] > 0 {
            6
        } else {
            self.dimension
        };
        let mut nodes = Vec::new();
        for _ in 0..count {
            let number = scanner.integer("a face number")?;
            nodes.clear();
            self.push_nodes(scanner, size, &mut nodes)?;
            let marker = scanner.integer("a marker")?;
            if marker != 0 {
                self.raw.push(number, shape, &nodes);
                self.raw.tag(self.raw.len() - 1, marker);
            }
            scanner.line();
        }
        self.raw.note_open_end(scanner);
        Ok(())
    }
}
