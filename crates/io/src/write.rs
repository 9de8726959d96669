//! Writing a mesh in the format that its file name asks for.

use std::path::Path;

use polyflux_mesh::Mesh;

use crate::atomic::write_atomically;
use crate::error::{FileError, Result};

use crate::field::FieldData;
use crate::mesh_file::AnyMesh;
use crate::vtk::Vtu;
use crate::{fvca5, gmsh};

/// Writes a mesh and fields on its cells, atomically, as `.vtu`, `.msh` (Gmsh 4.1) or `.typ2`.
///
/// Returns a note for each thing that the format has no place for. A mesh whose cells it cannot hold is refused.
pub fn write_mesh<const D: usize>(
    path: impl AsRef<Path>,
    mesh: &Mesh<D>,
    cell_fields: &[FieldData],
) -> std::result::Result<Vec<String>, FileError> {
    let path = path.as_ref();
    AnyMesh::to_write(mesh)
        .and_then(|mesh| write_any(path, &mesh, cell_fields))
        .map_err(|error| error.in_file(path))
}

fn write_any(path: &Path, mesh: &AnyMesh, fields: &[FieldData]) -> Result<Vec<String>> {
    match mesh {
        AnyMesh::One(mesh) => write(path, mesh, fields),
        AnyMesh::Two(mesh) => write(path, mesh, fields),
        AnyMesh::Three(mesh) => write(path, mesh, fields),
    }
}

fn write<const D: usize>(path: &Path, mesh: &Mesh<D>, fields: &[FieldData]) -> Result<Vec<String>> {
    fields
        .iter()
        .try_for_each(|field| field.check_rows(mesh.cell_count(), "cells"))?;
    let extension = path
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let mut lost = Vec::new();
    match extension.as_str() {
        "vtu" => fields
            .iter()
            .cloned()
            .fold(Vtu::new(mesh), Vtu::cell_field)
            .write(path)?,
        "msh" => {
            let (kept, others): (Vec<_>, Vec<_>) = fields
                .iter()
                .cloned()
                .partition(|field| [1, 3, 9].contains(&field.components()));
            lost.extend(others.iter().map(|field| {
                format!(
                    "the field `{}` of {} components",
                    field.name(),
                    field.components()
                )
            }));
            lost.extend(mesh.centres().map(|_| "cell centres".to_owned()));
            gmsh::write(path, mesh, &kept)?;
        }
        "typ2" if const { D == 2 } => {
            lost.extend(
                (mesh.cell_groups().len() + mesh.face_groups().len() > 0)
                    .then(|| "groups".to_owned()),
            );
            lost.extend(
                (mesh.axes()[1] == 2)
                    .then(|| "the plane, which becomes that of x and y".to_owned()),
            );
            lost.extend((!fields.is_empty()).then(|| "cell fields".to_owned()));
            write_atomically(path, |out| fvca5::write(out, mesh))?;
        }
        "typ2" => {
            return Err(FileError::unsupported(format!(
                "a .typ2 file holds a 2D mesh, and this one is {D}D: write .vtu or .msh"
            )));
        }
        _ => {
            return Err(FileError::unsupported(
                "the name of a mesh to write must end in .vtu, .msh or .typ2",
            ));
        }
    }
    Ok(lost
        .into_iter()
        .map(|what| format!("not written, since .{extension} has no place for it: {what}"))
        .collect())
}
