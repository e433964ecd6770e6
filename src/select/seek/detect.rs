//! Learning the format of a seekable file's timestamps, from its first lines and if need be its last.

use std::ops::Range;
use std::time::SystemTime;

use super::Scanner;
use super::scan::Next;
use crate::error::Result;
use crate::input::Source;
use crate::record::Direction::{Backward, Forward};
use crate::select::Plan;
use crate::select::timing::TimeOptions;
use crate::time::Clock;

/// Where the order of day and month depends on the last timestamp, it is sought in so many lines.
const LAST_LINES: u64 = 10_000;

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
