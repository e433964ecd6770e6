//! Where lines and records begin and end, what matches them, and when they were written.
//!
//! Everything here works on bytes in memory; nothing does I/O.

pub(crate) mod ansi;
pub(crate) mod chars;
mod grouping;
mod layout;
mod matcher;
mod pattern;
mod regex_split;
mod run;
mod separator;
pub(crate) mod terminators;
pub(crate) mod time;

pub(crate) use grouping::{BoundaryFinder, Grouping};
pub(crate) use layout::Layout;
pub(crate) use matcher::Matcher;
pub(crate) use pattern::Pattern;
pub(crate) use regex_split::{RegexSplitter, SeparatorRegex};
pub(crate) use run::{Role, Run, Sink};
pub(crate) use separator::{Line, Separator};

/// The way through an input: from its start, or from its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }

    /// Turns a pair in input order into the order of travel, or back.
    pub(crate) fn order<T>(self, a: T, b: T) -> (T, T) {
        match self {
            Self::Forward => (a, b),
            Self::Backward => (b, a),
        }
    }
}

/// The outcome of passing over some units from one end of a slice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Passed {
    /// The offset between the units that were passed and the others.
    pub(crate) boundary: usize,
    /// Fewer than asked for only if the slice has no more.
    pub(crate) units: u64,
}

/// What may still follow the bytes of a stream that have been seen so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lookahead {
    /// Anything, so whatever that could change has to wait.
    Open,
    /// More may come, but the input has been quiet long enough to decide without it.
    Quiet,
    Ended,
}

impl Lookahead {
    /// Whether an input must be judged by `start` alone. One that is still empty can be anything.
    pub(crate) fn settles(self, start: &[u8]) -> bool {
        self == Self::Ended || (self == Self::Quiet && !start.is_empty())
    }
}
