//! Linux's own calls on files, pipes and paths.
//!
//! Large volumes go through a pipe that has been made larger. `sendfile` would be faster still, but it
//! lends the pipe the file's own pages: if the file is truncated before the reader gets to them, the
//! reader sees zeros that were never in it.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::num::NonZeroU64;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStringExt;

use rustix::fs::{
    Advice, FallocateFlags, FileType, Mode, OFlags, SeekFrom, fadvise, fallocate, fstat, fstatfs,
    openat, readlinkat, seek, tell,
};
use rustix::io::Errno;
use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};

use super::file_system::FileSystem;
use crate::sys::PathEntry;

/// Starts loading `range` from disk, which the kernel does by itself only for forward reads.
pub(crate) fn read_ahead(file: &File, range: Range<u64>) {
    if let Some(len) = NonZeroU64::new(range.end - range.start) {
        let _ = fadvise(file, range.start, Some(len), Advice::WillNeed);
    }
}

/// Frees the disk space of `range`, where the file system can.
pub(crate) fn punch_hole(file: &File, range: Range<u64>) {
    let flags = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
    let _ = fallocate(file, flags, range.start, range.end - range.start);
}

/// Where the first byte from `offset` on is that may not be in a hole; `None` if there is none.
pub(crate) fn next_data(file: &File, offset: u64) -> Option<u64> {
    match peek(file, SeekFrom::Data(offset)) {
        Err(Errno::NXIO) => None,
        found => Some(found.map_or(offset, |found| found.max(offset))),
    }
}

/// Where the first hole from `offset` on starts. The end of the file counts as one.
pub(crate) fn next_hole(file: &File, offset: u64) -> Option<u64> {
    peek(file, SeekFrom::Hole(offset)).ok()
}

/// Where a seek would go. The file's offset is put back, since another process may share it.
fn peek(file: &File, to: SeekFrom) -> Result<u64, Errno> {
    let before = tell(file)?;
    let found = seek(file, to)?;
    seek(file, SeekFrom::Start(before)).map(|_| found)
}

const LARGE_PIPE: usize = 1 << 20;

/// Asks for a large pipe buffer, which saves most context switches. It may be refused.
pub(crate) fn grow_pipe(fd: impl AsFd) {
    if fcntl_getpipe_size(&fd).is_ok_and(|size| size < LARGE_PIPE) {
        let _ = fcntl_setpipe_size(fd, LARGE_PIPE);
    }
}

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
