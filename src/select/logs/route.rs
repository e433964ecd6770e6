//! Going back through the files of a log, to find the parts that a query needs.
//!
//! Two things end the search. `-n`, `--last` and `--from-last` end it once enough records have been
//! counted. `--since` ends it at a file whose first timestamp is early enough. `--until` drops the
//! files that start too late on the way.

use std::collections::VecDeque;
use std::ops::Range;

use super::census::Census;
use super::need::{Need, countable};
use super::part::{Part, Purpose};
use super::reader::LogReader;
use super::times;
use crate::error::Result;
use crate::input::Source;
use crate::log::{FileSet, Log};
use crate::query::{Start, Take};
use crate::record::Direction::Backward;
use crate::select::plan::Remaining;
use crate::select::seek::{Scanner, Timeline};
use crate::select::timing::Bounds;
use crate::select::{HeadBudget, Notice, Notices, Outlet, Pipeline, Plan};
use crate::time::DISORDER;

/// Returns the next older part of a log each time that it is called.
pub(crate) type Older<'a> = dyn FnMut() -> Result<Option<Part>> + 'a;

/// The parts of a log that a query needs, and the steps to do on them.
pub(crate) struct Route<'p> {
    plan: &'p Plan,
    /// Oldest first.
    pub(crate) parts: VecDeque<Part>,
    pub(in crate::select) steps: Remaining<'p>,
    /// Whether the search ended only because there was no older file.
    pub(super) reached_start: bool,
    /// Where the first selected record starts, if that is known and is in the newest file.
    pub(super) first_match: Option<u64>,
    notices: Notices,
}

