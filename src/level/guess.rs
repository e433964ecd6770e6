//! The guess for a record whose logger gave it no level: the first whole word that names one, or that
//! tells of a failure.

use std::ops::Range;

use super::spelling::{self, Clarity, Level, SPELLINGS};
use crate::line::{Padded, ansi};

/// These name a level, but in a sentence they mean something else.
const EVERYDAY_WORDS: &[&[u8]] =
    &[b"alert", b"information", b"informational", b"finer", b"finest", b"silly", b"verb"];
/// In small letters these are file types and the like, as in `server.crt`.
const ABBREVIATIONS: &[&[u8]] =
    &[b"inf", b"crt", b"ftl", b"trc", b"dbg", b"trac", b"pani", b"noti"];
const FAILURES: &[&[u8]] = &[b"failed", b"failure", b"exception", b"segfault"];
const OUT_OF_MEMORY: &[u8] = b"out of memory";

/// One bit for each three letters, which is set if a keyword starts with them. That turns nearly all
/// other words away.
static IS_START: [u32; 1 << 10] = {
    const fn add(bits: &mut [u32; 1 << 10], keyword: &[u8]) {
        bits[pair_index(keyword[0], keyword[1])] |= 1 << (keyword[2] & 31);
    }
    let mut bits = [0; 1 << 10];
    let (mut spellings, mut failures) = (SPELLINGS, FAILURES);
    while let [(spelling, _, clarity), rest @ ..] = spellings {
        if matches!(clarity, Clarity::Clear) {
            add(&mut bits, spelling.as_bytes());
        }
        spellings = rest;
    }
    while let [failure, rest @ ..] = failures {
        add(&mut bits, failure);
        failures = rest;
    }
    add(&mut bits, OUT_OF_MEMORY);
    bits
};

/// The low five bits of a letter are its place in the alphabet, in either case.
const fn pair_index(first: u8, second: u8) -> usize {
    ((first & 31) as usize) << 5 | (second & 31) as usize
}

/// The level that `text` is taken to have, and the word that it is taken from.
#[inline]
pub(crate) fn guess(text: Padded<'_>) -> Option<(Level, Range<usize>)> {
    let (mut follows_word, mut after_escape) = (0, None::<usize>);
    text.find_in_windows(0, |start, window| {
        let letters = window.bits(|byte| byte.is_ascii_alphabetic());
        let in_words = letters | window.bits(|byte| byte.is_ascii_digit() | (byte == b'_'));
        let mut starts = letters & !(in_words << 1 | follows_word);
        follows_word = in_words >> 63;
        // The last letter of a colour code is no part of the word after it.
        let mut escapes = window.bits(|byte| byte == ansi::ESC);
        loop {
            if let Some(end) = after_escape.take_if(|end| *end < start + 64) {
                starts |= letters & 1 << end.saturating_sub(start);
            }
            if escapes == 0 {
                break;
            }
            let at = start + escapes.trailing_zeros() as usize;
            after_escape = ansi::sequence_len(&text[at..]).map(|len| at + len);
            escapes &= escapes - 1;
        }
        while starts != 0 {
            let at = start + starts.trailing_zeros() as usize;
            starts &= starts - 1;
            if let [first, second, third, ..] = text[at..]
                && IS_START[pair_index(first, second)] >> (third & 31) & 1 == 1
                && let Some((level, len)) = keyword(&text[at..])
            {
                return Some((level, at..at + len));
            }
        }
        None
    })
}

/// The level and the length of the keyword that `text` starts with.
fn keyword(text: &[u8]) -> Option<(Level, usize)> {
    let len = text.iter().take_while(|byte| is_in_word(**byte)).count();
    let word = &text[..len];
    let is_among = |words: &[&[u8]]| words.iter().any(|it| it.eq_ignore_ascii_case(word));
    if let Some((level, Clarity::Clear)) = spelling::of_word(word) {
        let is_excepted = is_among(EVERYDAY_WORDS) || ABBREVIATIONS.contains(&word);
        return (!is_excepted).then_some((level, len));
    }
    if is_among(FAILURES) {
        return Some((Level::Error, len));
    }
    let (phrase, rest) = text.split_at_checked(OUT_OF_MEMORY.len())?;
    let is_whole = rest.first().is_none_or(|next| !is_in_word(*next));
    (is_whole && phrase.eq_ignore_ascii_case(OUT_OF_MEMORY)).then_some((Level::Error, phrase.len()))
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_keyword_is_found_wherever_it_stands_and_only_as_a_whole_word() {
        let keywords = "trace debug dbug verbose VRB info INF notice warn Warning wrn error err EROR severe \
                        fail fatal FTL critical crit emerg panic dpanic failed Failure exception segfault";
        for keyword in keywords.split_whitespace().chain(["Out of memory"]) {
            for before in 0..140 {
                let text = |left, right| format!("{}{left}{keyword}{right}", "x".repeat(before));
                let found = guess(text(":", " x").as_bytes().into()).map(|(_, word)| word);
                assert_eq!(found, Some(before + 1..before + 1 + keyword.len()), "{keyword}");
                assert!(
                    guess(text("\x1b[31m", "\x1b[0m").as_bytes().into()).is_some(),
                    "{keyword}"
                );
                for (left, right) in [("x", ""), ("_", ""), ("7", ""), (" ", "s"), (" ", "_id")] {
                    assert_eq!(
                        guess(text(left, right).as_bytes().into()),
                        None,
                        "{left}{keyword}{right}"
                    );
                }
            }
        }
    }

    #[test]
    fn everyday_english_is_no_keyword() {
        assert_eq!(
            guess(
                b"a log of the note: fine, alert, config, system, success, server.crt"[..].into()
            ),
            None
        );
    }
}
