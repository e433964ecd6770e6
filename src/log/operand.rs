//! What an operand stands for, and how its file is opened.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use rustix::fs::OFlags;

use super::file::LogFile;
use crate::error::{Error, Result};

/// One input. Nothing is opened until it is needed.
#[derive(Clone, Debug)]
pub(crate) struct Log {
    /// `None` for standard input.
    path: Option<OsString>,
    is_rotated: bool,
    /// Whether it was found by a `--glob`, and not named.
    is_match: bool,
}

impl Log {
    /// The log that an operand names, where `-` is standard input.
    pub(crate) fn of_operand(operand: OsString) -> Self {
        Self { path: (operand != "-").then_some(operand), is_rotated: false, is_match: false }
    }

    /// The log at `path`, even if that is `-`.
    pub(crate) fn at(path: &Path) -> Self {
        Self { path: Some(path.into()), is_rotated: false, is_match: false }
    }

    /// The log at `path`, which a `--glob` has found.
    pub(crate) fn matched(path: &Path) -> Self {
        Self { is_match: true, ..Self::at(path) }
    }

    pub(crate) fn is_match(&self) -> bool {
        self.is_match
    }

    /// Makes it stand for its rotated predecessors too.
    pub(crate) fn include_predecessors(&mut self) {
        self.is_rotated = !self.is_stdin();
    }

    pub(crate) fn is_rotated(&self) -> bool {
        self.is_rotated
    }

    /// Returns `None` for standard input.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref().map(Path::new)
    }

    pub(crate) fn is_stdin(&self) -> bool {
        self.path.is_none()
    }

    /// Returns true if its name leads to something other than a regular file, such as a FIFO.
    pub(crate) fn names_a_special_file(&self) -> bool {
        self.path().is_some_and(|path| path.exists() && !path.is_file())
    }

    /// What it is called in headers and messages.
    pub(crate) fn name(&self) -> &OsStr {
        self.path.as_deref().unwrap_or(OsStr::new("standard input"))
    }

    /// Opens the file that has the log's name now. For a FIFO, this waits for a writer.
    pub(crate) fn open(&self) -> Result<LogFile> {
        self.open_with(|path| File::open(path))
    }

    /// As [`open`](Self::open), but a FIFO is opened at once.
    pub(crate) fn open_without_waiting(&self) -> Result<LogFile> {
        self.open_with(|path| {
            let flags = OFlags::NONBLOCK | OFlags::NOCTTY;
            match File::options().read(true).custom_flags(flags.bits() as i32).open(path) {
                // The file is leased, as while it is being trimmed, and a plain open waits for it.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => File::open(path),
                opened => opened,
            }
        })
    }

    fn open_with(&self, open: impl Fn(&Path) -> io::Result<File>) -> Result<LogFile> {
        let stdin = || io::stdin().as_fd().try_clone_to_owned().map(File::from);
        LogFile::new(self.path().map_or_else(stdin, open).map_err(Error::open)?)
    }
}
