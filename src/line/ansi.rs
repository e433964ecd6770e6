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
    if escape.is_none() {
        return line;
    }
    undo_escapes(&line[..line.len().min(LONGEST_SEQUENCE)], buffer).into()
}

/// Returns true if `text` starts with an escape character, or with a control character as a carrier
/// spells it: rsyslog's `#011`, `#012`, `#015` and `#033`, or the `^[` of `gh`.
#[inline]
pub(crate) fn starts_with_escape(text: &[u8]) -> bool {
    matches!(
        text,
        [ESC, ..]
            | [b'^', b'[', b'[', ..]
            | [b'#', b'0', b'1', b'1' | b'2' | b'5', ..]
            | [b'#', b'0', b'3', b'3', ..]
    )
}

/// Returns true if [`undo_escapes`] would change `line`.
#[inline]
pub(crate) fn has_escape(line: &[u8]) -> bool {
    memchr::memchr3_iter(ESC, b'#', b'^', line).any(|at| starts_with_escape(&line[at..]))
}

/// Builds in `buffer` the text that the program of `line` meant: without colours, and with the tabs
/// and newlines that a carrier has spelt out.
#[cold]
pub(crate) fn undo_escapes<'a>(line: &[u8], buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    let mut rest = line;
    while let Some(at) = memchr::memchr3(ESC, b'#', b'^', rest) {
        buffer.extend_from_slice(&rest[..at]);
        // The last byte of a spelt escape stands in for the character.
        let (replacement, len): (&[u8], usize) = match rest[at..] {
            [ESC, ..] => (b"", escape_len(&rest[at..])),
            [b'^', b'[', b'[', ..] => (b"", 1 + escape_len(&rest[at + 1..])),
            [b'#', b'0', b'3', b'3', ..] => (b"", 3 + escape_len(&rest[at + 3..])),
            [b'#', b'0', b'1', b'1', ..] => (b"\t", 4),
            [b'#', b'0', b'1', b'5', ..] => (b"", 4),
            // After a space it is more likely a number, as in `order #0123`.
            [b'#', b'0', b'1', b'2', ..] if buffer.last() != Some(&b' ') => (b"\n", 4),
            _ => (&rest[at..=at], 1),
        };
        buffer.extend_from_slice(replacement);
        rest = &rest[at + len..];
    }
    buffer.extend_from_slice(rest);
    buffer
}

/// How many bytes belong to the escape character that `bytes` start with.
fn escape_len(bytes: &[u8]) -> usize {
    match escape_at(bytes) {
        Escape::Sequence(len) => len,
        // `tput sgr0` also resets the character set.
        _ if bytes[1..].starts_with(b"(B") => 3,
        _ => 1,
    }
}
