//! OpenFOAM cases.
//!
//! `text`, `binary` and `packed` hold one house: a cube, a pyramid on it, a wedge, a tetrahedron and a prism on a
//! pentagon. `packed` is big-endian, with labels of 64 bits and scalars of 32, and compressed.

use std::fs;
use std::path::{Path, PathBuf};

use polyflux_io::{FileErrorKind, MeshFile, MeshReader, read_mesh};
use polyflux_mesh::{Coincident, Shape};
use proptest::prelude::*;
use rstest::rstest;
use tempfile::TempDir;

use crate::fixtures::{geometry, parse, path, resaved, seeded, summary};

const HOUSE: &str = "3D, 5 cells, measure 3.125000000, region roof: 2, faces floor: 3, faces unused: 0, \
    faces walls: 16, faces ceiling: 2, faces outside: 19";

fn case(name: &str) -> PathBuf {
    path("openfoam").join(name)
}

/// The files of the mesh and of the first time, from the folder of the case.
fn files(name: &str) -> Vec<(PathBuf, Vec<u8>)> {
    let mut files = Vec::new();
    for folder in ["0", "constant/polyMesh"] {
        for entry in fs::read_dir(case(name).join(folder)).unwrap().flatten() {
            let content = fs::read(entry.path()).unwrap();
            files.push((Path::new(folder).join(entry.file_name()), content));
        }
    }
    files.sort();
    files
}

fn joined(files: &[(PathBuf, Vec<u8>)]) -> Vec<u8> {
    files.iter().flat_map(|file| file.1.clone()).collect()
}

fn put(path: &Path, content: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

fn copy(name: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (file, content) in files(name) {
        put(&folder.path().join(file), content);
    }
    folder
}

/// A copy of the case in text, with one change.
fn edited(name: &str, old: &str, new: &str) -> TempDir {
    let folder = copy("text");
    let (file, content) = files("text")
        .into_iter()
        .find(|(file, _)| file.ends_with(name))
        .unwrap();
    let text = String::from_utf8(content).unwrap();
    assert!(text.contains(old), "{text}");
    put(&folder.path().join(file), text.replacen(old, new, 1));
    folder
}

#[track_caller]
fn assert_holds(messages: &[String], text: &str) {
    assert!(
        messages.iter().any(|message| message.contains(text)),
        "{messages:?}"
    );
}

#[track_caller]
fn assert_house(file: &MeshFile) {
    assert_eq!(summary(file), HOUSE);
    assert_eq!(
        file.cell_field("T").unwrap().values(),
        [300.0, 301.0, 302.0, 303.0, 304.5]
    );
    assert_eq!(
        file.cell_field("K").unwrap().values(),
        [1.0, 2.0, 3.0, 2.0, 4.0, 5.0, 3.0, 5.0, 6.0].repeat(5)
    );
}

#[rstest]
fn every_encoding_gives_the_same_house(#[values("text", "binary", "packed")] name: &str) {
    let file = read_mesh(case(name)).unwrap();
    assert_house(&file);
    let mesh = file.mesh::<3>().unwrap();
    let shapes: Vec<_> = mesh.cells().map(|cell| cell.shape()).collect();
    assert_eq!(
        shapes,
        [
            Shape::Hexahedron,
            Shape::Pyramid,
            Shape::Wedge,
            Shape::Tetrahedron,
            Shape::Polyhedron
        ]
    );
    assert!(mesh.repairs().is_empty() && file.dropped().is_empty());
    assert!(
        files(name)
            .iter()
            .all(|(part, _)| file.paths().contains(&case(name).join(part)))
    );
}

#[rstest]
fn a_case_has_several_names(
    #[values(
        ".",
        "a.foam",
        "constant",
        "constant/polyMesh",
        "constant/polyMesh/points",
        "0/.."
    )]
    name: &str,
) {
    let folder = copy("text");
    put(&folder.path().join("a.foam"), "");
    assert_house(&read_mesh(folder.path().join(name)).unwrap());
}

