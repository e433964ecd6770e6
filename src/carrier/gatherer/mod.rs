//! Joining the pieces of each source into lines, and its lines into records.
//!
//! One limit holds for both: a piece or a line goes on from its source's last only if that is within
//! [`Gathering::reach`]. Records are made in one direction only. To start in the middle of a file, a
//! gatherer is first *warmed up* on the text before that place, and drops the records that begin there.
//! It is warm once no further line can depend on text that it has not seen.

mod lines;
mod skim;

use std::rc::Rc;
use std::sync::Arc;

use super::gathering::Gathering;
use super::prefix::Carrier;
use super::queue::{FileOfLines, Overflow, QueuePlace, RecordQueue};
use super::read_ahead::{LineReader, ReadLines};
use super::sources::{SourceState, Sources};
use crate::error::{Error, Result, try_extend};
use crate::line::{LineEnds, Padded};
use crate::record::{LevelCounts, Origin, Sink};

pub(crate) struct Gatherer {
    gathering: Arc<Gathering>,
    carrier: Carrier,
    /// Whether each line and piece is taken alone, which is enough for finding times.
    takes_lines_alone: bool,
    sources: Sources,
    queue: RecordQueue,
    /// The sources whose last line has been skimmed, and the levels of the records that were left out.
    skimmed_sources: Vec<usize>,
    skimmed_counts: LevelCounts,
    half_line: Vec<u8>,
    /// The number and the offset of the next line. Tags count from `first_line`.
    line: i64,
    offset: u64,
    first_line: i64,
    /// Whether the records that begin now are passed on.
    is_wanted: bool,
    /// Up to this offset, lines come before the carrier's first and have no prefix.
    plain_until: u64,
    /// If reading began in the middle of a file, a source that first appears up to this offset may
    /// have had earlier lines.
    warm_up_end: Option<u64>,
    /// Whether it counts as warm in the middle of a line of many pieces, whose start it has not seen.
    may_start_mid_line: bool,
    /// Whether it has had to leave out such a line, though that ended where records are wanted.
    has_lost_line: bool,
    /// The source of the last line that had a prefix, and where that line ended.
    last_prefixed: Option<(usize, u64)>,
    knows_last_prefixed: bool,
    /// The source of the last line, and the place at which its current unbroken series of lines
    /// began.
    last_source: (usize, QueuePlace),
    /// Before this line, the further lines of an old record are old too. From it on, they are new
    /// and get printed.
    old_until: i64,
    /// Whether old records are kept, so that the lines which they gain can be judged with them.
    keeps_old_records: bool,
    is_live: bool,
    next_sweep: u64,
    /// The next place and offset at the last two ticks, the older first.
    ticks: [(QueuePlace, u64); 2],
}

impl Gatherer {
    /// For a stream, which it is fed from the carrier's first line on.
    pub(crate) fn new(gathering: &Arc<Gathering>, carrier: Carrier) -> Self {
        Self {
            gathering: Arc::clone(gathering),
            carrier,
            takes_lines_alone: false,
            sources: Sources::default(),
            queue: RecordQueue::default(),
            skimmed_sources: Vec::new(),
            skimmed_counts: LevelCounts::default(),
            half_line: Vec::new(),
            line: 0,
            offset: 0,
            first_line: 0,
            is_wanted: true,
            plain_until: 0,
            warm_up_end: None,
            may_start_mid_line: false,
            has_lost_line: false,
            last_prefixed: None,
            knows_last_prefixed: true,
            last_source: (usize::MAX, QueuePlace::default()),
            old_until: i64::MIN,
            keeps_old_records: gathering.may_grow,
            is_live: false,
            next_sweep: 0,
            ticks: Default::default(),
        }
    }

    /// Prepares the gatherer to be warmed up. With `plain_len`, it is fed from the start of the file,
    /// and so many bytes come before the carrier's first line. Without it, it is fed from any line.
    pub(crate) fn warming_up(self, plain_len: Option<u64>) -> Self {
        let lacks_context = plain_len.is_none() && self.needs_context();
        Self {
            is_wanted: false,
            plain_until: plain_len.unwrap_or(0),
            warm_up_end: lacks_context.then_some(self.gathering.reach),
            knows_last_prefixed: !lacks_context,
            old_until: i64::MAX,
            ..self
        }
    }

