//! Printing the backlog of an operand, or of all operands in a merge.
//!
//! The backlog is what `tail -f` prints before it waits: by default, the last ten lines. It is read as
//! it would be printed, except that the current file is left open at its end, with any half line
//! still in its intake. So the backlog and the live text are one stream, with no gap and no repeat.

use std::fs;

use super::disk_file::{DiskFile, kind_of};
use super::feed::Delivery;
use super::inputs::FollowedOperand;
use super::name::event::{Absence, GIVING_UP};
use super::name::file_system::FileKind;
use super::name::reader::Reader;
use super::saver::{Saver, TURN_LEN};
use super::screen::Screen;
use super::task::StopRequest;
use crate::error::{Error, ErrorKind, Result};
use crate::input::ReadBuffer;
use crate::log::{LogFile, Snapshot};
use crate::merge::MergeRoute;
use crate::open::{OpenLog, open};
use crate::output::Console;
use crate::record::Run;
use crate::registry::{Entry, FileStatus, Fingerprint, Registry, SharedEntry};
use crate::route::{LeftOpen, LogReader, Route};
use crate::select::{HeadBudget, Notices, Outlet, Plan, Printing};

/// What a tracker starts from: the reader of the current file, or why there is none.
pub(super) type Handover<'p> = std::result::Result<Reader<'p, DiskFile>, Absence>;

/// What the backlogs of all operands share.
pub(super) struct Backlogs<'a, 'p> {
    pub(super) plan: &'p Plan,
    pub(super) budget: &'a HeadBudget,
    pub(super) saver: Option<&'a mut Saver>,
    pub(super) stop: Option<&'a dyn StopRequest>,
    pub(super) registry: &'a mut Registry,
    pub(super) has_glob: bool,
}

