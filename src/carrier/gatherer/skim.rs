//! The fast path for a line that cannot be selected, which is most lines of a search.
//!
//! Such a line is only noted as the last of its source. If a line comes that needs the slow path,
//! the noted lines become records after all, since a trace may follow one of them.

use std::ops::Range;

use super::Gatherer;
use crate::carrier::envelope::Envelope;
use crate::carrier::prefilter::Prefilter;
use crate::carrier::prefix::Carrier;
use crate::carrier::sources::{CarrierStamp, Skimmed, SourceState};
use crate::error::Result;
use crate::header::HeaderReader;
use crate::level::Level;
use crate::line::{Line, LineEnds, Padded, Span};

impl Gatherer {
    /// Passes over the line at `range` of `text`. Returns false instead if it needs a closer look.
    #[inline(always)]
    pub(super) fn skim(
        &mut self,
        prefilter: &Prefilter,
        text: &[u8],
        range: Range<usize>,
        reader: &mut HeaderReader<'_>,
    ) -> bool {
        if self.last_prefixed.is_none() || self.offset >= self.next_sweep {
            return false;
        }
        let line = Line::subject_of(&text[range.clone()]);
        let number = if self.carrier == Carrier::Envelopes {
            let Some(envelope) = Envelope::of(line).filter(|it| !it.is_partial) else {
                return false;
            };
            let own = envelope.text.strip_suffix(b"\r").unwrap_or(&envelope.text);
            self.skimmable_source(prefilter, envelope.stream.as_bytes(), own, own.into(), reader)
        } else {
            let padded = Padded::new(&text[range.start..], line.len());
            let Some(prefix) = self.carrier.read_plain(padded, reader) else { return false };
            let own = padded.skip(prefix.len);
            self.skimmable_source(prefilter, &line[prefix.source], line, own, reader)
        };
        let Some((number, level)) = number else { return false };
        let end = self.offset + range.len() as u64;
        self.close(number);
        self.note_source(number, end);
        self.last_prefixed = Some((number, end));
        if let Some(level) = level {
            let (place, line, offset) = (self.queue.skip_place(), self.line, self.offset);
            let source = &mut self.sources.all[number];
            source.line_end = end;
            if source.skimmed.replace(Skimmed { range, level, place, line, offset }).is_none() {
                self.skimmed_sources.push(number);
            }
            self.skimmed_count += u64::from(self.is_wanted);
        }
        (self.line, self.offset) = (self.line + 1, end);
        true
    }

    /// Passes over the envelopes from `start` of `text` on, up to the first that may have a match or is
    /// a piece. Returns where that starts. One search serves for them all, and none is unwrapped.
    pub(super) fn skip_to_literal(
        &mut self,
        prefilter: &Prefilter,
        text: &[u8],
        mut start: usize,
        hit: &mut usize,
    ) -> usize {
        let Some(literal) = &prefilter.literal else { return start };
        let has_pieces = |source: &SourceState| source.pieces.is_some();
        if self.gathering.groups
            || self.last_prefixed.is_none()
            || self.sources.all.iter().any(has_pieces)
        {
            return start;
        }
        if *hit <= start {
            *hit = literal.find(&text[start..]).map_or(text.len(), |index| start + index);
        }
        let (first, mut known) = (start, None);
        for newline in LineEnds::new(b'\n', &text[first..*hit]) {
            let end = first + newline + 1;
            let Some(stream) = Envelope::stream_of_plain_line(&text[start..end - 1]) else { break };
            let number = match known {
                Some((last, number)) if last == stream => number,
                _ => match self.sources.find(stream.as_bytes()) {
                    Some(number) if !self.sources.all[number].may_have_unseen_pieces => number,
                    _ => break,
                },
            };
            if self.offset >= self.next_sweep
                || self.offset - self.sources.all[number].end > self.gathering.reach
            {
                break;
            }
            if known.replace((stream, number)).is_none_or(|(_, last)| last != number) {
                self.close(number);
            }
            (self.line, self.offset, start) =
                (self.line + 1, self.offset + (end - start) as u64, end);
            self.note_source(number, self.offset);
            self.last_prefixed = Some((number, self.offset));
        }
        start
    }

    /// Returns the source with this `key` and the level, if `line` starts a record of it and fails `prefilter`.
    #[inline(always)]
    fn skimmable_source(
        &self,
        prefilter: &Prefilter,
        key: &[u8],
        line: &[u8],
        program_text: Padded<'_>,
        reader: &mut HeaderReader<'_>,
    ) -> Option<(usize, Option<(Level, Span)>)> {
        let number = self.sources.find(key)?;
        let source = &self.sources.all[number];
        let is_mid_line = source.pieces.is_some() || source.may_have_unseen_pieces;
        if is_mid_line || self.offset - source.end > self.gathering.reach {
            return None;
        }
        let mut level = None;
        if self.gathering.groups {
            let found = reader.cached_level(program_text)?;
            level = Some(source.history.starts_at_level().then_some(found)?);
        }
        (!prefilter.may_pass(line, level.map(|(level, _)| level))).then_some((number, level))
    }

    /// Makes an open record of the last line of each source, if that was skimmed in `text`.
    pub(super) fn take_up_skimmed(
        &mut self,
        text: &[u8],
        reader: &mut HeaderReader<'_>,
    ) -> Result<()> {
        while let Some(number) = self.skimmed_sources.pop() {
            let Some(Skimmed { range, level, place, line, offset }) =
                self.sources.all[number].skimmed.take()
            else {
                continue;
            };
            let raw = &text[range];
            let envelope = Envelope::of(raw).filter(|_| self.carrier == Carrier::Envelopes);
            let mut whole = self.whole_line(raw.into());
            if let Some(envelope) = &envelope {
                (whole.text, whole.newline) = (envelope.text.as_ref().into(), b"\n");
                (whole.tag.time, whole.moment) =
                    (&envelope.time, CarrierStamp::of(&envelope.time, None));
            } else if let Some(prefix) =
                self.carrier.read_plain(Line::subject_of(raw).into(), reader)
            {
                whole.note_prefix(
                    &prefix,
                    CarrierStamp::of(&raw[prefix.time.clone()], prefix.level),
                );
            }
            (whole.tag.line, whole.tag.last_line) = (line, line);
            let source = &mut self.sources.all[number];
            source.history.note_level(whole.moment, self.gathering.reach);
            whole.tag.level = Some(level);
            if self.is_wanted {
                self.skimmed_count -= 1;
                self.queue.reserve_skipped(place, line, offset);
                source.place = Some(place);
                self.write_line(number, whole)?;
            }
        }
        Ok(())
    }

    /// How many records that have a level it has left out since the last call.
    pub(crate) fn take_skimmed_count(&mut self) -> u64 {
        std::mem::take(&mut self.skimmed_count)
    }
}
