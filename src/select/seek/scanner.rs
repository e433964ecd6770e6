//! An input as the seekable engine sees it, and whether that engine can read it at all.
//!
//! The other files of the engine add their methods to the [`Scanner`].

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::input::{Block, Data, FileView};
use crate::line::Separator;
use crate::query::Unit;
use crate::record::Layout;
use crate::select::Plan;
use crate::select::plan::Remaining;

pub(super) fn length(range: &Range<u64>) -> u64 {
    range.end - range.start
}

/// One input, seen as units of one layout.
#[derive(Clone, Copy)]
pub(crate) struct Scanner<'a, 'p> {
    pub(super) plan: &'p Plan,
    pub(super) view: &'a FileView<'a>,
    pub(super) layout: &'p Layout,
    /// Whether a carrier's lines and pieces are each taken alone.
    pub(super) takes_lines_alone: bool,
    /// Whether a search keeps what it finds out about each record, for the steps that come after it.
    pub(super) keeps_infos: bool,
}

impl<'a, 'p> Scanner<'a, 'p> {
    pub(crate) fn new(plan: &'p Plan, view: &'a FileView<'a>) -> Self {
        Self { plan, view, layout: &plan.layout, takes_lines_alone: false, keeps_infos: false }
    }

    /// The same input with each line as a unit.
    pub(crate) fn by_lines(self) -> Self {
        Self { layout: &self.plan.single_lines, ..self.taking_lines_alone() }
    }

    pub(super) fn taking_lines_alone(self) -> Self {
        Self { takes_lines_alone: true, ..self }
    }

    /// Returns true if a unit starts at each line, as far as cutting a range is concerned.
    pub(super) fn cuts_at_any_line(self) -> bool {
        !self.layout.is_grouped() || self.view.has_gathered_records()
    }

    /// How many lines of its file `block` is made of.
    pub(super) fn line_count(self, block: &Block) -> u64 {
        block.gathered_line_count().unwrap_or_else(|| self.plan.lines.count(block.text()))
    }

    /// A block shorter than this would cost much more than its own bytes.
    pub(super) fn least_block(self) -> u64 {
        self.view
            .carried
            .as_ref()
            .filter(|_| !self.takes_lines_alone)
            .map_or(0, |it| it.least_block())
    }

    /// By how much the lines' numbers rise through `range`.
    pub(super) fn count_numbered(self, range: Range<u64>) -> Result<u64> {
        Scanner { view: &self.view.ungathered(), layout: &self.plan.lines, ..self }.count(range)
    }

    /// The number of the line that starts at `offset`, if lines are being numbered.
    pub(crate) fn line_at(self, offset: u64) -> Result<Option<u64>> {
        let before = || self.count_numbered(self.view.range.start..offset);
        Ok(self.plan.query.print.line_numbers.then(before).transpose()?.map(|lines| lines + 1))
    }
}

/// The input as the seekable engine reads it, unless it is one for the stream engine.
pub(crate) fn seekable<'a>(
    plan: &Plan,
    data: Data<'a>,
    range: Range<u64>,
) -> Result<Option<FileView<'a>>> {
    let view = FileView::new(data, range, plan.sniffer)?;
    let Some(view) = view.filter(|view| can_seek(plan, view)) else { return Ok(None) };
    let mut view = view.gathered(plan.gathering.as_ref())?;
    view.levels = plan.query.tests_levels().then(Arc::default);
    Ok(Some(view))
}

/// Returns true if the seekable engine can do `steps`. It knows no periods and no bookmarks.
pub(crate) fn can_do(plan: &Plan, steps: &Remaining) -> bool {
    !steps.reads_times() && !plan.query.keeps_place
}

/// Returns true if the seekable engine can find the boundaries of records in `view`.
pub(crate) fn can_seek(plan: &Plan, view: &FileView<'_>) -> bool {
    let Layout { unit, separator, .. } = &plan.layout;
    // A boundary inside a decoded character has no offset in the input.
    let cuts_chars = *unit == Unit::Byte || std::str::from_utf8(separator.terminator()).is_err();
    // An escape sequence can hold any other separator.
    let hides_boundaries =
        plan.query.strips_ansi && (*unit != Unit::Record || separator.byte() != Some(b'\n'));
    !(matches!(separator, Separator::Tagged)
        || view.is_transcoded() && cuts_chars
        || hides_boundaries)
}
