//! A *feed* carries the records of one followed input to the output.
//!
//! Each feed normally has its own pipeline. Under `--merge` it hands its records to the screen,
//! which has one pipeline for all inputs.
//!
//! A feed outlasts the files that bear the input's name. That is why context and the count of
//! `--skip-head` carry across a rotation, while encodings and line numbers start afresh.

use std::ffi::OsStr;
use std::time::Instant;

use super::name::event::{FileEvent, TrackerOutlet};
use super::screen::Screen;
use super::task::InputKey;
use crate::error::Result;
use crate::log::Log;
use crate::output::{Printer, Warning};
use crate::record::{Run, Sink};
use crate::route::Findings;
use crate::select::{HeadBudget, LastRecords, LevelWatch, Notices, Outlet, Pipeline, Plan};

pub(super) struct Feed<'p> {
    pub(super) pipeline: Pipeline<'p>,
    pub(super) printer: Printer<'p>,
    pub(super) notices: Notices,
    /// What the reading of the backlog came across, until the hints for that have been given.
    pub(super) findings: Option<Box<(Log, Findings)>>,
    /// Whether those hints have to wait, since the last record of the backlog is still held.
    pub(super) awaits_last_record: bool,
    pub(super) levels: LevelWatch,
    /// The open records of the previous file. They are kept until the next file has text, which may
    /// continue them.
    last_records: Option<Box<LastRecords>>,
    is_live: bool,
    plan: &'p Plan,
}

impl<'p> Feed<'p> {
    pub(super) fn new(plan: &'p Plan, budget: &HeadBudget, key: InputKey, name: &OsStr) -> Self {
        let (notices, mut printer) = (Notices::default(), plan.printer());
        printer.name(name, key.0);
        let pipeline = Pipeline::live(plan, budget.clone(), &notices);
        Self {
            pipeline,
            printer,
            notices,
            findings: None,
            awaits_last_record: false,
            last_records: None,
            is_live: false,
            levels: LevelWatch::new(plan),
            plan,
        }
    }
}

/// A feed that is connected to the screen, for the length of one check.
pub(super) struct Delivery<'a, 'p, 'c, 'o> {
    key: InputKey,
    name: &'a OsStr,
    pub(super) feed: &'a mut Feed<'p>,
    pub(super) screen: &'a mut Screen<'p, 'c, 'o>,
    grown_by: usize,
    was_truncated: bool,
    /// After this many bytes, the other inputs get a turn.
    turn_len: usize,
}

impl<'a, 'p, 'c, 'o> Delivery<'a, 'p, 'c, 'o> {
    pub(super) fn new(
        key: InputKey,
        name: &'a OsStr,
        feed: &'a mut Feed<'p>,
        screen: &'a mut Screen<'p, 'c, 'o>,
    ) -> Self {
        Self { key, name, feed, screen, grown_by: 0, was_truncated: false, turn_len: usize::MAX }
    }

    /// Makes it ask for a pause once `len` bytes have been read.
    pub(super) fn pause_after(&mut self, len: usize) {
        self.turn_len = len;
    }

    pub(super) fn has_grown(&self) -> bool {
        self.grown_by > 0
    }

    pub(super) fn was_truncated(&self) -> bool {
        self.was_truncated
    }

    pub(super) fn show_header(&mut self) -> Result<()> {
        self.screen.switch_to(self.key, self.name)
    }

    /// Ends an input whose reading had this `outcome`, and returns it.
    pub(super) fn finish(&mut self, outcome: Result<()>) -> Result<()> {
        if let Some(merged) = &mut self.screen.merged {
            merged.merge.end(self.key.0);
        }
        self.printing(|pipeline, sink| pipeline.finish(outcome, sink))?;
        self.feed.levels.finish(self.feed.plan, &self.feed.notices);
        self.give_hints()
    }

    fn give_hints(&mut self) -> Result<()> {
        let Feed { printer, notices, findings, plan, .. } = self.feed;
        if let Some(found) = findings.take() {
            let (log, findings) = *found;
            findings.give_hints(plan, &log, printer.selected(), notices, self.screen.console);
        }
        notices.show(self.name, self.screen.console)
    }

    fn printing(
        &mut self,
        act: impl FnOnce(&mut Pipeline<'p>, &mut Sink<'_>) -> Result<()>,
    ) -> Result<()> {
        let Feed { pipeline, printer, notices, plan, .. } = self.feed;
        act(pipeline, &mut |run| {
            if !run.bytes.is_empty() {
                self.screen.switch_to(self.key, self.name)?;
                let last = self.screen.last_printed.replace(self.key);
                if plan.query.print.file_names && last.is_some_and(|last| last != self.key) {
                    printer.follow_other_output();
                }
            }
            printer.print(run, &mut self.screen.console.out)
        })?;
        notices.show(self.name, self.screen.console)
    }
}

impl Outlet for Delivery<'_, '_, '_, '_> {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        // The levels of the backlog have been counted already, in its findings.
        if self.feed.findings.is_none() {
            self.feed.levels.observe(self.feed.plan, run);
        }
        let Some(merged) = &mut self.screen.merged else {
            self.printing(|pipeline, sink| pipeline.push(run, sink))?;
            return if self.feed.is_live { self.give_hints() } else { Ok(()) };
        };
        merged.merge.push(self.key.0, run, Instant::now())?;
        self.feed.notices.show(self.name, self.screen.console)
    }

    fn is_done(&self) -> bool {
        match &self.screen.merged {
            Some(merged) => merged.pipeline.is_done() || merged.merge.is_closed(self.key.0),
            None => self.feed.pipeline.is_done(),
        }
    }

    fn awaits_head(&self) -> bool {
        self.feed.pipeline.awaits_head()
    }
}

impl TrackerOutlet for Delivery<'_, '_, '_, '_> {
    fn takes_bytes(&self) -> bool {
        self.screen.merged.is_none()
            && self.feed.pipeline.is_transparent()
            && !self.feed.plan.query.print.colors_levels
            && !self.feed.plan.query.print.describes
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.feed.printer.add_selected(1);
        self.show_header()?;
        self.screen.console.out.write(bytes)
    }

    fn note_growth(&mut self, len: usize) {
        self.grown_by += len;
        self.screen.console.progress.advance(len as u64);
    }

    fn wants_a_pause(&self) -> bool {
        self.grown_by >= self.turn_len
            || self.screen.merged.as_ref().is_some_and(|it| it.merge.is_full(self.key.0))
    }

    fn keep_last_records(&mut self, last: Option<Box<LastRecords>>) {
        self.feed.last_records = last;
    }

    fn take_last_records(&mut self) -> Option<Box<LastRecords>> {
        self.feed.last_records.take()
    }

    fn go_live(&mut self) -> Result<()> {
        self.printing(|pipeline, sink| pipeline.go_live(sink))?;
        self.feed.is_live = true;
        if self.feed.awaits_last_record { Ok(()) } else { self.give_hints() }
    }

    fn report(&mut self, event: FileEvent) -> Result<()> {
        self.was_truncated |= matches!(event, FileEvent::Truncated);
        self.screen.console.warn(Warning::new(event.kind(), self.name, event.message(self.name)))
    }
}
