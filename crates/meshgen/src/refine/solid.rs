//! Uniform refinement in 3D. Each new vertex is the mean of the corners of an edge, a face or a cell.

use std::collections::{BTreeMap, HashMap};

use polyflux_mesh::{Cell, CellId, Coincident, Face, Mesh, MeshBuilder, Point, Shape, Vector};

use super::refinement::Refinement;
use crate::error::{MeshgenError, Result};
use crate::size::require_room;

pub(super) fn refine_solids<const D: usize>(mesh: &Mesh<D>) -> Result<Refinement<D>> {
    let has_polyhedra = mesh.cells().any(|cell| cell.shape() == Shape::Polyhedron);
    let mut children = 0;
    let mut faces = 0;
    for cell in mesh.cells() {
        children += cell.corner_ids().len().max(8);
        faces = faces.max(if has_polyhedra {
            24
        } else {
            cell.face_ids().len()
        });
    }
    require_room::<D>(children as f64, faces)?;

    let corners = mesh
        .vertices()
        .take_while(|vertex| vertex.input_index().is_some());
    let mut solids = Solids {
        points: corners.map(|vertex| vertex.point()).collect(),
        ..Solids::default()
    };
    for cell in mesh.cells() {
        let corners: Vec<u32> = cell.corner_ids().iter().map(|v| v.index() as u32).collect();
        match cell.shape() {
            Shape::Hexahedron => solids.hexahedron(&corners),
            _ if has_polyhedra => solids.polyhedron(cell)?,
            Shape::Tetrahedron => solids.tetrahedron(&corners),
            Shape::Pyramid => solids.pyramid(&corners),
            _ => solids.wedge(&corners),
        }
        solids.parents.resize(solids.children.len(), cell.id());
    }
    let mut pieces_of = |face| solids.pieces(&outline(mesh.face(face)), has_polyhedra);
    let groups: Vec<Vec<Vec<u32>>> = mesh
        .face_groups()
        .iter()
        .map(|group| {
            group
                .members()
                .iter()
                .copied()
                .flat_map(&mut pieces_of)
                .collect()
        })
        .collect();

    let mut builder = MeshBuilder::new(solids.points);
    builder.coincident(Coincident::Wall);
    for child in solids.children {
        match child {
            Child::Standard(shape, corners) => builder.cell(shape, &corners),
            Child::Polyhedron(faces) => builder.polyhedron(faces),
        };
    }
    for (group, faces) in mesh.face_groups().iter().zip(groups) {
        builder.face_group(group.name(), faces);
    }
    Refinement::new(mesh, builder.build()?, solids.parents)
}

/// The vertices of a face as it was given, before any splitting into flat triangles.
fn outline<const D: usize>(face: Face<'_, D>) -> Vec<u32> {
    face.warped_outline()
        .unwrap_or(face.vertex_ids())
        .iter()
        .map(|v| v.index() as u32)
        .collect()
}

enum Child {
    Standard(Shape, Vec<u32>),
    Polyhedron(Vec<[u32; 4]>),
}

#[derive(Default)]
struct Solids<const D: usize> {
    points: Vec<Point<D>>,
    /// The new vertex at the mean of each sorted list of old ones.
    means: HashMap<Vec<u32>, u32>,
    children: Vec<Child>,
    parents: Vec<CellId>,
}

impl<const D: usize> Solids<D> {
    fn mean(&mut self, vertices: impl IntoIterator<Item = u32>) -> u32 {
        let mut key: Vec<u32> = vertices.into_iter().collect();
        key.sort_unstable();
        key.dedup();
        if let [vertex] = key[..] {
            return vertex;
        }
        *self.means.entry(key).or_insert_with_key(|key| {
            let origin = self.points[key[0] as usize];
            let sum: Vector<D> = key.iter().map(|&v| self.points[v as usize] - origin).sum();
            self.points.push(origin + sum / key.len() as f64);
            self.points.len() as u32 - 1
        })
    }

    fn add(&mut self, shape: Shape, corners: &[u32]) {
        self.children.push(Child::Standard(shape, corners.into()));
    }

    /// Four at the corners, and four about the shortest diagonal of the octahedron between them,
    /// which keeps the shapes bounded.
    fn tetrahedron(&mut self, v: &[u32]) {
        let middle: [[u32; 4]; 4] =
            [0, 1, 2, 3].map(|i| [0, 1, 2, 3].map(|j| self.mean([v[i], v[j]])));
        middle
            .iter()
            .for_each(|corners| self.add(Shape::Tetrahedron, corners));
        let length = |&[a, b, c, d]: &[usize; 4]| {
            (self.points[middle[a][b] as usize] - self.points[middle[c][d] as usize]).norm_squared()
        };
        let diagonals = [[0, 2, 3, 1], [0, 3, 1, 2]].into_iter();
        let [a, b, c, d] =
            diagonals.fold(
                [0, 1, 2, 3],
                |x, y| if length(&y) < length(&x) { y } else { x },
            );
        let ring = [middle[a][c], middle[a][d], middle[b][d], middle[b][c]];
        for k in 0..4 {
            self.add(
                Shape::Tetrahedron,
                &[middle[a][b], middle[c][d], ring[k], ring[(k + 1) % 4]],
            );
        }
    }

