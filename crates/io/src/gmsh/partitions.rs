//! Telling a whole mesh from one of the files that a partitioned mesh is split into.

use std::collections::BTreeSet;

use crate::raw::RawMesh;

/// The partitions that own the elements of each dimension.
#[derive(Default)]
pub(super) struct Owners([BTreeSet<i64>; 4]);

impl Owners {
    pub(super) fn add(&mut self, dimension: usize, partition: i64) {
        self.0[dimension].insert(partition);
    }

    /// Reports a file whose cells all belong to one partition, of `total` if the file says how many there are.
    pub(super) fn report(&self, total: Option<i64>, raw: &mut RawMesh) {
        let of_cells = self.0.iter().rfind(|owners| !owners.is_empty());
        let only = of_cells
            .filter(|owners| owners.len() == 1)
            .and_then(BTreeSet::first);
        if let Some(partition) = only.filter(|_| total.is_none_or(|total| total > 1)) {
            let total = total.map_or(String::new(), |total| format!(" of {total}"));
            raw.dropped.push(format!(
                "this is only part {partition}{total} of a partitioned mesh, so the cut acts as a boundary: \
                 for the whole, save one file, with Mesh.PartitionSplitMeshFiles = 0"
            ));
        }
    }
}
