//! The steps that narrow the window by position and by pattern.

use std::ops::Range;

use super::delay::Delay;
use super::queue::RunQueue;
use super::step::{Outlook, Step};
use crate::error::Result;
use crate::query::Occurrence;
use crate::record::{Direction, Layout, Role, Run, Sink};
use crate::select::{Matcher, Plan};

/// `--skip-head`
pub(super) struct SkipHead<'p> {
    layout: &'p Layout,
    left: u64,
}

impl<'p> SkipHead<'p> {
    pub(super) fn new(plan: &'p Plan, n: u64) -> Self {
        Self { layout: &plan.layout, left: n }
    }
}

impl Step for SkipHead<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let split = run.take(self.left, Direction::Forward, self.layout);
        self.left -= split.units;
        split.rest.map_or(Ok(()), next)
    }

    fn awaits_head(&self) -> bool {
        self.left > 0
    }
}

/// `--skip-tail`: whatever is still delayed when the input ends is dropped.
pub(super) struct SkipTail<'p>(Delay<'p>);

impl<'p> SkipTail<'p> {
    pub(super) fn new(plan: &'p Plan, n: u64) -> Self {
        Self(Delay::new(plan, n, Direction::Forward))
    }
}

impl Step for SkipTail<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        self.0.push(run, next)
    }
}

/// `--from` and `--from-last`
pub(super) struct Anchor<'p> {
    plan: &'p Plan,
    layout: &'p Layout,
    matcher: &'p Matcher,
    occurrence: Occurrence,
    found: bool,
    /// Everything since the latest match, while a later one could still take its place.
    held: RunQueue<'p>,
    hits: Vec<Range<usize>>,
}

impl<'p> Anchor<'p> {
    pub(super) fn new(plan: &'p Plan, matcher: &'p Matcher, occurrence: Occurrence) -> Self {
        let held = RunQueue::new(plan);
        Self {
            plan,
            layout: &plan.layout,
            matcher,
            occurrence,
            found: false,
            held,
            hits: Vec::new(),
        }
    }

    fn matching_record(&mut self, bytes: &[u8]) -> Option<usize> {
        self.matcher.find(Run::new(bytes, None), self.layout, &mut self.hits);
        if self.occurrence == Occurrence::First {
            return self.hits.first().map(|hit| hit.start);
        }
        let hit = self.hits.last()?;
        Some(hit.start + self.layout.pass(&bytes[hit.clone()], 1, Direction::Backward).boundary)
    }
}

impl Step for Anchor<'_> {
    fn push(&mut self, mut run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        // Under `--new`, the next step learns from what is before the window.
        let keeps_past = self.plan.query.past.is_some();
        let is_looking = !self.found || self.occurrence == Occurrence::Last;
        if let Some(start) = is_looking.then(|| self.matching_record(run.bytes)).flatten() {
            let before;
            (before, run) = run.split_at(start, self.layout);
            self.found = true;
            self.plan.has_found_anchor.set(true);
            if keeps_past {
                self.held.drain(&mut |run| next(run.ruled_out()))?;
                next(before.ruled_out())?;
            }
            self.held.clear();
        }
        match self.occurrence {
            _ if !self.found && keeps_past => next(run.ruled_out()),
            _ if !self.found => Ok(()),
            Occurrence::First => next(run),
            Occurrence::Last => self.held.push(run, 0),
        }
    }

    /// The last match of a live input is the last one in its backlog, or else the next to come.
    fn reach_end(&mut self, next: &mut Sink<'_>) -> Result<()> {
        self.occurrence = Occurrence::First;
        self.held.drain(next)
    }
}

/// `--to`
pub(super) struct To<'p> {
    layout: &'p Layout,
    matcher: &'p Matcher,
    /// This is 1 until the record that `--from` found has passed, since that one is not tried.
    untried: u64,
    /// Whether the records that come now are before the backlog, and so not tried either.
    awaits_backlog: bool,
    found: bool,
    hits: Vec<Range<usize>>,
}

impl<'p> To<'p> {
    pub(super) fn new(plan: &'p Plan, matcher: &'p Matcher) -> Self {
        let untried = plan.anchor.is_some().into();
        Self {
            layout: &plan.layout,
            matcher,
            untried,
            awaits_backlog: false,
            found: false,
            hits: Vec::new(),
        }
    }

    /// Makes it ignore the records before the backlog. It must then come after the take steps.
    pub(super) fn after_backlog_starts(self) -> Self {
        Self { untried: 0, awaits_backlog: true, ..self }
    }
}

impl Step for To<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        self.awaits_backlog &= run.role != Role::Candidate;
        if self.found || self.awaits_backlog {
            return if self.found { Ok(()) } else { next(run) };
        }
        let split = run.take(self.untried, Direction::Forward, self.layout);
        self.untried -= split.units;
        split.taken.map_or(Ok(()), &mut *next)?;
        let Some(mut run) = split.rest else { return Ok(()) };
        self.matcher.find(run, self.layout, &mut self.hits);
        if let Some(hit) = self.hits.first() {
            let len = self.layout.pass(&run.bytes[hit.clone()], 1, Direction::Forward).boundary;
            (run, self.found) = (run.split_at(hit.start + len, self.layout).0, true);
        }
        next(run)
    }

    fn reach_end(&mut self, _: &mut Sink<'_>) -> Result<()> {
        self.awaits_backlog = false;
        Ok(())
    }

    fn outlook(&self, upstream: Outlook) -> Outlook {
        if self.found { Outlook::Nothing } else { upstream }
    }
}
