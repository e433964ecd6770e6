//! Judging the lines that a grouped record has gained since the last run together with that record.
//!
//! The part is made to start with the whole record again. If its old lines were a candidate then, the
//! bookmark says that they have been printed, and only the new ones are.

use std::ops::Range;

use super::part::Part;
use crate::error::Result;
use crate::input::{Block, Source};
use crate::record::Direction::{Backward, Forward};
use crate::select::Plan;
use crate::select::seek::{self, Scanner};

/// In an archive, so much on both sides of the place is searched for the record.
const REACH: u64 = 256 << 10;

/// The old lines of a record that goes on.
struct OldLines {
    len: u64,
    count: u64,
    were_candidate: bool,
}

/// Moves the start of `part` back to that of its first record, if that began before it.
pub(crate) fn reopen_last_record(plan: &Plan, part: &mut Part) -> Result<()> {
    if part.start == 0 || !plan.layout.is_grouped() {
        return Ok(());
    }
    let old = if let Some((source, range)) = part.seekable() {
        old_lines(plan, &source, range)?
    } else if part.index.is_compressed && part.index.has_plain_text(plan) {
        let (start, contents) = (part.start.saturating_sub(REACH), part.file().contents());
        let text = contents.read(start..part.start + REACH)?;
        let source = Source::of_end(&text, plan.sniffer)?;
        let rest = (part.start - start).min(source.range.end)..source.range.end;
        if seek::can_seek(plan, &source) { old_lines(plan, &source, rest)? } else { None }
    } else {
        None
    };
    if let (Some(old), Some(bookmark)) = (old, &part.bookmark) {
        if old.were_candidate {
            bookmark.printed.set(Some((part.start - old.len, old.count)));
        }
        part.start -= old.len;
    }
    Ok(())
}

/// What comes before `rest` of the record that it starts in, if it starts in the middle of one.
fn old_lines(plan: &Plan, source: &Source<'_>, rest: Range<u64>) -> Result<Option<OldLines>> {
    let scanner = Scanner::new(plan, source);
    let first_line_end = scanner.by_lines().skip(rest.clone(), Forward, 1)?;
    let start = scanner.skip(source.range.start..first_line_end, Backward, 1)?;
    if rest.is_empty() || start >= rest.start {
        return Ok(None);
    }
    let mut block = Block::default();
    let text = source.read(start..rest.start, &mut block)?;
    let mut hits = Vec::new();
    if let Some(matcher) = &plan.grep {
        matcher.find(text, &plan.layout, &mut hits);
    }
    Ok(Some(OldLines {
        len: rest.start - start,
        count: plan.layout.count_endings(text),
        were_candidate: plan.grep.is_none() || !hits.is_empty(),
    }))
}
