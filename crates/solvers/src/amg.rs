//! Krylov iterations preconditioned by multigrid.

use crate::buffer::zeros;
use crate::error::SolverError;
use crate::krylov::{Arnoldi, ConjugateGradients, add_combination};
use crate::multigrid::Hierarchy;
use crate::operator::{Operator, Structure};
use crate::progress::{Progress, Watch};
use crate::shared::copy;
use crate::solver::{Begun, LinearSolver, Prepared, Report};
use crate::sparse::{Residual, Rows};
use crate::stopping::Stopping;
use crate::system::{Method, System};
use crate::vector::{largest, norm, update};

const NAME: &str = "amg";

/// The most basis vectors that GMRES keeps.
const RESTART: usize = 30;

/// With convection, GMRES restarts once the residual has fallen to this part. Its rate is steady by
/// then, and a longer basis would only cost time and memory.
const EARLY_RESTART: f64 = 1e-2;

/// The bytes for each row that this basis takes, at its usual length of a dozen steps.
const BASIS_BYTES: u64 = 200;

/// The time of a step with incomplete factors, and of computing them, in steps with Gauss–Seidel.
const STRONG_STEP: f64 = 4.5;
const STRONG_SET_UP: f64 = 60.0;

/// The time of a step on levels for convection, in the same unit.
const CONVECTIVE_STEP: f64 = 2.5;

/// The steps that are usual with incomplete factors.
const STRONG_STEPS: f64 = 25.0;

/// Algebraic multigrid, as the preconditioner of conjugate gradients for a symmetric matrix, and
/// of GMRES for one that is not symmetric or proves indefinite.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Amg {}

impl LinearSolver for Amg {
    fn name(&self) -> &str {
        NAME
    }

    fn prepare(&self, operator: &Operator<'_>) -> Result<Box<dyn Prepared>, SolverError> {
        self.begin(operator)?()
    }

    fn begin<'s>(&'s self, operator: &Operator<'_>) -> Result<Begun<'s>, SolverError> {
        System::begin(operator, |system| Ok(Box::new(Iteration::new(system)?)))
    }
}

/// How far a hierarchy has gone in search of a good rate.
#[derive(Clone, Copy, PartialEq)]
enum Smoothing {
    /// Gauss–Seidel, until it proves slow.
    Sweeps,
    /// Incomplete factors, as long as they beat the rate that Gauss–Seidel had.
    Factors { rate: f64 },
    /// Gauss–Seidel, for want of anything better.
    Settled,
}

/// A hierarchy, and the Krylov method that goes with it.
pub(crate) struct Iteration {
    hierarchy: Hierarchy,
    smoothing: Smoothing,
    definite: bool,
    /// Vectors that GMRES has done with. Fresh pages would take a fifth of its time.
    spare: Vec<Vec<f64>>,
}

impl Iteration {
    pub(crate) fn new(system: &System) -> Result<Self, SolverError> {
        let hierarchy = Hierarchy::new(system)?;
        if hierarchy.is_convective() {
            let needed = BASIS_BYTES * system.matrix.rows() as u64;
            polyflux_memory::require("the linear solver", needed)?;
        }
        Ok(Self {
            smoothing: if hierarchy.is_convective() {
                Smoothing::Settled
            } else {
                Smoothing::Sweeps
            },
            hierarchy,
            definite: system.structure != Structure::General,
            spare: Vec::new(),
        })
    }

    /// The time of a step, in steps on a matrix of the same size without convection.
    pub(crate) fn step_cost(&self) -> f64 {
        match self.smoothing {
            Smoothing::Factors { .. } => STRONG_STEP,
            _ if self.hierarchy.is_convective() => CONVECTIVE_STEP,
            _ => 1.0,
        }
    }

