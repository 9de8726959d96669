//! Named sets of cells or faces.

use std::fmt::Display;
use std::sync::Arc;

use crate::error::MeshError;
use crate::ids::FaceId;
use crate::tables::Tables;
use crate::views::Face;

/// A name that shares less than this part of its letters with a mistyped one is not suggested.
const MIN_LIKENESS: f64 = 0.4;

/// A face within this part of its cell's thickness from a side of the box is on it, as mesh files round coordinates.
const ON_SIDE: f64 = 1e-4;

/// A named set of cells or of faces. A clone shares its members.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group<Id> {
    name: String,
    members: Arc<[Id]>,
}

impl<Id: Ord + Copy> Group<Id> {
    pub(crate) fn new(name: impl Into<String>, members: impl IntoIterator<Item = Id>) -> Self {
        Self::sorted(name.into(), members.into_iter().collect())
    }

    #[inline(never)]
    fn sorted(name: String, mut members: Vec<Id>) -> Self {
        members.sort_unstable();
        members.dedup();
        Self {
            name,
            members: members.into(),
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its members, each once, by increasing id.
    pub fn members(&self) -> &[Id] {
        &self.members
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Whether it has no member.
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// Whether it holds a cell or face.
    pub fn contains(&self, id: Id) -> bool {
        self.members.binary_search(&id).is_ok()
    }
}

/// The group with this name, or an error that lists the names and suggests the nearest.
pub(crate) fn find<Id: Clone>(
    kind: &'static str,
    groups: &[Group<Id>],
    name: &str,
) -> Result<Group<Id>, MeshError> {
    groups
        .iter()
        .find(|group| group.name == name)
        .cloned()
        .ok_or_else(|| {
            let known: Vec<String> = groups.iter().map(|group| group.name.clone()).collect();
            let likeness = |other: &String| {
                strsim::normalized_damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase())
            };
            let nearest = known
                .iter()
                .min_by(|a, b| likeness(b).total_cmp(&likeness(a)));
            let nearest = nearest
                .filter(|other| likeness(other) >= MIN_LIKENESS)
                .cloned();
            MeshError::UnknownGroup {
                kind,
                name: name.into(),
                nearest,
                known,
            }
        })
}

/// Adds a group whose name is new and whose members all come before `end`.
#[inline(never)]
pub(crate) fn insert<Id: Ord + Display>(
    kind: &str,
    groups: &mut Vec<Group<Id>>,
    group: Group<Id>,
    end: Id,
) -> Result<(), MeshError> {
    if groups.iter().any(|other| other.name == group.name) {
        return Err(MeshError::DuplicateGroup { name: group.name });
    }
    push(kind, groups, group, end)
}

/// Adds a group whose name is known to be new. Looking it up would be quadratic in the number of groups.
pub(crate) fn push<Id: Ord + Display>(
    kind: &str,
    groups: &mut Vec<Group<Id>>,
    group: Group<Id>,
    end: Id,
) -> Result<(), MeshError> {
    if let Some(id) = group.members.last().filter(|&id| *id >= end) {
        return Err(MeshError::UnknownMember {
            member: format!("{kind} {id}"),
            group: group.name,
        });
    }
    groups.push(group);
    Ok(())
}

/// The boundary faces on each side of the bounding box, to within a small part of their cell's thickness.
pub(crate) fn box_sides<const D: usize>(
    tables: &Tables<D>,
    axes: [usize; D],
) -> Vec<Group<FaceId>> {
    let bounds = tables.bounding_box();
    let side = |name: String, axis: usize, level: f64| {
        let is_on_side = |&id: &FaceId| {
            let face = Face { tables, id };
            let thickness = face.inner().cell().measure() / face.measure();
            let tolerance = ON_SIDE * thickness + bounds.resolution();
            face.normal()[axis].abs() > 0.5
                && face.points().all(|p| (p[axis] - level).abs() <= tolerance)
        };
        Group::new(
            name,
            tables.boundary_faces().iter().copied().filter(is_on_side),
        )
    };
    let names = axes
        .into_iter()
        .filter_map(|axis| ["x", "y", "z"].get(axis));
    names
        .enumerate()
        .flat_map(|(axis, name)| {
            [
                side(format!("{name}min"), axis, bounds.lower()[axis]),
                side(format!("{name}max"), axis, bounds.upper()[axis]),
            ]
        })
        .collect()
}
