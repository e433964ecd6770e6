//! The way of each line through a gatherer: to its source, and into a record of that.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::Gatherer;
use crate::carrier::envelope::Envelope;
use crate::carrier::long_text;
use crate::carrier::prefix::{Carrier, Prefix};
use crate::carrier::queue::QueuePlace;
use crate::carrier::read_ahead::{LineReader, ReadLine};
use crate::carrier::sources::{CarrierStamp, History, Pieces, SourceState};
use crate::error::{Result, try_extend, try_reserve};
use crate::line::tag::NewTag;
use crate::line::{Line, ansi};

/// The key of the source that the lines without a prefix have. No prefix has a newline.
const NO_PREFIX: &[u8] = b"\n";

/// A whole line of one source.
pub(super) struct WholeLine<'a> {
    /// With its prefix, and with its newline unless that is `newline`.
    pub(super) text: Cow<'a, [u8]>,
    pub(super) newline: &'static [u8],
    /// What is known of its tag before it has been grouped.
    pub(super) tag: NewTag<'a>,
    /// The offset of its first piece.
    start: u64,
    /// Whether a record that it starts is passed on.
    is_wanted: bool,
    /// The place that has been reserved for it, if its end was waited for in vain.
    place: Option<QueuePlace>,
}

impl WholeLine<'_> {
    #[inline(always)]
    fn program_text(&self) -> &[u8] {
        let text = Line::subject_of(&self.text[self.tag.prefix_len..]);
        if self.newline.is_empty() { text } else { text.strip_suffix(b"\r").unwrap_or(text) }
    }

    #[inline(always)]
    fn note_prefix(&mut self, prefix: &Prefix) {
        (self.tag.prefix_len, self.tag.dated_start) = (prefix.len, prefix.dated_start);
        (self.tag.carrier_level, self.tag.has_source) = (prefix.level, true);
    }
}

impl Gatherer {
    /// Takes in the line at `range` of `text`, which has been `read` unless it needs a closer look.
    #[inline(always)]
    pub(super) fn take_line(
        &mut self,
        text: &[u8],
        range: Range<usize>,
        read: Option<&ReadLine>,
        reader: &mut LineReader<'_>,
    ) -> Result<()> {
        let raw = &text[range.clone()];
        let Some(read) = read.filter(|_| self.offset >= self.plain_until && !self.has_pieces())
        else {
            self.copy_all_skimmed(text)?;
            return self.take_unread_line(raw.into(), reader);
        };
        if self.offset >= self.next_sweep {
            self.sweep()?;
        }
        let end = self.offset + raw.len() as u64;
        let mut line = self.whole_line(raw.into());
        line.note_prefix(&read.prefix);
        let envelope = if self.carrier == Carrier::Envelopes { Envelope::of(raw) } else { None };
        let mut key = &raw[read.prefix.source.clone()];
        if let Some(envelope) = &envelope {
            (line.text, line.newline) = (envelope.text.as_ref().into(), b"\n");
            (line.tag.time, key) = (&envelope.time, envelope.stream.as_bytes());
        }
        let number = self.prefixed_source(key, end)?;
        if self.sources.all[number].may_have_unseen_pieces {
            self.drop_line_without_start(number, &line);
        } else {
            let starts_record = self.group(number, &mut line, read);
            if !starts_record {
                self.copy_skimmed(number, text)?;
            }
            if !(starts_record && self.is_wanted && self.skim(number, &line, read.verdict, range)) {
                self.add_grouped_line(number, line, starts_record)?;
            }
        }
        (self.line, self.offset) = (self.line + 1, end);
        Ok(())
    }

    /// Takes in a line of any kind. No line before it may be left skimmed.
    #[inline(never)]
    pub(super) fn take_unread_line(
        &mut self,
        line: Cow<'_, [u8]>,
        reader: &mut LineReader<'_>,
    ) -> Result<()> {
        if self.offset >= self.next_sweep {
            self.sweep()?;
        }
        let end = self.offset + line.len() as u64;
        if self.offset < self.plain_until {
            self.take_unprefixed(line, end, reader)?;
        } else if self.carrier != Carrier::Envelopes {
            self.take_prefixed(line, end, reader)?;
        } else if let Some(envelope) = Envelope::of(&line) {
            self.take_envelope(envelope, line.ends_with(b"\n"), end, reader)?;
        } else {
            self.take_unprefixed(line, end, reader)?;
        }
        (self.line, self.offset) = (self.line + 1, end);
        Ok(())
    }

