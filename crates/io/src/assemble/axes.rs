//! The line or plane in which a mesh of one or two dimensions lies.

use polyflux_mesh::BoundingBox;

use super::Cells;
use crate::error::{FileError, Result};
use crate::raw::RawMesh;

const NAMES: [&str; 3] = ["x", "y", "z"];

/// How far the mesh may stray from its plane or line, relative to its size.
const FLATNESS: f64 = 1e-9;

/// The axes along which the cells extend, one for each of their dimensions. Refuses cells that need more.
pub(super) fn spanned(raw: &RawMesh, cells: &Cells, notes: &mut Vec<String>) -> Result<Vec<usize>> {
    let dimension = cells.dimension;
    let usual: Vec<usize> = (0..dimension).collect();
    if (raw.points.iter()).all(|point| point[dimension..].iter().all(|&x| x == 0.0)) {
        return Ok(usual);
    }
    let corners = (cells.elements.iter()).flat_map(|&element| raw.nodes(element as usize));
    let bounds = BoundingBox::<3>::of(corners.map(|&node| raw.points[node as usize].into()));
    let lower = bounds.lower();
    let upper = bounds.upper();
    let tolerance = FLATNESS * bounds.diameter();
    let varies = |&axis: &usize| {
        upper[axis] - lower[axis] > tolerance + 4.0 * f64::EPSILON * upper[axis].abs()
    };
    let varying: Vec<usize> = (0..3).filter(varies).collect();
    if let Some(&axis) = varying.get(dimension) {
        return Err(not_flat(dimension, axis, lower[axis], upper[axis]));
    }
    // With too few axes the cells are flat, which the builder reports.
    let axes = if varying.len() == dimension {
        varying
    } else {
        usual.clone()
    };
    for axis in (0..3).filter(|axis| !axes.contains(axis) && lower[*axis].abs() > tolerance) {
        notes.push(format!(
            "the mesh lies at {} = {}, and is read as {dimension}D",
            NAMES[axis], lower[axis]
        ));
    }
    if axes != usual {
        let names: Vec<_> = axes.iter().map(|&axis| NAMES[axis]).collect();
        notes.push(format!(
            "the mesh is read as {dimension}D, in {}",
            names.join(" and ")
        ));
    }
    Ok(axes)
}

fn not_flat(dimension: usize, axis: usize, lower: f64, upper: f64) -> FileError {
    let (what, place, group) = match dimension {
        1 => ("a curve", "along an axis", "Surface"),
        _ => (
            "a surface in 3D",
            "in a plane where x, y or z is constant",
            "Volume",
        ),
    };
    FileError::unsupported(format!(
        "the mesh is {what}: {} runs from {lower} to {upper}. A {dimension}D mesh must lie {place}. \
         If this is only the boundary, mesh the inside too; Gmsh saves it only if it is in a Physical {group}",
        NAMES[axis]
    ))
}
