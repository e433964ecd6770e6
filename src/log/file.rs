//! One open file of a log, and what kind of file it turned out to be.

use std::fs::{File, FileType, Metadata};
use std::io::{Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::sync::Arc;
use std::time::SystemTime;

use super::stat::{FileId, Stat};
use crate::error::{Error, Result};
use crate::input::Data;
use crate::sys;

/// An open file, as it was when it was opened.
#[derive(Clone)]
pub(crate) struct LogFile {
    pub(crate) file: Arc<File>,
    pub(crate) id: FileId,
    pub(crate) stat: Stat,
    pub(crate) file_type: FileType,
    pub(crate) modified: Option<SystemTime>,
    /// The bytes from its offset to its end. A pipe, a device and a file whose size lies have none,
    /// and can only be read as a stream.
    pub(crate) extent: Option<Range<u64>>,
}

impl LogFile {
    pub(crate) fn new(file: impl Into<Arc<File>>) -> Result<Self> {
        let file = file.into();
        let metadata = file.metadata().map_err(Error::read)?;
        Ok(Self {
            id: FileId::of(&metadata),
            stat: Stat::of(&metadata),
            file_type: metadata.file_type(),
            modified: metadata.modified().ok(),
            extent: extent(&file, &metadata),
            file,
        })
    }

    pub(crate) fn data(&self) -> Data<'_> {
        Data::File(&self.file)
    }

    /// Returns true for a device like `/dev/zero`, which has no end but accepts a seek to it.
    pub(crate) fn is_endless_device(&self) -> bool {
        self.file_type.is_char_device() && (&*self.file).seek(SeekFrom::End(0)).is_ok()
    }
}

/// The bytes from the current offset to the end, if the file can seek and its size is true.
fn extent(mut file: &File, metadata: &Metadata) -> Option<Range<u64>> {
    let is_disk = metadata.file_type().is_block_device();
    // Reading /proc/kmsg to find its size would use up what was read.
    if !(metadata.is_file() || is_disk) || (metadata.len() == 0 && sys::is_kernel_made(file)) {
        return None;
    }
    let start = file.stream_position().ok()?;
    let end = if is_disk { file.seek(SeekFrom::End(0)).ok()? } else { metadata.len() };
    // Files in /sys claim too much, and on FUSE anything. Reading across the end tells.
    let last = end.saturating_sub(1);
    let ends_there = || file.read_at(&mut [0; 2], last).is_ok_and(|len| last + len as u64 == end);
    let size_changed = || file.metadata().is_ok_and(|now| now.len() != end);
    // A log may have been truncated and have got its banner back, but a lie is told every time.
    (ends_there() || size_changed() || ends_there()).then_some(start.min(end)..end)
}
