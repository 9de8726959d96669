//! The groups that a case names or defines with `where`, as groups of the mesh.

use polyflux_formula::{Formula, Variable};
use polyflux_mesh::{CellId, FaceId, Group, Mesh, Place, Point};

use super::axes::{formula_in, on_axes};
use super::cell_fields::CellFields;
use super::file::Case;
use super::keys::CONDITIONS;
use crate::document::Entry;
use crate::error::{CaseError, Result};
use crate::function::Arguments;

/// The boundary that takes the faces that no other takes.
pub(super) const DEFAULT: &str = "default";

/// How far from a centroid to a corner a test is tried. An outline that runs along a face cuts nothing.
pub(super) const NEAR_CORNER: f64 = 0.98;

/// The centroids of some cells or faces, in any dimension.
pub(super) trait Centroids {
    fn count(&self) -> usize;
    fn values(&self, formula: &Formula) -> Vec<f64>;
    fn coordinates(&self, i: usize) -> &[f64];
    fn place(&self, i: usize) -> Place;
}

impl<const D: usize> Centroids for Vec<Point<D>> {
    fn count(&self) -> usize {
        self.len()
    }

    fn values(&self, formula: &Formula) -> Vec<f64> {
        let mut values = vec![0.0; self.len()];
        formula.values(self, 0.0, &mut values);
        values
    }

    fn coordinates(&self, i: usize) -> &[f64] {
        self[i].coords.as_slice()
    }

    fn place(&self, i: usize) -> Place {
        self[i].into()
    }
}

impl Case {
    /// Adds each group defined by a formula to the mesh, and checks that the others are there.
    pub(super) fn add_groups<const D: usize>(
        &self,
        mut mesh: Mesh<D>,
        fields: CellFields,
    ) -> Result<Mesh<D>> {
        for region in self.groups("region") {
            let Some(test) = formula_of(region) else {
                require_group(region, "cell", names(mesh.cell_groups()))?;
                continue;
            };
            let centroids: Vec<_> = mesh.cells().map(|cell| cell.centroid()).collect();
            let cells =
                self.select(test, "cell", &centroids, &mesh.axes(), fields, &CellId::new)?;
            mesh = mesh
                .with_cell_group(&region.name, cell_ids(cells))
                .map_err(|error| test.blame(error))?;
        }
        let known = [mesh.face_groups(), &mesh.box_sides()].concat();
        let faces: Vec<_> = mesh.boundary_faces().map(|face| face.id()).collect();
        for boundary in self.groups("boundary") {
            let Some(test) = test_of_boundary(boundary, &known)? else {
                continue;
            };
            let centroids: Vec<_> = faces
                .iter()
                .map(|&face| mesh.face(face).centroid())
                .collect();
            let cell = |i: usize| mesh.face(faces[i]).inner().cell().id();
            let chosen = face_ids(
                self.select(
                    test,
                    "boundary face",
                    &centroids,
                    &mesh.axes(),
                    fields,
                    &cell,
                )?,
                &faces,
            );
            mesh = mesh
                .with_face_group(&boundary.name, chosen)
                .map_err(|error| test.blame(error))?;
        }
        self.check_partners(&mesh)?;
        mesh = self.add_interfaces(mesh)?;
        if self.table("boundary").get(DEFAULT).is_none() {
            return Ok(mesh);
        }
        // The faces left over get a name, so that their outflow is reported. A mesh that another
        // case wrote has that case's group of this name.
        mesh = mesh.without_face_group(DEFAULT);
        let group = |boundary: &Entry, name: &str| {
            mesh.face_group(name).map_err(|error| boundary.blame(error))
        };
        let rest = self.without_condition(faces, mesh.face_count(), &group)?;
        if !rest.is_empty() {
            mesh = mesh.with_face_group(DEFAULT, rest)?;
        }
        Ok(mesh)
    }

    /// Those of `faces` to which no named boundary gives a condition.
    fn without_condition(
        &self,
        mut faces: Vec<FaceId>,
        face_count: usize,
        group: &dyn Fn(&Entry, &str) -> Result<Group<FaceId>>,
    ) -> Result<Vec<FaceId>> {
        let mut is_taken = vec![false; face_count];
        for boundary in self.groups("boundary") {
            let has_condition = CONDITIONS.iter().any(|key| boundary.get(key).is_some());
            if has_condition && !boundary.is(DEFAULT) {
                let partner = self.partner_of(boundary)?;
                for name in std::iter::once(&boundary.name).chain(&partner) {
                    for face in group(boundary, name)?.members() {
                        is_taken[face.index()] = true;
                    }
                }
            }
        }
        faces.retain(|face| !is_taken[face.index()]);
        Ok(faces)
    }

    /// Each region whose `where` is an array of 0 or 1 for each cell: its name, that entry, and its cells.
    pub(super) fn masks(&self, cells: usize) -> Result<Vec<(&str, &Entry, Vec<CellId>)>> {
        let mut masks = Vec::new();
        for region in self.groups("region") {
            let Some(entry) = region.get("where") else {
                continue;
            };
            let Some(mask) = entry.as_array() else {
                continue;
            };
            if mask.shape() != [cells] {
                return Err(entry.expected(&format!(
                    "an array of shape [{cells}], with 0 or 1 for each cell"
                )));
            }
            let chosen = true_positions(mask.values()).map_err(|cell| {
                entry.error(format!(
                    "the value in cell {cell} is {}, neither 0 nor 1",
                    mask.values()[cell]
                ))
            })?;
            if chosen.is_empty() {
                return Err(entry.error("this holds in no cell"));
            }
            masks.push((region.name.as_str(), entry, cell_ids(chosen)));
        }
        Ok(masks)
    }

