//! Side sets and node sets.

use std::collections::{BTreeSet, HashMap};

use polyflux_mesh::Shape;

use super::kinds::{self, Kind, Sides};
use super::{Label, Reader};
use crate::error::{FileError, Result};
use crate::raw::dimension;

/// A side of an element of the raw mesh.
struct Side {
    element: usize,
    kind: Kind,
    number: i64,
}

struct SideSet {
    label: Label,
    sides: Vec<Side>,
    /// How many the file lists, with those of elements that are points.
    listed: usize,
}

impl Reader<'_> {
    /// Makes a group of faces of each side set, and gives their names.
    pub(super) fn read_side_sets(&mut self) -> Result<BTreeSet<String>> {
        let mut sets = Vec::new();
        let mut elements = self.raw.len();
        for (index, label) in (1..).zip(self.labels("ss", "num_side_sets")?) {
            let listed = self.count(&format!("num_side_ss{index}"));
            elements = elements.saturating_add(listed);
            self.budget.limits.check_cells(elements)?;
            let sides = self.read_sides(index, listed)?;
            sets.push(SideSet {
                label,
                sides,
                listed,
            });
        }
        let of_triangles = self.numbering_of_triangles(&sets);
        for set in &sets {
            self.add_side_set(set, of_triangles)?;
        }
        Ok(sets.iter().map(|set| set.label.text()).collect())
    }

    fn read_sides(&self, index: usize, count: usize) -> Result<Vec<Side>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let read = |name: &str| self.file.required(&format!("{name}{index}"))?.of_len(count);
        let positions = read("elem_ss")?.positions(self.count("num_elem"), "element")?;
        let side = |(position, number): (u32, i64)| {
            let position = position as usize;
            let before = self
                .blocks
                .partition_point(|block| block.in_file.end <= position);
            let block = self.blocks.get(before)?;
            Some(Side {
                element: block.elements.start + position - block.in_file.start,
                kind: block.kind?,
                number,
            })
        };
        let pairs = positions.into_iter().zip(read("side_ss")?.integers());
        Ok(pairs.filter_map(side).collect())
    }

    /// Tells how the file numbers the sides of triangles that have three coordinates.
    ///
    /// Exodus takes them for shells, with edges 3 to 5. Some programs write plane meshes so, with edges 1 to 3.
    fn numbering_of_triangles(&mut self, sets: &[SideSet]) -> Sides {
        let sides = (sets.iter().flat_map(|set| &set.sides))
            .filter(|side| side.kind.sides == Sides::Either);
        let highest = sides.clone().map(|side| side.number).max();
        if self.top == 3 || highest.is_none_or(|number| number > 3) {
            return Sides::Shell;
        }
        let mut uses = HashMap::new();
        let edge = |nodes: &[u32], k: usize| {
            let ends = [nodes[k % nodes.len()], nodes[(k + 1) % nodes.len()]];
            (ends[0].min(ends[1]), ends[0].max(ends[1]))
        };
        for cell in (0..self.raw.len()).filter(|&cell| dimension(self.raw.shapes[cell]) == 2) {
            let nodes = self.raw.nodes(cell);
            (0..nodes.len()).for_each(|k| *uses.entry(edge(nodes, k)).or_insert(0_usize) += 1);
        }
        let is_inside = |side: &Side| {
            let k = side.number.clamp(1, 3) as usize - 1;
            uses[&edge(self.raw.nodes(side.element), k)] > 1
        };
        if sides.clone().any(is_inside) {
            self.raw.dropped.push(
                "the file does not say whether the edges of its triangles are numbered from 1 or, as for shells, \
                 from 3. They are taken from 1: check the side sets, or save the mesh with two coordinates"
                    .into(),
            );
        }
        Sides::Plain
    }

    fn add_side_set(&mut self, set: &SideSet, of_triangles: Sides) -> Result<()> {
        let label = set.label.text();
        let key = (self.top.saturating_sub(1), set.label.id);
        let first = self.raw.len();
        let mut kept = 0;
        for &Side {
            element,
            mut kind,
            number,
        } in &set.sides
        {
            if kind.sides == Sides::Either {
                kind.sides = of_triangles;
            }
            let nodes = self.raw.nodes(element);
            let owner = self.raw.element_numbers.get(element);
            if kind.shape == Shape::Polyhedron {
                self.budget.spend(nodes.len())?;
            }
            let mut corners = kinds::side(kind, nodes, number).ok_or_else(|| {
                FileError::malformed(format!(
                    "the side set `{label}` has side {number} of element {owner}, which has no such side"
                ))
            })?;
            // In a plane, the two sides of a beam are the beam itself.
            if self.top == 2 && kind.shape == Shape::Segment && number <= 2 {
                corners = nodes.to_vec();
            }
            let shape = match (self.top, corners.len()) {
                _ if !self.lies_on_cells(&corners) => continue,
                (1, 1) => None,
                (2, 2) => Some(Shape::Segment),
                (3, 3..) => Some(Shape::Polygon),
                _ => continue,
            };
            match shape {
                Some(shape) => self.raw.push(owner, shape, &corners),
                None => self
                    .raw
                    .point_groups
                    .entry(key.1)
                    .or_default()
                    .extend(corners),
            }
            kept += 1;
        }
        let faces = first..self.raw.len();
        let group = self.raw.groups.entry(key).or_default();
        group.name.clone_from(&set.label.name);
        group.extend(faces);
        if kept < set.listed {
            self.raw.dropped.push(format!(
                "sides in the side set `{label}` that are no faces of the cells are left out: {} of {}",
                set.listed - kept,
                set.listed
            ));
        }
        Ok(())
    }

    pub(super) fn read_node_sets(&mut self, side_sets: &BTreeSet<String>) -> Result<()> {
        for (index, label) in (1..).zip(self.labels("ns", "num_node_sets")?) {
            let nodes = match self.file.optional(&format!("node_ns{index}"))? {
                Some(nodes) => nodes.positions(self.raw.points.len(), "node")?,
                None => Vec::new(),
            };
            let mut name = label.text();
            // The two kinds of sets are numbered apart, so one number may stand for two places.
            if label.name.is_none() && side_sets.contains(&name) {
                name.insert_str(0, "nodeset_");
            }
            self.raw.node_groups.push((name, nodes));
        }
        Ok(())
    }
}
