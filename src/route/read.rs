//! A [`Route`]: the parts of a log that a query needs, and the steps that are left to do on them.
//!
//! [`Route::print`] hands the parts to an engine. What the read comes across
//! besides its output is left in the route's [`Findings`], from which `hints` are made.

use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{Seek, SeekFrom};
use std::rc::Rc;

use super::part::{Part, Purpose};
use super::reader::LogReader;
use super::times;
use crate::error::{Error, ErrorKind, Result};
use crate::log::Snapshot;
use crate::query::{Ending, Occurrence, Start, Take, Unit};
use crate::select::plan::Remaining;
use crate::select::timing::TimesSeen;
use crate::select::{HeadBudget, Notice, Notices, Outlet, Pipeline, Plan, Printing, seek};

pub(crate) struct Route<'p> {
    pub(super) plan: &'p Plan,
    /// Oldest first.
    pub(crate) parts: VecDeque<Part>,
    pub(crate) steps: Remaining,
    /// The route to the records of `--keep-head`, if those are not among the parts.
    pub(super) header: Option<Box<Self>>,
    pub(crate) findings: Findings,
    pub(crate) notices: Notices,
}

impl<'p> Route<'p> {
    /// A route that has no parts yet.
    pub(crate) fn new(plan: &'p Plan, steps: Remaining, notices: &Notices) -> Self {
        let mut findings = Findings::default();
        if let Some(timing) = &steps.timing {
            findings.times = Rc::clone(&timing.seen);
        }
        let (parts, notices) = (VecDeque::new(), notices.clone());
        Self { plan, parts, steps, header: None, findings, notices }
    }

    /// The route that prints the records of `--keep-head` from the start of `parts`.
    ///
    /// It reports no faults, since the route that it belongs to will.
    pub(super) fn to_header(plan: &'p Plan, parts: VecDeque<Part>) -> Box<Self> {
        let Remaining { keep_head, dating, .. } = plan.steps(None, &Notices::default());
        let take = Take { limit: Some(0), ..Take::ALL };
        let steps = Remaining { keep_head, dating, take, ..Remaining::NONE };
        Box::new(Self { parts, ..Self::new(plan, steps, &Notices::default()) })
    }

    /// The newest file of the log that has anything to be read.
    pub(crate) fn newest_file(&self) -> Option<&Rc<Snapshot>> {
        self.findings.files.first().map(Part::file)
    }

    /// The first part that is read for more than its head.
    pub(crate) fn first_part(&self) -> Option<&Part> {
        self.parts.iter().find(|part| part.purpose != Purpose::Head)
    }

    /// Sends the records of `--keep-head` to `outlet`, unless they are among the parts.
    pub(crate) fn read_header(&mut self, outlet: &mut dyn Outlet) -> Result<()> {
        match self.header.take() {
            Some(header) => header.stream(Ending::Finish, outlet),
            None => Ok(()),
        }
    }

    /// Has the stream engine read the parts, and send their selection to `outlet`.
    pub(super) fn stream(&self, ending: Ending, outlet: &mut dyn Outlet) -> Result<()> {
        let mut pipeline = self.pipeline(None);
        let mut reader = self.reader(self.parts.clone(), ending).unpacking_ahead().watching_pipes();
        let outcome = reader.read_all(&mut pipeline.connect(outlet));
        pipeline.finish(outcome, &mut |run| outlet.push(run))
    }

    /// The pipeline for the route. Only one that stays open has a `budget`.
    pub(crate) fn pipeline(&self, budget: Option<HeadBudget>) -> Pipeline<'p> {
        Pipeline::new(self.plan, self.steps.clone(), budget)
    }

    /// A reader for a caller who wants to pause between its reads, or to take it over at the end.
    pub(crate) fn open_reader(&self) -> LogReader<'p> {
        let reader = self.reader(self.parts.clone(), self.plan.query.ending);
        if self.has_chosen_backlog() { reader.holding_last_record() } else { reader }
    }

    /// Returns true if it is already known where the backlog starts, so that no step has to see its
    /// last record.
    fn has_chosen_backlog(&self) -> bool {
        let Remaining { take, timing, anchor, .. } = &self.steps;
        matches!(take.start, Start::After(n) if n == 0 || self.steps.is_exact)
            && timing.is_none()
            && *anchor != Some(Occurrence::Last)
    }

    /// A reader for `parts`, which are the route's own or some of them.
    pub(crate) fn reader(&self, parts: VecDeque<Part>, ending: Ending) -> LogReader<'p> {
        self.warn_of_gaps(&parts);
        LogReader::new(self.plan, parts, ending, times::of, &self.notices).counting_levels()
    }

    pub(super) fn warn_of_gaps(&self, parts: &VecDeque<Part>) {
        let all_but_newest = parts.range(..parts.len().saturating_sub(1));
        for part in all_but_newest.filter(|part| part.purpose != Purpose::Head) {
            if let Some(number) = part.file().gap_after() {
                self.notices.add([Notice::Gap { number, after: part.file().name.clone() }]);
            }
        }
    }
}

