//! Filling the baseline of `--known` and `--new`, before any window is read.
//!
//! The same routes read it that read any log, for questions that differ only in their window.

use std::time::SystemTime;

use rustc_hash::FxHashSet;

use crate::error::{Error, ErrorKind, Result};
use crate::kind::MOST_KNOWN_KINDS;
use crate::log::{Fifo, FileId, Log};
use crate::open::open;
use crate::output::{Console, Warning, WarningKind, quote};
use crate::query::{BaselineUse, Moment, Occurrence};
use crate::registry::Registry;
use crate::route::Route;
use crate::route::past::WindowStart;
use crate::select::{Notices, Plan};
use crate::time::{Nanos, nanos};

/// Puts all that `plan` selects from `logs` into its baseline. One that was named must be readable.
pub(super) fn read_logs(
    plan: &Plan,
    logs: &[Log],
    explains: bool,
    console: &mut Console,
) -> Result<()> {
    for log in logs {
        let notices = Notices::default();
        let outcome = open(plan, log, 0, None, &notices).and_then(|opened| {
            list_files(&opened.route, explains, console)?;
            opened.route.learn(&[])
        });
        match outcome.err().or(notices.take_failure()) {
            Some(error) if log.is_in_directory() => console.report(log.name(), error)?,
            Some(error) => return Err(error.in_file(log.name().as_ref())),
            None => {}
        }
    }
    plan.learner.borrow_mut().settle()?;
    console.note_skipped_logs()
}

/// Where the past of one log ends.
enum End {
    /// At these lines of its files.
    Lines(Vec<WindowStart>),
    /// At the time at which the windows of all logs start.
    Time,
}

/// What has been found out about the starts of the windows.
#[derive(Default)]
struct WindowEdges<'l> {
    ends: Vec<(&'l Log, End)>,
    /// The times of the first record of each window, and of the last record of each log.
    first_times: Vec<Nanos>,
    last_times: Vec<Nanos>,
}

/// Puts what comes before the window in `logs` into the baseline. A cursor's `registry` must be a copy.
pub(super) fn read_past(
    plan: &Plan,
    logs: &[Log],
    mut registry: Option<Registry>,
    console: &mut Console,
) -> Result<()> {
    let query = &plan.query;
    let Some(span) = query.past else { return Ok(()) };
    let (probe, mut edges) =
        (plan.for_baseline(&query.for_first_record())?, WindowEdges::default());
    for log in logs {
        // What is wrong with a log is reported when its window is read.
        let _ = edges.add(plan, &probe, log, registry.as_mut());
    }
    if query.anchor.is_some()
        && !query.keeps_place
        && !plan.window.has_streams.get()
        && !plan.window.has_record.get()
    {
        return Err(Error::query(NO_MARKER));
    }

    let is_last = matches!(query.anchor, Some((Occurrence::Last, _))) && query.merges;
    let first_times = edges.first_times.iter().copied();
    let first_time = if is_last { first_times.max() } else { first_times.min() };
    // A window that has no record yet will start after the last record that there is.
    let last_time = edges.last_times.iter().copied().max().min(Some(nanos(plan.window.began)));
    let start = match query.since() {
        Some(Moment::At(since)) => Some(*since),
        _ => first_time.or(last_time).and_then(system_time),
    };
    let since = match query.since() {
        Some(since) if query.anchor.is_none() || query.keeps_place => Some(since.clone()),
        _ => first_time.and_then(system_time).map(Moment::At),
    };
    let oldest = start.and_then(|start| start.checked_sub(span));
    let by_time = since.map(|since| plan.for_baseline(&query.for_past(since))).transpose()?;
    let by_lines = |oldest| {
        let mut question = query.for_baseline(oldest);
        question.print.line_numbers = true;
        plan.for_baseline(&question)
    };
    let (by_lines, untimed) = (by_lines(oldest)?, by_lines(None)?);

    let live_files: FxHashSet<_> = logs.iter().filter_map(|log| FileId::at(log.path()?)).collect();
    for (log, end) in &edges.ends {
        let notices = Notices::default();
        let mut learn = |reading: &Plan, starts: &[WindowStart]| {
            let route =
                Route::before(reading, log, starts, &|id| live_files.contains(&id), &notices)?;
            list_files(&route, query.explains, console)?;
            route.learn(starts)
        };
        let outcome = match end {
            End::Time => by_time.as_ref().map_or(Ok(()), |reading| learn(reading, &[])),
            End::Lines(starts) => match learn(&by_lines, starts) {
                Err(error) if error.kind() == ErrorKind::Timestamps => learn(&untimed, starts),
                outcome => outcome,
            },
        };
        if let Some(error) = outcome.err().or(notices.take_failure()) {
            note_unread_past(plan, log, error, console)?;
        }
    }
    plan.learner.borrow_mut().settle()?;
    if query.explains {
        let show = |time: Option<SystemTime>| {
            Some(format!("{:.0}", jiff::Timestamp::try_from(time?).ok()?))
        };
        if let Some((oldest, start)) = show(oldest).zip(show(start)) {
            console.note(format!("baseline: from {oldest} to {start}"))?;
        }
    }
    Ok(())
}

