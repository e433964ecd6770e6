//! The inputs that `--glob` brings: which names become inputs, and when they stop being ones.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use super::finder::Finder;
use crate::error::Result;
use crate::follow::name::event::InputStatus;
use crate::follow::task::{CheckReason, InputKey, Keys};
use crate::follow::wake::watches::Watches;
use crate::log::glob::Glob;
use crate::log::{self, Fate, Fifo, Ignored, ListedFile, Listing, Log, Root};
use crate::output::Console;
use crate::query::Question;

pub(in crate::follow) struct Matches<'p> {
    finder: Finder<'p>,
    withheld: BTreeSet<InputKey>,
    /// It knows the names that have an input, or had one that has ended for good.
    listing: Listing<'p>,
    /// The binary files, which are watched so that each is judged again when it has grown.
    binary_files: BTreeMap<InputKey, (PathBuf, Root)>,
    binary_paths: BTreeSet<PathBuf>,
    grown: Vec<(PathBuf, Root)>,
    query: &'p Question,
    poll_interval: Duration,
}

impl<'p> Matches<'p> {
    /// Starts watching for the matches of `globs` that are not in `listing` already.
    pub(in crate::follow) fn new(
        query: &'p Question,
        globs: &'p [Glob],
        listing: Listing<'p>,
        poll_interval: Duration,
        keys: &mut Keys,
        watches: &mut Watches,
    ) -> Self {
        Self {
            finder: Finder::new(globs, keys, watches),
            withheld: BTreeSet::new(),
            listing,
            binary_files: BTreeMap::new(),
            binary_paths: BTreeSet::new(),
            grown: Vec::new(),
            query,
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
            if let Some((path, root)) = self.binary_files.remove(key) {
                watches.unsubscribe(*key);
                self.binary_paths.remove(&path);
                self.grown.push((path, root));
            }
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

    /// The logs that have come to match and should become inputs, in order. A file that `is_own` is
    /// written by rtail.
    pub(in crate::follow) fn take_new_logs(
        &mut self,
        is_own: impl Fn(&Path) -> bool,
        keys: &mut Keys,
        watches: &mut Watches,
        console: &mut Console,
    ) -> Result<Vec<Log>> {
        for error in self.finder.take_errors() {
            console.report("".as_ref(), error)?;
        }
        let mut files = Vec::new();
        for (path, root) in self.finder.take_matches().into_iter().chain(self.grown.drain(..)) {
            if self.listing.has_log(&path) || is_own(&path) {
                continue;
            }
            // A link that leads nowhere counts, since its file may be about to be made.
            if path.is_symlink() && may_be_a_file(&path) && !path.exists() {
                files.push(ListedFile::unseen(path, root));
            } else {
                let own = fs::symlink_metadata(&path);
                files.extend(ListedFile::of(path, root, own));
            }
        }
        let logs = self.listing.add(Vec::new(), &mut files, &|_| false);
        console.tell_fates(&files, false)?;
        for ListedFile { path, root, fate, .. } in files {
            if fate == Fate::Ignored(Ignored::Binary)
                && let Ok(opened) = Log::matched(&path, root.len, None).open(Fifo::OpenAtOnce)
                && self.binary_paths.insert(path.clone())
            {
                let key = keys.next_for_directory();
                watches.subscribe(key, &[&opened.file], None);
                self.binary_files.insert(key, (path, root));
            }
        }
        Ok(logs)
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
            || self.query.folds_sets() && log::predecessors(log).is_ok_and(|all| !all.is_empty());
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
            self.listing.release(path);
        }
    }
}

/// A link that leads nowhere counts, since its file may be about to be made.
fn may_be_a_file(path: &Path) -> bool {
    match fs::metadata(path) {
        Ok(metadata) => metadata.is_file(),
        Err(error) if error.kind() == io::ErrorKind::NotFound => path.is_symlink(),
        Err(error) => !log::leads_nowhere(&error),
    }
}
