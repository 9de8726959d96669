//! Sets, surfaces, materials and instances as groups of the mesh, and distributions as its fields.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use super::elements::Family;
use super::input::{Input, key};
use super::layout::Layout;
use super::model::{Budget, Distribution, Entity, Facet, Model, ROOT, Reference, Run, Surface};
use crate::assemble::sides::{Sides, sides_of, standard_side};
use crate::error::{FileError, Result};
use crate::field::FieldData;
use crate::raw::{RawField, RawMesh, dimension};
use crate::text::some_names;

/// What the groups are called. Sets and surfaces whose names differ only in letter case get one spelling.
struct Names<'a> {
    /// By key: the spelling, and the scopes that use it.
    uses: BTreeMap<&'a str, (&'a str, BTreeSet<usize>)>,
    model: &'a Model,
}

impl<'a> Names<'a> {
    fn new(model: &'a Model) -> Self {
        let mut uses: BTreeMap<&str, (&str, BTreeSet<usize>)> = BTreeMap::new();
        for (index, scope) in model.scopes.iter().enumerate() {
            let sets = scope.sets.iter().map(|((_, key), set)| (key, &set.name));
            let surfaces = (scope.surfaces.iter()).map(|(key, surface)| (key, &surface.name));
            for (key, name) in sets.chain(surfaces) {
                uses.entry(key)
                    .or_insert((name, BTreeSet::new()))
                    .1
                    .insert(index);
            }
        }
        Self { uses, model }
    }

    /// The name itself, or `INSTANCE.NAME` where another scope has that name too.
    fn get(&self, scope: usize, key: &str) -> String {
        let (name, scopes) = &self.uses[key];
        if scope == ROOT || scopes.len() == 1 {
            (*name).to_owned()
        } else {
            format!("{}.{name}", self.model.scopes[scope].name)
        }
    }
}

struct Groups<'a> {
    layout: &'a Layout<'a>,
    input: &'a Input,
    budget: &'a mut Budget,
    raw: &'a mut RawMesh,
    /// The keys of the groups of elements so far.
    taken: BTreeSet<String>,
    /// The sides that no two cells share, and sorted pairs of a cell and such a side.
    free: OnceCell<(Sides, Vec<(u32, usize)>)>,
    /// The sets and surfaces that name something undefined.
    incomplete: BTreeSet<String>,
}

/// Adds every group and field to `raw`.
pub(super) fn add(
    layout: &Layout,
    input: &Input,
    budget: &mut Budget,
    raw: &mut RawMesh,
) -> Result<()> {
    let mut groups = Groups {
        layout,
        input,
        budget,
        raw,
        taken: BTreeSet::new(),
        free: OnceCell::new(),
        incomplete: BTreeSet::new(),
    };
    groups.sets_and_surfaces()?;
    groups.sections()?;
    groups.instances();
    for (index, scope) in layout.model.scopes.iter().enumerate() {
        for distribution in &scope.distributions {
            groups.distribution(index, distribution)?;
        }
    }
    if !groups.incomplete.is_empty() {
        groups.raw.dropped.push(format!(
            "these list nodes or elements that are not defined, and are read without them: {}",
            some_names(&Vec::from_iter(&groups.incomplete))
        ));
    }
    Ok(())
}

