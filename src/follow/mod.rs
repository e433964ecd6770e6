//! Following inputs as they grow, rotate, shrink and reappear.
//!
//! One thread sleeps in one `poll` on everything that could call for work: change notifications,
//! streams, the processes of `--pid`, and the pipe that the output goes to. It has a timeout only
//! while something cannot be watched, or is waiting for quiet.

mod backlog;
mod feed;
mod followed;
mod name;
mod padding;
mod position;
mod processes;
mod reader;
mod route;
mod silence;
mod strays;
mod watches;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::output::{Console, Stdout};
use crate::query::FollowOptions;
use crate::select::{HeadBudget, Plan};
use crate::sys::{self, Waiter};
use followed::{Followed, Look, Stage};
use processes::Processes;
use silence::Silence;
use watches::Watches;

/// What all the inputs have in common.
struct Shared<'a> {
    plan: &'a Plan,
    options: &'a FollowOptions,
    operands: &'a [OsString],
    names_inputs: bool,
    console: &'a mut Console,
    /// The input that the latest header was for.
    on_screen: Option<usize>,
    watches: Watches,
    budget: HeadBudget,
    /// How long all inputs together have had nothing new.
    silence: Silence,
}

/// How following ended.
pub(crate) enum Ending {
    Selected,
    NothingSelected,
    /// `--idle-timeout` ended it while `--to` or `--head` was still waiting.
    TimedOut,
}

/// Follows until there is a reason to stop.
pub(crate) fn follow(
    plan: &Plan,
    operands: &[OsString],
    options: &FollowOptions,
    names_inputs: bool,
    console: &mut Console,
) -> Result<Ending> {
    if operands.iter().any(|name| name == "-")
        && io::stdin().is_terminal()
        && !could_block(operands, options)
    {
        console.note("warning: following standard input indefinitely is ineffective")?;
    }
    let watches = Watches::new(options, console)?;
    let budget = HeadBudget::new(plan.query.take.limit);
    let mut follower = Follower {
        shared: Shared {
            plan,
            options,
            operands,
            names_inputs,
            console,
            on_screen: None,
            watches,
            budget,
            silence: Silence::default(),
        },
        inputs: Vec::new(),
        restless: Vec::new(),
        processes: Processes::new(&options.pids),
        buffer: vec![0; plan.tuning.stream_block],
        polled_at: Instant::now(),
        timed_out: false,
    };
    follower.run()?;
    Ok(match follower.inputs.iter().any(Followed::selected_any) {
        _ if follower.timed_out => Ending::TimedOut,
        true => Ending::Selected,
        false => Ending::NothingSelected,
    })
}

/// Whether there is nothing to wait for but one input's next bytes.
fn could_block(operands: &[OsString], options: &FollowOptions) -> bool {
    operands.len() == 1 && !options.by_name && options.pids.is_empty()
}

struct Follower<'a> {
    shared: Shared<'a>,
    /// The operands that have been started on.
    inputs: Vec<Followed<'a>>,
    /// The inputs that need more than notifications. The others cost nothing until they have news.
    restless: Vec<usize>,
    processes: Processes,
    buffer: Vec<u8>,
    polled_at: Instant,
    timed_out: bool,
}

