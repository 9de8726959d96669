//! What is lost with the elements that are no cells: fractures, wells, shells, ghosts.

use std::collections::BTreeMap;

use polyflux_mesh::{Mesh, Place, Point};

use super::Cells;
use crate::field::FieldData;
use crate::mesh_file::AnyMesh;
use crate::raw::{RawField, RawMesh, dimension};

/// The cells that touch each node of an element that is no cell.
pub(super) struct Contacts<'a> {
    raw: &'a RawMesh,
    cells: &'a Cells,
    /// Sorted pairs of a node and a cell.
    pairs: Vec<(u32, u32)>,
}

impl<'a> Contacts<'a> {
    pub(super) fn new(raw: &'a RawMesh, cells: &'a Cells) -> Self {
        let mut contacts = Self {
            raw,
            cells,
            pairs: Vec::new(),
        };
        let of_points = raw.point_fields.iter().flat_map(|part| &part.elements);
        let of_others = (0..raw.len())
            .filter(|&element| contacts.is_left_out(element))
            .flat_map(|element| raw.nodes(element));
        let mut is_wanted = Vec::new();
        for &node in of_points.chain(of_others) {
            is_wanted.resize(raw.points.len(), false);
            is_wanted[node as usize] = true;
        }
        if !is_wanted.is_empty() {
            for (cell, &element) in (0..).zip(&cells.elements) {
                let wanted = raw
                    .corners(element as usize)
                    .filter(|&node| is_wanted[node as usize]);
                wanted.for_each(|node| contacts.pairs.push((node, cell)));
            }
            contacts.pairs.sort_unstable();
            contacts.pairs.dedup();
        }
        contacts
    }

    fn is_left_out(&self, element: usize) -> bool {
        dimension(self.raw.shapes[element]) < self.cells.dimension && !self.raw.is_hidden(element)
    }

    fn is_like_a_face(&self, element: usize) -> bool {
        dimension(self.raw.shapes[element]) + 1 == self.cells.dimension
    }

    fn at(&self, node: u32) -> &[(u32, u32)] {
        let start = self.pairs.partition_point(|pair| pair.0 < node);
        let end = self.pairs.partition_point(|pair| pair.0 <= node);
        &self.pairs[start..end]
    }

    /// The cells that have all of these nodes.
    fn cells_with(&self, nodes: &[u32]) -> impl Iterator<Item = u32> {
        /// Enough for any sound mesh. It keeps the work linear about a vertex of very many cells.
        const MOST_TRIED: usize = 256;
        let fewest = nodes
            .iter()
            .map(|&node| self.at(node))
            .min_by_key(|pairs| pairs.len());
        let candidates = fewest
            .unwrap_or_default()
            .iter()
            .take(MOST_TRIED)
            .map(|pair| pair.1);
        candidates.filter(|&cell| {
            nodes
                .iter()
                .all(|&node| self.pairs.binary_search(&(node, cell)).is_ok())
        })
    }

    /// A message, if elements of the dimension of faces reach beyond the cells: a fin, or a part that was not meshed.
    pub(super) fn loose_elements(&self) -> Option<String> {
        let raw = self.raw;
        let mut loose = (0..raw.len())
            .filter(|&element| self.is_left_out(element) && self.is_like_a_face(element))
            .filter_map(|element| {
                raw.nodes(element)
                    .iter()
                    .find(|&&node| self.at(node).is_empty())
            });
        let first = self.place(*loose.next()?);
        Some(format!(
            "{} elements that are no faces of the {}D cells are left out: {}, the first at {first}. \
             Mesh that part with cells, or remove it from the file",
            if self.cells.dimension == 2 {
                "line"
            } else {
                "surface"
            },
            self.cells.dimension,
            1 + loose.count()
        ))
    }

    fn place(&self, node: u32) -> Place {
        Point::from(self.raw.points[node as usize]).into()
    }

