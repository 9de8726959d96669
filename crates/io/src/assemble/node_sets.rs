//! Sets of nodes as groups of faces.
//!
//! A set covers the faces whose corners are all in it. These are found among the sides of the file's elements, so that
//! the builder carries them through merging, cutting and splitting. Only the finished mesh tells which of them are on
//! the boundary, so the choice is made in two steps: [`NodeSets::add`] and [`NodeSets::finish`].

use std::collections::{BTreeMap, BTreeSet};

use polyflux_mesh::{FaceId, Mesh, MeshBuilder, MeshError};

use super::Cells;
use super::sides::{Sides, cyclic_pairs};
use crate::raw::RawMesh;
use crate::text::some_names;

/// What became of a set, where the user should be told.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    NameTaken,
    NodesOfRegion,
    NoFace,
    Ambiguous,
    Interface,
    Partial,
}

impl Outcome {
    fn note(self) -> &'static str {
        match self {
            Self::NameTaken => "node sets left out, since a group of faces has the same name",
            Self::NodesOfRegion => {
                "node sets left out, since they only list the nodes of the region of the same name"
            }
            Self::NoFace => "node sets left out, since no face has all its corners in them",
            Self::Ambiguous => {
                "node sets left out, since they cover no boundary face, and mark no single inner surface"
            }
            Self::Interface => {
                "node sets that cover no boundary face, and are read as groups of inner faces"
            }
            Self::Partial => {
                "node sets that reach beyond the boundary faces which they cover, and stand only for those faces"
            }
        }
    }
}

/// The faces of a set that were given to the builder.
struct Cover {
    /// Whether they form one surface, which can serve as an interface.
    is_surface: bool,
    /// Whether a node of the set is on none of its one-sided faces.
    has_more_nodes: bool,
}

/// The node sets of a file, on their way through the builder.
#[derive(Default)]
pub(super) struct NodeSets<'a> {
    covers: BTreeMap<&'a str, Cover>,
    outcomes: BTreeMap<Outcome, Vec<&'a str>>,
}

impl<'a> NodeSets<'a> {
    /// Gives the builder a group for each set that covers a face. `names` has those of the groups of elements.
    pub(super) fn add<const D: usize>(
        builder: &mut MeshBuilder<D>,
        raw: &'a RawMesh,
        cells: &Cells,
        names: &BTreeMap<(usize, i64), String>,
    ) -> Self {
        let mut result = Self::default();
        if raw.node_groups.is_empty() {
            return result;
        }
        let sets = result.candidates(raw, cells, names);
        let search = Search::new(raw, cells, &sets);
        let mut is_member = vec![false; raw.points.len()];
        for (name, nodes) in sets {
            nodes.iter().for_each(|&n| is_member[n as usize] = true);
            let mut covered = search.covered(&nodes, &is_member);
            if covered.is_empty() {
                result.record(Outcome::NoFace, name);
            } else {
                let sides = &search.sides;
                let is_surface =
                    !holds_a_cell(raw, sides, &covered, &is_member) && !branches(sides, &covered);
                covered.retain(|&side| is_surface || !sides.is_shared(side));
                let one_sided = covered.iter().filter(|&&side| !sides.is_shared(side));
                let reached = distinct(one_sided.flat_map(|&side| sides.corners(side)).copied());
                let cover = Cover {
                    is_surface,
                    has_more_nodes: reached.len() < nodes.len(),
                };
                if covered.is_empty() {
                    result.record(Outcome::Ambiguous, name);
                } else {
                    builder.face_group(name, covered.iter().map(|&side| sides.corners(side)));
                    result.covers.insert(name, cover);
                }
            }
            nodes.iter().for_each(|&n| is_member[n as usize] = false);
        }
        result
    }

    /// The sets that may name faces, each with those of its nodes that are corners of cells.
    fn candidates(
        &mut self,
        raw: &'a RawMesh,
        cells: &Cells,
        names: &BTreeMap<(usize, i64), String>,
    ) -> Vec<(&'a str, Vec<u32>)> {
        let mut is_corner = vec![false; raw.points.len()];
        for &element in &cells.elements {
            (raw.corners(element as usize)).for_each(|node| is_corner[node as usize] = true);
        }
        let mut sets: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
        for (name, nodes) in &raw.node_groups {
            let corners = nodes.iter().filter(|&&node| is_corner[node as usize]);
            sets.entry(name).or_default().extend(corners);
        }
        let listed = raw.face_groups.iter().map(|(name, _)| name);
        let of_points = (raw.point_groups.keys())
            .filter(|_| cells.dimension == 1)
            .map(|&tag| &names[&(0, tag)]);
        let mut taken: BTreeSet<&str> = listed.chain(of_points).map(String::as_str).collect();
        let mut regions: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
        for (key, group) in &raw.groups {
            let name = names[key].as_str();
            let mut members = group.elements().filter(|&element| !raw.is_hidden(element));
            if key.0 == cells.dimension && sets.contains_key(name) {
                let corners = members.flat_map(|element| raw.corners(element));
                regions.entry(name).or_default().extend(corners);
            } else if key.0 + 1 == cells.dimension && members.next().is_some() {
                taken.insert(name);
            }
        }
        let mut candidates = Vec::new();
        for (name, nodes) in sets {
            let nodes = distinct(nodes);
            if taken.contains(name) {
                self.record(Outcome::NameTaken, name);
            } else if regions
                .remove(name)
                .is_some_and(|all| distinct(all) == nodes)
            {
                self.record(Outcome::NodesOfRegion, name);
            } else {
                candidates.push((name, nodes));
            }
        }
        candidates
    }

