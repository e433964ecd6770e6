//! Narrowing a range to the part in which `--since` and `--until` could keep anything.
//!
//! A log is nearly sorted by time, so a binary search can find a time in it. Each probe reads the first
//! timestamp after some offset. Since records may be five minutes out of order, the search aims five
//! minutes wide of each bound, and it gives up if its probes show worse disorder than that.
//!
//! The stream engine still checks every record of what is left, so a bound only has to be safe.
//!
//! Before all that, [`detect`] learns the format of the timestamps from the file's first lines, and if need
//! be from its last.

use std::ffi::OsStr;
use std::ops::Range;
use std::time::SystemTime;

use jiff::tz::TimeZone;

use super::Scanner;
use super::scan::Next;
use super::scanner::length;
use crate::error::Result;
use crate::input::FileView;
use crate::record::Direction;
use crate::record::Direction::{Backward, Forward};
use crate::select::Plan;
use crate::select::timing::{Bounds, TimeOptions};
use crate::time::{Clock, DISORDER, MINUTE, Nanos, Reading, nanos};

/// Probes spread evenly, to notice a file that is several logs one after another.
const ORDER_PROBES: u64 = 64;

/// A record that has a timestamp.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    offset: u64,
    reading: Reading,
}

/// What probing has shown of where the times are in one file.
pub(crate) struct Timeline<'p> {
    clock: Clock<'p>,
    /// Every probe made so far, by offset.
    probes: Vec<Probe>,
}

impl<'p> Timeline<'p> {
    pub(crate) fn new(clock: Clock<'p>) -> Self {
        Self { clock, probes: Vec::new() }
    }

    /// A timeline that has been sampled already, with these `probes`.
    pub(crate) fn sampled(clock: Clock<'p>, probes: Vec<Probe>) -> Self {
        Self { clock, probes }
    }

    pub(crate) fn probes(&self) -> &[Probe] {
        &self.probes
    }

    /// Once it has been sampled, the part of `range` in which a record could be within `bounds`.
    pub(crate) fn narrow(
        &mut self,
        scanner: Scanner<'_, 'p>,
        range: Range<u64>,
        bounds: Bounds,
    ) -> Result<Range<u64>> {
        let mut narrowed = range.clone();
        let mut bisector = self.bisector(scanner, range.clone());
        if let Some(since) = bounds.since {
            narrowed.start = bisector.safe_start(since)?;
        }
        if let Some(until) = bounds.until {
            let (_, first_late) = bisector.bisect(|it| it.earliest < until + DISORDER)?;
            narrowed.end = first_late.max(narrowed.start);
        }
        Ok(if self.is_in_order() { narrowed } else { range })
    }

    /// The time of the last record before `offset` that has one.
    ///
    /// A record's time may depend on those before it, for its year or for its pass of the hour that
    /// autumn repeats. So this goes back to a record whose time stands alone, and reads on from there.
    pub(crate) fn time_before(
        &mut self,
        scanner: Scanner<'_, 'p>,
        offset: u64,
    ) -> Result<Option<Nanos>> {
        let before = scanner.view.range.start..offset;
        let mut bisector = self.bisector(scanner, before.clone());
        let start = match bisector.probe(scanner, before.clone(), Backward, u64::MAX)? {
            Some(last) if last.reading.is_ambiguous() => bisector.start_of_repeated_hour()?,
            Some(last) => last.offset,
            None => before.start,
        };
        bisector.last_time_from(start)
    }

    /// Where the first record of `range` starts whose time is beyond doubt.
    pub(crate) fn first_timed(
        &mut self,
        scanner: Scanner<'_, 'p>,
        range: Range<u64>,
    ) -> Result<Option<u64>> {
        let probe = self.bisector(scanner, range.clone()).outermost(range, Forward)?;
        Ok(probe.filter(|probe| !probe.reading.is_ambiguous()).map(|probe| probe.offset))
    }

    /// Probes `range` at both ends, and at evenly spread places between them.
    pub(crate) fn sample(&mut self, scanner: Scanner<'_, 'p>, range: Range<u64>) -> Result<()> {
        let count =
            (length(&range) / (32 * scanner.plan.tuning.first_block)).clamp(1, ORDER_PROBES);
        self.bisector(scanner, range).sample(count)
    }

    /// From the earliest to the latest time that the probes have shown.
    pub(crate) fn span(&self) -> Option<Range<Nanos>> {
        let times = || self.probes.iter().map(|probe| probe.reading.earliest);
        Some(times().min()?..times().max()?)
    }

    pub(crate) fn is_in_order(&self) -> bool {
        are_in_order(&self.probes)
    }

    /// Once it has been sampled, the offset of some record at `time` or later. It is close to the first such
    /// record, but need not be that one.
    pub(crate) fn first_from(
        &mut self,
        scanner: Scanner<'_, 'p>,
        range: Range<u64>,
        time: Nanos,
    ) -> Result<u64> {
        let mut bisector = self.bisector(scanner, range);
        match bisector.bisect(|it| it.earliest < time)? {
            (Some(early), _) => bisector.scan_to(early.offset, time),
            (None, late) => Ok(late),
        }
    }

