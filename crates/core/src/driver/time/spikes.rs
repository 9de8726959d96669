//! Pulses in a prescribed value that lie inside one step, on a background that changes too.

/// A pulse matters if its height is this part of the span of the values that the steps take.
const MATERIAL: f64 = 0.05;

/// It must also be this many times the change over the steps on either side. A crest or a corner
/// that the steps follow is lower.
const ABRUPT: f64 = 2.0;

/// How far a datum, at several places, goes beyond its values at the ends of each step.
pub(super) struct Spikes {
    /// For each place, the least and the greatest value at the end of a step.
    ranges: Vec<[f64; 2]>,
    steps: Vec<Step>,
}

/// The largest figures over all places.
struct Step {
    change: f64,
    height: f64,
    /// When that height is reached.
    time: f64,
}

impl Spikes {
    pub(super) fn new(first: &[f64]) -> Self {
        Self {
            ranges: first.iter().map(|&g| [g, g]).collect(),
            steps: Vec::new(),
        }
    }

    /// Begins a step, with the values at its ends.
    pub(super) fn begin(&mut self, [starts, ends]: &[Vec<f64>; 2]) {
        let mut change = 0f64;
        for ((range, start), &end) in self.ranges.iter_mut().zip(starts).zip(ends) {
            *range = [range[0].min(end), range[1].max(end)];
            change = change.max((end - start).abs());
        }
        self.steps.push(Step {
            change,
            height: 0.0,
            time: 0.0,
        });
    }

    /// Adds the values at an instant of that step.
    pub(super) fn add(&mut self, time: f64, values: &[f64], [starts, ends]: &[Vec<f64>; 2]) {
        let Some(step) = self.steps.last_mut() else {
            return;
        };
        for ((g, start), &end) in values.iter().zip(starts).zip(ends) {
            let height = (g - start.max(end)).max(start.min(end) - g);
            if height > step.height {
                step.height = height;
                step.time = time;
            }
        }
    }

    /// The time and the height of the highest pulse that matters and is above `noise`.
    pub(super) fn highest(&self, noise: f64) -> Option<(f64, f64)> {
        let spans = self.ranges.iter().map(|[least, greatest]| greatest - least);
        let least = MATERIAL * spans.fold(0.0, f64::max) + noise;
        let change = |n: usize| self.steps.get(n).map_or(0.0, |step| step.change);
        let is_pulse = |&(n, step): &(usize, &Step)| {
            step.height > least.max(ABRUPT * change(n.wrapping_sub(1)).max(change(n + 1)))
        };
        let pulses = self.steps.iter().enumerate().filter(is_pulse);
        (pulses.map(|(_, step)| (step.time, step.height))).max_by(|a, b| a.1.total_cmp(&b.1))
    }
}
