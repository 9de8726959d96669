//! Reading `.vtu`, `.vti`, `.vtr` and `.vts` files.

use super::data_array::{DataArray, Decoder, error_at};
use super::grid::{Grid, POLYHEDRON, rows};
use super::lattice::Lattice;
use super::outline::{Kind, Outline, Parent, Piece};
use super::{ghosts, structured};
use crate::error::{FileError, Result};
use crate::field::FieldData;
use crate::limits::Limits;
use crate::raw::RawMesh;

pub(crate) fn parse(bytes: &[u8], limits: Limits) -> Result<RawMesh> {
    let outline = Outline::read(bytes, limits)?;
    if outline.is_parallel {
        return Err(FileError::unsupported(
            "the pieces of a parallel VTK data set, such as a .pvtu, are in other files: read it by its path",
        ));
    }
    let mut data_set = DataSet::new(&outline, limits);
    data_set.add(&outline)?;
    data_set.finish()
}

/// Gathers the pieces of one file, or of several, within one set of limits.
pub(super) struct DataSet {
    grid: Grid,
    kind: Kind,
    lattice: Lattice,
    limits: Limits,
    cells: usize,
    decoded_bytes: u64,
}

impl DataSet {
    /// Begins the data set that a file announces.
    pub(super) fn new(outline: &Outline, limits: Limits) -> Self {
        let mut grid = Grid::default();
        // The pieces of one `.vtu` may as well be separate bodies.
        grid.is_partitioned = outline.is_parallel || outline.kind != Kind::Unstructured;
        Self {
            grid,
            kind: outline.kind,
            lattice: Lattice::new(outline.frame),
            limits,
            cells: 0,
            decoded_bytes: 0,
        }
    }

    /// Adds the pieces of a file.
    pub(super) fn add(&mut self, outline: &Outline) -> Result<()> {
        let Outline {
            decoder,
            pieces,
            field_data,
            ..
        } = outline;
        let is_first = self.cells == 0;
        self.cells = pieces
            .iter()
            .fold(self.cells, |sum, piece| piece.cells.saturating_add(sum));
        self.limits.check_cells(self.cells)?;
        self.lattice.turn_like(&outline.frame);
        decoder.decoded.set(self.decoded_bytes);
        for piece in pieces.iter().filter(|piece| piece.cells > 0) {
            self.add_piece(piece, decoder)?;
        }
        // Each file of a parallel data set repeats the data that belong to the whole.
        for array in field_data
            .iter()
            .filter(|array| is_first && Grid::wants_field_data(&array.name))
        {
            self.grid
                .field_data(FieldData::scalars(&array.name, decoder.reals(array, None)?));
        }
        self.decoded_bytes = decoder.decoded.get();
        Ok(())
    }

    fn add_piece(&mut self, piece: &Piece, decoder: &Decoder) -> Result<()> {
        if self.kind == Kind::Unstructured {
            self.grid.piece(&piece.listed_points(decoder)?);
            piece.add_listed_cells(&mut self.grid, decoder)?;
            return piece.add_data(&mut self.grid, decoder);
        }
        if !self.lattice.holds(piece.extent) {
            return Err(piece.fault(decoder, "has an Extent that is no part of the WholeExtent"));
        }
        self.lattice.add(piece.extent, self.limits)?;
        self.grid.piece(&match self.kind {
            Kind::Image => self.lattice.image_points(piece.extent),
            Kind::Rectilinear => piece.rectilinear_points(decoder)?,
            _ => piece.listed_points(decoder)?,
        });
        structured::add_cells(&mut self.grid, piece.extent.sizes())?;
        piece.add_data(&mut self.grid, decoder)
    }

    pub(super) fn finish(self) -> Result<RawMesh> {
        let mut raw = self.grid.finish(self.limits)?;
        self.lattice.arrange(&mut raw);
        Ok(raw)
    }
}

impl Piece {
    fn topology(&self, name: &str) -> Result<&DataArray> {
        let found = self
            .arrays(Parent::Cells)
            .find(|array| array.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| FileError::malformed(format!("<Cells> has no array `{name}`")))
    }

    /// A flat array and the offsets at which its rows end.
    fn lists(
        &self,
        decoder: &Decoder,
        items: &str,
        offsets: &str,
        count: Option<usize>,
    ) -> Result<(Vec<i64>, Vec<i64>)> {
        let mut ends = decoder.integers(self.topology(offsets)?, count)?;
        // A cell with no faces has the offset −1.
        let mut last = 0;
        for end in &mut ends {
            last = if *end == -1 { last } else { *end };
            *end = last;
        }
        Ok((
            decoder.integers(self.topology(items)?, Some(last as usize))?,
            ends,
        ))
    }

