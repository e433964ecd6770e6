//! Where a job's output and messages go, in order with each other.
//!
//! For the command those are stdout and stderr. A library's caller gets both as events.

use std::ffi::OsStr;
use std::io;
use std::io::IsTerminal;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

use super::event::{Checkpoint, Event, Listener, Warning, WarningKind};
use super::write::write_all;
use super::{
    Destination, Output, ProgressLine, SkippedLogs, Stdout, SummaryOutput, quote, skipped,
};
use crate::error::{Error, ErrorKind, Result};
use crate::log::{Fate, FileId, ListedFile};

pub(crate) struct Console<'o> {
    pub(crate) out: Output<'o>,
    pub(crate) progress: Rc<ProgressLine>,
    pub(crate) skipped: SkippedLogs,
    /// The name that rtail was run as, which starts every message.
    program: String,
    failures: usize,
    /// Whether some input could be read, and yet not be answered for. That is never forgiven.
    has_bad_content: bool,
}

impl<'o> Console<'o> {
    pub(crate) fn new(program: String) -> Self {
        let progress = Rc::new(ProgressLine::on_terminal());
        let out = Output::new(Destination::Stdout(Stdout::new(Rc::clone(&progress))));
        Self::of(out, progress, program)
    }

    /// One that prints nothing.
    pub(crate) fn for_listener(listener: &'o mut Listener<'o>) -> Self {
        let (out, progress) = (Output::new(Destination::Listener(listener)), Rc::default());
        Self::of(out, progress, String::new())
    }

    fn of(out: Output<'o>, progress: Rc<ProgressLine>, program: String) -> Self {
        let skipped = SkippedLogs::default();
        Self { out, progress, skipped, program, failures: 0, has_bad_content: false }
    }

    pub(crate) fn program(&self) -> &str {
        &self.program
    }

    /// Returns true if its messages are seen by a person, as they are printed.
    pub(crate) fn has_terminal(&self) -> bool {
        self.out.stdout().is_some() && io::stderr().is_terminal()
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.failures > 0 || self.has_bad_content
    }

    /// Keeps the failures so far from counting in the exit status.
    pub(crate) fn forgive(&mut self) {
        self.failures = 0;
    }

    /// Keeps this many of the failures so far from counting.
    pub(crate) fn forgive_some(&mut self, count: usize) {
        self.failures = self.failures.saturating_sub(count);
    }

    /// Prints a message that only the command has, after the output so far. The error, if any, is
    /// that output's.
    pub(crate) fn note(&mut self, message: impl AsRef<[u8]>) -> Result<()> {
        if self.out.listener().is_some() {
            return Ok(());
        }
        let flushed = self.out.flush();
        self.progress.stop();
        let line = [self.program.as_bytes(), b": ", message.as_ref(), b"\n"].concat();
        // There is nowhere to report that stderr is broken.
        let _ = write_all(rustix::stdio::stderr(), &line);
        flushed
    }

    /// A [`note`](Self::note) that makes the exit status one of failure.
    pub(crate) fn fail(&mut self, message: impl AsRef<[u8]>) -> Result<()> {
        self.failures += 1;
        self.note(message)
    }

    /// Reports an error whose cause is the whole message.
    pub(crate) fn fail_with(&mut self, error: Error) -> Result<()> {
        match self.out.listener() {
            Some(listener) => listener(Event::Error(error)),
            None => self.fail(error.cause()),
        }
    }

    /// As [`fail_with`](Self::fail_with), for a failure that is never forgiven.
    pub(crate) fn fail_for_good(&mut self, error: Error) -> Result<()> {
        self.has_bad_content = true;
        self.fail_with(error)
    }

    pub(crate) fn warn(&mut self, warning: Warning) -> Result<()> {
        match self.out.listener() {
            Some(listener) => listener(Event::Warning(warning)),
            None => self.note(warning.to_string()),
        }
    }

    /// Says which logs have been skipped since the last call.
    pub(crate) fn note_skipped_logs(&mut self) -> Result<()> {
        for line in self.skipped.take_lines() {
            self.warn(Warning::general(WarningKind::Unasked, line))?;
        }
        Ok(())
    }

    /// Counts the skipped ones among `files` for the note. If it `explains`, it says what becomes of each.
    pub(crate) fn tell_fates(&mut self, files: &[ListedFile], explains: bool) -> Result<()> {
        for ListedFile { path, fate, root, .. } in files {
            if let Fate::Skipped(reason) = fate {
                self.skipped.add(*reason, path);
            }
            if explains && root.is_directory {
                let name = quote::name_if_needed(path.as_os_str());
                self.note(format!("{name}: {}", skipped::explain(fate)))?;
            }
        }
        Ok(())
    }

    /// The files that the output and the messages go to.
    pub(crate) fn own_files(&self) -> Vec<FileId> {
        let streams = [rustix::stdio::stdout(), rustix::stdio::stderr()];
        let stats = streams.into_iter().filter_map(|it| rustix::fs::fstat(it).ok());
        let ids = stats.map(|stat| FileId { device: stat.st_dev as _, inode: stat.st_ino as _ });
        // A library's caller may well read the log that its own messages go to.
        ids.filter(|_| self.out.stdout().is_some()).collect()
    }

    /// Prints the rows of `summary` whose counts have changed.
    pub(crate) fn write_summary(&mut self, summary: &mut SummaryOutput) -> Result<()> {
        summary.write_changes(&mut self.out)?;
        summary.take_note().map_or(Ok(()), |note| self.warn(note))
    }

    /// Has a cursor saved, once all output so far is out. `save` is given the stdout that it must sync.
    pub(crate) fn checkpoint(
        &mut self,
        save: &mut dyn FnMut(Option<&Stdout>) -> Result<()>,
    ) -> Result<()> {
        if let Some(listener) = self.out.listener() {
            return listener(Event::Checkpoint(Checkpoint { save: &mut || save(None) }));
        }
        self.out.flush()?;
        save(self.out.stdout())
    }

    /// Reports what went wrong with one input, or with the file of it that the error names.
    ///
    /// An error of the output is passed on instead.
    pub(crate) fn report(&mut self, name: &OsStr, error: Error) -> Result<()> {
        if self.skipped.absorbs(name, &error) {
            return Ok(());
        }
        if error.kind() != ErrorKind::Write
            && let Some(listener) = self.out.listener()
        {
            return listener(Event::Error(error.in_file(name.as_ref())));
        }
        let (cause, name) = (error.cause(), error.path().map_or(name, Path::as_os_str));
        self.has_bad_content |=
            matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Timestamps | ErrorKind::Levels);
        let advice = self.glob_advice(name, &error);
        self.fail(
            match error.kind() {
                ErrorKind::Write => return Err(error),
                ErrorKind::Open => {
                    format!("cannot open {} for reading: {cause}", quote::name(name))
                }
                ErrorKind::Read => format!("error reading {}: {cause}", quote::name(name)),
                _ => format!("{}: {cause}", quote::name_if_needed(name)),
            } + &advice,
        )
    }

    /// A further line for an operand that was probably meant to stand for several files.
    fn glob_advice(&self, name: &OsStr, error: &Error) -> String {
        let pattern = match error.io_error().map(io::Error::kind) {
            _ if self.program == "tail" => return String::new(),
            Some(io::ErrorKind::IsADirectory) => Path::new(name).join("*").into_os_string(),
            Some(io::ErrorKind::NotFound) if name.as_bytes().contains(&b'*') => name.to_owned(),
            _ => return String::new(),
        };
        format!(
            "\nTo read the files that match, now or later with -F, use --glob {}.",
            quote::name(&pattern)
        )
    }
}
