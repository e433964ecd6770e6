//! The loop that starts inputs, looks at those with news, retires them, and decides when to stop.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::disk::{Disk, DiskFile};
use super::feed::{Delivery, Feed};
use super::glob::finder::Finder;
use super::glob::history::History;
use super::glob::matches::Matches;
use super::inputs::{Input, Inputs};
use super::look::{InputKey, Keys, Look};
use super::name::event::{Event, Receiver};
use super::name::status::{Absence, Status};
use super::name::tracker::Tracker;
use super::saver::Saver;
use super::screen::Screen;
use super::set_backlog::TURN_LEN;
use super::silence::Silence;
use super::starting::{self, Operand, Started};
use super::task::{Summary, Task};
use super::wake::processes::Processes;
use super::wake::sleeper::Sleeper;
use super::wake::watches::Watches;
use crate::error;
use crate::log::{FileId, Log};
use crate::output::{Console, Printer, Stdout};
use crate::query::FollowOptions;
use crate::select::{HeadBudget, Plan};

/// Follows until there is a reason to stop.
pub(crate) fn follow(plan: &Plan, task: Task<'_>, console: &mut Console) -> Result<Summary> {
    let Task { logs, globs, options, has_headers, cursor } = task;
    if logs.iter().any(Log::is_stdin) && io::stdin().is_terminal() && !could_block(logs, options) {
        console.note("warning: following standard input indefinitely is ineffective")?;
    }
    if cursor.is_some() {
        // The line of progress has its own handler for the signals that a cursor must be saved at.
        console.progress.stop();
    }
    let glob_options = &options.for_glob();
    let (mut keys, mut watches) =
        (Keys::default(), Watches::new(if globs.is_empty() { options } else { glob_options }));
    let matches = (!globs.is_empty()).then(|| {
        let mut history = History::default();
        history.output = console
            .out
            .stdout()
            .and_then(Stdout::file_identity)
            .map(|(device, inode)| FileId { device, inode });
        let folds_sets = plan.query.rotated || plan.query.keeps_place;
        Box::new(Matches::new(
            Finder::new(globs, &mut keys, &mut watches),
            history,
            logs,
            folds_sets,
        ))
    });
    let mut event_loop = EventLoop {
        plan,
        options,
        operands: logs,
        unstarted: logs.iter(),
        inputs: Inputs::default(),
        keys,
        watches,
        matches,
        glob_options,
        screen: Screen::new(console, has_headers, plan.query.print.color),
        budget: HeadBudget::new(plan.query.take.limit),
        buffer: vec![0; if cursor.is_some() { TURN_LEN } else { plan.tuning.stream_block }],
        silence: Silence::default(),
        saver: cursor.map(Saver::new).transpose()?,
        retired: Retired::default(),
        summary: Summary::default(),
    };
    event_loop.run()?;
    event_loop.close()
}

/// Returns true if there is nothing to wait for but one input's next bytes.
fn could_block(logs: &[Log], options: &FollowOptions) -> bool {
    logs.len() == 1 && !options.by_name && options.pids.is_empty()
}

struct EventLoop<'p, 'c> {
    plan: &'p Plan,
    options: &'p FollowOptions,
    operands: &'p [Log],
    unstarted: std::slice::Iter<'p, Log>,
    inputs: Inputs<'p>,
    keys: Keys,
    watches: Watches,
    matches: Option<Box<Matches<'p>>>,
    glob_options: &'p FollowOptions,
    screen: Screen<'p, 'c>,
    budget: HeadBudget,
    buffer: Vec<u8>,
    /// How long all inputs together have had nothing new.
    silence: Silence,
    saver: Option<Saver>,
    retired: Retired,
    summary: Summary,
}

/// What is remembered of the inputs that have ended.
#[derive(Default)]
struct Retired {
    any: bool,
    any_abandoned: bool,
    /// Some input ended without the record that `--to` was looking for.
    any_unclosed: bool,
    any_closed: bool,
}

