//! The levels that loggers give their records.
//!
//! The rule is that a record has its logger's own level, or none. A word in the message never counts,
//! so `INFO finished with 0 ERROR lines` is `info`. No format is known by name: a line is walked
//! field by field for as long as it looks like a header, and the walk ends at the first prose.
//!
//! | file | what it knows |
//! |---|---|
//! | `spelling` | every word, letter and number that stands for a level |
//! | `header`, `bracketed` | where a header of plain text has its level |
//! | `words` | how a name in a header differs from a word of a sentence |
//! | `keyed` | which field of JSON or logfmt has it |
//! | `coded` | the formats that give a code in its place, such as an HTTP status |
//! | `crash` | the lines with which a program dies |
//! | `recent` | how to skip all that for a line whose header is like a recent one |

mod bracketed;
mod coded;
mod crash;
mod found;
mod header;
mod keyed;
mod recent;
mod spelling;
#[cfg(test)]
mod tests;
mod words;

pub(crate) use crash::{is_crash, is_rest_of_crash};
pub(crate) use found::Header;
pub(crate) use header::read_header;
pub(crate) use recent::RecentHeaders;
pub use spelling::Level;
pub(crate) use spelling::is_level;
