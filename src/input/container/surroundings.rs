//! What unwrapping a stretch of a file has to know of the text before and after it.

use std::ops::Range;

use super::envelope::{self, Envelope, LONGEST_GAP, Stream};
use crate::error::{Error, Result, try_extend};

/// The pieces of a line whose end has not come. Places count from the start of the stretch.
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
    /// Shows `look` the text of about `range`, whose edges move to where a character can start.
    fn with_text<T>(&self, range: Range<u64>, look: impl FnOnce(&[u8]) -> T) -> Result<T>;
}

/// The surroundings of `range`, which are read only when they are asked for.
pub(in crate::input) struct Around<'a, D> {
    pub(in crate::input) file: &'a D,
    pub(in crate::input) range: Range<u64>,
}

/// The lengths that are tried: a few lines, a few long pieces, the longest gap, and ever more.
fn reaches() -> impl Iterator<Item = u64> {
    const LONG_PIECES: u64 = 128 << 10;
    let gap = LONGEST_GAP as u64 + LONG_PIECES;
    [4 << 10, LONG_PIECES].into_iter().chain((0..11).map(move |doublings| gap << doublings))
}

impl<D: Decoded> Surroundings for Around<'_, D> {
    fn pieces_before(&mut self, stream: Stream) -> Result<Option<Pieces>> {
        let (first, end) = (self.file.extent().start, self.range.start);
        for len in reaches() {
            let start = end.saturating_sub(len).max(first);
            if let Some(found) =
                self.file.with_text(start..end, |text| last_pieces(text, stream, start == first))?
            {
                return found;
            }
        }
        Err(Error::record_too_long())
    }

    fn next_after(&mut self, stream: Stream) -> Result<Next> {
        let (start, last) = (self.range.end, self.file.extent().end);
        for len in reaches() {
            let end = last.min(start + len);
            match self.file.with_text(start..end, |text| next_piece(text, stream, end == last))? {
                Next::NotIn(_) if end < last => {}
                next => return Ok(next),
            }
        }
        Err(Error::record_too_long())
    }
}

/// The unended pieces of `stream` at the end of `text`, or `None` if earlier text is needed to tell.
fn last_pieces(text: &[u8], stream: Stream, is_from_start: bool) -> Option<Result<Option<Pieces>>> {
    let (mut newest_first, mut end, mut lines, mut next_start) =
        (Vec::new(), text.len(), 0, text.len());
    while end > 0 || !is_from_start {
        if next_start - end > LONGEST_GAP {
            break;
        }
        let start = match memchr::memrchr(b'\n', &text[..end.checked_sub(1)?]) {
            Some(newline) => newline + 1,
            None if is_from_start => 0,
            None => return None,
        };
        lines += 1;
        if let Some(envelope) = Envelope::of(&text[start..end]).filter(|it| it.stream == stream) {
            if !envelope.is_partial {
                break;
            }
            newest_first.push((envelope, -lines, end as i64 - text.len() as i64));
            next_start = start;
        }
        end = start;
    }
    let (Some((_, _, end)), Some((first, first_line, _))) =
        (newest_first.first(), newest_first.last())
    else {
        return Some(Ok(None));
    };
    let mut pieces =
        Pieces { time: first.time.to_vec(), text: Vec::new(), first_line: *first_line, end: *end };
    let joined =
        newest_first.iter().rev().try_for_each(|(it, ..)| try_extend(&mut pieces.text, &it.text));
    Some(joined.map(|()| Some(pieces)))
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
