//! Fields, groups, decks, and files that are damaged or too large.

use polyflux_io::{FileErrorKind, MeshReader, read_mesh};
use rstest::rstest;

use super::text::noise;
use super::{assert_near, parse, says};

const SCISSOR: &str = include_str!("../../fixtures/grdecl/scissor.grdecl");
const BLOCKS: &str = include_str!("../../fixtures/grdecl/blocks.data");

#[test]
fn fields_and_groups() {
    let file = parse(SCISSOR);
    let field = |name| file.cell_field(name).unwrap().values();
    assert_eq!(field("PERMZ"), [100.0, 200.0, 150.0, 200.0]);
    assert_eq!(field("PERM")[6..9], [300.0, 300.0, 150.0]);
    assert!(file.dropped().is_empty());
    let mesh = file.mesh::<3>().unwrap();
    assert_near(mesh.bounding_box().lower().y, 2000.0);
    assert_eq!(mesh.cell_group("2").unwrap().len(), 2);
    for (name, area) in [
        ("imin", 2.0),
        ("imax", 2.0),
        ("jmax", 4.0),
        ("kmax", 1.0 + 2f64.sqrt()),
        ("F1", 1.75),
    ] {
        let group = mesh.face_group(name).unwrap();
        let faces = group.members().iter().map(|&face| mesh.face(face));
        assert!(
            faces
                .clone()
                .all(|face| face.is_boundary() == (name != "F1"))
        );
        assert_near(faces.map(|face| face.measure()).sum(), area);
    }
    assert!(
        file.dropped_values("PERM")
            .unwrap()
            .contains("1 of its cells, such as (2, 1, 2)")
    );
    let by_layer = MeshReader::new()
        .tags("k")
        .parse(SCISSOR.as_bytes())
        .unwrap();
    assert_eq!(by_layer.tag_field(), Some("k"));
}

#[test]
fn a_turned_map_turns_the_tensor() {
    let arrays = "PERMX\n4*100 /\nPERMY\n4*10 /\nPERMZ\n4*1 /\nPROPS";
    assert_eq!(
        parse(&BLOCKS.replace("PROPS", arrays)).dropped_values("PERM"),
        None
    );
    let file = parse(&BLOCKS.replace("PROPS", &format!("MAPAXES\n-1 0 0 0 0 1 /\n{arrays}")));
    assert_near(file.mesh::<3>().unwrap().bounding_box().upper().y, 40.0);
    assert_eq!(
        file.cell_field("PERM_IJK").unwrap().values()[..9],
        [10.0, 0.0, 0.0, 0.0, 100.0, 0.0, 0.0, 0.0, 1.0]
    );
    assert!(file.dropped_values("PERM").unwrap().contains("PERM_IJK"));
}

#[test]
fn a_deck_of_blocks() {
    let file = parse(BLOCKS);
    let mesh = file.mesh::<3>().unwrap();
    assert_near(mesh.measure(), 600.0);
    assert_near(mesh.bounding_box().upper().z, 1003.0);
    assert_eq!(mesh.cell_group("7").unwrap().len(), 2);
    assert_eq!(file.cell_field("PORO").unwrap().values(), [0.2; 4]);
    assert!(file.notes().is_empty(), "{:?}", file.notes());
    assert!(says(
        parse(&BLOCKS.replace("2*1000", "1000 1000.5")).dropped(),
        "different depths"
    ));
}

#[rstest]
#[case("NTG\n4*0.5 /", "NTG")]
#[case("MULTZ\n1 0 1 1 /", "MULTZ")]
#[case("MULTFLT\n'F1' 0 /\n/", "MULTFLT")]
#[case("NNC\n1 1 1 2 1 2 5 /\n/", "NNC")]
#[case("PINCH\n0.1 /\nMINPV\n1 /", "PINCH, MINPV")]
#[case("EDIT\nMULTIPLY\nTRANX 2 /\n/", "EDIT")]
#[case("GRIDUNIT\nFEET /", "0.3048")]
fn what_is_not_applied_is_told(#[case] keywords: &str, #[case] words: &str) {
    assert!(says(
        parse(&format!("{SCISSOR}{keywords}\n")).dropped(),
        words
    ));
}

