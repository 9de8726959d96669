//! The tags of a file in one of VTK's XML formats.

use std::cell::Cell;
use std::collections::HashMap;

use quick_xml::events::{BytesStart, Event};

use super::compression::Compressor;
use super::data_array::{DataArray, Decoder, Storage, error_at, scalar_named};
use super::lattice::{Extent, Frame, IDENTITY};
use crate::error::{FileError, Result};
use crate::foreign;
use crate::limits::Limits;
use crate::scalar::{ByteOrder, Scalar};
use crate::text::{decode_text, parse_real};

/// The type of a data set.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Unstructured,
    Image,
    Rectilinear,
    Structured,
}

impl Kind {
    /// The kind of this name, and whether it is the parallel form, whose pieces are in other files.
    pub(super) fn named(name: &[u8]) -> Option<(Self, bool)> {
        let name = name.to_ascii_lowercase();
        let serial = name.strip_prefix(b"p");
        let kind = match serial.unwrap_or(&name) {
            b"unstructuredgrid" => Self::Unstructured,
            b"imagedata" => Self::Image,
            b"rectilineargrid" => Self::Rectilinear,
            b"structuredgrid" => Self::Structured,
            _ => return None,
        };
        Some((kind, serial.is_some()))
    }
}

/// The element that holds an array.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Parent {
    Points,
    Coordinates,
    Cells,
    PointData,
    CellData,
    FieldData,
    Other,
}

#[derive(Default)]
pub(super) struct Piece {
    pub(super) points: usize,
    pub(super) cells: usize,
    /// Its part of a structured grid.
    pub(super) extent: Extent,
    /// The file that holds it, in a parallel data set.
    pub(super) source: String,
    /// Where its tag ends in the file.
    pub(super) position: usize,
    arrays: Vec<(Parent, DataArray)>,
}

/// The structure of a file, with its arrays not yet decoded.
pub(super) struct Outline<'a> {
    pub(super) kind: Kind,
    pub(super) is_parallel: bool,
    pub(super) frame: Frame,
    pub(super) decoder: Decoder<'a>,
    pub(super) pieces: Vec<Piece>,
    pub(super) field_data: Vec<DataArray>,
}

/// Whether the first tag announces a parallel data set.
pub(super) fn is_parallel(file: &[u8]) -> bool {
    let mut reader = quick_xml::Reader::from_reader(file);
    while file.trim_ascii_start().starts_with(b"<") {
        match reader.read_event() {
            Ok(Event::Start(tag)) => {
                let kind = Attributes::of(&tag)
                    .ok()
                    .and_then(|all| Kind::named(all.text("type").as_bytes()));
                return matches!(kind, Some((_, true)));
            }
            Ok(Event::Eof) | Err(_) => break,
            Ok(_) => {}
        }
    }
    false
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

    /// `N` finite numbers. The default serves if the attribute is absent.
    fn reals<const N: usize>(
        &self,
        name: &str,
        default: Option<[f64; N]>,
    ) -> std::result::Result<[f64; N], String> {
        let words = self.text(name).split_whitespace();
        let values: Option<Vec<f64>> = words
            .map(|word| parse_real(word.as_bytes()).filter(|x| x.is_finite()))
            .collect();
        values
            .and_then(|values| {
                if values.is_empty() {
                    default
                } else {
                    values.try_into().ok()
                }
            })
            .ok_or_else(|| format!("the attribute {name} must be {N} numbers"))
    }

    fn extent(&self, name: &str) -> std::result::Result<Extent, String> {
        Extent::new(self.reals(name, None)?)
            .ok_or_else(|| format!("the attribute {name} must be whole numbers of 32 bits"))
    }

    fn frame(&self) -> std::result::Result<Frame, String> {
        Ok(Frame {
            whole: self.extent("WholeExtent")?,
            origin: self.reals("Origin", Some([0.0; 3]))?,
            spacing: self.reals("Spacing", Some([1.0; 3]))?,
            direction: self.reals("Direction", Some(IDENTITY))?,
        })
    }
}

impl<'a> Outline<'a> {
    pub(super) fn read(file: &'a [u8], limits: Limits) -> Result<Self> {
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
            kind: Kind::Unstructured,
            is_parallel: false,
            frame: Frame::default(),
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
                        b"piece" => outline.piece(&attributes, position).map_err(fault)?,
                        b"points" => parent = Parent::Points,
                        b"coordinates" => parent = Parent::Coordinates,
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
                        name if Kind::named(name)
                            .is_some_and(|(kind, _)| kind != Kind::Unstructured) =>
                        {
                            outline.frame = attributes.frame().map_err(fault)?;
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
        (self.kind, self.is_parallel) =
            Kind::named(kind.as_bytes()).ok_or_else(|| foreign::other_vtk(kind))?;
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

    fn piece(
        &mut self,
        attributes: &Attributes,
        position: usize,
    ) -> std::result::Result<(), String> {
        let mut piece = Piece {
            position,
            ..Piece::default()
        };
        if self.is_parallel {
            piece.source = attributes.text("Source").to_owned();
        } else if self.kind == Kind::Unstructured {
            piece.points = attributes.number("NumberOfPoints")?;
            piece.cells = attributes.number("NumberOfCells")?;
        } else {
            piece.extent = attributes.extent("Extent")?;
            piece.points = piece.extent.points();
            piece.cells = piece.extent.cells();
        }
        self.pieces.push(piece);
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
    pub(super) fn arrays(&self, parent: Parent) -> impl Iterator<Item = &DataArray> {
        self.arrays
            .iter()
            .filter(move |(owner, _)| *owner == parent)
            .map(|(_, array)| array)
    }
}
