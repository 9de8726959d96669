//! The test functions of all cells, numbered, so that a moment ∫_K g χ_i has a place in a list.

use std::ops::Range;

use polyflux_mesh::{CellId, Mesh, parallel};

use crate::driver::terms::{Data, Discrete, Lumped};
use crate::error::SchemeError;
use crate::scheme::{Discretization, TestFunctions};

/// The cells in one parallel task.
const TASK: usize = 1024;

/// A *term* is one test function in one cell. There are none for a scheme of degree 1.
#[derive(Debug, Default)]
pub(crate) struct CellTerms {
    /// For each cell, where its terms end.
    ends: Vec<usize>,
    unknowns: Vec<u32>,
}

impl CellTerms {
    pub(in crate::driver) fn new<const D: usize>(
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
    ) -> Result<Self, SchemeError> {
        let tasks = parallel::blocks(mesh.cell_count(), TASK, |cells| {
            let mut functions = TestFunctions::with_rules(Vec::new());
            let mut unknowns = Vec::new();
            let ends = mesh.cells_in(cells).map(|cell| {
                functions.clear();
                discretization.test_functions(cell, &mut functions);
                unknowns.extend(functions.terms().map(|(i, ..)| i as u32));
                unknowns.len()
            });
            (ends.collect::<Vec<_>>(), unknowns)
        });
        let mut terms = Self::default();
        for (ends, unknowns) in tasks {
            let first = terms.len();
            terms.ends.extend(ends.into_iter().map(|end| first + end));
            terms.unknowns.extend(unknowns);
        }
        let size = discretization.unknowns().len();
        match terms.unknowns.iter().position(|&i| i as usize >= size) {
            None => Ok(terms),
            Some(term) => Err(SchemeError::faulty(format!(
                "cell {} tests an unknown that does not exist",
                terms.ends.partition_point(|&end| end <= term)
            ))),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.unknowns.len()
    }

    /// The terms of a cell.
    #[inline]
    pub(crate) fn of(&self, cell: CellId) -> Range<usize> {
        let k = cell.index();
        k.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[k]
    }

    #[inline]
    pub(crate) fn unknown(&self, term: usize) -> usize {
        self.unknowns[term] as usize
    }

    /// Adds to the moment of a cell and an unknown, unless the list of moments is empty.
    #[inline]
    pub(in crate::driver) fn add(&self, moments: &mut [f64], cell: CellId, i: usize, value: f64) {
        if !moments.is_empty()
            && let Some(term) = self.of(cell).find(|&term| self.unknown(term) == i)
        {
            moments[term] += value;
        }
    }
}

impl<const D: usize> Discrete<D> {
    /// Adds the source g v to the totals and the moments of the cells, for a v that is known at the unknowns.
    pub(in crate::driver::terms) fn add_in_cells(
        &self,
        g: &Lumped,
        data: &mut Data,
        v: &dyn Fn(usize) -> f64,
    ) {
        g.add_by_cell(&mut data.cell_sources, v);
        for moment in &g.moments {
            let i = moment.unknown();
            (self.cell_terms).add(
                &mut data.source_moments,
                moment.cell,
                i,
                moment.value * v(i),
            );
        }
    }
}
