//! The runs of NULs that some logs have around their text, which are no part of it.
//!
//! `copytruncate` under a writer without `O_APPEND` leaves a hole before the text, and some loggers
//! preallocate NULs after it. Either may be gigabytes long, so holes are skipped and not read.
//! NULs between two pieces of text are ordinary data.
//!
//! In UTF-16 and UTF-32 the first or last character may itself have NULs, which stay.

use std::ops::Range;

use super::data::{Block, Data};
use super::sniff::{LONGEST_SIGNATURE, Sniffer};
use crate::error::Result;
use crate::record::Lookahead;

/// A shorter run of NULs is part of the text.
pub(crate) const SHORTEST_PADDING: u64 = 512;
const LONGEST_READ: u64 = 256 << 10;

/// The offset of the first byte in `range` that is not NUL, or else the end of `range`.
pub(crate) fn skip_nuls(data: Data<'_>, mut range: Range<u64>) -> Result<u64> {
    let (mut len, mut block) = (SHORTEST_PADDING, Block::default());
    while !range.is_empty() {
        let end = range.end.min(range.start + len);
        if let Some(index) = first_non_nul(block.read_raw(data, range.start..end)?) {
            return Ok(range.start + index as u64);
        }
        range.start = data.next_data(end).unwrap_or(range.end);
        len = LONGEST_READ.min(len * 8);
    }
    Ok(range.end)
}

/// Returns an offset shortly before the text of `range`, so that a stream need not read a long hole.
pub(crate) fn near_text(data: Data<'_>, range: Range<u64>) -> Result<u64> {
    let nuls = skip_nuls(data, range.clone())? - range.start;
    // Enough is left to be seen as padding, and to keep code units in step.
    Ok(range.start + nuls.saturating_sub(SHORTEST_PADDING) / 4 * 4)
}

/// Where the text of `range` starts, behind any padding.
pub(super) fn text_start(data: Data<'_>, range: Range<u64>, sniffer: Sniffer) -> Result<u64> {
    let first = skip_nuls(data, range.clone())?;
    if first == range.end {
        // With no text yet, it is a preallocated log whose writer will start at the front.
        return Ok(range.start);
    }
    let mut block = Block::default();
    let after = block.read_raw(data, first..range.end.min(first + LONGEST_SIGNATURE as u64))?;
    Ok(range.start + leading_padding(first - range.start, after, true, sniffer).unwrap_or(0))
}

/// Where the text of `range` ends, before any padding.
pub(crate) fn text_end(data: Data<'_>, range: Range<u64>, unit_len: u64) -> Result<u64> {
    if range.end - range.start < SHORTEST_PADDING {
        return Ok(range.end);
    }
    let end = written_end(data, range.clone(), unit_len)?;
    Ok(if range.end - end >= SHORTEST_PADDING { end } else { range.end })
}

/// Where `range` ends without its last NULs, however few, which a writer may be about to fill.
pub(crate) fn written_end(data: Data<'_>, range: Range<u64>, unit_len: u64) -> Result<u64> {
    let mut last = [1];
    if !range.is_empty() {
        data.read_exact(range.end - 1, &mut last)?;
    }
    let (mut end, mut len, mut block) = (range.end, SHORTEST_PADDING, Block::default());
    while last == [0] && end > range.start {
        let start = end.saturating_sub(len).max(range.start);
        if let Some(index) = last_non_nul(block.read_raw(data, start..end)?) {
            let text_len = (start + index as u64 + 1 - range.start).next_multiple_of(unit_len);
            return Ok(range.end.min(range.start + text_len));
        }
        (end, len) = (before_hole(data, range.start..start), LONGEST_READ.min(len * 8));
    }
    Ok(end)
}

/// The end of `range`, less most of any hole that it ends in. No call seeks backward to data.
fn before_hole(data: Data<'_>, range: Range<u64>) -> u64 {
    let is_hole_from = |offset| data.next_data(offset).is_none_or(|next| next >= range.end);
    let Range { mut start, mut end } = range;
    if end - start <= LONGEST_READ || !is_hole_from(end - LONGEST_READ) {
        return end;
    }
    while end - start > SHORTEST_PADDING {
        let middle = start.midpoint(end);
        *(if is_hole_from(middle) { &mut end } else { &mut start }) = middle;
    }
    end
}

