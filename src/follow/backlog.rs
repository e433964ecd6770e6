//! Printing the backlog of an operand, or of all operands in a merge.
//!
//! The backlog is what `tail -f` prints before it waits: by default, the last ten lines. It is read as
//! it would be printed, except that the current file is left open at its end, with any half line
//! still in its intake. So the backlog and the live text are one stream, with no gap and no repeat.

use std::rc::Rc;

use super::disk::{DiskFile, kind_of};
use super::feed::Delivery;
use super::inputs::Operand;
use super::look::InputKey;
use super::name::event::GIVING_UP;
use super::name::file_system::Kind;
use super::name::reader::Reader;
use super::name::status::Absence;
use super::saver::{Saver, TURN_LEN};
use super::screen::Screen;
use super::succession::Succession;
use crate::error::{Error, ErrorKind, Result};
use crate::input::ReadBuffer;
use crate::log::{LogFile, Snapshot};
use crate::open::{OpenLog, open};
use crate::output::{Console, quote};
use crate::record::Run;
use crate::select::{
    HeadBudget, LeftOpen, LogReader, MergeRoute, Notices, Outlet, Plan, Printing, Route,
};

/// What a tracker starts from, once a backlog has been read.
pub(super) struct Handover<'p> {
    /// The reader of the current file, or why there is none.
    pub(super) current: std::result::Result<Reader<'p, DiskFile>, Absence>,
    /// `None` unless the log's predecessors are part of it.
    pub(super) succession: Option<Box<Succession>>,
}

/// What the backlogs of all operands share.
pub(super) struct Backlogs<'a, 'p> {
    pub(super) plan: &'p Plan,
    pub(super) budget: &'a HeadBudget,
    pub(super) saver: Option<&'a mut Saver>,
}

