//! Sleeping until there is work, and saying which inputs it concerns.
//!
//! One `poll` covers all that could call for work: change notifications, streams, the processes of
//! `--pid`, and the pipe that the output goes to. It has a timeout only while something cannot be
//! watched or is waiting for quiet, so an idle rtail never wakes up.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::{Duration, Instant};

use rustix::process::Pid;

use super::watches::Watches;
use crate::error::{Error, Result};
use crate::follow::inputs::FollowedInputs;
use crate::follow::task::{CheckReason, InputKey};
use crate::output::Stdout;
use crate::sys;
use crate::sys::Waiter;

pub(in crate::follow) struct Sleeper {
    poll_interval: Duration,
    polled_at: Instant,
    output_is_pipe: bool,
}

impl Sleeper {
    pub(in crate::follow) fn new(poll_interval: Duration, output_is_pipe: bool) -> Self {
        Self { poll_interval, polled_at: Instant::now(), output_is_pipe }
    }

    /// Sleeps until there is work or until `latest`, and fills `checks` in the order of the changes.
    pub(in crate::follow) fn wait(
        &mut self,
        inputs: &mut FollowedInputs<'_>,
        watches: &mut Watches,
        processes: &Processes,
        stop: Option<BorrowedFd<'_>>,
        latest: Option<Instant>,
        checks: &mut Vec<(InputKey, CheckReason)>,
    ) -> Result<()> {
        let timeout = match watches.has_changes() {
            true => Some(Duration::ZERO),
            false => self.timeout(inputs, processes.need_polling(), latest),
        };
        let mut waiter = Waiter::default();
        let reader_gone = self.output_is_pipe.then(|| waiter.on_broken_pipe(Stdout::fd()));
        let notified = watches.fd().map(|fd| waiter.on_input(fd));
        let mounts = watches.mounts_fd().map(|fd| waiter.on_urgent(fd));
        processes.exit_signals().chain(stop).for_each(|fd| _ = waiter.on_input(fd));
        let mut streams: Vec<_> = inputs
            .scheduled()
            .filter_map(|(key, it)| Some((key, waiter.on_input(it.open_stream()?.fd()))))
            .collect();
        waiter.wait(timeout).map_err(Error::read)?;

        let woke = |place: Option<usize>| place.is_some_and(|place| waiter.woke(place));
        if woke(reader_gone) {
            sys::die_of_broken_pipe();
            return Err(Error::write(io::ErrorKind::BrokenPipe.into()));
        }
        streams.retain(|(_, place)| waiter.woke(*place));
        let (is_notified, has_mounted) = (woke(notified), woke(mounts));
        drop(waiter);
        if has_mounted {
            watches.note_mount();
        }
        if is_notified {
            watches.read_changes();
        }
        watches.take_checks(checks);
        checks.extend(streams.into_iter().map(|(key, _)| (key, CheckReason::Content)));
        if timeout.is_some() {
            self.add_overdue(inputs, checks);
        }
        Ok(())
    }

    /// How long it may sleep if nothing wakes it.
    fn timeout(
        &self,
        inputs: &mut FollowedInputs<'_>,
        polls: bool,
        latest: Option<Instant>,
    ) -> Option<Duration> {
        if !polls && latest.is_none() && inputs.scheduled().next().is_none() {
            return None;
        }
        let now = Instant::now();
        let polls = polls || inputs.scheduled().any(|(_, tracker)| tracker.needs_polling());
        let until_poll = polls.then(|| self.poll_interval.saturating_sub(now - self.polled_at));
        let deadlines = inputs.deadlines(now).map(|(_, deadline)| deadline).chain(latest);
        deadlines.map(|deadline| deadline.saturating_duration_since(now)).chain(until_poll).min()
    }

    /// Adds the inputs whose time to be polled, or whose deadline, has come.
    fn add_overdue(
        &mut self,
        inputs: &mut FollowedInputs<'_>,
        checks: &mut Vec<(InputKey, CheckReason)>,
    ) {
        let now = Instant::now();
        if now - self.polled_at >= self.poll_interval {
            self.polled_at = now;
            let polled = inputs.scheduled().filter(|(_, tracker)| tracker.needs_polling());
            checks.extend(polled.map(|(key, _)| (key, CheckReason::Poll)));
        }
        let overdue = inputs.deadlines(now).filter(|(_, deadline)| *deadline <= now);
        checks.extend(overdue.map(|(key, _)| (key, CheckReason::Deadline(now))));
    }
}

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
