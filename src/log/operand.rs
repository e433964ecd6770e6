//! What an operand stands for, which is a [`Log`], and one open file of that, which is a [`LogFile`].

use std::ffi::{OsStr, OsString};
use std::fs::{File, FileType, Metadata};
use std::io;
use std::io::{Seek, SeekFrom};
use std::ops::Range;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use rustix::fs::OFlags;

use super::filter::Filter;
use super::links;
use super::stat::{FileId, Stat};
use crate::error::{Error, Result};
use crate::input::Data;
use crate::query::{Ending, Question};
use crate::sys;

/// What opening does if the name leads to a FIFO.
#[derive(Clone, Copy)]
pub(crate) enum Fifo {
    AwaitWriter,
    OpenAtOnce,
}

/// One input. Nothing is opened until it is needed.
#[derive(Clone, Debug)]
pub(crate) struct Log {
    /// `None` for standard input.
    path: Option<OsString>,
    is_rotated: bool,
    /// The glob that names its predecessors, if their usual names do not.
    pattern: Option<Arc<OsStr>>,
    /// Whether it was found by a `--glob`, and not named.
    is_match: bool,
    /// If rtail has found it by itself, how many names at the start of its path the user has typed.
    typed_len: Option<usize>,
    /// If that glob stands for a directory operand, what is left out beneath that.
    filter: Option<Arc<Filter>>,
    /// Whether a file such as `worker.1.log` beside it is a log of its own.
    leaves_workers_apart: bool,
    /// The state of the file when the glob found it. It is `None` for a link.
    stat_when_matched: Option<Stat>,
}

impl Log {
    /// The log that an operand names, where `-` is standard input.
    pub(crate) fn of_operand(operand: OsString) -> Self {
        Self {
            path: (operand != "-").then_some(operand),
            is_rotated: false,
            pattern: None,
            is_match: false,
            typed_len: None,
            filter: None,
            leaves_workers_apart: false,
            stat_when_matched: None,
        }
    }

    /// The log at `path`, even if that is `-`.
    pub(crate) fn at(path: &Path) -> Self {
        Self { path: Some(path.into()), ..Self::of_operand(OsString::new()) }
    }

    /// The log at `path`, which a `--glob` has found.
    pub(crate) fn matched(path: &Path, typed_len: usize, stat: Option<Stat>) -> Self {
        let typed_len = Some(typed_len);
        Self { is_match: true, typed_len, stat_when_matched: stat, ..Self::at(path) }
    }

    /// Opens the file at `path`, which has been found as one of the log's.
    pub(crate) fn open_predecessor(&self, path: &Path) -> Result<LogFile> {
        let own_directory = Path::new(self.name()).parent().unwrap_or(Path::new(""));
        // A cursor remembers its files by their resolved paths, in which no link is to be expected.
        let shared = own_directory.iter().zip(path).take_while(|(own, other)| own == other);
        let typed_len = shared.count().min(self.typed_len.unwrap_or(usize::MAX));
        Self { typed_len: Some(typed_len), ..Self::at(path) }.open(Fifo::OpenAtOnce)
    }

    /// Says that it was found beneath a directory operand.
    pub(super) fn in_directory(self, filter: Arc<Filter>) -> Self {
        Self { filter: Some(filter), ..self }
    }

    pub(crate) fn is_in_directory(&self) -> bool {
        self.filter.is_some()
    }

    /// Returns true if the file that a glob found has since been renamed or truncated.
    pub(crate) fn has_been_rotated_since_matched(&self) -> bool {
        let now = self.path().and_then(Stat::at);
        match (self.stat_when_matched, now) {
            (Some(then), Some(now)) => !then.is_same_file(&now) || now.len < then.len,
            _ => true,
        }
    }

    pub(crate) fn stat_when_matched(&self) -> Option<Stat> {
        self.stat_when_matched
    }

    pub(crate) fn is_match(&self) -> bool {
        self.is_match
    }

    /// Makes it stand for its rotated predecessors too.
    pub(crate) fn include_predecessors(&mut self) {
        self.is_rotated = !self.is_stdin();
    }

    /// Applies the flags of `query` that say whether a log includes its predecessors, and how those
    /// are named.
    pub(crate) fn with_reach_of(mut self, query: &Question) -> Self {
        if query.rotated {
            self.include_predecessors();
            self.pattern = query.rotated_pattern.clone();
        }
        // The walk of a directory has seen which logs have predecessors now, but not which will.
        let may_get_predecessors =
            query.ending != Ending::Finish || self.stat_when_matched.is_none();
        if self.is_in_directory() && may_get_predecessors {
            self.include_predecessors();
        }
        self.leaves_workers_apart = self.is_in_directory() && query.keeps_workers_apart();
        self
    }

