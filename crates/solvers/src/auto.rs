//! The choice between a factorisation and multigrid.

use crate::amg::Iteration;
use crate::direct::{Factor, Plan, girth};
use crate::error::SolverError;
use crate::operator::Operator;
use crate::solver::{Begun, LinearSolver, Prepared, Report};
use crate::sparse::Rows;
use crate::stopping::Stopping;
use crate::system::{Method, System};

/// Up to this many unknowns a factorisation is quick in any dimension.
const SMALL: usize = 5_000;

/// The steps after which the rate of convergence can be judged.
const TRIAL_STEPS: usize = 8;

/// While fewer iterations than this remain, over all solves, a factorisation is not considered.
/// The analysis and the factors take about as long, even in 2D.
const FEW_STEPS: f64 = 50.0;

/// The part of its iterations that multigrid still needs, when earlier solves give it a guess.
const WITH_GUESS: f64 = 0.6;

/// The iterations that multigrid takes for a solve, even if the matrix is an easy one.
const LEAST_STEPS: f64 = 4.0;

/// The time of a plain iteration, in the unit of [`Plan::cost`].
const STEP_TIME: f64 = 0.85;

/// A separator of g unknowns, and the smaller ones below it, take the time of an iteration for about this
/// many times g³ entries.
const SEPARATOR_COST: f64 = 0.02;

/// The default solver: [`Direct`](crate::Direct) for small systems and [`Amg`](crate::Amg) for
/// large ones.
///
/// It turns from multigrid to a factorisation when that fits in memory and is predicted to finish
/// the expected solves sooner, or when multigrid fails. The prediction rests on operation counts
/// and residuals, never on a clock. Reaching a limit set by [`Stopping::with_max_iterations`] is an
/// error.
#[derive(Debug, Clone, Default)]
pub struct Auto {
    max_memory: Option<u64>,
}

impl Auto {
    /// Keeps to multigrid when the factors are estimated at more than this many bytes. The
    /// default is that of [`Direct::max_memory`](crate::Direct::max_memory).
    #[must_use]
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.max_memory = Some(bytes);
        self
    }
}

impl LinearSolver for Auto {
    fn name(&self) -> &str {
        "auto"
    }

    fn prepare(&self, operator: &Operator<'_>) -> Result<Box<dyn Prepared>, SolverError> {
        self.begin(operator)?()
    }

    fn begin<'s>(&'s self, operator: &Operator<'_>) -> Result<Begun<'s>, SolverError> {
        let solves = operator.solves();
        System::begin(operator, move |system| {
            let mut fallback = Fallback {
                max_memory: self.max_memory,
                girth: None,
                plan: None,
                refusal: None,
            };
            let least_steps = LEAST_STEPS * solves as f64;
            if system.matrix.rows() <= SMALL || fallback.pays(system, least_steps, 1.0, solves) {
                match fallback.factorize(system) {
                    Err(SolverError::OutOfMemory { .. }) => {}
                    factor => return Ok(Box::new(factor?)),
                }
            }
            Ok(match Iteration::new(system) {
                Ok(iteration) => Box::new(Adaptive::Multigrid {
                    iteration,
                    fallback,
                    solves,
                }),
                Err(error) => Box::new(fallback.rescue(system, error)?),
            })
        })
    }
}

/// A factorisation held in reserve, analysed at most once and tried at most once.
struct Fallback {
    max_memory: Option<u64>,
    /// A rough size of the largest separator, which is far quicker to find than a plan.
    girth: Option<usize>,
    plan: Option<Result<Plan, SolverError>>,
    refusal: Option<SolverError>,
}

impl Fallback {
    fn plan(&mut self, system: &System) -> Result<&Plan, SolverError> {
        if let Some(refusal) = &self.refusal {
            return Err(refusal.clone());
        }
        let plan = self
            .plan
            .get_or_insert_with(|| Plan::new(&system.matrix, system.structure));
        plan.as_ref().map_err(Clone::clone)
    }

