//! Narrowing a range to the part in which `--since` and `--until` could keep anything.
//!
//! A log is nearly sorted by time, so a binary search can find a time in it. Each probe reads the first
//! timestamp after some offset. Since records may be five minutes out of order, the search aims five
//! minutes wide of each bound, and it gives up if its probes show worse disorder than that.
//!
//! The stream engine still checks every record of what is left, so a bound only has to be safe.

use std::ops::Range;
use std::time::SystemTime;

use super::Scanner;
use super::scan::{Next, length};
use crate::error::Result;
use crate::input::Source;
use crate::query::{Occurrence, Start};
use crate::record::Direction::{self, Backward, Forward};
use crate::record::time::{Clock, DISORDER, Detector, Nanos, Reading};
use crate::select::Plan;
use crate::select::plan::Remaining;
use crate::select::timing::{Bounds, TimeOptions};

/// Probes spread evenly, to notice a file that is several logs one after another.
const ORDER_PROBES: u64 = 64;
/// Where the order of day and month depends on the last timestamp, it is sought in so many lines.
const LAST_LINES: u64 = 10_000;

/// A record that has a timestamp.
#[derive(Clone, Copy)]
struct Probe {
    offset: u64,
    reading: Reading,
}

impl<'p> Scanner<'_, 'p> {
    pub(super) fn narrow_by_time(
        self,
        range: Range<u64>,
        steps: &mut Remaining<'p>,
    ) -> Result<Range<u64>> {
        let (Some(times), Some(timing)) = (&self.plan.times, &steps.timing) else {
            return Ok(range);
        };
        let Some(clock) = detect(self.plan, self.source, range.clone(), times, timing.modified)?
        else {
            return Ok(range);
        };
        let mut filter = times.filter(clock.clone(), None)?;
        let mut timeline = Timeline::new(clock);
        let narrowed = timeline.narrow_for(self, range, filter.bounds, steps)?;
        timeline.probes.iter().for_each(|probe| filter.note(probe.reading.earliest));
        steps.timing.iter_mut().for_each(|timing| timing.filter = Some(Box::new(filter.clone())));
        Ok(narrowed)
    }
}

/// The clock for the records of `range`, or `None` if it has no text.
pub(in crate::select) fn detect<'p>(
    plan: &Plan,
    source: &Source<'_>,
    range: Range<u64>,
    times: &'p TimeOptions,
    modified: Option<SystemTime>,
) -> Result<Option<Clock<'p>>> {
    let (mut detector, mut rest) = (Detector::new(times.format.as_deref()), range);
    let lines = Scanner::new(plan, source).by_lines();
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
    detector.has_seen_text().then(|| detector.clock(&times.zone, modified)).transpose()
}

/// What probing has shown of where the times are in one file.
pub(in crate::select) struct Timeline<'p> {
    clock: Clock<'p>,
    /// Every probe made so far, by offset.
    probes: Vec<Probe>,
}

impl<'p> Timeline<'p> {
    pub(in crate::select) fn new(clock: Clock<'p>) -> Self {
        Self { clock, probes: Vec::new() }
    }

    /// The part of `range` in which a record could be within `bounds`.
    pub(in crate::select) fn narrow(
        &mut self,
        scanner: Scanner<'_, 'p>,
        range: Range<u64>,
        bounds: Bounds,
    ) -> Result<Range<u64>> {
        self.narrow_for(scanner, range, bounds, &Remaining::NONE)
    }

    /// As [`narrow`](Self::narrow), but also leaves out what `steps` have no use for.
    fn narrow_for(
        &mut self,
        scanner: Scanner<'_, 'p>,
        range: Range<u64>,
        bounds: Bounds,
        steps: &Remaining<'_>,
    ) -> Result<Range<u64>> {
        let plan = scanner.plan;
        let is_unsorted = plan.times.as_ref().is_some_and(|times| times.unsorted);
        if is_unsorted || length(&range) <= plan.tuning.bisect_above || !self.clock.can_probe() {
            return Ok(range);
        }
        Ok(self.bisector(scanner, range.clone()).narrow(bounds, steps)?.unwrap_or(range))
    }

