//! The one listing of the files that globs and directories bring, which gives each its [`Fate`].
//!
//! A plain run and a cursor add all their files at the start. A follower goes on adding those that appear.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::fate::{Fate, Ignored, ListedFile};
use super::file_kind;
use super::filter::Filter;
use super::glob::Glob;
use super::naming::{self, Family};
use super::operand::Log;
use super::predecessors::directory_of;
use super::sets;
use super::stat::{FileId, Stat};
use crate::query::{Ending, Moment, Question};

/// A clock or a zone can be wrong by hours, but a file that is this much too old has nothing in the period.
const MTIME_ALLOWANCE: Duration = Duration::from_secs(24 * 3600);

pub(crate) struct Listing<'q> {
    query: &'q Question,
    /// The files that rtail's output and errors go to.
    own_files: Vec<FileId>,
    filter: Arc<Filter>,
    /// The paths of the logs that it has given out, by directory and family.
    logs: FxHashMap<(PathBuf, Family), BTreeSet<PathBuf>>,
}

impl<'q> Listing<'q> {
    pub(crate) fn new(query: &'q Question, excluded: Vec<Glob>, own_files: Vec<FileId>) -> Self {
        let filter = Arc::new(Filter::new(excluded, &own_files));
        Self { query, own_files, filter, logs: FxHashMap::default() }
    }

    /// Decides the fates of `files`, and returns the logs that they and the `operands` make.
    ///
    /// A file that `has_been_read` as it is now is not opened to see whether it is text.
    pub(crate) fn add(
        &mut self,
        operands: Vec<Log>,
        files: &mut Vec<ListedFile>,
        has_been_read: &dyn Fn(&Stat) -> bool,
    ) -> Vec<Log> {
        for file in files.iter_mut().filter(|it| it.fate == Fate::Log && it.root.is_directory) {
            file.fate = self.judge(file, has_been_read);
        }
        self.add_missing_live_files(files);
        files.sort_by(|a, b| {
            (a.root.rank, a.path.as_os_str()).cmp(&(b.root.rank, b.path.as_os_str()))
        });
        mark_second_names(&operands, files);
        for file in files.iter_mut().filter(|file| file.fate == Fate::Log) {
            if let Some(owner) = self.earlier_owner_of(&file.path) {
                file.fate = Fate::PredecessorOf(owner);
            }
        }

        let operand_count = operands.len();
        let mut matches: Vec<_> = files.iter_mut().filter(|file| file.fate == Fate::Log).collect();
        let all = operands.into_iter().chain(matches.iter().map(|file| self.log_of(file)));
        let mut logs: Vec<_> = all.map(|log| log.with_reach_of(self.query)).collect();
        let owners = sets::owners(&logs, self.query);
        for (index, owner) in owners.iter().enumerate() {
            let Some(owner) = *owner else { continue };
            logs[owner].include_predecessors();
            if let Some(index) = index.checked_sub(operand_count) {
                matches[index].fate = Fate::PredecessorOf(logs[owner].name().into());
            }
        }
        let mut owners = owners.iter();
        logs.retain(|_| owners.next().is_some_and(Option::is_none));
        if self.query.ending == Ending::StayOpen {
            for path in logs.iter().filter_map(Log::path) {
                for key in self.keys_of(path) {
                    self.logs.entry(key).or_default().insert(path.to_owned());
                }
            }
        }
        logs
    }

    /// Returns true if a follower has been given a log with this `path`, and has not released it.
    pub(crate) fn has_log(&self, path: &Path) -> bool {
        let key = (directory_of(path).to_owned(), Family::of_log(name_of(path)));
        self.logs.get(&key).is_some_and(|paths| paths.contains(path))
    }

    /// Lets `path` become a log again.
    pub(crate) fn release(&mut self, path: &Path) {
        for key in self.keys_of(path) {
            if let Some(paths) = self.logs.get_mut(&key)
                && paths.remove(path)
                && paths.is_empty()
            {
                self.logs.remove(&key);
            }
        }
    }

    fn keys_of(&self, log: &Path) -> Vec<(PathBuf, Family)> {
        let naming = sets::naming_of(log, self.query);
        naming.families().map(|family| (directory_of(log).to_owned(), family)).collect()
    }

