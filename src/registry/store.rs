//! The state file on disk: one run at a time, and never half-written.
//!
//! A new state is written beside the old one, synced, and renamed over it. A lock on the file itself
//! would be lost with each rename, so the lock is on a second file, which is there only during a run.

use std::ffi::OsString;
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustix::fs::OFlags;
use xxhash_rust::xxh64::xxh64;

use super::logs::Registry;
use super::state;
use crate::error::{Error, ErrorKind, Result};
use crate::log::{FileId, directory_of};
use crate::output::{Console, Stdout, quote};
use crate::query::CursorOptions;
use crate::sys;

/// A larger file is certainly something else, such as a log that was named by mistake.
const LARGEST_STATE: u64 = 64 << 20;

pub(crate) struct Store {
    /// As it was typed, quoted for a message.
    name: String,
    path: PathBuf,
    /// `None` in a dry run.
    lock: Option<File>,
    permissions: Option<Permissions>,
    /// A time before this run read any log. It is saved as the state file's mtime.
    looked_at: SystemTime,
    last_run: Option<SystemTime>,
    /// The digest of what the file holds, if there is one.
    digest: Option<u64>,
    /// A descriptor that is given up while saving, so that the limit on them cannot prevent that.
    reserve: Option<File>,
}

impl Store {
    /// Locks the state file, unless this is a dry run, and reads the registry from it.
    pub(crate) fn open(options: &CursorOptions) -> Result<(Self, Registry)> {
        let path = &options.path;
        let name = quote::name(path.as_os_str());
        // A rename would replace a link, and not the file that it leads to.
        let target = || Some(directory_of(path).join(fs::read_link(path).ok()?));
        let path = fs::canonicalize(path).ok().or_else(target).unwrap_or_else(|| path.to_owned());
        let mut store = Self {
            name,
            path,
            lock: None,
            permissions: None,
            looked_at: SystemTime::now(),
            last_run: None,
            digest: None,
            reserve: None,
        };
        if !options.dry_run {
            store.lock = Some(store.take_lock()?);
        }
        let (logs, noted) = match store.read() {
            Ok(text) => state::parse(&text).map_err(|cause| {
                let cause = format!(
                    "cannot use the cursor {}: {cause}; delete it to start afresh",
                    store.name
                );
                Error::new(ErrorKind::Cursor, cause)
            })?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => Default::default(),
            Err(error) => return Err(store.failure("read", error)),
        };
        store.reserve_descriptor();
        let registry = Registry::of_earlier_run(logs, noted, store.last_run);
        Ok((store, registry))
    }

    fn reserve_descriptor(&mut self) {
        self.reserve = self.lock.as_ref().and_then(|lock| lock.try_clone().ok());
    }

    /// Frees a descriptor until the next save, for reading the places that it will hold.
    pub(crate) fn prepare_to_save(&mut self) {
        self.reserve = None;
    }

    pub(crate) fn is_dry_run(&self) -> bool {
        self.lock.is_none()
    }

    /// Returns true if `path` is the state file, or one of those that go with it.
    pub(crate) fn owns(&self, path: &Path) -> bool {
        let name = self.path.file_name().unwrap_or_default().as_encoded_bytes();
        if memchr::memmem::find(path.as_os_str().as_encoded_bytes(), name).is_none() {
            return false;
        }
        let own = [self.path.clone(), self.sibling("lock"), self.sibling("new")];
        let is_it = |own: &PathBuf| {
            own.file_name() == path.file_name()
                && FileId::at(directory_of(own)) == FileId::at(directory_of(path))
        };
        own.iter().any(is_it)
    }

    /// Syncs the output, and then writes the state file, unless that says the same already. A library's
    /// caller is offered this, and may decline.
    pub(crate) fn save(&mut self, registry: &mut Registry, console: &mut Console) -> Result<()> {
        if self.is_dry_run() {
            return Ok(());
        }
        console.note_skipped_logs()?;
        if registry.noted != *console.skipped.noted() {
            (registry.noted, registry.has_changed) = (console.skipped.noted().clone(), true);
        }
        self.prepare_to_save();
        let saved = console.checkpoint(&mut |stdout| {
            registry.prepare_to_save();
            if registry.has_changed || self.digest.is_none() {
                self.write(&state::to_text(&registry.logs, &registry.noted), stdout)?;
            }
            Ok(())
        });
        self.reserve_descriptor();
        saved
    }

    fn write(&mut self, text: &str, stdout: Option<&Stdout>) -> Result<()> {
        let digest = Some(xxh64(text.as_bytes(), 0));
        if digest == self.digest {
            return Ok(());
        }
        if let Some(stdout) = stdout {
            stdout.sync().map_err(Error::write)?;
        }
        let new = self.sibling("new");
        if let Err(error) = self.replace(&new, text.as_bytes()) {
            let _ = fs::remove_file(&new);
            return Err(self.failure("save", error));
        }
        (self.digest, self.looked_at) = (digest, SystemTime::now());
        Ok(())
    }

    fn replace(&self, new: &Path, text: &[u8]) -> io::Result<()> {
        // One may be left from a run that was killed.
        let _ = fs::remove_file(new);
        let mut file = File::create_new(new)?;
        if let Some(permissions) = &self.permissions {
            file.set_permissions(permissions.clone())?;
        }
        file.write_all(text)?;
        // If the file system cannot set an mtime, the time of the write is close enough.
        let _ = file.set_modified(self.looked_at);
        sys::sync(&file)?;
        drop(file);
        fs::rename(new, &self.path)?;
        sys::sync(File::open(directory_of(&self.path))?)
    }

    fn read(&mut self) -> io::Result<Vec<u8>> {
        let file = File::options()
            .read(true)
            .custom_flags(OFlags::NONBLOCK.bits() as i32)
            .open(&self.path)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        (self.permissions, self.last_run) =
            (Some(metadata.permissions()), metadata.modified().ok());
        let mut text = Vec::with_capacity(metadata.len().min(LARGEST_STATE) as usize);
        file.take(LARGEST_STATE).read_to_end(&mut text)?;
        self.digest = Some(xxh64(&text, 0));
        Ok(text)
    }

    fn take_lock(&self) -> Result<File> {
        let (path, flags) = (self.sibling("lock"), OFlags::NOFOLLOW | OFlags::NONBLOCK);
        loop {
            let opened = File::options()
                .append(true)
                .create(true)
                .custom_flags(flags.bits() as i32)
                .open(&path);
            let file = opened.map_err(|error| self.failure("lock", error))?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    let cause = format!("the cursor {} is in use by another run", self.name);
                    return Err(Error::new(ErrorKind::Cursor, cause));
                }
                Err(TryLockError::Error(error)) => return Err(self.failure("lock", error)),
            }
            // The run that held the lock may have deleted the lock file since it was opened here.
            if FileId::at(&path)
                == Some(FileId::of(&file.metadata().map_err(|error| self.failure("lock", error))?))
            {
                return Ok(file);
            }
        }
    }

    fn sibling(&self, suffix: &str) -> PathBuf {
        let mut name = OsString::from(".");
        name.extend([self.path.file_name().unwrap_or_default(), ".".as_ref(), suffix.as_ref()]);
        self.path.with_file_name(name)
    }

    fn failure(&self, verb: &str, error: io::Error) -> Error {
        Error::from_io(ErrorKind::Cursor, error)
            .prefixed(&format!("cannot {verb} the cursor {}", self.name))
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if self.lock.is_some() {
            let _ = fs::remove_file(self.sibling("lock"));
        }
    }
}
