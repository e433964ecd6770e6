//! What has been read of each file, and so what is new in a log.
//!
//! The registry has an [`Entry`] for each file: a fingerprint of the text that has been read, and what
//! the file system said about the file then. A cursor keeps it on disk, and a follower in memory. What
//! is new is the rest of each file that it knows, and all of each that it does not. So the order of
//! files only arranges the output, and a wrong order or an odd name cannot lose a record.
//!
//! Logs repeat themselves, so text that merely looks familiar is printed. It is passed over only on one
//! of the four proofs in [`proof`], and a repeat is otherwise the right result.
//!
//! Text that has moved is sought in two steps. Within one log, [`matching`] sees all the files at once, and
//! so can tell apart those that open with the same banner. A file that is left over may have come from
//! another log, and [`recognise`] looks that one up among all entries. Neither can do the other's job.
//!
//! | file | its job |
//! |---|---|
//! | `proof`, `grant` | the one function that lets a file be read from an offset above zero, and its answer |
//! | `fingerprint`, `receipt` | its evidence: digests of the text read, and what `--trim` says it removed |
//! | `entry`, `logs` | what is known about one file; the [`Registry`] of them all |
//! | `unchanged` | tells by their sizes and mtimes which files need not be opened |
//! | `survey` | goes through a log's other files, and finds those that may have something new |
//! | `matching` | gives each entry to the one changed file that has its text |
//! | `update` | decides which of the other files are the log's, and writes it all down |
//! | `recognise`, `recognisable` | finds a glob's new match among the entries of other logs |
//! | `progress` | turns the lines that a run has dealt with into each entry's new place |
//! | `store`, `state`, `version1` | a cursor's file: its lock, its text, and where an old one left off |

mod entry;
mod fingerprint;
pub(crate) mod grant;
mod logs;
mod matching;
mod progress;
pub(crate) mod proof;
pub(crate) mod receipt;
mod recognisable;
mod recognise;
pub(crate) mod state;
mod store;
mod survey;
mod unchanged;
mod update;
mod version1;

pub(crate) use entry::{Entry, FileStatus, SharedEntry};
pub(crate) use fingerprint::Fingerprint;
pub(crate) use logs::Registry;
pub(crate) use progress::CursorProgress;
pub(crate) use recognise::{Recognition, Retry};
pub(crate) use store::Store;
pub(crate) use survey::Backlog;
pub(crate) use update::{Changes, UnreadFile};
