//! Points in time, as plain numbers.

use std::time::SystemTime;

/// Nanoseconds since the Unix epoch.
pub(crate) type Nanos = i128;

pub(crate) const SECOND: Nanos = 1_000_000_000;
pub(crate) const MINUTE: Nanos = 60 * SECOND;
pub(crate) const HOUR: Nanos = 60 * MINUTE;
pub(crate) const DAY: Nanos = 24 * HOUR;

/// How far out of order the records of a sorted log may be.
pub(crate) const DISORDER: Nanos = 5 * MINUTE;
/// How far a record may seem to be from its file's mtime, by a clock in another zone or adrift.
pub(super) const SKEW: Nanos = 36 * HOUR;

pub(crate) fn nanos(time: SystemTime) -> Nanos {
    match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as Nanos,
        Err(before) => -(before.duration().as_nanos() as Nanos),
    }
}

/// When a record was written. The two differ only in the hour that repeats as summer time ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    pub(crate) earliest: Nanos,
    pub(crate) latest: Nanos,
}

impl Reading {
    pub(super) fn exactly(time: Nanos) -> Self {
        Self { earliest: time, latest: time }
    }

    pub(crate) fn is_ambiguous(self) -> bool {
        self.earliest != self.latest
    }

    pub(super) fn plus(self, span: Nanos) -> Self {
        Self { earliest: self.earliest + span, latest: self.latest + span }
    }

    /// The instant, given that of the record before: the hour repeats when the clock jumps back.
    pub(crate) fn following(self, previous: Option<Nanos>) -> Nanos {
        let jumped_back = previous.is_some_and(|previous| self.earliest < previous - DISORDER);
        if jumped_back { self.latest } else { self.earliest }
    }
}

/// How many midnights lie between two times of day that follow each other in a log.
///
/// A step back of an hour is the end of summer time, and one of nearly a day forward is a
/// straggler from just before midnight.
pub(super) fn midnights_between(earlier: Nanos, later: Nanos) -> i32 {
    match later - earlier {
        step if step < -HOUR - DISORDER => 1,
        step if step > DAY - DISORDER => -1,
        _ => 0,
    }
}
