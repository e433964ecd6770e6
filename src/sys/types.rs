//! The plain data that the Linux calls and their portable stand-ins both deal in.

use std::ffi::OsString;
use std::os::fd::OwnedFd;
use std::path::PathBuf;

/// The outcome of looking at part of a file through a memory mapping.
#[cfg_attr(any(not(target_os = "linux"), rtail_portable), allow(dead_code))]
pub(crate) enum Mapped<T> {
    Seen(T),
    /// It has to be read instead.
    Unavailable,
    /// The file shrank, so what was seen may not have been in it.
    Shrank,
}

/// What the watch on a directory reports. Asking again adds to it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Interest {
    /// The directory is moved or deleted.
    Existence,
    /// That, or one of its entries comes, goes or changes its attributes.
    Entries,
}

pub(crate) type WatchId = i32;

pub(crate) struct Watch {
    pub(crate) id: WatchId,
    /// False if some changes cause no notification, so that it has to be polled as well.
    pub(crate) sees_all: bool,
}

#[cfg_attr(any(not(target_os = "linux"), rtail_portable), allow(dead_code))]
pub(crate) enum Change {
    /// The watched file was written to.
    Written(WatchId),
    /// The watched inode was moved or deleted, had its attributes changed, or lost its watch.
    Inode(WatchId),
    /// Something happened to the entry of this name in the watched directory.
    Entry(WatchId, OsString, EntryChange),
    /// Changes were dropped, so anything may have happened.
    Overflow,
}

/// The two halves of one rename carry the same number.
#[cfg_attr(any(not(target_os = "linux"), rtail_portable), allow(dead_code))]
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EntryChange {
    Left(u32),
    Arrived(u32),
    Deleted,
    Other,
}

/// The other processes that were found to be using a file.
#[derive(Debug, Default)]
pub(crate) struct FileUsers {
    pub(crate) appenders: usize,
    /// One that writes at its own offset, without `O_APPEND`.
    pub(crate) positioned: Option<u32>,
    /// One that has the file mapped into its memory.
    pub(crate) mapper: Option<u32>,
    /// Some process could not be inspected.
    pub(crate) some_hidden: bool,
}

/// What a name on the way to a file turned out to be.
pub(crate) enum PathEntry {
    Directory(OwnedFd),
    Link { owner: u32, target: PathBuf },
}
