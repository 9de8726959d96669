//! Writing `.vtu` files.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::{Compression, write::ZlibEncoder};
use polyflux_mesh::{Cell, CellId, Mesh, Shape, VertexId, parallel};

use super::grid::{CELL_GROUP, CENTRES, FACE_GROUP, ORDER, POLYHEDRON, REGION, type_of};
use crate::atomic::{Syncing, write_whole};
use crate::error::{FileError, Result};
use crate::export::{Classes, given_vertices, outline};
use crate::field::FieldData;
use crate::mesh_file::AnyMesh;

/// A mesh and fields on it, to write as a VTK unstructured grid (`.vtu`).
///
/// The groups and the centres of the mesh go with it, and [`read_mesh`](crate::read_mesh) finds them again.
///
/// A mesh with a polyhedron or a wedge is written as all polyhedra. They may be sorted by their number of vertices, as meshio needs. The cell array `polyflux:cell` then holds
/// their numbers, and `read_mesh` restores their order.
#[derive(Clone, Debug)]
pub struct Vtu<'m, const D: usize> {
    mesh: &'m Mesh<D>,
    fields: Fields,
}

impl<'m, const D: usize> Vtu<'m, D> {
    /// The mesh alone.
    pub fn new(mesh: &'m Mesh<D>) -> Self {
        Self {
            mesh,
            fields: Fields::default(),
        }
    }

    /// Adds a field with a row for each cell. It replaces an earlier one of its name.
    #[must_use]
    pub fn cell_field(mut self, field: FieldData) -> Self {
        insert(&mut self.fields.cell_fields, field);
        self
    }

    /// Adds a field with a row for each vertex. It replaces an earlier one of its name.
    #[must_use]
    pub fn vertex_field(mut self, field: FieldData) -> Self {
        insert(&mut self.fields.vertex_fields, field);
        self
    }

    /// Writes the file atomically, with compressed binary arrays.
    pub fn write(&self, path: impl AsRef<Path>) -> std::result::Result<(), FileError> {
        self.write_with(path.as_ref(), Syncing::Now)
    }

    pub(super) fn write_with(
        &self,
        path: &Path,
        syncing: Syncing,
    ) -> std::result::Result<(), FileError> {
        let mesh = AnyMesh::to_write(self.mesh).map_err(|error| error.in_file(path))?;
        self.fields.write(path, &mesh, syncing)
    }
}

/// The fields of one file.
#[derive(Clone, Debug, Default)]
struct Fields {
    cell_fields: Vec<FieldData>,
    vertex_fields: Vec<FieldData>,
}

impl Fields {
    fn write(&self, path: &Path, mesh: &AnyMesh, syncing: Syncing) -> Result<()> {
        // Compressing takes the time. It comes first, so that an interruption leaves no temporary file.
        let content = match mesh {
            AnyMesh::One(mesh) => self.content(mesh),
            AnyMesh::Two(mesh) => self.content(mesh),
            AnyMesh::Three(mesh) => self.content(mesh),
        };
        let content = content.map_err(|error| error.in_file(path))?;
        write_whole(path, Box::new(|out| out.write_all(&content)), syncing)
    }

    fn content<const D: usize>(&self, mesh: &Mesh<D>) -> Result<Vec<u8>> {
        self.cell_fields
            .iter()
            .try_for_each(|field| field.check_rows(mesh.cell_count(), "cells"))?;
        self.vertex_fields
            .iter()
            .try_for_each(|field| field.check_rows(mesh.vertex_count(), "vertices"))?;
        let mut content = Vec::new();
        self.encode(mesh, &mut content).map_err(FileError::io)?;
        Ok(content)
    }

