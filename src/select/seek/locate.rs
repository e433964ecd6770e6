//! The window and take steps, done on offsets.
//!
//! Each step narrows a byte range: `--skip-head 5` moves its start past five records, and `-n 3` moves
//! it to three before the end. What is left is a few spans, of selected records and of their context.

use std::ops::Range;

use super::Scanner;
use super::scanner::length;
use crate::error::Result;
use crate::query::{Occurrence, Start, Take};
use crate::record::Direction::{Backward, Forward};
use crate::record::{Direction, Role};
use crate::select::plan::Remaining;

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

    /// A range of a carrier's lines may have only the later lines of records that stand before it.
    fn has_records(self, range: Range<u64>) -> Result<bool> {
        if self.source.carried.is_none() || !self.plan.query.has_context() {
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
