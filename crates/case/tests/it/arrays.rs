//! Trees of values with arrays, against the resistances of layers in series.

use polyflux_case::{Array, Case, CaseError, Runner, Summary, Value};
use rstest::rstest;

use crate::common::{assert_fault, assert_near};

fn array(shape: &[usize], values: &[f64]) -> Value {
    Array::new(shape, values).into()
}

fn one(key: &str, value: Value) -> Value {
    Value::table([(key, value)])
}

fn lists(rows: &[&[u32]]) -> Value {
    let list = |row: &&[u32]| Value::List(row.iter().map(|&i| f64::from(i).into()).collect());
    Value::List(rows.iter().map(list).collect())
}

/// The corners of [0, 1] × [0, 1] and [1, 3] × [0, 1].
fn plane_points() -> Value {
    array(&[6, 2], &[0., 0., 1., 0., 3., 0., 0., 1., 1., 1., 3., 1.])
}

/// The same at z = 0, and then at z = 1.
fn space_points() -> Value {
    let point = |i: usize| [[0., 1., 3.][i % 3], (i / 3 % 2) as f64, (i / 6) as f64];
    array(&[12, 3], &(0..12).flat_map(point).collect::<Vec<_>>())
}

fn rectangles() -> Value {
    array(&[2, 4], &[0., 1., 4., 3., 1., 2., 5., 4.])
}

fn mesh(points: Value, cells: Value) -> Value {
    Value::table([("points", points), ("cells", cells)])
}

/// u is 1 at x = 0 and 0 at x = 3, and the other sides are sealed.
fn solve(mesh: Value, tables: &[(&str, Value)]) -> Result<Summary, CaseError> {
    let boundary = Value::table([
        ("xmin", one("dirichlet", 1.0.into())),
        ("xmax", one("dirichlet", 0.0.into())),
        ("default", one("flux", 0.0.into())),
    ]);
    let all = [("mesh", mesh), ("boundary", boundary)]
        .into_iter()
        .chain(tables.iter().cloned());
    Runner::new().solve(&Case::from_value(Value::table(all))?)
}

/// With Λ = 2 and 8 the resistances are 1/2 and 2/8, so the flux is 4/3, and u is 1/3 between the layers.
#[track_caller]
fn assert_layers(summary: &Summary) {
    assert_near(summary.boundary_flux("xmax").unwrap(), 4.0 / 3.0);
    assert_near(summary.mean(), (2.0 / 3.0 + 2.0 / 6.0) / 3.0);
}

#[rstest]
#[case::segments(array(&[3], &[0., 1., 3.]), array(&[2, 2], &[0., 1., 1., 2.]), &[2., 8.])]
#[case::rectangles(plane_points(), rectangles(), &[2., 8.])]
#[case::in_the_given_order(plane_points(), lists(&[&[1, 2, 5, 4], &[0, 1, 4, 3]]), &[8., 2.])]
#[case::mixed(plane_points(), lists(&[&[0, 1, 4], &[1, 2, 5, 4], &[0, 4, 3]]), &[2., 8., 2.])]
#[case::points_as_lists(lists(&[&[0, 0], &[1, 0], &[3, 0], &[0, 1], &[1, 1], &[3, 1]]), rectangles(), &[2., 8.])]
#[case::solids(space_points(), lists(&[&[0, 1, 4, 6, 7, 10], &[0, 4, 3, 6, 10, 9], &[1, 2, 5, 4, 7, 8, 11, 10]]), &[2., 2., 8.])]
#[case::by_faces(space_points(), Value::List(vec![
    array(&[8], &[0., 1., 4., 3., 6., 7., 10., 9.]),
    lists(&[&[1, 2, 5, 4], &[7, 8, 11, 10], &[1, 2, 8, 7], &[4, 5, 11, 10], &[1, 4, 10, 7], &[2, 5, 11, 8]]),
]), &[2., 8.])]
fn a_mesh_of_points_and_cells_takes_data_by_cell(
    #[case] points: Value,
    #[case] cells: Value,
    #[case] diffusion: &[f64],
) {
    let equation = one("diffusion", array(&[diffusion.len()], diffusion));
    assert_layers(&solve(mesh(points, cells), &[("equation", equation)]).unwrap());
}

