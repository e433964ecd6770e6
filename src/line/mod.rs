//! Where a line ends, which fields it has, and what in it is only for a terminal.

pub(crate) mod ansi;
mod cache;
mod ends;
pub(crate) mod fields;
mod indent;
mod separator;
mod span;
pub(crate) mod tag;
mod windows;

pub(crate) use cache::HeaderCache;
pub(crate) use ends::LineEnds;
pub(crate) use indent::Indent;
pub(crate) use separator::{Line, Separator};
pub(crate) use span::Span;
pub(crate) use windows::Padded;
