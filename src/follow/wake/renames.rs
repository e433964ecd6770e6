//! Tracing where a name's files went.
//!
//! If rtail is stalled through two rotations, one file both gets and loses the name without being
//! seen. The notifications still tell its story: each rename comes as two halves with one number,
//! so the file can be traced from name to name and opened where it is now.
//!
//! A name can also change its meaning further up. `logs/current` can come to mean another file if `current` is replaced, if it is a link whose target
//! is, or if `logs` is moved. So the name is resolved by hand, and every lookup on the way is watched.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::fs;
use std::path::{Component, Path, PathBuf};

use crate::sys::{EntryChange, Interest, WatchId};

/// A file that moves to an unwatched directory is never reported again, so only this many are
/// remembered.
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

    /// The last known path of each file.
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

/// The kernel gives up on a name after as many.
const MOST_LINKS: usize = 40;

/// One lookup on the way to a file.
#[derive(PartialEq)]
pub(super) struct Hop {
    pub(super) directory: PathBuf,
    pub(super) entry: OsString,
    pub(super) interest: Interest,
    /// No other entry is looked up below this one.
    pub(super) is_last: bool,
}

/// The lookups that resolving `name` takes now, through symbolic links, as far as they succeed.
pub(super) fn trace(name: &Path) -> Vec<Hop> {
    let (mut hops, mut links) = (Vec::new(), 0);
    let (mut directory, mut rest) = (PathBuf::from("."), name.to_owned());
    loop {
        let mut components = rest.components();
        let Some(component) = components.next() else { return hops };
        let (path, mut beyond) = (directory.join(component), components.as_path().to_owned());
        if let Component::Normal(entry) = component {
            let file_type = fs::symlink_metadata(&path).map(|metadata| metadata.file_type()).ok();
            let is_last = beyond.as_os_str().is_empty();
            // A directory on the way reports its own move, so its busy parent need not wake us.
            let leads_on = file_type.is_some_and(|it| it.is_dir()) && !is_last;
            let interest = if leads_on { Interest::Existence } else { Interest::Entries };
            hops.push(Hop {
                directory: directory.clone(),
                entry: entry.to_owned(),
                interest,
                is_last,
            });
            if let Some(target) = fs::read_link(&path).ok().filter(|_| links < MOST_LINKS) {
                beyond = if is_last { target } else { target.join(beyond) };
                (rest, links) = (beyond, links + 1);
                continue;
            }
            if file_type.is_none() || !(leads_on || is_last) {
                // A deleted directory says nothing while a deleted file in it is still open.
                hops.iter_mut().for_each(|hop| hop.interest = Interest::Entries);
                return hops;
            }
        }
        (directory, rest) = (path, beyond);
    }
}
