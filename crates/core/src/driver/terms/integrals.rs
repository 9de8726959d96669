//! Integrals of data against a scheme's test functions.

use std::ops::Range;
use std::sync::Arc;

use polyflux_mesh::{Cell, CellId, Mesh, Point, parallel};

use super::correction::{Corrector, Memory, Precision};
use super::kept::KeptRules;
use crate::driver::algebra::Products;
use crate::error::{ProblemError, SchemeError};
use crate::problem::subdivision::{Block, Choice, Reading, Rule};
use crate::problem::{Coefficient, Survey, Time};
use crate::scheme::{Discretization, Private, TestFunctions, Unknown};
use crate::site::Site;
use crate::warning::Warnings;

/// Cells whose quadrature points are evaluated in one batch.
const BLOCK: usize = 64;
/// Cells in one parallel task, which share their buffers.
const TASK: usize = 8 * BLOCK;
/// Cells between two passes of the serial sum.
const WAVE: usize = 64 * TASK;

/// A cell is heavy if it holds this part of a total, or this many times the mean.
const HEAVY_PART: f64 = 0.002;
const HEAVY_RATIO: f64 = 16.0;
/// A second rule is tried on this many of them at most.
const MOST_HEAVY_CELLS: usize = 2048;

/// The moment ∫_K g χ_i, for one cell and one unknown.
#[derive(Clone, Copy, Debug)]
pub(in crate::driver) struct Moment {
    pub cell: CellId,
    unknown: u32,
    pub value: f64,
}

impl Moment {
    pub(super) fn new(cell: CellId, unknown: usize, value: f64) -> Self {
        let unknown = unknown as u32;
        Self {
            cell,
            unknown,
            value,
        }
    }

    #[inline]
    pub(crate) fn unknown(&self) -> usize {
        self.unknown as usize
    }
}

/// ∫_K χ_i / |K| for the unknowns of a cell, some of them in several parts.
pub(super) fn volume_shares<const D: usize>(
    discretization: &dyn Discretization<D>,
    cell: Cell<'_, D>,
    functions: &mut TestFunctions<D>,
) -> Vec<(usize, f64)> {
    functions.clear();
    discretization.test_functions(cell, functions);
    let density = vec![1.0 / cell.measure(); functions.quadrature.points().len()];
    functions.integrals(&density).collect()
}

/// A coefficient g to integrate.
pub(in crate::driver) struct Integrand<'a, const D: usize> {
    pub coefficient: &'a Coefficient<f64, D>,
    pub time: Time,
    pub precision: Precision,
    pub may_be_negative: bool,
    pub survey: &'a Survey<D>,
    /// What earlier integrations of g have left, if it is integrated often.
    pub memory: Option<&'a Memory>,
    pub rules: Option<&'a KeptRules<D>>,
    pub warnings: &'a Warnings,
}

