//! Feeding the parts of a log to the stream engine, one read at a time.
//!
//! Each file is decoded on its own, and all but the newest end in a separator. A file that cannot be
//! read to its end is reported, and the next one follows.

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

use super::part::{Part, Purpose};
use crate::error::{Error, ErrorKind, Result};
use crate::input::{self, Data, Encoding, ReadBuffer};
use crate::query::Ending;
use crate::record::{Direction, FileTimes, Layout, Lookahead, Origin, Run};
use crate::select::stream::FileEnd;
use crate::select::{Intake, Notices, Outlet, Plan, seek};

/// The first read of each file. Most are left after a few records, or are small.
const FIRST_READ_LEN: usize = 4 << 10;

/// Finds out what is known about the times of a part, just before it is read.
pub(in crate::select) type Timing = fn(&Plan, &Part) -> Result<Option<FileTimes>>;

pub(crate) struct LogReader<'p> {
    plan: &'p Plan,
    parts: VecDeque<Part>,
    ending: Ending,
    timing: Timing,
    notices: Notices,
    open: Option<OpenPart<'p>>,
    /// The intake of the part before, which may hold the start of a record that goes on.
    ended: Option<Intake<'p>>,
    followed: Option<OpenPart<'p>>,
}

struct OpenPart<'p> {
    part: Part,
    origin: Rc<Origin>,
    intake: Intake<'p>,
    /// The bytes still to be read, of the file or of the part's tail.
    rest: Range<u64>,
    read_len: usize,
}

impl<'p> LogReader<'p> {
    pub(in crate::select) fn new(
        plan: &'p Plan,
        parts: impl Into<VecDeque<Part>>,
        ending: Ending,
        timing: Timing,
        notices: &Notices,
    ) -> Self {
        let (parts, notices) = (parts.into(), notices.clone());
        Self { plan, parts, ending, timing, notices, open: None, ended: None, followed: None }
    }

    /// Reads to the end, or until `outlet` is done.
    pub(crate) fn read_all(&mut self, outlet: &mut dyn Outlet) -> Result<()> {
        let mut buffer = ReadBuffer::default();
        while !outlet.is_done()
            && self.advance(&mut buffer, self.plan.tuning.stream_block, outlet)?
        {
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
        let is_left_open = open.part.file.is_current && self.parts.is_empty();
        let fed = open.read(buffer, most).and_then(|len| {
            self.plan.progress.advance(len as u64);
            let ahead = if len > 0 {
                Some(Lookahead::Open)
            } else {
                open.lookahead_at_end(is_left_open, self.ending)
            };
            ahead
                .map_or(Ok(()), |ahead| open.push(&buffer.bytes()[..len], ahead, outlet))
                .map(|()| len)
        });
        match fed {
            Ok(1..) => self.open = Some(open),
            Ok(0) if is_left_open && self.ending == Ending::StayOpen => self.followed = Some(open),
            Ok(0) => self.close(open),
            Err(error) if self.can_go_on_after(&error) => {
                if !error.leaves_an_answer() {
                    open.push(&[], Lookahead::Ended, outlet)?;
                }
                self.notices.fail(error.in_file(open.part.file.name.as_ref()));
                self.close(open);
            }
            Err(error) => return Err(error),
        }
        Ok(true)
    }

    /// The current file, the offset that it has been read up to, the origin of its runs, and its intake.
    pub(crate) fn into_followed(self) -> Option<(Part, u64, Rc<Origin>, Intake<'p>)> {
        self.followed.map(|open| (open.part, open.rest.start, open.origin, open.intake))
    }

    /// A cursor must not move past text that another try could still get.
    fn can_go_on_after(&self, error: &Error) -> bool {
        let is_unread = matches!(error.kind(), ErrorKind::Read | ErrorKind::Shrank);
        error.leaves_an_answer() || (is_unread && !self.plan.query.keeps_place)
    }

    fn close(&mut self, open: OpenPart<'p>) {
        open.intake
            .hint(true)
            .into_iter()
            .for_each(|it| self.notices.add_about(Some(&open.origin), it));
        open.part.bookmark.iter().for_each(|it| {
            it.end_line.set(open.intake.next_line().filter(|_| open.part.end.is_none()))
        });
        self.ended = Some(open.intake);
    }

    fn open_next(&mut self, outlet: &dyn Outlet) -> Result<bool> {
        let Some(part) = self.parts.pop_front() else { return Ok(false) };
        if part.purpose == Purpose::Head && !outlet.awaits_head() {
            self.ended = None;
            return Ok(true);
        }
        self.plan.progress.begin(&part.file.name);
        let name = part.file.name.clone();
        match part.check_format(self.plan).and_then(|()| self.open(part)) {
            Ok(open) => self.open = Some(open),
            Err(error) if self.can_go_on_after(&error) => {
                self.notices.fail(error.in_file(name.as_ref()))
            }
            Err(error) => return Err(error),
        }
        Ok(true)
    }

    fn open(&mut self, part: Part) -> Result<OpenPart<'p>> {
        let plan = self.plan;
        let (mut intake, rest) = intake_for(plan, &part)?;
        let origin = Rc::new(Origin {
            name: part.file.name.clone(),
            operand: part.operand,
            times: (self.timing)(plan, &part)?,
            bookmark: part.bookmark.clone(),
            ..Origin::default()
        });
        let goes_on =
            |next: &Part| next.is_from_start() && next.skip == 0 && next.check_format(plan).is_ok();
        let file_end = match self.parts.front() {
            _ if part.end.is_some() => FileEnd::Final,
            Some(next) if goes_on(next) => FileEnd::Continued,
            _ if part.file.is_current && !plan.separates_last_line() => FileEnd::Final,
            None if plan.sniffer.is_raw() && !plan.separates_last_line() => FileEnd::Final,
            _ => FileEnd::Separated,
        };
        if part.purpose == Purpose::Head {
            intake.keep_lines_whole();
        }
        if self.ending == Ending::StayOpen && self.parts.is_empty() && part.file.is_current {
            intake = intake.live();
        }
        intake.belong_to(Some(Rc::clone(&origin)), file_end, self.ended.take());
        plan.progress.expect(rest.end - rest.start);
        Ok(OpenPart { part, origin, intake, rest, read_len: FIRST_READ_LEN })
    }
}

