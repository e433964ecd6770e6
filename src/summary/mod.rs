//! Counting the selected records of each [kind](crate::kind), for `--summary`.
//!
//! | file | its job |
//! |---|---|
//! | `summarizer` | takes the selected runs, and notes the file, line and time of each record |
//! | `tally` | counts each record in its kind's row, and says which rows are to be printed |
//! | `surges` | under `--new`, counts the known kinds apart, and finds those that surge |
//! | `row`, `example` | what is kept of one kind, and of its latest record |
//! | `timeline`, `values` | when its records came, and what varies in them |

mod example;
mod row;
mod summarizer;
mod surges;
mod tally;
mod timeline;
mod values;

pub(crate) use example::ShownLine;
pub(crate) use row::{Row, Surge};
pub(crate) use summarizer::{Rows, Summarizer};
pub(crate) use tally::MOST_KINDS;
pub use values::Variation;