    /// Each `where` whose outline passes through cells or boundary faces, and through how many.
    pub(crate) fn cut_groups(&self, mesh: &Mesh<2>) -> Result<Vec<(&Entry, usize)>> {
        let mut cut = Vec::new();
        for kind in ["region", "boundary"] {
            for test in self
                .groups(kind)
                .iter()
                .filter_map(|group| self.outline_of(group))
            {
                let formula = formula_in(test, &self.parameters, &mesh.axes())?;
                let at = |p: Point<2>| formula.value(p.coords.as_slice(), 0.0);
                let differs = |centre: Point<2>, p: Point<2>| {
                    at(centre + NEAR_CORNER * (p - centre)) != at(centre)
                };
                let count = if kind == "region" {
                    mesh.cells()
                        .filter(|k| k.points().any(|p| differs(k.centroid(), p)))
                        .count()
                } else {
                    mesh.boundary_faces()
                        .filter(|f| f.points().any(|p| differs(f.centroid(), p)))
                        .count()
                };
                cut.push((test, count));
            }
        }
        cut.retain(|&(_, count)| count > 0);
        Ok(cut)
    }

    /// The `where` of a group, if it is a formula of the point alone. Masks, fields and functions choose whole cells.
    pub(super) fn outline_of<'a>(&self, group: &'a Entry) -> Option<&'a Entry> {
        formula_of(group).filter(|test| test.formula(&self.parameters).is_ok())
    }

    /// The positions of the centroids at which a test holds. Each takes the fields of its `cell`.
    pub(super) fn select(
        &self,
        test: &Entry,
        what: &str,
        centroids: &dyn Centroids,
        axes: &[usize],
        fields: CellFields,
        cell: &dyn Fn(usize) -> CellId,
    ) -> Result<Vec<usize>> {
        let require_steady = |formula: &Formula| match formula.depends_on(Variable::Time) {
            true => Err(test.error("a group may not depend on time")),
            false => Ok(()),
        };
        let values = if let Some(function) = test.as_function() {
            require_steady(&on_axes(test, &test.without_u(function.stand_in())?, axes)?)?;
            let points = (0..centroids.count()).flat_map(|i| centroids.coordinates(i));
            let arguments = Arguments {
                coordinates: &Vec::from_iter(points.copied()),
                axes,
                time: 0.0,
                u: &[],
                rank: 0,
            };
            function.values(arguments).0
        } else {
            let parsed = fields.test(test, &self.parameters, axes)?;
            require_steady(&parsed.formula)?;
            let at_centroid = |i| parsed.value(centroids.coordinates(i), cell(i));
            match parsed.uses_fields() {
                true => (0..centroids.count()).map(at_centroid).collect(),
                false => centroids.values(&parsed.formula),
            }
        };
        let chosen = true_positions(&values).map_err(|i| {
            test.error(format!(
                "the value at {} is {}, neither true nor false",
                centroids.place(i),
                values[i]
            ))
            .with_help("write a comparison, such as \"x < 0.5\"")
        })?;
        if chosen.is_empty() {
            return Err(test.error(format!("this holds at the centroid of no {what}")));
        }
        Ok(chosen)
    }
}

/// Whether a region has `inactive = true`.
pub(super) fn is_inactive(region: &Entry) -> bool {
    region
        .get("inactive")
        .is_some_and(|entry| entry.flag().unwrap_or(false))
}

/// The `where` of a group, unless that is a mask.
fn formula_of(group: &Entry) -> Option<&Entry> {
    group.get("where").filter(|test| test.as_array().is_none())
}

/// The `where` of a boundary. One without it must be `default`, or a known group.
fn test_of_boundary<'a>(boundary: &'a Entry, known: &[Group<FaceId>]) -> Result<Option<&'a Entry>> {
    match (boundary.get("where"), boundary.is(DEFAULT)) {
        (Some(test), true) => {
            Err(test.error("`default` takes whatever is left, and has no `where`"))
        }
        (None, false) => {
            require_group(boundary, "face", [names(known), vec![DEFAULT]].concat())?;
            Ok(None)
        }
        (test, _) => Ok(test),
    }
}

/// The positions of the ones; or, as the error, that of the first value that is neither 0 nor 1.
fn true_positions(values: &[f64]) -> Result<Vec<usize>, usize> {
    let mut positions = Vec::new();
    for (i, &value) in values.iter().enumerate() {
        match value {
            0.0 => {}
            1.0 => positions.push(i),
            _ => return Err(i),
        }
    }
    Ok(positions)
}

fn cell_ids(positions: Vec<usize>) -> Vec<CellId> {
    positions.into_iter().map(CellId::new).collect()
}

pub(super) fn face_ids(positions: Vec<usize>, faces: &[FaceId]) -> Vec<FaceId> {
    positions.into_iter().map(|i| faces[i]).collect()
}

pub(super) fn names<Id: Ord + Copy>(groups: &[Group<Id>]) -> Vec<&str> {
    groups.iter().map(Group::name).collect()
}

pub(super) fn require_group(table: &Entry, kind: &str, names: Vec<&str>) -> Result<()> {
    if names.contains(&table.name.as_str()) {
        return Ok(());
    }
    let mut failure = CaseError::input(format!("the mesh has no {kind} group `{}`", table.name))
        .suggest(&table.name, &names);
    failure.help = failure.help.map(|help| {
        format!("{help}\nto define a new group, add a test such as: where = \"x < 0.5\"")
    });
    Err(failure.at(&table.key_origin))
}
