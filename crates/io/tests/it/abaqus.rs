//! Abaqus input files, and sets of nodes as groups of faces.

use polyflux_io::{FileErrorKind, MeshFile, MeshReader, read_mesh};
use polyflux_mesh::{Coincident, Mesh};
use proptest::prelude::*;
use rstest::rstest;

use crate::fixtures::{geometry, parse, resaved, seeded, summary, text};

const CUBE: &str =
    "*Node\n1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,1,0,1\n7,1,1,1\n8,0,1,1\n";

fn assembly() -> String {
    text("abaqus/assembly.inp")
}

/// Three squares and two triangles on 3 × 3 nodes, numbered by rows, and then more keywords.
fn plate(more: &str) -> String {
    text("abaqus/plate.inp") + more + "\n"
}

fn says(messages: &[String], words: &str) -> bool {
    messages.iter().any(|message| message.contains(words))
}

/// The measure of a group of faces, and its centroid.
fn extent<const D: usize>(mesh: &Mesh<D>, name: &str) -> (f64, [f64; D]) {
    let group = mesh.face_group(name).unwrap();
    let faces = group.members().iter().map(|&id| mesh.face(id));
    let measure: f64 = faces.clone().map(|face| face.measure()).sum();
    let moment = |i| {
        (faces
            .clone()
            .map(|face| face.measure() * face.centroid()[i]))
        .sum::<f64>()
    };
    let rounded = |x: f64| (x * 1e6).round() / 1e6;
    (
        rounded(measure),
        std::array::from_fn(|i| rounded(moment(i) / measure)),
    )
}

/// Two instances of a cube with a set on its top, the second moved by `shift`.
fn two_cubes(shift: &str, coincident: Coincident) -> Result<MeshFile, polyflux_io::FileError> {
    let content = format!(
        "*Part,name=P\n{CUBE}*Element,type=C3D8\n1,1,2,3,4,5,6,7,8\n*Nset,nset=Top\n5,6,7,8\n*End Part\n\
         *Instance,name=A,part=P\n*End Instance\n*Instance,name=B,part=P\n{shift}\n*End Instance\n"
    );
    MeshReader::new()
        .coincident(coincident)
        .parse(content.as_bytes())
}

#[test]
fn instances_are_placed_and_named() {
    let file = parse(assembly()).unwrap();
    let mesh = file.mesh::<3>().unwrap();
    let regions = mesh
        .cell_groups()
        .iter()
        .map(|group| (group.name(), group.len()));
    #[rustfmt::skip]
    assert_eq!(Vec::from_iter(regions), [
        ("Pair, upright", 2), ("A.Body", 1), ("B.Body", 1), ("C.Body", 1), ("Béton", 3), ("A", 1), ("B", 1), ("C", 1),
    ]);
    // The tip goes from (2, 0.5) to (7, 0.5), and then a quarter turn about (4, 0).
    assert_eq!(extent(&mesh, "C.Tip"), (1.0, [3.5, 3.0, 0.5]));
    assert_eq!(extent(&mesh, "Top"), (2.0, [1.0, 0.5, 4.0]));
    assert_eq!(extent(&mesh, "Feet"), (4.0, [2.25, 1.25, 0.0]));
    assert_eq!(extent(&mesh, "Skin"), (10.0, [3.5, 2.0, 0.5]));
    assert_eq!(extent(&mesh, "Tips"), (2.0, [2.0, 0.5, 2.0]));
    assert_eq!(file.cell_field("k").unwrap().values(), [2.5; 3]);
    assert!(file.dropped().is_empty(), "{:?}", file.dropped());
}

/// Each face is given by its centroid, as the sum of its corners.
#[rstest]
#[case("C3D8R", "1,2,3,4,5,6,7,8", 0, &[[2,2,0], [2,2,4], [2,0,2], [4,2,2], [2,4,2], [0,2,2]])]
#[case("DC3D20", "1,2,3,4,5,6,7,8", 12, &[[2,2,0]])]
#[case("C3D10MH", "1,2,4,5", 6, &[[1,1,0], [1,0,1], [1,1,1], [0,1,1]])]
#[case("C3D15", "1,2,4,5,6,8", 9, &[[1,1,0], [1,1,3], [2,0,2], [2,2,2], [0,2,2]])]
#[case("C3D5", "1,2,3,4,5", 0, &[[2,2,0], [1,0,1], [2,1,1], [1,2,1], [0,1,1]])]
fn faces_have_their_numbers(
    #[case] kind: &str,
    #[case] corners: &str,
    #[case] more_nodes: usize,
    #[case] sums: &[[u8; 3]],
) {
    let more = "9,\n".repeat(more_nodes);
    for (side, sum) in (1..).zip(sums) {
        let content =
            format!("{CUBE}*Element,type={kind}\n1,{corners},\n{more}*Surface,name=s\n1,S{side}\n");
        let mesh = parse(content).unwrap().mesh::<3>().unwrap();
        let face = mesh.face(mesh.face_group("s").unwrap().members()[0]);
        let found = [0, 1, 2].map(|i| face.points().map(|p| p[i] as u8).sum::<u8>());
        assert_eq!(found, *sum, "S{side}");
    }
}

