//! The step of a cursor that notes how far each file has been dealt with.

use super::step::Step;
use super::take::HeadBudget;
use crate::error::Result;
use crate::line::Separator;
use crate::line::tag::Tag;
use crate::record::{Bookmark, Layout, Role, Run, Sink};
use crate::select::Plan;

/// Moves the bookmark of each run's file past it, and passes it on.
pub(super) struct Marker<'p> {
    lines: &'p Layout,
    budget: HeadBudget,
    /// Whether the last record has overtaken lines that are still to be dealt with.
    has_overtaken: bool,
}

impl<'p> Marker<'p> {
    pub(super) fn new(plan: &'p Plan, budget: HeadBudget) -> Self {
        Self { lines: &plan.lines, budget, has_overtaken: false }
    }

    fn mark(&mut self, bookmark: &Bookmark, bytes: &[u8], mut line: u64) {
        let (plain, gathered) = bytes.split_at(Tag::find(bytes).unwrap_or(bytes.len()));
        if !plain.is_empty() {
            line += self.lines.count(plain);
            bookmark.next_line.set(Some(line));
        }
        for tag in Separator::Gathered.lines(gathered, 0).filter_map(|line| line.tag) {
            let after = line.saturating_add_signed(tag.last_line() + 1);
            bookmark.furthest_line.update(|furthest| furthest.max(after));
            if let Some(resume) = tag.resume() {
                bookmark
                    .next_line
                    .update(|next| next.max(Some(line.saturating_add_signed(resume))));
                self.has_overtaken = tag.overtakes();
            }
            if !self.has_overtaken {
                bookmark.covered_line.update(|covered| covered.max(bookmark.furthest_line.get()));
            }
        }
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
            let bookmark = share.origin.and_then(|origin| origin.bookmark.as_ref());
            if let (Some(bookmark), Some(line)) = (bookmark, share.line) {
                self.mark(bookmark, share.bytes, line);
            }
        }
        Ok(())
    }
}
