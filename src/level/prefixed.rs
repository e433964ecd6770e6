//! Finding a trace behind a prefix that rtail does not know.
//!
//! ```text
//! 10:00:01 INFO [stdout] java.lang.IllegalStateException: closed
//! 10:00:02 INFO [stdout] ⇥at shop.Api.get(Api.java:10)
//! ```
//!
//! The second line has a [`Clue`], which says where a frame starts in it. The text before that is the
//! prefix, if the first line has it too but for its digits. From there on, each line that has the
//! prefix is read from behind it, for as long as it goes on with the trace.
//!
//! Reading may start at any line of a file, and must soon be sure that no trace is open. So one ends
//! at two lines in a row that have no clue and no indent, or if no two lines have shown it for a while.

use super::clue::{Clue, LONGEST_LINE, PHP_CRASHES};
use super::trace::{TraceLine, TraceState};
use crate::line::ansi;

/// A trace goes on for at most this many lines after the last two that show it by themselves.
const MOST_LINES_UNSHOWN: u8 = 12;
/// Only so much of the line before is looked at.
pub(crate) const LONGEST_PREVIOUS: usize = 16 << 10;

/// The state after some lines.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PrefixedTrace {
    open: Option<OpenTrace>,
    was_marked: bool,
    /// For how many more lines a trace could be open that began out of sight.
    unsure_lines: u8,
}

#[derive(Clone, Copy, Debug)]
struct OpenTrace {
    prefix: Prefix,
    state: TraceState,
    lines_left: u8,
}

/// A line of a trace, as it is behind its prefix.
#[derive(Clone, Copy)]
pub(crate) struct BehindPrefix {
    pub(crate) line: TraceLine,
    /// Where its own text starts.
    pub(crate) start: usize,
    /// Whether it belongs with the line before.
    pub(crate) continues: bool,
    /// What the line before has turned out to be and where its own text starts, if it was not known.
    pub(crate) previous: Option<(TraceLine, usize)>,
}

impl PrefixedTrace {
    /// The state after lines that were not seen.
    pub(crate) const UNKNOWN: Self =
        Self { open: None, was_marked: true, unsure_lines: MOST_LINES_UNSHOWN + 1 };

    /// Returns true if the last line was judged as it would have been with all lines in sight.
    #[inline(always)]
    pub(crate) fn is_sure(&self) -> bool {
        self.unsure_lines == 0
    }

    /// Takes in a line and returns true, if its `clue` is enough to show that it is in no trace.
    #[inline(always)]
    pub(crate) fn passes_over(&mut self, clue: Clue) -> bool {
        if clue.start.is_some() || self.open.is_some() || !self.is_sure() {
            return false;
        }
        self.was_marked = clue.is_marked;
        true
    }

    /// Takes in a `line` whose escapes have been undone. `previous` gives the line before as it came.
    #[inline(never)]
    pub(crate) fn advance<'p>(
        &mut self,
        line: &[u8],
        clue: Clue,
        previous: impl FnOnce() -> Option<&'p [u8]>,
    ) -> Option<BehindPrefix> {
        let was_marked = std::mem::replace(&mut self.was_marked, clue.is_marked);
        self.unsure_lines = self.unsure_lines.saturating_sub(1);
        if !(was_marked || clue.is_marked) || line.len() >= LONGEST_LINE {
            (self.open, self.unsure_lines) = (None, 0);
            return None;
        }
        let mut found = self.open.as_mut().and_then(|open| open.go_on(line));
        self.open.take_if(|_| found.is_none());
        let Some(start) = clue.start.map(usize::from) else { return found };
        let prefix_len = line[..start].trim_ascii_end().len();
        if prefix_len == 0 {
            return found;
        }
        // Many lines end in a space or a colon. A blank one has less than the line of a trace before it.
        let is_possible = |previous: &&[u8]| {
            !clue.may_be_blank || (previous.len() > line.len() && !previous.ends_with(b" "))
        };
        if let Some((open, behind)) =
            previous().filter(is_possible).and_then(|it| pair(it, line, prefix_len))
        {
            self.open.get_or_insert(open).lines_left = MOST_LINES_UNSHOWN;
            found = found.or(Some(behind));
            if !self.is_sure() {
                self.unsure_lines = Self::UNKNOWN.unsure_lines;
            }
        } else if let Some(kind) = opening(&line[start..]) {
            let prefix = Prefix::of(&line[..prefix_len], start - prefix_len);
            let state = TraceState::opened_by(kind);
            self.open = Some(OpenTrace { prefix, state, lines_left: MOST_LINES_UNSHOWN });
            let continues = found.is_some() && kind != TraceLine::NodeLocation;
            found = Some(BehindPrefix { line: kind, start, continues, previous: None });
        }
        found
    }
}

