//! Time steps, all with one matrix.

use std::sync::Arc;

use super::means::{Averager, Host, Mean};
use super::plan::Plan;
use super::transient::TimeMethod;
use crate::driver::algebra::{Outcome, System};
use crate::driver::terms::Data;
use crate::error::SolveError;
use crate::problem::Time;
use crate::scheme::Values;

/// A switch within this part of the time at which a step ends is taken to fall on it.
const ROUND_OFF: f64 = 32.0 * f64::EPSILON;

/// The part of the first step that is left out, since data may be undefined at time 0.
const FIRST_MOMENT: f64 = 1e-30;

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

    /// A step less its ends, at which data may belong to the steps beside it.
    pub(super) fn interior(&self, step: usize) -> [f64; 2] {
        let start = self.time(FIRST_MOMENT.max(step as f64));
        let end = self.time(step as f64 + 1.0);
        [start * (1.0 + ROUND_OFF), end * (1.0 - ROUND_OFF)]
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
    /// The data's mean over the last step, if BDF2 needs it.
    mean: Option<Mean>,
}

impl History {
    pub(super) fn new(initial: Values) -> Self {
        Self {
            steps: 0,
            present: initial,
            previous: None,
            mean: None,
        }
    }
}

/// What one step solved.
pub(super) struct Step {
    pub values: Values,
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
    pub plan: Plan,
    pub host: Arc<dyn Host>,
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
        let step = history.steps;
        let is_bdf2 = self.schedule.method == TimeMethod::Bdf2;
        let previous = (history.previous.take()).filter(|_| is_bdf2 && self.plan.continues(step));
        // Only the mean of a prescribed value tells BDF2 when in the step it switched.
        let averages_held = is_bdf2 && self.plan.splits_held_data(step);
        let takes_means = sources == Sources::Given && (self.plan.takes_means || averages_held);
        let mut origin = history.present.clone();
        let mut u = history.present.clone();

        let mut mean = None;
        if takes_means {
            mean = Some(self.mean(history, previous.is_some())?);
        }
        let for_end = mean.clone().filter(|_| averages_held);
        match mean {
            Some(mean) if averages_held || !self.plan.has_held_data => {
                self.data = mean.data;
                self.data.time = self.time_of_data(step);
            }
            Some(mean) => self.data = mean.holding(&*self.host, self.time_of_data(step))?,
            None => {}
        }
        let samples = sources == Sources::Given && !takes_means;
        if let Some(previous) = previous {
            origin.add(&u.increments(&previous, 1.0 / 3.0));
        } else if is_bdf2 {
            // A step to 2k/3 gives u(k/3) as a mean, and the next step of 2k/3 starts there.
            if samples {
                self.update((self.schedule.time(step as f64) + self.schedule.tau()).into())?;
            }
            self.solve(&origin, &mut u, sources, tolerance)?;
            origin.add(&u.increments(&history.present, 0.5));
        }
        if samples {
            self.update(self.time_of_data(step))?;
        }
        let mut outcome = self.solve(&origin, &mut u, sources, tolerance)?;
        history.previous = Some(std::mem::replace(&mut history.present, u.clone()));
        history.steps += 1;

        // Later steps go on from those values. The step's own solution meets the data at its end.
        if let Some(mean) = for_end {
            self.data = mean.holding(&*self.host, self.time_of_data(step))?;
            outcome = self.solve(&origin, &mut u, sources, tolerance)?;
        }
        Ok(Step {
            values: u,
            origin,
            outcome,
        })
    }

    /// When the method takes its data in a step. A switch at its end belongs to the next step.
    fn time_of_data(&self, step: usize) -> Time {
        let end = match self.plan.has_break(step + 1) {
            true => self.schedule.interior(step)[1],
            false => self.schedule.time(step as f64 + 1.0),
        };
        match self.schedule.method {
            TimeMethod::EulerAveraged => Time::mean(self.schedule.time(step as f64), end),
            TimeMethod::Euler | TimeMethod::Bdf2 => end.into(),
        }
    }

    /// The data with which the next step delivers their exact total.
    ///
    /// That is their mean b̄ over the step. BDF2, where it `continues`, takes the same difference of
    /// the total as of u, which is (3 b̄ᵐ − b̄ᵐ⁻¹)/2.
    fn mean(&self, history: &mut History, continues: bool) -> Result<Mean, SolveError> {
        let averager = Averager {
            host: &*self.host,
            floating: &self.system.equations.floating,
            level: history.present.offset(),
        };
        let interval = self.schedule.interior(history.steps);
        let mut mean = averager.mean(interval[0], &self.plan.pieces(interval))?;
        if self.schedule.method == TimeMethod::Bdf2
            && let Some(earlier) = history.mean.replace(mean.clone())
            && continues
        {
            mean.blend(&earlier, -0.5);
        }
        Ok(mean)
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

    /// Solves with the present data, or with zero.
    fn solve(
        &mut self,
        origin: &Values,
        u: &mut Values,
        sources: Sources,
        tolerance: f64,
    ) -> Result<Outcome, SolveError> {
        if sources == Sources::Zero {
            let data = self.data.homogeneous();
            return self.system.solve(data.forcing(Some(origin)), u, tolerance);
        }
        let floating = &self.system.equations.floating;
        self.system.terms.balance(floating, &mut self.data)?;
        self.system
            .solve(self.data.forcing(Some(origin)), u, tolerance)
    }
}
