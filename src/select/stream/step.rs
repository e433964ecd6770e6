//! What every step of the stream engine can do.

use crate::error::Result;
use crate::record::{Run, Sink};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::select) enum Milestone {
    /// A followed input's backlog has ended, and what comes now is new.
    Live,
    End,
}

/// What a step may still pass on, whatever more input there is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::select) enum Outlook {
    Anything,
    OnlyBystanders,
    Nothing,
}

/// Takes runs in input order and passes on some of them, now or later.
pub(in crate::select) trait Step {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()>;

    fn reach(&mut self, _milestone: Milestone, _next: &mut Sink<'_>) -> Result<()> {
        Ok(())
    }

    /// Whether it passes on every run as it is, once the input is live.
    fn is_for_backlog_only(&self) -> bool {
        false
    }

    /// What more input can make this step emit, given what it can make the step before emit.
    /// Reading stops once the last step says `Nothing`.
    fn outlook(&self, upstream: Outlook) -> Outlook {
        upstream
    }
}
