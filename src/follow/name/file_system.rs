//! All that a tracker can ask of the outside world.
//!
//! `disk` answers with system calls, and the tests' `simulation` from memory.

use std::io;
use std::rc::Rc;

use crate::error::Result;
use crate::input::Data;
use crate::log::FileId;
use crate::record::Origin;
use crate::registry::Patience;

/// The file system, as far as it concerns one followed name.
pub(in crate::follow) trait FileSystem {
    type File: OpenFile;

    /// Returns the file that the name leads to now, without opening it.
    fn look_up(&self) -> Option<FileId>;

    /// Opens the file that has the name. Without `patience` it is not withheld to wait for quiet.
    fn open(&mut self, patience: Patience) -> Result<Opened<Self::File>>;

    /// Opens the files that have had the name and have not been read, oldest first.
    fn open_missed(&mut self) -> Result<Vec<Self::File>>;

    /// Finds out what has become of the text of `file`. Later copies come from `open_missed`.
    fn check_for_copy(
        &mut self,
        _: &Self::File,
        suspicion: Suspicion,
    ) -> Result<TruncationCheck<Self::File>> {
        Ok(if suspicion == Suspicion::Truncated {
            TruncationCheck::Lost
        } else {
            TruncationCheck::Intact
        })
    }

    /// Returns true if the log's predecessors have been found to have unread text.
    fn has_missed(&self) -> bool {
        false
    }

    /// Hears that reading goes on in another file that has the same text.
    fn hand_over(&mut self, _from: &Self::File, _to: &mut Self::File) {}

    /// Hears that what has been read from `file` is nowhere any more.
    fn forget_text(&mut self, _file: &Self::File) {}

    /// Hears that `file` has been truncated, and so is another file of the log from now on.
    fn renew(&mut self, _file: &mut Self::File) {}

    /// Returns true, once, if the log's predecessors should be looked at again in a moment.
    fn is_unsettled(&mut self) -> bool {
        false
    }

    /// Returns true if another input's name leads to this file, so that the other will print it.
    fn is_another_input(&self, file: FileId) -> bool;

    /// Asks to hear of changes to `files` and, if it `minds_name`, to what the name leads to. This
    /// replaces the request before it. Returns false if some changes could go unreported.
    fn watch(&mut self, files: &[&Self::File], minds_name: bool) -> bool;
}

/// Why a file's text is being asked after.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::follow) enum Suspicion {
    /// What was read last is no longer there.
    Truncated,
    /// What has been read may be only a banner, so that a truncation would not show.
    Banner,
    /// Its log has just been rotated, or its last bytes have changed.
    Routine,
    /// Following is about to end.
    Last,
}

/// What has become of the text of a file.
pub(in crate::follow) enum TruncationCheck<F> {
    Intact,
    /// It has been truncated, and this copy was made before.
    Copied(F),
    Lost,
}

pub(in crate::follow) enum Opened<F> {
    Readable(F),
    /// It has nothing that has not been printed under another name. That may change when it does.
    Withheld {
        file: F,
        awaits_quiet: bool,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::follow) enum FileKind {
    /// It is read by offset, starting at this one.
    Seekable(u64),
    Fifo,
    /// A socket, a device or a file whose size lies. Writing to it causes no notification.
    Stream,
    /// A directory or a disk.
    Unfollowable,
}

pub(in crate::follow) trait OpenFile {
    fn id(&self) -> FileId;

    fn kind(&self) -> FileKind;

    /// What its runs are to be marked with, if they have to be told from those of other files.
    fn origin(&self) -> Option<Rc<Origin>> {
        None
    }

    /// How much of its start has been printed under another name.
    fn known_len(&self) -> u64 {
        0
    }

    /// Returns true if it is `other` itself, or a longer copy that has replaced it.
    fn continues(&self, other: &Self) -> bool {
        self.id() == other.id()
    }

    /// Hears that it has been read up to `offset`, where `last_bytes` end.
    fn note_read(&self, _last_bytes: &[u8], _offset: u64) {}

    /// Lends out the content of a seekable file, as it is now.
    fn with_data<T>(&self, read: impl FnOnce(Data<'_>) -> T) -> T;

    /// Reads from a stream. If that would have to wait, it fails with `WouldBlock`.
    fn read_stream(&self, buffer: &mut [u8]) -> io::Result<usize>;

    /// Returns true unless it has been deleted, so that its writer may well go on with it.
    fn still_exists(&self) -> bool;
}
