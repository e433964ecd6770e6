//! A place in a growing file, which can tell when the file has been rewritten.

use std::fs::File;
use std::io;

use rustix::io::{pread, retry_on_intr};

use super::reader::News;

/// How many of the last bytes read are compared to tell that a file is still the same.
const CHECKED_LEN: usize = 1024;
/// How many of those a writer may overwrite, as one does that keeps a JSON array or XML closed.
const TRAILER_LEN: usize = 64;
/// With this many bytes unchanged before them, any last bytes may be a trailer.
const AMPLE_LEN: usize = 256;

#[derive(PartialEq)]
pub(super) struct Position {
    offset: u64,
    /// Of the checked bytes before `last`. With many files, the bytes themselves would crowd the
    /// processor's cache.
    digest: u64,
    /// The bytes just before `offset`, or as many as there are.
    last: [u8; TRAILER_LEN],
}

impl Position {
    pub(super) fn new(file: &File, offset: u64) -> Self {
        let ((start, len), mut buffer) = (checked_before(offset), [0; CHECKED_LEN]);
        // If the bytes are gone already, the first read finds that out again.
        Self::after(read_at_least(file, start, len, &mut buffer[..len]).unwrap_or_default(), offset)
    }

    /// The position `offset`, which is where `bytes` end.
    fn after(bytes: &[u8], offset: u64) -> Self {
        let checked = &bytes[bytes.len().saturating_sub(CHECKED_LEN)..];
        let (older, trailer) = checked.split_at(checked.len().saturating_sub(TRAILER_LEN));
        let mut last = [0; TRAILER_LEN];
        last[..trailer.len()].copy_from_slice(trailer);
        Self { offset, digest: digest(older), last }
    }

    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    /// Reads on, but not beyond `limit`. It only ever goes back by whole units of `unit_len`.
    ///
    /// `keep` says how many of the new bytes to take, given them and their offset.
    pub(super) fn read(
        &mut self,
        file: &File,
        limit: u64,
        unit_len: u64,
        buffer: &mut [u8],
        keep: impl FnOnce(&[u8], u64) -> usize,
    ) -> io::Result<News> {
        // One call gets the old bytes along with the new.
        let (start, old_len) = checked_before(self.offset);
        let room = (limit.max(self.offset) - start).min(buffer.len() as u64) as usize;
        let found = read_at_least(file, start, old_len + 1, &mut buffer[..room])?;
        let older_len = old_len.saturating_sub(TRAILER_LEN);
        let last = &self.last[..old_len - older_len];
        match found.split_at_checked(older_len).filter(|(older, _)| digest(older) == self.digest) {
            Some((_, rest)) if rest == last => return Ok(News::Nothing),
            Some((_, rest)) if let Some(new) = rest.strip_prefix(last) => {
                let was_cut = could_hide_a_cut(new) && *self != Self::new(file, self.offset);
                if !was_cut {
                    let len = old_len + keep(new, self.offset);
                    *self = Self::after(&found[..len], start + len as u64);
                    return Ok(if len > old_len {
                        News::Bytes(old_len..len)
                    } else {
                        News::Nothing
                    });
                }
            }
            Some((_, rest)) => {
                let len = overwritten_len(last, rest, older_len)
                    .map(|len| len.next_multiple_of(unit_len));
                if let Some(len) = len.filter(|len| *len < self.offset) {
                    *self = Self::new(file, self.offset - len);
                    return Ok(News::Overwritten(len));
                }
            }
            None => {}
        }
        *self = Self::new(file, 0);
        Ok(News::Truncated)
    }
}

/// How many of the `last` bytes read were a trailer, given what is there `now` and how many
/// unchanged bytes came before them. Returns `None` if the file was more likely written anew.
fn overwritten_len(last: &[u8], now: &[u8], unchanged_len: usize) -> Option<u64> {
    let same_len = last.iter().zip(now).take_while(|(old, new)| old == new).count();
    // What replaces `</log>` starts with the same bracket, and one character with the same byte.
    let is_shared_start = |byte: &&u8| matches!(byte, b'<' | b'/' | b' ' | b'\t' | 0);
    let mut start = same_len;
    while start > 0 && last[start] & 0xC0 == 0x80 {
        start -= 1;
    }
    let shared_len = last[..start].iter().rev().take_while(is_shared_start).count();
    if let [.., b'\n' | b'>'] = last[..start - shared_len] {
        start -= last[start - shared_len..start].iter().skip_while(|byte| **byte == 0).count();
    }
    let trailer: Vec<_> = last[start..].iter().filter(|byte| **byte > b' ').collect();
    let is_closing = matches!(trailer[..], [b']' | b'}' | b')', ..] | [b'<', b'/', ..]);
    (is_closing || unchanged_len + start >= AMPLE_LEN).then_some((last.len() - start) as u64)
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