    /// The log of an earlier call that reads the file at `path` as a predecessor.
    fn earlier_owner_of(&self, path: &Path) -> Option<PathBuf> {
        if self.logs.is_empty() || !self.query.folds_sets() {
            return None;
        }
        let is_owner = |log: &&PathBuf| sets::is_left_to(path, log, self.query);
        if self.query.rotated_pattern.is_some() {
            return self.logs.values().flatten().find(is_owner).cloned();
        }
        Family::of_predecessor(name_of(path)).into_iter().find_map(|family| {
            let relatives = self.logs.get(&(directory_of(path).to_owned(), family))?;
            relatives.iter().rev().find(is_owner).cloned()
        })
    }

    fn log_of(&self, file: &ListedFile) -> Log {
        let log = Log::matched(&file.path, file.root.len, file.stat.filter(|_| !file.is_link));
        if file.root.is_directory { log.in_directory(Arc::clone(&self.filter)) } else { log }
    }

    /// The fate of a file beneath a directory, by itself.
    fn judge(&self, file: &ListedFile, has_been_read: &dyn Fn(&Stat) -> bool) -> Fate {
        let Some(stat) = &file.stat else { return Fate::Log };
        if self.own_files.contains(&stat.id) {
            return Fate::Ignored(Ignored::OwnFile);
        }
        if self.is_too_old(stat) {
            return Fate::Ignored(Ignored::TooOld);
        }
        if has_been_read(stat) {
            return Fate::Log;
        }
        let fate = file_kind::fate_of(&self.log_of(file), self.query);
        self.filter.note_verdict(stat, fate == Fate::Log);
        fate
    }

    fn is_too_old(&self, stat: &Stat) -> bool {
        let since = self.query.since();
        // A followed file may yet be written to.
        let (Some(Moment::At(since)), false) = (since, self.query.ending == Ending::StayOpen)
        else {
            return false;
        };
        Some(stat.modified)
            < since.checked_sub(MTIME_ALLOWANCE.saturating_add(self.query.past.unwrap_or_default()))
    }

    /// Adds the name of each log of which only rotated files are to be read, so that those are one
    /// set. If that name is taken by something that is no log, each of them is a log of its own.
    fn add_missing_live_files(&self, files: &mut Vec<ListedFile>) {
        let mut wanted = FxHashMap::default();
        for file in files.iter().filter(|it| it.fate == Fate::Log && it.root.is_directory) {
            if self.query.rotated_pattern.is_none()
                && let Some(name) = naming::live_name(name_of(&file.path))
            {
                wanted.insert(file.path.with_file_name(OsStr::from_bytes(&name)), file.root);
            }
        }
        for file in files.iter_mut() {
            let is_wanted = wanted.remove(&file.path).is_some();
            if is_wanted && file.fate == Fate::Ignored(Ignored::TooOld) {
                file.fate = Fate::Log;
            }
        }
        wanted.retain(|path, _| !self.has_log(path) && !path.exists() && !path.is_symlink());
        for (path, root) in wanted {
            files.push(ListedFile::unseen(path, root));
        }
    }
}

/// Marks each file that an operand or an earlier match stands for already. A link and its target are
/// one file.
fn mark_second_names(operands: &[Log], files: &mut [ListedFile]) {
    if files.is_empty() {
        return;
    }
    let mut paths: FxHashSet<&Path> = operands.iter().filter_map(Log::path).collect();
    let mut first_names = FxHashMap::<FileId, &Path>::default();
    for path in &paths {
        first_names.extend(FileId::at(path).map(|id| (id, *path)));
    }
    let mut files: Vec<_> = files.iter_mut().filter(|file| file.fate == Fate::Log).collect();
    // Beneath a directory the target is kept, since the rotated files are beside that.
    files.sort_by_key(|file| file.root.is_directory && file.is_link);
    for ListedFile { path, stat, fate, .. } in files {
        if let Some(first) = stat.and_then(|stat| first_names.get(&stat.id)) {
            *fate = Fate::SameAs(first.into());
        } else if !paths.insert(path) {
            *fate = Fate::SameAs(path.clone());
        } else if let Some(stat) = stat {
            first_names.insert(stat.id, path);
        }
    }
}

fn name_of(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_bytes()
}
