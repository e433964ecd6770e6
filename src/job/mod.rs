//! Putting a query to several logs: the one path of the command and of the library.
//!
//! A [`Job`] has the logs that the operands and globs stand for, and the cursor if there is one. It
//! prints each in turn, merges them, or follows them. Whatever comes of that goes to a [`Console`].

mod baseline;
mod finding;
mod print;

use std::cell::LazyCell;
use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::error::{Error, ErrorKind, Result};
use crate::follow::{self, FollowOutcome, StopRequest, Task};
use crate::log::glob::Glob;
use crate::log::{self, Fate, Globs, Ignored, Listing, Log, Stat};
use crate::output::{Console, SkippedLogs};
use crate::query::{CursorOptions, FollowOptions, Question};
use crate::registry::Registry;
use crate::registry::Store;
use crate::select::{Notices, Plan, unlevelled};

pub(crate) use print::list_files;

pub(crate) struct Job<'a> {
    plan: &'a Plan,
    /// The operands, and then the matches of each glob.
    pub(crate) logs: Vec<Log>,
    globs: Vec<Glob>,
    listing: Listing<'a>,
    cursor: Option<(Store, Registry)>,
    /// Whether some log of a directory is too old to be opened, and so has answered that it has nothing.
    has_old_logs: bool,
}

impl<'a> Job<'a> {
    /// Opens the cursor, and finds the logs.
    pub(crate) fn new(
        plan: &'a Plan,
        mut operands: Vec<Log>,
        globs: &Globs,
        cursor: Option<&CursorOptions>,
        console: &mut Console,
    ) -> Result<Self> {
        log::forget_directories();
        let query = &plan.query;
        let dry_run = cursor.map(|it| CursorOptions { dry_run: true, ..it.clone() });
        let mut cursor = cursor.map(Store::open).transpose()?;
        Self::read_known(plan, console)?;
        let name = |log: &Log| PathBuf::from(log.name());
        let is_directory =
            |log: &mut Log| query.has_directories && log.path().is_some_and(Path::is_dir);
        let directories: Vec<_> =
            operands.extract_if(.., is_directory).map(|it| name(&it)).collect();
        let patterns = globs.with(&directories)?;
        let mut own_files = Vec::new();
        if query.has_directories {
            console.skipped = SkippedLogs::new(directories, operands.iter().map(name).collect());
            own_files = console.own_files();
        }
        if let Some((_, registry)) = &cursor {
            console.skipped.recall(&registry.noted, console.has_terminal());
        }

        let mut files = finding::walk(query, &patterns, cursor.as_mut(), console)?;
        let mut listing = Listing::new(query, globs.excluding.clone(), own_files);
        let registry = cursor.as_ref().map(|(_, registry)| registry);
        let read_files = LazyCell::new(|| registry.map(Registry::read_files).unwrap_or_default());
        let has_been_read = |stat: &Stat| read_files.contains(&(stat.id, stat.len, stat.modified));
        let logs = listing.add(operands, &mut files, &has_been_read);
        console.tell_fates(&files, query.explains)?;
        if let Some((_, registry)) = &mut cursor {
            registry.start_with(&logs);
            registry.check_other_logs();
        }
        if query.past.is_some() {
            // Finding the places changes a registry, so that is done in a copy.
            let mut copy =
                dry_run.as_ref().map(Store::open).transpose()?.map(|(_, registry)| registry);
            if let Some(registry) = &mut copy {
                registry.start_with(&logs);
            }
            baseline::read_past(plan, &logs, copy, console)?;
        }
        let has_old_logs = files.iter().any(|file| file.fate == Fate::Ignored(Ignored::TooOld));
        let globs: Vec<_> = patterns.into_iter().flat_map(|(_, globs)| globs).collect();
        if let Some(summary) = &plan.summary {
            let has_several = logs.len() > 1 || (plan.stays_open() && !globs.is_empty());
            summary.borrow_mut().name_files(has_several, console.skipped.only_directory());
        }
        Ok(Self { plan, logs, globs, listing, cursor, has_old_logs })
    }