    /// A guess at the time of a factorisation, in iterations. It spares a large 3D matrix the analysis.
    fn least_cost(&mut self, system: &System) -> f64 {
        let girth = *self.girth.get_or_insert_with(|| girth(&system.matrix));
        SEPARATOR_COST * (girth as f64).powi(3) / system.matrix.entries() as f64
    }

    /// Whether factorising for `solves` right-hand sides is quicker than `steps` iterations.
    fn beats(&mut self, system: &System, steps: f64, step_cost: f64, solves: usize) -> bool {
        steps > FEW_STEPS
            && self
                .plan(system)
                .is_ok_and(|plan| plan.cost(solves) < STEP_TIME * steps * step_cost)
    }

    /// The same for solves that are yet to start, where a wrong guess costs no more than some time.
    fn pays(&mut self, system: &System, steps: f64, step_cost: f64, solves: usize) -> bool {
        steps > FEW_STEPS
            && self.least_cost(system) < STEP_TIME * steps * step_cost
            && self.beats(system, steps, step_cost, solves)
    }

    fn factorize(&mut self, system: &System) -> Result<Factor, SolverError> {
        let limit = self.max_memory;
        let factor = self.plan(system).and_then(|plan| plan.factorize(limit));
        (self.plan, self.refusal) = (None, factor.as_ref().err().cloned());
        factor
    }

    /// Factorises after multigrid failed with `error`, which stands if the factors do not fit.
    fn rescue(&mut self, system: &System, error: SolverError) -> Result<Factor, SolverError> {
        match self.factorize(system) {
            Err(SolverError::OutOfMemory { .. }) => Err(error),
            factor => factor,
        }
    }
}

#[expect(
    clippy::large_enum_variant,
    reason = "there is one value for each matrix"
)]
enum Adaptive {
    Multigrid {
        iteration: Iteration,
        fallback: Fallback,
        solves: usize,
    },
    Direct(Factor),
}

impl Method for Adaptive {
    fn name(&self) -> &'static str {
        match self {
            Self::Multigrid { iteration, .. } => iteration.name(),
            Self::Direct(factor) => factor.name(),
        }
    }

    fn solve(
        &mut self,
        system: &System,
        b: &[f64],
        x: &mut [f64],
        stopping: &Stopping,
    ) -> Result<Report, SolverError> {
        let (iteration, fallback, solves) = match self {
            Self::Multigrid {
                iteration,
                fallback,
                solves,
            } => (iteration, fallback, solves),
            Self::Direct(factor) => return factor.solve(system, b, x, stopping),
        };
        let later = solves.saturating_sub(1);
        *solves = later;
        let mut factor = None;
        let step_cost = iteration.step_cost();
        let outcome = iteration.run(system, b, x, stopping, &mut |done, remaining| {
            // An early estimate is rough: a long wait is believed only as the evidence grows.
            let remaining = remaining.min(20.0 * done as f64);
            if done >= TRIAL_STEPS && fallback.beats(system, remaining, step_cost, later + 1) {
                factor = fallback.factorize(system).ok();
            }
            factor.is_none()
        });
        match outcome {
            Ok(report) => {
                let steps = WITH_GUESS * report.iterations() as f64 * later as f64;
                if fallback.pays(system, steps, step_cost, later)
                    && let Ok(factor) = fallback.factorize(system)
                {
                    *self = Self::Direct(factor);
                }
                Ok(report)
            }
            Err(error @ SolverError::NotConverged { iterations, .. })
                if stopping
                    .max_iterations()
                    .is_some_and(|limit| iterations >= limit) =>
            {
                Err(error)
            }
            Err(error) => {
                *self = Self::Direct(factor.map_or_else(|| fallback.rescue(system, error), Ok)?);
                self.solve(system, b, x, stopping)
            }
        }
    }
}
