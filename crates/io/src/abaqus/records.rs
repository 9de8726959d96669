//! The data lines of the keywords that define nodes, elements, sets and surfaces.

use std::collections::BTreeSet;

use super::elements::{Family, Kind};
use super::input::{Input, Keyword, expected, fields, key, label, real, unquoted};
use super::model::{
    Budget, Distribution, Element, Entity, Facet, Model, Reference, Run, Scope, Section, Surface,
};
use super::motion::{Motion, from_cylindrical};
use crate::error::{FileError, Result};
use crate::text::quote;

/// `*Node`: a number, up to three coordinates in the local `system`, and perhaps a normal.
pub(super) fn nodes(
    input: &mut Input,
    keyword: &Keyword,
    system: &Motion,
    scope: &mut Scope,
) -> Result<()> {
    let is_cylindrical = match keyword.get("SYSTEM").map(key).as_deref() {
        None | Some("R") => false,
        Some("C") => true,
        Some(other) => {
            return Err(FileError::unsupported(format!(
                "nodes in the SYSTEM {} are not read: give rectangular or cylindrical coordinates",
                quote(other.as_bytes())
            )));
        }
    };
    let start = scope.points.len();
    while let Some(line) = input.data()? {
        let mut fields = fields(line);
        let number = label(fields.next().unwrap_or_default())?;
        let mut point = [0.0; 3];
        for (x, field) in point.iter_mut().zip(fields) {
            *x = real(field)?;
        }
        if is_cylindrical {
            point = from_cylindrical(point);
        }
        scope.node_numbers.push(number.into());
        scope.points.push(system.apply(point));
    }
    if let Some(name) = keyword.get("NSET") {
        let numbers = (start..scope.points.len()).map(|k| scope.node_numbers.get(k) as u32);
        let runs = as_runs(Entity::Node, numbers);
        scope.set(Entity::Node, name).runs.extend(runs);
    }
    Ok(())
}

/// `*Element`: a number and the nodes, on as many lines as they take.
pub(super) fn elements(
    input: &mut Input,
    keyword: &Keyword,
    kind: Option<Kind>,
    scope: &mut Scope,
    budget: &mut Budget,
) -> Result<()> {
    let start = scope.elements.len();
    let mut nodes = Vec::new();
    while let Some(line) = input.data()? {
        budget.add_elements(1)?;
        let mut fields = fields(line);
        let number = label(fields.next().unwrap_or_default())?;
        nodes.clear();
        // An element that is left out may name nodes of other instances, which are no plain numbers.
        push_labels(fields.filter(|_| kind.is_some()), &mut nodes)?;
        let goes_on = line.ends_with(',');
        let place = input.place();
        if let Some(kind) = kind {
            further_nodes(input, kind, goes_on, &mut nodes)?;
            if !(kind.fewest..=kind.most).contains(&nodes.len()) {
                return Err(FileError::malformed(format!(
                    "element {number} needs {} nodes, but {} follow it",
                    kind.fewest,
                    nodes.len()
                )));
            }
            scope.connectivity.extend(&nodes[..kind.kept()]);
        }
        scope.element_numbers.push(number.into());
        scope.elements.push(Element { kind, place });
    }
    if let Some(name) = keyword.get("ELSET") {
        let numbers = (start..scope.elements.len()).map(|k| scope.element_numbers.get(k) as u32);
        let runs = as_runs(Entity::Element, numbers);
        scope.set(Entity::Element, name).runs.extend(runs);
    }
    Ok(())
}

/// Programs differ on whether a last comma means that the element goes on, so it only decides for optional nodes.
fn further_nodes(
    input: &mut Input,
    kind: Kind,
    mut goes_on: bool,
    nodes: &mut Vec<u32>,
) -> Result<()> {
    while (nodes.len() < kind.fewest
        || goes_on && nodes.len() < kind.most && kind.family == Family::Solid)
        && let Some(line) = input.data()?
    {
        push_labels(fields(line), nodes)?;
        goes_on = line.ends_with(',');
    }
    Ok(())
}

fn push_labels<'a>(fields: impl Iterator<Item = &'a str>, labels: &mut Vec<u32>) -> Result<()> {
    for field in fields.filter(|field| !field.is_empty()) {
        labels.push(label(field)?);
    }
    Ok(())
}

fn as_runs(entity: Entity, numbers: impl Iterator<Item = u32>) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for number in numbers {
        match runs.last_mut() {
            Some(run) if run.last.checked_add(1) == Some(number) => run.last = number,
            _ => runs.push(Run::single(None, entity, number)),
        }
    }
    runs
}

