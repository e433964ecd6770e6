//! The parts that count in a line that has a structure: the message and the error of JSON and logfmt,
//! and the request of an access log.

use std::ops::Range;

use crate::line::fields::{Field, Fields, Value};

/// The keys of a message, the best first.
const MESSAGE_KEYS: [&str; 10] =
    ["@mt", "msg", "message", "@message", "@m", "short_message", "event", "body", "log", "text"];
const ERROR_KEYS: [&str; 13] = [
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
    "stack",
    "stacktrace",
    "stack_trace",
];
/// If the error is an object, these of its fields count.
const ERROR_PARTS: [&str; 7] = ["type", "name", "kind", "class", "message", "msg", "stack"];
const METHODS: [&[u8]; 9] =
    [b"GET", b"POST", b"PUT", b"DELETE", b"PATCH", b"HEAD", b"OPTIONS", b"CONNECT", b"TRACE"];
/// Only so much of a field or of a spread object is read, since that has to be copied.
pub(super) const LONGEST_COPY: usize = 1 << 20;

pub(super) fn is_error_key(key: &[u8]) -> bool {
    rank_among(&ERROR_KEYS, key).is_some()
}

fn rank_among(keys: &[&str], key: &[u8]) -> Option<usize> {
    keys.iter().position(|it| it.as_bytes().eq_ignore_ascii_case(key))
}

pub(super) fn best_message(fields: Fields<'_>) -> Option<Field<'_>> {
    let texts = fields.filter(|field| field.value != Value::Object);
    let ranked = texts
        .filter_map(|field| Some(((field.depth, rank_among(&MESSAGE_KEYS, field.key)?), field)));
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, field)| field)
}

/// The values of the message and the error among the `fields` of `line`, with their escapes undone.
pub(super) fn message_and_error(line: &[u8], fields: Fields<'_>) -> Vec<Vec<u8>> {
    let (mut counted, mut error_depth) = (Vec::from_iter(best_message(fields)), None);
    for field in fields {
        error_depth = error_depth.filter(|depth| field.depth > *depth);
        let is_part =
            error_depth == Some(field.depth - 1) && rank_among(&ERROR_PARTS, field.key).is_some();
        let is_error = error_depth.is_none() && field.depth <= 2 && is_error_key(field.key);
        if field.value == Value::Object {
            error_depth = error_depth.or(is_error.then_some(field.depth));
        } else if (is_error || is_part) && counted.iter().all(|it| it.offset != field.offset) {
            counted.push(field);
        }
    }
    counted.iter().map(|field| unescape(field.text(line))).collect()
}

fn unescape(value: &[u8]) -> Vec<u8> {
    let mut rest = &value[..value.len().min(LONGEST_COPY)];
    let mut text = Vec::with_capacity(rest.len());
    while let Some(at) = memchr::memchr(b'\\', rest).filter(|at| at + 1 < rest.len()) {
        text.extend_from_slice(&rest[..at]);
        let escape = rest[at + 1];
        rest = &rest[at + 2..];
        match escape {
            b'n' => text.push(b'\n'),
            b't' => text.push(b'\t'),
            b'r' => text.push(b' '),
            b'u' if let Some(character) = code_point(rest) => {
                text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
                rest = &rest[4..];
            }
            other => text.push(other),
        }
    }
    text.extend_from_slice(rest);
    text
}

fn code_point(text: &[u8]) -> Option<char> {
    let number = u32::from_str_radix(str::from_utf8(text.get(..4)?).ok()?, 16).ok()?;
    Some(char::from_u32(number).unwrap_or(char::REPLACEMENT_CHARACTER))
}

/// A line of an access log.
pub(super) struct Request<'a> {
    pub(super) status: &'a [u8],
    pub(super) method: &'a [u8],
    /// It has no query.
    pub(super) path: &'a [u8],
}

/// The status of `line`, if that is where it has its level.
pub(super) fn status(line: &[u8], level_span: Range<usize>) -> Option<&[u8]> {
    line.get(level_span).filter(|it| matches!(it, [b'1'..=b'5', b'0'..=b'9', b'0'..=b'9']))
}

impl<'a> Request<'a> {
    pub(super) fn of(line: &'a [u8], status: &'a [u8]) -> Option<Self> {
        let tokens = || line.split(|byte| matches!(byte, b' ' | b'"' | b'\t'));
        let (index, method) = tokens().enumerate().find(|(_, token)| METHODS.contains(token))?;
        let is_path = |token: &&[u8]| token.starts_with(b"/") || token.starts_with(b"http");
        let target = tokens().skip(index).find(is_path).or_else(|| tokens().find(is_path))?;
        Some(Self { status, method, path: target.split(|byte| *byte == b'?').next()? })
    }
}

/// What a reader needs of `line`, if it has a structure. Its level is at `level_span`.
pub(crate) fn gist(line: &[u8], level_span: Range<usize>) -> Option<Vec<u8>> {
    line.first()?;
    let mut parts = Vec::<Vec<u8>>::new();
    let fields = Fields::json(line, 0).or_else(|| Fields::logfmt(line, 0));
    for value in fields.map(|fields| message_and_error(line, fields)).unwrap_or_default() {
        let first_line = value.split(|byte| *byte == b'\n').next().unwrap_or_default();
        // A stack opens with the error's type and message again.
        let has = |whole: &[u8], part: &[u8]| memchr::memmem::find(whole, part).is_some();
        if !parts.iter().any(|part| has(part, first_line)) {
            parts.retain(|part| !has(first_line, part));
            parts.push(first_line.to_vec());
        }
    }
    if !parts.is_empty() {
        return Some(parts.join(&b": "[..]));
    }
    let Request { status, method, path } = Request::of(line, status(line, level_span)?)?;
    Some([status, method, path].join(&b' '))
}
