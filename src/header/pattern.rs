//! The patterns in the table of formats.
//!
//! A pattern is tried on the start of a line. It is no regex, since compiling dozens of those would
//! take longer than the rest of a short run, and a regex cannot say where the line's timestamp is.
//!
//! | in a pattern | matches |
//! |---|---|
//! | `%t` | the line's timestamp, in any format |
//! | `%^` | `[`, the timestamp, `]` and a space, if the line starts so |
//! | `%n` | a number |
//! | `%a` | an IPv4 or IPv6 address, perhaps with a port |
//! | `%c` | one capital letter |
//! | `%x` | a number in hex |
//! | `%l` | a name of letters, digits, dots and dashes that is no level |
//! | `%w` | a word, up to a space or the pattern's next character |
//! | `%q` | a field of CSV, which may be quoted or empty, and starts with no space |
//! | `%*` | as little of anything as lets the rest match |
//! | `%%` | a `%` |
//! | `$` | the end of a word |
//! | a space | one space or tab, or more |
//! | `~` | any number of spaces |
//! | `{` and `}` | nothing. The text between them gives the level |

use std::ops::Range;

use crate::level::is_level;

/// `%*` gives up after this many bytes.
const LONGEST_GAP: usize = 8 << 10;

/// A line, and what the patterns that are tried on it have found.
pub(super) struct PatternAttempt<'a> {
    line: &'a [u8],
    stamp: Option<Range<usize>>,
    /// The text between the braces of the last pattern that matched.
    pub(super) captured: Range<usize>,
    /// No pattern so far has depended on more bytes than this.
    pub(super) evidence_len: usize,
}

impl<'a> PatternAttempt<'a> {
    pub(super) fn new(line: &'a [u8], stamp: Option<Range<usize>>) -> Self {
        Self { line, stamp, captured: 0..0, evidence_len: 0 }
    }

    pub(super) fn opens_with_stamp(&self) -> bool {
        self.stamp.as_ref().is_some_and(|stamp| stamp.start == 0)
    }

    /// Where the line has its timestamp, if it has one, and the byte that [`may_start_with`] is about.
    pub(super) fn beside_stamp(&mut self) -> Option<(StampPosition, u8)> {
        match self.stamp.clone()? {
            Range { start: 0, end } => {
                let next = self.one_or_more(end, is_blank).unwrap_or(end);
                Some((StampPosition::First, self.byte(next)?))
            }
            _ => Some((StampPosition::Later, self.byte(0)?)),
        }
    }

    #[inline]
    pub(super) fn matches(&mut self, pattern: &str) -> bool {
        self.matches_from(pattern.as_bytes(), 0)
    }

    fn matches_from(&mut self, mut pattern: &[u8], mut at: usize) -> bool {
        while let [first, rest @ ..] = pattern {
            pattern = rest;
            let end = match (*first, rest) {
                (b'%', [b'*', rest @ ..]) => return self.matches_after_gap(rest, at),
                (b'%', [symbol, rest @ ..]) => {
                    pattern = rest;
                    self.placeholder(*symbol, at, rest)
                }
                (b'{', _) => {
                    self.captured.start = at;
                    Some(at)
                }
                (b'}', _) => {
                    self.captured.end = at;
                    Some(at)
                }
                (b' ', _) => self.one_or_more(at, is_blank),
                (b'~', _) => Some(self.one_or_more(at, is_blank).unwrap_or(at)),
                (b'$', _) => {
                    self.byte(at).is_none_or(|it| !it.is_ascii_alphanumeric()).then_some(at)
                }
                (literal, _) => (self.byte(at) == Some(literal)).then_some(at + 1),
            };
            let Some(end) = end else { return false };
            at = end;
        }
        true
    }

    fn matches_after_gap(&mut self, pattern: &[u8], start: usize) -> bool {
        (start..=self.line.len().min(start + LONGEST_GAP)).any(|at| self.matches_from(pattern, at))
    }

