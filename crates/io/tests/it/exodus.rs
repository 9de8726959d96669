//! Exodus II. `tests/interop/make_hdf5_fixtures.py` makes the files.

use polyflux_io::MeshFile;
use rstest::rstest;

use crate::fixtures::{bytes, parse, summary, text};

fn read(name: &str) -> MeshFile {
    parse(bytes(&format!("exodus/{name}.exo"))).unwrap()
}

#[rstest]
fn every_form_of_netcdf_gives_the_same_mesh(
    #[values("classic", "offset", "cdf5", "netcdf4")] form: &str,
) {
    let file = read(&format!("plate-{form}"));
    assert_eq!(
        summary(&file),
        "2D, 3 cells, measure 2.000000000, region 0: 1, region steel: 2, faces left: 1, faces 2: 1, faces nodeset_2: 2"
    );
    assert_eq!(file.cell_field("k").unwrap().values(), [1.0, 2.0, 3.0]);
    assert_eq!(
        file.cell_field("porosity").unwrap().values(),
        [0.5, 0.25, 0.75]
    );
    let notes = file.notes().join("\n");
    for part in [
        "`void` is left out",
        "`part` is left out",
        "high-order",
        "last of 2",
    ] {
        assert!(notes.contains(part), "{notes}");
    }
    assert!(file.dropped().is_empty());
}

#[test]
fn the_sides_of_each_solid_are_those_that_vtk_finds() {
    let file = read("solids");
    assert!(file.notes().is_empty(), "{:?}", file.notes());
    let mesh = file.mesh::<3>().unwrap();
    let mut lines = Vec::new();
    for group in mesh.face_groups().iter() {
        for &face in group.members() {
            let at = mesh.face(face).centroid().map(f64::abs);
            lines.push(format!(
                "{} {:.3} {:.3} {:.3}\n",
                group.name(),
                at.x,
                at.y,
                at.z
            ));
        }
    }
    lines.sort();
    assert_eq!(lines.concat(), text("exodus/solids-sides.txt"));
}

#[rstest]
#[case(
    "polygons",
    "2D, 2 cells, measure 2.000000000, region 1: 2, faces left: 1"
)]
#[case(
    "polyhedron",
    "3D, 1 cells, measure 0.500000000, region 1: 1, faces top: 1"
)]
#[case(
    "meshio",
    "2D, 2 cells, measure 1.000000000, region 0: 2, faces bottom: 1"
)]
fn measures_and_groups_are_known(#[case] name: &str, #[case] expected: &str) {
    assert_eq!(summary(&read(name)), expected);
}

#[rstest]
fn triangles_in_space_have_either_numbering(#[values("edges-from-1", "edges-from-3")] name: &str) {
    let file = read(name);
    let mesh = file.mesh::<2>().unwrap();
    let rim = mesh.face_groups().iter().next().unwrap();
    let centres: Vec<[f64; 2]> = (rim.members().iter())
        .map(|&face| mesh.face(face).centroid().into())
        .collect();
    assert!(centres.contains(&[0.5, 0.0]) && centres.contains(&[1.0, 0.5]));
    assert!(file.dropped().is_empty());
}

#[test]
fn what_is_no_cell_and_a_piece_of_a_mesh_give_warnings() {
    let file = read("shells");
    assert_eq!(
        summary(&file),
        "3D, 1 cells, measure 1.000000000, region body: 1, faces block_1: 1, faces 1: 2"
    );
    let warnings = file.dropped().join("\n");
    for part in [
        "`mass` is left out",
        "`fin` is left out",
        "nothing flows",
        "1 of 3",
        "decomposed",
    ] {
        assert!(warnings.contains(part), "{warnings}");
    }
}

#[test]
fn a_fault_is_told_by_the_number_in_the_map() {
    let mut content = bytes("exodus/plate-classic.exo");
    // The nodes of the last triangle start with 2, 6 and 5. Node 9 lies between the first two.
    let row = [2_i32, 6, 5].map(i32::to_be_bytes).concat();
    let start = content.windows(12).position(|bytes| bytes == row).unwrap();
    content[start + 11] = 9;
    let message = parse(content).unwrap_err().to_string();
    assert!(message.contains("309"), "{message}");
}
