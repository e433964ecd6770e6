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
//! [`Query::read`] hands over [`Record`]s instead, from any [`Inputs`]: files, rotated sets and globs,
//! which can be merged, followed and resumed. `examples/follow.rs` and `examples/ship.rs` are whole
//! programs. It blocks, and needs no runtime; a thread and a channel make a stream of it:
//!
//! ```
//! use std::ops::ControlFlow;
//! use rtail::{Event, Inputs, Query, Stopper};
//!
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("app.log");
//! # std::fs::write(&path, "READY\n")?;
//! let (query, stopper) = (Query::builder().build()?, Stopper::new()?);
//! let mut inputs = Inputs::new();
//! inputs.file(path).follow(true).stopper(&stopper);
//!
//! let (sender, records) = std::sync::mpsc::sync_channel(100);
//! let follower = std::thread::spawn(move || {
//!     query.read(&inputs, |event| {
//!         let is_unwanted = match event {
//!             Event::Record(record) => sender.send(record.into_owned()).is_err(),
//!             Event::Error(error) => return Err(error),
//!             _ => false,
//!         };
//!         Ok(if is_unwanted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
//!     })
//! });
//!
//! assert_eq!(records.recv()?.text(), b"READY");
//! stopper.stop();
//! follower.join().unwrap()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`last_lines`] borrows the end of text in memory, and [`BackwardLines`] walks a file from its end.
//!
//! The library never prints, exits, installs a signal handler or changes a limit of the process. Each
//! followed or merged file takes a descriptor, so a caller with very many must raise that limit.

mod carrier;
mod cli;
mod command;
mod error;
mod follow;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod header;
mod input;
mod job;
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
#[cfg(test)]
mod tests;
mod time;
mod trim;
mod workers;

#[doc(hidden)]
pub use command::Process;
pub use error::{Error, ErrorKind};
pub use level::Level;
pub use library::{
    BackwardLines, Inputs, Line, Query, Stopper, Summary, last_lines, last_lines_str,
};
pub use output::{Checkpoint, Event, Kind, Record, Warning, WarningKind};
pub use query::QueryBuilder;
