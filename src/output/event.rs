//! What a library's caller is handed, in place of output and messages.

use std::fmt;

use super::kind::Kind;
use super::record::Record;
use super::warning::Warning;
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
    /// once all inputs have been read.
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
