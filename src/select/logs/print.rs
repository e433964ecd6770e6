//! Printing the selection from a log, be it one file or a rotated set.

use std::ops::Range;

use super::part::Part;
use super::route::Route;
use crate::error::{ErrorKind, Result};
use crate::input::Source;
use crate::log::{Log, LogFile};
use crate::query::{Start, Take, Unit};
use crate::record::Direction::Forward;
use crate::select::plan::Remaining;
use crate::select::seek::{self, Scanner};
use crate::select::{Job, Notices, Plan, hints};

/// A log that is ready to be printed.
pub(crate) enum Opened<'p> {
    File(LogFile),
    Rotated(Box<Route<'p>>),
}

impl<'p> Opened<'p> {
    /// Opens `log`, which is operand number `operand`, as far back as the query needs it.
    pub(crate) fn new(
        plan: &'p Plan,
        log: &Log,
        operand: usize,
        notices: &Notices,
    ) -> Result<Self> {
        match log.is_rotated() {
            true => Route::through(plan, log, operand, notices).map(Box::new).map(Self::Rotated),
            false => log.open().map(Self::File),
        }
    }

    pub(crate) fn print(self, job: Job<'_, 'p, '_>) -> Result<()> {
        match self {
            Self::File(file) => job.run_file(&file),
            Self::Rotated(route) => print_route(job, *route),
        }
    }
}

fn print_route<'p>(mut job: Job<'_, 'p, '_>, mut route: Route<'p>) -> Result<()> {
    let (plan, notices) = (job.plan, job.notices);
    let newest = route.parts.back().cloned();
    let is_alone = route.parts.len() == 1 && plan.times.is_none();
    let only = newest.as_ref().filter(|it| is_alone && it.file.is_current).and_then(Part::seekable);
    if let Some((source, range)) = only {
        let steps = from_first_match(plan, &route, &source, range.clone())?;
        seek::print(plan, &source, range, steps, &mut job.printing())?;
    } else if files_stand_alone(plan) {
        route.warn_of_gaps();
        if plan.query.print.reverse {
            route.parts.make_contiguous().reverse();
        }
        return route.parts.iter().try_for_each(|part| print_alone(&mut job, part));
    } else {
        route.run(&mut job.printing())?;
    }
    if let Some((source, _)) =
        newest.as_ref().and_then(Part::seekable).filter(|_| !job.printer.selected_any())
    {
        notices.add(hints::for_source(plan, &source, false));
    }
    Ok(())
}

/// The steps for `range`, changed so that the search that found its start is not made again.
fn from_first_match<'p>(
    plan: &'p Plan,
    route: &Route<'p>,
    source: &Source<'_>,
    range: Range<u64>,
) -> Result<Remaining<'p>> {
    let mut steps = route.steps.clone();
    // The range starts with the record that `--from-last` found, if it was given.
    let anchor = steps.anchor.take_if(|_| route.first_match.is_some());
    if let (Some(first), None, Start::Ends { first: 0, last }) =
        (route.first_match, anchor, steps.take.start)
    {
        let in_context = Scanner::new(plan, source).find(
            range.start..first,
            Forward,
            u64::MAX,
            plan.grep.as_ref(),
        )?;
        steps.take =
            Take { start: Start::After(in_context.units), limit: plan.grep.as_ref().map(|_| last) };
    }
    Ok(steps)
}

/// Returns true if no record's fate depends on another file. Each can then be left to the engine
/// that suits it, and `--reverse` can start with the newest without unpacking the others.
fn files_stand_alone(plan: &Plan) -> bool {
    let query = &plan.query;
    let ends_every_line = query.print.reverse || query.print.count || query.grep.is_some();
    let has_window = query.keep_head > 0 || query.skip_head > 0 || query.skip_tail > 0;
    let has_patterns = query.anchor.is_some() || query.to.is_some();
    ends_every_line
        && query.take == Take::ALL
        && query.unit == Unit::Record
        && !query.has_context()
        && !(has_window || has_patterns || plan.times.is_some() || plan.layout.is_grouped())
}

fn print_alone(job: &mut Job<'_, '_, '_>, part: &Part) -> Result<()> {
    let (file, notices) = (&part.file, &Notices::default());
    job.printer.name(&file.name, part.operand);
    job.plan.progress.begin(&file.name);
    let alone = Job { plan: job.plan, printer: job.printer, out: job.out, notices };
    let printed = part.check_format(job.plan).and_then(|()| match file.extent.clone() {
        Some(extent) => alone.run_range(file.data(), extent, file.modified),
        None => alone.run_reader(&mut file.reopen().map_err(crate::Error::read)?),
    });
    job.notices
        .add(notices.take().into_iter().filter(|_| file.is_current && !job.printer.selected_any()));
    match printed {
        Err(error) if error.kind() != ErrorKind::Write => {
            job.notices.fail(error.in_file(file.name.as_ref()))
        }
        printed => printed?,
    }
    Ok(())
}
