//! A mesh in memory, in the arrays of VTK's unstructured grid.

use std::collections::HashMap;

use polyflux_mesh::Mesh;

use super::grid::{Grid, POLYHEDRON, rows, type_of};
use super::write::{needs_faces, push_faces};
use crate::error::{FileError, Result, check_rows};
use crate::export::given_vertices;
use crate::field::FieldData;
use crate::limits::Limits;
use crate::mesh_file::AnyMesh;
use crate::raw::{RawMesh, dimension};
use crate::tags::Tagging;

/// VTK's type of a single point.
const VERTEX: u8 = 1;

/// Points and elements as VTK keeps them, which [`MeshReader::take`](crate::MeshReader::take) treats as it would a file.
///
/// ```
/// use polyflux_io::{MeshArrays, MeshReader};
///
/// // A triangle, which has the type 5, and one of its sides, of type 3.
/// let points = vec![0., 0., 0., 1., 0., 0., 0., 1., 0.];
/// let arrays = MeshArrays::new(points, vec![5, 3], vec![3, 5], vec![0, 1, 2, 1, 2]);
/// let mesh = MeshReader::new().take(arrays.group("slope", vec![1]))?.mesh::<2>()?;
/// assert_eq!(mesh.measure(), 0.5);
/// assert_eq!(mesh.face_group("slope")?.len(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct MeshArrays {
    coordinates: Vec<f64>,
    types: Vec<u8>,
    ends: Vec<i64>,
    ids: Vec<i64>,
    cell_fields: Vec<FieldData>,
    field_data: Vec<FieldData>,
    groups: Vec<(String, Vec<usize>)>,
    node_sets: Vec<(String, Vec<usize>)>,
    repeats_elements: bool,
}

impl MeshArrays {
    /// From three coordinates for each point and, for each element, its VTK type and where its `ids` end.
    ///
    /// The ids of a polyhedron are its number of faces, and then the size and the points of each.
    pub fn new(coordinates: Vec<f64>, types: Vec<u8>, ends: Vec<i64>, ids: Vec<i64>) -> Self {
        Self {
            coordinates,
            types,
            ends,
            ids,
            ..Self::default()
        }
    }

    /// The corners and the cells of a mesh, in its order. As in a [`Vtu`](crate::Vtu), one polyhedron
    /// or wedge makes all cells polyhedra.
    pub fn of(mesh: &AnyMesh) -> Self {
        match mesh {
            AnyMesh::One(mesh) => Self::of_mesh(mesh),
            AnyMesh::Two(mesh) => Self::of_mesh(mesh),
            AnyMesh::Three(mesh) => Self::of_mesh(mesh),
        }
    }

    fn of_mesh<const D: usize>(mesh: &Mesh<D>) -> Self {
        let corners = mesh.points()[..given_vertices(mesh)].iter();
        let mut arrays = Self {
            coordinates: corners.flat_map(|&point| mesh.in_space(point)).collect(),
            ..Self::default()
        };
        let is_polyhedral = mesh.cells().any(|cell| needs_faces(cell.shape()));
        for cell in mesh.cells() {
            if is_polyhedral {
                arrays.types.push(POLYHEDRON as u8);
                push_faces(&mut arrays.ids, cell);
            } else {
                arrays.types.push(type_of(cell.shape()) as u8);
                (arrays.ids).extend(cell.corner_ids().iter().map(|id| id.index() as i64));
            }
            arrays.ends.push(arrays.ids.len() as i64);
        }
        arrays
    }

    /// Adds a field with a row for each element.
    #[must_use]
    pub fn cell_field(mut self, field: FieldData) -> Self {
        self.cell_fields.push(field);
        self
    }

    /// Adds an array that belongs to the whole grid. Those of a [`Vtu`](crate::Vtu) give its groups.
    #[must_use]
    pub fn field_data(mut self, field: FieldData) -> Self {
        self.field_data.push(field);
        self
    }

