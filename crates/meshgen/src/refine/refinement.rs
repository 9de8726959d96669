//! A refined mesh, with the way back to the coarse one.

use polyflux_mesh::{CellId, Mesh};

use crate::error::Result;

/// A refined mesh, and the coarse cell that each of its cells lies in.
///
/// It has the groups of the coarse mesh, but not its own cell centres.
#[derive(Clone, Debug)]
pub struct Refinement<const D: usize> {
    mesh: Mesh<D>,
    parents: Vec<CellId>,
}

impl<const D: usize> Refinement<D> {
    /// Hands the cell groups and the axes of the `coarse` mesh down to the `fine` one.
    pub(super) fn new(coarse: &Mesh<D>, mut fine: Mesh<D>, parents: Vec<CellId>) -> Result<Self> {
        for group in coarse.cell_groups() {
            let mut is_member = vec![false; coarse.cell_count()];
            group
                .members()
                .iter()
                .for_each(|cell| is_member[cell.index()] = true);
            let children = (0..parents.len()).filter(|&child| is_member[parents[child].index()]);
            fine = fine.with_cell_group(group.name(), children.map(CellId::new))?;
        }
        Ok(Self {
            mesh: fine.with_axes(coarse.axes())?,
            parents,
        })
    }

    /// This refinement as a `Refinement<E>`, if `E` is its dimension.
    pub(super) fn into_dimension<const E: usize>(self) -> Option<Refinement<E>> {
        Some(Refinement {
            mesh: self.mesh.in_dimension()?.clone(),
            parents: self.parents,
        })
    }

    /// The refined mesh.
    pub fn mesh(&self) -> &Mesh<D> {
        &self.mesh
    }

    /// The refined mesh alone.
    pub fn into_mesh(self) -> Mesh<D> {
        self.mesh
    }

    /// For each new cell, the coarse cell that holds it.
    pub fn parents(&self) -> &[CellId] {
        &self.parents
    }

    /// This refinement followed by a `next` one of its mesh: the parents are cells of the first coarse mesh.
    ///
    /// # Panics
    /// If `next` is the refinement of a mesh with more cells.
    pub fn then(&self, mut next: Self) -> Self {
        next.parents
            .iter_mut()
            .for_each(|parent| *parent = self.parents[parent.index()]);
        next
    }
}