    /// Restarts the Krylov method from the true residual until that is small enough.
    pub(crate) fn run(
        &mut self,
        system: &System,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
        watch: Watch<'_>,
    ) -> Result<Report, SolverError> {
        let size = norm(b);
        let tolerance = stopping.tolerance();
        let mut r = zeros(b.len());
        let guessed = (largest(x) != Ok(0.0)).then(|| system.matrix.residual(b, x, &mut r));
        // A very poor guess would leave its round-off in the answer.
        let useful = guessed.filter(|residual| residual.norm <= 1e3 * size);
        let mut residual = useful.unwrap_or_else(|| {
            update(x, b, |_, _| 0.0);
            update(&mut r, b, |_, b| b);
            Residual {
                norm: size,
                round_off: f64::EPSILON * size,
            }
        });
        let target = size * tolerance.max(f64::EPSILON);
        let mut progress = Progress::new(residual.norm, target, stopping.limit(), watch);
        let mut reached = residual.norm <= target;
        loop {
            let iterations = progress.steps();
            let relative = residual.norm / size;
            if relative <= tolerance
                || (reached && residual.is_round_off() && residual.round_off < size)
            {
                return Ok(Report::new(NAME, iterations, relative));
            }
            if progress.ended || iterations >= stopping.limit() || !relative.is_finite() {
                return Err(SolverError::not_converged(iterations, relative, tolerance));
            }
            progress.least_rate = match self.smoothing {
                Smoothing::Sweeps => Some(f64::INFINITY),
                Smoothing::Factors { rate } => Some(rate),
                Smoothing::Settled => None,
            };
            if self.definite {
                self.conjugate_gradients(system, x, &mut r, &mut progress);
            } else {
                self.flexible_gmres(system, x, &r, &mut progress);
            }
            reached = progress.has_reached();
            if std::mem::take(&mut progress.slow) {
                self.change_smoother(system, &mut progress);
            }
            residual = system.matrix.residual(b, x, &mut r);
        }
    }

    /// Turns from slow sweeps to incomplete factors, or back from factors that are slower still.
    fn change_smoother(&mut self, system: &System, progress: &mut Progress<'_>) {
        if self.smoothing == Smoothing::Sweeps {
            if !progress.may_spend(STRONG_SET_UP + STRONG_STEP * STRONG_STEPS) {
                return;
            }
            if self.hierarchy.strengthen(&system.matrix) {
                self.smoothing = Smoothing::Factors {
                    rate: progress.rate(),
                };
                return progress.start_afresh(STRONG_STEP);
            }
        } else {
            self.hierarchy.weaken();
            progress.start_afresh(1.0 / STRONG_STEP);
        }
        self.smoothing = Smoothing::Settled;
    }

    fn conjugate_gradients(
        &mut self,
        system: &System,
        x: &mut [f64],
        r: &mut [f64],
        progress: &mut Progress<'_>,
    ) {
        let mut cg = ConjugateGradients::new(x.len());
        while let Some(norm) = cg.step(&system.matrix, &mut self.hierarchy, x, r) {
            if !progress.goes_on(norm) {
                return;
            }
        }
        // The fault may lie with the incomplete factors, and not with the matrix.
        match self.smoothing {
            Smoothing::Factors { .. } => progress.slow = true,
            _ => self.definite = false,
        }
    }

    /// One cycle of GMRES that keeps the preconditioned vectors (Saad 1993).
    fn flexible_gmres(
        &mut self,
        system: &System,
        x: &mut [f64],
        r: &[f64],
        progress: &mut Progress<'_>,
    ) {
        let convective = self.hierarchy.is_convective();
        let mut vector = || self.spare.pop().unwrap_or_else(|| zeros(r.len()));
        let mut arnoldi = Arnoldi::new(r, vector());
        let mut directions = Vec::new();
        let enough = if convective {
            EARLY_RESTART * norm(r)
        } else {
            0.0
        };
        while directions.len() < RESTART {
            let mut z = vector();
            let mut w = vector();
            let (shared, _) = self
                .hierarchy
                .apply(&system.matrix, arnoldi.newest(), &mut w);
            copy(&mut z, shared);
            let Some(norm) = arnoldi.extend(w) else {
                let factored = matches!(self.smoothing, Smoothing::Factors { .. });
                progress.slow = directions.is_empty() && factored;
                progress.ended = directions.is_empty() && !factored;
                break;
            };
            directions.push(z);
            if !progress.goes_on(norm) || norm < enough {
                break;
            }
        }
        add_combination(x, &arnoldi.coefficients(), &directions);
        if convective {
            self.spare.append(&mut directions);
            self.spare.append(&mut arnoldi.into_basis());
        }
    }
}

impl Method for Iteration {
    fn name(&self) -> &'static str {
        NAME
    }

    fn solve(
        &mut self,
        system: &System,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
    ) -> Result<Report, SolverError> {
        self.run(system, b, x, stopping, &mut |_, _| true)
    }
}
