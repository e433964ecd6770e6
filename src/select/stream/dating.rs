//! Giving each run one time, for output that shows it.
//!
//! A record with no timestamp has that of the one before, which a later step may drop. So this comes
//! before all the steps, and cuts runs wherever the time changes.
//!
//! A search prints few of the records, and reading a time costs more than matching. So it matches first,
//! and of the records in between it reads only those that a match may have its time from.

use std::ops::Range;

use super::queue::RunQueue;
use super::timekeeper::{Dated, Timekeeper};
use crate::error::Result;
use crate::record::{Run, Sink};
use crate::select::timing::{InputClock, TimeOptions};
use crate::select::{Matcher, Notice, Notices, Plan};

pub(super) struct Dating<'p> {
    plan: &'p Plan,
    timekeeper: Timekeeper<'p>,
    /// The records that came while it was in doubt how to read their timestamps.
    held: RunQueue<'p>,
    /// If set, only what this keeps can be printed.
    matcher: Option<&'p Matcher>,
    hits: Vec<Range<usize>>,
    /// `None` once it has said that it cannot read the times.
    notices: Option<Notices>,
}

impl<'p> Dating<'p> {
    pub(super) fn new(plan: &'p Plan, options: &'p TimeOptions, clock: InputClock) -> Self {
        Self {
            plan,
            notices: Some(clock.notices.clone()),
            timekeeper: Timekeeper::new(plan, options, clock).for_show(),
            held: RunQueue::new(plan),
            matcher: plan.matcher_of_all_output(),
            hits: Vec::new(),
        }
    }

    /// Takes the next `run`, and its `hits` if it has been searched already.
    pub(super) fn push(
        &mut self,
        run: Run<'_>,
        hits: Option<&[Range<usize>]>,
        next: &mut Sink<'_>,
    ) -> Result<()> {
        if !self.timekeeper.is_ready() {
            self.learn(|timekeeper| {
                timekeeper.observe(run).and_then(|()| timekeeper.settle_if_sure())
            });
            if self.timekeeper.is_in_doubt() && self.notices.is_some() {
                return self.held.push(run, 0);
            }
            self.release_held(next)?;
        }
        match hits {
            Some(hits) => self.date_hits(run, hits, next),
            None => self.date(run, next),
        }
    }

    pub(super) fn reach_end(&mut self, next: &mut Sink<'_>) -> Result<()> {
        self.learn(Timekeeper::settle);
        self.release_held(next)?;
        self.timekeeper.go_live();
        Ok(())
    }

    /// Stops holding records back, even if that leaves them without their times.
    pub(super) fn catch_up(&mut self, next: &mut Sink<'_>) -> Result<()> {
        self.timekeeper.settle_if_possible();
        self.release_held(next)
    }

    /// An input may well have no timestamps, but one whose timestamps cannot be read gets a warning.
    fn learn(&mut self, step: impl FnOnce(&mut Timekeeper<'p>) -> Result<()>) {
        let Err(error) = step(&mut self.timekeeper) else { return };
        if self.timekeeper.has_seen_timestamps()
            && let Some(notices) = self.notices.take()
        {
            notices.add([Notice::NoTimes(error.cause().into())]);
        }
        self.timekeeper.start_over();
    }

    fn release_held(&mut self, next: &mut Sink<'_>) -> Result<()> {
        let mut held = std::mem::replace(&mut self.held, RunQueue::new(self.plan));
        held.drain(&mut |run| self.date(run, next))
    }

    fn date(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let Some(matcher) = self.matcher else { return self.date_all(run, next) };
        let mut hits = std::mem::take(&mut self.hits);
        matcher.find(run, &self.plan.layout, &mut hits);
        let dated = self.date_hits(run, &hits, next);
        self.hits = hits;
        dated
    }

    fn date_hits(
        &mut self,
        run: Run<'_>,
        hits: &[Range<usize>],
        next: &mut Sink<'_>,
    ) -> Result<()> {
        let (layout, mut rest, mut offset) = (&self.plan.layout, run, 0);
        for hit in hits {
            let (between, from_hit) = rest.split_at(hit.start - offset, layout);
            let matched;
            (matched, rest) = from_hit.split_at(hit.len(), layout);
            offset = hit.end;
            self.pass_over(between, matched.bytes, next)?;
            self.date_all(matched, next)?;
        }
        self.pass_over(rest, &[], next)
    }

    /// Passes on a `run` with no match, without its times. The records `after` it are printed.
    fn pass_over(&mut self, run: Run<'_>, after: &[u8], next: &mut Sink<'_>) -> Result<()> {
        if run.bytes.is_empty() {
            return Ok(());
        }
        self.timekeeper.pass_over(run, after)?;
        next(Run { has_no_match: true, ..run })
    }

    fn date_all(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let layout = &self.plan.layout;
        // The records of `rest` up to `same_time_end` have its time. It starts at `rest_start` in `run`.
        let (mut rest, mut rest_start, mut same_time_end) = (run, 0, 0);
        self.timekeeper.read(run, |Dated { end, time, .. }| {
            let time = time.and_then(|time| i64::try_from(time).ok());
            if time != rest.time && same_time_end > rest_start {
                let same_time;
                (same_time, rest) = rest.split_at(same_time_end - rest_start, layout);
                next(same_time)?;
                rest_start = same_time_end;
            }
            (rest.time, same_time_end) = (time, end);
            Ok(())
        })?;
        next(rest)
    }
}
