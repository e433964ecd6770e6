//! Finding the first thing in a line that is, or looks like, a timestamp.
//!
//! Only the first counts. That is what keeps a date in the message from standing in for a timestamp
//! that is there but cannot be read.

use super::instant::{HOUR, Nanos, SECOND};
use super::keys::{self, Rank};
use super::lexer::{self, Lexer, StampToken};
use super::prefix::{self, StampPrefix};
use super::stamp::{Days, Shape, Stamp};
use super::structured::{self, Key};
use super::unread::Remainder;
use super::{calendar, date_field, lookalike};
use crate::level::is_level;
use crate::line::fields::Fields;

/// A prefix longer than this is taken for a message.
const LONGEST_PREFIX: usize = 1024;
/// So is one with more colons than this, which is enough for a chain of four IPv6 addresses.
const MOST_COLONS: usize = 32;
/// A number that is further into a line than so many fields is not taken for an epoch.
const DEEPEST_EPOCH: u8 = 4;

/// No more than this of a timestamp comes before its first digits that look like a time.
const LONGEST_DATE: usize = 48;

/// A timestamp, or something like one, and where it is in its line.
#[derive(Clone, Copy, Debug)]
pub(super) struct StampInLine<'a> {
    /// `None` if it cannot be read.
    pub(super) token: Option<StampToken>,
    /// What stands before it, or before the fields that it is among.
    pub(super) prefix: StampPrefix,
    pub(super) key: Option<Key<'a>>,
    /// Where the timestamp starts. It is `None` if the rest of the line was needed to find it, and
    /// the result must then not be cached.
    pub(super) offset: Option<usize>,
    /// The span of the part that was found first.
    pub(super) start: usize,
    pub(super) end: usize,
}

impl StampInLine<'_> {
    /// Returns true if it is its line's time in any input, however badly it fits its neighbours.
    pub(super) fn is_certain_anywhere(&self) -> bool {
        let prefix = &self.prefix;
        let is_complete = self.token.is_some_and(|token| !token.shape.is_bare());
        let is_well_placed = match self.key {
            Some(key) => {
                key.rank == Rank::Own && !key.is_nested && prefix.words == 0 && prefix.is_terse()
            }
            None => prefix.is_empty() || prefix.is_of_request,
        };
        is_complete && is_well_placed && !prefix.is_indented
    }

    /// Returns true if it stands among a logger's fields, whether or not it can be read.
    pub(super) fn is_in_header(&self, line: &[u8]) -> bool {
        let prefix = &self.prefix;
        if self.is_in_statement() {
            return false;
        }
        if let Some(key) = self.key {
            let is_entry = line.starts_with(b"{") && self.token.is_some();
            return is_entry || (key.rank == Rank::Own && prefix.is_terse());
        }
        // A sentence starts with a capital, and a name with a small letter.
        let is_set_off =
            prefix.words == 0 || prefix.has_marked_lead_in() || line[0].is_ascii_lowercase();
        let is_complete = self.token.is_some_and(|token| !token.shape.is_bare());
        prefix.is_empty()
            || prefix.is_of_request
            || (prefix.is_terse() && is_set_off && (is_complete || prefix.words == 0))
            || (is_complete && self.is_before_level(line))
    }

    /// Returns true if a level in capitals comes next, and nothing before shows that it is quoted.
    fn is_before_level(&self, line: &[u8]) -> bool {
        let rest = line[self.end..].trim_ascii_start();
        let is_level = is_level(Remainder(rest).take_while(u8::is_ascii_uppercase));
        is_level && !self.prefix.has_label && !self.prefix.ends_in_preposition
    }

    /// Returns true for a number that is assigned after a word, as in SQL's `SET timestamp=`.
    pub(super) fn is_in_statement(&self) -> bool {
        self.key.is_some()
            && self.prefix.words > 0
            && self.prefix.fields == 0
            && self.token.is_some_and(|it| it.shape.is_bare())
    }
}

/// What is known about an input that lets a search end early.
#[derive(Clone)]
pub(super) struct Shortcuts {
    /// The name and depth of the field in which its structured lines have their time.
    pub(super) key: Option<(Vec<u8>, u8)>,
    /// No timestamp of a line's own comes after more plain words than this.
    pub(super) most_words: usize,
    /// The shape of most of its timestamps. A bare one need not give way to a date behind it.
    pub(super) shape: Option<Shape>,
}

#[derive(Clone)]
pub(super) struct StampScanner<'f> {
    lexer: Lexer<'f>,
    pub(super) shortcuts: Shortcuts,
}

impl<'f> StampScanner<'f> {
    pub(super) fn new(custom_format: Option<&'f str>) -> Self {
        let shortcuts = Shortcuts { key: None, most_words: usize::MAX, shape: None };
        Self { lexer: Lexer { custom_format }, shortcuts }
    }

