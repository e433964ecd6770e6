//! Giving the records of one input their times, as they stream past.
//!
//! The format must be known first. A file on disk has been looked at beforehand, and its runs say
//! so in their origin. For a pipe, the caller holds the runs back while they are shown to a
//! detector here.

use std::ops::Range;
use std::rc::Rc;
use std::time::SystemTime;

use crate::error::Result;
use crate::record::{Direction, Layout, Origin, Run, Sink, add_hit};
use crate::select::timing::{InputClock, TimeOptions, TimesSeen, widen};
use crate::select::{Matcher, Notice, Plan};
use crate::time::{Clock, DAY, DISORDER, Detector, Nanos, Trouble, nanos};

/// What has been found out about the time of one record.
#[derive(Clone, Copy)]
pub(crate) struct Dated {
    /// Where the record ends in its run.
    pub(crate) end: usize,
    pub(crate) time: Option<Nanos>,
    /// Whether that is from a timestamp in the record, and not from the record before.
    pub(crate) has_own_time: bool,
    /// Whether it is in the period, and whether it is before the period.
    pub(crate) is_kept: bool,
    pub(crate) is_early: bool,
}

impl Dated {
    fn without_time(end: usize, is_kept: bool) -> Self {
        Self { end, time: None, has_own_time: false, is_kept, is_early: !is_kept }
    }
}

pub(crate) struct Timekeeper<'p> {
    layout: &'p Layout,
    options: &'p TimeOptions,
    input: InputClock,
    /// `None` until the format is known.
    clock: Option<Box<Clock<'p>>>,
    /// `None` until it is needed, and once the format is known.
    detector: Option<Box<Detector<'p>>>,
    /// The file that the clock is for.
    origin: Option<Rc<Origin>>,
    /// The time of the last record that was read.
    latest: Option<Nanos>,
    /// How many different times in a row have been well after the period. It is `None` once the log
    /// has shown disorder.
    late_times: Option<u32>,
    is_live: bool,
    /// Whether several lines may be taken for one record, if the period treats them all alike.
    may_skim: bool,
    stops_when_late: bool,
    has_stopped: bool,
    /// Whether times only describe the records, so that one which cannot be read is no error.
    is_for_show: bool,
    has_given_up: bool,
    /// Whether the records that are being read are not printed.
    is_passing_over: bool,
    /// A problem with the timestamp of a record that is not printed. It is reported only if a
    /// printed record takes its time from that one.
    unshown_trouble: Option<Notice>,
}

impl<'p> Timekeeper<'p> {
    pub(crate) fn new(plan: &'p Plan, options: &'p TimeOptions, input: InputClock) -> Self {
        Self {
            layout: &plan.layout,
            options,
            input,
            clock: None,
            detector: None,
            origin: None,
            latest: None,
            late_times: Some(0),
            is_live: false,
            may_skim: false,
            stops_when_late: plan.query.keeps_place,
            has_stopped: false,
            is_for_show: false,
            has_given_up: false,
            is_passing_over: false,
            unshown_trouble: None,
        }
    }

    /// For a caller that only filters, and does not need the time of each record.
    pub(crate) fn skimming(self) -> Self {
        Self { may_skim: true, ..self }
    }

    /// For a caller that can do without times.
    pub(crate) fn for_show(self) -> Self {
        Self { is_for_show: true, ..self }
    }

    /// Returns true once it knows a format, and can read times.
    pub(crate) fn is_ready(&self) -> bool {
        self.clock.is_some()
    }

    pub(crate) fn latest(&self) -> Option<Nanos> {
        self.latest
    }

    /// The earliest and the latest time that it has read.
    pub(crate) fn extent(&self) -> Option<(Nanos, Nanos)> {
        self.input.seen.get().extent
    }

