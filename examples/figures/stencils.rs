//! Each scheme's stencil: the entries of one row of its matrix that are not zero.

use polyflux::core::{CsrMatrix, Site, Unknown};
use polyflux::mesh::{DiamondMesh, Dual, DualMesh};
use polyflux::plot::Picture;
use polyflux::prelude::*;

use crate::meshes::sketch;
use crate::{Album, Result};

/// A full tensor whose axes follow no edge, so that no entry vanishes by chance.
const TENSOR: [[f64; 2]; 2] = [[1.5, 0.4], [0.4, 1.0]];
const IDENTITY: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 1.0]];

/// An entry below this part of the diagonal one is a rounded zero.
const ROUND_OFF: f64 = 1e-12;

/// The row to show: that of the unknown of this kind that is nearest to the middle.
#[derive(Clone, Copy, PartialEq)]
enum Row {
    Cell,
    Face,
    Vertex,
    /// A cell's, in the derivative of a nonlinear scheme's equations.
    Jacobian,
}

impl Row {
    fn is_at(self, site: Site) -> bool {
        match site {
            Site::Cell(_) => matches!(self, Self::Cell | Self::Jacobian),
            Site::Face(_) => self == Self::Face,
            Site::Vertex(_) => self == Self::Vertex,
            _ => false,
        }
    }
}

pub(crate) fn draw(album: &Album) -> Result<()> {
    let squares = meshgen::cartesian(7)?;
    let quadrangles = meshgen::perturbed(5, 1)?;
    let voronoi = meshgen::voronoi(5, 2, 1)?;
    let acute = meshgen::acute(2)?;
    let triangles = meshgen::delaunay(5, 1)?;
    let right = meshgen::simplex(4)?;
    let save = |scheme: &dyn Scheme<2>, tensor, panels: [(&str, &Mesh<2>, Row); 2]| {
        let problem = Problem::new()
            .diffusion(tensor)
            .source(1.0)
            .boundary(Boundary::All, Condition::dirichlet(0.0));
        let mut pictures = Vec::new();
        for (i, (title, mesh, row)) in panels.into_iter().enumerate() {
            pictures.push(stencil(
                title,
                &solve(scheme, mesh, &problem)?,
                row,
                i == 1,
            )?);
        }
        album.save(
            &format!("stencil-{}", scheme.name()),
            &Picture::grid(&pictures, 2)?,
            12,
        )
    };
    save(
        &Tpfa::default(),
        IDENTITY,
        [
            ("Voronoi cells", &voronoi, Row::Cell),
            ("Triangles", &acute, Row::Cell),
        ],
    )?;
    save(
        &Gradient::default(),
        TENSOR,
        [
            ("Squares", &squares, Row::Cell),
            ("Triangles", &acute, Row::Cell),
        ],
    )?;
    save(
        &Mpfa::default(),
        TENSOR,
        [
            ("Quadrangles", &quadrangles, Row::Cell),
            ("Triangles", &acute, Row::Cell),
        ],
    )?;
    save(
        &Ddfv::default(),
        TENSOR,
        [
            ("A cell", &quadrangles, Row::Cell),
            ("A vertex", &quadrangles, Row::Vertex),
        ],
    )?;
    save(
        &Hmm::default(),
        TENSOR,
        [
            ("A cell", &quadrangles, Row::Cell),
            ("A face", &quadrangles, Row::Face),
        ],
    )?;
    save(
        &Ntpfa::default(),
        TENSOR,
        [
            ("Matrix", &quadrangles, Row::Cell),
            ("Jacobian", &quadrangles, Row::Jacobian),
        ],
    )?;
    save(
        &P1::default(),
        TENSOR,
        [
            ("Right triangles", &right, Row::Vertex),
            ("Delaunay", &triangles, Row::Vertex),
        ],
    )
}

fn stencil(title: &str, solution: &Solution<2>, row: Row, has_legend: bool) -> Result<Picture> {
    let unknowns = solution.unknowns();
    let distance = |&i: &usize| (unknowns[i].point() - Point::from([0.5, 0.5])).norm();
    let own = (0..unknowns.len())
        .filter(|&i| row.is_at(unknowns[i].site()))
        .min_by(|i, j| distance(i).total_cmp(&distance(j)))
        .ok_or("the scheme has no such unknown")?;
    let values = solution.unknown_values();
    let matrix = match row {
        Row::Jacobian => solution
            .discretization()
            .jacobian(&values)
            .ok_or("no Jacobian")?,
        _ => solution.discretization().linearize(&values),
    };
    let others: Vec<_> = coupled(&matrix, own)
        .into_iter()
        .map(|j| unknowns[j].point())
        .collect();
    let title = format!("{title}: {} entries", others.len() + 1);
    let (name, shaded) = match solution.scheme() {
        "p1" => ("support of the hat", about(unknowns[own].point(), &others)),
        _ => (
            "control volume",
            control_volume(solution.mesh(), &unknowns[own])?,
        ),
    };
    let plot = sketch(&title, solution.mesh(), 200)
        .shade(name, &shaded)
        .points("other unknowns", &others)
        .points("the row's unknown", &[unknowns[own].point()]);
    Ok(plot.legend(has_legend).draw()?)
}

/// The other unknowns in the equation of unknown `i`.
fn coupled(matrix: &CsrMatrix<f64>, i: usize) -> Vec<usize> {
    let row = matrix.row(i);
    let least = ROUND_OFF
        * row
            .get_entry(i)
            .map_or(0.0, |entry| entry.into_value().abs());
    let entries = row.col_indices().iter().zip(row.values());
    let others = entries.filter(|&(&j, value)| j != i && value.abs() > least);
    others.map(|(&j, _)| j).collect()
}

/// The polygon of some points, in their order about a centre.
fn about(centre: Point<2>, points: &[Point<2>]) -> Vec<Point<2>> {
    let angle = |p: &Point<2>| (p.y - centre.y).atan2(p.x - centre.x);
    let mut corners = points.to_vec();
    corners.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
    corners
}

/// A cell, or the dual cell about a vertex. The equation of a face has none: it equates two fluxes.
fn control_volume(mesh: &Mesh<2>, unknown: &Unknown<2>) -> Result<Vec<Point<2>>> {
    Ok(match unknown.site() {
        Site::Cell(cell) => mesh.cell(cell).points().collect(),
        Site::Vertex(vertex) => {
            DualMesh::new(&DiamondMesh::new(mesh)?, Dual::Barycentric).outline(vertex)
        }
        _ => Vec::new(),
    })
}
