//! The command's two output streams, kept in order with each other.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

use super::write::write_all;
use super::{Destination, Output, Progress, Stdout, quote};
use crate::error::{Error, ErrorKind, Result};

pub(crate) struct Console {
    pub(crate) out: Output<'static>,
    pub(crate) progress: Rc<Progress>,
    /// The name that rtail was run as, which starts every message.
    program: String,
    failures: usize,
    /// Whether some input could be read, and yet not be answered for. That is never forgiven.
    has_bad_content: bool,
}

impl Console {
    pub(crate) fn new(program: String) -> Self {
        let progress = Rc::new(Progress::on_terminal());
        let out = Output::new(Destination::Stdout(Stdout::new(Rc::clone(&progress))));
        Self { out, progress, program, failures: 0, has_bad_content: false }
    }

    pub(crate) fn program(&self) -> &str {
        &self.program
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

    /// Prints a message after the output so far. The error, if any, is that output's.
    pub(crate) fn note(&mut self, message: impl AsRef<[u8]>) -> Result<()> {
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

    /// A [`note`](Self::note) about one input.
    pub(crate) fn remark(&mut self, name: &OsStr, message: &str) -> Result<()> {
        self.note(format!("{}: {message}", quote::name_if_needed(name)))
    }

    /// Reports what went wrong with one input, or with the file of it that the error names.
    ///
    /// An error of the output is passed on instead.
    pub(crate) fn report(&mut self, name: &OsStr, error: Error) -> Result<()> {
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
