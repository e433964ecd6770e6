//! The way of each line through a gatherer: to its source, and into a record of that.

use std::borrow::Cow;
use std::sync::Arc;

use super::Gatherer;
use crate::carrier::envelope::Envelope;
use crate::carrier::long_text;
use crate::carrier::prefix::{Carrier, Prefix};
use crate::carrier::queue::QueuePlace;
use crate::carrier::sources::{CarrierStamp, History, Pieces, SourceState};
use crate::error::{Result, try_extend, try_reserve};
use crate::header::HeaderReader;
use crate::line::tag::NewTag;
use crate::line::{Line, Padded, ansi};
use crate::record::ParsedLine;

/// The key of the source that the lines without a prefix have. No prefix has a newline.
const NO_PREFIX: &[u8] = b"\n";

/// A whole line of one source.
pub(super) struct WholeLine<'a> {
    /// With its prefix, and with its newline unless that is `newline`.
    pub(super) text: Cow<'a, [u8]>,
    pub(super) newline: &'static [u8],
    /// What is known of its tag before it has been grouped.
    pub(super) tag: NewTag<'a>,
    pub(super) moment: Option<CarrierStamp>,
    /// The offset of its first piece.
    start: u64,
    /// Whether a record that it starts is passed on.
    is_wanted: bool,
    /// The place that has been reserved for it, if its end was waited for in vain.
    place: Option<QueuePlace>,
}

impl WholeLine<'_> {
    #[inline(always)]
    pub(super) fn note_prefix(&mut self, prefix: &Prefix, moment: Option<CarrierStamp>) {
        (self.tag.prefix_len, self.tag.dated_start) = (prefix.len, prefix.dated_start);
        (self.tag.carrier_level, self.tag.has_source, self.moment) = (prefix.level, true, moment);
    }
}

impl Gatherer {
    /// Takes in one line of the input. `onward` starts with it, unless it is empty.
    #[inline(never)]
    pub(super) fn take_line(
        &mut self,
        line: Cow<'_, [u8]>,
        onward: &[u8],
        reader: &mut HeaderReader<'_>,
        buffer: &mut Vec<u8>,
    ) -> Result<()> {
        if self.offset >= self.next_sweep {
            self.sweep()?;
        }
        let end = self.offset + line.len() as u64;
        if self.offset < self.plain_until {
            self.take_unprefixed(line, end, reader)?;
        } else if self.carrier != Carrier::Envelopes {
            self.take_prefixed(line, onward, end, reader, buffer)?;
        } else if let Some(envelope) = Envelope::of(&line) {
            self.take_envelope(envelope, line.ends_with(b"\n"), end, reader)?;
        } else {
            self.take_unprefixed(line, end, reader)?;
        }
        (self.line, self.offset) = (self.line + 1, end);
        Ok(())
    }

    #[inline(always)]
    fn take_prefixed(
        &mut self,
        mut line: Cow<'_, [u8]>,
        mut onward: &[u8],
        end: u64,
        reader: &mut HeaderReader<'_>,
        buffer: &mut Vec<u8>,
    ) -> Result<()> {
        if self.gathering.strips_ansi {
            (line, onward) = (without_escapes(line), &[]);
        }
        let subject = padded(Line::subject_of(&line), onward);
        let Some((prefix, plain)) = self.carrier.read(subject, reader, buffer) else {
            return self.take_unprefixed(line, end, reader);
        };
        let moment = CarrierStamp::of(&plain[prefix.time.clone()], prefix.level);
        let number = self.prefixed_source(&plain[prefix.source.clone()], end)?;
        let mut line = self.whole_line(line);
        line.note_prefix(&prefix, moment);
        self.add_line(number, line, onward.get(prefix.len..).unwrap_or_default(), reader)
    }

