//! Finding what a trim is to remove.

use std::ffi::OsStr;
use std::fs::File;
use std::ops::Range;

use super::content::{self, as_text};
use super::failure::{Attempt, Failure};
use crate::input::{Data, FileView};
use crate::log::{LogFile, Position};
use crate::select::{self, Notice, Notices, Plan};
use crate::time::Trouble;

/// The bytes of a file that would not have been printed.
pub(super) struct Cut {
    /// Those between the BOM, or the records of `--keep-head`, and the selection.
    pub(super) hole: Range<u64>,
    /// The NULs after the text. This range ends where the file does, even if it is empty.
    pub(super) padding: Range<u64>,
}

impl Cut {
    /// Returns `None` if a pattern or a time selects nothing.
    pub(super) fn find(
        plan: &Plan,
        input: &LogFile,
        name: &OsStr,
        force: bool,
    ) -> Attempt<Option<Self>> {
        let file = &input.file;
        let len = input.extent.as_ref().ok_or("its reported size is not its real one")?.end;
        let text = as_text(plan, file, len)?;
        if !force {
            content::check_ends(plan, file, &text)?;
        }
        let view = FileView::new(Data::File(file), 0..len, plan.sniffer)?.unwrap_or(text.clone());
        let view = view.gathered(plan.gathering.as_ref())?;
        if select::is_interleaved(plan, &view)? {
            return Err(
                "its records are interleaved, so no cut leaves them whole; leave out --multiline"
                    .into(),
            );
        }
        let notices = Notices::default();
        let start = select::suffix_start(plan, &view, name, input.modified, &notices)?;
        if let Some(doubt) = notices.take().iter().find_map(doubt_about_times).filter(|_| !force) {
            return Err(Failure::doubt(&doubt));
        }
        let may_keep_nothing = plan.query.anchor.is_none() && plan.query.period.is_none();
        let end = view.range.end.max(text.range.start);
        let align = |offset: u64| text.align(offset.clamp(text.range.start, end));
        let kept_start = if plan.query.keep_head > 0 {
            align(select::header_end(plan, &view)?)
        } else {
            text.range.start
        };
        let hole =
            start.map(align).or(may_keep_nothing.then_some(end)).map(|start| kept_start..start);
        Ok(hole.map(|hole| Self { hole, padding: end..len }))
    }

    /// Positions on both sides of the selection's ends, by which a rewritten file is noticed.
    pub(super) fn surroundings(&self, file: &File) -> Attempt<Vec<Option<Position>>> {
        let edges = [self.hole.end, self.padding.start, self.padding.end].into_iter();
        let beyond = |edge: u64| self.padding.end.min(edge + Position::CHECKED_LEN as u64);
        let offsets = edges.flat_map(|edge| [edge, beyond(edge)]);
        offsets.map(|offset| Ok(Position::read(Data::File(file), offset)?)).collect()
    }
}

/// Why a record that is to be removed may not be as old as it seems.
fn doubt_about_times(notice: &Notice) -> Option<String> {
    Some(match notice {
        Notice::Timestamps(Trouble::Unreadable(line), _) => {
            format!("cannot read the timestamp in {line}; describe it with --time-format")
        }
        Notice::Timestamps(Trouble::Doubtful(line), _) => {
            format!("cannot tell whether the date in {line} is that line's own time")
        }
        Notice::Timestamps(Trouble::SpansYears(line), _) => {
            format!("its timestamps have no year, and go back by months at {line}")
        }
        Notice::SeemsToBeUtc => {
            "its timestamps seem to be in UTC; if so, add --log-zone UTC".into()
        }
        _ => return None,
    })
}
