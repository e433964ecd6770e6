//! Getting at a file safely: keeping other trims out, and learning who else has it open.

use std::fs::{self, File, Metadata, TryLockError};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::fs::OFlags;

use super::{Attempt, Failure};
use crate::error::describe;
use crate::sys::{self, Lease};

const LOCK_PATIENCE: Duration = Duration::from_secs(60);
/// A process that opens the file, writes and closes it is waited out this many times.
const ATTEMPTS: u32 = 40;
const PAUSE: Duration = Duration::from_millis(5);

/// What may safely be done to the file.
pub(super) enum Access {
    /// Nobody else has it open, and whoever opens it waits.
    Exclusive(Lease),
    /// Others read or append, so only whole blocks of this size can go.
    Shared { block_len: u64 },
    /// Nothing is safe, but `--force` was given.
    Forced,
}

/// A regular file, in a directory in which no other trim is at work.
pub(super) struct Target<'a> {
    pub(super) path: &'a Path,
    pub(super) metadata: Metadata,
    pub(super) directory_path: &'a Path,
    pub(super) directory: File,
}

impl<'a> Target<'a> {
    /// The lock is on the directory because opening the file would break the other trim's lease.
    pub(super) fn lock(path: &'a Path) -> Attempt<Self> {
        let metadata = fs::symlink_metadata(path)?;
        if metadata.is_symlink() {
            return Err("it is a symbolic link; name the file that it points to".into());
        }
        if !metadata.is_file() {
            return Err("it is not a regular file".into());
        }
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        let directory_path = parent.unwrap_or(Path::new("."));
        let directory = File::open(directory_path)
            .map_err(|error| Failure(format!("cannot open its directory: {}", describe(&error))))?;
        lock(&directory, "its directory")?;
        Ok(Self { path, metadata, directory_path, directory })
    }

    pub(super) fn open_for_reading(&self) -> Attempt<File> {
        self.open(File::options().read(true))
    }

    fn open(&self, options: &mut fs::OpenOptions) -> Attempt<File> {
        let file = options
            .custom_flags((OFlags::NOFOLLOW | OFlags::NOCTTY).bits() as i32)
            .open(self.path)?;
        let found = file.metadata()?;
        if (found.dev(), found.ino()) != (self.metadata.dev(), self.metadata.ino()) {
            return Err("it was replaced while rtail was looking at it".into());
        }
        Ok(file)
    }

    /// Opens the file for writing, or says why it cannot be changed without risk.
    pub(super) fn open_for_surgery(&self, force: bool) -> Attempt<(File, Access)> {
        let mut attempts = 1..ATTEMPTS;
        loop {
            // This has to be asked before rtail is a writer itself.
            let has_writers = sys::has_writers(&self.open_for_reading()?).ok();
            let file = self.open(File::options().read(true).write(true))?;
            let lease = Lease::take(&file);
            if let Ok(Some(lease)) = lease {
                return Ok((file, Access::Exclusive(lease)));
            }
            // A passing opener is worth a short wait for an exact result, and any refusal is.
            let verdict = self.share(&file, has_writers);
            let patience = if verdict.is_ok() { ATTEMPTS / 10 } else { ATTEMPTS };
            if lease.is_ok() && attempts.next().is_some_and(|attempt| attempt < patience) {
                drop(file);
                sleep(PAUSE);
                continue;
            }
            return match verdict {
                Ok(block_len) => Ok((file, Access::Shared { block_len })),
                // The same file may be being trimmed through a link in another directory.
                Err(_) if force => lock(&file, "it").map(|()| (file, Access::Forced)),
                Err(reason) => {
                    Err(Failure(format!("{reason} (--force trims anyway, and can lose lines)")))
                }
            };
        }
    }

    /// The block size if the file can be collapsed under the others who have it open.
    fn share(&self, file: &File, has_writers: Option<bool>) -> Result<u64, String> {
        if has_writers != Some(false) {
            let writers = sys::writers_of(&self.metadata);
            if let Some(pid) = writers.positioned {
                return Err(format!("process {pid} writes to it without O_APPEND"));
            }
            // Beside a known appender, an unseen writer could only be root, and without O_APPEND
            // it would be overwriting that appender's lines already.
            let only_owner_writes = self.metadata.mode() & 0o022 == 0;
            let accounted_for = match writers.appenders {
                0 => has_writers.is_none() && !writers.incomplete,
                _ => !writers.incomplete || only_owner_writes,
            };
            if !accounted_for {
                return Err("cannot tell who else writes to it".to_owned());
            }
        }
        sys::collapse_unit(file, &self.directory).ok_or_else(|| {
            let others =
                if has_writers.is_some() { "another process has" } else { "others may have" };
            format!("{others} it open, and its file system cannot remove the front of a file")
        })
    }

    /// Writing clears the set-ID bits.
    pub(super) fn restore_mode(&self, file: &File) -> io::Result<()> {
        const SET_ID: u32 = 0o6000;
        if file.metadata()?.mode() & SET_ID == self.metadata.mode() & SET_ID {
            return Ok(());
        }
        file.set_permissions(self.metadata.permissions())
    }
}

fn lock(file: &File, what: &str) -> Attempt<()> {
    let began = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(()),
            Err(TryLockError::WouldBlock) if began.elapsed() < LOCK_PATIENCE => sleep(PAUSE),
            Err(TryLockError::WouldBlock) => {
                return Err(Failure(format!(
                    "another process has kept {what} locked for a minute"
                )));
            }
            Err(TryLockError::Error(error)) => {
                return Err(Failure(format!("cannot lock {what}: {}", describe(&error))));
            }
        }
    }
}
