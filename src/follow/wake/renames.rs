//! Tracing where a name's files went.
//!
//! If rtail is stalled through two rotations, one file both gets and loses the name without being
//! seen. The notifications still tell its story: each rename comes as two halves with one number,
//! so the file can be traced from name to name and opened where it is now.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::sys::{EntryChange, WatchId};

/// Those that left for an unwatched directory are never heard of again, and must not pile up.
const MOST_FILES: usize = 1024;

/// A file that was renamed away from a followed name.
struct RenamedFile {
    directory: PathBuf,
    watch: WatchId,
    whereabouts: Whereabouts,
}

#[derive(PartialEq)]
enum Whereabouts {
    /// Between the two halves of the rename with this number.
    Moving(u32),
    At(OsString),
}

/// The files that were renamed away from one name, oldest first.
#[derive(Default)]
pub(super) struct RenamedFiles {
    all: VecDeque<RenamedFile>,
    /// Whether any has moved since [`paths`](Self::paths) was last asked.
    have_moved: bool,
}

impl RenamedFiles {
    /// The file with the followed name is leaving, in the rename with this number.
    pub(super) fn add(&mut self, directory: &Path, watch: WatchId, rename: u32) {
        if self.all.len() == MOST_FILES {
            self.all.pop_front();
        }
        let whereabouts = Whereabouts::Moving(rename);
        self.all.push_back(RenamedFile { directory: directory.to_owned(), watch, whereabouts });
    }

    /// Takes in a change to a directory, and returns true if one of the files has arrived somewhere.
    pub(super) fn observe(
        &mut self,
        watch: WatchId,
        entry: &OsString,
        change: EntryChange,
    ) -> bool {
        let (here, mut arrived) = (Whereabouts::At(entry.clone()), false);
        self.all.retain_mut(|file| {
            let is_here = file.watch == watch && file.whereabouts == here;
            self.have_moved |= is_here && change != EntryChange::Other;
            match change {
                EntryChange::Left(rename) if is_here => {
                    file.whereabouts = Whereabouts::Moving(rename)
                }
                EntryChange::Deleted | EntryChange::Arrived(_) if is_here => return false,
                EntryChange::Arrived(rename) if file.whereabouts == Whereabouts::Moving(rename) => {
                    (file.whereabouts, arrived) = (Whereabouts::At(entry.clone()), true);
                    return file.watch == watch;
                }
                _ => {}
            }
            true
        });
        self.have_moved |= arrived;
        arrived
    }

    /// Where each was when last heard of.
    pub(super) fn paths(&mut self) -> impl Iterator<Item = Option<PathBuf>> {
        self.have_moved = false;
        self.all.iter().map(|file| match &file.whereabouts {
            Whereabouts::At(entry) => Some(file.directory.join(entry)),
            Whereabouts::Moving(_) => None,
        })
    }

    pub(super) fn have_moved(&self) -> bool {
        self.have_moved
    }

    /// Forgets those for which `found`, in the order of [`paths`](Self::paths), says true.
    pub(super) fn forget(&mut self, mut found: impl Iterator<Item = bool>) {
        self.all.retain(|_| found.next() != Some(true));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }
}
