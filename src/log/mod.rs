//! An input, the files that it is in, and how their text is recognised.
//!
//! Printing, following and trimming all start here. A [`Log`] is what an operand stands for, and a
//! [`LogFile`] is one of its files, open. Files get renamed, copied and rewritten, so a place in one
//! is a [`Position`], which is known by the bytes before it.
//!
//! A rotated log is several files. `listing` says which, and `order` in what order. Each is opened as
//! a [`Snapshot`] when a [route](crate::route) needs it.

mod contents;
mod directory;
mod gather;
pub(crate) mod glob;
mod listing;
pub(crate) mod naming;
mod operand;
pub(crate) mod order;
mod snapshot;
mod stat;
pub(crate) mod tree;

pub(crate) use contents::{Contents, Position, TRAILER_LEN, is_closing};
pub(crate) use directory::{find_inode, forget_directories};
pub(crate) use gather::{fold_sets, gather, is_left_to};
pub(crate) use glob::{Globs, Wildcard, spell_out_braces};
pub(crate) use listing::{Predecessor, directory_of, list, predecessor_globs, predecessors};
pub(crate) use operand::{Fifo, Log, LogFile};
pub(crate) use snapshot::{Reach, Snapshot};
pub(crate) use stat::{FileId, Stat};
