//! MED. `tests/interop/make_hdf5_fixtures.py` makes the files.

use polyflux_io::{FileError, MeshFile};
use rstest::rstest;

use crate::fixtures::{bytes, parse, summary};

fn read(name: &str) -> Result<MeshFile, FileError> {
    parse(bytes(&format!("med/{name}.med")))
}

#[rstest]
#[case(
    "mixed",
    "3D, 3 cells, measure 4.000000000, region far: 2, region near: 2, faces outlet: 1, faces inlet: 1"
)]
#[case("solids", "3D, 4 cells, measure 2.000000000")]
#[case("prism", "3D, 1 cells, measure 3.000000000")]
#[case("grid", "2D, 2 cells, measure 6.000000000")]
#[case("lattice", "2D, 2 cells, measure 6.000000000")]
#[case("polygons", "2D, 2 cells, measure 6.000000000")]
#[case(
    "gmsh",
    "2D, 8 cells, measure 2.000000000, region plate: 8, faces left side: 2"
)]
#[case(
    "meshio",
    "2D, 2 cells, measure 1.000000000, region lower: 1, region steel: 1, region 4: 1"
)]
#[case("version-2", "2D, 2 cells, measure 1.000000000, region lower: 1")]
fn measures_and_groups_are_known(#[case] name: &str, #[case] expected: &str) {
    let file = read(name).unwrap();
    let sorted = |summary: &str| {
        let mut parts: Vec<_> = summary.split(", ").map(String::from).collect();
        parts.sort();
        parts
    };
    assert_eq!(sorted(&summary(&file)), sorted(expected));
    assert!(file.dropped().is_empty());
}

#[test]
fn corners_in_the_order_of_med_need_no_repair() {
    let notes = read("solids").unwrap().notes().join("\n");
    assert!(
        notes.contains("straight sides: 4") && !notes.contains("reoriented"),
        "{notes}"
    );
}

#[rstest]
#[case("mixed", &[10.0, 20.0, 30.0, 40.0, 50.0, 60.0])]
#[case("meshio", &[7.0, 8.0])]
#[case("version-2", &[7.0, 8.0])]
fn a_field_is_read_at_its_last_step_through_its_profile(
    #[case] name: &str,
    #[case] expected: &[f64],
) {
    assert_eq!(
        read(name).unwrap().cell_field("k").unwrap().values(),
        expected
    );
}

#[test]
fn several_meshes_are_refused_by_name() {
    let message = read("two").unwrap_err().to_string();
    assert!(message.contains("2 meshes (`grid`, `rod`)"), "{message}");
}
