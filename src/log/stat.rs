//! What the file system says about a file, by which an unchanged one is known without opening it.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::SystemTime;

/// Tells files apart for as long as they exist. A deleted file's number is soon given to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FileId {
    pub(crate) device: u64,
    pub(crate) inode: u64,
}

impl FileId {
    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }

    /// The file that `path` leads to now, if any.
    pub(crate) fn at(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().as_ref().map(Self::of)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stat {
    pub(crate) id: FileId,
    /// `None` if its file system does not say.
    pub(crate) created: Option<SystemTime>,
    pub(crate) len: u64,
    pub(crate) modified: SystemTime,
}

impl Stat {
    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self {
            id: FileId::of(metadata),
            created: metadata.created().ok(),
            len: metadata.len(),
            modified: metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH),
        }
    }

    /// That of the regular file which `path` leads to now, if any.
    pub(crate) fn at(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().filter(Metadata::is_file).as_ref().map(Self::of)
    }

    /// Returns true if both are of one file, though it may have been written to or renamed.
    pub(crate) fn is_same_file(&self, other: &Self) -> bool {
        // A reboot may renumber a device, and a new file may get a deleted one's inode.
        match (self.created, other.created) {
            (Some(own), Some(other_created)) => {
                self.id.inode == other.id.inode && own == other_created
            }
            _ => self.id == other.id,
        }
    }

    pub(crate) fn is_unchanged(&self, now: &Self) -> bool {
        self.is_same_file(now) && self.len == now.len && self.modified == now.modified
    }
}
