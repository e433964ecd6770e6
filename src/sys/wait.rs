//! Waiting for descriptors and processes.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::Pid;
use smallvec::{SmallVec, smallvec};

/// Elsewhere than on Linux, `poll` takes milliseconds in 32 bits, which last for 24 days.
const LONGEST_SLEEP: Duration = Duration::from_secs(24 * 3600);
const DEVICE_PAUSE: Duration = Duration::from_millis(20);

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
        // Linux reports this unasked, but macOS watches no descriptor for which nothing is asked.
        self.add(fd, PollFlags::HUP)
    }

    /// Wakes when `fd` has an urgent event. Returns its place in the set.
    pub(crate) fn on_urgent(&mut self, fd: BorrowedFd<'a>) -> usize {
        self.add(fd, PollFlags::PRI)
    }

    fn add(&mut self, fd: BorrowedFd<'a>, flags: PollFlags) -> usize {
        self.0.push(PollFd::from_borrowed_fd(fd, flags));
        self.0.len() - 1
    }

    /// Sleeps, with no timeout for ever. A signal or a day may end it with nothing woken.
    pub(crate) fn wait(&mut self, timeout: Option<Duration>) -> io::Result<()> {
        let limit = timeout.and_then(|timeout| Timespec::try_from(timeout.min(LONGEST_SLEEP)).ok());
        match poll(&mut self.0, limit.as_ref()) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(errno) => return Err(errno.into()),
        }
        // On macOS a device cannot be waited for, and would wake the caller again and again.
        if self.0.iter().any(|fd| fd.revents().contains(PollFlags::NVAL)) {
            std::thread::sleep(timeout.map_or(DEVICE_PAUSE, |timeout| timeout.min(DEVICE_PAUSE)));
        }
        Ok(())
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