    /// Learns from a run, which the caller keeps until it is ready.
    pub(crate) fn observe(&mut self, run: Run<'_>) -> Result<()> {
        self.enter(run)?;
        if self.is_ready() || self.has_given_up {
            return Ok(());
        }
        let detector = self.detector.get_or_insert_with(|| Box::new(self.options.detector()));
        detector.observe(run.bytes, &self.layout.separator);
        if detector.is_done() {
            return self.settle();
        }
        if self.is_live {
            self.settle_if_possible();
        }
        Ok(())
    }

    /// Decides on a format if it has seen one, since a live input cannot wait for a full vote.
    pub(super) fn settle_if_possible(&mut self) {
        // More text may yet show a format.
        let _ = self.settle();
    }

    /// Decides on a format with what it has seen. That is an error if there was text and no time.
    pub(crate) fn settle(&mut self) -> Result<()> {
        let Some(detector) = self.detector.as_ref().filter(|it| it.has_seen_text()) else {
            return Ok(());
        };
        self.start(detector.clock(self.options.zone_of(&self.input.log_name), self.input.modified)?)
    }

    /// Decides on a format at once, if the timestamps so far leave nothing open.
    pub(crate) fn settle_if_sure(&mut self) -> Result<()> {
        if self.detector.as_ref().is_some_and(|detector| detector.is_sure()) {
            self.settle()
        } else {
            Ok(())
        }
    }

    /// Returns true if it has seen timestamps, and more text may yet show how to read them.
    pub(crate) fn is_in_doubt(&self) -> bool {
        !self.is_live && self.detector.as_deref().is_some_and(Detector::has_votes)
    }

    /// Returns true if the text has something like timestamps, though no format has been chosen.
    pub(crate) fn has_seen_timestamps(&self) -> bool {
        let has_some =
            |detector: &Detector<'_>| detector.has_leader() || detector.has_seen_unreadable();
        self.options.format.is_some() || self.detector.as_deref().is_some_and(has_some)
    }

    /// Forgets the text that it has seen, so that later text can still show a format.
    pub(crate) fn start_over(&mut self) {
        self.detector = None;
    }

    /// From here on, records are being written as they are read.
    pub(crate) fn go_live(&mut self) {
        (self.is_live, self.input.modified) = (true, None);
        if let Some(clock) = &mut self.clock {
            clock.go_live();
        }
    }

    fn start(&mut self, clock: Clock<'p>) -> Result<()> {
        let mut clock =
            clock.trusting_headers(self.layout.is_multiline()).starting_after(self.latest);
        if self.is_live {
            clock.go_live();
        }
        if self.input.bounds.is_none() {
            self.input.bounds = Some(self.options.bounds(&clock)?);
        }
        (self.clock, self.detector) = (Some(Box::new(clock)), None);
        Ok(())
    }

    pub(super) fn is_live(&self) -> bool {
        self.is_live
    }

    /// Returns true if the last write to the file that it has been reading is in the period.
    pub(super) fn was_written_in_period(&self) -> bool {
        self.is_in_period(self.input.modified)
    }

    /// Returns true if a file's mtime is in the period. One that has none is being written now.
    pub(super) fn is_in_period(&self, modified: Option<SystemTime>) -> bool {
        let written = nanos(modified.unwrap_or_else(SystemTime::now));
        self.input.bounds.is_some_and(|bounds| bounds.keeps(Some(written)))
    }

    /// Returns true if `run` is from another file than the last one was.
    pub(super) fn is_other_file(&self, run: Run<'_>) -> bool {
        let is_known = |origin| self.origin.as_ref().is_some_and(|it| Rc::ptr_eq(it, origin));
        run.first_origin().is_some_and(|origin| !is_known(origin))
    }