    /// A message for each field that has values of its own on elements that are no cells.
    pub(super) fn dropped_values(&self) -> BTreeMap<String, String> {
        let mut parts: BTreeMap<&str, [Vec<&RawField>; 2]> = BTreeMap::new();
        for (kind, fields) in [&self.raw.fields, &self.raw.point_fields]
            .into_iter()
            .enumerate()
        {
            for part in fields {
                parts.entry(part.field.name()).or_default()[kind].push(part);
            }
        }
        let message = |(name, [on_elements, on_points]): (&str, [Vec<&RawField>; 2])| {
            Some((
                name.to_owned(),
                self.dropped_from(name, &on_elements, &on_points)?,
            ))
        };
        parts.into_iter().filter_map(message).collect()
    }

    fn dropped_from(
        &self,
        name: &str,
        on_elements: &[&RawField],
        on_points: &[&RawField],
    ) -> Option<String> {
        // The dimension, the nodes and the values of each carrier.
        let mut carriers: Vec<(usize, &[u32], &[f64])> = Vec::new();
        for (&element, row) in rows(on_elements) {
            let element = element as usize;
            if self.is_left_out(element) {
                carriers.push((
                    dimension(self.raw.shapes[element]),
                    self.raw.nodes(element),
                    row,
                ));
            }
        }
        carriers.extend(rows(on_points).map(|(node, row)| (0, std::slice::from_ref(node), row)));
        carriers.retain(|(.., row)| row.iter().any(|&value| value != 0.0 && !value.is_nan()));
        // On the boundary, a tag names a face and is no property of it.
        if self.raw.tag_field.as_deref() == Some(name) {
            carriers.retain(|&(dimension, nodes, _)| self.is_inner_face(dimension, nodes));
        }
        if carriers.is_empty() {
            return None;
        }
        let on_cells = super::join(on_elements, self.cells)?;
        carriers
            .retain(|&(dimension, nodes, row)| !self.is_padding(dimension, nodes, row, &on_cells));
        let &(dimension, nodes, row) = carriers.first()?;
        Some(format!(
            "the field `{name}` has values on {} elements, which are no cells and are left out: {} of them, the first \
             with {} at {}. To let a fracture, a well or a film count, mesh it with thin {}D cells",
            ["point", "line", "surface"][dimension],
            carriers.len(),
            row[0],
            self.place(*nodes.first()?),
            self.cells.dimension
        ))
    }

    /// A format may need a value on every element, so that those which only mark a boundary repeat their cell's.
    fn is_padding(
        &self,
        dimension: usize,
        nodes: &[u32],
        row: &[f64],
        on_cells: &FieldData,
    ) -> bool {
        !self.is_inner_face(dimension, nodes)
            && self
                .cells_with(nodes)
                .any(|cell| on_cells.row(cell as usize) == row)
    }

    fn is_inner_face(&self, dimension: usize, nodes: &[u32]) -> bool {
        dimension + 1 == self.cells.dimension && self.cells_with(nodes).nth(1).is_some()
    }
}

fn rows<'a>(parts: &[&'a RawField]) -> impl Iterator<Item = (&'a u32, &'a [f64])> {
    parts
        .iter()
        .flat_map(|part| part.elements.iter().zip(part.field.rows()))
}

/// A message, if ghost cells lie where the mesh has no cell. It is then one part of a larger mesh.
pub(super) fn other_parts(mesh: &AnyMesh, ghosts: &[[f64; 3]]) -> Option<String> {
    fn outside<const D: usize>(mesh: &Mesh<D>, points: &[[f64; 3]]) -> usize {
        let in_mesh = |point: &[f64; 3]| Point::from(mesh.axes().map(|axis| point[axis]));
        points
            .iter()
            .filter(|point| mesh.locate(in_mesh(point)).is_none())
            .count()
    }
    let count = match mesh {
        AnyMesh::One(mesh) => outside(mesh, ghosts),
        AnyMesh::Two(mesh) => outside(mesh, ghosts),
        AnyMesh::Three(mesh) => outside(mesh, ghosts),
    };
    (count > 0).then(|| {
        format!(
            "this is only a part of a partitioned mesh, so the cut acts as a boundary: the originals of {count} ghost \
             cells are in other files. Name the file that lists the parts, such as a .pvtu"
        )
    })
}
