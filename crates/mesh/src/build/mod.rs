//! From vertices and cells to a valid mesh.

mod cells;
mod faces;
mod measure;
mod mend;
mod polygon;
mod polyhedron;
mod reshape;
mod twins;
mod warp;

use std::collections::BTreeMap;

use crate::adjacency::Adjacency;
use crate::conform::Coincident;
use crate::error::MeshError;
use crate::geometry::Point;
use crate::group::{self, Group};
use crate::ids::{CellId, VertexId};
use crate::mesh::Mesh;
use crate::repair::Repair;
use crate::shape::Shape;
use cells::Cells;
use mend::Connected;
pub(crate) use polygon::crosses_itself;

/// Collects the vertices, cells and groups of a mesh in 1, 2 or 3 dimensions.
///
/// Cells name vertices by position, counted from 0, and keep the order in which they are added.
/// They may turn either way. Nothing is checked until [`build`](Self::build).
#[derive(Clone, Debug)]
pub struct MeshBuilder<const D: usize> {
    cells: Cells<D>,
    centres: Option<Vec<Point<D>>>,
    cell_groups: Named<Vec<CellId>>,
    face_groups: Named<Adjacency<VertexId>>,
    coincident: Coincident,
    ignores_contacts: bool,
}

impl<const D: usize> MeshBuilder<D> {
    /// Begins a mesh on these vertices.
    pub fn new(vertices: impl IntoIterator<Item = impl Into<Point<D>>>) -> Self {
        let cells = Cells {
            points: vertices.into_iter().map(Into::into).collect(),
            ..Cells::default()
        };
        Self {
            cells,
            centres: None,
            cell_groups: Named::default(),
            face_groups: Named::default(),
            coincident: Coincident::default(),
            ignores_contacts: false,
        }
    }

    /// Adds a cell of any shape but [`Shape::Polyhedron`] and [`Shape::Orthotope`].
    #[inline]
    pub fn cell(&mut self, shape: Shape, corners: &[u32]) -> &mut Self {
        self.cells.push(shape, corners.iter().map(|&v| VertexId(v)));
        self
    }

    /// Adds a cell in 2D, from its vertices in order round it.
    #[inline]
    pub fn polygon(&mut self, vertices: &[u32]) -> &mut Self {
        self.cell(Shape::Polygon, vertices)
    }

    /// Adds a cell in 3D, from the vertices of each face in order round that face.
    /// A tetrahedron, pyramid, wedge or hexahedron given this way gets its own [`Shape`].
    pub fn polyhedron(&mut self, faces: impl IntoIterator<Item = impl AsRef<[u32]>>) -> &mut Self {
        let faces: Vec<_> = faces.into_iter().collect();
        self.cells.push_polyhedron(
            faces
                .iter()
                .map(|face| face.as_ref().iter().map(|&v| VertexId(v))),
        );
        self
    }

    /// Adds cells to the group of this name, which is created at its first use.
    pub fn cell_group(&mut self, name: &str, cells: impl IntoIterator<Item = CellId>) -> &mut Self {
        self.cell_groups.entry(name).extend(cells);
        self
    }

    /// Adds faces, each given by its vertices in any order, to the group of this name.
    pub fn face_group(
        &mut self,
        name: &str,
        faces: impl IntoIterator<Item = impl AsRef<[u32]>>,
    ) -> &mut Self {
        let group = self.face_groups.entry(name);
        faces
            .into_iter()
            .for_each(|face| group.push(face.as_ref().iter().map(|&v| VertexId(v))));
        self
    }

    /// Gives each cell a centre of its own, such as its Voronoi site.
    pub fn centres(&mut self, centres: impl IntoIterator<Item = impl Into<Point<D>>>) -> &mut Self {
        self.centres = Some(centres.into_iter().map(Into::into).collect());
        self
    }

    /// Says what to do where cells touch but have their own copies of the vertices. By default that is an error.
    pub fn coincident(&mut self, coincident: Coincident) -> &mut Self {
        self.coincident = coincident;
        self
    }

    /// Leaves out the search for cells that touch or overlap without sharing a face. This is for
    /// separate bodies, each of which is known to be a valid mesh.
    pub fn ignore_contacts(&mut self) -> &mut Self {
        self.ignores_contacts = true;
        self
    }

    /// Checks the input, makes the harmless [repairs](Repair), and builds the mesh.
    #[inline(never)]
    pub fn build(self) -> Result<Mesh<D>, MeshError> {
        if const { matches!(D, 1..=3) } {
            self.assemble()
        } else {
            // No shape has this dimension, so the check fails, and the rest need not be compiled.
            self.cells.check().and(Err(MeshError::Empty))
        }
    }

    fn assemble(self) -> Result<Mesh<D>, MeshError> {
        let Self {
            mut cells,
            centres,
            cell_groups,
            face_groups,
            coincident,
            ignores_contacts,
        } = self;
        let collapsed = match cells.check() {
            Err(MeshError::RepeatedVertex { .. }) => {
                let collapsed = reshape::collapse(&mut cells);
                cells.check().map(|()| collapsed)?
            }
            other => other.map(|()| 0)?,
        };
        let reoriented = cells.orient()?;
        let mut connected = Connected::new(cells, face_groups.entries)?;
        let merged = if coincident == Coincident::Merge {
            connected.merge_copies()?
        } else {
            0
        };
        let conforming = match ignores_contacts {
            true => Vec::new(),
            false => connected.conform(coincident)?,
        };
        let Connected {
            mut tables,
            groups: mut face_groups,
        } = connected;
        let unused = faces::drop_unused_vertices(&mut tables) - merged;
        let warped = warp::split_warped_faces(&mut tables, &mut face_groups);
        measure::measure(&mut tables)?;

        let mut mesh = Mesh::from_tables(tables);
        let repairs = [
            (collapsed > 0).then_some(Repair::CollapsedCells { cells: collapsed }),
            (reoriented > 0).then_some(Repair::Reoriented { cells: reoriented }),
            (merged > 0).then_some(Repair::MergedVertices { vertices: merged }),
            (unused > 0).then_some(Repair::UnusedVertices { vertices: unused }),
            (warped > 0).then_some(Repair::WarpedFaces { faces: warped }),
        ];
        mesh.repairs = repairs.into_iter().flatten().chain(conforming).collect();
        let end = CellId::new(mesh.cell_count());
        for (name, cells) in cell_groups.entries {
            group::push("cell", &mut mesh.cell_groups, Group::new(name, cells), end)?;
        }
        mesh.face_groups = face_groups
            .into_iter()
            .map(|(name, faces)| Group::new(name, faces))
            .collect();
        match centres {
            Some(centres) => mesh.with_centres(centres),
            None => Ok(mesh),
        }
    }
}

/// Values by name, in the order of their first use.
#[derive(Clone, Debug, Default)]
struct Named<T> {
    positions: BTreeMap<String, usize>,
    entries: Vec<(String, T)>,
}

impl<T: Default> Named<T> {
    fn entry(&mut self, name: &str) -> &mut T {
        if !self.positions.contains_key(name) {
            self.positions.insert(name.into(), self.entries.len());
            self.entries.push((name.into(), T::default()));
        }
        &mut self.entries[self.positions[name]].1
    }
}
