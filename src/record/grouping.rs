//! Grouping lines into records.
//!
//! By default each line is a record. Under `--record-start '^\d{4}-'` a record is a dated line with
//! the stack trace below it, and under `--paragraph` it is a block of text with its blank lines.
//!
//! `--multiline` needs no pattern. A record starts at each line that has a *header*, which is a
//! timestamp or a level of its own. Until the first header, every line that is not indented starts one.

use memchr::memmem::Finder;

use super::Pattern;
use crate::level::{self, Header};
use crate::line::{Line, ansi};
use crate::time;

#[derive(Clone, Debug)]
pub(crate) enum Grouping {
    Line,
    Paragraph,
    StartingAt(Box<Pattern>),
    Multiline(Box<HeaderRule>),
}

/// Tells which lines have a header.
#[derive(Clone, Debug)]
pub(crate) struct HeaderRule {
    /// Timestamps in this format count as well as the usual ones.
    time_format: Option<String>,
    supplement_end: Finder<'static>,
}

impl HeaderRule {
    pub(crate) fn new(time_format: Option<String>) -> Self {
        Self { time_format, supplement_end: Finder::new(b":  ") }
    }

    #[inline]
    pub(crate) fn has_header(&self, line: &[u8]) -> bool {
        if is_indented(line) {
            return false;
        }
        // Only a line with two spaces after a colon can be a supplement in spite of its timestamp.
        let may_be_supplement = || self.supplement_end.find(line).is_some();
        (opens_with_iso_time(line) && !may_be_supplement())
            || self.is_header(&level::read_header(line), line)
    }

    /// As [`has_header`](Self::has_header), for a caller who has looked for the level already.
    #[inline]
    pub(super) fn is_header(&self, header: &Header, line: &[u8]) -> bool {
        match header {
            Header::Levelled(_) => true,
            Header::Continuation => false,
            Header::Unlevelled if is_indented(line) => false,
            Header::Unlevelled => {
                let mut buffer = Vec::new();
                let line = ansi::without_colours(line, &mut buffer);
                opens_with_iso_time(line)
                    || time::has_own_timestamp(line, self.time_format.as_deref())
            }
        }
    }
}

/// One space is the padding of a short level or hour, and Zabbix pads the number of its process.
fn is_indented(line: &[u8]) -> bool {
    if !matches!(line, [b'\t', ..] | [b' ', b' ' | b'\t', ..]) {
        return false;
    }
    let text = line.trim_ascii_start();
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let has_padded_number =
        line.len() - text.len() + digits == 6 && text[digits..].starts_with(b":20");
    !has_padded_number
}

#[inline]
fn opens_with_iso_time(line: &[u8]) -> bool {
    let Some(start) = line.first_chunk::<16>() else { return false };
    // Without an early exit, this is done with vector instructions.
    let (least, most) = (b"0000-00-00 00:00", b"9999-99-99T99:99");
    let fits =
        (0..16).fold(true, |all, at| all & (start[at] >= least[at]) & (start[at] <= most[at]));
    fits && matches!(start[10], b' ' | b'T')
}

/// Is shown the lines in order, and says which of them start a record.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BoundaryFinder {
    seen_text: bool,
    after_blank: bool,
    seen_header: bool,
}

impl BoundaryFinder {
    /// For lines from the middle of an input that has headers, or may have.
    pub(crate) const AFTER_HEADER: Self =
        Self { seen_text: false, after_blank: false, seen_header: true };

    /// Returns true if from here on a line starts a record or not, whatever the lines before it.
    pub(crate) fn needs_no_context(self, grouping: &Grouping) -> bool {
        match grouping {
            Grouping::Line | Grouping::StartingAt(_) => true,
            Grouping::Multiline(_) => self.seen_header,
            Grouping::Paragraph => false,
        }
    }

    /// Returns true if `line` ends the record that the lines before it belong to.
    #[inline]
    pub(crate) fn starts_record(&mut self, grouping: &Grouping, line: &Line<'_>) -> bool {
        match grouping {
            Grouping::Line => true,
            Grouping::StartingAt(pattern) => pattern.is_match(line.subject()),
            Grouping::Multiline(rule) => {
                self.starts_multiline(rule.has_header(line.subject()), line)
            }
            Grouping::Paragraph => {
                let blank = line.is_blank();
                let starts = !blank && self.after_blank && self.seen_text;
                (self.seen_text, self.after_blank) = (self.seen_text || !blank, blank);
                starts
            }
        }
    }

    #[inline]
    pub(super) fn starts_multiline(&mut self, has_header: bool, line: &Line<'_>) -> bool {
        self.seen_header |= has_header;
        has_header || (!self.seen_header && !matches!(line.subject(), [] | [b' ' | b'\t', ..]))
    }
}
