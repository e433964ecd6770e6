//! All that a tracker can ask of the outside world.
//!
//! `disk` answers with system calls, and the tests' `simulation` from memory.

use std::io;
use std::rc::Rc;

use super::checkpoint::Checkpoint;
use crate::error::Result;
use crate::input::Data;
use crate::log::FileId;
use crate::record::Origin;

/// The file system, as far as it concerns one followed name.
pub(in crate::follow) trait FileSystem {
    type File: OpenFile;

    /// Returns the file that the name leads to now, without opening it.
    fn look_up(&self) -> Option<FileId>;

    /// Opens the file that has the name. It `is_quiet` if it has been withheld for a second without a change.
    fn open(&mut self, is_quiet: bool) -> Result<Opened<Self::File>>;

    /// Opens the files that have been renamed away from the name since the last call, oldest first.
    fn open_renamed(&mut self) -> Vec<Self::File>;

    /// Opens a copy that was made of `file` before it was truncated, if the log has predecessors
    /// and one of them reaches `checkpoint`. Later copies come from `open_renamed`.
    fn open_copy(
        &mut self,
        _file: &Self::File,
        _checkpoint: &Checkpoint,
    ) -> Result<Option<Self::File>> {
        Ok(None)
    }

    /// As `open_copy`, for a `file` of which nothing has been read. There a truncation does not show,
    /// so a copy is the only sign of one.
    fn open_unread_copy(&mut self, _file: &Self::File) -> Result<Option<Self::File>> {
        Ok(None)
    }

    /// Hears that `file` has been truncated, and so is another file of the log from now on.
    fn renew(&mut self, _file: &mut Self::File) {}

    /// Returns true if another input's name leads to this file, so that the other will print it.
    fn is_another_input(&self, file: FileId) -> bool;

    /// Asks to hear of changes to `files` and, if `name` is set, to what the name leads to. This
    /// replaces the request before it. Returns false if some changes could go unreported.
    fn watch(&mut self, files: &[&Self::File], name: bool) -> bool;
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
pub(in crate::follow) enum Kind {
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

    fn kind(&self) -> Kind;

    /// What its runs are to be marked with, if they have to be told from those of other files.
    fn origin(&self) -> Option<Rc<Origin>> {
        None
    }

    /// How much of its start has been printed under another name.
    fn known_len(&self) -> u64 {
        0
    }

    /// Hears how far it has been read.
    fn note_read(&self, _checkpoint: &Checkpoint) {}

    /// Lends out the content of a seekable file, as it is now.
    fn with_data<T>(&self, read: impl FnOnce(Data<'_>) -> T) -> T;

    /// Reads from a stream. If that would have to wait, it fails with `WouldBlock`.
    fn read_stream(&self, buffer: &mut [u8]) -> io::Result<usize>;

    /// Returns true unless it has been deleted, so that its writer may well go on with it.
    fn still_exists(&self) -> bool;
}
