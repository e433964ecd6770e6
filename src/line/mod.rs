//! Where a line ends, and what in it is only for a terminal.

pub(crate) mod ansi;
mod separator;

pub(crate) use separator::{Line, Separator};
