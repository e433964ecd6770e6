//! What varies from record to record, and what only looks as if it did.
//!
//! Times, words with a digit, paths, host names, and text in quotes or square brackets vary. But an
//! error's code and some quoted texts are what tells one problem from another.

use std::ops::Range;

use super::fields::is_error_key;
use crate::line::fields::group_len;
use crate::time;

/// A quote or a bracket that is not closed within this many bytes opens nothing.
const LONGEST_GROUP: usize = 4096;
const LONGEST_CODE: usize = 5;
const FEWEST_WORDS_OF_SENTENCE: usize = 5;

/// A host name of just two labels is known by its last.
const DOMAINS: [&[u8]; 12] = [
    b"com",
    b"net",
    b"org",
    b"edu",
    b"gov",
    b"io",
    b"dev",
    b"lan",
    b"svc",
    b"cloud",
    b"local",
    b"internal",
];

/// Returns true if a `word` with no digit, which has `rest` after it, varies all the same.
pub(super) fn varies(word: &[u8], rest: &[u8], follows_blank: bool) -> bool {
    if word.iter().any(is_slash) {
        is_path(word)
    } else if word.iter().any(u8::is_ascii_uppercase) {
        is_part_of_time(word, rest, follows_blank)
    } else {
        word.contains(&b'.') && is_host_name(word)
    }
}

/// Returns true for the name of a weekday, a month or a zone that stands beside the digits of a time.
fn is_part_of_time(word: &[u8], rest: &[u8], follows_blank: bool) -> bool {
    if word.last().is_some_and(u8::is_ascii_uppercase) {
        return follows_blank && time::can_end_time(word);
    }
    match rest.strip_prefix(b",").unwrap_or(rest).trim_ascii_start().first() {
        Some(b'0'..=b'9') => time::is_weekday(word) || time::is_month(word),
        Some(b'A'..=b'Z') => time::is_weekday(word),
        _ => false,
    }
}

/// Returns true if the word at `span` of `text` is an error's code, as in `status 504`, `errno=28`,
/// `ORA-00942` and `TS2345:`.
#[inline]
pub(super) fn is_code(text: &[u8], span: Range<usize>) -> bool {
    let has_colon = text[span.end - 1] == b':';
    let end = span.end - usize::from(has_colon || text[span.end - 1] == b'.');
    let word = &text[span.start..end];
    let digit_count = word.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    if !(1..=LONGEST_CODE).contains(&digit_count) {
        return false;
    }
    let is_product = |name: &[u8]| digit_count >= 3 && name.iter().all(u8::is_ascii_uppercase);
    match &word[..word.len() - digit_count] {
        [] | [b'-'] | [.., b':'] => ends_in_code_key(key_before(&text[..end - digit_count])),
        [name @ .., b'-'] => (2..=5).contains(&name.len()) && is_product(name),
        name => has_colon && name.len() <= 3 && is_product(name),
    }
}

/// Returns true if a number after `text` is a code. `ERROR` is no such key, since a pid often follows it.
#[inline]
fn ends_in_code_key(text: &[u8]) -> bool {
    let small_len = text.iter().rev().take_while(|byte| byte.is_ascii_lowercase()).count();
    // `exit_code` and `statusCode` are such keys, and `barcode` is none.
    let has_capital = text[..text.len() - small_len].last().is_some_and(u8::is_ascii_uppercase);
    matches!(
        &text[text.len() - small_len - usize::from(has_capital)..],
        b"code"
            | b"Code"
            | b"status"
            | b"Status"
            | b"errno"
            | b"Errno"
            | b"error"
            | b"Error"
            | b"exit"
            | b"signal"
            | b"rc"
    )
}

/// `text` without the punctuation that stands between a key and its value.
#[inline]
fn key_before(text: &[u8]) -> &[u8] {
    let is_punctuation = |byte: &&u8| matches!(byte, b' ' | b'=' | b':' | b'"' | b'\'' | b'-');
    &text[..text.len() - text.iter().rev().take(4).take_while(is_punctuation).count()]
}

/// Returns true if the quoted text at `span` of `text` says what has gone wrong. It does if it is a
/// name such as `"payments_pkey"`, a sentence, or the value of an error's key.
pub(super) fn is_telling_quote(text: &[u8], span: Range<usize>) -> bool {
    let (before, quoted) = (&text[..span.start], &text[span.start + 1..span.end - 1]);
    if text[span.start] == b'[' {
        return false;
    }
    let is_name = quoted.contains(&b'_')
        && quoted.iter().all(|byte| byte.is_ascii_alphabetic() || matches!(byte, b'_' | b'.'));
    let is_word = |word: &&[u8]| {
        word.first().is_some_and(|first| first.is_ascii_alphabetic() || !first.is_ascii())
            && !word.iter().any(|byte| byte.is_ascii_digit() || is_slash(byte))
    };
    let mut words = quoted.split(|byte| *byte == b' ').filter(is_word);
    let is_error =
        matches!(before, [.., b'='] | [.., b'"' | b'\'', b':'] | [.., b'"' | b'\'', b':', b' '])
            && key_before(before)
                .rsplit(|byte| b" \"'{,(".contains(byte))
                .next()
                .is_some_and(is_error_key);
    is_name || is_error || words.nth(FEWEST_WORDS_OF_SENTENCE - 1).is_some()
}

/// Returns true if the byte at `at` is a quote or a bracket that may open a group.
#[inline]
pub(super) fn opens_group(text: &[u8], at: usize) -> bool {
    match text[at] {
        b'[' | b'"' | b'`' => true,
        // An apostrophe opens nothing.
        b'\'' => at == 0 || !text[at - 1].is_ascii_alphanumeric(),
        _ => false,
    }
}

/// The length of the group that [opens](opens_group) at `at`, if it is closed.
pub(super) fn masked_group_len(text: &[u8], at: usize) -> Option<usize> {
    let rest = &text[at..text.len().min(at + LONGEST_GROUP)];
    let closers: &[u8] = match rest[0] {
        b'[' => return group_len(rest),
        b'`' => b"`'",
        _ => &rest[..1],
    };
    let is_closer = |index: &usize| {
        let is_apostrophe =
            rest[*index] == b'\'' && rest.get(index + 1).is_some_and(u8::is_ascii_alphanumeric);
        closers.contains(&rest[*index]) && !is_apostrophe && rest[index - 1] != b'\\'
    };
    (1..rest.len()).find(is_closer).map(|index| index + 1)
}

/// `word` has a slash. So do `I/O` and `read/write`, which are no paths.
fn is_path(word: &[u8]) -> bool {
    let has_root = || word.windows(2).any(|pair| pair[0] == b':' && is_slash(&pair[1]));
    let has_extension = || word.strip_suffix(b".").unwrap_or(word).contains(&b'.');
    matches!(word, [b'/' | b'~', _, ..])
        || word.iter().filter(|byte| is_slash(byte)).count() > 1
        || has_extension()
        || has_root()
}

fn is_slash(byte: &u8) -> bool {
    matches!(byte, b'/' | b'\\')
}

/// `word` has a dot and no capital. So does `app.db`, and the name of a logger is better kept.
fn is_host_name(word: &[u8]) -> bool {
    let len = word.iter().rposition(u8::is_ascii_alphabetic).map_or(0, |last| last + 1);
    let labels = || word[..len].split(|byte| *byte == b'.');
    let last = labels().next_back().unwrap_or_default();
    match labels().count() {
        _ if labels().any(<[u8]>::is_empty) => false,
        3.. => true,
        2 => DOMAINS.contains(&last),
        _ => false,
    }
}