impl<'p> EventLoop<'p, '_> {
    fn run(&mut self) -> Result<()> {
        let is_piped = self.screen.console.out.stdout().is_some_and(Stdout::is_pipe);
        let mut sleeper = Sleeper::new(self.options.interval, is_piped);
        let mut processes = Processes::new(&self.options.pids);
        let (mut announces_mode, mut looks) = (self.options.debug, Vec::new());
        loop {
            self.show_watch_warnings()?;
            // Backlogs come in the order of the operands, even if a FIFO takes its time.
            while self.is_past_backlogs()
                && !self.has_enough()
                && !self.must_stop()
                && self.start_next()?
            {}
            if self.is_past_backlogs() && !self.has_enough() {
                self.find_matches(&[])?;
            }
            self.show_watch_warnings()?;
            self.release_merged()?;
            self.screen.console.out.flush()?;
            if self.saver.as_ref().is_some_and(Saver::is_due) {
                self.save()?;
                self.saver
                    .iter_mut()
                    .for_each(|it| it.forget(|key| self.inputs.get(key).is_none()));
            }
            if self.must_stop() || self.has_enough() || self.has_nothing_left() {
                return Ok(());
            }
            let has_a_future =
                |it: &Input<'_>| self.options.retry || it.tracker.current_file().is_some();
            if self.matches.is_none() && !self.inputs.iter().any(has_a_future) {
                self.screen.release(None, &[])?;
                return Ok(self.screen.console.fail("no files remaining")?);
            }
            if announces_mode && self.is_past_backlogs() {
                announces_mode = false;
                self.screen.console.note(format!("using {} mode", self.mode()))?;
            }
            if processes.have_ended() {
                return self.finish();
            }
            if self.is_idle()? {
                return self.finish().map(|()| self.summary.timed_out = self.was_waiting());
            }
            self.screen.console.progress.stop();
            let finding =
                self.matches.as_ref().and_then(|it| it.finder.deadline(self.options.interval));
            let deadlines = [
                finding,
                self.idle_deadline(),
                self.screen.deadline(),
                self.saver.as_ref().and_then(Saver::deadline),
            ];
            let latest = deadlines.into_iter().flatten().min();
            let signals = self.saver.as_ref().map(Saver::signal_fd);
            sleeper.wait(
                &mut self.inputs,
                &mut self.watches,
                &processes,
                signals,
                latest,
                &mut looks,
            )?;
            // A new copy is judged before its original is read any further.
            self.find_matches(&looks)?;
            looks.iter().try_for_each(|&(key, look)| self.visit(key, Some(look)))?;
            // The news goes out before any bookkeeping.
            self.screen.console.out.flush()?;
            looks.drain(..).for_each(|(key, _)| self.inputs.reschedule(key));
        }
    }

    /// Prints the backlog of the next operand, or of all in a merge. Returns false if there is none.
    fn start_next(&mut self) -> Result<bool> {
        let (plan, saver) = (self.plan, self.saver.as_mut());
        let mut operands = self.unstarted.by_ref().map(|log| {
            let options = if log.is_match() { self.glob_options } else { self.options };
            Operand { key: self.keys.next_for_input(), log: log.clone(), options }
        });
        let started = if plan.query.merges && self.screen.merged.is_none() {
            starting::start_merged(plan, operands.collect(), &self.budget, saver, &mut self.screen)?
        } else {
            let Some(operand) = operands.next() else { return Ok(false) };
            let id = operand.log.path().filter(|_| operand.log.is_match()).and_then(FileId::at);
            // A match that is a link to another is not read twice.
            if self
                .matches
                .as_ref()
                .zip(id)
                .is_some_and(|(it, id)| it.history.is_read_by_another(operand.key, id))
            {
                return self.await_file(operand).map(|()| true);
            }
            vec![starting::start(plan, operand, &self.budget, saver, &mut self.screen)?]
        };
        started.into_iter().try_for_each(|started| self.admit(started)).map(|()| true)
    }

    fn admit(
        &mut self,
        Started { key, log, feed, tracker, succession }: Started<'p>,
    ) -> Result<()> {
        match tracker {
            _ if self.must_stop() => {}
            Ok(Some(mut tracker)) => {
                if let Some((matches, name)) = self.matches.as_mut().zip(log.path()) {
                    tracker.prepare_file(|file| {
                        file.trace = Some(matches.history.trace(key, name, &file.file))
                    });
                }
                self.summary.opened_any |= tracker.current_file().is_some();
                self.screen.merged.iter_mut().for_each(|it| it.merge.add(key.0, &feed.notices));
                self.inputs.insert(key, Input { log, tracker, feed, succession });
                self.visit(key, None)?;
                self.inputs.reschedule(key);
            }
            other => self.retire(key, &log, None, feed, other.map(|_| Status::Abandoned))?,
        }
        Ok(())
    }

    /// Adds an input of which all is new.
    fn await_file(&mut self, operand: Operand<'p>) -> Result<()> {
        let feed = Feed::new(self.plan, &self.budget, operand.key, operand.log.name());
        let started =
            starting::await_file(self.plan, operand, feed, Absence::Missing, self.saver.as_mut());
        self.admit(started)
    }

    /// Has the globs deal with their share of `looks`, and adds the names that have come to match.
    fn find_matches(&mut self, looks: &[(InputKey, Look)]) -> Result<()> {
        let Some(matches) = &mut self.matches else { return Ok(()) };
        let (finder, keys, watches) = (&mut matches.finder, &mut self.keys, &mut self.watches);
        looks.iter().for_each(|(key, _)| finder.reread(*key, keys, watches));
        watches
            .take_entry_news()
            .iter()
            .for_each(|(key, name)| finder.note_entry(*key, name, keys, watches));
        if finder.deadline(self.options.interval).is_some_and(|it| it <= Instant::now()) {
            finder.poll(keys, watches);
        }
        finder
            .take_errors()
            .into_iter()
            .try_for_each(|it| self.screen.console.report("".as_ref(), it))?;
        let mut names = matches.take_new_names();
        names.retain(|path| self.saver.as_ref().is_none_or(|saver| !saver.cursor.owns(path)));
        names.into_iter().try_for_each(|path| {
            let mut log = Log::matched(&path);
            if self.plan.query.rotated {
                log.include_predecessors();
            }
            let key = self.keys.next_for_input();
            self.await_file(Operand { key, log, options: self.glob_options })
        })
    }

    /// Looks for matches one more time, without waiting to hear of them.
    fn find_last_matches(&mut self) -> Result<()> {
        let Some(matches) = &mut self.matches else { return Ok(()) };
        matches.finder.poll(&mut self.keys, &mut self.watches);
        self.watches.catch_up();
        self.find_matches(&[])
    }

    /// Prints the merged records that have waited long enough.
    fn release_merged(&mut self) -> Result<()> {
        if self.screen.merged.is_some() {
            let behind: Vec<_> = self
                .inputs
                .scheduled()
                .filter(|(_, it)| it.is_behind())
                .map(|(key, _)| key.0)
                .collect();
            self.screen.release(Some(Instant::now()), &behind)?;
            self.saver.iter_mut().for_each(Saver::note_output_if_moved);
        }
        Ok(())
    }

    /// Prints what a merge still holds, and saves the cursor for the last time.
    fn close(mut self) -> Result<Summary> {
        self.screen.finish()?;
        self.save()?;
        let printers = self
            .inputs
            .iter()
            .map(|it| &it.feed.printer)
            .chain(self.screen.merged.as_ref().map(|it| &it.printer));
        self.summary.selected_any |= { printers }.any(Printer::selected_any);
        Ok(self.summary)
    }

    /// Saves the cursor, if there is one.
    fn save(&mut self) -> Result<()> {
        let Some(saver) = &mut self.saver else { return Ok(()) };
        saver.save(
            self.plan,
            |key| self.inputs.get(key).is_none_or(|it| it.tracker.is_intact()),
            self.screen.console,
        )?;
        Ok(())
    }

    fn must_stop(&self) -> bool {
        self.saver.as_ref().is_some_and(Saver::must_stop)
    }

    /// Takes a look at an input, or without one, starts it.
    fn visit(&mut self, key: InputKey, look: Option<Look>) -> Result<()> {
        let Some(Input { log, tracker, feed, succession }) = self.inputs.get_mut(key) else {
            return Ok(());
        };
        let disk = &mut Disk {
            key,
            log,
            operands: self.operands,
            watches: &mut self.watches,
            plan: self.plan,
            succession: succession.as_deref_mut(),
            ledger: self.saver.as_mut().and_then(|saver| saver.ledger(key)),
            history: self.matches.as_mut().map(|it| &mut it.history),
            notices: feed.notices.clone(),
            missed: Vec::new(),
        };
        let delivery = &mut Delivery::new(key, log.name(), feed, &mut self.screen);
        if disk.ledger.is_some() {
            delivery.pause_after(TURN_LEN);
        }
        let had_files = tracker.file_count();
        let mut status = match look {
            Some(look) => tracker.look(look, disk, delivery, &mut self.buffer),
            None => tracker.start(disk, delivery, &mut self.buffer),
        };
        if delivery.has_grown() {
            self.silence = Silence::default();
        }
        if let Some(matches) = &self.matches {
            if tracker.file_count() < had_files || !matches!(status, Ok(Status::Following)) {
                matches
                    .history
                    .waiting()
                    .filter(|it| *it != key)
                    .for_each(|it| self.watches.tell(it));
            }
            if matches!(status, Ok(Status::Following))
                && log.is_match()
                && tracker.has_no_file()
                && matches.is_gone(log)
            {
                status = Ok(Status::Gone);
            }
        }
        if matches!(status, Ok(Status::Following)) { Ok(()) } else { self.remove(key, status) }
    }

    fn remove(&mut self, key: InputKey, status: error::Result<Status>) -> Result<()> {
        let Some(input) = self.inputs.remove(key) else { return Ok(()) };
        self.watches.unsubscribe(key);
        self.retire(key, &input.log, Some(input.tracker), input.feed, status)
    }

    /// Prints what an input still holds and reports its error, so that the others can go on. Every
    /// input ends here, once.
    fn retire(
        &mut self,
        key: InputKey,
        log: &Log,
        tracker: Option<Tracker<'p, DiskFile>>,
        mut feed: Feed<'p>,
        status: error::Result<Status>,
    ) -> Result<()> {
        let is_complete = matches!(status, Ok(Status::Complete | Status::Archived | Status::Gone));
        if let Some(matches) = &mut self.matches {
            matches.history.forget(key);
            matches.release(log, status.as_ref().ok().copied());
        }
        let delivery = &mut Delivery::new(key, log.name(), &mut feed, &mut self.screen);
        let outcome = status.and_then(|status| {
            tracker.filter(|_| is_complete).map_or(Ok(()), |it| it.close(delivery)).map(|()| status)
        });
        let outcome = match outcome {
            Ok(Status::Abandoned) if delivery.screen.merged.is_none() => Ok(()),
            Ok(Status::Archived) => {
                delivery.finish(Ok(())).and_then(|()| delivery.report(Event::Compressed))
            }
            other => delivery.finish(other.map(drop)),
        };
        self.summary.selected_any |= feed.printer.selected_any();
        self.summary.all_lasted &= outcome.is_ok();
        self.retired.any = true;
        self.retired.any_closed |= feed.pipeline.has_closed_window();
        self.retired.any_abandoned |= !is_complete;
        self.retired.any_unclosed |= !feed.pipeline.has_closed_window();
        self.saver.iter_mut().for_each(Saver::note_output);
        Ok(outcome.or_else(|error| self.screen.console.report(log.name(), error))?)
    }

    /// Takes a last look at every input and retires it, because its writer has ended.
    fn finish(&mut self) -> Result<()> {
        while self.start_next()? {}
        self.find_last_matches()?;
        self.summary.all_lasted =
            !self.retired.any && self.inputs.iter().all(|it| it.tracker.is_live());
        let (mut unread, mut look) = (self.inputs.keys(), Look::Name);
        while !unread.is_empty() {
            for key in std::mem::take(&mut unread) {
                self.visit(key, Some(look))?;
                self.settle_withheld(key)?;
                match self.inputs.get(key).is_some_and(|input| input.tracker.is_behind()) {
                    true => unread.push(key),
                    false => self.remove(key, Ok(Status::Complete))?,
                }
                self.inputs.reschedule(key);
            }
            self.release_merged()?;
            look = Look::Content;
        }
        Ok(self.screen.release(None, &[])?)
    }

    /// Has a file that was waiting for quiet judged now, since no more will be written.
    fn settle_withheld(&mut self, key: InputKey) -> Result<()> {
        let deadline =
            self.inputs.get_mut(key).and_then(|input| input.tracker.judging_time(Instant::now()));
        deadline.map_or(Ok(()), |time| self.visit(key, Some(Look::Deadline(time))))
    }

    /// When `--idle-timeout` will have run out.
    fn idle_deadline(&mut self) -> Option<Instant> {
        const LONGEST: Duration = Duration::from_secs(1 << 32);
        Some(self.silence.reaches(self.options.idle_timeout?.min(LONGEST), Instant::now()))
    }

    /// Returns true if `--idle-timeout` has run out, even after a last look at what is only polled.
    fn is_idle(&mut self) -> Result<bool> {
        let Some(deadline) = self.idle_deadline().filter(|it| *it <= Instant::now()) else {
            return Ok(false);
        };
        self.find_last_matches()?;
        for key in self.inputs.keys() {
            self.visit(key, Some(Look::Name))?;
            self.inputs.reschedule(key);
        }
        self.screen.console.out.flush()?;
        // If that look ended the last input, there is nothing left to sleep for.
        Ok(self.idle_deadline() == Some(deadline) || self.has_nothing_left() || self.has_enough())
    }

    /// Returns true if `--to` or `--head` was given, and has not had what it was waiting for.
    fn was_waiting(&self) -> bool {
        let query = &self.plan.query;
        (query.to.is_some() || query.take.limit.is_some())
            && !self.budget.is_spent()
            && self
                .screen
                .merged
                .as_ref()
                .map_or(self.retired.any_unclosed || !self.retired.any, |it| {
                    !it.pipeline.has_closed_window()
                })
    }

    /// Returns true once `--head` has had its records and they their context, or a merge has ended.
    fn has_enough(&self) -> bool {
        match &self.screen.merged {
            Some(merged) => merged.pipeline.is_done(),
            None => {
                self.budget.is_spent() && self.inputs.iter().all(|it| it.feed.pipeline.is_done())
            }
        }
    }

    /// Returns true if every input has been printed to its end. A glob may always match more, unless
    /// `--to` has found what was being waited for.
    fn has_nothing_left(&self) -> bool {
        self.inputs.is_empty()
            && if self.matches.is_some() {
                self.retired.any_closed
            } else {
                !self.retired.any_abandoned
            }
    }

    /// Returns true unless the input that was started last is still reading its backlog.
    fn is_past_backlogs(&self) -> bool {
        self.inputs.iter().next_back().is_none_or(|input| input.tracker.is_live())
    }

    fn show_watch_warnings(&mut self) -> Result<()> {
        Ok(self
            .watches
            .take_warnings()
            .into_iter()
            .try_for_each(|it| self.screen.console.note(it))?)
    }

    fn mode(&self) -> &'static str {
        let is_special = |it: &Input<'_>| {
            it.tracker.current_file().is_some_and(|it| !it.file.file_type.is_file())
        };
        if self.inputs.iter().all(|input| input.tracker.is_watched())
            && self.matches.as_ref().is_none_or(|it| it.finder.is_watched())
        {
            "notification"
        } else if could_block(self.operands, self.options) && self.inputs.iter().all(is_special) {
            "blocking"
        } else {
            "polling"
        }
    }
}
