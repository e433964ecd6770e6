//! Counting back from the end of one part, for `-n`, `--last` and `--from-last`.

use std::ops::Range;

use super::counting::RecordCounts;
use super::need::{Need, Neighbours, countable};
use super::part::{Part, Purpose};
use super::read::Route;
use super::{last_blocks, times};
use crate::error::Result;
use crate::input::FileView;
use crate::query::{Start, Take};
use crate::record::Direction::{Backward, Forward};
use crate::select::seek::Scanner;
use crate::select::timing::Bounds;

/// Subtracts from `need` what `part` has of it, and returns as much of `part` as has to be read.
pub(super) fn narrow<'p>(
    route: &mut Route<'p>,
    need: &mut Need<'p>,
    part: Part,
    neighbours: Neighbours,
) -> Result<Part> {
    let (plan, wanted) = (route.plan, need.matches());
    let has_period = route.steps.timing.is_some();
    let mut is_sound = true;
    let narrowed = if part.seekable().is_some() && !has_period {
        in_seekable(route, need, &part, neighbours)?
    } else if part.seekable().is_some() && times::probing_clock(plan, &part).is_some() {
        in_period(route, need, &part, neighbours)?
    } else if let Some(end) = in_last_blocks(route, need, &part, neighbours)? {
        end
    } else if neighbours == Neighbours::None {
        part
    } else {
        let (end, is_complete) = in_archive(route, need, &part)?;
        is_sound = is_complete;
        end
    };
    // If only matches are printed, a file that has none need not be read again.
    let only_matches_matter = route.steps.anchor.is_none()
        && route.steps.skip_tail == 0
        && !route.steps.counts_from_start()
        && !(has_period || plan.query.has_context() || plan.layout.is_grouped())
        && !plan.query.keeps_place;
    let is_useless = is_sound && need.matches() == wanted && neighbours == Neighbours::Newer;
    if only_matches_matter && is_useless {
        return Ok(narrowed.with_purpose(Purpose::Searched));
    }
    Ok(narrowed)
}

fn in_seekable<'p>(
    route: &mut Route<'p>,
    need: &mut Need<'p>,
    part: &Part,
    neighbours: Neighbours,
) -> Result<Part> {
    let plan = route.plan;
    let Some((view, range)) = part.seekable() else { return Ok(part.clone()) };
    let scanner = Scanner::new(plan, &view);
    let counted = countable(plan, part, &view, range.clone(), neighbours)?;
    let mut first_match = need.seek_matches(scanner, counted.clone())?;
    let is_counted_exactly = !route.steps.counts_from_start() && !plan.query.keeps_place;
    // If this file is the whole log, the matches found are all that there are, even if they are too
    // few.
    let is_whole_log = neighbours == Neighbours::None && part.tail.is_none() && is_counted_exactly;
    if !need.has_its_matches() && !is_whole_log {
        return Ok(part.clone());
    }
    if need.matches() > 0 && plan.layout.is_grouped() {
        // A record that is no match yet may become one with its next line.
        first_match = first_match.min(scanner.skip(counted.clone(), Backward, 1)?);
    }
    let start = need.seek_leading(scanner, counted.start..first_match)?;
    if !need.is_met() && !is_whole_log {
        return Ok(part.clone());
    }
    if neighbours != Neighbours::Newer && is_counted_exactly {
        strike_out_search(route, scanner, start..first_match, need.matches() == 0)?;
    }
    Ok(part.narrowed(start..range.end))
}

/// The search has been done, so this rewrites the steps to print its result without searching or
/// buffering again.
///
/// The route starts with the `leading` context, and the first selected record comes after that.
fn strike_out_search(
    route: &mut Route<'_>,
    scanner: Scanner<'_, '_>,
    leading: Range<u64>,
    found_all: bool,
) -> Result<()> {
    let (plan, steps) = (route.plan, &mut route.steps);
    if steps.anchor.is_some() {
        if found_all {
            steps.anchor = None;
            plan.has_found_anchor.set(true);
        }
    } else if let Start::Ends { last, .. } = steps.take.start {
        let in_context = scanner.find(leading, Forward, u64::MAX, plan.grep.as_ref())?.units;
        // The limit spares searching on after the last match.
        let limit = (plan.grep.is_some() && !plan.stays_open()).then_some(last);
        steps.take = Take { start: Start::After(in_context), limit };
        steps.is_exact = true;
    }
    Ok(())
}

