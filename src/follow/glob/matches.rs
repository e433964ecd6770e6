//! The inputs that `--glob` brings: which names become inputs, and when they stop being ones.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use super::finder::Finder;
use crate::error::Error;
use crate::follow::name::event::InputStatus;
use crate::follow::task::{CheckReason, InputKey, Keys};
use crate::follow::wake::watches::Watches;
use crate::log;
use crate::log::glob::Glob;
use crate::log::{Log, tree};
use crate::query::Question;

pub(in crate::follow) struct Matches<'p> {
    finder: Finder<'p>,
    withheld: BTreeSet<InputKey>,
    /// The names that have an input, or had one that has ended for good.
    taken: BTreeSet<PathBuf>,
    query: &'p Question,
    globs: &'p [Glob],
    /// Whether a match such as `app.log.1` is read as part of `app.log`, and not as a log of its
    /// own.
    folds_sets: bool,
    poll_interval: Duration,
}

impl<'p> Matches<'p> {
    /// Starts watching for the matches of `globs` that are not among `logs` already.
    pub(in crate::follow) fn new(
        query: &'p Question,
        globs: &'p [Glob],
        logs: &[Log],
        poll_interval: Duration,
        keys: &mut Keys,
        watches: &mut Watches,
    ) -> Self {
        Self {
            finder: Finder::new(globs, keys, watches),
            withheld: BTreeSet::new(),
            taken: logs.iter().filter_map(Log::path).map(Path::to_owned).collect(),
            query,
            folds_sets: query.reads_sets() || query.keeps_place,
            globs,
            poll_interval,
        }
    }

    /// The time at which the directories that cannot be watched are next polled.
    pub(in crate::follow) fn deadline(&self) -> Option<Instant> {
        self.finder.deadline(self.poll_interval)
    }

    pub(in crate::follow) fn is_watched(&self) -> bool {
        self.finder.is_watched()
    }

    /// Handles the changes in the watched directories, and those of `checks` that are for a
    /// directory.
    pub(in crate::follow) fn check(
        &mut self,
        checks: &[(InputKey, CheckReason)],
        keys: &mut Keys,
        watches: &mut Watches,
    ) {
        for (key, _) in checks {
            self.finder.reread(*key, keys, watches);
        }
        for (key, name) in watches.take_changed_entries() {
            self.finder.note_entry(key, &name, keys, watches);
        }
        if self.deadline().is_some_and(|deadline| deadline <= Instant::now()) {
            self.finder.poll(keys, watches);
        }
    }

    /// Reads all directories now, without waiting for notifications.
    pub(in crate::follow) fn catch_up(&mut self, keys: &mut Keys, watches: &mut Watches) {
        self.finder.poll(keys, watches);
        watches.catch_up();
    }

    /// The errors of the directories that could not be read since the last call.
    pub(in crate::follow) fn take_errors(&mut self) -> Vec<Error> {
        self.finder.take_errors()
    }

    /// The names that have come to match and should become inputs, in order.
    pub(in crate::follow) fn take_new_logs(&mut self) -> Vec<Log> {
        let mut names = self.finder.take_matches();
        names.retain(|path| !self.taken.contains(path) && may_be_a_file(path));
        let is_in_directory =
            |path: &Path| self.globs.iter().any(|glob| glob.is_directory && glob.would_match(path));
        if self.query.rotated_pattern.is_none() {
            let beneath = names.iter().filter(|path| is_in_directory(path));
            let live: Vec<_> = beneath.filter_map(|path| tree::live_path(path)).collect();
            names.extend(live.into_iter().filter(|path| !self.taken.contains(path)));
        }
        names.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        names.dedup();
        let mut logs = Vec::new();
        for path in names {
            let is_its_owner = |log: &PathBuf| log::is_left_to(&path, log, self.query);
            if !(self.folds_sets && self.taken.iter().any(is_its_owner)) {
                let log = Log::matched(&path, None);
                let log = if is_in_directory(&path) { log.in_directory() } else { log };
                logs.push(log.with_reach_of(self.query));
            }
        }
        let logs = log::fold_sets(logs, self.query);
        self.taken.extend(logs.iter().filter_map(Log::path).map(Path::to_owned));
        logs
    }

    /// Forgets a new log that did not become an input, so that its name may match again.
    pub(in crate::follow) fn forget(&mut self, log: &Log) {
        self.taken.remove(Path::new(log.name()));
    }

    /// Notes whether input `key` has a file that is withheld as a repeat.
    pub(in crate::follow) fn note_withheld(&mut self, key: InputKey, is_withheld: bool) {
        if is_withheld {
            self.withheld.insert(key);
        } else {
            self.withheld.remove(&key);
        }
    }

    /// Input `key` has closed a file, so the inputs whose file was withheld as a repeat are checked
    /// again.
    pub(in crate::follow) fn wake_withheld(&self, key: InputKey, watches: &mut Watches) {
        for waiting in self.withheld.iter().filter(|waiting| **waiting != key) {
            watches.tell(*waiting);
        }
    }

    /// Returns true if nothing is left of a log, so that its input can go.
    pub(in crate::follow) fn is_gone(&self, log: &Log) -> bool {
        let has_predecessors =
            || self.folds_sets && log::predecessors(log).is_ok_and(|all| !all.is_empty());
        log.path().is_some_and(|path| !may_be_a_file(path) && !has_predecessors())
    }

    /// Called when input `key` has ended. Unless that was for good, the name of `log` may match
    /// again.
    pub(in crate::follow) fn release(
        &mut self,
        key: InputKey,
        log: &Log,
        status: Option<InputStatus>,
    ) {
        self.withheld.remove(&key);
        if let (Some(path), Some(InputStatus::Gone | InputStatus::Archived)) = (log.path(), status)
        {
            self.taken.remove(path);
        }
    }
}

/// A link that leads nowhere counts, since its file may be about to be made.
fn may_be_a_file(path: &Path) -> bool {
    match fs::metadata(path) {
        Ok(metadata) => metadata.is_file(),
        Err(error) if error.kind() == io::ErrorKind::NotFound => path.is_symlink(),
        Err(error) => error.kind() == io::ErrorKind::PermissionDenied,
    }
}
