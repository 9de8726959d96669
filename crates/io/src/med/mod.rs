//! MED meshes, of versions 2.3 to 4, as Salome, Code_Aster, Gmsh and meshio write them.
//!
//! A table is stored column by column: all x, then all y; all first corners, then all second ones. From version 3,
//! a mesh has steps, and its families lie apart from it.

mod elements;
mod families;
mod fields;
mod grid;

use std::collections::BTreeMap;
use std::ops::Range;

use crate::container::{Group, Hdf5};
use crate::error::{FileError, Result};
use crate::numbering::Numbering;
use crate::raw::RawMesh;

/// The newest major version whose layout is known.
const NEWEST: i64 = 4;

struct Reader<'a> {
    file: &'a Hdf5<'a>,
    root: &'a Group,
    /// The name of the mesh.
    name: &'a str,
    raw: RawMesh,
    families: families::Families,
    /// The elements of each type, by the name under which fields refer to it, such as `MAI.TR3`.
    types: BTreeMap<String, Range<usize>>,
}

pub(crate) fn parse(file: &Hdf5, root: &Group) -> Result<RawMesh> {
    check_version(file, root)?;
    let mesh = only_mesh(file, root)?;
    let mut reader = Reader {
        file,
        root,
        name: mesh.name(),
        raw: RawMesh::default(),
        families: families::Families::read(file, root, &mesh)?,
        types: BTreeMap::new(),
    };
    let step = reader.first_step(&mesh)?;
    let step = step.as_ref().unwrap_or(&mesh);
    let nodes = (file.find(step, &["NOE"])?)
        .ok_or_else(|| FileError::malformed(format!("the mesh `{}` has no nodes", mesh.name())))?;
    let attributes = mesh.attributes()?;
    let frame = (attributes.integer("REP")).or_else(|| nodes.attributes_of("COO").integer("REP"));
    if matches!(frame, Some(1 | 2)) || attributes.integer("GTY") == Some(grid::POLAR) {
        return Err(FileError::unsupported(
            "the mesh has cylindrical or spherical coordinates: save it with Cartesian ones",
        ));
    }
    let count = |name: &str| match attributes.integer(name).or(attributes.integer("DIM")) {
        Some(count @ 1..=3) => Ok(count as usize),
        _ => Err(FileError::malformed(format!(
            "the dimension `{}` must be 1, 2 or 3",
            mesh.path_of(name)
        ))),
    };
    if attributes.integer("TYP") == Some(grid::STRUCTURED) {
        reader.read_grid(step, &nodes, count("DIM")?, count("ESP")?)?;
    } else {
        reader.read_points(&nodes, count("ESP")?)?;
        reader.read_elements(step)?;
    }
    reader.label_nodes(&nodes)?;
    reader.read_fields()?;
    reader.warn_of_joints(&mesh)?;
    Ok(reader.raw)
}

fn check_version(file: &Hdf5, root: &Group) -> Result<()> {
    let Some(information) = file.find(root, &["INFOS_GENERALES"])? else {
        return Ok(());
    };
    match information.attributes()?.integer("MAJ") {
        Some(major) if major > NEWEST => Err(FileError::unsupported(format!(
            "the file is in version {major} of MED: export it as version {NEWEST} or 3"
        ))),
        _ => Ok(()),
    }
}

fn only_mesh(file: &Hdf5, root: &Group) -> Result<Group> {
    let mut meshes = children_at(file, root, &["ENS_MAA"])?;
    if meshes.len() > 1 {
        let names: Vec<_> = meshes
            .iter()
            .map(|mesh| format!("`{}`", mesh.name()))
            .collect();
        return Err(FileError::unsupported(format!(
            "the file holds {} meshes ({}): export the one to use to a file of its own",
            meshes.len(),
            names.join(", ")
        )));
    }
    (meshes.pop()).ok_or_else(|| FileError::malformed("the MED file holds no mesh"))
}

/// The groups in the group at a path, which need not exist.
fn children_at(file: &Hdf5, parent: &Group, path: &[&str]) -> Result<Vec<Group>> {
    (file.find(parent, path)?).map_or(Ok(Vec::new()), |group| file.children(&group))
}

/// Steps in the order of their numbers, and then of their iterations.
fn in_order(steps: Vec<Group>) -> Result<Vec<Group>> {
    let mut numbered = Vec::new();
    for step in steps {
        let attributes = step.attributes()?;
        numbered.push((["NDT", "NOR"].map(|name| attributes.integer(name)), step));
    }
    numbered.sort_by_key(|(numbers, _)| *numbers);
    Ok(numbered.into_iter().map(|(_, step)| step).collect())
}

impl Reader<'_> {
    /// `None` before version 3.
    fn first_step(&mut self, mesh: &Group) -> Result<Option<Group>> {
        if mesh.has("NOE") {
            return Ok(None);
        }
        let mut steps = self.file.children(mesh)?;
        steps.retain(|step| step.has("NOE") || step.has("MAI"));
        if steps.len() > 1 {
            self.raw.dropped.push(format!(
                "the mesh changes in time: only the first of its {} steps is read",
                steps.len()
            ));
        }
        Ok(in_order(steps)?.into_iter().next())
    }

    fn read_points(&mut self, nodes: &Group, space: usize) -> Result<()> {
        let coordinates = self.file.required(nodes, "COO")?;
        let declared = nodes.attributes_of("COO").integer("NBR");
        let count = declared.map_or(coordinates.len() / space, |count| count as usize);
        let coordinates = coordinates.of_len(count.saturating_mul(space))?.reals();
        let coordinate = |node, axis| coordinates.get(axis * count + node).copied().unwrap_or(0.0);
        self.raw.points = (0..count)
            .map(|node| [0, 1, 2].map(|axis| coordinate(node, axis)))
            .collect();
        Ok(())
    }

    /// The integers of an optional array that has one for each of `count` nodes or elements.
    fn one_each(&self, group: &Group, name: &str, count: usize) -> Result<Option<Vec<i64>>> {
        let array = self.file.optional(group, name)?;
        array
            .map(|array| Ok(array.of_len(count)?.integers()))
            .transpose()
    }

    fn label_nodes(&mut self, nodes: &Group) -> Result<()> {
        let count = self.raw.points.len();
        match self.one_each(nodes, "NUM", count)? {
            Some(numbers) => {
                (numbers.into_iter()).for_each(|number| self.raw.point_numbers.push(number))
            }
            None => self.raw.point_numbers = Numbering::consecutive(1, count),
        }
        let families = self.one_each(nodes, "FAM", count)?.unwrap_or_default();
        self.families.group_nodes(&mut self.raw, &families)
    }

    /// Joints tie the parts of a partitioned mesh together, and equivalences pair the faces of a periodic one.
    fn warn_of_joints(&mut self, mesh: &Group) -> Result<()> {
        let has = |name: &str| -> Result<bool> {
            let within = children_at(self.file, mesh, &[name])?;
            let apart = children_at(self.file, self.root, &[name, self.name])?;
            Ok(!within.is_empty() || !apart.is_empty())
        };
        let messages = [
            has("JNT")?.then_some(
                "this is only a part of a partitioned mesh, so the cut acts as a boundary. Export the whole mesh",
            ),
            has("EQS")?.then_some(crate::raw::PERIODIC),
        ];
        self.raw
            .dropped
            .extend(messages.into_iter().flatten().map(String::from));
        Ok(())
    }
}
