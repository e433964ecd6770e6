//! Whether the seekable engine can read an input, and what it has to know before it does.

use std::ops::Range;
use std::sync::Arc;

use super::Scanner;
use super::scan::Next;
use crate::error::Result;
use crate::input::{Data, Source};
use crate::line::Separator;
use crate::query::Unit;
use crate::record::{Direction, Grouping, Layout};
use crate::select::Plan;

const HEADER_SAMPLE_LEN: usize = 256 << 10;

/// The input as the seekable engine reads it, unless it is one for the stream engine.
pub(crate) fn seekable<'a>(
    plan: &Plan,
    data: Data<'a>,
    range: Range<u64>,
) -> Result<Option<Source<'a>>> {
    let source = Source::new(data, range, plan.sniffer)?;
    let Some(mut source) = source.filter(|source| can_seek(plan, source)) else { return Ok(None) };
    source.lacks_headers = lacks_headers(plan, &source)?;
    source.levels = plan.query.tests_levels().then(Arc::default);
    Ok(Some(source))
}

/// Where a record starts depends on whether any line before it has a header. A file is taken to have
/// none at all if its first and its last lines have none.
fn lacks_headers(plan: &Plan, source: &Source<'_>) -> Result<bool> {
    if !matches!(plan.layout.grouping, Grouping::Multiline(_)) {
        return Ok(false);
    }
    let lines = Scanner::new(plan, source).by_lines();
    for direction in [Direction::Forward, Direction::Backward] {
        let (mut seen_len, mut has_header) = (0, false);
        lines.search(source.range.clone(), direction, None, &mut |_, searched| {
            let text = searched.block.text();
            has_header = plan.layout.len_before_header(text) < text.len();
            seen_len += text.len();
            Ok(if has_header || seen_len > HEADER_SAMPLE_LEN { Next::Stop } else { Next::More })
        })?;
        if has_header {
            return Ok(false);
        }
    }
    Ok(true)
}

pub(in crate::select) fn can_seek(plan: &Plan, source: &Source<'_>) -> bool {
    let Layout { unit, separator, .. } = &plan.layout;
    // A boundary inside a decoded character has no offset in the input.
    let cuts_chars = *unit == Unit::Byte || std::str::from_utf8(separator.terminator()).is_err();
    // An escape sequence can hold any other separator.
    let hides_boundaries =
        plan.query.strips_ansi && (*unit != Unit::Record || separator.byte() != Some(b'\n'));
    !(matches!(separator, Separator::Tagged)
        || source.is_transcoded() && cuts_chars
        || hides_boundaries)
}
