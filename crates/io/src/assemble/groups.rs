//! The groups of a file as groups of the mesh.

use std::collections::{BTreeMap, BTreeSet};

use polyflux_mesh::{CellId, Mesh, MeshBuilder, MeshError};

use super::Cells;
use super::node_sets::NodeSets;
use crate::raw::RawMesh;

/// Adds the groups of elements, and those that sets of nodes stand for, which must be finished on the mesh.
pub(super) fn add<'a, const D: usize>(
    builder: &mut MeshBuilder<D>,
    raw: &'a RawMesh,
    cells: &Cells,
    notes: &mut Vec<String>,
) -> NodeSets<'a> {
    let names = names(raw, D, notes);
    for (key @ &(dimension, tag), group) in &raw.groups {
        let name = &names[key];
        let members = || group.elements().filter(|&element| !raw.is_hidden(element));
        if dimension + 1 < D {
            if group.name.is_some() {
                notes.push(format!(
                    "the group `{name}` is left out: it holds neither cells nor faces"
                ));
            }
        } else if members().next().is_none() {
            if dimension > 0 || !raw.point_groups.contains_key(&tag) {
                notes.push(format!(
                    "the group `{name}` is left out: the file has no element in it"
                ));
            }
        } else if dimension == D {
            let cell = |element: usize| CellId::new(cells.of_element[element] as usize);
            builder.cell_group(name, members().map(cell));
        } else {
            builder.face_group(name, members().map(|element| raw.nodes(element)));
        }
    }
    for (&tag, points) in raw.point_groups.iter().filter(|_| D == 1) {
        builder.face_group(&names[&(0, tag)], points.chunks(1));
    }
    NodeSets::add(builder, raw, cells, &names)
}

/// The name of each group, by dimension and tag. One that has none is called by its tag, unless another has that name.
fn names(raw: &RawMesh, top: usize, notes: &mut Vec<String>) -> BTreeMap<(usize, i64), String> {
    let mut names = BTreeMap::new();
    let mut taken = BTreeSet::new();
    for (&(dimension, tag), group) in &raw.groups {
        let Some(name) = &group.name else { continue };
        if !taken.insert((dimension, name.as_str())) && dimension + 1 >= top {
            notes.push(format!(
                "group {tag} is joined to another that is also called `{name}`"
            ));
        }
        names.insert((dimension, tag), name.clone());
    }
    let of_points = raw.point_groups.keys().map(|&tag| (0, tag));
    for (dimension, tag) in raw.groups.keys().copied().chain(of_points) {
        names.entry((dimension, tag)).or_insert_with(|| {
            let mut name = tag.to_string();
            while taken.contains(&(dimension, name.as_str())) {
                name.insert_str(0, "tag_");
            }
            if name.starts_with("tag_") && dimension + 1 >= top {
                notes.push(format!(
                    "the group with the number {tag} is called `{name}`, since another has the name `{tag}`"
                ));
            }
            name
        });
    }
    names
}

/// Builds the mesh, with the groups of faces that are listed by their points and not as elements.
///
/// A viewer's filter may renumber the points, or remove cells, and pass such lists on unchanged. If one of them names
/// no face, none can be trusted.
pub(super) fn build_with_listed_faces<const D: usize>(
    builder: MeshBuilder<D>,
    raw: &RawMesh,
    notes: &mut Vec<String>,
) -> Result<Mesh<D>, MeshError> {
    if raw.face_groups.is_empty() {
        return builder.build();
    }
    let mut with_lists = builder.clone();
    for (name, faces) in &raw.face_groups {
        with_lists.face_group(name, faces);
    }
    match with_lists.build() {
        Err(MeshError::UnknownMember { .. }) if raw.may_be_stale => {
            notes.extend(raw.face_groups.iter().map(|(name, _)| {
                format!(
                    "the face group `{name}` is left out: the points changed after it was written"
                )
            }));
            builder.build()
        }
        other => other,
    }
}