#[rstest]
#[case(SCISSOR, "1 F /", "1 T /", "line 3: a radial")]
#[case(SCISSOR, "2*3.5", "3.5", "line 15: ZCORN has 31 values")]
#[case(SCISSOR, "2*3.5", "2*", "value 31 of ZCORN")]
#[case(SCISSOR, "4*1 /", "4*0 /", "no active cell")]
#[case(SCISSOR, "1 2 X", "1 3 X", "line 30: the box of the fault")]
#[case(SCISSOR, "1001 2000", "1000 2002", "MAPAXES")]
#[case(SCISSOR, "ACTNUM", "CARFIN", "CARFIN")]
#[case(SCISSOR, "ACTNUM", "INCLUDE\n'other' /", "read from a file")]
#[case(SCISSOR, "2 1 2 1 F", "99999 99999 99999", "exceed the limit")]
#[case(BLOCKS, "4*5", "3*5 6", "DY on J alone")]
fn refusals(#[case] text: &str, #[case] old: &str, #[case] new: &str, #[case] words: &str) {
    let error = MeshReader::new()
        .parse(text.replace(old, new).as_bytes())
        .unwrap_err();
    assert!(error.to_string().contains(words), "{error}");
}

#[rstest]
#[case(MeshReader::new().element_limit(3))]
#[case(MeshReader::new().byte_limit(1000))]
fn limits_hold(#[case] reader: MeshReader) {
    let error = reader.parse(SCISSOR.as_bytes()).unwrap_err();
    assert!(
        matches!(error.kind(), FileErrorKind::Limit { .. }),
        "{error}"
    );
}

#[test]
fn included_files_are_listed_and_may_not_loop() {
    let folder = tempfile::tempdir().unwrap();
    let [deck, grid] = ["CASE.DATA", "grid.inc"].map(|name| folder.path().join(name));
    std::fs::write(&deck, "INCLUDE\n'grid.inc' /\n").unwrap();
    std::fs::write(&grid, SCISSOR).unwrap();
    assert_eq!(
        read_mesh(&deck).unwrap().paths(),
        [deck.clone(), grid.clone()]
    );
    std::fs::write(&grid, "\nINCLUDE\n'grid.inc' /\n").unwrap();
    let error = read_mesh(&deck).unwrap_err();
    assert_eq!(
        (error.path(), error.line()),
        (Some(grid.as_path()), Some(3))
    );
}

#[test]
fn files_as_people_save_them() {
    let texts = [
        SCISSOR.replace('\n', "\r\n"),
        SCISSOR.replace('\n', "\r"),
        SCISSOR.replace(' ', "\t"),
        SCISSOR.replace("1.0E2", "1.0D+02"),
        SCISSOR.to_lowercase(),
        format!("\u{feff}{}", SCISSOR.trim_end()),
    ];
    let wide = "\u{feff}"
        .encode_utf16()
        .chain(SCISSOR.encode_utf16())
        .flat_map(u16::to_le_bytes);
    for bytes in texts
        .map(String::into_bytes)
        .into_iter()
        .chain([wide.collect()])
    {
        let file = MeshReader::new().parse(&bytes).unwrap();
        assert_near(file.mesh::<3>().unwrap().measure(), 4.0);
        assert_eq!(file.cell_field("PERM").unwrap().values()[0], 100.0);
    }
}

/// The format has no closing keyword, so a cut between two keywords leaves a whole file.
#[test]
fn a_cut_within_a_keyword_is_refused() {
    for end in 0..SCISSOR.len() {
        if let Ok(file) = MeshReader::new().parse(&SCISSOR.as_bytes()[..end]) {
            assert!(SCISSOR[..end].trim_end().ends_with('/'), "{end}");
            assert_near(file.mesh::<3>().unwrap().measure(), 4.0);
        }
    }
}

#[rstest]
fn changed_bytes_never_panic(#[values(SCISSOR, BLOCKS)] text: &str) {
    const BYTES: &[u8] = b"0123456789 -*/.e\n'\xff";
    let reader = MeshReader::new().element_limit(2000).byte_limit(1 << 24);
    for seed in 0..1500 {
        let pick = |n, among: usize| (noise(seed, [n, 0, 0, 0]) * among as f64) as usize;
        let mut bytes = text.as_bytes().to_vec();
        (0..=pick(0, 3))
            .for_each(|n| bytes[pick(1 + n, text.len())] = BYTES[pick(9 + n, BYTES.len())]);
        drop(reader.parse(&bytes));
    }
}

#[test]
fn lower_layers_take_the_sizes_of_the_first() {
    let file = parse("DIMENS\n2 1 3 /\nDX\n1 2 /\nDY\n6*1 /\nDZ\n2*5 /\nTOPS\n2*0 /\n");
    assert!((file.mesh::<3>().unwrap().measure() - 45.0).abs() < 1e-12);
}
