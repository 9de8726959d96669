//! Which cells touch, and over what area.

use std::collections::BTreeMap;

use polyflux_io::{MeshFile, MeshReader};
use polyflux_mesh::Shape;
use proptest::prelude::*;
use rstest::rstest;

use super::text::{grid, noise, rough, surveyed, upright};
use super::{assert_near, parse, says};
use crate::fixtures::seeded;

/// Compares the area that each two cells share. A cell is called by the digits i, j and k.
#[track_caller]
fn assert_contacts(file: &MeshFile, expected: &[(u32, u32, f64)]) {
    let [i, j, k] = ["i", "j", "k"].map(|name| file.cell_field(name).unwrap().values());
    let name = |cell: usize| (100.0 * i[cell] + 10.0 * j[cell] + k[cell]) as u32;
    let mut found = BTreeMap::new();
    for face in file.mesh::<3>().unwrap().faces() {
        if let Some(outer) = face.outer() {
            let [a, b] = [face.inner(), outer].map(|side| name(side.cell().index()));
            *found.entry((a.min(b), a.max(b))).or_insert(0.0) += face.measure();
        }
    }
    assert_eq!(found.len(), expected.len(), "{found:?}");
    expected
        .iter()
        .for_each(|&(a, b, area)| assert_near(found[&(a, b)], area));
    assert!(
        !says(file.notes(), "hanging") && !says(file.notes(), "reoriented"),
        "{:?}",
        file.notes()
    );
}

#[rstest]
fn half_a_layer_of_throw(#[values(1.0, -1.0)] along_j: f64, #[values(1.0, -1.0)] along_k: f64) {
    let depth = |[i, _, k]: [usize; 3], [_, _, dk]: [usize; 3]| {
        along_k * ((k + dk) as f64 + 0.5 * i.min(1) as f64)
    };
    let file = parse(&grid([3, 1, 2], |i, j| upright(i, along_j * j), depth));
    let layers = [
        (111, 112, 1.0),
        (211, 212, 1.0),
        (311, 312, 1.0),
        (211, 311, 1.0),
        (212, 312, 1.0),
    ];
    let fault = [(111, 211, 0.5), (112, 211, 0.5), (112, 212, 0.5)];
    assert_contacts(&file, &[&layers[..], &fault].concat());
    let mesh = file.mesh::<3>().unwrap();
    let is_hexahedron = Vec::from_iter(mesh.cells().map(|cell| cell.shape() == Shape::Hexahedron));
    assert_eq!(is_hexahedron, [false, false, true, false, false, true]);
    assert!(file.dropped().is_empty());
}

#[rstest]
fn a_throw_of_the_whole_stack_parts_it(#[values(2.0, 2.5)] throw: f64) {
    let file = parse(&grid([2, 1, 2], upright, |[i, _, k], [_, _, dk]| {
        (k + dk) as f64 + throw * i as f64
    }));
    assert_contacts(&file, &[(111, 112, 1.0), (211, 212, 1.0)]);
}

#[test]
fn a_scissor_fault() {
    let file = parse(include_str!("../../fixtures/grdecl/scissor.grdecl"));
    let across = [
        (111, 211, 0.75),
        (111, 212, 0.125),
        (112, 211, 0.125),
        (112, 212, 0.75),
    ];
    assert_contacts(
        &file,
        &[&across[..], &[(111, 112, 1.0), (211, 212, 2f64.sqrt())]].concat(),
    );
}

#[test]
fn crossing_faults_on_slanted_pillars() {
    let slanted = |i, j| [i, j, 0.0, i + 0.75, j, 1.0];
    let depth = |[i, j, _]: [usize; 3], [_, _, dk]: [usize; 3]| {
        dk as f64 + 0.5 * i as f64 + 0.25 * j as f64
    };
    let file = parse(&grid([2, 2, 1], slanted, depth));
    assert_contacts(
        &file,
        &[
            (111, 211, 0.625),
            (121, 221, 0.625),
            (111, 121, 0.75),
            (211, 221, 0.75),
        ],
    );
}

#[test]
fn a_layer_that_pinches_out() {
    let depth = |[i, _, k]: [usize; 3], [di, _, dk]: [usize; 3]| {
        [0.0, 1.0, if i + di == 0 { 1.75 } else { 1.0 }, 3.0][k + dk]
    };
    let file = parse(&grid([2, 1, 3], upright, depth));
    assert_contacts(
        &file,
        &[
            (111, 112, 1.0),
            (112, 113, 1.25),
            (211, 213, 1.0),
            (111, 211, 1.0),
            (113, 213, 2.0),
        ],
    );
    assert!(says(file.notes(), "no volume left out: 1") && says(file.notes(), "PINCH: 1"));
}

