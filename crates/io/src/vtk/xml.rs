//! Reading `.vtu` files.

use std::cell::Cell;
use std::collections::HashMap;

use quick_xml::events::{BytesStart, Event};

use super::compression::Compressor;
use super::data_array::{DataArray, Decoder, Storage, error_at, scalar_named};
use super::ghosts;
use super::grid::{Grid, POLYHEDRON, rows};
use crate::error::{FileError, Result};
use crate::field::FieldData;
use crate::foreign;
use crate::limits::Limits;
use crate::raw::RawMesh;
use crate::scalar::{ByteOrder, Scalar};
use crate::text::decode_text;

/// The element that holds an array.
#[derive(Clone, Copy, PartialEq)]
enum Parent {
    Points,
    Cells,
    PointData,
    CellData,
    FieldData,
    Other,
}

struct Piece {
    points: usize,
    cells: usize,
    arrays: Vec<(Parent, DataArray)>,
}

/// The structure of a file, with its arrays not yet decoded.
struct Outline<'a> {
    decoder: Decoder<'a>,
    pieces: Vec<Piece>,
    field_data: Vec<DataArray>,
}

pub(crate) fn parse(bytes: &[u8], limits: Limits) -> Result<RawMesh> {
    let Outline {
        decoder,
        pieces,
        field_data,
    } = Outline::read(bytes, limits)?;
    limits.check_cells(
        pieces
            .iter()
            .fold(0, |sum, piece| piece.cells.saturating_add(sum)),
    )?;
    let mut grid = Grid::default();
    for piece in pieces.iter().filter(|piece| piece.cells > 0) {
        piece.add_to(&mut grid, &decoder)?;
    }
    for array in field_data
        .iter()
        .filter(|array| Grid::wants_field_data(&array.name))
    {
        grid.field_data(FieldData::scalars(&array.name, decoder.reals(array, None)?));
    }
    grid.finish(limits)
}

/// The attributes of a tag, by their names in lower case.
struct Attributes(HashMap<Vec<u8>, String>);

impl Attributes {
    fn of(tag: &BytesStart) -> std::result::Result<Self, String> {
        let mut values = HashMap::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let text = decode_text(&attribute.value);
            let value = quick_xml::escape::unescape(&text)
                .map_or_else(|_| text.clone(), |value| value.into_owned());
            values.insert(attribute.key.as_ref().to_ascii_lowercase(), value);
        }
        Ok(Self(values))
    }

    fn text(&self, name: &str) -> &str {
        self.0
            .get(&name.as_bytes().to_ascii_lowercase())
            .map_or("", String::as_str)
    }

    fn number(&self, name: &str) -> std::result::Result<usize, String> {
        self.text(name)
            .trim()
            .parse()
            .map_err(|_| format!("the attribute {name} must be a count"))
    }
}

impl<'a> Outline<'a> {
    fn read(file: &'a [u8], limits: Limits) -> Result<Self> {
        let decoder = Decoder {
            file,
            order: ByteOrder::Little,
            header: Scalar::Unsigned(4),
            compressor: None,
            appended: &[],
            appended_is_base64: false,
            decoded: Cell::new(0),
            limit: limits.bytes,
        };
        let mut outline = Self {
            decoder,
            pieces: Vec::new(),
            field_data: Vec::new(),
        };
        let mut reader = quick_xml::Reader::from_reader(file);
        let mut parent = Parent::Other;
        loop {
            let event = reader.read_event();
            let position = (reader.buffer_position() as usize).min(file.len());
            let fault = |message: String| error_at(file, position, message);
            match event
                .map_err(|error| fault(format!("the XML is damaged or cut short: {error}")))?
            {
                Event::Start(tag) | Event::Empty(tag) => {
                    let attributes = Attributes::of(&tag).map_err(fault)?;
                    match tag.name().as_ref().to_ascii_lowercase().as_slice() {
                        b"vtkfile" => outline.file_tag(&attributes)?,
                        b"piece" => outline.piece(&attributes).map_err(fault)?,
                        b"points" => parent = Parent::Points,
                        b"cells" => parent = Parent::Cells,
                        b"celldata" => parent = Parent::CellData,
                        b"fielddata" => parent = Parent::FieldData,
                        b"pointdata" => parent = Parent::PointData,
                        b"dataarray" => outline
                            .array(parent, &attributes, position)
                            .map_err(fault)?,
                        // Raw bytes are not XML, so reading stops here.
                        b"appendeddata" => {
                            let rest = &file[position..];
                            outline.decoder.appended = rest
                                .trim_ascii_start()
                                .strip_prefix(b"_")
                                .unwrap_or_default();
                            outline.decoder.appended_is_base64 =
                                attributes.text("encoding").eq_ignore_ascii_case("base64");
                            return Ok(outline);
                        }
                        _ => {}
                    }
                }
                Event::End(tag) if tag.name().as_ref().eq_ignore_ascii_case(b"VTKFile") => {
                    return Ok(outline);
                }
                // The content of an array is its first text that is not blank.
                Event::Text(text) if !text.trim_ascii().is_empty() => {
                    if let Some(array) = outline
                        .last_array(parent)
                        .filter(|array| array.content.is_empty())
                    {
                        array.content = position.saturating_sub(text.len())..position;
                    }
                }
                Event::Eof => {
                    return Err(fault(
                        "the file ends before </VTKFile>: it is cut short".into(),
                    ));
                }
                _ => {}
            }
        }
    }

