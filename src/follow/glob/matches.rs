//! The inputs that `--glob` brings: which names become inputs, and when they stop being ones.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::finder::Finder;
use super::history::History;
use crate::follow::name::status::Status;
use crate::log::{self, Log, naming};

pub(in crate::follow) struct Matches<'p> {
    pub(in crate::follow) finder: Finder<'p>,
    pub(in crate::follow) history: History,
    /// The names that have an input, or had one that has ended for good.
    taken: BTreeSet<PathBuf>,
    /// Whether a name that is another's predecessor is left to that other.
    folds_sets: bool,
}

impl<'p> Matches<'p> {
    pub(in crate::follow) fn new(
        finder: Finder<'p>,
        history: History,
        logs: &[Log],
        folds_sets: bool,
    ) -> Self {
        let taken = logs.iter().filter_map(Log::path).map(Path::to_owned).collect();
        Self { finder, history, taken, folds_sets }
    }

    /// The names that have come to match and should become inputs, in order.
    pub(in crate::follow) fn take_new_names(&mut self) -> Vec<PathBuf> {
        let mut names = self.finder.take_matches();
        names.retain(|path| !self.taken.contains(path) && may_be_a_file(path));
        self.taken.extend(names.iter().cloned());
        if self.folds_sets {
            let folded: Vec<_> = names
                .extract_if(.., |path| self.taken.iter().any(|log| is_predecessor(log, path)))
                .collect();
            folded.iter().for_each(|path| _ = self.taken.remove(path));
        }
        names
    }

    /// Returns true if nothing is left of a log, so that its input can go.
    pub(in crate::follow) fn is_gone(&self, log: &Log) -> bool {
        let has_predecessors =
            |path| self.folds_sets && log::predecessors(path).is_ok_and(|all| !all.is_empty());
        log.path().is_some_and(|path| !may_be_a_file(path) && !has_predecessors(path))
    }

    /// Hears that the input of `log` has ended. Unless that was for good, its name may match again.
    pub(in crate::follow) fn release(&mut self, log: &Log, status: Option<Status>) {
        if let (Some(path), Some(Status::Gone | Status::Archived)) = (log.path(), status) {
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

fn is_predecessor(log: &Path, path: &Path) -> bool {
    let names = log.file_name().zip(path.file_name());
    names.is_some_and(|(log, name)| naming::rotation(log.as_bytes(), name.as_bytes()).is_some())
        && log.parent() == path.parent()
}
