//! Turning an operand into an input: which kind of backlog it has, and what its tracker starts from.

use super::backlog;
use super::disk::DiskFile;
use super::feed::{Delivery, Feed};
use super::look::InputKey;
use super::name::status::{Absence, BacklogEnd};
use super::name::tracker::Tracker;
use super::saver::Saver;
use super::screen::Screen;
use super::set_backlog::{self, Handover};
use super::succession::Succession;
use crate::cursor::Ledger;
use crate::error::{ErrorKind, Result};
use crate::log::Log;
use crate::query::FollowOptions;
use crate::select::{HeadBudget, Plan};

/// An operand that has been opened, and whose backlog has been read or is about to be.
pub(super) struct Started<'p> {
    pub(super) key: InputKey,
    pub(super) log: Log,
    pub(super) feed: Feed<'p>,
    /// `None` if it has been reported as one that cannot be followed.
    pub(super) tracker: Result<Option<Tracker<'p, DiskFile>>>,
    pub(super) succession: Option<Box<Succession>>,
}

/// An operand that is about to be started, and how it is to be followed.
pub(super) struct Operand<'p> {
    pub(super) key: InputKey,
    pub(super) log: Log,
    pub(super) options: &'p FollowOptions,
}

pub(super) fn start<'p>(
    plan: &'p Plan,
    operand: Operand<'p>,
    budget: &HeadBudget,
    mut saver: Option<&mut Saver>,
    screen: &mut Screen<'p, '_>,
) -> anyhow::Result<Started<'p>> {
    let Operand { key, log, options } = &operand;
    screen.console.progress.begin(log.name());
    let mut feed = Feed::new(plan, budget, *key, log.name());
    let delivery = &mut Delivery::new(*key, log.name(), &mut feed, screen);
    if saver.is_some() || (log.is_rotated() && is_regular(log)) {
        let handover =
            set_backlog::read_one(plan, log, *key, budget, saver.as_deref_mut(), delivery)?;
        return Ok(take_over(plan, operand, feed, handover, saver, screen)?);
    }
    let tracker = backlog::open(plan, options, log, budget, delivery);
    Ok(Started { key: *key, log: operand.log, feed, tracker, succession: None })
}

/// Starts all operands at once, since their backlog is one. A stream has none: all of it is new.
pub(super) fn start_merged<'p>(
    plan: &'p Plan,
    operands: Vec<Operand<'p>>,
    budget: &HeadBudget,
    mut saver: Option<&mut Saver>,
    screen: &mut Screen<'p, '_>,
) -> anyhow::Result<Vec<Started<'p>>> {
    let feeds: Vec<_> =
        operands.iter().map(|it| Feed::new(plan, budget, it.key, it.log.name())).collect();
    let has_backlog: Vec<_> =
        operands.iter().map(|it| saver.is_some() || is_regular(&it.log)).collect();
    let files =
        operands.iter().zip(&feeds).zip(&has_backlog).filter(|(_, has_backlog)| **has_backlog);
    let files: Vec<_> =
        files.map(|((it, feed), _)| (it.key, &it.log, feed.notices.clone())).collect();
    let mut handovers =
        set_backlog::read_merged(plan, &files, budget, saver.as_deref_mut(), screen)?.into_iter();
    let start_one = |((operand, feed), has_backlog): ((Operand<'p>, _), bool)| {
        let handover = has_backlog.then(|| handovers.next()).flatten();
        let handover = handover.unwrap_or_else(|| {
            let reader = backlog::open_stream(plan, &operand.log, operand.key)?;
            Ok(Handover { current: Ok((reader, 0)), succession: None })
        });
        Ok(take_over(plan, operand, feed, handover, saver.as_deref_mut(), screen)?)
    };
    operands.into_iter().zip(feeds).zip(has_backlog).map(start_one).collect()
}

/// Starts a log whose file is yet to be opened, and so is all new.
pub(super) fn await_file<'p>(
    plan: &'p Plan,
    operand: Operand<'p>,
    feed: Feed<'p>,
    absence: Absence,
    saver: Option<&mut Saver>,
) -> Started<'p> {
    let Operand { key, log, options } = operand;
    let succession =
        (log.is_rotated() || saver.is_some()).then(|| Box::new(Succession::from_now()));
    saver.into_iter().for_each(|saver| saver.insert(key, &log, Ledger::default()));
    let tracker = Tracker::new(plan, options, Err(absence), None, false);
    Started { key, log, feed, tracker: Ok(Some(tracker)), succession }
}

fn take_over<'p>(
    plan: &'p Plan,
    operand: Operand<'p>,
    feed: Feed<'p>,
    handover: Result<Handover<'p>>,
    saver: Option<&mut Saver>,
    screen: &mut Screen<'p, '_>,
) -> Result<Started<'p>> {
    feed.notices.show(operand.log.name(), screen.console)?;
    let (tracker, succession) = match handover {
        Ok(Handover { current, succession }) => {
            let backlog = current.as_ref().ok().filter(|(reader, _)| !reader.is_stream());
            let backlog = backlog.map(|(_, end)| BacklogEnd::Offset { end: *end, is_chosen: true });
            let current = current.map(|(reader, _)| reader);
            (
                Ok(Some(Tracker::new(
                    plan,
                    operand.options,
                    current,
                    backlog,
                    operand.log.is_stdin(),
                ))),
                succession,
            )
        }
        Err(error) if error.kind() == ErrorKind::Open && operand.options.retry => {
            let absence = Absence::of(&error);
            screen.console.report(operand.log.name(), error)?;
            return Ok(await_file(plan, operand, feed, absence, saver));
        }
        Err(error) => (Err(error), None),
    };
    Ok(Started { key: operand.key, log: operand.log, feed, tracker, succession })
}

/// Returns true if the log is a regular file, or has none yet.
fn is_regular(log: &Log) -> bool {
    let metadata = match log.path() {
        Some(path) => std::fs::metadata(path),
        None => std::fs::metadata("/dev/stdin"),
    };
    metadata.map_or(!log.is_stdin(), |it| it.is_file())
}
