//! The process's standard output, written to directly and in the way that suits what it is.
//!
//! A file only ever gets `write`. Other processes may share its offset, as under `xargs -P`, and
//! `copy_file_range` and `sendfile` move that offset without a lock, so they overwrite each other.

use std::io;
use std::os::fd::BorrowedFd;
use std::rc::Rc;

use rustix::fs::{FileType, Stat};

use super::progress::ProgressLine;
use super::write::{DIRECT_LEN, write_all};
use super::write_behind::WriteBehind;
use crate::sys;

/// More output than a default pipe holds makes it worth growing.
const DEFAULT_PIPE_LEN: u64 = 64 << 10;
/// Less output than this is not worth a thread.
const LEAST_VOLUME_FOR_THREAD: u64 = 4 << 20;

pub(crate) struct Stdout {
    stat: Option<Stat>,
    /// How many bytes there have been to write, those of a failed write included.
    volume: u64,
    had_bulk: bool,
    progress: Rc<ProgressLine>,
    /// Whether a write may return before its bytes are out, and the thread that then writes them.
    may_write_behind: bool,
    write_behind: Option<Box<WriteBehind>>,
}

impl Stdout {
    pub(crate) fn new(progress: Rc<ProgressLine>) -> Self {
        Self {
            stat: rustix::fs::fstat(Self::fd()).ok(),
            volume: 0,
            had_bulk: false,
            progress,
            may_write_behind: false,
            write_behind: None,
        }
    }

    pub(crate) fn fd() -> BorrowedFd<'static> {
        rustix::stdio::stdout()
    }

    fn is(&self, file_type: FileType) -> bool {
        self.stat.is_some_and(|stat| FileType::from_raw_mode(stat.st_mode) == file_type)
    }

    pub(crate) fn is_pipe(&self) -> bool {
        self.is(FileType::Fifo)
    }

    /// The device and inode of the regular file that output goes to, if it is one.
    pub(crate) fn file_identity(&self) -> Option<(u64, u64)> {
        self.stat
            .filter(|_| self.is(FileType::RegularFile))
            .map(|stat| (stat.st_dev as _, stat.st_ino as _))
    }

    /// Waits until what has been written is on disk, if that is where it goes.
    pub(crate) fn sync(&self) -> io::Result<()> {
        if self.volume > 0 && self.is(FileType::RegularFile) {
            sys::sync(Self::fd())?;
        }
        Ok(())
    }

    pub(crate) fn volume(&self) -> u64 {
        self.volume
    }

    fn prepare(&mut self, len: usize) {
        // What goes into a pipe or a socket may well come out on the terminal.
        if self.volume == 0 && !self.is(FileType::RegularFile) {
            let discards =
                self.is(FileType::CharacterDevice) && !rustix::termios::isatty(Self::fd());
            if !discards {
                self.progress.stop();
            }
        }
        self.volume += len as u64;
        // A trickle gains nothing from a large pipe, and would hold on to the user's quota of them.
        let is_bulk = len >= DIRECT_LEN && self.volume > DEFAULT_PIPE_LEN;
        if is_bulk && !std::mem::replace(&mut self.had_bulk, true) && self.is_pipe() {
            sys::grow_pipe(Self::fd());
        }
    }

    pub(super) fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.prepare(bytes.len());
        if self.may_write_behind && self.volume > LEAST_VOLUME_FOR_THREAD {
            self.may_write_behind = false;
            self.write_behind = WriteBehind::start(Self::fd()).map(Box::new);
        }
        match &self.write_behind {
            Some(thread) if thread.queue(bytes) => Ok(()),
            Some(_) => self.finish_writing_behind(),
            None => write_all(Self::fd(), bytes),
        }
    }

    pub(super) fn allow_writing_behind(&mut self) {
        // `/dev/null` copies nothing, and a terminal is slower than any merge.
        self.may_write_behind = !self.is(FileType::CharacterDevice);
    }

    /// Waits until all the output so far is out. Later writes are made directly again.
    pub(super) fn finish_writing_behind(&mut self) -> io::Result<()> {
        self.may_write_behind = false;
        self.write_behind.take().map_or(Ok(()), |thread| thread.finish())
    }
}
