//! VTK's unstructured grid, which the legacy and the XML format both describe.

use std::collections::HashMap;

use polyflux_mesh::Shape::{
    self, Hexahedron, Polygon, Polyhedron, Pyramid, Quadrangle, Segment, Tetrahedron, Triangle,
    Wedge,
};

use super::ghosts;
use crate::error::{FileError, Result};
use crate::field::FieldData;
use crate::gmsh;
use crate::limits::Limits;
use crate::numbering::Numbering;
use crate::raw::{RawField, RawMesh, dimension, faces};
use crate::scan::whole;
use crate::tags::Tagging;

/// The cell array that says which combination of groups each cell is in.
pub(super) const REGION: &str = "region";
/// Starts the name of a field-data array that lists the values of [`REGION`] in one group of cells.
pub(super) const CELL_GROUP: &str = "region:";
/// Starts the name of a field-data array that holds the number of points, then the faces of one group.
pub(super) const FACE_GROUP: &str = "boundary:";
/// The cell array of the mesh's own centres.
pub(super) const CENTRES: &str = "polyflux:centre";

/// The cell array that gives each cell's number, where the file has them in another order.
pub(super) const ORDER: &str = "polyflux:cell";

pub(super) const POLYHEDRON: i64 = 42;

/// The types of each shape, whose nodes begin with its corners. The linear type comes first.
const TYPES: [(Shape, &[i64]); 9] = [
    (Segment, &[3, 21, 35, 68, 75]),
    (Triangle, &[5, 22, 34, 69, 76]),
    (Quadrangle, &[9, 23, 28, 30, 70, 77]),
    (Polygon, &[7]),
    (Tetrahedron, &[10, 24, 71, 78]),
    (Hexahedron, &[12, 25, 29, 33, 72, 79]),
    (Wedge, &[13, 26, 31, 32, 73, 80]),
    (Pyramid, &[14, 27, 37, 74, 81]),
    (Polyhedron, &[POLYHEDRON]),
];

/// The linear type of a shape.
pub(super) fn type_of(shape: Shape) -> i64 {
    TYPES
        .iter()
        .find(|(known, _)| *known == shape)
        .map_or(0, |(_, types)| types[0])
}

/// Gathers the pieces of a grid.
#[derive(Default)]
pub(super) struct Grid {
    raw: RawMesh,
    /// Where the current piece starts among the points, the elements and VTK's cells.
    first_point: usize,
    first_element: usize,
    first_cell: usize,
    cells: usize,
    nodes: Vec<u32>,
    field_data: Vec<FieldData>,
    /// The cells of the current piece that are vertices: the row of each, and its point.
    vertices: Vec<(usize, u32)>,
    /// Where each piece starts among the points.
    pieces: Vec<usize>,
    /// The ghost flags of the points, as far as the file gives any.
    point_flags: Vec<u8>,
    /// Whether the pieces are known to be parts of one mesh, so that they are joined where they share points.
    pub(super) is_partitioned: bool,
}

impl Grid {
    /// Starts a piece, with three coordinates for each of its points.
    pub(super) fn piece(&mut self, coordinates: &[f64]) {
        (self.first_point, self.first_element, self.first_cell) =
            (self.raw.points.len(), self.raw.len(), self.cells);
        self.pieces.push(self.first_point);
        self.vertices.clear();
        self.raw.points.extend_from_slice(coordinates.as_chunks().0);
    }

    /// Takes the array [`ghosts::FLAGS`] of the points of the current piece.
    pub(super) fn point_flags(&mut self, flags: &[f64]) {
        self.point_flags.resize(self.first_point, 0);
        self.point_flags
            .extend(flags.iter().map(|&flags| flags as u8));
    }

    fn fault(&self, message: impl std::fmt::Display) -> FileError {
        FileError::malformed(format!("cell {} {message}", self.cells))
    }

    fn point(&self, id: i64) -> Result<u32> {
        let count = self.raw.points.len() - self.first_point;
        match usize::try_from(id) {
            Ok(index) if index < count => Ok((self.first_point + index) as u32),
            _ => Err(self.fault(format_args!(
                "uses point {id}, but there are {count}, numbered from 0"
            ))),
        }
    }

    /// Adds a cell. For a polyhedron, `ids` is the number of faces, then the size and the points of each.
    pub(super) fn cell(&mut self, code: i64, ids: &[i64]) -> Result<()> {
        let mut nodes = std::mem::take(&mut self.nodes);
        nodes.clear();
        if code == POLYHEDRON {
            self.polyhedron(ids, &mut nodes)?;
        } else {
            for &id in ids {
                nodes.push(self.point(id)?);
            }
            self.elements(code, &nodes)?;
        }
        self.nodes = nodes;
        self.cells += 1;
        Ok(())
    }

