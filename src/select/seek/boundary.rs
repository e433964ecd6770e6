//! Finding a boundary between units from the middle of an input.
//!
//! A block that is read from an arbitrary offset starts in the middle of some record. A small probe is
//! read there, and further ones beside it if need be, until one shows where a record certainly starts.
//! No range is probed twice, so a long record costs its own length and no more.

use std::ops::Range;

use super::Scanner;
use super::scanner::length;
use crate::error::{Error, Result};
use crate::input::Block;
use crate::record::Direction::{self, Backward, Forward};

/// Where to cut a block.
pub(super) struct Edge {
    pub(super) offset: u64,
    /// About how much had to be read to find it.
    pub(super) probed_len: u64,
    /// Whether it is the start or the end of a long record.
    is_at_long_record: bool,
}

impl Edge {
    fn at_far_end(rest: Range<u64>, direction: Direction) -> Self {
        let (offset, _) = direction.order(rest.end, rest.start);
        Self { offset, probed_len: 0, is_at_long_record: false }
    }
}

impl Scanner<'_, '_> {
    /// Where to cut a block of about `len` bytes off the near end of `rest`. It is longer if a record
    /// is in the way, and shorter if it can stop before that record.
    ///
    /// Going forward, `probed_end` keeps from call to call how far a long record has been probed in vain.
    pub(super) fn edge_between_units(
        self,
        rest: Range<u64>,
        direction: Direction,
        len: u64,
        probed_end: &mut u64,
    ) -> Result<Edge> {
        let mut edge = self.nearest_edge(rest.clone(), direction, len, probed_end)?;
        // A carrier's block is read together with the lines around it. A long line at its edge would
        // be read again for each neighbour, so the edge moves on a little way past that line.
        let (margin, longest_block) = (self.plan.query.reach / 8, 24 * self.plan.query.reach);
        while edge.is_at_long_record && self.view.carried.is_some() && !self.takes_lines_alone {
            let (block, beyond) = direction.order(rest.start..edge.offset, edge.offset..rest.end);
            if length(&block) > longest_block {
                break;
            }
            let margin = margin.max(self.view.unit_len);
            if length(&beyond) <= margin {
                return Ok(Edge::at_far_end(rest, direction));
            }
            edge = self.nearest_edge(beyond, direction, margin, probed_end)?;
        }
        Ok(edge)
    }

    fn nearest_edge(
        self,
        rest: Range<u64>,
        direction: Direction,
        len: u64,
        probed_end: &mut u64,
    ) -> Result<Edge> {
        let (limit, view) = (self.plan.tuning.record_limit, self.view);
        let mark = view.align(direction.order(rest.start + len, rest.end - len).0);
        let near_end = view.align(rest.end.min(mark + len.max(self.least_probed_len())));
        let mut found = None;
        if *probed_end <= mark {
            found = self.find_boundary(mark..near_end, Forward)?;
        }
        if found.is_none() && *probed_end <= mark {
            let start = view.align(mark.saturating_sub(limit).max(rest.start));
            // What comes before a very long record is still worth having, even if that is refused.
            found = self.find_boundary(start..near_end.min(mark + self.overlap()), Backward)?;
            if direction == Forward {
                *probed_end = near_end;
            }
        }
        if found.is_none() && direction == Forward {
            let start = view.align(probed_end.saturating_sub(self.overlap()).max(mark));
            found = self.find_boundary(start..view.align(rest.end.min(mark + limit)), Forward)?;
        }
        let Some(offset) = found else {
            let is_too_long = length(&rest) > limit + len;
            return if is_too_long {
                Err(Error::record_too_long())
            } else {
                Ok(Edge::at_far_end(rest, direction))
            };
        };
        let probed_len = if offset >= mark { offset - mark } else { near_end - offset };
        let is_at_long_record = probed_len > len.min(self.plan.query.reach / 8);
        Ok(Edge { offset, probed_len, is_at_long_record })
    }

    /// In a log without headers, a record's start is certain only after a range as long as a
    /// header's reach, so that much must be probed.
    fn least_probed_len(self) -> u64 {
        if self.cuts_at_any_line() || !self.layout.is_multiline() {
            0
        } else {
            2 * self.plan.query.reach
        }
    }

    /// Probes overlap by this much, since a boundary shows only in one that holds the bytes around it.
    fn overlap(self) -> u64 {
        (2 * self.layout.separator.terminator().len() as u64 + 4) * self.view.unit_len
    }