impl Groups<'_> {
    /// The members of the runs, for the group or field called `name`.
    fn members(
        &mut self,
        scope: usize,
        entity: Entity,
        runs: &[Run],
        name: &str,
    ) -> Result<Vec<u32>> {
        let members = (self.layout).members(scope, entity, runs, self.raw, self.budget)?;
        if members.has_unknown {
            self.incomplete.insert(name.to_owned());
        }
        Ok(members.found)
    }

    fn look_up(
        &mut self,
        scope: usize,
        entity: Entity,
        target: &Reference,
        name: &str,
    ) -> Result<Vec<u32>> {
        (self.layout.model.runs(scope, entity, &target.key))
            .and_then(|runs| self.members(scope, entity, &runs, name))
            .map_err(|error| self.input.locate(error, target.place))
    }

    fn dimension_of(&self, element: u32) -> usize {
        dimension(self.raw.shapes[element as usize])
    }

    /// Adds a group for each dimension that the elements have.
    fn group(&mut self, name: &str, elements: &[u32]) {
        let tag = self.raw.groups.len() as i64;
        for &element in elements {
            let key = (self.dimension_of(element), tag);
            let group = self.raw.groups.entry(key).or_default();
            group.name.get_or_insert_with(|| name.to_owned());
            group.extend(element as usize..element as usize + 1);
        }
        self.taken.insert(name.to_uppercase());
    }

    /// Adds the cells among the elements as a region, called `KIND.NAME` if a set has the name.
    fn region(&mut self, kind: &str, name: &str, mut elements: Vec<u32>) {
        elements.retain(|&element| self.dimension_of(element) == self.layout.dimension);
        if self.taken.contains(&name.to_uppercase()) {
            self.group(&format!("{kind}.{name}"), &elements);
        } else {
            self.group(name, &elements);
        }
    }

    fn sets_and_surfaces(&mut self) -> Result<()> {
        let model = self.layout.model;
        let names = Names::new(model);
        let mut internal = BTreeSet::new();
        for (index, scope) in model.scopes.iter().enumerate() {
            for ((entity, key), set) in &scope.sets {
                if set.is_internal {
                    internal.insert(&set.name);
                    continue;
                }
                let name = names.get(index, key);
                let members = self.members(index, *entity, &set.runs, &name)?;
                match entity {
                    Entity::Node => self.raw.node_groups.push((name, members)),
                    Entity::Element => self.group(&name, &members),
                }
            }
            for (key, surface) in &scope.surfaces {
                if surface.is_internal {
                    internal.insert(&surface.name);
                } else {
                    self.surface(index, surface, names.get(index, key))?;
                }
            }
        }
        if !internal.is_empty() {
            self.raw.notes.push(format!(
                "sets and surfaces that are marked `internal` make no groups: {}",
                some_names(&Vec::from_iter(internal))
            ));
        }
        Ok(())
    }

    fn surface(&mut self, scope: usize, surface: &Surface, name: String) -> Result<()> {
        let mut nodes = Vec::new();
        for target in &surface.nodes {
            nodes.extend(self.look_up(scope, Entity::Node, target, &name)?);
        }
        let mut faces = Vec::new();
        let mut has_others = false;
        for (target, facet) in &surface.faces {
            for element in self.look_up(scope, Entity::Element, target, &name)? {
                let found = (self.faces(element, *facet))
                    .map_err(|error| self.input.locate(error, target.place))?;
                has_others |= found.is_none();
                let found = found.unwrap_or_default();
                self.budget.add_members(found.iter().map(Vec::len).sum())?;
                faces.extend(found);
            }
        }
        if faces.is_empty() && nodes.is_empty() {
            (self.raw.notes).push(format!(
                "the surface `{name}` is left out: it has no face of a cell"
            ));
        } else if has_others {
            self.raw.dropped.push(format!(
                "a part of the surface `{name}` is left out: it is on shells or lines, and no face of a cell"
            ));
        }
        if !faces.is_empty() {
            self.raw.face_groups.push((name, faces));
        } else if !nodes.is_empty() {
            self.raw.node_groups.push((name, nodes));
        }
        Ok(())
    }

    /// The faces of the mesh that a facet of an element stands for. None if it has another dimension than they.
    fn faces(&self, element: u32, facet: Facet) -> Result<Option<Vec<Vec<u32>>>> {
        let shape = self.raw.shapes[element as usize];
        let nodes = self.raw.nodes(element as usize);
        // CalculiX numbers the faces of a shell as those of the solid that it makes of it: bottom, top, edges.
        let facet = match (self.layout.families[element as usize], facet) {
            (Family::Shell, Facet::Face(side)) => {
                side.checked_sub(2).map_or(Facet::Whole, Facet::Rim)
            }
            _ => facet,
        };
        Ok(match (self.layout.dimension - dimension(shape), facet) {
            (0, Facet::Face(side) | Facet::Rim(side)) => {
                if side >= sides_of(shape).len() {
                    return Err(FileError::malformed(format!(
                        "element {} has no such face",
                        self.raw.element_numbers.get(element as usize)
                    )));
                }
                let corners = standard_side(shape, nodes, side);
                Some(Vec::from_iter(
                    corners.map(|(corners, size)| corners[..size].to_vec()),
                ))
            }
            (0, Facet::Free) => Some(self.free_faces(element)),
            (1, Facet::Whole | Facet::Free) => Some(vec![nodes.to_vec()]),
            _ => None,
        })
    }

    fn free_faces(&self, cell: u32) -> Vec<Vec<u32>> {
        let (sides, pairs) = self.free.get_or_init(|| {
            let is_cell = |&element: &u32| self.dimension_of(element) == self.layout.dimension;
            let cells: Vec<u32> = (0..self.raw.len() as u32).filter(is_cell).collect();
            let sides = Sides::new(self.raw, &cells, |_| true);
            let free = (0..sides.len()).filter(|&side| !sides.is_shared(side));
            let mut pairs: Vec<_> = free.map(|side| (sides.elements(side)[0], side)).collect();
            pairs.sort_unstable();
            (sides, pairs)
        });
        let start = pairs.partition_point(|pair| pair.0 < cell);
        let own = pairs[start..].iter().take_while(|pair| pair.0 == cell);
        own.map(|pair| sides.corners(pair.1).to_vec()).collect()
    }

    /// Makes a region of each material, and warns of what sections say about the geometry.
    fn sections(&mut self) -> Result<()> {
        let layout = self.layout;
        let mut materials: BTreeMap<String, (&str, Vec<u32>)> = BTreeMap::new();
        let mut thick = BTreeSet::new();
        let mut thin = BTreeSet::new();
        for (index, scope) in layout.model.scopes.iter().enumerate() {
            for section in &scope.sections {
                let set = &section.elements.key;
                let elements = self.look_up(index, Entity::Element, &section.elements, set)?;
                if (elements.iter()).any(|&element| self.dimension_of(element) < layout.dimension) {
                    thin.insert(set);
                } else if section.has_thickness && layout.dimension < 3 && !elements.is_empty() {
                    thick.insert(set);
                }
                if let Some(name) = &section.material {
                    let material = materials.entry(key(name)).or_insert((name, Vec::new()));
                    material.1.extend(elements);
                }
            }
        }
        for (name, elements) in materials.into_values() {
            self.region("material", name, elements);
        }
        if !thick.is_empty() {
            self.raw.dropped.push(format!(
                "the thickness or area that a section gives is not applied, so set `thickness` for these sets: {}",
                some_names(&Vec::from_iter(thick))
            ));
        }
        if !thin.is_empty() {
            self.raw.dropped.push(format!(
                "shells, trusses or beams among the {}D cells have a section, but conduct nothing here: {}",
                layout.dimension,
                some_names(&Vec::from_iter(thin))
            ));
        }
        Ok(())
    }

    /// Makes a region of each instance, if there are several.
    fn instances(&mut self) {
        let layout = self.layout;
        if layout.model.instances.len() > 1 {
            for (index, scope) in layout.model.scopes.iter().enumerate().skip(1) {
                self.region("instance", &scope.name, layout.elements_of(index));
            }
        }
    }

    fn distribution(&mut self, scope: usize, distribution: &Distribution) -> Result<()> {
        let name = &distribution.name;
        let mut elements = Vec::new();
        let mut values = Vec::new();
        for (target, row) in &distribution.rows {
            let mut members = match target.key.as_str() {
                "" if scope == ROOT => (0..self.raw.len() as u32).collect(),
                "" => self.layout.elements_of(scope),
                _ => self.look_up(scope, Entity::Element, target, name)?,
            };
            self.budget.add_members(members.len() * row.len())?;
            // A default is not meant for the elements that only mark faces.
            if target.key.is_empty() {
                members.retain(|&element| self.dimension_of(element) == self.layout.dimension);
            }
            values.extend(row.repeat(members.len()));
            elements.extend(members);
        }
        let components = distribution.rows.first().map_or(1, |row| row.1.len());
        let field = FieldData::new(name, components, values);
        self.raw.fields.push(RawField { elements, field });
        Ok(())
    }
}
