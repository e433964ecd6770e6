//! Cutting a header into words, and telling its names from the first words of a message.

use std::ops::Range;

/// A longer word is cut short, and ends the header.
pub(super) const LONGEST_WORD: usize = 256;
/// No logger is called this, and a message often starts so.
const PROSE: &[&str] = &[
    "a", "an", "the", "no", "not", "any", "all", "is", "was", "has", "had", "got", "saw", "sent",
    "found", "set", "new", "last", "with", "without", "on", "at", "in", "of", "to", "by", "for",
    "from", "if", "after", "status", "state", "result", "code", "level", "reason", "response",
    "type", "unknown", "internal", "syntax", "ignore", "retry",
];
/// PostgreSQL has these in place of a level, in the lines that add to a record.
const SUPPLEMENTS: &[&[u8]] =
    &[b"DETAIL:", b"HINT:", b"QUERY:", b"CONTEXT:", b"LOCATION:", b"STATEMENT:", b"BACKTRACE:"];
const FACILITIES: &[&[u8]] = &[
    b"kern",
    b"user",
    b"mail",
    b"daemon",
    b"auth",
    b"authpriv",
    b"syslog",
    b"cron",
    b"ftp",
    b"local",
];

/// Returns true if `word` has nothing in it but letters.
pub(super) fn is_plain(word: &[u8]) -> bool {
    word.iter().all(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii() || *byte == b'\'')
}

pub(super) fn is_shouted(word: &[u8]) -> bool {
    !word.iter().any(u8::is_ascii_lowercase)
}

pub(super) fn is_capitalised(word: &[u8]) -> bool {
    matches!(word, [b'A'..=b'Z', rest @ ..] if !rest.is_empty() && rest.iter().all(u8::is_ascii_lowercase))
}

/// Returns true for a word that belongs to a sentence wherever it stands.
pub(super) fn is_prose(word: &[u8]) -> bool {
    let is_verb = word.len() > 4 && (word.ends_with(b"ed") || word.ends_with(b"ing"));
    is_verb || PROSE.iter().any(|prose| prose.as_bytes().eq_ignore_ascii_case(word))
}

pub(super) fn is_supplement(word: &[u8]) -> bool {
    SUPPLEMENTS.contains(&word)
}

/// Returns true for a facility of syslog, which BusyBox writes as in `daemon.err`.
pub(super) fn is_facility(word: &[u8]) -> bool {
    let ([name @ .., b'0'..=b'9'] | name) = word;
    FACILITIES.contains(&name)
}

pub(super) fn has_seconds(text: &[u8]) -> bool {
    text.windows(6).any(|it| matches!(it, [b'0'..=b'9', b':', _, b'0'..=b'9', b':', b'0'..=b'9']))
}

/// Returns true if `text` has a time of day in it, or as many digits in a row as a packed one.
pub(super) fn has_time(text: &[u8]) -> bool {
    text.windows(4).any(|it| matches!(it, [b'0'..=b'9', b':' | b'.', b'0'..=b'9', b'0'..=b'9']))
        || text.split(|byte| !byte.is_ascii_digit()).any(|digits| digits.len() >= 6)
}

/// Returns true if `rest` goes on with another field, and not with a sentence.
pub(super) fn is_before_field(rest: &[u8]) -> bool {
    let next = &rest[spaces_len(rest)..];
    let word = &next[..word_end(next, 0).min(next.len())];
    let is_code = word.windows(2).any(|it| matches!(it, b"::" | [b'.', b'a'..=b'z' | b'A'..=b'Z']));
    spaces_len(rest) > 1
        || starts_with_delimiter(rest)
        || next.starts_with(b"[")
        || next[word.len()..].starts_with(b"[")
        || is_code
}

/// Returns true if `rest` has what follows a level's letter, such as the tag of Android.
pub(super) fn is_after_letter(rest: &[u8]) -> bool {
    let next = &rest[spaces_len(rest)..];
    let (word, after) = next.split_at(word_end(next, 0).min(next.len()));
    let is_tag = word.ends_with(b":") || after.trim_ascii_start().starts_with(b":");
    !next.is_empty() && (is_tag || is_before_field(rest) || (word.len() > 1 && is_shouted(word)))
}

pub(super) fn starts_with_delimiter(rest: &[u8]) -> bool {
    matches!(rest[spaces_len(rest)..], [b'|' | b'\t' | b';', ..] | [b'-', b' ', ..])
}

pub(super) fn is_zone_like(name: &[u8]) -> bool {
    matches!(name, b"AM" | b"PM" | b"UTC" | b"Z" | b"MSK") || name.ends_with(b"T") && name.len() > 2
}

pub(super) fn spaces_len(text: &[u8]) -> usize {
    text.iter().take_while(|byte| **byte == b' ').count()
}

/// Where the word ends that starts at `start`. It has at least one byte.
pub(super) fn word_end(line: &[u8], start: usize) -> usize {
    let is_end = |byte: &u8| matches!(byte, b' ' | b'\t' | b'|' | b'[' | b'(' | b',' | b';');
    start
        + 1
        + line.iter().skip(start + 1).take(LONGEST_WORD).take_while(|byte| !is_end(byte)).count()
}

/// The stretches of `range` between any of the `delimiters`.
pub(super) fn parts(
    line: &[u8],
    range: Range<usize>,
    delimiters: &[u8],
) -> impl Iterator<Item = Range<usize>> {
    let mut start = range.start;
    line[range].split(move |byte| delimiters.contains(byte)).map(move |part| {
        let span = start..start + part.len();
        start = span.end + 1;
        span
    })
}
