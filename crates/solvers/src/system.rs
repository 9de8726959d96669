//! What the built-in solvers share: validation, and a copy of the system in units and in a
//! numbering of its own.

use std::ops::Range;

use nalgebra_sparse::CsrMatrix;

use crate::buffer::zeros;
use crate::coarse_space::CoarseSpace;
use crate::error::{SolverError, check_length};
use crate::floating::has_floating_part;
use crate::guess::with_guesses;
use crate::operator::{Operator, Structure};
use crate::parallel::in_pool;
use crate::renumber::{Renumbering, touch};
use crate::skewness::is_convective;
use crate::solver::{Begun, Prepared, Report};
use crate::sparse::{Rows, Split};
use crate::stopping::Stopping;
use crate::vector::{largest, map_chunks, unit_scale, update};

/// The bytes that a solve by multigrid takes for each row, and for each entry. A factorisation takes more.
const ROW_BYTES: u64 = 110;
const ENTRY_BYTES: u64 = 15;

/// A right-hand side of such a size needs no scaling: its squares are far from overflow and underflow.
const MODERATE: Range<f64> = 1e-40..1e40;

/// A valid matrix whose largest entry is about one.
pub(crate) struct System {
    pub(crate) matrix: Split,
    pub(crate) structure: Structure,
    /// Whether convection dominates in a fair part of the rows.
    pub(crate) convective: bool,
    pub(crate) families: Vec<u8>,
    pub(crate) coarse_space: Option<CoarseSpace>,
    /// The factor from the user's matrix to this one.
    scale: f64,
    renumbering: Option<Renumbering>,
}

impl System {
    /// Builds the system of `operator`, and leaves the method that `choose` makes for it to the second stage.
    pub(crate) fn begin<'s>(
        operator: &Operator<'_>,
        choose: impl FnOnce(&Self) -> Result<Box<dyn Method>, SolverError> + Send + 's,
    ) -> Result<Begun<'s>, SolverError> {
        let n = operator.matrix().nrows();
        let needed = ROW_BYTES * n as u64 + ENTRY_BYTES * operator.matrix().nnz() as u64;
        polyflux_memory::require("the linear solver", needed)?;
        let mut system = in_pool(n, || Self::new(operator))?;
        let solves = operator.solves();
        Ok(Box::new(move || {
            let method = with_guesses(in_pool(n, || choose(&system))?, solves);
            system.matrix.drop_index();
            Ok(Box::new(Ready {
                system,
                method,
                b: zeros(n),
                x: zeros(n),
            }) as Box<dyn Prepared>)
        }))
    }

    pub(crate) fn new(operator: &Operator<'_>) -> Result<Self, SolverError> {
        let given = operator.matrix();
        let rows = given.nrows();
        let columns = given.ncols();
        if rows != columns {
            return Err(SolverError::NotSquare { rows, columns });
        }
        let entries = given.nnz().max(rows);
        let limit = i32::MAX as usize;
        if entries > limit {
            return Err(SolverError::TooLarge { entries, limit });
        }
        let mut families = operator
            .families()
            .map_or_else(|| vec![0; rows], <[u8]>::to_vec);
        check_length("list of families", rows, families.len())?;
        let scale = unit_scale(largest(given.values()).map_err(|entry| {
            let row = given.row_offsets().partition_point(|&start| start <= entry) - 1;
            SolverError::NotFinite {
                what: "matrix",
                row,
            }
        })?);
        let scaled = Scaled { given, scale };
        let convective = operator.structure() == Structure::General && is_convective(&scaled);
        let renumbering = Renumbering::new(given);
        let matrix = match &renumbering {
            Some(renumbering) => {
                families = renumbering
                    .old
                    .iter()
                    .map(|&i| families[i as usize])
                    .collect();
                let renumbered = Renumbered {
                    scaled,
                    renumbering,
                };
                Split::new(&renumbered, convective)
            }
            None => Split::new(&scaled, convective),
        };
        if has_floating_part(&matrix) {
            return Err(SolverError::Singular);
        }
        let coarse_space = (operator.coarse_space())
            .map(|given| CoarseSpace::new(given, rows, renumbering.as_ref()))
            .transpose()?;
        Ok(Self {
            coarse_space,
            matrix,
            structure: operator.structure(),
            convective,
            families,
            scale,
            renumbering,
        })
    }

    /// Refuses a zero on the diagonal.
    pub(crate) fn check_diagonal(&self) -> Result<(), SolverError> {
        let zeros = (0..).zip(&self.matrix.diagonal).filter(|&(_, &d)| d == 0.0);
        let rows = zeros.map(|(i, _)| self.renumbering.as_ref().map_or(i, |r| r.old[i] as usize));
        rows.min()
            .map_or(Ok(()), |row| Err(SolverError::ZeroDiagonal { row }))
    }
}

