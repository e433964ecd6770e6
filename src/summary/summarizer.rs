//! Taking in the selected records of all inputs.
//!
//! Their counting is left to a [`KindCounter`], which may be behind. A follower counts each new record
//! at once instead, since it may make a row due.

use std::ffi::{OsStr, OsString};
use std::ops::RangeInclusive;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::example::{Facts, SelectedRecord};
use super::row::Row;
use super::tally::Tally;
use crate::error::Result;
use crate::kind::{Baseline, KindCounter, Minute};
use crate::record::{Layout, Run};

pub(crate) struct Summarizer {
    layout: Rc<Layout>,
    files: Vec<FileName>,
    file_numbers: FxHashMap<OsString, u32>,
    last_file: u32,
    counter: KindCounter<Tally>,
    record_count: u64,
    counts_minutes: bool,
    is_live: bool,
}

/// The name of a file, and that of the log which it is a rotated file of.
pub(crate) struct FileName {
    pub(crate) file: OsString,
    pub(crate) log: OsString,
}

/// Some rows of a summary that are to be printed.
pub(crate) struct Rows<'a> {
    pub(crate) layout: &'a Layout,
    /// The names of the files, by their numbers.
    pub(crate) files: &'a [FileName],
    /// The times of all records so far.
    pub(crate) span: Option<RangeInclusive<i64>>,
    /// In the order in which they began.
    pub(crate) rows: Vec<&'a Row>,
}

/// A function that prints rows.
type Report<'a> = dyn FnMut(Rows<'_>) -> Result<()> + 'a;

impl Summarizer {
    pub(crate) fn new(layout: &Layout, has_details: bool, baseline: Option<Baseline>) -> Self {
        Self {
            counts_minutes: baseline.is_some(),
            layout: Rc::new(layout.clone()),
            files: Vec::new(),
            file_numbers: FxHashMap::default(),
            last_file: 0,
            counter: KindCounter::new(Tally::new(baseline), layout, has_details),
            record_count: 0,
            is_live: false,
        }
    }

    /// Adds the records of `run`, which is from the input called `name` unless it says otherwise.
    /// Once it is live, it gives `report` each row that is due.
    #[inline]
    pub(crate) fn add(
        &mut self,
        run: Run<'_>,
        name: &OsStr,
        report: &mut Report<'_>,
    ) -> Result<()> {
        let file = match run.first_origin() {
            Some(origin) => self.number_of(&origin.name, &origin.log_name),
            None => self.number_of(name, name),
        };
        let log = &self.files[file as usize].log;
        let minute = run.time.filter(|_| self.counts_minutes).map(|time| Minute::of(time, log));
        let layout = Rc::clone(&self.layout);
        let (mut next_line, mut outcome) = (run.line, Ok(()));
        run.for_each_info(&layout, |range, info| {
            let bytes = &run.bytes[range];
            let line = Run::new(bytes, next_line).first_number(&layout);
            next_line = next_line.map(|line| line + layout.count_endings(bytes));
            if outcome.is_ok() {
                let facts = Facts { time: run.time, minute, index: self.record_count, file, line };
                outcome = self.add_record(SelectedRecord { bytes, info, facts }, report);
            }
        });
        outcome
    }

    #[inline]
    fn add_record(&mut self, record: SelectedRecord<'_>, report: &mut Report<'_>) -> Result<()> {
        self.record_count += 1;
        if !self.is_live {
            return self.counter.add(record);
        }
        let is_due = self.counter.add_at_once(record)?;
        if is_due { report(self.take_rows(Row::is_due)?) } else { Ok(()) }
    }

    /// The rows whose counts have changed since they were last taken. From then on it is live.
    pub(crate) fn changed_rows(&mut self) -> Result<Rows<'_>> {
        let tally = self.counter.counts()?;
        tally.compact(&self.layout);
        (tally.is_live, self.is_live) = (true, true);
        self.take_rows(Row::has_changed)
    }

    pub(crate) fn is_live(&self) -> bool {
        self.is_live
    }

    fn take_rows(&mut self, wanted: fn(&Row) -> bool) -> Result<Rows<'_>> {
        let tally = self.counter.counts()?;
        let span = tally.span();
        Ok(Rows { layout: &self.layout, files: &self.files, span, rows: tally.take_rows(wanted) })
    }

    #[inline]
    fn number_of(&mut self, file: &OsStr, log: &OsStr) -> u32 {
        if self.files.get(self.last_file as usize).is_none_or(|last| last.file != file) {
            self.last_file = self.file_numbers.get(file).copied().unwrap_or_else(|| {
                self.file_numbers.insert(file.to_owned(), self.files.len() as u32);
                self.files.push(FileName { file: file.to_owned(), log: log.to_owned() });
                self.files.len() as u32 - 1
            });
        }
        self.last_file
    }
}
