//! The public ways to run rtail from Rust.

mod backward_lines;

use std::io::{Read, Write};
use std::path::Path;
use std::rc::Rc;

pub use backward_lines::{BackwardLines, Line};

use crate::error::{Error, Result};
use crate::log::Log;
use crate::open::open;
use crate::output::{Destination, Output};
use crate::query::Query;
use crate::record::{Direction, terminators};
use crate::select::{self, Notice, Notices, Plan, Printing, Tuning};

/// What running a [`Query`] came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Whether anything was selected.
    pub selected_any: bool,
    /// Whether some record's timestamp could not be read, so that it got the time of the one before.
    pub doubtful_times: bool,
}

impl Query {
    /// Writes the selection from a file to `output`, reading from its end where that is shorter.
    ///
    /// ```
    /// # let dir = tempfile::tempdir()?;
    /// # let path = dir.path().join("app.log");
    /// std::fs::write(&path, "start\nold\nstart\nnew\n")?;
    /// let mut output = Vec::new();
    /// rtail::Query::builder().from_last("start").build()?.run_path(&path, &mut output)?;
    /// assert_eq!(output, b"start\nnew\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// See [`ErrorKind`](crate::ErrorKind). What was selected before an error has been written. If one
    /// file of a [rotated](crate::QueryBuilder::rotated) log cannot be read, the selection from the others is
    /// written, and then the error is returned.
    pub fn run_path(&self, path: impl AsRef<Path>, mut output: impl Write) -> Result<Summary> {
        self.run_log(Tuning::default(), path.as_ref(), &mut output)
    }

    pub(crate) fn run_log(
        &self,
        tuning: Tuning,
        path: &Path,
        output: &mut dyn Write,
    ) -> Result<Summary> {
        let log = Log::at(path).with_reach_of(self);
        self.run(tuning, output, |plan, notices, printing| {
            let opened = open(plan, &log, 0, None, notices);
            let mut route = opened.map_err(|error| error.in_file(path))?.route;
            route.print(printing).map_err(|error| error.in_file(path))?;
            route.findings.judge_levels(plan, notices);
            Ok(())
        })
    }

    /// Writes the selection from `input` to `output` in one pass, which ends as early as it can.
    ///
    /// ```
    /// let endless = std::io::repeat(b'\n');
    /// let mut output = Vec::new();
    /// rtail::Query::builder().head(2).line_number(true).build()?.run_reader(endless, &mut output)?;
    /// assert_eq!(output, b"1:\n2:\n");
    /// # Ok::<(), rtail::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`run_path`](Self::run_path).
    pub fn run_reader(&self, mut input: impl Read, mut output: impl Write) -> Result<Summary> {
        self.run(Tuning::default(), &mut output, |plan, notices, printing| {
            select::print_reader(plan, &mut input, notices, printing)
        })
    }

    /// Writes the selection from `input` to `output`, treating `input` as a file's content.
    ///
    /// ```
    /// let query = rtail::Query::builder().grep("absent").build()?;
    /// assert!(!query.run_slice(b"one\ntwo\n", std::io::sink())?.selected_any);
    /// # Ok::<(), rtail::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`run_path`](Self::run_path).
    pub fn run_slice(&self, input: &[u8], mut output: impl Write) -> Result<Summary> {
        self.run(Tuning::default(), &mut output, |plan, notices, printing| {
            select::print_slice(plan, input, notices, printing)
        })
    }

    pub(crate) fn run(
        &self,
        tuning: Tuning,
        output: &mut dyn Write,
        read: impl for<'p> FnOnce(&'p Plan, &Notices, &mut Printing<'_, 'p, '_>) -> Result<()>,
    ) -> Result<Summary> {
        let plan = Plan::new(self, tuning, Rc::default())?;
        let (mut printer, mut out) = (plan.printer(), Output::new(Destination::Writer(output)));
        let notices = Notices::default();
        printer.name("-".as_ref(), 0);
        let outcome = read(&plan, &notices, &mut Printing { printer: &mut printer, out: &mut out });
        let outcome = printer.finish(outcome, None, &mut out);
        let flushed = out.flush().and_then(|()| output.flush().map_err(Error::write));
        let doubtful_times = notices.take().iter().any(|it| matches!(it, Notice::Timestamps(..)));
        outcome
            .and(flushed)
            .and(notices.take_failure().map_or(Ok(()), Err))
            .map(|()| Summary { selected_any: printer.selected_any(), doubtful_times })
    }
}

/// The last `n` lines of `bytes`, without copying. A last line without a newline counts.
///
/// ```
/// assert_eq!(rtail::last_lines(b"one\ntwo\nthree", 2), b"two\nthree");
/// assert_eq!(rtail::last_lines(b"one\n", 5), b"one\n");
/// assert_eq!(rtail::last_lines(b"one\n", 0), b"");
/// ```
pub fn last_lines(bytes: &[u8], n: usize) -> &[u8] {
    let Some((_, body)) = bytes.split_last().filter(|_| n > 0) else {
        return &bytes[bytes.len()..];
    };
    let newline = terminators::nth(b'\n', body, n as u64, Direction::Backward);
    &bytes[newline.map_or(0, |index| index + 1)..]
}

/// [`last_lines`] for a string.
///
/// ```
/// assert_eq!(rtail::last_lines_str("un\ndeux\nété\n", 1), "été\n");
/// ```
pub fn last_lines_str(text: &str, n: usize) -> &str {
    &text[text.len() - last_lines(text.as_bytes(), n).len()..]
}
