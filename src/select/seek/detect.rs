//! Learning the format of a seekable file's timestamps, from its first lines and if need be its last.

use std::ffi::OsStr;
use std::ops::Range;
use std::time::SystemTime;

use jiff::tz::TimeZone;

use super::Scanner;
use super::scan::Next;
use super::timeline::Timeline;
use crate::error::Result;
use crate::input::Source;
use crate::record::Direction::{Backward, Forward};
use crate::select::Plan;
use crate::select::timing::TimeOptions;
use crate::time::{Clock, MINUTE, nanos};

/// Where the order of day and month depends on the last timestamp, it is sought in so many lines.
const LAST_LINES: u64 = 10_000;

/// The clock for the records of `range`, or `None` if it has no text.
pub(crate) fn detect<'p>(
    plan: &Plan,
    source: &Source<'_>,
    range: Range<u64>,
    times: &'p TimeOptions,
    log_name: &OsStr,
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
    detector.has_seen_text().then(|| detector.clock(times.zone_of(log_name), modified)).transpose()
}

/// Returns true if the last record of a file fits its mtime as UTC, and does not as local time.
pub(crate) fn seems_to_be_in_utc(
    plan: &Plan,
    source: &Source<'_>,
    log_name: &OsStr,
    modified: Option<SystemTime>,
) -> bool {
    let (Some(times), Some(written)) = (&plan.times, modified) else { return false };
    if !times.assumes_an_offset(log_name, written) {
        return false;
    }
    let Ok(Some(local)) = detect(plan, source, source.range.clone(), times, log_name, modified)
    else {
        return false;
    };
    let distance = |clock: Clock<'_>| {
        let last = Timeline::new(clock).time_before(Scanner::new(plan, source), source.range.end);
        Some((last.ok()?? - nanos(written)).abs())
    };
    let utc = TimeZone::UTC;
    let as_utc = Clock::new(local.profile().clone(), times.format.as_deref(), &utc, modified);
    distance(local).is_some_and(|it| it > 10 * MINUTE)
        && distance(as_utc).is_some_and(|it| it <= MINUTE)
}
