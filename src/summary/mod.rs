//! Sorting records into kinds, for `--summary`.
//!
//! Two records are of one kind if they are equal but for what varies. So these are one:
//!
//! ```text
//! 10:41:55 ERROR [pool-7] charge 4417 failed
//! 10:42:03 ERROR [pool-2] charge 93 failed
//! ```
//!
//! There is no tree and no score of similarity, so the kinds do not depend on the order of the records.
//!
//! | file | its job |
//! |---|---|
//! | `summarizer` | takes the selected runs, and shares the work with a second thread if there are many |
//! | `signature` | picks the parts of a record that count: its first line and exceptions, or some of its fields |
//! | `mask` | hashes the words of those parts, with a blank for each that varies |
//! | `tally` | counts each signature, and joins those that differ in just one word |
//! | `kind`, `example` | what is kept of one kind, and of its latest record |

mod example;
mod kind;
mod mask;
mod signature;
mod summarizer;
mod tally;

pub(crate) use example::ShownLine;
pub(crate) use kind::KindTally;
pub(crate) use signature::message_start;
pub(crate) use summarizer::{Summarized, Summarizer};
pub(crate) use tally::MOST_KINDS;
