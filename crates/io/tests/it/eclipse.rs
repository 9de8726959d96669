//! Eclipse's keywords, which act in turn.

use std::fs;

use polyflux_io::{FileError, Table};
use rstest::rstest;

fn permx(table: Result<Table, FileError>) -> Result<Vec<f64>, FileError> {
    let table = table?.select(["PERMX"])?;
    Ok(table.cell_field(table.row_count())?.values().to_vec())
}

#[rstest]
#[case::twice("PERMX\n3*7 /\npermx\n1 2 3 /", &[1., 2., 3.])]
#[case::commas("PERMX\n7,7,2*3, 1 /", &[7., 7., 3., 3., 1.])]
#[case::skip("PERMX\n2*1 /\nSKIP\nPERMX\nanything /\nENDSKIP\n", &[1., 1.])]
#[case::end("PERMX\n2*1 /\nEND\nPERMX\n2*5 /", &[1., 1.])]
#[case::defaults_keep_the_earlier("PERMX\n1 2 3 /\nPERMX\n2* 9 /", &[1., 2., 9.])]
#[case::first_row("PERMX\n4*7 /\nBOX\n2 3 1 1 1 1 /\nPERMX\n1 2 /\nENDBOX", &[7., 1., 2., 7.])]
#[case::in_3d("DIMENS\n2 2 2 /\nPERMX\n8*7 /\nBOX\n2 2 1 2 2 2 /\nPERMX\n1 2 /", &[7., 7., 7., 7., 7., 1., 7., 2.])]
#[case::box_ends("DIMENS\n1 2 1 /\nBOX\n1 1 2 2 1 1 /\nPERMX\n1 /\nENDBOX\nPERMX\n3 4 /", &[3., 4.])]
#[case::copy_then_scale("PERMY\n1 2 /\nCOPY\n'PERMY' 'PERMX' /\n/\nMULTIPLY\nPERMY 9 /\nPERMX 0.5 /\n/", &[0.5, 1.])]
#[case::a_box_holds_for_later_records(
    "SPECGRID\n1 1 3 1 F /\nEQUALS\n'PERMX' 5 /\n'PORO' 0.1 4* 2 3 /\n'PERMX' 8 /\n/\nADD\nPERMX 1 /\n/", &[6., 9., 9.])]
#[case::bounds("PERMX\n1 5 9 /\nMINVALUE\nPERMX 2 /\n/\nMAXVALUE\nPERMX 6 /\n/", &[2., 5., 6.])]
#[case::remarks("MAPUNITS\n'METRES' /\nFAULTS\n'F' 1 1 1 1 1 1 X /\n/\nPERMX\n1 2 /", &[1., 2.])]
fn the_last_word_counts(#[case] text: &str, #[case] expected: &[f64]) {
    let table = Table::parse(text.as_bytes()).unwrap();
    assert!(table.dropped().is_empty());
    assert_eq!(permx(Ok(table)).unwrap(), expected);
}

#[rstest]
#[case("PERMX\n2*100 2* /", "PERMX has no value in row 3")]
#[case(
    "PERMX\n4*1 /\nBOX\n1 1 2 2 1 1 /\nPERMX\n1 /",
    "line 6: this box needs the size of the grid"
)]
#[case(
    "DIMENS\n2 2 1 /\nEQUALS\nPERMX 1 1 3 1 1 1 1 /\n/",
    "not within the grid of 2 × 2 × 1"
)]
#[case(
    "PERMX\n4*1 /\nBOX\n1 2 1 1 1 1 /\nPERMX\n1 /",
    "PERMX has 1 values, but the box has 2"
)]
#[case(
    "PERMX\n4*1 /\nMULTIREG\nPERMX 2 1 /\n/",
    "line 3: the keyword MULTIREG is not supported"
)]
#[case(
    "PERMX\n4*1 /\nMULTIPLY\nPERMY 2 /\n/",
    "PERMY is used before it is given"
)]
#[case("PERMX\n1,5 2,25 /", "`1,5` is either one number with a decimal comma")]
#[case("PERMX\n1\n#N/A\n2 /", "line 3: `#N/A` is a spreadsheet's error value")]
#[case("PERMX\n1 /\nSKIP\n", "SKIP has no ENDSKIP")]
#[case(
    "DIMENS\n99999 99999 99999 /\nEQUALS\nPERMX 1 /\n/",
    "exceed the limit"
)]
fn what_cannot_be_followed_is_refused(#[case] text: &str, #[case] message: &str) {
    let error = permx(Table::parse(text.as_bytes()))
        .unwrap_err()
        .to_string();
    assert!(error.contains(message), "{error}");
}

#[test]
fn included_files_are_followed_and_blamed_for_their_own_faults() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::create_dir(at("sub")).unwrap();
    fs::write(
        at("sub/a.inc"),
        "INCLUDE\n sub/b.inc /\nMULTIPLY\nPERMX 2 1 2 2 2 1 1 /\n/\n",
    )
    .unwrap();
    fs::write(at("deck"), "INCLUDE\n'sub/a.inc' /\n").unwrap();
    let read = |content: &str| {
        fs::write(at("sub/b.inc"), content).unwrap();
        permx(Table::read_for_grid(at("deck"), [2, 2, 1]))
    };
    assert_eq!(read("PERMX\n1,2\n3,4 /").unwrap(), [1., 2., 6., 8.]);
    let error = read("PERMX\n1 2\nx /").unwrap_err();
    assert_eq!(
        (error.path(), error.line()),
        (Some(&*at("sub/b.inc")), Some(3))
    );
    let error = read("INCLUDE\n'deck' /").unwrap_err().to_string();
    assert!(error.contains("include itself"), "{error}");
}

#[rstest]
#[case(
    "ACTNUM\n1 0 /",
    Some("ACTNUM is not applied, though it differs from 1, first in row 2")
)]
#[case("MULTIPLY\nMULTX 0.1 2 2 1 1 1 1 /\n/", Some("MULTX is not applied"))]
#[case("MULTFLT\n'F' 0 /\n/", Some("MULTFLT"))]
#[case("ACTNUM\n2*1 /\nPORO\n2*0.3 /", None)]
fn what_bears_on_the_flow_is_reported(#[case] more: &str, #[case] message: Option<&str>) {
    let table = Table::parse(format!("PERMX\n1 2 /\n{more}").as_bytes()).unwrap();
    let dropped = table.select(["PERMX"]).unwrap().dropped();
    assert_eq!(dropped.len(), usize::from(message.is_some()));
    assert!(
        dropped.concat().contains(message.unwrap_or_default()),
        "{dropped:?}"
    );
}
