//! Telling that something is meant as a timestamp, though no shape reads it.
//!
//! In `2026-Mrx-14 11:00:00` only the time can be read. Taking it alone, or going on to a date in
//! the message, would give the record a wrong time, so the remains of a date are looked for.

use super::prefix;
use crate::level::is_level;
use crate::line::Padded;

/// About where `line` first has what every timestamp has, and what an address, a port or a size has
/// not. It is never after that place.
#[inline]
pub(super) fn first_like_a_time(line: Padded<'_>) -> Option<usize> {
    /// Windows overlap by the length of the longest thing that is sought.
    const OVERLAP: usize = 10;
    line.find_in_windows(OVERLAP, |start, window| {
        let digits = window.bits(|byte| byte.is_ascii_digit());
        if digits == 0 {
            return None;
        }
        let colons = window.bits(|byte| (byte == b':') | (byte == b'h'));
        let marks = window.bits(|byte| matches!(byte, b'-'..=b'/') | (byte == b'_'));
        let foreign = window.bits(|byte| !byte.is_ascii());
        let twos = digits & digits >> 1;
        let fours = twos & twos >> 2;
        // As in `10:00`, `2026-03`, `3/14/2026`, `150926` and `10時`.
        let mut found = (digits & colons >> 1 & digits >> 2 & !(twos >> 3))
            | (fours & marks >> 4 & digits >> 5)
            | (digits & marks >> 1 & fours >> 2)
            | (fours & twos >> 4)
            | (digits & foreign >> 1);
        // As in `15.09.26`, unless a fourth number makes it an address.
        let mut threes = digits & marks >> 1 & twos >> 2 & marks >> 4 & twos >> 5 & !(digits >> 7);
        while threes != 0 && is_in_ipv4_address(&line, start + threes.trailing_zeros() as usize) {
            threes &= threes - 1;
        }
        found |= threes;
        (found != 0).then(|| start + found.trailing_zeros() as usize)
    })
}

fn is_in_ipv4_address(line: &[u8], at: usize) -> bool {
    const LONGEST: usize = 16;
    let is_part = |byte: &&u8| matches!(byte, b'0'..=b'9' | b'.');
    let start = at - line[..at].iter().rev().take(LONGEST).take_while(is_part).count();
    let len = line[start..].iter().take(LONGEST).take_while(is_part).count();
    let dots = line[start..start + len].iter().filter(|byte| **byte == b'.').count();
    // A time with dots and a fraction looks the same, but it has the digits of a date before it.
    dots == 3 && !line[start.saturating_sub(LONGEST)..start].iter().any(u8::is_ascii_digit)
}

/// Where the remains of a date start that lead up to the end of `before`.
pub(super) fn date_before(before: &[u8]) -> Option<usize> {
    const MOST_WORDS: usize = 5;
    let (mut rest, mut start, mut later): (_, _, &[u8]) = (before, None, b"");
    for index in 0..MOST_WORDS {
        rest = rest.trim_ascii_end();
        let at = rest.iter().rposition(|byte| b" \t[(<|\"=".contains(byte)).map_or(0, |at| at + 1);
        let word = &rest[at..];
        if word.is_empty() || word.ends_with(b"]") || is_level(word) {
            break;
        }
        let is_pair = (is_name(word) && is_day(later)) || (is_day(word) && is_name(later));
        let is_near = index < 3 || start.is_some();
        if is_near
            && (is_date_like(word)
                || is_pair
                || (is_year(word) && !later.is_empty())
                || (is_year(later) && !is_year(word)))
        {
            start = Some(at);
        }
        (rest, later) = (&rest[..at], word);
    }
    start
}

/// Returns true if the header `before` a time of day has digits whose meaning is unknown. Those of
/// syslog's priority, of an address, of a carrier's `api-1  | ` and of strace's process are known.
pub(super) fn may_have_date(before: &[u8]) -> bool {
    let mut rest = &before[prefix::preamble_len(before)..];
    // strace pads a process's number to five columns, or else labels it.
    let is_process = rest.len() > 5
        && matches!(numbers(rest).next(), Some(it) if it.len() < 8 && it == rest.trim_ascii());
    if is_process || rest.starts_with(b"[pid ") {
        return false;
    }
    if let Some(bar) = memchr::memmem::find(rest, b" | ")
        && rest[0].is_ascii_lowercase()
        && !rest[..bar].trim_ascii_end().contains(&b' ')
    {
        rest = &rest[bar..];
    }
    let is_address = |word: &[u8]| word.iter().filter(|byte| **byte == b'.').count() == 3;
    let mut words = rest.split(u8::is_ascii_whitespace);
    words.any(|word| word.iter().any(u8::is_ascii_digit) && !is_address(word))
}

/// Returns true if the first word of `after` is a date with a year, which a time alone would leave
/// unread.
pub(super) fn starts_with_date(after: &[u8]) -> bool {
    let word = after.trim_ascii_start().split(u8::is_ascii_whitespace).next().unwrap_or_default();
    word.first().is_some_and(u8::is_ascii_digit) && numbers(word).any(is_year) && parts(word) >= 3
}

/// Returns true if a line opens with a long number, as it would with an uptime or an unknown
/// timestamp.
pub(super) fn opens_with_counter(line: &[u8]) -> bool {
    let word = line.split(|byte| b" \t[]()".contains(byte)).find(|word| !word.is_empty());
    let word = word.unwrap_or_default();
    let is_numeric = word.iter().all(|byte| byte.is_ascii_digit() || b".,:-/_TWZ+".contains(byte));
    let is_address = word.iter().filter(|byte| **byte == b'.').count() >= 3;
    is_numeric && !is_address && numbers(word).map(<[u8]>::len).sum::<usize>() >= 7
}

fn is_date_like(word: &[u8]) -> bool {
    let (count, dots) = (numbers(word).count(), word.iter().filter(|byte| **byte == b'.').count());
    let is_short = numbers(word).all(|number| number.len() <= 2 || is_year(number));
    let starts_with_digit = word.first().is_some_and(u8::is_ascii_digit);
    if word.contains(&b':') {
        return false;
    }
    if numbers(word).any(is_year) {
        return parts(word) >= 2;
    }
    // An address has three dots, and a decimal fraction one.
    let is_number = dots >= 3 || (dots == 1 && count == 2);
    is_short && !is_number && (count >= 2 || (starts_with_digit && parts(word) >= 2))
}

fn numbers(word: &[u8]) -> impl Iterator<Item = &[u8]> {
    word.split(|byte| !byte.is_ascii_digit()).filter(|number| !number.is_empty())
}

/// How many numbers and runs of letters there are in `word`.
fn parts(word: &[u8]) -> usize {
    let letters = word.split(|byte| !is_letter(byte)).filter(|run| run.len() >= 2);
    numbers(word).count() + letters.count()
}

fn is_letter(byte: &u8) -> bool {
    byte.is_ascii_alphabetic() || *byte >= 0x80
}

fn bare(word: &[u8]) -> &[u8] {
    word.strip_suffix(b",").or(word.strip_suffix(b".")).unwrap_or(word)
}

fn is_name(word: &[u8]) -> bool {
    bare(word).len() >= 3 && bare(word).iter().all(is_letter)
}

fn is_day(word: &[u8]) -> bool {
    matches!(bare(word), [b'1'..=b'9'] | [b'0'..=b'3', b'0'..=b'9'])
}

fn is_year(word: &[u8]) -> bool {
    matches!(
        bare(word),
        [b'1', b'9', b'7'..=b'9', b'0'..=b'9'] | [b'2', b'0', b'0'..=b'9', b'0'..=b'9']
    )
}