impl<const D: usize> Integrand<'_, D> {
    /// Visits the moments of g, in runs. The moment of a cell and an unknown may come in several terms.
    pub(crate) fn for_each(
        &self,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
        visit: &mut dyn FnMut(&[Moment]),
    ) -> Result<(), SchemeError> {
        self.integrate(mesh, discretization, visit).map(drop)
    }

    /// Visits the moments by the fixed rule, and then what corrects them where g is rough.
    /// Gives a bound on the error that is left there.
    pub(super) fn integrate(
        &self,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
        visit: &mut dyn FnMut(&[Moment]),
    ) -> Result<f64, SchemeError> {
        if self.coefficient.is_constant_by_cell() {
            return self.by_rule(mesh, discretization, visit).map(|_| 0.0);
        }
        let corrector = Corrector {
            datum: &Reading::of(self.coefficient, mesh),
            survey: self.survey,
            discretization,
            precision: self.precision,
            warnings: self.warnings,
        };
        let fresh = Memory::default();
        let memory = self.memory.unwrap_or(&fresh);
        let compares_rules = corrector.datum.has_sampled_law() && memory.is_check_due();
        let mut sizes = vec![0.0; if compares_rules { mesh.cell_count() } else { 0 }];
        let mut size = 0.0;
        let is_smooth = self.by_rule(mesh, discretization, &mut |moments| {
            size += moments.iter().map(|m| m.value.abs()).sum::<f64>();
            if compares_rules {
                (moments.iter()).for_each(|m| sizes[m.cell.index()] += m.value.abs());
            }
            visit(moments);
        })?;
        if is_smooth {
            return Ok(0.0);
        }
        if compares_rules {
            corrector.compare_rules(heavy_cells(&sizes, size), self.time, size);
        }
        let correction = corrector.correction(self.time, size, memory);
        let moments = correction.amendments.iter().map(|amendment| Moment {
            cell: amendment.site.cell(mesh),
            unknown: amendment.unknown as u32,
            value: amendment.value,
        });
        visit(&moments.collect::<Vec<_>>());
        Ok(correction.error)
    }

    /// Visits the moments by the fixed rules, and tells whether they are known to need no correction.
    fn by_rule(
        &self,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
        visit: &mut dyn FnMut(&[Moment]),
    ) -> Result<bool, SchemeError> {
        if self.coefficient.is_zero() {
            return Ok(true);
        }
        if let Some(rules) = self.rules {
            return rules.for_each(self, mesh, discretization, visit);
        }
        let choice = self.choice(mesh, discretization);
        let unknowns = discretization.unknowns().len();
        for first in (0..mesh.cell_count()).step_by(WAVE) {
            let tasks = parallel::blocks(WAVE.min(mesh.cell_count() - first), TASK, |cells| {
                let cells = first + cells.start..first + cells.end;
                let rule = choice.rules[cells.start / TASK];
                let moments = self.moments(mesh, discretization, cells, rule)?;
                require_unknowns(&moments, unknowns).map(|()| moments)
            });
            for moments in tasks {
                visit(&moments?);
            }
        }
        Ok(choice.is_smooth)
    }

    /// The rule for the cells of each task.
    fn choice(&self, mesh: &Mesh<D>, discretization: &dyn Discretization<D>) -> Choice {
        if !self.precision.may_be_cheap {
            return Choice::usual(mesh.cell_count().div_ceil(TASK));
        }
        let blocks = parallel::blocks(mesh.cell_count(), TASK, |cells| {
            Block::new(
                self.coefficient,
                cells_in_turn(mesh, discretization, cells).into_iter(),
            )
        });
        Choice::new(self.coefficient, &blocks, self.time, true)
    }

    /// The moments in a run of cells.
    fn moments(
        &self,
        mesh: &Mesh<D>,
        discretization: &dyn Discretization<D>,
        range: Range<usize>,
        rule: Rule,
    ) -> Result<Vec<Moment>, ProblemError> {
        if rule == Rule::None {
            return Ok(Vec::new());
        }
        let mut functions = TestFunctions::new(0);
        let mut values = Vec::new();
        let mut moments = Vec::with_capacity(range.len());
        for first in range.clone().step_by(BLOCK) {
            let cells = cells_in_turn(mesh, discretization, first..range.end.min(first + BLOCK))
                .into_iter();
            let (cells, owners) = self.describe(discretization, cells, rule, &mut functions);
            self.evaluate(&cells, functions.quadrature.points(), &mut values)?;
            let terms = owners.into_iter().zip(functions.integrals(&values));
            moments.extend(terms.map(|(cell, (unknown, value))| Moment::new(cell, unknown, value)));
        }
        Ok(moments)
    }

    /// Takes the test functions of some cells. Gives each cell with the number of its points, and
    /// the cell of each term.
    pub(super) fn describe<'m>(
        &self,
        discretization: &dyn Discretization<D>,
        cells: impl ExactSizeIterator<Item = Cell<'m, D>>,
        rule: Rule,
        functions: &mut TestFunctions<D>,
    ) -> (Vec<(CellId, usize)>, Vec<CellId>) {
        functions.clear();
        if rule == Rule::Quadratic {
            functions.quadrature.use_moments();
        }
        let mut counts = Vec::with_capacity(cells.len());
        let mut owners = Vec::with_capacity(cells.len());
        for cell in cells {
            let start = functions.quadrature.points().len();
            (functions.quadrature).set_degree(match self.coefficient.constant_in(cell.id()) {
                Some(_) => self.precision.functions,
                None => rule.degree(self.precision.degree),
            });
            discretization.test_functions(cell, functions);
            counts.push((cell.id(), functions.quadrature.points().len() - start));
            owners.resize(functions.term_count(), cell.id());
        }
        (counts, owners)
    }

    /// The values of g at the points of some cells, checked.
    pub(super) fn evaluate(
        &self,
        cells: &[(CellId, usize)],
        points: &[Point<D>],
        values: &mut Vec<f64>,
    ) -> Result<(), ProblemError> {
        values.resize(points.len(), 0.0);
        self.coefficient.fill(cells, points, self.time, values)?;
        if !self.may_be_negative {
            (self.coefficient).require(cells, points, self.time, values, |value| {
                (*value < 0.0).then_some("is negative")
            })?;
        }
        Ok(())
    }
}

