//! Following symbolic links in a directory that someone else may control.
//!
//! Root's cron job reads and trims in directories that users can write to. A user could plant a link
//! there, and have root mail them a private file. They can also replace any entry at any moment, so a
//! check before the open would prove nothing. The path is therefore resolved by hand, one name at a time.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, FileType, Mode, OFlags, openat, statat};
use rustix::io::Errno;

use crate::error::UNTRUSTED_LINK;
use crate::sys::{self, PathEntry};

/// The kernel gives up on a path after this many symbolic links.
pub(super) const MOST_LINKS: usize = 40;

/// A walk along a path, which notes who owns the links on the way.
#[derive(Default)]
pub(crate) struct PathWalk {
    /// `None` for the current directory.
    reached: Option<OwnedFd>,
    pub(crate) link_owners: Vec<u32>,
}

impl PathWalk {
    pub(crate) fn directory(&self) -> BorrowedFd<'_> {
        self.reached.as_ref().map_or(CWD, AsFd::as_fd)
    }

    /// Goes on to the directory at `path`.
    pub(crate) fn enter(&mut self, path: &Path) -> io::Result<()> {
        for name in path {
            match sys::look_up(self.directory(), name)? {
                PathEntry::Directory(directory) => self.reached = Some(directory),
                PathEntry::Link { owner, target } => {
                    self.note_link(owner)?;
                    self.enter(&target)?;
                }
            }
        }
        Ok(())
    }

    /// Goes on to the directory that has the file at `path`, and returns the file's name and owner.
    fn reach_file(&mut self, path: &Path) -> io::Result<(OsString, u32)> {
        self.enter(path.parent().unwrap_or(Path::new("")))?;
        let name = path.file_name().ok_or(Errno::ISDIR)?;
        let stat = statat(self.directory(), name, AtFlags::SYMLINK_NOFOLLOW)?;
        if FileType::from_raw_mode(stat.st_mode) != FileType::Symlink {
            return Ok((name.to_owned(), stat.st_uid));
        }
        let PathEntry::Link { owner, target } = sys::look_up(self.directory(), name)? else {
            return Err(Errno::ISDIR.into());
        };
        self.note_link(owner)?;
        self.reach_file(&target)
    }

    fn note_link(&mut self, owner: u32) -> io::Result<()> {
        self.link_owners.push(owner);
        if self.link_owners.len() > MOST_LINKS { Err(Errno::LOOP.into()) } else { Ok(()) }
    }
}

/// Returns true if rtail has rights that the owner of a link may lack.
pub(super) fn must_be_checked() -> bool {
    rustix::process::geteuid().is_root()
}

/// Fails unless each link on the way to a file is root's, or belongs to the file's owner.
pub(super) fn check(link_owners: &[u32], file_owner: u32) -> io::Result<()> {
    if link_owners.iter().all(|owner| *owner == 0 || *owner == file_owner) {
        return Ok(());
    }
    Err(io::Error::new(io::ErrorKind::PermissionDenied, UNTRUSTED_LINK))
}

/// Opens the file at `path`, of which the user has typed only the first `typed_len` names. The links
/// among the others must pass the [`check`].
pub(super) fn open_found(path: &Path, typed_len: usize, flags: OFlags) -> io::Result<File> {
    let flags = flags | OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    let found: PathBuf = path.iter().skip(typed_len).collect();
    if found.iter().count() == 1
        && let Ok(file) = openat(CWD, path, flags, Mode::empty())
    {
        return Ok(file.into());
    }
    // A path that is too long can be walked, but nothing else could be done with it.
    std::fs::symlink_metadata(path)?;
    let typed: PathBuf = path.iter().take(typed_len).collect();
    let mut walk = PathWalk::default();
    if let PathEntry::Directory(directory) = sys::look_up(CWD, typed.join(".").as_os_str())? {
        walk.reached = Some(directory);
    }
    let (name, owner) = walk.reach_file(&found)?;
    // Merely opening a device can do harm, so the check comes before that too.
    check(&walk.link_owners, owner)?;
    let file = File::from(openat(walk.directory(), name, flags, Mode::empty())?);
    check(&walk.link_owners, file.metadata()?.uid())?;
    Ok(file)
}
