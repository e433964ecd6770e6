//! Cutting decoded text, as it arrives, into runs of whole units.
//!
//! A read ends anywhere, usually in the middle of a line. The framer passes on the whole records and
//! keeps the rest until its end arrives. If no step has to see a whole line, it passes on the rest too,
//! as an unfinished run, and so a plain `-n` has no limit on the length of a line.
//!
//! A grouped record is passed on when a live input goes quiet, though more of it may come. So the
//! framer keeps it. If it gains lines, all of it is passed on again to be judged, with the lines that
//! it had before marked as old.

use std::rc::Rc;

use crate::error::{Error, Result, try_extend};
use crate::line::Separator;
use crate::line::ansi::Stripper;
use crate::line::tag::Tag;
use crate::query::Unit;
use crate::record::{
    DECISIVE_LEN, Direction, GroupingState, Lookahead, Origin, RegexSplitter, Run, Segments, Sink,
    chars, send_segmented,
};
use crate::select::Plan;

/// After a longer record, the buffer that held it is given back.
const KEPT_CAPACITY: usize = 1 << 20;

/// What the end of a file means for its last line and its last record.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FileEnd {
    /// They end as they are.
    Final,
    /// The line gets a separator if it has none.
    Separated,
    /// The line does too, and the record may go on in the next file.
    Continued,
}

/// The last record of a file, which has been passed on and may gain lines in the next file.
pub(super) struct LastRecord {
    text: Vec<u8>,
    segments: Segments,
    grouping: GroupingState,
}

pub(super) struct Framer<'p> {
    plan: &'p Plan,
    /// `None` unless escape sequences are taken out first.
    pub(super) stripper: Option<Box<Stripper>>,
    splitter: Option<Box<RegexSplitter<'p>>>,
    /// The start of a unit whose end has not arrived.
    pending: Vec<u8>,
    /// How much of `pending` is whole lines, and the state of grouping after them.
    grouped: usize,
    grouping: GroupingState,
    /// The number of the next line, if lines are being numbered.
    line: Option<u64>,
    /// Whether the start of a plain line goes on at once, as an unfinished run.
    passes_parts: bool,
    mid_line: bool,
    /// Whether input has arrived since it was last quiet.
    has_new_text: bool,
    origin: Option<Rc<Origin>>,
    file_end: FileEnd,
    /// Describes the start of `pending`, if that is from an earlier file or has been passed on
    /// before.
    carried: Segments,
    last_byte: Option<u8>,
}

impl<'p> Framer<'p> {
    pub(super) fn new(plan: &'p Plan, line: Option<u64>) -> Self {
        Self {
            plan,
            stripper: plan.query.strips_ansi.then(Box::default),
            splitter: plan.separator_regex.as_ref().map(RegexSplitter::new).map(Box::new),
            pending: Vec::new(),
            grouped: 0,
            grouping: GroupingState::default(),
            line,
            passes_parts: !plan.holds_records(),
            mid_line: false,
            has_new_text: false,
            origin: None,
            file_end: FileEnd::Final,
            carried: Segments::default(),
            last_byte: None,
        }
    }

    /// Says which file it frames, and takes over the unfinished record of the file `before`.
    pub(super) fn belong_to(
        &mut self,
        origin: Option<Rc<Origin>>,
        file_end: FileEnd,
        before: Option<Self>,
    ) {
        (self.origin, self.file_end) = (origin, file_end);
        let Some(mut before) = before.filter(|it| !it.pending.is_empty()) else { return };
        before.carried.extend_to(before.pending.len(), &before.origin, before.line);
        (self.pending, self.grouped, self.grouping) =
            (before.pending, before.grouped, before.grouping);
        (self.carried, self.has_new_text) = (before.carried, true);
    }

    pub(super) fn origin(&self) -> Option<Rc<Origin>> {
        self.origin.clone()
    }

    pub(super) fn file_end(&self) -> FileEnd {
        self.file_end
    }

    pub(super) fn last_record(&self) -> Option<LastRecord> {
        let text = self.pending[..self.carried.old_len()].to_vec();
        if text.is_empty() || text.len() < self.grouped {
            return None;
        }
        let mut segments = self.carried.clone();
        segments.release_files();
        Some(LastRecord { text, segments, grouping: self.grouping })
    }

    /// Makes `last` the open record, so that the first lines of this file can continue it.
    pub(super) fn go_on_from(&mut self, last: LastRecord) {
        self.grouped = last.text.len();
        (self.pending, self.carried, self.grouping) = (last.text, last.segments, last.grouping);
    }

    pub(super) fn next_line(&self) -> Option<u64> {
        let own = self.pending.get(self.carried.len()..)?;
        Some(self.line? + self.plan.layout.count_endings(own))
    }

    pub(super) fn has_half_line(&self) -> bool {
        self.mid_line || self.grouped < self.pending.len() || self.unsplit_len() > 0
    }

    pub(super) fn keep_lines_whole(&mut self) {
        self.passes_parts = false;
    }

