//! The processes named by `--pid`.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::process::Pid;

use crate::sys;

pub(in crate::follow) struct Processes {
    were_given: bool,
    /// Each with a descriptor that signals its end, where the system has those.
    running: Vec<(Pid, Option<OwnedFd>)>,
}

impl Processes {
    pub(in crate::follow) fn new(pids: &[i32]) -> Self {
        let running = pids.iter().filter_map(|pid| Pid::from_raw(*pid));
        let running = running.map(|pid| (pid, sys::exit_signal(pid))).collect();
        Self { were_given: !pids.is_empty(), running }
    }

    pub(in crate::follow) fn have_ended(&mut self) -> bool {
        self.running.retain(|(pid, signal)| match signal {
            Some(signal) => !sys::is_readable(signal),
            None => sys::is_alive(*pid),
        });
        self.were_given && self.running.is_empty()
    }

    pub(in crate::follow) fn exit_signals(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.running.iter().filter_map(|(_, signal)| signal.as_ref().map(AsFd::as_fd))
    }

    pub(in crate::follow) fn need_polling(&self) -> bool {
        self.running.iter().any(|(_, signal)| signal.is_none())
    }
}
