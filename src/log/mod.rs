//! An input, the files that it is in, and places in those files.
//!
//! Printing, following and trimming all start here. A [`Log`] is what an operand stands for, and a
//! [`LogFile`] is one of its files, open. A [`Position`] is a place in a log. Files get renamed,
//! copied and rewritten, so a position is known by the bytes before it, not by a name or an inode.
//!
//! A rotated log is several files. `naming` says which, `order` in what order, and a [`FileSet`]
//! opens each as a [`Snapshot`] when it is needed.

mod contents;
mod copies;
mod directory;
mod file;
mod gather;
pub(crate) mod glob;
mod listing;
pub(crate) mod naming;
mod operand;
mod order;
mod position;
mod set;
mod snapshot;
mod stat;
mod wildcard;

pub(crate) use file::{LogFile, created, modified};
pub(crate) use gather::{gather, is_left_to};
pub(crate) use listing::{directory_of, predecessor_globs, predecessors};
pub(crate) use operand::{Fifo, Log};
pub(crate) use order::FirstTime;
pub(crate) use position::Position;
pub(crate) use set::FileSet;
pub(crate) use snapshot::{Reach, Snapshot};
pub(crate) use stat::{FileId, Stat};
