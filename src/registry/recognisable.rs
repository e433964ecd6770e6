//! The entries that a new file of any log is compared with, and an index of them.
//!
//! Only an entry with the file's inode or a related name can prove anything about it. Looking those up
//! keeps the cost of a new file the same among ten others or ten thousand.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use xxhash_rust::xxh64::xxh64;

use super::entry::{Entry, SharedEntry};
use crate::log::naming::{self, Family};

/// Of the entries that a follower has closed, this many are kept.
const MOST_CLOSED: usize = 4096;
/// A name that more files have than this says nothing about a file in an unrelated directory.
const MOST_NAMESAKES: usize = 64;

#[derive(Default)]
pub(super) struct Recognisable {
    /// By a number that rises with each new one.
    entries: BTreeMap<u64, SharedEntry>,
    /// When there are this many, the closed ones are thinned out.
    limit: usize,
    /// It is built at the first lookup, which most runs of a cursor never make.
    index: Option<Index>,
}

/// An entry stays under its old keys when its file moves, so a lookup may give more than was asked.
#[derive(Default)]
struct Index {
    by_key: BTreeSet<(Key, u64)>,
    numbers: FxHashMap<*const Entry, u64>,
}

/// A directory is given by the digest of its path.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Inode(u64),
    /// The name of the entry's file or log, in this directory or in any.
    Name(Option<u64>, Family),
    Stem(Family),
    /// A family of this directory in which the entry's name is a predecessor's.
    Predecessor(u64, Family),
}

impl Recognisable {
    pub(super) fn of(entries: impl Iterator<Item = SharedEntry>) -> Self {
        let entries: BTreeMap<_, _> = (0..).zip(entries).collect();
        Self { limit: entries.len() + MOST_CLOSED, entries, index: None }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Adds `entry`, or takes note of its new name and inode.
    pub(super) fn add(&mut self, entry: &SharedEntry) {
        if self.entries.len() >= self.limit {
            self.thin_out();
        }
        let next = self.entries.last_key_value().map_or(0, |(last, _)| last + 1);
        let index = self.index();
        let number = index.numbers.get(&entry.as_ptr().cast_const()).copied().unwrap_or(next);
        index.add(number, entry);
        self.entries.insert(number, Rc::clone(entry));
    }

    /// Takes note of the new name and inode of `entry`, if it is among these.
    pub(super) fn update(&mut self, entry: &SharedEntry) {
        if let Some(index) = &mut self.index
            && let Some(number) = index.numbers.get(&entry.as_ptr().cast_const())
        {
            index.add(*number, entry);
        }
    }

    /// The entries that have this `inode`, or whose names may be related to `path`, newest first.
    /// If it `is_rotated`, its log need not have an entry for the other predecessors to count.
    pub(super) fn related_to(
        &mut self,
        path: &Path,
        inode: u64,
        is_rotated: bool,
    ) -> Vec<SharedEntry> {
        let (name, index) = (name_of(path), self.index());
        let mut numbers: BTreeSet<_> = index.get(Key::Inode(inode)).collect();
        // A backup's name starts with that of its original.
        let ends = (1..name.len()).filter(|end| !name[*end].is_ascii_alphanumeric());
        let originals: Vec<_> = ends.map(|end| Family::of_log(&name[..end])).collect();
        for family in Family::of_predecessor(name).into_iter().chain(originals.iter().copied()) {
            let mut logs = Vec::new();
            if index.get(Key::Name(None, family)).nth(MOST_NAMESAKES).is_none() {
                logs.extend(index.get(Key::Name(None, family)));
            } else {
                for within in path.ancestors() {
                    logs.extend(index.get(Key::Name(Some(directory_of(within)), family)));
                }
            }
            if is_rotated || !logs.is_empty() {
                numbers.extend(index.get(Key::Predecessor(directory_of(path), family)));
            }
            numbers.extend(logs);
        }
        for stem in originals.into_iter().filter(|_| !name.contains(&b'.')) {
            numbers.extend(index.get(Key::Stem(stem)).take(MOST_NAMESAKES));
        }
        numbers.iter().rev().filter_map(|number| self.entries.get(number)).cloned().collect()
    }

    fn index(&mut self) -> &mut Index {
        self.index.get_or_insert_with(|| {
            let mut index = Index::default();
            for (number, entry) in &self.entries {
                index.add(*number, entry);
            }
            index
        })
    }

    fn thin_out(&mut self) {
        let is_closed = |entry: &SharedEntry| entry.borrow().open_file().is_none();
        let closed = self.entries.values().filter(|entry| is_closed(entry)).count();
        let mut excess = closed.saturating_sub(MOST_CLOSED);
        self.index.take_if(|_| excess > 0);
        self.entries.retain(|_, entry| {
            let is_dropped = excess > 0 && is_closed(entry);
            excess -= usize::from(is_dropped);
            !is_dropped
        });
        self.limit = self.entries.len() + self.entries.len().max(MOST_CLOSED) / 8;
    }
}

impl Index {
    fn add(&mut self, number: u64, shared: &SharedEntry) {
        self.numbers.insert(shared.as_ptr(), number);
        let entry = shared.borrow();
        let mut keys = Vec::from_iter(entry.stat.map(|stat| Key::Inode(stat.id.inode)));
        let earlier_name = entry.has_temporary_name().then(|| entry.name_before_rotation());
        for path in std::iter::once(entry.name.as_path()).chain(earlier_name) {
            let family = Family::of_log(name_of(path));
            keys.extend([Key::Name(None, family), Key::Name(Some(directory_of(path)), family)]);
        }
        let name = name_of(&entry.name);
        keys.push(Key::Stem(Family::of_log(naming::stem_and_extension(name).0)));
        // A log compares its new files with its own predecessors, however many those are.
        if entry.log.as_deref().is_none_or(|log| log == entry.name) {
            for family in Family::of_predecessor(name) {
                keys.push(Key::Predecessor(directory_of(&entry.name), family));
            }
        }
        self.by_key.extend(keys.into_iter().map(|key| (key, number)));
    }

    fn get(&self, key: Key) -> impl Iterator<Item = u64> {
        self.by_key.range((key, 0)..=(key, u64::MAX)).map(|(_, number)| *number)
    }
}

fn name_of(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_bytes()
}

fn directory_of(path: &Path) -> u64 {
    xxh64(path.parent().unwrap_or(path).as_os_str().as_bytes(), 0)
}
