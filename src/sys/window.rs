//! The few things that may be done with the bytes of a mapped file.
//!
//! Another process can change those bytes at any moment, which Rust assumes of no `&[u8]`. So the
//! slice never leaves this type. Each method reads it through bounds that were fixed beforehand,
//! and the worst that a change can cause is an answer that mixes old and new bytes, as two reads
//! of the file would.

use super::lines;

pub(crate) struct Window<'a>(&'a [u8]);

impl<'a> Window<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    pub(crate) fn count(&self, terminator: u8) -> u64 {
        lines::count(terminator, self.0)
    }

    /// As [`lines::reverse`].
    pub(crate) fn reverse_lines(&self, terminator: u8, reversed: &mut [u8]) -> usize {
        lines::reverse(terminator, self.0, reversed)
    }
}
