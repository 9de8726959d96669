//! Entities, nodes and elements of MSH 4.0 and 4.1.

use std::collections::{HashMap, HashSet};

use super::elements::ElementReader;
use super::partitions::Owners;
use crate::error::Result;
use crate::limits::Limits;
use crate::raw::{RawMesh, dimension};
use crate::scalar::{F64, I32, Scalar};
use crate::scan::Scanner;

pub(super) struct Reader {
    /// Version 4.0, which orders some things differently.
    early: bool,
    /// The type of counts.
    size: Scalar,
    /// The physical groups of each entity, by its dimension and tag.
    physicals: HashMap<(i64, i64), Vec<i64>>,
    /// The number of partitions, if the mesh has any.
    partition_count: Option<i64>,
    /// The partitions of each entity that is in some.
    partitions: HashMap<(i64, i64), Vec<i64>>,
    /// The tags of the entities that hold copies of another partition's cells.
    ghosts: HashSet<i64>,
    /// The sum of the sizes of the groups so far.
    memberships: u64,
}

impl Reader {
    pub(super) fn new(early: bool, size: Scalar) -> Self {
        Self {
            early,
            size,
            physicals: HashMap::new(),
            partition_count: None,
            partitions: HashMap::new(),
            ghosts: HashSet::new(),
            memberships: 0,
        }
    }

    /// The type of node and element numbers.
    fn number(&self) -> Scalar {
        if self.early { I32 } else { self.size }
    }

    fn tags(&self, scanner: &mut Scanner) -> Result<Vec<i64>> {
        (0..scanner.count_as(self.size, "tags")?)
            .map(|_| scanner.integer_as(I32, "a tag"))
            .collect()
    }

    pub(super) fn entities(&mut self, scanner: &mut Scanner, partitioned: bool) -> Result<()> {
        if partitioned {
            self.partition_count = Some(scanner.integer_as(self.size, "the number of partitions")?);
            for _ in 0..scanner.count_as(self.size, "ghost entities")? {
                self.ghosts.insert(scanner.integer_as(I32, "a tag")?);
                scanner.integer_as(I32, "a partition")?;
            }
        }
        let mut counts = [0; 4];
        for count in &mut counts {
            *count = scanner.count_as(self.size, "entities")?;
        }
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                self.entity(scanner, dimension, partitioned)?;
            }
        }
        Ok(())
    }

    fn entity(&mut self, scanner: &mut Scanner, dimension: i64, partitioned: bool) -> Result<()> {
        let tag = scanner.integer_as(I32, "an entity tag")?;
        let mut parent_dimension = dimension;
        if partitioned {
            parent_dimension = scanner.integer_as(I32, "a dimension")?;
            scanner.integer_as(I32, "an entity tag")?;
            let partitions = self.tags(scanner)?;
            self.partitions.insert((dimension, tag), partitions);
        }
        for _ in 0..if dimension == 0 && !self.early { 3 } else { 6 } {
            scanner.real("a bound of the entity")?;
        }
        // The sign of a physical tag is an orientation.
        let mut physicals: Vec<_> = self
            .tags(scanner)?
            .into_iter()
            .map(i64::saturating_abs)
            .collect();
        physicals.sort_unstable();
        physicals.dedup();
        if dimension > 0 {
            self.tags(scanner)?;
        }
        // A cut between partitions carries the groups of the entity that it cuts.
        if parent_dimension == dimension {
            self.physicals.insert((dimension, tag), physicals);
        }
        Ok(())
    }

    /// The numbers of blocks and of items.
    fn section_header(&self, scanner: &mut Scanner, items: &str) -> Result<(usize, usize)> {
        let counts = (
            scanner.count_as(self.size, "blocks")?,
            scanner.count_as(self.size, items)?,
        );
        for _ in 0..if self.early { 0 } else { 2 } {
            scanner.integer_as(self.size, "the least and greatest number")?;
        }
        Ok(counts)
    }

    /// The dimension and tag of a block's entity.
    fn block_entity(&self, scanner: &mut Scanner) -> Result<(i64, i64)> {
        let (a, b) = (
            scanner.integer_as(I32, "an entity")?,
            scanner.integer_as(I32, "an entity")?,
        );
        Ok(if self.early { (b, a) } else { (a, b) })
    }

    pub(super) fn nodes(&self, scanner: &mut Scanner, raw: &mut RawMesh) -> Result<()> {
        for _ in 0..self.section_header(scanner, "nodes")?.0 {
            let (dimension, _) = self.block_entity(scanner)?;
            let parametric = scanner.integer_as(I32, "0 or 1")? != 0;
            let count = scanner.count_as(self.size, "nodes")?;
            for _ in 0..if self.early { 0 } else { count } {
                raw.point_numbers
                    .push(scanner.integer_as(self.size, "a node number")?);
            }
            for _ in 0..count {
                if self.early {
                    raw.point_numbers
                        .push(scanner.integer_as(I32, "a node number")?);
                }
                raw.points.push(scanner.point(F64, 3)?);
                for _ in 0..if parametric { dimension } else { 0 } {
                    scanner.real("a parametric coordinate")?;
                }
                scanner.end_row()?;
            }
        }
        Ok(())
    }

    pub(super) fn elements(
        &mut self,
        scanner: &mut Scanner,
        limits: Limits,
        raw: &mut RawMesh,
    ) -> Result<()> {
        let lookup = raw.point_numbers.invert("node")?;
        let (blocks, announced) = self.section_header(scanner, "elements")?;
        limits.check_cells(announced)?;
        let mut owners = Owners::default();
        for _ in 0..blocks {
            let entity = self.block_entity(scanner)?;
            let mut reader =
                ElementReader::new(scanner.integer_as(I32, "an element type")?, scanner)?;
            let count = scanner.count_as(self.size, "elements")?;
            limits.check_cells(raw.len() + count)?;
            let physicals = self.physicals.get(&entity).map_or(&[][..], Vec::as_slice);
            self.memberships += count.max(1) as u64 * physicals.len() as u64;
            limits.check_members(self.memberships)?;
            let first = raw.len();
            for _ in 0..count {
                let number = scanner.integer_as(self.number(), "an element number")?;
                reader.read(scanner, self.number(), &lookup, number, raw)?;
                if reader.shape.is_none() {
                    for &tag in physicals {
                        raw.point_groups
                            .entry(tag)
                            .or_default()
                            .push(reader.nodes[0]);
                    }
                }
            }
            if let Some(shape) = reader.shape {
                let block = first..raw.len();
                match self.partitions.get(&entity).map(Vec::as_slice) {
                    Some(&[partition]) if count > 0 => owners.add(dimension(shape), partition),
                    None if self.ghosts.contains(&entity.1)
                        && !self.physicals.contains_key(&entity) =>
                    {
                        raw.hide(block.clone());
                    }
                    _ => {}
                }
                for &tag in physicals {
                    raw.groups
                        .entry((dimension(shape), tag))
                        .or_default()
                        .extend(block.clone());
                }
            }
        }
        owners.report(self.partition_count, raw);
        Ok(())
    }
}
