//! The backlog of an operand that has predecessors, under `-R` or a cursor.
//!
//! It is read as it would be printed, except that the current file is left open at its end, with any
//! half line still in its intake. A tracker then takes over from there.

use std::fs::File;
use std::rc::Rc;

use super::disk::DiskFile;
use super::feed::Delivery;
use super::look::InputKey;
use super::reader::Reader;
use super::saver::Saver;
use super::succession::Succession;
use super::tracker::{Absence, BacklogEnd, Tracker};
use crate::cursor::Ledger;
use crate::error::{Error, ErrorKind, Result};
use crate::log::{Log, LogFile, Snapshot};
use crate::query::FollowOptions;
use crate::record::Run;
use crate::select::{HeadBudget, LastFile, LogReader, Outlet, Plan, Route};

/// A backlog that is being read.
pub(super) struct SetBacklog<'p> {
    reader: LogReader<'p>,
    newest: Option<Rc<Snapshot>>,
}

impl<'p> SetBacklog<'p> {
    /// Finds where it starts, and gives the feed the pipeline for it.
    pub(super) fn open(
        plan: &'p Plan,
        log: &Log,
        key: InputKey,
        budget: &HeadBudget,
        saver: Option<&mut Saver>,
        delivery: &mut Delivery<'_, 'p, '_>,
    ) -> Result<Self> {
        let notices = &delivery.feed.notices.clone();
        let (header, route, newest) = match saver {
            Some(saver) => {
                let window = saver.cursor.window(plan, log, key.0, notices)?;
                let newest = window.ledger.newest();
                let (header, route, ledger) = window.into_routes(plan, log, key.0, notices)?;
                saver.insert(key, log, ledger);
                (header, route, newest)
            }
            None => Route::through(plan, log, key.0, notices).map(|route| {
                let newest = route.parts.back().map(|part| Rc::clone(&part.file));
                (None, route, newest)
            })?,
        };
        delivery.show_header()?;
        let (printer, out) = (&mut delivery.feed.printer, &mut delivery.screen.console.out);
        let is_output = |file: File| out.stdout().is_some_and(|stdout| stdout.is_file(&file));
        if newest.as_ref().is_some_and(|it| it.reopen().is_ok_and(is_output)) {
            return Err(Error::new(ErrorKind::Query, "input file is output file"));
        }
        printer.style.terminates |= plan.query.print.line_numbers;
        header.map_or(Ok(()), |header| header.run(&mut |run: Run<'_>| printer.print(run, out)))?;
        delivery.feed.pipeline = route.pipeline(Some(budget.clone()));
        Ok(Self { reader: route.into_reader(LastFile::IsFollowed), newest })
    }

    /// Reads on. Returns false once there is no more to read, or no more is wanted.
    pub(super) fn advance(
        &mut self,
        buffer: &mut Vec<u8>,
        most: usize,
        outlet: &mut dyn Outlet,
    ) -> Result<bool> {
        Ok(!outlet.is_done() && self.reader.advance(buffer, most, outlet)?)
    }

    /// The tracker that goes on where it has ended.
    pub(super) fn into_tracker(
        self,
        plan: &'p Plan,
        options: &'p FollowOptions,
        log: &Log,
        ledger: Option<&mut Ledger>,
    ) -> Result<(Tracker<'p, DiskFile>, Succession)> {
        let succession = Succession::after(self.newest.and_then(|file| file.reopen().ok()));
        let Some((part, offset, origin, intake)) = self.reader.into_followed() else {
            return Ok((
                Tracker::new(plan, options, Err(Absence::Missing), None, false),
                succession,
            ));
        };
        let file = LogFile::new(part.file.reopen().map_err(Error::open)?)?;
        if let Some((ledger, bookmark)) = ledger.zip(part.bookmark.as_ref()) {
            ledger.move_to(bookmark, Some(file.file.try_clone().map_err(Error::open)?));
        }
        let mut file = DiskFile::new(file, Some(log));
        file.origin = part.bookmark.is_some().then_some(origin);
        // The checkpoint comes from the snapshot, so a truncation since then is still noticed.
        let reader = Reader::resuming(file, None, intake).after(part.file.data(), offset);
        let backlog = BacklogEnd::Offset { end: offset, is_chosen: false };
        Ok((Tracker::new(plan, options, Ok(reader), Some(backlog), false), succession))
    }
}
