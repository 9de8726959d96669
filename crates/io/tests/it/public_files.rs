//! Meshes and data published by others, against the counts and measures listed with them.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use polyflux_io::{AnyMesh, Table, read_mesh};
use polyflux_mesh::Mesh;
use rstest::rstest;

type Row = HashMap<String, String>;

fn meshes() -> PathBuf {
    PathBuf::from(std::env::var_os("POLYFLUX_DATA").expect("POLYFLUX_DATA is set")).join("meshes")
}

#[rstest]
#[ignore = "needs POLYFLUX_DATA"]
fn every_file_has_its_expected_cells_measure_and_groups(
    #[values("fvca5", "fvca6", "wild")] folder: &str,
) {
    let folder = meshes().join(folder);
    let expected = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let mut lines = expected
        .lines()
        .map(|line| line.split('\t').map(str::to_owned));
    let header = lines.next().unwrap();
    let rows: Vec<Row> = lines
        .map(|line| header.clone().zip(line).collect())
        .collect();
    assert!(rows.len() > 20);
    let check = |row: &Row| {
        let file = read_mesh(folder.join(&row["file"])).map_err(|error| error.to_string())?;
        let differences = match file.any_mesh() {
            AnyMesh::One(mesh) => differences(mesh, row),
            AnyMesh::Two(mesh) => differences(mesh, row),
            AnyMesh::Three(mesh) => differences(mesh, row),
            _ => unreachable!(),
        };
        if differences.is_empty() {
            Ok(())
        } else {
            Err(format!("{}: {differences:?}", row["file"]))
        }
    };
    let failures: Vec<String> = rows.iter().filter_map(|row| check(row).err()).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn differences<const D: usize>(mesh: &Mesh<D>, row: &Row) -> Vec<String> {
    let number = |columns: &[&str]| {
        columns
            .iter()
            .find_map(|&column| row.get(column)?.parse::<f64>().ok())
    };
    // A warped face counts once, not for each of its triangles.
    let share =
        |face: polyflux_mesh::Face<'_, D>| 1.0 / face.warped_outline().map_or(1, <[_]>::len) as f64;
    let boundary = match row["file"].as_str() {
        // Where triangles meet a quadrangle, or triangles cut the other way, all are listed as one-sided.
        // The beam's own surface is 21 quadrangles and 18 triangles.
        "medit/sfepy_beam_h5t12.mesh" => Some(39.0),
        _ => number(&[
            "declared_boundary_edges",
            "one_sided_edges",
            "boundary_faces",
            "one_sided_facets",
        ]),
    };
    let figures = [
        ("dimension", D as f64, number(&["dim"])),
        (
            "cells",
            mesh.cell_count() as f64,
            number(&["cells"]).or_else(|| Some(cells_of_dimension(&row["cells_by_type"], D))),
        ),
        (
            "measure",
            mesh.measure(),
            number(&["area", "volume", "measure_straight_sided"]),
        ),
        (
            "faces",
            mesh.faces().map(share).sum(),
            number(&["declared_edges", "edges_from_cell_loops", "faces"]),
        ),
        (
            "boundary faces",
            mesh.boundary_faces().map(share).sum(),
            boundary,
        ),
    ];
    let mut differences = Vec::new();
    for (name, found, expected) in figures {
        if expected.is_some_and(|expected| (found - expected).abs() > 1e-9 * expected) {
            differences.push(format!("{name}: {found}, not {expected:?}"));
        }
    }
    let cell_groups = mesh
        .cell_groups()
        .iter()
        .map(|group| (group.name(), group.len()));
    let face_groups = mesh
        .face_groups()
        .iter()
        .map(|group| (group.name(), group.len()));
    for (column, found) in [
        ("cell_groups", cell_groups.collect::<BTreeMap<_, _>>()),
        ("boundary_groups", face_groups.collect()),
    ] {
        if row
            .get(column)
            .is_some_and(|listed| groups(listed) != found)
        {
            differences.push(format!("{column}: {found:?}, not {}", row[column]));
        }
    }
    differences
}

/// From a list such as `line:22,triangle6:98`.
fn cells_of_dimension(list: &str, dimension: usize) -> f64 {
    let planar = ["triangle", "quad", "polygon"];
    let dimension_of = |kind: &str| match kind.trim_end_matches(char::is_numeric) {
        "vertex" => 0,
        "line" => 1,
        kind if planar.contains(&kind) => 2,
        _ => 3,
    };
    let counts = list.split(',').filter_map(|entry| entry.split_once(':'));
    counts
        .filter(|(kind, _)| dimension_of(kind) == dimension)
        .map(|(_, count)| count.parse::<f64>().unwrap())
        .sum()
}

/// From a list such as `wire#1=45;#2=8(8 interior)`.
fn groups(list: &str) -> BTreeMap<&str, usize> {
    let entries = list.split(';').filter_map(|entry| {
        let (name, rest) = entry.split_once('#')?;
        let (tag, count) = rest.split_once('=')?;
        Some((
            if name.is_empty() { tag } else { name },
            count.split('(').next()?.parse().ok()?,
        ))
    });
    entries.collect()
}

/// The arithmetic and harmonic means are those published for the SPE10 fields.
#[rstest]
#[case("model1/PERM_SPE10MODEL1.INC", "permz", 0, 2000, 162.897, 0.523935)]
#[case("layers84_85/permx.geos", "1", 0, 13200, 554.545, 0.280935)]
#[case("layers84_85/permx.geos", "1", 13200, 13200, 576.599, 0.241037)]
#[ignore = "needs POLYFLUX_DATA"]
fn spe10_permeabilities(
    #[case] file: &str,
    #[case] column: &str,
    #[case] skip: usize,
    #[case] cells: usize,
    #[case] arithmetic: f64,
    #[case] harmonic: f64,
) {
    let table = Table::read(meshes().join("spe10").join(file)).unwrap();
    let field = table
        .select([column])
        .unwrap()
        .window(skip, cells)
        .unwrap()
        .cell_field(cells)
        .unwrap();
    let mean =
        |f: fn(f64) -> f64| field.values().iter().copied().map(f).sum::<f64>() / cells as f64;
    assert!((mean(|k| k) / arithmetic - 1.0).abs() < 1e-5);
    assert!((mean(f64::recip) * harmonic - 1.0).abs() < 1e-5);
}