impl OpenTrace {
    fn go_on(&mut self, line: &[u8]) -> Option<BehindPrefix> {
        self.lines_left = self.lines_left.checked_sub(1)?;
        let start = self.prefix.end_in(line)?;
        let kind = TraceLine::of(&line[start..]);
        let behind = BehindPrefix { line: kind, start, continues: true, previous: None };
        self.state.advance(kind).then_some(behind)
    }
}

/// What `text` is, if it opens a trace in words that only a runtime prints.
fn opening(text: &[u8]) -> Option<TraceLine> {
    if PHP_CRASHES.iter().any(|words| text.starts_with(words)) {
        return Some(TraceLine::Crash);
    }
    // Go's word is too common to count by itself.
    let kind = TraceLine::of(text);
    let is_crash = kind.shows_crash() && !text.starts_with(b"panic: ");
    (is_crash || kind == TraceLine::NodeLocation).then_some(kind)
}

/// The trace that `previous` and `line` show, behind the first `prefix_len` bytes of `line`.
fn pair(previous: &[u8], line: &[u8], prefix_len: usize) -> Option<(OpenTrace, BehindPrefix)> {
    let mut previous = &previous[..previous.len().min(LONGEST_PREVIOUS)];
    let mut buffer = Vec::new();
    if ansi::has_escape(previous) {
        previous = ansi::undo_escapes(previous, &mut buffer);
    }
    let mut prefix = Prefix::of(&line[..prefix_len], 0);
    let previous_end = prefix.end_in(previous)?;
    let (gap, previous_gap) = (blanks_at(line, prefix_len), blanks_at(previous, previous_end));
    let is_frame =
        matches!(TraceLine::of(&line[prefix_len..]), TraceLine::Frame | TraceLine::PythonFrame);
    prefix.gap = if prefix_len + gap == line.len() || previous_gap < gap {
        previous_gap
    } else if is_frame {
        // Both lines may be frames, whose indent is no part of the prefix.
        usize::from(line[prefix_len] == b' ')
    } else {
        gap
    };
    let (previous_start, start) = (prefix.end_in(previous)?, prefix.end_in(line)?);
    let (first, second) =
        (TraceLine::of(&previous[previous_start..]), TraceLine::of(&line[start..]));

    let mut state = TraceState::opened_by(first);
    let is_continued = state.advance(second) && (first.shows_trace() || second.shows_trace());
    let text = line[start..].trim_ascii_start();
    // An exception may have any name, and a message of several lines.
    let is_plain_frame = start + text.len() < line.len()
        && second.shows_trace()
        && (text.starts_with(b"at ") || text.starts_with(b"File ") || first == TraceLine::GoCall);
    let open = OpenTrace { prefix, state, lines_left: MOST_LINES_UNSHOWN };
    let previous = Some((first, previous_start));
    (is_continued || is_plain_frame)
        .then_some((open, BehindPrefix { line: second, start, continues: true, previous }))
}

fn blanks_at(line: &[u8], start: usize) -> usize {
    line[start..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count()
}

/// Some text at the start of lines, in which any number stands for any other.
#[derive(Clone, Copy, Debug)]
struct Prefix {
    /// How many numbers and other bytes it has, and the digest of those.
    symbol_count: usize,
    digest: u64,
    /// Up to this many blanks after it belong to it too.
    gap: usize,
}

impl Prefix {
    fn of(text: &[u8], gap: usize) -> Self {
        let (_, prefix) = Self::read(text, usize::MAX);
        Self { gap, ..prefix }
    }

    /// Where the text behind it starts, if `line` has it.
    fn end_in(self, line: &[u8]) -> Option<usize> {
        let (len, found) = Self::read(line, self.symbol_count);
        let is_same = found.symbol_count == self.symbol_count && found.digest == self.digest;
        is_same.then(|| len + blanks_at(line, len).min(self.gap))
    }

    /// Reads up to `most` symbols of `text`, and returns how many bytes those are.
    fn read(text: &[u8], most: usize) -> (usize, Self) {
        let mut prefix = Self { symbol_count: 0, digest: 0, gap: 0 };
        let mut len = 0;
        while len < text.len() && prefix.symbol_count < most {
            let digits = text[len..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            let symbol = if digits > 0 { b'0' } else { text[len] };
            prefix.digest = (prefix.digest ^ u64::from(symbol)).wrapping_mul(0x0100_0000_01B3);
            prefix.symbol_count += 1;
            len += digits.max(1);
        }
        (len, prefix)
    }
}
