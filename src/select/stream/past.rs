//! The steps of `--new` that put what comes before the window into the baseline.
//!
//! A file's past is read in a pass of its own, before any window. A pipe can be read only once, so its
//! past is learnt here, on the way to its window.

use std::cell::Cell;
use std::rc::Rc;

use super::queue::RunQueue;
use super::step::Step;
use crate::error::Result;
use crate::query::{BaselineUse, Moment};
use crate::record::{Role, Run, Sink};
use crate::select::Plan;
use crate::select::timing::TimesSeen;
use crate::time::{Nanos, nanos};

/// Returns true unless the file of `run` has had a pass of its own.
fn is_unlearnt(plan: &Plan, run: Run<'_>) -> bool {
    plan.query.baseline == BaselineUse::Fills || run.first_origin().is_some_and(|it| it.is_stream)
}

/// Learns the records of `run` that the match flags keep, unless they are too long before `start`.
fn learn(plan: &Plan, run: Run<'_>, start: Option<Nanos>) -> Result<()> {
    let oldest = start.zip(plan.query.past).map(|(start, span)| start - span.as_nanos() as Nanos);
    if run.time.is_some_and(|time| Some(Nanos::from(time)) < oldest) {
        return Ok(());
    }
    let mut hits = Vec::new();
    if let Some(matcher) = plan.grep.as_ref().filter(|_| !run.has_no_match) {
        matcher.find(run, &plan.layout, &mut hits);
    }
    let mut learner = plan.learner.borrow_mut();
    learner.has_had_records = true;
    for hit in hits {
        learner.learn(run.part(hit, &plan.layout), &plan.layout)?;
    }
    Ok(())
}

/// Learns the records that the period has found to be before `--since`.
pub(super) struct LearnBeforeSince<'p> {
    plan: &'p Plan,
    /// What the period has come to in this input.
    seen: Rc<Cell<TimesSeen>>,
    has_reached_window: bool,
}

impl<'p> LearnBeforeSince<'p> {
    pub(super) fn new(plan: &'p Plan, seen: Rc<Cell<TimesSeen>>) -> Self {
        Self { plan, seen, has_reached_window: false }
    }
}

impl Step for LearnBeforeSince<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let since = match self.plan.query.since() {
            Some(Moment::At(time)) => Some(nanos(*time)),
            _ => self.seen.get().bounds.since,
        };
        if run.role == Role::Candidate {
            // In a pass of its own, a file may well be out of order.
            self.has_reached_window = self.plan.query.baseline != BaselineUse::Fills;
        } else if !self.has_reached_window
            && is_unlearnt(self.plan, run)
            && run.time.map(Nanos::from) < since
        {
            learn(self.plan, run, since)?;
        }
        next(run)
    }
}

/// Learns the bystanders that come before the marker of `--from` or `--from-last`. They wait until it
/// has come, since an input that lacks it adds nothing.
pub(super) struct LearnBeforeMarker<'p> {
    plan: &'p Plan,
    waiting: RunQueue<'p>,
}

impl<'p> LearnBeforeMarker<'p> {
    pub(super) fn new(plan: &'p Plan) -> Self {
        Self { plan, waiting: RunQueue::new(plan) }
    }
}

impl Step for LearnBeforeMarker<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if run.role != Role::Candidate {
            let is_wanted = !run.bytes.is_empty() && is_unlearnt(self.plan, run);
            return if is_wanted { self.waiting.push(run, 0) } else { Ok(()) };
        }
        self.waiting.drain(&mut |past| learn(self.plan, past, run.time.map(Nanos::from)))?;
        next(run)
    }
}

/// Learns the backlog of a followed pipe, if the window starts at the end of what is there.
pub(super) struct LearnBacklog<'p>(pub(super) &'p Plan);

impl Step for LearnBacklog<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if !is_unlearnt(self.0, run) {
            return next(run);
        }
        learn(self.0, run, None)
    }

    fn is_for_backlog_only(&self) -> bool {
        true
    }
}

/// Notes that the window has a record, which also ends the baseline.
pub(super) struct EnterWindow<'p>(pub(super) &'p Plan);

impl Step for EnterWindow<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if !run.bytes.is_empty() {
            self.0.window.has_record.set(true);
            self.0.learner.borrow_mut().settle()?;
        }
        next(run)
    }
}
