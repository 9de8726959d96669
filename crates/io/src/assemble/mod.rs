//! The one path from what any parser found to a valid mesh.

mod axes;
mod bodies;
mod centres;
mod groups;
mod left_out;
mod node_sets;
pub(crate) mod sides;

use std::collections::BTreeMap;

use polyflux_mesh::{Coincident, Mesh, MeshBuilder, MeshError, Point, Shape, parallel};

use crate::error::{FileError, FileErrorKind, Result};
use crate::field::FieldData;
use crate::mesh_file::{AnyMesh, MeshFile};
use crate::raw::{RawField, RawMesh, dimension, faces};

/// Marks an element that is no cell.
const NO_CELL: u32 = u32::MAX;

/// The elements of the highest dimension, which become the cells.
struct Cells {
    dimension: usize,
    elements: Vec<u32>,
    of_element: Vec<u32>,
}

pub(crate) fn assemble(mut raw: RawMesh, coincident: Coincident) -> Result<MeshFile> {
    let mut notes = std::mem::take(&mut raw.notes);
    let mut dropped = std::mem::take(&mut raw.dropped);
    let cells = Cells::of(&raw, &mut notes)?;
    let mesh = match cells.dimension {
        1 => AnyMesh::One(build(&raw, &cells, coincident, &mut notes, &mut dropped)?),
        2 => AnyMesh::Two(build(&raw, &cells, coincident, &mut notes, &mut dropped)?),
        _ => AnyMesh::Three(build(&raw, &cells, coincident, &mut notes, &mut dropped)?),
    };
    notes.extend(mesh.repairs().iter().map(ToString::to_string));
    let cell_fields = cell_fields(&raw.fields, &cells, &mut notes);
    let contacts = left_out::Contacts::new(&raw, &cells);
    dropped.extend(contacts.loose_elements());
    dropped.extend(left_out::other_parts(&mesh, &raw.ghosts));
    notes.extend(dropped.iter().cloned());
    let mut dropped_values = contacts.dropped_values();
    dropped_values.extend(raw.field_warnings.iter().cloned());
    Ok(MeshFile {
        mesh,
        cell_fields,
        notes,
        dropped,
        dropped_values,
        tag_field: raw.tag_field.clone(),
        paths: Vec::new(),
    })
}

impl Cells {
    fn of(raw: &RawMesh, notes: &mut Vec<String>) -> Result<Self> {
        let top = raw.shapes.iter().copied().map(dimension).max();
        let top = top.ok_or_else(|| {
            FileError::malformed(
                "the file has no cells: it is cut short, or the geometry was never meshed",
            )
        })?;
        let is_cell = |&element: &u32| {
            dimension(raw.shapes[element as usize]) == top && !raw.is_hidden(element as usize)
        };
        let mut elements: Vec<u32> = (0..raw.len() as u32).filter(is_cell).collect();
        let mut of_element = vec![NO_CELL; raw.len()];
        let in_several_groups = raw
            .groups
            .range((top, i64::MIN)..=(top, i64::MAX))
            .nth(1)
            .is_some();
        let repeats = if raw.repeats_elements && in_several_groups {
            repeats(raw, &elements)
        } else {
            Vec::new()
        };
        repeats
            .iter()
            .for_each(|&(repeat, _)| of_element[repeat as usize] = 0);
        elements.retain(|&element| of_element[element as usize] == NO_CELL);
        if let Some(ranks) = &raw.ranks {
            elements.sort_by(|&a, &b| ranks[a as usize].total_cmp(&ranks[b as usize]));
        }
        (0..)
            .zip(&elements)
            .for_each(|(cell, &element)| of_element[element as usize] = cell);
        repeats
            .iter()
            .for_each(|&(repeat, first)| of_element[repeat as usize] = of_element[first as usize]);
        if raw.high_order[top] > 0 {
            notes.push(format!(
                "high-order elements read by their corners, with straight sides: {}",
                raw.high_order[top]
            ));
        }
        Ok(Self {
            dimension: top,
            elements,
            of_element,
        })
    }
}

/// Each element that has the nodes of an earlier one, with the first that has them.
fn repeats(raw: &RawMesh, elements: &[u32]) -> Vec<(u32, u32)> {
    let nodes = |element: u32| raw.nodes(element as usize);
    let hash = |element| {
        nodes(element).iter().fold(0u32, |hash, &node| {
            (hash.rotate_left(5) ^ node).wrapping_mul(0x9E37_79B1)
        })
    };
    let mut keys = parallel::map(elements.len(), |k| (hash(elements[k]), elements[k]));
    // One wide integer sorts faster than a pair.
    keys.sort_unstable_by_key(|&(hash, element)| u64::from(hash) << 32 | u64::from(element));
    let mut repeats = Vec::new();
    for alike in keys
        .chunk_by_mut(|a, b| a.0 == b.0)
        .filter(|alike| alike.len() > 1)
    {
        alike.sort_by_key(|&(_, element)| nodes(element));
        for same in alike.chunk_by(|a, b| nodes(a.1) == nodes(b.1)) {
            repeats.extend(same[1..].iter().map(|&(_, repeat)| (repeat, same[0].1)));
        }
    }
    repeats
}

