//! The table of files read, which says what is new in a log.
//!
//! It has an [`Entry`] for each file: a fingerprint of the text that has been read, and what the file
//! system said about the file then. A cursor keeps the table on disk, and a follower in memory. What
//! is new is the rest of each file that it knows, and all of each that it does not. So the order of
//! files only arranges the output, and a wrong order or an odd name cannot lose a record.
//!
//! | file | its job |
//! |---|---|
//! | `look` | goes through a log's files, and passes over the unchanged ones without opening them |
//! | `matching` | finds each entry's text in the files that have changed |
//! | `update` | decides which of the others are the log's, and writes it all down |
//! | `recognise` | finds a file among the entries of other logs, for a glob or a rename |
//! | `version1` | finds where a state file of version 1 left off |
//!
//! Wherever there is doubt, the choice is the one that repeats records and not one that skips them.

mod entry;
mod logs;
mod look;
mod matching;
mod recognise;
mod update;
mod version1;

pub(crate) use entry::{Entry, SharedEntry, Standing};
pub(crate) use logs::{KnownLog, Listing, Table};
pub(crate) use look::Backlog;
pub(crate) use recognise::{Patience, Recognition};
pub(crate) use update::{News, Unread};
