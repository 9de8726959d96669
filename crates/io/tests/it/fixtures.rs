//! Small files, and a form in which to compare what is read from them.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use polyflux_io::{AnyMesh, FileError, MeshFile, MeshReader};
use polyflux_mesh::Mesh;
use proptest::test_runner::{Config, RngSeed};

pub(crate) fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
}

pub(crate) fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

pub(crate) fn text(name: &str) -> String {
    String::from_utf8(bytes(name)).unwrap()
}

/// Every mesh that is one file.
pub(crate) fn single_files() -> Vec<(String, Vec<u8>)> {
    let names = std::fs::read_dir(path(""))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let is_mesh = |name: &String| {
        [".msh", ".vt", ".mesh", ".typ"]
            .iter()
            .any(|kind| name.contains(kind))
    };
    let mut files: Vec<_> = names
        .filter(is_mesh)
        .map(|name| (name.clone(), bytes(&name)))
        .collect();
    files.sort();
    assert!(files.len() > 20);
    files
}

pub(crate) fn parse(content: impl AsRef<[u8]>) -> Result<MeshFile, FileError> {
    MeshReader::new().parse(content.as_ref())
}

/// The dimension, cells, measure and the size of each group.
pub(crate) fn summary(file: &MeshFile) -> String {
    fn of<const D: usize>(mesh: &Mesh<D>) -> String {
        let mut summary = format!(
            "{D}D, {} cells, measure {:.9}",
            mesh.cell_count(),
            mesh.measure()
        );
        mesh.cell_groups().iter().for_each(|group| {
            write!(summary, ", region {}: {}", group.name(), group.len()).unwrap()
        });
        mesh.face_groups().iter().for_each(|group| {
            write!(summary, ", faces {}: {}", group.name(), group.len()).unwrap()
        });
        summary
    }
    match file.any_mesh() {
        AnyMesh::One(mesh) => of(mesh),
        AnyMesh::Two(mesh) => of(mesh),
        AnyMesh::Three(mesh) => of(mesh),
        _ => unreachable!(),
    }
}

/// The points, and the corners of each cell.
pub(crate) fn geometry(file: &MeshFile) -> String {
    fn of<const D: usize>(mesh: &Mesh<D>) -> String {
        format!(
            "{:?} {:?}",
            mesh.points(),
            mesh.cells()
                .map(|cell| cell.vertex_ids())
                .collect::<Vec<_>>()
        )
    }
    match file.any_mesh() {
        AnyMesh::One(mesh) => of(mesh),
        AnyMesh::Two(mesh) => of(mesh),
        AnyMesh::Three(mesh) => of(mesh),
        _ => unreachable!(),
    }
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// The same text as other editors and systems save it.
pub(crate) fn resaved(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    vec![
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        // The fixtures' accents have the same numbers in Windows-1252.
        windows.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        marked.into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \t\n\n").into(),
        text.trim_end().into(),
    ]
}
