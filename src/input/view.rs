//! Reading any range of a seekable input, decoded.
//!
//! UTF-16 can be decoded from any even offset, so a huge UTF-16 log need not be read from its start.
//! A [`FileView`] decodes the range that it is asked for, and can map an index in that text back to an
//! offset in the file.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::data::{Block, Data};
use super::padding;
use super::sniff::{Encoding, LONGEST_SIGNATURE, Sniffer};
use super::text::Transcoder;
use crate::carrier::{Carrier, Gatherer, Gathering, ReadLines};
use crate::error::{Error, Result, try_reserve};
use crate::line::ansi;
use crate::record::{Direction, LevelCounts, LevelTally, terminators};
use crate::sys;
use crate::sys::Window;

/// Encoded bytes are read in pieces of this size, so a long line is in memory only once.
const PIECE_LEN: u64 = 256 << 10;
/// After a longer text, the buffer that held it is given back.
const KEPT_CAPACITY: usize = 4 << 20;

/// What is known about the carrier of a file.
pub(crate) struct Carried {
    pub(super) gathering: Arc<Gathering>,
    pub(super) carrier: Carrier,
    /// The offset of the carrier's first line, and the length of the text before that.
    pub(super) start: u64,
    pub(super) plain_len: u64,
    /// How far back a warm-up starts, if the least distance has proved too short.
    pub(super) warm_up_len: AtomicU64,
    /// How much text around its range the last read has needed.
    pub(super) context_len: AtomicU64,
}

impl Carried {
    /// Returns true if its lines are grouped into records as they are gathered.
    pub(crate) fn has_records(&self) -> bool {
        self.gathering.groups
    }

    pub(crate) fn has_envelopes(&self) -> bool {
        self.carrier == Carrier::Envelopes
    }

    /// A shorter block would take more reading around it than in it.
    pub(crate) fn least_block(&self) -> u64 {
        self.context_len.load(Ordering::Relaxed).min(4 * self.gathering.reach) * 2
    }

    /// The size of the blocks of a long scan, beside which the text around them is little.
    pub(crate) fn long_block(&self) -> u64 {
        match self.carrier {
            // The lines of just two sources are never held for long.
            Carrier::Envelopes if !self.gathering.groups => 12 * self.gathering.reach,
            _ if self.gathering.groups => 4 * self.gathering.reach,
            _ => 0,
        }
    }

    /// Reads the lines of `text` ahead of its gatherer.
    pub(crate) fn read_ahead(&self, text: &[u8], lines: &mut ReadLines) {
        lines.read(text, self.carrier, &self.gathering);
    }

    pub(super) fn gatherer(&self) -> Gatherer {
        Gatherer::new(&self.gathering, self.carrier)
    }
}

/// An input whose text can be decoded starting at any code unit.
///
/// Offsets are those of the input itself, before decoding.
#[derive(Clone)]
pub(crate) struct FileView<'a> {
    pub(crate) data: Data<'a>,
    /// Where the text is: behind any BOM, between any padding, and within the size that the input
    /// had when it was opened.
    pub(crate) range: Range<u64>,
    pub(crate) encoding: Encoding,
    pub(crate) unit_len: u64,
    /// When this is set, only the start of a line can be mapped back to an offset.
    strips_ansi: bool,
    /// Set if its records are being gathered from a carrier. Then only those can be mapped back.
    pub(crate) carried: Option<Arc<Carried>>,
    /// Whether the file has so few lines that a later one could still show a carrier.
    pub(crate) may_yet_have_carrier: bool,
    /// Under `--level`, how many of the records that have been searched had a level.
    pub(crate) levels: Option<Arc<LevelTally>>,
}