/// The members that `*Nset` or `*Elset` adds to a set of a scope: numbers, ranges, or sets as they stand so far.
pub(super) fn members(
    input: &mut Input,
    keyword: &Keyword,
    entity: Entity,
    model: &Model,
    scope: usize,
    budget: &mut Budget,
) -> Result<Vec<Run>> {
    let find_instance = |name: &str| {
        let instance = model.instances.get(&key(name)).copied();
        instance.ok_or_else(|| expected("the name of an instance", name))
    };
    let owner = keyword.get("INSTANCE").map(find_instance).transpose()?;
    let mut named = |entity, key: &str| {
        let runs = match owner.and_then(|owner| model.runs(owner as usize, entity, key).ok()) {
            Some(runs) => (runs.into_iter())
                .map(|run| Run {
                    scope: run.scope.or(owner),
                    ..run
                })
                .collect(),
            None => model.runs(scope, entity, key)?,
        };
        budget.add_members(runs.len()).map(|()| runs)
    };
    let mut runs = match keyword.get("ELSET").filter(|_| entity == Entity::Node) {
        Some(elements) => named(Entity::Element, &key(elements))?,
        None => Vec::new(),
    };
    let is_generated = keyword.has("GENERATE");
    let mut seen = BTreeSet::new();
    while let Some(line) = input.data()? {
        if is_generated {
            runs.push(range(line, owner, entity)?);
            continue;
        }
        for field in fields(line).filter(|field| !field.is_empty()) {
            if let Ok(number) = field.parse() {
                runs.push(Run::single(owner, entity, number));
            } else if seen.insert(key(field)) {
                runs.extend(named(entity, &key(field))?);
            }
        }
    }
    runs.sort_unstable();
    runs.dedup();
    Ok(runs)
}

fn range(line: &str, scope: Option<u32>, entity: Entity) -> Result<Run> {
    let mut numbers = Vec::new();
    push_labels(fields(line), &mut numbers)?;
    let (first, last, step) = match numbers[..] {
        [first, last] if first <= last => (first, last, 1),
        [first, last, step] if first <= last && step > 0 => (first, last, step),
        _ => return Err(expected("a first number, a last one and a step", line)),
    };
    Ok(Run {
        scope,
        entity,
        first,
        last,
        step,
    })
}

/// `*Surface`. None if it is not given by nodes or by the outer faces of elements.
pub(super) fn surface(input: &mut Input, keyword: &Keyword) -> Result<Option<Surface>> {
    let mut surface = Surface {
        name: unquoted(keyword.require("NAME")?),
        is_internal: keyword.has("INTERNAL"),
        faces: Vec::new(),
        nodes: Vec::new(),
    };
    let is_of_nodes = match keyword.get("TYPE").map(key).as_deref() {
        _ if keyword.has("COMBINE") || keyword.has("CROP") => return Ok(None),
        None | Some("ELEMENT") => false,
        Some("NODE") => true,
        Some(_) => return Ok(None),
    };
    while let Some(line) = input.data()? {
        let [target, side] = {
            let mut fields = fields(line).map(key);
            [(); 2].map(|()| fields.next().unwrap_or_default())
        };
        let reference = Reference {
            key: target,
            place: input.place(),
        };
        if is_of_nodes {
            surface.nodes.push(reference);
        } else if side == "INTERIOR" || side == "EDGE" {
            return Ok(None);
        } else {
            surface.faces.push((reference, facet(&side)?));
        }
    }
    Ok(Some(surface))
}

fn facet(label: &str) -> Result<Facet> {
    let position = |start| {
        let number: u8 = label.strip_prefix(start)?.parse().ok()?;
        usize::from(number).checked_sub(1)
    };
    match label {
        "" => Ok(Facet::Free),
        "SPOS" | "SNEG" | "SP" | "SN" => Ok(Facet::Whole),
        _ => (position("S").map(Facet::Face))
            .or_else(|| position("E").or(position("END")).map(Facet::Rim))
            .ok_or_else(|| expected("a face such as S1", label)),
    }
}

/// `*Solid Section` and its like. The first number is a thickness or an area.
pub(super) fn section(input: &mut Input, keyword: &Keyword, elements: &str) -> Result<Section> {
    let elements = Reference {
        key: key(elements),
        place: input.place(),
    };
    let first = input.data()?.and_then(|line| fields(line).next());
    let is_unit = first.is_none_or(|field| field.is_empty() || real(field).is_ok_and(|x| x == 1.0));
    let varies = keyword.has("NODALTHICKNESS") || keyword.has("SHELLTHICKNESS");
    Ok(Section {
        elements,
        material: keyword.get("MATERIAL").map(unquoted),
        has_thickness: !is_unit || varies || keyword.name.starts_with("BEAM"),
    })
}

/// `*Distribution`. None unless it is on elements, with the same number of values on each line.
pub(super) fn distribution(input: &mut Input, keyword: &Keyword) -> Result<Option<Distribution>> {
    /// A line with so many values may go on in the next, and only the distribution's table tells.
    const FULL_LINE: usize = 7;
    let name = unquoted(keyword.require("NAME")?);
    if (keyword.get("LOCATION")).is_some_and(|location| key(location) != "ELEMENT") {
        return Ok(None);
    }
    let mut rows: Vec<(Reference, Vec<f64>)> = Vec::new();
    while let Some(line) = input.data()? {
        let mut fields = fields(line);
        let key = key(fields.next().unwrap_or_default());
        let values: Vec<f64> = fields.map(real).collect::<Result<_>>()?;
        let width = rows.first().map_or(values.len(), |row| row.1.len());
        if values.len() != width || !(1..FULL_LINE).contains(&width) {
            return Ok(None);
        }
        let place = input.place();
        rows.push((Reference { key, place }, values));
    }
    Ok(Some(Distribution { name, rows }))
}
