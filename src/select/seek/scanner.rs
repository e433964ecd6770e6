//! An input as the seekable engine sees it. The other files of the engine add their methods to it.

use std::ops::Range;

use crate::error::Result;
use crate::input::Source;
use crate::record::{Direction, Layout};
use crate::select::plan::Remaining;
use crate::select::{Intake, Outlet, Pipeline, Plan, Stream};

pub(super) fn length(range: &Range<u64>) -> u64 {
    range.end - range.start
}

/// One input, seen as units of one layout.
#[derive(Clone, Copy)]
pub(in crate::select) struct Scanner<'a, 'p> {
    pub(super) plan: &'p Plan,
    pub(super) source: &'a Source<'a>,
    pub(super) layout: &'p Layout,
}

impl<'a, 'p> Scanner<'a, 'p> {
    pub(in crate::select) fn new(plan: &'p Plan, source: &'a Source<'a>) -> Self {
        Self { plan, source, layout: &plan.layout }
    }

    /// The same input with each line as a unit.
    pub(in crate::select) fn by_lines(self) -> Self {
        Self { layout: &self.plan.single_lines, ..self }
    }

    /// By how much the lines' numbers rise through `range`.
    pub(super) fn count_numbered(self, range: Range<u64>) -> Result<u64> {
        Scanner { source: &self.source.as_wrapped(), layout: &self.plan.lines, ..self }.count(range)
    }

    /// The number of the line that starts at `offset`, if lines are being numbered.
    pub(in crate::select) fn line_at(self, offset: u64) -> Result<Option<u64>> {
        let before = || self.count_numbered(self.source.range.start..offset);
        Ok(self.plan.query.print.line_numbers.then(before).transpose()?.map(|lines| lines + 1))
    }

    /// Does the step of `--keep-head`, and returns the rest of `range`.
    pub(super) fn print_header(
        self,
        range: Range<u64>,
        steps: &mut Remaining,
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
    pub(super) fn hand_over(
        self,
        range: Range<u64>,
        steps: Remaining,
        line: Option<u64>,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let mut intake = Intake::resuming(self.plan, self.source.encoding, line);
        intake.place_in(self.source, range.clone())?;
        Stream::new(intake, Pipeline::new(self.plan, steps, None)).read_range(
            self.source.data,
            range,
            outlet,
        )
    }
}
