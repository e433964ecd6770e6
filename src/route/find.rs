//! Going back through the files of a log, to find the parts that a query needs.
//!
//! Two things end the search. `-n`, `--last` and `--from-last` end it once enough records have been
//! counted. `--since` ends it at a file whose first timestamp is early enough. `--until` drops the
//! files that start too late on the way.
//!
//! A log that is a single file is the simple case, at the end of this file. There the steps that only
//! count records can be done on offsets.

use std::rc::Rc;

use super::files::{Files, explore};
use super::need::{Need, Neighbours};
use super::part::{Part, Purpose};
use super::read::Route;
use super::{count_back, last_blocks, times};
use crate::error::Result;
use crate::log::{Log, Reach};
use crate::query::{BaselineUse, Ending, Start, Take, Unit};
use crate::record::Direction;
use crate::record::Direction::{Backward, Forward};
use crate::select::seek::Scanner;
use crate::select::timing::Bounds;
use crate::select::{Notices, Plan};
use crate::time::{DISORDER, HOUR, Nanos, nanos};

/// Where the oldest of some files starts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Beginning {
    OfInput,
    /// An earlier run has read the start of the input, so nothing counts from there.
    Resumed,
}

impl<'p> Route<'p> {
    /// Finds the route through `files`. For an input of a merge the route has all of them, and the
    /// merge narrows it later.
    pub(crate) fn find(
        plan: &'p Plan,
        mut files: Files<'_, '_>,
        beginning: Beginning,
        notices: &Notices,
    ) -> Result<Self> {
        let mut route = Self::new(plan, plan.steps(None, notices), notices);
        plan.has_found_anchor.set(false);
        if beginning == Beginning::Resumed {
            (route.steps.keep_head, route.steps.skip_head) = (0, 0);
            route.findings.is_resumed = true;
        }
        if plan.query.merges {
            route.findings.files = files.take_all(plan)?;
            route.findings.reached_start = true;
            route.parts = route.findings.files.iter().rev().cloned().collect();
        } else if files.is_one_file() {
            route.findings.files = files.take_all(plan)?;
            route.findings.reached_start = true;
            find_in_single_file(&mut route)?;
        } else {
            let need = Need::of(plan, &route.steps);
            route.search(&mut files, need)?;
        }
        Ok(route)
    }

    /// Makes a cursor's route print the records of `--keep-head` first. They may be in a file that
    /// the route leaves out.
    pub(crate) fn add_header(&mut self, log: &Log, operand: usize) -> Result<()> {
        let plan = self.plan;
        let reach = if log.is_rotated() { Reach::Predecessors } else { Reach::File };
        let parts = explore(plan, log, reach, &Notices::default(), |set| {
            Files::of_set(set, operand).take_all(plan)
        })?;
        self.header = Some(Self::to_header(plan, parts.into_iter().rev().collect()));
        Ok(())
    }

    /// Goes back through `files`, and adds to the front of the route what the period and `need`
    /// require.
    pub(crate) fn search(
        &mut self,
        files: &mut Files<'_, '_>,
        mut need: Option<Need<'p>>,
    ) -> Result<()> {
        let plan = self.plan;
        let mut neighbours = if files.is_one_file() { Neighbours::None } else { Neighbours::Older };
        while let Some(whole) = files.next_older(plan)? {
            if neighbours != Neighbours::None {
                self.findings.files.push(whole.clone());
                // Which pass of the repeated hour the file starts in shows only from the file
                // before it.
                if times::starts_in_repeated_hour(plan, &whole) {
                    self.parts.push_front(whole);
                    neighbours = Neighbours::Newer;
                    continue;
                }
            }
            let (mut part, mut is_complete) = self.fit_to_period(&whole, neighbours, files)?;
            if let Some(need) = &mut need
                && let Some(counted) = part.take_if(|it| it.purpose == Purpose::Whole)
            {
                part = Some(count_back::narrow(self, need, counted, neighbours)?);
                is_complete |= need.is_met();
            }
            let start = part.as_ref().map(|part| part.start);
            if let Some(part) = part {
                self.parts.push_front(part);
            }
            if is_complete {
                if self.steps.counts_from_start() {
                    self.add_head(&whole, start, files)?;
                }
                if self.steps.dating.is_some() {
                    self.find_time_before(files)?;
                }
                return Ok(());
            }
            neighbours = Neighbours::Newer;
        }
        self.findings.reached_start = true;
        Ok(())
    }

    /// Adds everything before `start` of `part` to the route. It is read only until the steps that
    /// count from the start of the input are done.
    fn add_head(
        &mut self,
        part: &Part,
        start: Option<u64>,
        files: &mut Files<'_, '_>,
    ) -> Result<()> {
        let mut next = match (part.seekable(), start) {
            (_, None) => Some(part.clone()),
            (Some((_, range)), Some(start)) if start > range.start => {
                Some(part.narrowed(range.start..start))
            }
            _ => files.next_older(self.plan)?,
        };
        while let Some(mut part) = next {
            (part.purpose, part.bookmark) = (Purpose::Head, None);
            self.parts.push_front(part);
            next = files.next_older(self.plan)?;
        }
        Ok(())
    }

