//! Hashing the words of a text, with a blank for each that varies from record to record.
//!
//! What varies is times, words with a digit, paths, host names, and text in quotes or square brackets.
//! Several in a row make one blank, so that a timestamp is the same in every format.

use std::hash::Hasher;
use std::hint::select_unpredictable;

use rustc_hash::FxHasher;

use crate::line::fields::group_len;
use crate::sys::bits_where;
use crate::{level, time};

/// Records can be joined by a word only if that is among so many of their first.
const MOST_WORDS: usize = 48;
/// A quote or a bracket that is not closed within this many bytes opens nothing.
const LONGEST_GROUP: usize = 4096;
const BLANK: u64 = 0x9E37_79B9_7F4A_7C15;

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

/// Text is looked at in windows of this many bytes, with one bit for each.
const WINDOW: usize = 64;

/// For each length, a mask for so many bytes at the start of 16.
const FIRST_BYTES: [u128; 17] = {
    let (mut masks, mut len) = ([0; 17], 1);
    while len <= 16 {
        masks[len] = u128::MAX >> (128 - 8 * len);
        len += 1;
    }
    masks
};

/// What becomes of text in quotes and square brackets.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Groups {
    Masked,
    Opened,
}

/// What masking has come across in a text.
#[derive(Clone, Copy, Default)]
pub(super) struct Seen {
    pub(super) has_group: bool,
    /// Whether it has a word in small letters that is no level and no key.
    pub(super) has_prose: bool,
    /// Where its first `=` is.
    first_equals: Option<usize>,
    /// Whether some key is `msg` or `message`.
    has_message_key: bool,
}

impl Seen {
    /// Where the first `key=` of `text` starts, if one of its keys is a message's.
    pub(super) fn logfmt_start(self, text: &[u8]) -> Option<usize> {
        let equals = self.first_equals.filter(|_| self.has_message_key)?;
        let key_len = text[..equals].iter().rev().take_while(|byte| is_in_word(**byte)).count();
        Some(equals - key_len)
    }
}

/// The hashes of one record's words.
pub(super) struct Words {
    /// The sum of all hashes, so that one word can be taken out of it again.
    pub(super) sum: u64,
    /// The hashes of the first words, and a slot for all others. Each depends on the word's position too.
    hashes: [u64; MOST_WORDS + 1],
    count: u64,
    ends_in_blank: bool,
}

/// How far some words had got.
#[derive(Clone, Copy)]
pub(super) struct WordMark {
    sum: u64,
    count: u64,
}

impl Words {
    pub(super) fn new() -> Self {
        Self { sum: 0, hashes: [0; MOST_WORDS + 1], count: 0, ends_in_blank: false }
    }

    /// The hashes of the words by which it can be joined to others.
    pub(super) fn first(&self) -> &[u64] {
        &self.hashes[..MOST_WORDS.min(self.count as usize)]
    }

    pub(super) fn mark(&self) -> WordMark {
        WordMark { sum: self.sum, count: self.count }
    }

    /// Takes back all that has been added since `mark`.
    pub(super) fn go_back_to(&mut self, WordMark { sum, count }: WordMark) {
        (self.sum, self.count, self.ends_in_blank) = (sum, count, false);
    }

    pub(super) fn clear(&mut self) {
        self.go_back_to(WordMark { sum: 0, count: 0 });
    }

    /// Adds something in which the records of a kind can never differ.
    #[inline]
    pub(super) fn add_fixed(&mut self, value: u64) {
        self.sum = self.sum.wrapping_add(mix(!value, self.count));
        self.ends_in_blank = false;
    }

    /// Adds a word by its hash, or a blank if it `varies`. A branch here would often be guessed wrong.
    #[inline(always)]
    pub(super) fn add_word(&mut self, hash: u64, varies: bool) {
        let hash = mix(select_unpredictable(varies, BLANK, hash), self.count);
        let is_added = !(varies & self.ends_in_blank);
        self.hashes[MOST_WORDS.min(self.count as usize)] = hash;
        self.sum = self.sum.wrapping_add(select_unpredictable(is_added, hash, 0));
        (self.count, self.ends_in_blank) = (self.count + u64::from(is_added), varies);
    }

    /// Adds the words and the punctuation of `text`.
    pub(super) fn add_text(&mut self, text: &[u8], groups: Groups) -> Seen {
        let (mut seen, mut at) = (Seen::default(), 0);
        while at < text.len() {
            at = self.add_window(text, at, groups, &mut seen);
        }
        seen
    }