    fn take_prefixed(
        &mut self,
        mut line: Cow<'_, [u8]>,
        end: u64,
        reader: &mut LineReader<'_>,
    ) -> Result<()> {
        if self.gathering.strips_ansi {
            line = without_escapes(line);
        }
        let (subject, mut buffer) = (Line::subject_of(&line).into(), Vec::new());
        let Some((prefix, plain)) = self.carrier.read(subject, &mut reader.headers, &mut buffer)
        else {
            return self.take_unprefixed(line, end, reader);
        };
        let moment = CarrierStamp::of(&plain[prefix.time.clone()], prefix.level);
        let number = self.prefixed_source(&plain[prefix.source.clone()], end)?;
        let mut line = self.whole_line(line);
        line.note_prefix(&prefix);
        self.add_line(number, line, moment, reader)
    }

    #[inline(always)]
    fn take_envelope(
        &mut self,
        envelope: Envelope<'_>,
        has_newline: bool,
        end: u64,
        reader: &mut LineReader<'_>,
    ) -> Result<()> {
        let number = self.prefixed_source(envelope.stream.as_bytes(), end)?;
        let source = &mut self.sources.all[number];
        if self.takes_lines_alone || (!envelope.is_partial && source.pieces.is_none()) {
            let mut line = self.whole_line(envelope.text);
            (line.tag.time, line.tag.has_source) = (&envelope.time, true);
            line.newline = if has_newline { b"\n" } else { b"" };
            return self.add_unwrapped_line(number, line, reader);
        }
        let pieces = source.pieces.get_or_insert_with(|| {
            let (time, first_line, start) = (envelope.time.to_vec(), self.line, self.offset);
            Box::new(Pieces {
                text: Vec::new(),
                time,
                first_line,
                start,
                last_line: 0,
                place: None,
            })
        });
        try_extend(&mut pieces.text, &envelope.text)?;
        pieces.place.take().into_iter().for_each(|place| self.queue.cancel(place));
        pieces.last_line = self.line;
        if envelope.is_partial && self.is_wanted && !self.is_live {
            pieces.place = Some(self.queue.reserve(self.line, self.offset));
        }
        let len = pieces.text.len();
        self.check_len(len)?;
        if envelope.is_partial {
            Ok(())
        } else {
            self.join_pieces(number, has_newline, self.is_wanted)
        }
    }

    /// A line without a prefix goes on from the line before it, unless it has a header.
    #[cold]
    fn take_unprefixed(
        &mut self,
        mut line: Cow<'_, [u8]>,
        end: u64,
        reader: &mut LineReader<'_>,
    ) -> Result<()> {
        if self.gathering.strips_ansi {
            line = without_escapes(line);
        }
        // A program that resets the colour as it ends has not begun another line.
        if line.is_empty() {
            return Ok(());
        }
        let reach = self.gathering.reach;
        let may_go_on = self.gathering.groups
            && !self.takes_lines_alone
            && !reader.headers.read(Line::subject_of(&line).into(), &mut Vec::new()).0.is_present();
        if !self.knows_last_prefixed {
            // It may go on from a line that was not seen, and keep the source of that alive.
            self.warm_up_end = Some(end + reach);
            if may_go_on && self.offset <= reach {
                return Ok(());
            }
        }
        self.knows_last_prefixed = true;
        self.last_prefixed.take_if(|(number, last_end)| {
            !may_go_on
                || self.offset - *last_end > reach
                || self.sources.all[*number].pieces.is_some()
        });
        let number = match self.last_prefixed {
            Some((number, _)) => number,
            None => self.source(NO_PREFIX)?,
        };
        self.note_source(number, end);
        let mut line = self.whole_line(line);
        // `journalctl` indents the later lines of a message as far as the first.
        let indent = self.sources.all[number].prefix_len;
        if self.carrier == Carrier::Syslog
            && line
                .text
                .get(..indent)
                .is_some_and(|it| it.trim_ascii().is_empty() && !it.contains(&b'\n'))
        {
            line.tag.prefix_len = indent;
        }
        self.add_line(number, line, None, reader)
    }