    /// Once it has been sampled, an offset before which every record is earlier than `time`.
    pub(crate) fn safe_start(
        &mut self,
        scanner: Scanner<'_, 'p>,
        range: Range<u64>,
        time: Nanos,
    ) -> Result<u64> {
        let start = self.bisector(scanner, range.clone()).safe_start(time)?;
        Ok(if self.is_in_order() { start } else { range.start })
    }

    /// Once it has been sampled, the offset of the very first record at `time` or later.
    pub(crate) fn cut(
        &mut self,
        scanner: Scanner<'_, 'p>,
        range: Range<u64>,
        time: Nanos,
    ) -> Result<u64> {
        let start = self.safe_start(scanner, range.clone(), time)?;
        self.bisector(scanner, range).scan_to(start, time)
    }

    fn bisector<'a>(&'a mut self, scanner: Scanner<'a, 'p>, range: Range<u64>) -> Bisector<'a, 'p> {
        Bisector { scanner, range, clock: &mut self.clock, probes: &mut self.probes }
    }
}

struct Bisector<'a, 'p> {
    scanner: Scanner<'a, 'p>,
    range: Range<u64>,
    clock: &'a mut Clock<'p>,
    probes: &'a mut Vec<Probe>,
}

impl Bisector<'_, '_> {
    /// Probes both ends, and the places that divide the range into `count` equal ranges.
    fn sample(&mut self, count: u64) -> Result<()> {
        let Range { start, end } = self.range;
        self.outermost(start..end, Forward)?;
        self.outermost(start..end, Backward)?;
        let stride = (end - start) / count;
        (1..count).try_for_each(|index| {
            self.first_after(start + index * stride..start + (index + 1) * stride).map(drop)
        })
    }

    /// The offset of the first record from `start` on that is known to be at `time` or later.
    fn scan_to(&mut self, start: u64, time: Nanos) -> Result<u64> {
        let (Scanner { view, layout, .. }, mut found) = (self.scanner, None);
        let mut last = None;
        self.scanner.search(start..self.range.end, Forward, None, &mut |range, searched| {
            let text = searched.block.text();
            let is_late = |record: &Range<usize>| {
                let reading = self.clock.probe(&text[record.clone()], &layout.separator);
                last = reading.map(|reading| reading.following(last)).or(last);
                last >= Some(time)
            };
            found = layout
                .records(text)
                .find(is_late)
                .map(|it| view.offset_of(&range, &searched.block, it.start));
            Ok(if found.is_some() { Next::Stop } else { Next::More })
        })?;
        Ok(found.unwrap_or(self.range.end))
    }

    /// The offset of a record shortly before the repeated hour that the range ends in, or of its start.
    fn start_of_repeated_hour(&mut self) -> Result<u64> {
        let mut distance = self.scanner.plan.tuning.first_block;
        while distance < length(&self.range) {
            let start = self.scanner.view.align(self.range.end - distance);
            match self.first_after(start..self.range.end - distance / 2)? {
                Some(probe) if !probe.reading.is_ambiguous() => return Ok(probe.offset),
                _ => distance += distance.div_ceil(2),
            }
        }
        Ok(self.range.start)
    }

    /// Reads the times from `start` on in order, and returns the last of them.
    fn last_time_from(&mut self, start: u64) -> Result<Option<Nanos>> {
        let (layout, mut clock, mut last) = (self.scanner.layout, self.clock.clone(), None);
        self.scanner.search(start..self.range.end, Forward, None, &mut |_, searched| {
            let text = searched.block.text();
            for record in layout.records(text) {
                // The pass that prints these records reports what is wrong with them.
                last = clock.read(&text[record], &layout.separator).unwrap_or(last);
            }
            Ok(Next::More)
        })?;
        Ok(last)
    }

    /// An offset before which every record is older than `since`.
    fn safe_start(&mut self, mut since: Nanos) -> Result<u64> {
        loop {
            match self.bisect(|it| it.latest < since - DISORDER)?.0 {
                None => return Ok(self.range.start),
                // When summer time ends an hour repeats, and only reading it from its start tells
                // the two passes apart.
                Some(probe) if probe.reading.is_ambiguous() => since = probe.reading.earliest,
                Some(probe) => return Ok(probe.offset),
            }
        }
    }

