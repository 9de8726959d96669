//! Files from other programs, in `cases/files` under POLYFLUX_DATA, against their right answers.

use std::fs;
use std::path::PathBuf;

use polyflux_io::{Table, read_mesh};
use rstest::rstest;
use serde_json::{Value, json};

use crate::files::kinds;
use crate::sandbox::{Sandbox, assert_near, assert_says};

/// The solver's default tolerance, for figures near 1. The files' coordinates are rounded more finely.
const SOLVED: f64 = 1e-9;

/// A copy of one folder.
fn folder(name: &str) -> Sandbox {
    let data = PathBuf::from(std::env::var_os("POLYFLUX_DATA").expect("POLYFLUX_DATA is set"));
    let sandbox = Sandbox::new();
    for entry in fs::read_dir(data.join("cases/files").join(name)).unwrap() {
        let entry = entry.unwrap();
        sandbox.write(
            entry.file_name().to_str().unwrap(),
            fs::read(entry.path()).unwrap(),
        );
    }
    sandbox
}

fn info(path: &str) -> Value {
    let (name, file) = path.split_once('/').unwrap();
    folder(name).json(&format!("mesh info {file}"))
}

#[rstest]
#[case("eclipse-keyword-twice", "xmax", 1.0)]
#[case("med-names", "xmax", 1.0 / (0.5 / 50.0 + 0.5 / 0.05))]
#[case("tag-names", "xmax", 0.75)]
#[case("freefem-int1", "xmax", 0.5)]
#[case("xz-section", "top", 4.0)]
#[ignore = "needs POLYFLUX_DATA"]
fn outflows(#[case] name: &str, #[case] boundary: &str, #[case] outflow: f64) {
    let summary = folder(name).solve("--strict");
    assert_near(&summary["boundary_flux"][boundary], outflow, SOLVED);
}

#[rstest]
#[case("color-scalars/arr-uchar1-51-0.vtk", "regions", json!({"1": 1, "2": 2, "3": 1}))]
#[case("color-scalars/arr-uchar1-51-1.vtk", "regions", json!({"1": 1, "2": 2, "3": 1}))]
#[case("hidden-cells/blank-51-0.vtk", "cells", json!(8))]
#[case("hidden-cells/blankpt-51-0.vtk", "cells", json!(8))]
#[case("hidden-cells/hidden-00321.vtu", "cells", json!(8))]
#[case("hidden-cells/pieces1.vtu", "cells", json!(320))]
#[case("hidden-cells/pieces1.vtu --coincident merge", "cells", json!(320))]
#[case("gmsh-vtk-signed-tags/signed.vtk", "boundaries", json!({"5": 16}))]
#[case("gmsh-vtk-signed-tags/signed.msh", "boundaries", json!({"5": 16}))]
#[case("gmsh-name-clash/clash.msh", "boundaries", json!({"2": 4, "tag_2": 4}))]
#[case("polydata-order/poly.vtk", "regions", json!({"1": 1, "2": 1}))]
#[case("polydata-order/poly.vtk", "boundaries", json!({"7": 1}))]
#[case("valid-files-refused/arr-bit0-51-1.vtk", "regions", json!({"0": 2, "1": 2}))]
#[case("valid-files-refused/hyb-o2-i0-0.vtk", "cells", json!(130))]
#[case("valid-files-refused/imextent-51-0.vtk", "lower", json!([2.0, 3.0]))]
#[case("valid-files-refused/metapart-51-0.vtk", "fields", json!({"k": 3, "z": 1}))]
#[case("valid-files-refused/param-2.2-0.msh", "cells", json!(132))]
#[case("valid-files-refused/pedigree-51-0.vtk", "cells", json!(4))]
#[case("valid-files-refused/variant-51-0.vtk", "cells", json!(4))]
#[case("valid-files-refused/y-conn.vtu", "cells", json!(132))]
#[case("med-names/meshio-med.vtu", "cells", json!(130))]
#[ignore = "needs POLYFLUX_DATA"]
fn meshes(#[case] path: &str, #[case] key: &str, #[case] expected: Value) {
    let info = info(path);
    assert_eq!((&info[key], kinds(&info)), (&expected, vec![]));
}

