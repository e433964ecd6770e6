//! Finding a boundary between units from the middle of an input.
//!
//! A block that is read from an arbitrary offset starts in the middle of some record. A small probe is
//! read there, and larger ones if need be, until one shows where a record certainly starts.

use std::ops::Range;

use super::Scanner;
use super::scan::length;
use crate::error::{Error, Result};
use crate::input::Block;
use crate::record::{BoundaryFinder, Direction};

impl Scanner<'_, '_> {
    /// Where to cut the block at the near end of `rest`: within `len` bytes if there is a boundary
    /// there, or else just past the record that is in the way.
    pub(super) fn edge_between_units(
        self,
        rest: Range<u64>,
        direction: Direction,
        len: u64,
    ) -> Result<u64> {
        let reach = |len: u64| match direction {
            Direction::Forward => rest.start..self.source.align(rest.end.min(rest.start + len)),
            Direction::Backward => {
                self.source.align(rest.end.saturating_sub(len).max(rest.start))..rest.end
            }
        };
        if let Some(edge) = self.find_boundary(reach(len), direction.opposite())? {
            return Ok(edge);
        }
        let limit = self.plan.tuning.record_limit;
        match self.find_boundary(reach(limit), direction)? {
            Some(edge) => Ok(edge),
            None if length(&rest) > limit => Err(Error::record_too_long()),
            None => Ok(direction.order(rest.end, rest.start).0),
        }
    }

    /// A boundary strictly inside `range`, near the end at which `direction` starts.
    pub(in crate::select) fn find_boundary(
        self,
        range: Range<u64>,
        direction: Direction,
    ) -> Result<Option<u64>> {
        let (mut len, longest) = self.plan.tuning.probe;
        let before = if self.source.lacks_headers {
            BoundaryFinder::default()
        } else {
            BoundaryFinder::AFTER_HEADER
        };
        let (mut skipped, mut block) = (0, Block::default());
        loop {
            let (near, far) = (skipped, length(&range).min(skipped + len));
            let (start, end) = match direction {
                Direction::Forward => (range.start + near, range.start + far),
                Direction::Backward => (range.end - far, range.end - near),
            };
            let probe = self.source.align(start)..self.source.align(end);
            let start =
                self.layout.certain_start(self.source.read(probe.clone(), &mut block)?, before);
            let found = start.map(|at| self.source.offset_of(&probe, &block, at));
            if let Some(found) = found.filter(|found| range.start < *found && *found < range.end) {
                return Ok(Some(found));
            }
            if far == length(&range) {
                return Ok(None);
            }
            // Probes overlap, since a boundary shows only in one that holds the lines around it.
            if len < longest {
                len *= 4;
            } else {
                skipped += len / 2;
            }
        }
    }
}
