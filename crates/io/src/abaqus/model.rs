//! What a file defines, with nodes and elements still called by their numbers.

use std::collections::{BTreeMap, HashMap};

use super::elements::Kind;
use super::input::{Place, key, unquoted};
use super::motion::Motion;
use crate::error::{FileError, Result};
use crate::limits::{self, Limits, Members};
use crate::numbering::Numbering;
use crate::text::quote;

/// Nodes and elements are numbered apart, and so are the names of their sets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Entity {
    Node,
    Element,
}

impl Entity {
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Node => "node",
            Self::Element => "element",
        }
    }
}

/// The numbers from `first` to `last`, in steps.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Run {
    /// The scope that has these numbers, if not the one that has the set.
    pub(super) scope: Option<u32>,
    /// Elements in a set of nodes stand for their nodes.
    pub(super) entity: Entity,
    pub(super) first: u32,
    pub(super) last: u32,
    pub(super) step: u32,
}

impl Run {
    pub(super) fn single(scope: Option<u32>, entity: Entity, number: u32) -> Self {
        Self {
            scope,
            entity,
            first: number,
            last: number,
            step: 1,
        }
    }
}

#[derive(Clone)]
pub(super) struct Set {
    pub(super) name: String,
    /// Whether Abaqus/CAE made it for its own use.
    pub(super) is_internal: bool,
    pub(super) runs: Vec<Run>,
}

/// A number or the name of a set. It is looked up at the end, since the set may be defined later.
#[derive(Clone)]
pub(super) struct Reference {
    pub(super) key: String,
    pub(super) place: Place,
}

/// Which faces of an element belong to a surface.
#[derive(Clone, Copy)]
pub(super) enum Facet {
    /// `S1` and so on, counted from 0.
    Face(usize),
    /// `E1` of a shell or `END1` of a line, and so on, counted from 0.
    Rim(usize),
    /// The top or the bottom of a shell.
    Whole,
    /// Those that no other element shares.
    Free,
}

#[derive(Clone)]
pub(super) struct Surface {
    pub(super) name: String,
    pub(super) is_internal: bool,
    pub(super) faces: Vec<(Reference, Facet)>,
    pub(super) nodes: Vec<Reference>,
}

#[derive(Clone)]
pub(super) struct Section {
    pub(super) elements: Reference,
    pub(super) material: Option<String>,
    /// Whether it gives a thickness or an area other than 1.
    pub(super) has_thickness: bool,
}

/// Values on elements. A row whose reference is empty is for all of them.
#[derive(Clone)]
pub(super) struct Distribution {
    pub(super) name: String,
    pub(super) rows: Vec<(Reference, Vec<f64>)>,
}

#[derive(Clone, Copy)]
pub(super) struct Element {
    /// None if it is left out.
    pub(super) kind: Option<Kind>,
    pub(super) place: Place,
}

/// A part, an instance, or all that stands outside them. Each has its own numbers and names.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub(super) name: String,
    pub(super) motion: Motion,
    pub(super) node_numbers: Numbering,
    pub(super) points: Vec<[f64; 3]>,
    pub(super) element_numbers: Numbering,
    pub(super) elements: Vec<Element>,
    /// The numbers of the nodes that each element keeps, end to end.
    pub(super) connectivity: Vec<u32>,
    pub(super) sets: BTreeMap<(Entity, String), Set>,
    pub(super) surfaces: BTreeMap<String, Surface>,
    pub(super) sections: Vec<Section>,
    pub(super) distributions: Vec<Distribution>,
}

impl Scope {
    /// The set of this name, which is created at its first use.
    pub(super) fn set(&mut self, entity: Entity, name: &str) -> &mut Set {
        self.sets.entry((entity, key(name))).or_insert_with(|| Set {
            name: unquoted(name),
            is_internal: false,
            runs: Vec::new(),
        })
    }

    /// Words that tell the scope, to follow those for a node or an element.
    pub(super) fn suffix(&self) -> String {
        match self.name.as_str() {
            "" => String::new(),
            name => format!(" of {}", quote(name.as_bytes())),
        }
    }
}

/// The scope of all that stands outside parts and instances.
pub(super) const ROOT: usize = 0;

pub(super) struct Model {
    /// The root, and then the instances.
    pub(super) scopes: Vec<Scope>,
    /// The scope of each instance, by its key.
    pub(super) instances: HashMap<String, u32>,
    /// The key of the assembly's name, with a full stop.
    pub(super) assembly_prefix: String,
}

impl Model {
    /// What a key stands for in a scope: `12`, `TOP`, or either of them after an instance's name and a full stop.
    pub(super) fn runs(&self, scope: usize, entity: Entity, key: &str) -> Result<Vec<Run>> {
        let in_scope = |owner: Option<u32>, key: &str| {
            if let Ok(number) = key.parse() {
                return Some(vec![Run::single(owner, entity, number)]);
            }
            let sets = &self.scopes[owner.map_or(scope, |owner| owner as usize)].sets;
            let runs = sets.get(&(entity, key.to_owned()))?.runs.iter();
            let owned = |run: &Run| Run {
                scope: run.scope.or(owner),
                ..*run
            };
            Some(runs.map(owned).collect())
        };
        let in_instance = |key: &str| {
            let (instance, rest) = key.split_once('.')?;
            in_scope(Some(*self.instances.get(instance)?), rest)
        };
        let in_assembly = || {
            let key = key.strip_prefix(&self.assembly_prefix)?;
            in_scope(Some(ROOT as u32), key).or_else(|| in_instance(key))
        };
        (in_scope(None, key)
            .or_else(|| in_instance(key))
            .or_else(in_assembly))
        .ok_or_else(|| {
            FileError::malformed(format!(
                "{} is neither a number nor a set of {}s that is defined",
                quote(key.as_bytes()),
                entity.word()
            ))
        })
    }
}

/// What has been made so far. Instances, ranges and sets of sets let a short file stand for a large mesh.
pub(super) struct Budget {
    limits: Limits,
    elements: usize,
    members: Members,
    repeated: u64,
}

impl Budget {
    pub(super) fn new(limits: Limits) -> Self {
        Self {
            limits,
            elements: 0,
            members: Members::new(limits),
            repeated: 0,
        }
    }

    pub(super) fn add_elements(&mut self, count: usize) -> Result<()> {
        self.elements += count;
        self.limits.check_cells(self.elements)
    }

    pub(super) fn add_members(&mut self, count: usize) -> Result<()> {
        self.members.admit(count)
    }

    /// Allows for a copy of a part, whose text has so many bytes.
    pub(super) fn add_copy(&mut self, part: &Scope, bytes: u64) -> Result<()> {
        self.add_elements(part.elements.len())?;
        self.add_members(part.sets.values().map(|set| set.runs.len()).sum())?;
        // A short line, such as that of a node at the origin, takes more memory than text.
        self.repeated += bytes + size_of_val(part.points.as_slice()) as u64;
        limits::check("bytes of instances", self.repeated, self.limits.bytes)
    }
}
