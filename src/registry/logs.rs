//! The logs that the registry knows, and when it forgets their files.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::{FileStatus, SharedEntry};
use super::recognisable::Recognisable;
use crate::error::Result;
use crate::log::{FileId, Log, directory_of};
use crate::output::{Console, Noted};
use crate::select::{Notice, Notices};

/// A missing file is remembered for this long, in case its disk returns.
const MEMORY: Duration = Duration::from_secs(7 * 24 * 3600);
/// At most this many missing files are remembered.
const MOST_MISSING: usize = 4096;

#[derive(Default)]
pub(crate) struct Registry {
    /// The logs, by the [key](Self::key_of) of their paths.
    pub(crate) logs: FxHashMap<PathBuf, KnownLog>,
    /// The entries that a file of another log is compared with, oldest first: those of earlier runs,
    /// and those that a follower has opened.
    pub(super) recognisable: Recognisable,
    /// The keys of the earlier logs that this run does not read, by their operands and by their names.
    pub(super) other_logs: FxHashMap<PathBuf, Vec<PathBuf>>,
    /// The entries of matches whose text is in none of their log's files. Another log may yet claim it.
    pub(super) displaced: Vec<Displaced>,
    /// The keys of the logs that this run reads.
    pub(super) operands: FxHashSet<PathBuf>,
    /// The keys of the logs that have not had their first survey.
    pub(super) unseen: FxHashSet<PathBuf>,
    resolved_directories: FxHashMap<PathBuf, PathBuf>,
    /// When the last run looked at the logs, if there was one, and when this one began.
    pub(crate) last_run: Option<SystemTime>,
    pub(super) started: Option<SystemTime>,
    /// The skipped logs that have been mentioned.
    pub(crate) noted: Noted,
    /// Whether it may differ from the state file that it was read from.
    pub(crate) has_changed: bool,
}

pub(super) struct Displaced {
    pub(super) entry: SharedEntry,
    pub(super) log_name: OsString,
    pub(super) since: Instant,
}

#[derive(Clone, Debug)]
pub(crate) struct KnownLog {
    /// Its name as it was typed.
    pub(crate) operand: PathBuf,
    pub(crate) listing: PredecessorRule,
    pub(crate) entries: Vec<SharedEntry>,
}

/// How a log's predecessors were found. Another way may find old ones that have no entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PredecessorRule {
    /// Only the newest have entries.
    Version1,
    UsualNames,
    /// By the `--rotated=PATTERN` that has this digest.
    Pattern(u64),
}

impl KnownLog {
    /// Tells its entries that they belong to the log with this `key`.
    pub(super) fn own_entries(&self, key: &Path) {
        let key = Rc::from(key);
        for entry in &self.entries {
            entry.borrow_mut().log = Some(Rc::clone(&key));
        }
    }
}

impl PredecessorRule {
    pub(super) fn of(log: &Log) -> Self {
        match log.pattern() {
            Some(pattern) => Self::Pattern(xxhash_rust::xxh64::xxh64(pattern.as_bytes(), 0)),
            None => Self::UsualNames,
        }
    }
}

impl Registry {
    /// The registry that an earlier run left.
    pub(super) fn of_earlier_run(
        logs: FxHashMap<PathBuf, KnownLog>,
        noted: Noted,
        last_run: Option<SystemTime>,
    ) -> Self {
        for (key, log) in &logs {
            log.own_entries(key);
        }
        let recognisable = Recognisable::of(logs.values().flat_map(|log| &log.entries).cloned());
        Self { logs, noted, recognisable, last_run, ..Self::default() }
    }

    /// The identity, length and mtime of each file that has been read as a log.
    pub(crate) fn read_files(&self) -> FxHashSet<(FileId, u64, SystemTime)> {
        let entries = self.logs.values().flat_map(|log| &log.entries);
        let read = entries.filter(|entry| entry.borrow().status != FileStatus::Passed);
        let stats = read.filter_map(|entry| entry.borrow().stat);
        stats.map(|stat| (stat.id, stat.len, stat.modified)).collect()
    }

    /// Says which logs this run starts with.
    pub(crate) fn start_with(&mut self, logs: &[Log]) {
        for log in logs {
            self.add_operand(log);
        }
        (self.unseen, self.started) = (self.operands.clone(), Some(SystemTime::now()));
    }

    pub(crate) fn add_operand(&mut self, log: &Log) {
        if let Some(path) = log.path() {
            let key = self.key_of(path);
            self.operands.insert(key);
        }
    }

    pub(crate) fn remove_operand(&mut self, log: &Log) {
        if let Some(path) = log.path() {
            let key = self.key_of(path);
            self.operands.remove(&key);
        }
    }