#[test]
fn regions_and_later_meshes_are_named() {
    let folder = copy("text");
    let at = |name: &str| folder.path().join(name);
    put(&at("2/polyMesh/points"), "");
    assert_holds(read_mesh(at("")).unwrap().dropped(), "a later one");

    fs::create_dir(at("constant/solid")).unwrap();
    fs::rename(at("constant/polyMesh"), at("constant/solid/polyMesh")).unwrap();
    put(&at("0/solid/S"), fs::read(at("0/T")).unwrap());
    assert_holds(
        &[read_mesh(at("")).unwrap_err().to_string()],
        "`constant`: solid",
    );
    let region = read_mesh(at("constant/solid")).unwrap();
    assert!(region.cell_field("S").is_ok() && region.cell_field("T").is_err());
}

#[rstest]
#[case("empty", false, "`flux = 0`")]
#[case("wedge", false, "not of the full turn")]
#[case("cyclic", true, "periodic links are ignored")]
#[case("cyclicAMI", true, "coupling is ignored")]
#[case("mappedWall", true, "coupling is ignored")]
#[case("processor", true, "only a part")]
fn special_patches_are_explained(#[case] kind: &str, #[case] warns: bool, #[case] message: &str) {
    let file = read_mesh(edited("boundary", "type patch", &format!("type {kind}"))).unwrap();
    assert_holds(file.notes(), message);
    assert_holds(file.notes(), "(`floor`)");
    assert_eq!(file.dropped().len(), usize::from(warns));
}

#[test]
fn a_baffle_is_a_wall_or_is_opened_as_the_user_says() {
    let read = |name, coincident| MeshReader::new().coincident(coincident).read(case(name));
    let error = read("baffle", Coincident::Refuse).unwrap_err();
    assert_holds(&[error.to_string()], "of `front` and face");

    let mesh = read("baffle", Coincident::Wall)
        .unwrap()
        .mesh::<3>()
        .unwrap();
    assert_eq!(mesh.boundary_faces().len(), 28);
    let [front, back] = ["front", "back"].map(|name| mesh.face_group(name).unwrap());
    assert!(front.len() == 2 && front.members().iter().all(|&face| !back.contains(face)));

    let opened = read("baffle", Coincident::Merge).unwrap();
    assert_eq!(opened.mesh::<3>().unwrap().boundary_faces().len(), 24);
    assert_holds(opened.dropped(), "baffles are opened");

    let error = read("small-baffle", Coincident::Wall).unwrap_err();
    assert_holds(&[error.to_string()], "lie on its rim");
}

#[rstest]
#[case(
    "points",
    "(1 0 0)",
    "(1 0)",
    "points, line 14: expected a number, found `)`"
)]
#[case(
    "points",
    "18\n(",
    "4000000000\n(",
    "has 18 items, but 4000000000 are announced"
)]
#[case("points", "18\n(", "4000000000{(0 0 0)}", "repeated 4000000000 times")]
#[case("points", "(1 0 0)", "(1 nan 0)", "point 1 is NaN")]
#[case("faces", "4(4 5", "4(18 5", "faces, line 13: the mesh has no point 18")]
#[case("owner", "23(0 ", "22(", "has 22 items, but the mesh has 23 faces")]
#[case("neighbour", "4(1", "4(7", "cell 5 has 0 faces")]
#[case("boundary", "nFaces 16", "nFaces 15", "are in no patch")]
#[case("boundary", "startFace 4", "startFace 3", "must start at face 4")]
#[case(
    "boundary",
    "type wall;",
    "#include \"a\"",
    "`#include` is not expanded"
)]
#[case("cellZones", "(1 3)", "(1 5)", "no cell 5")]
fn a_fault_is_named(
    #[case] name: &str,
    #[case] old: &str,
    #[case] new: &str,
    #[case] message: &str,
) {
    assert_holds(
        &[read_mesh(edited(name, old, new)).unwrap_err().to_string()],
        message,
    );
}

