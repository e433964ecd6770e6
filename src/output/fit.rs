//! Making a log's text safe to show in a row, and short enough for a terminal.

use std::ops::Range;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::quote;
use crate::header::{Header, HeaderReader};
use crate::kind::gist;
use crate::line::{ansi, fields};
use crate::record::LineRole;
use crate::summary::ShownLine;

/// `text` without colour codes, and with a space for each other control character but the tab.
pub(super) fn harmless(text: &[u8]) -> Vec<u8> {
    let (mut plain, mut safe) = (Vec::new(), Vec::new());
    ansi::strip(text, true, &mut plain);
    for chunk in plain.utf8_chunks() {
        safe.extend(chunk.valid().replace(|it| quote::is_control(it) && it != '\t', " ").bytes());
        // Outside UTF-8, these bytes are control characters by themselves.
        safe.extend(chunk.invalid().iter().map(|byte| if *byte < 0xA0 { b' ' } else { *byte }));
    }
    safe
}

/// As [`harmless`], for text whose width has to be known.
pub(super) fn printable(text: &[u8]) -> String {
    String::from_utf8_lossy(&harmless(text)).replace('\t', " ")
}

/// What is shown of `line` in `width` columns, and the length of its carrier's prefix in that.
pub(super) fn fit_line(
    line: &ShownLine,
    width: usize,
    reader: &mut HeaderReader<'_>,
) -> (String, usize) {
    let (prefix, own) = line.text.split_at(line.prefix_len);
    let mut buffer = Vec::new();
    let own = ansi::undo_escapes(own, &mut buffer);
    let header = reader.read_unescaped(own.into());
    if let Some(gist) = gist(own, header.level.map_or(0..0, |(_, span)| span.into())) {
        return (without_middle(&printable(&gist), width), 0);
    }
    if line.role == LineRole::Frame {
        let frame = printable(own.get(line.message..).unwrap_or(own));
        return (without_middle(&format!("  {}", frame.trim()), width), 0);
    }
    let (prefix, whole) = (printable(prefix), printable(own));
    if prefix.width() + whole.width() <= width {
        return (prefix.clone() + &whole, prefix.len());
    }
    let message = match own.get(line.message..) {
        Some(message) if line.message > 0 && line.role != LineRole::Opening => message,
        _ => without_header(own, &header),
    };
    (without_middle(printable(message).trim(), width), 0)
}

/// The message of `line`, which starts after its time, its level, and the fields that follow those.
fn without_header<'a>(line: &'a [u8], header: &Header) -> &'a [u8] {
    let end = header.level.map_or(header.message, |(_, span)| Range::from(span).end);
    if end == 0 || line.starts_with(b"{") {
        return line;
    }
    let closers = line[end..].iter().take_while(|byte| b"]):|,>".contains(byte)).count();
    let mut rest = line[end + closers..].trim_ascii_start();
    while let Some(len) = field_len(rest).filter(|len| *len < rest.len()) {
        rest = rest[len..].trim_ascii_start();
    }
    if rest.is_empty() { line } else { rest }
}

/// The length of the header's field that `text` starts with: a thread, a logger, an id or a divider.
fn field_len(text: &[u8]) -> Option<usize> {
    if text.starts_with(b"[") {
        return fields::group_len(text);
    }
    let word = text.split(u8::is_ascii_whitespace).next()?;
    let after = text[word.len()..].trim_ascii_start();
    let is_mark = word.iter().all(|byte| byte.is_ascii_punctuation() || byte.is_ascii_digit())
        && !word.iter().all(u8::is_ascii_digit);
    let is_before_divider = matches!(after, [b'-' | b'|' | b':', b' ' | b'-', ..]);
    let is_logger = word.contains(&b'.') && after.starts_with(b"[");
    (is_mark || is_before_divider || is_logger).then_some(word.len())
}

/// The two ends of `text`, if all of it would not fit. What went wrong tends to stand at its start,
/// and why at its end.
pub(super) fn without_middle(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let left = width.saturating_sub(ellipsis().width());
    let end = end_of(text, left * 2 / 5);
    let start_len = fitting_len(text.chars(), left - end.width());
    [&text[..start_len], ellipsis(), end].concat()
}

/// The end of `name`, if all of it would not fit.
pub(super) fn without_start(name: &str, width: usize) -> String {
    if name.width() <= width {
        return name.to_owned();
    }
    [ellipsis(), end_of(name, width.saturating_sub(ellipsis().width()))].concat()
}

fn end_of(text: &str, width: usize) -> &str {
    &text[text.len() - fitting_len(text.chars().rev(), width)..]
}

/// The length in bytes of as many of `characters` as fit in `width` columns.
fn fitting_len(characters: impl Iterator<Item = char>, mut width: usize) -> usize {
    let mut len = 0;
    for character in characters {
        let Some(left) = width.checked_sub(character.width().unwrap_or(1)) else { break };
        (width, len) = (left, len + character.len_utf8());
    }
    len
}

fn ellipsis() -> &'static str {
    if quote::is_utf8_locale() { "…" } else { "..." }
}
