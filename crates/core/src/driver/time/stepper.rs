//! Time steps, all with one matrix.

use super::transient::TimeMethod;
use crate::driver::algebra::{Outcome, System};
use crate::driver::terms::Data;
use crate::error::SolveError;
use crate::problem::Time;
use crate::scheme::Values;

/// Equal steps through the interval [0, T], by one method.
#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    pub end: f64,
    pub steps: usize,
    pub method: TimeMethod,
}

impl Schedule {
    /// The time after a number of steps, which may be a fraction.
    pub(super) fn time(&self, steps: f64) -> f64 {
        self.end * (steps / self.steps as f64)
    }

    /// τ, in the equation c (u − u*)/τ + A u = b that every method solves for u.
    pub(super) fn tau(&self) -> f64 {
        match self.method {
            TimeMethod::Euler | TimeMethod::EulerAveraged => self.time(1.0),
            TimeMethod::Bdf2 => self.time(2.0 / 3.0),
        }
    }
}

/// The values after a number of steps, and one step before.
pub(super) struct History {
    pub steps: usize,
    pub present: Values,
    previous: Option<Values>,
}

impl History {
    pub(super) fn new(initial: Values) -> Self {
        Self {
            steps: 0,
            present: initial,
            previous: None,
        }
    }
}

/// What one step solved.
pub(super) struct Step {
    /// u*, which comes from the earlier steps.
    pub origin: Values,
    pub outcome: Outcome,
}

/// Whether steps take the problem's data, or zero.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sources {
    Given,
    Zero,
}

pub(super) struct Stepper {
    pub schedule: Schedule,
    pub system: System,
    /// The data of the last solve.
    pub data: Data,
}

impl Stepper {
    pub(super) fn advance(
        &mut self,
        history: &mut History,
        sources: Sources,
        tolerance: f64,
    ) -> Result<Step, SolveError> {
        let start = self.schedule.time(history.steps as f64);
        let end = self.schedule.time(history.steps as f64 + 1.0);
        let mut origin = history.present.clone();
        let mut u = history.present.clone();
        let mut time = end.into();
        match (self.schedule.method, &history.previous) {
            (TimeMethod::Euler, _) => {}
            (TimeMethod::EulerAveraged, _) => time = Time::mean(start, end),
            (TimeMethod::Bdf2, Some(previous)) => origin.add(&u.increments(previous, 1.0 / 3.0)),
            (TimeMethod::Bdf2, None) => {
                // A step to 2k/3 gives u(k/3) as a mean, and the next step of 2k/3 starts there.
                let time = (start + self.schedule.tau()).into();
                self.solve(&origin, time, &mut u, sources, tolerance)?;
                origin.add(&u.increments(&history.present, 0.5));
            }
        }
        let outcome = self.solve(&origin, time, &mut u, sources, tolerance)?;
        history.previous = Some(std::mem::replace(&mut history.present, u));
        history.steps += 1;
        Ok(Step { origin, outcome })
    }

    /// u(T) − u(0).
    pub(super) fn total_change(
        &mut self,
        initial: &Values,
        sources: Sources,
        tolerance: f64,
    ) -> Result<Vec<f64>, SolveError> {
        let mut history = History::new(initial.clone());
        while history.steps < self.schedule.steps {
            self.advance(&mut history, sources, tolerance)?;
        }
        Ok(history.present.increments(initial, 1.0))
    }

    /// Brings the data to a time.
    pub(super) fn update(&mut self, time: Time) -> Result<(), SolveError> {
        if self.system.terms.depends_on_time() && self.data.time != time {
            self.data = self.system.terms.data(time)?;
        }
        Ok(())
    }

    fn solve(
        &mut self,
        origin: &Values,
        time: Time,
        u: &mut Values,
        sources: Sources,
        tolerance: f64,
    ) -> Result<Outcome, SolveError> {
        if sources == Sources::Zero {
            let data = self.data.homogeneous();
            return self.system.solve(data.forcing(Some(origin)), u, tolerance);
        }
        self.update(time)?;
        let floating = &self.system.equations.floating;
        self.system.terms.balance(floating, &mut self.data)?;
        self.system
            .solve(self.data.forcing(Some(origin)), u, tolerance)
    }
}