    fn file_tag(&mut self, attributes: &Attributes) -> Result<()> {
        let kind = attributes.text("type");
        if !kind.eq_ignore_ascii_case("UnstructuredGrid") {
            return Err(foreign::other_vtk(kind));
        }
        if attributes
            .text("byte_order")
            .eq_ignore_ascii_case("BigEndian")
        {
            self.decoder.order = ByteOrder::Big;
        }
        if attributes
            .text("header_type")
            .eq_ignore_ascii_case("UInt64")
        {
            self.decoder.header = Scalar::Unsigned(8);
        }
        let name = attributes.text("compressor");
        self.decoder.compressor = Compressor::named(name);
        if self.decoder.compressor.is_none() && !name.is_empty() {
            return Err(FileError::unsupported(format!(
                "the compressor `{name}` is not supported: use zlib, LZ4 or LZMA"
            )));
        }
        Ok(())
    }

    fn piece(&mut self, attributes: &Attributes) -> std::result::Result<(), String> {
        let (points, cells) = (
            attributes.number("NumberOfPoints")?,
            attributes.number("NumberOfCells")?,
        );
        self.pieces.push(Piece {
            points,
            cells,
            arrays: Vec::new(),
        });
        Ok(())
    }

    fn array(
        &mut self,
        parent: Parent,
        attributes: &Attributes,
        position: usize,
    ) -> std::result::Result<(), String> {
        let storage = match attributes.text("format").to_ascii_lowercase().as_str() {
            "ascii" | "" => Storage::Text,
            "binary" => Storage::Base64,
            "appended" => Storage::Appended(attributes.number("offset")?),
            other => {
                return Err(format!(
                    "the format `{other}` is not ascii, binary or appended"
                ));
            }
        };
        let array = DataArray {
            name: attributes.text("Name").to_owned(),
            components: attributes.number("NumberOfComponents").unwrap_or(1).max(1),
            scalar: scalar_named(attributes.text("type")),
            storage,
            position,
            content: position..position,
        };
        match (parent, self.pieces.last_mut()) {
            (Parent::FieldData, _) => self.field_data.push(array),
            (_, Some(piece)) => piece.arrays.push((parent, array)),
            (_, None) => return Err("an array stands outside any <Piece>".into()),
        }
        Ok(())
    }

    fn last_array(&mut self, parent: Parent) -> Option<&mut DataArray> {
        match parent {
            Parent::FieldData => self.field_data.last_mut(),
            _ => Some(&mut self.pieces.last_mut()?.arrays.last_mut()?.1),
        }
    }
}

impl Piece {
    fn arrays(&self, parent: Parent) -> impl Iterator<Item = &DataArray> {
        self.arrays
            .iter()
            .filter(move |(owner, _)| *owner == parent)
            .map(|(_, array)| array)
    }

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

    fn add_to(&self, grid: &mut Grid, decoder: &Decoder) -> Result<()> {
        let points = self
            .arrays(Parent::Points)
            .next()
            .ok_or_else(|| FileError::malformed("a <Piece> has no <Points>"))?;
        let coordinates =
            decoder.reals(points, Some(self.points.saturating_mul(points.components)))?;
        match points.components {
            2 => grid.piece(
                &coordinates
                    .chunks(2)
                    .flat_map(|xy| [xy[0], xy[1], 0.0])
                    .collect::<Vec<_>>(),
            ),
            3 => grid.piece(&coordinates),
            _ => return Err(decoder.fault(points, "must have three components")),
        }
        if let Some(flags) = self
            .arrays(Parent::PointData)
            .find(|array| array.name == ghosts::FLAGS)
        {
            grid.point_flags(&decoder.reals(flags, Some(self.points))?);
        }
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