impl<'a> FileView<'a> {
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
        Self::with_encoding(data, range, encoding, unit_len, sniffer).map(Some)
    }

    /// The same input with its lines as they are in the file.
    pub(crate) fn ungathered(&self) -> Self {
        Self { carried: None, ..self.clone() }
    }

    /// The same input with its escape sequences left in.
    pub(crate) fn unstripped(self) -> Self {
        Self { strips_ansi: false, ..self }
    }

    /// The carrier's first line starts here. The lines before it are grouped as in a plain file, so
    /// no block may be cut among them.
    pub(crate) fn first_cut(&self) -> u64 {
        self.carried.as_ref().filter(|it| it.has_records()).map_or(0, |it| it.start)
    }

    /// Returns true if any line's start is a boundary, since records are gathered from around it.
    pub(crate) fn has_gathered_records(&self) -> bool {
        self.carried.as_ref().is_some_and(|carried| carried.has_records())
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
        let mut view = Self {
            data,
            range,
            encoding,
            unit_len,
            strips_ansi: sniffer.strips_ansi(),
            carried: None,
            may_yet_have_carrier: false,
            levels: None,
        };
        if view.strips_ansi {
            view.drop_last_line_if_only_escapes()?;
        }
        Ok(view)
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
    pub(crate) fn with_data<'b>(&self, data: Data<'b>) -> FileView<'b> {
        let (range, carried, levels) =
            (self.range.clone(), self.carried.clone(), self.levels.clone());
        FileView { data, range, carried, levels, ..*self }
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
        self.is_transcoded() || self.strips_ansi || self.carried.is_some()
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
        self.read_as(range, false, block)
    }

    /// As [`read`](Self::read). If it `takes_lines_alone`, a carrier's lines are not gathered, and each piece is a
    /// record. That needs no text from around the range, and is enough for finding lines and times.
    pub(crate) fn read_as<'b>(
        &self,
        range: Range<u64>,
        takes_lines_alone: bool,
        block: &'b mut Block,
    ) -> Result<&'b [u8]> {
        let mut rewritten = block.stripped.take().unwrap_or_default();
        rewritten.clear();
        rewritten.shrink_to(KEPT_CAPACITY);
        match &self.carried {
            Some(carried) => {
                self.gather(carried, range, takes_lines_alone, block, &mut rewritten)?
            }
            None if self.strips_ansi => strip(self.decode(range, block)?, &mut rewritten)?,
            None => return self.decode(range, block),
        }
        block.stripped = Some(rewritten);
        Ok(block.text())
    }

    /// Shows `inspect` the bytes of `range` without copying them; `None` if they cannot be mapped.
    ///
    /// If the file shrank meanwhile, its result is dropped.
    pub(crate) fn map<T>(
        &self,
        range: Range<u64>,
        inspect: impl FnOnce(Window<'_>) -> T,
    ) -> Result<Option<T>> {
        match self.data {
            _ if self.is_rewritten() => Ok(None),
            Data::Other(_) => Ok(None),
            Data::Slice(bytes) => {
                Ok(Some(inspect(Window::new(&bytes[range.start as usize..range.end as usize]))))
            }
            Data::File(file) => match sys::with_mapping(file, range, inspect) {
                sys::Mapped::Seen(result) => Ok(Some(result)),
                sys::Mapped::Unavailable => Ok(None),
                sys::Mapped::Shrank => Err(Error::shrank()),
            },
        }
    }

    /// The offset in the input of the byte at `index` in the text that `block` has read from `range`.
    pub(crate) fn offset_of(&self, range: &Range<u64>, block: &Block, mut index: usize) -> u64 {
        if let Some(record_offsets) = &block.record_offsets {
            return record_offsets.offset_of(index);
        }
        let text = block.unstripped();
        if index > 0 && self.strips_ansi {
            // No sequence reaches across a newline, so the two texts have the same lines.
            let before @ [.., b'\n'] = &block.text()[..index] else { return range.end };
            let lines = terminators::count(b'\n', before);
            index = terminators::nth(b'\n', text, lines, Direction::Forward).map_or(0, |at| at + 1);
        }
        if index == text.len() {
            return range.end;
        }
        range.start + self.encoding.encoded_len(&text[..index])
    }

    /// The text of about `range`, whose start moves back to where a character can start.
    pub(super) fn decode<'b>(&self, range: Range<u64>, block: &'b mut Block) -> Result<&'b [u8]> {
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