    /// Changes to the clock of the file that `run` is from, if that is another.
    pub(crate) fn enter(&mut self, run: Run<'_>) -> Result<()> {
        let Some(origin) = run.first_origin().filter(|_| self.is_other_file(run)) else {
            return Ok(());
        };
        self.origin = Some(Rc::clone(origin));
        self.input.log_name.clone_from(&origin.log_name);
        let Some(times) = origin.times.as_ref().filter(|_| !self.is_live) else { return Ok(()) };
        (self.latest, self.input.modified) = (times.before.or(self.latest), times.modified);
        self.late_times = Some(0);
        // A file with too few timestamps to show its format is taken to have that of the one before.
        let earlier = || Some(self.clock.as_ref()?.profile().clone());
        let Some(profile) = times.profile.as_deref().cloned().or_else(earlier) else {
            return Ok(());
        };
        self.start(self.options.clock(profile, &origin.log_name, times.modified))?;
        if let (Some(clock), Some(before), true) = (&mut self.clock, times.before, times.resumes) {
            clock.resume_at(before);
        }
        Ok(())
    }

    /// Reads as little of `run` as leaves the clock right for the records `after` it, which may be none.
    pub(super) fn pass_over(&mut self, run: Run<'_>, after: &[u8]) -> Result<()> {
        /// If none of so many last records has a time that stands alone, few of the others will.
        const MOST_TRIES: usize = 4;
        self.enter(run)?;
        let (Some(clock), layout) = (&mut self.clock, self.layout) else { return Ok(()) };
        if clock.can_jump_to(after, &layout.separator) {
            self.unshown_trouble = None;
            return Ok(());
        }
        let (mut start, mut end) = (0, run.bytes.len());
        for _ in 0..MOST_TRIES {
            let (before, _) = Run { line: None, ..run }.split_at(end, layout);
            let Some(last @ 1..) = before.last_start(layout) else { break };
            if clock.can_jump_to(&run.bytes[last..end], &layout.separator) {
                start = last;
                break;
            }
            end = last;
        }
        self.is_passing_over = true;
        let read = self.read(run.split_at(start, layout).1, |_| Ok(()));
        self.is_passing_over = false;
        read
    }

    /// Tells `visit` about each record of `run`.
    #[inline]
    pub(crate) fn read(
        &mut self,
        run: Run<'_>,
        mut visit: impl FnMut(Dated) -> Result<()>,
    ) -> Result<()> {
        self.enter(run)?;
        let (layout, notices) = (self.layout, &self.input.notices);
        let (Some(clock), Some(bounds)) = (&mut self.clock, self.input.bounds) else {
            let is_kept = self.options.since.is_none();
            return run
                .records(layout)
                .try_for_each(|record| visit(Dated::without_time(record.end, is_kept)));
        };
        let TimesSeen { mut extent, mut kept_any, .. } = self.input.seen.get();
        let mut is_kept = bounds.keeps(self.latest);
        let mut note = |end: usize, own_time: Option<Nanos>| {
            if let Some(time) = own_time.filter(|time| Some(*time) != self.latest) {
                let is_late = bounds.until.is_some_and(|until| time >= until + DISORDER);
                let is_in_order = self.latest.is_none_or(|latest| time >= latest - DISORDER);
                self.late_times = self
                    .late_times
                    .filter(|_| is_in_order)
                    .map(|it| if is_late { it.saturating_add(1) } else { 0 });
                widen(&mut extent, time);
                (self.latest, is_kept) = (Some(time), bounds.keeps(Some(time)));
            }
            kept_any |= is_kept;
            let (time, has_own_time) = (self.latest, own_time.is_some());
            visit(Dated { end, time, has_own_time, is_kept, is_early: time < bounds.since })
        };
        // A minute that no bound falls in is all kept or all dropped.
        let skims = |minute: Range<Nanos>| {
            self.may_skim
                && ![bounds.since, bounds.until].iter().flatten().any(|it| minute.contains(it))
        };
        // A timestamp could have any other separator in it.
        let terminator = layout.terminator_in(run.bytes).filter(|it| matches!(it, b'\n' | 0));
        let (mut records, mut start) = (run.records(layout), 0);
        while start < run.bytes.len() {
            let end = match terminator {
                Some(terminator) if self.unshown_trouble.is_none() => {
                    let base = start;
                    start += clock.read_same_minute(
                        &run.bytes[base..],
                        terminator,
                        skims,
                        |end, time| note(base + end, Some(time)),
                    )?;
                    (start < run.bytes.len())
                        .then(|| layout.separator.line_at(run.bytes, start, start).end)
                }
                Some(_) => Some(layout.separator.line_at(run.bytes, start, start).end),
                None => records.next().map(|record| record.end),
            };
            let Some(end) = end else { break };
            let time = match clock.read_own(&run.bytes[start..end], &layout.separator) {
                Err(error) if self.is_for_show => {
                    notices.add([Notice::NoTimes(error.cause().into())]);
                    (self.clock, self.has_given_up) = (None, true);
                    let mut rest = layout.records(&run.bytes[start..]);
                    return rest.try_for_each(|record| {
                        visit(Dated::without_time(start + record.end, true))
                    });
                }
                time => time?,
            };
            let inherited = self.unshown_trouble.take().filter(|_| time.is_none());
            let trouble = clock.take_trouble().map(|trouble| {
                Notice::Timestamps(trouble, run.split_at(start, layout).1.first_number(layout))
            });
            match inherited.or(trouble) {
                // A wrong year affects all earlier records, whether or not this one is printed.
                Some(notice)
                    if self.is_passing_over
                        && !matches!(notice, Notice::Timestamps(Trouble::SpansYears(_), _)) =>
                {
                    self.unshown_trouble = Some(notice);
                    clock.set_reporting(true);
                }
                Some(notice) => {
                    notices.add_about(self.origin.as_deref(), notice);
                    clock.set_reporting(false);
                }
                None => {}
            }
            note(end, time)?;
            start = end;
        }
        self.input.seen.set(TimesSeen { extent, bounds, kept_any });
        if let Some(origin) = &self.origin
            && let Some(most_late_times) =
                origin.times.as_ref().and_then(|times| times.most_late_times)
        {
            origin.is_past_period.set(self.late_times >= Some(most_late_times));
        }
        Ok(())
    }

