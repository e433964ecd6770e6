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
//! [`Query::records`] gives [`Record`]s instead, from any [`Inputs`]: files, directories, rotated sets
//! and globs, which can be merged, followed and resumed.
//!
//! ```
//! use rtail::{Inputs, Query};
//!
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("app.log");
//! # std::fs::write(&path, "READY\n")?;
//! let query = Query::builder().build()?;
//! for record in query.records(Inputs::new().file(path).follow(true))? {
//!     if record?.text() == b"READY" {
//!         break;
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Query::read`] does the same by a callback, with no thread and no copy, and leaves it to the caller
//! when a cursor is saved. `examples/follow.rs` and `examples/ship.rs` are whole programs.
//!
//! [`last_lines`] borrows the end of text in memory, and [`BackwardLines`] walks a file from its end.
//!
//! The default features are `cli`, which is the command, and `xz` and `zstd`, which take a C compiler.
//! Without one of those two, such a file is an error that names it.
//!
//! The library never prints, exits, installs a signal handler or changes a limit of the process. Each
//! followed or merged file takes a descriptor, so a caller with very many must raise that limit.

// Much of what the engines offer is used by the command alone.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod carrier;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod command;
mod error;
mod follow;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod header;
mod input;
mod job;
mod kind;
mod level;
mod library;
mod line;
mod log;
mod merge;
mod open;
mod output;
mod query;
mod record;
mod registry;
mod route;
mod select;
mod summary;
mod sys;
#[cfg(all(test, feature = "xz"))]
mod tests;
mod time;
#[cfg(feature = "cli")]
mod trim;
mod workers;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use command::Process;
pub use error::{Error, ErrorKind};
pub use kind::Baseline;
pub use level::Level;
pub use library::{
    BackwardLines, Inputs, Line, Query, Records, Stopper, Summary, last_lines, last_lines_str,
};
pub use output::{Checkpoint, Event, Kind, Record, Warning, WarningKind};
pub use query::{KindId, QueryBuilder};
pub use summary::Variation;