    /// Finds the source of a line that has a prefix or an envelope.
    #[inline(always)]
    fn prefixed_source(&mut self, key: &[u8], end: u64) -> Result<usize> {
        if self.last_prefixed.is_none() {
            if let Some(unprefixed) = self.sources.find(NO_PREFIX) {
                self.expire(unprefixed)?;
            }
            self.knows_last_prefixed = true;
        }
        let number = self.source(key)?;
        self.last_prefixed = Some((number, end));
        self.note_source(number, end);
        Ok(number)
    }

    /// The number of the source with this `key`, which starts afresh if it has been silent for too long.
    #[inline(always)]
    fn source(&mut self, key: &[u8]) -> Result<usize> {
        if let Some(number) = self.sources.find(key) {
            if self.offset - self.sources.all[number].end <= self.gathering.reach {
                return Ok(number);
            }
            self.expire(number)?;
        }
        let mut source = SourceState { line_end: self.offset, ..SourceState::default() };
        if self.warm_up_end.is_some_and(|end| self.offset <= end) {
            source.history = History::after_unseen_lines(self.gathering.groups);
            source.may_have_unseen_pieces = self.carrier == Carrier::Envelopes && key != NO_PREFIX;
        }
        Ok(self.sources.add(key, source))
    }

    #[inline(always)]
    pub(super) fn note_source(&mut self, number: usize, end: u64) {
        self.sources.all[number].end = end;
        if self.last_source.0 != number {
            self.last_source = (number, self.queue.next_place());
        }
    }

