//! Faces, found by matching the sides of the cells.

use std::collections::HashMap;

use super::cells::{Cells, gather};
use crate::adjacency::Adjacency;
use crate::error::{MeshError, Place};
use crate::geometry::{Point, mean};
use crate::ids::{CellId, FaceId, NO_CELL, VertexId};
use crate::parallel;
use crate::prefetch::{AHEAD, prefetch};
use crate::tables::Tables;

/// Groups of faces, by name.
pub(super) type FaceGroups = Vec<(String, Vec<FaceId>)>;

const NO_SIDE: u32 = u32::MAX;

/// Pairs the sides of the cells into faces, numbered in the order in which the cells meet them.
pub(super) fn connect<const D: usize>(cells: Cells<D>) -> Result<Tables<D>, MeshError> {
    let count = cells.shapes.len();
    let list_sides = |cell: usize, sides: &mut Adjacency<VertexId>| {
        cells.for_each_face(cell, |vertices| sides.push_short(vertices))
    };
    let list_owners = || {
        let mut owners = Vec::new();
        let mut cell_sides = Adjacency::default();
        for cell in 0..count {
            owners.resize(owners.len() + cells.face_count(cell), CellId::new(cell));
            cell_sides.push(std::iter::repeat_n((), cells.face_count(cell)));
        }
        (owners, cell_sides)
    };
    let (sides, (owners, cell_sides)) =
        parallel::join(|| Adjacency::in_parallel(count, list_sides), list_owners);
    let twins = Sides {
        vertices: &sides,
        owners: &owners,
        points: &cells.points,
    }
    .twins()?;

    let (faces, face_cells, face_vertices) = number_faces(&sides, &owners, &twins);
    Ok(Tables {
        points: cells.points,
        shapes: cells.shapes,
        cell_vertices: cells.vertices,
        cell_faces: cell_sides.with_items(faces),
        face_vertices,
        face_cells,
        ..Tables::default()
    })
}

/// The face of each side, then the two cells and the vertices of each face.
fn number_faces(
    sides: &Adjacency<VertexId>,
    owners: &[CellId],
    twins: &[u32],
) -> (Vec<FaceId>, Vec<[CellId; 2]>, Adjacency<VertexId>) {
    // A face is its first side.
    let is_first = |side: usize| twins[side] as usize > side;
    let number = || {
        let mut faces = Vec::<FaceId>::with_capacity(twins.len());
        let mut face_cells = Vec::new();
        for (side, &twin) in twins.iter().enumerate() {
            prefetch(
                twins
                    .get(side + 4 * AHEAD)
                    .and_then(|&twin| faces.get(twin as usize)),
            );
            if is_first(side) {
                faces.push(FaceId::new(face_cells.len()));
                let outer = owners.get(twin as usize).copied().unwrap_or(NO_CELL);
                face_cells.push([owners[side], outer]);
            } else {
                faces.push(faces[twin as usize]);
            }
        }
        (faces, face_cells)
    };
    let outline = |side: usize, outlines: &mut Adjacency<VertexId>| {
        if is_first(side) {
            outlines.push_short(sides.row(side));
        }
    };
    let ((faces, face_cells), face_vertices) =
        parallel::join(number, || Adjacency::in_parallel(twins.len(), outline));
    (faces, face_cells, face_vertices)
}

/// Every face of every cell, as that cell lists it.
struct Sides<'a, const D: usize> {
    vertices: &'a Adjacency<VertexId>,
    owners: &'a [CellId],
    points: &'a [Point<D>],
}

impl<const D: usize> Sides<'_, D> {
    /// For each side, the other side with the same vertices, if there is one.
    fn twins(&self) -> Result<Vec<u32>, MeshError> {
        const BLOCK: usize = 4096;
        let key = |side: usize| {
            let vertices = self.vertices.row(side);
            (
                vertices.iter().min().map_or(0, |v| v.0),
                fingerprint(vertices),
            )
        };
        let keys = parallel::map(self.owners.len(), key);
        let entries = (keys.iter().enumerate())
            .map(|(side, &(least, fingerprint))| (least as usize, (fingerprint, side as u32)));
        let by_vertex = Adjacency::from_pairs(self.points.len(), entries);
        drop(keys);
        let blocks = parallel::blocks(by_vertex.len(), BLOCK, |block| {
            let mut pairs = Vec::new();
            let mut sorted = Vec::new();
            for vertex in block {
                if vertex + 2 < by_vertex.len() {
                    for &(_, side) in by_vertex.row(vertex + 2) {
                        prefetch(self.vertices.row(side as usize).first());
                    }
                }
                by_vertex.row(vertex).clone_into(&mut sorted);
                sorted.sort_unstable();
                for alike in sorted.chunk_by(|a, b| a.0 == b.0) {
                    self.pair(alike, &mut pairs)?;
                }
            }
            Ok::<_, MeshError>(pairs)
        });
        let mut twins = vec![NO_SIDE; self.owners.len()];
        for pairs in blocks {
            for [a, b] in pairs? {
                (twins[a as usize], twins[b as usize]) = (b, a);
            }
        }
        Ok(twins)
    }

    /// Pairs sides that have one least vertex and one fingerprint, and so most likely the same vertices.
    fn pair(&self, alike: &[(u32, u32)], pairs: &mut Vec<[u32; 2]>) -> Result<(), MeshError> {
        match *alike {
            [_] => return Ok(()),
            [(_, a), (_, b)] if self.are_opposite(a, b) => {
                pairs.push([a, b]);
                return Ok(());
            }
            _ => {}
        }
        let mut sides: Vec<_> = alike
            .iter()
            .map(|&(_, side)| (sorted(self.vertices.row(side as usize)), side))
            .collect();
        sides.sort_unstable();
        for same in sides.chunk_by(|a, b| a.0 == b.0) {
            let cell = |i: usize| self.owners[same[i].1 as usize];
            let place = || place(self.points, &same[0].0);
            match *same {
                [_] => {}
                [(_, a), (_, b)] if self.are_opposite(a, b) => pairs.push([a, b]),
                [_, _] => {
                    return Err(MeshError::Folded {
                        cells: [0, 1].map(cell),
                        place: place(),
                    });
                }
                _ => {
                    return Err(MeshError::NonManifold {
                        cells: [0, 1, 2].map(cell),
                        place: place(),
                    });
                }
            }
        }
        Ok(())
    }

    /// Whether two sides are one face, walked in opposite directions.
    fn are_opposite(&self, a: u32, b: u32) -> bool {
        let first = self.vertices.row(a as usize);
        let second = self.vertices.row(b as usize);
        match D {
            1 => first == second && a % 2 != b % 2,
            2 => first[0] == second[1] && first[1] == second[0],
            _ => second
                .iter()
                .position(|v| *v == first[0])
                .is_some_and(|start| {
                    first.iter().eq(second[..=start]
                        .iter()
                        .rev()
                        .chain(second[start + 1..].iter().rev()))
                }),
        }
    }
}

