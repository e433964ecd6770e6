//! Unwrapping a stream as it arrives.

use super::envelope::{self, Envelope, SNIFFED_LINES};
use super::joiner::{Beyond, Joiner};
use super::long_text;
use super::surroundings::Edges;
use crate::error::{Result, try_extend};
use crate::record::Lookahead;

/// After a longer line, the buffer that held it is given back.
const KEPT_CAPACITY: usize = 1 << 20;

pub(crate) enum Unwrapped<'a> {
    /// It has as many newlines as the input had for it.
    Text(&'a [u8]),
    /// The text that comes next is a line whose end was waited for in vain. Its stubs have been
    /// counted already.
    GivenUp,
}

type Receiver<'a> = dyn FnMut(Unwrapped<'_>) -> Result<()> + 'a;

pub(crate) struct Unwrapper {
    /// Until an envelope has been seen, how many more lines may have the first.
    lines_to_sniff: Option<usize>,
    joiner: Joiner,
    edges: Edges,
    /// Whether the input may be one that an earlier look has read a part of, or a later one will.
    may_grow: bool,
    /// A half line, or a piece and all after it until it is known whether that goes on.
    pending: Vec<u8>,
}

impl Unwrapper {
    /// For an input from its start, which may be no container's log.
    pub(crate) fn sniffing(may_grow: bool) -> Self {
        let (joiner, pending) = (Joiner::default(), Vec::new());
        Self { lines_to_sniff: Some(SNIFFED_LINES), joiner, edges: Edges::NONE, may_grow, pending }
    }

    /// For the stretch of a container's log that has these `edges`.
    pub(crate) fn within(mut edges: Edges, may_grow: bool) -> Result<Self> {
        let joiner = Joiner::knowing_start(&mut edges)?;
        Ok(Self { lines_to_sniff: None, joiner, edges, may_grow, pending: Vec::new() })
    }

    pub(crate) fn held_len(&self) -> usize {
        self.pending.len() + self.joiner.held_len()
    }

    pub(crate) fn has_half_line(&self) -> bool {
        self.pending.last().is_some_and(|last| *last != b'\n')
    }

    /// Forgets up to `len` bytes at the end of the line that has not ended yet, and returns how many.
    pub(crate) fn retract(&mut self, len: usize) -> usize {
        let half_len =
            self.pending.iter().rev().take(len).take_while(|byte| **byte != b'\n').count();
        self.pending.truncate(self.pending.len() - half_len);
        half_len
    }

    /// If the input `is_live`, no line waits behind a piece of the other stream.
    pub(crate) fn push(
        &mut self,
        text: &[u8],
        ahead: Lookahead,
        is_live: bool,
        receive: &mut Receiver<'_>,
    ) -> Result<()> {
        if self.lines_to_sniff == Some(0) {
            return receive(Unwrapped::Text(text));
        }
        let searched = self.pending.len();
        try_extend(&mut self.pending, text)?;
        if ahead == Lookahead::Open && !self.pending[searched..].contains(&b'\n') {
            return Ok(());
        }
        let beyond = match ahead {
            Lookahead::Ended => Beyond::Final,
            Lookahead::Open if !is_live => Beyond::Coming,
            Lookahead::Open | Lookahead::Quiet => Beyond::Unwritten,
        };
        let mut pending = std::mem::take(&mut self.pending);
        let used = self.unwrap(&pending, beyond, receive)?;
        pending.drain(..used);
        pending.shrink_to(if is_live { 0 } else { KEPT_CAPACITY });
        self.pending = pending;
        Ok(())
    }

    /// Passes on as much of `text` as it can, and returns how much that is.
    fn unwrap(&mut self, text: &[u8], beyond: Beyond, receive: &mut Receiver<'_>) -> Result<usize> {
        let (mut out, mut used) = (Vec::new(), 0);
        for line in
            envelope::lines(text).filter(|line| beyond == Beyond::Final || line.ends_with(b"\n"))
        {
            if let Some(left) = self.lines_to_sniff {
                self.lines_to_sniff = Envelope::of(line).is_none().then_some(left - 1);
            }
            if self.lines_to_sniff == Some(0) {
                receive(Unwrapped::Text(text))?;
                return Ok(text.len());
            }
            if !self.joiner.join(
                line,
                &text[used + line.len()..],
                beyond,
                &mut self.edges,
                &mut out,
            )? {
                break;
            }
            used += line.len();
            self.give_up(false, &mut out, receive)?;
        }
        if beyond == Beyond::Final && self.edges.is_at_end() {
            self.give_up(true, &mut out, receive)?;
        }
        pass_on(out, receive)?;
        Ok(used)
    }

    #[inline]
    fn give_up(
        &mut self,
        is_over: bool,
        out: &mut Vec<u8>,
        receive: &mut Receiver<'_>,
    ) -> Result<()> {
        while let Some(line) = self.joiner.give_up(is_over)? {
            // In an input that is complete, such a line has had its place before this stretch.
            if self.may_grow {
                pass_on(std::mem::take(out), receive)?;
                receive(Unwrapped::GivenUp)?;
                pass_on(line, receive)?;
            }
        }
        Ok(())
    }
}

fn pass_on(text: Vec<u8>, receive: &mut Receiver<'_>) -> Result<()> {
    long_text::hand_over(text, |part| receive(Unwrapped::Text(part)))
}
