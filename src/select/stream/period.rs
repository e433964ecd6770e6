//! The step that narrows the window by time, checking every record.

use super::queue::RunQueue;
use super::step::{Milestone, Outlook, Step};
use super::timekeeper::Timekeeper;
use crate::error::Result;
use crate::record::{Run, Sink};
use crate::select::Plan;
use crate::select::timing::{InputClock, TimeOptions};

/// `--since` and `--until`
pub(super) struct Period<'p> {
    timekeeper: Timekeeper<'p>,
    /// The records that came before their format was known.
    held: RunQueue<'p>,
    /// A cursor saves one place, so for it the first record that is too late ends the window.
    stops_at_late: bool,
    has_stopped: bool,
    /// Whether the user is to be told if the period holds nothing.
    may_hint: bool,
}

impl<'p> Period<'p> {
    pub(super) fn new(plan: &'p Plan, options: &'p TimeOptions, clock: InputClock<'p>) -> Self {
        Self {
            timekeeper: Timekeeper::new(plan, options, clock).skimming(),
            held: RunQueue::new(plan),
            stops_at_late: plan.query.keeps_place,
            has_stopped: false,
            may_hint: !plan.sniffer.is_raw(),
        }
    }

    /// Filters what was held, and then `run`, if the format is known by now.
    fn release(&mut self, run: Option<Run<'_>>, next: &mut Sink<'_>) -> Result<()> {
        if !self.timekeeper.is_ready() {
            return run.map_or(Ok(()), |run| self.held.push(run, 0));
        }
        let filter = &mut |run: Run<'_>| {
            self.has_stopped = self.has_stopped
                || self.timekeeper.filter(run, self.stops_at_late, &mut |kept| {
                    self.may_hint = false;
                    next(kept)
                })?;
            Ok(())
        };
        self.held.drain(filter)?;
        run.map_or(Ok(()), filter)
    }
}

impl Step for Period<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if !self.timekeeper.is_ready() {
            self.timekeeper.observe(run)?;
        }
        self.release(Some(run), next)
    }

    fn reach(&mut self, milestone: Milestone, next: &mut Sink<'_>) -> Result<()> {
        self.timekeeper.settle()?;
        self.release(None, next)?;
        if self.may_hint && milestone == Milestone::End {
            self.timekeeper.hint_at_empty_period();
        }
        self.timekeeper.go_live();
        Ok(())
    }

    fn outlook(&self, upstream: Outlook) -> Outlook {
        if self.has_stopped { Outlook::Nothing } else { upstream }
    }
}
