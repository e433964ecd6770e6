//! The steps that narrow the window by time, checking every record.
//!
//! A record's time may come from one that `--skip-head` drops, but the skips count records from the
//! ends of the whole input. So times are read before the skips, and take effect after them.
//!
//! A program that has been quiet for days may crash now, and its trace then hangs on a header that is
//! days old. So `--since` also keeps a record that a trace has raised if the next timestamp is in the
//! period, or at the end of a file, its mtime. Such a record is held until that is known.

use std::ops::Range;
use std::rc::Rc;

use super::queue::RunQueue;
use super::step::{Outlook, Step};
use super::timekeeper::Timekeeper;
use crate::error::Result;
use crate::line::tag::Tag;
use crate::record::{Direction, Layout, Origin, Pause, Role, Run, Sink, add_hit};
use crate::select::timing::{InputClock, TimeOptions};
use crate::select::{Matcher, Plan};

/// `--since` and `--until`: makes bystanders of the records that are outside the period.
pub(crate) struct MarkPeriod<'p> {
    plan: &'p Plan,
    timekeeper: Timekeeper<'p>,
    /// The records that came before their format was known.
    held: RunQueue<'p>,
    /// A raised record from before the period, and those after it, while no timestamp has followed.
    undecided: RunQueue<'p>,
    /// The last line of the raised records, if a carrier has put other records between their lines.
    /// Only a timestamp after that line counts as the next one.
    last_raised_line: Option<i64>,
    /// The later file in which an undecided record goes on, if a rotation has come before its trace.
    goes_on_in: Option<Rc<Origin>>,
}

impl<'p> MarkPeriod<'p> {
    pub(crate) fn new(plan: &'p Plan, options: &'p TimeOptions, clock: InputClock) -> Self {
        Self {
            plan,
            timekeeper: Timekeeper::new(plan, options, clock).skimming(),
            held: RunQueue::new(plan),
            undecided: RunQueue::new(plan),
            last_raised_line: None,
            goes_on_in: None,
        }
    }

    fn release_held(&mut self, next: &mut Sink<'_>) -> Result<()> {
        let mut held = std::mem::replace(&mut self.held, RunQueue::new(self.plan));
        held.drain(&mut |run| self.mark(run, next))
    }

    /// Returns true if the skips will drop all that is held, so that it needs no time.
    fn holds_only_skipped(&self) -> bool {
        let query = &self.plan.query;
        self.held.units() <= query.skip_head.saturating_add(query.skip_tail)
    }

    fn mark(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if !self.plan.keeps_raised_records() {
            return self.timekeeper.mark(run, next);
        }
        if self.timekeeper.is_other_file(run) {
            self.leave_file(run, next)?;
        }
        let layout = &self.plan.layout;
        let (mut kept, mut first_time_is_kept, mut undecided_start) = (Vec::new(), None, 0);
        let last_raised_line = &mut self.last_raised_line;
        let first_line = run.line.unwrap_or(0) as i64;
        self.timekeeper.judge(run, |record, dated| {
            let bytes = &run.bytes[record.clone()];
            let line = Tag::at_start_of(bytes).map(|tag| first_line + tag.line());
            let is_amid_raised = dated.is_early && line.is_some() && line < *last_raised_line;
            if dated.is_early && line.is_some() {
                let last = last_line_if_raised(run.part(record.clone(), layout), layout)
                    .map(|last| first_line + last);
                *last_raised_line = last.max(*last_raised_line);
            }
            if dated.has_own_time && !is_amid_raised {
                first_time_is_kept.get_or_insert(dated.is_kept);
                if dated.is_kept {
                    add_raised(run, undecided_start..record.start, layout, &mut kept);
                }
                undecided_start = record.start;
            }
            if !dated.is_early {
                undecided_start = record.end;
            }
            if dated.is_kept {
                add_hit(&mut kept, record);
            }
        })?;
        if first_time_is_kept.is_some() || undecided_start > 0 {
            self.decide(first_time_is_kept == Some(true), next)?;
        }
        let (decided, rest) = run.split_at(undecided_start, layout);
        Matcher::mark(decided, &kept, Direction::Forward, layout, next)?;
        if rest.bytes.is_empty() {
            return Ok(());
        }
        if self.undecided.units() == 0 && raised_records(rest, layout).is_empty() {
            return next(rest.ruled_out());
        }
        self.undecided.push(rest, 1)?;
        if let Some(last) = rest.segments().skip(1).last() {
            self.goes_on_in = last.origin.cloned();
        }
        if self.timekeeper.is_live() { self.end_file(next) } else { Ok(()) }
    }