/// Lets `find` go through the files of `log`, and leaves notices about those that cannot be opened.
pub(crate) fn explore<T>(
    plan: &Plan,
    log: &Log,
    has_predecessors: bool,
    notices: &Notices,
    mut find: impl FnMut(&mut FileSet<'_>) -> Result<T>,
) -> Result<T> {
    let first_time = &|file: &_| times::first_time_for_order(plan, file);
    let (found, failures) = FileSet::explore(log, has_predecessors, first_time, |set| find(set))?;
    failures.into_iter().rev().for_each(|failure| notices.fail(failure));
    Ok(found)
}

/// Each file of `set` as a part, newest first.
pub(in crate::select) fn parts_of(
    plan: &Plan,
    set: &mut FileSet<'_>,
    operand: usize,
) -> impl FnMut() -> Result<Option<Part>> {
    let mut ages = 0..;
    move || {
        set.get(ages.next().unwrap_or_default())?.map(|it| Part::new(plan, it, operand)).transpose()
    }
}

impl<'p> Route<'p> {
    /// Finds the route through the files of `log`, which is operand number `operand`.
    pub(crate) fn through(
        plan: &'p Plan,
        log: &Log,
        operand: usize,
        notices: &Notices,
    ) -> Result<Self> {
        explore(plan, log, log.is_rotated(), notices, |set| {
            Self::find(plan, &mut parts_of(plan, set, operand), true, notices)
        })
    }

    /// Finds the route among the parts that `older` gives. Unless the oldest `starts_the_input`,
    /// `--keep-head` and `--skip-head` are left to the caller.
    pub(crate) fn find(
        plan: &'p Plan,
        older: &mut Older<'_>,
        starts_the_input: bool,
        notices: &Notices,
    ) -> Result<Self> {
        let mut steps = plan.steps(None, notices);
        if !starts_the_input {
            (steps.keep_head, steps.skip_head) = (0, 0);
        }
        let need = Need::of(plan, &steps);
        Self::find_for(plan, steps, need, older, notices)
    }

    pub(in crate::select) fn find_for(
        plan: &'p Plan,
        steps: Remaining<'p>,
        mut need: Option<Need<'p>>,
        older: &mut Older<'_>,
        notices: &Notices,
    ) -> Result<Self> {
        let (parts, notices) = (VecDeque::new(), notices.clone());
        let mut route =
            Self { plan, parts, steps, reached_start: false, first_match: None, notices };
        let (mut is_newest, mut is_complete) = (true, false);
        while !is_complete {
            let Some(whole) = older()? else {
                route.reached_start = true;
                return Ok(route);
            };
            let mut part = Some(whole.clone());
            if route.steps.timing.is_some() {
                (part, is_complete) = route.fit_to_period(&whole)?;
            }
            if let (Some(need), Some(counted)) =
                (&mut need, part.clone().filter(|it| it.purpose == Purpose::Whole))
            {
                part = route.count_back(need, counted, is_newest)?;
                is_complete |= need.is_met();
            }
            let start = part.as_ref().map(|it| it.start);
            part.into_iter().for_each(|part| route.parts.push_front(part));
            if is_complete && route.counts_from_start() {
                route.add_head(&whole, start, older)?;
            }
            is_newest = false;
        }
        Ok(route)
    }

    /// The route to the records of `--keep-head` alone. The other route will report any faults.
    pub(crate) fn to_header(plan: &'p Plan, log: &Log, operand: usize) -> Result<Self> {
        let take = Take { limit: Some(0), ..Take::ALL };
        let (steps, notices) = (
            Remaining { keep_head: plan.query.keep_head, take, ..Remaining::NONE },
            &Notices::default(),
        );
        explore(plan, log, log.is_rotated(), notices, |set| {
            Self::find_for(plan, steps.clone(), None, &mut parts_of(plan, set, operand), notices)
        })
    }

    /// The route that is just `parts`, for a reader.
    pub(in crate::select) fn of_parts(plan: &'p Plan, parts: Vec<Part>, notices: &Notices) -> Self {
        Self {
            plan,
            parts: parts.into(),
            steps: Remaining::NONE,
            reached_start: false,
            first_match: None,
            notices: notices.clone(),
        }
    }

    /// The first part that is read for more than its head.
    pub(crate) fn first_part(&self) -> Option<&Part> {
        self.parts.iter().find(|part| part.purpose != Purpose::Head)
    }

    /// Reads the parts and sends their selection to `outlet`.
    pub(crate) fn run(self, outlet: &mut dyn Outlet) -> Result<()> {
        let mut pipeline = self.pipeline(None);
        let outcome = self.into_reader().read_all(&mut pipeline.connect(outlet));
        pipeline.finish(outcome, &mut |run| outlet.push(run))
    }

    /// The pipeline for the route. Only a followed one has a `budget`.
    pub(crate) fn pipeline(&self, budget: Option<HeadBudget>) -> Pipeline<'p> {
        Pipeline::new(self.plan, self.steps.clone(), budget)
    }

    pub(crate) fn into_reader(self) -> LogReader<'p> {
        self.warn_of_gaps();
        LogReader::new(
            self.plan,
            self.parts,
            self.plan.query.ending,
            times::file_times,
            &self.notices,
        )
    }

    pub(super) fn warn_of_gaps(&self) {
        let crossed =
            self.parts.iter().rev().skip(1).rev().filter(|it| it.purpose != Purpose::Head);
        self.notices.add(crossed.filter_map(|it| {
            Some(Notice::Gap { number: it.file.gap_after?, after: it.file.name.clone() })
        }));
    }

    pub(in crate::select) fn bounds(&self) -> Option<Bounds> {
        self.steps.timing.as_ref()?.bounds
    }

    fn counts_from_start(&self) -> bool {
        let Remaining { keep_head, skip_head, take: Take { start, .. }, .. } = self.steps;
        keep_head > 0 || skip_head > 0 || matches!(start, Start::Ends { first: 1.., .. })
    }

    /// Puts all that is before `start` of `part` in front, to be read until its head has been counted.
    fn add_head(&mut self, part: &Part, start: Option<u64>, older: &mut Older<'_>) -> Result<()> {
        let mut next = match (part.seekable(), start) {
            (_, None) => Some(part.clone()),
            (Some((_, range)), Some(start)) if start > range.start => {
                Some(part.narrowed(range.start..start))
            }
            _ => older()?,
        };
        while let Some(mut part) = next {
            (part.purpose, part.bookmark) = (Purpose::Head, None);
            self.parts.push_front(part);
            next = older()?;
        }
        Ok(())
    }

    /// Returns what the period needs of `part`, and whether it needs nothing from older files.
    fn fit_to_period(&mut self, part: &Part) -> Result<(Option<Part>, bool)> {
        // Both skips count from the log's real ends, following goes on from its end, and a cursor
        // would take a file that is left out for one that has been read.
        let plan = self.plan;
        let needs_the_end =
            self.steps.skip_tail > 0 || self.counts_from_start() || plan.leaves_half_lines();
        let (Some(options), Some(timing), Some(clock)) =
            (&plan.times, &mut self.steps.timing, times::clock(plan, part))
        else {
            return Ok((Some(part.clone()), false));
        };
        // A pasted timestamp gets its year from the newest file, and means the same in all.
        let bounds =
            *timing.bounds.insert(timing.bounds.map_or_else(|| options.bounds(&clock), Ok)?);
        let until = bounds.until.filter(|_| !needs_the_end);
        let is_bounded = (bounds.since.is_some() || until.is_some()) && !options.unsorted;
        let Some(first) = is_bounded.then(|| times::first_times(plan, part)).flatten() else {
            return Ok((Some(part.clone()), false));
        };
        if until.is_some_and(|until| first.earliest >= until + DISORDER) {
            self.parts.retain(|it| it.purpose == Purpose::Whole);
            if let Some(next) = self.parts.front_mut() {
                next.before = Some(first.earliest);
            }
            let mut opening = part.clone();
            opening.purpose = Purpose::UntilFirstTime;
            return Ok((first.opens_without_time.then_some(opening), false));
        }
        let is_early = bounds.since.is_some_and(|since| first.start < since - DISORDER);
        let Some((source, whole)) = part.seekable() else {
            return Ok((Some(part.clone()), is_early));
        };
        let range = whole.clone();
        let range = Timeline::new(clock).narrow(
            Scanner::new(plan, &source),
            range,
            Bounds { until, ..bounds },
        )?;
        let (is_early, part) = (is_early || range.start > whole.start, part.narrowed(range));
        if let Some(next) = self.parts.front_mut().filter(|_| part.end.is_some()) {
            // Its first lines may have no time of their own, and those left out here are too late.
            next.before = until;
        }
        Ok((Some(part), is_early))
    }

    /// Counts what `part` has of the `need`, and returns as much of it as has to be read.
    fn count_back(
        &mut self,
        need: &mut Need<'p>,
        part: Part,
        is_newest: bool,
    ) -> Result<Option<Part>> {
        let (plan, wanted) = (self.plan, need.matches());
        let has_period = self.steps.timing.is_some();
        // Where only matches are printed, a file without one is not worth a second reading.
        let only_matches_matter = self.steps.anchor.is_none()
            && !plan.query.has_context()
            && !(has_period || plan.layout.is_grouped() || self.steps.skip_tail > 0)
            && !(is_newest || plan.query.keeps_place || self.counts_from_start());
        let can_probe = || times::clock(plan, &part).is_some_and(|clock| clock.can_probe());
        let (found, is_sound) = match part.seekable() {
            Some((source, range)) if !has_period || can_probe() => {
                let counted = countable(plan, &part, &source, range.clone(), is_newest)?;
                let start = match has_period {
                    true => self.count_slices(need, &part, &source, counted)?,
                    false => need.seek(plan, &source, counted)?.map(|(start, first_match)| {
                        self.first_match =
                            (is_newest && !self.counts_from_start()).then_some(first_match);
                        start
                    }),
                };
                (start.map(|start| part.narrowed(start..range.end)), true)
            }
            _ if need.is_met() && !is_newest => (None, true),
            _ => self.count_archive(need, &part)?,
        };
        let is_useless = only_matches_matter && is_sound && need.matches() == wanted;
        Ok((!is_useless).then(|| found.unwrap_or(part)))
    }

    /// Goes back through `range` in growing slices, since only reading a record tells its time.
    fn count_slices(
        &self,
        need: &mut Need<'p>,
        part: &Part,
        source: &Source<'_>,
        mut range: Range<u64>,
    ) -> Result<Option<u64>> {
        let mut len = self.plan.tuning.first_block;
        while !need.is_met() && !range.is_empty() {
            let near = source.align(range.end.saturating_sub(len).max(range.start));
            let start =
                Scanner::new(self.plan, source).find_boundary(range.start..near, Backward)?;
            let slice = start.unwrap_or(range.start)..range.end;
            let census =
                Census::take(self.plan, &part.narrowed(slice.clone()), *need, self.bounds(), 0)?;
            census.chunks.iter().rev().for_each(|chunk| need.subtract(chunk.counts));
            (range.end, len) = (slice.start, len.saturating_mul(2));
        }
        Ok(need.is_met().then_some(range.end))
    }

    /// Returns the end of `part` if the need is met there, and whether it could be read without fault.
    fn count_archive(&self, need: &mut Need<'p>, part: &Part) -> Result<(Option<Part>, bool)> {
        let plan = self.plan;
        if part.file.extent.is_none() || (self.steps.timing.is_some() && self.bounds().is_none()) {
            return Ok((None, false));
        }
        let needs_offsets = plan.query.keeps_place
            || self.counts_from_start()
            || (plan.stays_open() && part.file.is_current);
        let kept_len = if needs_offsets { 0 } else { plan.queue_memory.get() / 6 };
        let census = Census::take(plan, part, *need, self.bounds(), kept_len)?;
        for index in (0..census.chunks.len()).rev() {
            need.subtract(census.sure_counts(plan, index));
            if need.is_met() {
                return Ok((Some(census.from(index, part)), census.is_complete));
            }
        }
        Ok((None, census.is_complete))
    }
}
