//! The FVCA benchmarks on generated meshes and on the public files, and SPE10.

use std::path::PathBuf;

use polyflux_analysis::{Errors, Exact};
use polyflux_catalog::{BenchmarkTable, CatalogError, benchmark, benchmarks};
use polyflux_core::{
    Boundary, Condition, Driver, Field, Point, Problem, Scheme, Tensor, Vector, solve,
};
use polyflux_io::{Table, read_mesh};
use polyflux_mesh::Mesh;
use polyflux_meshgen::{cartesian, cartesian_box, refine};
use polyflux_schemes::{Ddfv, Hmm, Mpfa, Ntpfa, Tpfa};
use rstest::rstest;

fn public(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("POLYFLUX_DATA").expect("POLYFLUX_DATA is not set"))
        .join("meshes")
        .join(path)
}

fn file<const D: usize>(name: &str) -> Mesh<D> {
    let path = if D == 2 {
        format!("fvca5/{name}.typ2")
    } else {
        format!("fvca6/{name}")
    };
    read_mesh(public(&path))
        .unwrap()
        .mesh::<D>()
        .unwrap()
        .clone()
}

/// Prints the table, which a failing test then shows.
fn run<const D: usize>(
    name: &str,
    scheme: &dyn Scheme<D>,
    meshes: impl IntoIterator<Item = Mesh<D>>,
) -> BenchmarkTable {
    let meshes: Vec<_> = meshes
        .into_iter()
        .enumerate()
        .map(|(k, mesh)| (k.to_string(), mesh))
        .collect();
    let table = benchmark(name)
        .unwrap()
        .run(&Driver::new(), scheme, &meshes)
        .unwrap();
    println!("{table}");
    table
}

fn generated<const D: usize>(
    name: &str,
    scheme: &dyn Scheme<D>,
    sizes: &[usize],
) -> BenchmarkTable {
    let test = benchmark(name).unwrap();
    run(name, scheme, sizes.iter().map(|&n| test.mesh(n).unwrap()))
}

/// A quantity on the finest mesh.
#[track_caller]
fn last(table: &BenchmarkTable, name: &str) -> f64 {
    table.rows().last().unwrap().get(name).unwrap()
}

fn general() -> [Box<dyn Scheme<2>>; 3] {
    [
        Box::new(Ddfv::default()),
        Box::new(Hmm::default()),
        Box::new(Mpfa::default()),
    ]
}

#[track_caller]
fn assert_converges(table: &BenchmarkTable, order: f64, error: f64) {
    assert!(last(table, "ratiol2") > order && last(table, "erl2") < error);
}

#[track_caller]
fn assert_exact(table: &BenchmarkTable, outflows: [f64; 2]) {
    assert!(
        last(table, "erl2") < 1e-11 && last(table, "ergrad") < 1e-9 && last(table, "eren") < 1e-9
    );
    for (name, outflow) in ["flux0", "fluy0"].into_iter().zip(outflows) {
        assert!((last(table, name) - outflow).abs() < 1e-9, "{name}");
    }
}

/// flux0 and fluy0 of tests 6 and 7.
const DRAIN: [f64; 2] = [-5.95, -0.2];
const BARRIER: [f64; 2] = [0.2, -1.0];

#[rstest]
#[case("fvca5-1.1", 5e-3)]
#[case("fvca5-1.2", 1e-3)]
#[case("fvca5-5", 2e-2)]
fn smooth_tests_converge_on_generated_meshes(#[case] name: &str, #[case] error: f64) {
    assert_converges(&generated(name, &Ddfv::default(), &[16, 32]), 1.8, error);
}

#[rstest]
#[case("fvca5-2.1")]
#[case("fvca5-2.2")]
fn the_locking_tests_balance(#[case] name: &str) {
    let table = generated::<2>(name, &Hmm::default(), &[16, 32]);
    assert!(
        last(&table, "sumflux").abs() < 1e-6
            && (last(&table, "flux0") / std::f64::consts::TAU - 1.0).abs() < 0.02
    );
    assert!(last(&table, "ratiol2") > 0.5);
}

