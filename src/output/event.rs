//! What a library's caller is handed in place of output and messages: events, and among them warnings.

use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};

use super::kind::Kind;
use super::record::Record;
use crate::error::{Error, Result};

/// One thing that [`Query::read`](crate::Query::read) has come across.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The next selected record.
    Record(Record<'a>),
    /// Something about one input that its reader should know.
    Warning(Warning),
    /// What went wrong with one input. The others go on, and so does a followed name that is missing.
    Error(Error),
    /// A chance to save the [cursor](crate::Inputs::cursor).
    Checkpoint(Checkpoint<'a>),
    /// The next row of a [summary](crate::QueryBuilder::summary). These come in place of the records,
    /// once all inputs have been read. A follower gets one for each new kind too, when a count reaches 10,
    /// 100 and so on, and at its end.
    Kind(Kind),
}

/// A chance to save the cursor, at a place before which every record has been handed over.
///
/// One comes at the end of a read, and while following, within a second of new records. If it is
/// dropped, nothing is saved, and a later one covers its records too.
#[must_use = "the cursor moves only if this is committed"]
pub struct Checkpoint<'a> {
    pub(super) save: &'a mut dyn FnMut() -> Result<()>,
}

impl Checkpoint<'_> {
    /// Saves the cursor, atomically and durably. Call it once all records so far are safely dealt
    /// with, since no later run will have them again.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Cursor`](crate::ErrorKind::Cursor) if the state file cannot be written. It then
    /// has the earlier place or this one.
    pub fn commit(self) -> Result<()> {
        (self.save)()
    }
}

impl fmt::Debug for Checkpoint<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checkpoint").finish_non_exhaustive()
    }
}

/// Takes events. Its error is of the kind `Write`, which ends a job from wherever it is returned.
pub(crate) type Listener<'a> = dyn FnMut(Event<'_>) -> Result<()> + 'a;

/// Something about an input that its reader should know. The reading goes on.
///
/// It displays as the message that the command prints, which names the file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    path: Option<PathBuf>,
    message: String,
}

/// The broad class of a [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// Records may have been lost: a rotated file is missing, or a cursor's place is gone.
    Gap,
    /// Files or merged records may be out of order.
    Order,
    /// Some records may have a wrong time, or none.
    Timestamps,
    /// Many records have no level from their logger, and are judged by their words.
    Levels,
    /// The input may not be what the query takes it for, such as text in another encoding.
    Content,
    /// An archive is still being written, and is left for a later run.
    Postponed,
    /// A followed file has been truncated, and is read from its start.
    Truncated,
    /// A followed name has a new file.
    NewFile,
    /// A followed name has no file that can be followed, at least for now.
    NotFollowed,
    /// Notifications cannot be had, so changes are noticed by polling.
    Polling,
    /// Some logs beneath a directory could not be read, or lack the times or levels that were asked for.
    Unasked,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, name: &OsStr, message: String) -> Self {
        Self { kind, path: Some(name.into()), message }
    }

    /// One that concerns no single file.
    pub(crate) fn general(kind: WarningKind, message: String) -> Self {
        Self { kind, path: None, message }
    }

    /// The broad class of this warning.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// The file or log concerned, if it is about one.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
