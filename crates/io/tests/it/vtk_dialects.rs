//! What other programs put in their VTK files: each has one meaning, or is reported.

use polyflux_io::{MeshFile, MeshReader, read_mesh, write_mesh};
use polyflux_mesh::{Mesh, MeshBuilder};
use rstest::rstest;

use crate::fixtures::{parse, path, summary};

const POINTS: &str = "POINTS 6 double\n0 0 0 1 0 0 2 0 0 0 1 0 1 1 0 2 1 0\n";
const SQUARES: &str = "2D, 2 cells, measure 2.000000000";

fn legacy(dataset: &str, body: &str) -> String {
    format!("# vtk DataFile Version 3.0\ntitle\nASCII\nDATASET {dataset}\n{body}\n")
}

/// Two unit squares, then more cells as types and points, then the data of all.
fn squares(more: &[(u8, &str)], data: &str) -> String {
    let cells = [&[(9, "0 1 4 3"), (9, "1 2 5 4")], more].concat();
    let row = |(_, points): &(u8, &str)| format!("{} {points}", points.split(' ').count());
    let rows = Vec::from_iter(cells.iter().map(row)).join(" ");
    let types = Vec::from_iter(cells.iter().map(|(code, _)| code.to_string())).join(" ");
    let count = cells.len();
    let size = rows.split(' ').count();
    let body = format!(
        "{POINTS}CELLS {count} {size}\n{rows}\nCELL_TYPES {count}\n{types}\nCELL_DATA {count}\n{data}"
    );
    legacy("UNSTRUCTURED_GRID", &body)
}

fn scalars(name: &str, values: &str) -> String {
    format!("SCALARS {name} double\nLOOKUP_TABLE default\n{values}\n")
}

#[track_caller]
fn assert_notes(file: &MeshFile, part: &str) {
    assert!(file.notes().concat().contains(part), "{:?}", file.notes());
}

#[rstest]
#[case::colours("COLOR_SCALARS material 1\n0.00392157 0.00784314")]
#[case::freefem("Scalars Label int1\nLOOKUP_TABLE default\n1 2")]
#[case::mat_id(&scalars("mat_id", "1 2"))]
#[case::cell_tags(&scalars("cell_tags", "1 2"))]
#[case::object_id(&scalars("ObjectId", "1 2"))]
#[case::fractions_are_no_tags(&(scalars("material", "0.5 2") + &scalars("Label", "1 2")))]
#[case::strings("PEDIGREE_IDS rock string\n\nclay\nFIELD f 1\nmaterial 1 2 int\n1 2")]
#[case::variants("FIELD f 2\nv 1 2 variant\n6 0\n13 a\nmaterial 1 2 int\n1 2")]
#[case::unnamed_components(
    "FIELD f 2\nq 3 2 float\n1 1 1 1 1 1\nMETADATA\nCOMPONENT_NAMES\na\n\nc\nINFORMATION 0\n\nmaterial 1 2 int\n1 2"
)]
fn regions_are_found_among_legacy_arrays(#[case] data: &str) {
    let file = parse(squares(&[], data)).unwrap();
    assert_eq!(
        summary(&file),
        format!("{SQUARES}, region 1: 1, region 2: 1")
    );
}

#[test]
fn any_field_of_whole_numbers_can_give_the_regions() {
    let content = squares(
        &[],
        &(scalars("material", "1 2") + &scalars("rock", "7 7") + &scalars("k", "1 0.5")),
    );
    let read = |name| MeshReader::new().tags(name).parse(content.as_bytes());
    assert_eq!(
        summary(&read("rock").unwrap()),
        format!("{SQUARES}, region 7: 2")
    );
    assert!(
        read("k")
            .unwrap_err()
            .to_string()
            .contains("needs a whole number")
    );
    assert!(
        read("stone")
            .unwrap_err()
            .to_string()
            .ends_with("k, material, rock")
    );
}

#[test]
fn an_image_may_give_its_extent_and_bits() {
    let head = legacy(
        "STRUCTURED_POINTS",
        "EXTENT 2 5 -1 0 0 0\nSPACING 2 1 1\nCELL_DATA 3\nSCALARS on bit\nLOOKUP_TABLE default",
    );
    let file = parse(
        [
            head.replace("ASCII", "BINARY").as_bytes(),
            &[0b0110_0000, b'\n'],
        ]
        .concat(),
    )
    .unwrap();
    assert_eq!(
        file.mesh::<2>().unwrap().bounding_box().lower(),
        [4.0, -1.0].into()
    );
    assert_eq!(file.cell_field("on").unwrap().values(), [0.0, 1.0, 1.0]);
}

