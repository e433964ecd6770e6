//! Where the selected records of all inputs go under `--summary`, and from where its rows are printed.

use std::ffi::OsStr;
use std::path::Path;

use super::buffer::Output;
use super::event::{Warning, WarningKind};
use super::kind::Kind;
use super::table::{Places, SummaryTable};
use crate::error::Result;
use crate::query::Print;
use crate::record::Run;
use crate::summary::{MOST_KINDS, Rows, Summarizer};

pub(crate) struct SummaryOutput {
    summarizer: Summarizer,
    writer: RowWriter,
}

struct RowWriter {
    print: Print,
    places: Places,
    has_written: bool,
    /// It is `None` until it has written the row that counts the kinds which are too many.
    is_rest_unnoted: Option<bool>,
}

impl SummaryOutput {
    pub(crate) fn new(summarizer: Summarizer, print: Print) -> Self {
        let places = if print.names == Some(false) { Places::Unsaid } else { Places::Sources };
        let writer = RowWriter { print, places, has_written: false, is_rest_unnoted: None };
        Self { summarizer, writer }
    }

    /// Has its rows name files, without this `directory`, if that was asked for or there are `several`.
    pub(crate) fn name_files(&mut self, several: bool, directory: Option<&Path>) {
        if self.writer.print.names.unwrap_or(several) {
            self.writer.places = Places::Files(directory.map(Path::to_owned));
        }
    }

    /// Counts the records of `run`, which is from the input called `name`.
    #[inline]
    pub(super) fn add(&mut self, run: Run<'_>, name: &OsStr, out: &mut Output<'_>) -> Result<()> {
        self.summarizer.add(run, name, &mut |rows| self.writer.write(rows, out))
    }

    /// Prints the rows whose counts have changed. After that, rows are printed as they fall due.
    pub(crate) fn write_changes(&mut self, out: &mut Output<'_>) -> Result<()> {
        self.writer.write(self.summarizer.changed_rows()?, out)
    }

    pub(crate) fn is_live(&self) -> bool {
        self.summarizer.is_live()
    }

    pub(crate) fn has_rows(&self) -> bool {
        self.writer.has_written
    }

    /// Returns the note that there are too many kinds, once.
    pub(crate) fn take_note(&mut self) -> Option<Warning> {
        let message =
            || format!("note: there are over {MOST_KINDS} kinds, so the last row counts the rest");
        let is_due = std::mem::take(self.writer.is_rest_unnoted.as_mut()?);
        is_due.then(|| Warning::general(WarningKind::Content, message()))
    }
}

impl RowWriter {
    fn write(&mut self, mut rows: Rows<'_>, out: &mut Output<'_>) -> Result<()> {
        if self.print.sorts_by_count {
            rows.rows.sort_by_key(|row| (row.id.is_none(), row.count));
        }
        let table = SummaryTable::new(&rows, self.print, &self.places)?;
        for row in &rows.rows {
            self.has_written = true;
            if row.id.is_none() {
                self.is_rest_unnoted.get_or_insert(true);
            }
            if self.print.json {
                out.write_kind(Kind::of(row, &rows)?)?;
            } else {
                table.write(row, out)?;
            }
        }
        Ok(())
    }
}
