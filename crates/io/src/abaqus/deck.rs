//! The keywords of a file, in turn: which are read, which are refused, and which are passed over.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::elements::Kind;
use super::input::{Input, Keyword, expected, key, reals, stands_for, unquoted};
use super::model::{Budget, Entity, Model, ROOT, Scope};
use super::motion::Motion;
use super::records;
use crate::error::{FileError, Result};
use crate::raw::RawMesh;
use crate::text::{quote, some_names};

/// Keywords that make or move nodes and elements in ways that are not followed.
#[rustfmt::skip]
const REFUSED: [&str; 8] = [
    "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION",
];

/// Keywords that join nodes or surfaces.
#[rustfmt::skip]
const JOINTS: [&str; 14] = [
    "TIE", "CONTACT", "CONTACTPAIR", "GAPCONDUCTANCE", "GAPRADIATION", "EQUATION", "MPC", "COUPLING",
    "KINEMATICCOUPLING", "DISTRIBUTINGCOUPLING", "SHELLTOSOLIDCOUPLING", "RIGIDBODY", "EMBEDDEDELEMENT",
    "CYCLICSYMMETRYMODEL",
];

/// Keywords that change the mesh when the analysis runs.
const CHANGES: [&str; 3] = ["MODELCHANGE", "IMPERFECTION", "ADJUST"];

/// Keywords that are read, and whose data may stand in the file that `INPUT=` names.
const WITH_INPUT: [&str; 6] = [
    "NODE",
    "ELEMENT",
    "NSET",
    "ELSET",
    "SURFACE",
    "DISTRIBUTION",
];

/// The other keywords that are read.
#[rustfmt::skip]
const OTHERS: [&str; 12] = [
    "HEADING", "INCLUDE", "PART", "INSTANCE", "ASSEMBLY", "ENDPART", "ENDINSTANCE", "ENDASSEMBLY", "SYSTEM",
    "SOLIDSECTION", "SHELLSECTION", "BEAMSECTION",
];

/// The one keyword that matters here and that a name stands for; or else the name.
pub(super) fn in_full(name: String) -> String {
    let known = [&REFUSED[..], &JOINTS, &CHANGES, &WITH_INPUT, &OTHERS]
        .into_iter()
        .flatten();
    let mut fitting = known.filter(|keyword| stands_for(&name, keyword));
    match (fitting.next(), fitting.next()) {
        (Some(&keyword), None) => keyword.to_owned(),
        _ => name,
    }
}

/// Why something in the file is not used.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Omission {
    Joint,
    Change,
    ElementType,
    Surface,
    Distribution,
    Part,
    Keyword,
}

impl Omission {
    fn report(self, names: &str, raw: &mut RawMesh) {
        match self {
            Self::Joint => raw.dropped.push(format!(
                "ties, contacts and constraints are not applied: {names}. Flux passes only where cells share their \
                 faces; set `coincident` to `merge` to join parts that touch"
            )),
            Self::Change => raw.dropped.push(format!(
                "keywords that change the mesh are not applied: {names}"
            )),
            Self::ElementType => raw.dropped.push(format!(
                "springs, point masses, connectors and rigid elements are left out: {names}"
            )),
            Self::Surface => raw.notes.push(format!(
                "surfaces left out, since they do not simply list faces or nodes: {names}"
            )),
            Self::Distribution => raw.notes.push(format!(
                "distributions left out, since they do not give each element one to six values: {names}"
            )),
            Self::Part => raw.notes.push(format!(
                "parts left out, since they have no instance: {names}"
            )),
            Self::Keyword => raw.notes.push(format!(
                "only the mesh is read, not the properties, loads or steps: {names}"
            )),
        }
    }
}

/// A part or an instance that has begun, and not yet ended. It is the model's last scope.
#[derive(Clone, Copy, PartialEq)]
enum Block {
    /// With the bytes that were read before it.
    Part(u64),
    Instance,
}

struct Part {
    scope: Scope,
    /// The size of its text.
    bytes: u64,
    is_used: bool,
}

struct Deck<'a> {
    input: &'a mut Input,
    budget: &'a mut Budget,
    model: Model,
    parts: BTreeMap<String, Part>,
    /// The key of the open part.
    part_key: String,
    block: Option<Block>,
    is_in_assembly: bool,
    system: Motion,
    is_from_meshio: bool,
    /// Whether the last keyword lists nodes or elements, so that nothing shows the list to be whole.
    ends_in_list: bool,
    omitted: BTreeMap<Omission, BTreeSet<String>>,
}

