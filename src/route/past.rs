//! Where a log's window starts, and the route through what comes before it, for `--new`.
//!
//! A start is a line of a file. A record is before it only if all its lines are, since a crash in the
//! window may hang on a header from long ago, and must not be taken for known.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::files::{Files, explore};
use super::find::Beginning;
use super::part::Part;
use super::read::Route;
use super::set::FileSet;
use super::times;
use crate::error::Result;
use crate::input;
use crate::log::{FileId, Log, Reach, Snapshot};
use crate::record::{Direction, Layout, Role, Run};
use crate::select::seek::Scanner;
use crate::select::{Notices, Plan};
use crate::time::Nanos;

/// The first line of one file that is in the window.
pub(crate) struct WindowStart {
    file: Rc<Snapshot>,
    line: u64,
}

impl WindowStart {
    /// The one at `offset` of the file of `part`. The plan must number lines.
    pub(crate) fn at(plan: &Plan, part: &Part, offset: u64) -> Result<Self> {
        let line = match part.whole_file().seekable() {
            _ if offset == 0 => None,
            Some((view, range)) => {
                Scanner::new(plan, &view).line_at(offset.clamp(range.start, range.end))?
            }
            None => line_in_archive(plan, part, offset)?,
        };
        Ok(Self { file: Rc::clone(part.file()), line: line.unwrap_or(1) })
    }

    /// Returns true if some line of `record` is at this start or after it.
    fn is_reached_by(&self, record: Run<'_>, layout: &Layout) -> bool {
        record.segments().filter(|segment| self.is_in_file_of(*segment)).any(|segment| {
            let (mut number, mut next) = (0, segment.line.unwrap_or(self.line));
            for line in layout.separator.lines(segment.bytes, 0) {
                (number, next) = line.number(next);
            }
            number >= self.line
        })
    }

    fn is_in_file_of(&self, segment: Run<'_>) -> bool {
        segment.origin.is_none_or(|origin| origin.name == self.file.name)
    }
}

/// The number of the line at `offset` of an archive's text, if that can be told from its bytes.
fn line_in_archive(plan: &Plan, part: &Part, offset: u64) -> Result<Option<u64>> {
    let mut line = Some(1);
    input::visit_unpacked(part.file().data(), |start, piece| {
        let before = &piece[..offset.saturating_sub(start).min(piece.len() as u64) as usize];
        // In UTF-16 a newline's byte may be half of another character.
        let is_plain = plan.lines.separator.byte().is_some() && memchr::memchr(0, before).is_none();
        line = line.filter(|_| is_plain).map(|line| line + plan.lines.count_endings(before));
        let is_over = line.is_none() || before.len() < piece.len();
        Ok(if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(line)
}

/// The first record that a route selects.
pub(crate) struct FirstRecord {
    pub(crate) start: Option<WindowStart>,
    pub(crate) time: Option<Nanos>,
}

impl<'p> Route<'p> {
    pub(crate) fn first_record(&self) -> Result<Option<FirstRecord>> {
        let mut first = None;
        self.read(&mut |run: Run<'_>| {
            if run.role == Role::Candidate && first.is_none() {
                let name = run.first_origin().map(|origin| &origin.name);
                let part = self.parts.iter().find(|part| Some(&part.file().name) == name);
                let start = part.zip(run.first_number(&self.plan.layout));
                let start =
                    start.map(|(part, line)| WindowStart { file: Rc::clone(part.file()), line });
                first = Some(FirstRecord { start, time: run.time.map(Nanos::from) });
            }
            Ok(())
        })?;
        Ok(first)
    }

    /// The time of the last record that its files have.
    pub(crate) fn last_time(&self) -> Option<Nanos> {
        let last_of = |part: &Part| times::last_time(self.plan, &part.whole_file());
        Some(self.parts.iter().rev().find_map(last_of)?.0)
    }

    /// Where the last whole line of its newest file ends.
    pub(crate) fn end(&self) -> Result<Option<(&Part, u64)>> {
        let Some(part) = self.parts.back() else { return Ok(None) };
        let offset = match part.seekable() {
            Some((view, _)) => Scanner::new(self.plan, &view).end_of_whole_units()?,
            None => part.file().contents().extent()?.len,
        };
        Ok(Some((part, offset)))
    }

    /// The route through the files of `starts`, which are oldest first, and their predecessors. With no
    /// start it has all files of `log`. Those that are `other_logs` have windows of their own.
    pub(crate) fn before(
        plan: &'p Plan,
        log: &Log,
        starts: &[WindowStart],
        other_logs: &dyn Fn(FileId) -> bool,
        notices: &Notices,
    ) -> Result<Self> {
        let mut log = log.clone();
        log.include_predecessors();
        let reach = if log.is_rotated() { Reach::Predecessors } else { Reach::File };
        explore(plan, &log, reach, notices, |set| {
            let mut older = Files::of_set(set, 0).take_all(plan)?;
            if let Some(first) = starts.first() {
                let position = older.iter().position(|part| part.file().id == first.file.id);
                older.drain(..position.map_or(older.len(), |position| position + 1));
                older.retain(|part| !other_logs(part.file().id));
            }
            let mut parts: Vec<_> = older.into_iter().rev().collect();
            for start in starts.iter().filter(|start| start.line > 1) {
                parts.push(Part::new(plan, Rc::clone(&start.file), 0)?);
            }
            Self::find(plan, Files::Chosen(parts), Beginning::OfInput, notices)
        })
    }

    /// Puts the records that it selects before `starts` into the baseline.
    pub(crate) fn learn(&self, starts: &[WindowStart]) -> Result<()> {
        let (plan, layout) = (self.plan, &self.plan.layout);
        self.read(&mut |run: Run<'_>| {
            // Under a `--since`, the steps have learnt the past, and what they select is the window.
            if run.role != Role::Candidate || plan.query.past.is_some() {
                return Ok(());
            }
            let is_reached = |run: Run<'_>| starts.iter().any(|it| it.is_reached_by(run, layout));
            let mut rest = Some(run);
            while let Some(run) = rest {
                let split = run.take(
                    if starts.is_empty() { u64::MAX } else { 1 },
                    Direction::Forward,
                    layout,
                );
                if let Some(record) = split.taken.filter(|record| !is_reached(*record)) {
                    plan.learner.borrow_mut().learn(record, layout)?;
                }
                rest = split.rest;
            }
            Ok(())
        })?;
        // The match flags may have dropped them all.
        let has_text = self.parts.iter().any(|part| part.is_stream() || part.text_len() > 0);
        if plan.query.past.is_none()
            && has_text
            && (!plan.has_period() || self.findings.times.get().kept_any)
        {
            plan.learner.borrow_mut().has_had_records = true;
        }
        Ok(())
    }
}

/// The parts of `set` from an offset in one of its files on, oldest first. If that file has gone or
/// shrunk, they are all of the newest file.
pub(crate) fn parts_from(
    plan: &Plan,
    set: &mut FileSet<'_>,
    operand: usize,
    (id, offset): (FileId, u64),
) -> Result<Vec<Part>> {
    let (mut files, mut parts) = (Files::of_set(set, operand), Vec::new());
    while let Some(mut part) = files.next_older(plan)? {
        let is_first = part.file().id == id;
        if is_first && part.text_end().is_none_or(|end| end >= offset) {
            part.start = offset;
        }
        parts.insert(0, part);
        if is_first {
            return Ok(parts);
        }
    }
    Ok(parts.pop().into_iter().collect())
}
