//! A buffer that the kernel can copy into at full speed.
//!
//! Reading a cached file is one memory copy, whose speed depends on how source and destination are
//! aligned with each other. On AMD processors it takes up to four times as long if the destination is
//! just a few bytes further into its page. That is the usual case: a large allocation starts 16 bytes
//! into a page, and a read at the start of one.

use std::ops::Range;

use crate::error::{Result, try_reserve};

const CACHE_LINE_LEN: usize = 64;

#[derive(Default)]
pub(crate) struct ReadBuffer {
    bytes: Vec<u8>,
    room: Range<usize>,
}

impl ReadBuffer {
    /// Room for the `len` bytes at `offset` in a file, at the same place in a cache line as they have.
    /// For a pipe, `offset` is 0.
    pub(crate) fn room_for(&mut self, offset: u64, len: usize) -> Result<&mut [u8]> {
        if let Some(more) = len.saturating_add(CACHE_LINE_LEN).checked_sub(self.bytes.len()) {
            try_reserve(&mut self.bytes, more)?;
            self.bytes.resize(len + CACHE_LINE_LEN, 0);
        }
        let start = (offset as usize).wrapping_sub(self.bytes.as_ptr().addr()) % CACHE_LINE_LEN;
        self.room = start..start + len;
        Ok(&mut self.bytes[self.room.clone()])
    }

    /// What is in the room that it gave last.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes[self.room.clone()]
    }
}

#[test]
fn the_room_is_aligned_as_the_file_is() {
    let mut buffer = ReadBuffer::default();
    for (offset, len) in [(0, 1 << 20), (4095, 0), (37, 3), (u64::MAX, 2 << 20)] {
        let room = buffer.room_for(offset, len).unwrap();
        assert_eq!((room.as_ptr().addr() as u64 % 64, room.len()), (offset % 64, len));
    }
}