    /// Ends the file before that of `run`. Its mtime cannot rule out a trace that is in the next file.
    fn leave_file(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        let files = self.goes_on_in.as_ref().zip(run.first_origin());
        let goes_on = files.is_some_and(|(later, own)| Rc::ptr_eq(later, own));
        if goes_on && !self.timekeeper.was_written_in_period() {
            self.last_raised_line = None;
            return Ok(());
        }
        self.end_file(next)
    }

    fn end_file(&mut self, next: &mut Sink<'_>) -> Result<()> {
        self.last_raised_line = None;
        let mut was_written = self.timekeeper.was_written_in_period();
        if let Some(later) = &self.goes_on_in {
            let modified = later.times.as_ref().and_then(|times| times.modified);
            was_written |= self.timekeeper.is_in_period(modified);
        }
        self.decide(was_written, next)
    }

    fn decide(&mut self, keeps_raised: bool, next: &mut Sink<'_>) -> Result<()> {
        self.goes_on_in = None;
        let layout = &self.plan.layout;
        self.undecided.drain(&mut |run| {
            let kept = if keeps_raised { raised_records(run, layout) } else { Vec::new() };
            Matcher::mark(run, &kept, Direction::Forward, layout, next)
        })
    }
}

/// If a trace has raised `record`, and it has several gathered lines, returns the number of its
/// last line.
fn last_line_if_raised(record: Run<'_>, layout: &Layout) -> Option<i64> {
    let start = layout.separator.start_of_line(record.bytes, 0, record.bytes.len() - 1);
    let last = Tag::at_start_of(&record.bytes[start..]).filter(|_| start > 0)?;
    (!raised_records(record, layout).is_empty()).then(|| last.last_line())
}

fn raised_records(run: Run<'_>, layout: &Layout) -> Vec<Range<usize>> {
    let mut raised = Vec::new();
    add_raised(run, 0..run.bytes.len(), layout, &mut raised);
    raised
}

/// Adds to `hits` the records in `range` of `run` that a trace has raised.
#[inline]
fn add_raised(run: Run<'_>, range: Range<usize>, layout: &Layout, hits: &mut Vec<Range<usize>>) {
    if range.is_empty() {
        return;
    }
    run.part(range.clone(), layout).for_each_info(layout, |record, info| {
        if info.verdict.is_raised() {
            add_hit(hits, range.start + record.start..range.start + record.end);
        }
    });
}

impl Step for MarkPeriod<'_> {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if !self.timekeeper.is_ready() {
            self.timekeeper.observe(run)?;
        }
        if !self.timekeeper.is_ready() {
            return self.held.push(run, run.units(&self.plan.layout));
        }
        self.release_held(next)?;
        self.mark(run, next)
    }

    fn see_header(&mut self, header: Run<'_>) -> Result<()> {
        self.timekeeper.observe(header)
    }

    fn reach_end(&mut self, next: &mut Sink<'_>) -> Result<()> {
        match self.timekeeper.settle() {
            Err(_) if self.holds_only_skipped() => {}
            Err(error) => return Err(error),
            Ok(()) if self.timekeeper.is_ready() => self.release_held(next)?,
            Ok(()) => {}
        }
        self.end_file(next)?;
        self.timekeeper.go_live();
        Ok(())
    }

    fn catch_up(&mut self, pause: Pause, next: &mut Sink<'_>) -> Result<()> {
        self.timekeeper.settle_if_possible();
        if self.timekeeper.is_ready() {
            self.release_held(next)?;
        }
        if pause == Pause::Quiet { self.end_file(next) } else { Ok(()) }
    }

    fn outlook(&self, upstream: Outlook) -> Outlook {
        // `--skip-tail` has to see the real end of the input.
        let is_over = self.timekeeper.has_stopped() && self.plan.query.skip_tail == 0;
        if is_over { Outlook::Nothing } else { upstream }
    }
}

/// Drops the records that [`MarkPeriod`] or a merge has found to be outside the period.
pub(super) struct KeepPeriod;

impl Step for KeepPeriod {
    fn push(&mut self, run: Run<'_>, next: &mut Sink<'_>) -> Result<()> {
        if run.role == Role::Candidate { next(run) } else { Ok(()) }
    }
}