    fn encode<const D: usize>(&self, mesh: &Mesh<D>, out: &mut Vec<u8>) -> io::Result<()> {
        let points = given_vertices(mesh);
        let has_own_regions = self.cell_fields.iter().any(|field| field.name() == REGION);
        let regions = (!mesh.cell_groups().is_empty() && !has_own_regions)
            .then(|| Classes::new(mesh.cell_count(), mesh.cell_groups(), CellId::index));
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">"#
        )?;
        writeln!(out, "<UnstructuredGrid>")?;
        groups(out, mesh, regions.as_ref(), points)?;
        writeln!(
            out,
            r#"<Piece NumberOfPoints="{points}" NumberOfCells="{}">"#,
            mesh.cell_count()
        )?;
        writeln!(out, "<Points>")?;
        reals(
            out,
            "Points",
            3,
            mesh.points()[..points]
                .iter()
                .flat_map(|&point| mesh.in_space(point)),
        )?;
        writeln!(out, "</Points>")?;
        let order = cell_order(mesh);
        cells(out, &order)?;
        fields(out, "PointData", &self.vertex_fields, 0..points)?;
        writeln!(out, "</PointData>")?;
        let order = order.iter().map(|cell| cell.index());
        fields(out, "CellData", &self.cell_fields, order.clone())?;
        if let Some(regions) = regions {
            integers(
                out,
                REGION,
                order.clone().map(|cell| regions.of_item[cell] as i64),
            )?;
        }
        if let Some(centres) = mesh.centres() {
            reals(
                out,
                CENTRES,
                3,
                order.clone().flat_map(|cell| mesh.in_space(centres[cell])),
            )?;
        }
        if !order.clone().is_sorted() {
            integers(out, ORDER, order.map(|cell| cell as i64))?;
        }
        writeln!(
            out,
            "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>"
        )
    }
}

fn insert(fields: &mut Vec<FieldData>, field: FieldData) {
    fields.retain(|other| other.name() != field.name());
    fields.push(field);
}

/// Opens an element and writes its fields. The first scalar is the one that a viewer shows.
fn fields(
    out: &mut Vec<u8>,
    element: &str,
    fields: &[FieldData],
    rows: impl Iterator<Item = usize> + Clone,
) -> io::Result<()> {
    match fields.iter().find(|field| field.components() == 1) {
        Some(field) => writeln!(out, r#"<{element} Scalars="{}">"#, escape(field.name()))?,
        None => writeln!(out, "<{element}>")?,
    }
    fields.iter().try_for_each(|field| {
        reals(
            out,
            field.name(),
            field.components(),
            rows.clone().flat_map(|row| field.row(row)).copied(),
        )
    })
}

fn groups<const D: usize>(
    out: &mut Vec<u8>,
    mesh: &Mesh<D>,
    regions: Option<&Classes>,
    points: usize,
) -> io::Result<()> {
    let mut arrays: Vec<(String, Vec<i64>)> = Vec::new();
    if let Some(regions) = regions {
        arrays.extend(
            mesh.cell_groups()
                .iter()
                .map(|group| (format!("{CELL_GROUP}{}", group.name()), Vec::new())),
        );
        for (class, groups) in (0..).zip(&regions.groups) {
            groups.iter().for_each(|&group| arrays[group].1.push(class));
        }
    }
    for group in mesh.face_groups() {
        let mut list = vec![points as i64];
        group
            .members()
            .iter()
            .filter_map(|&face| outline(mesh.face(face)))
            .for_each(|face| push_face(&mut list, face.iter()));
        arrays.push((format!("{FACE_GROUP}{}", group.name()), list));
    }
    arrays.retain(|(_, values)| !values.is_empty());
    if arrays.is_empty() {
        return Ok(());
    }
    writeln!(out, "<FieldData>")?;
    for (name, values) in arrays {
        let attributes = format!(r#"type="Int64" NumberOfTuples="{}""#, values.len());
        array(
            out,
            &name,
            &attributes,
            &values
                .into_iter()
                .flat_map(i64::to_le_bytes)
                .collect::<Vec<_>>(),
        )?;
    }
    writeln!(out, "</FieldData>")
}

fn push_face<'a>(list: &mut Vec<i64>, vertices: impl ExactSizeIterator<Item = &'a VertexId>) {
    list.push(vertices.len() as i64);
    list.extend(vertices.map(|vertex| vertex.index() as i64));
}

/// Adds the number of a cell's faces, and then each as seen from outside.
pub(super) fn push_faces<const D: usize>(list: &mut Vec<i64>, cell: Cell<'_, D>) {
    let faces = cell
        .half_faces()
        .filter_map(|side| Some((outline(side.face())?, side.sign() > 0.0)));
    list.push(faces.clone().count() as i64);
    for (face, outward) in faces {
        if outward {
            push_face(list, face.iter())
        } else {
            push_face(list, face.iter().rev())
        }
    }
}

/// Whether a cell is written by its faces. A wedge is, since VTK 9.7 reversed the order of a wedge's corners:
/// either order is inside out for some versions.
pub(super) fn needs_faces(shape: Shape) -> bool {
    matches!(shape, Shape::Polyhedron | Shape::Wedge)
}

/// meshio reads polyhedra with data only if each new number of vertices is greater than those before it.
fn cell_order<const D: usize>(mesh: &Mesh<D>) -> Vec<Cell<'_, D>> {
    let mut cells: Vec<_> = mesh.cells().collect();
    if cells.iter().any(|cell| needs_faces(cell.shape())) {
        let mut seen = HashSet::new();
        if !cells
            .iter()
            .map(|cell| cell.corner_ids().len())
            .filter(|&size| seen.insert(size))
            .is_sorted()
        {
            cells.sort_by_key(|cell| cell.corner_ids().len());
        }
    }
    cells
}

