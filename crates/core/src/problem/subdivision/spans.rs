//! Spans of time in which a datum is smooth, so that their instants need no enclosures.

use std::sync::{Mutex, PoisonError};

use super::{Snapshot, Survey};

/// A span is at least this many times the gap between two instants, or it would not pay.
const SHORTEST: f64 = 8.0;

/// What a run has learnt of the times at which one datum is smooth.
#[derive(Debug, Default)]
pub(crate) struct Spans(Mutex<State>);

#[derive(Debug, Default)]
struct State {
    /// The last span that was found smooth.
    smooth: Option<[f64; 2]>,
    /// The instant of the last question.
    last: f64,
    /// The length to try next. It doubles on success and halves on failure.
    length: f64,
    /// The instants since the last success. Only the 1st, 2nd, 4th, … try a span.
    misses: usize,
}

impl Spans {
    /// Whether the instant lies in a span during which the datum is smooth on all sites.
    /// If not, it may still be smooth at the instant itself.
    pub(crate) fn cover<const D: usize>(&self, survey: &Survey<D>, datum: Snapshot<D>) -> bool {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let instant = datum.instant;
        let gap = (instant - std::mem::replace(&mut state.last, instant)).abs();
        if (state.smooth).is_some_and(|[start, end]| start <= instant && instant <= end) {
            return true;
        }
        state.misses += 1;
        if !state.misses.is_power_of_two() {
            return false;
        }
        let length = state.length.max(SHORTEST * gap);
        let span = [instant, instant + length];
        let is_smooth = survey.is_smooth_during(datum.datum, span);
        if is_smooth {
            state.smooth = Some(span);
            state.length = 2.0 * length;
            state.misses = 0;
        } else {
            state.length = length / 2.0;
        }
        is_smooth
    }
}
