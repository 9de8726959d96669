//! Tables of cell data.

use polyflux_io::{FileError, Table};
use rstest::rstest;

use crate::fixtures::{path, resaved};

fn values(content: impl AsRef<[u8]>, cells: usize) -> Result<Vec<f64>, FileError> {
    Ok(Table::parse(content.as_ref())?
        .cell_field(cells)?
        .values()
        .to_vec())
}

#[rstest]
#[case::blanks("1.5  2\n3 0.25\n")]
#[case::tabs("k x\tk y\n1.5\t2\n3\t.25\n")]
#[case::commas("1.5,2\n3, 2.5e-1,\n,,\n")]
#[case::quoted("\"kx\",\"ky\"\n\"1.5\",\"2\"\n\"3\",\"0.25\"\n")]
#[case::title("Perméabilité, run 3 of 12/05\n\nkx,ky\n1.5,2\n3,0.25\n")]
#[case::comments("# kx ky\n1.5 2\n# the second layer\n3 0.25\n")]
#[case::fortran("1.5D+00 2.d0\n0.3+001 25.0E-002\n")]
#[case::decimal_commas_and_semicolons("sep=;\nkx;ky\n1,5;2\n3;0,25\n")]
#[case::decimal_commas_and_blanks("1,5 2\n3 2,5e-1\n")]
#[case::decimal_commas_in_quotes("\"1,5\",2\n3,\"0,25\"\n")]
#[case::numbered_rows("cell,kx,ky\n1,1.5,2\n2,3,0.25\n")]
#[case::as_pandas_writes(",kx,ky\n0,1.5,2\n1,3,0.25\n")]
#[case::labels("rock,kx,ky,note\nsand,1.5,2,checked\nshale no. 2,3,0.25,a guess\n")]
#[case::marks_in_text("cell,rock,kx,ky\n1,<i>a</i>&amp;,1.5,2\n2,clay,3,0.25\n")]
#[case::semicolons_in_every_text("wet; fine,1.5,2\ndry; coarse,3,0.25\n")]
#[case::commas_in_text("rock\tkx\tky\nsand, wet\t1.5\t2\nclay\t3\t0.25\n")]
#[case::text_and_decimal_commas("sand, wet;1,5;2\nclay;3;0,25\n")]
#[case::text_in_the_first_row_only("kx,ky,note\n1.5,2,checked\n3,0.25,\n")]
#[case::text_in_the_last_row_only("kx,ky,note\n1.5,2,\n3,0.25,checked\n")]
#[case::text_that_starts_with_a_number("rock,kx,ky\n\"21 m, wet\",1.5,2\nclay,3,0.25\n")]
#[case::text_on_two_lines("rock,kx,ky\n\"sand\nwet\",1.5,2\n6 in,3,0.25\n")]
#[case::eclipse("-- Two cells\nNOECHO\nPERMX -- in mD\n1.5 1*3 / the end\nPERMY\n2\n0.25\n/\n")]
fn one_table_in_many_forms(#[case] text: &str) {
    for content in resaved(text) {
        assert_eq!(values(content, 2).unwrap(), [1.5, 2.0, 3.0, 0.25]);
    }
}

#[rstest]
#[case("1,5\n2\n", &[1.5, 2.0])]
#[case("1,5\n2,05\n", &[1.5, 2.05])]
#[case("perm\n1,5\n2,5\n", &[1.5, 2.5])]
#[case("kx,ky\n1,5\n2,5\n", &[1.0, 5.0, 2.0, 5.0])]
#[case("1, 5\n2, 5\n", &[1.0, 5.0, 2.0, 5.0])]
#[case("PORO\n2*0.5/\n", &[0.5, 0.5])]
fn a_comma_is_what_the_rest_of_the_table_shows(#[case] text: &str, #[case] expected: &[f64]) {
    assert_eq!(values(text, 2).unwrap(), expected);
}

