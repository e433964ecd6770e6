//! When following is over: `--head` or `--to` is satisfied, `--until` has come, no input is left, or all are idle.

use std::time::{Duration, Instant, SystemTime};

use super::inputs::FollowedInputs;
use super::screen::Screen;
use super::task::Silence;
use crate::query::{FollowOptions, Moment};
use crate::select::{HeadBudget, Pipeline, Plan};

/// A longer timeout would overflow the clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1 << 32);
/// A record from just before `--until` may take this long to be written.
const WAIT_AFTER_UNTIL: Duration = Duration::from_secs(2);

pub(super) struct Stopping {
    pub(super) budget: HeadBudget,
    /// Whether `--to` or `--head` was given.
    awaits_record: bool,
    idle_timeout: Option<Duration>,
    /// When `--until` ends the following.
    end: Option<SystemTime>,
    /// How long all inputs together have had nothing new.
    silence: Silence,
    /// How many inputs have ended, and how many of those had the record of `--to`.
    retired: usize,
    closed: usize,
    has_abandoned_input: bool,
}

impl Stopping {
    pub(super) fn new(plan: &Plan, options: &FollowOptions) -> Self {
        let query = &plan.query;
        Self {
            end: end_of_period(plan),
            budget: HeadBudget::new(query.take.limit),
            awaits_record: query.to.is_some() || query.take.limit.is_some(),
            idle_timeout: options.idle_timeout.map(|timeout| timeout.min(LONGEST_TIMEOUT)),
            silence: Silence::default(),
            retired: 0,
            closed: 0,
            has_abandoned_input: false,
        }
    }

    pub(super) fn note_growth(&mut self) {
        self.silence = Silence::default();
    }

    /// Records that the input with this `pipeline` has ended.
    pub(super) fn note_retired(&mut self, pipeline: &Pipeline<'_>) {
        self.retired += 1;
        if pipeline.has_closed_window() {
            self.closed += 1;
        }
    }

    /// Records that an input has ended before all that was asked of it had been read.
    pub(super) fn note_abandoned(&mut self) {
        self.has_abandoned_input = true;
    }

    pub(super) fn has_retired_any(&self) -> bool {
        self.retired > 0
    }

    /// How long it is until the following ends by the clock. That may be set at any time, so the answer
    /// is at most a minute.
    pub(super) fn time_left(&self) -> Option<Duration> {
        let left = self.end?.duration_since(SystemTime::now()).unwrap_or_default();
        Some(left.min(Duration::from_secs(60)))
    }

    /// When `--idle-timeout` will have run out.
    pub(super) fn idle_deadline(&mut self) -> Option<Instant> {
        Some(self.silence.reaches(self.idle_timeout?, Instant::now()))
    }

    /// Returns true once all records of `--head` and their context have been printed, or the
    /// pipeline of a merge is done.
    pub(super) fn has_enough(
        &self,
        inputs: &FollowedInputs<'_>,
        screen: &Screen<'_, '_, '_>,
    ) -> bool {
        match &screen.merged {
            Some(merged) => merged.pipeline.is_done(),
            None => self.budget.is_spent() && inputs.iter().all(|it| it.feed.pipeline.is_done()),
        }
    }

    /// Returns true if every input that has ended was printed to its end.
    pub(super) fn has_completed_all(&self) -> bool {
        !self.has_abandoned_input
    }

    /// Returns true if `--to` has found its record in some input.
    pub(super) fn has_closed_any(&self) -> bool {
        self.closed > 0
    }

    /// Returns whether `--to` or `--head` has had the record that it waits for, or `None` if
    /// neither was given.
    pub(super) fn is_satisfied(&self, screen: &Screen<'_, '_, '_>) -> Option<bool> {
        let has_closed = match &screen.merged {
            Some(merged) => merged.pipeline.has_closed_window(),
            None => self.retired > 0 && self.closed == self.retired,
        };
        self.awaits_record.then_some(has_closed || self.budget.is_spent())
    }
}

/// An `--until` that had passed at the start ends the following only under `--new`.
fn end_of_period(plan: &Plan) -> Option<SystemTime> {
    let period = plan.query.period.as_ref()?;
    let until = match (period.since.as_ref(), period.until.as_ref()?) {
        (_, Moment::At(until)) => *until,
        (Some(Moment::At(since)), Moment::AfterStart(span)) => since.checked_add(*span)?,
        // A pasted timestamp has its meaning only in a log.
        _ => return None,
    };
    let ends = until > plan.window.began || plan.query.past.is_some();
    until.checked_add(WAIT_AFTER_UNTIL).filter(|_| ends)
}
