//! A file as it was when it was opened, whatever is done to it afterwards.
//!
//! A descriptor survives a rename, a compression and a deletion, but not logrotate's `copytruncate`.
//! So after each read from a live file, the [`Position`] at its old end is checked. If that is gone,
//! the copy is sought among the predecessors, and reading carries on there.

use std::ffi::{OsStr, OsString};
use std::fs::{File, FileType};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use super::contents::{Contents, Position, TRAILER_LEN};
use super::operand::{Log, LogFile};
use super::predecessors;
use super::stat::{FileId, Stat};
use crate::error::{Error, Result};
use crate::input::{Data, ReadAt};
use crate::{input, sys};

/// A search can miss a copy that is just being renamed or compressed, so it is made this often.
const SEARCHES: usize = 3;

/// Which of a log's files may be opened.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// Its current file, whose truncation is an error.
    File,
    /// Its current file, and the copy of that if it is truncated while it is read.
    FileOrCopy,
    Predecessors,
}

pub(crate) struct Snapshot {
    /// What it is called in messages and by `-H`.
    pub(crate) name: OsString,
    pub(crate) id: FileId,
    pub(crate) stat: Stat,
    pub(crate) file_type: FileType,
    pub(crate) modified: Option<SystemTime>,
    /// When the file was opened, by this machine's clock.
    pub(crate) taken: SystemTime,
    /// `None` for a stream, which is no snapshot at all and can be read only once.
    pub(crate) extent: Option<Range<u64>>,
    /// Whether it is the log's live file, and so may still be written to.
    pub(crate) is_current: bool,
    pub(crate) is_endless_device: bool,
    /// The number that is missing between this file and the next newer one.
    gap_after: OnceLock<Option<u64>>,
    /// `None` if descriptors are short, so that it is opened again for each read.
    file: Option<Arc<File>>,
    log: Log,
    /// Its first unpacked bytes, once they have been asked for.
    head: OnceLock<Vec<u8>>,
    end: Option<Position>,
    /// The copy that has the content, once the file itself has been truncated.
    copy: OnceLock<Option<File>>,
    /// A copy that was still being made when the file was opened.
    early_copy: OnceLock<PathBuf>,
}

impl Snapshot {
    /// Takes a file that is looked at for a moment only, under `name`.
    pub(crate) fn of_file(opened: LogFile, name: &Path) -> Result<Self> {
        Self::new(opened, &Log::at(name), None, Reach::File)
    }

    /// Returns true if its log was found beneath a directory operand.
    pub(crate) fn is_in_directory(&self) -> bool {
        self.log.is_in_directory()
    }

    pub(crate) fn log_name(&self) -> &OsStr {
        self.log.name()
    }

    /// Takes `opened`, which is the predecessor of `log` at `path`, or else its current file.
    pub(crate) fn new(
        opened: LogFile,
        log: &Log,
        path: Option<&Path>,
        reach: Reach,
    ) -> Result<Self> {
        let is_endless_device = opened.is_endless_device();
        let LogFile { file, id, stat, file_type, modified, extent } = opened;
        let can_reopen = extent.is_some() && !log.is_stdin();
        let keeps_descriptor = !can_reopen || sys::has_descriptors_to_spare(file.as_raw_fd());
        let mut end = None;
        let is_guarded = (path.is_none() && reach != Reach::File) || !keeps_descriptor;
        if is_guarded && let Some(extent) = extent.clone() {
            let text_end = input::text_end(Data::File(&file), extent, 1)?;
            let trailer_len = TRAILER_LEN as u64;
            let settled =
                if text_end > 4 * trailer_len { text_end - trailer_len } else { text_end };
            let position = Position::read(Data::File(&file), settled).map_err(Error::read)?;
            end = Some(position.ok_or_else(Error::shrank)?);
        }
        Ok(Self {
            name: path.map_or(log.name(), Path::as_os_str).to_owned(),
            id,
            stat,
            file_type,
            modified,
            taken: SystemTime::now(),
            extent,
            is_current: path.is_none(),
            is_endless_device,
            gap_after: OnceLock::new(),
            file: keeps_descriptor.then_some(file),
            log: log.clone(),
            head: OnceLock::new(),
            end,
            copy: OnceLock::new(),
            early_copy: OnceLock::new(),
        })
    }

