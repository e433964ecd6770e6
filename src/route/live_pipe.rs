//! Waiting for a pipe that stays open, so that what has been selected from it does not wait too.
//!
//! `kubectl logs -f web | rtail -L error` has no end to print at. So the wait for each read is
//! limited, and the engine is told when the pipe has been quiet, or has been busy for a while.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use crate::record::{Pause, QUIET, TICK};
use crate::sys::Waiter;

/// Only the time spent waiting counts. A slow reader of the output does not make the pipe quiet.
#[derive(Default)]
pub(super) struct LivePipe {
    since_tick: Duration,
    since_text: Duration,
}

impl LivePipe {
    /// Waits until `pipe` can be read, or else until the pause that it returns.
    pub(super) fn wait(&mut self, pipe: &File) -> io::Result<Option<Pause>> {
        // After a spell of quiet nothing is held back, so the read itself may block.
        while self.since_text < QUIET {
            if self.since_tick >= TICK {
                self.since_tick = Duration::ZERO;
                return Ok(Some(Pause::Tick));
            }
            let (mut waiter, start) = (Waiter::default(), Instant::now());
            let input = waiter.on_input(pipe.as_fd());
            waiter.wait(Some((TICK - self.since_tick).min(QUIET - self.since_text)))?;
            let waited = start.elapsed();
            self.since_tick += waited;
            self.since_text += waited;
            if waiter.woke(input) {
                break;
            }
            if self.since_text >= QUIET {
                return Ok(Some(Pause::Quiet));
            }
        }
        self.since_text = Duration::ZERO;
        Ok(None)
    }
}
