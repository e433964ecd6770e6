//! The parts of a log that a query needs, and the steps that are left to do on them.

use std::collections::VecDeque;
use std::rc::Rc;

use super::file_times;
use super::findings::Findings;
use super::part::{Part, Purpose};
use super::reader::LogReader;
use crate::error::Result;
use crate::log::Snapshot;
use crate::query::{Ending, Occurrence, Start, Take};
use crate::select::plan::Remaining;
use crate::select::{HeadBudget, Notice, Notices, Outlet, Pipeline, Plan};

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

    /// Returns true if no step has to see the last record to know where the output starts.
    fn has_chosen_backlog(&self) -> bool {
        let Remaining { take, timing, anchor, .. } = &self.steps;
        matches!(take.start, Start::After(n) if n == 0 || self.steps.is_exact)
            && timing.is_none()
            && *anchor != Some(Occurrence::Last)
    }

    /// A reader for `parts`, which are the route's own or some of them.
    pub(crate) fn reader(&self, parts: VecDeque<Part>, ending: Ending) -> LogReader<'p> {
        self.warn_of_gaps(&parts);
        LogReader::new(self.plan, parts, ending, file_times::of, &self.notices).counting_levels()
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
