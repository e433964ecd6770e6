//! One step of resolving a path, for a caller that wants to see the symbolic links on the way.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::fd::BorrowedFd;
use std::os::unix::ffi::OsStringExt;

use rustix::fs::{FileType, Mode, OFlags, fstat, fstatfs, openat, readlinkat};
use rustix::io::Errno;

use super::file_system::FileSystem;
use crate::sys::PathEntry;

/// What `name` is in `directory`. A link's owner and target are read from the same inode.
pub(crate) fn look_up(directory: BorrowedFd<'_>, name: &OsStr) -> io::Result<PathEntry> {
    let open =
        |flags| openat(directory, name, flags | OFlags::PATH | OFlags::CLOEXEC, Mode::empty());
    let entry = open(OFlags::NOFOLLOW)?;
    let stat = fstat(&entry)?;
    match FileType::from_raw_mode(stat.st_mode) {
        // Only `O_DIRECTORY` has the automounter mount what belongs there.
        FileType::Directory => {
            Ok(PathEntry::Directory(open(OFlags::NOFOLLOW | OFlags::DIRECTORY)?))
        }
        // A link such as /proc/PID/root leads into a container, though its text is just "/".
        FileType::Symlink if FileSystem::from_statfs(&fstatfs(&entry)?) == FileSystem::Proc => {
            Ok(PathEntry::Directory(open(OFlags::DIRECTORY)?))
        }
        FileType::Symlink => {
            let target = OsString::from_vec(readlinkat(&entry, "", Vec::new())?.into_bytes());
            Ok(PathEntry::Link { owner: stat.st_uid, target: target.into() })
        }
        _ => Err(Errno::NOTDIR.into()),
    }
}