    /// Keeps the boundary faces of each set. One that has none keeps its inner faces, if they form a surface.
    pub(super) fn finish<const D: usize>(
        mut self,
        mut mesh: Mesh<D>,
        notes: &mut Vec<String>,
    ) -> Result<Mesh<D>, MeshError> {
        let covers = std::mem::take(&mut self.covers);
        let mut trimmed = Vec::new();
        for group in mesh.face_groups() {
            let Some((&name, cover)) = covers.get_key_value(group.name()) else {
                continue;
            };
            let faces = group.members().iter().copied();
            let boundary: Vec<FaceId> = faces.filter(|&id| mesh.face(id).is_boundary()).collect();
            if boundary.is_empty() && cover.is_surface {
                self.record(Outcome::Interface, name);
                continue;
            }
            if boundary.is_empty() {
                self.record(Outcome::Ambiguous, name);
            } else if cover.has_more_nodes {
                self.record(Outcome::Partial, name);
            }
            if boundary.len() < group.len() {
                trimmed.push((name, boundary));
            }
        }
        for (name, boundary) in trimmed {
            mesh = mesh.without_face_group(name);
            if !boundary.is_empty() {
                mesh = mesh.with_face_group(name, boundary)?;
            }
        }
        for (outcome, names) in self.outcomes {
            notes.push(format!("{}: {}", outcome.note(), some_names(&names)));
        }
        Ok(mesh)
    }

    fn record(&mut self, outcome: Outcome, name: &'a str) {
        self.outcomes.entry(outcome).or_default().push(name);
    }
}

/// The sides that some set may cover, each filed under one of its corners.
struct Search {
    sides: Sides,
    /// Sorted pairs of a corner and a side. The corner is that in the fewest sets, so that few sets try the side.
    filed: Vec<(u32, usize)>,
}

impl Search {
    fn new(raw: &RawMesh, cells: &Cells, sets: &[(&str, Vec<u32>)]) -> Self {
        let mut set_counts = vec![0_usize; raw.points.len()];
        for &node in sets.iter().flat_map(|(_, nodes)| nodes) {
            set_counts[node as usize] += 1;
        }
        let sides = Sides::new(raw, &cells.elements, |node| set_counts[node as usize] > 0);
        let file = |side| {
            let corners = sides.corners(side).iter();
            let rarest = corners.min_by_key(|&&node| set_counts[node as usize])?;
            Some((*rarest, side))
        };
        let mut filed: Vec<_> = (0..sides.len()).filter_map(file).collect();
        filed.sort_unstable();
        Self { sides, filed }
    }

    /// The sides whose corners are all among the nodes.
    fn covered(&self, nodes: &[u32], is_member: &[bool]) -> Vec<usize> {
        let filed_under = |&node: &u32| {
            let start = self.filed.partition_point(|pair| pair.0 < node);
            let pairs = self.filed[start..].iter();
            pairs.take_while(move |pair| pair.0 == node)
        };
        let is_covered =
            |&side: &usize| (self.sides.corners(side).iter()).all(|&node| is_member[node as usize]);
        let tried = nodes.iter().flat_map(filed_under).map(|pair| pair.1);
        tried.filter(is_covered).collect()
    }
}

/// Whether all corners of some cell are in the set, which then marks a volume, or a surface in more than one way.
fn holds_a_cell(raw: &RawMesh, sides: &Sides, covered: &[usize], is_member: &[bool]) -> bool {
    let elements = distinct(covered.iter().flat_map(|&side| sides.elements(side)));
    (elements.into_iter())
        .any(|element| (raw.corners(element as usize)).all(|node| is_member[node as usize]))
}

/// Whether three of the sides meet at an edge, or at a vertex in 2D. One of them may then be a mere short cut.
fn branches(sides: &Sides, covered: &[usize]) -> bool {
    let mut joints = Vec::new();
    for &side in covered {
        match *sides.corners(side) {
            [_] => {}
            [a, b] => joints.extend([[a, a], [b, b]]),
            ref ring => joints.extend(cyclic_pairs(ring).map(|[a, b]| [a.min(b), a.max(b)])),
        }
    }
    joints.sort_unstable();
    joints.windows(3).any(|three| three[0] == three[2])
}

fn distinct(items: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
}