    /// Returns true if the file at `path` is none of the log's, whatever its name.
    pub(super) fn leaves_out(&self, path: &Path, stat: Option<&Stat>) -> bool {
        self.filter.as_ref().is_some_and(|filter| filter.leaves_out(path, stat))
    }

    pub(super) fn leaves_workers_apart(&self) -> bool {
        self.leaves_workers_apart
    }

    pub(crate) fn pattern(&self) -> Option<&OsStr> {
        self.pattern.as_deref()
    }

    pub(crate) fn is_rotated(&self) -> bool {
        self.is_rotated
    }

    /// Returns `None` for standard input.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref().map(Path::new)
    }

    pub(crate) fn is_stdin(&self) -> bool {
        self.path.is_none()
    }

    /// Returns true if its name leads to something other than a regular file, such as a FIFO.
    pub(crate) fn names_a_special_file(&self) -> bool {
        // One `stat` answers both questions, since the file may be renamed between two calls.
        self.path().is_some_and(|path| path.metadata().is_ok_and(|it| !it.is_file()))
    }

    /// What it is called in headers and messages.
    pub(crate) fn name(&self) -> &OsStr {
        self.path.as_deref().unwrap_or(OsStr::new("standard input"))
    }

    /// Opens the file that has the log's name now.
    pub(crate) fn open(&self, fifo: Fifo) -> Result<LogFile> {
        let file = match (self.path(), fifo) {
            (None, _) => io::stdin().as_fd().try_clone_to_owned().map(File::from),
            (Some(path), Fifo::AwaitWriter) => self.open_path(path, OFlags::empty()),
            (Some(path), Fifo::OpenAtOnce) => {
                match self.open_path(path, OFlags::NONBLOCK | OFlags::NOCTTY) {
                    // The file is leased, as while it is being trimmed, and a plain open waits for it.
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                        self.open_path(path, OFlags::empty())
                    }
                    opened => opened,
                }
            }
        };
        LogFile::new(file.map_err(Error::open)?)
    }

    fn open_path(&self, path: &Path, flags: OFlags) -> io::Result<File> {
        match self.typed_len {
            Some(typed_len) if links::must_be_checked() => {
                links::open_found(path, typed_len, flags)
            }
            _ => File::options().read(true).custom_flags(flags.bits() as i32).open(path),
        }
    }
}

/// An open file, as it was when it was opened.
#[derive(Clone)]
pub(crate) struct LogFile {
    pub(crate) file: Arc<File>,
    pub(crate) id: FileId,
    pub(crate) stat: Stat,
    pub(crate) file_type: FileType,
    pub(crate) modified: Option<SystemTime>,
    /// The bytes from its offset to its end. A pipe, a device and a file whose size lies have none,
    /// and can only be read as a stream.
    pub(crate) extent: Option<Range<u64>>,
}

impl LogFile {
    pub(crate) fn new(file: impl Into<Arc<File>>) -> Result<Self> {
        let file = file.into();
        let metadata = file.metadata().map_err(Error::read)?;
        Ok(Self {
            id: FileId::of(&metadata),
            stat: Stat::of(&metadata),
            file_type: metadata.file_type(),
            modified: metadata.modified().ok(),
            extent: extent(&file, &metadata),
            file,
        })
    }

    pub(crate) fn data(&self) -> Data<'_> {
        Data::File(&self.file)
    }

    /// Returns true for a device like `/dev/zero`, which has no end but accepts a seek to it.
    pub(crate) fn is_endless_device(&self) -> bool {
        self.file_type.is_char_device() && (&*self.file).seek(SeekFrom::End(0)).is_ok()
    }
}

/// The bytes from the current offset to the end, if the file can seek and its size is true.
fn extent(mut file: &File, metadata: &Metadata) -> Option<Range<u64>> {
    let is_disk = metadata.file_type().is_block_device();
    // Reading /proc/kmsg to find its size would use up what was read.
    if !(metadata.is_file() || is_disk) || (metadata.len() == 0 && sys::is_kernel_made(file)) {
        return None;
    }
    let start = file.stream_position().ok()?;
    let end = if is_disk { file.seek(SeekFrom::End(0)).ok()? } else { metadata.len() };
    // Files in /sys claim too much, and on FUSE anything. Reading across the end tells.
    let last = end.saturating_sub(1);
    let ends_there = || file.read_at(&mut [0; 2], last).is_ok_and(|len| last + len as u64 == end);
    let size_changed = || file.metadata().is_ok_and(|now| now.len() != end);
    // A log that is truncated between these reads can look like a file whose size lies. A real lie
    // shows every time, so the test is repeated.
    (ends_there() || size_changed() || ends_there()).then_some(start.min(end)..end)
}