    /// If the answer starts before the first timestamp of its file, finds the last of an older file.
    fn find_time_before(&mut self, files: &mut Files<'_, '_>) -> Result<()> {
        let plan = self.plan;
        let Some(index) = self.parts.iter().position(|part| part.purpose == Purpose::Whole) else {
            return Ok(());
        };
        if !times::starts_before_first_time(plan, &self.parts[index]) {
            return Ok(());
        }
        let own_file = Rc::clone(self.parts[index].file());
        let mut heads =
            self.parts.range(..index).rev().filter(|it| !Rc::ptr_eq(it.file(), &own_file));
        let mut before = heads.find_map(|older| times::last_time(plan, &older.whole_file()));

        while before.is_none()
            && let Some(older) = files.next_older(plan)?
        {
            before = times::last_time(plan, &older);
        }
        (self.parts[index].before, self.parts[index].profile_before) = before.unzip();
        Ok(())
    }

    /// The bounds of the period that can be used to skip text. Returns `None` if there are none, or
    /// `part` has no times.
    fn usable_bounds(&mut self, part: &Part) -> Result<Option<Bounds>> {
        let plan = self.plan;
        let (Some(options), Some(timing)) = (&plan.times, &mut self.steps.timing) else {
            return Ok(None);
        };
        let Some(clock) = times::clock(plan, part) else { return Ok(None) };
        // A pasted timestamp gets its year from the newest file, and means the same in all.
        let mut bounds = match timing.bounds {
            Some(bounds) => bounds,
            None => *timing.bounds.insert(options.bounds(&clock)?),
        };
        if let (BaselineUse::Fills, Some(span)) = (plan.query.baseline, plan.query.past) {
            // What is wanted is the time before the period.
            let since = bounds.since.map(|since| since - span.as_nanos() as Nanos);
            bounds = Bounds { since, until: bounds.since };
        }
        // `--skip-tail` counts from the log's real end, a header is printed whatever its time, and
        // where a half line is left, a later read goes on from the end.
        if self.steps.skip_tail > 0 || self.steps.keep_head > 0 || plan.leaves_half_lines() {
            bounds.until = None;
        }
        let is_usable = (bounds.since.is_some() || bounds.until.is_some()) && !options.unsorted;
        Ok(is_usable.then_some(bounds))
    }

    /// Returns what the period needs of `part`, and whether it needs nothing from older files.
    fn fit_to_period(
        &mut self,
        part: &Part,
        neighbours: Neighbours,
        files: &mut Files<'_, '_>,
    ) -> Result<(Option<Part>, bool)> {
        let plan = self.plan;
        let Some(mut bounds) = self.usable_bounds(part)? else {
            return Ok((Some(part.clone()), false));
        };
        // In a directory, nobody has said that the files are one log. An older one may be another
        // worker's, or still have a writer, and the search must then go on to it.
        if bounds.since.is_some()
            && part.file().is_in_directory()
            && files.last_write_to_older()?.map(nanos) >= bounds.since
        {
            bounds.since = None;
        }
        let mut is_complete = false;
        if neighbours != Neighbours::None
            && let Some(first) = times::first_times(plan, part)
        {
            let starts_late = bounds.until.is_some_and(|until| first.earliest >= until + DISORDER);
            // A file that turns out to be the whole log is read as it is without `-R`.
            if starts_late
                && times::is_trusted(plan, part)?
                && (neighbours == Neighbours::Newer || files.has_older()?)
            {
                self.findings.skipped_by_time = true;
                self.parts.retain(|it| it.purpose == Purpose::Whole);
                if let Some(next) = self.parts.front_mut() {
                    next.before = Some(first.earliest + HOUR);
                }
                let opening = part.with_purpose(Purpose::UntilFirstTime);
                return Ok((first.opens_without_time.then_some(opening), false));
            }
            is_complete = bounds.since.is_some_and(|since| first.start < since - DISORDER);
        }
        let narrowed = bisect(plan, part, bounds)?;
        is_complete |= narrowed.start > part.start;
        if narrowed.end != part.end
            && let Some(next) = self.parts.front_mut()
        {
            // The next file's first lines may take their time from the records that are left out
            // here. Those are after the period, so give them a time that is too.
            next.before = bounds.until.map(|until| until + HOUR);
        }
        self.findings.skipped_by_time |=
            is_complete || narrowed.end != part.end || times::may_be_left_early(plan, part);
        Ok((Some(narrowed), is_complete))
    }
}

/// As much of `part` as could be within `bounds`.
fn bisect(plan: &Plan, part: &Part, bounds: Bounds) -> Result<Part> {
    if times::may_be_read_in_part(plan, part)
        && let Some(mut timeline) = times::timeline(plan, part)?
        && let Some((view, range)) = part.seekable()
    {
        let scanner = Scanner::new(plan, &view);
        let mut narrowed = timeline.narrow(scanner, range.clone(), bounds)?;
        if plan.keeps_raised_records() && view.has_gathered_records() {
            // A crash in the period may belong to a record that stands well before it.
            let before =
                view.align(narrowed.start.saturating_sub(plan.query.reach).max(range.start));
            let boundary = scanner.find_boundary(range.start..before, Direction::Backward)?;
            narrowed.start = boundary.unwrap_or(range.start);
        }
        return Ok(part.narrowed(narrowed));
    }
    Ok(part.clone())
}

/// Gives `route` what it needs of the one file in its findings.
fn find_in_single_file(route: &mut Route<'_>) -> Result<()> {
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
    let may_skip_records = !has_period || times::may_be_read_in_part(plan, &part);
    if may_skip_records && !plan.query.keeps_place {
        part = skip_by_offsets(route, part)?;
    }
    // An archive is not counted first, since there is no older file that this could spare.
    let can_go_back = is_seekable || (!has_period && last_blocks::can_answer_alone(plan, &part));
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
    let Some((view, mut range)) = part.seekable() else { return Ok(part) };
    let scanner = Scanner::new(plan, &view);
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
