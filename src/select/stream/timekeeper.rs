//! Giving the records of one input their times, as they stream past.
//!
//! The format must be known first. A file on disk has been looked at beforehand, and its runs say
//! so in their origin. For a pipe, the caller holds the runs back while they are shown to a
//! detector here.

use std::ops::Range;
use std::rc::Rc;

use crate::error::Result;
use crate::record::{Layout, Origin, Role, Run, Sink};
use crate::select::timing::{InputClock, TimeOptions, TimesSeen, widen};
use crate::select::{Notice, Plan};
use crate::time::{Clock, DAY, DISORDER, Detector, Nanos, nanos};

pub(in crate::select) struct Timekeeper<'p> {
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
    /// How many different times in a row were well beyond the period; `None` once it has seen disorder.
    late_times: Option<u32>,
    is_live: bool,
    /// Whether several lines may be taken for one record, if the period treats them all alike.
    may_skim: bool,
    stops_when_late: bool,
    has_stopped: bool,
    /// Whether times only describe the records, so that one which cannot be read is no error.
    is_for_show: bool,
    has_given_up: bool,
}

impl<'p> Timekeeper<'p> {
    pub(in crate::select) fn new(
        plan: &'p Plan,
        options: &'p TimeOptions,
        input: InputClock,
    ) -> Self {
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
        }
    }

    /// For a caller that only filters, and does not need the time of each record.
    pub(in crate::select) fn skimming(self) -> Self {
        Self { may_skim: true, ..self }
    }

    /// For a caller that can do without times.
    pub(in crate::select) fn for_show(self) -> Self {
        Self { is_for_show: true, ..self }
    }

    /// Returns true once it knows a format, and can read times.
    pub(in crate::select) fn is_ready(&self) -> bool {
        self.clock.is_some()
    }

    pub(in crate::select) fn latest(&self) -> Option<Nanos> {
        self.latest
    }

    /// The earliest and the latest time that it has read.
    pub(in crate::select) fn extent(&self) -> Option<(Nanos, Nanos)> {
        self.input.seen.get().extent
    }

    /// Learns from a run, which the caller keeps until it is ready.
    pub(in crate::select) fn observe(&mut self, run: Run<'_>) -> Result<()> {
        self.enter(run)?;
        if self.is_ready() || self.has_given_up {
            return Ok(());
        }
        let detector = self.detector.get_or_insert_with(|| Box::new(self.options.detector()));
        detector.observe(run.bytes, &self.layout.separator);
        match detector.is_done() {
            true => self.settle(),
            // A live input cannot be kept waiting for a full vote.
            false if self.is_live => self.settle().or(Ok(())),
            false => Ok(()),
        }
    }

    /// Decides on a format with what it has seen. That is an error if there was text and no time.
    pub(in crate::select) fn settle(&mut self) -> Result<()> {
        let Some(detector) = self.detector.as_ref().filter(|it| it.has_seen_text()) else {
            return Ok(());
        };
        self.start(detector.clock(self.options.zone_of(&self.input.log_name), self.input.modified)?)
    }

    /// Decides on a format at once, if the timestamps so far leave nothing open.
    pub(in crate::select) fn settle_if_sure(&mut self) -> Result<()> {
        if self.detector.as_ref().is_some_and(|detector| detector.is_sure()) {
            self.settle()
        } else {
            Ok(())
        }
    }

    /// Returns true if it has seen timestamps, and more text may yet show how to read them.
    pub(in crate::select) fn is_in_doubt(&self) -> bool {
        !self.is_live && self.detector.as_ref().is_some_and(|detector| detector.has_leader())
    }

    /// Returns true if it has no format, in text that has something like timestamps.
    pub(in crate::select) fn has_seen_timestamps(&self) -> bool {
        let has_some =
            |detector: &Detector<'_>| detector.has_leader() || detector.has_seen_unreadable();
        self.options.format.is_some() || self.detector.as_deref().is_some_and(has_some)
    }

    /// Forgets the text that it has seen, so that later text can still show a format.
    pub(in crate::select) fn start_over(&mut self) {
        self.detector = None;
    }

    /// From here on, records are being written as they are read.
    pub(in crate::select) fn go_live(&mut self) {
        (self.is_live, self.input.modified) = (true, None);
        if let Some(clock) = &mut self.clock {
            clock.go_live();
        }
    }

    fn start(&mut self, mut clock: Clock<'p>) -> Result<()> {
        if self.is_live {
            clock.go_live();
        }
        if self.input.bounds.is_none() {
            self.input.bounds = Some(self.options.bounds(&clock)?);
        }
        (self.clock, self.detector) = (Some(Box::new(clock)), None);
        Ok(())
    }

    /// Changes to the clock of the file that `run` is from, if that is another.
    pub(in crate::select) fn enter(&mut self, run: Run<'_>) -> Result<()> {
        let Some(origin) = run.pieces().next().and_then(|piece| piece.origin) else {
            return Ok(());
        };
        if self.origin.as_ref().is_some_and(|known| Rc::ptr_eq(known, origin)) {
            return Ok(());
        }
        self.origin = Some(Rc::clone(origin));
        self.input.log_name.clone_from(&origin.log_name);
        let Some(times) = origin.times.as_ref().filter(|_| !self.is_live) else { return Ok(()) };
        (self.latest, self.input.modified) = (times.before.or(self.latest), times.modified);
        self.late_times = Some(0);
        // A file with too few timestamps to show its format is taken to have that of the one before.
        let earlier = || Some(self.clock.as_ref()?.profile().clone());
        match times.profile.as_deref().cloned().or_else(earlier) {
            Some(profile) => {
                self.start(self.options.clock(profile, &origin.log_name, times.modified))
            }
            None => Ok(()),
        }
    }

    /// Tells `visit` where each record of `run` ends, its time, and whether it is in the period.
    #[inline]
    pub(in crate::select) fn read(
        &mut self,
        run: Run<'_>,
        mut visit: impl FnMut(usize, Option<Nanos>, bool) -> Result<()>,
    ) -> Result<()> {
        self.enter(run)?;
        let (layout, notices) = (self.layout, &self.input.notices);
        let (Some(clock), Some(bounds)) = (&mut self.clock, self.input.bounds) else {
            let is_kept = self.options.since.is_none();
            return layout
                .records(run.bytes)
                .try_for_each(|record| visit(record.end, None, is_kept));
        };
        let TimesSeen { mut extent, mut kept_any, .. } = self.input.seen.get();
        let mut is_kept = bounds.keeps(self.latest);
        let mut note = |end: usize, time: Option<Nanos>| {
            if let Some(time) = time.filter(|time| Some(*time) != self.latest) {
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
            visit(end, self.latest, is_kept)
        };
        // A minute that no bound falls in is all kept or all dropped.
        let skims = |minute: Range<Nanos>| {
            self.may_skim
                && ![bounds.since, bounds.until].iter().flatten().any(|it| minute.contains(it))
        };
        // A timestamp could have any other separator in it.
        let terminator = layout.plain_terminator().filter(|it| matches!(it, b'\n' | 0));
        let (mut records, mut start) = (layout.records(run.bytes), 0);
        while start < run.bytes.len() {
            let end = match terminator {
                Some(terminator) => {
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
                None => records.next().map(|record| record.end),
            };
            let Some(end) = end else { break };
            let time = match clock.read(&run.bytes[start..end], &layout.separator) {
                Err(error) if self.is_for_show => {
                    notices.add([Notice::NoTimes(error.cause().into())]);
                    (self.clock, self.has_given_up) = (None, true);
                    let mut rest = layout.records(&run.bytes[start..]);
                    return rest.try_for_each(|record| visit(start + record.end, None, true));
                }
                time => time?,
            };
            if let Some(trouble) = clock.take_trouble() {
                let line = run.split_at(start, layout).1.line;
                notices.add_about(self.origin.as_deref(), Notice::Timestamps(trouble, line));
            }
            note(end, time)?;
            start = end;
        }
        self.input.seen.set(TimesSeen { extent, bounds, kept_any });
        if let Some(origin) = &self.origin
            && let Some(patience) = origin.times.as_ref().and_then(|times| times.patience)
        {
            origin.is_past_period.set(self.late_times >= Some(patience));
        }
        Ok(())
    }

    /// Passes on `run`, with the records that are outside the period as bystanders.
    pub(in crate::select) fn mark(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        self.enter(run)?;
        let (layout, too_late) = (self.layout, self.too_late());
        let mut has_stopped = self.has_stopped;
        // The records of `rest` up to `stretch_end` have `role`. It starts at `rest_start` in `run`.
        let (mut rest, mut rest_start) = (run, 0);
        let (mut role, mut stretch_end) = (Role::Bystander, 0);
        self.read(run, |end, time, is_kept| {
            if let (Some(too_late), Some(time)) = (&too_late, time) {
                has_stopped |= too_late.contains(&time);
            }
            let own_role = if is_kept && !has_stopped { Role::Candidate } else { Role::Bystander };
            if own_role != role && stretch_end > rest_start {
                let stretch;
                (stretch, rest) = rest.split_at(stretch_end - rest_start, layout);
                next(stretch.with_role(role))?;
                rest_start = stretch_end;
            }
            (role, stretch_end) = (own_role, end);
            Ok(())
        })?;
        self.has_stopped = has_stopped;
        next(rest.with_role(role))
    }

    /// Returns true once [`mark`](Self::mark) has met a record that is [`too_late`](Self::too_late).
    pub(in crate::select) fn has_stopped(&self) -> bool {
        self.has_stopped
    }

    /// Where a place is kept, the times that end the window, since there is only one place to keep.
    /// A time that is days in the future is a mistake, and would hold the place up until then.
    pub(in crate::select) fn too_late(&self) -> Option<Range<Nanos>> {
        let until = self.input.bounds?.until.filter(|_| self.stops_when_late)?;
        Some(until..until.max(nanos(std::time::SystemTime::now())) + 2 * DAY)
    }
}
