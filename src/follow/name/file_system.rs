//! All that a tracker can ask of the outside world.
//!
//! `disk` answers with system calls, and the tests' `simulation` from memory.

use std::io;
use std::rc::Rc;

use crate::error::Result;
use crate::input::Data;
use crate::log::FileId;
use crate::record::Origin;
use crate::registry::Retry;

/// The file system, as far as it concerns one followed name.
pub(in crate::follow) trait FileSystem {
    type File: OpenFile;

    /// Returns the file that the name leads to now, without opening it.
    fn look_up(&self) -> Option<FileId>;

    /// Opens the file that has the name now. With `retry`, a possible copy is withheld until it
    /// has been quiet.
    fn open(&mut self, retry: Retry) -> Result<Opened<Self::File>>;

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

    /// Called when reading continues in another file that has the same text.
    fn hand_over(&mut self, _from: &Self::File, _to: &mut Self::File) {}

    /// Called when the text that was read from `file` no longer exists in any file.
    fn forget_text(&mut self, _file: &Self::File) {}

    /// Called when `file` has been truncated. From then on it counts as a new file of the log.
    fn renew(&mut self, _file: &mut Self::File) {}

    /// Returns true, once, if the log's predecessors should be looked at again in a moment.
    fn is_unsettled(&mut self) -> bool {
        false
    }

    /// Returns true if another input's name leads to this file, so that the other will print it.
    fn is_another_input(&self, file: FileId) -> bool;

    /// Asks for notifications about `files`, and about the name itself if `minds_name` is set. This
    /// replaces the previous request. Returns false if some changes could go unreported.
    fn watch(&mut self, files: &[&Self::File], minds_name: bool) -> bool;
}

/// Why a tracker asks whether a file has been truncated and copied.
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
    /// All of the file has been printed under another name. It is judged again when it changes.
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

    /// The origin that the file's runs carry, if they must be told from those of other files.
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

    /// Records that it has been read up to `offset`, where `last_bytes` end.
    fn note_read(&self, _last_bytes: &[u8], _offset: u64) {}

    /// Lends out the content of a seekable file, as it is now.
    fn with_data<T>(&self, read: impl FnOnce(Data<'_>) -> T) -> T;

    /// Reads from a stream. If that would have to wait, it fails with `WouldBlock`.
    fn read_stream(&self, buffer: &mut [u8]) -> io::Result<usize>;

    /// Returns true unless it has been deleted, so that its writer may well go on with it.
    fn still_exists(&self) -> bool;
}