    /// The time of the last record before `offset` that has one.
    pub(in crate::select) fn time_before(
        &mut self,
        scanner: Scanner<'_, 'p>,
        offset: u64,
    ) -> Result<Option<Nanos>> {
        let before = scanner.source.range.start..offset;
        let probe = self.bisector(scanner, before.clone()).outermost(before, Backward)?;
        Ok(probe.map(|probe| probe.reading.earliest))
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
    /// `None` if the probes show that the file is not in order.
    fn narrow(&mut self, bounds: Bounds, steps: &Remaining<'_>) -> Result<Option<Range<u64>>> {
        let Range { mut start, mut end } = self.range;
        self.outermost(start..end, Forward)?;
        self.outermost(start..end, Backward)?;
        let stride = (end - start) / ORDER_PROBES;
        for index in 1..ORDER_PROBES {
            self.first_after(start + index * stride..start + (index + 1) * stride)?;
        }
        if let Some(since) = bounds.since {
            start = self.safe_start(since)?;
        }
        if let Some(until) = bounds.until {
            end = self.bisect(|it| it.earliest < until + DISORDER)?.1.max(start);
        }
        start = start.max(self.start_of_last_records(bounds, steps)?.unwrap_or(start)).min(end);
        Ok(self.probes_are_in_order().then_some(start..end))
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

    /// For `-n N` and `--from-last`: an offset before which nothing is needed, found in the part
    /// of the file in which every record is inside the period.
    fn start_of_last_records(
        &mut self,
        bounds: Bounds,
        steps: &Remaining<'_>,
    ) -> Result<Option<u64>> {
        let last = match (steps.anchor, steps.take.start) {
            (Some(Occurrence::Last), _) => None,
            (None, Start::Ends { first: 0, last }) if !steps.to => Some(last),
            _ => return Ok(None),
        };
        let mut inside = self.range.clone();
        if let Some(since) = bounds.since {
            inside.start = self.bisect(|it| it.earliest < since + DISORDER)?.1;
        }
        if let Some(until) = bounds.until {
            let probe = self.bisect(|it| it.latest < until - DISORDER)?.0;
            inside.end = probe.map_or(inside.start, |probe| probe.offset.max(inside.start));
        }
        let (scanner, plan) = (self.scanner, self.scanner.plan);
        let needed = match last {
            None => scanner.find_anchor(inside, Occurrence::Last)?,
            Some(n) => {
                let found = scanner.find(inside.clone(), Backward, n, plan.grep.as_ref())?;
                let before = inside.start..found.range.start;
                let lead = scanner.skip(before, Backward, plan.query.context.before)?;
                (found.units == n && lead > inside.start).then_some(lead)
            }
        };
        let Some(needed) = needed else { return Ok(None) };
        let probe = self.outermost(self.range.start..needed, Backward)?;
        Ok(probe.filter(|probe| !probe.reading.is_ambiguous()).map(|probe| probe.offset))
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
            Some(start) => self.probe(start..self.range.end, Forward, range.end),
            None => Ok(None),
        }
    }

    /// The first or the last record with a timestamp in `range`.
    fn outermost(&mut self, range: Range<u64>, direction: Direction) -> Result<Option<Probe>> {
        self.probe(range, direction, u64::MAX)
    }

    fn probe(
        &mut self,
        range: Range<u64>,
        direction: Direction,
        limit: u64,
    ) -> Result<Option<Probe>> {
        let (Scanner { source, layout, .. }, mut found) = (self.scanner, None);
        self.scanner.search(range, direction, None, &mut |range, searched| {
            let text = searched.block.text();
            let mut stamped = layout.records(text).filter_map(|record| {
                Some((record.start, self.clock.probe(&text[record], &layout.separator)?))
            });
            let record = if direction == Forward { stamped.next() } else { stamped.last() };
            found = record.map(|(at, reading)| Probe {
                offset: source.offset_of(&range, &searched.block, at),
                reading,
            });
            Ok(if found.is_some() || range.end >= limit { Next::Stop } else { Next::More })
        })?;
        let found = found.filter(|probe| probe.offset < limit);
        if let Some(probe) = found {
            self.probes.insert(self.probes.partition_point(|it| it.offset < probe.offset), probe);
        }
        Ok(found)
    }

    fn probes_are_in_order(&self) -> bool {
        let mut newest = Nanos::MIN;
        self.probes.iter().all(|probe| {
            newest = newest.max(probe.reading.earliest);
            probe.reading.latest >= newest - DISORDER
        })
    }
}