impl<'l> WindowEdges<'l> {
    /// Finds where the window of `log` starts, by the plan of the `probe`.
    fn add(
        &mut self,
        plan: &Plan,
        probe: &Plan,
        log: &'l Log,
        registry: Option<&mut Registry>,
    ) -> Result<()> {
        let query = &plan.query;
        // A stream's past is learnt on the way to its window.
        if log.names_a_special_file()
            || log.open(Fifo::OpenAtOnce).is_ok_and(|it| it.extent.is_none())
        {
            plan.window.has_streams.set(true);
            return Ok(());
        }
        if query.since().is_some() && query.anchor.is_none() && !query.keeps_place {
            self.ends.push((log, End::Time));
            return Ok(());
        }
        let opened = open(probe, log, 0, registry, &Notices::default())?;
        let route = opened.route;
        if query.starts_at_the_end() {
            let Some((part, offset)) = route.end()? else { return Ok(()) };
            self.ends.push((log, End::Lines(vec![WindowStart::at(probe, part, offset)?])));
            self.last_times.extend(route.last_time());
            plan.window.starts.borrow_mut().insert(log.name().to_owned(), (part.file().id, offset));
            return Ok(());
        }
        let first = route.first_record()?;
        self.first_times.extend(first.as_ref().and_then(|first| first.time));
        if let Some(changes) = opened.changes {
            if changes.is_first && query.since().is_some() {
                self.ends.push((log, End::Time));
            } else if !route.parts.is_empty() {
                let starts =
                    route.parts.iter().map(|part| WindowStart::at(probe, part, part.start));
                self.ends.push((log, End::Lines(starts.collect::<Result<_>>()?)));
                self.last_times.extend(route.last_time());
            }
            return Ok(());
        }
        plan.window.has_record.update(|had| had || first.is_some());
        match first.and_then(|first| first.start) {
            // In a merge, one log's marker starts the windows of all.
            _ if query.merges => self.ends.push((log, End::Time)),
            Some(start) => self.ends.push((log, End::Lines(vec![start]))),
            None => {}
        }
        Ok(())
    }
}

fn system_time(time: Nanos) -> Option<SystemTime> {
    SystemTime::try_from(jiff::Timestamp::from_nanosecond(time).ok()?).ok()
}

fn list_files(route: &Route<'_>, explains: bool, console: &mut Console) -> Result<()> {
    for part in route.parts.iter().filter(|_| explains) {
        console.note(format!("baseline: reading {}", quote::name_if_needed(&part.file().name)))?;
    }
    Ok(())
}

/// Warns of an `error` in the past of `log`, unless the reading of its window will come across it too.
fn note_unread_past(plan: &Plan, log: &Log, error: Error, console: &mut Console) -> Result<()> {
    match error.kind() {
        ErrorKind::Write => return Err(error),
        ErrorKind::Timestamps | ErrorKind::Levels => return Ok(()),
        _ if error.is_not_found() || error.is_untrusted_link() => return Ok(()),
        _ => plan.window.has_unread_past.set(true),
    }
    let Some(file) = error.path().filter(|file| Some(*file) != log.path()) else { return Ok(()) };
    let name = quote::name_if_needed(file.as_os_str());
    let message = format!(
        "{name}: {}; records that are known only from it will be shown as new",
        error.cause()
    );
    console.warn(Warning::new(WarningKind::Gap, file.as_os_str(), message))
}

/// Says how many kinds are known under `--debug`, and in any case if that is none or not all.
pub(super) fn note_size(plan: &Plan, console: &mut Console) -> Result<()> {
    if !matches!(plan.query.baseline, BaselineUse::DropsRecords | BaselineUse::DropsRows) {
        return Ok(());
    }
    plan.learner.borrow_mut().settle()?;
    if plan.query.explains {
        console.note(format!("baseline: {} kinds", plan.baseline.kind_count()))?;
    }
    let known = plan.baseline.kinds();
    let message = if known.is_full {
        format!("note: the baseline has over {MOST_KNOWN_KINDS} kinds, so the rest count as new")
    } else if !known.has_had_records {
        "note: there is no record for a baseline, so everything counts as new".to_owned()
    } else {
        return Ok(());
    };
    console.warn(Warning::general(WarningKind::Content, message))
}

const NO_MARKER: &str = "cannot tell what is new: no input has the marker of --from or --from-last";

/// Called when `--new` has selected nothing. Fails if that does not show that nothing is new.
pub(super) fn check_silence(plan: &Plan, console: &mut Console) -> Result<()> {
    let query = &plan.query;
    if query.past.is_none() {
        return Ok(());
    }
    let has_unread_log = console.has_failed()
        || console.skipped.has_unreadable()
        || plan.window.has_unread_past.get();
    let reason = if has_unread_log {
        "cannot tell that nothing is new: some log could not be read"
    } else if plan.window.has_record.get() || query.keeps_place {
        return Ok(());
    } else if query.anchor.is_some() {
        NO_MARKER
    } else {
        "cannot tell that nothing is new: there is no record at all in that time"
    };
    console.fail_for_good(Error::new(ErrorKind::Open, reason))
}
