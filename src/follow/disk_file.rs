//! A real file that a tracker reads, and its entry in the registry of files read.

use std::fs::FileType;
use std::io::{self, Read};
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::rc::Rc;
use std::time::SystemTime;

use super::name::file_system::{FileKind, OpenFile};
use crate::error::Error;
use crate::input::Data;
use crate::log::{FileId, LogFile, Position};
use crate::record::Origin;
use crate::registry::SharedEntry;
use crate::sys;

pub(super) struct DiskFile {
    pub(super) file: Box<LogFile>,
    pub(super) origin: Option<Rc<Origin>>,
    /// `None` if the follower keeps no registry.
    pub(super) entry: Option<SharedEntry>,
    /// How many of the file's first bytes have been read before, under another name.
    pub(super) known_len: u64,
    pub(super) is_withheld: bool,
}

impl Drop for DiskFile {
    fn drop(&mut self) {
        if let Some(entry) = &self.entry {
            entry.borrow_mut().close(&self.file.file);
        }
    }
}

impl DiskFile {
    pub(super) fn new(file: LogFile) -> Self {
        Self { file: Box::new(file), origin: None, entry: None, known_len: 0, is_withheld: false }
    }

    /// Returns true if its size is no longer the one that it was opened with.
    pub(super) fn has_been_resized(&self) -> bool {
        let sizes = self.file.extent.as_ref().zip(self.file.file.metadata().ok());
        sizes.is_some_and(|(extent, now)| extent.end != now.len())
    }

    pub(super) fn has_entry(&self, entry: &SharedEntry) -> bool {
        self.entry.as_ref().is_some_and(|own| Rc::ptr_eq(own, entry))
    }

    pub(super) fn fd(&self) -> BorrowedFd<'_> {
        self.file.file.as_fd()
    }
}

impl OpenFile for DiskFile {
    fn id(&self) -> FileId {
        self.file.id
    }

    fn kind(&self) -> FileKind {
        kind_of(self.file.file_type, &self.file.extent)
    }

    fn origin(&self) -> Option<Rc<Origin>> {
        self.origin.clone()
    }

    fn known_len(&self) -> u64 {
        self.known_len
    }

    fn continues(&self, other: &Self) -> bool {
        self.id() == other.id() || other.entry.as_ref().is_some_and(|entry| self.has_entry(entry))
    }

    fn note_read(&self, last_bytes: &[u8], offset: u64) {
        let Some(entry) = &self.entry else { return };
        // Bytes that are read again only to be skipped do not move the entry's place.
        if offset < self.known_len {
            return;
        }
        let start = offset - last_bytes.len() as u64;
        let earlier = |at: u64| match at {
            _ if start == 0 => Ok(Position::after(&last_bytes[..at as usize], at)),
            _ => Position::read(self.file.data(), at).ok().flatten().ok_or_else(Error::shrank),
        };
        // If the file has just been truncated, the next read finds that out.
        let mut entry = entry.borrow_mut();
        let _ = entry.followed().read.advance(last_bytes, offset, earlier);
        entry.followed().read_at = SystemTime::now();
    }

    fn with_data<T>(&self, read: impl FnOnce(Data<'_>) -> T) -> T {
        read(self.file.data())
    }

    fn read_stream(&self, buffer: &mut [u8]) -> io::Result<usize> {
        // This also keeps a FIFO that has had no writer yet from seeming to have ended.
        if !sys::is_readable(self.fd()) {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        (&*self.file.file).read(buffer)
    }

    fn still_exists(&self) -> bool {
        self.file.extent.is_some() && self.file.file.metadata().is_ok_and(|now| now.nlink() > 0)
    }
}

pub(super) fn kind_of(file_type: FileType, extent: &Option<Range<u64>>) -> FileKind {
    match extent {
        Some(extent) if file_type.is_file() => FileKind::Seekable(extent.start),
        _ if file_type.is_fifo() => FileKind::Fifo,
        _ if file_type.is_file() || file_type.is_socket() || file_type.is_char_device() => {
            FileKind::Stream
        }
        _ => FileKind::Unfollowable,
    }
}