    /// A boundary strictly inside `range`, near the end at which `direction` starts.
    pub(crate) fn find_boundary(
        self,
        range: Range<u64>,
        direction: Direction,
    ) -> Result<Option<u64>> {
        match direction {
            _ if self.cuts_at_any_line() => self.probe(range, direction),
            Forward => {
                let first_line = self.by_lines().probe(range.clone(), Forward)?;
                first_line.map_or(Ok(None), |start| self.first_sure_start(start..range.end))
            }
            Backward => self.last_record_start(range),
        }
    }

    /// Searches one range after another from the end of `range`, each of them forward.
    fn last_record_start(self, range: Range<u64>) -> Result<Option<u64>> {
        let (mut len, longest) = self.plan.tuning.probe;
        let mut end = range.end;
        while end > range.start {
            let start = self.view.align(end.saturating_sub(len).max(range.start));
            let first_line =
                self.by_lines().probe(start..range.end.min(end + self.overlap()), Forward)?;
            if let Some(line) = first_line
                && let Some(found) = self.first_sure_start_before(line..range.end, end)?
            {
                return Ok(Some(found));
            }
            (end, len) = (start, (2 * len).min(4 * longest.max(self.plan.query.reach)));
        }
        Ok(None)
    }

    /// The first line of `range` that starts a record whatever came before it. A line must start
    /// where `range` does.
    pub(super) fn first_sure_start(self, range: Range<u64>) -> Result<Option<u64>> {
        self.first_sure_start_before(range.clone(), range.end)
    }

    /// As [`first_sure_start`](Self::first_sure_start), but it gives up once it has got past `end`.
    fn first_sure_start_before(self, mut range: Range<u64>, end: u64) -> Result<Option<u64>> {
        let (mut len, longest) = self.plan.tuning.probe;
        let (mut boundaries, mut block) = (self.layout.boundaries_anywhere(), Block::default());
        while !range.is_empty() && range.start <= end {
            let probe = range.start..self.view.align(range.end.min(range.start + len));
            let text = self.view.read(probe.clone(), &mut block)?;
            let (mut whole_len, mut found) = (0, None);
            for line in self.layout.separator.lines(text, 0).take_while(|it| !it.ending.is_empty())
            {
                if boundaries.starts_record(&line) {
                    found = Some(line.start);
                    break;
                }
                whole_len = line.end;
            }
            if let Some(start) = found {
                return Ok(Some(self.view.offset_of(&probe, &block, start)));
            }
            let (is_one_line, seen_len) = (whole_len == 0, length(&probe));
            let verdict = is_one_line.then(|| boundaries.starts_long_record(text)).flatten();
            if verdict == Some(true) {
                return Ok(Some(range.start));
            } else if verdict.is_some() || (is_one_line && len >= longest) {
                let unseen =
                    probe.end.saturating_sub(self.overlap()).max(probe.start)..range.end.min(end);
                let Some(next) = self.by_lines().probe(unseen, Forward)? else { break };
                if verdict.is_none() {
                    // The line is too long to be held here, so the state after it is unknown.
                    boundaries = self.layout.boundaries_anywhere();
                } else if !self.view.is_rewritten() {
                    boundaries
                        .pass_over_rest_of_line((next - range.start).saturating_sub(seen_len));
                }
                range.start = next;
            } else if probe.end == self.view.align(range.end) {
                break;
            } else {
                range.start = self.view.offset_of(&probe, &block, whole_len);
                // Going far past `end` would read the range after it again.
                let wanted = if whole_len > 0 { end.saturating_sub(range.start) } else { longest };
                len = (2 * len).min(longest).min(wanted.max(self.plan.tuning.probe.0));
            }
        }
        Ok(None)
    }

    /// As [`find_boundary`](Self::find_boundary), for units that are not grouped.
    fn probe(self, range: Range<u64>, direction: Direction) -> Result<Option<u64>> {
        let (overlap, (shortest, longest)) = (self.overlap(), self.plan.tuning.probe);
        let (mut near, mut len) = (0, shortest);
        let (mut block, lines, first_cut) =
            (Block::default(), self.view.ungathered(), self.view.first_cut());
        while !range.is_empty() {
            let far = length(&range).min(near + overlap + len);
            let (start, end) = match direction {
                Forward => (range.start + near, range.start + far),
                Backward => (range.end - far, range.end - near),
            };
            let probe = self.view.align(start)..self.view.align(end);
            let start = self.layout.certain_start(lines.read(probe.clone(), &mut block)?);
            let found = start.map(|at| lines.offset_of(&probe, &block, at).max(first_cut));
            if let Some(found) = found.filter(|found| range.start < *found && *found < range.end) {
                return Ok(Some(found));
            }
            if far == length(&range) {
                break;
            }
            // A probe that stays in the cache is the quickest.
            (near, len) = (far - overlap, (2 * len).min(longest).min(self.plan.tuning.piece));
        }
        Ok(None)
    }
}
