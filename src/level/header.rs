//! Walking the header of a line, field by field, until its level or its message.
//!
//! Times, numbers, brackets and names with punctuation in them are passed over. A level in capitals
//! counts anywhere among those. One in small letters needs more: brackets, or a delimiter after it.
//! The header is over at a word of prose, or at the second plain word, since the first may be the
//! name of a logger.

use super::found::Header;
use super::spelling::{self, Clarity, Level};
use super::{bracketed, coded, crash, keyed, words};
use crate::line::ansi;
use crate::line::fields::{self, Fields, Value};

/// No header has more fields than this before its level, those of logfmt aside.
const MOST_FIELDS: usize = 16;
const LONGEST_GROUP: usize = 256;

/// What the header of `line` says. Offsets are into the line without its colour codes.
pub(crate) fn read_header(line: &[u8]) -> Header {
    let mut buffer = Vec::new();
    let plain = ansi::without_colours(line, &mut buffer);
    match read_plain(plain) {
        Header::Levelled(found) if plain.len() != line.len() => {
            Header::of_whole_line(found.level, found.span)
        }
        header => header,
    }
}

fn read_plain(line: &[u8]) -> Header {
    if matches!(line, [b'\t', ..] | [b' ', b' ' | b'\t', ..]) || crash::is_crash(line) {
        return Header::Unlevelled;
    }
    for read_code in [coded::of_priority, coded::of_redis_mark, coded::of_erlang_report] {
        if let Some(header) = read_code(line) {
            return header;
        }
    }
    let mut walk = Walk { line, ..Walk::default() };
    while walk.fields < MOST_FIELDS {
        if let Some(header) = walk.next_field() {
            return header;
        }
    }
    Header::Unlevelled
}

/// A walk through a header. Its methods return `None` to go on with the next field.
#[derive(Default)]
struct Walk<'a> {
    line: &'a [u8],
    at: usize,
    /// How far it has looked ahead of `at`.
    peeked: usize,
    fields: usize,
    has_time: bool,
    /// How many fields have come since the one with the time.
    since_time: usize,
    /// How many plain words have come since then, or else since the start.
    names: usize,
    /// Whether a name with a colon has come, after which the message may start at once.
    has_tag: bool,
    follows_bracket: bool,
}

