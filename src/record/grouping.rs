//! Grouping lines into records.

use super::{Line, Pattern};

#[derive(Debug)]
pub(crate) enum Grouping {
    Line,
    Paragraph,
    StartingAt(Box<Pattern>),
}

/// Tells, line by line, where records start. A new one knows nothing of earlier lines.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BoundaryFinder {
    seen_text: bool,
    after_blank: bool,
}

impl BoundaryFinder {
    /// Whether `line` ends the record that the lines before it belong to.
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
