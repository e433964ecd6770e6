//! A place in a log, known by the bytes before it.
//!
//! An offset alone cannot be trusted. The file may be truncated and grow past it again, and then
//! the same offset lies in the middle of other text. So a position also has a digest of the last
//! kilobyte before it, and can answer the one question that matters: is this the text that I read?

use std::io;
use std::ops::Range;

use crate::input::Data;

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
