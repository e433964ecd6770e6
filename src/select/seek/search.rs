//! Finding so many records from either end of a range, and doing the window and take steps with that.
//!
//! Each step narrows a byte range: `--skip-head 5` moves its start past five records, and `-n 3` moves
//! it to three before the end. What is left is a few spans, of selected records and of their context.

use std::ops::Range;

use super::Scanner;
use super::scan::{BlockCut, Next, Walk};
use super::scanner::length;
use crate::error::{Error, Result};
use crate::input::Block;
use crate::query::{Occurrence, Start, Take, Unit};
use crate::record::Direction::{Backward, Forward};
use crate::record::{Direction, RecordInfo, Role, Run, judge_into, terminators};
use crate::select::Matcher;
use crate::select::plan::Remaining;

/// The units that a search came across.
pub(crate) struct Found {
    /// From the first of them to the last; with none, empty at the end where the search began.
    pub(crate) range: Range<u64>,
    pub(crate) units: u64,
}

/// A block of whole units, and the ranges of it that a matcher keeps.
#[derive(Default)]
pub(super) struct Searched {
    pub(super) block: Block,
    pub(super) hits: Vec<Range<usize>>,
    /// It stays empty unless the scanner keeps them.
    pub(super) infos: Vec<RecordInfo>,
}

impl Scanner<'_, '_> {
    pub(super) fn count(self, range: Range<u64>) -> Result<u64> {
        Ok(self.find(range, Direction::Forward, u64::MAX, None)?.units)
    }

    /// The offset reached by passing over `n` units of `range`, or over all that it has.
    pub(crate) fn skip(self, range: Range<u64>, direction: Direction, n: u64) -> Result<u64> {
        // No unit is shorter than a byte.
        let passed =
            if n >= length(&range) { range } else { self.find(range, direction, n, None)?.range };
        Ok(direction.order(passed.end, passed.start).0)
    }

    /// Finds the first `n` units, going in `direction`, that `matcher` keeps if there is one.
    pub(crate) fn find(
        self,
        range: Range<u64>,
        direction: Direction,
        n: u64,
        matcher: Option<&Matcher>,
    ) -> Result<Found> {
        let (near, _) = direction.order(range.start, range.end);
        let up_to = |far: u64, units| Found { range: near.min(far)..near.max(far), units };
        match (self.layout.plain_terminator(), matcher) {
            _ if n == 0 || range.is_empty() => Ok(up_to(near, 0)),
            _ if self.layout.unit == Unit::Byte => {
                let units = n.min(length(&range));
                Ok(up_to(direction.order(range.start + units, range.end - units).0, units))
            }
            (Some(terminator), None) => self
                .pass_lines(range, direction, n, terminator)
                .map(|(far, units)| up_to(far, units)),
            _ => Ok(self.find_units(range, direction, n, matcher)?.unwrap_or(up_to(near, 0))),
        }
    }

    /// Returns where it stopped and how many lines it passed. Lines may be of any length.
    fn pass_lines(
        self,
        range: Range<u64>,
        direction: Direction,
        n: u64,
        terminator: u8,
    ) -> Result<(u64, u64)> {
        // The last byte ends a line whether or not it is a terminator, so it is left out.
        let body = range.start..self.view.align(range.end - 1);
        let maps = self.plan.tuning.maps && !self.view.is_rewritten();
        let (far, _) = direction.order(range.end, range.start);
        Ok(match self.after_terminator(body, direction, n, terminator, maps)? {
            Ok(boundary) => (boundary, n),
            Err(seen) => (far, seen + 1),
        })
    }

