//! Integrals of data against a scheme's test functions.

use polyflux_mesh::{CellId, Mesh};
use rayon::prelude::*;

use crate::error::{ProblemError, SchemeError};
use crate::problem::{Coefficient, Time};
use crate::scheme::{Discretization, TestFunctions};

/// Cells whose quadrature points are evaluated in one batch.
const BLOCK: usize = 64;
/// Blocks between two passes of the serial sum.
const WAVE: usize = 512;

/// ∫_K g χ_i, for one cell and one unknown.
#[derive(Clone, Copy, Debug)]
pub(super) struct Portion {
    pub(super) cell: CellId,
    unknown: u32,
    pub(super) value: f64,
}

impl Portion {
    #[inline]
    pub(super) fn unknown(&self) -> usize {
        self.unknown as usize
    }
}

/// A coefficient g to integrate.
pub(super) struct Integrand<'a, const D: usize> {
    pub(super) coefficient: &'a Coefficient<f64, D>,
    pub(super) time: Time,
    pub(super) degree: usize,
    pub(super) may_be_negative: bool,
}

impl<const D: usize> Integrand<'_, D> {
    /// Visits every portion of g, cell by cell.
    pub(super) fn for_each(
        &self,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
        mut visit: impl FnMut(Portion),
    ) -> Result<(), SchemeError> {
        if self.coefficient.is_zero() {
            return Ok(());
        }
        let (blocks, unknowns) = (
            mesh.cell_count().div_ceil(BLOCK),
            discretization.unknowns().len(),
        );
        for first in (0..blocks).step_by(WAVE) {
            for portions in self.wave(mesh, discretization, first..blocks.min(first + WAVE)) {
                for portion in portions? {
                    if portion.unknown() >= unknowns {
                        return Err(SchemeError::faulty(format!(
                            "cell {} tests an unknown that does not exist",
                            portion.cell
                        )));
                    }
                    visit(portion);
                }
            }
        }
        Ok(())
    }

    fn wave(
        &self,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
        blocks: std::ops::Range<usize>,
    ) -> Vec<Result<Vec<Portion>, ProblemError>> {
        let buffers = || (TestFunctions::new(self.degree), Vec::new());
        let blocks = blocks
            .into_par_iter()
            .map_init(buffers, |(functions, values), block| {
                functions.clear();
                let (mut cells, mut owners) =
                    (Vec::with_capacity(BLOCK), Vec::with_capacity(BLOCK));
                for cell in mesh.cells_in(block * BLOCK..mesh.cell_count().min((block + 1) * BLOCK))
                {
                    let start = functions.quadrature.points().len();
                    let is_constant = self.coefficient.constant_in(cell.id()).is_some();
                    (functions.quadrature).set_degree(if is_constant { 1 } else { self.degree });
                    discretization.test_functions(cell, functions);
                    cells.push((cell.id(), functions.quadrature.points().len() - start));
                    owners.resize(functions.term_count(), cell.id());
                }
                let points = functions.quadrature.points();
                values.resize(points.len(), 0.0);
                self.coefficient.fill(&cells, points, self.time, values)?;
                if !self.may_be_negative {
                    self.coefficient
                        .require(&cells, points, self.time, values, |value| {
                            (*value < 0.0).then_some("is negative")
                        })?;
                }
                let portion = |(cell, (unknown, value)): (CellId, (usize, f64))| Portion {
                    cell,
                    unknown: unknown as u32,
                    value,
                };
                Ok(owners
                    .into_iter()
                    .zip(functions.integrals(values))
                    .map(portion)
                    .collect())
            });
        blocks.collect()
    }
}

/// A coefficient g that multiplies u or ∂u/∂t, lumped on the unknowns.
#[derive(Debug, Default)]
pub(super) struct Lumped {
    /// ∫ g χ_i; empty if g is zero.
    pub(super) by_unknown: Vec<f64>,
    /// The portions of family 0, merged where they follow each other.
    portions: Vec<Portion>,
}

impl Lumped {
    pub(super) fn new<const D: usize>(
        integrand: &Integrand<'_, D>,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
    ) -> Result<Self, SchemeError> {
        let (mut lumped, unknowns) = (Self::default(), discretization.unknowns());
        // Portions come in no order of the unknowns, and these are too large to stay in cache.
        let mut families = Vec::new();
        integrand.for_each(mesh, discretization, |portion| {
            if families.is_empty() {
                families.extend(unknowns.iter().map(|unknown| unknown.family()));
                lumped.by_unknown = vec![0.0; unknowns.len()];
            }
            lumped.by_unknown[portion.unknown()] += portion.value;
            match lumped.portions.last_mut() {
                _ if families[portion.unknown()] != 0 => {}
                Some(last) if (last.cell, last.unknown) == (portion.cell, portion.unknown) => {
                    last.value += portion.value
                }
                _ => lumped.portions.push(portion),
            }
        })?;
        Ok(lumped)
    }

    /// Adds ∫_K g v to each cell's total, for a function v known at the unknowns.
    pub(super) fn add_by_cell(&self, totals: &mut [f64], value: impl Fn(usize) -> f64) {
        self.portions.iter().for_each(|portion| {
            totals[portion.cell.index()] += portion.value * value(portion.unknown())
        });
    }
}
