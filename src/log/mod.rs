//! An input, the files that it is in, and places in those files.
//!
//! Printing, following and trimming all start here. A [`Log`] is what an operand stands for, and a
//! [`LogFile`] is one of its files, open. A [`Position`] is a place in a log. Files get renamed,
//! copied and rewritten, so a position is known by the bytes before it, not by a name or an inode.

mod file;
mod operand;
mod position;

pub(crate) use file::{FileId, LogFile};
pub(crate) use operand::Log;
pub(crate) use position::Position;
