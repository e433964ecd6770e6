//! The steps that decide which records of the window are selected.
//!
//! They drop nothing: a record that they rule out goes on as a bystander, for context.
//!
//! Under a cursor, one more step notes how far each file has been dealt with.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use super::delay::Delay;
use super::step::{Outlook, Step};
use crate::error::Result;
use crate::line::Separator;
use crate::line::tag::Tag;
use crate::record::{Bookmark, Direction, Layout, Role, Run, Sink};
use crate::select::{Matcher, Plan};

/// `--grep`
pub(super) struct GrepStep<'p> {
    layout: &'p Layout,
    matcher: &'p Matcher,
    hits: Vec<Range<usize>>,
}

impl<'p> GrepStep<'p> {
    pub(super) fn new(plan: &'p Plan, matcher: &'p Matcher) -> Self {
        Self { layout: &plan.layout, matcher, hits: Vec::new() }
    }
}

impl Step for GrepStep<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if run.has_no_match {
            return next(run.with_role(Role::Bystander));
        }
        let mut was_passed_over = false;
        if run.old_len() > 0 {
            self.matcher.find(
                Run::new(&run.bytes[..run.old_len()], None),
                self.layout,
                &mut self.hits,
            );
            was_passed_over = self.hits.is_empty();
        }
        self.matcher.find(run, self.layout, &mut self.hits);
        if let Some(origin) = run.origin.filter(|_| was_passed_over) {
            origin.prints_old_lines.set(!self.hits.is_empty());
        }
        Matcher::mark(run, &self.hits, Direction::Forward, self.layout, next)
    }
}

/// Splits up to `left` candidates off the front of `run`, and lowers `left` by that many.
fn count_off<'a>(
    run: Run<'a>,
    left: &mut u64,
    layout: &Layout,
) -> (Option<Run<'a>>, Option<Run<'a>>) {
    let wanted = if run.role == Role::Candidate { *left } else { 0 };
    let split = run.take(wanted, Direction::Forward, layout);
    *left -= split.units;
    (split.taken, split.rest)
}

/// `-n +K`
pub(super) struct Skip<'p> {
    layout: &'p Layout,
    left: u64,
}

impl<'p> Skip<'p> {
    pub(super) fn new(plan: &'p Plan, n: u64) -> Self {
        Self { layout: &plan.layout, left: n }
    }
}

impl Step for Skip<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let (skipped, rest) = count_off(run, &mut self.left, self.layout);
        skipped.map(Run::ruled_out).into_iter().chain(rest).try_for_each(next)
    }

    /// As in GNU tail, the count applies to the backlog alone.
    fn is_for_backlog_only(&self) -> bool {
        true
    }
}

/// `-n N`, with `--head` for the other end.
pub(super) struct Ends<'p> {
    layout: &'p Layout,
    first: u64,
    /// The latest candidates, and the bystanders between them.
    last: Delay<'p>,
    mid_line: bool,
}

impl<'p> Ends<'p> {
    pub(super) fn new(plan: &'p Plan, first: u64, last: u64) -> Self {
        let last = Delay::new(plan, last, Direction::Forward);
        Self { layout: &plan.layout, first, last, mid_line: false }
    }
}

impl Step for Ends<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        self.mid_line = run.unfinished;
        let (first, rest) = count_off(run, &mut self.first, self.layout);
        first.map_or(Ok(()), &mut *next)?;
        match rest {
            None => Ok(()),
            Some(run) if run.role == Role::Candidate => {
                self.last.push(run, &mut |old| next(old.ruled_out()))
            }
            Some(run) => self.last.carry(run, next),
        }
    }

    fn reach_end(&mut self, next: &mut Sink<'_>) -> Result<()> {
        if self.mid_line {
            // The half line that a backlog ends in is one of its last lines.
            self.last.make_room(&mut |old| next(old.ruled_out()))?;
        }
        self.last.drain(next)
    }

    fn awaits_head(&self) -> bool {
        self.first > 0
    }

    fn is_for_backlog_only(&self) -> bool {
        true
    }
}

/// How many more records `--head` allows, if it was given. Clones draw on the same count.
#[derive(Clone)]
pub(crate) struct HeadBudget(Option<Rc<Cell<u64>>>);

impl HeadBudget {
    pub(crate) fn new(limit: Option<u64>) -> Self {
        Self(limit.map(|limit| Rc::new(Cell::new(limit))))
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.0.as_ref().is_some_and(|left| left.get() == 0)
    }

    pub(super) fn limit(self, plan: &Plan) -> Option<Limit<'_>> {
        self.0.map(|left| Limit { layout: &plan.layout, left })
    }
}

/// `--head`
pub(super) struct Limit<'p> {
    layout: &'p Layout,
    left: Rc<Cell<u64>>,
}

impl Step for Limit<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let mut left = self.left.get();
        // These lines continue a record that has been counted already.
        if left > 0 && run.hidden_len() > 0 {
            return next(run);
        }
        let (allowed, rest) = count_off(run, &mut left, self.layout);
        self.left.set(left);
        allowed.into_iter().chain(rest.map(Run::ruled_out)).try_for_each(next)
    }

    fn outlook(&self, upstream: Outlook) -> Outlook {
        if self.left.get() == 0 { upstream.max(Outlook::OnlyBystanders) } else { upstream }
    }
}

/// Moves the bookmark of each run's file past it, and passes it on.
pub(super) struct Marker<'p> {
    lines: &'p Layout,
    budget: HeadBudget,
    /// Whether the last record was passed on ahead of some earlier lines, which the bookmark must
    /// not pass yet.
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
        for segment in run.new_segments().filter(|segment| !segment.bytes.is_empty()) {
            let bookmark = segment.origin.and_then(|origin| origin.bookmark.as_ref());
            if let (Some(bookmark), Some(line)) = (bookmark, segment.line) {
                self.mark(bookmark, segment.bytes, line);
            }
        }
        Ok(())
    }
}