impl<'p> Backlogs<'_, 'p> {
    /// Prints the backlog of one log. The outer error ends the run, and the inner one only this input.
    pub(super) fn print_one(
        &mut self,
        operand: &FollowedOperand<'p>,
        delivery: &mut Delivery<'_, 'p, '_, '_>,
    ) -> Result<Result<Handover<'p>>> {
        let (route, live) = match self.prepare_one(operand, delivery) {
            Ok(Some(prepared)) => prepared,
            Ok(None) => return Ok(Ok(Err(Absence::Unfollowable))),
            Err(error) => return Ok(Err(error)),
        };
        let (mut reader, mut buffer) = (route.open_reader(), ReadBuffer::default());
        let most = if self.saver.is_some() { TURN_LEN } else { self.plan.tuning.stream_block };
        while !delivery.is_done() {
            match reader.advance(&mut buffer, most, delivery) {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => return Ok(Err(error)),
            }
            if !self.pause(delivery.screen.console)? {
                break;
            }
        }
        delivery.feed.awaits_last_record = reader.holds_last_record();
        Ok(self.hand_over(operand, reader, live))
    }

    /// Finds where the backlog starts, and gives the input's feed the pipeline that will print it.
    /// A file that cannot be followed is printed and reported at once, and gives `None`.
    fn prepare_one(
        &mut self,
        operand: &FollowedOperand<'p>,
        delivery: &mut Delivery<'_, 'p, '_, '_>,
    ) -> Result<Option<(Route<'p>, Option<SharedEntry>)>> {
        let (mut route, live) = self.open(operand, &delivery.feed.notices)?;
        self.start_at(operand, &route);
        // Under a cursor, only a log with something to print gets a header.
        let newest = route.newest_file().cloned();
        if (self.saver.is_none() && newest.is_some()) || self.plan.query.keep_head > 0 {
            delivery.show_header()?;
        }
        if is_unfollowable(newest.as_deref()) {
            print_unfollowable(operand, route, delivery)?;
            return Ok(None);
        }
        refuse_the_output(newest.as_deref(), delivery.screen.console)?;
        let (printer, out) = (&mut delivery.feed.printer, &mut delivery.screen.console.out);
        // If a rotation cuts a line short, the next file's first line number must not be glued to
        // it.
        let is_file = newest.as_ref().is_none_or(|file| file.extent.is_some());
        printer.style.terminates |= is_file && self.plan.query.print.line_numbers;
        route.read_header(&mut |run: Run<'_>| printer.print(run, out))?;
        delivery.feed.pipeline = route.pipeline(Some(self.budget.clone()));
        route.findings.hand_over_to(&mut delivery.feed.levels);
        delivery.feed.findings = Some(Box::new((operand.log.clone(), route.findings.clone())));
        Ok(Some((route, live)))
    }

    /// Prints the merged backlog of `operands`, and sets `screen` up to merge what comes after it.
    pub(super) fn print_merged(
        &mut self,
        operands: &[(FollowedOperand<'p>, Notices)],
        screen: &mut Screen<'p, '_, '_>,
    ) -> Result<Vec<Result<Handover<'p>>>> {
        let (mut routes, mut live_entries) = (Vec::new(), Vec::new());
        for (operand, notices) in operands {
            let opened = self.open_for_merge(operand, notices, screen.console);
            live_entries.push(opened.map(|(route, live)| {
                routes.push((operand.key.0, route));
                live
            }));
        }
        let routes = MergeRoute::find(self.plan, routes)?;
        let opened = operands.iter().zip(&live_entries).filter(|(_, entry)| entry.is_ok());
        for (((operand, _), _), (_, route)) in opened.zip(&routes.inputs) {
            self.start_at(operand, route);
        }

        let mut pipeline = routes.pipeline(Some(self.budget.clone()));
        let (mut merge, mut printer) = (routes.merge(), self.plan.printer());
        loop {
            let mut printing = Printing { printer: &mut printer, out: &mut screen.console.out };
            let has_more = merge.advance(&mut pipeline.connect(&mut printing))?;
            if !has_more || !self.pause(screen.console)? {
                break;
            }
        }
        pipeline.go_live(&mut |run| printer.print(run, &mut screen.console.out))?;
        let selected = printer.selected();
        let (live, readers) = merge.into_live();
        screen.start_merging(live, pipeline, printer);

        let (mut read, mut handovers) = (routes.inputs.iter().zip(readers), Vec::new());
        for ((operand, notices), live) in operands.iter().zip(live_entries) {
            handovers.push(live.and_then(|live| {
                let ((_, route), reader) = read.next().ok_or_else(Error::shrank)?;
                route.findings.give_hints(
                    self.plan,
                    &operand.log,
                    selected,
                    notices,
                    screen.console,
                );
                self.hand_over(operand, reader, live)
            }));
        }
        Ok(handovers)
    }

    fn open_for_merge(
        &mut self,
        operand: &FollowedOperand<'p>,
        notices: &Notices,
        console: &Console,
    ) -> Result<(Route<'p>, Option<SharedEntry>)> {
        let (route, live) = self.open(operand, notices)?;
        let newest = route.newest_file().cloned();
        if is_unfollowable(newest.as_deref()) {
            let cause = format!("cannot follow end of this type of file{GIVING_UP}");
            return Err(Error::new(ErrorKind::Query, cause));
        }
        refuse_the_output(newest.as_deref(), console)?;
        Ok((route, live))
    }

    /// Returns the route through a log, and the entry of its live file if the registry has one.
    fn open(
        &mut self,
        FollowedOperand { key, log, .. }: &FollowedOperand<'p>,
        notices: &Notices,
    ) -> Result<(Route<'p>, Option<SharedEntry>)> {
        let OpenLog { route, changes, progress } =
            open(self.plan, log, key.0, Some(self.registry), notices)?;
        if let Some(saver) = &mut self.saver {
            *saver.progress(*key, log) = progress;
        }
        let changes = changes.unwrap_or_default();
        for unread in changes.predecessors {
            let mut entry = unread.entry.borrow_mut();
            entry.note_read_to_end(&unread.file)?;
        }
        Ok((route, changes.live.map(|live| live.entry)))
    }

    fn start_at(
        &mut self,
        FollowedOperand { key, log, .. }: &FollowedOperand<'p>,
        route: &Route<'p>,
    ) {
        if let Some(saver) = &mut self.saver {
            saver.progress(*key, log).start_at(route);
        }
    }

    /// Writes the output so far, and saves the cursor if that is due. Returns false if rtail must stop.
    fn pause(&mut self, console: &mut Console) -> Result<bool> {
        console.out.flush()?;
        if let Some(saver) = &mut self.saver {
            saver.note_output();
            if saver.is_due() {
                saver.save(self.plan, self.registry, self.stop, console)?;
            }
        }
        Ok(!self.stop.is_some_and(|stop| stop.has_come()))
    }

    /// Turns the file that `reader` has left open into a follower's reader. `entry` is the file's
    /// entry in the registry, if it has one.
    fn hand_over(
        &mut self,
        FollowedOperand { key, log, .. }: &FollowedOperand<'p>,
        reader: LogReader<'p>,
        mut entry: Option<SharedEntry>,
    ) -> Result<Handover<'p>> {
        let Some(LeftOpen { part, offset, origin, intake }) = reader.into_left_open() else {
            return Ok(Err(Absence::Missing));
        };
        let snapshot = part.file();
        let mut file = DiskFile::new(LogFile::new(snapshot.reopen().map_err(Error::open)?)?);
        file.origin = Some(origin);
        if snapshot.extent.is_none() {
            return Ok(Ok(Reader::resuming(file, None, intake)));
        }
        if let (Some(saver), Some(bookmark)) = (&mut self.saver, &part.bookmark) {
            saver.progress(*key, log).move_to(bookmark, file.file.file.clone());
        }
        if self.has_glob {
            let name = || fs::canonicalize(log.name()).unwrap_or_else(|_| log.name().into());
            let new_entry = || Entry::new(name(), snapshot.stat, FileStatus::Live).shared();
            self.registry.make_recognisable(entry.get_or_insert_with(new_entry));
        }
        // The position is taken from the snapshot and not from the file as it is now, so that a
        // truncation in between is still noticed.
        if let Some(entry) = &entry {
            let (mut entry, contents) = (entry.borrow_mut(), snapshot.contents());
            entry.open(&file.file.file);
            let read = match contents.is_packed() {
                true => Fingerprint::of_bytes(snapshot.data(), offset),
                false => Fingerprint::at(&contents, offset),
            };
            if let Ok(read) = read {
                entry.followed().read = read;
            }
        }
        file.entry = entry;
        Ok(Ok(Reader::resuming(file, None, intake).after(snapshot.data(), offset)))
    }
}

fn is_unfollowable(file: Option<&Snapshot>) -> bool {
    file.is_some_and(|file| kind_of(file.file_type, &file.extent) == FileKind::Unfollowable)
}

fn print_unfollowable<'p>(
    FollowedOperand { log, options, .. }: &FollowedOperand<'p>,
    mut route: Route<'p>,
    delivery: &mut Delivery<'_, 'p, '_, '_>,
) -> Result<()> {
    let (printer, console) = (&mut delivery.feed.printer, &mut *delivery.screen.console);
    if let Err(error) = route.print(&mut Printing { printer, out: &mut console.out }) {
        console.report(log.name(), error)?;
    }
    let verdict = if options.retry { "" } else { GIVING_UP };
    let cause = format!("cannot follow end of this type of file{verdict}");
    console.report(log.name(), Error::new(ErrorKind::Query, cause))
}

fn refuse_the_output(file: Option<&Snapshot>, console: &Console) -> Result<()> {
    if let (Some(file), Some(stdout)) = (file, console.out.stdout())
        && stdout.file_identity() == Some((file.id.device, file.id.inode))
    {
        return Err(Error::new(ErrorKind::Query, "input file is output file"));
    }
    Ok(())
}
