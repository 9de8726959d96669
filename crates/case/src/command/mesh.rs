//! The mesh of a case or of a file, without a problem on it.

use std::path::PathBuf;

use polyflux_io::{AnyMesh, FieldData, MeshFile};
use polyflux_mesh::Mesh;

use super::survey::Survey;
use crate::case::MeshSource;
use crate::dimension::in_dimension;
use crate::error::Result;
use crate::{Case, Runner};

/// A mesh that has been read, or is yet to be generated.
pub struct MeshSubject<'a> {
    runner: &'a Runner,
    case: Option<&'a Case>,
    source: MeshSource<'a>,
}

impl<'a> MeshSubject<'a> {
    /// The mesh of a case, with its refinements and groups.
    pub fn of_case(runner: &'a Runner, case: &'a Case) -> Result<Self> {
        Ok(Self {
            runner,
            case: Some(case),
            source: case.mesh_source(&runner.observer)?,
        })
    }

    /// The mesh in a file.
    pub fn of_file(runner: &'a Runner, file: MeshFile) -> Self {
        Self {
            runner,
            case: None,
            source: MeshSource::File(file.into()),
        }
    }

    /// The files that no output may replace.
    pub fn paths(&self) -> Vec<PathBuf> {
        [
            self.source.paths(),
            &self.case.map_or(Vec::new(), Case::inputs),
        ]
        .concat()
    }

    /// The mesh file, if there is one.
    pub fn file(&self) -> Option<&MeshFile> {
        self.source.file()
    }

    /// Warns if a field that is to be drawn has values on elements that are no cells.
    pub fn use_field(&self, name: &str) {
        self.source.use_field(name, &self.runner.observer);
    }

    /// The same for all fields, when they are to be written, but for those that only number the elements.
    pub fn use_fields(&self) {
        let Some(file) = self.file() else { return };
        let only_numbers = |name: &str| {
            file.tag_field() == Some(name) || name.starts_with("gmsh:") || name.starts_with("vtk")
        };
        let names = file.cell_fields().iter().map(FieldData::name);
        names
            .filter(|name| !only_numbers(name))
            .for_each(|name| self.use_field(name));
    }

    /// The dimension.
    pub fn dimension(&self) -> usize {
        self.source.dimension()
    }

    /// The mesh, unless it has more than three dimensions.
    pub fn mesh(&self) -> Result<Option<AnyMesh>> {
        Ok(Some(match self.dimension() {
            1 => AnyMesh::One(self.build()?),
            2 => AnyMesh::Two(self.build()?),
            3 => AnyMesh::Three(self.build()?),
            _ => return Ok(None),
        }))
    }

    /// Measures the mesh, and tries each scheme on it.
    pub fn survey(&self) -> Result<Survey> {
        in_dimension!(
            self.dimension(),
            Survey::of(self.runner, &self.build::<D>()?, self.file())
        )
    }

    fn build<const D: usize>(&self) -> Result<Mesh<D>> {
        let mesh = self.source.mesh(&self.runner.observer)?;
        match self.case {
            Some(case) => Ok(case.finish_mesh(mesh, self.file(), 0)?.0),
            None => Ok(mesh),
        }
    }
}
