//! The boundaries between the crates.

use std::fs;
use std::path::{Path, PathBuf};

use rstest::rstest;

fn folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../crates")
        .join(name)
}

#[rstest]
#[case("memory", &[])]
#[case("interrupt", &[])]
#[case("mesh", &["interrupt"])]
#[case("solvers", &["interrupt", "memory"])]
#[case("formula", &[])]
#[case("meshgen", &["memory", "mesh"])]
#[case("io", &["memory", "mesh"])]
#[case("plot", &["mesh"])]
#[case("core", &["memory", "mesh", "solvers"])]
#[case("schemes", &["core", "mesh"])]
#[case("analysis", &["core", "memory", "mesh", "meshgen", "solvers"])]
#[case("case", &["analysis", "catalog", "core", "formula", "interrupt", "io", "memory", "mesh", "meshgen", "plot", "schemes", "solvers"])]
#[case("cli", &["analysis", "case", "catalog", "core", "io", "memory", "mesh", "plot", "solvers"])]
fn a_crate_uses_only_the_layers_below_it(#[case] name: &str, #[case] allowed: &[&str]) {
    let manifest = fs::read_to_string(folder(name).join("Cargo.toml")).unwrap();
    let (_, dependencies) = manifest.split_once("[dependencies]").unwrap_or_default();
    let lines = dependencies
        .lines()
        .take_while(|line| !line.starts_with('['));
    let mut used: Vec<_> = lines
        .filter_map(|line| line.strip_prefix("polyflux-")?.split(['.', ' ']).next())
        .collect();
    used.sort_unstable();
    assert_eq!(used, allowed);
}
