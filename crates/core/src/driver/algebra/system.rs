//! The loop that corrects a guess until it passes the test of success.

use std::sync::Arc;
use std::time::Duration;

use nalgebra_sparse::CsrMatrix;
use polyflux_solvers::Report;

use super::balance::{Balance, ROUND_OFF};
use super::equations::{Equations, Forcing, Residual};
use super::inverse::{Inverse, Work};
use super::local::Local;
use super::newton::{Memory, Start};
use super::nonlinear::Newton;
use super::unlumped::StepStorage;
use crate::driver::Driver;
use crate::driver::terms::Terms;
use crate::error::SolveError;
use crate::scheme::Values;

/// Where round-off stops the loop short of the tolerance, an error up to this is still a success.
pub(super) const ATTAINABLE: f64 = 1e-8;

/// The most corrections of a linear solve. Each gains eight digits or more, of the 32 that there are.
const CORRECTIONS: usize = 10;

/// After a solve that fell short, the next aims this far below the tolerance, so that one more is seldom needed.
const MARGIN: f64 = 0.2;

/// Equations with their solver set up, ready for any number of solves.
pub(in crate::driver) struct System {
    pub driver: Driver,
    pub terms: Arc<dyn Terms>,
    pub equations: Equations,
    inverse: Inverse,
    /// What Newton's method keeps in its place, if data depend on u or the matrix on time.
    pub(super) memory: Option<Memory>,
    /// The first correction of a solve reduces the residual to this part of the tolerance.
    aim: f64,
    /// The time spent in the linear solver so far, its set-up included.
    pub elapsed: Duration,
}

/// What a successful solve leaves, besides the values.
pub(in crate::driver) struct Outcome {
    pub residual: Residual,
    pub balance: Balance,
    pub tolerance: f64,
    pub report: Report,
    /// The error of each iterate of a nonlinear scheme.
    pub history: Vec<f64>,
    /// With limited convection, the corrections on the links that the equations hold; else empty.
    pub corrections: Vec<f64>,
    /// The part of its range by which u would change if those were taken anew.
    pub unsettled: f64,
    /// The terms at these values, if Λ or b varies.
    pub terms: Option<Arc<dyn Terms>>,
    /// The derivatives of the local terms; empty if there are none.
    pub slopes: Vec<f64>,
}

/// A way to improve values.
pub(super) trait Method {
    fn residual(&mut self, u: &Values) -> Result<Residual, SolveError>;

    /// Whether the iterates so far have stopped getting better.
    fn has_stalled(&self, history: &[Balance]) -> bool;

    /// Takes one step from the last iterate, or gives up.
    fn improve(
        &mut self,
        u: &mut Values,
        residual: Residual,
        history: &[Balance],
    ) -> Result<(), SolveError>;
}

impl System {
    /// Sets up the solver for about this many solves.
    pub(crate) fn new(
        driver: &Driver,
        terms: Arc<dyn Terms>,
        equations: Equations,
        matrix: CsrMatrix<f64>,
        solves: usize,
    ) -> Result<Self, SolveError> {
        let mut work = Work::default();
        let structure = equations.structure;
        let memory = (terms.operator_varies() || terms.has_local_terms()).then(Memory::default);
        let inverse = match memory {
            Some(_) => Inverse::unset(),
            None => Inverse::new(driver, &equations, matrix, structure, solves, &mut work)?,
        };
        Ok(Self {
            driver: driver.clone(),
            terms,
            equations,
            inverse,
            memory,
            aim: 1.0,
            elapsed: work.elapsed,
        })
    }

    /// The linear system of these terms as they are, without their local terms.
    pub(crate) fn frozen(
        driver: &Driver,
        terms: Arc<dyn Terms>,
        equations: Equations,
        matrix: CsrMatrix<f64>,
    ) -> Result<Self, SolveError> {
        let mut work = Work::default();
        Ok(Self {
            inverse: Inverse::new(
                driver,
                &equations,
                matrix,
                equations.structure,
                1,
                &mut work,
            )?,
            driver: driver.clone(),
            memory: None,
            aim: 1.0,
            elapsed: work.elapsed,
            terms,
            equations,
        })
    }

    /// Sets up anew for steps of another length, whose m_i = ∫ c χ_i / τ are `storage`.
    /// After an error, the system serves no solve until this succeeds.
    pub(crate) fn set_storage(
        &mut self,
        matrix: CsrMatrix<f64>,
        storage: StepStorage,
        solves: usize,
    ) -> Result<(), SolveError> {
        self.inverse.release();
        self.memory = None;
        let equations = Equations::new(self.terms.layout(), &matrix, storage);
        let elapsed = self.elapsed;
        *self = Self::new(&self.driver, self.terms.clone(), equations, matrix, solves)?;
        self.elapsed += elapsed;
        Ok(())
    }

    /// Makes the residual vanish, from the guess that `u` holds.
    pub(crate) fn solve(
        &mut self,
        forcing: Forcing<'_>,
        u: &mut Values,
        tolerance: f64,
    ) -> Result<Outcome, SolveError> {
        let terms = Arc::clone(&self.terms);
        if self.memory.is_some() {
            let rebind = |u: &Values, time| terms.at(u, time);
            return self.solve_varying(&rebind, Start::Given, forcing, u, tolerance);
        }
        let tolerance = tolerance.max(ROUND_OFF);
        self.equations.impose(forcing, u);
        match terms.transport().filter(|term| term.is_limited()) {
            Some(transport) => self.solve_limited(transport, forcing, u, tolerance),
            None => self.solve_as_loaded(forcing, u, tolerance, Work::default()),
        }
    }