/// How many of the `nuls` that an input starts with are padding, given the bytes `after` them.
/// Returns `None` while more bytes could change that.
fn leading_padding(nuls: u64, after: &[u8], ended: bool, sniffer: Sniffer) -> Option<u64> {
    if nuls < SHORTEST_PADDING {
        return Some(0);
    }
    for unit_len in [4, 2] {
        let head = [&[0; 3][..(nuls % unit_len) as usize], after].concat();
        if !nuls.is_multiple_of(unit_len)
            && !after.is_empty()
            && sniffer.encoding(&head, ended)?.0.unit_len() == Some(unit_len)
        {
            return Some(nuls - nuls % unit_len);
        }
    }
    Some(nuls)
}

fn first_non_nul(bytes: &[u8]) -> Option<usize> {
    let nul_len = bytes.as_chunks::<16>().0.iter().take_while(|it| **it == [0; 16]).count() * 16;
    bytes[nul_len..].iter().position(|byte| *byte != 0).map(|index| nul_len + index)
}

pub(crate) fn last_non_nul(bytes: &[u8]) -> Option<usize> {
    let nul_len =
        bytes.as_rchunks::<16>().1.iter().rev().take_while(|it| **it == [0; 16]).count() * 16;
    bytes[..bytes.len() - nul_len].iter().rposition(|byte| *byte != 0)
}

/// Takes the padding off a stream. NULs are counted, and passed on only once text follows them.
pub(crate) struct Unpadder {
    sniffer: Sniffer,
    held_nuls: u64,
    /// The first bytes after the NULs that the stream starts with, until those have been judged.
    undecided: Option<Vec<u8>>,
    /// The first bytes of the text, which show how wide its code units are.
    head: Vec<u8>,
    passed_len: u64,
}

type TextReceiver<'a> = dyn FnMut(&[u8]) -> Result<()> + 'a;

impl Unpadder {
    pub(crate) fn new(sniffer: Sniffer) -> Self {
        Self { sniffer, held_nuls: 0, undecided: Some(Vec::new()), head: Vec::new(), passed_len: 0 }
    }

    pub(crate) fn holds_nothing(&self) -> bool {
        self.undecided.is_none() && self.held_nuls == 0
    }

    pub(crate) fn push(
        &mut self,
        bytes: &[u8],
        ahead: Lookahead,
        receiver: &mut TextReceiver<'_>,
    ) -> Result<()> {
        if let Some(after) = &mut self.undecided {
            let nul_len =
                if after.is_empty() { first_non_nul(bytes).unwrap_or(bytes.len()) } else { 0 };
            self.held_nuls += nul_len as u64;
            after.extend_from_slice(&bytes[nul_len..]);
            let is_settled = ahead.settles(after);
            let judged = (is_settled || !after.is_empty())
                .then(|| leading_padding(self.held_nuls, after, is_settled, self.sniffer));
            let Some(padding) = judged.flatten() else { return Ok(()) };
            self.held_nuls -= padding;
            let first = self.undecided.take().unwrap_or_default();
            return self.push(&first, ahead, receiver);
        }
        let text_len = last_non_nul(bytes).map_or(0, |index| index + 1);
        if text_len > 0 {
            self.release(self.held_nuls, receiver)?;
            self.pass(&bytes[..text_len], receiver)?;
        }
        self.held_nuls += (bytes.len() - text_len) as u64;
        if self.held_nuls > 0 {
            self.release(self.nuls_of_last_unit(ahead).min(self.held_nuls), receiver)?;
        }
        if ahead == Lookahead::Ended && self.held_nuls < SHORTEST_PADDING {
            self.release(self.held_nuls, receiver)?;
        }
        Ok(())
    }

    fn nuls_of_last_unit(&self, ahead: Lookahead) -> u64 {
        let nuls = &[0; LONGEST_SIGNATURE][..self.held_nuls.min(LONGEST_SIGNATURE as u64) as usize];
        let encoding =
            self.sniffer.encoding(&[&self.head, nuls].concat(), ahead == Lookahead::Ended);
        let (unit_len, bom_len) =
            encoding.map_or((1, 0), |(it, bom_len)| (it.unit_len().unwrap_or(1), bom_len));
        self.passed_len.max(bom_len as u64).next_multiple_of(unit_len) - self.passed_len
    }

    fn release(&mut self, mut count: u64, receiver: &mut TextReceiver<'_>) -> Result<()> {
        static NULS: [u8; 16 << 10] = [0; _];
        self.held_nuls -= count;
        while count > 0 {
            let len = count.min(NULS.len() as u64);
            self.pass(&NULS[..len as usize], receiver)?;
            count -= len;
        }
        Ok(())
    }

    fn pass(&mut self, bytes: &[u8], receiver: &mut TextReceiver<'_>) -> Result<()> {
        self.head.extend(bytes.iter().take(LONGEST_SIGNATURE - self.head.len()));
        self.passed_len += bytes.len() as u64;
        receiver(bytes)
    }
}