/// Reads every keyword. Notes and warnings go to `raw`.
pub(super) fn read(input: &mut Input, budget: &mut Budget, raw: &mut RawMesh) -> Result<Model> {
    let mut deck = Deck {
        input,
        budget,
        model: Model {
            scopes: vec![Scope::default()],
            instances: HashMap::new(),
            assembly_prefix: "ASSEMBLY.".into(),
        },
        parts: BTreeMap::new(),
        part_key: String::new(),
        block: None,
        is_in_assembly: false,
        system: Motion::default(),
        is_from_meshio: false,
        ends_in_list: false,
        omitted: BTreeMap::new(),
    };
    (deck.read_all()).map_err(|error| deck.input.locate(error, deck.input.place()))?;
    Ok(deck.finish(raw))
}

impl Deck<'_> {
    fn read_all(&mut self) -> Result<()> {
        while let Some(keyword) = self.input.keyword()? {
            self.keyword(&keyword)?;
        }
        let unclosed = match self.block {
            Some(Block::Part(_)) => "Part",
            Some(Block::Instance) => "Instance",
            None if self.is_in_assembly => "Assembly",
            None => return Ok(()),
        };
        Err(FileError::malformed(format!(
            "expected *End {unclosed}, but the file ends: it may be cut short"
        )))
    }

    /// The scope to which definitions now belong.
    fn scope(&self) -> usize {
        self.block.map_or(ROOT, |_| self.model.scopes.len() - 1)
    }

    fn keyword(&mut self, keyword: &Keyword) -> Result<()> {
        let name = keyword.name.as_str();
        self.ends_in_list = matches!(name, "NODE" | "ELEMENT");
        if let Some(file) = keyword.get("INPUT").filter(|_| WITH_INPUT.contains(&name)) {
            self.input.include(file)?;
        }
        let index = self.scope();
        let scope = &mut self.model.scopes[index];
        match name {
            "HEADING" => {
                while let Some(line) = self.input.data()? {
                    self.is_from_meshio |= line.starts_with("written by meshio");
                }
            }
            "PREPRINT" => {}
            "PART" => self.begin_part(keyword)?,
            "INSTANCE" => self.begin_instance(keyword)?,
            "ENDPART" | "ENDINSTANCE" => self.end_block(keyword)?,
            "ASSEMBLY" => {
                self.is_in_assembly = true;
                self.model.assembly_prefix = key(keyword.get("NAME").unwrap_or("ASSEMBLY")) + ".";
            }
            "ENDASSEMBLY" => self.is_in_assembly = false,
            "SYSTEM" => self.system = Motion::of_system(&self.numbers()?)?,
            "NODE" => records::nodes(self.input, keyword, &self.system, scope)?,
            "ELEMENT" => {
                let name = key(keyword.require("TYPE")?);
                let kind = Kind::of(&name, self.is_from_meshio)?;
                records::elements(self.input, keyword, kind, scope, self.budget)?;
                if kind.is_none() {
                    self.omit(Omission::ElementType, &name);
                }
            }
            "NSET" => self.set(keyword, Entity::Node)?,
            "ELSET" => self.set(keyword, Entity::Element)?,
            "SURFACE" => self.surface(keyword)?,
            "DISTRIBUTION" => match records::distribution(self.input, keyword)? {
                Some(distribution) => scope.distributions.push(distribution),
                None => self.omit(Omission::Distribution, keyword.require("NAME")?),
            },
            _ if name.ends_with("SECTION") && keyword.has("ELSET") => {
                let section = records::section(self.input, keyword, keyword.require("ELSET")?)?;
                scope.sections.push(section);
            }
            _ if REFUSED.contains(&name) => {
                return Err(FileError::unsupported(format!(
                    "the keyword {} is not supported: import the file into Abaqus/CAE and write it again, which \
                     lists every node and element",
                    keyword.spelling
                )));
            }
            _ if JOINTS.contains(&name) => self.omit(Omission::Joint, &keyword.spelling),
            _ if CHANGES.contains(&name) => self.omit(Omission::Change, &keyword.spelling),
            _ => self.omit(Omission::Keyword, &keyword.spelling),
        }
        Ok(())
    }

    fn omit(&mut self, why: Omission, name: &str) {
        self.omitted.entry(why).or_default().insert(unquoted(name));
    }

    /// The numbers on each line of data.
    fn numbers(&mut self) -> Result<Vec<Vec<f64>>> {
        let mut lines = Vec::new();
        while let Some(line) = self.input.data()? {
            lines.push(reals(line)?);
        }
        Ok(lines)
    }

    fn begin(&mut self, keyword: &Keyword, block: Block, scope: Scope) -> Result<()> {
        if self.block.replace(block).is_some() {
            return Err(expected("*End Part or *End Instance", &keyword.spelling));
        }
        self.system = Motion::default();
        self.model.scopes.push(Scope {
            name: unquoted(keyword.require("NAME")?),
            ..scope
        });
        Ok(())
    }

    fn begin_part(&mut self, keyword: &Keyword) -> Result<()> {
        let name = keyword.require("NAME")?;
        self.part_key = key(name);
        if self.parts.contains_key(&self.part_key) {
            return Err(defined_twice("part", name));
        }
        self.begin(keyword, Block::Part(self.input.consumed), Scope::default())
    }

    fn begin_instance(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.has("INSTANCE") || keyword.has("LIBRARY") {
            return Err(FileError::unsupported(
                "this instance is imported from an earlier analysis, whose results are not read",
            ));
        }
        let name = keyword.require("NAME")?;
        let part_name = keyword.require("PART")?;
        let part = (self.parts.get_mut(&key(part_name)))
            .ok_or_else(|| expected("the name of a part that is defined above", part_name))?;
        // The first instance was counted as the part was read.
        if std::mem::replace(&mut part.is_used, true) {
            self.budget.add_copy(&part.scope, part.bytes)?;
        }
        let scope = part.scope.clone();
        let index = self.model.scopes.len();
        if (self.model.instances.insert(key(name), index as u32)).is_some() {
            return Err(defined_twice("instance", name));
        }
        self.begin(keyword, Block::Instance, scope)?;
        self.model.scopes[index].motion = Motion::of_instance(&self.numbers()?)?;
        Ok(())
    }

    fn end_block(&mut self, keyword: &Keyword) -> Result<()> {
        self.system = Motion::default();
        match (self.block.take(), keyword.name.as_str()) {
            (Some(Block::Instance), "ENDINSTANCE") => {}
            (Some(Block::Part(start)), "ENDPART") => {
                let part = Part {
                    scope: self.model.scopes.pop().unwrap_or_default(),
                    bytes: self.input.consumed - start,
                    is_used: false,
                };
                self.parts.insert(std::mem::take(&mut self.part_key), part);
            }
            _ => {
                return Err(FileError::malformed(format!(
                    "{} ends nothing that has begun",
                    keyword.spelling
                )));
            }
        }
        Ok(())
    }

    fn set(&mut self, keyword: &Keyword, entity: Entity) -> Result<()> {
        let name = keyword.require(&keyword.name)?;
        let scope = self.scope();
        let runs = records::members(self.input, keyword, entity, &self.model, scope, self.budget)?;
        let set = self.model.scopes[scope].set(entity, name);
        set.is_internal |= keyword.has("INTERNAL");
        set.runs.extend(runs);
        Ok(())
    }

    fn surface(&mut self, keyword: &Keyword) -> Result<()> {
        let name = keyword.require("NAME")?;
        let scope = self.scope();
        let surfaces = &mut self.model.scopes[scope].surfaces;
        match (
            records::surface(self.input, keyword)?,
            surfaces.get_mut(&key(name)),
        ) {
            (None, _) => self.omit(Omission::Surface, name),
            (Some(more), Some(earlier)) => {
                earlier.faces.extend(more.faces);
                earlier.nodes.extend(more.nodes);
            }
            (Some(surface), None) => {
                surfaces.insert(key(name), surface);
            }
        }
        Ok(())
    }

    fn finish(mut self, raw: &mut RawMesh) -> Model {
        let has_instances = !self.model.instances.is_empty();
        let mut parts = std::mem::take(&mut self.parts);
        parts.retain(|_, part| !part.is_used && !part.scope.elements.is_empty());
        if !has_instances && !parts.is_empty() {
            raw.notes.push(
                "there is no instance, so each part is read once, where it is defined: check that the file is complete"
                    .into(),
            );
        } else if self.input.has_open_end || self.ends_in_list {
            raw.notes.push(
                "nothing marks the end of the last list or line: check that the file is complete"
                    .into(),
            );
        }
        for (key, part) in parts {
            if has_instances {
                self.omit(Omission::Part, &part.scope.name);
            } else {
                let index = self.model.scopes.len() as u32;
                self.model.instances.insert(key, index);
                self.model.scopes.push(part.scope);
            }
        }
        for (omission, names) in &self.omitted {
            omission.report(&some_names(&Vec::from_iter(names)), raw);
        }
        self.model
    }
}

fn defined_twice(thing: &str, name: &str) -> FileError {
    FileError::malformed(format!(
        "the {thing} {} is defined twice",
        quote(name.as_bytes())
    ))
}
