//! Walking a range block by block.
//!
//! Most answers are in the last few kilobytes, so a scan starts with small reads on one thread. Once it
//! proves long, it moves to large blocks that worker threads prepare ahead. The consumer sees the same
//! thing either way: each block, in order, on its own thread.

use std::ops::Range;
use std::thread;

use super::Scanner;
use super::scanner::length;
use crate::error::Result;
use crate::input::Data;
use crate::record::Direction;
use crate::sys;
use crate::workers::{Work, WorkerPool};

/// How far ahead of a long backward scan the disk is asked to read.
const READ_AHEAD: u64 = 8 << 20;
/// How many blocks of a long scan may be in memory.
const BLOCKS_AHEAD: usize = 4;

/// A walk through a range, and what is left of it.
pub(super) struct Walk {
    pub(super) rest: Range<u64>,
    pub(super) direction: Direction,
    pub(super) cut: BlockCut,
    /// The size of its blocks once it is long.
    long_block: u64,
    /// No block is shorter than this. It grows where boundaries take much reading to find, as in a
    /// log with no headers.
    least_block: u64,
    /// The size that its blocks have been given since it became long.
    usual_block: u64,
    /// How far the long record that comes next has been probed for its end.
    probed_end: u64,
}

impl Walk {
    pub(super) fn new(
        rest: Range<u64>,
        direction: Direction,
        cut: BlockCut,
        long_block: u64,
    ) -> Self {
        Self {
            rest,
            direction,
            cut,
            long_block,
            least_block: 0,
            usual_block: long_block,
            probed_end: 0,
        }
    }

    /// Returns true if a long record has made a block of `len` bytes much longer than the others.
    fn is_oversized(&self, len: u64) -> bool {
        len > 2 * self.usual_block.max(self.least_block)
    }

    /// How many blocks may be in memory. There are fewer where they have had to grow.
    fn most_blocks_ahead(&self) -> usize {
        if self.usual_block.max(self.least_block) > 2 * self.long_block {
            BLOCKS_AHEAD / 2
        } else {
            BLOCKS_AHEAD
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum BlockCut {
    Anywhere,
    BetweenUnits,
}

/// What the consumer of a block wants next.
pub(super) enum Next {
    Stop,
    More,
    /// More, and probably about this many bytes in all.
    About(u64),
}

/// Takes the prepared blocks in order, on the calling thread.
type Consume<'a, T> = dyn FnMut(Range<u64>, &mut T) -> Result<Next> + 'a;

impl Scanner<'_, '_> {
    pub(super) fn scan<T: Default + Send>(
        self,
        mut walk: Walk,
        work: &Work<'_, Range<u64>, T>,
        consume: &mut Consume<'_, T>,
    ) -> Result<()> {
        let tuning = &self.plan.tuning;
        let (mut len, mut travelled, mut state) = (tuning.first_block, 0, T::default());
        while let Some(block) = self.next_block(&mut walk, len)? {
            work(block.clone(), &mut state)?;
            travelled += length(&block);
            self.plan.progress.advance(length(&block));
            let expected = match consume(block, &mut state)? {
                Next::Stop => return Ok(()),
                Next::More => travelled,
                Next::About(bytes) => bytes.max(tuning.first_block / 2),
            };
            if travelled.max(expected) > tuning.long_scan
                && length(&walk.rest) > tuning.long_scan / 2
            {
                drop(state);
                return thread::scope(|scope| {
                    self.scan_long(walk, WorkerPool::spawn(scope, work, BLOCKS_AHEAD), consume)
                });
            }
            len = expected.min((travelled / 16).clamp(tuning.short_block.0, tuning.short_block.1));
        }
        Ok(())
    }

    fn scan_long<T: Default>(
        self,
        mut walk: Walk,
        mut pool: WorkerPool<'_, Range<u64>, T>,
        consume: &mut Consume<'_, T>,
    ) -> Result<()> {
        // Each cut costs some reading where records are gathered, or where no line has a header.
        let carried = self.view.carried.as_ref().filter(|_| !self.takes_lines_alone);
        let for_costly_cuts = carried.map_or(2 * walk.least_block, |it| it.long_block());
        let (usual, mut prefetched) = (walk.long_block.max(for_costly_cuts), walk.rest.end);
        walk.usual_block = usual;
        self.plan.progress.expect(length(&walk.rest));
        // A failure to cut a block counts only if the consumer gets that far.
        let mut upcoming = self.next_block(&mut walk, usual).transpose();
        let mut last_len = 0;
        loop {
            match upcoming {
                // A block that a long record has made oversized must be the only one in memory.
                Some(Ok(block))
                    if pool.is_idle()
                        || pool.has_room()
                            && pool.assigned_count() < walk.most_blocks_ahead()
                            && !walk.is_oversized(length(&block).max(last_len)) =>
                {
                    if let (Direction::Backward, Data::File(file)) =
                        (walk.direction, self.view.data)
                        && prefetched
                            > block.start.saturating_sub(READ_AHEAD / 2).max(walk.rest.start)
                    {
                        let from = block.start.saturating_sub(READ_AHEAD).max(walk.rest.start);
                        sys::read_ahead(file, from..std::mem::replace(&mut prefetched, from));
                    }
                    last_len = length(&block);
                    pool.assign(block);
                    upcoming = self.next_block(&mut walk, usual).transpose();
                }
                _ if pool.is_idle() => return upcoming.transpose().map(drop),
                _ => {
                    let (block, mut state) = pool.collect()?;
                    self.plan.progress.advance(length(&block));
                    if let Next::Stop = consume(block.clone(), &mut state)? {
                        return Ok(());
                    }
                    if !walk.is_oversized(length(&block)) {
                        pool.reuse(state);
                    }
                }
            }
        }
    }

    /// Takes the next block off `walk`: about `len` bytes, or more if a record is longer.
    fn next_block(self, walk: &mut Walk, len: u64) -> Result<Option<Range<u64>>> {
        let Range { start, end } = walk.rest;
        if start >= end {
            return Ok(None);
        }
        walk.least_block = walk.least_block.max(self.least_block());
        let len = len.max(walk.least_block).max(self.view.unit_len);
        let edge = match (walk.direction, walk.cut) {
            (Direction::Forward, _) if end - start <= len => end,
            (Direction::Backward, _) if end - start <= len => start,
            (direction, BlockCut::BetweenUnits) => {
                let edge =
                    self.edge_between_units(start..end, direction, len, &mut walk.probed_end)?;
                let probed_len = edge.probed_len.min(self.plan.tuning.probe.1);
                walk.least_block = self.least_block().max(3 * probed_len);
                edge.offset
            }
            (Direction::Forward, BlockCut::Anywhere) => self.view.align(start + len),
            (Direction::Backward, BlockCut::Anywhere) => {
                self.view.align(end - len + self.view.unit_len - 1)
            }
        };
        let (block, rest) = walk.direction.order(start..edge, edge..end);
        walk.rest = rest;
        Ok(Some(block))
    }
}