#[rstest]
#[case("points", "18\n(", "( /* no ) count */ // (\n")]
#[case("points", "(1 0 0)", "(\t0.1D+1 0 0// a comment\n)")]
#[case("boundary", "3\n(", "4\n(")]
#[case("boundary", "nFaces 3;", "a { b (1 2); c \"};\"; } NFACES 3;")]
#[case("T", "internalField", "#include \"units\"\nT0 300;\ninternalField")]
fn edits_that_change_nothing(#[case] name: &str, #[case] old: &str, #[case] new: &str) {
    assert_house(&read_mesh(edited(name, old, new)).unwrap());
}

#[rstest]
#[case("uniform (1 2 3 4 5 6)", "uniform $K0")]
#[case(
    "uniform (1 2 3 4 5 6)",
    "nonuniform List<symmTensor> 4{(1 2 3 4 5 6)}"
)]
#[case("FoamFile", "")]
fn a_field_that_cannot_be_read_gives_a_note(#[case] old: &str, #[case] new: &str) {
    let file = read_mesh(edited("K", old, new)).unwrap();
    assert_holds(file.notes(), "the field `K` is left out");
    assert_eq!(file.cell_fields().len(), 1);
}

#[test]
fn a_zone_does_not_join_the_patch_of_its_name() {
    let file = read_mesh(edited("faceZones", "ceiling", "floor")).unwrap();
    assert_eq!(summary(&file), HOUSE.replace("ceiling", "zone_floor"));
}

#[test]
fn files_as_people_save_them() {
    let folder = copy("text");
    for way in 0..resaved("").len() {
        for (file, content) in files("text") {
            put(
                &folder.path().join(file),
                &resaved(&String::from_utf8(content).unwrap())[way],
            );
        }
        assert_house(&read_mesh(&folder).unwrap());
    }
}

#[test]
fn the_limits_hold() {
    for reader in [
        MeshReader::new().element_limit(4),
        MeshReader::new().byte_limit(1000),
    ] {
        let error = reader.read(case("packed")).unwrap_err();
        assert!(
            matches!(error.kind(), FileErrorKind::Limit { .. }),
            "{error}"
        );
    }
}

#[rstest]
fn a_cut_file_never_gives_another_case_in_silence(
    #[values("text", "binary", "packed")] name: &str,
) {
    let folder = copy(name);
    let whole = read_mesh(&folder).unwrap();
    let stride = if name == "text" { 1 } else { 7 };
    for (file, content) in files(name) {
        let file = folder.path().join(file);
        for end in (0..content.len()).step_by(stride) {
            fs::write(&file, &content[..end]).unwrap();
            let Ok(cut) = read_mesh(&folder) else {
                continue;
            };
            assert_eq!(
                (summary(&cut), geometry(&cut)),
                (summary(&whole), geometry(&whole))
            );
            if cut.cell_fields() != whole.cell_fields() {
                assert_holds(cut.notes(), &format!("is left out: {}", file.display()));
            }
        }
        fs::write(file, content).unwrap();
    }
}

#[rstest]
fn files_laid_end_to_end_are_read_from_memory(#[values("text", "binary")] name: &str) {
    assert_house(&parse(joined(&files(name))).unwrap());
    let error = parse(&files(name)[0].1).unwrap_err();
    assert_holds(&[error.to_string()], "`points` is missing");
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_changed_byte_gives_an_error_or_a_valid_mesh(position: prop::sample::Index, byte: u8) {
        for name in ["text", "binary"] {
            let mut content = joined(&files(name));
            *position.get_mut(&mut content) = byte;
            if let Ok(Ok(mesh)) = parse(&content).map(|file| file.mesh::<3>()) {
                prop_assert!(mesh.cells().all(|cell| cell.measure() > 0.0));
            }
        }
    }
}
