//! Some text that has been read, and how it is recognised again.
//!
//! Files are renamed, copied, compressed and trimmed, so a name, an inode or an offset says little. A
//! [`Fingerprint`] has digests of the text up to some offset, and finds itself in a file:
//!
//! ```text
//! |head|.........|middle|.................|last lines|trailer|
//! 0                                                        offset
//! ```

use std::collections::VecDeque;
use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::contents::{Contents, LONGEST_BANNER, is_telling};
use super::position::Position;
use crate::error::{Error, Result};
use crate::input::{self, Data};
use crate::time::has_timestamp;

/// A writer may overwrite this many of its last bytes, such as a closing bracket.
pub(crate) const TRAILER_LEN: usize = 64;
/// How many lines are remembered, and how far back they are looked for.
const MOST_LINES: usize = 8;
const LINES_REACH: u64 = 16 << 10;
/// Only so much of a line's end goes into its digest.
const DIGESTED_LEN: usize = 512;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fingerprint {
    pub(crate) end: Position,
    /// The digest of the first bytes, by which most archives are ruled out at once.
    pub(crate) head: u64,
    /// The digest at [`middle_offset`], by which a copy is known that stops short of the end.
    pub(crate) middle: Option<u32>,
    /// If the text ends in closing brackets or tags, the position before those.
    pub(crate) before_trailer: Option<Position>,
    /// The digests of the last lines, oldest first, which a trim leaves as they are.
    pub(crate) lines: SmallVec<[u32; MOST_LINES]>,
    /// How many bytes come after the one that ends the last line. In UTF-16 it may be one.
    pub(crate) overhang: u8,
}

/// Where the text of a fingerprint ends in a file now.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    /// In the unpacked bytes, unless it `is_end`.
    pub(crate) offset: u64,
    /// Whether nothing comes after it.
    pub(crate) is_end: bool,
    /// Whether the text is such that no other file has it by chance.
    pub(crate) is_telling: bool,
}

impl Found {
    pub(crate) const START: Self = Self { offset: 0, is_end: false, is_telling: false };
}

impl Fingerprint {
    /// That of no text, which fits every file.
    pub(crate) fn empty() -> Self {
        let end = Position::after(&[], 0);
        let lines = SmallVec::new();
        Self { end, head: end.digest, middle: None, before_trailer: None, lines, overhang: 0 }
    }

    /// That of the unpacked text up to `offset`, whose lines end in the byte `line_end`.
    pub(crate) fn at(contents: &Contents<'_>, offset: u64, line_end: u8) -> Result<Self> {
        let start = offset.saturating_sub(LINES_REACH);
        let last_bytes = contents.read(start..offset)?;
        if (last_bytes.len() as u64) < offset - start {
            return Err(Error::shrank());
        }
        let mut fingerprint = Self::empty();
        fingerprint.advance(&last_bytes, offset, line_end, |at| contents.position(at))?;
        Ok(fingerprint)
    }

    /// That of the first `len` bytes of `data` as they are. An archive need not be unpacked for it.
    pub(crate) fn of_bytes(data: Data<'_>, len: u64) -> Result<Self> {
        let position =
            |offset| Position::read(data, offset).map_err(Error::read)?.ok_or_else(Error::shrank);
        Ok(Self { end: position(len)?, head: position(head_len(len))?.digest, ..Self::empty() })
    }

    pub(crate) fn offset(&self) -> u64 {
        self.end.offset
    }

    /// Moves on to `offset`, where `last_bytes` end. It seldom needs an `earlier` position.
    pub(crate) fn advance(
        &mut self,
        last_bytes: &[u8],
        offset: u64,
        line_end: u8,
        earlier: impl Fn(u64) -> Result<Position>,
    ) -> Result<()> {
        if head_len(offset) != head_len(self.offset()) {
            self.head = earlier(head_len(offset))?.digest;
        }
        if self.middle.is_none() || middle_offset(offset) != middle_offset(self.offset()) {
            self.middle = Some(earlier(middle_offset(offset))?.digest as u32);
        }
        self.end = Position::after(last_bytes, offset);
        self.before_trailer = trailer_len(last_bytes)
            .map(|len| Position::after(&last_bytes[..last_bytes.len() - len], offset - len as u64));

        let mut pieces = last_bytes.rsplit(|byte| *byte == line_end);
        let overhang = pieces.next().map_or(0, <[u8]>::len);
        let mut lines: SmallVec<[&[u8]; MOST_LINES + 1]> = pieces.take(MOST_LINES + 1).collect();
        // The oldest piece may have lost its start, which matters only if it is short.
        let is_cut = (last_bytes.len() as u64) < offset
            && lines.last().is_some_and(|line| line.len() < 4 * DIGESTED_LEN);
        if lines.len() > MOST_LINES || is_cut {
            lines.pop();
        }
        if overhang > 3 {
            lines.clear();
        }
        self.lines = lines.into_iter().rev().map(line_digest).collect();
        self.overhang = overhang.min(3) as u8;
        Ok(())
    }

