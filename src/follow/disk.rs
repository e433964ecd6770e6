//! The real file system, for a tracker.

use std::fs::{self, FileType};
use std::io::{self, Read};
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::rc::Rc;

use super::glob::history::{Admission, History, Trace};
use super::look::InputKey;
use super::name::checkpoint::Checkpoint;
use super::name::file_system::{FileSystem, Kind, OpenFile, Opened};
use super::succession::Succession;
use super::wake::watches::Watches;
use crate::cursor::Ledger;
use crate::error::{Error, Result};
use crate::input::Data;
use crate::log::{Fifo, FileId, Log, LogFile};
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
    /// `None` without a glob.
    pub(super) history: Option<&'a mut History>,
    pub(super) notices: Notices,
    /// The files that the succession has found in this look.
    pub(super) missed: Vec<DiskFile>,
}

impl Disk<'_> {
    /// Starts a new file of the log, unless it is a repeat. Those of one log must come in their order.
    fn start(&mut self, file: LogFile, is_quiet: bool) -> Opened<DiskFile> {
        let mut file = DiskFile::new(file);
        let is_judged = self.log.is_match() && file.kind() != Kind::Unfollowable;
        let admission = match (&mut self.history, self.log.path()) {
            (Some(history), Some(name)) if is_judged => {
                // A rotator names its copies after the file itself, and not after a link to it.
                let name = fs::canonicalize(name).unwrap_or_else(|_| name.to_owned());
                history.admit(self.key, &name, &file.file, is_quiet)
            }
            _ => Admission::From(0),
        };
        match admission {
            Admission::From(known_len) => {
                self.renew(&mut file);
                file.known_len = known_len;
                Opened::Readable(file)
            }
            other => {
                file.is_withheld = true;
                Opened::Withheld { file, awaits_quiet: other == Admission::AwaitQuiet }
            }
        }
    }

    /// Starts files that had the name and have lost it again.
    fn start_missed(&mut self, files: Vec<LogFile>) -> Vec<DiskFile> {
        let started = files.into_iter().map(|file| self.start(file, true));
        started
            .filter_map(|it| if let Opened::Readable(file) = it { Some(file) } else { None })
            .collect()
    }

    /// Lets `copy` stand in for the truncated `file`, and starts the `later` copies.
    fn move_to_copy(
        &mut self,
        file: &DiskFile,
        copy: Option<LogFile>,
        later: Vec<LogFile>,
    ) -> Option<DiskFile> {
        if let Some((ledger, bookmark)) =
            self.ledger.as_mut().zip(file.origin.as_ref().and_then(|it| it.bookmark.as_ref()))
        {
            ledger.move_to(bookmark, copy.as_ref().map(|copy| copy.file.clone()));
        }
        self.missed = self.start_missed(later);
        let mut copy = DiskFile::new(copy?);
        (copy.origin, copy.trace) = (file.origin.clone(), file.trace.clone());
        Some(copy)
    }
}