/// A run of cells, in the [order](Discretization::cell_order) that suits the scheme.
fn cells_in_turn<'m, const D: usize>(
    mesh: &'m Mesh<D>,
    discretization: &dyn Discretization<D>,
    range: Range<usize>,
) -> Vec<Cell<'m, D>> {
    match discretization.cell_order(Private) {
        Some(order) => order[range].iter().map(|&id| mesh.cell(id)).collect(),
        None => mesh.cells_in(range).collect(),
    }
}

/// Checks that moments name only unknowns that exist.
pub(super) fn require_unknowns(moments: &[Moment], unknowns: usize) -> Result<(), SchemeError> {
    match moments.iter().find(|moment| moment.unknown() >= unknowns) {
        Some(stray) => Err(SchemeError::faulty(format!(
            "cell {} tests an unknown that does not exist",
            stray.cell
        ))),
        None => Ok(()),
    }
}

/// The cells that hold much of a total, the heaviest first. A narrow feature that a sample hits makes its cell one.
fn heavy_cells(sizes: &[f64], total: f64) -> Vec<Site> {
    let least = total * HEAVY_PART.min(HEAVY_RATIO / sizes.len() as f64);
    let mut cells: Vec<_> = (0..sizes.len()).filter(|&k| sizes[k] > least).collect();
    cells.sort_by(|&k, &l| sizes[l].total_cmp(&sizes[k]));
    cells.truncate(MOST_HEAVY_CELLS);
    cells.into_iter().map(|k| CellId::new(k).into()).collect()
}

/// A coefficient g that multiplies u or ∂u/∂t, lumped on the unknowns.
#[derive(Clone, Debug, Default)]
pub(in crate::driver) struct Lumped {
    /// ∫ g χ_i, or the [lumps](Products::lumps) where there are products; empty if g is zero.
    pub by_unknown: Vec<f64>,
    /// The moments of family 0, merged where they follow each other.
    pub(super) moments: Vec<Moment>,
    /// ∫ g χ_i χ_j, which the equations of a scheme of a higher degree take; else empty.
    pub products: Arc<Products>,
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

    pub(super) fn extend(&mut self, moments: &[Moment], families: &[u8]) {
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

    /// Σ ∫_K g v over some cells, for a function v known at the unknowns; `None` if g is zero.
    pub(crate) fn total(
        &self,
        counts: impl Fn(CellId) -> bool,
        value: impl Fn(usize) -> f64,
    ) -> Option<f64> {
        let moments = self.moments.iter().filter(|moment| counts(moment.cell));
        let terms = moments.map(|moment| moment.value * value(moment.unknown()));
        (!self.by_unknown.is_empty()).then(|| terms.fold(0.0, |sum, term| sum + term))
    }

    /// Adds ∫_K g v to each cell's total, for a function v known at the unknowns.
    pub(crate) fn add_by_cell(&self, totals: &mut [f64], value: impl Fn(usize) -> f64) {
        self.moments.iter().for_each(|moment| {
            totals[moment.cell.index()] += moment.value * value(moment.unknown())
        });
    }
}