    /// Looks for it at its own offset.
    pub(crate) fn find_in(&self, file: &Contents<'_>) -> Result<Option<Found>> {
        let (offset, head) = (self.offset(), self.head_position());
        // An archive that was read to its end is known by its own bytes, which saves unpacking it.
        if file.is_packed()
            && file.data.len().is_ok_and(|len| len == offset)
            && self.end.is_in(file.data)
            && head.is_in(file.data)
        {
            let is_telling = offset >= Position::CHECKED_LEN as u64 || is_telling(file.head());
            return Ok(Some(Found { offset, is_end: true, is_telling }));
        }
        if file.has(head)?
            && let Some(after) = file.after(self.end, 1)?
        {
            let is_end = if file.is_packed() {
                after.is_empty()
            } else {
                let len = file.data.len().map_err(Error::read)?;
                input::text_end(file.data, offset..len.max(offset), 1)? == offset
            };
            return Ok(Some(Found { offset, is_end, is_telling: starts_tellingly(file, offset) }));
        }
        self.find_before_trailer(file)
    }

    /// Looks for all but its closing bracket or tag, which a later record has been written over.
    fn find_before_trailer(&self, file: &Contents<'_>) -> Result<Option<Found>> {
        let Some(position) = self.before_trailer else { return Ok(None) };
        let has_same_head =
            position.offset < self.head_position().offset || file.has(self.head_position())?;
        if !has_same_head {
            return Ok(None);
        }
        let line_end_len = match file.after(position, 3)?.as_deref() {
            Some([b'\n', ..]) => 1,
            Some([b'\r', b'\n', ..] | [b',', b'\n', ..]) => 2,
            Some(b",\r\n") => 3,
            _ => return Ok(None),
        };
        let offset = position.offset + line_end_len;
        Ok(Some(Found { offset, is_end: false, is_telling: starts_tellingly(file, offset) }))
    }

    /// Returns the end of `file` if that is the start of its text, as a copy is that was made before
    /// the last lines were written. Only some of the text can be compared.
    pub(crate) fn find_start_in(&self, file: &Contents<'_>, line_end: u8) -> Result<Option<Found>> {
        let (Some(digest), middle @ 1..) = (self.middle, middle_offset(self.offset())) else {
            return Ok(None);
        };
        let has_whole_head = file.head().len() as u64 >= self.head_position().offset;
        if has_whole_head && !file.has(self.head_position())? {
            return Ok(None);
        }
        if !file.position(middle).is_ok_and(|position| position.digest as u32 == digest) {
            return Ok(None);
        }
        let len = file.extent()?.len;
        if len >= self.offset() {
            return Ok(None);
        }
        // All that was compared may be a banner, and a wrong guess here would skip the whole file.
        let may_be_banner = middle < LONGEST_BANNER && !has_timestamp(file.head());
        if may_be_banner && !self.goes_on_from(&Self::at(file, len, line_end)?) {
            return Ok(None);
        }
        Ok(Some(Found { offset: len, is_end: true, is_telling: starts_tellingly(file, middle) }))
    }

    /// Returns true if its lines start with the last ones of `shorter`, and those are not just one again and again.
    fn goes_on_from(&self, shorter: &Self) -> bool {
        (0..shorter.lines.len()).map(|start| &shorter.lines[start..]).any(|shared| {
            let is_whole = shared.len() == shorter.lines.len() && shared.len() < MOST_LINES;
            self.lines.starts_with(shared) && (is_whole || shared.iter().any(|it| *it != shared[0]))
        })
    }