    /// For each cell, its number of faces and then the size and points of each; nothing unless it is a polyhedron.
    fn face_streams(&self, decoder: &Decoder) -> Result<(Vec<i64>, Vec<i64>)> {
        if self.topology("polyhedron_to_faces").is_err() {
            return self.lists(decoder, "faces", "faceoffsets", Some(self.cells));
        }
        let (corners, face_ends) =
            self.lists(decoder, "face_connectivity", "face_offsets", None)?;
        let (face_ids, cell_ends) = self.lists(
            decoder,
            "polyhedron_to_faces",
            "polyhedron_offsets",
            Some(self.cells),
        )?;
        let mut faces: Vec<(&[i64], u8)> =
            rows(&corners, &face_ends)?.map(|face| (face, 0)).collect();
        let (mut streams, mut ends) = (Vec::new(), Vec::new());
        for (cell, ids) in rows(&face_ids, &cell_ends)?.enumerate() {
            streams.push(ids.len() as i64);
            for &id in ids {
                let Some((face, uses @ 0..2)) = faces.get_mut(id as usize) else {
                    return Err(FileError::malformed(format!(
                        "cell {cell} lists face {id}, which is not defined or has two cells already"
                    )));
                };
                *uses += 1;
                streams.push(face.len() as i64);
                streams.extend_from_slice(face);
            }
            ends.push(streams.len() as i64);
        }
        Ok((streams, ends))
    }

    /// Three coordinates for each point, from `<Points>`.
    fn listed_points(&self, decoder: &Decoder) -> Result<Vec<f64>> {
        let points = self
            .arrays(Parent::Points)
            .next()
            .ok_or_else(|| FileError::malformed("a <Piece> has no <Points>"))?;
        let coordinates =
            decoder.reals(points, Some(self.points.saturating_mul(points.components)))?;
        match points.components {
            2 => Ok(coordinates
                .chunks(2)
                .flat_map(|xy| [xy[0], xy[1], 0.0])
                .collect()),
            3 => Ok(coordinates),
            _ => Err(decoder.fault(points, "must have three components")),
        }
    }

    /// The same, from the three arrays of `<Coordinates>`.
    fn rectilinear_points(&self, decoder: &Decoder) -> Result<Vec<f64>> {
        let arrays: Vec<_> = self.arrays(Parent::Coordinates).collect();
        let [x, y, z] = arrays[..] else {
            return Err(self.fault(decoder, "needs <Coordinates> with three arrays"));
        };
        let [nx, ny, nz] = self.extent.sizes();
        Ok(structured::points(&[
            decoder.reals(x, Some(nx))?,
            decoder.reals(y, Some(ny))?,
            decoder.reals(z, Some(nz))?,
        ]))
    }

    pub(super) fn fault(&self, decoder: &Decoder, message: &str) -> FileError {
        error_at(
            decoder.file,
            self.position,
            format!("the <Piece> {message}"),
        )
    }

    fn add_listed_cells(&self, grid: &mut Grid, decoder: &Decoder) -> Result<()> {
        let types = decoder.integers(self.topology("types")?, Some(self.cells))?;
        let (ids, ends) = self.lists(decoder, "connectivity", "offsets", Some(self.cells))?;
        let (streams, stream_ends) = if types.contains(&POLYHEDRON) {
            self.face_streams(decoder)?
        } else {
            Default::default()
        };
        let mut streams = rows(&streams, &stream_ends)?;
        for (&code, ids) in types.iter().zip(rows(&ids, &ends)?) {
            grid.cell(
                code,
                streams.next().filter(|_| code == POLYHEDRON).unwrap_or(ids),
            )?;
        }
        Ok(())
    }

    fn add_data(&self, grid: &mut Grid, decoder: &Decoder) -> Result<()> {
        if let Some(flags) = self
            .arrays(Parent::PointData)
            .find(|array| array.name == ghosts::FLAGS)
        {
            grid.point_flags(&decoder.reals(flags, Some(self.points))?);
        }
        for array in self
            .arrays(Parent::CellData)
            .filter(|array| array.scalar.is_some())
        {
            let values = decoder.reals(array, Some(self.cells.saturating_mul(array.components)))?;
            grid.cell_data(&FieldData::new(&array.name, array.components, values))?;
        }
        Ok(())
    }
}
