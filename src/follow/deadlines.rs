//! What a follower does by the clock and not for an input: hints, the backlog's summary, merged records
//! that have waited long enough, and saving the cursor.

use std::time::{Duration, Instant};

use super::follower::Follower;
use super::inputs::FollowedInput;
use super::saver::Saver;
use crate::error::Result;
use crate::record::QUIET;
use crate::select::{Notice, unlevelled};

/// Text that has left one match may take this long to turn up in another.
const LONGEST_MOVE: Duration = Duration::from_secs(5);

impl Follower<'_, '_, '_> {
    /// Writes all output that need not wait, and saves the cursor if that is due.
    pub(super) fn write_out(&mut self) -> Result<()> {
        self.release_merged()?;
        self.hint_at_endless_pipe()?;
        self.write_summary_of_backlog()?;
        self.screen.console.note_skipped_logs()?;
        if unlevelled::is_note_due(self.plan) {
            unlevelled::note_guesses(self.plan, self.has_selected_any(), self.screen.console)?;
        }
        if self.registry.first_displacement().is_some()
            && let Some(by) = Instant::now().checked_sub(LONGEST_MOVE)
        {
            self.registry.give_up_on_displaced(by, self.screen.console)?;
        }
        self.screen.console.out.flush()?;
        if self.saver.as_ref().is_some_and(Saver::is_due) {
            self.save()?;
        }
        Ok(())
    }

    /// When the backlog's summary is to be printed, unless it has been.
    fn summary_time(&mut self) -> Option<Instant> {
        if self.plan.summary.as_ref()?.borrow().is_live() || !self.is_past_backlogs() {
            return None;
        }
        // The last record of a backlog may still be waiting for its further lines.
        let is_held = self.inputs.iter().any(|input| input.feed.findings.is_some());
        Some(
            self.summary_wait
                .reaches(if is_held { 2 * QUIET } else { Duration::ZERO }, Instant::now()),
        )
    }

    fn write_summary_of_backlog(&mut self) -> Result<()> {
        let Some(summary) = &self.plan.summary else { return Ok(()) };
        if self.summary_time().is_some_and(|time| time <= Instant::now()) {
            self.screen.console.write_summary(&mut summary.borrow_mut())?;
        }
        summary.borrow_mut().take_note().map_or(Ok(()), |note| self.screen.console.warn(note))
    }

    fn pipe_hint_time(&mut self) -> Option<Instant> {
        if self.pipe_wait.is_none() || self.is_past_backlogs() {
            return None;
        }
        Some(self.pipe_wait.as_mut()?.reaches(Duration::from_secs(1), Instant::now()))
    }

    fn hint_at_endless_pipe(&mut self) -> Result<()> {
        if self.pipe_hint_time().is_some_and(|time| time <= Instant::now())
            && let Some(FollowedInput { log, feed, .. }) = self.inputs.iter().next_back()
        {
            self.pipe_wait = None;
            feed.notices.add([Notice::EndlessPipe]);
            feed.notices.show(log.name(), self.screen.console)?;
        }
        Ok(())
    }

    /// Prints the merged records that have waited long enough.
    pub(super) fn release_merged(&mut self) -> Result<()> {
        if self.screen.merged.is_none() {
            return Ok(());
        }
        let behind = self.inputs.scheduled().filter(|(_, tracker)| tracker.is_behind());
        let behind: Vec<_> = behind.map(|(key, _)| key.0).collect();
        self.screen.release(Some(Instant::now()), &behind)?;
        if let Some(saver) = &mut self.saver {
            saver.note_output_if_moved();
        }
        Ok(())
    }

    pub(super) fn save(&mut self) -> Result<()> {
        let Some(saver) = &mut self.saver else { return Ok(()) };
        saver.save(self.plan, &mut self.registry, self.stop, self.screen.console)
    }

    /// The time at which the follower must wake, even if no input has changed.
    pub(super) fn deadline(&mut self) -> Option<Instant> {
        let deadlines = [
            self.matches.as_ref().and_then(|matches| matches.deadline()),
            self.registry.first_displacement().map(|time| time + LONGEST_MOVE),
            self.pipe_hint_time(),
            self.summary_time(),
            self.stopping.idle_deadline(),
            self.stopping.time_left().map(|left| Instant::now() + left),
            self.screen.deadline(),
            self.saver.as_ref().and_then(Saver::deadline),
        ];
        deadlines.into_iter().flatten().min()
    }
}
