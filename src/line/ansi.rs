//! The escape sequences with which programs colour their output.
//!
//! Two kinds matter. CSI is `ESC [`, parameters and a letter, as in `ESC [31m`. OSC is `ESC ]`, text
//! and a BEL or `ESC \`, as in a window's title or a hyperlink.

use super::Padded;

pub(crate) const ESC: u8 = 0x1B;
/// Anything longer is taken for text that happens to have an escape in it.
pub(crate) const LONGEST_SEQUENCE: usize = 4096;

/// What the bytes at an escape character are.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Escape {
    /// A whole sequence of this length.
    Sequence(usize),
    /// The start of one, as far as they go.
    Unfinished,
    Other,
}

fn escape_at(bytes: &[u8]) -> Escape {
    let (bytes, is_cut) =
        (&bytes[..bytes.len().min(LONGEST_SEQUENCE)], bytes.len() >= LONGEST_SEQUENCE);
    let end = |from: usize, goes_on: fn(&u8) -> bool| {
        from + bytes[from..].iter().take_while(|it| goes_on(it)).count()
    };
    let (at, is_csi) = match bytes.get(1) {
        Some(b'[') => {
            (end(end(2, |it| matches!(it, 0x30..=0x3F)), |it| matches!(it, 0x20..=0x2F)), true)
        }
        // No sequence reaches across a line's end, so that an unfinished one hides no text.
        Some(b']') => (end(2, |it| *it >= b' ' || *it == b'\t'), false),
        Some(_) => return Escape::Other,
        None => return Escape::Unfinished,
    };
    match (&bytes[at..], is_csi) {
        ([0x40..=0x7E, ..], true) | ([0x07, ..], false) => Escape::Sequence(at + 1),
        ([ESC, b'\\', ..], false) => Escape::Sequence(at + 2),
        ([], _) | ([ESC], false) if !is_cut => Escape::Unfinished,
        _ => Escape::Other,
    }
}

/// Appends `bytes` to `plain` without their sequences. Unless they have `ended`, it stops at one
/// that more bytes could finish, and returns that.
pub(crate) fn strip<'a>(mut bytes: &'a [u8], ended: bool, plain: &mut Vec<u8>) -> &'a [u8] {
    while let Some(at) = memchr::memchr(ESC, bytes) {
        let (kept, skipped) = match escape_at(&bytes[at..]) {
            Escape::Sequence(len) => (at, at + len),
            Escape::Unfinished if !ended => {
                plain.extend_from_slice(&bytes[..at]);
                return &bytes[at..];
            }
            Escape::Unfinished | Escape::Other => (at + 1, at + 1),
        };
        plain.extend_from_slice(&bytes[..kept]);
        bytes = &bytes[skipped..];
    }
    plain.extend_from_slice(bytes);
    &[]
}

/// The length of the sequence that `bytes` start with, if they do.
#[inline]
pub(crate) fn sequence_len(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [ESC, ..] if let Escape::Sequence(len) = escape_at(bytes) => Some(len),
        _ => None,
    }
}

pub(crate) fn has_sequence(bytes: &[u8]) -> bool {
    memchr::memchr_iter(ESC, bytes).any(|at| matches!(escape_at(&bytes[at..]), Escape::Sequence(_)))
}

/// Takes the sequences out of a stream.
#[derive(Default)]
pub(crate) struct Stripper {
    unfinished: Vec<u8>,
    plain: Vec<u8>,
}

impl Stripper {
    pub(crate) fn push(&mut self, bytes: &[u8], ended: bool) -> &[u8] {
        self.plain.clear();
        let joined = (!self.unfinished.is_empty()).then(|| [&self.unfinished, bytes].concat());
        self.unfinished =
            strip(joined.as_deref().unwrap_or(bytes), ended, &mut self.plain).to_vec();
        &self.plain
    }
}

/// `line` as a terminal would show it. If it has escapes near its start, that is built in `buffer`.
#[inline(always)]
pub(crate) fn without_colours<'a>(line: Padded<'a>, buffer: &'a mut Vec<u8>) -> Padded<'a> {
    const HEAD_LEN: usize = 128;
    let escape = line
        .at_most(HEAD_LEN)
        .find_in_windows(0, |_, window| (window.bits(|byte| byte == ESC) != 0).then_some(()));
    if escape.is_some() { head_without_escapes(&line, buffer).into() } else { line }
}

#[cold]
fn head_without_escapes<'a>(line: &[u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    let mut rest = &line[..line.len().min(LONGEST_SEQUENCE)];
    while let Some(at) = memchr::memchr(ESC, rest) {
        buffer.extend_from_slice(&rest[..at]);
        rest = match escape_at(&rest[at..]) {
            Escape::Sequence(len) => &rest[at + len..],
            // `tput sgr0` also resets the character set.
            _ => rest[at + 1..].strip_prefix(b"(B").unwrap_or(&rest[at + 1..]),
        };
    }
    buffer.extend_from_slice(rest);
    buffer
}
