//! Looking up the names in a directory that start alike.
//!
//! Every log looks for its predecessors, so ten thousand logs in one directory would read it ten
//! thousand times. The last directory's names are therefore kept for as long as its times show that
//! it has not changed.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::stat::FileId;
use crate::sys;

/// Two changes that are closer together than this can leave a directory with the same times.
const COARSEST_TICK: Duration = Duration::from_secs(2);
/// A directory with more names is not kept, so that memory stays bounded.
const MOST_NAMES: usize = 100_000;

thread_local! {
    /// The directory that was read last, and its names in order.
    static KEPT: RefCell<Option<(Version, Vec<OsString>)>> = const { RefCell::new(None) };
}

/// Tells one state of a directory from every other.
#[derive(PartialEq)]
struct Version {
    id: FileId,
    changed: (i64, i64),
}

impl Version {
    /// Returns `None` if the directory could change without that showing.
    fn of(directory: &Path) -> Option<Self> {
        // The trailing dot makes the open fail on a FIFO, instead of waiting for a writer.
        let directory = File::open(directory.join(".")).ok()?;
        let metadata = directory.metadata().ok()?;
        let is_settled = metadata.modified().ok()?.elapsed().is_ok_and(|age| age > COARSEST_TICK);
        let changed = (metadata.ctime(), metadata.ctime_nsec());
        (is_settled && !sys::is_remote(&directory))
            .then(|| Self { id: FileId::of(&metadata), changed })
    }
}

/// The names in `directory` that start with `prefix`.
pub(super) fn names_starting_with(directory: &Path, prefix: &[u8]) -> io::Result<Vec<OsString>> {
    let version = Version::of(directory);
    KEPT.with_borrow_mut(|kept| {
        if let Some((_, names)) = kept.as_ref().filter(|it| Some(&it.0) == version.as_ref()) {
            return Ok(starting_with(names, prefix, |name| name).to_vec());
        }
        let (mut all, mut wanted) = (version.is_some().then(Vec::new), Vec::new());
        for entry in fs::read_dir(directory)? {
            let name = entry?.file_name();
            if name.as_bytes().starts_with(prefix) {
                wanted.push(name.clone());
            }
            all.take_if(|all| all.len() == MOST_NAMES);
            if let Some(all) = &mut all {
                all.push(name);
            }
        }
        if let Some(all) = &mut all {
            all.sort_unstable();
        }
        *kept = version.zip(all);
        Ok(wanted)
    })
}

/// A cache of directory listings that is never refreshed.
///
/// A stale listing is enough to find that a log has nothing new, and it costs no system call for
/// each log.
#[derive(Default)]
pub(crate) struct OldListings {
    by_directory: FxHashMap<PathBuf, Vec<OsString>>,
    name_count: usize,
}

impl OldListings {
    pub(crate) fn names_starting_with(
        &mut self,
        directory: &Path,
        prefix: &[u8],
    ) -> io::Result<Vec<OsString>> {
        if !self.by_directory.contains_key(directory) {
            if self.name_count > MOST_NAMES {
                *self = Self::default();
            }
            let entries = fs::read_dir(directory)?.map(|entry| Ok(entry?.file_name()));
            let mut names = entries.collect::<io::Result<Vec<_>>>()?;
            names.sort_unstable();
            self.name_count += names.len();
            self.by_directory.insert(directory.to_owned(), names);
        }
        Ok(starting_with(&self.by_directory[directory], prefix, |name| name).to_vec())
    }
}

/// The name under which `directory` has the file with this inode number, if it has it.
pub(crate) fn find_inode(directory: &Path, inode: u64) -> Option<PathBuf> {
    let mut entries = fs::read_dir(directory).ok()?.filter_map(Result::ok);
    entries.find(|entry| entry.ino() == inode).map(|entry| entry.path())
}

/// The items whose name starts with `prefix`, out of those that are `sorted` by name.
pub(super) fn starting_with<'a, T>(
    sorted: &'a [T],
    prefix: &[u8],
    name_of: impl Fn(&T) -> &OsStr,
) -> &'a [T] {
    let rest = &sorted[sorted.partition_point(|it| name_of(it).as_bytes() < prefix)..];
    &rest[..rest.partition_point(|it| name_of(it).as_bytes().starts_with(prefix))]
}