/// An intake for `part`, and the bytes that it is to be fed.
fn intake_for<'p>(plan: &'p Plan, part: &Part) -> Result<(Intake<'p>, Range<u64>)> {
    if let Some(tail) = &part.tail {
        return Ok((
            Intake::resuming(plan, Encoding::Untouched, tail.line),
            0..tail.text.len() as u64,
        ));
    }
    let mark = |offset, line: Option<u64>| {
        part.bookmark.iter().for_each(|it| it.known.set(line.map(|line| (offset, line))))
    };
    let (data, Some(mut rest)) = (part.file.data(), part.file.extent.clone()) else {
        return Ok((Intake::sniffing(plan), 0..0));
    };
    if let Some((source, range)) = part.seekable() {
        if part.start > 0 {
            let line =
                seek::Scanner::new(plan, &source).line_at(range.start)?.or(plan.first_line());
            mark(range.start, line);
            return Ok((Intake::resuming(plan, source.encoding, line), range));
        }
        rest.end = range.end;
    }
    mark(0, plan.first_line());
    let mut intake = Intake::sniffing(plan);
    if part.start > 0 {
        intake.pass_over(part.start);
    } else if plan.sniffer.strips_padding() {
        rest.start = input::near_text(data, rest.clone())?;
    }
    intake.preview(data, rest.clone());
    Ok((intake, rest))
}

impl OpenPart<'_> {
    fn read(&mut self, buffer: &mut ReadBuffer, most: usize) -> Result<usize> {
        // Logs commonly shrink to a tenth or less.
        let most = if self.intake.is_compressed() { most.div_ceil(8) } else { most };
        let mut len = self.read_len.min(most);
        self.read_len = len * 4;
        let buffer = buffer.room_for(self.rest.start, len)?;
        let Part { file, tail, .. } = &self.part;
        if file.extent.is_none() {
            return file.with_file(|file| input::read_waiting(file, buffer)).map_err(Error::read);
        }
        len = (self.rest.end - self.rest.start).min(len as u64) as usize;
        let data = tail.as_ref().map_or(file.data(), |tail| Data::Slice(&tail.text));
        data.read_exact(self.rest.start, &mut buffer[..len])?;
        self.rest.start += len as u64;
        Ok(len)
    }

    /// What the intake is to be told when the part has been read, if anything.
    fn lookahead_at_end(&self, is_left_open: bool, ending: Ending) -> Option<Lookahead> {
        match ending {
            _ if !is_left_open || self.intake.is_compressed() => Some(Lookahead::Ended),
            Ending::Finish => Some(Lookahead::Ended),
            Ending::StayOpen => Some(Lookahead::Quiet),
            // A record is whole unless there is a sign that more of it is coming.
            Ending::LeaveHalfLine => {
                let has_grown = || {
                    self.part
                        .file
                        .with_file(|it| Data::File(it).len())
                        .is_ok_and(|it| it > self.part.file.len())
                };
                let may_go_on = self.intake.has_half_line() || has_grown();
                (!(may_go_on && self.intake.plan().layout.is_grouped())).then_some(Lookahead::Quiet)
            }
        }
    }

    fn push(&mut self, bytes: &[u8], ahead: Lookahead, outlet: &mut dyn Outlet) -> Result<()> {
        if self.part.skip == 0 {
            return self.intake.push(bytes, ahead, outlet);
        }
        let (layout, left): (&Layout, _) = (&self.intake.plan().layout, &mut self.part.skip);
        self.intake.push(bytes, ahead, &mut |run: Run<'_>| {
            let split = run.take(*left, Direction::Forward, layout);
            *left -= split.units;
            split.rest.map_or(Ok(()), |rest| outlet.push(rest))
        })
    }
}
