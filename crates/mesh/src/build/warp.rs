//! Warped faces, split into triangles so that every face of a mesh is flat.

use super::cells::gather;
use super::faces::FaceGroups;
use crate::adjacency::Adjacency;
use crate::geometry::{BoundingBox, Point, cyclic_pairs, mean, space_polygon};
use crate::ids::{FaceId, VertexId};
use crate::parallel;
use crate::tables::Tables;

/// How far a vertex may lie off a flat face, relative to the face's size.
const FLATNESS: f64 = 1e-9;

/// Fans each warped face from the mean of its vertices, which does not depend on their
/// numbering, and counts those faces.
pub(super) fn split_warped_faces<const D: usize>(
    tables: &mut Tables<D>,
    groups: &mut FaceGroups,
) -> usize {
    if const { D != 3 } {
        return 0;
    }
    let check = |points: &mut Vec<Point<D>>, face| {
        let vertices = tables.face_vertices.row(face);
        vertices.len() > 3 && {
            gather(&tables.points, vertices, points);
            is_warped(points)
        }
    };
    let warped = parallel::map_with_buffer(tables.face_cells.len(), check);
    if !warped.contains(&true) {
        return 0;
    }
    let pieces = split_faces(tables, &warped);
    let pieces_of = |faces: &[FaceId]| {
        faces
            .iter()
            .flat_map(|f| pieces.row(f.index()))
            .copied()
            .collect::<Vec<_>>()
    };
    groups
        .iter_mut()
        .for_each(|(_, faces)| *faces = pieces_of(faces));

    let old_faces = std::mem::take(&mut tables.cell_faces);
    let old_vertices = std::mem::take(&mut tables.cell_vertices);
    for (faces, corners) in old_faces.rows().zip(old_vertices.rows()) {
        let split = faces.iter().filter(|face| warped[face.index()]);
        let middles = split.map(|face| {
            tables
                .face_vertices
                .row(pieces.row(face.index())[0].index())[0]
        });
        tables
            .cell_vertices
            .push(corners.iter().copied().chain(middles));
        tables.cell_faces.push(pieces_of(faces));
    }
    tables.warped_outlines.len()
}

fn is_warped<const D: usize>(points: &[Point<D>]) -> bool {
    let face = space_polygon(points);
    let bounds = BoundingBox::of(points.iter().copied());
    let tolerance = FLATNESS * bounds.diameter() + bounds.resolution();
    points
        .iter()
        .any(|point| (point - points[0]).dot(&face.normal).abs() > tolerance)
}

/// Rewrites the face tables, and gives the new faces of each old one.
fn split_faces<const D: usize>(tables: &mut Tables<D>, warped: &[bool]) -> Adjacency<FaceId> {
    let old_vertices = std::mem::take(&mut tables.face_vertices);
    let old_cells = std::mem::take(&mut tables.face_cells);
    let mut pieces = Adjacency::default();
    let mut points = Vec::new();
    for (face, vertices) in old_vertices.rows().enumerate() {
        let first = tables.face_vertices.len();
        if warped[face] {
            let middle = VertexId::new(tables.points.len());
            gather(&tables.points, vertices, &mut points);
            tables.points.push(mean(&points));
            tables.warped_outlines.push(vertices.iter().copied());
            cyclic_pairs(vertices).for_each(|(a, b)| tables.face_vertices.push([middle, a, b]));
        } else {
            tables.face_vertices.push(vertices.iter().copied());
        }
        tables
            .face_cells
            .resize(tables.face_vertices.len(), old_cells[face]);
        pieces.push((first..tables.face_vertices.len()).map(FaceId::new));
    }
    pieces
}
