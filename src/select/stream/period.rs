//! The step that narrows the window by time, checking every record.

use std::time::SystemTime;

use super::hold::Hold;
use super::pipeline::{Milestone, Step};
use crate::error::Result;
use crate::record::time::{Clock, Detector, Nanos};
use crate::record::{Layout, Run, Sink};
use crate::select::Plan;
use crate::select::plan::{Times, Timing};

/// `--since` and `--until`
pub(super) struct Period<'p> {
    layout: &'p Layout,
    times: &'p Times,
    detector: Detector<'p>,
    modified: Option<SystemTime>,
    /// The records that came before their format was known.
    hold: Hold<'p>,
    filter: Option<Filter<'p>>,
    is_live: bool,
}

struct Filter<'p> {
    layout: &'p Layout,
    times: &'p Times,
    clock: Clock<'p>,
    /// The time of the latest record that had one.
    time: Option<Nanos>,
}

impl<'p> Period<'p> {
    pub(super) fn new(plan: &'p Plan, times: &'p Times, timing: Timing<'p>) -> Self {
        let layout = &plan.layout;
        let (modified, filter) = match timing {
            Timing::Undetected(modified) => (modified, None),
            Timing::Detected(clock) => {
                (None, Some(Filter { layout, times, clock: *clock, time: None }))
            }
        };
        let (detector, hold) = (Detector::new(times.format.as_deref()), Hold::new(plan));
        Self { layout, times, detector, modified, hold, filter, is_live: false }
    }

    fn start_filtering(&mut self, next: &mut Sink<'_>) -> Result<()> {
        let clock = Clock::new(self.detector.recipe()?, &self.times.zone, self.modified);
        let filter = Filter { layout: self.layout, times: self.times, clock, time: None };
        let filter = self.filter.insert(filter);
        self.hold.drain(&mut |run| filter.push(run, next))
    }
}

impl Step for Period<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if let Some(filter) = &mut self.filter {
            return filter.push(run, next);
        }
        self.detector.observe(run.bytes, &self.layout.separator);
        self.hold.push(run, 0)?;
        // A live input cannot be kept waiting for a full vote.
        if self.detector.is_done() || (self.is_live && self.detector.recipe().is_ok()) {
            self.start_filtering(next)?;
        }
        Ok(())
    }

    fn reach(&mut self, _: Milestone, next: &mut Sink<'_>) -> Result<()> {
        if self.filter.is_none() && self.detector.has_seen_text() {
            self.start_filtering(next)?;
        }
        (self.is_live, self.modified) = (true, None);
        if let Some(filter) = &mut self.filter {
            filter.clock.go_live();
        }
        Ok(())
    }
}

impl Filter<'_> {
    fn keeps_latest(&self) -> bool {
        self.time.map_or(self.times.since.is_none(), |time| self.times.span().contains(&time))
    }

    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let (mut rest, mut offset, mut keeping) = (run, 0, self.keeps_latest());
        for record in self.layout.records(run.bytes) {
            let reading = self.clock.read(&run.bytes[record.clone()], &self.layout.separator);
            self.time = reading.map(|reading| reading.following(self.time)).or(self.time);
            if self.keeps_latest() != keeping {
                let stretch;
                (stretch, rest) = rest.split_at(record.start - offset, self.layout);
                if keeping && !stretch.bytes.is_empty() {
                    next(stretch)?;
                }
                (offset, keeping) = (record.start, !keeping);
            }
        }
        if keeping { next(rest) } else { Ok(()) }
    }
}
