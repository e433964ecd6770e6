//! The start of a file, up to where it has been read, known by some digests.
//!
//! ```text
//! |head|..sample..|......|middle|............|..sample..|end|trailer|
//! 0                                                           offset
//! ```
//!
//! A [`Fingerprint`] can tell whether a file has the same text at the same offset. It never searches.

use xxhash_rust::xxh64::Xxh64;

use crate::error::{Error, Result};
use crate::input::{self, Data};
use crate::log::{Contents, Position, TRAILER_LEN, is_closing};

/// So much at each end of the text goes into [`Fingerprint::sample`].
const SAMPLE_LEN: u64 = 16 << 10;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fingerprint {
    pub(crate) end: Position,
    /// The digest of the first bytes, by which most archives are ruled out at once.
    pub(super) head: u64,
    /// The digest at [`middle_offset`], by which a copy is known that stops short of the end.
    pub(super) middle: Option<u32>,
    /// If the text ends in closing brackets or tags, the position before those.
    pub(super) before_trailer: Option<Position>,
    /// The digest of much more of both ends, since a banner and a trace may be the same every time.
    pub(super) sample: Option<u64>,
}

/// Where the text of a fingerprint ends in a file.
#[derive(Clone, Copy)]
pub(super) struct TextEnd {
    /// In the unpacked bytes, unless it `is_file_end`.
    pub(super) offset: u64,
    pub(super) is_file_end: bool,
}

impl Fingerprint {
    /// That of no text, which fits every file.
    pub(crate) fn empty() -> Self {
        let end = Position::after(&[], 0);
        Self { end, head: end.digest, middle: None, before_trailer: None, sample: None }
    }

    /// That of the unpacked text up to `offset`.
    pub(crate) fn at(contents: &Contents<'_>, offset: u64) -> Result<Self> {
        let start = offset.saturating_sub(SAMPLE_LEN);
        let last_bytes = contents.read(start..offset)?;
        if (last_bytes.len() as u64) < offset - start {
            return Err(Error::shrank());
        }
        let mut fingerprint = Self::empty();
        fingerprint.advance(&last_bytes, offset, |at| contents.position(at))?;
        fingerprint.sample = sample(contents, &last_bytes, offset)?;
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
        earlier: impl Fn(u64) -> Result<Position>,
    ) -> Result<()> {
        if head_len(offset) != head_len(self.offset()) {
            self.head = earlier(head_len(offset))?.digest;
        }
        if self.middle.is_none() || middle_offset(offset) != middle_offset(self.offset()) {
            self.middle = Some(earlier(middle_offset(offset))?.digest as u32);
        }
        (self.end, self.sample) = (Position::after(last_bytes, offset), None);
        self.before_trailer = trailer_len(last_bytes)
            .map(|len| Position::after(&last_bytes[..last_bytes.len() - len], offset - len as u64));
        Ok(())
    }

    /// Returns where its text ends, if `file` has that at the same offset.
    pub(super) fn end_in(&self, file: &Contents<'_>) -> Result<Option<TextEnd>> {
        let (offset, head) = (self.offset(), self.head_position());
        // An archive that was read to its end is known by its own bytes, which saves unpacking it.
        if file.is_packed()
            && file.data.len().is_ok_and(|len| len == offset)
            && self.end.is_in(file.data)
            && head.is_in(file.data)
        {
            return Ok(Some(TextEnd { offset, is_file_end: true }));
        }
        if !file.has(head)? {
            return self.end_before_trailer(file);
        }
        let start = offset.saturating_sub(SAMPLE_LEN);
        let bytes = file.read(start..offset + 1)?;
        let split = bytes.split_at_checked((offset - start) as usize);
        let Some((last_bytes, after)) =
            split.filter(|it| Position::after(it.0, offset) == self.end)
        else {
            return self.end_before_trailer(file);
        };
        if self.sample.is_some() && self.sample != sample(file, last_bytes, offset)? {
            return Ok(None);
        }
        let is_file_end = if file.is_packed() {
            after.is_empty()
        } else {
            let len = file.data.len().map_err(Error::read)?;
            input::text_end(file.data, offset..len.max(offset), 1)? == offset
        };
        Ok(Some(TextEnd { offset, is_file_end }))
    }

    /// As [`end_in`](Self::end_in), if a later record has been written over its closing bracket or tag.
    fn end_before_trailer(&self, file: &Contents<'_>) -> Result<Option<TextEnd>> {
        let Some(position) = self.before_trailer else { return Ok(None) };
        if position.offset >= self.head_position().offset && !file.has(self.head_position())? {
            return Ok(None);
        }
        let line_end_len = match file.after(position, 3)?.as_deref() {
            Some([b'\n', ..]) => 1,
            Some([b'\r', b'\n', ..] | [b',', b'\n', ..]) => 2,
            Some(b",\r\n") => 3,
            _ => return Ok(None),
        };
        Ok(Some(TextEnd { offset: position.offset + line_end_len, is_file_end: false }))
    }

    /// Returns the end of `file` if that stops short of its text, and has what can be compared of it.
    pub(super) fn end_of_shorter(&self, file: &Contents<'_>) -> Result<Option<TextEnd>> {
        let (Some(digest), middle @ 1..) = (self.middle, middle_offset(self.offset())) else {
            return Ok(None);
        };
        if !self.may_start_as(file)
            || !file.position(middle).is_ok_and(|it| it.digest as u32 == digest)
        {
            return Ok(None);
        }
        let len = file.extent()?.len;
        Ok((len < self.offset()).then_some(TextEnd { offset: len, is_file_end: true }))
    }

    /// Returns true unless the first bytes of `file` show that it is other text.
    pub(super) fn may_start_as(&self, file: &Contents<'_>) -> bool {
        let head = self.head_position();
        match file.head().get(..head.offset as usize) {
            Some(bytes) => Position::after(bytes, head.offset) == head,
            None => true,
        }
    }

    pub(super) fn head_position(&self) -> Position {
        Position { offset: head_len(self.offset()), digest: self.head }
    }
}

/// The digest of the start of `file`, and then of `last_bytes`, which end at `offset`. Text that the
/// other digests cover whole needs none.
fn sample(file: &Contents<'_>, last_bytes: &[u8], offset: u64) -> Result<Option<u64>> {
    if offset <= 2 * Position::CHECKED_LEN as u64 {
        return Ok(None);
    }
    let mut digest = Xxh64::new(0);
    digest.update(&file.read(0..SAMPLE_LEN.min(offset - last_bytes.len() as u64))?);
    digest.update(last_bytes);
    Ok(Some(digest.digest()))
}

pub(super) fn head_len(offset: u64) -> u64 {
    offset.min(Position::CHECKED_LEN as u64)
}

/// The power of two that is over a quarter and at most half of `offset`, so that it seldom moves.
fn middle_offset(offset: u64) -> u64 {
    offset.checked_ilog2().map_or(0, |log| (1 << log) / 2)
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