#[rstest]
#[case("meshb-dropped-cells/p2.mesh", 2.0 / 3.0)]
#[case("meshb-dropped-cells/p2.meshb", 2.0 / 3.0)]
#[case("meshb-dropped-cells/ordering.mesh", 1.0)]
#[ignore = "needs POLYFLUX_DATA"]
fn measures(#[case] path: &str, #[case] measure: f64) {
    assert_near(&info(path)["measure"], measure, 1e-14);
}

#[rstest]
#[case("box.inc", [1.0, 100.0, 100.0, 100.0])]
#[case("comma.inc", [100.0, 100.0, 1.0, 1.0])]
#[case("copy.inc", [10.0; 4])]
#[case("skip.inc", [1.0; 4])]
#[case("include.inc", [1.0; 4])]
#[ignore = "needs POLYFLUX_DATA"]
fn eclipse_keywords(#[case] name: &str, #[case] permx: [f64; 4]) {
    let sandbox = folder("eclipse-refusals");
    sandbox.write(
        "sub/twice.inc",
        folder("eclipse-keyword-twice").read("twice.inc"),
    );
    let table = Table::read(sandbox.path(name))
        .unwrap()
        .select(["PERMX"])
        .unwrap();
    assert_eq!(table.cell_field(4).unwrap().values(), permx);
    sandbox.solve(&format!("--set equation.diffusion.file={name}"));
}

#[rstest]
#[case("table-na-skip", &["line 4", "`#N/A`"])]
#[case("xdmf-message", &["XDMF", "meshio"])]
#[ignore = "needs POLYFLUX_DATA"]
fn refusals(#[case] name: &str, #[case] parts: &[&str]) {
    assert_says(&folder(name).failure("solve case.toml", 2), parts);
}

#[test]
#[ignore = "needs POLYFLUX_DATA"]
fn what_is_left_out_warns() {
    assert_eq!(kinds(&folder("fracture").solve("")), ["dropped_input"]);
    let part = info("gmsh-split-partition/split_1.msh");
    assert_eq!(kinds(&part), ["dropped_input"]);
    // Each cell of the part is in this region, and no ghost is.
    assert_eq!(part["cells"], part["regions"]["all"]);
}

#[test]
#[ignore = "needs POLYFLUX_DATA"]
fn a_column_of_text_is_passed_over() {
    let sandbox = folder("csv-text-column");
    assert_eq!(
        Table::read(sandbox.path("perm.csv")).unwrap().row_count(),
        6
    );
    sandbox.solve("");
}

#[test]
#[ignore = "needs POLYFLUX_DATA"]
fn stale_centres_are_dropped() {
    let sandbox = folder("stale-centres");
    let (out, notes) = sandbox.run("solve case.toml --json", 0);
    assert_says(&notes, &["centres are dropped"]);
    let summary: Value = serde_json::from_str(&out).unwrap();
    // u = x (1 − x) / 2, to the h²/8 of interpolation, with h = 0.2.
    assert_near(&summary["extremes"]["min"], 0.0, 0.005);
    assert_near(&summary["extremes"]["max"], 0.125, 0.005);
}

/// `tests/interop/check.py` has VTK itself measure the cells.
#[test]
#[ignore = "needs POLYFLUX_DATA"]
fn wedges_convert() {
    let sandbox = folder("wedge-negative-volume");
    sandbox.json("mesh convert hyb-o1-i0-4.1-0.msh m.vtu");
    assert!(sandbox.read("m.vtu").contains("faceoffsets"));
    let mesh = read_mesh(sandbox.path("m.vtu"))
        .unwrap()
        .mesh::<3>()
        .unwrap();
    assert!((mesh.measure() - 2.0).abs() < 1e-12);
}
