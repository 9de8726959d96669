//! Groups from families. Each node or element is in one family, and a family lists the groups of its members.

use std::collections::BTreeMap;

use super::children_at;
use crate::container::{Group, Hdf5};
use crate::error::{FileError, Result};
use crate::limits::Members;
use crate::raw::{RawGroup, RawMesh, dimension};

/// The bytes that the name of a group takes.
const NAME_WIDTH: usize = 80;

/// The groups of each family, as positions among the names.
type Table = BTreeMap<i64, Vec<usize>>;

pub(super) struct Families {
    names: Vec<String>,
    positions: BTreeMap<String, usize>,
    of_elements: Table,
    of_nodes: Table,
    members: Members,
}

impl Families {
    pub(super) fn read(file: &Hdf5, root: &Group, mesh: &Group) -> Result<Self> {
        let mut families = Self {
            names: Vec::new(),
            positions: BTreeMap::new(),
            of_elements: Table::new(),
            of_nodes: Table::new(),
            members: Members::new(file.budget.limits),
        };
        let folder = match file.find(mesh, &["FAS"])? {
            None => file.find(root, &["FAS", mesh.name()])?,
            within => within,
        };
        if let Some(folder) = folder {
            families.of_elements = families.read_table(file, &folder, "ELEME")?;
            families.of_nodes = families.read_table(file, &folder, "NOEUD")?;
        }
        Ok(families)
    }

    fn read_table(&mut self, file: &Hdf5, folder: &Group, kind: &str) -> Result<Table> {
        let mut table = Table::new();
        for family in children_at(file, folder, &[kind])? {
            let number = family.attributes()?.integer("NUM").ok_or_else(|| {
                FileError::malformed(format!("the family `{}` has no number", family.name()))
            })?;
            let groups = table.entry(number).or_default();
            if let Some(list) = file.find(&family, &["GRO"])? {
                let names = file.required(&list, "NOM")?.names(NAME_WIDTH);
                let names = names.into_iter().filter(|name| !name.is_empty());
                groups.extend(names.map(|name| self.position(name)));
            }
        }
        for groups in table.values_mut() {
            groups.sort_unstable();
            groups.dedup();
        }
        Ok(table)
    }

    fn position(&mut self, name: String) -> usize {
        *self.positions.entry(name).or_insert_with_key(|name| {
            self.names.push(name.clone());
            self.names.len() - 1
        })
    }

    /// The groups that `count` members of a family are in. A family that is not declared, as meshio's plain tags are
    /// not, is a group of its own, called by its number.
    fn groups(&mut self, of_nodes: bool, family: i64, count: usize) -> Result<Vec<usize>> {
        let table = if of_nodes {
            &self.of_nodes
        } else {
            &self.of_elements
        };
        let groups = match table.get(&family) {
            Some(groups) => groups.clone(),
            // MEDCoupling puts the nodes that are in no group in a family that it does not declare.
            None if family == 0 || (of_nodes && !table.is_empty()) => Vec::new(),
            None => vec![self.position(family.to_string())],
        };
        self.members.admit(groups.len().saturating_mul(count))?;
        Ok(groups)
    }

    fn group<'a>(&self, raw: &'a mut RawMesh, dimension: usize, group: usize) -> &'a mut RawGroup {
        raw.groups
            .entry((dimension, group as i64))
            .or_insert_with(|| RawGroup {
                name: Some(self.names[group].clone()),
                runs: Vec::new(),
            })
    }

    /// Takes the family of each element from `first` on.
    pub(super) fn group_elements(
        &mut self,
        raw: &mut RawMesh,
        first: usize,
        families: &[i64],
    ) -> Result<()> {
        let mut start = first;
        for run in families.chunk_by(|a, b| a == b) {
            let dimension = dimension(raw.shapes[start]);
            for group in self.groups(false, run[0], run.len())? {
                self.group(raw, dimension, group)
                    .extend(start..start + run.len());
            }
            start += run.len();
        }
        Ok(())
    }

    /// Takes the node and the family of each element that is a point.
    pub(super) fn group_points(
        &mut self,
        raw: &mut RawMesh,
        nodes: &[u32],
        families: &[i64],
    ) -> Result<()> {
        for (&node, &family) in nodes.iter().zip(families) {
            for group in self.groups(false, family, 1)? {
                self.group(raw, 0, group);
                raw.point_groups.entry(group as i64).or_default().push(node);
            }
        }
        Ok(())
    }

    /// Takes the family of each node.
    pub(super) fn group_nodes(&mut self, raw: &mut RawMesh, families: &[i64]) -> Result<()> {
        let mut members: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for (node, &family) in (0..).zip(families) {
            for group in self.groups(true, family, 1)? {
                members.entry(group).or_default().push(node);
            }
        }
        let named = |(group, nodes): (usize, _)| (self.names[group].clone(), nodes);
        raw.node_groups.extend(members.into_iter().map(named));
        Ok(())
    }
}
