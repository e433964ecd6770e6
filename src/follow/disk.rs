//! The real file system, for a tracker.

use std::fs;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::file_system::{FileSystem, Kind, OpenFile};
use super::look::InputKey;
use super::watches::Watches;
use crate::error::{Error, Result};
use crate::input::Data;
use crate::log::{FileId, Log, LogFile};
use crate::sys;

/// The file system around one input.
pub(super) struct Disk<'a> {
    pub(super) key: InputKey,
    pub(super) log: &'a Log,
    /// All the operands, this one included.
    pub(super) operands: &'a [Log],
    pub(super) watches: &'a mut Watches,
}

impl FileSystem for Disk<'_> {
    type File = DiskFile;

    fn look_up(&self) -> Option<FileId> {
        FileId::at(self.log.path()?)
    }

    fn open(&mut self) -> Result<DiskFile> {
        Ok(DiskFile::new(self.log.open_without_waiting()?, self.log))
    }

    fn open_renamed(&mut self) -> Vec<DiskFile> {
        let open = |path: &Path| match fs::symlink_metadata(path).map_err(Error::open)?.is_file() {
            true => Log::at(path).open_without_waiting(),
            false => Err(Error::open(io::ErrorKind::InvalidInput.into())),
        };
        let opened = self.watches.open_renamed(self.key, open).into_iter();
        opened.map(|file| DiskFile { file, real_path: None }).collect()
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
}

impl DiskFile {
    /// `file` has just been opened by the name of `log`.
    pub(super) fn new(file: LogFile, log: &Log) -> Self {
        Self { file, real_path: log.path().and_then(|path| fs::canonicalize(path).ok()) }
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
