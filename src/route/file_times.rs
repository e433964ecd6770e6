//! What a reader tells the later steps about the times of a part, just before it reads it.

use super::part::{Part, Purpose};
use super::{order, times};
use crate::error::Result;
use crate::record::FileTimes;
use crate::select::Plan;
use crate::select::seek::{Scanner, Timeline};

/// How many different late times in a row show that an archive has left the period for good.
const PATIENCE: u32 = 16;

pub(super) fn of(plan: &Plan, part: &Part) -> Result<Option<FileTimes>> {
    let Some(options) = &plan.times else { return Ok(None) };
    if part.is_stream() {
        return Ok(None);
    }
    let clock = times::clock(plan, part);
    let (mut profile, mut before) = (part.index.profile.get().cloned().flatten(), part.before);
    match (clock, part.seekable()) {
        _ if part.start == 0 => {}
        // Times without dates are counted back from the end, as far as the first one that is read.
        (Some(clock), _) if !clock.can_probe() => {
            profile = times::detect(plan, options, part, usize::MAX).or(profile)
        }
        (Some(clock), Some((source, range))) => {
            before = Timeline::new(clock)
                .time_before(Scanner::new(plan, &source), range.start)?
                .or(before)
        }
        _ => {}
    }
    let patience = match part.purpose {
        Purpose::UntilFirstTime => Some(1),
        _ if may_be_left_early(plan, part) => Some(PATIENCE),
        _ => None,
    };
    Ok(Some(FileTimes { profile, modified: part.file().modified, before, patience }))
}

/// An archive cannot be bisected, so a large rotated one is left once it has passed the period.
pub(super) fn may_be_left_early(plan: &Plan, part: &Part) -> bool {
    part.seekable().is_none()
        && !part.file().is_current
        && plan.query.skip_tail == 0
        && order::may_be_read_in_part(plan, part)
}