    #[inline(always)]
    fn take_envelope(
        &mut self,
        envelope: Envelope<'_>,
        has_newline: bool,
        end: u64,
        reader: &mut HeaderReader<'_>,
    ) -> Result<()> {
        let moment =
            self.gathering.groups.then(|| CarrierStamp::of(&envelope.time, None)).flatten();
        let number = self.prefixed_source(envelope.stream.as_bytes(), end)?;
        let source = &mut self.sources.all[number];
        if self.is_loose || (!envelope.is_partial && source.pieces.is_none()) {
            let mut line = self.whole_line(envelope.text);
            (line.tag.time, line.tag.has_source, line.moment) = (&envelope.time, true, moment);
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
        reader: &mut HeaderReader<'_>,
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
            && !self.is_loose
            && !reader.read(Line::subject_of(&line).into(), &mut Vec::new()).0.is_present();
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
        let line = self.whole_line(line);
        self.add_line(number, line, &[], reader)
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
        WholeLine { text, newline: b"", tag, moment: None, start, is_wanted, place: None }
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
        let line = WholeLine {
            text: text.into(),
            newline,
            tag,
            moment: CarrierStamp::of(&time, None),
            start,
            is_wanted,
            place,
        };
        let gathering = Arc::clone(&self.gathering);
        self.add_unwrapped_line(number, line, &mut gathering.header_reader())
    }

    #[inline(always)]
    fn add_unwrapped_line(
        &mut self,
        number: usize,
        mut line: WholeLine<'_>,
        reader: &mut HeaderReader<'_>,
    ) -> Result<()> {
        if self.gathering.strips_ansi {
            line.text = without_escapes(line.text);
        }
        if !std::mem::take(&mut self.sources.all[number].may_have_unseen_pieces) {
            return self.add_line(number, line, &[], reader);
        }
        // The start of this line was perhaps not seen, so it is unknown whether it has a header.
        if self.gathering.groups {
            let end = self.sources.all[number].end + self.gathering.reach;
            self.warm_up_end = self.warm_up_end.max(Some(end));
        }
        Ok(())
    }

    /// Returns true if `line` starts a record. Its tag gets what its header shows.
    #[inline(always)]
    fn group(
        &mut self,
        number: usize,
        line: &mut WholeLine<'_>,
        onward: &[u8],
        reader: &mut HeaderReader<'_>,
    ) -> bool {
        let (source, reach) = (&mut self.sources.all[number], self.gathering.reach);
        let gap = line.start.saturating_sub(std::mem::replace(&mut source.line_end, source.end));
        let mut text = Line::subject_of(&line.text[line.tag.prefix_len..]);
        if !line.newline.is_empty() {
            text = text.strip_suffix(b"\r").unwrap_or(text);
        }
        let text = padded(text, onward);
        if source.history.starts_at_level()
            && let Some(level) = reader.cached_level(text)
        {
            source.history.note_level(line.moment, reach);
            line.tag.level = Some(level);
            return true;
        }
        let mut buffer = Vec::new();
        let parsed = ParsedLine::read(text, reader, &mut buffer);
        let lens = (gap, source.end - line.start);
        let starts = source.history.starts_record(&parsed, line.moment, lens, reach);
        (line.tag.level, line.tag.is_plain) = (parsed.header.level, parsed.is_plain());
        starts
    }

    #[inline(always)]
    fn add_line(
        &mut self,
        number: usize,
        mut line: WholeLine<'_>,
        onward: &[u8],
        reader: &mut HeaderReader<'_>,
    ) -> Result<()> {
        let groups = self.gathering.groups && !self.is_loose;
        let starts_record = !groups || self.group(number, &mut line, onward, reader);
        if starts_record {
            self.close(number);
        }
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
        let SourceState { record, shares, .. } = &mut self.sources.all[number];
        // A record that never ends must not be held and judged again for ever.
        if shares.old_len() as u64 > self.gathering.reach {
            (*record, *shares) = Default::default();
        }
        shares.extend_to(record.len(), &self.queue.file.origin, self.queue.file.first_line);
        shares.mark_old();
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

/// `text`, with what follows it if `onward` is not empty. That then starts with `text`.
#[inline(always)]
fn padded<'a>(text: &'a [u8], onward: &'a [u8]) -> Padded<'a> {
    Padded::new(if onward.is_empty() { text } else { onward }, text.len())
}

fn without_escapes(text: Cow<'_, [u8]>) -> Cow<'_, [u8]> {
    if !ansi::has_sequence(&text) {
        return text;
    }
    let mut plain = Vec::with_capacity(text.len());
    ansi::strip(&text, true, &mut plain);
    plain.into()
}
