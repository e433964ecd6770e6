//! The state file on disk: one run at a time, and never half-written.
//!
//! A new state is written beside the old one, synced, and renamed over it. A lock on the file itself
//! would be lost with each rename, so the lock is on a second file, which is there only during a run.

use std::ffi::OsString;
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use rustix::fs::OFlags;

use super::state::State;
use crate::error::describe;
use crate::log::{FileId, directory_of};
use crate::output::quote;

/// A larger file is certainly something else, such as a log that was named by mistake.
const LARGEST_STATE: u64 = 64 << 20;

pub(super) struct Store {
    /// As it was typed, quoted for a message.
    name: String,
    path: PathBuf,
    /// `None` in a dry run.
    lock: Option<File>,
    permissions: Option<Permissions>,
    /// What the file holds.
    text: Vec<u8>,
}

impl Store {
    pub(super) fn open(path: &Path, is_dry_run: bool) -> Result<(Self, State)> {
        let name = quote::name(path.as_os_str());
        // A rename would replace a link, and not the file that it leads to.
        let target = || Some(directory_of(path).join(fs::read_link(path).ok()?));
        let path = fs::canonicalize(path).ok().or_else(target).unwrap_or_else(|| path.to_owned());
        let mut store = Self { name, path, lock: None, permissions: None, text: Vec::new() };
        if !is_dry_run {
            store.lock = Some(store.take_lock()?);
        }
        let state = match store.read() {
            Ok(()) => State::parse(&store.text).map_err(|cause| {
                anyhow!("cannot use the cursor {}: {cause}; delete it to start afresh", store.name)
            })?,
            Err(error) if error.kind() == io::ErrorKind::NotFound => State::default(),
            Err(error) => return Err(store.failure("read", &error)),
        };
        Ok((store, state))
    }

    pub(super) fn is_dry_run(&self) -> bool {
        self.lock.is_none()
    }

    /// Returns true if `path` is the state file, or one of those that go with it.
    pub(super) fn owns(&self, path: &Path) -> bool {
        let own = [self.path.clone(), self.sibling("lock"), self.sibling("new")];
        let is_it = |own: &PathBuf| {
            own.file_name() == path.file_name()
                && FileId::at(directory_of(own)) == FileId::at(directory_of(path))
        };
        own.iter().any(is_it)
    }

    /// Replaces the file, unless it says the same already. `before` runs first if it does not.
    pub(super) fn save(
        &mut self,
        state: &State,
        before: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let text = state.to_text().into_bytes();
        if text == self.text {
            return Ok(());
        }
        before()?;
        let new = self.sibling("new");
        if let Err(error) = self.replace(&new, &text) {
            let _ = fs::remove_file(&new);
            return Err(self.failure("save", &error));
        }
        self.text = text;
        Ok(())
    }

    fn replace(&self, new: &Path, text: &[u8]) -> io::Result<()> {
        // One may be left from a run that was killed.
        let _ = fs::remove_file(new);
        let mut file = File::create_new(new)?;
        self.permissions.clone().map_or(Ok(()), |permissions| file.set_permissions(permissions))?;
        file.write_all(text)?;
        file.sync_all()?;
        fs::rename(new, &self.path)?;
        File::open(directory_of(&self.path))?.sync_all()
    }

    fn read(&mut self) -> io::Result<()> {
        let file = File::options()
            .read(true)
            .custom_flags(OFlags::NONBLOCK.bits() as i32)
            .open(&self.path)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        self.permissions = Some(metadata.permissions());
        file.take(LARGEST_STATE).read_to_end(&mut self.text).map(drop)
    }

    fn take_lock(&self) -> Result<File> {
        let (path, flags) = (self.sibling("lock"), OFlags::NOFOLLOW | OFlags::NONBLOCK);
        loop {
            let opened = File::options()
                .append(true)
                .create(true)
                .custom_flags(flags.bits() as i32)
                .open(&path);
            let file = opened.map_err(|error| self.failure("lock", &error))?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    bail!("the cursor {} is in use by another run", self.name)
                }
                Err(TryLockError::Error(error)) => return Err(self.failure("lock", &error)),
            }
            // The run that held it may have deleted it since it was opened.
            if FileId::at(&path) == Some(FileId::of(&file.metadata()?)) {
                return Ok(file);
            }
        }
    }

    fn sibling(&self, suffix: &str) -> PathBuf {
        let mut name = OsString::from(".");
        name.extend([self.path.file_name().unwrap_or_default(), ".".as_ref(), suffix.as_ref()]);
        self.path.with_file_name(name)
    }

    fn failure(&self, verb: &str, error: &io::Error) -> anyhow::Error {
        anyhow!("cannot {verb} the cursor {}: {}", self.name, describe(error))
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if self.lock.is_some() {
            let _ = fs::remove_file(self.sibling("lock"));
        }
    }
}