    /// Finds where the records stop being early. Returns the last early probe, and the offset of the
    /// first that is not early or else of the end.
    fn bisect(&mut self, is_early: impl Fn(Reading) -> bool) -> Result<(Option<Probe>, u64)> {
        let index = self.probes.iter().rposition(|probe| is_early(probe.reading));
        let next = self.probes.get(index.map_or(0, |index| index + 1));
        let mut late = next.map_or(self.range.end, |probe| probe.offset);
        let Some(mut early) = index.map(|index| self.probes[index]) else {
            return Ok((None, late));
        };
        let mut limit = late;
        while limit - early.offset > 2 * self.scanner.plan.tuning.first_block {
            let middle = early.offset.midpoint(limit);
            match self.first_after(middle..limit)? {
                Some(probe) if is_early(probe.reading) => early = probe,
                Some(probe) => (late, limit) = (probe.offset, middle),
                None => limit = middle,
            }
        }
        Ok((Some(early), late))
    }

    /// A record with a timestamp that starts near the start of `range`, and inside it.
    fn first_after(&mut self, range: Range<u64>) -> Result<Option<Probe>> {
        match self.scanner.find_boundary(range.clone(), Forward)? {
            Some(start) => self.probe(
                self.scanner.taking_lines_alone(),
                start..self.range.end,
                Forward,
                range.end,
            ),
            None => Ok(None),
        }
    }

    /// The first or the last record with a timestamp in `range`.
    fn outermost(&mut self, range: Range<u64>, direction: Direction) -> Result<Option<Probe>> {
        self.probe(self.scanner.taking_lines_alone(), range, direction, u64::MAX)
    }

    fn probe(
        &mut self,
        scanner: Scanner<'_, '_>,
        range: Range<u64>,
        direction: Direction,
        limit: u64,
    ) -> Result<Option<Probe>> {
        let (Scanner { view, layout, .. }, mut found) = (self.scanner, None);
        scanner.search(range, direction, None, &mut |range, searched| {
            let text = searched.block.text();
            let mut stamped = layout.records(text).filter_map(|record| {
                Some((record.start, self.clock.probe(&text[record], &layout.separator)?))
            });
            let record = if direction == Forward { stamped.next() } else { stamped.last() };
            found = record.map(|(at, reading)| {
                let offset = view.offset_of(&range, &searched.block, at);
                // A line before the carrier's first may be in the middle of a record.
                Probe {
                    offset: if offset < view.first_cut() { self.range.start } else { offset },
                    reading,
                }
            });
            Ok(if found.is_some() || range.end >= limit { Next::Stop } else { Next::More })
        })?;
        let found = found.filter(|probe| probe.offset < limit);
        if let Some(probe) = found {
            self.probes.insert(self.probes.partition_point(|it| it.offset < probe.offset), probe);
        }
        Ok(found)
    }
}

fn are_in_order(probes: &[Probe]) -> bool {
    let mut newest = Nanos::MIN;
    probes.iter().all(|probe| {
        newest = newest.max(probe.reading.earliest);
        probe.reading.latest >= newest - DISORDER
    })
}

/// Where the order of day and month depends on the last timestamp, it is sought in so many lines.
const LAST_LINES: u64 = 10_000;

/// The clock for the records of `range`, or `None` if it has no text.
pub(crate) fn detect<'p>(
    plan: &Plan,
    view: &FileView<'_>,
    range: Range<u64>,
    times: &'p TimeOptions,
    log_name: &OsStr,
    modified: Option<SystemTime>,
) -> Result<Option<Clock<'p>>> {
    let (mut detector, mut rest) = (times.detector(), range);
    let lines = Scanner::new(plan, view).by_lines();
    for may_skip in [true, false] {
        lines.search(rest.clone(), Forward, None, &mut |seen, searched| {
            detector.observe(searched.block.text(), &plan.layout.separator);
            rest.start = seen.end;
            let stops = detector.is_done() || (may_skip && detector.needs_only_the_end());
            Ok(if stops { Next::Stop } else { Next::More })
        })?;
        if detector.is_done() {
            break;
        }
        rest.start = lines.skip(rest.clone(), Backward, LAST_LINES)?;
    }
    detector.has_seen_text().then(|| detector.clock(times.zone_of(log_name), modified)).transpose()
}

/// Returns true if the last record of a file fits its mtime as UTC, and does not as local time.
pub(crate) fn seems_to_be_in_utc(
    plan: &Plan,
    view: &FileView<'_>,
    log_name: &OsStr,
    modified: Option<SystemTime>,
) -> bool {
    let (Some(times), Some(written)) = (&plan.times, modified) else { return false };
    if !times.assumes_an_offset(log_name, written) {
        return false;
    }
    let Ok(Some(local)) = detect(plan, view, view.range.clone(), times, log_name, modified) else {
        return false;
    };
    let distance = |clock: Clock<'_>| {
        let last = Timeline::new(clock).time_before(Scanner::new(plan, view), view.range.end);
        Some((last.ok()?? - nanos(written)).abs())
    };
    let utc = TimeZone::UTC;
    let as_utc = Clock::new(local.profile().clone(), times.format.as_deref(), &utc, modified);
    distance(local).is_some_and(|it| it > 10 * MINUTE)
        && distance(as_utc).is_some_and(|it| it <= MINUTE)
}
