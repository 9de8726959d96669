//! Blocks of elements, and the groups that they give.

use std::ops::Range;

use polyflux_mesh::Shape;

use super::kinds::{self, Kind};
use super::{Label, Reader};
use crate::container::runs;
use crate::error::{FileError, Result};
use crate::numbering::Numbering;
use crate::raw::dimension;

pub(super) struct Block {
    pub(super) label: Label,
    /// `None` if the block is empty, or its elements are points.
    pub(super) kind: Option<Kind>,
    /// The positions of its elements in the file.
    pub(super) in_file: Range<usize>,
    /// Their positions in the raw mesh.
    pub(super) elements: Range<usize>,
}

/// Lists of positions, laid end to end.
#[derive(Default)]
struct Lists {
    items: Vec<u32>,
    runs: Vec<Range<usize>>,
}

impl Lists {
    fn get(&self, index: usize) -> &[u32] {
        &self.items[self.runs[index].clone()]
    }
}

impl Reader<'_> {
    pub(super) fn read_blocks(&mut self) -> Result<()> {
        let total = self.count("num_elem");
        self.budget.limits.check_cells(total)?;
        let numbers = self.numbers("elem_num_map", total)?;
        let faces = self.read_faces()?;
        let misfit = || {
            FileError::malformed(format!(
                "the blocks do not add up to the {total} elements of `num_elem`"
            ))
        };
        let mut start = 0;
        for (index, label) in (1..).zip(self.labels("eb", "num_el_blk")?) {
            let count = self.count(&format!("num_el_in_blk{index}"));
            if count > total - start {
                return Err(misfit());
            }
            let first = self.raw.len();
            let mut block = Block {
                label,
                kind: None,
                in_file: start..start + count,
                elements: first..first,
            };
            if count > 0 {
                block.kind = self.read_elements(index, &block, &numbers, &faces)?;
                block.elements.end = self.raw.len();
            }
            self.blocks.push(block);
            start += count;
        }
        if start != total {
            return Err(misfit());
        }
        self.group_blocks();
        Ok(())
    }

    /// The rows of a table, or else the runs of a list whose lengths are in the array `sizes`.
    fn lists(&self, name: &str, sizes: &str, count: usize, thing: &str) -> Result<Lists> {
        let array = self.file.required(name)?;
        let items = array.positions(count, thing)?;
        let runs = match self.file.optional(sizes)? {
            Some(array) => runs(array.integers(), 3, items.len(), sizes)?,
            None => {
                let width = array.width();
                let sizes = std::iter::repeat_n(width as i64, items.len() / width);
                runs(sizes, 1, items.len(), name)?
            }
        };
        Ok(Lists { items, runs })
    }

    /// The faces of all face blocks, of which polyhedra are made.
    fn read_faces(&self) -> Result<Lists> {
        let mut faces = Lists::default();
        for index in 1..=self.labels("fa", "num_fa_blk")?.len() {
            if self.count(&format!("num_fa_in_blk{index}")) == 0 {
                continue;
            }
            let name = format!("fbconn{index}");
            let sizes = format!("fbepecnt{index}");
            let block = self.lists(&name, &sizes, self.raw.points.len(), "node")?;
            let type_name = self.type_of(&name);
            let offset = faces.items.len();
            for run in block.runs {
                let corners = kinds::kind(&type_name, run.len(), self.space)
                    .and_then(|kind| kind.shape.corner_count())
                    .unwrap_or(run.len());
                faces
                    .runs
                    .push(offset + run.start..offset + run.start + corners);
            }
            faces.items.extend(block.items);
        }
        Ok(faces)
    }

    fn type_of(&self, array: &str) -> String {
        let name = self.file.text(array, "elem_type").unwrap_or_default();
        name.to_ascii_uppercase()
    }

    fn read_elements(
        &mut self,
        index: usize,
        block: &Block,
        numbers: &Numbering,
        faces: &Lists,
    ) -> Result<Option<Kind>> {
        let label = block.label.text();
        let by_nodes = format!("connect{index}");
        let by_faces = format!("facconn{index}");
        let sizes = format!("ebepecnt{index}");
        let has_faces = self.type_of(&by_faces).starts_with("NFA");
        let (type_name, lists) = if has_faces {
            let lists = self.lists(&by_faces, &sizes, faces.runs.len(), "face")?;
            (self.type_of(&by_faces), lists)
        } else {
            let lists = self.lists(&by_nodes, &sizes, self.raw.points.len(), "node")?;
            (self.type_of(&by_nodes), lists)
        };
        if lists.runs.len() != block.in_file.len() {
            return Err(FileError::malformed(format!(
                "the block `{label}` lists {} elements, but declares {}",
                lists.runs.len(),
                block.in_file.len()
            )));
        }
        if kinds::is_point(&type_name) {
            return Ok(None);
        }
        let fewest = lists.runs.iter().map(Range::len).min().unwrap_or(0);
        let kind = kinds::kind(&type_name, fewest, self.space)
            .filter(|kind| (kind.shape == Shape::Polyhedron) == has_faces)
            .filter(|kind| kind.shape != Shape::Polygon || fewest >= 3)
            .ok_or_else(|| {
                FileError::unsupported(format!(
                    "the block `{label}` has elements of type `{type_name}` with {fewest} nodes, which are not read"
                ))
            })?;
        let mut polyhedron = Vec::new();
        for (row, position) in block.in_file.clone().enumerate() {
            let mut nodes = lists.get(row);
            if has_faces {
                polyhedron.clear();
                for face in nodes.iter().map(|&face| faces.get(face as usize)) {
                    self.budget.spend(face.len())?;
                    polyhedron.push(face.len() as u32);
                    polyhedron.extend_from_slice(face);
                }
                nodes = &polyhedron;
            }
            self.raw.push(numbers.get(position), kind.shape, nodes);
        }
        Ok(Some(kind))
    }

    /// Whether all these nodes are corners of cells.
    pub(super) fn lies_on_cells(&self, nodes: &[u32]) -> bool {
        nodes.iter().all(|&node| self.in_cell[node as usize])
    }

    /// Blocks of cells become regions, and shells on their faces become groups of faces.
    fn group_blocks(&mut self) {
        let dimension_of = |block: &Block| block.kind.map_or(0, |kind| dimension(kind.shape));
        let top = self.blocks.iter().map(dimension_of).max().unwrap_or(0);
        self.top = top;
        self.in_cell = vec![false; self.raw.points.len()];
        for block in self
            .blocks
            .iter()
            .filter(|block| dimension_of(block) == top)
        {
            for node in block
                .elements
                .clone()
                .flat_map(|cell| self.raw.corners(cell))
            {
                self.in_cell[node as usize] = true;
            }
        }
        for (index, block) in (0..).zip(&self.blocks) {
            let Label { id, name } = block.label.clone();
            let label = block.label.text();
            if block.in_file.is_empty() || dimension_of(block) == top {
                let group = self.raw.groups.entry((top, id)).or_default();
                group.name = name;
                group.extend(block.elements.clone());
            } else if block.kind.is_some()
                && dimension_of(block) + 1 == top
                && (block.elements.clone()).all(|shell| self.lies_on_cells(self.raw.nodes(shell)))
            {
                let name = name.unwrap_or_else(|| format!("block_{id}"));
                self.raw.dropped.push(format!(
                    "the block `{label}` has no {top}D cells, so nothing flows along it: it is only the group of faces `{name}`"
                ));
                // Side sets have numbers of their own, which may be those of blocks.
                let group = self
                    .raw
                    .groups
                    .entry((top - 1, i64::MIN + index))
                    .or_default();
                group.name = Some(name);
                group.extend(block.elements.clone());
            } else {
                self.raw.dropped.push(format!(
                    "the block `{label}` is left out: its elements are neither {top}D cells nor their faces"
                ));
            }
        }
    }
}
