//! What becomes of each entry that a glob or a directory brings.
//!
//! People take silence for health, so no entry is ever just dropped. It is read, or it is counted in
//! the note, or it is one of the few things that are plainly no log.

use std::fs::{self, Metadata};
use std::io;
use std::path::PathBuf;

use super::stat::Stat;

/// A name that a walk has found.
pub(crate) struct ListedFile {
    pub(crate) path: PathBuf,
    /// That of the regular file which it leads to, if that could be looked at.
    pub(crate) stat: Option<Stat>,
    pub(crate) is_link: bool,
    pub(crate) root: Root,
    pub(crate) fate: Fate,
}

/// What the user typed to have a file found.
#[derive(Clone, Copy, Default)]
pub(crate) struct Root {
    /// How many names at the start of the file's path were typed.
    pub(crate) len: usize,
    /// Whether that was a directory operand, and not a `--glob`.
    pub(crate) is_directory: bool,
    /// The files of a lower rank are printed first.
    pub(crate) rank: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Fate {
    /// It is the live file of a log. If it cannot be opened, that is said when its turn comes.
    Log,
    /// It is read as a rotated file of the log with this name.
    PredecessorOf(PathBuf),
    /// It is another name of this file, which is read.
    SameAs(PathBuf),
    Ignored(Ignored),
    Skipped(Reason),
}

/// Why an entry is passed over in silence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ignored {
    Binary,
    NotRegular,
    Hidden,
    TooOld,
    Excluded,
    OwnFile,
}

/// Why a log is counted in the note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Reason {
    Unreadable,
    UntrustedLink,
    Archive,
    NoTimestamps,
    NoLevels,
    NoMarker,
    Journal,
}

impl ListedFile {
    /// One that has not been looked at, and may not even exist.
    pub(crate) fn unseen(path: PathBuf, root: Root) -> Self {
        Self { path, stat: None, is_link: false, root, fate: Fate::Log }
    }

    /// The entry at `path`, of which `lstat` said `own`. Returns `None` if it has gone.
    pub(crate) fn of(path: PathBuf, root: Root, own: io::Result<Metadata>) -> Option<Self> {
        let is_link = own.as_ref().is_ok_and(Metadata::is_symlink);
        let mut file = Self { is_link, ..Self::unseen(path, root) };
        match if is_link { fs::metadata(&file.path) } else { own } {
            Ok(metadata) if metadata.is_file() => file.stat = Some(Stat::of(&metadata)),
            Ok(_) => file.fate = Fate::Ignored(Ignored::NotRegular),
            Err(error) if is_link && leads_nowhere(&error) => {
                file.fate = Fate::Ignored(Ignored::NotRegular);
            }
            Err(error) if leads_nowhere(&error) => return None,
            // It may be a regular file, and opening it will give the error again.
            Err(_) => {}
        }
        Some(file)
    }
}

/// Returns true if `error` shows that a path has no file at its end.
pub(crate) fn leads_nowhere(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
        || error.raw_os_error() == Some(libc::ELOOP)
}