#[test]
fn polygonal_data_number_lines_before_polygons() {
    let cells = "POLYGONS 2 10\n4 0 1 4 3 4 1 2 5 4\nLINES 1 3\n2 2 5\nCELL_DATA 3\n";
    let file = parse(legacy(
        "POLYDATA",
        &format!("{POINTS}{cells}{}", scalars("material", "9 4 4")),
    ))
    .unwrap();
    assert_eq!(
        summary(&file),
        format!("{SQUARES}, region 4: 2, faces 9: 1")
    );
}

#[rstest]
#[case::reversed(&[], "3 -3 5 -5", "region 3: 2, faces 5: 2")]
#[case::group_one_reversed(&[], "3 3 1 -1", "region 3: 2, faces 1: 2")]
#[case::all_elements_saved(&[(1, "0")], "3 3 1 -1 -1", "region 3: 2, faces -1: 1, faces 1: 1")]
fn the_sign_of_a_gmsh_tag_is_an_orientation(
    #[case] points: &[(u8, &str)],
    #[case] tags: &str,
    #[case] groups: &str,
) {
    let more = [&[(3, "0 1"), (3, "1 2")], points].concat();
    let file = parse(squares(&more, &scalars("CellEntityIds", tags))).unwrap();
    assert_eq!(summary(&file), format!("{SQUARES}, {groups}"));
}

#[test]
fn gmsh_gives_a_linear_type_to_some_curved_cells() {
    let points = "POINTS 14 double\n0 0 0 1 0 0 1 1 0 0 1 0 0 0 3".to_owned() + &" 0 0 0".repeat(9);
    let cells = "CELLS 1 15\n14 0 1 2 3 4 5 6 7 8 9 10 11 12 13\nCELL_TYPES 1\n14";
    let file = parse(legacy("UNSTRUCTURED_GRID", &format!("{points}\n{cells}"))).unwrap();
    assert_eq!(summary(&file), "3D, 1 cells, measure 1.000000000");
}

#[rstest]
#[case::fracture((3, "1 4"), "100", true)]
#[case::fracture_like_the_rock((3, "1 4"), "2", true)]
#[case::film((3, "0 1"), "100", true)]
#[case::well((1, "4"), "100", true)]
#[case::zero((3, "1 4"), "0", false)]
#[case::nan((3, "1 4"), "nan", false)]
#[case::repeats_its_cell((3, "1 2"), "3", false)]
fn values_on_elements_that_are_no_cells_are_reported(
    #[case] element: (u8, &str),
    #[case] value: &str,
    #[case] is_lost: bool,
) {
    let file = parse(squares(&[element], &scalars("k", &format!("2 3 {value}")))).unwrap();
    assert_eq!(file.cell_field("k").unwrap().values(), [2.0, 3.0]);
    assert_eq!(file.dropped_values("k").is_some(), is_lost);
    assert!(file.dropped().is_empty());
}

#[test]
fn elements_beyond_the_cells_are_reported() {
    let body = format!("{POINTS}POLYGONS 1 5\n4 0 1 4 3\nLINES 1 3\n2 1 2");
    let file = parse(legacy("POLYDATA", &body)).unwrap();
    assert!(file.dropped()[0].contains("line elements that are no faces"));
}

#[rstest]
#[case::hidden(scalars("vtkGhostType", "32 0"), 0)]
#[case::hidden_point("POINT_DATA 6\n".to_owned() + &scalars("vtkGhostType", "2 0 1 0 0 0"), 0)]
#[case::copy_from_another_file(scalars("vtkGhostType", "1 16"), 1)]
#[case::old_levels(scalars("vtkGhostLevels", "1 0"), 1)]
fn flagged_cells_are_left_out(#[case] flags: String, #[case] dropped: usize) {
    let file = parse(squares(&[], &(scalars("material", "1 2") + &flags))).unwrap();
    assert_eq!(
        summary(&file),
        "2D, 1 cells, measure 1.000000000, region 2: 1"
    );
    assert_eq!(file.cell_field("material").unwrap().values(), [2.0]);
    assert_eq!(file.dropped().len(), dropped);
}

fn array(name: &str, components: usize, values: &str) -> String {
    format!(
        r#"<DataArray type="Float64" Name="{name}" NumberOfComponents="{components}">{values}</DataArray>"#
    )
}

