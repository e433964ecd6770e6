//! What the header of one line says about its level.

use std::ops::Range;

use super::Level;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Header {
    Levelled(Found),
    /// It has a word such as PostgreSQL's `DETAIL` in place of a level, and adds to the record before.
    Continuation,
    Unlevelled,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Found {
    pub(crate) level: Level,
    /// Where the line says so.
    pub(crate) span: Range<usize>,
    /// How many bytes of the line it took to tell. Of the digits among them, only those in `span`
    /// have mattered for their value.
    pub(super) evidence_len: usize,
}

impl Header {
    pub(super) fn of(level: Level, span: Range<usize>, evidence_len: usize) -> Self {
        Self::Levelled(Found { level, span, evidence_len })
    }

    /// A level that anything in the line could have changed.
    pub(super) fn of_whole_line(level: Level, span: Range<usize>) -> Self {
        Self::of(level, span, usize::MAX)
    }
}
