//! Waiting for descriptors and processes.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::Pid;
use smallvec::{SmallVec, smallvec};

/// A set of descriptors to sleep on. The usual few cost no allocation.
#[derive(Default)]
pub(crate) struct Waiter<'a>(SmallVec<[PollFd<'a>; 4]>);

impl<'a> Waiter<'a> {
    /// Wakes when `fd` can be read, or has ended. Returns its place in the set.
    pub(crate) fn on_input(&mut self, fd: BorrowedFd<'a>) -> usize {
        self.add(fd, PollFlags::IN)
    }

    /// Wakes when nobody reads from the pipe `fd` any more. Returns its place in the set.
    pub(crate) fn on_broken_pipe(&mut self, fd: BorrowedFd<'a>) -> usize {
        self.add(fd, PollFlags::empty())
    }

    /// Wakes when `fd` has an urgent event. Returns its place in the set.
    pub(crate) fn on_urgent(&mut self, fd: BorrowedFd<'a>) -> usize {
        self.add(fd, PollFlags::PRI)
    }

    fn add(&mut self, fd: BorrowedFd<'a>, flags: PollFlags) -> usize {
        self.0.push(PollFd::from_borrowed_fd(fd, flags));
        self.0.len() - 1
    }

    /// Sleeps, with no timeout for ever. A signal ends the sleep with nothing woken.
    pub(crate) fn wait(&mut self, timeout: Option<Duration>) -> io::Result<()> {
        let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
        match poll(&mut self.0, timeout.as_ref()) {
            Ok(_) | Err(Errno::INTR) => Ok(()),
            Err(errno) => Err(errno.into()),
        }
    }

    pub(crate) fn woke(&self, place: usize) -> bool {
        !self.0[place].revents().is_empty()
    }
}

/// Returns true if a read would return at once.
pub(crate) fn is_readable(fd: impl AsFd) -> bool {
    poll(&mut [PollFd::new(&fd, PollFlags::IN)], Some(&Timespec::default())) == Ok(1)
}

pub(crate) fn wait_until_readable(fd: impl AsFd) -> io::Result<()> {
    Waiter(smallvec![PollFd::new(&fd, PollFlags::IN)]).wait(None)
}

pub(crate) fn wait_until_writable(fd: impl AsFd) -> io::Result<()> {
    Waiter(smallvec![PollFd::new(&fd, PollFlags::OUT)]).wait(None)
}

pub(crate) fn is_alive(pid: Pid) -> bool {
    rustix::process::test_kill_process(pid) != Err(Errno::SRCH)
}
