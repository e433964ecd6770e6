//! A delay line: a queue that holds the latest N units, and releases an older one for each new one.
//!
//! Three flags are this one mechanism. `--skip-tail N` prints what is released. `-n N` prints what is
//! still held at the end. `-B N` prints what is held when a match arrives.

use super::queue::RunQueue;
use crate::error::Result;
use crate::record::{Direction, Layout, Run, Sink};
use crate::select::Plan;

/// Holds the latest `length` units pushed into it, and releases older ones in order.
pub(super) struct Delay<'p> {
    layout: &'p Layout,
    length: u64,
    direction: Direction,
    held: RunQueue<'p>,
}

impl<'p> Delay<'p> {
    pub(super) fn new(plan: &'p Plan, length: u64, direction: Direction) -> Self {
        Self { layout: &plan.layout, length, direction, held: RunQueue::new(plan) }
    }

    pub(super) fn push(&mut self, run: Run<'_>, released: &mut Sink<'_>) -> Result<()> {
        // Only the last `length` units of the run can stay, so the others are not copied.
        let split = run.take(self.length, self.direction.opposite(), self.layout);
        if let Some(older) = split.rest {
            self.held.drain(released)?;
            released(older)?;
        }
        let Some(latest) = split.taken else { return Ok(()) };
        self.release_beyond(self.length - split.units, released)?;
        self.held.push(latest, split.units)
    }

    /// Queues a run without counting it, so that it is released in its turn.
    pub(super) fn carry(&mut self, run: Run<'_>, released: &mut Sink<'_>) -> Result<()> {
        if self.held.units() == 0 { released(run) } else { self.held.push(run, 0) }
    }

    /// Releases a unit if one more would not fit.
    pub(super) fn make_room(&mut self, released: &mut Sink<'_>) -> Result<()> {
        self.release_beyond(self.length.saturating_sub(1), released)
    }

    fn release_beyond(&mut self, kept: u64, released: &mut Sink<'_>) -> Result<()> {
        self.held.release(self.held.units().saturating_sub(kept), self.direction, released)
    }

    pub(super) fn drain(&mut self, released: &mut Sink<'_>) -> Result<()> {
        self.held.drain(released)
    }
}
