//! The records of one input that are waiting for their turn in a merge.

use std::collections::VecDeque;
use std::rc::Rc;

use crate::error::{Error, ErrorKind, Result, try_extend};
use crate::record::{Direction, Origin, Role, Run, Sink};
use crate::select::stream::{Dated, MarkPeriod, RunQueue, Step, Timekeeper};
use crate::select::timing::{InputClock, TimeOptions};
use crate::select::{Notice, Notices, Outlet, Plan};
use crate::time::{DISORDER, Nanos};

/// A time, in a form that is quick to compare. A record that has none gets the least.
pub(super) type SortKey = i64;

/// A followed input is reported if it has this much text and no timestamp yet.
const LONGEST_BANNER: usize = 4 << 10;

pub(super) fn key_of(time: Option<Nanos>) -> SortKey {
    time.map_or(SortKey::MIN, |time| {
        time.clamp(SortKey::MIN.into(), SortKey::MAX.into()) as SortKey
    })
}

/// Adjacent records that are merged as one. None is later than the first, so no record of another
/// input can come between them.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) key: SortKey,
    /// When following, the tick at which it has waited long enough.
    pub(super) due: u64,
    end: u32,
    is_in_period: bool,
}

pub(super) struct Lane<'p> {
    plan: &'p Plan,
    timekeeper: Timekeeper<'p>,
    /// Under `--since`, a trace can keep a record whose own time is too early. This step then
    /// decides which records are in the period.
    period: Option<Box<MarkPeriod<'p>>>,
    /// Adjacent records of one file. Those before `start` have had their turn.
    text: Vec<u8>,
    start: usize,
    origin: Option<Rc<Origin>>,
    line: Option<u64>,
    slots: VecDeque<Slot>,
    /// A run that is too long to be copied into `text`. It waits here for its turn, on disk if need
    /// be.
    long_run: RunQueue<'p>,
    /// The runs for which `text` has no room, or whose format is not known yet.
    later: RunQueue<'p>,
    room: usize,
    /// What the records that come now get as [`Slot::due`].
    pub(super) due: u64,
    /// It takes no more records.
    is_closed: bool,
    /// How much text has been passed on without a time. It is `None` while records must wait for
    /// the format of their timestamps.
    untimed_len: Option<usize>,
    /// The time of the last record, for noticing disorder. It is `None` once that has been
    /// reported, or if there is only one input.
    last_key: Option<SortKey>,
    notices: Notices,
}

impl<'p> Lane<'p> {
    /// A lane that keeps about `room` bytes at hand.
    pub(super) fn new(
        plan: &'p Plan,
        options: &'p TimeOptions,
        clock: InputClock,
        room: usize,
    ) -> Self {
        let notices = clock.notices.clone();
        // The lane's own timekeeper reports all that is wrong with the timestamps.
        let discarded = InputClock { bounds: clock.bounds, ..InputClock::default() };
        let period = plan.keeps_raised_records().then(|| MarkPeriod::new(plan, options, discarded));
        Self {
            plan,
            period: period.map(Box::new),
            timekeeper: Timekeeper::new(plan, options, clock),
            text: Vec::new(),
            start: 0,
            origin: None,
            line: None,
            slots: VecDeque::new(),
            long_run: RunQueue::new(plan),
            later: RunQueue::new(plan),
            room,
            due: 0,
            is_closed: false,
            untimed_len: None,
            last_key: Some(SortKey::MIN),
            notices,
        }
    }

    /// Turns off the warning about disorder, which is harmless if there is no other input.
    pub(super) fn allow_disorder(&mut self) {
        self.last_key = None;
    }

    #[inline]
    pub(super) fn next(&self) -> Option<Slot> {
        self.slots.front().copied()
    }

    /// Returns true if it has more than it wants at hand.
    pub(super) fn is_full(&self) -> bool {
        self.text.len() - self.start >= self.room || self.long_run.units() > 0
    }

    /// Called when the backlog has been read. An input with no timestamp is reported now.
    pub(super) fn end_backlog(&mut self) {
        let marked = self.through_period(|period, next| period.reach_end(next));
        self.survive(marked);
        if self.untimed_len.is_none() && !self.is_closed {
            let settled = self.timekeeper.settle();
            self.survive(settled);
        }
        self.refill();
    }

    /// From here on, records are being written as they are read, and none may wait for a format.
    pub(super) fn go_live(&mut self, room: usize) {
        let marked = self.through_period(|period, next| period.reach_end(next));
        self.survive(marked);
        self.timekeeper.go_live();
        self.untimed_len.get_or_insert(0);
        self.room = room;
    }