    pub(super) fn scan<'a>(&self, line: &'a [u8]) -> Option<StampInLine<'a>> {
        // A custom format may describe the preamble too.
        let start = if self.lexer.is_custom() { 0 } else { prefix::preamble_len(line) };
        let (mut at, mut words, mut brackets, mut tried_fields) = (start, 0, 0_usize, false);
        let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || *byte >= 0x80;
        let limit =
            line.len().min(if self.lexer.is_custom() { 64 << 10 } else { start + LONGEST_PREFIX });
        // Most lines that have no timestamp are turned away here.
        let first_time =
            if self.lexer.is_custom() { 0 } else { lookalike::first_like_a_time(line.into())? };
        let has_equals = memchr::memchr(b'=', &line[..limit]).is_some();
        let mut colons = 0;
        while at < limit && words <= self.shortcuts.most_words && colons <= MOST_COLONS {
            let (byte, starts_field) =
                (line[at], at == start || matches!(line[at - 1], b' ' | b'\t' | b'|'));
            if byte == b' ' {
                at += 1;
                continue;
            }
            let json = Fields::json(line, at);
            let logfmt =
                || if starts_field && has_equals { Fields::logfmt(line, at) } else { None };
            if !tried_fields && let Some(fields) = json.or_else(logfmt) {
                let in_line = self.among_fields(line, at, fields);
                if in_line.is_some() || (json.is_some() && !self.lexer.is_custom()) {
                    return in_line;
                }
                tried_fields = true;
            }
            let could_start =
                is_part(&byte) || (self.lexer.is_custom() && !byte.is_ascii_whitespace());
            if could_start
                && at + LONGEST_DATE >= first_time
                && (at < 4 || self.lexer.may_read(&line[at..]))
                && !is_inside_number(line, at)
                && let Some(in_line) = self.at_word(line, at)
            {
                return Some(in_line);
            }
            // A time that was turned down must not be taken for the remains of a timestamp.
            if let [b'0'..=b'9', b':', ..] | [b'0'..=b'9', _, b':', ..] = line[at..]
                && !is_inside_number(line, at)
                && let Some(token) = self.lexer.read(&line[at..])
            {
                at += token.len;
                continue;
            }
            match byte {
                b'[' | b'(' | b'{' => brackets += 1,
                b']' | b')' | b'}' => brackets = brackets.saturating_sub(1),
                b':' if !self.lexer.is_custom()
                    && let Some(start) = unreadable_around_colon(line, at) =>
                {
                    return Some(StampInLine {
                        token: None,
                        prefix: StampPrefix::of(&line[..start]),
                        key: None,
                        offset: None,
                        start,
                        end: start,
                    });
                }
                b':' if !self.lexer.is_custom() => colons += 1,
                b'a'..=b'z' if starts_field && brackets == 0 => words += 1,
                _ => {}
            }
            at += Remainder(&line[at..]).take_while(is_part).len().max(1);
        }
        None
    }

    /// The timestamp that opens the message at `start` of `line`, perhaps in a bracket.
    pub(super) fn at_start_of_message<'a>(
        &self,
        line: &'a [u8],
        start: usize,
    ) -> Option<StampInLine<'a>> {
        let start = start + usize::from(line.get(start) == Some(&b'['));
        line.get(start).filter(|byte| byte.is_ascii_alphanumeric())?;
        self.lexer.read(&line[start..]).and_then(|_| self.at_word(line, start))
    }

    fn among_fields<'a>(
        &self,
        line: &'a [u8],
        at: usize,
        fields: Fields<'a>,
    ) -> Option<StampInLine<'a>> {
        let usual =
            self.shortcuts.key.as_ref().and_then(|(name, depth)| {
                structured::by_key(line, fields, (name, *depth), self.lexer)
            });
        let (key, token) = match usual {
            Some((key, token)) => (key, Some(token)),
            None => structured::likeliest(line, fields, self.lexer)?,
        };
        Some(StampInLine {
            token,
            prefix: StampPrefix::of(&line[..at]),
            key: Some(key),
            offset: Some(key.offset),
            start: key.offset,
            end: key.offset + token.map_or(0, |token| token.len),
        })
    }

    /// The timestamp that starts at the word at `at`. Returns `None` if there is none, or if a
    /// better one follows.
    fn at_word<'a>(&self, line: &'a [u8], at: usize) -> Option<StampInLine<'a>> {
        let found = |token, start| {
            let prefix = StampPrefix::of(&line[..start]);
            Some(StampInLine { token, prefix, key: None, offset: None, start, end: start })
        };
        let Some(token) = self.lexer.read(&line[at..]) else {
            let is_worth_a_look =
                at < 4 && !self.lexer.is_custom() && StampPrefix::of(&line[..at]).is_empty();
            let (days, shape, len) = is_worth_a_look.then(|| lexer::date_alone(&line[at..]))??;
            return lexer::has_full_year(shape)
                .then(|| found(self.after_lone_date(line, at + len, days, shape), at))?;
        };
        if token.shape.is_bare() && (is_in_address(line, at) || has_other_label(&line[..at])) {
            return None;
        }
        let (end, mut prefix) = (at + token.len, StampPrefix::of(&line[..at]));
        prefix.is_of_request = !token.shape.is_bare() && is_in_request(&line[..at], &line[end..]);
        let fields_ahead = if self.shortcuts.shape == Some(token.shape) { 0 } else { 6 };
        let is_deep = prefix.fields.saturating_add(prefix.words) > DEEPEST_EPOCH;
        let mut rival_offset = None;
        let rival = match token.shape {
            Shape::Epoch if is_deep && !self.starts_interval(&token, &line[end..]) => return None,
            // A number before a date is an identifier, unless the two tell of the same time.
            Shape::Epoch => self
                .dated_in_next_fields(line, end, fields_ahead)
                .filter(|date| !agree(token.stamp, date.stamp)),
            Shape::TimeOnly => match self
                .dated_in_next_fields(line, end, fields_ahead)
                .or_else(|| self.dated_like(&token, &line[end..]))
            {
                None if fields_ahead > 0
                    && let Some((days, shape)) = date_field::find(line, at..end) =>
                {
                    token.on(days, shape)
                }
                None if lookalike::starts_with_date(&line[end..]) => return found(None, at),
                None if let Some(start) = lookalike::date_before(&line[..at]) => {
                    return found(None, start);
                }
                rival => rival,
            },
            // It may be part of a file's name, as in the output of grep.
            Shape::Dated(_) if is_glued(line, at) => {
                let found = self.dated_field(line, end, 1);
                rival_offset = found.map(|(offset, _)| offset);
                found.map(|(_, token)| token)
            }
            _ => None,
        };
        if rival.is_none()
            && prefix.words > 0
            && !prefix.is_of_request
            && !self.lexer.is_custom()
            && !prefix.is_terse()
            && lookalike::opens_with_counter(line)
        {
            return found(None, 0);
        }
        Some(StampInLine {
            token: rival.or(Some(token)),
            prefix,
            key: None,
            offset: if rival.is_some() || is_glued(line, at) { rival_offset } else { Some(at) },
            start: at,
            end,
        })
    }

    /// The timestamp of a line that opens with a date, and has something else before its time.
    fn after_lone_date(
        &self,
        line: &[u8],
        end: usize,
        days: Days,
        shape: Shape,
    ) -> Option<StampToken> {
        const LONGEST_GAP: usize = 16;
        self.dated_in_next_fields(line, end, 1).or_else(|| {
            let gap = Remainder(&line[end..])
                .take_while(|byte| byte.is_ascii() && !byte.is_ascii_digit());
            let has_meridiem =
                gap.windows(2).any(|pair| matches!(pair, b"AM" | b"PM" | b"am" | b"pm"));
            let is_plain =
                gap.len() <= LONGEST_GAP && !has_meridiem && StampPrefix::of(gap).words <= 1;
            let time = self.lexer.read(&line[end + gap.len()..])?;
            (is_plain && time.shape == Shape::TimeOnly).then(|| time.on(days, shape))?
        })
    }

    /// A timestamp with a date in `text` that shows the same time of day as `bare`.
    fn dated_like(&self, bare: &StampToken, text: &[u8]) -> Option<StampToken> {
        let second_of_day = |token: &StampToken| match token.stamp {
            Stamp::Civil { minute, nanos } => {
                Some((minute.since_midnight() + Nanos::from(nanos)) / SECOND)
            }
            Stamp::Instant(_) => None,
        };
        let starts = (1..text.len().min(LONGEST_PREFIX / 4))
            .filter(|at| text[*at].is_ascii_digit() && !text[at - 1].is_ascii_alphanumeric());
        starts
            .filter_map(|at| self.lexer.read(&text[at..]))
            .find(|it| !it.shape.is_bare() && second_of_day(it) == second_of_day(bare))
    }

    /// Returns true if `after` starts with an epoch soon after `start`, as in a log of flows.
    fn starts_interval(&self, start: &StampToken, after: &[u8]) -> bool {
        match (start.stamp, self.lexer.read(after.trim_ascii_start()).map(|end| end.stamp)) {
            (Stamp::Instant(start), Some(Stamp::Instant(end))) => {
                (0..HOUR).contains(&(end - start))
            }
            _ => false,
        }
    }

    /// A timestamp with a date in one of the `count` fields after `end`, unless it is in a message.
    fn dated_in_next_fields(&self, line: &[u8], end: usize, count: usize) -> Option<StampToken> {
        self.dated_field(line, end, count).map(|(_, token)| token)
    }

    /// As [`dated_in_next_fields`](Self::dated_in_next_fields), with where the timestamp starts.
    fn dated_field(&self, line: &[u8], end: usize, count: usize) -> Option<(usize, StampToken)> {
        let mut rest = Remainder(&line[end..]);
        rest.take_while(|byte| !byte.is_ascii_whitespace() && !b":,|".contains(byte));
        for _ in 0..count {
            rest.take_while(|byte| !byte.is_ascii_alphanumeric());
            if let Some(token) =
                self.lexer.read(rest.0).filter(|it| matches!(it.shape, Shape::Dated(_)))
            {
                let between = StampPrefix::of(&line[end..line.len() - rest.0.len()]);
                let is_in_message = between.has_label
                    || between.ends_in_preposition
                    || (between.has_level && between.words > 0);
                return (!is_in_message).then_some((line.len() - rest.0.len(), token));
            }
            rest.take_while(|byte| !byte.is_ascii_whitespace());
        }
        None
    }
}

