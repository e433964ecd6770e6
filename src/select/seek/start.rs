//! Where a selection starts and where lines end, for those who want offsets and no output.

use std::ffi::OsStr;
use std::ops::Range;
use std::time::SystemTime;

use super::Scanner;
use super::scan::Next;
use super::scanner::can_seek;
use super::timeline::seems_to_be_in_utc;
use crate::error::Result;
use crate::input::{Block, FileView};
use crate::line::Separator;
use crate::query::{Start, Unit};
use crate::record::Direction::{Backward, Forward};
use crate::record::{Role, Run, chars};
use crate::select::plan::Remaining;
use crate::select::{Notice, Notices, Plan};

impl Scanner<'_, '_> {
    /// Returns where the input ends, or where its last unit starts if that is only half written.
    pub(crate) fn end_of_whole_units(self) -> Result<u64> {
        let (view, mut block) = (self.view, Block::default());
        let whole = view.range.start..view.align(view.range.end);
        let waits = self.plan.waits_for_line_ends() || view.is_rewritten();
        if self.layout.unit == Unit::Byte || (self.layout.unit == Unit::Record && !waits) {
            return Ok(whole.end);
        }
        let last = self.by_lines().skip(whole.clone(), Backward, 1)?;
        let last_bytes = whole.end.saturating_sub(4).max(whole.start)..whole.end;
        let is_whole = match (self.layout.unit, &self.layout.separator) {
            (Unit::Char, _) if !view.is_transcoded() => {
                return Ok(
                    whole.end - chars::unfinished_len(view.read(last_bytes, &mut block)?) as u64
                );
            }
            (Unit::Char, _) => view.read(last..whole.end, &mut block)? != "\u{FFFD}".as_bytes(),
            (_, Separator::Byte(byte)) if !self.plan.query.strips_ansi => {
                view.read(last_bytes, &mut block)?.ends_with(&[*byte])
            }
            (_, separator) => !separator
                .line_at(view.ungathered().read(last..whole.end, &mut block)?, 0, 0)
                .ending
                .is_empty(),
        };
        Ok(if is_whole { whole.end } else { last })
    }

    /// Where the first record of `range` starts that cannot have begun in the file before.
    pub(crate) fn first_sure_record(self, range: Range<u64>) -> Result<u64> {
        let Some(carried) = self.view.carried.as_ref().filter(|it| it.has_records()) else {
            return Ok(self.first_sure_start(range.clone())?.unwrap_or(range.end));
        };
        match self.view.end_of_warm_up(carried)? {
            end if end <= range.start => Ok(range.start),
            end if end >= range.end => Ok(range.end),
            end => Ok(self
                .find_boundary(end - self.view.unit_len..range.end, Forward)?
                .unwrap_or(range.end)),
        }
    }

    /// The line number and the offset of the first record that `steps` select.
    ///
    /// The stream engine knows no offsets, but it can name a line, and measure the lines before it.
    fn first_selected(self, mut steps: Remaining) -> Result<Option<(u64, u64)>> {
        let (range, mut first) = (self.view.range.clone(), None);
        if let Start::After(_) = steps.take.start {
            steps.take.limit = Some(1);
        }
        self.hand_over(range.clone(), steps, Some(1), &mut |run: Run<'_>| {
            first = first
                .or_else(|| run.first_number(self.layout).filter(|_| run.role == Role::Candidate));
            Ok(())
        })?;
        first.map(|line| Ok((line, self.start_of_line(range, line)?))).transpose()
    }

    /// The offset of line `line` of `range`, counting from 1, found in a forward pass.
    fn start_of_line(self, range: Range<u64>, line: u64) -> Result<u64> {
        let (mut offset, encoding) = (range.start, self.view.encoding);
        let view = &self.view.ungathered();
        Scanner::new(self.plan, view).hand_over(
            range,
            Remaining::NONE,
            Some(1),
            &mut |run: Run<'_>| {
                let wanted = run.line.map_or(0, |first| line.saturating_sub(first));
                for line in self
                    .layout
                    .separator
                    .lines(run.bytes, 0)
                    .take(wanted.try_into().unwrap_or(usize::MAX))
                {
                    offset += encoding.encoded_len(line.text) + encoding.encoded_len(line.ending);
                }
                Ok(())
            },
        )?;
        Ok(offset)
    }
}

/// Returns true if a carrier has put other lines between those of some record.
pub(crate) fn is_interleaved(plan: &Plan, view: &FileView<'_>) -> Result<bool> {
    let mut is_interleaved = false;
    if view.has_gathered_records() {
        Scanner::new(plan, view).search(
            view.range.clone(),
            Forward,
            None,
            &mut |_, searched| {
                let mut last_line = None;
                for tag in
                    plan.layout.separator.lines(searched.block.text(), 0).filter_map(|it| it.tag)
                {
                    is_interleaved |= !tag.starts_record() && last_line != Some(tag.line() - 1);
                    last_line = Some(tag.line());
                }
                Ok(if is_interleaved { Next::Stop } else { Next::More })
            },
        )?;
    }
    Ok(is_interleaved)
}

/// Where the records of `--keep-head` end.
pub(crate) fn header_end(plan: &Plan, view: &FileView<'_>) -> Result<u64> {
    let (scanner, keep_head) = (Scanner::new(plan, view), plan.query.keep_head);
    if keep_head == 0 || can_seek(plan, view) {
        return scanner.skip(view.range.clone(), Forward, keep_head);
    }
    let steps = Remaining { keep_head, ..Remaining::NONE };
    Ok(scanner.first_selected(steps)?.map_or(view.range.end, |(_, offset)| offset))
}

/// The offset of the first selected record, for a query that selects up to the end of the input.
///
/// It leaves a notice if a record before that may not have been given its true time.
pub(crate) fn suffix_start(
    plan: &Plan,
    view: &FileView<'_>,
    log_name: &OsStr,
    modified: Option<SystemTime>,
    notices: &Notices,
) -> Result<Option<u64>> {
    let scanner = Scanner::new(plan, view);
    let mut steps = plan.steps(modified, notices);
    if let Some(timing) = &mut steps.timing {
        timing.log_name = log_name.to_owned();
    }
    // Bisection would pass over records without looking at their times, and a trim removes those.
    if can_seek(plan, view) && steps.timing.is_none() {
        let window = scanner.window(header_end(plan, view)?..view.range.end, &mut steps)?;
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
    notices.add(seems_to_be_in_utc(plan, view, log_name, modified).then_some(Notice::SeemsToBeUtc));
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
    view: &FileView<'_>,
    range: Range<u64>,
) -> Result<Vec<LineEnd>> {
    let (mut ends, mut offset, mut is_blank, mut after_cr) = (Vec::new(), range.start, true, false);
    Scanner::new(plan, view).hand_over(range, Remaining::NONE, None, &mut |run: Run<'_>| {
        for line in plan.layout.separator.lines(run.bytes, 0) {
            offset += view.encoding.encoded_len(line.text);
            is_blank &= line.is_blank();
            after_cr = line.text.last().map_or(after_cr, |byte| *byte == b'\r');
            if !line.ending.is_empty() {
                let cr_len = if after_cr && line.ending == b"\n" { view.unit_len } else { 0 };
                let ending = offset - cr_len..offset + view.encoding.encoded_len(line.ending);
                offset = ending.end;
                ends.push(LineEnd { ending, is_blank });
                (is_blank, after_cr) = (true, false);
            }
        }
        Ok(())
    })?;
    Ok(ends)
}
