//! Permission to skip the start of a file, and the proof on which it was given.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Proof {
    /// The inode that was read still has that text at the same offset.
    SameFile,
    /// Another file has it there, under a name to which the log's files move.
    Moved,
    /// A receipt of `--trim` says how much went.
    Trimmed,
    /// Every byte of it is the start of the file that it is named after.
    Copy,
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SameFile => "it is the same file",
            Self::Moved => "it has moved",
            Self::Trimmed => "it was trimmed",
            Self::Copy => "it is a copy",
        })
    }
}

/// Permission to start reading a file at an offset, because the text before it has been read.
#[derive(Clone, Copy)]
pub(crate) struct Grant {
    /// In the unpacked bytes, unless it `is_file_end`.
    pub(crate) offset: u64,
    pub(crate) is_file_end: bool,
    pub(crate) proof: Proof,
}

/// What `--debug` says of a file that has this `grant`.
pub(crate) fn explain(grant: Option<Grant>) -> String {
    match grant {
        Some(Grant { is_file_end: true, proof, .. }) => format!("all of it has been read: {proof}"),
        Some(Grant { offset: offset @ 1.., proof, .. }) => {
            format!("its first {offset} bytes have been read: {proof}")
        }
        _ => "it is read from its start: nothing proves that any of it has been read".into(),
    }
}