/// Goes back in growing slices, since only reading a record tells whether it is in the period.
fn in_period<'p>(
    route: &Route<'p>,
    need: &mut Need<'p>,
    part: &Part,
    neighbours: Neighbours,
) -> Result<Part> {
    let plan = route.plan;
    let Some((view, whole)) = part.seekable() else { return Ok(part.clone()) };
    let mut rest = countable(plan, part, &view, whole.clone(), neighbours)?;
    let mut len = plan.tuning.first_block;
    while !need.is_met() && !rest.is_empty() {
        let slice = slice_start(route, &view, rest.clone(), len)?..rest.end;
        let counts =
            RecordCounts::take(plan, &part.narrowed(slice.clone()), *need, bounds(route), 0)?;
        for chunk in counts.chunks.iter().rev() {
            need.subtract(chunk.counts);
        }
        (rest.end, len) = (slice.start, len.saturating_mul(2));
    }
    if need.is_met() && times::may_be_read_in_part(plan, &part.whole_file()) {
        return Ok(part.narrowed(rest.end..whole.end));
    }
    Ok(part.clone())
}

/// A boundary about `len` bytes before the end of `range`, or else its start.
fn slice_start(route: &Route<'_>, view: &FileView<'_>, range: Range<u64>, len: u64) -> Result<u64> {
    let near = view.align(range.end.saturating_sub(len).max(range.start));
    let start = Scanner::new(route.plan, view).find_boundary(range.start..near, Backward)?;
    Ok(start.unwrap_or(range.start))
}

/// Returns what has to be read of the last blocks of `part`, if the need is met in those.
fn in_last_blocks<'p>(
    route: &mut Route<'p>,
    need: &mut Need<'p>,
    part: &Part,
    neighbours: Neighbours,
) -> Result<Option<Part>> {
    let plan = route.plan;
    if route.steps.timing.is_some()
        || route.steps.counts_from_start()
        || !last_blocks::can_answer_alone(plan, part)
    {
        return Ok(None);
    }
    let mut end = part.clone();
    while let Some(longer) = last_blocks::longer(plan, &end, plan.block_room())? {
        let mut left = *need;
        let narrowed = in_seekable(route, &mut left, &longer, neighbours)?;
        if left.is_met() {
            *need = left;
            return Ok(Some(narrowed));
        }
        end = longer;
    }
    Ok(None)
}

/// Returns what has to be read of `part`, and whether it could be counted without fault.
fn in_archive<'p>(route: &Route<'p>, need: &mut Need<'p>, part: &Part) -> Result<(Part, bool)> {
    let plan = route.plan;
    if part.is_stream() || (route.steps.timing.is_some() && bounds(route).is_none()) {
        return Ok((part.clone(), false));
    }
    let needs_offsets = part.needs_offsets(plan) || route.steps.counts_from_start();
    // Without a period, the count does not learn the time of the record before each chunk.
    let lacks_times = route.steps.dating.is_some() && route.steps.timing.is_none();
    let kept_len = if needs_offsets || lacks_times { 0 } else { plan.queue_memory.get() / 6 };
    let counts = RecordCounts::take(plan, part, *need, bounds(route), kept_len)?;
    for index in (0..counts.chunks.len()).rev() {
        need.subtract(counts.sure_counts(plan, index));
        if need.is_met() {
            return Ok((counts.from(index, part), counts.is_complete));
        }
    }
    Ok((part.clone(), counts.is_complete))
}

fn bounds(route: &Route<'_>) -> Option<Bounds> {
    route.steps.timing.as_ref()?.bounds
}
