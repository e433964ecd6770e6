//! The lines that stand for a record of several. A summary shows them, and kinds are told apart by them.
//!
//! They are its first line, a later one that raised it, and of a trace each exception with the start of
//! its message and the frame that threw it.

use super::ParsedLine;
use super::info::{FIRST_LINE, KeyLine, KeyLines, LineRole};
use crate::level::trace::{TraceLine, TraceState};
use crate::line::Line;

/// Of a longer chain of exceptions, the first ones and the last ones count.
const MOST_KEY_LINES: usize = 24;
const MOST_MESSAGE_LINES: usize = 2;

/// Picks the key lines of one record after another.
#[derive(Default)]
pub(super) struct KeyLineFinder {
    lines: KeyLines,
    /// How many lines it has been shown, not counting blank ones at the start.
    count: usize,
    has_blank_start: bool,
    state: TraceState,
    /// Where the last line starts.
    last_start: u32,
    /// The lines after the last exception. They are its message if a frame follows them.
    message: KeyLines,
    /// Whether the last exception has had its frame.
    has_frame: bool,
}

impl KeyLineFinder {
    /// Takes in the line at `start` of the record. It need not be shown a first line that has a level.
    pub(super) fn add(
        &mut self,
        start: usize,
        line: &Line<'_>,
        parsed: &ParsedLine<'_>,
        has_raised: bool,
    ) {
        if self.count == 0 && start > 0 && !self.has_blank_start {
            self.lines.push(FIRST_LINE);
            self.count = 1;
        }
        if self.count == 0 && line.is_blank() {
            self.has_blank_start = true;
            return;
        }
        let key_line =
            |start, message: usize, role| KeyLine { start, role, message: message as u32 };
        let previous_start = std::mem::replace(&mut self.last_start, start as u32);
        if let Some((kind, message)) = parsed.behind_prefix.and_then(|it| it.previous) {
            // Only this line has shown that the one before is part of a trace.
            self.message.retain(|it| it.start != previous_start);
            if kind.names_exception() {
                self.lines.retain(|it| it.start != previous_start);
            }
            self.add_to_trace(key_line(previous_start, message, LineRole::Exception), kind);
        }

        let (mut kind, mut message) = parsed.in_trace();
        let text = parsed.plain.get(message..).unwrap_or_default().trim_ascii_start();
        // Python draws a bar before the lines of a group of exceptions.
        if let Some(inner) = text.strip_prefix(b"| ") {
            (kind, message) = (TraceLine::of(inner), parsed.plain.len() - inner.len());
        } else if kind == TraceLine::Frame && text.trim_ascii_end().ends_with(b":") {
            // It is only the heading of the frames.
            kind = TraceLine::Blank;
        }
        let with_role = |role| key_line(start as u32, message, role);
        let is_opening = self.count == 0
            || (self.count == 1 && parsed.info.level.is_some() && parsed.behind_prefix.is_none());
        self.count += 1;
        if is_opening && !kind.names_exception() {
            self.push(with_role(LineRole::Opening));
        }
        if self.add_to_trace(with_role(LineRole::Exception), kind) || is_opening {
            return;
        }
        if has_raised {
            self.lines.retain(|it| it.role != LineRole::Raising);
            self.push(with_role(LineRole::Raising));
        } else if matches!(kind, TraceLine::Other | TraceLine::Indented | TraceLine::Quoted)
            && self.message.len() < MOST_MESSAGE_LINES
        {
            self.message.push(with_role(LineRole::Message));
        }
    }

    /// Takes in a `line` of this `kind`. Returns true if it is an exception or a frame.
    fn add_to_trace(&mut self, line: KeyLine, kind: TraceLine) -> bool {
        let awaits_message = self.state == TraceState::BeforeMessage;
        self.state.advance(kind);
        // Python's exception and Rust's message may say anything.
        let is_message = awaits_message && self.state == TraceState::Inside && !kind.shows_trace();
        let frame = KeyLine { role: LineRole::Frame, ..line };
        if kind.names_exception() || is_message {
            self.push(line);
            self.has_frame = false;
        } else if kind == TraceLine::PythonFrame {
            // Python prints the frame that threw last, and the others print it first.
            if self.lines.last().is_some_and(|last| last.role == LineRole::Frame) {
                self.lines.pop();
            }
            self.push(frame);
        } else if kind == TraceLine::Frame
            || (kind == TraceLine::GoCall && self.state == TraceState::Go)
        {
            if !std::mem::replace(&mut self.has_frame, true) {
                self.lines.append(&mut self.message);
                self.push(frame);
            }
        } else {
            return false;
        }
        self.message.clear();
        true
    }

    fn push(&mut self, line: KeyLine) {
        while self.lines.len() >= MOST_KEY_LINES {
            self.lines.remove(MOST_KEY_LINES / 2);
        }
        self.lines.push(line);
    }

    /// Ends the record. Returns its key lines, unless its first line is the only one.
    #[inline]
    pub(super) fn finish(&mut self) -> Option<Box<KeyLines>> {
        if self.count == 0 && !self.has_blank_start {
            return None;
        }
        let Self { lines, count, has_blank_start, .. } = std::mem::take(self);
        (count > 1 || (count == 1 && has_blank_start)).then(|| Box::new(lines))
    }
}
