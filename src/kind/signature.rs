//! The hashes of a record's words, by which its kind is known.
//!
//! A *signature* is the sum of those hashes, each of which depends on its word's position too. Taking
//! one word out of the sum gives a *pattern*, which all signatures share that differ only there.

use std::hint::select_unpredictable;
use std::ops::Range;

use xxhash_rust::xxh64::xxh64;

use crate::level::{self, Level};

/// Only a word among so many of a record's first can have variants.
const MOST_WORDS: usize = 48;
/// This stands for the hash of whatever varies.
pub(super) const BLANK: u64 = 0x9E37_79B9_7F4A_7C15;
/// Only so much of each line is kept for showing its words.
const LONGEST_KEPT: usize = 64 << 10;

/// These do not make a line an error, but the line is about another event than with any other word.
const BAD_OUTCOMES: [&str; 9] =
    ["aborted", "corrupt", "crashed", "denied", "killed", "lost", "refused", "rejected", "timeout"];

#[derive(Clone, Copy)]
pub(crate) struct Signature<'a> {
    pub(crate) sum: u64,
    /// The hashes of its first words.
    pub(crate) words: &'a [u64],
    /// Where each of those is in `text`. It is empty unless the hasher keeps the text.
    spans: &'a [Range<u32>],
    text: &'a [u8],
}

impl<'a> Signature<'a> {
    pub(super) fn of_hashes(sum: u64, words: &'a [u64]) -> Self {
        Self { sum, words, spans: &[], text: &[] }
    }

    /// What it has in common with all that differ from it only in the word at `position`.
    #[inline]
    pub(crate) fn pattern(self, position: usize) -> u64 {
        self.sum.wrapping_sub(self.words[position]).wrapping_add(mix(0, position as u64))
    }

    pub(crate) fn has_text(self) -> bool {
        !self.text.is_empty()
    }

    pub(crate) fn without_text(self) -> Self {
        Self::of_hashes(self.sum, self.words)
    }

    pub(crate) fn is_blank(self, position: usize) -> bool {
        self.words[position] == mix(BLANK, position as u64)
    }

    /// The word at `position`, or the text that is blank there.
    #[inline]
    pub(crate) fn text_at(self, position: usize) -> &'a [u8] {
        let Some(span) = self.spans.get(position) else { return &[] };
        self.text.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    /// A bit for each position whose word may be one of a kind's variants. It needs the text.
    pub(super) fn variable_positions(self) -> u64 {
        let is_in_message: Vec<_> =
            (0..self.words.len()).map(|it| self.is_in_message(it)).collect();
        let lines: Vec<_> = self.spans.iter().map(|span| self.line_of(span)).collect();
        let mut positions = 0;
        for position in 0..self.words.len() {
            let is_neighbour = |other: usize| {
                other != position && is_in_message[other] && lines[other] == lines[position]
            };
            let is_whole_message = !(0..self.words.len()).any(is_neighbour);
            let names_trouble = !self.is_blank(position) && names_trouble(self.text_at(position));
            if !is_whole_message && !names_trouble {
                positions |= 1 << position;
            }
        }
        positions
    }

    /// Returns false for a blank, and for the level and the name of a logger.
    fn is_in_message(self, position: usize) -> bool {
        let word = self.text_at(position);
        let after = self.text.get(self.spans[position].end as usize..).unwrap_or_default();
        let is_label = word.ends_with(b":")
            || matches!(after.trim_ascii_start(), [b'-', b' ', ..] | [b'|', ..]);
        !self.is_blank(position) && !is_label && word != b"-" && !level::is_level(word)
    }

    /// Where the line of `span` starts.
    fn line_of(self, span: &Range<u32>) -> Option<usize> {
        memchr::memrchr(b'\n', self.text.get(..span.start as usize)?)
    }
}

/// Returns true for the name of an exception, and for a word of failure.
fn names_trouble(word: &[u8]) -> bool {
    let len = word.iter().rposition(u8::is_ascii_alphabetic).map_or(0, |last| last + 1);
    let name = &word[..len];
    [&b"Error"[..], b"Exception", b"Throwable"].iter().any(|end| name.ends_with(end))
        || level::guess(word.into(), 0).is_some_and(|(level, _)| level >= Level::Warn)
        || BAD_OUTCOMES.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(name))
}

/// A signature that is being made.
pub(super) struct Words {
    sum: u64,
    /// The hashes of the first words, and a slot for all others.
    hashes: [u64; MOST_WORDS + 1],
    count: u64,
    pub(super) ends_in_blank: bool,
    keeps_text: bool,
    /// The lines that the words are from, where the last of them starts, and where each word is.
    text: Vec<u8>,
    line_start: usize,
    spans: [Range<u32>; MOST_WORDS + 1],
}

