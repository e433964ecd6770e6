//! What other systems get in place of the Linux calls: the answer that they are not available.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::{AtFlags, FileType, Mode, OFlags, Stat, openat, readlinkat, statat};

use super::{Change, FileUsers, Interest, Mapped, PathEntry, Watch, WatchId, Window};

fn unsupported<T>() -> io::Result<T> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn with_mapping<T>(
    _: &File,
    _: Range<u64>,
    _: impl FnOnce(Window<'_>) -> T,
) -> Mapped<T> {
    Mapped::Unavailable
}

pub(crate) fn is_kernel_made(_: &File) -> bool {
    false
}

pub(crate) fn next_data(_: &File, offset: u64) -> Option<u64> {
    Some(offset)
}

pub(crate) fn next_hole(_: &File, _: u64) -> Option<u64> {
    None
}

pub(crate) fn read_ahead(_: &File, _: Range<u64>) {}

pub(crate) fn punch_hole(_: &File, _: Range<u64>) {}

pub(crate) fn grow_pipe(_: impl AsFd) {}

pub(crate) fn collapse_unit(_: &File, _: &File) -> Option<u64> {
    None
}

pub(crate) fn collapse(_: &File, _: Range<u64>) -> io::Result<()> {
    unsupported()
}

pub(crate) fn has_writers(_: &File) -> io::Result<bool> {
    unsupported()
}

pub(crate) fn exit_signal(_: rustix::process::Pid) -> Option<OwnedFd> {
    None
}

/// A link that is replaced between the two calls gets the owner of the one before it.
pub(crate) fn look_up(directory: BorrowedFd<'_>, name: &OsStr) -> io::Result<PathEntry> {
    let stat = statat(directory, name, AtFlags::SYMLINK_NOFOLLOW)?;
    if FileType::from_raw_mode(stat.st_mode) == FileType::Symlink {
        let target = OsStr::from_bytes(readlinkat(directory, name, Vec::new())?.as_bytes()).into();
        return Ok(PathEntry::Link { owner: stat.st_uid, target });
    }
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    Ok(PathEntry::Directory(openat(directory, name, flags, Mode::empty())?))
}

pub(crate) fn lock_holder(_: &Stat) -> Option<u32> {
    None
}

pub(crate) fn other_users(_: &File, _: &Stat) -> FileUsers {
    FileUsers { some_hidden: true, ..FileUsers::default() }
}

pub(crate) fn is_in_pid_namespace() -> bool {
    false
}

pub(crate) fn is_remote(_: &File) -> bool {
    false
}

pub(crate) fn is_overlay(_: &File) -> bool {
    false
}

pub(crate) enum Lease {}

impl Lease {
    pub(crate) fn take(_: &File) -> io::Result<Option<Self>> {
        unsupported()
    }

    pub(crate) fn holds(&mut self, _: &File) -> bool {
        match *self {}
    }
}

pub(crate) enum Notifier {}

impl Notifier {
    pub(crate) fn new() -> io::Result<Self> {
        unsupported()
    }

    pub(crate) fn watch_file(&self, _: &File) -> io::Result<Watch> {
        match *self {}
    }

    pub(crate) fn watch_directory(&self, _: &Path, _: Interest) -> io::Result<Watch> {
        match *self {}
    }

    pub(crate) fn watch_mounts(&mut self) -> io::Result<()> {
        match *self {}
    }

    pub(crate) fn mounts_fd(&self) -> Option<BorrowedFd<'_>> {
        match *self {}
    }

    pub(crate) fn unwatch(&self, _: WatchId) {}

    pub(crate) fn changes(&mut self, _: impl FnMut(Change)) -> bool {
        match *self {}
    }

    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        match *self {}
    }
}
