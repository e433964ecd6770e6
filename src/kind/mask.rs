//! Splitting a line into words, with a blank for each that [varies](super::masked).
//!
//! Several such words in a row make one blank, so that a timestamp is the same in every format.

use std::ops::Range;

use super::masked;
use super::signature::{BLANK, Words, hash, mix};
use crate::level;
use crate::sys::bits_where;

/// Text is looked at in windows of this many bytes, with one bit for each.
const WINDOW: usize = 64;
/// Each quote or bracket that is never closed costs a search, so after this many no other is tried.
const MOST_UNCLOSED: u8 = 16;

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
    /// How many quotes and brackets it has found no end for.
    unclosed_count: u8,
}

impl Seen {
    /// Where the first `key=` of `text` starts, if one of its keys is a message's.
    pub(super) fn logfmt_start(self, text: &[u8]) -> Option<usize> {
        let equals = self.first_equals.filter(|_| self.has_message_key)?;
        let key_len = text[..equals].iter().rev().take_while(|byte| is_in_word(**byte)).count();
        Some(equals - key_len)
    }
}

impl Words {
    /// Adds the words and the punctuation of `line`.
    pub(super) fn add_text(&mut self, line: &[u8], groups: Groups) -> Seen {
        let mut seen = Seen::default();
        self.start_line(line);
        self.add_rest(line, 0, groups, &mut seen);
        seen
    }

    fn add_rest(&mut self, text: &[u8], mut at: usize, groups: Groups, seen: &mut Seen) {
        while at < text.len() {
            at = self.add_window(text, at, groups, seen);
        }
    }

    /// Adds what lies in the window at `base`, and returns where the next one starts.
    ///
    /// A loop over bytes would branch at the end of each word, and take twice as long.
    #[inline(always)]
    fn add_window(&mut self, text: &[u8], base: usize, groups: Groups, seen: &mut Seen) -> usize {
        let (mut padded, len) = ([b' '; WINDOW + 16], WINDOW.min(text.len() - base));
        padded[..len].copy_from_slice(&text[base..base + len]);
        let window = &padded.as_chunks().0[0];
        let unspaced = bits_where(window, starts_unspaced_character)
            & bits_where(window, |byte| byte & 0xC0 == 0x80) >> 1;
        let in_words = bits_where(window, is_in_word) & !(unspaced | unspaced << 1 | unspaced << 2);
        let usual = bits_where(window, |byte| byte.is_ascii_lowercase() | (byte == b'_'));
        // Adding any of a word's bits to all of them carries over into the bit after that word.
        let after_words_with = |bits: u64| in_words.wrapping_add(bits & in_words) & !in_words;
        let digits = bits_where(window, |byte| byte.is_ascii_digit());
        let after_digits = after_words_with(digits);
        let after_unusual = after_words_with(!usual) & !after_digits;
        // A code has all its digits together.
        let after_codes =
            after_digits & !after_words_with(follow_an_earlier_number(digits, in_words));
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
                continue;
            }
            if offset + word_len == WINDOW {
                // The word may go on in the next window.
                return if offset > 0 { start } else { self.add_long_word(text, start) };
            }
            let (end, after) = (start + word_len, 1 << (offset + word_len));
            if after_codes & after != 0 && masked::is_code(text, start..end) {
                self.add_fixed(hash(&text[start..end]));
                continue;
            }
            let varies = (after_digits & after != 0)
                | (after_unusual & after != 0
                    && masked::varies(&text[start..end], &text[end..], self.ends_in_blank));
            let hash = match word_len {
                ..=16 => hash_of_short_word(&padded[offset..], word_len),
                _ if varies => BLANK,
                _ => hash(&text[start..end]),
            };
            self.add_word(hash, varies, start..end);
            if !seen.has_prose && !varies && text.get(end) != Some(&b'=') {
                seen.has_prose = is_prose(&text[start..end]);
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
        if starts_unspaced_character(byte) {
            let end = text.len().min(at + 3);
            self.add_word(hash(&text[at..end]), false, at..end);
            seen.has_prose = true;
            return end;
        }
        if byte == b'=' {
            seen.first_equals.get_or_insert(at);
            seen.has_message_key |= before.ends_with(b"msg") || before.ends_with(b"message");
        } else if groups == Groups::Masked
            && seen.unclosed_count < MOST_UNCLOSED
            && masked::opens_group(text, at)
        {
            if let Some(len) = masked::masked_group_len(text, at) {
                self.add_group(text, at..at + len, seen);
                return at + len;
            }
            seen.unclosed_count += 1;
        }
        // A comma is part of a timestamp, or of a list of any length.
        if byte != b',' || !self.ends_in_blank {
            self.add_fixed(byte.into());
        }
        at + 1
    }

    #[inline(never)]
    fn add_group(&mut self, text: &[u8], span: Range<usize>, seen: &mut Seen) {
        if masked::is_telling_quote(text, span.clone()) {
            let inner = &mut Seen::default();
            self.add_rest(&text[..span.end - 1], span.start + 1, Groups::Masked, inner);
        } else {
            self.add_word(BLANK, true, span);
            seen.has_group = true;
        }
    }

    #[cold]
    fn add_long_word(&mut self, text: &[u8], start: usize) -> usize {
        let len = text[start..].iter().take_while(|byte| is_in_word(**byte)).count();
        let (word, rest) = text[start..].split_at(len);
        let varies =
            word.iter().any(u8::is_ascii_digit) || masked::varies(word, rest, self.ends_in_blank);
        self.add_word(hash(word), varies, start..start + len);
        start + len
    }
}

/// A bit for each digit that opens a second number within a word, as in a time or an address.
#[inline(always)]
fn follow_an_earlier_number(digits: u64, in_words: u64) -> u64 {
    let others = in_words & !digits;
    // The carry runs from the end of a number through the bytes that are no digits.
    others.wrapping_add(digits << 1 & others) & digits
}

/// Returns true for the first of the three bytes of a character of Chinese, Japanese or Thai. Those
/// scripts have no spaces, so each character is a word.
#[inline(always)]
fn starts_unspaced_character(byte: u8) -> bool {
    (byte == 0xE0) | (byte.wrapping_sub(0xE3) <= 0xE9 - 0xE3) | (byte == 0xEF)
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