/// Returns true if an epoch and a date are no further apart than a time zone can put them.
fn agree(epoch: Stamp, dated: Stamp) -> bool {
    const WIDEST_OFFSET: Nanos = 15 * HOUR;
    let (Stamp::Instant(time), Stamp::Civil { minute, .. }) = (epoch, dated) else { return false };
    !minute.has_year()
        || calendar::roughly(&minute).is_some_and(|it| (it - time).abs() <= WIDEST_OFFSET)
}

/// Returns true if the short number at `at` only continues another, as in an address or a time.
fn is_inside_number(line: &[u8], at: usize) -> bool {
    let digits = Remainder(&line[at..]).digits_ahead();
    match line[..at] {
        [.., b'0'..=b'9', b'.'] => digits > 0 && digits != 4 && digits != 8,
        [.., b'0'..=b'9', b':' | b'-' | b'/' | b'_'] | [.., b':', b':'] => {
            (1..=3).contains(&digits)
        }
        _ => false,
    }
}

/// Returns true if `at` is inside a MAC or an IPv6 address.
fn is_in_address(line: &[u8], at: usize) -> bool {
    let is_part = |byte: &u8| byte.is_ascii_hexdigit() || *byte == b':';
    // No address reaches further than this from any of its bytes.
    const LONGEST: usize = 40;
    let start = at - line[..at].iter().rev().take(LONGEST).take_while(|byte| is_part(byte)).count();
    let token = Remainder(&line[start..line.len().min(at + LONGEST)]).take_while(is_part);
    let is_shortened = line[start..at].windows(3).any(|it| it[0] != b':' && it[1..] == *b"::")
        && !token.starts_with(b":");
    let groups = token.split(|byte| *byte == b':').filter(|group| !group.is_empty());
    groups.clone().all(|group| group.len() <= 4)
        && groups.count() >= if is_shortened { 4 } else { 6 }
}