#[rstest]
#[case::side("*Nset,nset=s\n1,4,7", 2.0, [0.0, 1.0], "")]
#[case::without_the_short_cut("*Nset,nset=s\n2,3,6", 2.0, [1.75, 0.25], "")]
#[case::nested("*Nset,nset=a\n1\n*Nset,nset=s,generate\n4,8,3\n*Nset,nset=S\nA,s", 2.0, [0.0, 1.0], "")]
#[case::of_elements("*Nset,nset=s,elset=Corner", 2.0, [1.75, 0.25], "reach beyond")]
#[case::interface("*Nset,nset=s\n2,5,8", 2.0, [1.0, 1.0], "inner faces")]
#[case::surface_first("*Nset,nset=s\n1,4\n*Surface,name=S\n30,S2", 1.0, [2.0, 1.5], "same name")]
#[case::free("*Surface,name=s\nlater\n*Elset,elset=Later\nCorner", 2.0, [1.75, 0.25], "")]
#[case::lines("*Element,type=T3D2,elset=s\n1,7,8", 1.0, [0.5, 2.0], "")]
#[case::wide_range("*Nset,nset=s,generate\n7,4000000000", 2.0, [1.0, 2.0], "")]
fn a_set_names_faces(
    #[case] more: &str,
    #[case] length: f64,
    #[case] centroid: [f64; 2],
    #[case] note: &str,
) {
    let file = parse(plate(more)).unwrap();
    assert_eq!(extent(&file.mesh::<2>().unwrap(), "s"), (length, centroid));
    assert!(says(file.notes(), note), "{:?}", file.notes());
}

#[rstest]
#[case("*Nset,nset=s\n1,9", "no face has all")]
#[case("*Nset,nset=s\n2,4,5,8", "no single inner surface")]
#[case("*Nset,nset=s\n2,5,6", "no single inner surface")]
#[case("*Elset,elset=S\n10\n*Nset,nset=s\n1,2,4,5", "only list the nodes")]
#[case("*Nset,nset=s,internal\n1,4", "internal")]
#[case("*Surface,name=s,type=cylinder\n0,0,0", "surfaces left out")]
fn a_set_names_no_faces(#[case] more: &str, #[case] note: &str) {
    let file = parse(plate(more)).unwrap();
    assert!(file.mesh::<2>().unwrap().face_group("s").is_err());
    assert!(says(file.notes(), note), "{:?}", file.notes());
}

#[test]
fn sets_follow_the_repairs() {
    assert!(two_cubes("0,0,1", Coincident::Refuse).is_err());
    let top = |shift, coincident| {
        let mesh = two_cubes(shift, coincident).unwrap().mesh::<3>().unwrap();
        let face = mesh.face_group("A.Top").unwrap().members()[0];
        (extent(&mesh, "A.Top").0, mesh.face(face).is_boundary())
    };
    assert_eq!(top("0,0,1", Coincident::Wall), (1.0, true));
    assert_eq!(top("0,0,1", Coincident::Merge), (1.0, false));
    assert_eq!(top("0.25,0,1", Coincident::Merge), (0.25, true));

    let warped = CUBE.replace("7,1,1,1", "7,1,1,1.2")
        + "*Element,type=C3D8\n1,1,2,3,4,5,6,7,8\n*Nset,nset=Top\n5,6,7,8\n";
    assert!(summary(&parse(warped).unwrap()).ends_with("faces Top: 4"));
    let collapsed = format!("{CUBE}*Element,type=C3D8\n1,1,2,4,4,5,6,8,8\n*Nset,nset=Top\n5,6,8\n");
    assert_eq!(
        extent(&parse(collapsed).unwrap().mesh::<3>().unwrap(), "Top").0,
        0.5
    );
}

