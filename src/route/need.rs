//! How much more of a log must be found, going back from its end, before the answer is all there.
//!
//! For `--skip-tail 2 -g ERROR -n 5 -B1` that is two records of any kind, then five that match, and
//! then one more of any kind. Every count here may be too low but never too high, since going back
//! too far costs only time.

use std::ops::{AddAssign, Range};

use super::part::Part;
use crate::error::Result;
use crate::input::FileView;
use crate::query::{Occurrence, Start};
use crate::record::Direction::{Backward, Forward};
use crate::select::plan::Remaining;
use crate::select::seek::Scanner;
use crate::select::{Matcher, Plan};

/// Lower bounds on how many records and matches a range of a log has.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub(crate) records: u64,
    pub(crate) matches: u64,
    /// The records before the first match.
    pub(crate) leading: u64,
}

impl AddAssign for Counts {
    /// Adds the range that comes next.
    fn add_assign(&mut self, next: Self) {
        self.leading += if self.matches == 0 { next.leading } else { 0 };
        self.records += next.records;
        self.matches += next.matches;
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Need<'p> {
    trailing: u64,
    matches: u64,
    leading: u64,
    /// What the matches must match. Without it, any record does.
    pub(crate) matcher: Option<&'p Matcher>,
}

impl<'p> Need<'p> {
    pub(crate) const NOTHING: Self = Self { trailing: 0, matches: 0, leading: 0, matcher: None };

    /// Returns `None` if the answer depends on where the window starts.
    pub(crate) fn of(plan: &'p Plan, steps: &Remaining) -> Option<Self> {
        let (trailing, context) = (steps.skip_tail, plan.query.context);
        match (steps.anchor, steps.take.start) {
            (Some(Occurrence::Last), _) => {
                Some(Self { trailing, matches: 1, leading: 0, matcher: plan.anchor.as_ref() })
            }
            (None, Start::Ends { first, last })
                if (!steps.to || plan.stays_open())
                    && (first == 0 || !plan.query.has_context()) =>
            {
                Some(Self {
                    trailing,
                    matches: last,
                    leading: context.before,
                    matcher: plan.grep.as_ref(),
                })
            }
            _ => None,
        }
    }

    pub(crate) fn is_met(self) -> bool {
        self.trailing == 0 && self.matches == 0 && self.leading == 0
    }

    /// Drops the matcher once enough matches have been found. Only context is still needed then,
    /// for which any record counts.
    pub(crate) fn without_matches_once_found(self) -> Self {
        Self { matcher: self.matcher.filter(|_| self.matches > 0), ..self }
    }

    /// How many matches are still to be found.
    pub(crate) fn matches(self) -> u64 {
        self.matches
    }

    /// Returns true if records that do not match have to be counted too.
    pub(crate) fn counts_records(self) -> bool {
        self.trailing > 0 || self.leading > 0
    }

    /// Subtracts the counts of the next older range.
    pub(crate) fn subtract(&mut self, counts: Counts) {
        let skipped = take(&mut self.trailing, counts.records);
        let (records, matches) = (counts.records - skipped, counts.matches.saturating_sub(skipped));
        let before_matches = match take(&mut self.matches, matches) {
            _ if self.matches > 0 => 0,
            0 => records,
            found => counts.leading + matches - found,
        };
        take(&mut self.leading, before_matches);
    }

    /// Goes back through `range` for the trailing records and the matches. Returns where the earliest
    /// match that it found starts, or without one, where the trailing records do.
    pub(super) fn seek_matches(
        &mut self,
        scanner: Scanner<'_, '_>,
        mut range: Range<u64>,
    ) -> Result<u64> {
        let trailing = scanner.find(range.clone(), Backward, self.trailing, None)?;
        self.trailing -= trailing.units;
        range.end = trailing.range.start;
        let matches = scanner.find(range, Backward, self.matches, self.matcher)?;
        self.matches -= matches.units;
        Ok(matches.range.start)
    }

    /// Goes back through `range` for the context before the matches, and returns where that starts.
    pub(super) fn seek_leading(
        &mut self,
        scanner: Scanner<'_, '_>,
        range: Range<u64>,
    ) -> Result<u64> {
        let leading = scanner.find(range, Backward, self.leading, None)?;
        self.leading -= leading.units;
        Ok(leading.range.start)
    }

    /// Returns true once nothing but leading context is still to be found.
    pub(super) fn has_its_matches(self) -> bool {
        self.trailing == 0 && self.matches == 0
    }

    /// Counts what it cares about in `range` of a seekable file.
    pub(crate) fn count(
        self,
        plan: &Plan,
        view: &FileView<'_>,
        range: Range<u64>,
    ) -> Result<Counts> {
        let count = |matcher| {
            Ok(Scanner::new(plan, view).find(range.clone(), Forward, u64::MAX, matcher)?.units)
        };
        let matches: u64 = count(self.matcher)?;
        let records =
            if self.counts_records() && self.matcher.is_some() { count(None)? } else { matches };
        Ok(Counts { records, matches, leading: 0 })
    }
}

/// Which other files a file has beside it in its log. A record may be split between two of them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Neighbours {
    None,
    /// It is the newest, and there may be older ones.
    Older,
    /// There are newer ones, and there may be older ones.
    Newer,
}

/// The part of `range` that can be counted alone, because none of its records can continue in
/// another file.
pub(crate) fn countable(
    plan: &Plan,
    part: &Part,
    view: &FileView<'_>,
    mut range: Range<u64>,
    neighbours: Neighbours,
) -> Result<Range<u64>> {
    let scanner = Scanner::new(plan, view);
    let is_newest = neighbours != Neighbours::Newer;
    let leaves_half_line = is_newest && part.file().is_current && plan.leaves_half_lines();
    if leaves_half_line {
        range.end = range.end.min(scanner.end_of_whole_units()?).max(range.start);
    }
    range.start = scanner.skip(range.clone(), Forward, part.skip)?;
    if !plan.layout.is_grouped() {
        return Ok(range);
    }
    let may_stop_matching = plan.grep.as_ref().is_some_and(Matcher::may_fail_with_more_lines);
    if !is_newest && may_stop_matching && view.has_gathered_records() {
        // The last record of any source may go on in the next file.
        range.end = range.start;
    }
    if !is_newest || plan.query.keeps_place {
        range.end = scanner.skip(range.clone(), Backward, 1)?;
    }
    if neighbours == Neighbours::None {
        return Ok(range);
    }
    if range.start == view.range.start {
        range.start = scanner.first_sure_record(range.clone())?;
    }
    Ok(range)
}

/// Lowers `left` by up to `available`, and returns by how much.
fn take(left: &mut u64, available: u64) -> u64 {
    let taken = available.min(*left);
    *left -= taken;
    taken
}
