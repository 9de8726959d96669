//! Files that are cut short, damaged or too large.

use polyflux_io::{FileErrorKind, MeshFile, MeshReader, read_mesh};
use polyflux_mesh::Coincident;
use proptest::prelude::*;
use rstest::rstest;

use crate::fixtures::{bytes, geometry, parse, path, seeded, single_files, text};

/// Optional sections at the end may be lost unnoticed, but never a part of the mesh.
#[track_caller]
fn assert_whole_or_doubted(cut: &MeshFile, whole: &MeshFile, what: impl std::fmt::Debug) {
    let doubted = cut.notes().iter().any(|note| note.contains("is complete"));
    assert!(doubted || geometry(cut) == geometry(whole), "{what:?}");
    assert!(
        doubted
            || cut
                .cell_fields()
                .iter()
                .all(|field| whole.cell_fields().contains(field)),
        "{what:?}"
    );
}

#[test]
fn a_cut_at_any_byte_never_gives_another_mesh_in_silence() {
    for (name, content) in single_files() {
        let whole = parse(&content).unwrap();
        for end in 0..content.len() {
            parse(&content[..end])
                .iter()
                .for_each(|cut| assert_whole_or_doubted(cut, &whole, (&name, end)));
        }
    }
    for name in ["square", "spindle", "spindle-rf"] {
        let [node, ele] = ["node", "ele"].map(|extension| bytes(&format!("{name}.{extension}")));
        let read = |node: &[u8], ele: &[u8]| MeshReader::new().parse_node_ele(node, ele, None);
        let whole = read(&node, &ele).unwrap();
        let cuts = (0..node.len())
            .map(|end| read(&node[..end], &ele))
            .chain((0..ele.len()).map(|end| read(&node, &ele[..end])));
        cuts.flatten()
            .for_each(|cut| assert_whole_or_doubted(&cut, &whole, name));
    }
}

/// Found by fuzzing: a cell thinner than the warp that a flat face may have got a negative volume.
#[rstest]
#[case("vtk", Coincident::Refuse)]
#[case("mesh", Coincident::Refuse)]
#[case("msh", Coincident::Merge)]
#[case("vtu", Coincident::Wall)]
fn a_cell_whose_volume_is_only_a_slight_warp_is_flat(
    #[case] extension: &str,
    #[case] coincident: Coincident,
) {
    let content = bytes(&format!("../findings/slight-warp.{extension}"));
    let result = MeshReader::new().coincident(coincident).parse(&content);
    let error = result.unwrap_err().to_string();
    assert!(error.contains("is flat"), "{error}");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_changed_byte_gives_an_error_or_a_valid_mesh(position: prop::sample::Index, byte: u8) {
        for (name, mut content) in single_files() {
            *position.get_mut(&mut content) = byte;
            if let Ok(Ok(mesh)) = parse(&content).map(|file| file.mesh::<3>()) {
                prop_assert!(mesh.cells().all(|cell| cell.measure() > 0.0), "{}", name);
            }
        }
    }
}

