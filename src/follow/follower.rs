//! The [`Follower`] owns all followed inputs. It starts each one, checks it when it may have
//! changed, and retires it when it ends.

use std::path::Path;

use super::backlog::Backlogs;
use super::disk::{Disk, PendingFiles};
use super::disk_file::DiskFile;
use super::feed::{Delivery, Feed};
use super::glob::matches::Matches;
use super::inputs::{FollowedInput, FollowedInputs, FollowedOperand};
use super::name::event::{Absence, FileEvent, InputStatus, TrackerOutlet};
use super::name::tracker::Tracker;
use super::saver::{Saver, TURN_LEN};
use super::screen::Screen;
use super::starting::{Started, is_silent_until_end_of_stream};
use super::stopping::Stopping;
use super::task::{CheckReason, FollowOutcome, InputKey, Keys, Silence, StopRequest, Task};
use super::wake::watches::Watches;
use crate::error::Result;
use crate::log::{FileId, Log, Stat};
use crate::output::{Console, Stdout, Warning, WarningKind};
use crate::query::FollowOptions;
use crate::registry::Registry;
use crate::select::Plan;

pub(super) struct Follower<'p, 'c, 'o> {
    pub(super) plan: &'p Plan,
    pub(super) options: &'p FollowOptions,
    glob_options: &'p FollowOptions,
    operands: &'p [Log],
    unstarted: std::slice::Iter<'p, Log>,
    pub(super) inputs: FollowedInputs<'p>,
    keys: Keys,
    pub(super) watches: Watches,
    /// `None` without a glob.
    pub(super) matches: Option<Box<Matches<'p>>>,
    pub(super) screen: Screen<'p, 'c, 'o>,
    pub(super) stopping: Stopping,
    pub(super) saver: Option<Saver>,
    pub(super) stop: Option<&'p dyn StopRequest>,
    pub(super) registry: Registry,
    /// The file that the output goes to, if it is one.
    output: Option<FileId>,
    buffer: Vec<u8>,
    pub(super) so_far: FollowOutcome,
    /// How long the end of a pipe has been waited for, until a hint about that has been given.
    pub(super) pipe_wait: Option<Silence>,
    pub(super) summary_wait: Silence,
}

impl<'p, 'c, 'o> Follower<'p, 'c, 'o> {
    pub(super) fn new(
        plan: &'p Plan,
        task: Task<'p>,
        glob_options: &'p FollowOptions,
        console: &'c mut Console<'o>,
    ) -> Self {
        let Task { logs, globs, listing, options, has_headers, cursor, stop } = task;
        let mut keys = Keys::default();
        let mut watches = Watches::new(if globs.is_empty() { options } else { glob_options });
        let mut matches = None;
        if !globs.is_empty() {
            let all = Matches::new(
                &plan.query,
                globs,
                listing,
                options.interval,
                &mut keys,
                &mut watches,
            );
            matches = Some(Box::new(all));
        }
        let output = console.out.stdout().and_then(Stdout::file_identity);
        let (store, registry) = cursor.unzip();
        let mut registry = registry.unwrap_or_default();
        if plan.query.reads_sets() && store.is_none() {
            registry.start_with(logs);
        }
        Self {
            plan,
            options,
            glob_options,
            operands: logs,
            unstarted: logs.iter(),
            inputs: FollowedInputs::default(),
            keys,
            watches,
            matches,
            screen: Screen::new(console, has_headers, plan.query.print.color),
            stopping: Stopping::new(plan, options),
            registry,
            output: output.map(|(device, inode)| FileId { device, inode }),
            buffer: vec![0; if store.is_some() { TURN_LEN } else { plan.tuning.stream_block }],
            saver: store.map(Saver::new),
            stop,
            so_far: FollowOutcome::default(),
            summary_wait: Silence::default(),
            pipe_wait: is_silent_until_end_of_stream(plan).then(Silence::default),
        }
    }

    /// Starts the operands that are due, and then any new matches.
    pub(super) fn start_inputs(&mut self) -> Result<()> {
        self.show_watch_warnings()?;
        // Backlogs come in the order of the operands, even if a FIFO takes its time.
        while self.is_past_backlogs() && !self.has_enough() && !self.must_stop() {
            if !self.start_next()? {
                self.visit_all(&mut Vec::new())?;
                break;
            }
        }
        self.show_watch_warnings()
    }

