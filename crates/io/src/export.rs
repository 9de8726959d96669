//! A mesh as the writers of files see it.

use std::collections::HashMap;

use polyflux_mesh::{Face, Group, Mesh, VertexId};

/// The number of vertices, without those that the mesh added on warped faces. These come last, and reading adds them again.
pub(crate) fn given_vertices<const D: usize>(mesh: &Mesh<D>) -> usize {
    mesh.vertices()
        .take_while(|vertex| vertex.input_index().is_some())
        .count()
}

/// The vertices of a face as it was given: a warped face is whole for one of its triangles, and `None` for the others.
pub(crate) fn outline<const D: usize>(face: Face<'_, D>) -> Option<&[VertexId]> {
    match face.warped_outline() {
        Some(outline) => (face.vertex_ids()[1] == outline[0]).then_some(outline),
        None => Some(face.vertex_ids()),
    }
}

/// Groups that may overlap, as classes that do not: two items are in one class if they are in the same groups.
pub(crate) struct Classes {
    /// The class of each item.
    pub(crate) of_item: Vec<usize>,
    /// The groups of each class, by their positions. Classes are numbered in the order of their first items.
    pub(crate) groups: Vec<Vec<usize>>,
}

impl Classes {
    pub(crate) fn new<Id: Copy + Ord>(
        items: usize,
        groups: &[Group<Id>],
        index: impl Fn(Id) -> usize,
    ) -> Self {
        // Each group splits the classes that it meets. A class is its parent's groups and one more.
        let mut of_item = vec![0; items];
        let mut parents = vec![(0, 0)];
        for (position, group) in groups.iter().enumerate() {
            let mut children = HashMap::new();
            for class in group.members().iter().map(|&id| index(id)) {
                let class = &mut of_item[class];
                *class = *children.entry(*class).or_insert_with(|| {
                    parents.push((*class, position));
                    parents.len() - 1
                });
            }
        }
        let (mut numbers, mut groups) = (vec![None; parents.len()], Vec::new());
        for class in &mut of_item {
            *class = *numbers[*class].get_or_insert_with(|| {
                let ancestors =
                    std::iter::successors(Some(*class), |&class| Some(parents[class].0));
                let mut own: Vec<_> = ancestors
                    .take_while(|&class| class != 0)
                    .map(|class| parents[class].1)
                    .collect();
                own.reverse();
                groups.push(own);
                groups.len() - 1
            });
        }
        Self { of_item, groups }
    }
}
