//! Bytes that can be read at any offset, and the buffer that they are read into.
//!
//! That buffer is placed so that the kernel can copy into it at full speed. Reading a cached file is one memory copy, whose speed depends on how source and destination are
//! aligned with each other. On AMD processors it takes up to four times as long if the destination is
//! just a few bytes further into its page. That is the usual case: a large allocation starts 16 bytes
//! into a page, and a read at the start of one.

use std::fs::File;
use std::io;
use std::io::Read;
use std::ops::Range;

use rustix::io::{pread, retry_on_intr};

use crate::error::{Error, Result, try_reserve};
use crate::sys;

#[derive(Clone, Copy)]
pub(crate) enum Data<'a> {
    File(&'a File),
    Slice(&'a [u8]),
    Other(&'a (dyn ReadAt + Sync)),
}

/// Bytes that take more than a system call to get at.
pub(crate) trait ReadAt {
    /// Reads as `pread` does. It fails with `UnexpectedEof` if the bytes have been lost.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize>;

    /// As [`Data::next_data`].
    fn next_data(&self, offset: u64) -> Option<u64>;

    fn len(&self) -> u64;
}

impl Data<'_> {
    /// Reads until it has `wanted` bytes, `buffer` is full, or the data ends.
    pub(crate) fn read_at_least(
        self,
        offset: u64,
        wanted: usize,
        buffer: &mut [u8],
    ) -> io::Result<&[u8]> {
        let mut len = 0;
        while len < wanted.min(buffer.len()) {
            let (at, room) = (offset + len as u64, &mut buffer[len..]);
            let more = match self {
                Self::File(file) => retry_on_intr(|| pread(file, &mut *room, at))?,
                Self::Slice(bytes) => (&bytes[at.min(bytes.len() as u64) as usize..]).read(room)?,
                Self::Other(other) => other.read_at(at, room)?,
            };
            if more == 0 {
                break;
            }
            len += more;
        }
        Ok(&buffer[..len])
    }

    /// How many bytes there are now.
    pub(crate) fn len(self) -> io::Result<u64> {
        match self {
            Self::File(file) => Ok(file.metadata()?.len()),
            Self::Slice(bytes) => Ok(bytes.len() as u64),
            Self::Other(other) => Ok(other.len()),
        }
    }

    /// Fills `buffer`, or fails because the bytes are no longer there.
    pub(crate) fn read_exact(self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let wanted = buffer.len();
        match self.read_at_least(offset, wanted, buffer) {
            Ok(bytes) if bytes.len() == wanted => Ok(()),
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(Error::read(error)),
            _ => Err(Error::shrank()),
        }
    }

    /// Where the first byte from `offset` on is that may not be in a hole; `None` if there is none.
    pub(crate) fn next_data(self, offset: u64) -> Option<u64> {
        match self {
            Self::File(file) => sys::next_data(file, offset),
            Self::Slice(_) => Some(offset),
            Self::Other(other) => other.next_data(offset),
        }
    }
}

/// Reads from a stream, and waits for it even if it was left non-blocking.
pub(crate) fn read_waiting(mut file: &File, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match file.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                sys::wait_until_readable(file)?
            }
            read => return read,
        }
    }
}

/// Where the records of a gathered block stand in their file.
#[derive(Default)]
pub(super) struct RecordOffsets {
    /// The index of each record in the text, and its offset.
    pub(super) records: Vec<(usize, u64)>,
    /// The end of the range's last whole line, and how many lines it has.
    pub(super) end: u64,
    pub(super) line_count: u64,
}

impl RecordOffsets {
    /// The offset at which the record stands that starts at `index`, or else the first after that.
    pub(super) fn offset_of(&self, index: usize) -> u64 {
        let next = self.records.get(self.records.partition_point(|(start, _)| *start < index));
        next.map_or(self.end, |(_, offset)| *offset)
    }
}

/// A reusable buffer that holds the text of the range last read into it.
#[derive(Default)]
pub(crate) struct Block {
    raw: ReadBuffer,
    pub(super) decoded: Option<String>,
    /// The text as it has been gathered or stripped of escape sequences, if it has been.
    pub(super) stripped: Option<Vec<u8>>,
    /// `None` unless it has been gathered.
    pub(super) record_offsets: Option<RecordOffsets>,
}

impl Block {
    pub(crate) fn text(&self) -> &[u8] {
        self.stripped.as_deref().unwrap_or_else(|| self.unstripped())
    }

    /// How many lines of its file it is made of, if it has been gathered and so does not show that.
    pub(crate) fn gathered_line_count(&self) -> Option<u64> {
        Some(self.record_offsets.as_ref()?.line_count)
    }

    pub(super) fn unstripped(&self) -> &[u8] {
        self.decoded.as_ref().map_or(self.raw.bytes(), String::as_bytes)
    }

    /// The bytes of `range` as they are.
    pub(crate) fn read_raw(&mut self, data: Data<'_>, range: Range<u64>) -> Result<&[u8]> {
        let raw = self.raw.room_for(range.start, (range.end - range.start) as usize)?;
        data.read_exact(range.start, raw)?;
        Ok(raw)
    }
}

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