    /// Prepares the gatherer for one block of a finished file, whose records cannot gain lines
    /// later.
    pub(crate) fn for_block(self) -> Self {
        Self { keeps_old_records: false, ..self }
    }

    /// Lets its warm-up end in the middle of a line of many pieces. Most blocks of a very long line do
    /// not have its end, and each would otherwise read and hold all of it so far.
    pub(crate) fn starting_mid_line(self) -> Self {
        Self { may_start_mid_line: !self.gathering.groups, ..self }
    }

    /// Returns true if it started in a line that it should have passed on, so that its work is void.
    pub(crate) fn has_lost_line(&self) -> bool {
        self.has_lost_line
    }

    pub(crate) fn taking_lines_alone(self) -> Self {
        Self { takes_lines_alone: true, ..self.for_block() }
    }

    /// A gatherer for the next file, whose lines may go on with the records that this has passed on.
    pub(crate) fn for_next_file(&self) -> Self {
        let mut sources = self.sources.clone();
        for source in &mut sources.all {
            (source.place, source.pieces) = (None, None);
            let FileOfLines { origin, first_line, .. } = &*self.queue.file;
            source.segments.extend_to(source.record.len(), origin, *first_line);
            source.segments.release_files();
        }
        let Self { offset, last_prefixed, .. } = *self;
        Self { sources, offset, last_prefixed, ..Self::new(&self.gathering, self.carrier) }
    }

    pub(crate) fn carrier(&self) -> Carrier {
        self.carrier
    }

    /// Returns true if the handling of a line can depend on the lines before it.
    pub(crate) fn needs_context(&self) -> bool {
        !self.takes_lines_alone && (self.gathering.groups || self.carrier == Carrier::Envelopes)
    }

    /// Says which file its lines are from, and the number of the first of them that it is fed.
    pub(crate) fn belong_to(
        &mut self,
        origin: Option<Rc<Origin>>,
        first_line: Option<u64>,
        overflow: &Rc<Overflow>,
    ) {
        self.queue.file = Rc::new(FileOfLines { origin, first_line, ..FileOfLines::default() });
        self.queue.overflow = Some(Rc::clone(overflow));
    }

    /// From here on, no line waits behind a piece of another source.
    pub(crate) fn go_live(&mut self) {
        self.is_live = true;
    }

    /// Returns true once no further line can depend on the text before the first that it was fed.
    pub(crate) fn is_warm(&mut self) -> Result<bool> {
        self.sweep()?;
        Ok(self.warm_up_end.is_none_or(|end| self.offset > end)
            && (self.may_start_mid_line || self.sources.all.iter().all(SourceState::is_known)))
    }

    /// Ends the warm-up. The records that begin from here on are passed on.
    pub(crate) fn start_records(&mut self) {
        self.is_wanted = true;
    }

    /// Makes tags count their lines from the next one.
    pub(crate) fn restart_numbers(&mut self) {
        self.first_line = self.line;
    }

    /// Drops the records that begin from here on. Those that are open can still gain lines.
    pub(crate) fn stop_records(&mut self) {
        (self.is_wanted, self.keeps_old_records) = (false, false);
    }

    /// Tells the gatherer that, within the next `count` lines, an earlier run has printed those
    /// that continue older records. Lines that those records gain after that are new.
    pub(crate) fn expect_old_lines(&mut self, count: u64) {
        self.old_until = self.line.saturating_add_unsigned(count);
    }

    /// How many whole lines it has been fed of this file or block.
    pub(crate) fn line_count(&self) -> u64 {
        (self.line - self.first_line) as u64
    }

    pub(crate) fn next_line(&self) -> Option<u64> {
        Some(self.queue.file.first_line? + self.line_count())
    }

    /// How many bytes of whole lines it has been fed.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    pub(crate) fn holds_records(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Returns true if a further line could still change a record that it is to pass on.
    pub(crate) fn awaits_lines(&self) -> bool {
        self.sources.all.iter().any(SourceState::has_place)
    }