    /// M⁻¹ R(u), by the matrix that was set up, to a given reduction of the residual.
    pub(super) fn correction(
        &mut self,
        forcing: Forcing<'_>,
        u: &Values,
        reduction: f64,
        work: &mut Work,
    ) -> Result<Vec<f64>, SolveError> {
        let residual = match self.terms.properties().is_nonlinear() {
            false => self.equations.residual(forcing, u),
            true => {
                let matrix = self.terms.linearize(u)?;
                let outflows = self.terms.outflows(u)?;
                (self.equations).nonlinear_residual(
                    forcing,
                    u,
                    &Local::default(),
                    &matrix,
                    outflows.as_deref(),
                )
            }
        };
        let stopping = self.driver.stopping(reduction);
        (self.inverse).apply(&self.equations, residual, &stopping, work)
    }

    /// Solves with a load that stays as it is. A nonlinear scheme starts from the solution for its first, linear, matrix.
    pub(super) fn solve_as_loaded(
        &mut self,
        forcing: Forcing<'_>,
        u: &mut Values,
        tolerance: f64,
        mut work: Work,
    ) -> Result<Outcome, SolveError> {
        let context = Context {
            driver: &self.driver,
            terms: &*self.terms,
            equations: &self.equations,
            forcing,
            tolerance,
        };
        let mut refinement = Refinement {
            context,
            inverse: &mut self.inverse,
            work: &mut work,
        };
        // The guess is never tested: the increment of a short step can be smaller than any tolerance.
        let first = refinement.residual(u)?;
        refinement.correct(u, first, self.aim * tolerance)?;
        let (mut residual, mut balances) = context.iterate(&mut refinement, u)?;
        if forcing.origin.is_some() {
            self.aim = next_aim(self.aim, balances[0].error / tolerance);
        }
        let mut history = Vec::new();
        if self.terms.properties().is_nonlinear() {
            let mut newton = Newton::new(context, &mut work, u);
            (residual, balances) = context.iterate(&mut newton, u)?;
            history = balances.iter().map(|balance| balance.error).collect();
        }
        let balance = balances[balances.len() - 1];
        self.elapsed += work.elapsed;
        Ok(Outcome {
            residual,
            balance,
            tolerance,
            report: Report::new(work.method, work.iterations, balance.error),
            history,
            corrections: Vec::new(),
            unsettled: 0.0,
            terms: None,
            slopes: Vec::new(),
        })
    }
}

/// The aim for a time step, from that of the last and its first error, as a part of the tolerance.
/// One solve that goes a little further costs less than two.
fn next_aim(aim: f64, error: f64) -> f64 {
    /// The aim is eased by no more than this factor in a step, since errors scatter.
    const EASING: f64 = 1.5;
    /// If even this is too little, round-off is the cause.
    const LEAST_AIM: f64 = 1e-3;
    (aim * (MARGIN / error).min(EASING)).clamp(LEAST_AIM, 1.0)
}

/// What every method needs of one solve.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub driver: &'a Driver,
    pub terms: &'a dyn Terms,
    pub equations: &'a Equations,
    pub forcing: Forcing<'a>,
    pub tolerance: f64,
}

impl Context<'_> {
    /// Improves `u` until it succeeds. Gives the last residual, and the balance of each iterate.
    fn iterate(
        &self,
        method: &mut dyn Method,
        u: &mut Values,
    ) -> Result<(Residual, Vec<Balance>), SolveError> {
        let mut history = Vec::new();
        loop {
            self.equations.ties.impose(self.forcing.jumps, u);
            let residual = method.residual(u)?;
            let balance = Balance::new(self.equations, &residual, u, self.tolerance);
            history.push(balance);
            if balance.error <= self.tolerance
                || (balance.error <= ATTAINABLE && method.has_stalled(&history))
            {
                return Ok((residual, history));
            }
            method.improve(u, residual, &history)?;
        }
    }
}

/// Iterative refinement: the linear solver gives each correction, and the residual judges it.
struct Refinement<'a> {
    context: Context<'a>,
    inverse: &'a mut Inverse,
    work: &'a mut Work,
}

impl Refinement<'_> {
    fn correct(
        &mut self,
        u: &mut Values,
        residual: Residual,
        reduction: f64,
    ) -> Result<(), SolveError> {
        let mut stopping = self.context.driver.stopping(reduction);
        if self.context.forcing.origin.is_some() {
            stopping = stopping.checked_by_caller();
        }
        let equations = self.context.equations;
        u.add(
            &self
                .inverse
                .apply(equations, residual, &stopping, self.work)?,
        );
        Ok(())
    }
}

impl Method for Refinement<'_> {
    fn residual(&mut self, u: &Values) -> Result<Residual, SolveError> {
        Ok(self.context.equations.residual(self.context.forcing, u))
    }

    fn has_stalled(&self, history: &[Balance]) -> bool {
        match history {
            [_, .., before, last] => {
                let gains = last.error < 0.5 * before.error || last.norm < 0.5 * before.norm;
                !gains || history.len() >= CORRECTIONS
            }
            _ => false,
        }
    }

    fn improve(
        &mut self,
        u: &mut Values,
        residual: Residual,
        history: &[Balance],
    ) -> Result<(), SolveError> {
        let last = history[history.len() - 1];
        if self.has_stalled(history) {
            let (cell, place) = self.context.terms.locate(last.worst);
            return Err(SolveError::Unbalanced {
                error: last.error,
                cell,
                place,
            });
        }
        let reduction = match history.len() {
            1 => MARGIN * self.context.tolerance / last.error.min(1.0),
            _ => ATTAINABLE.min(self.context.tolerance),
        };
        self.correct(u, residual, reduction)
    }
}
