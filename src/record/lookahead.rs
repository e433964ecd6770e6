//! What a stage that is fed bytes piece by piece may assume about the bytes to come.

use std::time::Duration;

/// A live input is quiet once it has brought nothing for this long.
pub(crate) const QUIET: Duration = Duration::from_secs(1);
/// A container that has left a line unfinished for this long has died, and will write no more.
pub(crate) const ABANDONED: Duration = Duration::from_secs(60);
pub(crate) const TICK: Duration = Duration::from_millis(500);

/// A moment at which what is held back of a live input may be let through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pause {
    /// It comes every [`TICK`], however busy the input is.
    Tick,
    Quiet,
}

/// What may still follow the bytes of a stream that have been seen so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lookahead {
    /// Anything, so whatever that could change has to wait.
    Open,
    /// More may come, but the input has been quiet long enough to decide without it.
    Quiet,
    Ended,
}

impl Lookahead {
    /// Returns true if an input must be judged by `start` alone. One that is still empty can be
    /// anything.
    pub(crate) fn settles(self, start: &[u8]) -> bool {
        self == Self::Ended || (self == Self::Quiet && !start.is_empty())
    }
}