    /// Looks for it nearer the start, where a trim would have moved it. The first lines that fit count.
    pub(crate) fn find_trimmed_in(
        &self,
        file: &Contents<'_>,
        line_end: u8,
    ) -> Result<Option<Found>> {
        if self.lines.is_empty() {
            return Ok(None);
        }
        let (mut latest, mut line, mut found) = (VecDeque::new(), Vec::new(), None);
        let searched = input::visit_unpacked(file.data, |mut offset, bytes| {
            for piece in bytes.split_inclusive(|byte| *byte == line_end) {
                offset += piece.len() as u64;
                if offset > self.offset() {
                    return Ok(ControlFlow::Break(()));
                }
                line.drain(..line.len().saturating_sub(LINES_REACH as usize * 4));
                line.extend_from_slice(piece);
                if line.pop_if(|last| *last == line_end).is_none() {
                    continue;
                }
                if latest.len() == self.lines.len() {
                    latest.pop_front();
                }
                latest.push_back(line_digest(&line));
                // Near the start of the file there are fewer lines to compare.
                if latest.iter().rev().zip(self.lines.iter().rev()).all(|(a, b)| a == b) {
                    let is_telling = is_telling(&line);
                    let offset = offset + u64::from(self.overhang);
                    found = Some(Found { offset, is_end: false, is_telling });
                    return Ok(ControlFlow::Break(()));
                }
                line.clear();
            }
            Ok(ControlFlow::Continue(()))
        });
        match searched {
            // A damaged archive is reported by the pass that prints it.
            Err(error) if !error.leaves_an_answer() => Err(error),
            _ => Ok(found),
        }
    }

    /// Returns true unless the first bytes of `file` show that it is other text.
    pub(crate) fn may_start_as(&self, file: &Contents<'_>) -> bool {
        let head = self.head_position();
        match file.head().get(..head.offset as usize) {
            Some(bytes) => Position::after(bytes, head.offset) == head,
            None => true,
        }
    }

    fn head_position(&self) -> Position {
        Position { offset: head_len(self.offset()), digest: self.head }
    }
}

fn head_len(offset: u64) -> u64 {
    offset.min(Position::CHECKED_LEN as u64)
}

/// The power of two that is over a quarter and at most half of `offset`, so that it seldom moves.
fn middle_offset(offset: u64) -> u64 {
    offset.checked_ilog2().map_or(0, |log| (1 << log) / 2)
}

fn starts_tellingly(file: &Contents<'_>, len: u64) -> bool {
    is_telling(&file.head()[..file.head().len().min(head_len(len) as usize)])
}

/// Returns true if `text` starts, after any white space, with a closing bracket or tag.
pub(crate) fn is_closing(text: &[u8]) -> bool {
    let mut visible = text.iter().filter(|byte| **byte > b' ');
    matches!(
        (visible.next(), visible.next()),
        (Some(b']' | b'}' | b')'), _) | (Some(b'<'), Some(b'/'))
    )
}

/// The length of the lines at the end of `text` that only close something, with the line end before.
///
/// A record that ends as JSON does may get a comma too, so there the line end alone counts.
fn trailer_len(text: &[u8]) -> Option<usize> {
    let mut body = text.strip_suffix(b"\n")?;
    let mut has_closing = false;
    while let Some(at) = memchr::memrchr(b'\n', body)
        && text.len() - at < TRAILER_LEN
        && is_closing(&body[at..])
    {
        (body, has_closing) = (&body[..at], true);
    }
    let body = body.strip_suffix(b"\r").unwrap_or(body);
    (has_closing || body.ends_with(b"}")).then_some(text.len() - body.len())
}

/// It leaves out what a trim may change: spaces at the end, and a BOM at the start.
fn line_digest(line: &[u8]) -> u32 {
    let from_end =
        line.iter().rev().filter(|byte| **byte != 0).skip_while(|byte| byte.is_ascii_whitespace());
    let mut reversed: SmallVec<[u8; DIGESTED_LEN]> = from_end.take(DIGESTED_LEN).copied().collect();
    while reversed.last().is_some_and(|byte| b"\xEF\xBB\xBF\xFE\xFF".contains(byte)) {
        reversed.pop();
    }
    xxhash_rust::xxh64::xxh64(&reversed, 0) as u32
}
