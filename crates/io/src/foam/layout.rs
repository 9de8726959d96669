//! Where a case keeps its mesh and its fields.
//!
//! The mesh is in `CASE/constant/polyMesh`, and the fields at each time in `CASE/TIME`. A region of a case has
//! `CASE/constant/REGION/polyMesh` and `CASE/TIME/REGION`. A mesh that has changed is in `CASE/TIME/polyMesh`.

use std::path::{Path, PathBuf};

use crate::error::{FileError, Result};

const MESH_FILES: [&str; 5] = ["points", "faces", "owner", "neighbour", "boundary"];

pub(super) struct Layout {
    pub(super) mesh: PathBuf,
    pub(super) fields: Option<PathBuf>,
    /// The folder of the latest time that has a mesh of its own, if the one in `constant` is read.
    later_mesh: Option<PathBuf>,
}

/// Whether a path is a folder of a case, the empty file that viewers open, or one of the files of a mesh.
pub(crate) fn is_named_by(path: &Path) -> bool {
    if path.is_dir() {
        let holds = |name: &str| path.join(name).is_dir();
        return holds_mesh(path)
            || ["constant", "polyMesh", "processor0"]
                .into_iter()
                .any(holds)
            || matches!(name_of(path), "constant" | "polyMesh");
    }
    let is_marker = path.extension().is_some_and(|end| {
        end.eq_ignore_ascii_case("foam") || end.eq_ignore_ascii_case("openfoam")
    });
    let is_part = MESH_FILES.contains(&name_of(path).trim_end_matches(".gz"));
    is_marker || is_part && holds_mesh(&parent(path))
}

fn holds_mesh(folder: &Path) -> bool {
    ["owner", "owner.gz"]
        .iter()
        .any(|name| folder.join(name).is_file())
}

/// The names in a folder, sorted; none if it cannot be listed.
pub(super) fn names_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<_> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort();
    names
}

fn name_of(path: &Path) -> &str {
    path.file_name()
        .and_then(|name| name.to_str())
        .unwrap_or_default()
}

/// The folder that holds a path, as the user wrote it where that shows it.
fn parent(path: &Path) -> PathBuf {
    match path.parent().filter(|_| path.file_name().is_some()) {
        Some(parent) if parent.as_os_str().is_empty() => ".".into(),
        Some(parent) => parent.to_owned(),
        None => path.join(".."),
    }
}

/// The name of a folder, even of one that is written as `.` or `..`.
fn folder_name(folder: &Path) -> String {
    match folder.file_name() {
        Some(_) => name_of(folder).to_owned(),
        None => name_of(&folder.canonicalize().unwrap_or_default()).to_owned(),
    }
}

fn time_of(name: &str) -> Option<f64> {
    name.parse().ok().filter(|time: &f64| time.is_finite())
}

/// The folders of a case's times, the earliest first.
fn times(case: &Path) -> Vec<PathBuf> {
    let timed = |name: String| Some((time_of(&name)?, case.join(name)));
    let mut times: Vec<_> = names_in(case).into_iter().filter_map(timed).collect();
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    let folders = times.into_iter().map(|(_, folder)| folder);
    folders.filter(|folder| folder.is_dir()).collect()
}

impl Layout {
    pub(super) fn find(path: &Path) -> Result<Self> {
        let is_folder = std::fs::metadata(path).map_err(FileError::io)?.is_dir();
        let folder = if is_folder {
            path.to_owned()
        } else {
            parent(path)
        };
        let below = [
            folder.join("constant").join("polyMesh"),
            folder.join("polyMesh"),
        ];
        let is_mesh = holds_mesh(&folder) || folder_name(&folder) == "polyMesh";
        match below.into_iter().find(|mesh| mesh.is_dir()) {
            Some(mesh) => Ok(Self::around(mesh)),
            None if is_mesh => Ok(Self::around(folder)),
            None => Err(no_mesh(&folder)),
        }
    }

    fn around(mesh: PathBuf) -> Self {
        let above = parent(&mesh);
        let is_stage = |name: &str| name == "constant" || time_of(name).is_some();
        let (stage, region) = match folder_name(&above) {
            name if is_stage(&name) => (above.clone(), None),
            name => (parent(&above), Some(name)),
        };
        let stage_name = folder_name(&stage);
        if stage_name != "constant" {
            let is_of_a_time = is_stage(&stage_name) && folder_name(&mesh) == "polyMesh";
            return Self {
                mesh,
                fields: is_of_a_time.then_some(above),
                later_mesh: None,
            };
        }
        let mut times = times(&parent(&stage));
        if let Some(region) = region {
            times.iter_mut().for_each(|time| time.push(&region));
        }
        let has_mesh = |mesh: &PathBuf| {
            ["points", "points.gz"]
                .iter()
                .any(|name| mesh.join(name).is_file())
        };
        let later_mesh = times
            .iter()
            .map(|time| time.join("polyMesh"))
            .rfind(has_mesh);
        Self {
            mesh,
            fields: times.into_iter().next(),
            later_mesh,
        }
    }

    /// A message, if the mesh was moved or refined after the one that is read.
    pub(super) fn other_mesh(&self) -> Option<String> {
        self.later_mesh.as_ref().map(|later| {
            format!(
                "the mesh in `constant` is read, but the case has a later one, moved or refined, in `{}`",
                later.display()
            )
        })
    }
}

fn no_mesh(folder: &Path) -> FileError {
    let constant = Some(folder.join("constant")).filter(|constant| constant.is_dir());
    let constant = constant.unwrap_or_else(|| folder.to_owned());
    let mut regions = names_in(&constant);
    regions.retain(|region| constant.join(region).join("polyMesh").is_dir());
    FileError::unsupported(if !regions.is_empty() {
        format!(
            "the OpenFOAM case has a mesh for each region: name one of these folders in `constant`: {}",
            regions.join(", ")
        )
    } else if folder.join("processor0").is_dir() {
        "the OpenFOAM case has only the parts of a decomposed mesh: join them with `reconstructParMesh` or \
         `reconstructPar`".to_owned()
    } else {
        "the OpenFOAM case has no folder `constant/polyMesh`: make its mesh first, as with `blockMesh`".to_owned()
    })
}