#[test]
fn every_way_to_pinch_a_cell() {
    for open in 1..16usize {
        let depth = |[_, _, k]: [usize; 3], [di, dj, dk]: [usize; 3]| {
            [0.0, 1.0, 1.0 + (open >> (2 * di + dj) & 1) as f64, 3.0][k + dk]
        };
        let mesh = parse(&grid([1, 1, 3], upright, depth)).mesh::<3>().unwrap();
        assert_near(
            mesh.cells().nth(1).unwrap().measure(),
            f64::from(open.count_ones()) / 4.0,
        );
        assert_near(mesh.measure(), 3.0);
    }
}

#[test]
fn inactive_cells_leave_holes() {
    let text = grid([2, 1, 3], upright, |[_, _, k], [_, _, dk]| (k + dk) as f64);
    let file = parse(&(text + "ACTNUM\n1 0 0 3*1 /\nPORO\n1 1* 1* 4 5 6 /\n"));
    assert_contacts(&file, &[(212, 213, 1.0), (113, 213, 1.0)]);
    assert_eq!(
        file.cell_field("PORO").unwrap().values(),
        [1.0, 4.0, 5.0, 6.0]
    );
    assert_eq!(
        file.mesh::<3>().unwrap().face_group("kmin").unwrap().len(),
        1
    );
}

#[rstest]
#[case(0.25, &[], "gap")]
#[case(-0.25, &[(111, 112, 1.0)], "cut back")]
fn layers_that_do_not_meet(
    #[case] shift: f64,
    #[case] contacts: &[(u32, u32, f64)],
    #[case] warning: &str,
) {
    let file = parse(&grid([1, 1, 2], upright, |[_, _, k], [_, _, dk]| {
        (k + dk) as f64 + shift * k as f64
    }));
    assert_contacts(&file, contacts);
    assert!(says(file.dropped(), warning) && says(file.dropped(), "(1, 1, 2)"));
}

#[test]
fn pillars_of_no_length_or_in_one_place() {
    let depth = |[_, _, k]: [usize; 3], [_, _, dk]: [usize; 3]| (k + dk) as f64;
    let no_width = |i: f64, j| [[0.0, 1.0, 1.0, 2.0][i as usize], j, 0.0, 0.0, 0.0, 0.0];
    assert_contacts(
        &parse(&grid([3, 1, 1], no_width, depth)),
        &[(111, 311, 1.0)],
    );
    let triangle = parse(&grid([1, 1, 2], |i, j| upright(i, i * j), depth));
    assert_contacts(&triangle, &[(111, 112, 0.5)]);
}

#[test]
fn rounding_makes_no_fault() {
    let depth = |[i, j, k]: [usize; 3], [di, dj, dk]: [usize; 3]| {
        2000.0
            + [0.0, 2.0, 2.0, 4.0][k + dk]
            + 0.001 * noise(1, [2 * i + di, 2 * j + dj, k, dk]).round()
    };
    let file = parse(&grid([3, 3, 3], |i, j| surveyed(1, 0.1, i, j), depth));
    let mesh = file.mesh::<3>().unwrap();
    assert_eq!(mesh.cell_count(), 18);
    assert!(mesh.cells().all(|cell| cell.shape() == Shape::Hexahedron));
    assert!(says(file.dropped(), "thinner than"));
}

proptest! {
    #![proptest_config(seeded(std::env::var("GRIDS").map_or(40, |n| n.parse().unwrap())))]

    /// On upright pillars, a cell's volume is its area times its mean thickness, but for the depths that are joined.
    #[test]
    fn random_grids_keep_their_volumes(seed: u64) {
        let pillar = |i, j| upright(456_000.0 + 100.0 * i, 6_780_000.0 + 50.0 * j);
        let file = parse(&grid([3, 3, 4], pillar, |cell, corner| rough(seed, cell, corner)));
        let ijk = ["i", "j", "k"].map(|name| file.cell_field(name).unwrap().values());
        for cell in file.mesh::<3>().unwrap().cells() {
            let depth = |n: usize| rough(seed, ijk.map(|all| all[cell.index()] as usize - 1), [n % 2, n / 2 % 2, n / 4]);
            let thickness = (0..4).map(|n| depth(n + 4) - depth(n)).sum::<f64>() / 4.0;
            prop_assert!((cell.measure() / 5000.0 - thickness).abs() < 0.005);
        }
        prop_assert!(!says(file.notes(), "hanging"), "{:?}", file.notes());
    }

    #[test]
    fn random_grids_on_leaning_pillars_build(seed: u64, lean in 0.0..0.3) {
        let mut text = grid([3, 3, 4], |i, j| surveyed(seed, lean, i, j), |cell, corner| rough(seed, cell, corner));
        text += "ACTNUM\n";
        text.extend((0..36).map(|n| if noise(seed, [4, n, 0, 0]) < 0.15 { "0 " } else { "1 " }));
        let file = MeshReader::new().parse((text + "/\n").as_bytes());
        let file = file.map_err(|error| TestCaseError::fail(error.to_string()))?;
        prop_assert!(!says(file.notes(), "hanging"), "{:?}", file.notes());
    }
}