/// This would not end if every set looked at every face.
#[test]
fn every_node_of_a_bar_may_have_a_set() {
    const CELLS: usize = 20_000;
    let node = |i| format!("*Node,nset=n{i}\n{i},{i}\n");
    let element = |i| format!("{i},{i},{}\n", i + 1);
    let content = String::from_iter((1..=CELLS + 1).map(node))
        + "*Element,type=DC1D2\n"
        + &String::from_iter((1..=CELLS).map(element));
    let mesh = parse(content).unwrap().mesh::<1>().unwrap();
    assert_eq!(mesh.face_groups().len(), CELLS + 1);
    assert_eq!(extent(&mesh, "n1").1, [1.0]);
    assert_eq!(extent(&mesh, "n7").1, [7.0]);
}

#[rstest]
#[case::abaqus("*Element,type=T3D3\n1,1,2,3", "1D, 1 cells, measure 2.0")]
#[case::meshio("*Element,type=T3D3\n1,1,3,2", "1D, 1 cells, measure 2.0")]
#[case::oriented_beam("*Element,type=B31\n1,1,2,4", "1D, 1 cells, measure 1.0")]
#[case::trailing_commas("*Element,type=S3,\n1,1,2,4,\n2,2,3,4,", "2D, 2 cells, measure 1.0")]
#[case::meshio_triangles("*Element,type=R3D3\n1,1,3,4", "2D, 1 cells, measure 1.0")]
#[case::cylindrical(
    "*Node,system=C\n5,3,90\n*Element,type=CPS3\n1,1,3,5",
    "2D, 1 cells, measure 3.0"
)]
#[case::shifted(
    "*System\n0,3,0\n*Node\n5,0,1\n*Element,type=CPS3\n1,1,3,5",
    "2D, 1 cells, measure 4.0"
)]
#[case::turned(
    "*System\n0,1,0,0,2,0\n-1,1,0\n*Node\n5,4,0\n*Element,type=CPS3\n1,1,3,5",
    "2D, 1 cells, measure 5.0"
)]
fn dialects(#[case] more: &str, #[case] expected: &str) {
    let content = format!("*HEADING\nwritten by meshio\n*NODE\n1,,\n2,1.D0\n3,2\n4,0,1\n{more}\n");
    let found = summary(&parse(content).unwrap());
    assert!(found.starts_with(expected), "{found}");
}

#[rstest]
#[case("*Tie, name=t\na, b", "*Tie")]
#[case("*Contact Pair\na, b", "*Contact Pair")]
#[case("*Equation\n2\n1,11,1.,2,11,-1.", "*Equation")]
#[case("*Element,type=SPRINGA,elset=e\n1,1,9", "SPRINGA")]
#[case("*Shell Section,elset=West,material=m\n0.002, 5", "`thickness`")]
#[case(
    "*Element,type=DC1D2,elset=e\n1,2,5\n*Solid Section,elset=e",
    "conduct nothing"
)]
#[case("*Elset,elset=e\n10,11", "not defined")]
#[case("*Node\n10,3,0\n*Element,type=DCAX3\n1,3,10,6", "`symmetry`")]
fn what_could_change_an_answer_is_a_warning(#[case] more: &str, #[case] words: &str) {
    let file = parse(plate(more)).unwrap();
    assert!(says(file.dropped(), words), "{:?}", file.dropped());
}

#[rstest]
#[case("*Ngen\n1,3", "line 18: the keyword *Ngen is not supported")]
#[case("*Element,type=U1\n", "line 18: elements of type `U1`")]
#[case(
    "*Element,type=CPS3\n1,1,2\n2,1,2,3",
    "line 20: element 1 needs 3 nodes"
)]
#[case(
    "*Element,type=CPS3\n1,1,2,77\n*Step",
    "line 19: element 1 uses node 77"
)]
#[case("*Node\n1,5,5", "node 1 is defined twice")]
#[case("*Node\n10,<width>", "*Parameter")]
#[case("*Nset,nset=a\nb", "line 19: `B` is neither")]
#[case(
    "*Surface,name=s\n40,S4\n*Step",
    "line 19: element 40 has no such face"
)]
#[case("*Instance,name=a,part=b", "the name of a part")]
#[case("*Part,name=a", "cut short")]
#[case("*Include,input=Cargo.toml", "must be read from a file")]
fn faults_are_named(#[case] more: &str, #[case] message: &str) {
    let error = parse(plate(more)).unwrap_err().to_string();
    assert!(error.contains(message), "{error}");
}

#[test]
fn a_distribution_is_a_field() {
    let file = parse(plate("*Distribution,name=k\n,1,2\nCorner,3,4\n20,5,6")).unwrap();
    let values = [1, 2, 5, 6, 1, 2, 3, 4, 3, 4].map(f64::from);
    assert_eq!(file.cell_field("k").unwrap().values(), values);
}

