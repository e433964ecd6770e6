//! Taking whole lines out of their envelopes, and joining the pieces of each stream.

use super::envelope::{Envelope, LONGEST_GAP, Stream};
use super::long_text;
use super::surroundings::{Next, Pieces, Surroundings, next_piece};
use crate::error::{Result, try_extend, try_reserve};
use crate::line::tag;

/// What is known of the text after that which is at hand.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Beyond {
    /// It is about to be read, and can be waited for.
    Coming,
    /// It has not been written yet, so a piece is taken to go on in it.
    Unwritten,
    /// The surroundings have it, and the file may grow after that.
    Growing,
    /// The surroundings have all of it.
    Final,
}

#[derive(Default)]
pub(super) struct Joiner {
    begun: [Option<Pieces>; 2],
    /// For each stream, whether it is known what it had begun before the first line.
    knows_start: [bool; 2],
    first_offset: [Option<i64>; 2],
    /// How many lines and bytes have been dealt with.
    line: i64,
    offset: i64,
}

impl Joiner {
    /// Asks `around` at once what has been begun, so that it is not lost if its end never comes.
    pub(super) fn knowing_start(around: &mut dyn Surroundings) -> Result<Self> {
        let begun = [around.pieces_before(Stream::Stdout)?, around.pieces_before(Stream::Stderr)?];
        Ok(Self { begun, knows_start: [true; 2], ..Self::default() })
    }

    pub(super) fn held_len(&self) -> usize {
        self.begun.iter().flatten().map(|pieces| pieces.text.len()).sum()
    }

    /// Appends to `out` what `line` comes to, which `rest` follows. Returns false, and does nothing,
    /// if that depends on text that is still coming.
    #[inline]
    pub(super) fn join(
        &mut self,
        line: &[u8],
        rest: &[u8],
        beyond: Beyond,
        around: &mut dyn Surroundings,
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        let mut is_ended = line.ends_with(b"\n");
        let Some(envelope) = Envelope::of(line) else {
            try_extend(out, line)?;
            self.pass(line);
            return Ok(true);
        };
        let stream = envelope.stream as usize;
        let mut goes_on = false;
        if envelope.is_partial {
            let is_last = |len: usize| len == 0 && rest.is_empty();
            match look_ahead(rest, envelope.stream, beyond, around)? {
                Next::After(_) => goes_on = true,
                Next::TooLate => {}
                Next::NotIn(_) if beyond == Beyond::Coming => return Ok(false),
                Next::NotIn(len) if beyond == Beyond::Final => is_ended &= !is_last(len),
                Next::NotIn(_) => goes_on = is_ended,
            }
        }
        self.first_offset[stream].get_or_insert(self.offset);
        if goes_on {
            self.add_piece(&envelope, line.len())?;
            tag::write_stub(out);
        } else if self.knows_start[stream] && self.begun[stream].is_none() {
            write_line(&envelope, is_ended, out)?;
        } else {
            self.add_piece(&envelope, line.len())?;
            self.finish_line(envelope.stream, is_ended, around, out)?;
        }
        self.pass(line);
        Ok(true)
    }

    #[inline]
    fn pass(&mut self, line: &[u8]) {
        self.line += 1;
        self.offset += line.len() as i64;
    }

    fn add_piece(&mut self, envelope: &Envelope<'_>, len: usize) -> Result<()> {
        let pieces = self.begun[envelope.stream as usize].get_or_insert_with(|| Pieces {
            time: envelope.time.to_vec(),
            text: Vec::new(),
            first_line: self.line,
            end: 0,
        });
        pieces.end = self.offset + len as i64;
        try_extend(&mut pieces.text, &envelope.text)
    }

    fn finish_line(
        &mut self,
        stream: Stream,
        is_ended: bool,
        around: &mut dyn Surroundings,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let index = stream as usize;
        let Some(mut pieces) = self.begun[index].take() else { return Ok(()) };
        if !std::mem::replace(&mut self.knows_start[index], true)
            && let Some(mut earlier) = around.pieces_before(stream)?
            && self.first_offset[index]
                .is_some_and(|first| first - earlier.end <= LONGEST_GAP as i64)
        {
            long_text::append(&mut earlier.text, pieces.text)?;
            pieces = earlier;
        }
        write_joined_line(pieces, self.line, is_ended, out)
    }

    /// Gives up on a line that was taken to go on, once its gap is too long or `is_over`. It is
    /// returned as if its last piece had been the line before.
    #[inline]
    pub(super) fn give_up(&mut self, is_over: bool) -> Result<Option<Vec<u8>>> {
        let is_overdue =
            |pieces: &mut Pieces| is_over || self.offset - pieces.end > LONGEST_GAP as i64;
        let Some(pieces) = self.begun.iter_mut().find_map(|begun| begun.take_if(is_overdue)) else {
            return Ok(None);
        };
        let mut line = Vec::new();
        write_joined_line(pieces, self.line - 1, true, &mut line)?;
        Ok(Some(line))
    }
}

fn look_ahead(
    rest: &[u8],
    stream: Stream,
    beyond: Beyond,
    around: &mut dyn Surroundings,
) -> Result<Next> {
    let is_all = matches!(beyond, Beyond::Growing | Beyond::Final);
    let len = match next_piece(rest, stream, is_all) {
        Next::NotIn(len) if is_all => len,
        next => return Ok(next),
    };
    Ok(match around.next_after(stream)? {
        Next::After(more) | Next::NotIn(more) if len + more > LONGEST_GAP => Next::TooLate,
        next => next,
    })
}

#[inline(always)]
fn write_line(envelope: &Envelope<'_>, is_ended: bool, out: &mut Vec<u8>) -> Result<()> {
    try_reserve(out, envelope.text.len() + tag::LONGEST + 1)?;
    tag::write(&envelope.time, 0, out);
    out.extend_from_slice(&envelope.text);
    if is_ended {
        out.push(b'\n');
    }
    Ok(())
}

fn write_joined_line(
    pieces: Pieces,
    last_line: i64,
    is_ended: bool,
    out: &mut Vec<u8>,
) -> Result<()> {
    try_reserve(out, tag::LONGEST)?;
    tag::write(&pieces.time, (last_line - pieces.first_line) as u64, out);
    long_text::append(out, pieces.text)?;
    try_extend(out, if is_ended { b"\n" } else { b"" })
}