    /// Where the placeholder ends that starts at `at`, and after which the pattern has `rest`.
    fn placeholder(&mut self, symbol: u8, at: usize, rest: &[u8]) -> Option<usize> {
        match symbol {
            b't' => self.stamp.as_ref().filter(|stamp| stamp.start == at).map(|stamp| stamp.end),
            b'^' => match self.stamp.clone() {
                Some(Range { start: 1, end }) if self.byte(end + 1) == Some(b' ') => Some(end + 2),
                _ => Some(at),
            },
            b'n' => self.one_or_more(at, |byte| byte.is_ascii_digit()),
            b'a' => {
                let end =
                    self.one_or_more(at, |it| it.is_ascii_hexdigit() || b".:%".contains(&it))?;
                self.line[at..end].iter().any(|byte| b".:".contains(byte)).then_some(end)
            }
            b'c' => self.byte(at)?.is_ascii_uppercase().then_some(at + 1),
            b'x' => self.one_or_more(at, |byte| byte.is_ascii_hexdigit()),
            b'l' => self.one_or_more(at, is_in_name).filter(|end| !is_level(&self.line[at..*end])),
            b'w' => {
                let stop = rest.iter().find(|symbol| !b"{}~".contains(symbol)).copied();
                self.one_or_more(at, |byte| !is_blank(byte) && Some(byte) != stop)
            }
            b'q' => (self.byte(at) != Some(b' ')).then(|| self.csv_field_end(at)),
            literal => (self.byte(at)? == literal).then_some(at + 1),
        }
    }

    fn csv_field_end(&mut self, mut at: usize) -> usize {
        let mut is_quoted = false;
        while let Some(byte) = self.byte(at).filter(|byte| is_quoted || *byte != b',') {
            is_quoted ^= byte == b'"';
            at += 1;
        }
        at
    }

    #[inline]
    fn one_or_more(&mut self, start: usize, belongs: impl Fn(u8) -> bool) -> Option<usize> {
        let end = start + self.line[start..].iter().take_while(|byte| belongs(**byte)).count();
        self.evidence_len = self.evidence_len.max(end + 1);
        (end > start).then_some(end)
    }

    #[inline]
    fn byte(&mut self, at: usize) -> Option<u8> {
        self.evidence_len = self.evidence_len.max(at + 1);
        self.line.get(at).copied()
    }
}

/// Where a pattern has the timestamp, which rules it out for most lines at once.
#[derive(Clone, Copy)]
pub(super) enum StampPosition {
    Nowhere,
    First,
    Later,
}

pub(super) const fn stamp_place(pattern: &str) -> StampPosition {
    let (mut rest, mut place) = (pattern.as_bytes(), StampPosition::First);
    while let [first, more @ ..] = rest {
        if *first == b'%' && matches!(more, [b't', ..]) {
            return place;
        }
        (rest, place) = (more, StampPosition::Later);
    }
    StampPosition::Nowhere
}

/// Returns false if no line fits `pattern` whose first `byte` is this, not counting a timestamp that
/// opens the pattern and the spaces after that.
pub(super) const fn may_start_with(pattern: &str, byte: u8) -> bool {
    let mut rest = pattern.as_bytes();
    while let [b'%', b't', more @ ..] | [b' ' | b'\t' | b'~' | b'{', more @ ..] = rest {
        rest = more;
    }
    match rest {
        [b'%', b'n', ..] => byte.is_ascii_digit(),
        [b'%', b'a' | b'x', ..] => byte.is_ascii_hexdigit() || byte == b':',
        [b'%', b'c', ..] => byte.is_ascii_uppercase(),
        [b'%', b'l', ..] => is_in_name(byte),
        [b'%', b'%', ..] => byte == b'%',
        [b'%', b'^', next, ..] => byte == b'[' || byte == *next,
        [b'%', ..] | [] => true,
        [literal, ..] => byte == *literal,
    }
}

const fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'_' | 0x80..)
}

fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}