    fn pyramid(&mut self, v: &[u32]) {
        let centre = self.mean(v[..4].iter().copied());
        let low = [0, 1, 2, 3].map(|k| self.mean([v[k], v[(k + 1) % 4]]));
        let high = [0, 1, 2, 3].map(|k| self.mean([v[k], v[4]]));
        for k in 0..4 {
            self.add(
                Shape::Pyramid,
                &[v[k], low[k], centre, low[(k + 3) % 4], high[k]],
            );
            self.add(
                Shape::Tetrahedron,
                &[low[k], centre, high[k], high[(k + 1) % 4]],
            );
        }
        self.add(Shape::Pyramid, &[high[0], high[1], high[2], high[3], v[4]]);
        self.add(
            Shape::Pyramid,
            &[high[0], high[3], high[2], high[1], centre],
        );
    }

    fn wedge(&mut self, v: &[u32]) {
        #[rustfmt::skip]
        let quarters: [[&[usize]; 3]; 4] = [
            [&[0], &[0, 1], &[0, 2]], [&[0, 1], &[1], &[1, 2]],
            [&[0, 2], &[1, 2], &[2]], [&[0, 1], &[1, 2], &[0, 2]],
        ];
        self.extrude(Shape::Wedge, v, &quarters);
    }

    fn hexahedron(&mut self, v: &[u32]) {
        const ALL: &[usize] = &[0, 1, 2, 3];
        #[rustfmt::skip]
        let quarters: [[&[usize]; 4]; 4] = [
            [&[0], &[0, 1], ALL, &[0, 3]], [&[0, 1], &[1], &[1, 2], ALL],
            [&[0, 3], ALL, &[2, 3], &[3]], [ALL, &[1, 2], &[2], &[2, 3]],
        ];
        self.extrude(Shape::Hexahedron, v, &quarters);
    }

    /// Two layers over the `quarters` of a base of N corners. Each corner of a quarter is a mean of the base's.
    fn extrude<const N: usize>(&mut self, shape: Shape, v: &[u32], quarters: &[[&[usize]; N]; 4]) {
        for quarter in quarters {
            let [bottom, middle, top] = [[0, 0], [0, N], [N, N]].map(|ends| {
                quarter.map(|corners| {
                    self.mean(corners.iter().flat_map(|k| ends.map(|end| v[k + end])))
                })
            });
            self.add(shape, [bottom, middle].as_flattened());
            self.add(shape, [middle, top].as_flattened());
        }
    }

    /// One child at each vertex, bounded by the middles of its edges and faces and by the centroid.
    fn polyhedron(&mut self, cell: Cell<'_, D>) -> Result<()> {
        if cell
            .half_faces()
            .any(|side| side.distance(cell.centroid()) <= 0.0)
        {
            return Err(MeshgenError::cell(
                cell,
                "it is not star-shaped about its centroid",
            ));
        }
        let centre = self.points.len() as u32;
        self.points.push(cell.centroid());
        // The outer quadrangle that follows each directed edge, under its vertex and the edge's middle.
        let mut outer = BTreeMap::new();
        for side in cell.half_faces() {
            let mut face = outline(side.face());
            if side.sign() < 0.0 {
                face.reverse();
            }
            outer.extend(
                self.quadrangles(&face)
                    .into_iter()
                    .map(|piece| ((piece[0], piece[1]), piece)),
            );
        }
        let mut children = BTreeMap::<u32, Vec<[u32; 4]>>::new();
        for &piece @ [vertex, _, face, before] in outer.values() {
            let next = outer
                .get(&(vertex, before))
                .ok_or_else(|| MeshgenError::cell(cell, "its faces do not close"))?;
            children
                .entry(vertex)
                .or_default()
                .extend([piece, [next[2], before, face, centre]]);
        }
        self.children
            .extend(children.into_values().map(Child::Polyhedron));
        Ok(())
    }

    /// At each vertex of a face: the vertex, and the middles of the next edge, the face and the edge before.
    fn quadrangles(&mut self, face: &[u32]) -> Vec<[u32; 4]> {
        let count = face.len();
        let centre = self.mean(face.iter().copied());
        let piece = |k: usize| {
            let [after, before] =
                [1, count - 1].map(|step| self.mean([face[k], face[(k + step) % count]]));
            [face[k], after, centre, before]
        };
        (0..count).map(piece).collect()
    }

    /// The faces of the children that lie in an old face.
    fn pieces(&mut self, face: &[u32], has_polyhedra: bool) -> Vec<Vec<u32>> {
        if face.len() > 3 || has_polyhedra {
            return self.quadrangles(face).into_iter().map(Vec::from).collect();
        }
        let [ab, bc, ca] = [0, 1, 2].map(|k| self.mean([face[k], face[(k + 1) % 3]]));
        [
            [face[0], ab, ca],
            [face[1], bc, ab],
            [face[2], ca, bc],
            [ab, bc, ca],
        ]
        .map(Vec::from)
        .into()
    }
}