#[test]
fn other_files_are_included() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("Mesh")).unwrap();
    let write = |name: &str, content: &str| {
        let path = folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    };
    let job = write(
        "job",
        "*Node\n*Include, input=\"Mesh\\nodes, all\"\n3,0,1\n*INCLUDE,INPUT=Mesh/cells\n",
    );
    let nodes = write("Mesh/nodes, all", "1,0,0\n2,1,0\n");
    let cells = write("Mesh/cells", "*Element, type=CPS3, input=rows\n");
    let rows = write("Mesh/rows", "1,1,2,3\n");
    let file = read_mesh(&job).unwrap();
    assert_eq!(summary(&file), "2D, 1 cells, measure 0.500000000");
    assert_eq!(file.paths(), [job.clone(), cells, nodes, rows.clone()]);
    let error = MeshReader::new().byte_limit(90).read(&job).unwrap_err();
    assert!(
        matches!(error.kind(), FileErrorKind::Limit { .. }),
        "{error}"
    );

    for (content, message) in [
        ("\n1,1,2,4\n", "uses node 4"),
        ("\n*Include,input=rows\n", "include itself"),
        ("\n*Include,input=lost\n", "there is no file"),
    ] {
        write("Mesh/rows", content);
        let error = read_mesh(&job).unwrap_err();
        assert_eq!((error.path(), error.line()), (Some(&*rows), Some(2)));
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn copies_count_towards_the_limits() {
    let copies = String::from_iter((0..500).map(|k| format!("*Elset,elset=e{k}\nWest,Corner\n")));
    for (reader, content) in [
        (MeshReader::new().element_limit(2), assembly()),
        (MeshReader::new().byte_limit(20_000), plate(&copies)),
    ] {
        let error = reader.parse(content.as_bytes()).unwrap_err();
        assert!(
            matches!(error.kind(), FileErrorKind::Limit { .. }),
            "{error}"
        );
    }
}

#[test]
fn any_way_of_saving_gives_the_same_mesh() {
    let content = assembly();
    let read = |bytes: &[u8]| {
        let file = parse(bytes).unwrap();
        (geometry(&file), summary(&file).to_lowercase())
    };
    let respelled = [
        content.to_uppercase(),
        content.to_lowercase(),
        content.replace(", 1", ",\t1").replace('=', " = "),
    ];
    for variant in resaved(&content)
        .into_iter()
        .chain(respelled.map(Vec::from))
    {
        assert_eq!(read(&variant), read(content.as_bytes()));
    }
}

#[test]
fn a_cut_never_gives_another_mesh_in_silence() {
    for content in [assembly(), plate("*Nset,nset=s\n1,4,7")] {
        let whole = geometry(&parse(&content).unwrap());
        for end in 0..content.len() {
            if let Ok(cut) = parse(&content.as_bytes()[..end]) {
                assert!(
                    says(cut.notes(), "is complete") || geometry(&cut) == whole,
                    "{end}"
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn changed_bytes_never_panic(
        changes: [(prop::sample::Index, prop::sample::Index); 2],
    ) {
        for content in [assembly(), plate("*Nset,nset=s\n2,5,8\n*Surface,name=t\nWest,S1")] {
            let mut content = content.into_bytes();
            for (position, byte) in &changes {
                *position.get_mut(&mut content) = *byte.get(b"0123456789*,.=\"\n -eS\xff");
            }
            let _ = MeshReader::new().coincident(Coincident::Merge).parse(&content);
        }
    }
}

#[test]
fn instances_that_overlap_stay_apart_with_a_warning() {
    let instance =
        |name, shift| format!("*Instance, name={name}, part=P\n{shift}, 0, 0\n*End Instance\n");
    let text = format!(
        "*Part, name=P\n{CUBE}*Element, type=C3D8\n1,1,2,3,4,5,6,7,8\n*End Part\n*Assembly, name=A\n{}{}*End Assembly\n",
        instance("a", 0.0),
        instance("b", 0.5)
    );
    let file = parse(&text).unwrap();
    assert!(says(file.dropped(), "instances overlap"));
    assert_eq!(file.mesh::<3>().unwrap().boundary_faces().len(), 12);
    let merging = MeshReader::new().coincident(Coincident::Merge);
    assert!(merging.parse(text.as_bytes()).is_err());
}

#[test]
fn keywords_and_parameters_may_be_cut_short() {
    let text = "*Nod, sys=C\n1,1,0\n2,2,0\n3,2,90\n4,1,90\n5,2,180\n*Elem, ty=CPS3\n1,1,2,3\n2,1,3,4\n3,4,3,5\n\
                *Els, els=A, gen\n1,3,1\n";
    assert_eq!(
        summary(&parse(text).unwrap()),
        "2D, 3 cells, measure 2.500000000, region A: 3"
    );
}
