//! Reading any range of a file that came through a carrier.
//!
//! The text of a range is the records that *stand* in it. A record stands at its first line,
//! wherever its other lines are. So any line's start can be the edge of a range. A [`Gatherer`] is
//! warmed up on the text before the range, is fed the range, and reads on until the records that stand
//! in it have ended. A stream that starts or ends in the middle of a file takes the same steps.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::data::Block;
use super::text::Transcoder;
use super::view::{Carried, FileView};
use crate::carrier::{CarrierSniffer, Gatherer, Gathering, Sniffed};
use crate::error::Result;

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

    fn note(&mut self, view: &FileView<'_>, text: &[u8]) {
        if !view.is_transcoded() {
            return;
        }
        for line in text.split_inclusive(|byte| *byte == b'\n') {
            self.next.0 += line.len() as u64;
            self.next.1 += view.encoding.encoded_len(line);
            self.pairs.push(self.next);
        }
    }

    fn encoded(&self, decoded: u64) -> u64 {
        let index = self.pairs.partition_point(|(start, _)| *start <= decoded).saturating_sub(1);
        let (start, encoded) = self.pairs[index];
        encoded + decoded.saturating_sub(start)
    }
}

impl FileView<'_> {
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
                        warm_up_len: AtomicU64::new(0),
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

    /// Puts the records that stand in `range` into `out`. If it `takes_lines_alone`, each line is one.
    pub(super) fn gather(
        &self,
        carried: &Carried,
        range: Range<u64>,
        takes_lines_alone: bool,
        block: &mut Block,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        if takes_lines_alone {
            let fresh = || carried.gatherer().taking_lines_alone();
            return self.gather_with(carried, &fresh, range, block, out).map(drop);
        }
        let (fresh, out_len) = (|| carried.gatherer().for_block(), out.len());
        if !self.gather_with(carried, &|| fresh().starting_mid_line(), range.clone(), block, out)? {
            out.truncate(out_len);
            self.gather_with(carried, &fresh, range, block, out)?;
        }
        Ok(())
    }

    /// Has a `fresh` gatherer do that. Returns false if it has [lost a line](Gatherer::has_lost_line).
    fn gather_with(
        &self,
        carried: &Carried,
        fresh: &dyn Fn() -> Gatherer,
        range: Range<u64>,
        block: &mut Block,
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        let mut gatherer = self.warm_up(carried, fresh, range.start, block)?;
        gatherer.restart_numbers();
        let warm_up_len = gatherer.offset() + gatherer.half_line().len() as u64;
        let mut offsets = LineOffsets::starting_at(warm_up_len, range.start);
        let mut record_offsets = block.record_offsets.take().unwrap_or_default();
        record_offsets.records.clear();
        self.for_each_window(range.clone(), WINDOW_LENS.1, block, |text| {
            offsets.note(self, text);
            gatherer.feed(text)?;
            gatherer.move_to(out, &mut record_offsets.records).map(|()| true)
        })?;
        if range.end == self.range.end {
            gatherer.end_half_line(false)?;
        }
        let half_len = self.encoding.encoded_len(gatherer.half_line());
        record_offsets.end = range.end.saturating_sub(half_len).max(range.start);
        record_offsets.line_count = gatherer.line_count();

        let end_offset = gatherer.offset();
        self.finish_records(&mut gatherer, range.end, block)?;
        gatherer.move_to(out, &mut record_offsets.records)?;
        for (_, offset) in &mut record_offsets.records {
            *offset = offsets.encoded(*offset);
        }
        block.record_offsets = Some(record_offsets);
        self.note_levels(gatherer.take_skimmed_counts());
        if gatherer.needs_context() {
            carried
                .context_len
                .store(warm_up_len + gatherer.offset() - end_offset, Ordering::Relaxed);
        }
        Ok(!gatherer.has_lost_line())
    }

    /// A warm gatherer for a stream that starts at `start`. Returns `None` if the input has no carrier.
    pub(crate) fn gatherer_at(&self, start: u64) -> Result<Option<Gatherer>> {
        let Some(carried) = &self.carried else { return Ok(None) };
        self.warm_up(carried, || carried.gatherer(), start, &mut Block::default()).map(Some)
    }

    /// As [`gatherer_at`](Self::gatherer_at), for a finished range. Its tags count their lines from `start`.
    pub(crate) fn gatherer_for_block(
        &self,
        start: u64,
        block: &mut Block,
    ) -> Result<Option<Gatherer>> {
        let Some(carried) = &self.carried else { return Ok(None) };
        let mut gatherer =
            self.warm_up(carried, || carried.gatherer().for_block(), start, block)?;
        gatherer.restart_numbers();
        Ok(Some(gatherer))
    }

    /// Ends the records of a finished range, up to whose `end` that `gatherer` has been fed.
    pub(crate) fn finish_block(
        &self,
        gatherer: &mut Gatherer,
        end: u64,
        block: &mut Block,
    ) -> Result<()> {
        if end == self.range.end {
            gatherer.end_half_line(false)?;
        }
        self.finish_records(gatherer, end, block)
    }

    /// Feeds a `fresh` gatherer the text before `end`, from twice as far back each time, until it is warm.
    fn warm_up(
        &self,
        carried: &Carried,
        fresh: impl Fn() -> Gatherer,
        end: u64,
        block: &mut Block,
    ) -> Result<Gatherer> {
        let reach = carried.gathering.reach * self.unit_len;
        let mut len = carried.warm_up_len.load(Ordering::Relaxed).max(reach);
        loop {
            let gatherer = fresh();
            let distance = if gatherer.needs_context() { len + reach / 16 + 1 } else { 0 };
            let start = self.align(end.saturating_sub(distance).max(self.range.start));
            let is_from_start = start <= carried.start;
            let mut gatherer = gatherer.warming_up(is_from_start.then_some(carried.plain_len));
            let start = if is_from_start { self.range.start } else { start };
            let mut is_mid_line = !is_from_start;
            self.for_each_window(start..end, WINDOW_LENS.1, block, |mut text| {
                if is_mid_line {
                    let newline = memchr::memchr(b'\n', text);
                    text = &text[newline.map_or(text.len(), |at| at + 1)..];
                    is_mid_line = newline.is_none();
                }
                gatherer.feed(text).map(|()| true)
            })?;
            if gatherer.is_warm()? {
                gatherer.start_records();
                return Ok(gatherer);
            }
            len = len.saturating_mul(2);
            // A log with many short-lived sources needs this much everywhere.
            carried.warm_up_len.store(2 * reach, Ordering::Relaxed);
        }
    }

    /// Has `gatherer`, which has been fed up to `start`, read on until its open records have ended.
    pub(crate) fn finish_records(
        &self,
        gatherer: &mut Gatherer,
        start: u64,
        block: &mut Block,
    ) -> Result<()> {
        gatherer.stop_records();
        if gatherer.awaits_lines() {
            self.for_each_window(start..self.range.end, WINDOW_LENS.0, block, |text| {
                gatherer.feed(text)?;
                Ok(gatherer.awaits_lines())
            })?;
        }
        let may_grow = self.carried.as_ref().is_some_and(|carried| carried.gathering.may_grow);
        if gatherer.awaits_lines() && !may_grow {
            gatherer.end_half_line(false)?;
            gatherer.end_pieces(false)?;
        }
        gatherer.half_line().clear();
        gatherer.forget_pieces();
        gatherer.finish();
        Ok(())
    }

    /// An offset after which no line can belong to a record of the file before this one.
    pub(crate) fn end_of_warm_up(&self, carried: &Carried) -> Result<u64> {
        let mut gatherer = carried.gatherer().for_block().warming_up(None);
        let mut len = 0;
        self.for_each_window(self.range.clone(), WINDOW_LENS.1, &mut Block::default(), |text| {
            len += self.encoding.encoded_len(text);
            gatherer.feed(text)?;
            Ok(!gatherer.is_warm()?)
        })?;
        Ok(self.range.end.min(self.range.start + len))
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
