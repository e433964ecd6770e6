//! The parts of a record that decide its kind, and their hash.
//!
//! | record | what counts, besides its level |
//! |---|---|
//! | plain text | its first line, and the lines of its trace that name an exception |
//! | one that a trace has raised | those of the trace alone |
//! | JSON or logfmt | the message and the error |
//! | a request in an access log | the status, the method and the path |

use std::ops::Range;

use super::mask::{Groups, Words, hash};
use crate::level::Clue;
use crate::level::trace::TraceLine;
use crate::line::ansi;
use crate::line::fields::{Field, Fields, Value};
use crate::record::{Layout, LineRole, RecordInfo};

/// The keys of a message, the best first.
const MESSAGE_KEYS: [&str; 10] =
    ["@mt", "msg", "message", "@message", "@m", "short_message", "event", "body", "log", "text"];
const ERROR_KEYS: [&str; 10] = [
    "error",
    "err",
    "exception",
    "exc_info",
    "@x",
    "error.type",
    "error.message",
    "error_message",
    "exception.type",
    "exception.message",
];
/// If the error is an object, these of its fields count.
const ERROR_PARTS: [&str; 6] = ["type", "name", "kind", "class", "message", "msg"];
const METHODS: [&[u8]; 9] =
    [b"GET", b"POST", b"PUT", b"DELETE", b"PATCH", b"HEAD", b"OPTIONS", b"CONNECT", b"TRACE"];
/// Only so much of a field or of a spread object is read, since that has to be copied.
const LONGEST_COPY: usize = 1 << 20;

pub(super) struct Signer<'l> {
    layout: &'l Layout,
    words: Words,
    plain: Vec<u8>,
}

impl<'l> Signer<'l> {
    pub(super) fn new(layout: &'l Layout) -> Self {
        Self { layout, words: Words::new(), plain: Vec::new() }
    }

    pub(super) fn sign(&mut self, record: &[u8], info: &RecordInfo) -> &Words {
        self.words.clear();
        let mut has_trace = false;
        for (index, (key, line)) in info.key_lines_of(record, self.layout).enumerate() {
            let text = line.program_text().text();
            if key.role == LineRole::Trace {
                if info.verdict.is_raised() && !has_trace {
                    self.words.clear();
                }
                has_trace = true;
                let text = without_colours(text, &mut self.plain);
                self.words
                    .add_text(text.get(key.message as usize..).unwrap_or(text), Groups::Masked);
            } else if text.trim_ascii() == b"{" {
                self.add_spread_object(record);
            } else {
                self.add_line(text, if index == 0 { info.level_span.into() } else { 0..0 });
            }
            self.words.add_fixed(b'\n'.into());
        }
        self.words.add_fixed(info.verdict.level.map_or(0, |level| level as u64 + 1));
        &self.words
    }

    fn add_spread_object(&mut self, record: &[u8]) {
        let mut object = Vec::new();
        for line in self.layout.separator.lines(record, 0) {
            object
                .extend(line.program_text().trim_ascii().iter().take(LONGEST_COPY - object.len()));
        }
        self.add_line(&object, 0..0);
    }

    /// Adds a line that has its logger's level at `level_span`.
    fn add_line(&mut self, line: &[u8], level_span: Range<usize>) {
        let (text, words) = (without_colours(line, &mut self.plain), &mut self.words);
        if let Some(object) = text.first().and_then(|_| Fields::json(text, 0))
            && add_fields(text, object, words)
        {
            return;
        }
        if let Some(status @ [b'1'..=b'5', b'0'..=b'9', b'0'..=b'9']) = text.get(level_span) {
            words.add_fixed(hash(status));
            if add_request(text, words) {
                return;
            }
        }
        add_plain_line(text, words);
    }
}

fn without_colours<'a>(line: &'a [u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
    if line.len() > LONGEST_COPY || !Clue::of(line.into()).has_escape {
        return line;
    }
    ansi::undo_escapes(line, buffer)
}

