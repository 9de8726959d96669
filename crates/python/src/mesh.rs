//! A mesh, and its arrays.

use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1};
use polyflux_case::SharedMesh;
use polyflux_io::{AnyMesh, MeshArrays, MeshFile, check_output, write_mesh};
use polyflux_mesh::Group;
use polyflux_plot::MeshPlot;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;

use crate::value::Vector;
use crate::worker::compute;

/// Evaluates `$body` with `$mesh` in its own dimension.
macro_rules! with_mesh {
    ($file:expr, $mesh:ident => $body:expr) => {
        match $file.any_mesh() {
            AnyMesh::One($mesh) => $body,
            AnyMesh::Two($mesh) => $body,
            AnyMesh::Three($mesh) => $body,
            _ => unreachable!("a file has one to three dimensions"),
        }
    };
}

#[pyclass(frozen, module = "polyflux._native")]
pub(crate) struct Mesh {
    pub(crate) file: SharedMesh,
}

impl Mesh {
    pub(crate) fn new(file: MeshFile) -> Self {
        Self { file: file.into() }
    }
}

#[pymethods]
impl Mesh {
    /// From 0 for x.
    fn axes(&self) -> Vec<usize> {
        with_mesh!(self.file, mesh => mesh.axes().to_vec())
    }

    /// The numbers of cells and of faces.
    fn counts(&self) -> (usize, usize) {
        with_mesh!(self.file, mesh => (mesh.cell_count(), mesh.face_count()))
    }

    fn notes(&self) -> Vec<String> {
        self.file.notes().to_vec()
    }

    /// The flat array of this name.
    fn reals<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Vector<'py, f64>> {
        let values = with_mesh!(self.file, mesh => reals(mesh, name));
        Ok(values
            .ok_or_else(|| PyKeyError::new_err(name.to_owned()))?
            .into_pyarray(py))
    }

    /// The inner and the outer cell of each face, or −1.
    fn face_cells<'py>(&self, py: Python<'py>) -> Vector<'py, i64> {
        let cells: Vec<_> = with_mesh!(self.file, mesh => {
            let sides = mesh.faces().flat_map(|face| [Some(face.inner()), face.outer()]);
            sides.map(|side| side.map_or(-1, |side| side.cell().index() as i64)).collect()
        });
        cells.into_pyarray(py)
    }

    /// The position of each corner among the points that were given.
    fn input_indices<'py>(&self, py: Python<'py>) -> Vector<'py, i64> {
        let indices: Vec<_> = with_mesh!(self.file, mesh => {
            mesh.vertices().filter_map(|vertex| Some(vertex.input_index()? as i64)).collect()
        });
        indices.into_pyarray(py)
    }

    /// The coordinates, types, ends and ids of VTK.
    fn grid<'py>(
        &self,
        py: Python<'py>,
    ) -> (
        Vector<'py, f64>,
        Vector<'py, u8>,
        Vector<'py, i64>,
        Vector<'py, i64>,
    ) {
        let (points, types, ends, ids) = MeshArrays::of(self.file.any_mesh()).into_parts();
        (
            points.into_pyarray(py),
            types.into_pyarray(py),
            ends.into_pyarray(py),
            ids.into_pyarray(py),
        )
    }

    fn cell_groups<'py>(&self, py: Python<'py>) -> Vec<(String, Vector<'py, i64>)> {
        with_mesh!(self.file, mesh => members(py, mesh.cell_groups(), |id| id.index()))
    }

    /// The sides of the box come first, so that a group of the same name replaces one.
    fn face_groups<'py>(&self, py: Python<'py>) -> Vec<(String, Vector<'py, i64>)> {
        let groups =
            with_mesh!(self.file, mesh => [&mesh.box_sides(), mesh.face_groups()].concat());
        members(py, &groups, |id| id.index())
    }

    /// The name, the components and the values of each cell field.
    fn fields<'py>(&self, py: Python<'py>) -> Vec<(String, usize, Vector<'py, f64>)> {
        let fields = self.file.cell_fields().iter();
        fields
            .map(|field| {
                (
                    field.name().to_owned(),
                    field.components(),
                    PyArray1::from_slice(py, field.values()),
                )
            })
            .collect()
    }

    /// Gives a note on each thing that the format has no place for.
    fn write(&self, py: Python<'_>, path: PathBuf) -> PyResult<Vec<String>> {
        let file = self.file.clone();
        compute(py, 0, move || {
            check_output(&path, file.paths())?;
            Ok(with_mesh!(file, mesh => write_mesh(&path, mesh, file.cell_fields()))?)
        })
    }

    fn png(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let file = self.file.clone();
        compute(py, 0, move || {
            Ok(with_mesh!(file, mesh => MeshPlot::new(mesh).draw())?.to_png())
        })
    }
}

fn reals<const D: usize>(mesh: &polyflux_mesh::Mesh<D>, name: &str) -> Option<Vec<f64>> {
    let point = <[f64; D]>::from;
    Some(match name {
        "points" => (mesh
            .vertices()
            .filter(|vertex| vertex.input_index().is_some()))
        .flat_map(|vertex| point(vertex.point()))
        .collect(),
        "centroids" => mesh
            .cells()
            .flat_map(|cell| point(cell.centroid()))
            .collect(),
        "measures" => mesh.cells().map(|cell| cell.measure()).collect(),
        "face_centroids" => mesh
            .faces()
            .flat_map(|face| point(face.centroid()))
            .collect(),
        "face_normals" => mesh
            .faces()
            .flat_map(|face| point(face.normal().into()))
            .collect(),
        "face_measures" => mesh.faces().map(|face| face.measure()).collect(),
        _ => return None,
    })
}

fn members<'py, Id: Ord + Copy>(
    py: Python<'py>,
    groups: &[Group<Id>],
    index: fn(Id) -> usize,
) -> Vec<(String, Vector<'py, i64>)> {
    let indices =
        |group: &Group<Id>| Vec::from_iter(group.members().iter().map(|&id| index(id) as i64));
    (groups.iter())
        .map(|group| (group.name().to_owned(), indices(group).into_pyarray(py)))
        .collect()
}
