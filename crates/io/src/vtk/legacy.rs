//! Legacy `.vtk` files, in text and binary, up to version 5.1.

use super::ghosts;
use super::grid::{Grid, rows};
use super::legacy_input::{Input, Kind};
use super::structured;
use crate::error::{FileError, Result, check_rows};
use crate::field::FieldData;
use crate::limits::{self, Limits};
use crate::raw::RawMesh;
use crate::scalar::{F64, I32};
use crate::scan::{Scanner, is};
use crate::text::quote;

/// What the arrays that follow belong to, with its number of rows.
#[derive(Clone, Copy)]
enum Owner {
    Grid,
    Points(usize),
    Cells(usize),
}

/// The points of each cell: a flat array, and where each row of it ends.
#[derive(Default)]
struct CellArray {
    ids: Vec<i64>,
    ends: Vec<i64>,
}

/// The types of vertices, lines, polygons and strips. Cell data follow this order, whatever that of the file.
const POLY_DATA_TYPES: [i64; 4] = [2, 4, 7, 6];

struct Reader<'a> {
    input: Input<'a>,
    limits: Limits,
    points: Vec<f64>,
    cells: CellArray,
    types: Vec<i64>,
    /// The sections of polygonal data, in the order in which VTK numbers their cells.
    poly_data: [CellArray; POLY_DATA_TYPES.len()],
    sizes: Option<[usize; 3]>,
    /// The index of an image's first point along each axis.
    first: [i64; 3],
    origin: [f64; 3],
    spacing: [f64; 3],
    axes: [Vec<f64>; 3],
    owner: Owner,
    cell_data: Vec<FieldData>,
    point_flags: Vec<f64>,
    grid: Grid,
}

pub(crate) fn parse(bytes: &[u8], limits: Limits) -> Result<RawMesh> {
    let mut scanner = Scanner::new(bytes);
    scanner.skip_blanks();
    scanner.line();
    // The title is free text, and may be blank.
    while !scanner.rest().is_empty() && !starts_format(&scanner) {
        scanner.line();
    }
    let binary = scanner.accept("BINARY");
    if !binary {
        scanner.keyword("ASCII")?;
    }
    scanner.keyword("DATASET")?;
    let dataset = scanner.word().unwrap_or_default();
    let mut reader = Reader {
        input: Input {
            scanner,
            binary,
            components: 1,
        },
        limits,
        points: Vec::new(),
        cells: CellArray::default(),
        types: Vec::new(),
        poly_data: Default::default(),
        sizes: None,
        first: [0; 3],
        origin: [0.0; 3],
        spacing: [1.0; 3],
        axes: Default::default(),
        owner: Owner::Grid,
        cell_data: Vec::new(),
        point_flags: Vec::new(),
        grid: Grid::default(),
    };
    while let Some(keyword) = reader.input.scanner.word() {
        reader.section(keyword)?;
    }
    reader.finish(is(dataset, "STRUCTURED_POINTS"))
}

/// Whether this line says `ASCII` or `BINARY`, and `DATASET` follows.
fn starts_format(scanner: &Scanner) -> bool {
    let mut ahead = scanner.clone();
    !ahead.at_line_end()
        && (ahead.accept("ASCII") || ahead.accept("BINARY"))
        && ahead.accept("DATASET")
}

