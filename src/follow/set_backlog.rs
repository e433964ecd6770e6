//! The backlog of logs that are more than one file: under `-R`, a cursor or `--merge`.
//!
//! It is read as it would be printed, except that each current file is left open at its end, with
//! any half line still in its intake. A tracker then takes over from there.

use std::fs::File;
use std::rc::Rc;

use super::disk::DiskFile;
use super::feed::Delivery;
use super::look::InputKey;
use super::name::reader::Reader;
use super::name::status::Absence;
use super::saver::Saver;
use super::screen::Screen;
use super::succession::Succession;
use crate::cursor::Ledger;
use crate::error::{Error, ErrorKind, Result};
use crate::input::ReadBuffer;
use crate::log::{Log, LogFile, Snapshot};
use crate::output::Console;
use crate::record::Run;
use crate::select::{
    HeadBudget, LogReader, MergeInput, MergeRoute, Notices, Outlet, Plan, Printing, Route,
};

/// Under a cursor, about this much is read before the place gets a chance to be saved.
pub(super) const TURN_LEN: usize = 64 << 10;

/// What a tracker starts from, once a backlog has been read.
pub(super) struct Handover<'p> {
    /// The reader of the current file and its offset, or why there is none.
    pub(super) current: std::result::Result<(Reader<'p, DiskFile>, u64), Absence>,
    /// `None` unless the log's predecessors are part of it.
    pub(super) succession: Option<Box<Succession>>,
}

/// Prints the backlog of one log. The outer error ends the run, and the inner one only this input.
pub(super) fn read_one<'p>(
    plan: &'p Plan,
    log: &Log,
    key: InputKey,
    budget: &HeadBudget,
    mut saver: Option<&mut Saver>,
    delivery: &mut Delivery<'_, 'p, '_>,
) -> anyhow::Result<Result<Handover<'p>>> {
    let (mut reader, newest) =
        match open_one(plan, log, key, budget, saver.as_deref_mut(), delivery) {
            Ok(opened) => opened,
            Err(error) => return Ok(Err(error)),
        };
    let (mut buffer, most) =
        (ReadBuffer::default(), if saver.is_some() { TURN_LEN } else { plan.tuning.stream_block });
    while !delivery.is_done() {
        match reader.advance(&mut buffer, most, delivery) {
            Ok(true)
                if pause(plan, saver.as_deref_mut(), |it| it == key, delivery.screen.console)? => {}
            Ok(_) => break,
            Err(error) => return Ok(Err(error)),
        }
    }
    Ok(hand_over(plan, log, reader, newest, saver.and_then(|saver| saver.ledger(key))))
}

