//! The hints that depend on files of a log which the query did not read.
//!
//! They cost a second look at the log, so they are only sought for a terminal.

use super::need::Need;
use super::part::Part;
use super::route::{Route, explore, parts_of};
use super::times;
use crate::error::Result;
use crate::log::Log;
use crate::query::Take;
use crate::select::{Notice, Notices, Plan};
use crate::time::nanos;

/// Says what times the rotated `log` spans, if its period is why nothing was selected.
pub(crate) fn empty_period(plan: &Plan, log: &Log) -> Option<Notice> {
    let options = plan.times.as_ref()?;
    let parts = explore(plan, log, true, &Notices::default(), |set| {
        let mut older = parts_of(plan, set, 0);
        std::iter::from_fn(|| older().transpose()).collect::<Result<Vec<_>>>()
    });
    let parts = parts.ok()?;
    let first = parts.iter().rev().find_map(|it| times::first_times(plan, it))?.earliest;
    let (newest, last) = parts.iter().find_map(|it| Some((it, times::last_time(plan, it)?)))?;
    let bounds = options.bounds(&times::clock(plan, newest)?).ok()?;
    let is_outside = bounds.since > Some(last) || bounds.until.is_some_and(|until| until <= first);
    let query = &plan.query;
    let has_other_cause = query.grep.is_some() || query.anchor.is_some() || query.take != Take::ALL;
    if has_other_cause && !is_outside {
        return None;
    }
    let was_written_in_period =
        newest.file.modified.is_some_and(|it| bounds.keeps(Some(nanos(it))));
    options.empty_period((first, last), was_written_in_period)
}

/// Returns true if a search or a period in the current file of `log` went back as far as its start.
pub(crate) fn ran_into_start(plan: &Plan, log: &Log, selected_any: bool) -> bool {
    let notices = &Notices::default();
    let has_since = plan.times.as_ref().is_some_and(|times| times.since.is_some());
    let searches = plan.grep.is_some() || plan.anchor.is_some();
    if !has_since
        && (!searches || !selected_any || Need::of(plan, &plan.steps(None, notices)).is_none())
    {
        return searches && !selected_any;
    }
    let found = explore(plan, log, false, notices, |set| {
        let Some(file) = set.get(0)?.filter(|it| it.extent.is_some()) else { return Ok(false) };
        let mut part = Some(Part::new(plan, file, 0)?);
        let first = part.as_ref().and_then(|part| times::first_times(plan, part));
        let route = Route::find(plan, &mut || Ok(part.take()), false, notices)?;
        let since = route.bounds().and_then(|bounds| bounds.since);
        Ok(route.reached_start && since.zip(first).is_none_or(|(since, first)| since < first.start))
    });
    found.unwrap_or(false)
}
