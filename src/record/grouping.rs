//! Grouping lines into records.
//!
//! By default each line is a record. Under `--record-start '^\d{4}-'` a record is a dated line with
//! the stack trace below it, and under `--paragraph` it is a block of text with its blank lines.

use super::Pattern;
use crate::line::Line;

#[derive(Debug)]
pub(crate) enum Grouping {
    Line,
    Paragraph,
    StartingAt(Box<Pattern>),
}

/// Is shown the lines in order, and says which of them start a record.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BoundaryFinder {
    seen_text: bool,
    after_blank: bool,
}

impl BoundaryFinder {
    /// Returns true if `line` ends the record that the lines before it belong to.
    #[inline]
    pub(crate) fn starts_record(&mut self, grouping: &Grouping, line: &Line<'_>) -> bool {
        match grouping {
            Grouping::Line => true,
            Grouping::StartingAt(pattern) => pattern.is_match(line.subject()),
            Grouping::Paragraph => {
                let blank = line.is_blank();
                let starts = !blank && self.after_blank && self.seen_text;
                *self = Self { seen_text: self.seen_text || !blank, after_blank: blank };
                starts
            }
        }
    }
}