    /// Drops a log that will not be read again. Its files can still be recognised.
    pub(crate) fn forget_log(&mut self, log: &Log) {
        let key = self.key_of(Path::new(log.name()));
        self.logs.remove(&key);
    }

    /// The key of a log, which is the same however its path is spelt. A link in the last component
    /// is not resolved, since it may lead to another file each day.
    pub(crate) fn key_of(&mut self, path: &Path) -> PathBuf {
        /// So many directories are remembered, which spares resolving one for each file in it.
        const MOST_DIRECTORIES: usize = 64;
        let (directory, name) = (directory_of(path), path.file_name().unwrap_or_default());
        if let Some(resolved) = self.resolved_directories.get(directory) {
            return resolved.join(name);
        }
        let Ok(resolved) = fs::canonicalize(directory) else {
            return std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        };
        if self.resolved_directories.len() == MOST_DIRECTORIES {
            self.resolved_directories.clear();
        }
        self.resolved_directories.insert(directory.to_owned(), resolved.clone());
        resolved.join(name)
    }

    /// Adds `entry` to those that new files are compared with.
    pub(crate) fn make_recognisable(&mut self, entry: &SharedEntry) {
        self.recognisable.add(entry);
    }

    /// Takes `entry` from whichever log has it.
    pub(super) fn detach(&mut self, entry: &SharedEntry) {
        if let Some(log) = entry.borrow().log.as_deref().and_then(|key| self.logs.get_mut(key)) {
            log.entries.retain(|own| !Rc::ptr_eq(own, entry));
        }
    }

    /// When the entry was displaced that has waited longest for another log to claim it.
    pub(crate) fn first_displacement(&self) -> Option<Instant> {
        Some(self.displaced.first()?.since)
    }

    /// Gives up on the entries that were displaced `by` that time and are still unclaimed, and warns of
    /// the records that may be lost with them.
    pub(crate) fn give_up_on_displaced(
        &mut self,
        by: Instant,
        console: &mut Console,
    ) -> Result<()> {
        let count = self.displaced.partition_point(|it| it.since <= by);
        let mut last_warned = None;
        for Displaced { entry, log_name, .. } in self.displaced.drain(..count).collect::<Vec<_>>() {
            if entry.borrow().missing_since.is_none() || !entry.borrow().may_have_unread_text() {
                continue;
            }
            self.detach(&entry);
            self.has_changed = true;
            if entry.borrow_mut().give_up() && last_warned.as_ref() != Some(&log_name) {
                let notices = Notices::default();
                notices.add([Notice::PlaceLost]);
                notices.show(&log_name, console)?;
                last_warned = Some(log_name);
            }
        }
        Ok(())
    }

    /// Notes which files are missing of the logs that this run does not read.
    pub(crate) fn check_other_logs(&mut self) {
        let others = self.logs.iter().filter(|(key, _)| !self.operands.contains(*key));
        for (key, log) in others {
            self.other_logs.entry(log.operand.clone()).or_default().push(key.clone());
            // Skip logs that still exist; their next read updates their entries.
            if key.try_exists().unwrap_or(true) {
                continue;
            }
            let name = key.file_name().unwrap_or_default();
            self.other_logs.entry(name.into()).or_default().push(key.clone());
            for mut entry in log.entries.iter().map(|entry| entry.borrow_mut()) {
                if entry.missing_since.is_none() && !entry.name.try_exists().unwrap_or(true) {
                    entry.missing_since = Some(SystemTime::now());
                    self.has_changed = true;
                }
            }
        }
    }

    /// Brings it into the form in which it is saved.
    pub(crate) fn prepare_to_save(&mut self) {
        for entry in self.logs.values().flat_map(|log| &log.entries) {
            entry.borrow_mut().settle();
        }
        self.forget_missing();
    }

    /// Forgets the files that have been missing for long, and the logs that have no others.
    pub(crate) fn forget_missing(&mut self) {
        let entries = self.logs.values().flat_map(|log| &log.entries);
        let mut times: Vec<_> = entries.filter_map(|entry| entry.borrow().missing_since).collect();
        times.sort_unstable();
        let mut limit = SystemTime::now() - MEMORY;
        if let Some(excess) = times.len().checked_sub(MOST_MISSING + 1) {
            limit = limit.max(times[excess]);
        }
        if times.first().is_some_and(|oldest| *oldest <= limit) {
            for log in self.logs.values_mut() {
                log.entries
                    .retain(|it| it.borrow().missing_since.is_none_or(|since| since > limit));
            }
            self.has_changed = true;
        }
        self.logs.retain(|_, log| !log.entries.is_empty());
    }
}
