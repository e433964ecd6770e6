//! Ending a follower from another thread.

use std::io::{self, PipeReader, PipeWriter, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::follow::StopRequest;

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
