//! Exodus II meshes (Schoof and Yarberry 1994), in any form of netCDF.
//!
//! Arrays refer to nodes and elements by their positions from 1, and elements are counted through all blocks.

mod blocks;
mod fields;
mod kinds;
mod sets;

use std::collections::BTreeSet;

use crate::container::{Budget, NetCdf};
use crate::error::{FileError, Result};
use crate::limits;
use crate::numbering::Numbering;
use crate::raw::RawMesh;

struct Reader<'a> {
    file: &'a NetCdf<'a>,
    budget: &'a Budget,
    raw: RawMesh,
    /// The number of coordinates.
    space: usize,
    blocks: Vec<blocks::Block>,
    /// The dimension of the cells.
    top: usize,
    /// Whether each node is a corner of a cell.
    in_cell: Vec<bool>,
}

/// What a block or a set is called.
#[derive(Clone)]
struct Label {
    id: i64,
    name: Option<String>,
}

impl Label {
    fn text(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.id.to_string())
    }
}

pub(crate) fn recognises(file: &NetCdf) -> bool {
    file.dimension("num_dim").is_some()
}

pub(crate) fn parse(file: &NetCdf, budget: &Budget) -> Result<RawMesh> {
    let mut reader = Reader {
        file,
        budget,
        raw: RawMesh::default(),
        space: 0,
        blocks: Vec::new(),
        top: 0,
        in_cell: Vec::new(),
    };
    reader.read_nodes()?;
    reader.read_blocks()?;
    reader.read_attributes()?;
    reader.read_variables()?;
    let side_sets = reader.read_side_sets()?;
    reader.read_node_sets(&side_sets)?;
    reader.warn_of_other_pieces();
    Ok(reader.raw)
}

impl Reader<'_> {
    /// The size of a dimension. One of size 0 is not written.
    fn count(&self, dimension: &str) -> usize {
        let size = self.file.dimension(dimension).unwrap_or(0);
        usize::try_from(size).unwrap_or(usize::MAX)
    }

    fn read_nodes(&mut self) -> Result<()> {
        self.space = self.count("num_dim");
        if !(1..=3).contains(&self.space) {
            return Err(FileError::malformed(format!(
                "`num_dim` is {}, but must be 1, 2 or 3",
                self.space
            )));
        }
        let count = self.count("num_nodes");
        if count == 0 {
            return Ok(());
        }
        let mut coordinates = Vec::new();
        if let Some(all) = self.file.optional("coord")? {
            coordinates = all.of_len(count.saturating_mul(self.space))?.reals();
        } else {
            for name in &["coordx", "coordy", "coordz"][..self.space] {
                coordinates.extend(self.file.required(name)?.of_len(count)?.reals());
            }
        }
        self.raw.points = vec![[0.0; 3]; count];
        for (axis, values) in coordinates.chunks(count).enumerate() {
            for (point, &value) in self.raw.points.iter_mut().zip(values) {
                point[axis] = value;
            }
        }
        self.raw.point_numbers = self.numbers("node_num_map", count)?;
        Ok(())
    }

    /// The numbers by which the user knows the nodes or the elements.
    fn numbers(&self, map: &str, count: usize) -> Result<Numbering> {
        let Some(map) = self.file.optional(map)? else {
            return Ok(Numbering::consecutive(1, count));
        };
        let mut numbers = Numbering::default();
        for number in map.of_len(count)?.integers() {
            numbers.push(number);
        }
        Ok(numbers)
    }

    /// The rows of a table of names.
    fn names(&self, table: &str) -> Result<Vec<String>> {
        let table = self.file.optional(table)?;
        Ok(table.map_or_else(Vec::new, |table| table.names(table.width())))
    }

    /// The labels of the blocks or sets whose arrays start with `prefix`, and which `dimension` counts.
    fn labels(&self, prefix: &str, dimension: &str) -> Result<Vec<Label>> {
        let count = self.count(dimension);
        if count == 0 {
            return Ok(Vec::new());
        }
        limits::check(
            "blocks or sets",
            count as u64,
            self.budget.limits.bytes / 1024,
        )?;
        let table = format!("{prefix}_prop1");
        let ids = self.file.required(&table)?.of_len(count)?.integers();
        let mut seen = BTreeSet::new();
        if let Some(id) = ids.iter().find(|&&id| !seen.insert(id)) {
            return Err(FileError::malformed(format!(
                "`{table}` has the number {id} twice"
            )));
        }
        let mut names = self.names(&format!("{prefix}_names"))?.into_iter();
        let label = |id| Label {
            id,
            name: names.next().filter(|name| !name.is_empty()),
        };
        Ok(ids.into_iter().map(label).collect())
    }

    fn warn_of_other_pieces(&mut self) {
        let is_piece = match self.count("num_elems_global") {
            0 => self.count("num_processors") > 1,
            all => all > self.count("num_elem"),
        };
        if is_piece {
            self.raw.dropped.push(
                "this is only one piece of a decomposed mesh, so the cut acts as a boundary. \
                 Join the pieces with `epu`"
                    .into(),
            );
        }
    }
}
