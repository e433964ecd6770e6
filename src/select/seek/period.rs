//! The period step of the seekable engine: learn the format of the timestamps, then bisect by them.

use std::ops::Range;
use std::time::SystemTime;

use super::Scanner;
use super::scan::Next;
use super::timeline::Timeline;
use crate::error::Result;
use crate::input::Source;
use crate::record::Direction::{Backward, Forward};
use crate::select::Plan;
use crate::select::plan::Remaining;
use crate::select::timing::{TimeOptions, widen};
use crate::time::Clock;

/// Where the order of day and month depends on the last timestamp, it is sought in so many lines.
const LAST_LINES: u64 = 10_000;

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
        timeline.times().for_each(|time| widen(&mut filter.extent, time));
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
    let (mut detector, mut rest) = (times.detector(), range);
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
