//! A cursor during one run: what it knew at the start, and what it will save.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::ledger::Ledger;
use super::locate::{Files, Located, locate};
use super::place::Found;
use super::state::{Entry, Places, State};
use super::store::Store;
use crate::error::{Error, ErrorKind, Result};
use crate::log::{self, Fifo, FileSet, Log, Reach, directory_of};
use crate::output::{Output, Stdout};
use crate::query::CursorOptions;
use crate::select::{self, Notice, Notices, Part, Plan};

pub(crate) struct Cursor {
    store: Store,
    state: State,
    /// The state that the run began with. A log that was moved is looked for in that.
    initial: Vec<(PathBuf, Entry)>,
}

/// What is new in one log.
pub(crate) struct Window {
    /// Oldest first.
    pub(crate) parts: Vec<Part>,
    /// Whether the log is new to the cursor, so that the parts start where it does.
    pub(crate) is_first: bool,
    pub(crate) ledger: Ledger,
}

impl Cursor {
    pub(crate) fn open(options: &CursorOptions) -> anyhow::Result<Self> {
        let (store, state) = Store::open(&options.path, options.dry_run)?;
        Ok(Self { store, initial: state.logs.clone().into_iter().collect(), state })
    }

    /// Returns true if `path` is one of the cursor's own files.
    pub(crate) fn owns(&self, path: &Path) -> bool {
        self.store.owns(path)
    }

    /// Finds what is new in `log`, which is operand number `operand`.
    pub(crate) fn window(
        &self,
        plan: &Plan,
        log: &Log,
        operand: usize,
        notices: &Notices,
    ) -> Result<Window> {
        let refusal = || {
            Error::new(
                ErrorKind::Query,
                "--cursor needs a regular file, in which to find its place again",
            )
        };
        let path = log
            .path()
            .filter(|path| fs::metadata(path).ok().is_none_or(|it| it.is_file()))
            .ok_or_else(refusal)?;
        let (window, is_lost) = select::explore(plan, log, Reach::Predecessors, notices, |set| {
            let located = self.locate(set, path, plan.line_end())?;
            let (is_first, is_lost) =
                (located.is_none(), located.as_ref().is_some_and(|it| it.is_lost));
            let earlier = located.as_ref().map(|it| it.earlier.clone()).unwrap_or_default();
            let mut files = located.map_or_else(|| whole_input(set, log), |it| Ok(it.files))?;
            if files.iter().any(|(file, _)| file.extent.is_none()) {
                return Err(refusal());
            }
            let starts_with_anchor =
                files.first().is_some_and(|(file, found)| found.is_end && !file.is_current);
            set.ignore_failures_before(Some(SystemTime::now()));
            let before = if starts_with_anchor { None } else { set.get(files.len())? };
            let is_oldest = before.is_none() && !starts_with_anchor;
            files.splice(..0, before.map(|file| (file, Found { offset: 0, is_end: true })));

            let mut window = Window {
                parts: Vec::new(),
                is_first,
                ledger: Ledger::after(if starts_with_anchor { earlier } else { Vec::new() }),
            };
            for (index, (file, found)) in files.into_iter().enumerate() {
                let (is_done, mut part) =
                    (found.is_end && !file.is_current, Part::new(plan, file, operand)?);
                part.start = found.offset;
                // Without `-R`, each file was the whole input in its time, and has its own head.
                if !is_first
                    && !plan.query.merges
                    && part.start == 0
                    && (!log.is_rotated() || (is_oldest && index == 0))
                {
                    part.skip = plan.query.keep_head.saturating_add(plan.query.skip_head);
                }
                window.ledger.add(&mut part, is_done);
                window.parts.extend((!is_done).then_some(part));
            }
            Ok((window, is_lost))
        })?;
        notices.add(is_lost.then_some(Notice::PlaceLost));
        Ok(window)
    }

    /// Returns `None` if the log is new to the cursor.
    fn locate(&self, set: &mut FileSet<'_>, path: &Path, line_end: u8) -> Result<Option<Located>> {
        if let Some(entry) = self.state.logs.get(&key_of(path)) {
            return locate(set, &entry.places, line_end).map(Some);
        }
        // Its directory may have been moved or copied, if the content agrees.
        let could_be_it = |(old, entry): &&(PathBuf, Entry)| {
            let has_text = |places: &Places| {
                places.done.iter().chain(&places.open).any(|it| it.position.offset > 0)
            };
            old.file_name() == path.file_name()
                && (entry.operand == path || !exists(old))
                && has_text(&entry.places)
        };
        for (_, entry) in self.initial.iter().filter(could_be_it) {
            let located = locate(set, &entry.places, line_end)?;
            if !located.is_lost && located.files.iter().any(|(_, found)| found.offset > 0) {
                return Ok(Some(located));
            }
        }
        Ok(None)
    }

    /// Takes note of how far `log` has been dealt with. All output for that must have been written.
    pub(crate) fn record(
        &mut self,
        plan: &Plan,
        log: &Log,
        ledger: &mut Ledger,
        still_the_same: impl FnOnce() -> bool,
    ) -> Result<()> {
        let (Some(path), false) = (log.path(), self.store.is_dry_run()) else { return Ok(()) };
        if let Some(places) =
            ledger.places(plan, still_the_same)?.filter(|it| *it != Places::default())
        {
            self.state.logs.insert(key_of(path), Entry { operand: path.to_owned(), places });
        }
        Ok(())
    }

    /// Makes what has been recorded last, and before that, the output.
    pub(crate) fn save(&mut self, out: &mut Output<'_>) -> anyhow::Result<()> {
        if self.store.is_dry_run() {
            return Ok(());
        }
        out.flush()?;
        self.state.logs.retain(|path, _| exists(path));
        self.store.save(&self.state, || {
            Ok(out.stdout().map_or(Ok(()), Stdout::sync).map_err(Error::write)?)
        })
    }
}

/// All the files of an input, oldest first.
fn whole_input(set: &mut FileSet<'_>, log: &Log) -> Result<Files> {
    set.ignore_failures_before((!log.is_rotated()).then(SystemTime::now));
    let mut files = Vec::new();
    while let Some(file) = set.get(files.len())?.filter(|it| it.is_current || log.is_rotated()) {
        files.push((file, Found::default()));
    }
    if files.is_empty() {
        // The predecessors alone are not what was asked for.
        log.open(Fifo::OpenAtOnce)?;
    }
    files.reverse();
    Ok(files)
}

/// The same for every spelling of a log's path. A link that is the log's name is not resolved, since
/// it may lead to another file each day.
fn key_of(path: &Path) -> PathBuf {
    let directory = fs::canonicalize(directory_of(path));
    directory.map_or_else(|_| path.to_owned(), |it| it.join(path.file_name().unwrap_or_default()))
}

/// Returns false only if it is certain that nothing is left of the log at `path`.
fn exists(path: &Path) -> bool {
    let has_none = |error: std::io::Error| error.kind() == std::io::ErrorKind::NotFound;
    path.try_exists().unwrap_or(true)
        || !log::predecessors(&Log::at(path)).map_or_else(has_none, |all| all.is_empty())
}