    /// Adds what lies in the window at `base`, and returns where the next one starts.
    ///
    /// A loop over bytes would branch at the end of each word, and take twice as long.
    #[inline(always)]
    fn add_window(&mut self, text: &[u8], base: usize, groups: Groups, seen: &mut Seen) -> usize {
        let (mut padded, len) = ([b' '; WINDOW + 16], WINDOW.min(text.len() - base));
        padded[..len].copy_from_slice(&text[base..base + len]);
        let window = &padded.as_chunks().0[0];
        let in_words = bits_where(window, is_in_word);
        let usual = bits_where(window, |byte| byte.is_ascii_lowercase() | (byte == b'_'));
        // Adding any of a word's bits to all of them carries over into the bit after that word.
        let after_words_with = |bits: u64| in_words.wrapping_add(bits) & !in_words;
        let after_digits = after_words_with(bits_where(window, |byte| byte.is_ascii_digit()));
        let after_unusual = after_words_with(in_words & !usual) & !after_digits;
        let mut starts = bits_where(window, |byte| byte > b' ') & !(in_words & in_words << 1);
        while starts != 0 {
            let offset = starts.trailing_zeros() as usize;
            let (start, word_len) = (base + offset, (in_words >> offset).trailing_ones() as usize);
            starts &= starts - 1;
            if word_len == 0 {
                let end = self.add_punctuation(text, start, groups, seen);
                if end - base >= WINDOW {
                    return end;
                }
                starts &= u64::MAX << (end - base);
            } else if offset + word_len == WINDOW {
                // The word may go on in the next window.
                return if offset > 0 { start } else { self.add_long_word(text, start) };
            } else {
                let (end, after) = (start + word_len, 1 << (offset + word_len));
                let varies = (after_digits & after != 0)
                    | (after_unusual & after != 0 && self.varies(&text[start..end], &text[end..]));
                let hash = match word_len {
                    ..=16 => hash_of_short_word(&padded[offset..], word_len),
                    _ if varies => BLANK,
                    _ => hash(&text[start..end]),
                };
                self.add_word(hash, varies);
                if !seen.has_prose && !varies && text.get(end) != Some(&b'=') {
                    seen.has_prose = is_prose(&text[start..end]);
                }
            }
        }
        base + WINDOW
    }

    /// Adds the punctuation at `at`, or the group that it opens, and returns where that ends.
    #[inline]
    fn add_punctuation(
        &mut self,
        text: &[u8],
        at: usize,
        groups: Groups,
        seen: &mut Seen,
    ) -> usize {
        let (before, byte) = (&text[..at], text[at]);
        if byte == b'=' {
            seen.first_equals.get_or_insert(at);
            seen.has_message_key |= before.ends_with(b"msg") || before.ends_with(b"message");
        } else if groups == Groups::Masked
            && let Some(len) = masked_group_len(text, at)
        {
            self.add_word(BLANK, true);
            seen.has_group = true;
            return at + len;
        }
        // A comma is part of a timestamp, or of a list of any length.
        if byte != b',' || !self.ends_in_blank {
            self.add_fixed(byte.into());
        }
        at + 1
    }

    #[cold]
    fn add_long_word(&mut self, text: &[u8], start: usize) -> usize {
        let len = text[start..].iter().take_while(|byte| is_in_word(**byte)).count();
        let (word, rest) = text[start..].split_at(len);
        self.add_word(hash(word), word.iter().any(u8::is_ascii_digit) || self.varies(word, rest));
        start + len
    }

    /// Returns true if a `word` with no digit, which has `rest` after it, is to be masked all the same.
    fn varies(&self, word: &[u8], rest: &[u8]) -> bool {
        if word.iter().any(is_slash) {
            is_path(word)
        } else if word.iter().any(u8::is_ascii_uppercase) {
            self.is_part_of_time(word, rest)
        } else {
            word.contains(&b'.') && is_host_name(word)
        }
    }

    /// Returns true for the name of a weekday, a month or a zone that stands beside the digits of a time.
    fn is_part_of_time(&self, word: &[u8], rest: &[u8]) -> bool {
        if word.last().is_some_and(u8::is_ascii_uppercase) {
            return self.ends_in_blank && time::can_end_time(word);
        }
        match rest.strip_prefix(b",").unwrap_or(rest).trim_ascii_start().first() {
            Some(b'0'..=b'9') => time::is_weekday(word) || time::is_month(word),
            Some(b'A'..=b'Z') => time::is_weekday(word),
            _ => false,
        }
    }
}

/// It is written without branches, so that a whole window can be tested at once.
#[inline(always)]
fn is_in_word(byte: u8) -> bool {
    let among = |first: u8, last: u8| byte.wrapping_sub(first) <= last - first;
    let is_bracket =
        (byte | 0x20 == b'{') | (byte | 0x20 == b'}') | among(b'\'', b')') | among(b';', b'>');
    (byte > b' ')
        & !(is_bracket | (byte == b'"') | (byte == b',') | (byte == b'`') | (byte == b'|'))
}

fn is_prose(word: &[u8]) -> bool {
    let has_small_letter = word.iter().any(|byte| byte.is_ascii_lowercase() || !byte.is_ascii());
    has_small_letter && !level::is_level(word.strip_suffix(b":").unwrap_or(word))
}

/// The hash of the word of up to 16 bytes that `onward` starts with. It takes one multiplication.
#[inline(always)]
fn hash_of_short_word(onward: &[u8], len: usize) -> u64 {
    let word = u128::from_le_bytes(onward.as_chunks().0[0]) & FIRST_BYTES[len];
    mix(word as u64, (word >> 64) as u64)
}

#[inline]
pub(super) fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write(bytes);
    hasher.finish()
}

/// Makes every bit of the result depend on all of `hash` and `position`, so that results can be added up.
#[inline]
pub(super) fn mix(hash: u64, position: u64) -> u64 {
    let product = u128::from(hash ^ 0xA076_1D64_78BD_642F)
        * u128::from(position.wrapping_mul(BLANK) ^ 0xE703_7ED1_A0B4_28DB);
    (product >> 64) as u64 ^ product as u64
}

/// The length of the quoted or bracketed text that starts at `at`, if some does.
fn masked_group_len(text: &[u8], at: usize) -> Option<usize> {
    let rest = &text[at..text.len().min(at + LONGEST_GROUP)];
    let closers: &[u8] = match rest[0] {
        b'[' => return group_len(rest),
        b'"' => b"\"",
        // An apostrophe opens nothing.
        b'\'' if at > 0 && text[at - 1].is_ascii_alphanumeric() => return None,
        b'\'' => b"'",
        b'`' => b"`'",
        _ => return None,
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