    fn polyhedron(&mut self, ids: &[i64], nodes: &mut Vec<u32>) -> Result<()> {
        let broken = || self.fault("is a polyhedron whose list of faces does not match its sizes");
        let (&count, mut rest) = ids.split_first().ok_or_else(broken)?;
        for _ in 0..count {
            let (&size, after) = rest.split_first().ok_or_else(broken)?;
            let face;
            (face, rest) = after.split_at_checked(size as usize).ok_or_else(broken)?;
            nodes.push(face.len() as u32);
            for &id in face {
                nodes.push(self.point(id)?);
            }
        }
        if !rest.is_empty() {
            return Err(broken());
        }
        self.raw.push(self.cells as i64, Polyhedron, nodes);
        Ok(())
    }

    fn elements(&mut self, code: i64, nodes: &[u32]) -> Result<()> {
        let number = self.cells as i64;
        match (code, nodes) {
            // Vertices, sets of vertices and empty cells.
            (1 | 2, &[point, ..]) => self.vertices.push((self.cells - self.first_cell, point)),
            (0..=2, _) => {}
            (4, _) => nodes
                .windows(2)
                .for_each(|segment| self.raw.push(number, Segment, segment)),
            (6, _) => nodes
                .windows(3)
                .for_each(|triangle| self.raw.push(number, Triangle, triangle)),
            // A pixel and a voxel list their corners row by row.
            (8, &[a, b, d, c]) => self.raw.push(number, Quadrangle, &[a, b, c, d]),
            (11, &[a, b, d, c, e, f, h, g]) => {
                self.raw.push(number, Hexahedron, &[a, b, c, d, e, f, g, h])
            }
            (15, [_, _, _, _, _, _, _, _, _, _]) | (16, [_, _, _, _, _, _, _, _, _, _, _, _]) => {
                self.raw.push(number, Polyhedron, &prism_faces(nodes));
            }
            // A quadratic polygon.
            (36, _) => {
                self.raw.push(number, Polygon, &nodes[..nodes.len() / 2]);
                self.raw.high_order[2] += 1;
            }
            _ => {
                let &(shape, types) = TYPES.iter().find(|(_, types)| types.contains(&code)).ok_or_else(|| {
                    let size = nodes.len();
                    FileError::unsupported(format!("cell {number} has VTK type {code} and {size} points, which is not supported"))
                })?;
                // Gmsh gives the linear type to an element of an order for which it knows no other.
                let may_have_more = || code != types[0] || gmsh::has_element(shape, nodes.len());
                if shape.corner_count().is_some_and(|corners| {
                    nodes.len() < corners || nodes.len() > corners && !may_have_more()
                }) {
                    return Err(self.fault(format_args!(
                        "is a {shape:?}, but has {} points",
                        nodes.len()
                    )));
                }
                self.raw.push(number, shape, nodes);
            }
        }
        Ok(())
    }

    /// Adds an array with a row for each cell of the current piece.
    pub(super) fn cell_data(&mut self, field: &FieldData) -> Result<()> {
        field.check_rows(self.cells - self.first_cell, "cells")?;
        if !self.vertices.is_empty() {
            let rows = self.vertices.iter().flat_map(|&(row, _)| field.row(row));
            self.raw.point_fields.push(RawField {
                elements: self.vertices.iter().map(|&(_, point)| point).collect(),
                field: FieldData::new(
                    field.name(),
                    field.components(),
                    Vec::from_iter(rows.copied()),
                ),
            });
        }
        let elements = self.first_element..self.raw.len();
        let rows = elements
            .clone()
            .map(|element| self.raw.element_numbers.get(element) as usize - self.first_cell);
        // A strip repeats its row for each of its triangles, which must not swell the file without bound.
        if elements.len() > 64 * field.rows().len() {
            self.raw.notes.push(format!(
                "the field `{}` is left out: its cells are long strips",
                field.name()
            ));
            return Ok(());
        }
        let values: Vec<f64> = rows.flat_map(|row| field.row(row)).copied().collect();
        let field = FieldData::new(field.name(), field.components(), values);
        self.raw.fields.push(RawField {
            elements: elements.map(|element| element as u32).collect(),
            field,
        });
        Ok(())
    }

    /// Whether an array that belongs to the whole grid is worth reading.
    pub(super) fn wants_field_data(name: &str) -> bool {
        name.starts_with(CELL_GROUP) || name.starts_with(FACE_GROUP)
    }

    pub(super) fn field_data(&mut self, field: FieldData) {
        self.field_data.push(field);
    }

