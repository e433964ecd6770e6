//! Feeding the parts of a log to the stream engine, one read at a time.
//!
//! Each file is decoded on its own, and all but the newest end in a separator. A file that cannot be
//! read to its end is reported, and the next one follows.
//!
//! A pipe may stay open: `kubectl logs -f web | rtail -L error` has no end to print at. So the wait for each read is
//! limited, and the engine is told when the pipe has been quiet, or has been busy for a while.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::open_part::OpenPart;
use super::part::{Part, Purpose};
use crate::error::Race;
use crate::error::{Error, ErrorKind, Result};
use crate::input::ReadBuffer;
use crate::query::Ending;
use crate::record::{ABANDONED, FileTimes, Lookahead, Origin, Pause, QUIET, TICK};
use crate::select::stream::FileEnd;
use crate::select::{Intake, Notices, Outlet, Plan};
use crate::sys::Waiter;

/// Finds out what is known about the times of a part, just before it is read.
pub(super) type Timing = fn(&Plan, &Part) -> Result<Option<FileTimes>>;

pub(crate) struct LogReader<'p> {
    plan: &'p Plan,
    parts: VecDeque<Part>,
    ending: Ending,
    timing: Timing,
    notices: Notices,
    /// With only one, its error is the reader's own.
    has_several_parts: bool,
    unpacks_ahead: bool,
    holds_last_record: bool,
    counts_levels: bool,
    /// `None` if a pipe's records may as well wait for its end.
    live_pipe: Option<LivePipe>,
    open: Option<Box<OpenPart<'p>>>,
    /// The intake of the part before, which may hold the start of a record that goes on.
    ended: Option<Box<Intake<'p>>>,
    left_open: Option<Box<OpenPart<'p>>>,
}

/// The current file of a log, whose read has been left open.
pub(crate) struct LeftOpen<'p> {
    pub(crate) part: Part,
    /// How far it has been read.
    pub(crate) offset: u64,
    pub(crate) origin: Rc<Origin>,
    /// It holds any half line.
    pub(crate) intake: Intake<'p>,
}

impl<'p> LogReader<'p> {
    pub(super) fn new(
        plan: &'p Plan,
        parts: impl Into<VecDeque<Part>>,
        ending: Ending,
        timing: Timing,
        notices: &Notices,
    ) -> Self {
        let parts = parts.into();
        Self {
            plan,
            has_several_parts: parts.len() > 1,
            parts,
            ending,
            timing,
            notices: notices.clone(),
            unpacks_ahead: false,
            holds_last_record: false,
            counts_levels: false,
            live_pipe: None,
            open: None,
            ended: None,
            left_open: None,
        }
    }

    /// Lets it unpack more than it is asked for at a time, on several threads if the format allows.
    pub(super) fn unpacking_ahead(self) -> Self {
        Self { unpacks_ahead: true, ..self }
    }

    /// Makes the reader release held-back records when a pipe pauses, unless the query needs the
    /// pipe's end.
    pub(super) fn watching_pipes(self) -> Self {
        Self { live_pipe: self.plan.prints_as_it_goes().then(LivePipe::default), ..self }
    }

    /// Makes the last grouped record of a read that stays open wait for its further lines.
    pub(super) fn holding_last_record(self) -> Self {
        Self { holds_last_record: true, ..self }
    }

    /// Makes the reader count, in each file's index, how many of its records have a level.
    pub(super) fn counting_levels(self) -> Self {
        Self { counts_levels: true, ..self }
    }

    pub(crate) fn holds_last_record(&self) -> bool {
        self.left_open.as_ref().is_some_and(|open| {
            self.holds_last_record
                && self.plan.layout.is_grouped()
                && (open.part.is_stream() || open.intake.awaits_quiet())
        })
    }

    /// Reads to the end, or until `outlet` is done.
    pub(crate) fn read_all(&mut self, outlet: &mut dyn Outlet) -> Result<()> {
        let mut buffer = ReadBuffer::default();
        while !outlet.is_done()
            && self.advance(&mut buffer, self.plan.tuning.stream_block, outlet)?
        {
            // The next read may block, or be followed by many that select nothing.
            outlet.flush()?;
        }
        Ok(())
    }