/// How far some words had got.
#[derive(Clone, Copy)]
pub(super) struct WordMark {
    sum: u64,
    count: u64,
}

impl Words {
    pub(super) fn new(keeps_text: bool) -> Self {
        Self {
            sum: 0,
            hashes: [0; MOST_WORDS + 1],
            count: 0,
            ends_in_blank: false,
            keeps_text,
            text: Vec::new(),
            line_start: 0,
            spans: [const { 0..0 }; MOST_WORDS + 1],
        }
    }

    pub(super) fn signature(&self) -> Signature<'_> {
        let count = MOST_WORDS.min(self.count as usize);
        let spans = if self.keeps_text { &self.spans[..count] } else { &[] };
        Signature { sum: self.sum, words: &self.hashes[..count], spans, text: &self.text }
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
        self.text.clear();
        // A record with no words, such as a request that a proxy could not pass on, has a text too.
        self.start_line(b"");
    }

    /// Says that the next words are from `line`.
    #[inline]
    pub(super) fn start_line(&mut self, line: &[u8]) {
        if self.keeps_text && self.count < MOST_WORDS as u64 {
            self.text.push(b'\n');
            self.line_start = self.text.len();
            self.text.extend_from_slice(&line[..line.len().min(LONGEST_KEPT)]);
        }
    }

    /// Adds something in which the records of a kind can never differ.
    #[inline]
    pub(super) fn add_fixed(&mut self, value: u64) {
        self.sum = self.sum.wrapping_add(mix(!value, self.count));
        self.ends_in_blank = false;
    }

    /// Adds the word at `span` of the line by its hash, or a blank if it `varies`. Adjacent blanks make
    /// one. A branch on that would often be guessed wrong.
    #[inline(always)]
    pub(super) fn add_word(&mut self, hash: u64, varies: bool, span: Range<usize>) {
        let hash = mix(select_unpredictable(varies, BLANK, hash), self.count);
        let is_added = !(varies & self.ends_in_blank);
        let slot = MOST_WORDS.min(self.count as usize);
        self.hashes[slot] = hash;
        self.sum = self.sum.wrapping_add(select_unpredictable(is_added, hash, 0));
        (self.count, self.ends_in_blank) = (self.count + u64::from(is_added), varies);
        if self.keeps_text {
            self.spans[slot].start = (self.line_start + span.start) as u32;
            let last = MOST_WORDS.min(self.count as usize - 1);
            self.spans[last].end = (self.line_start + span.end) as u32;
        }
    }
}

/// The signatures of several records, in few allocations.
#[derive(Default)]
pub(crate) struct SignatureList {
    /// The sum of each, and how many words, spans and bytes of text it has.
    sizes: Vec<(u64, [usize; 3])>,
    words: Vec<u64>,
    spans: Vec<Range<u32>>,
    text: Vec<u8>,
}

impl SignatureList {
    #[inline]
    pub(crate) fn push(&mut self, Signature { sum, words, spans, text }: Signature<'_>) {
        self.sizes.push((sum, [words.len(), spans.len(), text.len()]));
        self.words.extend_from_slice(words);
        if !spans.is_empty() {
            self.spans.extend_from_slice(spans);
        }
        if !text.is_empty() {
            self.text.extend_from_slice(text);
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.sizes.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Signature<'_>> {
        let (mut words, mut spans, mut text) = (&self.words[..], &self.spans[..], &self.text[..]);
        self.sizes.iter().map_while(move |(sum, [word_count, span_count, len])| {
            Some(Signature {
                sum: *sum,
                words: words.split_off(..*word_count)?,
                spans: spans.split_off(..*span_count)?,
                text: text.split_off(..*len)?,
            })
        })
    }

    pub(crate) fn clear(&mut self) {
        self.sizes.clear();
        self.words.clear();
        self.spans.clear();
        self.text.clear();
    }
}

/// It is the same on every machine, and so are the ids.
#[inline]
pub(crate) fn hash(bytes: &[u8]) -> u64 {
    xxh64(bytes, 0)
}

/// Makes every bit of the result depend on all of `hash` and `position`, so that results can be added up.
#[inline]
pub(super) fn mix(hash: u64, position: u64) -> u64 {
    let product = u128::from(hash ^ 0xA076_1D64_78BD_642F)
        * u128::from(position.wrapping_mul(BLANK) ^ 0xE703_7ED1_A0B4_28DB);
    (product >> 64) as u64 ^ product as u64
}
