//! A look is one visit to one input, to see what is new.

use std::time::Instant;

/// Names an input for as long as it is followed. No key is used twice, so news for an input that
/// has gone can never reach another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct InputKey(pub(super) usize);

/// Gives out keys. Inputs get theirs in order from 0, which is also the order of their colours and ties.
#[derive(Default)]
pub(super) struct Keys {
    inputs: usize,
    directories: usize,
}

impl InputKey {
    pub(super) fn is_of_directory(self) -> bool {
        self.0 > usize::MAX / 2
    }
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

/// Why an input is being looked at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Look {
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
    /// It is this time, and something in the input has been waiting for quiet.
    Deadline(Instant),
}
