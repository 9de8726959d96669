//! What a parser finds in a file, in no particular format and not yet validated.

use std::collections::BTreeMap;
use std::ops::Range;

use polyflux_mesh::Shape;

use crate::field::FieldData;
use crate::numbering::Numbering;
use crate::scan::{Scanner, whole};
use crate::tags::Tagging;

/// What to say of a file that pairs periodic faces.
pub(crate) const PERIODIC: &str = "the periodic links are ignored: those faces are ordinary boundaries, \
    with the conditions that you give them";

pub(crate) fn dimension(shape: Shape) -> usize {
    match shape {
        Shape::Segment => 1,
        Shape::Triangle | Shape::Quadrangle | Shape::Polygon => 2,
        _ => 3,
    }
}

/// Values for some of the elements. A later row for the same element replaces an earlier one.
pub(crate) struct RawField {
    pub(crate) elements: Vec<u32>,
    pub(crate) field: FieldData,
}

/// A group of elements of one dimension.
#[derive(Default)]
pub(crate) struct RawGroup {
    pub(crate) name: Option<String>,
    pub(crate) runs: Vec<Range<u32>>,
}

impl RawGroup {
    #[inline]
    pub(crate) fn extend(&mut self, run: Range<usize>) {
        match self.runs.last_mut() {
            Some(last) if last.end as usize == run.start => last.end = run.end as u32,
            _ => self.runs.push(run.start as u32..run.end as u32),
        }
    }

    pub(crate) fn elements(&self) -> impl Iterator<Item = usize> {
        self.runs
            .iter()
            .flat_map(|run| run.start as usize..run.end as usize)
    }
}

/// Points, and elements of any dimension. Every node index is below `points.len()`.
#[derive(Default)]
pub(crate) struct RawMesh {
    pub(crate) points: Vec<[f64; 3]>,
    pub(crate) point_numbers: Numbering,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) element_numbers: Numbering,
    /// Where the nodes of each element end.
    ends: Vec<usize>,
    /// Corners in VTK order. For a polyhedron, each face as its size and then its corners.
    nodes: Vec<u32>,
    /// By dimension and number.
    pub(crate) groups: BTreeMap<(usize, i64), RawGroup>,
    /// The ends of a 1D mesh are points, not elements: the nodes of each numbered group.
    pub(crate) point_groups: BTreeMap<i64, Vec<u32>>,
    /// Named groups of faces that are not listed as elements.
    pub(crate) face_groups: Vec<(String, Vec<Vec<u32>>)>,
    /// Named sets of nodes. Each stands for the boundary faces whose corners are all in it.
    pub(crate) node_groups: Vec<(String, Vec<u32>)>,
    /// The first point of each body, if the format keeps bodies apart. Their elements follow in the same order.
    pub(crate) bodies: Vec<u32>,
    pub(crate) fields: Vec<RawField>,
    /// Values on elements that are single points. Here `elements` lists their nodes.
    pub(crate) point_fields: Vec<RawField>,
    pub(crate) centres: Option<Vec<[f64; 3]>>,
    /// Whether another program may have changed the points, and left the centres and `face_groups` as they were.
    pub(crate) may_be_stale: bool,
    /// Whether each element is marked as no part of the mesh. It may stop short of the last elements.
    pub(crate) hidden: Vec<bool>,
    /// A point in each hidden cell that is a copy of another piece's.
    pub(crate) ghosts: Vec<[f64; 3]>,
    pub(crate) tagging: Tagging,
    /// The field that gave the groups.
    pub(crate) tag_field: Option<String>,
    /// For each element, a number by which to sort the cells.
    pub(crate) ranks: Option<Vec<f64>>,
    /// By dimension, the elements that have more nodes than corners.
    pub(crate) high_order: [usize; 4],
    /// Whether the format lists an element again for each group that it is in.
    pub(crate) repeats_elements: bool,
    pub(crate) notes: Vec<String>,
    /// Notes on what was left out and could change an answer.
    pub(crate) dropped: Vec<String>,
    /// Fields that could mislead, each with the warning to give if it is used.
    pub(crate) field_warnings: Vec<(String, String)>,
}