impl Follower<'_> {
    fn run(&mut self) -> Result<()> {
        let (mut announces_mode, mut looks) = (self.shared.options.debug, Vec::new());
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
            if self.is_idle()? {
                self.finish()?;
                let Plan { query, .. } = self.shared.plan;
                let is_closed = |input: &Followed<'_>| input.feed.pipeline.has_closed_window();
                let has_ended = self.shared.budget.is_spent() || self.inputs.iter().all(is_closed);
                self.timed_out = (query.to.is_some() || query.take.limit.is_some()) && !has_ended;
                return Ok(());
            }
            self.shared.console.progress.stop();
            self.wait(&mut looks)?;
            for &(index, look) in &looks {
                self.inputs[index].look(look, &mut self.shared, &mut self.buffer)?;
            }
            // The news goes out before any bookkeeping.
            self.shared.console.out.flush()?;
            looks.drain(..).for_each(|(index, _)| self.note_if_restless(index));
        }
    }

    /// When `--idle-timeout` will have run out.
    fn idle_deadline(&mut self) -> Option<Instant> {
        const LONGEST: Duration = Duration::from_secs(1 << 32);
        Some(self.shared.silence.reaches(self.shared.options.idle_timeout?.min(LONGEST)))
    }

    /// Whether `--idle-timeout` has run out, even after a last look at what is only polled.
    fn is_idle(&mut self) -> Result<bool> {
        let Some(deadline) = self.idle_deadline().filter(|it| *it <= Instant::now()) else {
            return Ok(false);
        };
        for index in 0..self.inputs.len() {
            self.inputs[index].look(Look::Name, &mut self.shared, &mut self.buffer)?;
            self.note_if_restless(index);
        }
        self.shared.console.out.flush()?;
        Ok(self.idle_deadline() == Some(deadline))
    }

    /// Prints the last words of the processes that were being waited for.
    fn finish(&mut self) -> Result<()> {
        while self.start_next()? {}
        let Self { inputs, shared, buffer, .. } = self;
        // GNU tail then overlooks the names that it had to wait for, if it could watch any file.
        let FollowOptions { by_name, retry, polls_only, .. } = *shared.options;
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
            self.note_if_restless(index);
        }
        Ok(index < self.inputs.len())
    }

    fn note_if_restless(&mut self, index: usize) {
        if self.inputs[index].is_restless()
            && let Err(place) = self.restless.binary_search(&index)
        {
            self.restless.insert(place, index);
        }
    }

    /// Whether `--head` has had its records, and they their context.
    fn has_enough(&self) -> bool {
        self.shared.budget.is_spent() && self.inputs.iter().all(Followed::owes_nothing)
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

    /// Sleeps until there is work, and lists the inputs to look at, in the order of their news.
    fn wait(&mut self, looks: &mut Vec<(usize, Look)>) -> Result<()> {
        self.restless.retain(|index| self.inputs[*index].is_restless());
        let timeout = self.timeout();
        let mut waiter = Waiter::default();
        let is_piped = self.shared.console.out.stdout().is_some_and(Stdout::is_pipe);
        let reader_gone = is_piped.then(|| waiter.on_broken_pipe(Stdout::fd()));
        let notified = self.shared.watches.fd().map(|fd| waiter.on_input(fd));
        let mounts = self.shared.watches.mounts_fd().map(|fd| waiter.on_urgent(fd));
        self.processes.exit_signals().for_each(|fd| _ = waiter.on_input(fd));

        let mut streams = Vec::new();
        for &index in &self.restless {
            streams.extend(self.inputs[index].stream_fd().map(|fd| (index, waiter.on_input(fd))));
        }
        waiter.wait(timeout).map_err(Error::read)?;

        if reader_gone.is_some_and(|place| waiter.woke(place)) {
            sys::die_of_broken_pipe();
            return Err(Error::write(io::ErrorKind::BrokenPipe.into()));
        }
        streams.retain(|(_, place)| waiter.woke(*place));
        let is_notified = notified.is_some_and(|place| waiter.woke(place));
        let has_mounted = mounts.is_some_and(|place| waiter.woke(place));
        drop(waiter);
        if has_mounted {
            self.shared.watches.note_mount();
        }
        if is_notified {
            self.shared.watches.read_changes();
        }
        self.shared.watches.take_news(looks);
        looks.extend(streams.into_iter().map(|(index, _)| (index, Look::Content)));
        if timeout.is_some() {
            self.add_overdue(looks);
        }
        Ok(())
    }

    /// How long it may sleep if nothing wakes it.
    fn timeout(&mut self) -> Option<Duration> {
        if self.shared.watches.has_news() {
            return Some(Duration::ZERO);
        }
        let idle_deadline = self.idle_deadline();
        let Self { inputs, restless, shared: Shared { options, .. }, .. } = self;
        let polls = self.processes.need_polling()
            || restless.iter().any(|index| inputs[*index].needs_polling(options));
        let until_poll = polls.then(|| options.interval.saturating_sub(self.polled_at.elapsed()));
        let deadline = restless
            .iter()
            .filter_map(|index| inputs[*index].deadline())
            .chain(idle_deadline)
            .min();
        deadline
            .map(|at| at.saturating_duration_since(Instant::now()))
            .into_iter()
            .chain(until_poll)
            .min()
    }

    /// Adds the inputs whose time to be polled, or whose deadline, has come.
    fn add_overdue(&mut self, looks: &mut Vec<(usize, Look)>) {
        let (now, options) = (Instant::now(), self.shared.options);
        let polls = now - self.polled_at >= options.interval;
        if polls {
            self.polled_at = now;
        }
        for &index in &self.restless {
            let input = &mut self.inputs[index];
            if polls && input.needs_polling(options) {
                looks.push((index, Look::Poll));
            }
            if input.deadline().is_some_and(|deadline| deadline <= now) {
                looks.push((index, Look::Deadline(now)));
            }
        }
    }
}
