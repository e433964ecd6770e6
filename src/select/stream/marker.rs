//! The steps of a cursor: noting how far each file has been dealt with, and printing nothing twice.

use super::step::Step;
use super::take::HeadBudget;
use crate::error::Result;
use crate::record::{Direction, Layout, Role, Run, Sink};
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
        if run.role == Role::Candidate || !self.budget.is_spent() {
            for piece in run.pieces().filter(|piece| !piece.bytes.is_empty()) {
                if let Some(bookmark) = piece.origin.and_then(|origin| origin.bookmark.as_ref()) {
                    bookmark
                        .next_line
                        .set(piece.line.map(|line| line + self.lines.count(piece.bytes)));
                }
            }
        }
        Ok(())
    }
}

/// Notes the number of the first line that each file brings.
pub(super) struct NoteFirstLine;

impl Step for NoteFirstLine {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if let Some(piece) = run.pieces().next()
            && let Some(bookmark) = piece.origin.and_then(|origin| origin.bookmark.as_ref())
            && bookmark.first_line.get().is_none()
        {
            bookmark.first_line.set(piece.line);
        }
        next(run)
    }
}

/// Leaves out the lines of a record that an earlier run has printed.
pub(super) struct OmitPrinted<'p> {
    lines: &'p Layout,
}

impl<'p> OmitPrinted<'p> {
    pub(super) fn new(plan: &'p Plan) -> Self {
        Self { lines: &plan.lines }
    }
}

impl Step for OmitPrinted<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let bookmark = run.origin.and_then(|origin| origin.bookmark.as_ref());
        let Some(bookmark) = bookmark.filter(|it| it.first_line.get() == run.line) else {
            return next(run);
        };
        let split = run.take(bookmark.lines_to_omit.take(), Direction::Forward, self.lines);
        split.rest.map_or(Ok(()), next)
    }
}