impl RawMesh {
    pub(crate) fn len(&self) -> usize {
        self.shapes.len()
    }

    #[inline]
    pub(crate) fn nodes(&self, element: usize) -> &[u32] {
        let start = element
            .checked_sub(1)
            .map_or(0, |previous| self.ends[previous]);
        &self.nodes[start..self.ends[element]]
    }

    /// The nodes of an element. A polyhedron gives each once for each face that has it.
    pub(crate) fn corners(&self, element: usize) -> impl Iterator<Item = u32> + Clone {
        let nodes = self.nodes(element);
        let (plain, by_faces) = match self.shapes[element] {
            Shape::Polyhedron => (&[][..], nodes),
            _ => (nodes, &[][..]),
        };
        plain.iter().chain(faces(by_faces).flatten()).copied()
    }

    /// Replaces each node of each element by `new[node]`.
    pub(crate) fn renumber_nodes(&mut self, new: &[u32]) {
        let mut start = 0;
        for (&shape, &end) in self.shapes.iter().zip(&self.ends) {
            let mut left_in_face = if shape == Shape::Polyhedron {
                0
            } else {
                u32::MAX
            };
            for entry in &mut self.nodes[start..end] {
                if left_in_face == 0 {
                    left_in_face = *entry;
                } else {
                    *entry = new[*entry as usize];
                    left_in_face -= 1;
                }
            }
            start = end;
        }
    }

    pub(crate) fn hide(&mut self, elements: Range<usize>) {
        self.hidden
            .resize(self.hidden.len().max(elements.end), false);
        self.hidden[elements].fill(true);
    }

    #[inline]
    pub(crate) fn is_hidden(&self, element: usize) -> bool {
        self.hidden.get(element) == Some(&true)
    }

    /// The first component of a field on each element, or NaN where it has none.
    pub(crate) fn values_of(&self, name: &str) -> Vec<f64> {
        let mut values = vec![f64::NAN; self.len()];
        for part in self.fields.iter().filter(|part| part.field.name() == name) {
            for (&element, row) in part.elements.iter().zip(part.field.rows()) {
                values[element as usize] = row[0];
            }
        }
        values
    }

    /// Adds an element, without the nodes that follow its corners.
    #[inline]
    pub(crate) fn push(&mut self, number: i64, shape: Shape, nodes: &[u32]) {
        let corners = shape
            .corner_count()
            .map_or(nodes.len(), |corners| corners.min(nodes.len()));
        self.high_order[dimension(shape)] += usize::from(corners < nodes.len());
        self.nodes.extend_from_slice(&nodes[..corners]);
        self.ends.push(self.nodes.len());
        self.shapes.push(shape);
        self.element_numbers.push(number);
    }

    /// Puts an element in a numbered group.
    pub(crate) fn tag(&mut self, element: usize, tag: i64) {
        let key = (dimension(self.shapes[element]), tag);
        self.groups
            .entry(key)
            .or_default()
            .extend(element..element + 1);
    }

    /// Adds a field with a row for each element so far.
    pub(crate) fn push_field(&mut self, field: FieldData) {
        let elements = (0..field.rows().len() as u32).collect();
        self.fields.push(RawField { elements, field });
    }

    /// Makes a group of each value, if all are integers.
    pub(crate) fn tag_all(&mut self, values: &[f64]) {
        let tags: Option<Vec<_>> = values.iter().map(|&value| whole(value)).collect();
        for (element, tag) in tags.into_iter().flatten().enumerate() {
            self.tag(element, tag);
        }
    }

    /// For formats with no closing keyword, where a cut within the last number leaves a well-formed file.
    pub(crate) fn note_open_end(&mut self, scanner: &Scanner) {
        if scanner.ends_in_number() {
            self.notes
                .push("the last line has no line end: check that the file is complete".into());
        }
    }
}

/// The faces in a list of sizes, each followed by that many corners. Stops at one that is cut short.
pub(crate) fn faces(mut list: &[u32]) -> impl Iterator<Item = &[u32]> + Clone {
    std::iter::from_fn(move || {
        let (&size, rest) = list.split_first()?;
        let (face, rest) = rest.split_at_checked(size as usize)?;
        list = rest;
        Some(face)
    })
}