#[test]
fn the_oblique_layers_are_exact_on_generated_meshes() {
    for scheme in general()
        .into_iter()
        .chain([Box::new(Ntpfa::default()) as _])
    {
        assert_exact(&generated("fvca5-6", &scheme, &[10]), DRAIN);
        assert_exact(&generated("fvca5-7", &scheme, &[10]), BARRIER);
    }
}

#[test]
fn tpfa_gives_the_reference_values_on_the_fault() {
    let table = generated::<2>("fvca5-4", &Tpfa::default(), &[20]);
    let names = ["ener2", "flux0", "flux1", "fluy0", "fluy1", "umin", "umax"];
    for (name, value) in names.into_iter().zip([
        41.0394, -39.9149, 42.5974, -2.68329, 8.00755e-4, 0.0198619, 0.982033,
    ]) {
        assert!((last(&table, name) / value - 1.0).abs() < 1e-5, "{name}");
    }
}

#[rstest]
#[case("fvca5-3", 16)]
#[case("fvca5-8", 11)]
#[case("fvca5-9", 11)]
#[case("fvca5-9", 33)]
fn ntpfa_is_not_negative_on_generated_meshes(#[case] name: &str, #[case] n: usize) {
    let table = generated::<2>(name, &Ntpfa::default(), &[n]);
    assert!(
        last(&table, "umin") >= 0.0 && last(&table, "umax") > 0.05 && last(&table, "nit") < 30.0
    );
}

#[rstest]
#[case("fvca6-1", 1e-2)]
#[case("fvca6-2", 2e-2)]
#[case("fvca6-3", 5e-2)]
#[case("fvca6-4", 2e-3)]
#[case("fvca6-5", 8e-3)]
fn hmm_converges_in_space(#[case] name: &str, #[case] error: f64) {
    assert_converges(&generated::<3>(name, &Hmm::default(), &[8, 16]), 1.6, error);
}

#[test]
fn a_refusal_is_a_row_and_a_wrong_mesh_an_error() {
    let table = generated::<2>("fvca5-3", &Tpfa::default(), &[4]);
    assert!(table.rows()[0].failure().is_some() && table.to_string().contains("not orthogonal"));
    let error = benchmark::<2>("fvca5-8")
        .unwrap()
        .problem(&cartesian(11).unwrap())
        .unwrap_err();
    assert!(matches!(error, CatalogError::WrongDomain { .. }), "{error}");
    assert!(
        benchmark::<2>("fvca6-1")
            .unwrap_err()
            .to_string()
            .contains("fvca5-9")
    );
    assert_eq!(
        [
            benchmarks::<2>().unwrap().len(),
            benchmarks::<3>().unwrap().len()
        ],
        [11, 5]
    );
}

#[test]
#[ignore = "slow"]
fn fine_squares_give_the_reference_energy_and_flux() {
    let tables =
        general().map(|scheme| ["fvca5-4", "fvca5-3"].map(|name| generated(name, &scheme, &[320])));
    for [fault, flow] in &tables {
        assert!((43.1..=43.3).contains(&last(fault, "ener2")));
        assert!((last(flow, "flux0") / -0.193 - 1.0).abs() < 0.01);
    }
}

#[rstest]
#[case("fvca5-1.1", ["mesh1_3", "mesh1_4"], 1e-3)]
#[case("fvca5-1.1", ["mesh4_1_3", "mesh4_1_4"], 1e-2)]
#[case("fvca5-1.2", ["mesh1_3", "mesh1_4"], 4e-4)]
#[case("fvca5-1.2", ["mesh3_3", "mesh3_4"], 1e-3)]
#[ignore = "needs POLYFLUX_DATA"]
fn mild_anisotropy_has_order_two_on_the_public_meshes(
    #[case] name: &str,
    #[case] files: [&str; 2],
    #[case] error: f64,
) {
    for table in general().map(|scheme| run(name, &scheme, files.map(file))) {
        assert_converges(&table, 1.9, error);
    }
}

