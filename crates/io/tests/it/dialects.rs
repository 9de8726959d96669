//! What Gmsh and Medit put in their files, and formats that are not read.

use polyflux_io::{MeshFile, read_mesh};
use rstest::rstest;

use crate::fixtures::{parse, summary, text};

fn gmsh(names: &str, nodes: &str, elements: &str) -> MeshFile {
    let head =
        format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{names}\n$EndPhysicalNames");
    parse(format!(
        "{head}\n{nodes}\n$Elements\n2\n{elements}\n$EndElements\n"
    ))
    .unwrap()
}

const NODES: &str = "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes";
const HALVES: &str = "1 2 1 1 1 2 3\n2 2 1 2 1 3 4";

#[rstest]
#[case::padded("1\n2 1 \"steel   \"", "region steel: 1, region 2: 1", 0)]
#[case::named_like_a_number("1\n2 1 \"2\"", "region 2: 1, region tag_2: 1", 1)]
#[case::named_alike("2\n2 1 \"a\"\n2 2 \"a\"", "region a: 2", 1)]
fn gmsh_names(#[case] names: &str, #[case] groups: &str, #[case] notes: usize) {
    let file = gmsh(names, NODES, HALVES);
    assert_eq!(
        summary(&file),
        format!("2D, 2 cells, measure 1.000000000, {groups}")
    );
    assert_eq!(file.notes().len(), notes);
}

#[test]
fn gmsh_nodes_may_be_parametric() {
    let nodes = "$ParametricNodes\n4\n1 0 0 0 0 1\n2 1 0 0 1 1 0.5\n3 1 1 0 2 1 0.5 0.5\n4 0 1 0 3 1\n$EndParametricNodes";
    assert_eq!(
        summary(&gmsh("0", nodes, HALVES)),
        summary(&gmsh("0", NODES, HALVES))
    );
}

#[test]
fn one_part_of_a_partitioned_mesh_is_reported() {
    let owned_by = |second: u8| {
        gmsh(
            "0",
            NODES,
            &format!("1 2 4 1 1 1 2 1 2 3\n2 2 4 1 1 1 {second} 1 3 4"),
        )
    };
    assert!(owned_by(1).dropped().is_empty());
    assert!(owned_by(2).dropped()[0].contains("only part 2 of a partitioned mesh"));
    assert!(
        parse(text("plate-partitioned.msh"))
            .unwrap()
            .dropped()
            .is_empty()
    );

    // Surface 2 is partition 1 of 3, and surface 9 holds its ghosts.
    let part = parse(
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n\
         $PartitionedEntities\n3\n1\n9 1\n0 0 1 0\n2 2 1 1 1 0 0 0 1 1 0 0 0\n$EndPartitionedEntities\n\
         $Nodes\n1 4 1 4\n2 2 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes\n\
         $Elements\n2 2 1 2\n2 2 2 1\n1 1 2 3\n2 9 2 1\n2 1 3 4\n$EndElements\n",
    )
    .unwrap();
    assert_eq!(summary(&part), "2D, 1 cells, measure 0.500000000");
    assert!(part.dropped()[0].contains("only part 1 of 3"));
}

const MEDIT: &str =
    "MeshVersionFormatted 2 Dimension 2 Vertices 6\n0 0 0 2 0 0 0 2 0 1 0 0 1 1 0 0 1 0\n";
const MIDDLES_FIRST: &str = "TrianglesP2Ordering 6\n1 1 0 0 1 1 1 0 1 2 0 0 0 2 0 0 0 2\n";

#[rstest]
#[case::ordering_first([MIDDLES_FIRST, "TrianglesP2 1 4 5 6 1 2 3 8\n"])]
#[case::ordering_last(["TrianglesP2 1 4 5 6 1 2 3 8\n", MIDDLES_FIRST])]
#[case::cubic(["TrianglesP3 1 1 2 3 4 4 5 5 6 6 5 8\n", ""])]
fn medit_elements_of_higher_order_are_read_by_their_corners(#[case] sections: [&str; 2]) {
    let file = parse(format!("{MEDIT}{}End", sections.concat())).unwrap();
    assert_eq!(
        summary(&file),
        "2D, 1 cells, measure 2.000000000, region 8: 1"
    );
}

#[test]
fn binary_medit_skips_no_cells() {
    let corners = [
        [0, 0, 0],
        [1, 0, 0],
        [0, 1, 0],
        [0, 0, 1],
        [1, 0, 1],
        [0, 1, 1],
    ];
    let with_cells = |code: u32| {
        let mut words = vec![1, 1, 3, 0, 3, 4, 0, 6];
        for corner in corners {
            words.extend(corner.map(|x| (x as f32).to_bits()).into_iter().chain([0]));
        }
        words.extend(
            [code, 0, 1]
                .into_iter()
                .chain((0..18).map(|node| 1 + node % 6))
                .chain([5, 54]),
        );
        parse(Vec::from_iter(words.into_iter().flat_map(u32::to_le_bytes)))
    };
    assert_eq!(
        summary(&with_cells(86).unwrap()),
        "3D, 1 cells, measure 0.500000000, region 5: 1"
    );
    assert!(
        with_cells(46)
            .unwrap_err()
            .to_string()
            .contains("polyhedra")
    );
}

#[rstest]
#[case(
    "m.xml",
    b"<?xml version='1.0'?>\n<Xdmf Version='3.0'></Xdmf>",
    "XDMF",
    "meshio convert m.xml"
)]
#[case("m", b"    -1\n  2411\n", "UNV", "gmsh")]
#[case("m.dat", b"$ a comment\nBEGIN BULK\n", "Nastran", "meshio")]
#[case("m", b"solid a\nfacet normal 0 0 1", "STL", "Gmsh")]
#[case("m", &[0; 84], "STL", "Gmsh")]
#[case("m.vtp", b"<VTKFile type='PolyData'>", ".vtp", "ParaView")]
fn a_format_that_is_not_read_is_named(
    #[case] name: &str,
    #[case] content: &[u8],
    #[case] format: &str,
    #[case] remedy: &str,
) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    let message = read_mesh(folder.path().join(name))
        .unwrap_err()
        .kind()
        .to_string();
    assert!(
        message.contains(format) && message.contains(remedy),
        "{message}"
    );
}
