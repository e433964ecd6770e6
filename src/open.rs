//! The one way in: from a log to the route that a query takes through its files.
//!
//! Printing, merging, following and the library all start here. A cursor narrows the files before the
//! route is found, and a follower leaves the read open at its end.

use std::rc::Rc;

use crate::error::{Error, ErrorKind, Result};
use crate::log::{Fifo, Log, Reach, Snapshot, naming};
use crate::registry::CursorProgress;
use crate::registry::grant::{self, Grant, Proof};
use crate::registry::{Backlog, Changes, Entry, Registry, SharedEntry};
use crate::route;
use crate::route::{Beginning, Files, Part, Route};
use crate::select::{Notice, Notices, Plan, Resumption};

pub(crate) struct OpenLog<'p> {
    pub(crate) route: Route<'p>,
    /// What the registry has to say about the log, if it was asked.
    pub(crate) changes: Option<Changes>,
    /// Under a cursor, how far each file has been dealt with.
    pub(crate) progress: CursorProgress,
}

/// Opens `log`, which is operand number `operand`, as far back as the query needs it.
///
/// A cursor needs the `registry`, and so does a follower that is to keep up with the log's predecessors.
pub(crate) fn open<'p>(
    plan: &'p Plan,
    log: &Log,
    operand: usize,
    mut registry: Option<&mut Registry>,
    notices: &Notices,
) -> Result<OpenLog<'p>> {
    if plan.query.keeps_place
        && let Some(registry) = registry
    {
        return open_unread(plan, log, operand, registry, notices);
    }
    let start = plan.window.starts.borrow_mut().remove(log.name());
    let reach =
        if start.is_some() && !log.is_stdin() { Reach::Predecessors } else { reach(plan, log) };
    let (route, survey) = route::explore(plan, log, reach, notices, |set| {
        let (files, beginning) = match start {
            Some(start) => (
                Files::Chosen(route::past::parts_from(plan, set, operand, start)?),
                Beginning::Resumed,
            ),
            None => (Files::of_set(set, operand), Beginning::OfInput),
        };
        let route = Route::find(plan, files, beginning, notices)?;
        let is_stream = route.newest_file().is_some_and(|file| file.extent.is_none());
        let survey = match &mut registry {
            Some(registry) if log.is_rotated() && !is_stream => {
                Some(registry.survey(log, set, Backlog::OnlyLiveFile)?)
            }
            _ => None,
        };
        Ok((route, survey))
    })?;
    let changes = match (registry, survey) {
        (Some(registry), Some(survey)) => Some(registry.update(log, survey)?),
        _ => None,
    };
    Ok(OpenLog { route, changes, progress: CursorProgress::default() })
}

fn reach(plan: &Plan, log: &Log) -> Reach {
    // A scan of a directory can take so long that a log is rotated before its turn.
    if log.is_rotated() || (log.is_in_directory() && log.has_been_rotated_since_matched()) {
        Reach::Predecessors
    } else if plan.stays_open() || plan.query.merges {
        // Following and merging last long enough for `copytruncate` to be likely.
        Reach::FileOrCopy
    } else {
        Reach::File
    }
}

/// Opens as much of `log` as `registry` does not have yet.
fn open_unread<'p>(
    plan: &'p Plan,
    log: &Log,
    operand: usize,
    registry: &mut Registry,
    notices: &Notices,
) -> Result<OpenLog<'p>> {
    let changes = if !plan.stays_open() && !plan.query.explains && registry.is_unchanged(log) {
        Changes::default()
    } else {
        find_changes(plan, log, registry, notices)?
    };
    for path in &changes.postponed {
        notices.add_about_file(path.as_os_str(), Notice::BeingWritten);
    }
    let (mut parts, mut progress) = (Vec::new(), CursorProgress::default());
    // The file was rotated in the middle of a container's line, whose end will now never come. The
    // pieces before the cursor's place still have to be printed.
    if let Some((file, entry)) = changes.ended.as_ref().filter(|_| plan.query.unwraps) {
        let mut part = Part::new(plan, file.clone(), operand)?;
        if part.may_be_container_log(plan) {
            part.start = file.contents().extent()?.len;
            part.resumption = Some(Resumption { may_owe_a_line: true, ..Resumption::default() });
            progress.add(&mut part, entry.clone());
            parts.push(part);
        }
    }
    for unread in changes.predecessors.iter().chain(&changes.live) {
        let mut part = Part::new(plan, unread.file.clone(), operand)?;
        part.start = unread.start;
        let Entry { lines_ahead, is_finished, .. } = *unread.entry.borrow();
        part.resumption = Some(Resumption {
            lines_ahead,
            may_owe_a_line: !is_finished,
            recalls_earlier_file: false,
        });
        // Without `-R`, each file was the whole input in its time, and has its own head.
        let has_head = !log.is_rotated() || (parts.is_empty() && !changes.has_older);
        if has_head && part.start == 0 && !changes.is_first && !plan.query.merges {
            part.skip = plan.query.keep_head.saturating_add(plan.query.skip_head);
        }
        progress.add(&mut part, unread.entry.clone());
        parts.push(part);
    }
    if let Some(entry) = changes.previous.as_ref().filter(|_| plan.groups_lines()) {
        recall_previous_file(plan, log, entry, &mut parts);
    }
    let is_whole = changes.is_first && parts.first().is_none_or(|part| part.start == 0);
    let beginning = if is_whole { Beginning::OfInput } else { Beginning::Resumed };
    let mut route = Route::find(plan, Files::Chosen(parts), beginning, notices)?;
    if beginning == Beginning::Resumed && plan.query.keep_head > 0 {
        route.add_header(log, operand)?;
    }
    Ok(OpenLog { route, changes: Some(changes), progress })
}

