//! What unwrapping a stretch of a file has to know of the text before and after it.

use std::ops::Range;

use super::envelope::{self, Envelope, LONGEST_GAP, Stream};
use crate::error::{Error, Result, try_reserve};
use crate::input::data::Block;
use crate::record::terminators::whole_lines_len;

/// Envelopes are read so many bytes at a time. Tests make it small, to put an edge everywhere.
pub(super) const WINDOW_LEN: u64 = if cfg!(any(test, fuzzing)) { 128 } else { 256 << 10 };
/// The surroundings are usually told by a few lines.
const FIRST_LOOK_LEN: u64 = if cfg!(any(test, fuzzing)) { 32 } else { 4 << 10 };
const LONGEST_LINE: usize = 1 << 30;

/// The pieces of a line whose end has not come. Places count from the start of the stretch.
#[derive(Default)]
pub(super) struct Pieces {
    pub(super) time: Vec<u8>,
    pub(super) text: Vec<u8>,
    /// The line that has the first piece, and the offset after the last.
    pub(super) first_line: i64,
    pub(super) end: i64,
}

/// When a stream has its next piece.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Next {
    /// After so many bytes.
    After(usize),
    /// Not within the longest gap.
    TooLate,
    /// Not in the so many bytes that there are.
    NotIn(usize),
}

pub(super) trait Surroundings {
    fn pieces_before(&mut self, stream: Stream) -> Result<Option<Pieces>>;
    fn next_after(&mut self, stream: Stream) -> Result<Next>;
}

/// Where `stream` has its next piece in `text`. A last line without a newline counts if that `is_all`.
pub(super) fn next_piece(text: &[u8], stream: Stream, is_all: bool) -> Next {
    let mut offset = 0;
    for line in envelope::lines(text).filter(|line| is_all || line.ends_with(b"\n")) {
        if Envelope::of(line).is_some_and(|envelope| envelope.stream == stream) {
            return Next::After(offset);
        }
        offset += line.len();
        if offset > LONGEST_GAP {
            return Next::TooLate;
        }
    }
    Next::NotIn(offset)
}

/// A file whose text can be had from anywhere, with its envelopes.
pub(in crate::input) trait Decoded {
    fn extent(&self) -> Range<u64>;
    /// The text of about `range`, whose start moves back to where a character can start.
    fn decode<'b>(&self, range: Range<u64>, block: &'b mut Block) -> Result<&'b [u8]>;
    /// How many of the file's bytes decoded to `text`.
    fn encoded_len(&self, text: &[u8]) -> u64;

    fn starts_line(&self, offset: u64) -> Result<bool> {
        let before = offset.saturating_sub(1).max(self.extent().start)..offset;
        Ok(matches!(self.decode(before, &mut Block::default())?, [] | [b'\n']))
    }
}

/// The surroundings of `range`, which are read only when they are asked for.
pub(in crate::input) struct Around<'a, D> {
    pub(in crate::input) file: &'a D,
    pub(in crate::input) range: Range<u64>,
}

impl<D: Decoded> Surroundings for Around<'_, D> {
    fn pieces_before(&mut self, stream: Stream) -> Result<Option<Pieces>> {
        let (first, mut end) = (self.file.extent().start, self.range.start);
        let (mut search, mut block) = (BackwardSearch::new(stream), Block::default());
        let mut len = FIRST_LOOK_LEN;
        while end > first && !search.is_over() {
            let start = end.saturating_sub(len).max(first);
            let mut lines = self.file.decode(start..end, &mut block)?;
            if start > first {
                lines = &lines[envelope::lines(lines).next().map_or(0, <[u8]>::len)..];
            }
            search.go_back_over(lines)?;
            end = if start > first { end - self.file.encoded_len(lines) } else { first };
            if lines.is_empty() || len < WINDOW_LEN {
                len = lengthen(len)?;
            }
        }
        Ok(search.finish())
    }

    fn next_after(&mut self, stream: Stream) -> Result<Next> {
        let (start, last) = (self.range.end, self.file.extent().end);
        let (mut len, mut block) = (FIRST_LOOK_LEN, Block::default());
        loop {
            let end = last.min(start + len);
            match next_piece(self.file.decode(start..end, &mut block)?, stream, end == last) {
                Next::NotIn(_) if end < last => len = lengthen(len)?,
                next => return Ok(next),
            }
        }
    }
}

