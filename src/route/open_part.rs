//! One part while it is being read: its intake, and the bytes that are still to be fed to that.

use std::ops::{ControlFlow, Range};
use std::rc::Rc;
use std::time::Duration;

use super::part::{Part, Purpose};
use crate::error::{Error, Result};
use crate::input::{self, Data, Encoding, ReadBuffer};
use crate::record::{Direction, Lookahead, Origin, Run};
use crate::select::seek::Scanner;
use crate::select::{Intake, Outlet, Plan};
use crate::sys;

/// The first read of each file. Most are left after a few records, or are small.
const FIRST_READ_LEN: usize = 4 << 10;
/// A pipe that has delivered this much is worth growing.
const BUSY_PIPE_VOLUME: u64 = 256 << 10;

pub(super) struct OpenPart<'p> {
    pub(super) part: Part,
    pub(super) origin: Rc<Origin>,
    pub(super) intake: Intake<'p>,
    /// The bytes still to be read, of the file or of the part's tail. In a stream only the start counts.
    pub(super) rest: Range<u64>,
    read_len: usize,
}

impl<'p> OpenPart<'p> {
    pub(super) fn new(plan: &'p Plan, part: Part, origin: Rc<Origin>) -> Result<Self> {
        let (mut intake, rest) = intake_for(plan, &part, &origin)?;
        if let Some(resumption) = part.resumption {
            intake.resume(resumption);
        }
        if part.purpose == Purpose::Head {
            intake.keep_lines_whole();
        }
        Ok(Self { part, origin, intake, rest, read_len: FIRST_READ_LEN })
    }

    /// Prepares for a file that is still being written, perhaps over the NULs that it ends in.
    pub(super) fn expect_more(&mut self) -> Result<()> {
        self.intake.go_live();
        if self.intake.plan().sniffer.strips_padding() && !self.part.index.is_compressed {
            let (data, unit_len) = (self.part.data(), self.part.seekable().map(|it| it.0.unit_len));
            self.rest.end = input::written_end(data, self.rest.clone(), unit_len.unwrap_or(1))?;
            if self.rest.is_empty() && self.part.is_from_start() {
                // With no text yet, the writer is going to start at the front.
                let start = self.part.file().extent.as_ref().map_or(0, |extent| extent.start);
                self.rest = start..start;
            }
        }
        Ok(())
    }

    /// Reads up to `most` bytes into `buffer`, and returns how many.
    pub(super) fn read(&mut self, buffer: &mut ReadBuffer, most: usize) -> Result<usize> {
        let room_len = self.read_len.min(most);
        let len = if self.part.is_stream() {
            self.read_stream(buffer.room_for(0, room_len)?)?
        } else {
            let len = (self.rest.end - self.rest.start).min(room_len as u64) as usize;
            self.part.data().read_exact(self.rest.start, buffer.room_for(self.rest.start, len)?)?;
            self.intake.plan().progress.advance(len as u64);
            len
        };
        self.rest.start += len as u64;
        if len == room_len {
            self.read_len = len * 4;
        }
        Ok(len)
    }

    fn read_stream(&self, buffer: &mut [u8]) -> Result<usize> {
        let file = self.part.file().reopen().map_err(Error::read)?;
        let len = input::read_waiting(&file, buffer).map_err(Error::read)?;
        let volume = self.rest.start;
        if (volume..volume + len as u64).contains(&BUSY_PIPE_VOLUME) {
            sys::grow_pipe(&*file);
        }
        Ok(len)
    }

