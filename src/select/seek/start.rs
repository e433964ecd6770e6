//! Where a selection starts, for following and for trimming.
//!
//! Neither wants the selection printed. Following goes on from its start with the stream engine, and a
//! trim removes what lies before it.

use std::ops::Range;
use std::time::SystemTime;

use super::Scanner;
use super::scan::Next;
use super::scanner::can_seek;
use crate::error::Result;
use crate::input::{Block, Source};
use crate::line::Separator;
use crate::query::{Start, Take, Unit};
use crate::record::Direction::{Backward, Forward};
use crate::record::{Role, Run, Sink, chars};
use crate::select::plan::Remaining;
use crate::select::{HeadBudget, Intake, Notice, Notices, Pipeline, Plan, Stream, hints};

/// The stream engine, set up to print a backlog and what comes after it as one stream.
pub(crate) struct Resumed<'p> {
    pub(crate) stream: Stream<'p>,
    /// Where to start feeding it.
    pub(crate) offset: u64,
    /// Whether it has still to choose the backlog, from what it is fed before going live.
    pub(crate) chooses_backlog: bool,
}

pub(crate) fn resume<'p>(
    plan: &'p Plan,
    source: &Source<'_>,
    modified: Option<SystemTime>,
    budget: HeadBudget,
    notices: &Notices,
    mut header_sink: &mut Sink<'_>,
) -> Result<Resumed<'p>> {
    let scanner = Scanner::new(plan, source);
    let written = source.range.start..scanner.end_of_whole_units()?;
    let mut steps = plan.steps(modified, notices);
    let body =
        scanner.skip(written.clone(), Forward, std::mem::take(&mut steps.keep_head))?..written.end;
    let mut window = scanner.window(body.clone(), &mut steps)?;
    let mut offset = window.start;
    let skipped_all = plan.query.skip_head > 0 && window.is_empty() && steps.anchor.is_none();
    let may_be_in_header = plan.query.keep_head > 0 && body.is_empty();
    if skipped_all
        || may_be_in_header
        || (steps.anchor.is_some() && (plan.query.skip_head > 0 || plan.layout.is_grouped()))
    {
        // The window's first record has not been written yet, so the stream engine does every step.
        (steps, offset) = (plan.steps(modified, notices), written.start);
        window.start = offset;
    } else if steps.timing.is_none() {
        offset = scanner.backlog_start(window.clone(), steps.take.start)?;
        steps.take = Take::ALL;
    }
    steps.skip_tail = plan.query.skip_tail;
    if steps.keep_head == 0 {
        scanner.print_header(written, &mut plan.steps(modified, notices), &mut header_sink)?;
    }
    let chooses_backlog = steps.take.start != Take::ALL.start || steps.timing.is_some();

    let mut pipeline = Pipeline::new(plan, steps, Some(budget));
    let lead = scanner.skip(window.start..offset, Backward, plan.query.context.before)?;
    let mut line = scanner.line_at(lead)?;
    scanner.search(lead..offset, Forward, None, &mut |_, searched| {
        let run = Run::new(searched.block.text(), line).with_role(Role::Bystander);
        line = line.map(|line| line + plan.layout.count_endings(run.bytes));
        pipeline.prime(run).map(|()| Next::More)
    })?;
    let stream = Stream::new(Intake::resuming(plan, source.encoding, line).live(), pipeline);
    notices.add(hints::for_source(plan, source, true));
    Ok(Resumed { stream, offset, chooses_backlog })
}