    /// The offset after the `n`-th terminator in `range`, or else how many there are.
    fn after_terminator(
        self,
        range: Range<u64>,
        direction: Direction,
        n: u64,
        terminator: u8,
        maps: bool,
    ) -> Result<Result<u64, u64>> {
        let (view, tuning) = (self.view, self.plan.tuning);
        let long_block = if maps { tuning.count_block } else { tuning.search_block };
        let is_mapped = |range: &Range<u64>| maps && tuning.maps_block(length(range));
        let count = |text: &[u8]| terminators::count(terminator, text);
        let (mut seen, mut travelled, mut boundary, mut last_window) = (0, 0, None, None);
        self.scan(
            Walk::new(range, direction, BlockCut::Anywhere, long_block),
            &|range, (block, within): &mut (Block, u64)| {
                *within = 0;
                if !is_mapped(&range) {
                    *within = count(view.read(range, block)?);
                } else if let Some(counted) = view.map(range.clone(), |it| it.count(terminator))? {
                    *within = counted;
                } else {
                    for start in range.clone().step_by(tuning.piece as usize) {
                        *within +=
                            count(view.read(start..range.end.min(start + tuning.piece), block)?);
                    }
                }
                Ok(())
            },
            &mut |range, (block, within)| {
                if *within < n - seen {
                    (seen, travelled) = (seen + *within, travelled + length(&range));
                    // The lines to come are taken to be as long as those so far, and a little longer.
                    let mean = travelled.div_ceil(seen.max(1));
                    return Ok(Next::About((n - seen).saturating_mul(mean + mean / 8)));
                }
                if is_mapped(&range) {
                    last_window = Some(range);
                } else if let Ok(index) =
                    terminators::nth(terminator, block.text(), n - seen, direction)
                {
                    boundary = Some(view.offset_of(&range, block, index + 1));
                }
                Ok(Next::Stop)
            },
        )?;
        if let Some(window) = last_window {
            // If it is not there any more, the file has been rewritten.
            let found = self.after_terminator(window, direction, n - seen, terminator, false)?;
            boundary = Some(found.map_err(|_| Error::shrank())?);
        }
        Ok(boundary.ok_or(seen))
    }

    fn find_units(
        self,
        range: Range<u64>,
        direction: Direction,
        n: u64,
        matcher: Option<&Matcher>,
    ) -> Result<Option<Found>> {
        let (mut extremes, mut units) = (None, 0);
        self.search(range, direction, matcher, &mut |range, Searched { block, hits, .. }| {
            if direction == Direction::Backward {
                hits.reverse();
            }
            let (text, mut reached) = (block.text(), None);
            for hit in hits.iter() {
                let passed = self.layout.pass(&text[hit.clone()], n - units, direction);
                (units, reached) = (units + passed.units, Some(hit.start + passed.boundary));
                if units == n {
                    break;
                }
            }
            if let Some(reached) = reached {
                let offset = |index| self.view.offset_of(&range, block, index);
                let first = || offset(direction.order(hits[0].start, hits[0].end).0);
                extremes = Some((extremes.map_or_else(first, |(near, _)| near), offset(reached)));
            }
            Ok(if units == n { Next::Stop } else { Next::More })
        })?;
        Ok(extremes.map(|(near, far)| Found { range: near.min(far)..near.max(far), units }))
    }

    /// Visits `range` in blocks of whole units. Without a matcher, each block is one hit.
    pub(super) fn search(
        self,
        range: Range<u64>,
        direction: Direction,
        matcher: Option<&Matcher>,
        visit: &mut dyn FnMut(Range<u64>, &mut Searched) -> Result<Next>,
    ) -> Result<()> {
        let Self { view, layout, takes_lines_alone, keeps_infos, .. } = self;
        let long_block = self.plan.tuning.search_block;
        // A regex may panic if bytes change under it, so these are read and never mapped.
        let work = |range, Searched { block, hits, infos }: &mut Searched| {
            let text = view.read_as(range, takes_lines_alone, block)?;
            if keeps_infos {
                judge_into(text, layout, infos);
            }
            let run = Run { infos, ..Run::new(text, None) };
            match matcher {
                Some(matcher) => view.note_levels(matcher.find(run, layout, hits)),
                // No record may stand in a block of a carrier's lines.
                None => drop(hits.splice(.., (!text.is_empty()).then_some(0..text.len()))),
            }
            Ok(())
        };
        self.scan(Walk::new(range, direction, BlockCut::BetweenUnits, long_block), &work, visit)
    }
}

/// A range of the input in which every record that passes `--grep` has this role.
pub(super) type Span = (Role, Range<u64>);

