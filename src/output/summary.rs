//! Printing a summary once all inputs have been read: as a table, as JSON, or as events.

use super::buffer::Output;
use super::kind::Kind;
use super::table::{Places, Table};
use crate::error::Result;
use crate::query::Print;

/// Prints the kinds of the records that `out` has been given. Returns true if there were too many.
pub(crate) fn write_summary(
    print: Print,
    places: Places<'_>,
    out: &mut Output<'_>,
) -> Result<bool> {
    let Some(summarizer) = out.summarizer.take() else { return Ok(false) };
    let all = summarizer.finish()?;
    if print.json {
        for kind in &all.kinds {
            out.write_kind(Kind::of(kind, &all, false)?)?;
        }
        if let Some(rest) = &all.rest {
            out.write_kind(Kind::of(rest, &all, true)?)?;
        }
    } else {
        Table::new(&all, print, places)?.write(out)?;
    }
    Ok(all.rest.is_some())
}