impl<'p> Scanner<'_, 'p> {
    /// Returns where the input ends, or where its last unit starts if that is only half written.
    pub(in crate::select) fn end_of_whole_units(self) -> Result<u64> {
        let (source, mut block) = (self.source, Block::default());
        let whole = source.range.start..source.align(source.range.end);
        let waits = self.plan.waits_for_line_ends() || source.is_rewritten();
        if self.layout.unit == Unit::Byte || (self.layout.unit == Unit::Record && !waits) {
            return Ok(whole.end);
        }
        let last = self.by_lines().skip(whole.clone(), Backward, 1)?;
        let last_bytes = whole.end.saturating_sub(4).max(whole.start)..whole.end;
        let is_whole = match (self.layout.unit, &self.layout.separator) {
            (Unit::Char, _) if !source.is_transcoded() => {
                return Ok(
                    whole.end - chars::unfinished_len(source.read(last_bytes, &mut block)?) as u64
                );
            }
            (Unit::Char, _) => source.read(last..whole.end, &mut block)? != "\u{FFFD}".as_bytes(),
            (_, Separator::Byte(byte)) if !self.plan.query.strips_ansi => {
                source.read(last_bytes, &mut block)?.ends_with(&[*byte])
            }
            _ => self.layout.count_endings(source.read(last..whole.end, &mut block)?) > 0,
        };
        Ok(if is_whole { whole.end } else { last })
    }

    /// The line number and the offset of the first record that `steps` select.
    ///
    /// The stream engine knows no offsets, but it can name a line, and measure the lines before it.
    fn first_selected(self, mut steps: Remaining<'p>) -> Result<Option<(u64, u64)>> {
        let (range, mut first) = (self.source.range.clone(), None);
        if let Start::After(_) = steps.take.start {
            steps.take.limit = Some(1);
        }
        self.hand_over(range.clone(), steps, Some(1), &mut |run: Run<'_>| {
            first = first.or(run.line.filter(|_| run.role == Role::Candidate));
            Ok(())
        })?;
        first.map(|line| Ok((line, self.start_of_line(range, line)?))).transpose()
    }

    /// The offset of line `line` of `range`, counting from 1, found in a forward pass.
    fn start_of_line(self, range: Range<u64>, line: u64) -> Result<u64> {
        let (mut offset, encoding) = (range.start, self.source.encoding);
        self.hand_over(range, Remaining::NONE, Some(1), &mut |run: Run<'_>| {
            let wanted = run.line.map_or(0, |first| line.saturating_sub(first));
            for line in self.layout.separator.lines(run.bytes, 0).take(wanted as usize) {
                offset += encoding.encoded_len(line.text) + encoding.encoded_len(line.ending);
            }
            Ok(())
        })?;
        Ok(offset)
    }

    fn backlog_start(self, window: Range<u64>, start: Start) -> Result<u64> {
        match start {
            Start::After(n) => Ok(self.after_candidates(window, n)?.start),
            Start::Ends { last, .. } => {
                let found = self.candidates(window.clone(), Backward, last)?;
                // A record that is no candidate yet may become one with its next line.
                let may_grow = found.is_empty() && last > 0 && self.layout.is_grouped();
                if may_grow { self.skip(window, Backward, 1) } else { Ok(found.start) }
            }
        }
    }
}

/// Where the records of `--keep-head` end.
pub(crate) fn header_end(plan: &Plan, source: &Source<'_>) -> Result<u64> {
    let (scanner, keep_head) = (Scanner::new(plan, source), plan.query.keep_head);
    if keep_head == 0 || can_seek(plan, source) {
        return scanner.skip(source.range.clone(), Forward, keep_head);
    }
    let steps = Remaining { keep_head, ..Remaining::NONE };
    Ok(scanner.first_selected(steps)?.map_or(source.range.end, |(_, offset)| offset))
}

/// The offset of the first selected record, for a query that selects up to the end of the input.
///
/// It leaves a notice if a record before that may not have been given its true time.
pub(crate) fn suffix_start(
    plan: &Plan,
    source: &Source<'_>,
    modified: Option<SystemTime>,
    notices: &Notices,
) -> Result<Option<u64>> {
    let scanner = Scanner::new(plan, source);
    let mut steps = plan.steps(modified, notices);
    // Bisection would pass over records without looking at their times, and a trim removes those.
    if can_seek(plan, source) && steps.timing.is_none() {
        let window = scanner.window(header_end(plan, source)?..source.range.end, &mut steps)?;
        let spans = scanner.spans(window, steps.take)?;
        return Ok(spans
            .into_iter()
            .find(|(role, _)| *role == Role::Candidate)
            .map(|(_, it)| it.start));
    }
    let (line, offset) = scanner.first_selected(steps)?.unzip();
    // A doubtful time matters only in a record that would be removed.
    let is_before = |it: &Notice| matches!(it, Notice::Timestamps(_, at) if *at <= line);
    notices.add(notices.take().into_iter().filter(is_before));
    Ok(offset)
}

/// Where a line ends in the input.
pub(crate) struct LineEnd {
    /// The offsets of its separator, with the CR of a CRLF.
    pub(crate) ending: Range<u64>,
    pub(crate) is_blank: bool,
}

/// The lines that end in `range`, which may start and stop in the middle of one.
pub(crate) fn line_ends(
    plan: &Plan,
    source: &Source<'_>,
    range: Range<u64>,
) -> Result<Vec<LineEnd>> {
    let (mut ends, mut offset, mut is_blank, mut after_cr) = (Vec::new(), range.start, true, false);
    Scanner::new(plan, source).hand_over(range, Remaining::NONE, None, &mut |run: Run<'_>| {
        for line in plan.layout.separator.lines(run.bytes, 0) {
            offset += source.encoding.encoded_len(line.text);
            is_blank &= line.is_blank();
            after_cr = line.text.last().map_or(after_cr, |byte| *byte == b'\r');
            if !line.ending.is_empty() {
                let cr_len = if after_cr && line.ending == b"\n" { source.unit_len } else { 0 };
                let ending = offset - cr_len..offset + source.encoding.encoded_len(line.ending);
                offset = ending.end;
                ends.push(LineEnd { ending, is_blank });
                (is_blank, after_cr) = (true, false);
            }
        }
        Ok(())
    })?;
    Ok(ends)
}