    /// Makes one read, for about `most` bytes of text. Returns false if there was nothing left.
    pub(crate) fn advance(
        &mut self,
        buffer: &mut ReadBuffer,
        most: usize,
        outlet: &mut dyn Outlet,
    ) -> Result<bool> {
        let Some(mut open) = self.open.take() else { return self.open_next(outlet) };
        let has_served = open.part.purpose == Purpose::Head && !outlet.awaits_head();
        if has_served || open.origin.is_past_period.get() {
            return Ok(true);
        }
        let stays_open = self.stays_open(&open.part);
        if stays_open && open.part.is_stream() {
            // Its reads could block, so they are left to the follower.
            self.left_open = Some(open);
            return Ok(false);
        }
        match self.feed(&mut open, buffer, most, outlet) {
            Ok(true) => self.open = Some(open),
            Ok(false) if stays_open => self.left_open = Some(open),
            Ok(false) => self.close(*open),
            // The follower will find the truncation too, and start again.
            Err(error) if stays_open && error.race() == Some(Race::Truncated) => {
                self.left_open = Some(open)
            }
            Err(error) if self.can_go_on_after(&error) => {
                if !error.leaves_an_answer() {
                    open.push(&[], Lookahead::Ended, outlet)?;
                }
                self.notices.fail(error.in_file(open.part.file().name.as_ref()));
                self.close(*open);
            }
            Err(error) => return Err(error.in_file(open.part.file().name.as_ref())),
        }
        Ok(true)
    }

