//! Which logs a library's caller wants read, and for how long. A [`Stopper`] ends a follower from another thread.

use std::ffi::{OsStr, OsString};
use std::io;
use std::io::{PipeReader, PipeWriter, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::follow::StopRequest;

/// The logs for [`Query::read`](crate::Query::read). Each method is the command-line flag that its
/// documentation names. Nothing is opened or checked until they are read.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    pub(super) files: Vec<PathBuf>,
    pub(super) globs: Vec<OsString>,
    pub(super) merges: bool,
    pub(super) cursor: Option<PathBuf>,
    pub(super) follows: bool,
    pub(super) idle_timeout: Option<Duration>,
    pub(super) stopper: Option<Stopper>,
}

impl Inputs {
    /// Starts with no logs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file. If the query is [`rotated`](crate::QueryBuilder::rotated), it stands for its
    /// predecessors too. `-` is a name like any other. If the query has a level, a pattern or a period,
    /// or is merged, a directory stands for the logs beneath it.
    pub fn file(&mut self, path: impl AsRef<Path>) -> &mut Self {
        self.files.push(path.as_ref().into());
        self
    }

    /// `--glob PATTERN`: adds the files that match, and when following, those that come to match.
    pub fn glob(&mut self, pattern: impl AsRef<OsStr>) -> &mut Self {
        self.globs.push(pattern.as_ref().into());
        self
    }

    /// `--merge`: makes one input of all, by time.
    pub fn merge(&mut self, yes: bool) -> &mut Self {
        self.merges = yes;
        self
    }

    /// `--cursor STATE`: keeps only the records after the last committed
    /// [`Checkpoint`](crate::Checkpoint). The state file is the command's, so either can carry on from
    /// the other. Unless the query says where to start, all those records are selected.
    pub fn cursor(&mut self, state: impl AsRef<Path>) -> &mut Self {
        self.cursor = Some(state.as_ref().into());
        self
    }

    /// `-F`: waits for new records, across rotation, and for files that are missing.
    pub fn follow(&mut self, yes: bool) -> &mut Self {
        self.follows = yes;
        self
    }

    /// `--idle-timeout SPAN`: ends the following when no input has grown for this long.
    pub fn idle_timeout(&mut self, timeout: Duration) -> &mut Self {
        self.idle_timeout = Some(timeout);
        self
    }

    /// Ends the following when `stopper` or a clone of it says so.
    pub fn stopper(&mut self, stopper: &Stopper) -> &mut Self {
        self.stopper = Some(stopper.clone());
        self
    }
}

/// A switch that ends the following of all [`Inputs`](crate::Inputs) that have it. Its clones are the
/// same switch, and once it is thrown it stays so.
///
/// The follower wakes at once, hands over the records that it is in the middle of, offers a last
/// [`Checkpoint`](crate::Checkpoint) if it has a cursor, and returns.
#[derive(Clone, Debug)]
pub struct Stopper(Arc<Switch>);

#[derive(Debug)]
struct Switch {
    is_stopped: AtomicBool,
    /// The pipe wakes a sleeper. Both ends stay open, so that a write cannot raise SIGPIPE.
    readable: PipeReader,
    writable: PipeWriter,
}

impl Stopper {
    /// Makes one that has not been used.
    ///
    /// # Errors
    ///
    /// If the process cannot open two more descriptors.
    pub fn new() -> io::Result<Self> {
        let (readable, writable) = io::pipe()?;
        Ok(Self(Arc::new(Switch { is_stopped: AtomicBool::new(false), readable, writable })))
    }

    /// Tells the followers to end. It does not wait for them.
    pub fn stop(&self) {
        if !self.0.is_stopped.swap(true, Ordering::SeqCst) {
            // One byte always fits in an empty pipe.
            let _ = (&self.0.writable).write_all(&[0]);
        }
    }

    /// Returns true once [`stop`](Self::stop) has been called.
    pub fn is_stopped(&self) -> bool {
        self.0.is_stopped.load(Ordering::SeqCst)
    }
}

impl StopRequest for Stopper {
    fn has_come(&self) -> bool {
        self.is_stopped()
    }

    fn fd(&self) -> BorrowedFd<'_> {
        self.0.readable.as_fd()
    }
}
