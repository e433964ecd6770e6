//! What stands before a timestamp, which shows whether it is the line's own.
//!
//! A logger puts fields there, such as `INFO [RMI TCP Connection(2)] ` or a chain of addresses. A
//! message that mentions a date has prose there, such as `Caused by: token expired at `.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::keys::Rank;
use super::unread::Remainder;
use crate::level::is_level;
use crate::line::Indent;
use crate::line::fields::{Token, Tokens};

/// A date after one of these is part of a sentence.
const PREPOSITIONS: &[&str] = &[
    "at", "on", "in", "of", "to", "by", "is", "was", "for", "and", "from", "than", "since",
    "until", "till", "after", "before", "between", "expires", "expired",
];
/// More plain words than this make a prefix prose.
const MOST_TERSE_WORDS: u8 = 2;

/// What kind of thing a line starts with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum FirstField {
    /// The timestamp itself.
    #[default]
    Nothing,
    Level,
    Bracket,
    /// A number, an address, a name with digits in it, or the dash that stands for none.
    Value,
    /// A plain word, by its hash.
    Word(u64),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct StampPrefix {
    pub(super) is_indented: bool,
    pub(super) first_field: FirstField,
    /// The last two characters, with `a` for any letter or digit and one space for many.
    pub(super) lead_in: [u8; 2],
    /// Plain words outside brackets and quotes.
    pub(super) words: u8,
    /// Bracketed groups, numbers and the like.
    pub(super) fields: u8,
    pub(super) has_level: bool,
    /// It has a name with a colon or an equals sign, as a header or an exception does.
    pub(super) has_label: bool,
    pub(super) ends_in_preposition: bool,
    /// It is an access log's, up to the bracket. That shows only after the timestamp.
    pub(super) is_of_request: bool,
}

impl StampPrefix {
    pub(super) fn of(text: &[u8]) -> Self {
        let is_indented = Indent::of(text) == Indent::Indented;
        let mut prefix = Self { is_indented, lead_in: lead_in(text), ..Self::default() };
        let rest = &text[preamble_len(text)..];
        // A value of SQL, or a cell of a table, is data as a labelled one is.
        let is_data = text.ends_with(b"'") || (text.starts_with(b"| ") && text.ends_with(b" | "));
        prefix.has_label = is_data;
        if !rest.iter().any(|byte| byte.is_ascii_alphanumeric() || *byte >= 0x80) {
            prefix.first_field = if is_data { FirstField::Value } else { FirstField::Nothing };
            return prefix;
        }
        // A name may go on through brackets, as in `app[7]:`. This is where the last one ended.
        let mut name_end = None;
        for Token { span, is_group, .. } in Tokens::new(rest) {
            let (token, is_after_name) = (&rest[span.clone()], name_end == Some(span.start));
            let is_name = if is_group {
                prefix.add(FirstField::Bracket, is_level(token[1..token.len() - 1].trim_ascii()));
                is_after_name || token[0] == b'"'
            } else {
                prefix.add_word(token, is_after_name)
            };
            name_end = is_name.then_some(span.end);
        }
        prefix
    }

    /// Takes in a word, which may continue a name, and returns whether it has one.
    fn add_word(&mut self, word: &[u8], is_after_name: bool) -> bool {
        let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || *byte >= 0x80;
        let start = word.iter().position(is_part).unwrap_or(0);
        let core = &word[start..word.iter().rposition(is_part).map_or(start, |last| last + 1)];
        let has_letters = core.iter().any(|byte| !byte.is_ascii() || byte.is_ascii_alphabetic());
        let is_label = matches!(word, [b':' | b'='] | [.., b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | 0x80.., b':' | b'=']);
        // `Error:` starts an exception, where `ERROR:` and `error:` start a record.
        let is_exception = is_label && matches!(core, [b'A'..=b'Z', b'a'..=b'z', ..]);
        let is_shouted_level = |run: &[u8]| run.iter().all(u8::is_ascii_uppercase) && is_level(run);
        if has_letters
            && !is_exception
            && (is_level(core) || core.split(|it| !it.is_ascii_alphabetic()).any(is_shouted_level))
        {
            self.add(FirstField::Level, true);
            return false;
        }
        self.has_label |= is_label && (has_letters || is_after_name);
        if core.len() > 1 && core.iter().all(|byte| !byte.is_ascii() || byte.is_ascii_alphabetic())
        {
            self.add(FirstField::Word(FxBuildHasher.hash_one(core)), false);
            self.ends_in_preposition =
                PREPOSITIONS.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(core));
        } else if !core.is_empty() || word == b"-" {
            self.add(FirstField::Value, false);
        }
        has_letters
    }

    fn add(&mut self, part: FirstField, is_level: bool) {
        if self.first_field == FirstField::Nothing {
            self.first_field = part;
        }
        let count =
            if matches!(part, FirstField::Word(_)) { &mut self.words } else { &mut self.fields };
        *count = count.saturating_add(1);
        self.has_level |= is_level;
        self.ends_in_preposition = false;
    }

    /// Returns true if the timestamp opens the line, behind nothing but punctuation.
    pub(super) fn is_empty(&self) -> bool {
        self.first_field == FirstField::Nothing && !self.is_indented
    }

    /// Returns true if it reads like a logger's fields, and not like a sentence or a header.
    pub(super) fn is_terse(&self) -> bool {
        self.words <= MOST_TERSE_WORDS && !self.has_label && !self.ends_in_preposition
    }

    /// Returns true if punctuation such as a bracket sets the timestamp off.
    pub(super) fn has_marked_lead_in(&self) -> bool {
        self.lead_in.iter().any(|byte| !b"\0a ".contains(byte))
    }
}

/// The length of what a line may start with, and still be opened by the timestamp after it: the NULs
/// of a power cut, syslog's `<14>` and its version, and a heading such as `# Time:`.
pub(super) fn preamble_len(text: &[u8]) -> usize {
    let mut unread = Remainder(text);
    unread.take_while(|byte| *byte == 0);
    unread.attempt(|it| {
        it.literal(b"<")?;
        it.take_while(u8::is_ascii_digit);
        it.literal(b">")?;
        it.literal(b"1 ").or(Some(()))
    });
    unread.attempt(|it| {
        it.literal(b"#")?;
        it.spaces();
        let is_time = Rank::of(it.take_while(u8::is_ascii_alphabetic)) == Rank::Own;
        it.literal(b":").filter(|()| is_time)
    });
    // Erlang's reports start like `=ERROR REPORT====`.
    unread.attempt(|it| {
        it.literal(b"=")?;
        it.take_while(|byte| byte.is_ascii_uppercase() || *byte == b' ');
        it.literal(b"====")
    });
    // Microsoft's CMTrace format has the message first.
    if unread.0.starts_with(b"<![LOG[")
        && let Some(end) = memchr::memmem::find(unread.0, b"]LOG]!>")
    {
        unread.0 = &unread.0[end + b"]LOG]!>".len()..];
    }
    text.len() - unread.0.len()
}

fn lead_in(text: &[u8]) -> [u8; 2] {
    let class =
        |byte: &u8| if byte.is_ascii_alphanumeric() || *byte >= 0x80 { b'a' } else { *byte };
    match text.trim_ascii_end() {
        trimmed if trimmed.len() < text.len() => [trimmed.last().map_or(0, class), b' '],
        [.., before, last] => [class(before), class(last)],
        short => [0, short.last().map_or(0, class)],
    }
}
