//! Reading any range of a seekable input, decoded.
//!
//! UTF-16 can be decoded from any even offset, so a huge UTF-16 log need not be read from its start.
//! A [`Source`] decodes the range that it is asked for, and can map an index in that text back to an
//! offset in the file.

use std::ops::Range;
use std::sync::Arc;

use super::container::{self, Around, Decoded, Edges, unwrap_stretch};
use super::data::{Block, Data};
use super::encoding::Encoding;
use super::padding;
use super::sniff::{LONGEST_SIGNATURE, Sniffer};
use super::text::Transcoder;
use crate::error::{Error, Result, try_reserve};
use crate::line::ansi;
use crate::record::{Direction, LevelCounts, LevelTally, terminators};
use crate::sys::{self, Window};

/// Encoded bytes are read in pieces of this size, so a long line is in memory only once.
const PIECE_LEN: u64 = 256 << 10;
/// After a longer text, the buffer that held it is given back.
const KEPT_CAPACITY: usize = 4 << 20;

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
    /// When this is set, only the start of a line can be mapped back to an offset.
    strips_ansi: bool,
    /// Whether it is a container's log that is being unwrapped. Then too, only lines can be mapped back.
    pub(crate) unwraps: bool,
    may_grow: bool,
    /// Under `--level`, what the searches in it have come across.
    pub(crate) levels: Option<Arc<LevelTally>>,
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
        let mut source = Self::with_encoding(data, range, encoding, unit_len, sniffer)?;
        source.unwraps = sniffer.unwraps() && source.is_container_log()?;
        Ok(Some(source))
    }

    fn is_container_log(&self) -> Result<bool> {
        let Range { start, end: last } = self.range;
        let mut block = Block::default();
        // The lines that it takes to tell would have to be held anyway, unless they are longer still.
        for len in (10..=26).step_by(4).map(|power| 1 << power) {
            let end = last.min(start + len);
            let head = self.decode(start..end, &mut block)?;
            if let Some(verdict) = container::is_container_log(head, end == last) {
                return Ok(verdict);
            }
        }
        Ok(false)
    }

    /// What a reader of `range` alone must know of the rest, if it is being unwrapped.
    pub(crate) fn edges(&self, range: Range<u64>) -> Result<Option<Edges>> {
        self.unwraps.then(|| Edges::read(Around { file: self, range })).transpose()
    }

    /// The same input with its envelopes, if it has any.
    pub(crate) fn as_wrapped(&self) -> Self {
        Self { unwraps: false, ..self.clone() }
    }

    fn with_encoding(
        data: Data<'a>,
        mut range: Range<u64>,
        encoding: Encoding,
        unit_len: u64,
        sniffer: Sniffer,
    ) -> Result<Self> {
        if sniffer.strips_padding() {
            range.end = padding::text_end(data, range.clone(), unit_len)?;
        }
        let mut source = Self {
            data,
            range,
            encoding,
            unit_len,
            strips_ansi: sniffer.strips_ansi(),
            unwraps: false,
            may_grow: sniffer.may_grow(),
            levels: None,
        };
        if source.strips_ansi {
            source.drop_last_line_if_only_escapes()?;
        }
        Ok(source)
    }

    /// The end of an input that needs no decoding. It starts anywhere, so nothing is sniffed.
    pub(crate) fn of_end(text: &'a [u8], sniffer: Sniffer) -> Result<Self> {
        Self::with_encoding(
            Data::Slice(text),
            0..text.len() as u64,
            Encoding::Untouched,
            1,
            sniffer,
        )
    }

    /// The same text, in `data`.
    pub(crate) fn with_data<'b>(&self, data: Data<'b>) -> Source<'b> {
        Source { data, range: self.range.clone(), levels: self.levels.clone(), ..*self }
    }

    /// A program that resets the colour as it ends has not begun another line.
    fn drop_last_line_if_only_escapes(&mut self) -> Result<()> {
        let Range { start, end } = self.range;
        let last =
            self.align(end.saturating_sub(4 * ansi::LONGEST_SEQUENCE as u64).max(start))..end;
        let mut block = Block::default();
        match self.read(last.clone(), &mut block)? {
            [.., b'\n'] => self.range.end = self.offset_of(&last, &block, block.text().len()),
            [] if last.start == start => self.range.end = start,
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn note_levels(&self, counts: LevelCounts) {
        if let Some(tally) = &self.levels {
            tally.add(counts);
        }
    }

    /// Returns true if its text is other than its bytes.
    pub(crate) fn is_rewritten(&self) -> bool {
        self.is_transcoded() || self.strips_ansi || self.unwraps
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
        let mut rewritten = block.stripped.take().unwrap_or_default();
        rewritten.clear();
        rewritten.shrink_to(KEPT_CAPACITY);
        match (self.unwraps, self.strips_ansi) {
            (false, false) => return self.decode(range, block),
            (false, true) => strip(self.decode(range, block)?, &mut rewritten)?,
            (true, false) => unwrap_stretch(self, range, self.may_grow, block, &mut rewritten)?,
            (true, true) => {
                let mut unwrapped = Vec::new();
                unwrap_stretch(self, range, self.may_grow, block, &mut unwrapped)?;
                strip(&unwrapped, &mut rewritten)?;
            }
        }
        block.stripped = Some(rewritten);
        Ok(block.text())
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
            _ if self.is_rewritten() => Ok(None),
            Data::Other(_) => Ok(None),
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

    /// The offset in the input of the byte at `index` in the text that `block` has read from `range`.
    pub(crate) fn offset_of(&self, range: &Range<u64>, block: &Block, mut index: usize) -> u64 {
        let text = block.unstripped();
        if index > 0 && (self.strips_ansi || self.unwraps) {
            // No sequence reaches across a newline, and each piece leaves one, so the two texts have the same lines.
            let before @ [.., b'\n'] = &block.text()[..index] else { return range.end };
            let lines = terminators::count(b'\n', before);
            if self.unwraps {
                return block.line_ends.get(lines as usize - 1).copied().unwrap_or(range.end);
            }
            index = terminators::nth(b'\n', text, lines, Direction::Forward).map_or(0, |at| at + 1);
        }
        if index == text.len() {
            return range.end;
        }
        range.start + self.encoded_len(&text[..index])
    }
}

impl Decoded for Source<'_> {
    fn extent(&self) -> Range<u64> {
        self.range.clone()
    }

    fn decode<'b>(&self, range: Range<u64>, block: &'b mut Block) -> Result<&'b [u8]> {
        let Some(mut transcoder) = Transcoder::new(self.encoding) else {
            return block.read_raw(self.data, range);
        };
        let mut text = block.decoded.take().unwrap_or_default();
        text.clear();
        for start in (self.align(range.start)..range.end).step_by(PIECE_LEN as usize) {
            let end = range.end.min(start + PIECE_LEN);
            transcoder.append(
                block.read_raw(self.data, start..end)?,
                end == range.end,
                &mut text,
            )?;
        }
        Ok(block.decoded.insert(text).as_bytes())
    }

    #[inline]
    fn encoded_len(&self, text: &[u8]) -> u64 {
        self.encoding.encoded_len(text)
    }
}

fn strip(text: &[u8], plain: &mut Vec<u8>) -> Result<()> {
    try_reserve(plain, text.len())?;
    ansi::strip(text, true, plain);
    Ok(())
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
