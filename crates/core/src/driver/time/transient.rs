//! What makes a problem one in time: the interval, the method and the initial condition.

use std::fmt;
use std::sync::Arc;

use super::stepper::Schedule;
use crate::error::SolveError;
use crate::problem::Field;
use crate::scheme::Unknowns;

/// A method of time stepping, with steps of one length k. Each sets the solver up once.
///
/// Where a formula for a source, a flux or an ambient value switches, or changes faster than the steps
/// follow, every method takes such data by their exact means, and so delivers their true totals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeMethod {
    /// Implicit Euler, (u^m − u^{m−1})/k, with data at the end of each step. Order 1; it keeps a maximum principle.
    #[default]
    Euler,
    /// Implicit Euler with sources and flux data averaged over each step, and ξ₀ over each control
    /// volume (Eymard, Gallouët and Herbin 2024).
    EulerAveraged,
    /// (3u^m − 4u^{m−1} + u^{m−2})/2k. Order 2. It starts with two Euler steps of length 2k/3, which have its matrix,
    /// and does so again after each switch in a formula.
    Bdf2,
}

type Map<const D: usize> = Arc<dyn Fn(&Unknowns<D>, &[f64]) -> Vec<f64> + Send + Sync>;

/// The linear contraction Φ in u(0) − Φ u(T) = ξ₀.
#[derive(Clone, Default)]
pub struct Coupling<const D: usize> {
    factor: f64,
    map: Option<Map<D>>,
}

impl<const D: usize> Coupling<D> {
    /// Φ = θ Id, for |θ| ≤ 1: 0 is the usual initial condition, and 1 a periodic one.
    pub fn scaled(factor: f64) -> Self {
        Self { factor, map: None }
    }

    /// Any linear contraction, from the values of the unknowns to as many values.
    pub fn map(map: impl Fn(&Unknowns<D>, &[f64]) -> Vec<f64> + Send + Sync + 'static) -> Self {
        Self {
            factor: 0.0,
            map: Some(Arc::new(map)),
        }
    }

    pub(super) fn is_multiple(&self, factor: f64) -> bool {
        self.map.is_none() && self.factor == factor
    }

    pub(super) fn apply(
        &self,
        unknowns: &Unknowns<D>,
        values: &[f64],
    ) -> Result<Vec<f64>, SolveError> {
        let image = match &self.map {
            Some(map) => map(unknowns, values),
            None => values.iter().map(|value| self.factor * value).collect(),
        };
        if image.len() != values.len() {
            return Err(SolveError::InvalidOption {
                key: "coupling",
                reason: "must give one value for each unknown",
            });
        }
        Ok(image)
    }
}

impl<const D: usize> fmt::Debug for Coupling<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.map {
            Some(_) => f.write_str("Coupling(a map)"),
            None => write!(f, "Coupling({})", self.factor),
        }
    }
}

/// The interval [0, T] in equal steps, with the condition u(0) − Φ u(T) = ξ₀.
#[derive(Clone, Debug)]
pub struct Transient<const D: usize> {
    pub(super) schedule: Schedule,
    pub(super) initial: Field<f64, D>,
    pub(super) coupling: Coupling<D>,
}

impl<const D: usize> Transient<D> {
    /// Implicit Euler from u(0) = 0.
    pub fn new(end: f64, steps: usize) -> Self {
        Self {
            schedule: Schedule {
                end,
                steps,
                method: TimeMethod::default(),
            },
            initial: 0.0.into(),
            coupling: Coupling::default(),
        }
    }

    /// Sets ξ₀, which is u(0) unless there is a coupling.
    pub fn initial(mut self, initial: impl Into<Field<f64, D>>) -> Self {
        self.initial = initial.into();
        self
    }

    /// Asks for the state that repeats itself: Φ is the identity.
    pub fn periodic(self) -> Self {
        self.coupling(Coupling::scaled(1.0))
    }

    /// Sets Φ. The scheme must be linear.
    pub fn coupling(mut self, coupling: Coupling<D>) -> Self {
        self.coupling = coupling;
        self
    }

    /// Sets the method.
    pub fn method(mut self, method: TimeMethod) -> Self {
        self.schedule.method = method;
        self
    }

    /// The end T of the interval.
    pub fn end(&self) -> f64 {
        self.schedule.end
    }

    /// The number of steps.
    pub fn steps(&self) -> usize {
        self.schedule.steps
    }

    pub(super) fn check(&self) -> Result<(), SolveError> {
        let fault = if !(self.schedule.end.is_normal() && self.schedule.end > 0.0) {
            ("end", "must be a positive time")
        } else if self.schedule.steps == 0 {
            ("steps", "must be at least 1")
        } else if !(-1.0..=1.0).contains(&self.coupling.factor) {
            (
                "coupling",
                "must be a contraction: its factor lies between -1 and 1",
            )
        } else {
            return Ok(());
        };
        Err(SolveError::InvalidOption {
            key: fault.0,
            reason: fault.1,
        })
    }
}
