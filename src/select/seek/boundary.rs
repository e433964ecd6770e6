//! Finding a boundary between units from the middle of an input.
//!
//! A block that is read from an arbitrary offset starts in the middle of some record. A small probe is
//! read there, and larger ones if need be, until one shows where a record certainly starts.

use std::ops::Range;

use super::Scanner;
use super::scanner::length;
use crate::error::{Error, Result};
use crate::input::Block;
use crate::record::Direction::{self, Backward, Forward};

/// Where to cut a block.
pub(super) struct Edge {
    pub(super) offset: u64,
    /// How much had to be read to find it.
    pub(super) probed_len: u64,
}

impl Scanner<'_, '_> {
    /// Where to cut a block of about `len` bytes off the near end of `rest`. It is longer if a record
    /// is in the way.
    pub(super) fn edge_between_units(
        self,
        rest: Range<u64>,
        direction: Direction,
        len: u64,
    ) -> Result<Edge> {
        let (limit, source) = (self.plan.tuning.record_limit, self.source);
        let mark = source.align(direction.order(rest.start + len, rest.end - len).0);
        let after_mark = |len: u64| -> Result<Option<Edge>> {
            let found =
                self.find_boundary(mark..source.align(rest.end.min(mark + len)), Forward)?;
            let probed_len = |offset| if self.cuts_at_any_line() { 0 } else { offset - mark };
            Ok(found.map(|offset| Edge { offset, probed_len: probed_len(offset) }))
        };
        // Without headers, a record's start shows only after a stretch as long as their reach.
        let reach = if self.layout.is_multiline() { 2 * self.plan.query.reach } else { 0 };
        let mut found = after_mark(len.max(reach))?;
        if found.is_none() {
            // What comes before a very long record is still worth having, even if that is refused.
            let behind = match direction {
                Forward => rest.start..mark,
                Backward => source.align(mark.saturating_sub(limit).max(rest.start))..rest.end,
            };
            found = self.last_boundary(behind, 2 * len)?;
        }
        if found.is_none() && direction == Forward {
            found = after_mark(limit)?;
        }
        match found {
            Some(edge) => Ok(edge),
            None if length(&rest) > limit + len => Err(Error::record_too_long()),
            None => Ok(Edge { offset: direction.order(rest.end, rest.start).0, probed_len: 0 }),
        }
    }

    /// A boundary strictly inside `range`, near the end at which `direction` starts.
    pub(in crate::select) fn find_boundary(
        self,
        range: Range<u64>,
        direction: Direction,
    ) -> Result<Option<u64>> {
        match direction {
            Forward if !self.cuts_at_any_line() => {
                let first_line = self.by_lines().probe(range.clone(), Forward)?;
                first_line.map_or(Ok(None), |start| self.first_sure_start(start..range.end))
            }
            Forward => self.probe(range, Forward),
            Backward => {
                Ok(self.last_boundary(range, self.plan.tuning.probe.0)?.map(|it| it.offset))
            }
        }
    }

    /// A boundary in the last `len` bytes of `range`, or in twice as many, and so on.
    fn last_boundary(self, range: Range<u64>, mut len: u64) -> Result<Option<Edge>> {
        if self.cuts_at_any_line() {
            return Ok(self.probe(range, Backward)?.map(|offset| Edge { offset, probed_len: 0 }));
        }
        loop {
            let start = self.source.align(range.end.saturating_sub(len).max(range.start));
            if let Some(offset) = self.find_boundary(start..range.end, Forward)? {
                return Ok(Some(Edge { offset, probed_len: offset - start }));
            }
            if start == range.start {
                return Ok(None);
            }
            len *= 2;
        }
    }

    /// The first line of `range` that starts a record whatever came before it. A line must start
    /// where `range` does.
    pub(super) fn first_sure_start(self, mut range: Range<u64>) -> Result<Option<u64>> {
        let (mut len, longest) = self.plan.tuning.probe;
        let (mut boundaries, mut block) = (self.layout.boundaries_anywhere(), Block::default());
        while !range.is_empty() {
            let probe = range.start..self.source.align(range.end.min(range.start + len));
            let text = self.source.read(probe.clone(), &mut block)?;
            let (mut whole_len, mut found) = (0, None);
            for line in self.layout.separator.lines(text, 0).take_while(|it| !it.ending.is_empty())
            {
                if boundaries.starts_record(text, &line) {
                    found = Some(line.start);
                    break;
                }
                whole_len = line.end;
            }
            if let Some(start) = found {
                return Ok(Some(self.source.offset_of(&probe, &block, start)));
            }
            if probe.end == self.source.align(range.end) {
                break;
            }
            range.start = self.source.offset_of(&probe, &block, whole_len);
            if len < longest {
                len *= 2;
            } else if whole_len == 0 {
                // The line is too long to be held here, so what it leaves open is not known.
                let Some(next) = self.by_lines().probe(range.clone(), Forward)? else { break };
                (range.start, boundaries) = (next, self.layout.boundaries_anywhere());
            }
        }
        Ok(None)
    }

    /// As [`find_boundary`](Self::find_boundary), for units that are not grouped.
    fn probe(self, range: Range<u64>, direction: Direction) -> Result<Option<u64>> {
        let (mut len, longest) = self.plan.tuning.probe;
        let (mut skipped, mut block, lines) = (0, Block::default(), self.source.ungathered());
        let first_cut = self.source.first_cut();
        loop {
            let (near, far) = (skipped, length(&range).min(skipped + len));
            let (start, end) = match direction {
                Forward => (range.start + near, range.start + far),
                Backward => (range.end - far, range.end - near),
            };
            let probe = self.source.align(start)..self.source.align(end);
            let start = self.layout.certain_start(lines.read(probe.clone(), &mut block)?);
            let found = start.map(|at| lines.offset_of(&probe, &block, at).max(first_cut));
            if let Some(found) = found.filter(|found| range.start < *found && *found < range.end) {
                return Ok(Some(found));
            }
            if far == length(&range) {
                return Ok(None);
            }
            // Probes overlap, since a boundary shows only in one that holds the bytes around it.
            if len < longest {
                len *= 4;
            } else {
                skipped += len / 2;
            }
        }
    }
}
