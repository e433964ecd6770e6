//! Looking at a line 64 bytes at a time.
//!
//! A loop over bytes branches at the edge of each word, and the processor guesses wrong about most.
//! With one bit for each byte of a window, a few shifts test all of its positions at once.

use std::ops::Deref;

use crate::sys::bits_where;

const WINDOW_LEN: usize = 64;

/// Some text, with the bytes that come after it in memory. A window can then reach past the end of
/// the text, which is quicker than copying that into one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Padded<'a> {
    onward: &'a [u8],
    len: usize,
}

impl<'a> Padded<'a> {
    /// The first `len` bytes of `onward`.
    #[inline(always)]
    pub(crate) fn new(onward: &'a [u8], len: usize) -> Self {
        Self { onward, len }
    }

    #[inline(always)]
    pub(crate) fn text(self) -> &'a [u8] {
        &self.onward[..self.len]
    }

    /// The text and all that follows it.
    #[inline(always)]
    pub(super) fn onward(self) -> &'a [u8] {
        self.onward
    }

    #[inline(always)]
    pub(crate) fn skip(self, len: usize) -> Self {
        Self { onward: &self.onward[len..], len: self.len.saturating_sub(len) }
    }

    #[inline(always)]
    pub(crate) fn at_most(self, len: usize) -> Self {
        Self { len: self.len.min(len), ..self }
    }

    /// `text` with what follows it in this, if it is a part of this. Otherwise it has nothing after it.
    #[inline(always)]
    pub(crate) fn part_or_alone(self, text: &'a [u8]) -> Self {
        match text.first().and_then(|first| self.onward.element_offset(first)) {
            Some(start) => Self::new(&self.onward[start..], text.len()),
            None => text.into(),
        }
    }

    /// Shows `visit` each window and where that starts, until it returns something. Each window
    /// begins with the last `overlap` bytes of the one before.
    #[inline(always)]
    pub(crate) fn find_in_windows<T>(
        self,
        overlap: usize,
        mut visit: impl FnMut(usize, Window<'_>) -> Option<T>,
    ) -> Option<T> {
        let (mut start, mut copy) = (0, None);
        while start < self.len {
            let (onward, len) = (&self.onward[start..], self.len - start);
            let bytes = match onward.first_chunk() {
                Some(bytes) => bytes,
                None => &*copy.insert(filled_up(onward)),
            };
            let in_text = u64::MAX >> WINDOW_LEN.saturating_sub(len);
            let found = visit(start, Window { bytes, in_text });
            if found.is_some() || len <= WINDOW_LEN {
                return found;
            }
            start += WINDOW_LEN - overlap;
        }
        None
    }
}

/// `bytes`, which are fewer than `LEN`, and then NULs.
#[cold]
pub(super) fn filled_up<const LEN: usize>(bytes: &[u8]) -> [u8; LEN] {
    let mut copy = [0; LEN];
    copy[..bytes.len()].copy_from_slice(bytes);
    copy
}

impl<'a> From<&'a [u8]> for Padded<'a> {
    fn from(text: &'a [u8]) -> Self {
        Self::new(text, text.len())
    }
}

impl Deref for Padded<'_> {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        self.text()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    bytes: &'a [u8; WINDOW_LEN],
    /// A bit for each byte that belongs to the text.
    in_text: u64,
}

impl Window<'_> {
    /// Bit `i` says whether byte `i` passes `test`, which is quick if that has no branch.
    #[inline(always)]
    pub(crate) fn bits(self, test: impl Fn(u8) -> bool) -> u64 {
        bits_where(self.bytes, test) & self.in_text
    }
}
