//! The steps that narrow the window by time, checking every record.
//!
//! A record's time may come from one that `--skip-head` drops, but the skips count records from the
//! ends of the whole input. So times are read before the skips, and take effect after them.

use super::queue::RunQueue;
use super::step::{Outlook, Step};
use super::timekeeper::Timekeeper;
use crate::error::Result;
use crate::record::{Role, Run, Sink};
use crate::select::Plan;
use crate::select::timing::{InputClock, TimeOptions};

/// `--since` and `--until`: makes bystanders of the records that are outside the period.
pub(super) struct MarkPeriod<'p> {
    plan: &'p Plan,
    timekeeper: Timekeeper<'p>,
    /// The records that came before their format was known.
    held: RunQueue<'p>,
}

impl<'p> MarkPeriod<'p> {
    pub(super) fn new(plan: &'p Plan, options: &'p TimeOptions, clock: InputClock) -> Self {
        Self {
            plan,
            timekeeper: Timekeeper::new(plan, options, clock).skimming(),
            held: RunQueue::new(plan),
        }
    }

    fn release_held(&mut self, next: &mut Sink<'_>) -> Result<()> {
        self.held.drain(&mut |run| self.timekeeper.mark(run, next))
    }

    /// Returns true if the skips will drop all that is held, so that it needs no time.
    fn holds_only_skipped(&self) -> bool {
        let query = &self.plan.query;
        self.held.units() <= query.skip_head.saturating_add(query.skip_tail)
    }
}

impl Step for MarkPeriod<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if !self.timekeeper.is_ready() {
            self.timekeeper.observe(run)?;
        }
        if !self.timekeeper.is_ready() {
            return self.held.push(run, run.units(&self.plan.layout));
        }
        self.release_held(next)?;
        self.timekeeper.mark(run, next)
    }

    fn see_header(&mut self, header: Run<'_>) -> Result<()> {
        self.timekeeper.observe(header)
    }

    fn reach_end(&mut self, next: &mut Sink<'_>) -> Result<()> {
        match self.timekeeper.settle() {
            Err(_) if self.holds_only_skipped() => {}
            Err(error) => return Err(error),
            Ok(()) if self.timekeeper.is_ready() => self.release_held(next)?,
            Ok(()) => {}
        }
        self.timekeeper.go_live();
        Ok(())
    }

    fn outlook(&self, upstream: Outlook) -> Outlook {
        // `--skip-tail` has to see the real end of the input.
        let is_over = self.timekeeper.has_stopped() && self.plan.query.skip_tail == 0;
        if is_over { Outlook::Nothing } else { upstream }
    }
}

/// Drops the records that [`MarkPeriod`] or a merge has found to be outside the period.
pub(super) struct KeepPeriod;

impl Step for KeepPeriod {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if run.role == Role::Candidate { next(run) } else { Ok(()) }
    }
}
