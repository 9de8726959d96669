//! Every refusal names its cause and its place, and leaves nothing behind.

use rstest::rstest;

use crate::sandbox::{GRID, RAMP, Sandbox, assert_says};

const OUTPUT: &str = "[output]\nvtu = 'u.vtu'\nplot = 'u.png'";

/// The tables under test start on line 5.
#[rstest]
#[case::open_side("[boundary]\nxmin.dirichlet = 0\nxmax.flux = 1\nymin.flux = 0", &["8 boundary faces have no condition", "ymax", "[boundary.default]"])]
#[case::misspelt_group("[boundary.xmaz]\nflux = 0", &["case.toml:5:11", "did you mean `xmax`?", "xmin, xmax, ymin, ymax, default"])]
#[case::misspelt_key("[equation]\ndifusion = 1", &["case.toml:6:1", "did you mean `diffusion`?", "source, reaction"])]
#[case::misspelt_table("[boundry.xmin]\nflux = 0", &["case.toml:5:2", "did you mean `boundary`?"])]
#[case::unknown_region("[region.wire]\ndiffusion = 1", &["no cell group `wire`", "where = "])]
#[case::two_conditions("[boundary.xmin]\nflux = 0\ndirichlet = 1", &["case.toml:7:1", "not both"])]
#[case::no_condition("[boundary.xmin]", &["give one of: dirichlet, flux, robin"])]
#[case::face_with_two("[boundary]\nxmin.flux = 0\nleft = { where = 'x < 0.1', dirichlet = 1 }\ndefault.flux = 0", &["case.toml:7", "two conditions"])]
#[case::no_face("[boundary.far]\nwhere = 'x > 2'\nflux = 0", &["case.toml:6:9", "no boundary face"])]
#[case::no_test("[region.a]\nwhere = 'x - 0.5'", &["neither true nor false"])]
#[case::imbalance("[boundary]\nxmax.flux = 1\ndefault.flux = 0", &["no steady state", "1.000000e0"])]
#[case::no_exact("[boundary.default]\nflux = 'exact'", &["needs `exact`"])]
fn faults_of_the_boundary_and_the_groups(#[case] tables: &str, #[case] says: &[&str]) {
    assert_says(
        &Sandbox::with_case(&[GRID, tables, OUTPUT]).failure("solve case.toml --json", 2),
        says,
    );
}

#[rstest]
#[case::indefinite("[equation]\ndiffusion = 'if(x < 0.125 && y < 0.125, -1, 1)'", &["case.toml:6:13", "`diffusion`", "positive definite", "cell 0"])]
#[case::asymmetric("[region.a]\nwhere = 'x > 0.9'\ndiffusion = [[2, 1], [0, 2]]", &["case.toml:7:13", "`diffusion` of `a`", "symmetric", "cell 7"])]
#[case::nan("[equation]\nsource = 'sqrt(0.9 - x)'", &["case.toml:6:10", "`source`", "not a finite number", "cell 7"])]
#[case::nan_everywhere("[equation]\nsource = 'ln(-1)'", &["equation.source", "NaN everywhere"])]
#[case::nan_exact("[equation]\nexact = 'sqrt(x - 0.5)'", &["case.toml:6:9", "not a finite number"])]
#[case::unknown_name("[parameters]\nkappa = 1\n[equation]\nsource = '2 * kapa'", &["case.toml:8:15", "did you mean `kappa`?"])]
#[case::third_coordinate("[equation]\nsource = 'z'", &["uses `z`, but the mesh is 2D"])]
#[case::wrong_shape("[equation]\ndiffusion = [1, 2, 3]", &["a diagonal of 2", "found a list of 3"])]
#[case::circle("[parameters]\na = 'b'\nb = 'a + 1'", &["in terms of itself"])]
#[case::decimal_comma("[equation]\ndiffusion = 1,5", &["case.toml:6", "with a point"])]
#[case::bare_formula("[equation]\nsource = 2*x", &["case.toml:6", "between double quotes"])]
#[case::unknown_scheme("[solve]\nscheme = 'dfv'", &["did you mean `ddfv`?", "auto, tpfa"])]
#[case::foreign_option("[solve]\nscheme = { name = 'tpfa', dual = 'direct' }", &["unknown key `solve.scheme.dual`"])]
#[case::inconsistent("[equation]\ndiffusion = [[2, 1], [1, 2]]\n[solve]\nscheme = 'tpfa'", &["case.toml:8", "face", "ddfv"])]
#[case::tolerance("[solve]\ntolerance = 0", &["between 0 and 1"])]
#[case::two_starts("[time]\nend = 1\nsteps = 2\ninitial = 1\nperiodic = true", &["not both"])]
#[case::fractional_steps("[time]\nend = 1\nsteps = 2.5", &["time.steps", "whole number"])]
#[case::missing_table("[equation]\ndiffusion = { file = 'k.txt' }", &["case.toml:6", "k.txt"])]
fn faults_of_the_data(#[case] tables: &str, #[case] says: &[&str]) {
    assert_says(
        &Sandbox::with_case(&[GRID, tables, RAMP, OUTPUT]).failure("solve case.toml", 2),
        says,
    );
}