    pub(crate) fn has_pieces(&self) -> bool {
        self.carrier == Carrier::Envelopes && self.sources.all.iter().any(|it| it.pieces.is_some())
    }

    pub(crate) fn half_line(&mut self) -> &mut Vec<u8> {
        &mut self.half_line
    }

    pub(crate) fn has_half_line(&self) -> bool {
        !self.half_line.is_empty()
    }

    /// Takes in more text, which may start and end in the middle of a line.
    pub(crate) fn feed(&mut self, text: &[u8]) -> Result<()> {
        self.feed_read(text, &ReadLines::default())
    }

    /// As [`feed`](Self::feed), for a `text` whose first lines have been read ahead.
    pub(crate) fn feed_read(&mut self, text: &[u8], ahead: &ReadLines) -> Result<()> {
        let gathering = Arc::clone(&self.gathering);
        let (mut reader, mut start) = (LineReader::new(self.carrier, &gathering), 0);
        let mut ahead = ahead.0.iter();
        if self.has_half_line()
            && let Some(newline) = memchr::memchr(b'\n', text)
        {
            start = newline + 1;
            ahead.next();
            try_extend(&mut self.half_line, &text[..start])?;
            self.end_half_line(true)?;
        }
        for (end, read) in ahead {
            self.take_line(text, start..*end, read.as_ref(), &mut reader)?;
            start = *end;
        }
        let searches_envelopes = self.carrier == Carrier::Envelopes && !self.takes_lines_alone;
        let prefilter = gathering.prefilter.as_ref().filter(|_| searches_envelopes);
        let (mut next_hit, mut ends_from) = (0, start);
        let mut ends = LineEnds::new(b'\n', &text[start..]);
        loop {
            if let Some(prefilter) = prefilter {
                let skipped_to = self.skip_to_literal(prefilter, text, start, &mut next_hit);
                if skipped_to > start {
                    (start, ends_from) = (skipped_to, skipped_to);
                    ends = LineEnds::new(b'\n', &text[start..]);
                }
            }
            let Some(newline) = ends.next() else { break };
            let end = ends_from + newline + 1;
            let line = Padded::new(&text[start..], end - start);
            let read = if self.takes_lines_alone { None } else { reader.read(line) };
            self.take_line(text, start..end, read.as_ref(), &mut reader)?;
            start = end;
        }
        self.copy_all_skimmed(text)?;
        try_extend(&mut self.half_line, &text[start..])?;
        self.check_len(self.half_line.len())
    }

    /// Treats the half line as a whole one. It is given a newline if `gets_newline` is set.
    pub(crate) fn end_half_line(&mut self, gets_newline: bool) -> Result<()> {
        let mut line = std::mem::take(&mut self.half_line);
        match line.last() {
            None => return Ok(()),
            Some(last) if gets_newline && *last != b'\n' => try_extend(&mut line, b"\n")?,
            Some(_) => {}
        }
        let gathering = Arc::clone(&self.gathering);
        self.take_unread_line(line.into(), &mut LineReader::new(self.carrier, &gathering))
    }

    /// Treats each source's unfinished pieces as a whole line. If they are the last text of the
    /// input, they get a newline only if `is_terminated` is set.
    pub(crate) fn end_pieces(&mut self, is_terminated: bool) -> Result<()> {
        let last_line = |source: &SourceState| Some(source.pieces.as_ref()?.last_line);
        let mut all: Vec<_> = (0..self.sources.all.len())
            .filter_map(|number| Some((last_line(&self.sources.all[number])?, number)))
            .collect();
        all.sort_unstable();
        for (last_line, number) in all {
            self.give_up_on_pieces(number, is_terminated || last_line + 1 < self.line)?;
        }
        Ok(())
    }

    /// Drops the pieces whose end has not come.
    pub(crate) fn forget_pieces(&mut self) {
        for pieces in self.sources.all.iter_mut().filter_map(|source| source.pieces.take()) {
            pieces.place.into_iter().for_each(|place| self.queue.cancel(place));
        }
    }

