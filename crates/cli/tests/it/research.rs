//! `check`, `benchmark` and `reproduce`.

use crate::sandbox::{Sandbox, assert_near, assert_says};

#[test]
fn a_built_in_scheme_passes_its_checks() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("check tpfa --dimension 2");
    assert_eq!(report["passed"], true);
    assert!(report["checks"].as_array().unwrap().len() > 5);
    assert_says(
        &sandbox.failure("check ddfv --dimension 3", 2),
        &["does not work in 3D"],
    );
}

#[test]
fn a_benchmark_runs_on_generated_meshes_and_on_files() {
    let sandbox = Sandbox::new();
    let tables = sandbox.json("benchmark fvca5-1.1 --scheme ddfv,hmm -n 8,16");
    for table in tables.as_array().unwrap() {
        assert_near(&table["rows"][1]["quantities"]["ocvl2"], 2.0, 0.2);
    }
    sandbox.run("mesh generate kershaw --set n=8 -o k.typ2", 0);
    let tables = sandbox.json("benchmark fvca5-1.1 k.typ2");
    assert_eq!(tables[0]["rows"][0]["cells"], 64);
    sandbox.run("benchmark fvca5-1.1 k.typ2 --scheme tpfa", 1);
    assert_says(&sandbox.run("benchmark", 0).0, &["fvca5-9", "fvca6-5"]);
}

#[test]
fn a_reproduction_gives_claims_and_a_report_that_stands_alone() {
    let sandbox = Sandbox::new();
    let name = sandbox.json("reproduce --list")[0]["name"].take();
    let claims = sandbox.json(&format!(
        "reproduce {} --coarse --output out",
        name.as_str().unwrap()
    ));
    let claims = claims.as_array().unwrap();
    let keys: Vec<_> = claims[0].as_object().unwrap().keys().collect();
    assert_eq!(
        keys,
        [
            "experiment",
            "claim",
            "expected",
            "measured",
            "holds",
            "origin"
        ]
    );
    let page = sandbox.read("out/reproduce.html");
    assert_says(&page, &["claims of the papers hold", "<svg"]);
    assert_eq!(
        page.matches("src=").count(),
        page.matches("src=\"data:").count()
    );
}

#[test]
fn a_reproduction_counts_and_marks_claims_by_their_origin() {
    let sandbox = Sandbox::new();
    let command = "reproduce centroid-weights laplacian --coarse";
    let claims = sandbox.json(command);
    let text = sandbox.run(command, 0).0;
    let page = sandbox.read("reproduce.html");
    for (origin, name) in [
        ("paper", "claims of the papers"),
        ("reference", "reference values"),
        ("own", "checks of our own"),
    ] {
        let claims = claims.as_array().unwrap().iter();
        let count = claims.filter(|claim| claim["origin"] == origin).count();
        let sentence = format!("{count} of {count} {name} hold");
        assert_says(&text, &[&sentence]);
        assert_says(&page, &[&sentence]);
        let is_marked = |line: &&str| line.split_whitespace().take(2).eq(["holds", origin]);
        assert_eq!(text.lines().filter(is_marked).count(), count);
        assert_eq!(page.matches(&format!("<td>{origin}<td>")).count(), count);
    }
}
