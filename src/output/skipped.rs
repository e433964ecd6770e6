//! The note about the logs that were found and could not be searched.
//!
//! Nobody has named these logs, and `/var/log` always has some. So what would be an error for an
//! operand is only counted here, and does not change the exit status.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::quote;
use crate::error::{Error, ErrorKind};
use crate::log::{Fate, Ignored, Reason, directory_of};

/// For each reason, the note names this many logs.
const MOST_NAMES: usize = 3;

/// What a cursor has mentioned: each reason with an absolute path.
pub(crate) type Noted = BTreeSet<(Reason, PathBuf)>;

#[derive(Default)]
pub(crate) struct SkippedLogs {
    directories: Vec<PathBuf>,
    /// The operands that are no directories. What is wrong with one of those is an error.
    named: FxHashSet<PathBuf>,
    /// What a cursor's earlier runs have mentioned, and this one is to leave out.
    noted_earlier: Noted,
    /// What this run has come across, and what it has no way to check again.
    noted: Noted,
    /// The logs that have given no answer at all.
    failed: FxHashSet<PathBuf>,
    unmentioned: BTreeMap<Reason, Vec<PathBuf>>,
    /// Why the first of the unmentioned files that cannot be read cannot be.
    first_cause: Option<String>,
}

impl SkippedLogs {
    pub(crate) fn new(directories: Vec<PathBuf>, named: FxHashSet<PathBuf>) -> Self {
        Self { directories, named, ..Self::default() }
    }

    /// Takes in what a cursor has mentioned `earlier`. Unless it `repeats` that, cron stays silent.
    pub(crate) fn recall(&mut self, earlier: &Noted, repeats: bool) {
        if repeats {
            return;
        }
        // A log's lack of levels or times shows only when it has new text. Any other case is met in
        // each run for as long as it lasts, and is mentioned again if it comes back.
        let is_lasting = |(reason, path): &&(Reason, PathBuf)| {
            matches!(reason, Reason::NoLevels | Reason::NoTimestamps) && path.exists()
        };
        self.noted.extend(earlier.iter().filter(is_lasting).cloned());
        self.noted_earlier = earlier.clone();
    }

    /// What a cursor's next run need not mention.
    pub(crate) fn noted(&self) -> &Noted {
        &self.noted
    }

    /// Counts `error` for the note, if rtail has found the log called `name` by itself. Returns
    /// false if the error must be reported as usual.
    pub(super) fn absorbs(&mut self, name: &OsStr, error: &Error) -> bool {
        let (log, file) = (Path::new(name), error.path().unwrap_or(Path::new(name)));
        let is_beneath =
            |directory: &PathBuf| log.starts_with(directory) || file.starts_with(directory);
        let reason = match error.kind() {
            _ if error.is_untrusted_link() => Reason::UntrustedLink,
            _ if self.named.contains(log) || !self.directories.iter().any(is_beneath) => {
                return false;
            }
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
        if self.add(reason, file) && reason == Reason::Unreadable {
            self.first_cause.get_or_insert_with(|| error.cause().to_owned());
        }
        true
    }

    /// Returns true if `file` has not been mentioned for this reason, and now will be.
    pub(crate) fn add(&mut self, reason: Reason, file: &Path) -> bool {
        // The journal has new files every few days, and they are all the same news.
        let subject = if reason == Reason::Journal { directory_of(file) } else { file };
        let case = (reason, std::path::absolute(subject).unwrap_or_else(|_| subject.into()));
        let is_old = self.noted_earlier.contains(&case);
        let is_new = self.noted.insert(case) && !is_old;
        if is_new {
            self.unmentioned.entry(reason).or_default().push(subject.into());
        }
        is_new
    }

    /// The directory, if that is the only operand.
    pub(crate) fn only_directory(&self) -> Option<&Path> {
        match &self.directories[..] {
            [only] if self.named.is_empty() => Some(only),
            _ => None,
        }
    }

    pub(crate) fn first_directory(&self) -> &Path {
        self.directories.first().map_or(Path::new("."), PathBuf::as_path)
    }

    pub(crate) fn has_unreadable(&self) -> bool {
        self.noted.iter().any(|(reason, _)| *reason == Reason::Unreadable)
    }

    pub(crate) fn has_failed(&self, name: &OsStr) -> bool {
        self.failed.contains(Path::new(name))
    }

    /// What to say if no log could be searched at all.
    pub(crate) fn explain_failure(&self) -> String {
        let names: Vec<_> = self.directories.iter().map(|it| quote::name(it.as_os_str())).collect();
        format!("no log in {} could be searched", names.join(" or "))
    }

    /// A line for each reason, about the logs that have been added since the last call.
    pub(super) fn take_lines(&mut self) -> Vec<String> {
        let mut lines = Vec::new();
        for (reason, files) in std::mem::take(&mut self.unmentioned) {
            let names = some_names(&files);
            let counted = |noun: &str| match files.len() {
                1 => format!("skipped 1 {noun}"),
                count => format!("skipped {count} {noun}s"),
            };
            lines.push(match reason {
                Reason::Unreadable => {
                    let cause = self.first_cause.take().unwrap_or_default();
                    format!("{} ({cause}): {names}", counted("unreadable path"))
                }
                Reason::UntrustedLink => format!(
                    "{} that a user made to a file that is not theirs: {names}",
                    counted("link")
                ),
                Reason::Archive => {
                    format!("{} that rtail cannot unpack as one log: {names}", counted("archive"))
                }
                Reason::NoTimestamps => format!("{} with no timestamps: {names}", counted("log")),
                Reason::NoLevels => format!("{} with no levels: {names}", counted("log")),
                Reason::NoMarker => format!(
                    "{} without the start marker (with --merge, one log's marker starts them all): {names}",
                    counted("log")
                ),
                Reason::Journal => format!(
                    "skipped systemd's journal in {names}; to read it too: journalctl | rtail ... - {}",
                    some_names(&self.directories)
                ),
            });
        }
        lines
    }
}

fn some_names(files: &[PathBuf]) -> String {
    let shown = files.iter().take(MOST_NAMES).map(|it| quote::name_if_needed(it.as_os_str()));
    let shown = shown.collect::<Vec<_>>().join(", ");
    match files.len().saturating_sub(MOST_NAMES) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// What `--debug` says of a file that has this `fate`.
pub(super) fn explain(fate: &Fate) -> String {
    let name = |path: &PathBuf| quote::name_if_needed(path.as_os_str());
    let verdict = match fate {
        Fate::PredecessorOf(log) => {
            return format!("it is read as a rotated file of {}", name(log));
        }
        Fate::SameAs(first) => return format!("it is read as {}", name(first)),
        Fate::Log => "it is read as a log",
        Fate::Ignored(Ignored::Binary) => "ignored: it is binary",
        Fate::Ignored(Ignored::NotRegular) => "ignored: it is no regular file",
        Fate::Ignored(Ignored::Hidden) => "ignored: it is hidden",
        Fate::Ignored(Ignored::TooOld) => "ignored: it was last written over a day before --since",
        Fate::Ignored(Ignored::Excluded) => "ignored: a --glob takes it away",
        Fate::Ignored(Ignored::OwnFile) => "ignored: rtail itself writes to it",
        Fate::Skipped(_) => "skipped, and counted in the note",
    };
    verdict.to_owned()
}
