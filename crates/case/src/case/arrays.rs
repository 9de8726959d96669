//! A mesh from the `points` and `cells` of `[mesh]`.

use polyflux_formula::Parameters;
use polyflux_io::AnyMesh;
use polyflux_mesh::{Coincident, Mesh, MeshBuilder, Shape};

use crate::document::Entry;
use crate::error::{CaseError, Result};
use crate::event::Observer;

pub(super) fn mesh(
    table: &Entry,
    parameters: &Parameters,
    coincident: Coincident,
    observer: &Observer,
) -> Result<AnyMesh> {
    let points = table.require("points")?;
    let (dimension, coordinates) = coordinates(points, parameters)?;
    if !(1..=3).contains(&dimension) {
        return Err(points.error(format!("a point has 1 to 3 coordinates, not {dimension}")));
    }
    let cells = CellReader {
        entry: table.require("cells")?,
        parameters,
        dimension,
        points: coordinates.len() / dimension,
    };
    let parts = Parts {
        table,
        coordinates,
        cells,
        coincident,
        observer,
    };
    match dimension {
        1 => parts.build().map(AnyMesh::One),
        2 => parts.build().map(AnyMesh::Two),
        _ => parts.build().map(AnyMesh::Three),
    }
}

/// The dimension, and the coordinates of one point after another. In 1D a point may be a bare number.
fn coordinates(points: &Entry, parameters: &Parameters) -> Result<(usize, Vec<f64>)> {
    let expected = || points.expected("a row of coordinates for each point");
    if let Some(array) = points.as_array() {
        return match *array.shape() {
            [_] => Ok((1, array.values().to_vec())),
            [_, dimension] => Ok((dimension, array.values().to_vec())),
            _ => Err(expected()),
        };
    }
    let first = points.items().first().filter(|_| points.is_list());
    let dimension = first.ok_or_else(expected)?.items().len();
    let rows = points.each(|point| point.by_axis(dimension, |x| x.number(parameters)))?;
    Ok((dimension, rows.concat()))
}

struct Parts<'a> {
    table: &'a Entry,
    coordinates: Vec<f64>,
    cells: CellReader<'a>,
    coincident: Coincident,
    observer: &'a Observer,
}

impl Parts<'_> {
    fn build<const D: usize>(&self) -> Result<Mesh<D>> {
        let (points, _) = self.coordinates.as_chunks::<D>();
        let mut builder = MeshBuilder::<D>::new(points.iter().copied());
        builder.coincident(self.coincident);
        self.cells.read(&mut |cell| {
            match cell {
                Cell::Corners(shape, corners) => builder.cell(shape, corners),
                Cell::Faces(faces) => builder.polyhedron(faces),
            };
        })?;
        let mesh = builder.build().map_err(|error| self.table.blame(error))?;
        for repair in mesh.repairs() {
            self.observer.note(format_args!("mesh: {repair}"));
        }
        Ok(mesh)
    }
}

enum Cell<'a> {
    Corners(Shape, &'a [u32]),
    /// A polyhedron, by the vertices round each face.
    Faces(&'a [Vec<u32>]),
}

struct CellReader<'a> {
    entry: &'a Entry,
    parameters: &'a Parameters,
    dimension: usize,
    points: usize,
}

impl CellReader<'_> {
    /// Passes each cell to `add`.
    fn read(&self, add: &mut dyn FnMut(Cell)) -> Result<()> {
        if let Some(array) = self.entry.as_array()
            && let [_, corners] = *array.shape()
        {
            let shape = self.shape(0, corners)?;
            let mut vertices = Vec::with_capacity(corners);
            for (cell, row) in array.values().chunks_exact(corners).enumerate() {
                vertices.clear();
                for &number in row {
                    vertices.push(self.vertex(cell, number)?);
                }
                add(Cell::Corners(shape, &vertices));
            }
            return Ok(());
        }
        for (cell, row) in self.entry.items().iter().enumerate() {
            if !row.is_list() {
                return Err(row.expected("a list of points for each cell"));
            }
            let vertices =
                |list: &Entry| list.each(|v| self.vertex(cell, v.number(self.parameters)?));
            if self.dimension == 3 && row.items().iter().any(Entry::is_list) {
                add(Cell::Faces(&row.each(vertices)?));
            } else {
                let shape = self.shape(cell, row.items().len())?;
                add(Cell::Corners(shape, &vertices(row)?));
            }
        }
        Ok(())
    }

    fn vertex(&self, cell: usize, number: f64) -> Result<u32> {
        let vertex = number as u32;
        if f64::from(vertex) == number && (vertex as usize) < self.points {
            return Ok(vertex);
        }
        Err(self.entry.error(format!(
            "cell {cell} names point {number}, but there are {} points, counted from 0",
            self.points
        )))
    }

    fn shape(&self, cell: usize, corners: usize) -> Result<Shape> {
        Ok(match (self.dimension, corners) {
            (1, 2) => Shape::Segment,
            (2, 3..) => Shape::Polygon,
            (3, 4) => Shape::Tetrahedron,
            (3, 5) => Shape::Pyramid,
            (3, 6) => Shape::Wedge,
            (3, 8) => Shape::Hexahedron,
            _ => return Err(self.wrong_corners(cell, corners)),
        })
    }

    fn wrong_corners(&self, cell: usize, corners: usize) -> CaseError {
        let wanted = match self.dimension {
            1 => "2",
            2 => "at least 3",
            _ => "4, 5, 6 or 8, or is a list of faces",
        };
        self.entry.error(format!(
            "cell {cell} has {corners} corners, but the points are {}D, where a cell has {wanted}",
            self.dimension
        ))
    }
}
