//! What every step of the stream engine can do.
//!
//! A step takes runs and passes them on: at once, later, with another role, or not at all. It is told
//! when the input ends, and says whether more input could still matter, which is how `--head` stops
//! the reading of an endless pipe.

use crate::error::Result;
use crate::record::{Pause, Run, Sink};

/// What a step may still emit if it is given more input.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outlook {
    Anything,
    OnlyBystanders,
    Nothing,
}

/// Takes runs in input order and passes on some of them, now or later.
pub(crate) trait Step {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()>;

    /// Called on the first step with the records of `--keep-head`, which bypass all steps.
    fn see_header(&mut self, _header: Run<'_>) -> Result<()> {
        Ok(())
    }

    /// Called when the backlog or the input has ended. The step passes on what was waiting for
    /// that.
    fn reach_end(&mut self, _next: &mut Sink<'_>) -> Result<()> {
        Ok(())
    }

    /// Called when an open pipe pauses. The step passes on what need not wait any longer.
    fn catch_up(&mut self, _pause: Pause, _next: &mut Sink<'_>) -> Result<()> {
        Ok(())
    }

    /// Returns true if it passes on every run as it is, once the input is live.
    fn is_for_backlog_only(&self) -> bool {
        false
    }

    /// Returns true while it is still counting records from the start of the input.
    fn awaits_head(&self) -> bool {
        false
    }

    /// Returns what this step may still emit. `upstream` is the answer of the step before it.
    /// Once the answer of the whole pipeline is `Nothing`, reading can stop.
    fn outlook(&self, upstream: Outlook) -> Outlook {
        upstream
    }
}