#[rstest]
#[case(
    "1,5\n2,5\n",
    "line 1: `1,5` is either one number with a decimal comma, or two columns"
)]
#[case(
    "950\n1,200\n",
    "line 2: the comma in `1,200` is either a decimal comma or a thousands separator"
)]
#[case(
    "1,5;2\n2.5;3\n",
    "line 2: at `2.5`, the table has both points and commas"
)]
#[case(
    "1.5\n2,5\n",
    "line 2: this row has 2 entries, but line 1 has 1 (a decimal comma"
)]
#[case("1\n2\n3\n", "the table has 3 rows, but there are 2 cells")]
#[case("1\nn/a\n", "line 2: expected finite numbers, found `n/a`")]
#[case("1\nNaN\n", "line 2: expected finite numbers, found `NaN`")]
#[case("1.0,,3\n1,2,3\n", "line 1: an entry is empty")]
#[case("id k\n2 0.5\n1 0.7\n", "rows must come in the order of the cells")]
#[case(
    "kx,ky\nn/a,2.5\n1,2\n",
    "line 2: expected finite numbers, found `n/a`"
)]
#[case("kx;ky\n1,5;\n2,5;\n", "line 2: an entry is empty")]
#[case("1\n#N/A\n2\n", "line 2: `#N/A` is a spreadsheet's error value")]
#[case("k\n#DIV/0!\n1\n2\n", "line 2: `#DIV/0!` is a spreadsheet's")]
#[case("1;2\n#WERT!;3\n4;5\n", "line 2: `#WERT!` is a spreadsheet's")]
#[case("k\nNA\n1\n2\n", "line 2: expected finite numbers, found `NA`")]
#[case("a,1.5,2 mD\nb,2.5,3 mD\n", "found `2 mD`")]
#[case("", "there is no row of numbers")]
#[case(
    "PERMX\n4000000000*1 /\n",
    "the table has 4000000000 rows, but there are 2 cells"
)]
#[case(
    "PERMX\n1 2 /\nPERMY\n1 /\n",
    "line 4: PERMY has 1 values, but PERMX has 2"
)]
#[case("PERMX\n1 2 /\nPERMY\n1 2\n", "PERMY has no closing `/`")]
fn faults_name_their_cause(#[case] text: &str, #[case] message: &str) {
    let error = values(text, 2).unwrap_err().to_string();
    assert!(error.contains(message), "{error}");
}

#[test]
fn columns_and_rows_can_be_chosen() {
    let table = Table::read(path("table.inc")).unwrap();
    assert_eq!(
        table
            .select(["permy", "1"])
            .unwrap()
            .cell_field(2)
            .unwrap()
            .values(),
        [4.25, 1.5, 4.25, 3.0]
    );
    assert_eq!(
        table.window(1, 1).unwrap().cell_field(1).unwrap().values(),
        [3.0, 4.25]
    );
    assert!(
        table
            .window(1, 2)
            .unwrap_err()
            .to_string()
            .contains("table.inc: the table ends at row 2: too soon to skip 1 and read 2")
    );
    assert!(
        table
            .select(["PERMZ"])
            .unwrap_err()
            .to_string()
            .ends_with("the columns are PERMX, PERMY")
    );
    assert_eq!(
        Table::read(path("table.csv"))
            .unwrap()
            .names()
            .collect::<Vec<_>>(),
        ["kx", "ky"]
    );

    let numbered: String = (1..=10).map(|row| format!("{row} 0.5\n")).collect();
    assert!(
        values(&numbered, 10)
            .unwrap_err()
            .to_string()
            .contains("the first column counts the rows")
    );
    let chosen = Table::parse(numbered.as_bytes())
        .unwrap()
        .select(["2"])
        .unwrap();
    assert_eq!(chosen.cell_field(10).unwrap().values(), [0.5; 10]);
}

#[test]
fn a_position_counts_the_columns_of_words_too() {
    let table = Table::parse(b"rock,kx,ky\nsand,1.5,3.5\nclay,2.5,4.5\n").unwrap();
    let field = table.select(["2"]).unwrap().cell_field(2).unwrap();
    assert_eq!(field.values(), [1.5, 2.5]);
    assert!(table.select(["1"]).is_err());
}

#[rstest]
#[case::an_empty_cell("1\n\n3\n4\n5\n6\n", 1)]
#[case::a_line_between_layers("1\n2\n\n3\n4\n", 0)]
#[case::after_the_window("1\n2\n3\n4\n\n6\n", 0)]
fn a_blank_line_that_may_shift_a_window_is_reported(#[case] text: &str, #[case] messages: usize) {
    let window = Table::parse(text.as_bytes()).unwrap().window(2, 2).unwrap();
    assert_eq!(window.dropped().len(), messages);
}
