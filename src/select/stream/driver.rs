//! The loop that reads one input to its end and feeds it to the stream engine.

use std::ops::Range;
use std::sync::Arc;

use super::{Intake, Pipeline};
use crate::error::Result;
use crate::input::{Data, ReadBuffer};
use crate::record::{LevelTally, Lookahead};
use crate::select::Outlet;

/// Most inputs are small, and memory costs time to touch, so reads start at this size.
const FIRST_READ_LEN: usize = 16 << 10;

/// The engine set up for one input.
pub(crate) struct Stream<'p> {
    pub(crate) intake: Intake<'p>,
    pub(crate) pipeline: Pipeline<'p>,
}

impl<'p> Stream<'p> {
    pub(crate) fn new(intake: Intake<'p>, pipeline: Pipeline<'p>) -> Self {
        Self { intake, pipeline }
    }

    /// Under `--level`, returns the tally to which it will add the records that it reads.
    pub(crate) fn count_levels(&mut self) -> Option<Arc<LevelTally>> {
        let tally = self.intake.plan().query.tests_levels().then(Arc::default);
        self.intake.count_levels_in(tally.clone());
        tally
    }

    /// Runs to the end of `range`, or until the answer is complete.
    pub(crate) fn read_range(
        &mut self,
        data: Data<'_>,
        mut range: Range<u64>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let progress = &self.intake.plan().progress;
        progress.expect(range.end - range.start);
        let start = range.start;
        let read = |buffer: &mut [u8]| {
            let len = (range.end - range.start).min(buffer.len() as u64);
            data.read_exact(range.start, &mut buffer[..len as usize])?;
            range.start += len;
            progress.advance(len);
            Ok(len as usize)
        };
        self.read_all(start, read, outlet)
    }

    /// Runs until `read`, which starts at `offset`, returns nothing, or until the answer is complete.
    pub(crate) fn read_all(
        &mut self,
        offset: u64,
        read: impl FnMut(&mut [u8]) -> Result<usize>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let outcome = self.pump(offset, read, outlet);
        self.pipeline.finish(outcome, &mut |run| outlet.push(run))
    }

    fn pump(
        &mut self,
        offset: u64,
        mut read: impl FnMut(&mut [u8]) -> Result<usize>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let largest = self.intake.plan().tuning.stream_block;
        let (mut buffer, mut read_len) = (ReadBuffer::default(), FIRST_READ_LEN.min(largest));
        while !self.pipeline.is_done() {
            // The read may block, or be followed by many that select nothing.
            outlet.flush()?;
            let room = buffer.room_for(offset, read_len)?;
            let len = read(room)?;
            let ahead = if len == 0 { Lookahead::Ended } else { Lookahead::Open };
            self.intake.push(&room[..len], ahead, &mut self.pipeline.connect(outlet))?;
            if len == 0 {
                break;
            }
            if len == read_len {
                read_len = largest.min(len * 4);
            }
        }
        Ok(())
    }
}
