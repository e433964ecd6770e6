//! Reading any range of a file that came through a carrier.
//!
//! The text of a range is the records that *stand* in it. A record stands at its first line,
//! wherever its other lines are. So any line's start can be the edge of a range. The [`Gatherer`]
//! is first fed a little text from before the range, and more if a line turns out to depend on what
//! lies further back. It is then fed the text after the range, until the range's records have
//! ended.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::data::{Block, RecordOffsets};
use super::source::{Carried, Source};
use super::text::Transcoder;
use crate::carrier::{CarrierSniffer, Gatherer, Gathering, Sniffed};
use crate::error::Result;
use crate::record::LevelCounts;

/// A file is read in windows that grow from the first of these to the second. Tests make them small,
/// to put an edge everywhere.
const WINDOW_LENS: (u64, u64) =
    if cfg!(any(test, fuzzing)) { (32, 128) } else { (4 << 10, 128 << 10) };

/// Finds the offset in a file of a line that a gatherer knows by its offset in the decoded text.
struct LineOffsets {
    /// Pairs of those two. Where they rise alike, the first pair is enough.
    pairs: Vec<(u64, u64)>,
    next: (u64, u64),
}

impl LineOffsets {
    fn starting_at(decoded: u64, encoded: u64) -> Self {
        Self { pairs: vec![(decoded, encoded)], next: (decoded, encoded) }
    }

    fn note(&mut self, source: &Source<'_>, text: &[u8]) {
        if !source.is_transcoded() {
            return;
        }
        for line in text.split_inclusive(|byte| *byte == b'\n') {
            self.next.0 += line.len() as u64;
            self.next.1 += source.encoding.encoded_len(line);
            self.pairs.push(self.next);
        }
    }

    fn encoded(&self, decoded: u64) -> u64 {
        let index = self.pairs.partition_point(|(start, _)| *start <= decoded).saturating_sub(1);
        let (start, encoded) = self.pairs[index];
        encoded + decoded.saturating_sub(start)
    }
}

