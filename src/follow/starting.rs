//! Turning an operand into an input: its backlog is printed, and a tracker takes over from there.

use super::backlog::{Backlogs, Handover};
use super::disk_file::DiskFile;
use super::feed::{Delivery, Feed};
use super::inputs::FollowedOperand;
use super::name::event::{Absence, StreamBacklog};
use super::name::tracker::Tracker;
use super::screen::Screen;
use crate::error::{ErrorKind, Result};
use crate::query::Start;
use crate::select::Plan;

/// An operand whose backlog has been read, unless it is a stream.
pub(super) struct Started<'p> {
    pub(super) operand: FollowedOperand<'p>,
    pub(super) feed: Feed<'p>,
    /// `None` if it has been reported as one that cannot be followed.
    pub(super) tracker: Result<Option<Tracker<'p, DiskFile>>>,
    /// Whether it has been reported as missing, and is being waited for.
    pub(super) is_awaited: bool,
}

impl<'p> Backlogs<'_, 'p> {
    pub(super) fn start(
        &mut self,
        operand: FollowedOperand<'p>,
        screen: &mut Screen<'p, '_, '_>,
    ) -> Result<Started<'p>> {
        screen.console.progress.begin(operand.log.name());
        let mut feed = self.feed_for(&operand);
        let mut delivery = Delivery::new(operand.key, operand.log.name(), &mut feed, screen);
        let handover = self.print_one(&operand, &mut delivery)?;
        self.take_over(operand, feed, handover, screen)
    }

    /// Starts all operands at once, since their backlog is one.
    pub(super) fn start_merged(
        &mut self,
        operands: Vec<FollowedOperand<'p>>,
        screen: &mut Screen<'p, '_, '_>,
    ) -> Result<Vec<Started<'p>>> {
        let feeds: Vec<_> = operands.iter().map(|operand| self.feed_for(operand)).collect();
        let notices = feeds.iter().map(|feed| feed.notices.clone());
        let operands: Vec<_> = operands.into_iter().zip(notices).collect();
        let handovers = self.print_merged(&operands, screen)?;
        let mut started = Vec::new();
        for (((operand, _), feed), handover) in operands.into_iter().zip(feeds).zip(handovers) {
            started.push(self.take_over(operand, feed, handover, screen)?);
        }
        Ok(started)
    }

    /// Starts a log whose file is yet to be opened, and so is all new.
    pub(super) fn await_file(
        &mut self,
        operand: FollowedOperand<'p>,
        absence: Absence,
    ) -> Started<'p> {
        Started {
            feed: self.feed_for(&operand),
            tracker: Ok(Some(Tracker::new(self.plan, operand.options, Err(absence)))),
            is_awaited: false,
            operand,
        }
    }

    fn feed_for(&self, operand: &FollowedOperand<'p>) -> Feed<'p> {
        Feed::new(self.plan, self.budget, operand.key, operand.log.name())
    }

    fn take_over(
        &mut self,
        operand: FollowedOperand<'p>,
        feed: Feed<'p>,
        handover: Result<Handover<'p>>,
        screen: &mut Screen<'p, '_, '_>,
    ) -> Result<Started<'p>> {
        let (log, options) = (&operand.log, operand.options);
        feed.notices.show(log.name(), screen.console)?;
        let tracker = match handover {
            Ok(Err(Absence::Unfollowable)) if !(options.retry && options.by_name) => Ok(None),
            Ok(current) => {
                let mut tracker = Tracker::new(self.plan, options, current);
                if screen.merged.is_none() {
                    tracker.await_backlog_of_stream(backlog_of_stream(self.plan));
                }
                if log.is_stdin() {
                    tracker.end_with_pipe();
                }
                Ok(Some(tracker))
            }
            Err(error) if error.kind() == ErrorKind::Open => {
                let absence = Absence::of(&error);
                screen.console.report(log.name(), error)?;
                if options.retry {
                    return Ok(Started { is_awaited: true, ..self.await_file(operand, absence) });
                }
                Ok(None)
            }
            Err(error) => Err(error),
        };
        Ok(Started { operand, feed, tracker, is_awaited: false })
    }
}

/// Returns true if a pipe that does not end would leave the user with no output and no idea why.
pub(super) fn is_silent_until_end_of_stream(plan: &Plan) -> bool {
    backlog_of_stream(plan) == Some(StreamBacklog::UntilEnd)
        && matches!(plan.query.take.start, Start::Ends { .. })
        && !plan.sniffer.is_raw()
}

/// GNU tail waits for a stream's end before it prints. A filter would be useless if it did.
fn backlog_of_stream(plan: &Plan) -> Option<StreamBacklog> {
    let take = plan.query.take;
    if !plan.waits_for_line_ends() && take.limit.is_none() {
        Some(StreamBacklog::UntilEnd)
    } else if take.start == (Start::Ends { first: 0, last: 0 }) {
        None
    } else if plan.query.grep.is_some() {
        Some(StreamBacklog::FirstSecond)
    } else {
        Some(StreamBacklog::UntilQuiet)
    }
}