/// Puts the end of the previous file, that of `entry`, before `parts`. Their first lines may
/// continue one of its records.
fn recall_previous_file(plan: &Plan, log: &Log, entry: &SharedEntry, parts: &mut Vec<Part>) {
    /// Reaching the end of an archive means unpacking all of it. For a larger one, that costs too
    /// much to do in every run.
    const LARGEST_ARCHIVE: u64 = 1 << 20;
    let Some(first) = parts.first_mut().filter(|first| first.file().len() > first.start) else {
        return;
    };
    if first.start > 0 {
        let entry = entry.borrow();
        let is_large = entry.stat.is_none_or(|stat| stat.len > LARGEST_ARCHIVE);
        let is_dear = is_large && naming::is_packed(entry.name.as_os_str().as_encoded_bytes());
        if is_dear || !first.is_near_start_of_carried_file(plan) {
            return;
        }
    }
    if let Some(previous) = end_of(plan, log, entry, first.operand) {
        first.resumption.get_or_insert_default().recalls_earlier_file = true;
        parts.insert(0, previous);
    }
}

/// The end of a file that has been read, whose last record may go on in the next file.
fn end_of(plan: &Plan, log: &Log, entry: &SharedEntry, operand: usize) -> Option<Part> {
    let entry = entry.borrow();
    let file =
        Log::at(&entry.name).open(Fifo::OpenAtOnce).ok().filter(|it| entry.is_of(&it.stat))?;
    let file = Snapshot::new(file, log, Some(&entry.name), Reach::Predecessors).ok()?;
    let mut part = Part::new(plan, Rc::new(file), operand).ok()?;
    part.start = part.file().contents().extent().ok()?.len;
    part.resumption = Some(Resumption::default());
    Some(part)
}

/// Brings the entries of `log` up to date with its files, and returns what is unread in them.
pub(crate) fn find_changes(
    plan: &Plan,
    log: &Log,
    registry: &mut Registry,
    notices: &Notices,
) -> Result<Changes> {
    let refusal = || {
        let cause = "--cursor needs a regular file, in which to find its place again";
        Error::new(ErrorKind::Query, cause)
    };
    if log.is_stdin() || log.names_a_special_file() {
        return Err(refusal());
    }
    let survey = route::explore(plan, log, Reach::Predecessors, notices, |set| {
        if set.live_file()?.is_some_and(|file| file.extent.is_none()) {
            return Err(refusal());
        }
        registry.survey(log, set, Backlog::Unread)
    });
    let survey = match survey {
        Err(error) if error.is_not_found() => {
            registry.note_absence(log);
            // A match that has been deleted is forgotten in silence.
            return if log.is_match() { Ok(Changes::default()) } else { Err(error) };
        }
        survey => survey?,
    };
    let changes = registry.update(log, survey)?;
    if changes.has_lost_place {
        notices.add([Notice::PlaceLost]);
    }
    for (name, original) in &changes.copies {
        notices.add_about_file(name, Notice::Copy(original.clone()));
    }
    if plan.query.explains {
        // A follower would say the same of these at every survey.
        for path in changes.unchanged.iter().filter(|_| !plan.stays_open()) {
            let grant = Grant { offset: 0, is_file_end: true, proof: Proof::SameFile };
            notices
                .add_about_file(path.as_os_str(), Notice::Explanation(grant::explain(Some(grant))));
        }
        for (name, grant) in &changes.grants {
            notices.add_about_file(name, Notice::Explanation(grant::explain(*grant)));
        }
    }
    if changes.is_first && changes.live.is_none() && !log.is_rotated() && !log.is_match() {
        // The predecessors alone are not what was asked for.
        log.open(Fifo::OpenAtOnce)?;
    }
    Ok(changes)
}