#[rstest]
#[case::scalars("equation", one("diffusion", array(&[2], &[2., 8.])))]
#[case::diagonals("equation", one("diffusion", array(&[2, 2], &[2., 5., 8., 7.])))]
#[case::matrices("equation", one("diffusion", array(&[2, 2, 2], &[2., 0., 0., 5., 8., 0., 0., 7.])))]
#[case::masks("region", Value::table([
    ("a", Value::table([("where", array(&[2], &[1., 0.])), ("diffusion", 2.0.into())])),
    ("b", Value::table([("where", array(&[2], &[0., 1.])), ("diffusion", 8.0.into())])),
]))]
fn data_by_cell_pass_to_refined_cells(
    #[case] name: &str,
    #[case] table: Value,
    #[values(0, 2)] refinements: u32,
) {
    let mesh = Value::table([
        ("points", plane_points()),
        ("cells", rectangles()),
        ("refinements", f64::from(refinements).into()),
    ]);
    let summary = solve(mesh, &[(name, table)]).unwrap();
    assert_eq!(summary.cells(), 2 * 4usize.pow(refinements));
    assert_layers(&summary);
}

#[test]
fn an_array_stands_for_lists_where_a_key_takes_no_data() {
    let axes = Value::List(vec![array(&[3], &[0., 1., 3.]), array(&[2], &[0., 1.])]);
    let mesh = Value::table([("generator", "tensor-grid".into()), ("axes", axes)]);
    let output = one("probes", array(&[2, 2], &[0.75, 0.5, 1.5, 0.25]));
    let summary = solve(mesh, &[("output", output)]).unwrap();
    assert_near(summary.probes()[0], 0.75);
    assert_near(summary.probes()[1], 0.5);
}

#[test]
fn a_source_by_cell_flows_out_whole() {
    let equation = one("source", array(&[2], &[5., 3.]));
    let summary = solve(
        mesh(plane_points(), rectangles()),
        &[("equation", equation)],
    )
    .unwrap();
    let outflow = ["xmin", "xmax"].map(|side| summary.boundary_flux(side).unwrap());
    assert_near(outflow[0] + outflow[1], 5.0 + 2.0 * 3.0);
}

#[rstest]
#[case(array(&[3], &[1., 1., 1.]), "each of 2 cells")]
#[case(array(&[2, 3], &[1.; 6]), "3 columns")]
#[case(array(&[2, 4, 1], &[1.; 8]), "shape [2, 4, 1]")]
#[case(array(&[2, 2], &[1.; 3]), "cannot hold 3 values")]
#[case(array(&[], &[1.]), "1 to 3 axes")]
#[case(array(&[2, 0], &[]), "empty rows")]
#[case(array(&[2], &[1., f64::NAN]), "cell 1")]
fn faulty_data_name_their_key(#[case] diffusion: Value, #[case] says: &str) {
    let tables = [("equation", one("diffusion", diffusion))];
    let error = solve(mesh(plane_points(), rectangles()), &tables).unwrap_err();
    assert_fault(&error, "equation.diffusion", None, says);
}

#[rstest]
#[case(array(&[3], &[1., 0., 0.]), "shape [2]")]
#[case(array(&[2], &[1., 0.5]), "cell 1 is 0.5")]
#[case(array(&[2], &[0., 0.]), "no cell")]
fn a_faulty_mask_names_its_key(#[case] mask: Value, #[case] says: &str) {
    let tables = [("region", one("a", one("where", mask)))];
    let error = solve(mesh(plane_points(), rectangles()), &tables).unwrap_err();
    assert_fault(&error, "region.a.where", None, says);
}

#[rstest]
#[case(mesh(plane_points(), array(&[1, 3], &[0., 1., 6.])), "mesh.cells", "cell 0 names point 6")]
#[case(mesh(plane_points(), array(&[1, 3], &[0., 1., -1.])), "mesh.cells", "point -1")]
#[case(mesh(plane_points(), array(&[1, 3], &[0., 1., 3.5])), "mesh.cells", "point 3.5")]
#[case(mesh(plane_points(), array(&[3], &[0., 1., 3.])), "mesh.cells", "a list of points")]
#[case(mesh(space_points(), lists(&[&[0, 1, 4]])), "mesh.cells", "the points are 3D")]
#[case(mesh(array(&[2, 6], &[0.; 12]), rectangles()), "mesh.points", "not 6")]
#[case(mesh(plane_points(), lists(&[&[0, 1, 2]])), "mesh", "cell 0")]
#[case(one("points", plane_points()), "mesh", "`cells` is missing")]
#[case(Value::table([("generator", "acute".into()), ("cells", rectangles())]), "mesh.cells", "goes with `points`")]
#[case(Value::table([("points", plane_points()), ("points", plane_points())]), "mesh.points", "twice")]
fn a_faulty_mesh_names_its_key(#[case] mesh: Value, #[case] key: &str, #[case] says: &str) {
    assert_fault(&solve(mesh, &[]).unwrap_err(), key, None, says);
}