fn add_plain_line(text: &[u8], words: &mut Words) {
    let mark = words.mark();
    let seen = words.add_text(text, Groups::Masked);
    if let Some(start) = seen.logfmt_start(text)
        && let Some(fields) = Fields::logfmt(text, start)
        && best_message(fields).is_some()
    {
        words.go_back_to(mark);
        words.add_text(&text[..start], Groups::Masked);
        add_fields(text, fields, words);
    } else if seen.has_group && !seen.has_prose {
        // The whole message is in quotes, and masking it would hide one kind in another.
        words.go_back_to(mark);
        words.add_text(text, Groups::Opened);
    }
}

fn is_among(keys: &[&str], field: &Field<'_>) -> Option<usize> {
    keys.iter().position(|key| key.as_bytes().eq_ignore_ascii_case(field.key))
}

fn best_message(fields: Fields<'_>) -> Option<Field<'_>> {
    let texts = fields.filter(|field| field.value != Value::Object);
    let ranked =
        texts.filter_map(|field| Some(((field.depth, is_among(&MESSAGE_KEYS, &field)?), field)));
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, field)| field)
}

/// Where the key of the message starts, if `line` is JSON or logfmt and has one.
pub(crate) fn message_start(line: &[u8]) -> Option<usize> {
    line.first()?;
    let message = best_message(Fields::json(line, 0).or_else(|| Fields::logfmt(line, 0))?)?;
    let key_start = memchr::memmem::rfind(&line[..message.offset], message.key)?;
    Some(key_start - usize::from(line[..key_start].ends_with(b"\"")))
}

/// Adds the message and the error among the `fields` of `line`. Returns false if it has neither.
fn add_fields(line: &[u8], fields: Fields<'_>, words: &mut Words) -> bool {
    let (mut counted, mut error_depth) = (Vec::from_iter(best_message(fields)), None);
    for field in fields {
        error_depth = error_depth.filter(|depth| field.depth > *depth);
        let is_part =
            error_depth == Some(field.depth - 1) && is_among(&ERROR_PARTS, &field).is_some();
        let is_error =
            error_depth.is_none() && field.depth <= 2 && is_among(&ERROR_KEYS, &field).is_some();
        if field.value == Value::Object {
            error_depth = error_depth.or(is_error.then_some(field.depth));
        } else if (is_error || is_part) && counted.iter().all(|it| it.offset != field.offset) {
            counted.push(field);
        }
    }
    for field in &counted {
        // A value may hold a whole trace.
        for (index, line) in unescape(field.text(line)).split(|byte| *byte == b'\n').enumerate() {
            if index == 0 || TraceLine::of(line).names_exception() {
                words.add_text(line, Groups::Masked);
            }
        }
        words.add_fixed(b'\n'.into());
    }
    !counted.is_empty()
}

fn unescape(value: &[u8]) -> Vec<u8> {
    let (mut text, mut bytes) = (Vec::new(), value.iter().take(LONGEST_COPY));
    while let Some(&byte) = bytes.next() {
        if byte != b'\\' {
            text.push(byte);
            continue;
        }
        match bytes.next() {
            Some(b'n') => text.push(b'\n'),
            Some(b't' | b'r') => text.push(b' '),
            // The digits of a code point would mask the word that it is in.
            Some(b'u') => text.extend(bytes.by_ref().take(4).map(|digit| digit | 0x80)),
            other => text.extend(other),
        }
    }
    text
}

/// Adds the method and the path of the request in `line`. Returns false if it has none.
fn add_request(line: &[u8], words: &mut Words) -> bool {
    let tokens = || line.split(|byte| matches!(byte, b' ' | b'"' | b'\t'));
    let Some((index, method)) = tokens().enumerate().find(|(_, token)| METHODS.contains(token))
    else {
        return false;
    };
    let is_path = |token: &&[u8]| token.starts_with(b"/") || token.starts_with(b"http");
    let Some(path) = tokens().skip(index).find(is_path).or_else(|| tokens().find(is_path)) else {
        return false;
    };
    words.add_fixed(hash(method));
    let (path, mut letters) = (path.split(|byte| *byte == b'?').next().unwrap_or(path), Vec::new());
    for segment in path.split(|byte| *byte == b'/') {
        letters.clear();
        letters.extend(segment.iter().filter(|byte| !byte.is_ascii_digit()).take(LONGEST_COPY));
        words.add_word(hash(&letters), false);
    }
    true
}
