//! Counting and passing over units, whatever a unit is.
//!
//! `-n` counts lines or grouped records, `-c` bytes and `--chars` characters. A [`Layout`] hides the
//! difference behind "count them" and "pass over so many from this end". So each step is written
//! once, and both engines agree on where a unit ends.
//!
//! Unless a method says otherwise, the bytes that it is given hold whole units.

use std::ops::Range;

use super::{BoundaryFinder, Direction, Grouping, Passed, chars, terminators};
use crate::line::{Line, Separator};
use crate::query::Unit;

/// How decoded bytes divide into units: bytes, characters, or records made of lines.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) unit: Unit,
    pub(crate) separator: Separator,
    pub(crate) grouping: Grouping,
}

impl Layout {
    /// The terminator, if each record is one line that ends in one known byte.
    pub(crate) fn plain_terminator(&self) -> Option<u8> {
        match self.separator {
            Separator::Byte(byte) if self.unit == Unit::Record && !self.is_grouped() => Some(byte),
            _ => None,
        }
    }

    pub(crate) fn is_grouped(&self) -> bool {
        !matches!(self.grouping, Grouping::Line)
    }

    /// The layout of the same input with each line as a unit.
    pub(crate) fn ungrouped(&self) -> Self {
        let separator = match &self.separator {
            Separator::Tagged => Separator::Tagged,
            Separator::Unwrapped => Separator::Unwrapped,
            known => Separator::literal(known.terminator()),
        };
        Self { unit: self.unit, separator, grouping: Grouping::Line }
    }

    /// As [`ungrouped`](Self::ungrouped), but each piece of a container's line counts, as in its file.
    pub(crate) fn as_numbered(&self) -> Self {
        match self.separator {
            Separator::Unwrapped => Self { separator: Separator::Byte(b'\n'), ..self.ungrouped() },
            _ => self.ungrouped(),
        }
    }

    pub(crate) fn records(&self, bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let mut lines = self.separator.lines(bytes, 0);
        let (mut boundaries, mut start) = (BoundaryFinder::default(), 0);
        std::iter::from_fn(move || {
            let end = if self.is_grouped() {
                let next = lines.find(|line| {
                    boundaries.starts_record(&self.grouping, line) && line.start > start
                });
                next.map_or(bytes.len(), |line| line.start)
            } else {
                lines.next()?.end
            };
            (start < end).then(|| std::mem::replace(&mut start, end)..end)
        })
    }

    /// The record that has `line` in it, given that one starts at `floor`, if the lines around tell.
    /// That spares a search from trying every line of a block against `--record-start`.
    pub(crate) fn record_around(
        &self,
        bytes: &[u8],
        floor: usize,
        line: Range<usize>,
    ) -> Option<Range<usize>> {
        self.separator.byte()?;
        if !matches!(self.grouping, Grouping::StartingAt(_) | Grouping::Multiline(_)) {
            return None;
        }
        let mut start = line.start;
        while !self.opens_record(&self.separator.line_at(bytes, start, start)) {
            if start == floor {
                // Before an input's first header, records start by another rule.
                if matches!(self.grouping, Grouping::Multiline(_)) {
                    return None;
                }
                break;
            }
            start = self.separator.start_of_line(bytes, floor, start - 1);
        }
        let next = self.separator.lines(bytes, line.end).find(|line| self.opens_record(line));
        Some(start..next.map_or(bytes.len(), |line| line.start))
    }

    /// Where the last whole line of `bytes` ends, and where the last record among them starts.
    /// It looks no further back than `floor`, where a line starts, and the separator must be one byte.
    pub(crate) fn last_starts(&self, bytes: &[u8], floor: usize) -> (usize, Option<usize>) {
        let end = self.separator.start_of_line(bytes, floor, bytes.len());
        let mut start = end;
        while start > floor {
            start = self.separator.start_of_line(bytes, floor, start - 1);
            if self.opens_record(&self.separator.line_at(bytes, start, start)) {
                return (end, Some(start));
            }
        }
        (end, None)
    }