impl Reader<'_> {
    fn section(&mut self, keyword: &[u8]) -> Result<()> {
        match keyword.to_ascii_uppercase().as_slice() {
            b"POINTS" => {
                let count = self.input.scanner.count("points")?;
                self.input.components = 3;
                self.points = self.input.typed_reals(3 * count)?;
            }
            b"CELLS" => {
                let cells = std::mem::take(&mut self.cells);
                self.cells = self.cell_array(cells)?;
            }
            b"CELL_TYPES" => {
                let count = self.input.scanner.count("cell types")?;
                self.types = self.input.integers(I32, count)?;
            }
            b"VERTICES" => self.poly_data(0)?,
            b"LINES" => self.poly_data(1)?,
            b"POLYGONS" => self.poly_data(2)?,
            b"TRIANGLE_STRIPS" => self.poly_data(3)?,
            b"DIMENSIONS" => {
                let sizes = [self.input.size()?, self.input.size()?, self.input.size()?];
                self.lattice(sizes)?;
            }
            b"EXTENT" => self.extent()?,
            b"ORIGIN" => self.origin = self.input.scanner.point(F64, 3)?,
            b"SPACING" | b"ASPECT_RATIO" => self.spacing = self.input.scanner.point(F64, 3)?,
            [axis @ b'X'..=b'Z', rest @ ..] if rest == b"_COORDINATES" => {
                let count = self.input.scanner.count("coordinates")?;
                self.input.components = 1;
                self.axes[usize::from(axis - b'X')] = self.input.typed_reals(count)?;
            }
            b"POINT_DATA" => self.owner = Owner::Points(self.input.size()?),
            b"CELL_DATA" => self.owner = Owner::Cells(self.input.size()?),
            b"METADATA" => self.input.skip_metadata(),
            b"FIELD" => self.field()?,
            other => self.attribute(other)?,
        }
        Ok(())
    }

    /// Appends to `cells`.
    fn cell_array(&mut self, mut cells: CellArray) -> Result<CellArray> {
        self.input.components = 1;
        let (count, size) = (
            self.input.scanner.count("cells")?,
            self.input.scanner.count("entries")?,
        );
        self.limits.check_cells(cells.ends.len() + count)?;
        if self.input.scanner.accept("OFFSETS") {
            let scalar = self.input.scalar()?;
            let offsets = self.input.integers(scalar, count)?;
            if self.input.scanner.accept("METADATA") {
                self.input.skip_metadata();
            }
            self.input.scanner.keyword("CONNECTIVITY")?;
            let scalar = self.input.scalar()?;
            let ids = self.input.integers(scalar, size)?;
            rows(&ids, offsets.get(1..).unwrap_or_default())?.for_each(|row| cells.push(row));
        } else {
            let list = self.input.integers(I32, size)?;
            let mut rest = list.as_slice();
            for cell in 0..count {
                let split = rest
                    .split_first()
                    .and_then(|(&size, rest)| rest.split_at_checked(size as usize));
                let row;
                (row, rest) = split.ok_or_else(|| {
                    self.input.scanner.error(format!(
                        "cell {cell} runs past the {size} entries announced"
                    ))
                })?;
                cells.push(row);
            }
            if !rest.is_empty() {
                return Err(self.input.scanner.error(format!(
                    "{count} cells do not use the {size} entries announced"
                )));
            }
        }
        Ok(cells)
    }

    fn poly_data(&mut self, section: usize) -> Result<()> {
        let cells = std::mem::take(&mut self.poly_data[section]);
        self.poly_data[section] = self.cell_array(cells)?;
        Ok(())
    }

    /// The first and the last index along each axis.
    fn extent(&mut self) -> Result<()> {
        let mut sizes = [0; 3];
        for (size, first) in sizes.iter_mut().zip(&mut self.first) {
            *first = self.input.scanner.integer("an index")?;
            let last = self.input.scanner.integer("an index")?;
            *size = usize::try_from(last.saturating_sub(*first).saturating_add(1)).unwrap_or(0);
        }
        self.lattice(sizes)
    }

    fn lattice(&mut self, sizes: [usize; 3]) -> Result<()> {
        let points = sizes
            .iter()
            .fold(1, |product: usize, &size| product.saturating_mul(size));
        if points == 0 {
            return Err(self.input.scanner.error("the grid has no points"));
        }
        // These points and cells take no room in the file, but some 100 bytes each once spelt out.
        limits::check(
            "points",
            points as u64,
            self.limits.cells.min(self.limits.bytes / 100),
        )?;
        self.sizes = Some(sizes);
        Ok(())
    }

    /// Reads an array, and keeps it if it is of use.
    fn array(&mut self, name: String, kind: Kind, rows: usize, components: usize) -> Result<()> {
        self.input.components = components;
        let Some(values) = self.input.values(kind, rows.saturating_mul(components))? else {
            return Ok(());
        };
        match self.owner {
            Owner::Cells(_) => self
                .cell_data
                .push(FieldData::new(name, components, values)),
            Owner::Points(_) if name == ghosts::FLAGS => self.point_flags = values,
            Owner::Grid if Grid::wants_field_data(&name) => self
                .grid
                .field_data(FieldData::new(name, components, values)),
            _ => {}
        }
        Ok(())
    }

    fn field(&mut self) -> Result<()> {
        self.input.scanner.word();
        for _ in 0..self.input.scanner.count("arrays")? {
            if self.input.scanner.accept("METADATA") {
                self.input.skip_metadata();
            }
            let name = self.input.name()?;
            if name == "NULL_ARRAY" {
                continue;
            }
            let components = self.input.size()?;
            let rows = self.input.size()?;
            let kind = self.input.kind()?;
            self.array(name, kind, rows, components)?;
        }
        Ok(())
    }

    fn attribute(&mut self, keyword: &[u8]) -> Result<()> {
        let unknown = |scanner: &Scanner| {
            scanner.error(format!("expected a keyword, found {}", quote(keyword)))
        };
        let (Owner::Points(rows) | Owner::Cells(rows)) = self.owner else {
            return Err(unknown(&self.input.scanner));
        };
        let at_keyword = self.input.scanner.clone();
        let name = self.input.name()?;
        let (kind, components) = match keyword {
            b"SCALARS" => {
                let kind = self.input.kind()?;
                let components = if self.input.scanner.at_line_end() {
                    1
                } else {
                    self.input.size()?
                };
                if self.input.scanner.accept("LOOKUP_TABLE") {
                    self.input.scanner.word();
                }
                (kind, components)
            }
            b"GLOBAL_IDS" | b"PEDIGREE_IDS" | b"EDGE_FLAGS" => (self.input.kind()?, 1),
            b"VECTORS" | b"NORMALS" => (self.input.kind()?, 3),
            b"TENSORS6" => (self.input.kind()?, 6),
            b"TENSORS" => (self.input.kind()?, 9),
            b"TEXTURE_COORDINATES" => {
                let components = self.input.size()?;
                (self.input.kind()?, components)
            }
            b"COLOR_SCALARS" => (Kind::Colour, self.input.size()?),
            b"LOOKUP_TABLE" => {
                let colours = self.input.size()?;
                return self
                    .input
                    .values(Kind::Colour, colours.saturating_mul(4))
                    .map(drop);
            }
            _ => return Err(unknown(&at_keyword)),
        };
        self.array(name, kind, rows, components)
    }

    fn finish(mut self, is_image: bool) -> Result<RawMesh> {
        if let Some(sizes) = self.sizes {
            if is_image {
                let line = |axis: usize| {
                    (0..sizes[axis]).map(move |i| {
                        self.origin[axis]
                            + (self.first[axis] as f64 + i as f64) * self.spacing[axis]
                    })
                };
                self.axes = [0, 1, 2].map(|axis| line(axis).collect());
            }
            if self.points.is_empty() && self.axes.each_ref().map(Vec::len) == sizes {
                self.points = structured::points(&self.axes);
            }
            if self.points.len() != 3 * sizes.iter().product::<usize>() {
                return Err(FileError::malformed(
                    "the points or coordinates do not match `DIMENSIONS`",
                ));
            }
            self.grid.piece(&self.points);
            structured::add_cells(&mut self.grid, sizes)?;
        } else {
            check_rows(
                "`CELL_TYPES`",
                self.types.len(),
                self.cells.ends.len(),
                "cells",
            )?;
            self.grid.piece(&self.points);
            for (&code, ids) in self
                .types
                .iter()
                .zip(rows(&self.cells.ids, &self.cells.ends)?)
            {
                self.grid.cell(code, ids)?;
            }
            self.limits
                .check_cells(self.poly_data.iter().map(|cells| cells.ends.len()).sum())?;
            for (code, cells) in POLY_DATA_TYPES.into_iter().zip(&self.poly_data) {
                rows(&cells.ids, &cells.ends)?.try_for_each(|ids| self.grid.cell(code, ids))?;
            }
        }
        self.grid.point_flags(&self.point_flags);
        for field in &self.cell_data {
            self.grid.cell_data(field)?;
        }
        let mut raw = self.grid.finish(self.limits)?;
        if !self.input.binary {
            raw.note_open_end(&self.input.scanner);
        }
        Ok(raw)
    }
}

impl CellArray {
    fn push(&mut self, row: &[i64]) {
        self.ids.extend_from_slice(row);
        self.ends.push(self.ids.len() as i64);
    }
}
