//! Operations on ranges of a file.

use std::fs::File;
use std::io;
use std::num::NonZeroU64;
use std::ops::Range;

use rustix::fs::{Advice, FallocateFlags, fadvise, fallocate, fstatfs};
use rustix::io::Errno;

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

/// The size of the blocks that [`collapse`] removes, if it works on this file.
pub(crate) fn can_collapse(file: &File) -> Option<u64> {
    let block_len = u64::try_from(fstatfs(file).ok()?.f_bsize).ok().filter(|len| *len > 0)?;
    // A range that is not whole blocks is invalid where collapsing works, unsupported elsewhere.
    let probe = fallocate(file, FallocateFlags::COLLAPSE_RANGE, 1, 1);
    (probe == Err(Errno::INVAL)).then_some(block_len)
}

/// Atomically removes whole blocks, which must end before the file does.
pub(crate) fn collapse(file: &File, range: Range<u64>) -> io::Result<()> {
    Ok(fallocate(file, FallocateFlags::COLLAPSE_RANGE, range.start, range.end - range.start)?)
}

/// Whether the kernel makes up the file's content as it is read.
pub(crate) fn is_kernel_made(file: &File) -> bool {
    const PROC_DEBUGFS_AND_TRACEFS: [u32; 3] = [0x9FA0, 0x6462_6720, 0x7472_6163];
    fstatfs(file).is_ok_and(|it| PROC_DEBUGFS_AND_TRACEFS.contains(&(it.f_type as u32)))
}