    /// As [`read`](Self::read), but nothing is kept from the first record on that is
    /// [`too_late`](Self::too_late). It also tells `visit` where each record is.
    #[inline]
    pub(super) fn judge(
        &mut self,
        run: Run<'_>,
        mut visit: impl FnMut(Range<usize>, Dated),
    ) -> Result<()> {
        self.enter(run)?;
        let (too_late, mut has_stopped, mut start) = (self.too_late(), self.has_stopped, 0);
        self.read(run, |dated| {
            if let (Some(too_late), Some(time)) = (&too_late, dated.time) {
                has_stopped |= too_late.contains(&time);
            }
            visit(start..dated.end, Dated { is_kept: dated.is_kept && !has_stopped, ..dated });
            start = dated.end;
            Ok(())
        })?;
        self.has_stopped = has_stopped;
        Ok(())
    }

    /// Passes on `run`, with the records that are outside the period as bystanders.
    pub(crate) fn mark(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let (mut kept, mut judged_len) = (Vec::new(), 0);
        let judged = self.judge(run, |record, dated| {
            judged_len = record.end;
            if dated.is_kept {
                add_hit(&mut kept, record);
            }
        });
        // The records before one whose time is an error are still passed on.
        let (run, _) = run.split_at(judged_len, self.layout);
        Matcher::mark(run, &kept, Direction::Forward, self.layout, next).and(judged)
    }

    /// Returns true once [`judge`](Self::judge) has met a record that is [`too_late`](Self::too_late).
    pub(crate) fn has_stopped(&self) -> bool {
        self.has_stopped
    }

    /// Under a cursor, the times that end the window. The cursor has only one place, so it must
    /// stop at the first record after `--until`. A time that is days in the future is a mistake,
    /// and does not stop it.
    pub(crate) fn too_late(&self) -> Option<Range<Nanos>> {
        let until = self.input.bounds?.until.filter(|_| self.stops_when_late)?;
        Some(until..until.max(nanos(SystemTime::now())) + 2 * DAY)
    }
}
