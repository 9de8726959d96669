//! The cells of a mesh, for code that is compiled once for all dimensions.

use polyflux_mesh::{CellId, Group, Mesh, MeshError, Place};

pub(super) trait Cells {
    fn count(&self) -> usize;
    fn groups(&self) -> &[Group<CellId>];
    fn group(&self, name: &str) -> Result<Group<CellId>, MeshError>;
    /// The centroid, for a message.
    fn place(&self, cell: CellId) -> Place;
}

impl<const D: usize> Cells for Mesh<D> {
    fn count(&self) -> usize {
        self.cell_count()
    }

    fn groups(&self) -> &[Group<CellId>] {
        self.cell_groups()
    }

    fn group(&self, name: &str) -> Result<Group<CellId>, MeshError> {
        self.cell_group(name)
    }

    fn place(&self, cell: CellId) -> Place {
        self.cell(cell).centroid().into()
    }
}
