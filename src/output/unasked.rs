//! The one note about the logs beneath a directory that could not be asked.
//!
//! Nobody has named these logs, and `/var/log` always has some. So what would be an error for an
//! operand is only counted here, and does not change the exit status.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustc_hash::FxHashSet;

use super::quote;
use crate::error::{Error, ErrorKind};

/// For each reason, the note names this many logs.
const MOST_NAMES: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reason {
    Unreadable,
    NoTimestamps,
    NoLevels,
    Journal,
}

#[derive(Default)]
pub(crate) struct Unasked {
    directories: Vec<PathBuf>,
    /// The operands that are no directories. What is wrong with one of those is an error.
    named: FxHashSet<PathBuf>,
    /// When the cursor's last run was, and the logs that it has read.
    last_run: Option<(SystemTime, FxHashSet<PathBuf>)>,
    /// The logs and files that have been added. Each is mentioned once.
    seen: FxHashSet<PathBuf>,
    /// The logs that have given no answer at all.
    failed: FxHashSet<PathBuf>,
    unmentioned: BTreeMap<Reason, Vec<PathBuf>>,
}

impl Unasked {
    pub(crate) fn new(directories: Vec<PathBuf>, named: FxHashSet<PathBuf>) -> Self {
        Self { directories, named, ..Self::default() }
    }

    /// Makes the note leave out what a cursor's earlier runs have mentioned, so that cron stays
    /// silent. A log is then mentioned only if it was created after `last_run`, or is `known` and
    /// has become unreadable.
    pub(crate) fn mention_only_new_cases(
        &mut self,
        last_run: SystemTime,
        known: FxHashSet<PathBuf>,
    ) {
        self.last_run = Some((last_run, known));
    }

    /// Counts `error` for the note, if the log called `name` was found in a directory. Returns
    /// false if the error must be reported as usual.
    pub(super) fn absorbs(&mut self, name: &OsStr, error: &Error) -> bool {
        let (log, file) = (Path::new(name), error.path().unwrap_or(Path::new(name)));
        let is_beneath =
            |directory: &PathBuf| log.starts_with(directory) || file.starts_with(directory);
        if self.named.contains(log) || !self.directories.iter().any(is_beneath) {
            return false;
        }
        let reason = match error.kind() {
            // It has been deleted since the walk.
            _ if error.is_not_found() => return true,
            ErrorKind::Open | ErrorKind::Read | ErrorKind::Shrank => Reason::Unreadable,
            ErrorKind::Timestamps => Reason::NoTimestamps,
            ErrorKind::Levels => Reason::NoLevels,
            _ => return false,
        };
        if file == log || !log.exists() {
            self.failed.insert(log.into());
        }
        self.add_file(reason, log, file);
        true
    }

    pub(crate) fn add(&mut self, reason: Reason, name: &OsStr) {
        self.add_file(reason, name.as_ref(), name.as_ref());
    }

    fn add_file(&mut self, reason: Reason, log: &Path, file: &Path) {
        if self.is_new_case(reason, log, file) && self.seen.insert(file.into()) {
            self.unmentioned.entry(reason).or_default().push(file.into());
        }
    }

    fn is_new_case(&self, reason: Reason, log: &Path, file: &Path) -> bool {
        let Some((last_run, known)) = &self.last_run else { return true };
        let created = file.metadata().and_then(|metadata| metadata.created());
        match reason {
            Reason::Journal => false,
            Reason::Unreadable if known.contains(log) => true,
            _ => !created.is_ok_and(|created| created < *last_run),
        }
    }

    /// The directory, if that is the only operand.
    pub(super) fn only_directory(&self) -> Option<&Path> {
        match &self.directories[..] {
            [only] if self.named.is_empty() => Some(only),
            _ => None,
        }
    }

    pub(crate) fn has_failed(&self, name: &OsStr) -> bool {
        self.failed.contains(Path::new(name))
    }

    /// What to say if no log could be asked at all.
    pub(crate) fn explain_failure(&mut self) -> String {
        let names: Vec<_> = self.directories.iter().map(|it| quote::name(it.as_os_str())).collect();
        let failure = format!("no log in {} can be asked", names.join(" or "));
        match self.take_account() {
            Some(account) => format!("{failure}; {account}"),
            None => failure,
        }
    }

    /// Counts and names the logs that have been added since the last call, if there are any.
    pub(super) fn take_account(&mut self) -> Option<String> {
        let (mut total, mut parts) = (0, Vec::new());
        for (reason, files) in std::mem::take(&mut self.unmentioned) {
            let (count, names) = (files.len(), some_names(&files));
            total += count;
            parts.push(match reason {
                Reason::Unreadable => format!("{count} unreadable ({names})"),
                Reason::NoTimestamps => format!("{count} with no timestamps ({names})"),
                Reason::NoLevels => format!("{count} with no levels ({names})"),
                Reason::Journal => {
                    format!("{count} of systemd's journal (use: journalctl | rtail -L error)")
                }
            });
        }
        let logs = if total == 1 { "log was" } else { "logs were" };
        (total > 0).then(|| format!("{total} {logs} not asked: {}", parts.join(", ")))
    }
}

fn some_names(files: &[PathBuf]) -> String {
    let mut names = Vec::new();
    for file in files.iter().take(MOST_NAMES) {
        names.push(quote::name_if_needed(file.as_os_str()));
    }
    if files.len() > MOST_NAMES {
        names.push(format!("and {} more", files.len() - MOST_NAMES));
    }
    names.join(", ")
}
