//! One case, however it was saved or overridden.

use rstest::rstest;

use crate::sandbox::{GRID, RAMP, Sandbox, assert_near};

const CASE: &str = r#"# Température
[mesh]
generator = "cartesian"
n = 4
[equation]
diffusion = { file = "données du sol/k.txt", scale = 0.5 }
[boundary."côté gauche"]
where = "x < 1e-3"
dirichlet = 2.0
[boundary.xmax]
dirichlet = 0
[boundary.default]
flux = 0
[solve]
scheme = "tpfa"
allow_inconsistent = false
"#;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[rstest]
#[case::plain(CASE.into())]
#[case::mark(format!("\u{feff}{CASE}").into())]
#[case::utf16_little(utf16(&format!("\u{feff}{CASE}"), u16::to_le_bytes))]
#[case::utf16_big(utf16(&format!("\u{feff}{CASE}"), u16::to_be_bytes))]
#[case::windows_1252(CASE.chars().map(|c| c as u8).collect())]
#[case::windows_lines(CASE.replace('\n', "\r\n\r\n").into())]
#[case::old_mac_lines(CASE.replace('\n', "\r").into())]
#[case::blanks(CASE.replace(" = ", "\t=\u{a0}").into())]
#[case::letter_case(CASE.replace("[mesh]", "[MESH]").replace("dirichlet", "Dirichlet").replace("tpfa", "TPFA").replace("false", "False").into())]
#[case::fortran(CASE.replace("1e-3", "1D-3").replace("2.0", "0.2D+01").replace("0.5", ".5").replace("= 0\n", "= 0.\n").into())]
#[case::curly_quotes(CASE.replace("\"tpfa\"", "“tpfa”").into())]
#[case::backslash(CASE.replace("\"données du sol/k.txt\"", r"'données du sol\k.txt'").into())]
fn saving_changes_nothing(#[case] bytes: Vec<u8>) {
    let sandbox = Sandbox::new();
    sandbox.write("study/case.toml", bytes);
    sandbox.write("study/données du sol/k.txt", "3\n".repeat(16));
    assert_near(
        &sandbox.json("solve study/case.toml")["boundary_flux"]["côté gauche"],
        -3.0,
        1e-12,
    );
}

#[rstest]
#[case("--set equation.diffusion=1/4", 0.25)]
#[case(
    "--set equation.diffusion=[3,1] --set equation.diffusion=[k,1] --set parameters.k=5",
    5.0
)]
#[case("--set boundary.xmax.flux=-2", 2.0)]
#[case("--set boundary.xmax={robin={coefficient=1,ambient=1}}", 0.5)]
#[case(
    "--set solve.scheme=ddfv --set solve.scheme.dual=direct --set mesh.generator=kershaw",
    1.0
)]
fn an_override_displaces_what_it_contradicts(#[case] options: &str, #[case] flux: f64) {
    assert_near(
        &Sandbox::with_case(&[GRID, RAMP]).solve(options)["boundary_flux"]["xmin"],
        flux,
        1e-11,
    );
}

/// Each gives k = 3, with a name that only looks like the use of a later parameter.
#[rstest]
#[case::a_function("k = 'min (3, 4)'\nmin = 'k + 1'")]
#[case::an_exponent("k = '3.e0'\ne0 = 'k + 1'")]
#[case::a_constant("e = '3 * ln(e)'\nk = 'e'")]
fn parameters_that_only_seem_circular(#[case] parameters: &str) {
    let tables = [
        GRID,
        RAMP,
        "[equation]\ndiffusion = 'k'\n[parameters]",
        parameters,
    ];
    let summary = Sandbox::with_case(&tables).solve("");
    assert_near(&summary["boundary_flux"]["xmin"], 3.0, 1e-12);
}