impl<'p> Backlogs<'_, 'p> {
    /// Prints the backlog of one log. The outer error ends the run, and the inner one only this input.
    pub(super) fn print_one(
        &mut self,
        operand: &Operand<'p>,
        delivery: &mut Delivery<'_, 'p, '_>,
    ) -> anyhow::Result<Result<Handover<'p>>> {
        let (route, newest) = match self.prepare_one(operand, delivery) {
            Ok(Some(prepared)) => prepared,
            Ok(None) => {
                return Ok(Ok(Handover { current: Err(Absence::Unfollowable), succession: None }));
            }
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
            if !self.pause(|key| key == operand.key, delivery.screen.console)? {
                break;
            }
        }
        Ok(self.hand_over(operand, reader, newest.as_deref()))
    }

    /// Finds where the backlog starts, and gives the feed the pipeline for it. Returns `None` for a
    /// file that cannot be followed, which has then been printed and reported.
    fn prepare_one(
        &mut self,
        operand: &Operand<'p>,
        delivery: &mut Delivery<'_, 'p, '_>,
    ) -> Result<Option<(Route<'p>, Option<Rc<Snapshot>>)>> {
        let (mut route, newest) = self.open(operand, &delivery.feed.notices)?;
        self.start_at(operand.key, &route);
        delivery.show_header()?;
        if is_unfollowable(newest.as_deref()) {
            print_unfollowable(operand, route, delivery)?;
            return Ok(None);
        }
        refuse_the_output(newest.as_deref(), delivery.screen.console)?;
        let (printer, out) = (&mut delivery.feed.printer, &mut delivery.screen.console.out);
        // A line cut off by a rotation must not have the next one's number run into it.
        let is_file = newest.as_ref().is_none_or(|file| file.extent.is_some());
        printer.style.terminates |= is_file && self.plan.query.print.line_numbers;
        route.read_header(&mut |run: Run<'_>| printer.print(run, out))?;
        delivery.feed.pipeline = route.pipeline(Some(self.budget.clone()));
        delivery.feed.findings = Some(Box::new((operand.log.clone(), route.findings.clone())));
        Ok(Some((route, newest)))
    }

    /// Prints the merged backlog of `operands`, and sets `screen` up to merge what comes after it.
    pub(super) fn print_merged(
        &mut self,
        operands: &[(Operand<'p>, Notices)],
        screen: &mut Screen<'p, '_>,
    ) -> anyhow::Result<Vec<Result<Handover<'p>>>> {
        let (mut routes, mut newest_files) = (Vec::new(), Vec::new());
        for (operand, notices) in operands {
            let opened = self.open_for_merge(operand, notices, screen.console);
            newest_files.push(opened.map(|(route, newest)| {
                routes.push((operand.key.0, route));
                newest
            }));
        }
        let routes = MergeRoute::find(self.plan, routes)?;
        for (operand, route) in &routes.inputs {
            self.start_at(InputKey(*operand), route);
        }

        let mut pipeline = routes.pipeline(Some(self.budget.clone()));
        let (mut merge, mut printer) = (routes.merge(), self.plan.printer());
        loop {
            let mut printing = Printing { printer: &mut printer, out: &mut screen.console.out };
            let has_more = merge.advance(&mut pipeline.connect(&mut printing))?;
            if !has_more || !self.pause(|_| true, screen.console)? {
                break;
            }
        }
        pipeline.go_live(&mut |run| printer.print(run, &mut screen.console.out))?;
        let selected = printer.selected();
        let (live, readers) = merge.into_live();
        screen.start_merging(live, pipeline, printer);

        let (mut read, mut handovers) = (routes.inputs.iter().zip(readers), Vec::new());
        for ((operand, notices), newest) in operands.iter().zip(newest_files) {
            handovers.push(newest.and_then(|newest| {
                let ((_, route), reader) = read.next().ok_or_else(Error::shrank)?;
                route.findings.give_hints(self.plan, &operand.log, selected, notices);
                self.hand_over(operand, reader, newest.as_deref())
            }));
        }
        Ok(handovers)
    }

    fn open_for_merge(
        &mut self,
        operand: &Operand<'p>,
        notices: &Notices,
        console: &Console,
    ) -> Result<(Route<'p>, Option<Rc<Snapshot>>)> {
        let (route, newest) = self.open(operand, notices)?;
        if is_unfollowable(newest.as_deref()) {
            let cause = format!("cannot follow end of this type of file{GIVING_UP}");
            return Err(Error::new(ErrorKind::Query, cause));
        }
        refuse_the_output(newest.as_deref(), console)?;
        Ok((route, newest))
    }

    /// Returns the route through a log, and the newest file that the log has.
    fn open(
        &mut self,
        Operand { key, log, .. }: &Operand<'p>,
        notices: &Notices,
    ) -> Result<(Route<'p>, Option<Rc<Snapshot>>)> {
        let cursor = self.saver.as_ref().map(|saver| &saver.cursor);
        let OpenLog { route, ledger } = open(self.plan, log, key.0, cursor, notices)?;
        let mut newest = route.newest_file().cloned();
        if let (Some(saver), Some(ledger)) = (&mut self.saver, ledger) {
            newest = ledger.newest();
            saver.insert(*key, log, ledger);
        }
        Ok((route, newest))
    }

    fn start_at(&mut self, key: InputKey, route: &Route<'p>) {
        if let Some(ledger) = self.saver.as_mut().and_then(|saver| saver.ledger(key)) {
            ledger.start_at(route);
        }
    }

    /// Writes the output so far, and saves the cursor if that is due. Returns false if rtail must stop.
    fn pause(
        &mut self,
        is_intact: impl Fn(InputKey) -> bool,
        console: &mut Console,
    ) -> anyhow::Result<bool> {
        console.out.flush()?;
        let Some(saver) = &mut self.saver else { return Ok(true) };
        saver.note_output();
        if saver.is_due() {
            saver.save(self.plan, is_intact, console)?;
        }
        Ok(!saver.must_stop())
    }

    /// `newest` is the last file that the log had, which `reader` has left open if it is current.
    fn hand_over(
        &mut self,
        Operand { key, log, .. }: &Operand<'p>,
        reader: LogReader<'p>,
        newest: Option<&Snapshot>,
    ) -> Result<Handover<'p>> {
        let is_stream = newest.is_some_and(|file| file.extent.is_none());
        let has_predecessors = (log.is_rotated() || self.saver.is_some()) && !is_stream;
        let succession = has_predecessors.then(|| Box::new(Succession::after(newest)));
        let Some(LeftOpen { part, offset, origin, intake }) = reader.into_left_open() else {
            return Ok(Handover { current: Err(Absence::Missing), succession });
        };
        let file = part.file().reopen().map_err(Error::open)?;
        let ledger = self.saver.as_mut().and_then(|saver| saver.ledger(*key));
        if let (Some(ledger), Some(bookmark)) = (ledger, &part.bookmark) {
            ledger.move_to(bookmark, Some(file.clone()));
        }
        let mut file = DiskFile::new(LogFile::new(file)?);
        file.origin = Some(origin);
        let mut reader = Reader::resuming(file, None, intake);
        if !is_stream {
            // The checkpoint comes from the snapshot, so a truncation since then is still noticed.
            reader = reader.after(part.file().data(), offset);
        }
        Ok(Handover { current: Ok(reader), succession })
    }
}

fn is_unfollowable(file: Option<&Snapshot>) -> bool {
    file.is_some_and(|file| kind_of(file.file_type, &file.extent) == Kind::Unfollowable)
}

fn print_unfollowable<'p>(
    Operand { log, options, .. }: &Operand<'p>,
    mut route: Route<'p>,
    delivery: &mut Delivery<'_, 'p, '_>,
) -> Result<()> {
    let (printer, console) = (&mut delivery.feed.printer, &mut *delivery.screen.console);
    if let Err(error) = route.print(&mut Printing { printer, out: &mut console.out }) {
        console.report(log.name(), error)?;
    }
    let name = quote::name_if_needed(log.name());
    let verdict = if options.retry { "" } else { GIVING_UP };
    console.fail(format!("{name}: cannot follow end of this type of file{verdict}"))
}

fn refuse_the_output(file: Option<&Snapshot>, console: &Console) -> Result<()> {
    if let (Some(file), Some(stdout)) = (file, console.out.stdout())
        && stdout.file_identity() == Some((file.id.device, file.id.inode))
    {
        return Err(Error::new(ErrorKind::Query, "input file is output file"));
    }
    Ok(())
}
