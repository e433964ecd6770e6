//! The end of a file, read as cheaply as the question allows: the library behind `rtail`.
//!
//! A [`Query`] does what the command does, over a path, a reader or a slice:
//!
//! ```
//! let log = b"INFO up\nERROR disk\n  sda\nERROR net\n  eth0\nINFO down\n";
//! let query = rtail::Query::builder().grep("ERROR").after_context(1).last(1).build()?;
//!
//! let mut output = Vec::new();
//! query.run_slice(log, &mut output)?;
//! assert_eq!(output, b"ERROR net\n  eth0\n");
//! # Ok::<(), rtail::Error>(())
//! ```
//!
//! [`last_lines`] borrows the end of text in memory, and [`BackwardLines`] walks a file from its
//! end. None of them prints to stderr, exits, or touches a signal handler.

mod cli;
mod command;
mod cursor;
mod error;
mod follow;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod input;
mod job;
mod level;
mod library;
mod line;
mod log;
mod open;
mod output;
mod query;
mod record;
mod select;
mod sys;
mod table;
mod time;
mod trim;
mod workers;

#[doc(hidden)]
pub use command::Process;
pub use error::{Error, ErrorKind};
pub use level::Level;
pub use library::{BackwardLines, Line, Query, Summary, last_lines, last_lines_str};
pub use output::{Checkpoint, Event, Record, Warning, WarningKind};
pub use query::QueryBuilder;