impl Source<'_> {
    /// The same input with its records gathered, if its first lines show a carrier.
    pub(crate) fn gathered(mut self, gathering: Option<&Arc<Gathering>>) -> Result<Self> {
        let Some(gathering) = gathering else { return Ok(self) };
        let (Range { start, end: last }, mut block) = (self.range.clone(), Block::default());
        // Read up to 64 MiB, to get enough whole lines to detect a carrier.
        for len in [4 << 10, 16 << 10, 256 << 10, 6 << 20, 24 << 20, 64 << 20] {
            let end = last.min(start + len);
            let head = self.decode(start..end, &mut block)?;
            let is_all = end == last && !gathering.may_grow;
            match CarrierSniffer::sniff(head, is_all, gathering) {
                (Sniffed::Carrier(carrier), plain_len) => {
                    self.carried = Some(Arc::new(Carried {
                        gathering: Arc::clone(gathering),
                        carrier,
                        start: start + self.encoding.encoded_len(&head[..plain_len]),
                        plain_len: plain_len as u64,
                        context_len: AtomicU64::new(0),
                    }));
                }
                (Sniffed::NotYet, _) if end < last => continue,
                (Sniffed::NotYet, _) => self.may_yet_have_carrier = true,
                (Sniffed::NoCarrier, _) => {}
            }
            break;
        }
        Ok(self)
    }

    /// Puts the records that stand in `range` into `out`. If it `is_loose`, each line is one.
    pub(super) fn gather(
        &self,
        carried: &Carried,
        range: Range<u64>,
        is_loose: bool,
        block: &mut Block,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut record_offsets = block.record_offsets.take().unwrap_or_default();
        for before_len in lengths_before(carried.gathering.reach) {
            let gatherer = carried.gatherer();
            let gatherer = if is_loose { gatherer.loose() } else { gatherer.for_block() };
            let mut gatherer =
                self.show_text_before(carried, gatherer, range.start, before_len, block)?;
            let before_len = gatherer.offset();
            gatherer.enter_stretch(true)?;
            out.clear();
            record_offsets.records.clear();
            let after_len =
                self.gather_once(carried, &mut gatherer, &range, block, out, &mut record_offsets)?;
            if gatherer.last_doubt().is_none() {
                self.note_levels(LevelCounts {
                    given: gatherer.take_skimmed_count(),
                    ..LevelCounts::default()
                });
                if !is_loose {
                    carried.context_len.store(before_len + after_len, Ordering::Relaxed);
                }
                break;
            }
        }
        block.record_offsets = Some(record_offsets);
        Ok(())
    }

    /// Gathers `range`, and returns how much it had to read after it. It stops early if a line
    /// depends on text that `gatherer` has not seen.
    fn gather_once(
        &self,
        carried: &Carried,
        gatherer: &mut Gatherer,
        range: &Range<u64>,
        block: &mut Block,
        out: &mut Vec<u8>,
        record_offsets: &mut RecordOffsets,
    ) -> Result<u64> {
        let start = gatherer.offset() + gatherer.half_line().len() as u64;
        let mut offsets = LineOffsets::starting_at(start, range.start);
        self.for_each_window(range.clone(), WINDOW_LENS.1, block, |text| {
            offsets.note(self, text);
            gatherer.feed(text)?;
            gatherer.move_to(out, &mut record_offsets.records)?;
            Ok(gatherer.last_doubt().is_none())
        })?;
        if gatherer.last_doubt().is_some() {
            return Ok(0);
        }
        if range.end == self.range.end {
            gatherer.end_half_line(false)?;
        }
        let half_len = self.encoding.encoded_len(gatherer.half_line());
        record_offsets.end = range.end.saturating_sub(half_len).max(range.start);
        record_offsets.line_count = gatherer.line_count();
        let offset = gatherer.offset();
        self.show_text_after(carried, gatherer, range.end, block)?;
        gatherer.move_to(out, &mut record_offsets.records)?;
        for (_, offset) in &mut record_offsets.records {
            *offset = offsets.encoded(*offset);
        }
        Ok(gatherer.offset() - offset)
    }

    /// A gatherer for a stream that starts at `start`, which has seen all that it needs of the text
    /// before that. Returns `None` if the input has no carrier.
    pub(crate) fn gatherer_at(&self, start: u64) -> Result<Option<Gatherer>> {
        let Some(carried) = &self.carried else { return Ok(None) };
        let mut block = Block::default();
        for len in lengths_before(carried.gathering.reach).skip(1) {
            let mut gatherer =
                self.show_text_before(carried, carried.gatherer(), start, len, &mut block)?;
            if gatherer.knows_enough() {
                gatherer.enter_stretch(false)?;
                return Ok(Some(gatherer));
            }
        }
        Ok(None)
    }

    /// Has `gatherer`, whose stretch ends at `end`, finish the records that stand in that.
    pub(crate) fn finish_stretch(&self, gatherer: &mut Gatherer, end: u64) -> Result<()> {
        let Some(carried) = &self.carried else { return Ok(()) };
        self.show_text_after(carried, gatherer, end, &mut Block::default())
    }

    /// An offset after which no line can belong to a record of the file before this one.
    pub(crate) fn end_of_doubt(&self, carried: &Carried) -> Result<u64> {
        let mut gatherer = carried.gatherer().after_unseen_file();
        self.for_each_window(self.range.clone(), WINDOW_LENS.1, &mut Block::default(), |text| {
            gatherer.feed(text)?;
            Ok(!gatherer.knows_enough())
        })?;
        let doubted_len = gatherer.last_doubt().unwrap_or(0) * self.unit_len;
        Ok(self.range.end.min(self.range.start + doubted_len))
    }

    /// Shows `gatherer` the whole lines in about `len` bytes before `end`, if it has any use for them.
    fn show_text_before(
        &self,
        carried: &Carried,
        gatherer: Gatherer,
        end: u64,
        len: u64,
        block: &mut Block,
    ) -> Result<Gatherer> {
        let len = if gatherer.needs_context() { len } else { 0 };
        let start = self.align(end.saturating_sub(len).max(self.range.start));
        let is_from_start = start <= carried.start;
        let mut gatherer = gatherer.before_stretch(is_from_start.then_some(carried.plain_len));
        let (start, mut is_mid_line) =
            if is_from_start { (self.range.start, false) } else { (start, true) };
        self.for_each_window(start..end, WINDOW_LENS.1, block, |mut text| {
            if is_mid_line {
                let newline = memchr::memchr(b'\n', text);
                (text, is_mid_line) =
                    (&text[newline.map_or(text.len(), |at| at + 1)..], newline.is_none());
            }
            gatherer.feed(text).map(|()| true)
        })?;
        Ok(gatherer)
    }

    fn show_text_after(
        &self,
        carried: &Carried,
        gatherer: &mut Gatherer,
        start: u64,
        block: &mut Block,
    ) -> Result<()> {
        gatherer.leave_stretch();
        let is_unfinished = |it: &Gatherer| it.awaits_lines() && it.last_doubt().is_none();
        if is_unfinished(gatherer) {
            self.for_each_window(start..self.range.end, WINDOW_LENS.0, block, |text| {
                gatherer.feed(text)?;
                Ok(is_unfinished(gatherer))
            })?;
        }
        if is_unfinished(gatherer) && !carried.gathering.may_grow {
            gatherer.end_half_line(false)?;
            gatherer.end_pieces(false)?;
        }
        gatherer.half_line().clear();
        gatherer.forget_pieces();
        gatherer.finish();
        Ok(())
    }

    /// Shows `visit` the text of `range`, first `len` bytes of it, for as long as that returns true.
    fn for_each_window(
        &self,
        mut range: Range<u64>,
        mut len: u64,
        block: &mut Block,
        mut visit: impl FnMut(&[u8]) -> Result<bool>,
    ) -> Result<()> {
        let (mut transcoder, mut decoded) = (Transcoder::new(self.encoding), String::new());
        while !range.is_empty() {
            let end = range.end.min(range.start + len);
            let mut text = block.read_raw(self.data, range.start..end)?;
            if let Some(transcoder) = &mut transcoder {
                decoded.clear();
                transcoder.append(text, end == self.range.end, &mut decoded)?;
                text = decoded.as_bytes();
            }
            if !visit(text)? {
                break;
            }
            (range.start, len) = (end, WINDOW_LENS.1.min(4 * len));
        }
        Ok(())
    }
}

/// How much of the text before a range to try, one length after another.
fn lengths_before(reach: u64) -> impl Iterator<Item = u64> {
    let little = reach / 32 + 1;
    let longer = std::iter::successors(Some(reach + little), |len| Some(len.saturating_mul(2)));
    std::iter::once(little).chain(longer)
}