    /// Prints the backlog of the next operand, or of all in a merge. Returns false if there is none.
    pub(super) fn start_next(&mut self) -> Result<bool> {
        let is_merge = self.plan.query.merges && self.screen.merged.is_none();
        let mut operands = Vec::new();
        for log in self.unstarted.by_ref().take(if is_merge { usize::MAX } else { 1 }) {
            let options = if log.is_match() { self.glob_options } else { self.options };
            operands.push(FollowedOperand {
                key: self.keys.next_for_input(),
                log: log.clone(),
                options,
            });
        }
        let (mut backlogs, screen) = self.backlogs();
        let all_started = if is_merge {
            backlogs.start_merged(operands, screen)?
        } else {
            let Some(operand) = operands.pop() else { return Ok(false) };
            vec![backlogs.start(operand, screen)?]
        };
        let mut keys = Vec::new();
        for started in all_started {
            let key = started.operand.key;
            self.admit(started)?;
            keys.push(key);
        }
        for key in keys {
            self.visit(key, CheckReason::First)?;
            self.inputs.reschedule(key);
        }
        Ok(true)
    }

    fn admit(&mut self, started: Started<'p>) -> Result<()> {
        let Started { operand: FollowedOperand { key, log, .. }, feed, tracker, .. } = started;
        if self.must_stop() {
            return Ok(());
        }
        self.so_far.awaited += usize::from(started.is_awaited);
        let tracker = match tracker {
            Ok(Some(tracker)) => tracker,
            Ok(None) => return self.retire(key, &log, None, feed, Ok(InputStatus::Abandoned)),
            Err(error) => return self.retire(key, &log, None, feed, Err(error)),
        };
        self.so_far.opened_any |= tracker.current_file().is_some();
        if let Some(merged) = &mut self.screen.merged {
            merged.merge.add(key.0, &feed.notices);
        }
        self.inputs.insert(key, FollowedInput { log, tracker, feed });
        Ok(())
    }

    fn backlogs(&mut self) -> (Backlogs<'_, 'p>, &mut Screen<'p, 'c, 'o>) {
        let backlogs = Backlogs {
            plan: self.plan,
            budget: &self.stopping.budget,
            saver: self.saver.as_mut(),
            stop: self.stop,
            registry: &mut self.registry,
            has_glob: self.matches.is_some(),
        };
        (backlogs, &mut self.screen)
    }

    /// Checks the inputs in `checks`, and then each name that has newly come to match a glob.
    pub(super) fn visit_all(&mut self, checks: &mut Vec<(InputKey, CheckReason)>) -> Result<()> {
        if self.matches.is_some() {
            self.admit_matches(checks)?;
            self.put_oldest_first(checks);
        }
        for &(key, check) in checks.iter() {
            self.visit(key, check)?;
        }
        // The output goes out before any bookkeeping.
        self.screen.console.out.flush()?;
        for (key, _) in checks.drain(..) {
            self.inputs.reschedule(key);
        }
        Ok(())
    }

    /// Lets the globs handle the `checks` of their directories, and adds a check for each new
    /// match.
    fn admit_matches(&mut self, checks: &mut Vec<(InputKey, CheckReason)>) -> Result<()> {
        let Some(matches) = &mut self.matches else { return Ok(()) };
        matches.check(checks, &mut self.keys, &mut self.watches);
        let is_own = |path: &Path| self.saver.as_ref().is_some_and(|saver| saver.owns(path));
        let console = &mut *self.screen.console;
        for log in matches.take_new_logs(is_own, &mut self.keys, &mut self.watches, console)? {
            self.registry.add_operand(&log);
            let (key, options) = (self.keys.next_for_input(), self.glob_options);
            let started = self
                .backlogs()
                .0
                .await_file(FollowedOperand { key, log, options }, Absence::Missing);
            self.admit(started)?;
            checks.push((key, CheckReason::First));
        }
        Ok(())
    }

    /// Sorts the checks by age. The end of yesterday's file then comes before today's, and a copy
    /// before its truncated original.
    fn put_oldest_first(&self, checks: &mut [(InputKey, CheckReason)]) {
        if checks.len() > 1 {
            checks.sort_by_cached_key(|(key, _)| {
                let path = self.inputs.get(*key).and_then(|input| input.log.path());
                path.and_then(Stat::at).map(|stat| stat.modified)
            });
        }
    }

