//! Reading on in a growing file, and noticing when it has been rewritten instead.
//!
//! A file can be truncated and grow past its old size between two checks, so its size proves
//! nothing. Each read therefore starts a kilobyte early, and checks that the old bytes are still
//! there. A change in only the last few of them is taken for a writer that keeps a JSON array or an
//! XML document closed, by writing each record over the closing bracket.

use std::io;
use std::ops::Range;

use crate::input::Data;
use crate::log::{Position, TRAILER_LEN, is_closing};

/// How many of the last bytes read are compared.
const CHECKED_LEN: usize = Position::CHECKED_LEN + TRAILER_LEN;
/// If this many bytes before a change are the same, the change is taken for an overwritten trailer,
/// whatever it was.
const AMPLE_LEN: usize = 256;

/// What a read found.
pub(in crate::follow) enum ReadResult {
    /// These bytes of the buffer are new.
    Bytes(Range<usize>),
    Nothing,
    /// So many of the last bytes read have been replaced; the next read starts with those.
    Overwritten(u64),
    /// What was read last is no longer there.
    Truncated,
}

/// How far a file has been read.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::follow) struct ReadPosition {
    /// The place before the bytes that could be a trailer.
    settled: Position,
    last: [u8; TRAILER_LEN],
    last_len: u8,
}

impl ReadPosition {
    pub(in crate::follow) fn new(data: Data<'_>, offset: u64) -> Self {
        let ((start, len), mut buffer) = (checked_before(offset), [0; CHECKED_LEN]);
        // If the bytes are gone already, the first read finds that out again.
        Self::after(data.read_at_least(start, len, &mut buffer[..len]).unwrap_or_default(), offset)
    }

    /// The checkpoint at `offset`, which is where `bytes` end.
    fn after(bytes: &[u8], offset: u64) -> Self {
        let (older, trailer) = bytes.split_at(bytes.len().saturating_sub(TRAILER_LEN));
        let (mut last, last_len) = ([0; TRAILER_LEN], offset.min(TRAILER_LEN as u64));
        last[..trailer.len()].copy_from_slice(trailer);
        Self { settled: Position::after(older, offset - last_len), last, last_len: last_len as u8 }
    }

    pub(in crate::follow) fn offset(&self) -> u64 {
        self.settled.offset + u64::from(self.last_len)
    }

    /// Reads on, but not beyond `limit`. It only ever goes back by whole units of `unit_len`.
    ///
    /// `keep` says how many of the new bytes to take, given them and their offset.
    pub(in crate::follow) fn read_on(
        &mut self,
        data: Data<'_>,
        limit: u64,
        unit_len: u64,
        buffer: &mut [u8],
        keep: impl FnOnce(&[u8], u64) -> usize,
    ) -> io::Result<ReadResult> {
        // One call gets the old bytes along with the new.
        let offset = self.offset();
        let (start, old_len) = checked_before(offset);
        let room = (limit.max(offset) - start).min(buffer.len() as u64) as usize;
        let found = data.read_at_least(start, old_len + 1, &mut buffer[..room])?;
        let older_len = old_len.saturating_sub(TRAILER_LEN);
        let last = &self.last[..old_len - older_len];
        match found
            .split_at_checked(older_len)
            .filter(|(older, _)| Position::after(older, self.settled.offset) == self.settled)
        {
            Some((_, rest)) if rest == last => return Ok(ReadResult::Nothing),
            Some((_, rest)) if let Some(new) = rest.strip_prefix(last) => {
                let was_cut = could_hide_a_cut(new) && *self != Self::new(data, offset);
                if !was_cut {
                    let len = old_len + keep(new, offset);
                    *self = Self::after(&found[..len], start + len as u64);
                    return Ok(if len > old_len {
                        ReadResult::Bytes(old_len..len)
                    } else {
                        ReadResult::Nothing
                    });
                }
            }
            Some((_, rest)) => {
                let mut len = overwritten_len(last, rest, older_len)
                    .map(|len| len.next_multiple_of(unit_len));
                // A line that was printed whole is printed again whole, and not from its middle.
                if let Some(changed) = len.filter(|len| *len < offset)
                    && last[last.len().saturating_sub(changed as usize)..].contains(&b'\n')
                {
                    let start = start_of_line(data, offset - changed, unit_len)?;
                    len = Some(offset - start);
                }
                if let Some(len) = len.filter(|len| *len < offset) {
                    *self = Self::new(data, offset - len);
                    return Ok(ReadResult::Overwritten(len));
                }
            }
            None => {}
        }
        Ok(ReadResult::Truncated)
    }
}

/// Compares the `last` bytes that were read with what is there `now`, and returns how many of them
/// were a trailer that has been overwritten. Returns `None` if the file was more likely written
/// anew.
fn overwritten_len(last: &[u8], now: &[u8], unchanged_len: usize) -> Option<u64> {
    let same_len = last.iter().zip(now).take_while(|(old, new)| old == new).count();
    // The record that replaces `</log>` also starts with `<`, and two characters may share their
    // first byte. Such a shared start is part of the trailer.
    let is_shared_start = |byte: &&u8| matches!(byte, b'<' | b'/' | b' ' | b'\t' | 0);
    let mut start = same_len;
    while start > 0 && last[start] & 0xC0 == 0x80 {
        start -= 1;
    }
    let shared_len = last[..start].iter().rev().take_while(is_shared_start).count();
    if let [.., b'\n' | b'>'] = last[..start - shared_len] {
        start -= last[start - shared_len..start].iter().skip_while(|byte| **byte == 0).count();
    }
    (is_closing(&last[start..]) || unchanged_len + start >= AMPLE_LEN)
        .then_some((last.len() - start) as u64)
}

/// Where the line starts that has the code unit at `end` in it.
fn start_of_line(data: Data<'_>, mut end: u64, unit_len: u64) -> io::Result<u64> {
    let mut buffer = [0; 4096];
    while end > 0 {
        let start = end.saturating_sub(buffer.len() as u64);
        let len = (end - start) as usize;
        if let Some(index) =
            memchr::memrchr(b'\n', data.read_at_least(start, len, &mut buffer[..len])?)
        {
            return Ok((start + index as u64 + 1).next_multiple_of(unit_len));
        }
        end = start;
    }
    Ok(0)
}

/// Returns true if a truncation in the middle of the read that found `new` could do harm.
///
/// Such a truncation shows as NULs, or as bytes of the rewritten file. If the read was short,
/// enough old bytes remain in the digest for the next read to notice and start again.
fn could_hide_a_cut(new: &[u8]) -> bool {
    new.len() > Position::CHECKED_LEN / 2 || new.contains(&0)
}

/// The start and the length of what is checked.
fn checked_before(offset: u64) -> (u64, usize) {
    let len = offset.min(CHECKED_LEN as u64);
    (offset - len, len as usize)
}
