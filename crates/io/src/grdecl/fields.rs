//! The arrays of a grid as fields on the cells that are kept, and the regions.

use std::collections::BTreeMap;

use super::Vector;
use super::cells::{Cell, Cells, point};
use super::grid::Grid;
use crate::field::FieldData;
use crate::raw::RawMesh;
use crate::table::eclipse::FACTORS;
use crate::table::eclipse::grid::GridDeck;

/// Arrays that set the flow between cells, or switch cells off, whatever their values.
const OVERRIDES: [&str; 7] = [
    "TRANX", "TRANY", "TRANZ", "MINPVV", "PERMXY", "PERMYZ", "PERMZX",
];

/// `PERM` is misleading where an entry K_ab of the tensor along the layers differs from it by this part of √(k_a k_b).
const MISALIGNED: f64 = 0.1;

pub(super) fn add(deck: &GridDeck, grid: &Grid, cells: &Cells, raw: &mut RawMesh) {
    for (axis, name) in ["i", "j", "k"].into_iter().enumerate() {
        let numbers = cells
            .all
            .iter()
            .map(|cell| (grid.ijk(cell.index)[axis] + 1) as f64);
        raw.push_field(FieldData::scalars(name, Vec::from_iter(numbers)));
    }
    let mut ignored = deck.ignored.clone();
    let mut arrays = BTreeMap::new();
    for array in &deck.arrays {
        let name = array.name.to_uppercase();
        let all = Vec::from_iter(array.values());
        let values = Vec::from_iter(cells.all.iter().map(|cell| all[cell.index]));
        let is_factor = FACTORS.contains(&name.as_str());
        if OVERRIDES.contains(&name.as_str())
            || is_factor && values.iter().any(|&value| value != 1.0)
        {
            ignored.push(name.clone());
        }
        if ["PORO", "PORV"].contains(&name.as_str()) && values.contains(&0.0) {
            ignored.push(format!(
                "{name} = 0, which makes a cell inactive in Eclipse"
            ));
        }
        match values.iter().position(|value| !value.is_finite()) {
            // TOPS is usually given for the first layer alone.
            Some(_) if name == "TOPS" => {}
            Some(cell) => raw.notes.push(format!(
                "the field `{name}` is left out: it has no value in the cell {}",
                grid.name(cells.all[cell].index)
            )),
            None => {
                raw.push_field(FieldData::scalars(&name, values.clone()));
                arrays.insert(name, values);
            }
        }
    }
    if !ignored.is_empty() {
        raw.dropped.push(format!(
            "these are not applied, so the flow may differ from Eclipse's: {}",
            ignored.join(", ")
        ));
    }
    let is_whole = |name: &&str| {
        arrays
            .get(*name)
            .is_some_and(|values| values.iter().all(|x| x.fract() == 0.0))
    };
    if let Some(name) = ["FIPNUM", "SATNUM"].into_iter().find(is_whole) {
        raw.tag_all(&arrays[name]);
        raw.tag_field = Some(name.to_owned());
    }
    match ["PERMX", "PERMY", "PERMZ"].map(|name| arrays.get(name)) {
        _ if arrays.contains_key("PERM") || arrays.contains_key("PERM_IJK") => {}
        [Some(x), Some(y), Some(z)] => add_permeability([x, y, z], grid, cells, raw),
        [None, None, None] => {}
        _ => raw
            .notes
            .push("there is no field `PERM`: it needs all of PERMX, PERMY and PERMZ".into()),
    }
}

/// Adds `PERM`, the diagonal along x, y and z; and `PERM_IJK`, the tensor Σ k_n e_n e_nᵀ on each cell's own axes.
fn add_permeability(arrays: [&Vec<f64>; 3], grid: &Grid, cells: &Cells, raw: &mut RawMesh) {
    let mut diagonals = Vec::new();
    let mut tensors = Vec::new();
    let mut misaligned = Vec::new();
    for (position, cell) in cells.all.iter().enumerate() {
        let k = arrays.map(|array| array[position]);
        let axes = axes(cell, &raw.points);
        let mut is_misaligned = false;
        for (a, b) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            let entry: f64 = (0..3).map(|n| k[n] * (axes[n][a] * axes[n][b])).sum();
            let diagonal = if a == b { k[a] } else { 0.0 };
            let rounding = 8.0 * f64::EPSILON * k.iter().sum::<f64>();
            is_misaligned |=
                (entry - diagonal).abs() > MISALIGNED * (k[a] * k[b]).sqrt() + rounding;
            tensors.push(entry);
        }
        diagonals.extend(k);
        misaligned.extend(is_misaligned.then_some(cell.index));
    }
    raw.push_field(FieldData::new("PERM", 3, diagonals));
    raw.push_field(FieldData::new("PERM_IJK", 9, tensors));
    if let Some(&first) = misaligned.first() {
        let warning = format!(
            "the field `PERM` acts along x, y and z, but the grid is turned or dips in {} of its cells, such as {}. \
             Eclipse takes PERMX, PERMY and PERMZ along the grid: for that, use the field `PERM_IJK`",
            misaligned.len(),
            grid.name(first)
        );
        raw.field_warnings.push(("PERM".into(), warning));
    }
}

/// Unit vectors along I, square to that within the layer, and square to the layer.
fn axes(cell: &Cell, points: &[[f64; 3]]) -> [Vector; 3] {
    let edges = |from: usize, to: usize| -> Vector {
        let edge = |level: &[u32; 4]| point(points, level[to]) - point(points, level[from]);
        edge(&cell.top) + edge(&cell.bottom)
    };
    let along_i = (edges(0, 1) + edges(3, 2)).normalize();
    let normal = along_i.cross(&(edges(0, 3) + edges(1, 2))).normalize();
    [along_i, normal.cross(&along_i), normal]
}