    /// Puts the logs of `--known` into the baseline of `plan`.
    fn read_known(plan: &Plan, console: &mut Console) -> Result<()> {
        let query = &plan.query;
        if query.known.is_empty() {
            return Ok(());
        }
        let has_directories = query.known.iter().any(|path| path.is_dir());
        let question = Question {
            has_directories,
            rotated: false,
            rotated_pattern: None,
            ..query.for_baseline(None)
        };
        let reading = plan.for_baseline(&question)?;
        let operands = query.known.iter().map(|path| Log::of_operand(path.into())).collect();
        Job::new(&reading, operands, &Globs::default(), None, console)?
            .fill_baseline(query.explains, console)?;
        console.skipped = SkippedLogs::default();
        Ok(())
    }

    /// Reads the logs once, and puts the selection into the baseline.
    pub(crate) fn fill_baseline(self, explains: bool, console: &mut Console) -> Result<()> {
        baseline::read_logs(self.plan, &self.logs, explains, console)
    }

    /// Returns true if it has, or may come to have, more than one log.
    pub(crate) fn has_several_logs(&self) -> bool {
        self.logs.len() > 1 || !self.globs.is_empty()
    }

    pub(crate) fn has_no_logs(&self) -> bool {
        self.logs.is_empty() && self.globs.is_empty()
    }

    /// Reads the logs once, and returns whether anything was selected.
    pub(crate) fn print(mut self, names_inputs: bool, console: &mut Console) -> Result<bool> {
        let selected_any = if self.plan.query.merges {
            print::merge(self.plan, &self.logs, self.cursor.as_mut(), console)?
        } else {
            print::print(self.plan, &self.logs, names_inputs, self.cursor.as_mut(), console)?
        };
        let selected_any =
            self.plan.summary.as_ref().map_or(selected_any, |it| it.borrow().has_rows());
        let has_failed = |log: &Log| console.skipped.has_failed(log.name());
        let has_no_answer = self.plan.query.has_directories
            && !self.has_old_logs
            && self.logs.iter().all(has_failed);
        console.note_skipped_logs()?;
        unlevelled::note_guesses(self.plan, selected_any, console)?;
        let times = self.plan.directory_times.get();
        if let (Some(span), Some(options)) = (times.span, &self.plan.times)
            && !times.has_record_in_period
            && !selected_any
        {
            let notices = Notices::default();
            notices.add(span.hint(options));
            let directory = console.skipped.first_directory().to_owned();
            notices.show(directory.as_os_str(), console)?;
        }
        if has_no_answer {
            console.fail_with(Error::new(ErrorKind::Open, console.skipped.explain_failure()))?;
        }
        // Under cron, a note alone would send a mail.
        if selected_any || self.cursor.is_none() {
            baseline::note_size(self.plan, console)?;
        }
        if !selected_any {
            baseline::check_silence(self.plan, console)?;
        }
        if let Some((store, registry)) = &mut self.cursor {
            registry.give_up_on_displaced(Instant::now(), console)?;
            store.save(registry, console)?;
        }
        Ok(selected_any)
    }

    pub(crate) fn follow(
        self,
        options: &FollowOptions,
        stop: Option<&dyn StopRequest>,
        has_headers: bool,
        console: &mut Console,
    ) -> Result<FollowOutcome> {
        let Self { plan, logs, globs, listing, cursor, .. } = self;
        let task = Task { logs: &logs, globs: &globs, listing, options, has_headers, cursor, stop };
        // A pipe's past is learnt only as it is read.
        let is_baseline_whole = !plan.window.has_streams.get();
        if is_baseline_whole {
            baseline::note_size(plan, console)?;
        }
        let mut outcome = follow::follow(plan, task, console)?;
        if !is_baseline_whole {
            baseline::note_size(plan, console)?;
        }
        if let Some(summary) = &plan.summary {
            outcome.selected_any = summary.borrow().has_rows();
        }
        if !outcome.selected_any && !stop.is_some_and(|stop| stop.has_come()) {
            baseline::check_silence(plan, console)?;
        }
        Ok(outcome)
    }
}
