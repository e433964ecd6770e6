//! Cutting decoded text, as it arrives, into runs of whole units.
//!
//! A read ends anywhere, usually in the middle of a line. The framer passes on the whole records and
//! keeps the rest until its end arrives. If no step has to see a whole line, it passes on the rest too,
//! as an unfinished run, and so a plain `-n` has no limit on the length of a line.

use crate::error::{Error, Result, try_extend};
use crate::query::Unit;
use crate::record::{BoundaryFinder, Lookahead, RegexSplitter, Run, Sink, chars};
use crate::select::Plan;

/// After a longer record, the buffer that held it is given back.
const KEPT_CAPACITY: usize = 1 << 20;

pub(super) struct Framer<'p> {
    plan: &'p Plan,
    splitter: Option<RegexSplitter<'p>>,
    /// The start of a unit whose end has not arrived.
    pending: Vec<u8>,
    /// How much of `pending` is lines that `boundaries` has seen.
    grouped: usize,
    boundaries: BoundaryFinder,
    /// The number of the next line, if lines are being numbered.
    line: Option<u64>,
    /// Whether the start of a plain line goes on at once, as an unfinished run.
    passes_parts: bool,
    mid_line: bool,
    /// Whether input has arrived since it was last quiet.
    has_new_text: bool,
}

impl<'p> Framer<'p> {
    pub(super) fn new(plan: &'p Plan, line: Option<u64>) -> Self {
        Self {
            plan,
            splitter: plan.separator_regex.as_ref().map(RegexSplitter::new),
            pending: Vec::new(),
            grouped: 0,
            boundaries: BoundaryFinder::default(),
            line,
            passes_parts: !plan.holds_records(),
            mid_line: false,
            has_new_text: false,
        }
    }

    pub(super) fn keep_lines_whole(&mut self) {
        self.passes_parts = false;
    }

    /// Returns true if it keeps nothing back and counts nothing.
    pub(super) fn is_transparent(&self) -> bool {
        self.passes_parts && self.line.is_none() && self.plan.layout.unit != Unit::Char
    }

    pub(super) fn awaits_quiet(&self) -> bool {
        self.has_new_text && (self.grouped > 0 || self.unsplit_len() > 0)
    }

    /// Forgets up to `len` bytes at the end of the line that has not ended yet.
    pub(super) fn retract(&mut self, len: usize) {
        self.pending.truncate(self.pending.len().saturating_sub(len).max(self.grouped));
    }

    fn unsplit_len(&self) -> usize {
        self.splitter.as_ref().map_or(0, RegexSplitter::pending_len)
    }

    pub(super) fn push(
        &mut self,
        text: &[u8],
        ahead: Lookahead,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        self.has_new_text = ahead == Lookahead::Open && (self.has_new_text || !text.is_empty());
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
        if ahead == Lookahead::Ended {
            self.emit_pending(self.pending.len(), sink)?;
            if std::mem::take(&mut self.mid_line) {
                sink(Run::new(&[], self.line))?;
            }
        }
        Ok(())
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
        sink(Run { unfinished: true, ..Run::new(part, self.line) })
    }

    fn push_records(&mut self, text: &[u8], ahead: Lookahead, sink: &mut Sink<'_>) -> Result<()> {
        let layout = &self.plan.layout;
        let searched = self.pending.len();
        match &mut self.splitter {
            Some(splitter) => splitter.push(text, ahead, &mut self.pending)?,
            None => try_extend(&mut self.pending, text)?,
        }
        let mut whole = 0;
        while self.grouped < self.pending.len() {
            let line = layout.separator.line_at(&self.pending, self.grouped, searched);
            if line.ending.is_empty() {
                break;
            }
            if !layout.is_grouped() {
                whole = line.end;
            } else if self.boundaries.starts_record(&layout.grouping, &line) {
                whole = line.start;
            }
            self.grouped = line.end;
        }
        if ahead == Lookahead::Quiet {
            (whole, self.boundaries) = (self.grouped, BoundaryFinder::default());
        }
        self.grouped -= whole;
        self.emit_pending(whole, sink)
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

    fn emit(&mut self, bytes: &[u8], sink: &mut Sink<'_>) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let run = Run::new(bytes, self.line);
        self.line = self.line.map(|line| line + self.plan.layout.count_endings(bytes));
        self.mid_line = false;
        sink(run)
    }
}
