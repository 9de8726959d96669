//! The instances laid out as one mesh, and the way from their numbers to its points and elements.

use polyflux_mesh::Vector;

use super::elements::{Family, Kind};
use super::input::Input;
use super::model::{Budget, Entity, Model, Run, Scope};
use crate::error::{FileError, Result};
use crate::numbering::Lookup;
use crate::raw::{RawMesh, dimension};

/// Where the nodes and elements of a scope went.
struct Placed {
    nodes: Lookup,
    first_point: u32,
    elements: Lookup,
    /// For each of its elements, that of the mesh, unless it is left out.
    positions: Vec<Option<u32>>,
}

pub(super) struct Layout<'a> {
    pub(super) model: &'a Model,
    placed: Vec<Placed>,
    /// The family of each element of the mesh.
    pub(super) families: Vec<Family>,
    /// That of the cells.
    pub(super) dimension: usize,
}

/// Points or elements of the mesh, each once and in order.
pub(super) struct Members {
    pub(super) found: Vec<u32>,
    /// Whether a number that was listed by itself is not defined. A range may have gaps.
    pub(super) has_unknown: bool,
}

impl<'a> Layout<'a> {
    /// Adds the points and elements of every scope to `raw`.
    pub(super) fn new(model: &'a Model, input: &Input, raw: &mut RawMesh) -> Result<Self> {
        let mut families = Vec::new();
        let placed = (model.scopes.iter())
            .map(|scope| place(scope, input, raw, &mut families))
            .collect::<Result<_>>()?;
        let is_about_axis =
            |family: &Family| matches!(family, Family::Axisymmetric | Family::AxisymmetricShell);
        if families.iter().any(is_about_axis) {
            raw.dropped.push(
                "the elements are axisymmetric, which a mesh cannot say: unless `symmetry` is `axial`, the model is \
                 solved as a plane one"
                    .into(),
            );
        }
        Ok(Self {
            model,
            placed,
            families,
            dimension: raw.shapes.iter().copied().map(dimension).max().unwrap_or(0),
        })
    }

    /// The elements of the mesh that come from a scope.
    pub(super) fn elements_of(&self, scope: usize) -> Vec<u32> {
        self.placed[scope]
            .positions
            .iter()
            .flatten()
            .copied()
            .collect()
    }

    /// The points or elements that some runs of a scope stand for.
    pub(super) fn members(
        &self,
        scope: usize,
        entity: Entity,
        runs: &[Run],
        raw: &RawMesh,
        budget: &mut Budget,
    ) -> Result<Members> {
        let mut found = Vec::new();
        let mut has_unknown = false;
        for run in runs {
            let scope = run.scope.map_or(scope, |scope| scope as usize);
            let placed = &self.placed[scope];
            let indices = self.indices(scope, run, budget)?;
            has_unknown |= indices.is_empty() && run.first == run.last;
            let elements = indices
                .iter()
                .filter_map(|&k| *placed.positions.get(k as usize)?);
            match (run.entity, entity) {
                (Entity::Node, _) => found.extend(indices.iter().map(|k| placed.first_point + k)),
                (_, Entity::Element) => found.extend(elements),
                (_, Entity::Node) => {
                    let before = found.len();
                    found.extend(elements.flat_map(|element| raw.nodes(element as usize)));
                    budget.add_members(found.len() - before)?;
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        Ok(Members { found, has_unknown })
    }

    /// The positions in a scope of the numbers of a run. A range far wider than the scope costs no more than the scope.
    fn indices(&self, scope: usize, run: &Run, budget: &mut Budget) -> Result<Vec<u32>> {
        let placed = &self.placed[scope];
        let scope = &self.model.scopes[scope];
        let (lookup, numbers, count) = match run.entity {
            Entity::Node => (&placed.nodes, &scope.node_numbers, scope.points.len()),
            Entity::Element => (
                &placed.elements,
                &scope.element_numbers,
                scope.elements.len(),
            ),
        };
        let steps = ((run.last - run.first) / run.step) as usize;
        budget.add_members(1 + steps.min(count))?;
        let range = run.first..=run.last;
        if steps < count {
            let numbers = range.step_by(run.step as usize);
            return Ok(numbers
                .filter_map(|number| lookup.get(number.into()))
                .collect());
        }
        let is_in_run = |&index: &u32| {
            let number = numbers.get(index as usize) as u32;
            range.contains(&number) && (number - run.first).is_multiple_of(run.step)
        };
        Ok((0..count as u32).filter(is_in_run).collect())
    }
}

fn place(
    scope: &Scope,
    input: &Input,
    raw: &mut RawMesh,
    families: &mut Vec<Family>,
) -> Result<Placed> {
    let suffix = scope.suffix();
    let in_scope = |error: FileError| match scope.name.as_str() {
        "" => error,
        _ => FileError::malformed(format!("in the mesh{suffix}, {error}")),
    };
    let mut placed = Placed {
        nodes: scope.node_numbers.invert("node").map_err(in_scope)?,
        first_point: raw.points.len() as u32,
        elements: scope.element_numbers.invert("element").map_err(in_scope)?,
        positions: Vec::with_capacity(scope.elements.len()),
    };
    for (index, &point) in scope.points.iter().enumerate() {
        raw.points.push(scope.motion.apply(point));
        raw.point_numbers.push(scope.node_numbers.get(index));
    }
    let mut connectivity = scope.connectivity.iter();
    let mut nodes = Vec::new();
    for (index, element) in scope.elements.iter().enumerate() {
        placed
            .positions
            .push(element.kind.map(|_| raw.len() as u32));
        let Some(kind) = element.kind else { continue };
        let number = scope.element_numbers.get(index);
        nodes.clear();
        for &node in connectivity.by_ref().take(kind.kept()) {
            let position = placed.nodes.get(node.into()).ok_or_else(|| {
                let message =
                    format!("element {number}{suffix} uses node {node}, which is not defined");
                input.locate(FileError::malformed(message), element.place)
            })?;
            nodes.push(placed.first_point + position);
        }
        push(raw, number, kind, &nodes);
        families.push(kind.family);
    }
    raw.bodies.push(placed.first_point);
    Ok(placed)
}

fn push(raw: &mut RawMesh, number: i64, kind: Kind, nodes: &[u32]) {
    raw.high_order[dimension(kind.shape)] += usize::from(kind.fewest > kind.corners());
    match *nodes {
        // Abaqus lists the middle of a line second, and meshio last. The ends are the two farthest apart.
        [a, b, c] if kind.corners() == 2 => {
            let point = |node: u32| Vector::<3>::from(raw.points[node as usize]);
            let is_last = (point(c) - point(a)).norm() >= (point(b) - point(a)).norm();
            raw.push(number, kind.shape, &[a, if is_last { c } else { b }]);
        }
        _ => raw.push(number, kind.shape, nodes),
    }
}
