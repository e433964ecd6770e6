//! Sparing the lines that cannot be selected, which are most lines of a search, from being copied.
//!
//! Such a line is only noted as the last of its source. It becomes a record after all if its source's
//! next line goes on from it, since that may be a trace, or if the text that it is in is about to go.

use std::ops::Range;

use super::Gatherer;
use super::lines::WholeLine;
use crate::carrier::envelope::Envelope;
use crate::carrier::prefilter::Prefilter;
use crate::carrier::prefix::Carrier;
use crate::carrier::sources::{Skimmed, SourceState};
use crate::error::Result;
use crate::line::tag::NewTag;
use crate::line::{Line, LineEnds};
use crate::record::{LevelCounts, Verdict};

/// Where more sources are busy at once, most lines are the last of theirs and are copied anyway.
const MOST_SKIMMED_SOURCES: usize = 32;

impl Gatherer {
    /// Notes a `line` that starts a record, and is at `range` of the text that is being fed. Returns
    /// false instead if it has to be copied.
    #[inline(always)]
    pub(super) fn skim(
        &mut self,
        number: usize,
        line: &WholeLine<'_>,
        verdict: Option<Verdict>,
        range: Range<usize>,
    ) -> bool {
        let Some(prefilter) = self.gathering.prefilter.as_ref().filter(|_| !self.takes_lines_alone)
        else {
            return false;
        };
        if prefilter.may_pass(Line::subject_of(&line.text), verdict) {
            return false;
        }
        if !self.gathering.groups {
            return true;
        }
        // A record of one line that has no verdict yet would be missing from the counts of levels.
        if prefilter.levels.is_some() && verdict.is_none() {
            return false;
        }
        let source = &mut self.sources.all[number];
        if !source.is_listed_as_skimmed {
            if self.skimmed_sources.len() == MOST_SKIMMED_SOURCES {
                return false;
            }
            source.is_listed_as_skimmed = true;
            self.skimmed_sources.push(number);
        }
        let (tag, place) = (NewTag { time: &[], source: &[], ..line.tag }, self.queue.skip_place());
        source.skimmed = Some(Skimmed { range, tag, verdict, place, offset: self.offset });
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

    /// Makes an open record of the source's last line, if that was skimmed in `text`.
    #[inline(always)]
    pub(super) fn copy_skimmed(&mut self, number: usize, text: &[u8]) -> Result<()> {
        let Some(Skimmed { range, tag, place, offset, .. }) =
            self.sources.all[number].skimmed.take()
        else {
            return Ok(());
        };
        let raw = &text[range];
        let envelope = Envelope::of(raw).filter(|_| self.carrier == Carrier::Envelopes);
        let mut line = self.whole_line(raw.into());
        line.tag = tag;
        if let Some(envelope) = &envelope {
            (line.text, line.newline) = (envelope.text.as_ref().into(), b"\n");
            line.tag.time = &envelope.time;
        }
        self.queue.reserve_skipped(place, tag.line, offset);
        self.sources.all[number].place = Some(place);
        self.write_line(number, line)
    }

    pub(super) fn copy_all_skimmed(&mut self, text: &[u8]) -> Result<()> {
        while let Some(number) = self.skimmed_sources.pop() {
            self.sources.all[number].is_listed_as_skimmed = false;
            self.copy_skimmed(number, text)?;
        }
        Ok(())
    }

    /// The levels of the records that it has left out since the last call.
    pub(crate) fn take_skimmed_counts(&mut self) -> LevelCounts {
        std::mem::take(&mut self.skimmed_counts)
    }
}
