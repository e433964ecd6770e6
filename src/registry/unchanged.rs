//! Telling that files have nothing new, without opening them.
//!
//! Most runs of a cursor find most files as they were. A file is unchanged if its inode, size and
//! mtime are as its entry has them.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::entry::{FileStatus, SharedEntry};
use super::logs::{KnownLog, PredecessorRule, Registry};
use crate::log::{self, Log, Predecessor, Stat};

impl Registry {
    /// Returns true if it is certain, with no file opened, that `log` has nothing new.
    pub(crate) fn is_unchanged(&mut self, log: &Log) -> bool {
        // What has been written since a glob found the file can wait for the next run.
        let Some(current) = log.stat_when_matched().or_else(|| Stat::at(log.path()?)) else {
            return false;
        };
        let key = self.key_of(Path::new(log.name()));
        let Some(known) = self.logs.get(&key) else { return false };
        let is_read = |entry: &SharedEntry| {
            let entry = entry.borrow();
            entry.status == FileStatus::Live && entry.is_up_to_date(&current)
        };
        // The live file is the likeliest to have changed, and then the others need no look here.
        if !known.entries.iter().any(is_read) {
            return false;
        }
        let Ok((Some(now), predecessors)) = log::list(log, log.stat_when_matched()) else {
            return false;
        };
        now == current && is_as_known(known, log, &current, &predecessors)
    }
}

/// Returns true if `known` has an entry for the `current` file, and the `listed` predecessors are
/// exactly those that it has read.
fn is_as_known(known: &KnownLog, log: &Log, current: &Stat, listed: &[Predecessor]) -> bool {
    let by_inode = by_inode(&known.entries);
    let is_known = |predecessor: &Predecessor| {
        let Some(stat) = &predecessor.stat else { return false };
        entry_of(&by_inode, stat).is_some_and(|entry| {
            let entry = entry.borrow();
            entry.is_up_to_date(stat) && entry.missing_since.is_none()
        })
    };
    let present = known.entries.iter().filter(|entry| entry.borrow().missing_since.is_none());
    known.listing == PredecessorRule::of(log)
        && present.count() == listed.len() + 1
        && entry_of(&by_inode, current).is_some_and(|it| it.borrow().missing_since.is_none())
        && listed.iter().all(is_known)
}

type ByInode<'a> = FxHashMap<u64, &'a SharedEntry>;

/// Indexes `entries` by inode. If two have had the same inode, the later one wins unless its file
/// is missing.
pub(super) fn by_inode(entries: &[SharedEntry]) -> ByInode<'_> {
    let mut by_inode = ByInode::default();
    for shared in entries {
        let entry = shared.borrow();
        if let Some(stat) = entry.stat
            && (entry.missing_since.is_none() || !by_inode.contains_key(&stat.id.inode))
        {
            by_inode.insert(stat.id.inode, shared);
        }
    }
    by_inode
}

pub(super) fn entry_of<'a>(by_inode: &ByInode<'a>, stat: &Stat) -> Option<&'a SharedEntry> {
    by_inode.get(&stat.id.inode).copied().filter(|entry| entry.borrow().is_of(stat))
}
