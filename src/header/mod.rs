//! The one reader of a line's header: its time, its level, and where its message starts.
//!
//! The reader is strict. It knows what real headers look like, and gives up at the first words that
//! could be a sentence. That is safe because a record with no level is still
//! [guessed at](crate::level::guess), so no rule here has to tell prose from names.
//!
//! | file | what it reads |
//! |---|---|
//! | `reader` | a whole line, by way of the others and of a cache |
//! | `syslog` | the prefix that syslog puts before a program's line |
//! | `formats` | the table of formats that no rule covers, to which a row can be added |
//! | `pattern` | the patterns of that table |
//! | `text` | a level that is a word among the fields of a plain line |
//! | `json` | a level that is a field of JSON |

mod formats;
pub(crate) mod journal;
mod json;
mod meaning;
mod pattern;
mod reader;
mod syslog;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use json::level_of_object;
pub(crate) use meaning::{Header, Link};
pub(crate) use reader::HeaderReader;