#[rstest]
#[case("solve.schem=ddfv", &["--set", "did you mean `scheme`?"])]
#[case("solve.scheme", &["key=value"])]
#[case("mesh.generator=kershow", &["did you mean `kershaw`?"])]
#[case("mesh.seed=1", &["`cartesian` takes only"])]
#[case("mesh.n=1000000", &["too large"])]
#[case("mesh.n=-1", &["not negative, found -1"])]
#[case("mesh.n=1e30", &["below 9e15, found 1e30"])]
#[case("mesh.generator=flat --set mesh.n=1000", &["too many cells to count"])]
#[case("output.vtu=u.pvd", &["needs [time]"])]
#[case("solve.scheme=tpfa --set equation.source=x*y --set adapt.tolerance=1e-3", &["`tpfa`", "one that [adapt] made"])]
#[case("mesh.refinements=20", &["too large"])]
#[case("mesh.n=[2,2,2,2,2,2]", &["must be from 1 to"])]
#[case("mesh.file=none.msh", &["none.msh"])]
#[case("output.probes=[[2,0]]", &["(2, 0) is outside the mesh", "1 away, at (1, 0)"])]
#[case("scheme=hmm", &["did you mean `solve.scheme`?"])]
#[case("n=4", &["did you mean `mesh.n` or `study.n`?"])]
#[case("parameters.power=1 --set power=2", &["did you mean `parameters.power`?"])]
#[case("output.plot=u.jpg", &[".png or .svg"])]
#[case("output.history=h.csv", &["needs [time]"])]
fn faults_of_an_override(#[case] option: &str, #[case] says: &[&str]) {
    assert_says(
        &Sandbox::with_case(&[GRID, RAMP, OUTPUT])
            .failure(&format!("solve case.toml --set {option}"), 2),
        says,
    );
}

#[rstest]
#[case("1\n2\n3\n", &["3 rows", "64 cells"])]
#[case("1\n", &["1 row,"])]
#[case(&"2 0.5 3\n".repeat(64), &["3 columns", "columns = "])]
fn cell_data_must_fit(#[case] table: &str, #[case] says: &[&str]) {
    let sandbox = Sandbox::with_case(&[GRID, RAMP, "[equation]\ndiffusion = { file = 'k.txt' }"]);
    sandbox.write("k.txt", table);
    assert_says(&sandbox.failure("solve case.toml", 2), says);
}

#[rstest]
fn an_iteration_limit_is_a_numerical_failure(#[values("amg", "auto")] solver: &str) {
    let sandbox = Sandbox::with_case(&[GRID, RAMP, OUTPUT, "[solve]\nmax_iterations = 1"]);
    let message = sandbox.failure(
        &format!("solve case.toml --set mesh.n=300 --set solve.solver={solver}"),
        1,
    );
    assert_says(&message, &["residual", "max_iterations = 1"]);
}

#[test]
fn an_error_underlines_its_cause_among_the_lines_around_it() {
    let tables = "[region.\"côté\"]\nwhere = 'x < 1'\n\n\n\"diffusion\"\t= '2 * kapa'\nsource = 1";
    let message = Sandbox::with_case(&[GRID, tables]).failure("solve case.toml", 2);
    let (_, excerpt) = message.split_once('\n').unwrap();
    let expected = [
        "    ╭─[case.toml:9:20]",
        "  8 │ ",
        "  9 │ \"diffusion\" = '2 * kapa'",
        "    ·                    ────",
        " 10 │ source = 1",
        "    ╰────",
    ];
    assert_eq!(excerpt.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn deep_nesting_is_an_error_and_is_not_quoted_whole() {
    for value in [
        format!("'{}x'", "(".repeat(100_000)),
        "[".repeat(100_000),
        format!("{{ {}a = 1 }}", "a.".repeat(100_000)),
    ] {
        let message = Sandbox::with_case(&[GRID, &format!("[equation]\nsource = {value}")])
            .failure("solve case.toml", 2);
        assert!(message.len() < 1000, "{message}");
    }
}

#[test]
fn a_mesh_is_not_taken_for_a_faulty_case() {
    let sandbox = Sandbox::new();
    sandbox.run("mesh generate cartesian --set n=2 -o a.msh", 0);
    assert_says(
        &sandbox.failure("solve a.msh", 2),
        &["a.msh is a mesh", "file = \"a.msh\""],
    );
    sandbox.write("cut.msh", &sandbox.read("a.msh")[..40]);
    assert_says(&sandbox.failure("solve cut.msh", 2), &["cut.msh is a mesh"]);
}

#[test]
fn a_short_table_that_numbers_its_rows_is_not_taken_for_a_tensor() {
    let sandbox = Sandbox::with_case(&[GRID, RAMP, "[equation]\ndiffusion = { file = 'k.txt' }"]);
    sandbox.write("k.txt", "1 5\n2 5\n3 7\n4 7\n");
    assert_says(
        &sandbox.failure("solve case.toml --set mesh.n=2", 2),
        &["counts the rows"],
    );
}

#[test]
fn a_name_that_is_cut_short_is_completed() {
    assert_says(
        &Sandbox::new().failure("benchmark fvca5-1", 2),
        &["did you mean `fvca5-1.1`?"],
    );
}
