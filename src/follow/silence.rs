//! Measuring how long something has had nothing new.

use std::time::{Duration, Instant};

/// A stopwatch that new text resets.
///
/// It starts only when rtail is about to sleep. Printing can block on a slow reader for any length
/// of time, and that must not count as the writer being quiet.
#[derive(Clone, Copy, Default)]
pub(super) struct Silence {
    since: Option<Instant>,
}

impl Silence {
    /// Returns when it will have lasted for `span`. If the stopwatch is not running, it starts `now`.
    pub(super) fn reaches(&mut self, span: Duration, now: Instant) -> Instant {
        *self.since.get_or_insert(now) + span
    }

    pub(super) fn has_lasted(self, span: Duration, now: Instant) -> bool {
        self.since.is_some_and(|since| since + span <= now)
    }

    /// A key that sorts the longest silence first.
    pub(super) fn longest_first(self) -> impl Ord {
        (self.since.is_none(), self.since)
    }
}