impl FileSystem for Disk<'_> {
    type File = DiskFile;

    fn look_up(&self) -> Option<FileId> {
        FileId::at(self.log.path()?)
    }

    fn open(&mut self, is_quiet: bool) -> Result<Opened<DiskFile>> {
        let Some(succession) = &mut self.succession else {
            return Ok(self.start(self.log.open(Fifo::OpenAtOnce)?, is_quiet));
        };
        let opened = succession.open(self.plan, self.log, &self.notices);
        let missed = succession.take_missed();
        self.missed = self.start_missed(missed);
        Ok(self.start(opened?, is_quiet))
    }

    fn open_renamed(&mut self) -> Vec<DiskFile> {
        let open = |path: &Path| match fs::symlink_metadata(path).map_err(Error::open)?.is_file() {
            true => Log::at(path).open(Fifo::OpenAtOnce),
            false => Err(Error::open(io::ErrorKind::InvalidInput.into())),
        };
        let opened = self.watches.open_renamed(self.key, open);
        match self.succession {
            Some(_) => std::mem::take(&mut self.missed),
            None => self.start_missed(opened),
        }
    }

    fn open_copy(&mut self, file: &DiskFile, checkpoint: &Checkpoint) -> Result<Option<DiskFile>> {
        let Some(succession) = &mut self.succession else { return Ok(None) };
        let copy = succession.open_copy(self.plan, self.log, checkpoint, &self.notices)?;
        let later = succession.take_missed();
        Ok(self.move_to_copy(file, copy, later))
    }

    fn open_unread_copy(&mut self, file: &DiskFile) -> Result<Option<DiskFile>> {
        let Some(succession) = &mut self.succession else { return Ok(None) };
        let copy = succession.open_unread_copy(self.plan, self.log, &file.file, &self.notices)?;
        let Some(copy) = copy else { return Ok(None) };
        let later = succession.take_missed();
        Ok(self.move_to_copy(file, Some(copy), later))
    }

    fn renew(&mut self, file: &mut DiskFile) {
        file.known_len = 0;
        if let Some(history) = &mut self.history {
            if let Some(trace) = file.trace.take() {
                trace.close(&file.file);
                history.waiting().for_each(|key| self.watches.tell(key));
            }
            file.trace = self.log.path().map(|name| history.trace(self.key, name, &file.file));
        }
        let ledger = self.ledger.as_mut().filter(|_| file.file.extent.is_some());
        let bookmark = ledger.map(|it| it.add_growing(file.file.file.clone()));
        let (name, operand) = (self.log.name().to_owned(), self.key.0);
        let is_needed = bookmark.is_some() || self.plan.query.merges;
        file.origin =
            is_needed.then(|| Rc::new(Origin { name, operand, bookmark, ..Origin::default() }));
    }

    fn is_another_input(&self, file: FileId) -> bool {
        // A match of a glob leaves a file to whoever is reading it.
        let mut others = self.operands.iter().take_while(|it| !it.is_match()).filter_map(Log::path);
        others.any(|path| Some(path) != self.log.path() && FileId::at(path) == Some(file))
    }

    fn watch(&mut self, files: &[&DiskFile], name: bool) -> bool {
        let opened: Vec<_> = files.iter().map(|it| &*it.file.file).collect();
        let is_watched =
            self.watches.subscribe(self.key, &opened, self.log.path().filter(|_| name));
        // A withheld file is not read, so a write from before its watch would go unnoticed.
        if files.iter().any(|it| it.is_withheld && it.has_been_resized()) {
            self.watches.tell(self.key);
        }
        is_watched
    }
}

pub(super) struct DiskFile {
    pub(super) file: Rc<LogFile>,
    pub(super) origin: Option<Rc<Origin>>,
    pub(super) trace: Option<Rc<Trace>>,
    known_len: u64,
    is_withheld: bool,
}

impl Drop for DiskFile {
    fn drop(&mut self) {
        self.trace.iter().for_each(|trace| trace.close(&self.file));
    }
}

impl DiskFile {
    pub(super) fn new(file: LogFile) -> Self {
        Self { file: Rc::new(file), origin: None, trace: None, known_len: 0, is_withheld: false }
    }

    /// Returns true if its size is no longer the one that it was opened with.
    fn has_been_resized(&self) -> bool {
        let sizes = self.file.extent.as_ref().zip(self.file.file.metadata().ok());
        sizes.is_some_and(|(extent, now)| extent.end != now.len())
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
        kind_of(self.file.file_type, &self.file.extent)
    }

    fn origin(&self) -> Option<Rc<Origin>> {
        self.origin.clone()
    }

    fn known_len(&self) -> u64 {
        self.known_len
    }

    fn note_read(&self, checkpoint: &Checkpoint) {
        self.trace.iter().for_each(|trace| trace.note_read(*checkpoint, self.file.data()));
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

pub(super) fn kind_of(file_type: FileType, extent: &Option<Range<u64>>) -> Kind {
    match extent {
        Some(extent) if file_type.is_file() => Kind::Seekable(extent.start),
        _ if file_type.is_fifo() => Kind::Fifo,
        _ if file_type.is_file() || file_type.is_socket() || file_type.is_char_device() => {
            Kind::Stream
        }
        _ => Kind::Unfollowable,
    }
}
