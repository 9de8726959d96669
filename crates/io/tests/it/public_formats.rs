//! Published files of Abaqus, Exodus, MED, OpenFOAM and Eclipse, against the figures that other readers give.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use polyflux_io::{AnyMesh, MeshReader, read_mesh};
use polyflux_mesh::{Coincident, Mesh};
use rstest::rstest;

/// The members of each group, by `kind:name`.
type Groups = BTreeMap<String, usize>;

fn folder() -> PathBuf {
    PathBuf::from(std::env::var_os("POLYFLUX_DATA").expect("POLYFLUX_DATA is set"))
        .join("meshes/formats")
}

#[test]
#[ignore = "needs POLYFLUX_DATA"]
fn instances_that_overlap_are_bodies_of_their_own() {
    let path = folder().join("abaqus/twoinstances.inp");
    assert!(read_mesh(&path).unwrap().dropped()[0].contains("instances overlap"));
    let merging = MeshReader::new().coincident(Coincident::Merge);
    assert!(merging.read(&path).is_err());
}

#[rstest]
#[case("abaqus", 1e-9)]
#[cfg_attr(feature = "hdf5", case("exodus", 1e-9))]
#[cfg_attr(feature = "hdf5", case("med", 1e-9))]
// The readers that gave these measures keep single precision.
#[case("openfoam", 1e-6)]
#[case("grdecl", 1e-6)]
#[ignore = "needs POLYFLUX_DATA"]
fn every_file_has_its_expected_figures(#[case] format: &str, #[case] tolerance: f64) {
    let table = std::fs::read_to_string(folder().join("expected.tsv")).unwrap();
    let rows = table.lines().filter(|row| row.starts_with(format));
    assert!(rows.clone().count() > 1);
    let failures: Vec<String> = rows.filter_map(|row| check(row, tolerance).err()).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn check(row: &str, tolerance: f64) -> Result<(), String> {
    let [name, cells, measure, groups, ..] = Vec::from_iter(row.split('\t'))[..] else {
        return Err(format!("too few columns: {row}"));
    };
    let path = folder().join(name);
    let file = read_mesh(path).map_err(|error| error.to_string())?;
    let found = match file.any_mesh() {
        AnyMesh::One(mesh) => figures(mesh),
        AnyMesh::Two(mesh) => figures(mesh),
        AnyMesh::Three(mesh) => figures(mesh),
        _ => unreachable!(),
    };
    let mut differences = Vec::new();
    if found.cells.to_string() != cells {
        differences.push(format!("{} cells, not {cells}", found.cells));
    }
    if (found.measure / measure.parse::<f64>().unwrap() - 1.0).abs() > tolerance {
        differences.push(format!("measure {}, not {measure}", found.measure));
    }
    for (group, members) in groups.split(';').filter_map(|entry| entry.split_once('=')) {
        // An empty group may be left out.
        let count = found.groups.get(group).copied().unwrap_or(0);
        if count.to_string() != members {
            differences.push(format!("{group} has {count} members, not {members}"));
        }
    }
    if differences.is_empty() {
        Ok(())
    } else {
        Err(format!("{name}: {differences:?}, with {:?}", found.groups))
    }
}

struct Figures {
    cells: usize,
    measure: f64,
    groups: Groups,
}

/// A set of nodes is seen as the corners of the faces of its name, or else of the cells.
fn figures<const D: usize>(mesh: &Mesh<D>) -> Figures {
    let mut groups = Groups::new();
    for group in mesh.cell_groups() {
        let cells = group.members().iter().map(|&id| mesh.cell(id));
        let corners: BTreeSet<_> = cells.flat_map(|cell| cell.corner_ids()).collect();
        groups.insert(format!("cell:{}", group.name()), group.len());
        groups.insert(format!("node:{}", group.name()), corners.len());
    }
    for group in mesh.face_groups() {
        // A warped face counts once, not for each of its triangles.
        let faces = group.members().iter().map(|&id| mesh.face(id));
        let outlines: BTreeSet<_> = faces
            .map(|face| face.warped_outline().unwrap_or(face.vertex_ids()))
            .collect();
        let corners: BTreeSet<_> = outlines.iter().copied().flatten().collect();
        groups.insert(format!("face:{}", group.name()), outlines.len());
        groups.insert(format!("node:{}", group.name()), corners.len());
    }
    Figures {
        cells: mesh.cell_count(),
        measure: mesh.measure(),
        groups,
    }
}
