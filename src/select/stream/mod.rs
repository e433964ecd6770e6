//! The stream engine: one forward pass that keeps only what a later step may need.
//!
//! Bytes are pushed in, so it works the same for a pipe that ends and a log that never does.
//! An [`Intake`] makes runs of them, and a [`Pipeline`] has one step for each flag given.

mod context;
mod delay;
mod framer;
mod intake;
mod period;
mod pipeline;
mod queue;
mod spill;
mod step;
mod take;
mod window;

use std::ops::Range;

pub(crate) use intake::Intake;
pub(crate) use pipeline::Pipeline;
pub(crate) use take::HeadBudget;

use crate::error::Result;
use crate::input::Data;
use crate::record::{Lookahead, Run};

/// Most inputs are small, and memory costs time to touch, so reads start at this size.
const FIRST_READ_LEN: usize = 16 << 10;

/// Where the selection goes.
pub(super) trait Outlet {
    fn push(&mut self, run: Run<'_>) -> Result<()>;

    fn flush(&mut self) -> Result<()> {
        Ok(())
    }
}

impl<F: FnMut(Run<'_>) -> Result<()>> Outlet for F {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        self(run)
    }
}

/// The engine set up for one input.
pub(crate) struct Stream<'p> {
    pub(crate) intake: Intake<'p>,
    pub(crate) pipeline: Pipeline<'p>,
}

impl<'p> Stream<'p> {
    pub(crate) fn new(intake: Intake<'p>, pipeline: Pipeline<'p>) -> Self {
        Self { intake, pipeline }
    }

    /// Runs to the end of `range`, or until the answer is complete.
    pub(super) fn read_range(
        &mut self,
        data: Data<'_>,
        mut range: Range<u64>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let progress = &self.intake.plan().progress;
        progress.expect(range.end - range.start);
        let read = |buffer: &mut [u8]| {
            let len = (range.end - range.start).min(buffer.len() as u64);
            data.read_exact(range.start, &mut buffer[..len as usize])?;
            range.start += len;
            progress.advance(len);
            Ok(len as usize)
        };
        self.read_all(read, outlet)
    }

    /// Runs until `read` returns nothing, or until the answer is complete.
    pub(super) fn read_all(
        &mut self,
        read: impl FnMut(&mut [u8]) -> Result<usize>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let outcome = self.pump(read, outlet);
        self.pipeline.finish(outcome, &mut |run| outlet.push(run))
    }

    fn pump(
        &mut self,
        mut read: impl FnMut(&mut [u8]) -> Result<usize>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let largest = self.intake.plan().tuning.stream_block;
        let mut buffer = vec![0; FIRST_READ_LEN.min(largest)];
        while !self.pipeline.is_done() {
            // The read may block, or be followed by many that select nothing.
            outlet.flush()?;
            let len = read(&mut buffer)?;
            let ahead = if len == 0 { Lookahead::Ended } else { Lookahead::Open };
            self.intake
                .push(&buffer[..len], ahead, &mut self.pipeline, &mut |run| outlet.push(run))?;
            if len == 0 {
                break;
            }
            if len == buffer.len() {
                buffer.resize(largest.min(len * 4), 0);
            }
        }
        Ok(())
    }
}
