//! Finding the date that a header has in a field of its own, apart from its time of day.
//!
//! A time with no date is put on the day of its file's mtime. That would be a silent mistake in
//! `10:00:00 [main] 2026-03-10 INFO up`, so the rest of the header is searched first.

use std::ops::Range;

use super::keys;
use super::lexer;
use super::prefix::StampPrefix;
use super::stamp::{Days, Shape};

/// A date is looked for this far on either side of its time.
const REACH: usize = 256;
/// A date that is a whole field has one of these on each side, or an end of the line.
const DELIMITERS: &[u8] = b" \t[]()<>\"'=,;|";

/// The date in the header of `line`, whose time of day is at `time`.
pub(super) fn find(line: &[u8], time: Range<usize>) -> Option<(Days, Shape)> {
    let before = time.start.saturating_sub(REACH)..time.start;
    let after = time.end..line.len().min(time.end + REACH);
    for at in before.chain(after) {
        let Some((days, shape)) = whole_field_date(line, at) else { continue };
        let is_in_header = match key_before(&line[..at]) {
            Some(key) => keys::names_a_date(key),
            None if at < time.start => is_fields(&line[..at]),
            None => is_fields(&line[time.end..at]),
        };
        if is_in_header {
            return Some((days, shape));
        }
    }
    None
}

fn whole_field_date(line: &[u8], at: usize) -> Option<(Days, Shape)> {
    let starts_field = at == 0 || DELIMITERS.contains(&line[at - 1]);
    if !starts_field || !(line[at].is_ascii_digit() || line[at].is_ascii_uppercase()) {
        return None;
    }
    let (days, shape, len) = lexer::date_alone(&line[at..])?;
    let ends_field = line.get(at + len).is_none_or(|next| DELIMITERS.contains(next));
    // Two short numbers could be a ratio or a version.
    let has_month_name =
        line[at..at + len].iter().filter(|it| it.is_ascii_alphabetic()).count() > 2;
    (ends_field && (lexer::has_full_year(shape) || has_month_name)).then_some((days, shape))
}

/// The key, if `text` ends in `key=` or `key="`.
fn key_before(text: &[u8]) -> Option<&[u8]> {
    let ([text @ .., b'=', b'"' | b'\''] | [text @ .., b'=']) = text else { return None };
    text.rsplit(|byte| DELIMITERS.contains(byte)).next()
}

/// Returns true if a date that comes after `text` is still among a logger's fields.
fn is_fields(text: &[u8]) -> bool {
    let prefix = StampPrefix::of(text);
    let is_set_off = text.last().is_some_and(|last| b"[,;|\t".contains(last));
    if is_set_off {
        prefix.is_terse()
    } else {
        prefix.words == 0 && !prefix.has_level && !prefix.has_label
    }
}
