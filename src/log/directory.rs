//! Looking up names in a directory, by their family or by their inode.
//!
//! Every log looks for its predecessors, so ten thousand logs in one directory would read it ten
//! thousand times. Its names are therefore kept, for as long as its times show that it has not changed.
//! A large directory that does change is watched, and only the names that the kernel reports are looked
//! at again.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustc_hash::FxHashMap;

use super::naming::{Family, Naming};
use super::stat::FileId;
use crate::sys::{self, Change, Interest, Notifier, WatchId};

/// The kept directories are dropped once they have this many names, so that memory stays bounded.
const MOST_NAMES: usize = 100_000;
/// Reading a directory with fewer names again is cheaper than watching it.
const FEWEST_WATCHED_NAMES: usize = 200;
/// Closing a notifier takes milliseconds, which a job that reads a directory less often would not win back.
const FEWEST_READS_BEFORE_WATCHING: usize = 2;
/// A user has few notifiers, and each watched directory takes one.
const MOST_WATCHED: usize = 8;

thread_local! {
    static KEPT: RefCell<KeptDirectories> = RefCell::default();
}

/// How recent a listing has to be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freshness {
    Now,
    /// Any listing from this job will do, which spares a system call.
    ThisJob,
}

/// The names in `directory` that may be those of predecessors by `naming`.
pub(super) fn relatives(
    directory: &Path,
    naming: &Naming<'_>,
    freshness: Freshness,
) -> io::Result<Vec<OsString>> {
    KEPT.with_borrow_mut(|kept| {
        let directory = kept.get(directory, freshness)?;
        let mut names = Vec::new();
        for family in naming.families() {
            let from_family = directory.by_family.range((family, OsString::new())..);
            names.extend(from_family.take_while(|it| it.0 == family).map(|it| it.1.clone()));
        }
        names.sort_unstable();
        names.dedup();
        Ok(names)
    })
}

/// The name under which `directory` has or lately had the file with this inode number.
pub(crate) fn find_inode(directory: &Path, inode: u64) -> Option<PathBuf> {
    KEPT.with_borrow_mut(|kept| {
        let name = kept.get(directory, Freshness::Now).ok()?.by_inode.get(&inode)?;
        Some(directory.join(name))
    })
}

/// Drops all that is kept, as a job begins or ends.
pub(crate) fn forget_directories() {
    KEPT.take();
}

#[derive(Default)]
struct KeptDirectories {
    by_path: FxHashMap<PathBuf, Directory>,
    name_count: usize,
}

impl KeptDirectories {
    fn get(&mut self, path: &Path, freshness: Freshness) -> io::Result<&Directory> {
        let (mut was_large, mut reads) = (false, 0);
        if let Some(directory) = self.by_path.get_mut(path) {
            if freshness == Freshness::ThisJob || directory.refresh(path)? {
                return Ok(&self.by_path[path]);
            }
            was_large = directory.listed_count >= FEWEST_WATCHED_NAMES;
            reads = directory.reads;
            self.name_count -= directory.listed_count;
            self.by_path.remove(path);
        }
        if self.name_count > MOST_NAMES {
            *self = Self::default();
        }
        let watched = self.by_path.values().filter(|it| it.notifier.is_some());
        let is_worth_watching =
            was_large && reads >= FEWEST_READS_BEFORE_WATCHING && watched.count() < MOST_WATCHED;
        let notifier = if is_worth_watching { watch(path) } else { None };
        let mut directory = Directory::read(path, notifier)?;
        directory.reads += reads;
        self.name_count += directory.listed_count;
        Ok(self.by_path.entry(path.to_owned()).or_insert(directory))
    }
}

struct Directory {
    id: FileId,
    /// Its mtime and ctime when it was read. It is `None` if a later change could leave both the same.
    times: Option<[SystemTime; 2]>,
    notifier: Option<(Notifier, WatchId)>,
    by_family: BTreeSet<(Family, OsString)>,
    /// A name stays here after its file has gone.
    by_inode: FxHashMap<u64, OsString>,
    listed_count: usize,
    /// How often this job has read it.
    reads: usize,
}

impl Directory {
    fn read(path: &Path, notifier: Option<(Notifier, WatchId)>) -> io::Result<Self> {
        // The trailing dot makes the open fail on a FIFO, instead of waiting for a writer.
        let opened = File::open(path.join("."))?;
        let metadata = opened.metadata()?;
        // Two changes within one tick of the file system's clock can get the same time.
        let tick = Duration::from_millis(if metadata.ctime_nsec() == 0 { 2000 } else { 20 });
        let times = times(&metadata)?;
        let is_settled = times.iter().any(|time| time.elapsed().is_ok_and(|age| age > tick));
        let mut directory = Self {
            id: FileId::of(&metadata),
            times: (is_settled && !sys::is_remote(&opened)).then_some(times),
            notifier,
            by_family: BTreeSet::new(),
            by_inode: FxHashMap::default(),
            listed_count: 0,
            reads: 1,
        };
        for entry in fs::read_dir(path)? {
            let entry = entry?;
            directory.add(entry.file_name(), entry.ino());
            directory.listed_count += 1;
        }
        Ok(directory)
    }

    /// Brings the names up to date. Returns false if that takes reading the directory again.
    fn refresh(&mut self, path: &Path) -> io::Result<bool> {
        let metadata = fs::metadata(path)?;
        let has_many_dead_names = self.by_inode.len() > 4 * self.listed_count;
        if FileId::of(&metadata) != self.id || has_many_dead_names {
            return Ok(false);
        }
        let Some((notifier, watch)) = &mut self.notifier else {
            return Ok(self.times == Some(times(&metadata)?));
        };
        let mut changed_names = BTreeSet::new();
        let mut is_complete = true;
        let mut may_be_replaced = false;
        let mut note = |change| match change {
            Change::Entry(_, name, _) => drop(changed_names.insert(name)),
            Change::Written(_) | Change::Inode(_) => may_be_replaced = true,
            Change::Overflow => is_complete = false,
        };
        while notifier.changes(&mut note) {}
        if may_be_replaced {
            let now = notifier.watch_directory(path, Interest::Entries);
            is_complete &= now.is_ok_and(|now| now.id == *watch);
        }
        for name in changed_names {
            match fs::symlink_metadata(path.join(&name)) {
                Ok(metadata) => self.add(name, metadata.ino()),
                Err(error) if error.kind() == io::ErrorKind::NotFound => self.remove(&name),
                Err(_) => return Ok(false),
            }
        }
        Ok(is_complete)
    }

    fn add(&mut self, name: OsString, inode: u64) {
        for family in Family::of_predecessor(name.as_bytes()) {
            self.by_family.insert((family, name.clone()));
        }
        self.by_inode.insert(inode, name);
    }

    fn remove(&mut self, name: &OsStr) {
        for family in Family::of_predecessor(name.as_bytes()) {
            self.by_family.remove(&(family, name.to_owned()));
        }
    }
}

fn watch(directory: &Path) -> Option<(Notifier, WatchId)> {
    let notifier = Notifier::new().ok()?;
    let watch = notifier.watch_directory(directory, Interest::Entries).ok()?;
    Some((notifier, watch.id))
}

fn times(metadata: &Metadata) -> io::Result<[SystemTime; 2]> {
    let ctime = Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32);
    Ok([metadata.modified()?, SystemTime::UNIX_EPOCH + ctime])
}
