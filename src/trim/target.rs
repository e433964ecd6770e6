//! Finding the file that an operand names, in a directory that someone else may control.
//!
//! Root's cron job usually trims in a directory that a service user owns. That user can replace any
//! entry at any moment. So the path is resolved once, by hand, and everything afterwards is done
//! relative to the open directory, without following links and without waiting for a FIFO.
//!
//! Trims also take turns. The lock is an `flock` on the directory, because opening the file itself would break the lease
//! of the trim that is at work on it. Anyone who can read the directory can take that lock too.

use std::ffi::{OsStr, OsString};
use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::fs::{AtFlags, FileType, Mode, OFlags, Stat, fchmod, fstat, openat, statat};
use rustix::io::Errno;

use super::failure::{Attempt, Failure};
use crate::log::links::PathWalk;
use crate::sys;

/// A little longer than the kernel lets the holder of a lease keep an opener waiting, by default.
const LEASE_TIMEOUT: Duration = Duration::from_secs(50);
pub(super) const PAUSE: Duration = Duration::from_millis(5);

/// A regular file that is to be trimmed, and the directory that it is in.
pub(super) struct Target {
    pub(super) stat: Stat,
    pub(super) directory: File,
    /// Whether a user other than root and this one can change the directory's entries.
    pub(super) directory_is_shared: bool,
    name: OsString,
    /// As it was typed, for messages.
    directory_path: PathBuf,
}

impl Target {
    pub(super) fn find(operand: &OsStr) -> Attempt<Self> {
        let bytes = operand.as_bytes();
        let (parent, name) = bytes.split_at(memchr::memrchr(b'/', bytes).map_or(0, |at| at + 1));
        let name = OsStr::from_bytes(if name.is_empty() { b"." } else { name }).to_owned();
        let directory_path = Path::new(OsStr::from_bytes(parent)).to_owned();
        let (directory, link_owners) = open_directory(&directory_path)?;
        let stat = statat(&directory, &name, AtFlags::SYMLINK_NOFOLLOW)?;
        match FileType::from_raw_mode(stat.st_mode) {
            FileType::RegularFile => {}
            FileType::Symlink => {
                return Err("it is a symbolic link; name the file that it points to".into());
            }
            _ => return Err("it is not a regular file".into()),
        }
        let could_mislead = |user: u32| !is_trusted(user) && user != stat.st_uid;
        if link_owners.into_iter().any(could_mislead) {
            return Err(
                "another user made a symbolic link in its path, and the file is not theirs".into(),
            );
        }
        let Stat { st_uid: owner, st_mode: mode, .. } = fstat(&directory)?;
        if stat.st_nlink > 1 && could_mislead(owner) {
            return Err(
                "it is a hard link in another user's directory, and the file is not theirs".into(),
            );
        }
        let directory_is_shared = !is_trusted(owner) || mode & 0o022 != 0;
        Ok(Self { stat, directory, directory_is_shared, name, directory_path })
    }

    pub(super) fn open_for_reading(&self) -> Attempt<File> {
        self.open_entry(&self.name, &self.stat, OFlags::RDONLY)
    }

    pub(super) fn open_for_writing(&self) -> Attempt<File> {
        self.open_entry(&self.name, &self.stat, OFlags::RDWR)
    }

    /// Opens an entry of the directory, provided that it is still the regular file `expected`.
    pub(super) fn open_entry(&self, name: &OsStr, expected: &Stat, how: OFlags) -> Attempt<File> {
        let flags = how | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let began = Instant::now();
        let file = loop {
            match openat(&self.directory, name, flags, Mode::empty()) {
                // The holder of a lease has been asked to give it up.
                Err(Errno::WOULDBLOCK) if began.elapsed() < LEASE_TIMEOUT => sleep(PAUSE),
                opened => break File::from(opened?),
            }
        };
        // A new file often gets the inode number of the one that was just deleted.
        let identity =
            |it: &Stat| (it.st_dev, it.st_ino, it.st_uid, FileType::from_raw_mode(it.st_mode));
        if identity(&fstat(&file)?) != identity(expected) {
            return Err("another process replaced it during the trim".into());
        }
        Ok(file)
    }

    /// The size of the file now.
    pub(super) fn len(&self) -> Attempt<u64> {
        Ok(statat(&self.directory, &self.name, AtFlags::SYMLINK_NOFOLLOW)?.st_size as u64)
    }

    /// What to call an entry of the directory in a message.
    pub(super) fn path_of(&self, name: &str) -> OsString {
        self.directory_path.join(name).into()
    }

    /// Writing clears the set-ID bits, so this sets them again.
    pub(super) fn restore_mode(&self, file: &File) -> io::Result<()> {
        let set_id = |stat: &Stat| stat.st_mode & 0o6000;
        if set_id(&fstat(file)?) != set_id(&self.stat) {
            fchmod(file, Mode::from_raw_mode(self.stat.st_mode))?;
        }
        Ok(())
    }
}

/// Returns true if `user` is root or the one that rtail runs as, neither of whom it must guard
/// against.
pub(super) fn is_trusted(user: u32) -> bool {
    user == 0 || user == rustix::process::geteuid().as_raw()
}

/// Opens the directory at `path`, and lists the owners of the symbolic links that led there.
fn open_directory(path: &Path) -> Attempt<(File, Vec<u32>)> {
    let mut walk = PathWalk::default();
    walk.enter(path)?;
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
    let directory = openat(walk.directory(), ".", flags, Mode::empty())
        .map_err(|errno| Failure::of_step("cannot open its directory", errno))?;
    Ok((directory.into(), walk.link_owners))
}

/// How long to wait for what may be another trim of this user's or of root's.
const LOCK_TIMEOUT: Duration = Duration::from_secs(60);
/// How long to wait for anyone else, who must not be able to stall a cron job.
const UNTRUSTED_LOCK_TIMEOUT: Duration = Duration::from_secs(1);

/// Locks `file`, called `what`, until it is closed. Returns false if another user has the lock.
pub(super) fn lock(file: &File, what: &str) -> Attempt<bool> {
    let (began, stat) = (Instant::now(), rustix::fs::fstat(file)?);
    let mut trusted_at = began;
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(true),
            Err(TryLockError::WouldBlock) => {}
            Err(TryLockError::Error(error)) => {
                return Err(Failure::of_step(&format!("cannot lock {what}"), error));
            }
        }
        if began.elapsed() > LOCK_TIMEOUT {
            return Err(Failure(format!("another process has kept {what} locked for a minute")));
        }
        if trusted_at.elapsed() > UNTRUSTED_LOCK_TIMEOUT {
            if !sys::lock_holder(&stat).is_some_and(is_trusted) {
                return Ok(false);
            }
            trusted_at = Instant::now();
        }
        sleep(PAUSE);
    }
}