impl Walk<'_> {
    fn next_field(&mut self) -> Option<Header> {
        let is_set_off = self.skip_delimiters();
        let (line, at) = (self.line, self.at);
        let Some(first) = line.get(at) else { return Some(Header::Unlevelled) };
        if let Some(fields) = Fields::json(line, at) {
            let is_whole_entry = self.names == 0 && (self.has_time || !self.has_tag);
            return Some(if is_whole_entry {
                keyed::of_json(line, fields)
            } else {
                Header::Unlevelled
            });
        }
        if let Some(field) = Fields::logfmt(line, at).and_then(|mut fields| fields.next()) {
            let quote_len = usize::from(matches!(field.value, Value::Quoted(_)));
            self.at = line.len().min(field.span().end + quote_len);
            self.has_time |= self.names == 0 && words::has_time(field.text(line));
            if self.names == 0 || self.has_tag {
                return keyed::of_logfmt(line, &field).map(|header| self.with_peeks(header));
            }
            return None;
        }
        self.fields += 1;
        self.since_time += usize::from(self.has_time);
        let follows_bracket = std::mem::replace(&mut self.follows_bracket, *first == b'[');
        let header = match first {
            b'"' if follows_bracket && self.has_time => {
                Some(coded::of_request(line, at).unwrap_or(Header::Unlevelled))
            }
            b'[' | b'(' | b'<' | b'{' | b'"' => self.group(),
            _ => self.word(is_set_off),
        };
        header.map(|header| self.with_peeks(header))
    }

    fn with_peeks(&self, mut header: Header) -> Header {
        if let Header::Levelled(found) = &mut header {
            found.evidence_len = found.evidence_len.max(self.peeked);
        }
        header
    }

    /// Passes over what stands between fields, and returns true if that is more than spaces.
    fn skip_delimiters(&mut self) -> bool {
        let mut is_set_off = false;
        loop {
            match self.line[self.at..] {
                [b' ' | b'\0' | b',', ..] => {}
                [b'\t' | b'|' | b';', ..] | [b'-', b' ' | b'-' | b'[', ..] => is_set_off = true,
                [b':', ..] => self.has_tag |= self.follows_bracket,
                _ => return is_set_off,
            }
            self.at += 1;
        }
    }

    /// Without a time before it, a line is a header only if nothing in it could be a sentence.
    fn may_have_level(&self) -> bool {
        self.has_time || (self.names == 0 && !self.has_tag)
    }

    fn pass_value(&mut self, text: &[u8]) {
        // Behind the tag of syslog, a program may have a whole header of its own.
        let is_new_time = if self.has_time {
            self.has_tag && words::has_seconds(text)
        } else {
            words::has_time(text)
        };
        if is_new_time {
            (self.has_time, self.since_time, self.names, self.has_tag) = (true, 0, 0, false);
        }
    }

    /// Reads a field that is in brackets or quotes.
    fn group(&mut self) -> Option<Header> {
        let (line, opener) = (self.line, self.line[self.at]);
        let Some(len) = fields::group_len(&line[self.at..line.len().min(self.at + LONGEST_GROUP)])
        else {
            return Some(Header::Unlevelled);
        };
        let inner = self.at + 1..self.at + len - 1;
        self.at += len;
        let text = &line[inner.clone()];
        self.pass_value(text);
        if opener == b'"' && text.contains(&b' ') && !words::has_time(text) {
            return Some(Header::Unlevelled);
        }
        if !self.may_have_level() || (self.names > 0 && opener != b'[') {
            return None;
        }
        let (level, span) = bracketed::level_in_group(line, inner, opener)?;
        Some(Header::of(level, span, self.at))
    }

    fn word(&mut self, is_set_off: bool) -> Option<Header> {
        let (line, start) = (self.line, self.at);
        self.at = words::word_end(line, start);
        let (word, rest) = (&line[start..self.at], &line[self.at..]);
        if word.len() > words::LONGEST_WORD {
            return Some(
                self.shouted_level(start)
                    .filter(|_| self.may_have_level())
                    .unwrap_or(Header::Unlevelled),
            );
        }
        if words::is_supplement(word) && rest.starts_with(b"  ") {
            return Some(Header::Continuation);
        }
        if self.may_have_level() || words::has_time(word) {
            let header = self.shouted_level(start).or_else(|| self.other_level(start));
            if header.is_some() {
                return header;
            }
        }
        let name = word.strip_suffix(b":").unwrap_or(word);
        if word == b"PHP" {
            return self.php_level();
        }
        if !words::is_plain(name) {
            let has_letters = name.iter().any(u8::is_ascii_alphabetic);
            if self.has_time && self.has_tag && has_letters && !words::has_seconds(word) {
                return Some(Header::Unlevelled);
            }
            self.has_tag |= name.len() < word.len() && !name.last().is_some_and(u8::is_ascii_digit);
            self.pass_value(word);
            return None;
        }
        let ends_header = !self.pass_name(name, name.len() < word.len(), is_set_off);
        ends_header.then_some(Header::Unlevelled)
    }

    /// Takes in a plain word. Returns false if the message has begun.
    fn pass_name(&mut self, name: &[u8], has_colon: bool, is_set_off: bool) -> bool {
        let rest = &self.line[self.at..];
        let is_column = words::starts_with_delimiter(rest) && (is_set_off || self.names == 0);
        self.peeked = self.peeked.max(self.at + 1 + words::spaces_len(rest) + 1);
        if is_column || rest.starts_with(b"[") {
            return true;
        }
        if !self.has_time {
            // These are a weekday and a month, or what an access log has for a client and a user.
            self.names += 1;
            self.has_tag |= has_colon;
            return self.names <= 3 && !words::is_prose(name);
        }
        if self.since_time == 1 && !has_colon && self.is_before_syslog_tag() {
            return true;
        }
        // A word in capitals is a zone, or after other fields a category such as `KERNEL`.
        let is_category = self.since_time > 1 && self.names == 0 && words::is_shouted(name);
        if !self.has_tag && !has_colon && (is_category || words::is_zone_like(name)) {
            return true;
        }
        if self.has_tag || self.names > 0 || words::is_prose(name) {
            return false;
        }
        if has_colon {
            self.has_tag = true;
            return true;
        }
        self.names += 1;
        !words::is_capitalised(name)
    }

    /// Returns true if the next field is such as `sshd[7]:`, which makes this one a host.
    fn is_before_syslog_tag(&mut self) -> bool {
        let rest = self.line.get(self.at + 1..).unwrap_or_default();
        let tag = &rest[..rest.iter().position(|byte| *byte == b' ').unwrap_or(rest.len())];
        self.peeked = self.peeked.max(self.at + tag.len() + 2);
        // Syslog starts with a month, or has a `T` between the date and the time.
        let has_syslog_time =
            self.line[0].is_ascii_alphabetic() || self.line.get(10) == Some(&b'T');
        match tag {
            [.., b']', b':'] => true,
            [name @ .., b':'] => has_syslog_time && !words::is_prose(name),
            _ => has_syslog_time && tag.ends_with(b"]"),
        }
    }

    /// A level in capitals in the word from `start` on, such as `ERROR` or `ERROR:root:text`.
    fn shouted_level(&mut self, start: usize) -> Option<Header> {
        let word = &self.line[start..self.at];
        if word.starts_with(b"/") {
            return None;
        }
        for part in words::parts(self.line, start..self.at, b":/!") {
            let text = &self.line[part.clone()];
            if text.is_empty() {
                // It is a path or an address, such as `Level::ERROR` or `http://`.
                return None;
            }
            let Some((level, clarity)) = spelling::of_word(text) else { continue };
            let is_alone = part.start == start && self.names == 0 && !self.has_tag;
            let has_colon = self.line[part.end..].starts_with(b":");
            let counts = match clarity {
                Clarity::Clear => {
                    part.start == start
                        || self.has_time
                        || words::has_time(&self.line[start..part.start])
                }
                Clarity::Doubtful if has_colon => {
                    is_alone || self.line[part.end..].starts_with(b":  ")
                }
                Clarity::Doubtful => {
                    is_alone && self.has_time && words::is_before_field(&self.line[part.end..])
                }
                Clarity::Vague => false,
            };
            if counts && words::is_shouted(text) {
                let evidence_len =
                    if clarity == Clarity::Clear { part.end + 1 } else { usize::MAX };
                return Some(Header::of(level, part, evidence_len));
            }
        }
        None
    }

    /// A level in the word from `start` on that is written in any other way.
    fn other_level(&self, start: usize) -> Option<Header> {
        let (word, rest) = (&self.line[start..self.at], &self.line[self.at..]);
        if self.names > 0 {
            return self.level_after_dot(start).filter(|_| !word.ends_with(b":"));
        }
        if let Some((level, span)) = coded::of_compound(word, rest) {
            let evidence_len = self.at + 4 + words::spaces_len(rest);
            return Some(Header::of(level, start + span.start..start + span.end, evidence_len));
        }
        if let [letter] = word {
            // Android has the numbers of a process and a thread before it.
            let is_after_ids = self.since_time == 3
                && self.line[..start].trim_ascii_end().last().is_some_and(u8::is_ascii_digit);
            let is_in_place =
                self.has_time && !self.has_tag && (is_after_ids || words::is_after_letter(rest));
            let level = spelling::of_letter(*letter).filter(|_| is_in_place)?;
            return Some(Header::of_whole_line(level, start..self.at));
        }
        let name = words::parts(self.line, start..self.at, b":/").next()?;
        let Some((level, Clarity::Clear)) = spelling::of_word(&self.line[name.clone()]) else {
            return self.level_after_dot(start);
        };
        let after = &self.line[name.end..];
        if after.starts_with(b":") || after.starts_with(b"\t") || after.starts_with(b"|") {
            // With nothing before it, `Error:` is an exception of JavaScript.
            let is_exception = start == 0 && word == b"Error:";
            let is_path = after.starts_with(b"::");
            return (!is_exception && !is_path)
                .then(|| Header::of(level, name.clone(), name.end + 2));
        }
        let is_delimited = match after {
            [b'/', ..] => word.ends_with(b":"),
            [b',' | b';', ..] => start > 0 && self.line[start - 1] == after[0],
            _ => words::is_before_field(after),
        };
        (is_delimited && self.has_time).then(|| Header::of_whole_line(level, name))
    }

    /// The level in `production.ERROR:` or in `daemon.err`.
    fn level_after_dot(&self, start: usize) -> Option<Header> {
        let word = &self.line[start..self.at];
        let dot = word.iter().rposition(|byte| *byte == b'.')?;
        let name = word[dot + 1..].strip_suffix(b":").filter(|name| words::is_shouted(name));
        let name = name.or(words::is_facility(&word[..dot]).then_some(&word[dot + 1..]))?;
        let (level, _) = spelling::of_word(name).filter(|_| self.has_time && !self.has_tag)?;
        let span = start + dot + 1..start + dot + 1 + name.len();
        Some(Header::of(level, span, self.at + 1))
    }

    /// PHP names its levels in words, as in `PHP Fatal error:` and `PHP Parse error:`.
    fn php_level(&self) -> Option<Header> {
        let rest = &self.line[self.at..];
        let Some(len) = rest.iter().take(32).position(|byte| *byte == b':') else {
            return Some(Header::Unlevelled);
        };
        let level = match &rest[..len] {
            _ if !self.may_have_level() => None,
            b" Fatal error" | b" Parse error" => Some(Level::Fatal),
            b" Recoverable fatal error" => Some(Level::Error),
            b" Deprecated" | b" Strict Standards" => Some(Level::Notice),
            name => spelling::of_word(name.trim_ascii()).map(|(level, _)| level),
        };
        let span = self.at + 1..self.at + len;
        Some(level.map_or(Header::Unlevelled, |level| Header::of(level, span, self.at + len + 1)))
    }
}