#[test]
#[ignore = "needs POLYFLUX_DATA"]
fn the_oblique_layers_are_exact_on_the_public_meshes() {
    for scheme in general() {
        assert_exact(&run("fvca5-6", &scheme, [file("mesh6")]), DRAIN);
        assert_exact(&run("fvca5-6", &scheme, [file("mesh7")]), DRAIN);
        assert_exact(&run("fvca5-7", &scheme, [file("mesh6")]), BARRIER);
    }
}

#[rstest]
#[case("fvca5-3", &["mesh2_1", "mesh2_2", "mesh2_3", "mesh2_4", "mesh2_5"])]
#[case("fvca5-8", &["mesh8"])]
#[case("fvca5-9", &["mesh9"])]
#[ignore = "needs POLYFLUX_DATA"]
fn ntpfa_is_not_negative_on_the_public_meshes(#[case] name: &str, #[case] files: &[&str]) {
    let table = run::<2>(name, &Ntpfa::default(), files.iter().copied().map(file));
    assert!(
        table
            .rows()
            .iter()
            .all(|row| row.get("umin").unwrap() >= 0.0 && row.get("umax").unwrap() > 0.05)
    );
}

#[test]
#[ignore = "needs POLYFLUX_DATA"]
fn the_source_and_the_wells_are_in_the_benchmarks_cells() {
    let solution = |name, mesh: Mesh<2>| {
        solve(
            &Hmm::default(),
            &mesh,
            &benchmark(name).unwrap().problem(&mesh).unwrap(),
        )
        .unwrap()
    };
    assert!((solution("fvca5-8", file("mesh8")).net_sources()[60] - 1.0).abs() < 1e-12);
    let wells = solution("fvca5-9", file("mesh9"));
    let fixed = wells
        .mesh()
        .cells()
        .filter(|cell| wells.model().is_fixed(cell.id()));
    assert_eq!(
        fixed
            .map(|cell| (cell.index(), wells.values()[cell.index()]))
            .collect::<Vec<_>>(),
        [(58, 0.0), (62, 1.0)]
    );
}

#[test]
#[ignore = "needs POLYFLUX_DATA"]
fn hmm_is_exact_on_every_public_mesh_in_space() {
    let (tensor, slope) = (
        Tensor::<3>::new(1.0, 0.5, 0.0, 0.5, 1.0, 0.5, 0.0, 0.5, 1.0),
        Vector::from([2.0, -1.0, 3.0]),
    );
    let exact = Exact::new(move |p: Point<3>| 1.0 + slope.dot(&p.coords), slope);
    let problem = Problem::new()
        .diffusion(tensor)
        .boundary(Boundary::All, Condition::dirichlet(exact.value().clone()));
    let folders = public("fvca6")
        .read_dir()
        .unwrap()
        .filter_map(|entry| entry.unwrap().path().read_dir().ok());
    let mut paths: Vec<_> = folders
        .flatten()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.retain(|path| {
        path.extension()
            .is_some_and(|end| end == "msh" || end == "ele")
    });
    assert!(paths.len() >= 29);
    for path in paths {
        let mesh = read_mesh(&path).unwrap().mesh::<3>().unwrap().clone();
        let solution = Driver::new()
            .tolerance(1e-13)
            .solve(&Hmm::default(), &mesh, &problem)
            .unwrap();
        let errors = Errors::of(&solution, &exact).unwrap();
        let faces = mesh.faces().zip(solution.face_fluxes());
        let flux = faces
            .map(|(face, flux)| {
                (flux / face.measure() + (tensor * slope).dot(&face.normal())).abs()
            })
            .fold(0.0, f64::max);
        println!(
            "{}: l2 {:.1e}, flux {flux:.1e}, {:?}",
            path.display(),
            errors.l2(),
            solution.solver()
        );
        assert!(errors.l2() < 1e-10 && errors.gradient() < 1e-9 && flux < 1e-7);
    }
}

