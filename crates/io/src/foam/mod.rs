//! OpenFOAM's polyMesh: a folder whose files list the points, the faces, and the cells on either side of each face.

mod baffles;
mod fields;
mod files;
mod groups;
mod input;
mod layout;
mod topology;

use std::path::{Path, PathBuf};

use polyflux_mesh::Coincident;

use crate::error::Result;
use crate::limits::Limits;
use crate::raw::RawMesh;
use files::Files;
use layout::Layout;
use topology::Topology;

pub(crate) use input::recognises;
pub(crate) use layout::is_named_by;

/// Reads the mesh and the fields of the case that `path` names, and adds each file to `paths`.
pub(crate) fn read(
    path: &Path,
    limits: Limits,
    coincident: Coincident,
    paths: &mut Vec<PathBuf>,
) -> Result<RawMesh> {
    let layout = Layout::find(path)?;
    let mut files = Files::on_disk(limits);
    let mut raw = mesh(&mut files, &layout.mesh, coincident)?;
    raw.dropped.extend(layout.other_mesh());
    if let Some(folder) = &layout.fields {
        fields::add(&mut raw, &mut files, folder);
    }
    paths.extend(files.paths.into_iter().filter(|file| file != path));
    Ok(raw)
}

/// Reads the files of a mesh and of its fields, laid end to end. The `object` in each header names the file.
pub(crate) fn parse(bytes: &[u8], limits: Limits, coincident: Coincident) -> Result<RawMesh> {
    let mut files = Files::joined(bytes, limits)?;
    let mut raw = mesh(&mut files, Path::new(""), coincident)?;
    fields::add(&mut raw, &mut files, Path::new(""));
    Ok(raw)
}

fn mesh(files: &mut Files, folder: &Path, coincident: Coincident) -> Result<RawMesh> {
    let mut topology = Topology::read(files, folder)?;
    let patches = files.required(&folder.join("boundary"), |input| {
        groups::patches(input, &topology)
    })?;
    let mut raw = RawMesh::default();
    raw.dropped
        .extend(baffles::treat(&mut topology, &patches, coincident)?);
    topology.add_cells(&mut raw)?;
    groups::add(&mut raw, files, folder, &topology, &patches)?;
    raw.points = topology.points;
    Ok(raw)
}
