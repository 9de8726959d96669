//! The mesh families, the refinements, and the three meshes of DDFV.

use polyflux::mesh::{DiamondMesh, Dual, DualMesh};
use polyflux::meshgen::*;
use polyflux::plot::{MeshPlot, Picture};
use polyflux::prelude::{Mesh, Point};

use crate::{Album, Result};

pub(crate) fn draw(album: &Album) -> Result<()> {
    album.save("meshes-2d", &plane_families()?, 5)?;
    album.save("meshes-3d", &solid_families()?, 10)?;
    album.save("ddfv-meshes", &ddfv_meshes()?, 20)
}

/// A mesh with nothing about it but a title.
pub(crate) fn sketch<'m, const D: usize>(
    title: &str,
    mesh: &'m Mesh<D>,
    side: u32,
) -> MeshPlot<'m, D> {
    let plot = MeshPlot::new(mesh).title(title).size(side, side);
    plot.groups(false).axes(false).legend(false)
}

fn gallery<const D: usize>(meshes: &[(&str, Mesh<D>)], side: u32) -> Result<Picture> {
    let mut pictures = Vec::new();
    for (name, mesh) in meshes {
        pictures.push(sketch(name, mesh, side).draw()?);
    }
    Ok(Picture::grid(&pictures, 4)?)
}

fn plane_families() -> Result<Picture> {
    let lines = vec![0.0, 0.04, 0.1, 0.2, 0.35, 0.6, 1.0];
    let meshes = [
        ("cartesian", cartesian(6)?),
        ("tensor_grid", tensor_grid([lines.clone(), lines])?),
        ("simplex", simplex(6)?),
        ("perturbed", perturbed(6, 1)?),
        ("kershaw", kershaw(8)?),
        ("voronoi", voronoi(6, 2, 1)?),
        ("delaunay", delaunay(5, 1)?),
        ("hexagonal", hexagonal(6)?),
        ("acute", acute(2)?),
        ("subdivided", subdivided(2)?),
        ("flat", flat(2)?),
        ("chessboard", chessboard(2)?),
        ("patch", patch(8, 4)?),
        ("l_shape", l_shape(4, 0.4)?),
        ("l_shape_delaunay", l_shape_delaunay(4, 1)?),
        ("l_shape_corner", l_shape_corner(4, 0.4, 1)?),
    ];
    gallery(&meshes, 150)
}

fn solid_families() -> Result<Picture> {
    let meshes = [
        ("simplex", simplex::<3>(3)?),
        ("perturbed", perturbed(4, 1)?),
        ("kershaw", kershaw(8)?),
        ("voronoi", voronoi(4, 2, 1)?),
    ];
    gallery(&meshes, 160)
}

/// One mesh three times: with a cell shaded, with a dual cell, and with a diamond.
fn ddfv_meshes() -> Result<Picture> {
    let mesh = perturbed::<2>(3, 1)?;
    let diamonds = DiamondMesh::new(&mesh)?;
    let cell = mesh
        .locate([0.5, 0.5].into())
        .ok_or("no cell in the middle")?;
    let vertex = cell.vertices().next().ok_or("a cell has vertices")?;
    let centres: Vec<_> = mesh.cells().map(|cell| mesh.centre(cell.id())).collect();
    let panel = |title, shaded: &[Point<2>]| {
        sketch(title, &mesh, 220)
            .shade("", shaded)
            .points("", &centres)
            .points("", mesh.points())
    };
    let dual_cell = DualMesh::new(&diamonds, Dual::Barycentric).outline(vertex.id());
    let diamond = diamonds.diamond(cell.face_ids()[0]).corners();
    let panels = [
        panel("Primal mesh", &cell.points().collect::<Vec<_>>()).draw()?,
        panel("Dual mesh", &dual_cell)
            .dual(Dual::Barycentric)
            .draw()?,
        panel("Diamond mesh", &diamond).diamonds(true).draw()?,
    ];
    Ok(Picture::grid(&panels, 3)?)
}
