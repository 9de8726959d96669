//! Medit's `.mesh` format, and its binary form `.meshb`.

mod keywords;

use std::collections::BTreeMap;

use self::keywords::{Element, LAST_CODE, Section};
use crate::error::{FileError, Result};
use crate::limits::Limits;
use crate::numbering::Numbering;
use crate::raw::{PERIODIC, RawMesh};
use crate::scalar::{ByteOrder, F64, I32, Scalar};
use crate::scan::Scanner;
use crate::text::{parse_real, quote};

/// For each kind of element whose nodes do not start with its corners, the positions of the corners.
type Orderings = BTreeMap<Element, Vec<usize>>;

struct Reader<'a> {
    scanner: Scanner<'a>,
    limits: Limits,
    /// In binary files it sets the sizes of numbers.
    version: i64,
    dimension: usize,
    orderings: Orderings,
    raw: RawMesh,
}

pub(crate) fn parse(bytes: &[u8], limits: Limits) -> Result<RawMesh> {
    let first = read(bytes, limits, Orderings::new())?;
    if first.orderings.is_empty() {
        return Ok(first.raw);
    }
    // An ordering may follow the elements that it describes.
    Ok(read(bytes, limits, first.orderings)?.raw)
}

fn read(bytes: &[u8], limits: Limits, orderings: Orderings) -> Result<Reader<'_>> {
    let mut scanner = Scanner::with_comments(bytes);
    scanner.binary = bytes.get(..4).and_then(ByteOrder::of_one);
    match scanner.binary {
        Some(_) => scanner.seek(4),
        None => scanner.keyword("MeshVersionFormatted")?,
    }
    let version = scanner.integer_as(I32, "a version")?;
    let mut reader = Reader {
        scanner,
        limits,
        version,
        dimension: 0,
        orderings,
        raw: RawMesh::default(),
    };
    loop {
        let section = if reader.scanner.binary.is_some() {
            reader.next_code()?
        } else {
            reader.next_keyword()?
        };
        match section {
            Some(Section::Dimension) => reader.dimension()?,
            Some(Section::Vertices) => reader.vertices()?,
            Some(Section::Elements(element)) => reader.elements(element)?,
            Some(Section::Ordering(element)) => reader.ordering(element)?,
            Some(_) => return Ok(reader),
            None => {
                reader
                    .raw
                    .notes
                    .push("the file has no `End`: check that it is complete".into());
                return Ok(reader);
            }
        }
    }
}

impl Reader<'_> {
    /// The next section that matters, in text.
    fn next_keyword(&mut self) -> Result<Option<Section>> {
        let mut skipping = false;
        while let Some(word) = self.scanner.word() {
            let section = Section::named(word);
            if self.is_read(section, || quote(word))? {
                return Ok(section);
            }
            if !skipping && parse_real(word).is_some() {
                return Err(self
                    .scanner
                    .expected("a keyword (is the count above too small?)", Some(word)));
            }
            skipping = true;
        }
        Ok(None)
    }

    /// The next section that matters, in binary, where each gives the position of the one after it.
    fn next_code(&mut self) -> Result<Option<Section>> {
        loop {
            let code = self.scanner.integer_as(I32, "a keyword")?;
            let section = Section::coded(code);
            if let Some(Section::End) = section {
                return Ok(section);
            }
            let next = self.scanner.integer_as(
                Scalar::Unsigned(if self.version < 3 { 4 } else { 8 }),
                "a position",
            )?;
            if self.is_read(section, || format!("{code} (polygons or polyhedra)"))? {
                return Ok(section);
            }
            if code > LAST_CODE {
                self.raw.dropped.push(format!(
                    "a section of the unknown kind {code} is left out: if it holds cells, convert the mesh to .vtu"
                ));
            }
            if (next as usize) < self.scanner.position() {
                return Err(self.scanner.error("a section ends before it starts"));
            }
            self.scanner.seek(next as usize);
        }
    }

    /// Whether a section is read and not skipped. Refuses or reports one whose loss would matter.
    fn is_read(&mut self, section: Option<Section>, name: impl Fn() -> String) -> Result<bool> {
        match section {
            Some(Section::UnreadCells) => {
                Err(self.scanner.locate(FileError::unsupported(format!(
                    "elements of type {} are not supported: convert the mesh to .vtu",
                    name()
                ))))
            }
            Some(Section::Periodic) => {
                self.raw.dropped.retain(|message| message != PERIODIC);
                self.raw.dropped.push(PERIODIC.into());
                Ok(false)
            }
            _ => Ok(section.is_some()),
        }
    }

    fn integer_type(&self) -> Scalar {
        if self.version < 4 {
            I32
        } else {
            Scalar::Signed(8)
        }
    }

    fn dimension(&mut self) -> Result<()> {
        match self.scanner.integer_as(I32, "a dimension")? {
            dimension @ 1..=3 => self.dimension = dimension as usize,
            other => {
                return Err(self
                    .scanner
                    .error(format!("the dimension is {other}, not 1, 2 or 3")));
            }
        }
        Ok(())
    }

    fn vertices(&mut self) -> Result<()> {
        if self.dimension == 0 || !self.raw.points.is_empty() {
            return Err(self
                .scanner
                .error("`Vertices` must appear once, after `Dimension`"));
        }
        let (integer, real) = (
            self.integer_type(),
            if self.version < 2 {
                Scalar::Float(4)
            } else {
                F64
            },
        );
        for _ in 0..self.scanner.count_as(integer, "vertices")? {
            self.raw
                .points
                .push(self.scanner.point(real, self.dimension)?);
            self.scanner
                .integer_as(integer, "the reference of a vertex")?;
        }
        self.raw.point_numbers = Numbering::consecutive(1, self.raw.points.len());
        Ok(())
    }

    fn ordering(&mut self, element: Element) -> Result<()> {
        let integer = self.integer_type();
        let corners = element.corner_indices();
        let count = self.scanner.count_as(integer, "nodes")?;
        let mut index = |_| self.scanner.integer_as(integer, "an index");
        let nodes = (0..count)
            .map(|_| (0..corners[0].len()).map(&mut index).collect())
            .collect::<Result<Vec<Vec<i64>>>>()?;
        let positions = corners
            .iter()
            .map(|corner| nodes.iter().position(|node| node == corner));
        let positions = positions
            .collect::<Option<_>>()
            .filter(|_| count == element.node_count());
        let positions = positions.ok_or_else(|| {
            self.scanner.error(format!(
                "this ordering does not list the {} nodes of a {:?}, with all its corners",
                element.node_count(),
                element.shape
            ))
        })?;
        self.orderings.insert(element, positions);
        Ok(())
    }

    fn elements(&mut self, element: Element) -> Result<()> {
        let ordering = self.orderings.get(&element).cloned();
        let integer = self.integer_type();
        let Self { scanner, raw, .. } = self;
        let count = scanner.count_as(integer, "elements")?;
        self.limits.check_cells(raw.len() + count)?;
        let mut nodes = vec![0; element.node_count()];
        for number in 1..=count as i64 {
            for node in &mut nodes {
                let number = scanner.integer_as(integer, "a vertex number")?;
                *node = scanner.check_index(number, "vertex", 1, raw.points.len())?;
            }
            if let Some(positions) = &ordering {
                let corners: Vec<u32> = positions.iter().map(|&position| nodes[position]).collect();
                nodes[..corners.len()].copy_from_slice(&corners);
            }
            raw.push(number, element.shape, &nodes);
            raw.tag(
                raw.len() - 1,
                scanner.integer_as(integer, "the reference of an element")?,
            );
        }
        Ok(())
    }
}
