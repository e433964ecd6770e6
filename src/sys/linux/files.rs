//! Operations on ranges of a file.

use std::fs::File;
use std::num::NonZeroU64;
use std::ops::Range;

use rustix::fs::{Advice, FallocateFlags, SeekFrom, fadvise, fallocate, seek, tell};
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
