//! Counting and passing over units, whatever a unit is.
//!
//! `-n` counts lines or grouped records, `-c` bytes and `--chars` characters. A [`Layout`] hides the
//! difference behind "count them" and "pass over so many from this end". So each step is written
//! once, and both engines agree on where a unit ends.
//!
//! Unless a method says otherwise, the bytes that it is given hold whole units.

use std::ops::Range;

use super::{BoundaryFinder, Direction, Grouping, GroupingState, Passed, chars, terminators};
use crate::line::Separator;
use crate::line::tag::Tag;
use crate::query::Unit;

/// How decoded bytes divide into units: bytes, characters, or records made of lines.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) unit: Unit,
    pub(crate) separator: Separator,
    pub(crate) grouping: Grouping,
    /// Timestamps in this format count in a line's header, as well as the usual ones.
    pub(crate) time_format: Option<String>,
    /// Whether judging a record also picks the lines that stand for it.
    pub(crate) finds_key_lines: bool,
}

impl Layout {
    /// The terminator, if each record is one line that ends in one known byte.
    pub(crate) fn plain_terminator(&self) -> Option<u8> {
        match self.separator {
            Separator::Byte(byte) if self.unit == Unit::Record && !self.is_grouped() => Some(byte),
            _ => None,
        }
    }

    /// As [`plain_terminator`](Self::plain_terminator), for `bytes` that may turn out to have no tags.
    pub(crate) fn terminator_in(&self, bytes: &[u8]) -> Option<u8> {
        let is_line_by_line = matches!(self.separator, Separator::Gathered) && !self.is_grouped();
        self.plain_terminator()
            .or_else(|| (is_line_by_line && Tag::find(bytes).is_none()).then_some(b'\n'))
    }

    pub(crate) fn is_grouped(&self) -> bool {
        !matches!(self.grouping, Grouping::Line)
    }

    /// The layout of the same input with each line as a unit.
    pub(crate) fn ungrouped(&self) -> Self {
        let separator = match &self.separator {
            Separator::Tagged => Separator::Tagged,
            Separator::Gathered => Separator::Gathered,
            known => Separator::literal(known.terminator()),
        };
        let time_format = self.time_format.clone();
        Self {
            unit: self.unit,
            separator,
            grouping: Grouping::Line,
            time_format,
            finds_key_lines: false,
        }
    }

    /// As [`ungrouped`](Self::ungrouped), for the lines of a file as they are in it.
    pub(crate) fn as_numbered(&self) -> Self {
        match self.separator {
            Separator::Gathered => Self { separator: Separator::Byte(b'\n'), ..self.ungrouped() },
            _ => self.ungrouped(),
        }
    }

    pub(crate) fn is_multiline(&self) -> bool {
        matches!(self.grouping, Grouping::Multiline { .. })
    }

    /// A finder for lines from the start of a record on.
    pub(crate) fn boundaries(&self) -> BoundaryFinder<'_> {
        self.boundaries_after(GroupingState::default())
    }

    pub(crate) fn boundaries_after(&self, state: GroupingState) -> BoundaryFinder<'_> {
        BoundaryFinder::new(&self.grouping, self.time_format.as_deref(), state)
    }

    /// A finder for lines from the middle of an input. It misses the records that it is not sure of.
    pub(crate) fn boundaries_anywhere(&self) -> BoundaryFinder<'_> {
        self.boundaries().knowing_nothing()
    }

    pub(crate) fn records(&self, bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.records_from(bytes, 0)
    }

    /// The records of `bytes` from `start`, which must begin one.
    fn records_from(&self, bytes: &[u8], mut start: usize) -> impl Iterator<Item = Range<usize>> {
        let (mut lines, mut boundaries) = (self.separator.lines(bytes, start), self.boundaries());
        std::iter::from_fn(move || {
            let end = if self.is_grouped() {
                let next = lines.find(|line| boundaries.starts_record(line) && line.start > start);
                next.map_or(bytes.len(), |line| line.start)
            } else {
                lines.next()?.end
            };
            (start < end).then(|| std::mem::replace(&mut start, end)..end)
        })
    }

    /// The record that has `line` in it, given that one starts at `floor`.
    pub(crate) fn record_around(
        &self,
        bytes: &[u8],
        floor: usize,
        line: Range<usize>,
    ) -> Range<usize> {
        let start = self.last_start(&bytes[..line.end], floor).unwrap_or(floor);
        self.records_from(bytes, start).find(|record| record.end > line.start).unwrap_or(line)
    }

    /// Where the last record of `bytes` starts, if its last few lines tell. That spares looking at
    /// all the others. It goes no further back than `floor`, where a line starts.
    pub(crate) fn last_start(&self, bytes: &[u8], floor: usize) -> Option<usize> {
        self.separator.byte()?;
        let mut start = bytes.len();
        for more_lines in [1, 7, 56] {
            for _ in 0..more_lines {
                if start > floor {
                    start = self.separator.start_of_line(bytes, floor, start - 1);
                }
            }
            let mut boundaries = self.boundaries_anywhere();
            let lines = self.separator.lines(bytes, start);
            let last = lines.filter(|line| boundaries.starts_record(line)).last();
            if last.is_some() || start == floor {
                return last.map(|line| line.start);
            }
        }
        None
    }

    pub(crate) fn count(&self, bytes: &[u8]) -> u64 {
        match self.unit {
            Unit::Char => chars::count(bytes),
            Unit::Byte | Unit::Record => self.advance(bytes, u64::MAX).units,
        }
    }

    /// How many lines end in `bytes`, which may stop in the middle of one. Gathered lines do not count,
    /// since each has its own number.
    pub(crate) fn count_endings(&self, mut bytes: &[u8]) -> u64 {
        if matches!(self.separator, Separator::Gathered) {
            bytes = &bytes[..Tag::find(bytes).unwrap_or(bytes.len())];
        }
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
    /// Grouping is left out of it.
    pub(crate) fn certain_start(&self, bytes: &[u8]) -> Option<usize> {
        match self.unit {
            Unit::Byte => (bytes.len() > 1).then_some(1),
            Unit::Char => chars::certain_start(bytes),
            Unit::Record => self.separator.certain_start(bytes),
        }
    }
}

fn all_but_last(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().saturating_sub(1)]
}
