//! Operations on ranges of a file.

use std::fs::File;
use std::num::NonZeroU64;
use std::ops::Range;

use rustix::fs::{Advice, FallocateFlags, fadvise, fallocate};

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