    /// Returns true if it keeps nothing back and counts nothing.
    pub(super) fn is_transparent(&self) -> bool {
        self.passes_parts
            && self.stripper.is_none()
            && self.line.is_none()
            && self.plan.layout.unit != Unit::Char
    }

    pub(super) fn awaits_quiet(&self) -> bool {
        self.has_new_text && (self.grouped > self.carried.old_len() || self.unsplit_len() > 0)
    }

    /// Forgets up to `len` bytes at the end of the line that has not ended yet.
    pub(super) fn retract(&mut self, len: usize) {
        self.pending.truncate(self.pending.len().saturating_sub(len).max(self.grouped));
    }

    fn unsplit_len(&self) -> usize {
        self.splitter.as_deref().map_or(0, RegexSplitter::pending_len)
    }

    pub(super) fn push(
        &mut self,
        text: &[u8],
        ahead: Lookahead,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let Some(mut stripper) = self.stripper.take() else {
            return self.push_decoded(text, ahead, sink);
        };
        let pushed = self.push_decoded(stripper.push(text, ahead == Lookahead::Ended), ahead, sink);
        self.stripper = Some(stripper);
        pushed
    }

    /// As [`push`](Self::push), for text that needs no stripping.
    pub(super) fn push_decoded(
        &mut self,
        text: &[u8],
        ahead: Lookahead,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        self.has_new_text = ahead == Lookahead::Open && (self.has_new_text || !text.is_empty());
        self.last_byte = text.last().copied().or(self.last_byte);
        let layout = &self.plan.layout;
        match (layout.unit, layout.plain_terminator()) {
            (Unit::Byte, _) => self.emit(text, sink)?,
            (Unit::Char, _) => {
                self.pending.extend_from_slice(text);
                self.emit_pending(self.pending.len() - chars::unfinished_len(&self.pending), sink)?;
            }
            (Unit::Record, Some(terminator)) => self.push_plain(text, terminator, sink)?,
            (Unit::Record, None) => self.push_records(text, ahead, sink)?,
        }
        if (self.pending.len() + self.unsplit_len()) as u64 > self.plan.tuning.record_limit {
            return Err(Error::record_too_long());
        }
        if ahead == Lookahead::Ended && self.file_end != FileEnd::Final {
            self.end_last_line(sink)?;
        }
        if ahead == Lookahead::Ended && self.file_end != FileEnd::Continued {
            if self.grouped < self.pending.len() || !self.plan.stays_open() {
                self.emit_last_lines(sink)?;
            } else {
                self.emit_open_record(sink)?;
            }
            if std::mem::take(&mut self.mid_line) {
                sink(self.run(&[]))?;
            }
        }
        Ok(())
    }

    /// Ends a half line with a separator. If more of the line comes after all, that keeps its number.
    pub(super) fn break_line(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        let was_half = self.has_half_line();
        self.end_last_line(sink)?;
        self.push_decoded(&[], Lookahead::Quiet, sink)?;
        if was_half {
            self.repeat_line_number();
        }
        Ok(())
    }

    /// Gives the next line the number of the one before, of which it is the rest.
    pub(super) fn repeat_line_number(&mut self) {
        self.line = self.line.map(|line| line - 1);
    }

    pub(super) fn separate_at_end(&mut self) {
        self.file_end = FileEnd::Separated;
    }

    fn end_last_line(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        let separator = &self.plan.layout.separator;
        match (self.plan.layout.unit, separator) {
            (Unit::Record, _) if !self.has_half_line() => Ok(()),
            (Unit::Record, Separator::Tagged) => {
                Separator::end_tagged_line(&mut self.pending, self.grouped);
                self.push_decoded(&[], Lookahead::Open, sink)
            }
            (Unit::Byte | Unit::Char, _)
                if self.last_byte.is_none() || self.last_byte == separator.byte() =>
            {
                Ok(())
            }
            _ => self.push_decoded(separator.terminator(), Lookahead::Open, sink),
        }
    }

    /// Copies nothing but a line that straddles two pieces, and that only if it must be whole.
    fn push_plain(&mut self, text: &[u8], terminator: u8, sink: &mut Sink<'_>) -> Result<()> {
        let whole_len = memchr::memrchr(terminator, text).map_or(0, |index| index + 1);
        let (mut whole, part) = text.split_at(whole_len);
        if !self.pending.is_empty()
            && let Some(index) = memchr::memchr(terminator, whole)
        {
            try_extend(&mut self.pending, &whole[..=index])?;
            self.emit_pending(self.pending.len(), sink)?;
            whole = &whole[index + 1..];
        }
        self.emit(whole, sink)?;
        if part.is_empty() || !self.passes_parts {
            return try_extend(&mut self.pending, part);
        }
        self.mid_line = true;
        sink(Run { unfinished: true, ..self.run(part) })
    }