    /// Adds elements to the group of a name: cells, faces, or both. With any such group, no field of a usual name gives others.
    #[must_use]
    pub fn group(mut self, name: impl Into<String>, elements: Vec<usize>) -> Self {
        self.groups.push((name.into(), elements));
        self
    }

    /// Names the boundary faces whose corners are all among some points.
    #[must_use]
    pub fn node_set(mut self, name: impl Into<String>, points: Vec<usize>) -> Self {
        self.node_sets.push((name.into(), points));
        self
    }

    /// Says whether a cell is listed again for each further group that it is in, as in Gmsh's format 2.
    #[must_use]
    pub fn repeats_elements(mut self, repeats: bool) -> Self {
        self.repeats_elements = repeats;
        self
    }

    /// The arguments of [`new`](Self::new).
    pub fn into_parts(self) -> (Vec<f64>, Vec<u8>, Vec<i64>, Vec<i64>) {
        (self.coordinates, self.types, self.ends, self.ids)
    }

    pub(crate) fn into_raw(mut self, limits: Limits) -> Result<RawMesh> {
        limits.check_cells(self.types.len())?;
        check_rows(
            "the list of ends",
            self.ends.len(),
            self.types.len(),
            "elements",
        )?;
        if !self.coordinates.len().is_multiple_of(3) {
            return Err(FileError::malformed("each point needs three coordinates"));
        }
        let mut grid = Grid::default();
        grid.piece(&self.coordinates);
        for (&code, ids) in self.types.iter().zip(rows(&self.ids, &self.ends)?) {
            grid.cell(code.into(), ids)?;
        }
        (self.cell_fields.iter()).try_for_each(|field| grid.cell_data(field))?;
        (self.field_data.drain(..)).for_each(|field| grid.field_data(field));
        let mut raw = grid.finish(limits)?;
        raw.repeats_elements = self.repeats_elements;
        for (name, points) in self.node_sets.drain(..) {
            if let Some(stray) = points.iter().find(|&&point| point >= raw.points.len()) {
                return Err(FileError::malformed(format!(
                    "the set `{name}` holds point {stray}, which does not exist"
                )));
            }
            raw.node_groups
                .push((name, points.iter().map(|&point| point as u32).collect()));
        }
        if !self.groups.is_empty() {
            raw.tagging = Tagging::Own;
            self.add_groups(&mut raw)?;
        }
        Ok(raw)
    }

    fn add_groups(&self, raw: &mut RawMesh) -> Result<()> {
        // A listed element may have become several, or none.
        let numbers: Vec<_> = (0..raw.len())
            .map(|k| raw.element_numbers.get(k) as usize)
            .collect();
        let mut starts = vec![0; self.types.len() + 1];
        numbers.iter().for_each(|&number| starts[number + 1] += 1);
        (1..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        let first_tag = raw.groups.keys().map(|key| key.1 + 1).max().unwrap_or(0);
        let mut tags = HashMap::new();
        for (name, members) in &self.groups {
            let next_tag = first_tag + tags.len() as i64;
            let tag = *tags.entry(name).or_insert(next_tag);
            for &member in members {
                let Some(&code) = self.types.get(member) else {
                    return Err(FileError::malformed(format!(
                        "the group `{name}` holds cell {member}, but there are {}, numbered from 0",
                        self.types.len()
                    )));
                };
                let mut named = |dimension| {
                    let group = raw.groups.entry((dimension, tag)).or_default();
                    group.name.get_or_insert_with(|| name.clone());
                    group.extend(starts[member]..starts[member + 1]);
                };
                if starts[member] < starts[member + 1] {
                    named(dimension(raw.shapes[starts[member]]));
                } else if code == VERTEX {
                    named(0);
                    let start = member.checked_sub(1).map_or(0, |k| self.ends[k]);
                    let points = &self.ids[start as usize..self.ends[member] as usize];
                    let group = raw.point_groups.entry(tag).or_default();
                    group.extend(points.iter().map(|&id| id as u32));
                }
            }
        }
        Ok(())
    }
}