/// Returns true if `before` ends in a label such as `duration:` or `id=`.
fn has_other_label(before: &[u8]) -> bool {
    let end = before.iter().rposition(|byte| !b" :=\"'#".contains(byte)).map_or(0, |at| at + 1);
    let is_part = |byte: &&u8| byte.is_ascii_alphabetic() || **byte == b'_';
    let start = end - before[..end].iter().rev().take_while(is_part).count();
    keys::is_unlikely(&before[start..end])
}

/// Returns true if a timestamp between `before` and `after` stands in an access log's brackets.
fn is_in_request(before: &[u8], after: &[u8]) -> bool {
    let has_dash = before.windows(3).any(|it| it == b" - ") || before.starts_with(b"- ");
    before.ends_with(b" [")
        && (after.starts_with(b"] \"") || (after.starts_with(b"]") && before.ends_with(b"- - [")))
        && has_dash
}

fn is_glued(line: &[u8], at: usize) -> bool {
    matches!(line[..at], [.., before, b'.' | b'_' | b'-' | b'/'] if before.is_ascii_alphanumeric())
}

/// Where a timestamp that cannot be read starts, if the colon at `at` is in its time.
fn unreadable_around_colon(line: &[u8], at: usize) -> Option<usize> {
    let hour_len = line[..at].iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let before = &line[..at - hour_len];
    let is_time = matches!(hour_len, 1 | 2) && Remainder(&line[at + 1..]).digits_ahead() == 2;
    (is_time && !before.ends_with(b".") && !is_in_address(line, at))
        .then(|| lookalike::date_before(before.strip_suffix(b":").unwrap_or(before)))?
}
