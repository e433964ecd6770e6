//! Writing the selection from one input to a caller's writer.

use std::io::Write;
use std::path::Path;

use crate::error::{Error, Result};
use crate::log::Log;
use crate::open::open;
use crate::output::{Destination, Output};
use crate::select::{Notice, Notices, Plan, Printing};

/// What running a [`Query`](crate::Query) came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Whether anything was selected.
    pub selected_any: bool,
    /// Whether some record's timestamp could not be read, so that it got the time of the one before.
    pub doubtful_times: bool,
}

pub(crate) fn write_log(plan: &Plan, path: &Path, output: &mut dyn Write) -> Result<Summary> {
    let log = Log::at(path).with_reach_of(&plan.query);
    let written = write(plan, output, |notices, printing| {
        let mut route = open(plan, &log, 0, None, notices)?.route;
        route.print(printing)?;
        route.findings.judge_levels(plan, notices);
        Ok(())
    });
    written.map_err(|error| error.in_file(path))
}

/// Has `read` send the selection to a printer for `output`.
pub(crate) fn write<'p>(
    plan: &'p Plan,
    output: &mut dyn Write,
    read: impl FnOnce(&Notices, &mut Printing<'_, 'p, '_>) -> Result<()>,
) -> Result<Summary> {
    let (mut printer, mut out) = (plan.printer(), Output::new(Destination::Writer(output)));
    let notices = Notices::default();
    printer.name("-".as_ref(), 0);
    let outcome = read(&notices, &mut Printing { printer: &mut printer, out: &mut out });
    let outcome = printer.finish(outcome, None, &mut out);
    let outcome = plan
        .summary
        .as_ref()
        .map_or(Ok(()), |it| it.borrow_mut().write_changes(&mut out))
        .and(outcome);
    let flushed = out.flush().and_then(|()| output.flush().map_err(Error::write));
    let doubtful_times =
        notices.take().iter().any(|it| matches!(it, Notice::Timestamps(..) | Notice::NoTimes(_)));
    outcome
        .and(flushed)
        .and(notices.take_failure().map_or(Ok(()), Err))
        .map(|()| Summary { selected_any: printer.selected_any(), doubtful_times })
}
