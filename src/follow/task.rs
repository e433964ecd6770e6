//! The few types that all of following shares.
//!
//! A job hands over a [`Task`], and gets back a [`FollowOutcome`]. In between, the event loop *checks* an
//! input whenever it has a [`CheckReason`] to, and a [`Silence`] measures how long one has had nothing new.

use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use crate::log::glob::Glob;
use crate::log::{Listing, Log};
use crate::query::FollowOptions;
use crate::registry::{Registry, Store};
use crate::sys::StopSignals;

/// What following came to.
#[derive(Default)]
pub(crate) struct FollowOutcome {
    pub(crate) selected_any: bool,
    /// It ended while `--to` was still waiting, or by `--idle-timeout` while `--head` was.
    pub(crate) has_waited_in_vain: bool,
    /// `--to` or `--head` has had what it was waiting for.
    pub(crate) is_satisfied: bool,
    /// How many operands were reported as missing at the start, and then waited for.
    pub(crate) awaited: usize,
    /// Some operand had a file from the start.
    pub(crate) opened_any: bool,
    /// Whether every input lasted until `--pid` or `--idle-timeout` ended it, without an error.
    pub(crate) all_lasted: bool,
}

/// What to follow, and how.
pub(crate) struct Task<'a> {
    /// The operands, and then what the globs match at the start.
    pub(crate) logs: &'a [Log],
    pub(crate) globs: &'a [Glob],
    pub(crate) listing: Listing<'a>,
    pub(crate) options: &'a FollowOptions,
    pub(crate) has_headers: bool,
    pub(crate) cursor: Option<(Store, Registry)>,
    pub(crate) stop: Option<&'a dyn StopRequest>,
}

/// A wish from outside that following should end, after the cursor has been saved.
pub(crate) trait StopRequest {
    fn has_come(&self) -> bool;
    /// It is readable once the request has come.
    fn fd(&self) -> BorrowedFd<'_>;
    /// Called when the last save begins, so that the request does not cut it short.
    fn acknowledge(&self) {}
}

impl StopRequest for StopSignals {
    fn has_come(&self) -> bool {
        self.has_come()
    }

    fn fd(&self) -> BorrowedFd<'_> {
        self.fd()
    }

    fn acknowledge(&self) {
        self.stop_the_clock();
    }
}

/// Names an input for as long as it is followed. No key is used twice, so a notification for an input that
/// has gone can never reach another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct InputKey(pub(super) usize);

/// Gives out keys. Inputs get theirs in order from 0, which is also the order of their colours and ties.
#[derive(Default)]
pub(super) struct Keys {
    inputs: usize,
    directories: usize,
}

impl Keys {
    pub(super) fn next_for_input(&mut self) -> InputKey {
        self.inputs += 1;
        InputKey(self.inputs - 1)
    }

    /// A directory that a glob watches gets notifications as an input does, so it needs a key too.
    pub(super) fn next_for_directory(&mut self) -> InputKey {
        self.directories += 1;
        InputKey(usize::MAX - self.directories)
    }
}

/// Why an input is being checked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum CheckReason {
    /// Its backlog has just been read, and it is not watched yet.
    First,
    /// One of its files was written to.
    Content,
    /// Its name may mean another file now.
    Name,
    /// Following is about to end, so nothing may be left for later.
    Last,
    /// It cannot be watched, and the polling interval has passed.
    Poll,
    /// A deadline of the input has come, at this time. Some text was being held back until the
    /// input went quiet.
    Deadline(Instant),
}

/// A stopwatch that new text resets.
///
/// It starts only when rtail is about to sleep. Printing can block on a slow reader for any length
/// of time, and that must not count as the writer being quiet.
#[derive(Clone, Copy, Default)]
pub(super) struct Silence {
    since: Option<Instant>,
}

impl Silence {
    /// Returns the time at which the silence will have lasted for `span`. If the stopwatch is not
    /// running, it starts `now`.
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
