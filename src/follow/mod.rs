//! Following inputs as they grow, rotate, shrink and reappear.
//!
//! One thread sleeps in one `poll` on everything that could call for work: change notifications,
//! streams, the processes of `--pid`, and the pipe that the output goes to. It has a timeout only
//! while something cannot be watched, or is waiting for quiet.

mod backlog;
mod feed;
mod followed;
mod name;
mod processes;
mod reader;
mod route;
mod strays;
mod watches;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::output::{Console, Stdout};
use crate::query::Follow;
use crate::select::{Allowance, Plan};
use crate::sys::{self, Waiter};
use followed::{Followed, Look, Stage};
use processes::Processes;
use watches::Watches;

/// What all the inputs have in common.
struct Shared<'a> {
    plan: &'a Plan,
    options: &'a Follow,
    operands: &'a [OsString],
    names_inputs: bool,
    console: &'a mut Console,
    /// The input that the latest header was for.
    on_screen: Option<usize>,
    watches: Watches,
    allowance: Allowance,
}

/// Follows until there is a reason to stop, and returns whether anything was selected.
pub(crate) fn follow(
    plan: &Plan,
    operands: &[OsString],
    options: &Follow,
    names_inputs: bool,
    console: &mut Console,
) -> Result<bool> {
    if operands.iter().any(|name| name == "-")
        && io::stdin().is_terminal()
        && !could_block(operands, options)
    {
        console.note("warning: following standard input indefinitely is ineffective")?;
    }
    let watches = Watches::new(options, console)?;
    let allowance = Allowance::new(plan.query.take.limit);
    let mut follower = Follower {
        shared: Shared {
            plan,
            options,
            operands,
            names_inputs,
            console,
            on_screen: None,
            watches,
            allowance,
        },
        inputs: Vec::new(),
        processes: Processes::new(&options.pids),
        buffer: vec![0; plan.tuning.stream_block],
        polled_at: Instant::now(),
    };
    follower.run()?;
    Ok(follower.inputs.iter().any(Followed::selected_any))
}

/// Whether there is nothing to wait for but one input's next bytes.
fn could_block(operands: &[OsString], options: &Follow) -> bool {
    operands.len() == 1 && !options.by_name && options.pids.is_empty()
}

struct Follower<'a> {
    shared: Shared<'a>,
    /// The operands that have been started on.
    inputs: Vec<Followed<'a>>,
    processes: Processes,
    buffer: Vec<u8>,
    polled_at: Instant,
}

