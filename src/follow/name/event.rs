//! The states that a followed name can be in, and the events that move it between them.
//!
//! Each event has the message that the user gets for it, which is GNU's where GNU tail has one.

use std::ffi::OsStr;

use crate::error::{Error, Result};
use crate::output::{WarningKind, quote};
use crate::select::{LastRecords, Outlet};

pub(in crate::follow) const GIVING_UP: &str = "; giving up on this name";

/// Takes what a tracker finds. Text comes as runs, through [`Outlet`], or else as plain bytes.
pub(in crate::follow) trait TrackerOutlet: Outlet {
    /// Returns true if bytes would be printed unchanged, so that they need not be cut into runs.
    fn takes_bytes(&self) -> bool;

    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// Called when `len` more bytes have been read, whether or not they make a run yet.
    fn note_growth(&mut self, len: usize);

    /// Returns true if the rest of a file should wait for a later check, so that other inputs get a
    /// turn.
    fn wants_a_pause(&self) -> bool {
        false
    }

    /// Keeps the open records of the file that is being left, since the next file may continue
    /// them.
    fn keep_last_records(&mut self, _last: Option<Box<LastRecords>>) {}

    fn take_last_records(&mut self) -> Option<Box<LastRecords>> {
        None
    }

    /// Called when the backlog is complete. All text from then on is new.
    fn go_live(&mut self) -> Result<()>;

    fn report(&mut self, event: FileEvent) -> Result<()>;
}

/// Something that happened to a followed file or its name.
#[derive(Debug)]
pub(in crate::follow) enum FileEvent {
    Truncated,
    Replaced,
    Appeared,
    BecameAccessible,
    BecameUnfollowable {
        gives_up: bool,
    },
    BecameInaccessible {
        error: Error,
        retries: bool,
    },
    /// It is an archive, and has been printed to its end.
    Compressed,
}

impl FileEvent {
    /// Files that match a glob are expected to come and go.
    pub(in crate::follow) fn is_routine_for_a_glob(&self) -> bool {
        match self {
            Self::Appeared | Self::BecameUnfollowable { .. } => true,
            Self::BecameInaccessible { error, .. } => error.is_not_found(),
            _ => false,
        }
    }

    pub(in crate::follow) fn kind(&self) -> WarningKind {
        match self {
            Self::Truncated => WarningKind::Truncated,
            Self::Replaced | Self::Appeared | Self::BecameAccessible => WarningKind::NewFile,
            Self::BecameUnfollowable { .. }
            | Self::BecameInaccessible { .. }
            | Self::Compressed => WarningKind::NotFollowed,
        }
    }

    /// All but the last are GNU tail's messages, word for word.
    pub(in crate::follow) fn message(&self, name: &OsStr) -> String {
        let (quoted, bare) = (quote::name(name), quote::name_if_needed(name));
        match self {
            Self::Truncated => format!("{bare}: file truncated"),
            Self::Replaced => format!("{quoted} has been replaced;  following new file"),
            Self::Appeared => format!("{quoted} has appeared;  following new file"),
            Self::BecameAccessible => format!("{quoted} has become accessible"),
            Self::BecameUnfollowable { gives_up } => {
                let verdict = if *gives_up { GIVING_UP } else { "" };
                format!("{quoted} has been replaced with an untailable file{verdict}")
            }
            Self::BecameInaccessible { error, retries: true } => {
                format!("{quoted} has become inaccessible: {}", error.cause())
            }
            Self::BecameInaccessible { error, .. } => format!("{bare}: {}", error.cause()),
            Self::Compressed => format!("{bare}: a compressed file is printed, but not followed"),
        }
    }
}

/// Why a name has no file to follow.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::follow) enum Absence {
    Missing,
    Inaccessible,
    Unfollowable,
    /// The name has a file, but so far that file only repeats another.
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

/// Whether an input goes on after a check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::follow) enum InputStatus {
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
