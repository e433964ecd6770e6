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
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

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
            wanted.extend(name.as_bytes().starts_with(prefix).then(|| name.clone()));
            all.take_if(|all| all.len() == MOST_NAMES);
            if let Some(all) = &mut all {
                all.push(name);
            }
        }
        all.iter_mut().for_each(|all| all.sort_unstable());
        *kept = version.zip(all);
        Ok(wanted)
    })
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