/// How much to read after `len` bytes have not been enough.
fn lengthen(len: u64) -> Result<u64> {
    if len >= LONGEST_LINE as u64 {
        return Err(Error::record_too_long());
    }
    Ok(4 * len)
}

/// Gathers the unended pieces of a stream from lines that it is shown last first.
struct BackwardSearch {
    stream: Stream,
    /// Their text is reversed, so that an earlier piece can be appended.
    found: Option<Pieces>,
    /// The line and the offset that it has come to, which count down from 0.
    line: i64,
    offset: i64,
    /// How many bytes of other lines it has passed since the last piece.
    gap: usize,
    has_met_line_end: bool,
}

impl BackwardSearch {
    fn new(stream: Stream) -> Self {
        Self { stream, found: None, line: 0, offset: 0, gap: 0, has_met_line_end: false }
    }

    fn is_over(&self) -> bool {
        self.has_met_line_end || self.gap > LONGEST_GAP
    }

    fn go_back_over(&mut self, mut text: &[u8]) -> Result<()> {
        while !text.is_empty() && !self.is_over() {
            let start = whole_lines_len(&text[..text.len() - 1]);
            let (earlier, line) = text.split_at(start);
            self.line -= 1;
            match Envelope::of(line).filter(|envelope| envelope.stream == self.stream) {
                Some(piece) if piece.is_partial => self.prepend(&piece)?,
                Some(_) => self.has_met_line_end = true,
                None => self.gap += line.len(),
            }
            self.offset -= line.len() as i64;
            text = earlier;
        }
        Ok(())
    }

    fn prepend(&mut self, piece: &Envelope<'_>) -> Result<()> {
        let pieces =
            self.found.get_or_insert_with(|| Pieces { end: self.offset, ..Pieces::default() });
        if pieces.text.len() > LONGEST_LINE {
            return Err(Error::record_too_long());
        }
        try_reserve(&mut pieces.text, piece.text.len())?;
        pieces.text.extend(piece.text.iter().rev());
        pieces.time = piece.time.to_vec();
        pieces.first_line = self.line;
        self.gap = 0;
        Ok(())
    }

    fn finish(self) -> Option<Pieces> {
        let mut pieces = self.found?;
        pieces.text.reverse();
        Some(pieces)
    }
}

/// Surroundings that have been read beforehand, for a reader that cannot go back to the file.
pub(crate) struct Edges {
    before: [Option<Pieces>; 2],
    after: [Next; 2],
}

impl Edges {
    /// Those of a whole input.
    pub(crate) const NONE: Self = Self { before: [None, None], after: [Next::NotIn(0); 2] };

    pub(in crate::input) fn read(mut around: Around<'_, impl Decoded>) -> Result<Self> {
        let mut edges = Self::NONE;
        for stream in Stream::BOTH {
            edges.before[stream as usize] = around.pieces_before(stream)?;
            edges.after[stream as usize] = around.next_after(stream)?;
        }
        Ok(edges)
    }

    /// Returns true if nothing comes after the stretch.
    pub(super) fn is_at_end(&self) -> bool {
        self.after == Self::NONE.after
    }
}

impl Surroundings for Edges {
    fn pieces_before(&mut self, stream: Stream) -> Result<Option<Pieces>> {
        Ok(self.before[stream as usize].take())
    }

    fn next_after(&mut self, stream: Stream) -> Result<Next> {
        Ok(self.after[stream as usize])
    }
}