fn cells<const D: usize>(out: &mut Vec<u8>, cells: &[Cell<'_, D>]) -> io::Result<()> {
    let cells = || cells.iter().copied();
    // meshio cannot read polyhedra together with other cells.
    let polyhedral = cells().any(|cell| needs_faces(cell.shape()));
    let ends = cells().scan(0, |end, cell| {
        *end += cell.corner_ids().len() as i64;
        Some(*end)
    });
    writeln!(out, "<Cells>")?;
    integers(
        out,
        "connectivity",
        cells()
            .flat_map(Cell::corner_ids)
            .map(|vertex| vertex.index() as i64),
    )?;
    integers(out, "offsets", ends)?;
    let types = cells().map(|cell| if polyhedral { POLYHEDRON } else { type_of(cell.shape()) } as u8);
    array(out, "types", r#"type="UInt8""#, &types.collect::<Vec<_>>())?;
    if polyhedral {
        let mut streams = Vec::new();
        let mut ends = Vec::new();
        for cell in cells() {
            push_faces(&mut streams, cell);
            ends.push(streams.len() as i64);
        }
        integers(out, "faces", streams)?;
        integers(out, "faceoffsets", ends)?;
    }
    writeln!(out, "</Cells>")
}

fn integers(
    out: &mut Vec<u8>,
    name: &str,
    values: impl IntoIterator<Item = i64>,
) -> io::Result<()> {
    array(
        out,
        name,
        r#"type="Int64""#,
        &values
            .into_iter()
            .flat_map(i64::to_le_bytes)
            .collect::<Vec<_>>(),
    )
}

fn reals(
    out: &mut Vec<u8>,
    name: &str,
    components: usize,
    values: impl Iterator<Item = f64>,
) -> io::Result<()> {
    let shape = if components > 1 {
        format!(r#" NumberOfComponents="{components}""#)
    } else {
        String::new()
    };
    array(
        out,
        name,
        &format!(r#"type="Float64"{shape}"#),
        &values.flat_map(f64::to_le_bytes).collect::<Vec<_>>(),
    )
}

/// An array as base64: the sizes of its blocks, then the blocks, each compressed by itself.
fn array(out: &mut Vec<u8>, name: &str, attributes: &str, bytes: &[u8]) -> io::Result<()> {
    const BLOCK: usize = 1 << 18;
    let compress = |block: &[u8]| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(block)?;
        encoder.finish()
    };
    let blocks = parallel::blocks(bytes.len(), BLOCK, |block| compress(&bytes[block]))
        .into_iter()
        .collect::<io::Result<Vec<_>>>()?;
    let last = bytes.chunks(BLOCK).next_back().map_or(0, <[u8]>::len);
    let sizes = [blocks.len(), BLOCK, last]
        .into_iter()
        .chain(blocks.iter().map(Vec::len));
    let header: Vec<u8> = sizes.flat_map(|size| (size as u64).to_le_bytes()).collect();
    writeln!(
        out,
        "<DataArray Name=\"{}\" {attributes} format=\"binary\">\n{}{}\n</DataArray>",
        escape(name),
        STANDARD.encode(header),
        STANDARD.encode(blocks.concat())
    )
}

/// Text as the value of an attribute. XML has no way to write most control characters.
pub(super) fn escape(text: &str) -> String {
    let printable = text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    );
    quick_xml::escape::escape(printable).into_owned()
}