impl Follower<'_> {
    fn run(&mut self) -> Result<()> {
        let mut announces_mode = self.shared.options.debug;
        loop {
            // Backlogs come in the order of the operands, even if a FIFO takes its time.
            while !self.has_enough()
                && self.inputs.last().is_none_or(Followed::is_live)
                && self.start_next()?
            {}
            self.shared.console.out.flush()?;
            if self.has_enough() || self.inputs.iter().all(|input| input.stage == Stage::Complete) {
                return Ok(());
            }
            if !self.inputs.iter().any(|input| input.has_a_future(self.shared.options)) {
                return self.shared.console.fail("no files remaining");
            }
            if self.inputs.last().is_some_and(Followed::is_live)
                && std::mem::take(&mut announces_mode)
            {
                self.shared.console.note(format!("using {} mode", self.mode()))?;
            }
            if self.processes.have_ended() {
                return self.finish();
            }
            self.shared.console.progress.stop();
            for (index, look) in self.wait()? {
                self.inputs[index].look(look, &mut self.shared, &mut self.buffer)?;
            }
        }
    }

    /// Prints the last words of the processes that were being waited for.
    fn finish(&mut self) -> Result<()> {
        while self.start_next()? {}
        let Self { inputs, shared, buffer, .. } = self;
        // GNU tail then overlooks the names that it had to wait for, if it could watch any file.
        let Follow { by_name, retry, polls_only, .. } = *shared.options;
        let only_waited = inputs.iter().all(|input| input.stage == Stage::Live);
        if by_name && retry && !polls_only && only_waited && inputs.iter().any(|it| it.was_there) {
            shared.console.forgive();
        }
        inputs.iter_mut().try_for_each(|input| input.finish(shared, buffer))
    }

    /// Prints the backlog of the next operand, if there is one.
    fn start_next(&mut self) -> Result<bool> {
        let index = self.inputs.len();
        if index < self.shared.operands.len() {
            self.inputs.push(Followed::start(index, &mut self.shared, &mut self.buffer)?);
        }
        Ok(index < self.inputs.len())
    }

    /// Whether `--head` has had its records, and they their context.
    fn has_enough(&self) -> bool {
        self.shared.allowance.is_spent() && self.inputs.iter().all(Followed::owes_nothing)
    }

    fn mode(&self) -> &'static str {
        let is_stream = self.inputs.iter().all(Followed::is_stream);
        match self.inputs.iter().all(Followed::is_watched) {
            true => "notification",
            false if is_stream && could_block(self.shared.operands, self.shared.options) => {
                "blocking"
            }
            false => "polling",
        }
    }

    /// Sleeps until there is work, and returns the inputs to look at, in the order of their news.
    fn wait(&mut self) -> Result<Vec<(usize, Look)>> {
        let timeout = self.timeout();
        let mut waiter = Waiter::default();
        let is_piped = self.shared.console.out.stdout().is_some_and(Stdout::is_pipe);
        let reader_gone = is_piped.then(|| waiter.on_broken_pipe(Stdout::fd()));
        let notified = self.shared.watches.fd().map(|fd| waiter.on_input(fd));
        self.processes.exit_signals().for_each(|fd| _ = waiter.on_input(fd));

        let streams =
            self.inputs.iter().enumerate().filter_map(|(index, it)| Some((index, it.stream_fd()?)));
        let mut streams: Vec<_> = streams.map(|(index, fd)| (index, waiter.on_input(fd))).collect();
        waiter.wait(timeout).map_err(Error::read)?;

        if reader_gone.is_some_and(|place| waiter.woke(place)) {
            sys::die_of_broken_pipe();
            return Err(Error::write(io::ErrorKind::BrokenPipe.into()));
        }
        streams.retain(|(_, place)| waiter.woke(*place));
        if notified.is_some_and(|place| waiter.woke(place)) {
            self.shared.watches.read_changes();
        }
        let mut looks = self.shared.watches.take_news();
        looks.extend(streams.into_iter().map(|(index, _)| (index, Look::Content)));
        if timeout.is_some() {
            looks.extend(self.overdue());
        }
        Ok(looks)
    }

    /// How long it may sleep if nothing wakes it.
    fn timeout(&mut self) -> Option<Duration> {
        if self.shared.watches.has_news() {
            return Some(Duration::ZERO);
        }
        let options = self.shared.options;
        let polls =
            self.processes.need_polling() || self.inputs.iter().any(|it| it.needs_polling(options));
        let until_poll = polls.then(|| options.interval.saturating_sub(self.polled_at.elapsed()));
        let deadline = self.inputs.iter_mut().filter_map(Followed::deadline).min();
        deadline
            .map(|at| at.saturating_duration_since(Instant::now()))
            .into_iter()
            .chain(until_poll)
            .min()
    }

    /// The inputs whose time to be polled, or whose deadline, has come.
    fn overdue(&mut self) -> Vec<(usize, Look)> {
        let (now, options) = (Instant::now(), self.shared.options);
        let polls = now - self.polled_at >= options.interval;
        if polls {
            self.polled_at = now;
        }
        let mut looks = Vec::new();
        for (index, input) in self.inputs.iter_mut().enumerate() {
            if polls && input.needs_polling(options) {
                looks.push((index, Look::Poll));
            }
            if input.deadline().is_some_and(|deadline| deadline <= now) {
                looks.push((index, Look::Deadline(now)));
            }
        }
        looks
    }
}
