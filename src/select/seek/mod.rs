//! The seekable engine: finds the answer as byte ranges, reading as little as the question allows.
//!
//! `scan` walks blocks in either direction, cut where `boundary` says; `search` counts and finds
//! records with that; `locate` and `bisect` do the steps of the query; `emit` prints the result.

mod bisect;
mod boundary;
mod emit;
mod locate;
mod scan;
mod search;
mod start;
mod workers;

use std::ops::Range;

pub(crate) use start::{LineEnd, header_end, line_ends, resume, suffix_start};

use super::plan::Remaining;
use super::stream::Outlet;
use super::{Intake, Job, Pipeline, Plan, Stream};
use crate::error::Result;
use crate::input::Source;
use crate::record::{Direction, Layout};

/// One input, seen as units of one layout.
#[derive(Clone, Copy)]
struct Scanner<'a, 'p> {
    plan: &'p Plan,
    source: &'a Source<'a>,
    layout: &'p Layout,
}

impl<'a, 'p> Scanner<'a, 'p> {
    fn new(plan: &'p Plan, source: &'a Source<'a>) -> Self {
        Self { plan, source, layout: &plan.layout }
    }

    /// The same input with each line as a unit.
    fn by_lines(self) -> Self {
        Self { layout: &self.plan.lines, ..self }
    }

    /// The number of the line that starts at `offset`, if lines are being numbered.
    fn line_at(self, offset: u64) -> Result<Option<u64>> {
        let before = || self.by_lines().count(self.source.range.start..offset);
        Ok(self.plan.query.print.line_numbers.then(before).transpose()?.map(|lines| lines + 1))
    }

    /// Does the step of `--keep-head`, and returns the rest of `range`.
    fn print_header(
        self,
        range: Range<u64>,
        steps: &mut Remaining<'p>,
        outlet: &mut dyn Outlet,
    ) -> Result<Range<u64>> {
        let keep_head = std::mem::take(&mut steps.keep_head);
        let end = self.skip(range.clone(), Direction::Forward, keep_head)?;
        if end > range.start {
            self.hand_over(
                range.start..end,
                Remaining { keep_head, ..Remaining::NONE },
                self.line_at(range.start)?,
                outlet,
            )?;
        }
        Ok(end..range.end)
    }

    /// Has the stream engine do `steps` on `range`, which starts on line `line`.
    fn hand_over(
        self,
        range: Range<u64>,
        steps: Remaining<'p>,
        line: Option<u64>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let intake = Intake::resuming(self.plan, self.source.encoding, line);
        Stream::new(intake, Pipeline::new(self.plan, steps, None)).read_range(
            self.source.data,
            range,
            outlet,
        )
    }
}

pub(super) fn print<'p>(
    source: &Source<'_>,
    mut steps: Remaining<'p>,
    job: &mut Job<'_, 'p, '_>,
) -> Result<()> {
    let scanner = Scanner::new(job.plan, source);
    let body = scanner.print_header(source.range.clone(), &mut steps, job)?;
    if steps.take.is_nothing() {
        return Ok(());
    }
    let window = scanner.window(body, &mut steps)?;
    if steps.timing.is_some() {
        // Records out of order leave holes in a window of time, so it is no range.
        let line = scanner.line_at(window.start)?;
        return scanner.hand_over(window, steps, line, job);
    }
    let spans = scanner.spans(scanner.close(window)?, steps.take)?;
    emit::emit(scanner, spans, job)
}
