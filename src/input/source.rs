//! Reading any range of a seekable input, decoded.

use std::ops::Range;

use super::data::{Block, Data};
use super::padding;
use super::sniff::{LONGEST_SIGNATURE, Sniffer};
use super::text::{Encoding, Transcoder};
use crate::error::{Error, Result};
use crate::sys::{self, Window};

/// Encoded bytes are read in pieces of this size, so a long line is in memory only once.
const PIECE_LEN: u64 = 256 << 10;

/// An input whose text can be decoded starting at any code unit.
///
/// Offsets are those of the input itself, before decoding.
#[derive(Clone)]
pub(crate) struct Source<'a> {
    pub(crate) data: Data<'a>,
    /// Where the text is: behind any BOM, between any padding, and within the size that the input
    /// had when it was opened.
    pub(crate) range: Range<u64>,
    pub(crate) encoding: Encoding,
    pub(crate) unit_len: u64,
}

impl<'a> Source<'a> {
    /// `None` if the input is compressed, or in an encoding that only decodes from its start.
    pub(crate) fn new(
        data: Data<'a>,
        mut range: Range<u64>,
        sniffer: Sniffer,
    ) -> Result<Option<Self>> {
        let mut buffer = [0; LONGEST_SIGNATURE];
        let mut head = read_head(data, &range, sniffer, &mut buffer)?;
        if sniffer.is_compressed(head) {
            return Ok(None);
        }
        if sniffer.strips_padding() && head.starts_with(&[0; 4]) {
            range.start = padding::text_start(data, range.clone(), sniffer)?;
            head = read_head(data, &range, sniffer, &mut buffer)?;
        }
        let (encoding, bom_len) = sniffer.encoding(head, true).unwrap_or((Encoding::Untouched, 0));
        let Some(unit_len) = encoding.unit_len() else { return Ok(None) };
        range.start += bom_len as u64;
        if sniffer.strips_padding() {
            range.end = padding::text_end(data, range.clone(), unit_len)?;
        }
        Ok(Some(Self { data, range, encoding, unit_len }))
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

/// The bytes at the start of `range` that `sniffer` wants to see.
fn read_head<'b>(
    data: Data<'_>,
    range: &Range<u64>,
    sniffer: Sniffer,
    buffer: &'b mut [u8],
) -> Result<&'b [u8]> {
    let len = if sniffer.is_raw() { 0 } else { (range.end - range.start).min(buffer.len() as u64) };
    data.read_exact(range.start, &mut buffer[..len as usize])?;
    Ok(&buffer[..len as usize])
}