/// A hash that does not depend on the order of the vertices.
#[inline]
fn fingerprint(vertices: &[VertexId]) -> u32 {
    let mix = |v: &VertexId| {
        let x = v.0.wrapping_mul(0x9E37_79B1);
        (x ^ (x >> 15)).wrapping_mul(0x85EB_CA6B)
    };
    vertices.iter().map(mix).fold(0, u32::wrapping_add)
}

fn sorted(vertices: &[VertexId]) -> Vec<VertexId> {
    let mut vertices = vertices.to_vec();
    vertices.sort_unstable();
    vertices.dedup();
    vertices
}

fn place<const D: usize>(all: &[Point<D>], vertices: &[VertexId]) -> Place {
    let mut points = Vec::new();
    gather(all, vertices, &mut points);
    mean(&points).into()
}

/// Finds the faces that groups give by their vertices.
pub(super) fn resolve_groups<const D: usize>(
    tables: &Tables<D>,
    groups: Vec<(String, Adjacency<VertexId>)>,
) -> Result<FaceGroups, MeshError> {
    let mut is_named = vec![false; tables.points.len()];
    for vertex in groups.iter().flat_map(|(_, faces)| faces.items()) {
        if let Some(flag) = is_named.get_mut(vertex.index()) {
            *flag = true;
        }
    }
    let faces = tables.face_vertices.rows().enumerate();
    let candidates: HashMap<Vec<VertexId>, FaceId> = faces
        .filter(|(_, vertices)| vertices.iter().all(|v| is_named[v.index()]))
        .map(|(face, vertices)| (sorted(vertices), FaceId::new(face)))
        .collect();
    let resolve = |(name, faces): (String, Adjacency<VertexId>)| {
        let find = |vertices: &[VertexId]| {
            candidates.get(&sorted(vertices)).copied().ok_or_else(|| {
                let member = if !vertices.is_empty()
                    && vertices.iter().all(|v| v.index() < is_named.len())
                {
                    format!("a face at {}", place(&tables.points, vertices))
                } else {
                    format!(
                        "a face on vertices {:?}",
                        vertices.iter().map(|v| v.0).collect::<Vec<_>>()
                    )
                };
                MeshError::UnknownMember {
                    group: name.clone(),
                    member,
                }
            })
        };
        let faces = faces.rows().map(find).collect::<Result<_, _>>()?;
        Ok((name, faces))
    };
    groups.into_iter().map(resolve).collect()
}

/// Drops the vertices that no cell uses, and counts them.
pub(super) fn drop_unused_vertices<const D: usize>(tables: &mut Tables<D>) -> usize {
    let mut is_used = vec![false; tables.points.len()];
    tables
        .cell_vertices
        .items()
        .iter()
        .for_each(|v| is_used[v.index()] = true);
    let unused = is_used.iter().filter(|used| !**used).count();
    if unused > 0 {
        tables.input_vertices = (0..is_used.len() as u32)
            .filter(|&v| is_used[v as usize])
            .collect();
        let mut renamed = vec![VertexId(0); is_used.len()];
        for (new, &old) in tables.input_vertices.iter().enumerate() {
            renamed[old as usize] = VertexId::new(new);
        }
        tables.points = tables
            .input_vertices
            .iter()
            .map(|&old| tables.points[old as usize])
            .collect();
        for vertex in tables
            .cell_vertices
            .items_mut()
            .iter_mut()
            .chain(tables.face_vertices.items_mut())
        {
            *vertex = renamed[vertex.index()];
        }
    }
    unused
}