    #[inline(always)]
    pub(super) fn whole_line<'a>(&self, text: Cow<'a, [u8]>) -> WholeLine<'a> {
        let tag = NewTag { line: self.line, last_line: self.line, ..NewTag::default() };
        let (start, is_wanted) = (self.offset, self.is_wanted);
        WholeLine { text, newline: b"", tag, start, is_wanted, place: None }
    }

    pub(super) fn give_up_on_pieces(&mut self, number: usize, has_newline: bool) -> Result<()> {
        let Some(pieces) = &self.sources.all[number].pieces else { return Ok(()) };
        // In a finished file, pieces that have no place belong to the block before this one.
        let is_of_earlier_block = !self.keeps_old_records && self.old_until == i64::MAX;
        let is_wanted = pieces.place.is_some() || (self.is_wanted && !is_of_earlier_block);
        self.join_pieces(number, has_newline, is_wanted)
    }

    fn join_pieces(&mut self, number: usize, has_newline: bool, is_wanted: bool) -> Result<()> {
        let Some(pieces) = self.sources.all[number].pieces.take() else { return Ok(()) };
        let Pieces { text, time, first_line, start, last_line, place } = *pieces;
        let tag = NewTag {
            line: first_line,
            last_line,
            time: &time,
            has_source: true,
            ..NewTag::default()
        };
        let newline: &[u8] = if has_newline { b"\n" } else { b"" };
        let line = WholeLine { text: text.into(), newline, tag, start, is_wanted, place };
        let gathering = Arc::clone(&self.gathering);
        self.add_unwrapped_line(number, line, &mut LineReader::new(self.carrier, &gathering))
    }

    #[inline(always)]
    fn add_unwrapped_line(
        &mut self,
        number: usize,
        mut line: WholeLine<'_>,
        reader: &mut LineReader<'_>,
    ) -> Result<()> {
        if self.gathering.strips_ansi {
            line.text = without_escapes(line.text);
        }
        if self.sources.all[number].may_have_unseen_pieces {
            self.drop_line_without_start(number, &line);
            return Ok(());
        }
        let moment =
            if self.gathering.groups { CarrierStamp::of(line.tag.time, None) } else { None };
        self.add_line(number, line, moment, reader)
    }

    /// Passes over a source's first line in a warm-up, whose first pieces may not have been seen.
    #[cold]
    fn drop_line_without_start(&mut self, number: usize, line: &WholeLine<'_>) {
        self.has_lost_line |= line.is_wanted;
        let source = &mut self.sources.all[number];
        source.may_have_unseen_pieces = false;
        // It may have had a header, which would reach this far.
        if self.gathering.groups {
            self.warm_up_end = self.warm_up_end.max(Some(source.end + self.gathering.reach));
        }
    }

    fn add_line(
        &mut self,
        number: usize,
        mut line: WholeLine<'_>,
        moment: Option<CarrierStamp>,
        reader: &mut LineReader<'_>,
    ) -> Result<()> {
        let starts_record = self.takes_lines_alone || {
            let read = reader.read_text(line.program_text().into(), Prefix::default(), moment);
            self.group(number, &mut line, &read)
        };
        self.add_grouped_line(number, line, starts_record)
    }

    /// Returns true if `line` starts a record, and then ends the one before. Its tag gets what its
    /// header shows.
    #[inline(always)]
    fn group(&mut self, number: usize, line: &mut WholeLine<'_>, read: &ReadLine) -> bool {
        if !self.gathering.groups {
            return true;
        }
        let (source, reach) = (&mut self.sources.all[number], self.gathering.reach);
        if line.tag.has_source {
            source.prefix_len = line.tag.prefix_len;
        }
        let gap = line.start.saturating_sub(std::mem::replace(&mut source.line_end, source.end));
        let lens = (gap, source.end - line.start);
        let starts =
            source.history.starts_record(&read.info, line.program_text(), read.moment, lens, reach);
        (line.tag.level, line.tag.is_plain) = (read.info.level, read.info.is_plain());
        if starts {
            self.close(number);
        }
        starts
    }

    fn add_grouped_line(
        &mut self,
        number: usize,
        mut line: WholeLine<'_>,
        starts_record: bool,
    ) -> Result<()> {
        let groups = self.gathering.groups && !self.takes_lines_alone;
        let source = &mut self.sources.all[number];
        // Pieces that never had a place have not been printed, however old they are.
        let is_owed = line.place.is_none() && line.tag.last_line < self.line;
        let is_new = starts_record || is_owed || line.tag.last_line >= self.old_until;
        if source.place.is_none() && line.is_wanted && is_new {
            let place = line.place.take();
            source.place = place.or_else(|| Some(self.queue.reserve(self.line, self.offset)));
            if !starts_record {
                self.queue.last_late_place = source.place;
            }
            if !source.record.is_empty() {
                self.reopen(number);
            }
        }
        line.place.into_iter().for_each(|place| self.queue.cancel(place));
        let is_kept = groups && self.keeps_old_records;
        if self.sources.all[number].place.is_some() || is_kept {
            self.write_line(number, line)?;
        }
        if !groups {
            self.close(number);
        }
        Ok(())
    }

    /// Marks as old the lines of a record that gains more after it has been passed on.
    #[cold]
    fn reopen(&mut self, number: usize) {
        let SourceState { record, segments, .. } = &mut self.sources.all[number];
        // A record that never ends must not be held and judged again for ever.
        if segments.old_len() as u64 > self.gathering.reach {
            (*record, *segments) = Default::default();
        }
        segments.extend_to(record.len(), &self.queue.file.origin, self.queue.file.first_line);
        segments.mark_old();
    }

    #[inline(always)]
    pub(super) fn write_line(&mut self, number: usize, line: WholeLine<'_>) -> Result<()> {
        let (WholeLine { text, mut newline, tag, .. }, mut name) = (line, Vec::new());
        let source = &mut self.sources.all[number];
        if self.gathering.names_sources && tag.has_source {
            self.carrier.name_source(source.key.as_deref().unwrap_or_default(), &mut name);
        }
        // The input's last line must not run into a record that stands after its own.
        if newline.is_empty() && !text.ends_with(b"\n") {
            let is_last = self.last_source.0 == number && source.place >= Some(self.last_source.1);
            newline = if is_last { b"" } else { b"\n" };
        }
        let record = &mut source.record;
        let tag = NewTag {
            starts_record: record.is_empty(),
            line: tag.line - self.first_line,
            last_line: tag.last_line - self.first_line,
            has_room_to_resume: self.gathering.keeps_place,
            source: &name,
            ..tag
        };
        try_reserve(record, tag.len())?;
        tag.write(record);
        match text {
            Cow::Borrowed(text) => try_extend(record, text)?,
            Cow::Owned(text) => long_text::append(record, text)?,
        }
        if !newline.is_empty() {
            try_extend(record, newline)?;
        }
        let len = record.len();
        self.check_len(len)
    }
}

fn without_escapes(text: Cow<'_, [u8]>) -> Cow<'_, [u8]> {
    if !ansi::has_sequence(&text) {
        return text;
    }
    let mut plain = Vec::with_capacity(text.len());
    ansi::strip(&text, true, &mut plain);
    plain.into()
}
