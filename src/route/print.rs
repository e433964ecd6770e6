//! Printing the selection from a route, with the engine that suits it.

use std::io::{Seek, SeekFrom};

use super::file_times;
use super::part::{Part, Purpose};
use super::route::Route;
use crate::error::{Error, ErrorKind, Result};
use crate::query::{Ending, Take, Unit};
use crate::select::{Printing, seek};

impl<'p> Route<'p> {
    pub(crate) fn print(&mut self, printing: &mut Printing<'_, 'p, '_>) -> Result<()> {
        self.read_header(printing)?;
        if self.parts.len() > 1 && self.files_stand_alone() {
            return self.print_file_by_file(printing);
        }
        if let (1, Some(part)) = (self.parts.len(), self.parts.front())
            && self.suits_the_seekable_engine(part)
            && let Some((source, range)) = part.seekable()
        {
            part.check_format(self.plan)?;
            printing.printer.name(&part.file().name, part.operand);
            return seek::print(self.plan, &source, range, self.steps.clone(), printing);
        }
        if let (1, Some(part)) = (self.parts.len(), self.parts.front())
            && self.dates_only_matches(part)
            && let Some((source, range)) = part.seekable()
        {
            part.check_format(self.plan)?;
            let origin = part.origin(file_times::of(self.plan, part)?);
            let scanner = seek::Scanner::new(self.plan, &source);
            return scanner.search_and_date(range, self.steps.clone(), &origin, printing);
        }
        // What cannot be followed is printed to its end, even if the other inputs stay open.
        let ending = if self.plan.stays_open() { Ending::Finish } else { self.plan.query.ending };
        self.stream(ending, printing)
    }

    /// Moves the offset of its file to where reading ended, for the next process that shares it.
    pub(crate) fn leave_file_at_its_end(&self) -> Result<()> {
        let Some(file) = self.newest_file() else { return Ok(()) };
        let Some(extent) = &file.extent else { return Ok(()) };
        file.with_file(|mut file| file.seek(SeekFrom::Start(extent.end))).map_err(Error::read)?;
        Ok(())
    }

    /// That engine knows no periods and no bookmarks, and gives a rotated file no last separator.
    fn suits_the_seekable_engine(&self, part: &Part) -> bool {
        !self.steps.reads_times()
            && !self.plan.query.keeps_place
            && (part.file().is_current || self.ends_every_line())
    }

    /// The search is then most of the work, and that engine can share it among threads.
    fn dates_only_matches(&self, part: &Part) -> bool {
        self.steps.dating.is_some()
            && self.plan.matcher_of_all_output().is_some()
            && self.plan.query.ending == Ending::Finish
            && part.purpose == Purpose::Whole
            && part.tail.is_none()
    }

    fn ends_every_line(&self) -> bool {
        let query = &self.plan.query;
        query.print.reverse || query.print.count || query.grep.is_some()
    }

    /// Returns true if no record's fate depends on another file. Each can then be left to the engine
    /// that suits it, and `--reverse` can start with the newest without unpacking the others.
    fn files_stand_alone(&self) -> bool {
        let (plan, query) = (self.plan, &self.plan.query);
        let has_window = query.keep_head > 0 || query.skip_head > 0 || query.skip_tail > 0;
        let has_patterns = query.anchor.is_some() || query.to.is_some();
        self.ends_every_line()
            && query.ending == Ending::Finish
            && query.take == Take::ALL
            && query.unit == Unit::Record
            && !query.has_context()
            && !(has_window || has_patterns || plan.times.is_some() || plan.layout.is_grouped())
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