    /// Ends this file. The open records may continue in the next one.
    pub(crate) fn end_file(&mut self) {
        let FileOfLines { origin, first_line, line_count } = &*self.queue.file;
        line_count.set(Some(self.line));
        for source in &mut self.sources.all {
            source.segments.extend_to(source.record.len(), origin, *first_line);
        }
        self.line = 0;
        if self.old_until < i64::MAX {
            self.old_until = i64::MIN;
        }
    }

    /// Finishes all records, because the input has ended.
    pub(crate) fn finish(&mut self) {
        for number in 0..self.sources.all.len() {
            self.close(number);
        }
    }

    /// Finishes all records for now, because a live input has gone quiet.
    pub(crate) fn note_quiet(&mut self) -> Result<()> {
        self.sweep()?;
        for number in 0..self.sources.all.len() {
            self.close_for_now(number);
            self.stop_holding_for_pieces(number, self.queue.next_place());
        }
        if self.old_until == i64::MAX {
            self.old_until = self.line;
        }
        Ok(())
    }

    /// Releases the records that have been open for two ticks, since other sources may keep the
    /// input from ever going quiet. A record stays open if it is still growing and no other waits
    /// behind it.
    pub(crate) fn tick(&mut self) {
        let [(due, offset), newer] = self.ticks;
        self.ticks = [newer, (self.queue.next_place(), self.offset)];
        for number in 0..self.sources.all.len() {
            let source = &self.sources.all[number];
            if let Some(place) = source.place.filter(|place| *place < due)
                && (source.end <= offset || self.queue.has_slot_between(place, due))
            {
                self.close_for_now(number);
            }
            self.stop_holding_for_pieces(number, due);
        }
    }

    /// Sends `sink` the finished records that stand before all open ones.
    pub(crate) fn release(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        self.queue.release(self.line, sink)
    }

    /// Appends the records that are ready to `out`. For each, `record_offsets` gets its index in `out` and
    /// its offset in the text that was fed.
    pub(crate) fn move_to(
        &mut self,
        out: &mut Vec<u8>,
        record_offsets: &mut Vec<(usize, u64)>,
    ) -> Result<()> {
        self.queue.move_to(out, record_offsets)
    }

    #[inline(always)]
    fn check_len(&self, len: usize) -> Result<()> {
        if len as u64 > self.gathering.record_limit {
            Err(Error::record_too_long())
        } else {
            Ok(())
        }
    }

    /// Finishes the source's record for good.
    #[inline(always)]
    fn close(&mut self, number: usize) {
        let SourceState { record, segments, place, skimmed, .. } = &mut self.sources.all[number];
        if let Some(verdict) = skimmed.take().and_then(|line| line.verdict) {
            self.skimmed_counts.add(verdict, true);
        }
        match place.take() {
            Some(place) => self.queue.fill(place, record, segments),
            None if record.is_empty() => {}
            None => {
                record.clear();
                *segments = Default::default();
            }
        }
    }

    /// Finishes the source's record, and keeps a copy in case it gains lines.
    fn close_for_now(&mut self, number: usize) {
        let SourceState { record, segments, place, .. } = &mut self.sources.all[number];
        if let Some(place) = place.take() {
            self.queue.fill(place, &mut record.clone(), &mut segments.clone());
        }
        record.shrink_to_fit();
    }

    fn stop_holding_for_pieces(&mut self, number: usize, before: QueuePlace) {
        let pieces = self.sources.all[number].pieces.as_mut();
        if let Some(place) = pieces.and_then(|it| it.place.take_if(|place| *place < before)) {
            self.queue.cancel(place);
        }
    }

    /// Finishes what the source has open and forgets it, since no further line can go on with that.
    #[cold]
    fn expire(&mut self, number: usize) -> Result<()> {
        self.give_up_on_pieces(number, true)?;
        self.close(number);
        self.sources.remove(number);
        Ok(())
    }

    /// Lets go of the sources that have been silent for too long.
    #[cold]
    fn sweep(&mut self) -> Result<()> {
        let reach = self.gathering.reach;
        self.next_sweep = self.offset + reach / 8;
        for number in 0..self.sources.all.len() {
            let source = &self.sources.all[number];
            if source.key.is_some() && self.offset - source.end > reach {
                self.expire(number)?;
            }
        }
        Ok(())
    }
}
