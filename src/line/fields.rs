//! The fields of a line: those of JSON and logfmt, and the words and bracketed groups of plain text.

use std::ops::Range;

#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub(crate) key: &'a [u8],
    /// How many objects it is inside, from 1.
    pub(crate) depth: u8,
    /// Where the value starts in the line, after any quote.
    pub(crate) offset: usize,
    pub(crate) value: Value,
}

impl Field<'_> {
    /// Its value as it stands in `line`, without quotes. An object has none.
    pub(crate) fn text<'l>(&self, line: &'l [u8]) -> &'l [u8] {
        &line[self.span()]
    }

    /// Where that text is in the line.
    pub(crate) fn span(&self) -> Range<usize> {
        match self.value {
            Value::Quoted(len) | Value::Bare(len) => self.offset..self.offset + len,
            Value::Object => self.offset..self.offset,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Value {
    /// A string of this length.
    Quoted(usize),
    /// A number, or a word of logfmt, of this length.
    Bare(usize),
    /// An object, whose fields come next.
    Object,
}

/// The fields of a line from some offset on. It does not check that they are well-formed.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a> {
    line: &'a [u8],
    at: usize,
    /// `None` in logfmt.
    json_depth: Option<u8>,
}

impl<'a> Fields<'a> {
    /// The fields of the JSON object that starts at `at`, if one does.
    #[inline]
    pub(crate) fn json(line: &'a [u8], at: usize) -> Option<Self> {
        let is_object = line[at] == b'{' && line[at + 1..].trim_ascii_start().starts_with(b"\"");
        is_object.then_some(Self { line, at, json_depth: Some(0) })
    }

    /// The fields from `at` on, if a `key=` starts there.
    #[inline]
    pub(crate) fn logfmt(line: &'a [u8], at: usize) -> Option<Self> {
        let len = key_len(&line[at..]);
        (len > 0 && line.get(at + len) == Some(&b'=')).then_some(Self {
            line,
            at,
            json_depth: None,
        })
    }

    /// Passes over a string whose opening quote is behind, and returns its length.
    fn string(&mut self, quote: u8) -> usize {
        let start = self.at;
        while let Some(index) =
            self.line.get(self.at..).and_then(|rest| memchr::memchr2(quote, b'\\', rest))
        {
            self.at += index + 1;
            if self.line[self.at - 1] == quote {
                return self.at - 1 - start;
            }
            self.at += 1;
        }
        self.at = self.line.len();
        self.at - start
    }

    fn skip_while(&mut self, test: impl Fn(&u8) -> bool) -> usize {
        let len = self.line[self.at..].iter().take_while(|byte| test(byte)).count();
        self.at += len;
        len
    }

    fn field(&mut self, key: &'a [u8], ends: &[u8]) -> Option<Field<'a>> {
        let (mut offset, depth) = (self.at, self.json_depth.unwrap_or(1));
        let value = match *self.line.get(self.at)? {
            quote @ (b'"' | b'\'') => {
                (self.at, offset) = (offset + 1, offset + 1);
                Value::Quoted(self.string(quote))
            }
            b'{' | b'[' if self.json_depth.is_some() => Value::Object,
            _ => Value::Bare(self.skip_while(|byte| !ends.contains(byte))),
        };
        Some(Field { key, depth, offset, value })
    }

    fn next_in_json(&mut self, mut depth: u8) -> Option<Field<'a>> {
        loop {
            self.at += 1;
            match *self.line.get(self.at - 1)? {
                b'{' => depth = depth.saturating_add(1),
                b'}' => depth = depth.checked_sub(1).filter(|depth| *depth > 0)?,
                b'"' => {
                    let key = &self.line[self.at..];
                    let key = &key[..self.string(b'"')];
                    self.skip_while(u8::is_ascii_whitespace);
                    if self.skip_while(|byte| *byte == b':') > 0 {
                        self.skip_while(u8::is_ascii_whitespace);
                        self.json_depth = Some(depth);
                        return self.field(key, b",} ");
                    }
                }
                _ => {}
            }
        }
    }

    fn next_in_logfmt(&mut self) -> Option<Field<'a>> {
        loop {
            self.skip_while(u8::is_ascii_whitespace);
            let rest = self.line.get(self.at..).filter(|rest| !rest.is_empty())?;
            let len = key_len(rest);
            if len > 0 && rest.get(len) == Some(&b'=') {
                self.at += len + 1;
                return self.field(&rest[..len], b" \t");
            }
            self.skip_while(|byte| !byte.is_ascii_whitespace());
        }
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = Field<'a>;

    fn next(&mut self) -> Option<Field<'a>> {
        match self.json_depth {
            Some(depth) => self.next_in_json(depth),
            None => self.next_in_logfmt(),
        }
    }
}

