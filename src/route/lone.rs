//! The route through a log that is one file, in which steps can be done on offsets.

use super::files::Files;
use super::need::Need;
use super::part::Part;
use super::route::Route;
use super::{last_blocks, order};
use crate::error::Result;
use crate::query::{Ending, Start, Take, Unit};
use crate::record::Direction::{Backward, Forward};
use crate::select::seek::Scanner;

/// Gives `route` what it needs of the one file in its findings.
pub(super) fn find(route: &mut Route<'_>) -> Result<()> {
    let plan = route.plan;
    let Some(mut part) = route.findings.files.first().cloned() else { return Ok(()) };
    let has_period = route.steps.timing.is_some();
    let is_seekable = part.seekable().is_some();
    if is_seekable && !route.steps.reads_times() && plan.query.ending == Ending::Finish {
        // The seekable engine will find the answer exactly.
        route.parts.push_back(part);
        return Ok(());
    }
    if part.file().is_endless_device && !plan.stays_open() {
        take_from_the_front(route);
    }
    let may_skip_records = !has_period || order::may_be_read_in_part(plan, &part);
    if may_skip_records && !plan.query.keeps_place {
        part = skip_by_offsets(route, part)?;
    }
    // An archive is not counted first, since there is no older file that this could spare.
    let can_go_back = is_seekable || (!has_period && last_blocks::can_stand_in(plan, &part));
    let need = Need::of(plan, &route.steps).filter(|_| can_go_back && may_skip_records);
    route.search(&mut Files::Chosen(vec![part]), need)
}

/// A device like `/dev/zero` has no last bytes, so GNU tail prints as many of its first.
fn take_from_the_front(route: &mut Route<'_>) {
    if let (Unit::Byte, Start::Ends { first: 0, last }) =
        (route.plan.query.unit, route.steps.take.start)
    {
        route.steps.take = Take { limit: Some(last), ..Take::ALL };
    }
}

/// Does the steps that count from either end of a seekable `part`, and returns what they leave.
///
/// A step that would use up the file stays with the stream engine, which can count on in new text.
fn skip_by_offsets(route: &mut Route<'_>, part: Part) -> Result<Part> {
    let (plan, steps) = (route.plan, &mut route.steps);
    let Some((source, mut range)) = part.seekable() else { return Ok(part) };
    let scanner = Scanner::new(plan, &source);
    let written_end = if plan.stays_open() { scanner.end_of_whole_units()? } else { range.end };

    if steps.keep_head > 0 {
        let header_end = scanner.skip(range.start..written_end, Forward, steps.keep_head)?;
        if header_end == written_end {
            return Ok(part);
        }
        let header = part.narrowed(range.start..header_end);
        route.header = Some(Route::to_header(plan, [header].into()));
        (range.start, steps.keep_head) = (header_end, 0);
    }
    if steps.skip_head > 0 {
        let start = scanner.skip(range.start..written_end, Forward, steps.skip_head)?;
        if start == written_end {
            return Ok(part.narrowed(range));
        }
        (range.start, steps.skip_head) = (start, 0);
    }
    if !plan.stays_open() {
        range.end = scanner.skip(range.clone(), Backward, std::mem::take(&mut steps.skip_tail))?;
    }
    let takes_from_all = steps.timing.is_none()
        && steps.anchor.is_none()
        && steps.skip_tail == 0
        && plan.grep.is_none()
        && !plan.layout.is_grouped();
    if takes_from_all && let Start::After(n) = steps.take.start {
        range.start = scanner.skip(range.start..written_end, Forward, n)?;
        steps.take.start = Start::After(0);
    }
    Ok(part.narrowed(range))
}
