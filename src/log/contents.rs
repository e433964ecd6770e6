//! The bytes that a file holds, or held before it was compressed, and positions in them.
//!
//! An offset alone cannot be trusted. The file may be truncated and grow past it again, and then
//! the same offset lies in the middle of other text. So a position also has a digest of the last
//! kilobyte before it, and can answer the one question that matters: is this the text that I read?

use std::borrow::Cow;
use std::io;
use std::ops::{ControlFlow, Range};

use xxhash_rust::xxh64::Xxh64;

use crate::error::{Error, Result};
use crate::input;
use crate::input::Data;

/// The unpacked bytes of a file. Any range can be read, though in an archive that means unpacking
/// everything before it.
pub(crate) struct Contents<'a> {
    pub(crate) data: Data<'a>,
    /// Most files are told apart by these first bytes, so they are unpacked only once.
    head: Cow<'a, [u8]>,
}

/// How far the contents go.
pub(crate) struct Extent {
    pub(crate) len: u64,
    /// Whether it is an archive that stops short, as one does while it is being written.
    pub(crate) is_cut: bool,
}

impl<'a> Contents<'a> {
    const HEAD_LEN: u64 = Position::CHECKED_LEN as u64 + 1;

    pub(crate) fn new(data: Data<'a>) -> Self {
        Self { data, head: Self::head_of(data).into() }
    }

    pub(super) fn with_head(data: Data<'a>, head: &'a [u8]) -> Self {
        Self { data, head: head.into() }
    }

    /// Reads the first bytes. An error is ignored here, since the pass that prints the file will
    /// report it.
    pub(super) fn head_of(data: Data<'_>) -> Vec<u8> {
        input::read_unpacked(data, 0..Self::HEAD_LEN).unwrap_or_default()
    }

    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    pub(crate) fn is_packed(&self) -> bool {
        input::is_compressed(self.data)
    }

    /// The bytes in `range`, or as many of them as there are.
    pub(crate) fn read(&self, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        if range.end <= self.head.len() as u64 {
            return Ok(self.head[range.start as usize..range.end as usize].into());
        }
        if (self.head.len() as u64) < Self::HEAD_LEN && !self.head.is_empty() {
            return Ok(self.head[range.start.min(self.head.len() as u64) as usize..].into());
        }
        Ok(input::read_unpacked(self.data, range)?.into())
    }

    /// Returns true if the bytes before `position` are those that it was taken from.
    pub(crate) fn has(&self, position: Position) -> Result<bool> {
        Ok(self.after(position, 0)?.is_some())
    }

    /// Up to `len` bytes that follow `position`, or `None` if the file does not have that position.
    pub(crate) fn after(&self, position: Position, len: u64) -> Result<Option<Vec<u8>>> {
        let checked = position.checked();
        let bytes = self.read(checked.start..checked.end + len)?;
        Ok(match bytes.split_at_checked((checked.end - checked.start) as usize) {
            Some((before, after)) if Position::after(before, position.offset) == position => {
                Some(after.to_vec())
            }
            _ => None,
        })
    }

    /// The position `offset`, which must not be beyond the end.
    pub(crate) fn position(&self, offset: u64) -> Result<Position> {
        let checked = Position { offset, digest: 0 }.checked();
        let bytes = self.read(checked.clone())?;
        if (bytes.len() as u64) < checked.end - checked.start {
            return Err(Error::shrank());
        }
        Ok(Position::after(&bytes, offset))
    }

    /// An archive is unpacked to its end for this.
    pub(crate) fn extent(&self) -> Result<Extent> {
        if !self.is_packed() {
            return Ok(Extent { len: self.data.len().map_err(Error::read)?, is_cut: false });
        }
        let mut len = 0;
        let unpacked = input::visit_unpacked(self.data, |_, bytes| {
            len += bytes.len() as u64;
            Ok(ControlFlow::Continue(()))
        });
        match unpacked {
            Err(error) if !error.leaves_an_answer() => Err(error),
            _ => Ok(Extent { len, is_cut: unpacked.is_err_and(|error| error.is_cut_short()) }),
        }
    }

    /// Returns true if all of it is the start of `other`, and it is not empty.
    pub(crate) fn is_start_of(&self, other: &Contents<'_>) -> Result<bool> {
        /// Files that share a banner differ within this much, which spares unpacking all of them.
        const SAMPLE_LEN: u64 = 256 << 10;
        if self.head.is_empty() || !other.head.starts_with(&self.head) {
            return Ok(false);
        }
        let sample = self.read(0..SAMPLE_LEN)?;
        if other.read(0..sample.len() as u64)? != sample {
            return Ok(false);
        }
        if (sample.len() as u64) < SAMPLE_LEN {
            return Ok(true);
        }
        let (len, digest) = self.digest_of_first(u64::MAX)?;
        Ok(other.digest_of_first(len)? == (len, digest))
    }

    /// How many of the first `most` bytes it has, and the digest of those.
    fn digest_of_first(&self, most: u64) -> Result<(u64, u64)> {
        let (mut len, mut digest) = (0, Xxh64::new(0));
        let unpacked = input::visit_unpacked(self.data, |_, bytes| {
            let wanted = &bytes[..(most - len).min(bytes.len() as u64) as usize];
            digest.update(wanted);
            len += wanted.len() as u64;
            Ok(if len < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        });
        match unpacked {
            Err(error) if !error.leaves_an_answer() => Err(error),
            _ => Ok((len, digest.digest())),
        }
    }
}

/// A writer may overwrite this many of its last bytes, such as a closing bracket.
pub(crate) const TRAILER_LEN: usize = 64;

/// Returns true if `text` starts, after any white space, with a closing bracket or tag.
pub(crate) fn is_closing(text: &[u8]) -> bool {
    let mut visible = text.iter().filter(|byte| **byte > b' ');
    matches!(
        (visible.next(), visible.next()),
        (Some(b']' | b'}' | b')'), _) | (Some(b'<'), Some(b'/'))
    )
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub(crate) offset: u64,
    /// The XXH64 of the bytes in [`checked`](Self::checked).
    pub(crate) digest: u64,
}

impl Position {
    /// How many bytes before a position identify it.
    pub(crate) const CHECKED_LEN: usize = 1024;

    /// The position `offset`, given bytes that end there and go back far enough.
    pub(crate) fn after(bytes: &[u8], offset: u64) -> Self {
        let checked = &bytes[bytes.len().saturating_sub(Self::CHECKED_LEN)..];
        Self { offset, digest: xxhash_rust::xxh64::xxh64(checked, 0) }
    }

    /// The position `offset` in `data`, or `None` if `data` ends before it.
    pub(crate) fn read(data: Data<'_>, offset: u64) -> io::Result<Option<Self>> {
        let (checked, mut buffer) = (Self { offset, digest: 0 }.checked(), [0; Self::CHECKED_LEN]);
        let len = (checked.end - checked.start) as usize;
        let bytes = data.read_at_least(checked.start, len, &mut buffer[..len])?;
        Ok((bytes.len() == len).then(|| Self::after(bytes, offset)))
    }

    /// Returns true if `data` has the same bytes before the same offset.
    pub(crate) fn is_in(self, data: Data<'_>) -> bool {
        Self::read(data, self.offset).is_ok_and(|found| found == Some(self))
    }

    /// Where the bytes are that identify it.
    pub(crate) fn checked(self) -> Range<u64> {
        self.offset.saturating_sub(Self::CHECKED_LEN as u64)..self.offset
    }
}