    /// The read that it has left open, if the log has a current file and that was reached.
    pub(crate) fn into_left_open(self) -> Option<LeftOpen<'p>> {
        let OpenPart { part, origin, intake, rest, .. } = *self.left_open?;
        Some(LeftOpen { part, offset: rest.start, origin, intake })
    }

    /// Returns true if `part` has just been taken from the queue, and is the end of the log.
    fn is_end_of_log(&self, part: &Part) -> bool {
        part.file().is_current && self.parts.is_empty()
    }

    fn stays_open(&self, part: &Part) -> bool {
        self.ending == Ending::StayOpen && self.is_end_of_log(part)
    }

    /// Feeds the next bytes of `open` to its intake. Returns false instead if it has ended.
    fn feed(
        &mut self,
        open: &mut OpenPart<'p>,
        buffer: &mut ReadBuffer,
        most: usize,
        outlet: &mut dyn Outlet,
    ) -> Result<bool> {
        if self.unpacks_ahead
            && open.part.purpose == Purpose::Whole
            && open.unpack_blocks(outlet)?
        {
            return Ok(false);
        }
        if let Some(live_pipe) = self.live_pipe.as_mut().filter(|_| open.part.is_stream())
            && let Some(pause) =
                open.part.file().with_file(|pipe| live_pipe.wait(pipe)).map_err(Error::read)?
        {
            open.intake.pause(pause, outlet)?;
            return outlet.catch_up(pause).map(|()| true);
        }
        // Logs commonly shrink to a tenth or less.
        let grows = open.intake.is_compressed() && !self.unpacks_ahead;
        let len = open.read(buffer, if grows { most.div_ceil(8) } else { most })?;
        if len > 0 {
            open.push(&buffer.bytes()[..len], Lookahead::Open, outlet)?;
            return Ok(true);
        }
        open.read_past_end()?;
        let ahead = self.lookahead_at_end(open);
        if ahead != Lookahead::Ended
            && open.intake.has_pieces()
            && open.has_been_idle_for(ABANDONED)
        {
            open.intake.end_pieces(outlet)?;
        }
        open.push(&[], ahead, outlet)?;
        Ok(false)
    }

    /// What the intake is told when its part has been read.
    fn lookahead_at_end(&self, open: &OpenPart<'p>) -> Lookahead {
        if !self.is_end_of_log(&open.part) || open.intake.is_compressed() {
            return Lookahead::Ended;
        }
        match self.ending {
            Ending::Finish => Lookahead::Ended,
            // Every source of a carrier has an open last record. Waiting for the oldest would hold
            // up all the others.
            _ if open.intake.has_carrier() && self.plan.layout.is_multiline() => Lookahead::Quiet,
            Ending::StayOpen if self.holds_last_record && !open.has_been_idle_for(QUIET) => {
                Lookahead::Open
            }
            Ending::StayOpen => Lookahead::Quiet,
            // A record is whole unless there is a sign that more of it is coming.
            Ending::LeaveHalfLine if self.plan.layout.is_grouped() && open.may_go_on() => {
                Lookahead::Open
            }
            Ending::LeaveHalfLine => Lookahead::Quiet,
        }
    }

    /// Returns true if the next file may be read after this `error`. A cursor must not move past
    /// text that a later run could still read.
    fn can_go_on_after(&self, error: &Error) -> bool {
        let is_unread = matches!(error.kind(), ErrorKind::Read | ErrorKind::Shrank);
        if self.plan.query.keeps_place {
            return error.leaves_an_answer();
        }
        self.has_several_parts && (error.leaves_an_answer() || is_unread)
    }

    fn close(&mut self, open: OpenPart<'p>) {
        if let (Some(bookmark), None) = (&open.part.bookmark, open.part.end) {
            bookmark.end_line.set(open.intake.next_line());
        }
        self.ended = Some(Box::new(open.intake));
    }

    fn open_next(&mut self, outlet: &dyn Outlet) -> Result<bool> {
        let Some(part) = self.parts.pop_front() else { return Ok(false) };
        let has_served = part.purpose == Purpose::Head && !outlet.awaits_head();
        if has_served || part.purpose == Purpose::Searched {
            self.ended = None;
            return Ok(true);
        }
        let name = part.file().name.clone();
        self.plan.progress.begin(&name);
        match self.open(part) {
            Ok(open) => self.open = Some(Box::new(open)),
            Err(error) if self.can_go_on_after(&error) => {
                self.notices.fail(error.in_file(name.as_ref()))
            }
            Err(error) => return Err(error.in_file(name.as_ref())),
        }
        Ok(true)
    }

    fn open(&mut self, part: Part) -> Result<OpenPart<'p>> {
        let plan = self.plan;
        part.check_format(plan)?;
        let origin = part.origin((self.timing)(plan, &part)?);
        let (file_end, stays_open) = (self.file_end(&part), self.stays_open(&part));
        let mut open = OpenPart::new(plan, part, origin)?;
        if self.counts_levels {
            open.intake.count_levels_in(open.part.index.levels.clone());
        }
        if stays_open {
            open.expect_more()?;
        }
        open.intake.belong_to(
            Some(Rc::clone(&open.origin)),
            file_end,
            self.ended.take().map(|it| *it),
        );
        plan.progress.expect(open.rest.end - open.rest.start);
        Ok(open)
    }

    fn file_end(&self, part: &Part) -> FileEnd {
        let plan = self.plan;
        let goes_on = |next: &Part| {
            (next.is_from_start() || next.resumption.is_some_and(|it| it.recalls_earlier_file))
                && next.skip == 0
                && next.purpose != Purpose::Searched
                && next.check_format(plan).is_ok()
        };
        match self.parts.front() {
            _ if part.end.is_some() => FileEnd::Final,
            Some(next) if goes_on(next) => FileEnd::Continued,
            _ if plan.separates_last_line() => FileEnd::Separated,
            None if plan.sniffer.is_raw() => FileEnd::Final,
            _ if part.file().is_current => FileEnd::Final,
            _ => FileEnd::Separated,
        }
    }
}

/// Only the time spent waiting counts. A slow reader of the output does not make the pipe quiet.
#[derive(Default)]
pub(super) struct LivePipe {
    since_tick: Duration,
    since_text: Duration,
}

impl LivePipe {
    /// Waits until `pipe` can be read, or else until the pause that it returns.
    pub(super) fn wait(&mut self, pipe: &File) -> io::Result<Option<Pause>> {
        // After a spell of quiet nothing is held back, so the read itself may block.
        while self.since_text < QUIET {
            if self.since_tick >= TICK {
                self.since_tick = Duration::ZERO;
                return Ok(Some(Pause::Tick));
            }
            let (mut waiter, start) = (Waiter::default(), Instant::now());
            let input = waiter.on_input(pipe.as_fd());
            waiter.wait(Some((TICK - self.since_tick).min(QUIET - self.since_text)))?;
            let waited = start.elapsed();
            self.since_tick += waited;
            self.since_text += waited;
            if waiter.woke(input) {
                break;
            }
            if self.since_text >= QUIET {
                return Ok(Some(Pause::Quiet));
            }
        }
        self.since_text = Duration::ZERO;
        Ok(None)
    }
}
