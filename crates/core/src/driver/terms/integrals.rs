//! Integrals of data against a scheme's test functions.

use std::ops::Range;

use polyflux_mesh::{CellId, Mesh, parallel};

use crate::error::{ProblemError, SchemeError};
use crate::problem::{Coefficient, Time};
use crate::scheme::{Discretization, TestFunctions, Unknown};

/// Cells whose quadrature points are evaluated in one batch.
const BLOCK: usize = 64;
/// Cells in one parallel task, which share their buffers.
const TASK: usize = 8 * BLOCK;
/// Cells between two passes of the serial sum.
const WAVE: usize = 64 * TASK;

/// The moment ∫_K g χ_i, for one cell and one unknown.
#[derive(Clone, Copy, Debug)]
pub(in crate::driver) struct Moment {
    pub cell: CellId,
    unknown: u32,
    pub value: f64,
}

impl Moment {
    #[inline]
    pub(crate) fn unknown(&self) -> usize {
        self.unknown as usize
    }
}

/// A coefficient g to integrate.
pub(in crate::driver) struct Integrand<'a, const D: usize> {
    pub coefficient: &'a Coefficient<f64, D>,
    pub time: Time,
    pub degree: usize,
    pub may_be_negative: bool,
}

impl<const D: usize> Integrand<'_, D> {
    /// Visits every moment of g, in runs, in the order of the cells.
    pub(crate) fn for_each(
        &self,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
        visit: &mut dyn FnMut(&[Moment]),
    ) -> Result<(), SchemeError> {
        if self.coefficient.is_zero() {
            return Ok(());
        }
        let unknowns = discretization.unknowns().len();
        for first in (0..mesh.cell_count()).step_by(WAVE) {
            let tasks = parallel::blocks(WAVE.min(mesh.cell_count() - first), TASK, |cells| {
                self.moments(mesh, discretization, first + cells.start..first + cells.end)
            });
            for moments in tasks {
                let moments = moments?;
                if let Some(stray) = moments.iter().find(|moment| moment.unknown() >= unknowns) {
                    return Err(SchemeError::faulty(format!(
                        "cell {} tests an unknown that does not exist",
                        stray.cell
                    )));
                }
                visit(&moments);
            }
        }
        Ok(())
    }

    /// The moments in a run of cells.
    fn moments(
        &self,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
        range: Range<usize>,
    ) -> Result<Vec<Moment>, ProblemError> {
        let mut functions = TestFunctions::new(self.degree);
        let mut values = Vec::new();
        let mut moments = Vec::with_capacity(range.len());
        for first in range.clone().step_by(BLOCK) {
            functions.clear();
            let mut cells = Vec::with_capacity(BLOCK);
            let mut owners = Vec::with_capacity(BLOCK);
            for cell in mesh.cells_in(first..range.end.min(first + BLOCK)) {
                let start = functions.quadrature.points().len();
                let is_constant = self.coefficient.constant_in(cell.id()).is_some();
                (functions.quadrature).set_degree(if is_constant { 1 } else { self.degree });
                discretization.test_functions(cell, &mut functions);
                cells.push((cell.id(), functions.quadrature.points().len() - start));
                owners.resize(functions.term_count(), cell.id());
            }
            let points = functions.quadrature.points();
            values.resize(points.len(), 0.0);
            self.coefficient
                .fill(&cells, points, self.time, &mut values)?;
            if !self.may_be_negative {
                self.coefficient
                    .require(&cells, points, self.time, &values, |value| {
                        (*value < 0.0).then_some("is negative")
                    })?;
            }
            let terms = owners.into_iter().zip(functions.integrals(&values));
            moments.extend(terms.map(|(cell, (unknown, value))| Moment {
                cell,
                unknown: unknown as u32,
                value,
            }));
        }
        Ok(moments)
    }
}

/// A coefficient g that multiplies u or ∂u/∂t, lumped on the unknowns.
#[derive(Debug, Default)]
pub(in crate::driver) struct Lumped {
    /// ∫ g χ_i; empty if g is zero.
    pub by_unknown: Vec<f64>,
    /// The moments of family 0, merged where they follow each other.
    moments: Vec<Moment>,
}

impl Lumped {
    pub(crate) fn new<const D: usize>(
        integrand: &Integrand<'_, D>,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
    ) -> Result<Self, SchemeError> {
        let mut lumped = Self::default();
        if integrand.coefficient.is_zero() {
            return Ok(lumped);
        }
        // A list of the families alone stays in cache, while the unknowns themselves would not.
        let families: Vec<u8> = discretization
            .unknowns()
            .iter()
            .map(Unknown::family)
            .collect();
        lumped.by_unknown = vec![0.0; families.len()];
        integrand.for_each(mesh, discretization, &mut |moments| {
            lumped.extend(moments, &families)
        })?;
        Ok(lumped)
    }

    fn extend(&mut self, moments: &[Moment], families: &[u8]) {
        for moment in moments {
            self.by_unknown[moment.unknown()] += moment.value;
            match self.moments.last_mut() {
                _ if families[moment.unknown()] != 0 => {}
                Some(last) if (last.cell, last.unknown) == (moment.cell, moment.unknown) => {
                    last.value += moment.value
                }
                _ => self.moments.push(*moment),
            }
        }
    }

    /// Adds ∫_K g v to each cell's total, for a function v known at the unknowns.
    pub(crate) fn add_by_cell(&self, totals: &mut [f64], value: impl Fn(usize) -> f64) {
        self.moments.iter().for_each(|moment| {
            totals[moment.cell.index()] += moment.value * value(moment.unknown())
        });
    }
}
