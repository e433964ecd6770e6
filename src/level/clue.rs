//! The quick look at each line for a trace that stands behind an unknown prefix.
//!
//! Nearly no line has one, so this only looks for an indent in the middle of the line, and at how the
//! line ends. [`prefixed`](super::prefixed) then compares the line with the one before.

use memchr::memmem;

use super::trace::{has_line_number, is_frame, is_kernel_frame, is_node_location};
use crate::line::{Padded, ansi};

/// A line of this length is no part of a trace behind a prefix.
pub(crate) const LONGEST_LINE: usize = 64 << 10;

/// A line of a trace may start with one of these behind its indent.
const INDENTED_STARTS: [&[u8]; 7] =
    [b"at ", b"File \"", b"from ", b"panic: ", b"in function ", b"in call from ", b"0: "];
/// Only PHP prints these, with two spaces after them.
pub(super) const PHP_CRASHES: [&[u8]; 2] = [b"PHP Fatal error:", b"PHP Parse error:"];

/// How some lines of traces end, and how they start.
const ENDS_AND_STARTS: [(&[u8], &[u8]); 12] = [
    (b"call last):", b"Traceback ("),
    (b"occurred:", b"During handling"),
    (b"exception:", b"The above exception"),
    (b"]:", b"goroutine "),
    (b"backtrace:", b"stack backtrace:"),
    (b"trace:", b"Stack trace:"),
    (b"Trace:", b"Call Trace:"),
    (b":", b"thread '"),
    (b"backtrace", b"note: run with "),
    (b"{main}", b"#"),
    (b"^", b"^"),
    (b"was thrown)", b"(Use `node "),
];

/// What one line shows by itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Clue {
    /// Where the text of a trace seems to start. For what may be a blank line, that is its end.
    pub(super) start: Option<u16>,
    /// Whether that is its end. Such a line can only go on with a trace, and opens none.
    pub(super) may_be_blank: bool,
    /// Whether it has that, or any indent. No trace has two lines in a row that have neither.
    pub(super) is_marked: bool,
    /// Whether it has colours or spelt control characters, which have to be undone first.
    pub(crate) has_escape: bool,
}

impl Clue {
    pub(crate) const NONE: Self =
        Self { start: None, may_be_blank: false, is_marked: false, has_escape: false };

    #[inline(always)]
    pub(crate) fn of(line: Padded<'_>) -> Self {
        let mut clue = Self::NONE;
        if line.starts_with(b"{\"") {
            return clue;
        }
        line.find_in_windows(1, |start, window| {
            let blanks = window.bits(|byte| byte <= b' ');
            let odd = window.bits(|byte| (byte < b' ') | (byte == b'#') | (byte == b'^'));
            // These are the last bytes of indents, and the bytes that may start an escape.
            let mut places = (blanks & blanks << 1 & !(blanks >> 1)) | odd;
            while places != 0 {
                clue.look_at(&line, start + places.trailing_zeros() as usize);
                places &= places - 1;
            }
            None::<()>
        });
        if line.len() >= LONGEST_LINE {
            return Self { has_escape: clue.has_escape, ..Self::NONE };
        }
        if clue.start.is_none() {
            clue.start = start_by_end(&line).map(|start| start as u16);
        }
        clue.may_be_blank = clue.start == Some(line.len() as u16);
        clue.is_marked |= clue.start.is_some();
        clue
    }

    /// Returns true if the line can be taken as it is, unless a trace is open.
    #[inline(always)]
    pub(crate) fn is_ordinary(self) -> bool {
        (self.start.is_none() || self.may_be_blank) && !self.has_escape
    }

    /// Returns true if it may make a trace with the line before.
    pub(crate) fn may_pair(self) -> bool {
        self.start.is_some() || self.has_escape
    }

    #[inline]
    fn look_at(&mut self, line: &[u8], at: usize) {
        let (before, rest) = (&line[..at], &line[at + 1..]);
        let start = match (line[at], rest) {
            (b' ' | b'\t', _) => {
                self.is_marked = true;
                if could_follow_indent(rest) {
                    Some(at + 1)
                } else {
                    let before = before.strip_suffix(b"error: ").map(|_| &before[..at - 1]);
                    before
                        .and_then(|it| PHP_CRASHES.iter().find_map(|php| it.strip_suffix(*php)))
                        .map(<[u8]>::len)
                }
            }
            // PHP numbers its frames.
            (
                b'#',
                [b'0'..=b'9', b' ', b'/' | b'[', ..] | [_, b'0'..=b'9', b' ', b'/' | b'[', ..],
            ) => Some(at),
            _ => {
                self.has_escape |= ansi::starts_with_escape(&line[at..]);
                None
            }
        };
        self.start = self.start.or(start.map(|start| start as u16));
    }
}

/// Returns true if `text` starts as an indented line of a trace does.
#[inline]
fn could_follow_indent(text: &[u8]) -> bool {
    const LONGEST_PATH: usize = 256;
    match text {
        [b'a' | b'F' | b'f' | b'p' | b'i' | b'0', ..] => {
            INDENTED_STARTS.iter().any(|start| text.starts_with(start))
        }
        // The frames of Go and Elixir start so, and so does much else.
        [b'/' | b'(', ..] => {
            // A line may have many indents, so the search ends at the next one.
            let text = &text[..text.len().min(LONGEST_PATH)];
            let indent =
                text.windows(2).position(|pair| matches!(pair, [..=b' ', b' '] | [_, b'\t']));
            is_frame(&text[..indent.map_or(text.len(), |at| at + 1)], true)
        }
        _ => false,
    }
}

/// Where the text of a trace starts in `line`, if it ends as one of their lines does.
#[inline(always)]
fn start_by_end(line: &[u8]) -> Option<usize> {
    match line {
        [.., b' ' | b'\t' | b'|' | b'>'] => Some(line.len()),
        [.., b':' | b'^'] | [.., b'a', b'c', b'e'] | [.., b'n', b'}' | b')'] => by_table(line),
        [.., b'0'..=b'9' | b'r', b')'] => by_location_in_brackets(line),
        [.., b']'] if matches!(line.last_chunk::<16>(), Some(end) if end.contains(&b'x')) => {
            memmem::rfind(line, b"[signal SIG")
        }
        [.., b's' | b'r', b':', _]
        | [.., b's' | b'r', b':', _, _]
        | [.., b's' | b'r', b':', _, _, _]
        | [.., b's' | b'r', b':', _, _, _, _] => last_word_if(line, is_node_location),
        [.., b'/', b'0', b'x', _, _] | [.., b'/', b'0', b'x', _, _, _] => {
            last_word_if(line, is_kernel_frame)
        }
        _ => None,
    }
}

fn by_table(line: &[u8]) -> Option<usize> {
    let rows = ENDS_AND_STARTS.iter().filter(|(end, _)| line.ends_with(end));
    let found = rows.filter_map(|(_, start)| memmem::rfind(line, start)).next();
    found.or(line.ends_with(b":").then_some(line.len()))
}

/// Finds a frame whose indent has been dropped, or the first line of a crash of Ruby.
fn by_location_in_brackets(line: &[u8]) -> Option<usize> {
    if line.ends_with(b"Error)") {
        let location = &line[..memmem::find(line, b":in ")?];
        return last_word_if(location, has_line_number);
    }
    has_line_number(&line[..line.len() - 1]).then(|| Some(memmem::rfind(line, b" at ")? + 1))?
}

fn last_word_if(line: &[u8], test: fn(&[u8]) -> bool) -> Option<usize> {
    let start = memchr::memrchr2(b' ', b'\t', line)? + 1;
    test(&line[start..]).then_some(start)
}
