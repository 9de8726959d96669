//! VTK's structured and parallel formats. VTK wrote the files, with the abscissa of each cell's middle as the field `x`.

use std::fs;

use polyflux_io::{FileErrorKind, MeshFile, MeshReader, read_mesh};
use proptest::prelude::*;
use rstest::rstest;

use crate::fixtures::{bytes, geometry, parse, path, resaved, seeded, summary, text};

const SERIAL: [&str; 5] = ["box.vti", "box.vtr", "box.vts", "line.vtr", "pieces.vts"];

fn read(name: &str) -> MeshFile {
    read_mesh(path("grids").join(name)).unwrap()
}

fn abscissae(file: &MeshFile) -> &[f64] {
    file.cell_field("x").unwrap().values()
}

#[rstest]
#[case("box.vti", "3D, 6 cells, measure 18.000000000")]
#[case("box.vtr", "3D, 6 cells, measure 30.000000000")]
#[case("box.vts", "3D, 6 cells, measure 6.000000000")]
#[case("plane.vti", "2D, 6 cells, measure 6.000000000")]
#[case("section.vts", "2D, 6 cells, measure 6.000000000")]
#[case("line.vtr", "1D, 3 cells, measure 15.000000000")]
#[case("blanked.vts", "3D, 4 cells, measure 4.000000000")]
#[case("pieces.vts", "3D, 6 cells, measure 6.000000000")]
#[case("parts.pvti", "3D, 6 cells, measure 18.000000000")]
#[case("parts.pvtr", "3D, 6 cells, measure 30.000000000")]
#[case("parts.pvts", "3D, 6 cells, measure 6.000000000")]
#[case("parts.pvtu", "3D, 6 cells, measure 6.000000000")]
#[case("ghosts.pvtu", "3D, 6 cells, measure 6.000000000")]
fn cells_lie_where_vtk_has_them(#[case] name: &str, #[case] expected: &str) {
    let file = read(name);
    assert_eq!(summary(&file), expected);
    assert!(file.dropped().is_empty());
    if let Ok(mesh) = file.mesh::<3>() {
        for (cell, x) in mesh.cells().zip(abscissae(&file)) {
            assert!((cell.centroid()[0] - x).abs() < 1e-12);
        }
        // The pieces are joined.
        assert!(mesh.cell_count() < 6 || mesh.boundary_faces().len() == 22);
    }
}

#[rstest]
#[case("pieces.vts", "box.vts")]
#[case("parts.pvti", "box.vti")]
#[case("parts.pvtr", "box.vtr")]
fn pieces_take_the_order_of_the_whole_grid(#[case] pieces: &str, #[case] whole: &str) {
    assert_eq!(abscissae(&read(pieces)), abscissae(&read(whole)));
}

#[test]
fn a_piece_that_is_given_twice_counts_once_and_a_gap_is_told() {
    let image = |pieces: &str| {
        parse(format!("<VTKFile type='ImageData'><ImageData WholeExtent='0 3 0 1 0 0'>{pieces}</ImageData></VTKFile>")).unwrap()
    };
    let first = "<Piece Extent='0 2 0 1 0 0'/>";
    let both = image(&format!("{first}<Piece Extent='1 3 0 1 0 0'/>"));
    assert_eq!(both.mesh::<2>().unwrap().boundary_faces().len(), 8);
    assert!(image(first).dropped()[0].contains("only 2 of the 3 cells"));
}

#[test]
fn a_parallel_file_needs_its_pieces() {
    assert_eq!(read("parts.pvtu").paths().len(), 3);
    let list = text("grids/parts.pvtu");
    assert!(
        parse(&list)
            .unwrap_err()
            .to_string()
            .contains("by its path")
    );

    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    let error = || read_mesh(at("a.pvtu")).unwrap_err().to_string();
    fs::create_dir(at("parts")).unwrap();
    fs::write(at("a.pvtu"), list.replace("parts/", "parts\\")).unwrap();
    fs::write(at("parts/parts_0.vtu"), bytes("grids/parts/parts_0.vtu")).unwrap();
    assert!(error().contains("parts_1.vtu`, which is missing"));
    fs::write(at("parts/parts_1.vtu"), &list).unwrap();
    assert!(error().contains("parts_1.vtu: this piece is not of the type"));

    fs::write(at("parts/parts_1.vtu"), bytes("grids/parts/parts_1.vtu")).unwrap();
    for content in resaved(&list) {
        fs::write(at("a.pvtu"), content).unwrap();
        assert_eq!(
            geometry(&read_mesh(at("a.pvtu")).unwrap()),
            geometry(&read("parts.pvtu"))
        );
    }
    for end in 0..list.trim_end().len() {
        fs::write(at("a.pvtu"), &list[..end]).unwrap();
        error();
    }
}

#[rstest]
#[case(
    "1 4 -1 1 2 3",
    "0 2000000000 0 2000000000 0 2000000000",
    "exceed the limit"
)]
#[case(
    "<Piece Extent=\"1",
    "<Piece Extent=\"0",
    "line 4: the <Piece> has an Extent"
)]
#[case("0.5 2 3", "0.5 2", "line 3: the attribute Spacing must be 3 numbers")]
#[case("0.5 2 3", "0 2 3", "flat")]
fn a_fault_is_named(#[case] old: &str, #[case] new: &str, #[case] message: &str) {
    let error = parse(text("grids/box.vti").replace(old, new)).unwrap_err();
    assert!(error.to_string().contains(message), "{error}");
}

#[test]
fn the_limits_hold_for_all_pieces_together() {
    let largest = bytes("grids/parts/parts_1.vtu").len() as u64;
    for reader in [
        MeshReader::new().element_limit(5),
        MeshReader::new().byte_limit(largest),
    ] {
        let error = reader.read(path("grids/parts.pvtu")).unwrap_err();
        assert!(
            matches!(error.kind(), FileErrorKind::Limit { .. }),
            "{error}"
        );
    }
}

#[rstest]
fn files_as_people_save_them(#[values("box.vti", "line.vtr", "box.vts")] name: &str) {
    for content in resaved(&text(&format!("grids/{name}"))) {
        assert_eq!(geometry(&parse(content).unwrap()), geometry(&read(name)));
    }
}

#[test]
fn a_cut_gives_an_error_or_the_whole() {
    for name in SERIAL {
        let content = bytes(&format!("grids/{name}"));
        let whole = read(name);
        for cut in (0..content.len()).flat_map(|end| parse(&content[..end])) {
            assert_eq!(geometry(&cut), geometry(&whole));
            assert_eq!(cut.cell_fields(), whole.cell_fields());
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_changed_byte_gives_an_error_or_a_valid_mesh(position: prop::sample::Index, byte: u8) {
        for name in SERIAL {
            let mut content = bytes(&format!("grids/{name}"));
            *position.get_mut(&mut content) = byte;
            if let Ok(Ok(mesh)) = parse(&content).map(|file| file.mesh::<3>()) {
                prop_assert!(mesh.cells().all(|cell| cell.measure() > 0.0));
            }
        }
    }
}
