//! A place in a growing file, which can tell when the file has been rewritten.

use std::fs::File;
use std::io;

use rustix::io::{pread, retry_on_intr};

use super::reader::News;

/// How many of the last bytes read are compared to tell that a file is still the same.
const CHECKED_LEN: usize = 1024;

pub(super) struct Position {
    offset: u64,
    /// Of the bytes that were just before `offset`. With many files, the bytes themselves would
    /// crowd the processor's cache.
    digest: u64,
}

impl Position {
    pub(super) fn new(file: &File, offset: u64) -> Self {
        // If the bytes are gone already, the first read finds that out again.
        Self { offset, digest: digest_before(file, offset).unwrap_or_default() }
    }

    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    /// Reads on, but not beyond `limit`.
    pub(super) fn read(&mut self, file: &File, limit: u64, buffer: &mut [u8]) -> io::Result<News> {
        // One call gets the old bytes along with the new.
        let (start, old_len) = checked_before(self.offset);
        let room = (limit.max(self.offset) - start).min(buffer.len() as u64) as usize;
        let found = read_at_least(file, start, old_len + 1, &mut buffer[..room])?;
        let is_intact = match found.split_at_checked(old_len) {
            Some((old, new)) if digest(old) == self.digest => {
                !could_hide_a_cut(new) || digest_before(file, self.offset)? == self.digest
            }
            _ => false,
        };
        if !is_intact {
            *self = Self::new(file, 0);
            return Ok(News::Truncated);
        }
        if found.len() == old_len {
            return Ok(News::Nothing);
        }
        self.offset = start + found.len() as u64;
        self.digest = digest(&found[found.len().saturating_sub(CHECKED_LEN)..]);
        Ok(News::Bytes(old_len..found.len()))
    }
}

/// Whether a truncation in the middle of the read that found `new` could do harm.
///
/// It shows as NULs, or as bytes of the file's next life. A few of those leave enough of the old
/// ones in the digest for the next read to notice, and to start again.
fn could_hide_a_cut(new: &[u8]) -> bool {
    new.len() > CHECKED_LEN / 2 || new.contains(&0)
}

/// The start and the length of what is checked.
fn checked_before(offset: u64) -> (u64, usize) {
    let len = offset.min(CHECKED_LEN as u64);
    (offset - len, len as usize)
}

#[cold]
fn digest_before(file: &File, offset: u64) -> io::Result<u64> {
    let (start, len) = checked_before(offset);
    read_at_least(file, start, len, &mut [0; CHECKED_LEN][..len]).map(digest)
}

fn digest(bytes: &[u8]) -> u64 {
    xxhash_rust::xxh64::xxh64(bytes, 0)
}

/// Reads until it has `wanted` bytes, `buffer` is full, or the file ends.
fn read_at_least<'b>(
    file: &File,
    offset: u64,
    wanted: usize,
    buffer: &'b mut [u8],
) -> io::Result<&'b [u8]> {
    let mut len = 0;
    while len < wanted.min(buffer.len()) {
        match retry_on_intr(|| pread(file, &mut buffer[len..], offset + len as u64))? {
            0 => break,
            more => len += more,
        }
    }
    Ok(&buffer[..len])
}
