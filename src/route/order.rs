//! When the order of a file's records is trusted, so that some of them need not be read.
//!
//! Trust can lose a record that is far out of place, so it has to save real work, and the file's
//! probes must show no record that is over five minutes out of order. `--unsorted` withdraws it.

use super::part::Part;
use super::times;
use crate::error::Result;
use crate::select::Plan;
use crate::select::seek::{Scanner, Timeline};

/// Returns true if there is reason to trust the order of `len` bytes, should their probes allow it.
pub(crate) fn is_worth_trusting(plan: &Plan, len: u64) -> bool {
    len > plan.tuning.trust_above && plan.times.as_ref().is_some_and(|times| !times.unsorted)
}

/// Returns true if `part` is taken to be in order. Of an archive, only the start has been seen.
pub(super) fn is_trusted(plan: &Plan, part: &Part) -> Result<bool> {
    if !is_worth_trusting(plan, part.text_len()) {
        return Ok(false);
    }
    Ok(timeline(plan, part)?.is_none_or(|timeline| timeline.is_in_order()))
}

/// Returns true if a period may leave out some records of `part` while it reads others.
pub(super) fn may_be_read_in_part(plan: &Plan, part: &Part) -> bool {
    part.text_len() > plan.tuning.bisect_above && is_worth_trusting(plan, part.text_len())
}

/// The surveyed timeline of `part`, if it is seekable and its times can be probed.
pub(crate) fn timeline<'p>(plan: &'p Plan, part: &Part) -> Result<Option<Timeline<'p>>> {
    let Some((source, range)) = part.seekable() else { return Ok(None) };
    let Some(clock) = times::probing_clock(plan, part) else { return Ok(None) };
    let is_whole_file = part.is_from_start() && part.end.is_none();
    if is_whole_file && let Some(probes) = part.index.probes.get() {
        return Ok(Some(Timeline::surveyed(clock, probes.clone())));
    }
    let mut timeline = Timeline::new(clock);
    timeline.survey(Scanner::new(plan, &source), range)?;
    if is_whole_file {
        part.index.probes.get_or_init(|| timeline.probes().to_vec());
    }
    Ok(Some(timeline))
}
