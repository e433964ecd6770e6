//! An input, the files that it is in, and how their text is recognised.
//!
//! Printing, following and trimming all start here. A [`Log`] is what an operand stands for, and a
//! [`LogFile`] is one of its files, open. Files get renamed, copied and rewritten, so a place in one
//! is a [`Position`], which is known by the bytes before it.
//!
//! A rotated log is several files. `predecessors` says which, and `order` in what order. Each is opened as
//! a [`Snapshot`] when a [route](crate::route) needs it.
//!
//! A glob or a directory brings many files. The [`Listing`] gives each its [`Fate`], and makes logs of them.

mod contents;
mod directory;
mod fate;
mod file_kind;
mod filter;
pub(crate) mod glob;
pub(crate) mod links;
mod listing;
pub(crate) mod naming;
mod operand;
pub(crate) mod order;
mod predecessors;
mod sets;
mod snapshot;
mod stat;

pub(crate) use contents::{Contents, Position, TRAILER_LEN, is_closing};
pub(crate) use directory::{find_inode, forget_directories};
pub(crate) use fate::{Fate, Ignored, ListedFile, Reason, Root, leads_nowhere};
pub(crate) use glob::{Globs, Wildcard, spell_out_braces};
pub(crate) use listing::Listing;
pub(crate) use operand::{Fifo, Log, LogFile};
pub(crate) use predecessors::{Predecessor, directory_of, list, predecessor_globs, predecessors};
pub(crate) use snapshot::{Reach, Snapshot};
pub(crate) use stat::{FileId, Stat};
