//! The real file system, for a tracker.

use std::fs;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::checkpoint::Checkpoint;
use super::file_system::{FileSystem, Kind, OpenFile};
use super::look::InputKey;
use super::succession::Succession;
use super::watches::Watches;
use crate::cursor::Ledger;
use crate::error::{Error, Result};
use crate::input::Data;
use crate::log::{FileId, Log, LogFile};
use crate::record::Origin;
use crate::select::{Notices, Plan};
use crate::sys;

/// The file system around one input.
pub(super) struct Disk<'a> {
    pub(super) key: InputKey,
    pub(super) log: &'a Log,
    /// All the operands, this one included.
    pub(super) operands: &'a [Log],
    pub(super) watches: &'a mut Watches,
    pub(super) plan: &'a Plan,
    /// `None` unless the log's predecessors are part of it.
    pub(super) succession: Option<&'a mut Succession>,
    pub(super) ledger: Option<&'a mut Ledger>,
    pub(super) notices: Notices,
    /// The files that the succession has found in this look.
    pub(super) missed: Vec<DiskFile>,
}

impl Disk<'_> {
    /// Starts a new file of the log. Those of one log must be started in their order.
    fn start(&mut self, file: LogFile, is_named: bool) -> DiskFile {
        let mut file = DiskFile::new(file, is_named.then_some(self.log));
        self.renew(&mut file);
        file
    }
}

impl FileSystem for Disk<'_> {
    type File = DiskFile;

    fn look_up(&self) -> Option<FileId> {
        FileId::at(self.log.path()?)
    }

    fn open(&mut self) -> Result<DiskFile> {
        let Some(succession) = &mut self.succession else {
            return Ok(self.start(self.log.open_without_waiting()?, true));
        };
        let opened = succession.open(self.plan, self.log, &self.notices);
        self.missed =
            succession.take_missed().into_iter().map(|file| self.start(file, false)).collect();
        Ok(self.start(opened?, true))
    }

    fn open_renamed(&mut self) -> Vec<DiskFile> {
        let open = |path: &Path| match fs::symlink_metadata(path).map_err(Error::open)?.is_file() {
            true => Log::at(path).open_without_waiting(),
            false => Err(Error::open(io::ErrorKind::InvalidInput.into())),
        };
        let opened = self.watches.open_renamed(self.key, open).into_iter();
        match self.succession {
            Some(_) => std::mem::take(&mut self.missed),
            None => opened.map(|file| self.start(file, false)).collect(),
        }
    }

    fn open_copy(&mut self, file: &DiskFile, checkpoint: &Checkpoint) -> Result<Option<DiskFile>> {
        let Some(succession) = &mut self.succession else { return Ok(None) };
        let copy = succession.open_copy(self.plan, self.log, checkpoint, &self.notices)?;
        let missed = succession.take_missed();
        if let Some((ledger, bookmark)) =
            self.ledger.as_mut().zip(file.origin.as_ref().and_then(|it| it.bookmark.as_ref()))
        {
            ledger.move_to(bookmark, copy.as_ref().and_then(|copy| copy.file.try_clone().ok()));
        }
        self.missed = missed.into_iter().map(|file| self.start(file, false)).collect();
        Ok(copy.map(|copy| DiskFile { origin: file.origin.clone(), ..DiskFile::new(copy, None) }))
    }

    fn renew(&mut self, file: &mut DiskFile) {
        let ledger = self.ledger.as_mut().filter(|_| file.file.extent.is_some());
        let bookmark = ledger.and_then(|it| Some(it.add_growing(file.file.file.try_clone().ok()?)));
        let (name, operand) = (self.log.name().to_owned(), self.key.0);
        let is_needed = bookmark.is_some() || self.plan.query.merges;
        file.origin =
            is_needed.then(|| Rc::new(Origin { name, operand, bookmark, ..Origin::default() }));
    }

    fn is_another_input(&self, file: FileId) -> bool {
        let mut others = self.operands.iter().filter_map(Log::path);
        others.any(|path| Some(path) != self.log.path() && FileId::at(path) == Some(file))
    }

    fn watch(&mut self, files: &[&DiskFile], name: bool) -> bool {
        let files: Vec<_> = files.iter().map(|it| &it.file.file).collect();
        self.watches.subscribe(self.key, &files, self.log.path().filter(|_| name))
    }
}

pub(super) struct DiskFile {
    pub(super) file: LogFile,
    /// Where it was when it was opened, with symbolic links resolved.
    real_path: Option<PathBuf>,
    pub(super) origin: Option<Rc<Origin>>,
}

impl DiskFile {
    /// `file` has just been opened by the name of `log`, or without one, by another.
    pub(super) fn new(file: LogFile, log: Option<&Log>) -> Self {
        let real_path = log.and_then(Log::path).and_then(|path| fs::canonicalize(path).ok());
        Self { file, real_path, origin: None }
    }

    pub(super) fn fd(&self) -> BorrowedFd<'_> {
        self.file.file.as_fd()
    }
}

impl OpenFile for DiskFile {
    fn id(&self) -> FileId {
        self.file.id
    }

    fn kind(&self) -> Kind {
        match (self.file.file_type, &self.file.extent) {
            (it, Some(extent)) if it.is_file() => Kind::Seekable(extent.start),
            (it, _) if it.is_fifo() => Kind::Fifo,
            (it, _) if it.is_file() || it.is_socket() || it.is_char_device() => Kind::Stream,
            _ => Kind::Unfollowable,
        }
    }

    fn origin(&self) -> Option<Rc<Origin>> {
        self.origin.clone()
    }

    fn with_data<T>(&self, read: impl FnOnce(Data<'_>) -> T) -> T {
        read(self.file.data())
    }

    fn read_stream(&self, buffer: &mut [u8]) -> io::Result<usize> {
        // This also keeps a FIFO that has had no writer yet from seeming to have ended.
        if !sys::is_readable(self.fd()) {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        (&self.file.file).read(buffer)
    }

    fn was_renamed(&self) -> bool {
        self.file.extent.is_some()
            && self.file.file.metadata().is_ok_and(|now| now.nlink() > 0)
            && self.real_path.as_deref().and_then(FileId::at) != Some(self.file.id)
    }
}