    pub(super) fn finish(mut self, limits: Limits) -> Result<RawMesh> {
        self.raw.point_numbers = Numbering::consecutive(0, self.raw.points.len());
        self.raw.may_be_stale = true;
        ghosts::remove(&mut self.raw, &self.point_flags);
        if self.pieces.len() > 1 && (self.is_partitioned || !self.raw.ghosts.is_empty()) {
            ghosts::join_pieces(&mut self.raw, &self.pieces);
        }
        if let Some(centres) = self.take_field(CENTRES, 3) {
            self.raw.centres = Some(centres.as_chunks().0.to_vec());
        }
        self.raw.ranks = self.take_field(ORDER, 1);
        let named = self
            .field_data
            .iter()
            .any(|field| field.name().starts_with(CELL_GROUP));
        match named.then(|| self.take_field(REGION, 1)).flatten() {
            Some(regions) => self.named_regions(&regions, limits)?,
            None => self.raw.tagging = self.tagging(),
        }
        self.named_boundaries();
        Ok(self.raw)
    }

    /// Removes a cell array that covers the whole grid.
    fn take_field(&mut self, name: &str, components: usize) -> Option<Vec<f64>> {
        let fits = |RawField { elements, field }: &RawField| {
            field.name() == name
                && field.components() == components
                && elements.len() == self.raw.len()
        };
        let position = self.raw.fields.iter().position(fits)?;
        Some(self.raw.fields.remove(position).field.values().to_vec())
    }

    fn named_regions(&mut self, regions: &[f64], limits: Limits) -> Result<()> {
        let top = self
            .raw
            .shapes
            .iter()
            .copied()
            .map(dimension)
            .max()
            .unwrap_or(0);
        let mut groups_of: HashMap<u64, Vec<i64>> = HashMap::new();
        for (tag, field) in (0..).zip(&self.field_data) {
            let Some(name) = field.name().strip_prefix(CELL_GROUP) else {
                continue;
            };
            self.raw.groups.entry((top, tag)).or_default().name = Some(name.to_owned());
            field
                .values()
                .iter()
                .for_each(|region| groups_of.entry(region.to_bits()).or_default().push(tag));
        }
        groups_of.values_mut().for_each(Vec::dedup);
        let tags = regions.iter().map(|region| {
            groups_of
                .get(&region.to_bits())
                .map_or(&[][..], Vec::as_slice)
        });
        limits.check_members(tags.clone().map(|tags| tags.len() as u64).sum())?;
        for (element, tags) in tags.enumerate() {
            tags.iter().for_each(|&tag| self.raw.tag(element, tag));
        }
        Ok(())
    }

    /// When Gmsh saves all elements, the points of the geometry are among them, with the tag −1 of no group.
    fn tagging(&self) -> Tagging {
        let shows_ungrouped = |RawField { field, .. }: &RawField| {
            field.name().eq_ignore_ascii_case("CellEntityIds") && field.values().contains(&-1.0)
        };
        if self.raw.point_fields.iter().any(shows_ungrouped) {
            Tagging::ByFieldWithUngrouped
        } else {
            Tagging::ByField
        }
    }

    fn named_boundaries(&mut self) {
        let points = self.raw.points.len();
        for field in &self.field_data {
            let Some(name) = field.name().strip_prefix(FACE_GROUP) else {
                continue;
            };
            let list: Option<Vec<u32>> = field
                .values()
                .iter()
                .map(|&id| u32::try_from(whole(id)?).ok())
                .collect();
            // A viewer's filters renumber the points, but pass field data on unchanged.
            match list.as_deref() {
                Some([count, list @ ..])
                    if *count as usize == points
                        && faces(list).flatten().all(|point| point < count) =>
                {
                    self.raw
                        .face_groups
                        .push((name.to_owned(), faces(list).map(<[u32]>::to_vec).collect()));
                }
                _ => self.raw.notes.push(format!(
                    "the face group `{name}` is left out: the points changed after it was written"
                )),
            }
        }
    }
}

/// The faces of a prism, from the corners of its bottom and then of its top.
fn prism_faces(corners: &[u32]) -> Vec<u32> {
    let sides = corners.len() / 2;
    let (bottom, top) = corners.split_at(sides);
    let mut faces = [&[sides as u32], bottom, &[sides as u32], top].concat();
    for (i, j) in (0..sides).map(|i| (i, (i + 1) % sides)) {
        faces.extend([4, bottom[i], bottom[j], top[j], top[i]]);
    }
    faces
}

/// The rows of a flat array, from the position at which each ends.
pub(super) fn rows<'a>(
    items: &'a [i64],
    ends: &'a [i64],
) -> Result<impl Iterator<Item = &'a [i64]>> {
    let ordered = ends.is_sorted() && ends.first().is_none_or(|&end| end >= 0);
    if !ordered || ends.last().is_some_and(|&end| end as usize > items.len()) {
        let size = items.len();
        return Err(FileError::malformed(format!(
            "the offsets must rise from 0 to the size of their array, {size}"
        )));
    }
    let starts = std::iter::once(&0).chain(ends);
    Ok(starts
        .zip(ends)
        .map(|(&start, &end)| &items[start as usize..end as usize]))
}
