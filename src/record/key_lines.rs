//! The lines that stand for a record of several: its first, and those of its trace that name an
//! exception. A summary shows them, and tells kinds apart by them.

use super::ParsedLine;
use super::info::{FIRST_LINE, KeyLine, KeyLines, LineRole};
use crate::level::trace::{TraceLine, TraceState};
use crate::line::Line;

/// Of a longer chain of exceptions, the first ones and the last count.
const MOST_KEY_LINES: usize = 12;

/// Picks the key lines of one record after another.
#[derive(Default)]
pub(super) struct KeyLineFinder {
    lines: KeyLines,
    /// How many lines it has been shown, not counting blank ones at the start.
    count: usize,
    has_blank_start: bool,
    state: TraceState,
    first_frame: Option<KeyLine>,
    has_exception: bool,
}

impl KeyLineFinder {
    /// Takes in the line at `start` of the record. It need not be shown a first line that has a level.
    pub(super) fn add(&mut self, start: usize, line: &Line<'_>, parsed: &ParsedLine<'_>) {
        if self.count == 0 && start > 0 && !self.has_blank_start {
            self.lines.push(FIRST_LINE);
            self.count = 1;
        }
        if self.count == 0 && line.is_blank() {
            self.has_blank_start = true;
            return;
        }
        let (kind, message) = parsed.in_trace();
        let (start, message) = (start as u32, message as u32);
        let key_line = |role| KeyLine { start, role, message };
        let awaits_message = self.state == TraceState::BeforeMessage;
        self.state.advance(kind);
        // Python's exception and Rust's message may say anything.
        let is_message = awaits_message && self.state == TraceState::Inside && !kind.shows_trace();
        if kind.names_exception() || is_message {
            self.has_exception = true;
            self.lines.truncate(MOST_KEY_LINES - 1);
            self.lines.push(key_line(LineRole::Trace));
        } else if self.count == 0 || (self.count == 1 && parsed.info.level.is_some()) {
            self.lines.push(key_line(LineRole::Opening));
        } else if matches!(kind, TraceLine::Frame | TraceLine::PythonFrame) {
            self.first_frame.get_or_insert(key_line(LineRole::Trace));
        }
        self.count += 1;
    }

    /// Ends the record. Returns its key lines, unless its first line is the only one.
    #[inline]
    pub(super) fn finish(&mut self) -> Option<Box<KeyLines>> {
        if self.count == 0 && !self.has_blank_start {
            return None;
        }
        let Self { mut lines, count, has_blank_start, first_frame, has_exception, .. } =
            std::mem::take(self);
        lines.extend(first_frame.filter(|_| !has_exception));
        (count > 1 || (count == 1 && has_blank_start)).then(|| Box::new(lines))
    }
}
