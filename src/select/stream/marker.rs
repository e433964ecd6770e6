//! The step of a cursor that notes how far each file has been dealt with.

use super::step::Step;
use super::take::HeadBudget;
use crate::error::Result;
use crate::record::{Layout, Role, Run, Sink};
use crate::select::Plan;

/// Moves the bookmark of each run's file past it, and passes it on.
pub(super) struct Marker<'p> {
    lines: &'p Layout,
    budget: HeadBudget,
}

impl<'p> Marker<'p> {
    pub(super) fn new(plan: &'p Plan, budget: HeadBudget) -> Self {
        Self { lines: &plan.lines, budget }
    }
}

impl Step for Marker<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        next(run)?;
        // What comes after the last record of `--head` is for the next run.
        if run.role != Role::Candidate && self.budget.is_spent() {
            return Ok(());
        }
        for share in run.new_shares().filter(|share| !share.bytes.is_empty()) {
            if let Some(bookmark) = share.origin.and_then(|origin| origin.bookmark.as_ref()) {
                bookmark.next_line.set(share.line.map(|line| line + self.lines.count(share.bytes)));
            }
        }
        Ok(())
    }
}