/// The two squares as a piece of a VTU file.
fn piece(cell_data: &str) -> String {
    format!(
        r#"<Piece NumberOfPoints="6" NumberOfCells="2"><Points>{}</Points><Cells>{}{}{}</Cells><CellData>{cell_data}</CellData></Piece>"#,
        array("", 2, "0 0 1 0 2 0 0 1 1 1 2 1"),
        array("connectivity", 1, "0 1 4 3 1 2 5 4"),
        array("offsets", 1, "4 8"),
        array("types", 1, "9 9"),
    )
}

fn vtu(content: &str) -> MeshFile {
    parse(format!(
        r#"<VTKFile type="UnstructuredGrid">{content}</VTKFile>"#
    ))
    .unwrap()
}

#[test]
fn pieces_that_overlap_in_ghost_cells_are_joined() {
    let file = vtu(&["0 1", "1 0"]
        .map(|flags| piece(&array("vtkGhostType", 1, flags)))
        .concat());
    assert_eq!(summary(&file), SQUARES);
    assert_eq!(file.mesh::<2>().unwrap().boundary_faces().len(), 6);
    assert!(file.dropped().is_empty());
}

#[test]
fn centres_and_faces_that_a_filter_left_behind_are_dropped() {
    let with_centres = |centres| vtu(&piece(&array("polyflux:centre", 3, centres)));
    assert!(
        with_centres("0.2 0.5 0 1.8 0.5 0")
            .mesh::<2>()
            .unwrap()
            .centres()
            .is_some()
    );
    let moved = with_centres("1.2 0.5 0 2.8 0.5 0");
    assert!(moved.mesh::<2>().unwrap().centres().is_none());
    assert_notes(&moved, "2 of them lie outside their cells");

    let lists = array("boundary:valid", 1, "6 2 0 1") + &array("boundary:diagonal", 1, "6 2 0 4");
    let renumbered = vtu(&format!("<FieldData>{lists}</FieldData>{}", piece("")));
    assert_eq!(summary(&renumbered), SQUARES);
    assert_notes(&renumbered, "`valid` is left out");
}

fn written<const D: usize>(mesh: &Mesh<D>, name: &str) -> MeshFile {
    let folder = tempfile::tempdir().unwrap();
    write_mesh(folder.path().join(name), mesh, &[]).unwrap();
    read_mesh(folder.path().join(name)).unwrap()
}

#[test]
fn a_circumcentre_may_lie_outside_its_cell() {
    let mut builder = MeshBuilder::<2>::new([[-4.0, 3.0], [4.0, 3.0], [0.0, 5.0]]);
    builder.polygon(&[0, 1, 2]).centres([[0.0, 0.0]]);
    assert!(
        written(&builder.build().unwrap(), "m.vtu")
            .mesh::<2>()
            .unwrap()
            .centres()
            .is_some()
    );
}

/// No order of a wedge's corners suits every version of VTK.
#[test]
fn wedges_are_written_by_their_faces() {
    let mesh = read_mesh(path("hybrid.mesh")).unwrap().mesh::<3>().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.vtu");
    write_mesh(&path, &mesh, &[]).unwrap();
    assert!(
        std::fs::read_to_string(&path)
            .unwrap()
            .contains("faceoffsets")
    );
    let read = read_mesh(&path).unwrap().mesh::<3>().unwrap();
    assert!(
        read.cells()
            .map(|cell| cell.shape())
            .eq(mesh.cells().map(|cell| cell.shape()))
    );
}

#[rstest]
#[case("3 1 2", [0, 2], ["xmin", "xmax", "zmin", "zmax"])]
#[case("1 3 2", [1, 2], ["ymin", "ymax", "zmin", "zmax"])]
fn a_section_keeps_its_axes(
    #[case] dimensions: &str,
    #[case] axes: [usize; 2],
    #[case] sides: [&str; 4],
) {
    let file = parse(legacy(
        "STRUCTURED_POINTS",
        &format!("DIMENSIONS {dimensions}\nORIGIN 1 1 1"),
    ))
    .unwrap();
    assert_eq!(summary(&file), SQUARES);
    let mesh = file.mesh::<2>().unwrap();
    assert!(mesh.box_sides().iter().map(|side| side.name()).eq(sides));
    for name in ["m.vtu", "m.msh"] {
        let read = written(&mesh, name).mesh::<2>().unwrap();
        assert_eq!((read.axes(), read.points()), (axes, mesh.points()));
    }
}