impl Scanner<'_, '_> {
    /// Narrows `range` by the window steps, and strikes those that are done from `steps`.
    pub(super) fn window(self, mut range: Range<u64>, steps: &mut Remaining) -> Result<Range<u64>> {
        range.start = self.skip(range.clone(), Forward, std::mem::take(&mut steps.skip_head))?;
        range.end = self.skip(range.clone(), Backward, std::mem::take(&mut steps.skip_tail))?;
        if let Some(occurrence) = steps.anchor {
            let start = self.find_anchor(range.clone(), occurrence)?;
            steps.anchor = steps.anchor.filter(|_| start.is_none());
            self.plan.has_found_anchor.set(start.is_some());
            range.start = start.unwrap_or(range.end);
        }
        Ok(range)
    }

    /// `window` up to the record that `--to` finds in it.
    pub(super) fn close(self, window: Range<u64>) -> Result<Range<u64>> {
        let Some(matcher) = &self.plan.to else { return Ok(window) };
        let first_tried = self.skip(window.clone(), Forward, self.plan.anchor.is_some().into())?;
        let found = self.find(first_tried..window.end, Forward, 1, Some(matcher))?;
        Ok(window.start..if found.units > 0 { found.range.end } else { window.end })
    }

    pub(super) fn find_anchor(
        self,
        range: Range<u64>,
        occurrence: Occurrence,
    ) -> Result<Option<u64>> {
        let direction = if occurrence == Occurrence::First { Forward } else { Backward };
        let found = self.find(range, direction, 1, self.plan.anchor.as_ref())?;
        Ok((found.units > 0).then_some(found.range.start))
    }

    /// From the first to the last of `n` candidates at one end of `range`, or of all there are.
    pub(super) fn candidates(
        self,
        range: Range<u64>,
        direction: Direction,
        n: u64,
    ) -> Result<Range<u64>> {
        if n >= length(&range) {
            return Ok(range);
        }
        Ok(self.find(range, direction, n, self.plan.grep.as_ref())?.range)
    }

    /// What is left of `window` after its first `n` candidates.
    pub(super) fn after_candidates(self, window: Range<u64>, n: u64) -> Result<Range<u64>> {
        let skipped = self.find(window.clone(), Forward, n, self.plan.grep.as_ref())?;
        Ok(if skipped.units == n { skipped.range.end } else { window.end }..window.end)
    }

    /// Returns true if a record starts in `range`. Behind a carrier, a range may have only the
    /// later lines of earlier records.
    fn has_records(self, range: Range<u64>) -> Result<bool> {
        if self.view.carried.is_none() || !self.plan.query.has_context() {
            return Ok(!range.is_empty());
        }
        Ok(self.find(range, Backward, 1, None)?.units > 0)
    }

    /// The selection and its context, in input order.
    pub(super) fn spans(self, window: Range<u64>, take: Take) -> Result<Vec<Span>> {
        let selected = match take.start {
            Start::After(n) => {
                let rest = self.after_candidates(window.clone(), n)?;
                [self.candidates(rest, Forward, take.limit.unwrap_or(u64::MAX))?, 0..0]
            }
            Start::Ends { first, last } => {
                let head = self.candidates(window.clone(), Forward, first)?;
                [head.clone(), self.candidates(head.end..window.end, Backward, last)?]
            }
        };
        let context = self.plan.query.context;
        let mut selected = selected.into_iter().filter(|range| !range.is_empty()).peekable();
        let (mut spans, mut covered) = (Vec::new(), window.start);
        while let Some(range) = selected.next() {
            let lead = self.skip(covered..range.start, Backward, context.before)?;
            if self.has_records(covered..lead)? {
                spans.push((Role::Gap, covered..lead));
            }
            let next = selected.peek().map_or(window.end, |next| next.start);
            covered = self.skip(range.end..next, Forward, context.after)?;
            spans.push((Role::Bystander, lead..range.start));
            spans.push((Role::Candidate, range.clone()));
            spans.push((Role::Bystander, range.end..covered));
        }
        spans.retain(|(_, range)| !range.is_empty());
        Ok(spans)
    }
}