fn build<const D: usize>(
    raw: &RawMesh,
    cells: &Cells,
    coincident: Coincident,
    notes: &mut Vec<String>,
    dropped: &mut Vec<String>,
) -> Result<Mesh<D>> {
    let spanned = axes::spanned(raw, cells, notes)?;
    let axes: [usize; D] = std::array::from_fn(|i| spanned[i]);
    let project = |point: &[f64; 3]| Point::from(axes.map(|axis| point[axis]));
    let mut builder = MeshBuilder::<D>::new(raw.points.iter().map(project));
    builder.coincident(coincident);
    for element in cells.elements.iter().map(|&element| element as usize) {
        match raw.shapes[element] {
            Shape::Polyhedron => builder.polyhedron(faces(raw.nodes(element))),
            shape => builder.cell(shape, raw.nodes(element)),
        };
    }
    let node_sets = groups::add(&mut builder, raw, cells, notes);
    let centres = raw.centres.as_ref().map(|centres| {
        let of_cells = cells
            .elements
            .iter()
            .filter_map(|&element| centres.get(element as usize));
        of_cells.map(project).collect()
    });
    let apart = (raw.bodies.len() > 1 && coincident != Coincident::Merge).then(|| builder.clone());
    let built = match (groups::build_with_listed_faces(builder, raw, notes), apart) {
        (Err(MeshError::Overlap { .. }), Some(mut apart))
            if bodies::are_sound(raw, cells, &project) =>
        {
            dropped.push(bodies::OVERLAP.into());
            apart.ignore_contacts();
            groups::build_with_listed_faces(apart, raw, notes)
        }
        (built, _) => built,
    };
    built
        .and_then(|mesh| node_sets.finish(mesh, notes))
        .and_then(|mesh| mesh.with_axes(axes))
        .and_then(|mesh| match centres {
            Some(centres) if raw.may_be_stale => centres::with_checked(mesh, centres, notes),
            Some(centres) => mesh.with_centres(centres),
            None => Ok(mesh),
        })
        .map_err(|error| in_file_numbers(error, raw, cells))
}

/// The error, with a message that calls cells and vertices as the file does.
fn in_file_numbers(error: MeshError, raw: &RawMesh, cells: &Cells) -> FileError {
    let cell = |cell: usize| {
        usize::try_from(raw.element_numbers.get(*cells.elements.get(cell)? as usize)).ok()
    };
    let vertex = |vertex: usize| usize::try_from(raw.point_numbers.get(vertex)).ok();
    let message = error
        .clone()
        .renumbered(|id| cell(id).unwrap_or(id), |id| vertex(id).unwrap_or(id))
        .to_string();
    FileError::new(FileErrorKind::Mesh { error, message })
}

/// Joins the parts of each field, and keeps those that cover every cell.
fn cell_fields(parts: &[RawField], cells: &Cells, notes: &mut Vec<String>) -> Vec<FieldData> {
    let mut by_name: BTreeMap<&str, (usize, Vec<&RawField>)> = BTreeMap::new();
    for (position, part) in parts.iter().enumerate() {
        by_name
            .entry(part.field.name())
            .or_insert((position, Vec::new()))
            .1
            .push(part);
    }
    let mut by_name: Vec<_> = by_name.into_iter().collect();
    by_name.sort_by_key(|(_, (position, _))| *position);
    let mut fields = Vec::new();
    for (name, (_, parts)) in by_name {
        match join(&parts, cells) {
            Some(field) => fields.push(field),
            None => notes.push(format!(
                "the field `{name}` is left out: it does not cover every cell"
            )),
        }
    }
    fields
}

fn join(parts: &[&RawField], cells: &Cells) -> Option<FieldData> {
    let last = &parts.last()?.field;
    let parts = parts
        .iter()
        .filter(|part| part.field.components() == last.components());
    if parts.clone().map(|part| part.elements.len()).sum::<usize>() < cells.elements.len() {
        return None;
    }
    let mut rows = vec![None; cells.elements.len()];
    for (&element, row) in parts.flat_map(|part| part.elements.iter().zip(part.field.rows())) {
        if let Some(slot) = rows.get_mut(cells.of_element[element as usize] as usize) {
            *slot = Some(row);
        }
    }
    let rows: Vec<&[f64]> = rows.into_iter().collect::<Option<_>>()?;
    Some(FieldData::new(
        last.name(),
        last.components(),
        rows.concat(),
    ))
}