/// What was found out while reading one log, for the hints that follow its output.
#[derive(Clone, Default)]
pub(crate) struct Findings {
    /// The files that the search for its start reached, newest first.
    pub(crate) files: Vec<Part>,
    /// Whether that search ended only because there was no older file.
    pub(super) reached_start: bool,
    /// Whether text was left unread for its time, so that `times` does not span the log.
    pub(crate) skipped_by_time: bool,
    /// Whether an earlier run has read the start of the log.
    pub(super) is_resumed: bool,
    pub(crate) times: Rc<Cell<TimesSeen>>,
}

impl<'p> Route<'p> {
    pub(crate) fn print(&mut self, printing: &mut Printing<'_, 'p, '_>) -> Result<()> {
        self.read_header(printing)?;
        if self.parts.len() > 1 && self.files_are_independent() {
            return self.print_file_by_file(printing);
        }
        if let (1, Some(part)) = (self.parts.len(), self.parts.front())
            && self.suits_the_seekable_engine(part)
            && let Some((view, range)) = part.seekable()
        {
            part.check_format(self.plan)?;
            printing.printer.name(&part.file().name, part.operand);
            return seek::print(self.plan, &view, range, self.steps.clone(), printing);
        }
        self.read(printing)
    }

    /// Reads the parts from their start on, and sends their selection to `outlet`.
    pub(crate) fn read(&self, outlet: &mut dyn Outlet) -> Result<()> {
        if let (1, Some(part)) = (self.parts.len(), self.parts.front())
            && self.searches_before_dating(part)
            && let Some((view, range)) = part.seekable()
        {
            part.check_format(self.plan)?;
            let origin = part.origin(times::of(self.plan, part)?);
            let scanner = seek::Scanner::new(self.plan, &view);
            return scanner.search_and_date(range, self.steps.clone(), &origin, outlet);
        }
        // What cannot be followed is printed to its end, even if the other inputs stay open.
        let ending = if self.plan.stays_open() { Ending::Finish } else { self.plan.query.ending };
        self.stream(ending, outlet)
    }

    /// Moves the offset of its file to where reading ended, for the next process that shares it.
    pub(crate) fn leave_file_at_its_end(&self) -> Result<()> {
        let Some(file) = self.newest_file() else { return Ok(()) };
        let Some(extent) = &file.extent else { return Ok(()) };
        file.with_file(|mut file| file.seek(SeekFrom::Start(extent.end))).map_err(Error::read)?;
        Ok(())
    }

    /// Returns true if the seekable engine can print `part`. It cannot add a missing separator to
    /// the last line of a rotated file.
    fn suits_the_seekable_engine(&self, part: &Part) -> bool {
        seek::can_do(self.plan, &self.steps) && (part.file().is_current || self.ends_every_line())
    }

    /// Returns true if records are dated after they have been searched or judged. That is much of the
    /// work, and the seekable engine can share it among threads.
    fn searches_before_dating(&self, part: &Part) -> bool {
        let judges_without_search = self.plan.grep.is_none() && self.plan.judges_all_records();
        self.steps.dating.is_some()
            && (self.plan.matcher_of_all_output().is_some() || judges_without_search)
            && self.plan.query.ending == Ending::Finish
            && part.purpose == Purpose::Whole
            && part.tail.is_none()
    }

    fn ends_every_line(&self) -> bool {
        let query = &self.plan.query;
        query.print.reverse || query.print.count || query.grep.is_some()
    }

    /// Returns true if each file can be printed without regard to the others. A plain file is then
    /// searched on several threads, and `--reverse` can start with the newest without unpacking the
    /// older ones.
    fn files_are_independent(&self) -> bool {
        let (plan, query) = (self.plan, &self.plan.query);
        self.ends_every_line()
            && query.ending == Ending::Finish
            && query.take == Take::ALL
            && query.unit == Unit::Record
            && !query.has_context()
            && !query.has_relative_window()
            && plan.times.is_none()
            && !plan.layout.is_grouped()
    }

    fn print_file_by_file(&mut self, printing: &mut Printing<'_, 'p, '_>) -> Result<()> {
        self.warn_of_gaps(&self.parts);
        let mut parts = Vec::from(self.parts.clone());
        if self.plan.query.print.reverse {
            parts.reverse();
        }
        for part in parts {
            let name = part.file().name.clone();
            self.plan.progress.begin(&name);
            let mut alone = Self::new(self.plan, self.steps.clone(), &self.notices);
            alone.parts.push_back(part);
            match alone.print(printing) {
                Err(error) if error.kind() != ErrorKind::Write => {
                    self.notices.fail(error.in_file(name.as_ref()))
                }
                printed => printed?,
            }
        }
        Ok(())
    }
}
