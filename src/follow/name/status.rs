//! The states that a followed name can be in.

use crate::error::Error;

/// Why a name has no file to follow.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::follow) enum Absence {
    Missing,
    Inaccessible,
    Unfollowable,
    /// It has one, which so far is only a repeat of another.
    Withheld,
}

impl Absence {
    pub(in crate::follow) fn of(error: &Error) -> Self {
        if error.is_not_found() { Self::Missing } else { Self::Inaccessible }
    }
}

/// How long the backlog of a stream lasts, which is the text that counts as being there already.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::follow) enum StreamBacklog {
    UntilEnd,
    /// Until its first end, or until it has been quiet for a second.
    UntilQuiet,
    /// Until its first end, or for a second, however busy it is.
    FirstSecond,
}

/// Whether an input goes on after a look.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::follow) enum Status {
    Following,
    /// All that was asked of it has been read.
    Complete,
    /// It is an archive that has been read to its end, and cannot grow.
    Archived,
    /// It was a match of a glob, and has been deleted.
    Gone,
    /// It cannot be followed any longer.
    Abandoned,
}