struct Scaled<'a> {
    given: &'a CsrMatrix<f64>,
    scale: f64,
}

impl Rows for Scaled<'_> {
    fn rows(&self) -> usize {
        self.given.nrows()
    }

    #[inline(always)]
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (offsets, columns, values) = self.given.csr_data();
        let range = offsets[i]..offsets[i + 1];
        columns[range.clone()]
            .iter()
            .zip(&values[range])
            .map(|(&j, a)| (j, a * self.scale))
    }
}

struct Renumbered<'a> {
    scaled: Scaled<'a>,
    renumbering: &'a Renumbering,
}

impl Rows for Renumbered<'_> {
    fn rows(&self) -> usize {
        self.scaled.rows()
    }

    #[inline(always)]
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let Renumbering { old, new } = self.renumbering;
        self.scaled
            .row(old[i] as usize)
            .map(|(j, a)| (new[j] as usize, a))
    }

    fn warm(&self, rows: Range<usize>) {
        let Renumbering { old, new } = self.renumbering;
        let (offsets, columns, values) = self.scaled.given.csr_data();
        touch(&old[rows.clone()], offsets, |k| {
            values[k].to_bits() as usize ^ columns[k]
        });
        touch(&old[rows], offsets, |k| new[columns[k]] as usize);
    }
}

/// A way to solve a [`System`], for right-hand sides of a moderate size.
pub(crate) trait Method: Send {
    fn name(&self) -> &'static str;

    fn solve(
        &mut self,
        system: &System,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
    ) -> Result<Report, SolverError>;
}

/// Carries vectors between the user's units and numbering and the system's.
struct Ready {
    system: System,
    method: Box<dyn Method>,
    b: Vec<f64>,
    x: Vec<f64>,
}

impl Ready {
    /// Solves from a zero guess, without touching the memory for copies of b and x.
    fn solve_in_place(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
    ) -> Result<Report, SolverError> {
        let scale = self.system.scale;
        let outcome = in_pool(b.len(), || {
            let report = self.method.solve(&self.system, b, x, stopping)?;
            map_chunks(x, |_, x| x.iter_mut().for_each(|x| *x *= scale));
            check_solution(x).map(|()| report)
        });
        outcome.inspect_err(|_| x.fill(0.0))
    }
}

fn check_solution(x: &[f64]) -> Result<(), SolverError> {
    let what = "solution";
    largest(x)
        .map(drop)
        .map_err(|row| SolverError::NotFinite { what, row })
}

impl Prepared for Ready {
    fn solve(
        &mut self,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
    ) -> Result<Report, SolverError> {
        let size = stopping.check(self.b.len(), b, x)?;
        if size == 0.0 {
            x.fill(0.0);
            return Ok(Report::new(self.method.name(), 0, 0.0));
        }
        let b_scale = unit_scale(size);
        let a_scale = self.system.scale;
        let renumbering = self.system.renumbering.as_ref();
        let old = renumbering.map(|r| &r.old[..]);
        let new = renumbering.map(|r| &r.new[..]);
        if renumbering.is_none() && MODERATE.contains(&size) && largest(x) == Ok(0.0) {
            return self.solve_in_place(b, x, stopping);
        }
        transfer(&mut self.b, b, old, [b_scale, 1.0]);
        transfer(&mut self.x, x, old, [b_scale, 1.0 / a_scale]);
        let report = in_pool(b.len(), || {
            self.method
                .solve(&self.system, &self.b, &mut self.x, stopping)
        })?;
        transfer(x, &self.x, new, [a_scale, 1.0 / b_scale]);
        check_solution(x).map(|()| report)
    }
}

/// Sets `to[i] = from[sources[i]] · s · t`. The product s · t alone might overflow.
fn transfer(to: &mut [f64], from: &[f64], sources: Option<&[u32]>, [s, t]: [f64; 2]) {
    match sources {
        Some(sources) => update(to, sources, |_, i| from[i as usize] * s * t),
        None => update(to, from, |_, value| value * s * t),
    }
}
