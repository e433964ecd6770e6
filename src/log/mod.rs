//! An input, the files that it is in, and places in those files.
//!
//! Printing, following and trimming all start here. A [`Log`] is what an operand stands for, and a
//! [`LogFile`] is one of its files, open. A [`Position`] is a place in a log. Files get renamed,
//! copied and rewritten, so a position is known by the bytes before it, not by a name or an inode.
//!
//! A rotated log is several files. `naming` says which, `order` in what order, and a [`FileSet`]
//! opens each as a [`Snapshot`] when it is needed.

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

pub(crate) use file::{FileId, LogFile, created, modified};
pub(crate) use gather::gather;
pub(crate) use listing::{directory_of, predecessors};
pub(crate) use operand::{Fifo, Log};
pub(crate) use position::Position;
pub(crate) use set::FileSet;
pub(crate) use snapshot::{Reach, Snapshot};