    /// Returns true if `line` starts a record whatever comes before it.
    pub(crate) fn opens_record(&self, line: &Line<'_>) -> bool {
        { BoundaryFinder::AFTER_HEADER }.starts_record(&self.grouping, line)
    }

    /// How much of `bytes` comes before the first header, under `--multiline`.
    pub(crate) fn len_before_header(&self, bytes: &[u8]) -> usize {
        if !matches!(self.grouping, Grouping::Multiline(_)) {
            return 0;
        }
        let first = self.separator.lines(bytes, 0).find(|line| self.opens_record(line));
        first.map_or(bytes.len(), |line| line.start)
    }

    pub(crate) fn count(&self, bytes: &[u8]) -> u64 {
        match self.unit {
            Unit::Char => chars::count(bytes),
            Unit::Byte | Unit::Record => self.advance(bytes, u64::MAX).units,
        }
    }

    /// How many lines end in `bytes`, which may stop in the middle of one.
    pub(crate) fn count_endings(&self, bytes: &[u8]) -> u64 {
        match self.separator.byte() {
            Some(byte) => terminators::count(byte, bytes),
            None => {
                self.separator.lines(bytes, 0).filter(|line| !line.ending.is_empty()).count() as u64
            }
        }
    }

    /// Passes over `n` units, at least one, from the start or from the end.
    pub(crate) fn pass(&self, bytes: &[u8], n: u64, direction: Direction) -> Passed {
        match direction {
            Direction::Forward => self.advance(bytes, n),
            Direction::Backward => self.retreat(bytes, n),
        }
    }

    fn advance(&self, bytes: &[u8], n: u64) -> Passed {
        if let Some(terminator) = self.plain_terminator() {
            // The last byte ends a line whether or not it is the terminator.
            return match terminators::nth(terminator, all_but_last(bytes), n, Direction::Forward) {
                Ok(index) => Passed { boundary: index + 1, units: n },
                Err(found) => Passed { boundary: bytes.len(), units: found + 1 },
            };
        }
        match self.unit {
            Unit::Byte => {
                let units = n.min(bytes.len() as u64);
                Passed { boundary: units as usize, units }
            }
            Unit::Char => chars::advance(bytes, n),
            Unit::Record => {
                let last = (1..=n).zip(self.records(bytes)).last();
                let (units, boundary) = last.map_or((0, 0), |(units, record)| (units, record.end));
                Passed { boundary, units }
            }
        }
    }

    fn retreat(&self, bytes: &[u8], n: u64) -> Passed {
        if let Some(terminator) = self.plain_terminator() {
            return match terminators::nth(terminator, all_but_last(bytes), n, Direction::Backward) {
                Ok(index) => Passed { boundary: index + 1, units: n },
                Err(found) => Passed { boundary: 0, units: found + 1 },
            };
        }
        match self.count(bytes) {
            units if units <= n => Passed { boundary: 0, units },
            units => Passed { boundary: self.advance(bytes, units - n).boundary, units: n },
        }
    }

    /// Returns an offset above 0 at which a unit starts, whatever comes before and after `bytes`.
    ///
    /// This is what lets the seekable engine begin anywhere and agree with a forward scan.
    /// The lines that `bytes` may come after are such as `boundaries` has seen.
    pub(crate) fn certain_start(
        &self,
        bytes: &[u8],
        mut boundaries: BoundaryFinder,
    ) -> Option<usize> {
        match self.unit {
            Unit::Byte => (bytes.len() > 1).then_some(1),
            Unit::Char => chars::certain_start(bytes),
            Unit::Record if !self.is_grouped() => self.separator.certain_start(bytes),
            Unit::Record => self
                .separator
                .lines(bytes, self.separator.certain_start(bytes)?)
                .take_while(|line| !line.ending.is_empty())
                .find(|line| boundaries.starts_record(&self.grouping, line))
                .map(|line| line.start),
        }
    }
}

fn all_but_last(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().saturating_sub(1)]
}