    /// Feeds it all of an archive whose blocks stand alone. Returns false if it is none.
    pub(super) fn unpack_blocks(&mut self, outlet: &mut dyn Outlet) -> Result<bool> {
        let (plan, index) = (self.intake.plan(), Rc::clone(&self.part.index));
        let Some(archive) = index.blocks(plan) else { return Ok(false) };
        if self.part.tail.is_some() {
            return Ok(false);
        }
        self.intake.skip_unpacking();
        let room = plan.block_room();
        plan.queue_memory.update(|left| left - room);
        let unpacked = archive.unpack_all(room, &mut |bytes| {
            self.push(bytes, Lookahead::Open, outlet)?;
            plan.progress.advance(bytes.len() as u64);
            outlet.flush()?;
            let is_over = outlet.is_done() || self.origin.is_past_period.get();
            Ok(if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        });
        plan.queue_memory.update(|left| left + room);
        let is_whole = unpacked.as_ref().err().is_none_or(Error::leaves_an_answer);
        if is_whole && !self.origin.is_past_period.get() {
            self.push(&[], Lookahead::Ended, outlet)?;
        }
        unpacked.map(|()| true)
    }

    /// If the part ends before its file does, reads on until the carrier's open records are
    /// complete.
    pub(super) fn read_past_end(&mut self) -> Result<()> {
        match (self.part.end, self.part.seekable()) {
            (Some(_), Some((view, range))) => self.intake.finish_records(&view, range.end),
            _ => Ok(()),
        }
    }

    /// Returns true if its file had not changed for this long when it was opened.
    pub(super) fn has_been_idle_for(&self, span: Duration) -> bool {
        let file = self.part.file();
        file.taken.duration_since(file.stat.modified).is_ok_and(|age| age >= span)
    }

    /// Returns true if there is a sign that more of its last record is being written.
    pub(super) fn may_go_on(&self) -> bool {
        let file = self.part.file();
        let len_now = file.with_file(|file| Data::File(file).len());
        self.intake.has_half_line() || len_now.is_ok_and(|len| len > file.len())
    }

    pub(super) fn push(
        &mut self,
        bytes: &[u8],
        ahead: Lookahead,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        if self.part.skip == 0 {
            return self.intake.push(bytes, ahead, outlet);
        }
        let (layout, left) = (&self.intake.plan().layout, &mut self.part.skip);
        self.intake.push(bytes, ahead, &mut |run: Run<'_>| {
            let split = run.take(*left, Direction::Forward, layout);
            *left -= split.units;
            split.rest.map_or(Ok(()), |rest| outlet.push(rest))
        })
    }
}

/// An intake for `part`, and the bytes that it is to be fed.
fn intake_for<'p>(
    plan: &'p Plan,
    part: &Part,
    origin: &Rc<Origin>,
) -> Result<(Intake<'p>, Range<u64>)> {
    let seekable = part.seekable();
    if let Some(tail) = &part.tail {
        let range = seekable.map_or(0..tail.text.len() as u64, |(_, range)| range);
        return Ok((Intake::resuming(plan, Encoding::Untouched, tail.line), range));
    }
    if let Some((view, range)) = &seekable
        && part.start > 0
        && !part.resumption.is_some_and(|it| it.recalls_earlier_file)
        // A later line may still show a carrier, so the few lines before the part are sniffed again.
        && !(view.may_yet_have_carrier && plan.leaves_half_lines() && part.file().is_current)
    {
        let scanner = Scanner::new(plan, view);
        let mut recalled = range.start..range.start;
        let is_framed = plan.layout.is_grouped() && !view.has_gathered_records();
        if is_framed && plan.leaves_half_lines() && part.end.is_none() {
            // Lines that were written after the last run may continue the record before the
            // cursor's place.
            recalled.start = scanner.skip(view.range.start..range.start, Direction::Backward, 1)?;
        }
        let line = scanner.line_at(recalled.start)?;
        let mut intake = Intake::within(plan, view, recalled.start, line, origin)?;
        intake.recall(view, recalled)?;
        mark_start(part, range.start, intake.next_line());
        return Ok((intake, range.clone()));
    }
    mark_start(part, 0, plan.first_line());
    let mut intake = Intake::sniffing(plan);
    if seekable.is_none() {
        intake.report_to(&part.index.traits);
    }
    let Some(mut rest) = part.file().extent.clone() else { return Ok((intake, 0..0)) };
    if let Some((_, range)) = seekable {
        rest.end = range.end;
    }
    if part.start > 0 {
        intake.pass_over(part.start);
    } else if plan.sniffer.strips_padding() {
        rest.start = input::near_text(part.data(), rest.clone())?;
    }
    intake.preview(part.data(), rest.clone());
    Ok((intake, rest))
}

/// Tells the bookmark of `part` that reading starts at `offset`, with the line of this number.
fn mark_start(part: &Part, offset: u64, line: Option<u64>) {
    if let (Some(bookmark), Some(line)) = (&part.bookmark, line) {
        bookmark.known.set(Some((offset, line)));
    }
}
