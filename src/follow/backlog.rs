//! Opening an operand, and finding where its backlog starts.
//!
//! The backlog is what `tail -f` prints before it waits: by default, the last ten lines. In a file
//! the seekable engine finds the place, and the stream engine runs from there. So the backlog and
//! the live text are one stream, with no gap and no repeat.

use std::rc::Rc;

use super::disk::DiskFile;
use super::feed::Delivery;
use super::look::InputKey;
use super::name::event::GIVING_UP;
use super::name::file_system::{Kind, OpenFile};
use super::name::reader::Reader;
use super::name::status::{Absence, BacklogEnd};
use super::name::tracker::Tracker;
use crate::error::{Error, ErrorKind, Result};
use crate::input::LONGEST_SIGNATURE;
use crate::log::{Log, LogFile};
use crate::output::quote;
use crate::query::{FollowOptions, Start};
use crate::record::Origin;
use crate::select::{self, HeadBudget, Job, Pipeline, Plan};

/// Returns the tracker for `log`, or `None` if it has been reported as one that cannot be followed.
pub(super) fn open<'p>(
    plan: &'p Plan,
    options: &'p FollowOptions,
    log: &Log,
    budget: &HeadBudget,
    delivery: &mut Delivery<'_, 'p, '_>,
) -> Result<Option<Tracker<'p, DiskFile>>> {
    let track = |current, backlog| Tracker::new(plan, options, current, backlog, log.is_stdin());
    let file = match log.open_without_waiting() {
        Ok(file) => DiskFile::new(file, Some(log)),
        Err(error) => {
            let absence = Absence::of(&error);
            delivery.screen.console.report(log.name(), error)?;
            return Ok(options.retry.then(|| track(Err(absence), None)));
        }
    };
    delivery.show_header()?;
    if file.kind() == Kind::Unfollowable {
        print_unfollowable(plan, log, &file.file, options.retry, delivery)?;
        let waits = options.retry && options.by_name;
        return Ok(waits.then(|| track(Err(Absence::Unfollowable), None)));
    }
    if delivery.screen.console.out.stdout().is_some_and(|it| it.is_file(&file.file.file)) {
        return Err(Error::new(ErrorKind::Query, "input file is output file"));
    }
    // A line cut off by a rotation must not have the next one's number run into it.
    delivery.feed.printer.style.terminates |=
        file.file.file_type.is_file() && plan.query.print.line_numbers;
    let (reader, backlog) = match file.file.extent.clone() {
        Some(extent) => seek_backlog(plan, file, extent, budget, delivery)?,
        None => (Reader::new(file, plan), backlog_of_stream(plan)),
    };
    Ok(Some(track(Ok(reader), backlog)))
}

/// Opens an input of a merge that is no regular file.
pub(super) fn open_stream<'p>(
    plan: &'p Plan,
    log: &Log,
    key: InputKey,
) -> Result<Reader<'p, DiskFile>> {
    let mut file = DiskFile::new(log.open_without_waiting()?, Some(log));
    if file.kind() == Kind::Unfollowable {
        return Err(Error::new(
            ErrorKind::Query,
            format!("cannot follow end of this type of file{GIVING_UP}"),
        ));
    }
    file.origin =
        Some(Rc::new(Origin { name: log.name().to_owned(), operand: key.0, ..Origin::default() }));
    Ok(Reader::new(file, plan))
}

/// Returns a reader that is at the start of the backlog, and gives the feed the pipeline for it.
fn seek_backlog<'p>(
    plan: &'p Plan,
    file: DiskFile,
    extent: std::ops::Range<u64>,
    budget: &HeadBudget,
    delivery: &mut Delivery<'_, 'p, '_>,
) -> Result<(Reader<'p, DiskFile>, Option<BacklogEnd>)> {
    let (feed, out, modified) =
        (&mut *delivery.feed, &mut delivery.screen.console.out, file.file.modified);
    let resume = || {
        let source = select::seekable(plan, file.file.data(), extent.clone())?;
        // A file with nothing but padding has yet to show its encoding.
        let Some(source) = source.filter(|it| it.range.end > extent.start) else { return Ok(None) };
        select::resume(plan, &source, modified, budget.clone(), &feed.notices, &mut |run| {
            feed.printer.print(run, out)
        })
        .map(Some)
    };
    // In a file that is just being started, even the BOM may be half-written.
    let is_seekable = plan.tuning.seeks && extent.end - extent.start >= LONGEST_SIGNATURE as u64;
    let (reader, is_chosen) = match is_seekable.then(resume).unwrap_or(Ok(None)) {
        Ok(Some(resumed)) => {
            feed.pipeline = resumed.stream.pipeline;
            let reader = Reader::resuming(file, Some(resumed.offset), resumed.stream.intake);
            (reader, !resumed.chooses_backlog)
        }
        Err(error) if error.kind() != ErrorKind::Shrank => return Err(error),
        _ => {
            feed.pipeline = Pipeline::live(plan, modified, budget.clone(), &feed.notices);
            (Reader::new(file, plan), false)
        }
    };
    Ok((reader, Some(BacklogEnd::Offset { end: extent.end, is_chosen })))
}

/// GNU tail waits for a stream's end before it prints. A filter would be useless if it did.
fn backlog_of_stream(plan: &Plan) -> Option<BacklogEnd> {
    let take = plan.query.take;
    match plan.waits_for_line_ends() || take.limit.is_some() {
        true if take.start == Start::new(false, 0) => None,
        true => Some(BacklogEnd::Quiet),
        false => Some(BacklogEnd::EndOfStream),
    }
}

fn print_unfollowable<'p>(
    plan: &'p Plan,
    log: &Log,
    file: &LogFile,
    retries: bool,
    delivery: &mut Delivery<'_, 'p, '_>,
) -> Result<()> {
    let (feed, console) = (&mut *delivery.feed, &mut *delivery.screen.console);
    let job =
        Job { plan, printer: &mut feed.printer, out: &mut console.out, notices: &feed.notices };
    job.run_file(file).or_else(|error| console.report(log.name(), error))?;
    let (name, verdict) = (quote::name_if_needed(log.name()), if retries { "" } else { GIVING_UP });
    console.fail(format!("{name}: cannot follow end of this type of file{verdict}"))
}