/// Finds where the backlog starts, and gives the feed the pipeline for it.
fn open_one<'p>(
    plan: &'p Plan,
    log: &Log,
    key: InputKey,
    budget: &HeadBudget,
    saver: Option<&mut Saver>,
    delivery: &mut Delivery<'_, 'p, '_>,
) -> Result<(LogReader<'p>, Option<Rc<Snapshot>>)> {
    let notices = &delivery.feed.notices.clone();
    let (header, route, newest) = match saver {
        Some(saver) => {
            let window = saver.cursor.window(plan, log, key.0, notices)?;
            let newest = window.ledger.newest();
            let (header, route, ledger) = window.into_routes(plan, log, key.0, notices)?;
            saver.insert(key, log, ledger);
            (header, route, newest)
        }
        None => {
            let route = Route::through(plan, log, key.0, notices)?;
            let newest = route.parts.back().map(|part| Rc::clone(&part.file));
            (None, route, newest)
        }
    };
    delivery.show_header()?;
    refuse_the_output(newest.as_deref(), delivery.screen.console)?;
    let (printer, out) = (&mut delivery.feed.printer, &mut delivery.screen.console.out);
    printer.style.terminates |= plan.query.print.line_numbers;
    header.map_or(Ok(()), |header| header.run(&mut |run: Run<'_>| printer.print(run, out)))?;
    delivery.feed.pipeline = route.pipeline(Some(budget.clone()));
    Ok((route.into_reader(), newest))
}

/// Prints the merged backlog of `logs`, and sets `screen` up to merge what comes after it.
pub(super) fn read_merged<'p>(
    plan: &'p Plan,
    logs: &[(InputKey, &Log, Notices)],
    budget: &HeadBudget,
    mut saver: Option<&mut Saver>,
    screen: &mut Screen<'p, '_>,
) -> anyhow::Result<Vec<Result<Handover<'p>>>> {
    let (mut inputs, mut newest, mut is_first) = (Vec::new(), Vec::new(), true);
    for (key, log, notices) in logs {
        let opened = match &mut saver {
            Some(saver) => saver.cursor.window(plan, log, key.0, notices).map(|window| {
                let newest = window.ledger.newest();
                is_first &= window.is_first;
                saver.insert(*key, log, window.ledger);
                (
                    MergeInput { operand: key.0, parts: window.parts, notices: notices.clone() },
                    newest,
                )
            }),
            None => MergeInput::open(plan, log, key.0, notices).map(|input| {
                let newest = input.parts.last().map(|part| Rc::clone(&part.file));
                (input, newest)
            }),
        };
        newest.push(opened.and_then(|(input, newest)| {
            refuse_the_output(newest.as_deref(), screen.console)?;
            inputs.push(input);
            Ok(newest)
        }));
    }
    let route = MergeRoute::find(plan, inputs, is_first)?;
    for input in &route.inputs {
        let ledger = saver.as_mut().and_then(|saver| saver.ledger(InputKey(input.operand)));
        ledger
            .zip(input.parts.first())
            .into_iter()
            .for_each(|(ledger, first)| ledger.start_at(first));
    }
    let (mut pipeline, mut printer) = (route.pipeline(Some(budget.clone())), plan.printer());
    let mut merge = route.merge();
    while merge.advance(
        &mut pipeline
            .connect(&mut Printing { printer: &mut printer, out: &mut screen.console.out }),
    )? && pause(plan, saver.as_deref_mut(), |_| true, screen.console)?
    {}
    pipeline.go_live(&mut |run| printer.print(run, &mut screen.console.out))?;
    let (live, readers) = merge.into_live();
    screen.start_merging(live, pipeline, printer);

    let mut readers = readers.into_iter();
    let handovers = logs.iter().zip(newest).map(|((key, log, _), newest)| {
        let (newest, reader) = (newest?, readers.next().ok_or_else(Error::shrank)?);
        hand_over(plan, log, reader, newest, saver.as_mut().and_then(|saver| saver.ledger(*key)))
    });
    Ok(handovers.collect())
}

/// Writes the output so far, and saves the cursor if that is due. Returns false if rtail must stop.
fn pause(
    plan: &Plan,
    saver: Option<&mut Saver>,
    is_intact: impl Fn(InputKey) -> bool,
    console: &mut Console,
) -> anyhow::Result<bool> {
    console.out.flush()?;
    let Some(saver) = saver else { return Ok(true) };
    saver.note_output();
    if saver.is_due() {
        saver.save(plan, is_intact, console)?;
    }
    Ok(!saver.must_stop())
}

fn refuse_the_output(file: Option<&Snapshot>, console: &Console) -> Result<()> {
    let is_output = |file: File| console.out.stdout().is_some_and(|stdout| stdout.is_file(&file));
    match file.is_some_and(|it| it.reopen().is_ok_and(is_output)) {
        true => Err(Error::new(ErrorKind::Query, "input file is output file")),
        false => Ok(()),
    }
}

/// `newest` is the last file that the log had, which `reader` has read to its end if it is current.
fn hand_over<'p>(
    plan: &Plan,
    log: &Log,
    reader: LogReader<'p>,
    newest: Option<Rc<Snapshot>>,
    ledger: Option<&mut Ledger>,
) -> Result<Handover<'p>> {
    let has_predecessors = log.is_rotated() || plan.query.keeps_place;
    let succession = has_predecessors.then(|| Box::new(Succession::after(newest.as_deref())));
    let Some((part, offset, origin, intake)) = reader.into_followed() else {
        return Ok(Handover { current: Err(Absence::Missing), succession });
    };
    let file = LogFile::new(part.file.reopen().map_err(Error::open)?)?;
    if let Some((ledger, bookmark)) = ledger.zip(part.bookmark.as_ref()) {
        ledger.move_to(bookmark, Some(file.file.try_clone().map_err(Error::open)?));
    }
    let mut file = DiskFile::new(file, Some(log));
    file.origin = Some(origin);
    // The checkpoint comes from the snapshot, so a truncation since then is still noticed.
    let reader = Reader::resuming(file, None, intake).after(part.file.data(), offset);
    Ok(Handover { current: Ok((reader, offset)), succession })
}