    fn push_records(&mut self, text: &[u8], ahead: Lookahead, sink: &mut Sink<'_>) -> Result<()> {
        let searched = self.pending.len();
        match &mut self.splitter {
            Some(splitter) => splitter.push(text, ahead, &mut self.pending)?,
            None => try_extend(&mut self.pending, text)?,
        }
        let whole = self.group_new_lines(searched);
        self.grouped -= whole;
        self.emit_pending(whole, sink)?;
        if ahead == Lookahead::Quiet { self.emit_open_record(sink) } else { Ok(()) }
    }

    /// Passes on the whole lines of the last record, and keeps them in case it gains more.
    fn emit_open_record(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        let (record, old_len) = (&self.pending[..self.grouped], self.carried.old_len());
        if record.len() == old_len {
            return Ok(());
        }
        let own_lines = self.plan.layout.count_endings(&record[self.carried.len()..]);
        self.carried.extend_to(record.len(), &self.origin, self.line);
        self.line = self.line.map(|line| line + own_lines);
        let passed_on = send_segmented(record, &self.carried, sink);
        self.carried.mark_old();
        // A record that never ends must not be held and judged again for ever.
        if old_len as u64 > self.plan.query.reach {
            self.pending.drain(..std::mem::take(&mut self.grouped));
            (self.carried, self.grouping) = Default::default();
        }
        self.pending.shrink_to_fit();
        passed_on
    }

    /// Passes on all that is left at the end of the input, where the last line may have no separator.
    pub(super) fn emit_last_lines(&mut self, sink: &mut Sink<'_>) -> Result<()> {
        (self.grouped, self.grouping) = Default::default();
        self.emit_pending(self.pending.len(), sink)
    }

    /// Takes in the lines that have ended after `searched`, and returns how much is whole records.
    fn group_new_lines(&mut self, mut searched: usize) -> usize {
        let (layout, text) = (&self.plan.layout, &self.pending[..]);
        let (mut whole, old_len) = (0, searched);
        // Only the start of the last record matters, so the lines before that need not be parsed.
        if layout.separator.byte().is_some_and(|byte| text[searched..].contains(&byte)) {
            let end = layout.separator.start_of_line(text, self.grouped, text.len());
            if !layout.is_grouped() {
                self.grouped = end;
                return end;
            }
            if let Some(start) = layout.last_start(&text[..end], self.grouped) {
                (whole, self.grouped, searched) = (start, start, 0);
                self.grouping = GroupingState::default();
            }
        }
        let mut boundaries = layout.boundaries_after(self.grouping);
        while self.grouped < text.len() {
            let line = layout.separator.line_at(text, self.grouped, searched);
            if line.ending.is_empty() {
                break;
            }
            if !layout.is_grouped() {
                whole = line.end;
            } else if boundaries.starts_record(&line) {
                whole = line.start;
            }
            self.grouped = line.end;
        }
        self.grouping = boundaries.state();
        // A record must not stay in memory beside all of a long line that starts the next one.
        let half_line = &text[self.grouped..];
        let old_half_len = old_len.saturating_sub(self.grouped);
        let has_become_long = half_line.len() >= DECISIVE_LEN && old_half_len < DECISIVE_LEN;
        let is_gathered = Tag::at_start_of(half_line).is_some();
        if has_become_long && !is_gathered && boundaries.starts_long_record(half_line) == Some(true)
        {
            return self.grouped;
        }
        whole
    }

    fn emit_pending(&mut self, len: usize, sink: &mut Sink<'_>) -> Result<()> {
        if len == 0 {
            return Ok(());
        }
        let mut pending = std::mem::take(&mut self.pending);
        self.emit(&pending[..len], sink)?;
        pending.drain(..len);
        pending.shrink_to(KEPT_CAPACITY);
        self.pending = pending;
        Ok(())
    }

    fn emit(&mut self, mut bytes: &[u8], sink: &mut Sink<'_>) -> Result<()> {
        if !self.carried.is_empty() && !bytes.is_empty() {
            bytes = self.emit_carried(bytes, sink)?;
        }
        if bytes.is_empty() {
            return Ok(());
        }
        self.mid_line = false;
        let passed_on = sink(self.run(bytes));
        self.line = self.line.map(|line| line + self.plan.layout.count_endings(bytes));
        passed_on
    }

    /// Passes on the first record of `bytes`, which starts with what is carried, and returns the rest.
    #[cold]
    fn emit_carried<'b>(&mut self, bytes: &'b [u8], sink: &mut Sink<'_>) -> Result<&'b [u8]> {
        let (layout, mut segments) = (&self.plan.layout, std::mem::take(&mut self.carried));
        let carried_len = segments.len().min(bytes.len());
        let (record, rest) =
            bytes.split_at(layout.pass(bytes, 1, Direction::Forward).boundary.max(carried_len));
        if record.len() > segments.old_len() {
            segments.extend_to(record.len(), &self.origin, self.line);
            self.line = self.line.map(|line| line + layout.count_endings(&record[carried_len..]));
            send_segmented(record, &segments, sink)?;
        }
        Ok(rest)
    }

    fn run<'a>(&'a self, bytes: &'a [u8]) -> Run<'a> {
        Run { origin: self.origin.as_ref(), ..Run::new(bytes, self.line) }
    }
}