    pub(crate) fn data(&self) -> Data<'_> {
        match (&self.file, self.end) {
            (Some(file), None) => Data::File(file),
            _ => Data::Other(self),
        }
    }

    pub(crate) fn contents(&self) -> Contents<'_> {
        Contents::with_head(self.data(), self.head.get_or_init(|| Contents::head_of(self.data())))
    }

    pub(crate) fn len(&self) -> u64 {
        self.extent.as_ref().map_or(0, |extent| extent.end)
    }

    /// The file itself, as it is now.
    pub(crate) fn reopen(&self) -> io::Result<Arc<File>> {
        if let Some(file) = &self.file {
            return Ok(Arc::clone(file));
        }
        let file = File::open(&self.name)?;
        if FileId::of(&file.metadata()?) != self.id {
            return Err(io::ErrorKind::NotFound.into());
        }
        Ok(Arc::new(file))
    }

    /// Returns true if the file itself still has the content that it was opened with.
    pub(crate) fn is_intact(&self) -> bool {
        self.with_file(|file| Ok(self.is_in(file))).unwrap_or(false)
    }

    pub(crate) fn gap_after(&self) -> Option<u64> {
        *self.gap_after.get()?
    }

    pub(crate) fn note_gap(&self, missing: Option<u64>) {
        self.gap_after.get_or_init(|| missing);
    }

    /// Says that `path` is a copy of it that is being made, and may end before it does.
    pub(crate) fn note_early_copy(&self, path: &Path) {
        self.early_copy.get_or_init(|| path.to_owned());
    }

    fn is_in(&self, file: &File) -> bool {
        self.end.is_none_or(|end| end.is_in(Data::File(file)))
    }

    pub(crate) fn with_file<T>(&self, act: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        act(&*self.reopen()?)
    }

    fn find_copy(&self) -> Option<File> {
        let (log, end) = (&self.log, self.end?);
        let found = (0..SEARCHES).find_map(|_| find_copy(log, end));
        found.or_else(|| File::open(self.early_copy.get()?).ok())
    }
}

impl ReadAt for Snapshot {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let mut read = |file: &File| Ok(Data::File(file).read_at_least(offset, 1, buffer)?.len());
        if self.copy.get().is_none() {
            match self.with_file(|file| Ok(Some(read(file)?).filter(|_| self.is_in(file)))) {
                Ok(Some(len)) => return Ok(len),
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        read(
            self.copy
                .get_or_init(|| self.find_copy())
                .as_ref()
                .ok_or(io::ErrorKind::UnexpectedEof)?,
        )
    }

    fn next_data(&self, offset: u64) -> Option<u64> {
        let next =
            |file: &File| Ok(Some(sys::next_data(file, offset)).filter(|_| self.is_in(file)));
        self.with_file(next).ok().flatten().unwrap_or(Some(offset))
    }

    fn len(&self) -> u64 {
        self.len()
    }
}

/// The predecessor of `log` that has `position` in it, unpacked if need be.
fn find_copy(log: &Log, position: Position) -> Option<File> {
    let mut candidates = predecessors::predecessors(log).ok()?;
    candidates.sort_by_key(|it| std::cmp::Reverse(it.modified()));
    for opened in candidates.iter().filter_map(|it| log.open_predecessor(&it.path).ok()) {
        let file = Arc::into_inner(opened.file)?;
        let contents = Contents::new(Data::File(&file));
        if contents.has(position).is_ok_and(|has_it| has_it) {
            let is_packed = contents.is_packed();
            return if is_packed {
                input::unpack_to_file(Data::File(&file)).ok()
            } else {
                Some(file)
            };
        }
    }
    None
}
