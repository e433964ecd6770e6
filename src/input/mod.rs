//! Getting bytes in: opening, telling seekable from streamed, recognising and decoding.

mod archives;
mod codecs;
mod data;
mod encoding;
mod lz4;
mod members;
mod padding;
mod sniff;
mod source;
mod text;
mod unpack;
mod zip;
mod zone;

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io::{Seek, SeekFrom};
use std::ops::Range;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, FileTypeExt};

pub(crate) use archives::{ARCHIVE_HEAD_LEN, unreadable_archive};
pub(crate) use data::{Block, Data};
pub(crate) use encoding::Encoding;
pub(crate) use padding::{
    SHORTEST_PADDING, Unpadder, last_non_nul, near_text, skip_nuls, text_end,
};
pub(crate) use sniff::{LONGEST_SIGNATURE, Sniffer};
pub(crate) use source::Source;
pub(crate) use text::TextDecoder;
pub(crate) use unpack::Unpacker;
pub(crate) use zone::local_zone;

use crate::error::{Error, Result};
use crate::sys;

/// What an operand is called in headers and messages.
pub(crate) fn display_name(name: &OsStr) -> &OsStr {
    if name == "-" { OsStr::new("standard input") } else { name }
}

/// Opens an operand; `-` is standard input.
pub(crate) fn open(name: &OsStr) -> Result<File> {
    if name == "-" {
        return std::io::stdin().as_fd().try_clone_to_owned().map(File::from).map_err(Error::open);
    }
    File::open(name).map_err(Error::open)
}

/// The bytes from the current offset to the end, if the file can seek and its size is true.
pub(crate) fn extent(mut file: &File, metadata: &Metadata) -> Option<Range<u64>> {
    let is_disk = metadata.file_type().is_block_device();
    // Reading /proc/kmsg to find its size would use up what was read.
    if !(metadata.is_file() || is_disk) || (metadata.len() == 0 && sys::is_kernel_made(file)) {
        return None;
    }
    let start = file.stream_position().ok()?;
    let end = if is_disk { file.seek(SeekFrom::End(0)).ok()? } else { metadata.len() };
    // Files in /sys claim too much, and on FUSE anything. Reading across the end tells.
    let last = end.saturating_sub(1);
    let found_end = last + file.read_at(&mut [0; 2], last).ok()? as u64;
    let size_changed = || file.metadata().is_ok_and(|now| now.len() != end);
    (found_end == end || size_changed()).then_some(start.min(end)..end)
}

/// Whether this is a device like `/dev/zero`, which has no end but accepts a seek to it.
pub(crate) fn is_endless_device(mut file: &File, metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device() && file.seek(SeekFrom::End(0)).is_ok()
}