#[rstest]
#[case(
    "plate-2.2.msh",
    "$Nodes\n15",
    "$Nodes\n999999999999",
    "999999999999 nodes are announced"
)]
#[case(
    "square.typ2",
    "cells\n3",
    "cells\n4000000000",
    "line 12: 4000000000 cells are announced"
)]
#[case("square.typ2", "cells\n3", "cells\n2", "line 15: expected a keyword")]
#[case(
    "square.typ2",
    "5 1 2",
    "-5 1 2",
    "line 13: the number of corners is -5"
)]
#[case(
    "square.typ2",
    "5 1 2",
    "5 0 2",
    "line 13: there is no vertex 0: the file has 8, numbered from 1"
)]
#[case(
    "bar.mesh",
    "Hexahedra\n2",
    "Hexahedra\n1",
    "is the count above too small?"
)]
#[case(
    "bar-4.2.vtk",
    "POINTS 12",
    "POINTS 9000000000000000000",
    "points are announced"
)]
#[case(
    "bar-image.vtk",
    "3 2 2",
    "100000 100000 100000",
    "1000000000000000 points exceed the limit"
)]
#[case(
    "bar-text.vtu",
    "NumberOfPoints=\"12\"",
    "NumberOfPoints=\"4000000000\"",
    "has 36 values, but needs 12000000000"
)]
#[case(
    "bar-zlib.vtu",
    "NumberOfCells=\"2\"",
    "NumberOfCells=\"4000000000\"",
    "elements exceed the limit of 100000000"
)]
#[case(
    "bar-text.vtu",
    "\"UnstructuredGrid\"",
    "\"PolyData\"",
    "type `PolyData`"
)]
#[case(
    "plate-4.1.msh",
    "4.1 0",
    "3 0",
    "line 2: MSH version 3 is not supported"
)]
#[case(
    "plate-4.1.msh",
    "$MeshFormat",
    "solid",
    "starts with `solid`, which is no known mesh format"
)]
#[case(
    "plate-4.1.msh",
    "$MeshFormat",
    "// A plate\nPoint(1) = {0, 0, 0};",
    "mesh it with `gmsh -2`"
)]
fn wrong_headers_are_refused(
    #[case] name: &str,
    #[case] right: &str,
    #[case] wrong: &str,
    #[case] message: &str,
) {
    let error = parse(text(name).replacen(right, wrong, 1))
        .unwrap_err()
        .to_string();
    assert!(error.contains(message), "{error}");
}

#[test]
fn limits_can_be_set() {
    for (name, content) in single_files() {
        for reader in [
            MeshReader::new().element_limit(1),
            MeshReader::new().byte_limit(content.len() as u64 - 1),
        ] {
            let error = reader.read(path(&name)).unwrap_err();
            assert!(
                matches!(error.kind(), FileErrorKind::Limit { .. }),
                "{error}"
            );
            assert_eq!(error.path(), Some(&*path(&name)));
        }
    }
}

/// The header of the array announces 24 GB, as the number of points does.
#[rstest]
#[case(1_000_000_000, "bytes of decoded arrays exceed the limit")]
#[case(100_000_000, "is damaged or cut short")]
fn an_announced_size_allocates_nothing(
    #[case] points: u64,
    #[case] message: &str,
    #[values("ZLib", "LZ4", "LZMA")] compressor: &str,
) {
    let xml = format!(
        r#"<VTKFile type="UnstructuredGrid" header_type="UInt64" compressor="vtk{compressor}DataCompressor">
        <Piece NumberOfPoints="{points}" NumberOfCells="1"><Points>
        <DataArray type="Float64" NumberOfComponents="3" format="appended" offset="0"/></Points></Piece><AppendedData encoding="raw">_"#
    );
    let content = [
        xml.as_bytes(),
        &[1, 24 * points, 0, 8, 0].map(u64::to_le_bytes).concat(),
    ]
    .concat();
    let error = parse(content).unwrap_err().to_string();
    assert!(error.contains(message), "{error}");
}

#[test]
fn a_missing_file_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let [node, ele] = ["part.node", "part.ele"].map(|name| folder.path().join(name));
    assert_eq!(read_mesh(&ele).unwrap_err().path(), Some(&*ele));
    std::fs::write(&ele, bytes("square.ele")).unwrap();
    assert_eq!(read_mesh(&ele).unwrap_err().path(), Some(&*node));
}

/// This would not end if a step were quadratic in the number of groups.
#[test]
fn every_cell_may_have_a_group_of_its_own() {
    const CELLS: usize = 100_000;
    let vertices: String = (0..=CELLS).map(|x| format!("{x} 0 0\n")).collect();
    let edges: String = (1..=CELLS)
        .map(|i| format!("{i} {} {i}\n", i + 1))
        .collect();
    let content = format!(
        "MeshVersionFormatted 2 Dimension 2 Vertices {}\n{vertices}Edges {CELLS}\n{edges}End",
        CELLS + 1
    );
    assert_eq!(
        parse(content)
            .unwrap()
            .mesh::<1>()
            .unwrap()
            .cell_groups()
            .len(),
        CELLS
    );
}