fn key_len(text: &[u8]) -> usize {
    let in_key = |byte: &&u8| {
        byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'@' | b'$' | b'.' | b'-')
    };
    if text.first().is_some_and(u8::is_ascii_digit) {
        0
    } else {
        text.iter().take_while(in_key).count()
    }
}

/// The length of the IPv4 address that opens a line of an access log, or else 0.
#[inline(always)]
pub(crate) fn client_address_len(line: &[u8]) -> usize {
    if !matches!(line, [_, b'.', ..] | [_, _, b'.', ..] | [_, _, _, b'.', ..]) {
        return 0;
    }
    let len = line.iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count();
    if line[len..].starts_with(b" - ") { len } else { 0 }
}

/// The length of the kernel's `[  12.345678] ` that opens a line, or else 0. It counts the seconds
/// since the machine started, and is too short to be an epoch.
#[inline(always)]
pub(crate) fn uptime_len(line: &[u8]) -> usize {
    let [b'[', rest @ ..] = line else { return 0 };
    let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let number = rest.trim_ascii_start();
    let (1..=9, [b'.', fraction @ ..]) = (digits(number), &number[digits(number)..]) else {
        return 0;
    };
    match fraction.split_at(digits(fraction)) {
        ([_, _, _, ..], [b']']) => line.len(),
        ([_, _, _, ..], [b']', b' ', message @ ..]) => line.len() - message.len(),
        _ => 0,
    }
}

/// A word, or a group in brackets or quotes.
pub(crate) struct Token {
    pub(crate) span: Range<usize>,
    pub(crate) is_group: bool,
    /// How many letters it starts with. Any byte outside ASCII counts as one.
    pub(crate) letters: usize,
}

/// A word ends at a space, or where a group could open.
const ENDS_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < 128 {
        table[byte as usize] = matches!(byte, b' ' | b'\t' | b'\r' | 0) || closer(byte).is_some();
        byte += 1;
    }
    table
};

/// Cuts a header into tokens, for whoever looks for its time or for its level.
pub(crate) struct Tokens<'a> {
    text: &'a [u8],
    at: usize,
    /// How many brackets and quotes it has found no end for.
    pub(crate) unclosed_count: usize,
}

impl<'a> Tokens<'a> {
    pub(crate) fn new(text: &'a [u8]) -> Self {
        Self { text, at: 0, unclosed_count: 0 }
    }

    pub(crate) fn skip_to(&mut self, offset: usize) {
        self.at = offset;
    }
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    #[inline]
    fn next(&mut self) -> Option<Token> {
        /// A bracket that is not closed within this many bytes opens no group.
        const LONGEST_GROUP: usize = 1024;
        /// Text with more such brackets is no header, and each would cost another search.
        const MOST_UNCLOSED: usize = 4;
        let ends_word = |byte: &u8| ENDS_WORD[usize::from(*byte)];
        loop {
            let (start, rest) = (self.at, self.text.get(self.at..)?);
            let group = match rest {
                [] => return None,
                [b' ', ..] => {
                    self.at += 1;
                    continue;
                }
                [opener, ..] if closer(*opener).is_some() => {
                    let len = group_len(&rest[..rest.len().min(LONGEST_GROUP)]);
                    self.unclosed_count += usize::from(len.is_none());
                    if self.unclosed_count > MOST_UNCLOSED {
                        return None;
                    }
                    // The braces of JSON may be any distance apart, and their reader does not need both.
                    len.or(rest.starts_with(b"{\"").then_some(2))
                }
                _ => None,
            };
            let is_letter = |byte: &&u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
            let letters = rest.iter().take_while(is_letter).count();
            let others = || rest[letters..].iter().take_while(|it| !ends_word(it)).count();
            let len = group.unwrap_or_else(|| letters + others());
            self.at += len.max(1);
            if len > 0 {
                return Some(Token { span: start..self.at, is_group: group.is_some(), letters });
            }
        }
    }
}

/// What closes a group that `opener` opens, if it is a bracket or a quote.
const fn closer(opener: u8) -> Option<u8> {
    match opener {
        b'[' | b'{' | b'<' => Some(opener + 2),
        b'(' => Some(b')'),
        b'"' => Some(b'"'),
        _ => None,
    }
}

/// The length of the bracketed or quoted group at the start of `text`, if it is closed.
pub(crate) fn group_len(text: &[u8]) -> Option<usize> {
    let (closer, mut depth) = (closer(text[0])?, 1);
    let closes = |byte: &u8| {
        depth += if *byte == closer { -1 } else { i32::from(*byte == text[0]) };
        depth == 0
    };
    text[1..].iter().position(closes).map(|index| index + 2)
}
