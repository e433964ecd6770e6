//! How a follower ends: whether it is time to, and the last checks and output.

use std::time::Instant;

use super::follower::Follower;
use super::inputs::FollowedInput;
use super::name::event::InputStatus;
use super::saver::Saver;
use super::task::{CheckReason, FollowOutcome, InputKey};
use crate::error::Result;
use crate::select::unlevelled;

impl Follower<'_, '_, '_> {
    pub(super) fn is_over(&self) -> bool {
        // A glob may always match more, unless `--to` has found what was being waited for.
        let expects_no_more = match self.matches {
            Some(_) => self.stopping.has_closed_any(),
            None => self.stopping.has_completed_all(),
        };
        self.must_stop() || self.has_enough() || (self.inputs.is_empty() && expects_no_more)
    }

    /// Returns true if some input can still bring text.
    pub(super) fn has_a_future(&self) -> bool {
        let may_grow =
            |it: &FollowedInput<'_>| self.options.retry || it.tracker.current_file().is_some();
        self.matches.is_some() || self.inputs.iter().any(may_grow)
    }

    pub(super) fn has_selected_any(&self) -> bool {
        self.so_far.selected_any
            || self.inputs.iter().any(|input| input.feed.printer.selected_any())
            || self.screen.merged.as_ref().is_some_and(|merged| merged.printer.selected_any())
    }

    pub(super) fn has_enough(&self) -> bool {
        self.stopping.has_enough(&self.inputs, &self.screen)
    }

    pub(super) fn must_stop(&self) -> bool {
        self.stop.is_some_and(|stop| stop.has_come())
    }

    /// Makes a last check of every input and retires it, because its writer has ended.
    pub(super) fn finish(&mut self) -> Result<()> {
        while self.start_next()? {}
        self.admit_last_matches()?;
        self.so_far.all_lasted =
            !self.stopping.has_retired_any() && self.inputs.iter().all(|it| it.tracker.is_live());
        let (mut unread, mut check) = (self.inputs.keys(), CheckReason::Last);
        while !unread.is_empty() {
            for key in std::mem::take(&mut unread) {
                self.visit(key, check)?;
                self.judge_withheld(key)?;
                if self.inputs.get(key).is_some_and(|input| input.tracker.is_behind()) {
                    unread.push(key);
                } else {
                    self.remove(key, Ok(InputStatus::Complete))?;
                }
                self.inputs.reschedule(key);
            }
            self.release_merged()?;
            check = CheckReason::Content;
        }
        self.screen.release(None, &[])
    }

    /// Decides now about a file that was withheld as a possible copy. The writer has ended, so
    /// waiting would show nothing more.
    fn judge_withheld(&mut self, key: InputKey) -> Result<()> {
        if let Some(input) = self.inputs.get_mut(key)
            && let Some(time) = input.tracker.judging_time(Instant::now())
        {
            self.visit(key, CheckReason::Deadline(time))?;
        }
        Ok(())
    }

    pub(super) fn note_timeout(&mut self) {
        self.so_far.has_waited_in_vain = self.stopping.is_satisfied(&self.screen) == Some(false);
    }

    /// Prints what a merge still holds, and saves the cursor for the last time.
    pub(super) fn close(mut self) -> Result<FollowOutcome> {
        // If a file has just been truncated, the cursor's place can only be found in its copy.
        let was_stopped = self.must_stop();
        if was_stopped {
            for key in self.saver.as_ref().map_or(Vec::new(), Saver::truncated_inputs) {
                self.visit(key, CheckReason::Content)?;
            }
        }
        if let Some(stop) = self.stop.filter(|_| was_stopped && self.plan.summary.is_some()) {
            // The records that are waiting for more lines belong in the last counts.
            stop.acknowledge();
            for key in self.inputs.keys() {
                self.remove(key, Ok(InputStatus::Complete))?;
            }
        }
        self.screen.finish()?;
        if let Some(summary) = &self.plan.summary {
            self.screen.console.write_summary(&mut summary.borrow_mut())?;
        }
        if !was_stopped {
            self.registry.give_up_on_displaced(Instant::now(), self.screen.console)?;
        }
        self.save()?;
        self.so_far.selected_any = self.has_selected_any();
        unlevelled::note_guesses(self.plan, self.so_far.selected_any, self.screen.console)?;
        self.so_far.is_satisfied = self.stopping.is_satisfied(&self.screen) == Some(true);
        // The writer has gone without the record that was waited for.
        self.so_far.has_waited_in_vain |=
            self.plan.query.to.is_some() && !self.so_far.is_satisfied && !was_stopped;
        Ok(self.so_far)
    }
}