    /// Searches for matches one last time, without waiting for notifications.
    pub(super) fn admit_last_matches(&mut self) -> Result<()> {
        if let Some(matches) = &mut self.matches {
            matches.catch_up(&mut self.keys, &mut self.watches);
        }
        self.visit_all(&mut Vec::new())
    }

    /// Checks an input, and retires it if it has ended.
    pub(super) fn visit(&mut self, key: InputKey, check: CheckReason) -> Result<()> {
        let Some(FollowedInput { log, tracker, feed }) = self.inputs.get_mut(key) else {
            return Ok(());
        };
        let disk = &mut Disk {
            key,
            log,
            operands: self.operands,
            watches: &mut self.watches,
            plan: self.plan,
            registry: &mut self.registry,
            has_glob: self.matches.is_some(),
            output: self.output,
            progress: self.saver.as_mut().map(|saver| saver.progress(key, log)),
            notices: feed.notices.clone(),
            found: PendingFiles::default(),
        };
        let delivery = &mut Delivery::new(key, log.name(), feed, &mut self.screen);
        if disk.progress.is_some() {
            delivery.pause_after(TURN_LEN);
        }
        let had_files = tracker.file_count();
        let mut status = tracker.check(check, disk, delivery, &mut self.buffer);
        if delivery.has_grown() {
            self.stopping.note_growth();
        }
        let goes_on = matches!(status, Ok(InputStatus::Following));
        let has_closed_file = tracker.file_count() < had_files || delivery.was_truncated();
        feed.notices.show(log.name(), self.screen.console)?;
        if let Some(matches) = &mut self.matches {
            matches.note_withheld(key, tracker.has_withheld_file());
            if has_closed_file || !goes_on {
                matches.wake_withheld(key, &mut self.watches);
            }
            if goes_on && log.is_match() && tracker.has_no_file() && matches.is_gone(log) {
                status = Ok(InputStatus::Gone);
            }
        }
        if matches!(status, Ok(InputStatus::Following)) { Ok(()) } else { self.remove(key, status) }
    }

    pub(super) fn remove(&mut self, key: InputKey, status: Result<InputStatus>) -> Result<()> {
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
        mut status: Result<InputStatus>,
    ) -> Result<()> {
        if let Some(matches) = &mut self.matches {
            matches.release(key, log, status.as_ref().ok().copied());
            self.registry.remove_operand(log);
        }
        let delivery = &mut Delivery::new(key, log.name(), &mut feed, &mut self.screen);
        if !matches!(status, Ok(InputStatus::Complete | InputStatus::Archived | InputStatus::Gone))
        {
            self.stopping.note_abandoned();
        } else if let Some(tracker) = tracker {
            status = tracker.close(delivery).and(status);
        }
        let outcome = match status {
            Ok(InputStatus::Abandoned) if delivery.screen.merged.is_none() => Ok(()),
            Ok(InputStatus::Archived) if !log.is_in_directory() => {
                delivery.finish(Ok(())).and_then(|()| delivery.report(FileEvent::Compressed))
            }
            other => delivery.finish(other.map(drop)),
        };
        self.so_far.selected_any |= feed.printer.selected_any();
        if log.is_match() && self.saver.is_none() {
            self.registry.forget_log(log);
        }
        self.stopping.note_retired(&feed.pipeline);
        if let Some(saver) = &mut self.saver {
            saver.note_output();
        }
        if let Err(error) = outcome {
            self.so_far.all_lasted = false;
            self.screen.console.report(log.name(), error)?;
        }
        Ok(())
    }

    /// Returns true unless the input that was started last is still reading its backlog.
    pub(super) fn is_past_backlogs(&self) -> bool {
        self.inputs.iter().next_back().is_none_or(|input| input.tracker.is_live())
    }

    /// Returns true if every change will cause a notification.
    pub(super) fn is_watched(&self) -> bool {
        self.inputs.iter().all(|input| input.tracker.is_watched())
            && self.matches.as_ref().is_none_or(|matches| matches.is_watched())
    }

    fn show_watch_warnings(&mut self) -> Result<()> {
        for warning in self.watches.take_warnings() {
            self.screen.console.warn(Warning::general(WarningKind::Polling, warning))?;
        }
        Ok(())
    }
}
