//! Whether the seekable engine can read an input, and what it has to know before it does.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::input::{Data, Source};
use crate::line::Separator;
use crate::query::Unit;
use crate::record::Layout;
use crate::select::Plan;

/// The input as the seekable engine reads it, unless it is one for the stream engine.
pub(crate) fn seekable<'a>(
    plan: &Plan,
    data: Data<'a>,
    range: Range<u64>,
) -> Result<Option<Source<'a>>> {
    let source = Source::new(data, range, plan.sniffer)?;
    let Some(source) = source.filter(|source| can_seek(plan, source)) else { return Ok(None) };
    let mut source = source.gathered(plan.gathering.as_ref())?;
    source.levels = plan.query.tests_levels().then(Arc::default);
    Ok(Some(source))
}

pub(crate) fn can_seek(plan: &Plan, source: &Source<'_>) -> bool {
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
