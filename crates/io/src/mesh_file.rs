//! What reading a mesh gives.

use std::collections::BTreeMap;

use polyflux_mesh::{CellId, Mesh, Repair};

use crate::error::FileError;
use crate::field::FieldData;

/// A mesh whose dimension is known only at run time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum AnyMesh {
    /// Intervals on a line.
    One(Mesh<1>),
    /// Polygons in a plane.
    Two(Mesh<2>),
    /// Polyhedra.
    Three(Mesh<3>),
}

impl AnyMesh {
    /// 1, 2 or 3.
    pub fn dimension(&self) -> usize {
        match self {
            Self::One(_) => 1,
            Self::Two(_) => 2,
            Self::Three(_) => 3,
        }
    }

    /// The mesh, if it has `D` dimensions.
    pub fn get<const D: usize>(&self) -> Option<&Mesh<D>> {
        match self {
            Self::One(mesh) => mesh.in_dimension(),
            Self::Two(mesh) => mesh.in_dimension(),
            Self::Three(mesh) => mesh.in_dimension(),
        }
    }

    /// A mesh of one to three dimensions. The copy shares its arrays.
    pub fn of<const D: usize>(mesh: &Mesh<D>) -> Option<Self> {
        (mesh.in_dimension().cloned().map(Self::One))
            .or_else(|| mesh.in_dimension().cloned().map(Self::Two))
            .or_else(|| mesh.in_dimension().cloned().map(Self::Three))
    }

    /// A mesh to write. The writers take this, so that they are compiled once.
    pub(crate) fn to_write<const D: usize>(mesh: &Mesh<D>) -> Result<Self, FileError> {
        Self::of(mesh).ok_or_else(|| {
            FileError::unsupported(format!("no mesh file can hold a mesh in {D} dimensions"))
        })
    }

    pub(crate) fn repairs(&self) -> &[Repair] {
        match self {
            Self::One(mesh) => mesh.repairs(),
            Self::Two(mesh) => mesh.repairs(),
            Self::Three(mesh) => mesh.repairs(),
        }
    }
}

/// A mesh read from a file, with the file's cell fields and notes on what was changed or left out.
#[derive(Clone, Debug)]
pub struct MeshFile {
    pub(crate) mesh: AnyMesh,
    pub(crate) cell_fields: Vec<FieldData>,
    pub(crate) notes: Vec<String>,
    pub(crate) dropped: Vec<String>,
    /// By the name of a field.
    pub(crate) dropped_values: BTreeMap<String, String>,
    pub(crate) tag_field: Option<String>,
    pub(crate) paths: Vec<std::path::PathBuf>,
}

impl From<AnyMesh> for MeshFile {
    fn from(mesh: AnyMesh) -> Self {
        Self {
            mesh,
            cell_fields: Vec::new(),
            notes: Vec::new(),
            dropped: Vec::new(),
            dropped_values: BTreeMap::new(),
            tag_field: None,
            paths: Vec::new(),
        }
    }
}

impl MeshFile {
    /// The same with a mesh that was made from its own. If that was refined, `parents` has the old
    /// cell that holds each new one, whose values it takes.
    ///
    /// # Panics
    /// If a parent is no cell of the old mesh.
    #[must_use]
    pub fn with_mesh(mut self, mesh: AnyMesh, parents: Option<&[CellId]>) -> Self {
        self.mesh = mesh;
        if let Some(parents) = parents {
            for field in &mut self.cell_fields {
                let rows = parents.iter().flat_map(|parent| field.row(parent.index()));
                *field = FieldData::new(
                    field.name(),
                    field.components(),
                    Vec::from_iter(rows.copied()),
                );
            }
        }
        self
    }

    /// The mesh, in whichever dimension. Its cells are in the order of the file.
    pub fn any_mesh(&self) -> &AnyMesh {
        &self.mesh
    }

    /// The mesh, which must have `D` dimensions. The copy shares its arrays.
    pub fn mesh<const D: usize>(&self) -> Result<Mesh<D>, FileError> {
        self.mesh.get().cloned().ok_or_else(|| {
            self.locate(FileError::unsupported(format!(
                "the mesh is {}D, not {D}D",
                self.mesh.dimension()
            )))
        })
    }

    /// The fields that have a row for every cell.
    pub fn cell_fields(&self) -> &[FieldData] {
        &self.cell_fields
    }

    /// The name of the cell field whose numbers gave the groups, if one did.
    pub fn tag_field(&self) -> Option<&str> {
        self.tag_field.as_deref()
    }

    /// The cell field of this name, or an error that lists the names.
    pub fn cell_field(&self, name: &str) -> Result<&FieldData, FileError> {
        self.cell_fields
            .iter()
            .find(|field| field.name() == name)
            .ok_or_else(|| {
                let known = match self
                    .cell_fields
                    .iter()
                    .map(FieldData::name)
                    .collect::<Vec<_>>()
                    .join(", ")
                {
                    names if names.is_empty() => "the file has none".to_owned(),
                    names => format!("the names are: {names}"),
                };
                self.locate(FileError::malformed(format!(
                    "no cell field is called `{name}`; {known}"
                )))
            })
    }

    /// What the user should be told: each repair of the mesh, and whatever in the file was not used.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Those of the [notes](Self::notes) that tell of something left out which could change an answer.
    pub fn dropped(&self) -> &[String] {
        &self.dropped
    }

    /// What is lost of a cell field, if it also has values on elements that are no cells, such as the lines of a
    /// fracture in a 2D mesh. It matters only to those who use the field.
    ///
    /// Zeros and NaNs do not count. Nor does a value that only repeats that of a cell beside the element, unless
    /// the element lies between two cells.
    ///
    /// For the `PERM` of a corner-point grid, it says if the directions of the layers are lost.
    pub fn dropped_values(&self, field: &str) -> Option<&str> {
        self.dropped_values.get(field).map(String::as_str)
    }

    /// The files that were read: one, or several for a mesh in `.node` and `.ele` files. Never overwrite them.
    pub fn paths(&self) -> &[std::path::PathBuf] {
        &self.paths
    }

    fn locate(&self, error: FileError) -> FileError {
        error.in_optional_file(self.paths.first())
    }
}
