//! Reading any range of a seekable input, decoded.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::text::Transcoder;
use super::{Encoding, LONGEST_SIGNATURE, Sniffer};
use crate::error::{Error, Result, try_reserve};
use crate::sys::{self, Window};

/// Encoded bytes are read in pieces of this size, so a long line is in memory only once.
const PIECE_LEN: u64 = 256 << 10;

#[derive(Clone, Copy)]
pub(crate) enum Data<'a> {
    File(&'a File),
    Slice(&'a [u8]),
}

impl Data<'_> {
    /// Fills `buffer`, or fails because the bytes are no longer there.
    pub(crate) fn read_exact(self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        match self {
            Self::File(file) => file.read_exact_at(buffer, offset).map_err(|error| {
                let shrank = error.kind() == io::ErrorKind::UnexpectedEof;
                if shrank { Error::shrank() } else { Error::read(error) }
            }),
            Self::Slice(bytes) => {
                buffer.copy_from_slice(&bytes[offset as usize..][..buffer.len()]);
                Ok(())
            }
        }
    }
}

/// An input whose text can be decoded starting at any code unit.
///
/// Offsets are those of the input itself, before decoding.
#[derive(Clone)]
pub(crate) struct Source<'a> {
    pub(crate) data: Data<'a>,
    /// Where the text is: after any BOM, and up to the size that the input had when opened.
    pub(crate) range: Range<u64>,
    pub(crate) encoding: Encoding,
    pub(crate) unit_len: u64,
}

/// A reusable buffer that holds the text of the range last read into it.
#[derive(Default)]
pub(crate) struct Block {
    raw: Vec<u8>,
    raw_len: usize,
    decoded: Option<String>,
}

impl Block {
    pub(crate) fn text(&self) -> &[u8] {
        self.decoded.as_ref().map_or(&self.raw[..self.raw_len], String::as_bytes)
    }

    /// The bytes of `range` as they are.
    pub(crate) fn read_raw(&mut self, data: Data<'_>, range: Range<u64>) -> Result<&[u8]> {
        self.raw_len = (range.end - range.start) as usize;
        if let Some(more) = self.raw_len.checked_sub(self.raw.len()) {
            try_reserve(&mut self.raw, more)?;
            self.raw.resize(self.raw_len, 0);
        }
        let raw = &mut self.raw[..self.raw_len];
        data.read_exact(range.start, raw)?;
        Ok(raw)
    }
}

impl<'a> Source<'a> {
    /// `None` if the input is compressed, or in an encoding that only decodes from its start.
    pub(crate) fn new(data: Data<'a>, range: Range<u64>, sniffer: Sniffer) -> Result<Option<Self>> {
        let mut start = [0; LONGEST_SIGNATURE];
        let len = if sniffer.is_raw() { 0 } else { range.end - range.start };
        let start = &mut start[..len.min(LONGEST_SIGNATURE as u64) as usize];
        data.read_exact(range.start, start)?;
        let text = sniffer.encoding(start, true).filter(|_| !sniffer.is_compressed(start));
        Ok(text.and_then(|(encoding, bom_len)| {
            let range = range.start + bom_len as u64..range.end;
            Some(Self { data, range, encoding, unit_len: encoding.unit_len()? })
        }))
    }

    pub(crate) fn is_transcoded(&self) -> bool {
        self.encoding != Encoding::Untouched
    }

    /// The start of the code unit that `offset` is in.
    pub(crate) fn align(&self, offset: u64) -> u64 {
        offset - (offset - self.range.start) % self.unit_len
    }

    /// The text of `range`. Half a character at either end of it decodes to U+FFFD.
    pub(crate) fn read<'b>(&self, range: Range<u64>, block: &'b mut Block) -> Result<&'b [u8]> {
        let Some(mut transcoder) = Transcoder::new(self.encoding) else {
            return block.read_raw(self.data, range);
        };
        let mut text = block.decoded.take().unwrap_or_default();
        text.clear();
        for start in range.clone().step_by(PIECE_LEN as usize) {
            let end = range.end.min(start + PIECE_LEN);
            transcoder.append(
                block.read_raw(self.data, start..end)?,
                end == range.end,
                &mut text,
            )?;
        }
        Ok(block.decoded.insert(text).as_bytes())
    }

    /// Shows `look` the bytes of `range` without copying them; `None` if they cannot be mapped.
    ///
    /// If the file shrank meanwhile, its result is dropped.
    pub(crate) fn map<T>(
        &self,
        range: Range<u64>,
        look: impl FnOnce(Window<'_>) -> T,
    ) -> Result<Option<T>> {
        match self.data {
            _ if self.is_transcoded() => Ok(None),
            Data::Slice(bytes) => {
                Ok(Some(look(Window::new(&bytes[range.start as usize..range.end as usize]))))
            }
            Data::File(file) => match sys::with_mapping(file, range, look) {
                sys::Mapped::Seen(result) => Ok(Some(result)),
                sys::Mapped::Unavailable => Ok(None),
                sys::Mapped::Shrank => Err(Error::shrank()),
            },
        }
    }

    /// The offset in the input of `text[index]`, where `text` was read from `range`.
    pub(crate) fn offset_of(&self, range: &Range<u64>, text: &[u8], index: usize) -> u64 {
        if index == text.len() {
            return range.end;
        }
        range.start + self.encoding.encoded_len(&text[..index])
    }
}