    /// Passes on the next slot, and those after it whose key is at most `last`.
    #[inline(always)]
    pub(super) fn release(
        &mut self,
        last: SortKey,
        mut sink: impl FnMut(Run<'_>) -> Result<()>,
    ) -> Result<()> {
        let Some(first) = self.slots.pop_front() else { return Ok(()) };
        let mut end = first.end;
        let shows_times = self.plan.query.print.times;
        let time = (shows_times && first.key != SortKey::MIN).then_some(first.key);
        while let Some(next) = self.slots.pop_front_if(|it| {
            !shows_times && it.key <= last && it.is_in_period == first.is_in_period
        }) {
            end = next.end;
        }
        let role = if first.is_in_period { Role::Candidate } else { Role::Bystander };
        let (origin, line, layout) = (self.origin.as_ref(), &mut self.line, &self.plan.layout);
        let mut pass_on = |bytes: &[u8]| {
            let run = Run { role, time, origin, ..Run::new(bytes, *line) };
            *line = line.map(|line| line + layout.count_endings(bytes));
            sink(run)
        };
        if self.long_run.units() == 0 {
            pass_on(&self.text[std::mem::replace(&mut self.start, end as usize)..end as usize])?;
        } else {
            // A long record is the first of its run, so little is left.
            self.long_run.release(1, Direction::Forward, &mut |run| {
                try_extend(&mut self.text, &run.bytes[end as usize..])?;
                pass_on(&run.bytes[..end as usize])
            })?;
            self.slots.iter_mut().for_each(|slot| slot.end -= end);
        }
        if self.slots.is_empty() {
            self.refill();
        }
        Ok(())
    }

    fn is_long(&self, run: Run<'_>) -> bool {
        run.bytes.len() as u64 > self.plan.tuning.long_scan / 4
    }

    fn can_time(&self) -> bool {
        self.timekeeper.is_ready() || self.untimed_len.is_some()
    }

    fn refill(&mut self) {
        let mut later = std::mem::replace(&mut self.later, RunQueue::new(self.plan));
        while self.slots.is_empty() && later.units() > 0 && self.can_time() && !self.is_closed {
            let appended = later.release(1, Direction::Forward, &mut |run| self.append(run));
            self.survive(appended);
        }
        self.later = later;
    }

    fn append(&mut self, run: Run<'_>) -> Result<()> {
        if self.slots.is_empty() {
            self.text.clear();
            self.text.shrink_to(4 * self.room);
            (self.start, self.origin, self.line) = (0, run.origin.cloned(), run.line);
        } else if self.start > self.text.len() / 2 {
            self.text.drain(..self.start);
            let shift = std::mem::take(&mut self.start) as u32;
            self.slots.iter_mut().for_each(|slot| slot.end -= shift);
        }
        let base = self.text.len();
        if self.is_long(run) {
            self.long_run.push(run, 1)?;
        } else {
            try_extend(&mut self.text, run.bytes)?;
        }
        self.timekeeper.enter(run)?;
        let (too_late, shows_times) = (self.timekeeper.too_late(), self.plan.query.print.times);
        let Self { slots, is_closed, due, last_key, notices, .. } = self;
        let is_marked = self.plan.keeps_raised_records();
        self.timekeeper.read(run, |Dated { end, time, is_kept, .. }| {
            let is_in_period = if is_marked { run.role == Role::Candidate } else { is_kept };
            *is_closed |=
                too_late.as_ref().zip(time).is_some_and(|(late, time)| late.contains(&time));
            let (key, end) = (key_of(time), (base + end) as u32);
            if last_key.is_some_and(|last| key < last.saturating_sub(DISORDER as SortKey)) {
                notices.add([Notice::OutOfOrder]);
                *last_key = None;
            }
            *last_key = last_key.and(Some(key));
            match slots.back_mut() {
                _ if *is_closed => {}
                Some(last)
                    if (key == last.key || (key < last.key && !shows_times))
                        && last.is_in_period == is_in_period =>
                {
                    last.end = end
                }
                _ => slots.push_back(Slot { key, due: *due, end, is_in_period }),
            }
            Ok(())
        })
    }

    /// Runs `action` on the step that marks the period, if there is one, and takes the records that
    /// it passes on.
    fn through_period(
        &mut self,
        action: impl FnOnce(&mut MarkPeriod<'p>, &mut Sink<'_>) -> Result<()>,
    ) -> Result<()> {
        let Some(mut period) = self.period.take() else { return Ok(()) };
        let done = action(&mut period, &mut |run| self.take(run));
        self.period = Some(period);
        done
    }

    fn take(&mut self, run: Run<'_>) -> Result<()> {
        if !self.timekeeper.is_ready() {
            let observed = self.timekeeper.observe(run);
            self.survive(observed);
            self.count_untimed(run.bytes.len());
            self.refill();
        }
        let is_same_file = self.origin.as_ref().map(Rc::as_ptr) == run.origin.map(Rc::as_ptr);
        let fits = self.slots.is_empty() || (is_same_file && !self.is_full() && !self.is_long(run));
        match self.is_closed {
            true => Ok(()),
            false if fits && self.later.units() == 0 && self.can_time() => self.append(run),
            false => self.later.push(run, 1),
        }
    }

    fn count_untimed(&mut self, len: usize) {
        if let Some(total) = self.untimed_len.as_mut().filter(|_| !self.timekeeper.is_ready()) {
            let crosses = *total < LONGEST_BANNER && *total + len >= LONGEST_BANNER;
            *total = total.saturating_add(len);
            self.notices.add(crosses.then_some(Notice::NoTimestampYet));
        }
    }

    /// Reports an error. That ends the input, unless it is followed and may yet get a timestamp.
    fn survive(&mut self, outcome: Result<()>) {
        let Err(error): std::result::Result<(), Error> = outcome else { return };
        if self.plan.stays_open()
            && error.kind() == ErrorKind::Timestamps
            && !self.timekeeper.is_ready()
        {
            self.timekeeper.start_over();
            self.untimed_len.get_or_insert(0);
            return self.count_untimed(LONGEST_BANNER);
        }
        self.is_closed = true;
        self.notices.fail(error);
    }
}

impl Outlet for Lane<'_> {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        let taken = match self.period {
            Some(_) => self.through_period(|period, next| period.push(run, next)),
            None => self.take(run),
        };
        self.survive(taken);
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.is_closed
    }
}
