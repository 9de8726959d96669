//! Halving every edge of a mesh, in any dimension.

use polyflux_mesh::{CellId, Coincident, Mesh, MeshBuilder, Shape};

use super::plane::subdivide;
use super::refinement::Refinement;
use super::solid::refine_solids;
use crate::error::Result;
use crate::grids::tensor_grid;
use crate::lattice::{indices, number};
use crate::size::require_room;

/// Halves every edge, for the next mesh of a convergence study.
///
/// Plane cells are cut as by [`subdivide`]. Tetrahedra, wedges and hexahedra become eight of their
/// kind, a pyramid six pyramids and four tetrahedra, and a box 2ᴰ boxes. In a mesh that has other
/// polyhedra, each cell becomes one for each of its vertices, and must be star-shaped about its centroid.
#[inline(never)]
pub fn refine<const D: usize>(mesh: &Mesh<D>) -> Result<Refinement<D>> {
    match D {
        1 => refine_segments(mesh),
        2 => refine_polygons(mesh),
        3 => refine_solids(mesh),
        _ => refine_grid(mesh),
    }
}

fn refine_polygons<const D: usize>(mesh: &Mesh<D>) -> Result<Refinement<D>> {
    let plane = mesh.in_dimension().expect("D is 2");
    Ok(subdivide(plane, 2)?.into_dimension().expect("D is 2"))
}

fn refine_segments<const D: usize>(mesh: &Mesh<D>) -> Result<Refinement<D>> {
    require_room::<D>(2.0 * mesh.cell_count() as f64, 4)?;
    let mut builder = MeshBuilder::new(
        mesh.points()
            .iter()
            .copied()
            .chain(mesh.cells().map(|cell| cell.centroid())),
    );
    builder.coincident(Coincident::Wall);
    for cell in mesh.cells() {
        let [a, b] = [0, 1].map(|k| cell.vertex_ids()[k].index() as u32);
        let middle = (mesh.vertex_count() + cell.index()) as u32;
        builder
            .cell(Shape::Segment, &[a, middle])
            .cell(Shape::Segment, &[middle, b]);
    }
    for group in mesh.face_groups() {
        let points = group
            .members()
            .iter()
            .map(|&face| [mesh.face(face).vertex_ids()[0].index() as u32]);
        builder.face_group(group.name(), points);
    }
    let parents = mesh.cells().flat_map(|cell| [cell.id(); 2]).collect();
    Refinement::new(mesh, builder.build()?, parents)
}

/// Past three dimensions every mesh is a tensor grid, whose cells all list their faces in one order.
fn refine_grid<const D: usize>(mesh: &Mesh<D>) -> Result<Refinement<D>> {
    let axes: [Vec<f64>; D] = std::array::from_fn(|axis| {
        let mut lines: Vec<f64> = mesh.points().iter().map(|p| p[axis]).collect();
        lines.sort_by(f64::total_cmp);
        lines.dedup();
        let halves = lines
            .windows(2)
            .flat_map(|pair| [pair[0].midpoint(pair[1]), pair[1]]);
        [lines[0]].into_iter().chain(halves).collect()
    });
    let counts = axes.each_ref().map(|lines| lines.len() - 1);
    let mut fine = tensor_grid(axes)?;
    let parent =
        |index: [usize; D]| CellId::new(number(index.map(|i| i / 2), counts.map(|n| n / 2)));
    let parents: Vec<CellId> = indices(counts).map(parent).collect();
    for group in mesh.face_groups() {
        let mut faces = Vec::new();
        for (child, &parent) in fine.cells().zip(&parents) {
            let sides = child.half_faces().zip(mesh.cell(parent).face_ids());
            let outer = sides.filter(|(side, _)| {
                side.neighbour()
                    .is_none_or(|cell| parents[cell.index()] != parent)
            });
            faces.extend(
                outer
                    .filter(|(_, old)| group.contains(**old))
                    .map(|(side, _)| side.face().id()),
            );
        }
        fine = fine.with_face_group(group.name(), faces)?;
    }
    Refinement::new(mesh, fine, parents)
}
