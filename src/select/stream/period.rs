//! The step that narrows the window by time, checking every record.

use super::queue::RunQueue;
use super::step::{Milestone, Step};
use crate::error::Result;
use crate::record::time::{Clock, Detector, nanos};
use crate::record::{Layout, Run, Sink};
use crate::select::plan::{InputClock, TimeOptions};
use crate::select::{Notice, Plan};

/// `--since` and `--until`
pub(super) struct Period<'p> {
    layout: &'p Layout,
    times: &'p TimeOptions,
    timing: InputClock<'p>,
    detector: Detector<'p>,
    /// The records that came before their format was known.
    held: RunQueue<'p>,
    is_live: bool,
    /// Whether the user is to be told if the period holds nothing.
    may_hint: bool,
}

impl<'p> Period<'p> {
    pub(super) fn new(plan: &'p Plan, times: &'p TimeOptions, timing: InputClock<'p>) -> Self {
        let (detector, held) = (Detector::new(times.format.as_deref()), RunQueue::new(plan));
        Self {
            layout: &plan.layout,
            times,
            timing,
            detector,
            held,
            is_live: false,
            may_hint: !plan.sniffer.is_raw(),
        }
    }

    fn start_filtering(&mut self, mut clock: Clock<'p>, next: &mut Sink<'_>) -> Result<()> {
        if self.is_live {
            clock.go_live();
        }
        self.timing.filter = Some(Box::new(self.times.filter(clock)?));
        self.held
            .drain(&mut |run| filter(run, self.layout, &mut self.timing, &mut self.may_hint, next))
    }

    fn hint(&self) -> Option<Notice> {
        let filter = self.timing.filter.as_ref().filter(|_| self.may_hint && !self.is_live)?;
        let show = |time| {
            let time = jiff::Timestamp::from_nanosecond(time)
                .ok()?
                .to_zoned_datetime(self.times.zone.clone());
            Some(time.strftime("%F %T %Z").to_string())
        };
        let (first, last) = filter.extent?;
        let was_written_in_period =
            self.timing.modified.is_some_and(|it| filter.keeps(Some(nanos(it))));
        Some(Notice::EmptyPeriod { first: show(first)?, last: show(last)?, was_written_in_period })
    }

    fn detected_clock(&self) -> Result<Clock<'p>> {
        self.detector.clock(&self.times.zone, self.timing.modified)
    }
}

impl Step for Period<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if self.timing.filter.is_some() {
            return filter(run, self.layout, &mut self.timing, &mut self.may_hint, next);
        }
        self.detector.observe(run.bytes, &self.layout.separator);
        self.held.push(run, 0)?;
        if self.detector.is_done() {
            return self.start_filtering(self.detected_clock()?, next);
        }
        // A live input cannot be kept waiting for a full vote.
        match self.is_live.then(|| self.detected_clock()) {
            Some(Ok(clock)) => self.start_filtering(clock, next),
            _ => Ok(()),
        }
    }

    fn reach(&mut self, milestone: Milestone, next: &mut Sink<'_>) -> Result<()> {
        if self.timing.filter.is_none() && self.detector.has_seen_text() {
            self.start_filtering(self.detected_clock()?, next)?;
        }
        self.timing.notices.add(self.hint().filter(|_| milestone == Milestone::End));
        (self.is_live, self.timing.modified) = (true, None);
        self.timing.filter.iter_mut().for_each(|filter| filter.clock.go_live());
        Ok(())
    }
}

/// Passes on the stretches of `run` whose records are in the period.
fn filter(
    run: Run<'_>,
    layout: &Layout,
    timing: &mut InputClock<'_>,
    is_empty: &mut bool,
    next: &mut Sink<'_>,
) -> Result<()> {
    let Some(filter) = &mut timing.filter else { return Ok(()) };
    let (mut rest, mut offset, mut keeping) = (run, 0, false);
    for record in layout.records(run.bytes) {
        let time = filter.clock.read(&run.bytes[record.clone()], &layout.separator)?;
        if let Some(trouble) = filter.clock.take_trouble() {
            timing
                .notices
                .add([Notice::Timestamps(trouble, run.split_at(record.start, layout).1.line)]);
        }
        time.into_iter().for_each(|time| filter.note(time));
        if filter.keeps(time) != keeping {
            *is_empty = false;
            let stretch;
            (stretch, rest) = rest.split_at(record.start - offset, layout);
            if keeping {
                next(stretch)?;
            }
            (offset, keeping) = (record.start, !keeping);
        }
    }
    if keeping { next(rest) } else { Ok(()) }
}