#[rstest]
#[case("fvca6-1", ["tetra/tet.0.msh", "tetra/tet.2.msh"], 1.5, 2e-2)]
#[case("fvca6-1", ["rf/voro-2.ele", "rf/voro-4.ele"], 1.0, 0.1)]
// These two are too coarse for the limiting order.
#[case("fvca6-1", ["kershaw/dkershaw08.msh", "kershaw/dkershaw16.msh"], 0.9, 4e-2)]
#[case("fvca6-1", ["derived_rf/cubeWithCheckerboardCubes_4x4x4.ele", "derived_rf/cubeWithCheckerboardCubes_8x8x8.ele"], 1.5, 2e-2)]
#[case("fvca6-2", ["rf/gdual_5x5x5.ele", "prism/dbls_10.msh"], 1.5, 0.1)]
#[case("fvca6-3", ["random/RandMesh8.msh", "random/RandMesh16.msh"], 1.5, 0.1)]
#[ignore = "needs POLYFLUX_DATA"]
fn hmm_converges_on_the_public_meshes_in_space(
    #[case] name: &str,
    #[case] files: [&str; 2],
    #[case] order: f64,
    #[case] error: f64,
) {
    assert_converges(
        &run::<3>(name, &Hmm::default(), files.map(file)),
        order,
        error,
    );
}

/// These families have one public mesh each, which is refined here.
#[rstest]
#[case("fvca6-4", "well/WellMesh_1.msh", 1, 1e-2)]
#[case("fvca6-5", "locraf/locrafgrid_1_new.msh", 3, 0.1)]
#[ignore = "needs POLYFLUX_DATA"]
fn hmm_converges_on_refined_public_meshes(
    #[case] name: &str,
    #[case] path: &str,
    #[case] times: usize,
    #[case] error: f64,
) {
    let mut meshes = vec![file::<3>(path)];
    (0..times).for_each(|k| meshes.push(refine(&meshes[k]).unwrap().into_mesh()));
    assert_converges(&run(name, &Hmm::default(), meshes), 1.5, error);
}

#[rstest]
#[case::model_1("model1/PERM_SPE10MODEL1.INC", 0, [100, 20], [25.0, 2.5], [119.6456261, 2.850008222])]
#[case::layer_85("layers84_85/permx.geos", 0, [60, 220], [20.0, 10.0], [79.99914108, 96.82444001])]
#[case::layer_84("layers84_85/permx.geos", 13200, [60, 220], [20.0, 10.0], [69.46956046, 79.64229506])]
#[ignore = "needs POLYFLUX_DATA"]
fn tpfa_gives_the_effective_permeabilities_of_spe10(
    #[case] path: &str,
    #[case] skip: usize,
    #[case] n: [usize; 2],
    #[case] steps: [f64; 2],
    #[case] expected: [f64; 2],
) {
    let lengths = [0, 1].map(|axis| n[axis] as f64 * steps[axis]);
    let mesh = cartesian_box(n, [0.0; 2], lengths).unwrap();
    let table = Table::read(public("spe10").join(path))
        .unwrap()
        .select(["1"])
        .unwrap();
    let field = table
        .window(skip, n[0] * n[1])
        .unwrap()
        .cell_field(mesh.cell_count())
        .unwrap();
    for (axis, [inlet, outlet]) in [["xmin", "xmax"], ["ymin", "ymax"]].into_iter().enumerate() {
        let problem = Problem::new()
            .diffusion(Field::by_cell(field.values().iter().copied()))
            .boundary(inlet, Condition::dirichlet(1.0))
            .boundary(outlet, Condition::dirichlet(0.0))
            .boundary(Boundary::Rest, Condition::flux(0.0));
        let outflow = solve(&Tpfa::default(), &mesh, &problem)
            .unwrap()
            .boundary_flux(outlet)
            .unwrap();
        let effective = outflow * lengths[axis] / lengths[1 - axis];
        assert!(
            (effective / expected[axis] - 1.0).abs() < 1e-7,
            "{effective}"
        );
    }
}
