//! Reading one open file as it grows, and noticing when it has been rewritten.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use rustix::io::{Errno, pread, retry_on_intr};

use crate::error::{Error, Result};
use crate::input;
use crate::select::{Intake, Plan};
use crate::sys;

/// How many of the last bytes read are compared to tell that a file is still the same.
const MEMORY_LEN: usize = 1024;

pub(super) type Identity = (u64, u64);

pub(super) fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

pub(super) fn is_followable(metadata: &Metadata) -> bool {
    let it = metadata.file_type();
    it.is_file() || it.is_fifo() || it.is_socket() || it.is_char_device()
}

pub(super) struct Reader<'p> {
    pub(super) file: File,
    pub(super) metadata: Metadata,
    /// Where it was when it was opened, with symbolic links resolved.
    pub(super) real_path: Option<PathBuf>,
    pub(super) intake: Intake<'p>,
    pub(super) silence: Silence,
    position: Position,
}

/// The time since a file last had anything new.
///
/// Its clock starts only when rtail is about to sleep, because printing the news may take any time.
#[derive(Default)]
pub(super) struct Silence {
    since: Option<Instant>,
    pub(super) polls: u64,
}

impl Silence {
    /// When it will have lasted for `span`. This starts the clock.
    pub(super) fn reaches(&mut self, span: Duration) -> Instant {
        *self.since.get_or_insert_with(Instant::now) + span
    }

    pub(super) fn length_at(&self, time: Instant) -> Duration {
        self.since.map_or(Duration::ZERO, |since| time.saturating_duration_since(since))
    }
}

enum Position {
    /// In a regular file, just after the bytes `last_read`.
    At { offset: u64, last_read: Vec<u8> },
    /// In a pipe, a device, or a file whose size lies.
    Streaming { at_end: bool },
}

/// What a read found.
pub(super) enum News {
    Bytes(usize),
    Nothing,
    /// A stream has ended, though more may come.
    End,
    /// What was read last is no longer there; the next read is from the start.
    Truncated,
}

impl<'p> Reader<'p> {
    /// Reads from `offset`, or without one, as a stream from wherever `file` is.
    pub(super) fn new(
        file: File,
        metadata: Metadata,
        offset: Option<u64>,
        intake: Intake<'p>,
    ) -> Self {
        let position = offset.map_or(Position::Streaming { at_end: false }, |offset| {
            let mut last_read = vec![0; offset.min(MEMORY_LEN as u64) as usize];
            // If they are gone already, the first read finds that out again.
            let _ = file.read_exact_at(&mut last_read, offset - offset.min(MEMORY_LEN as u64));
            Position::At { offset, last_read }
        });
        Self { file, metadata, real_path: None, intake, silence: Silence::default(), position }
    }

    /// For a file that turned up while following, all of which is new.
    pub(super) fn from_start(file: File, metadata: Metadata, plan: &'p Plan) -> Self {
        let offset = input::extent(&file, &metadata).map(|extent| extent.start);
        Self::new(file, metadata, offset, Intake::sniffing(plan).live())
    }

    pub(super) fn offset(&self) -> Option<u64> {
        match self.position {
            Position::At { offset, .. } => Some(offset),
            Position::Streaming { .. } => None,
        }
    }

    /// How large the file is now; a stream is endless.
    pub(super) fn len(&self) -> u64 {
        self.offset().and_then(|_| self.file.metadata().ok()).map_or(u64::MAX, |it| it.len())
    }

    /// The descriptor to sleep on. A stream at its end would never let the sleep begin.
    pub(super) fn stream_fd(&self) -> Option<BorrowedFd<'_>> {
        matches!(self.position, Position::Streaming { at_end: false }).then(|| self.file.as_fd())
    }

    /// Whether writing to it causes a change notification.
    pub(super) fn is_watchable(&self) -> bool {
        self.offset().is_some() || self.metadata.file_type().is_fifo()
    }

    /// Reads what there is without waiting, and in a file, nothing from beyond `limit`.
    pub(super) fn read(&mut self, buffer: &mut [u8], limit: u64) -> Result<News> {
        let news = match &mut self.position {
            Position::At { offset, last_read } => {
                let room = limit.saturating_sub(*offset).min(buffer.len() as u64) as usize;
                read_file(&self.file, offset, last_read, &mut buffer[..room])?
            }
            Position::Streaming { at_end } => {
                let news = read_stream(&self.file, buffer)?;
                *at_end = matches!(news, News::End);
                news
            }
        };
        if matches!(news, News::Bytes(_)) {
            self.silence = Silence::default();
        }
        Ok(news)
    }
}

fn read_file(
    file: &File,
    offset: &mut u64,
    last_read: &mut Vec<u8>,
    buffer: &mut [u8],
) -> Result<News> {
    let read_error = |errno: Errno| Error::read(errno.into());
    let len = retry_on_intr(|| pread(file, &mut *buffer, *offset)).map_err(read_error)?;
    // Checking afterwards also catches a file that was cut while the read was under way.
    let is_intact = still_holds(file, last_read, *offset).map_err(read_error)?;
    if !is_intact {
        (*offset, *last_read) = (0, Vec::new());
        return Ok(News::Truncated);
    }
    *offset += len as u64;
    last_read.extend_from_slice(&buffer[len.saturating_sub(MEMORY_LEN)..len]);
    last_read.drain(..last_read.len().saturating_sub(MEMORY_LEN));
    Ok(if len == 0 { News::Nothing } else { News::Bytes(len) })
}

/// Whether `bytes` are what `file` has just before `end`.
fn still_holds(file: &File, mut bytes: &[u8], end: u64) -> rustix::io::Result<bool> {
    let mut room = [MaybeUninit::uninit(); MEMORY_LEN];
    while !bytes.is_empty() {
        let found = match pread(file, &mut room[..bytes.len()], end - bytes.len() as u64) {
            Err(Errno::INTR) => continue,
            result => result?.0,
        };
        match bytes.strip_prefix(&*found) {
            Some(rest) if !found.is_empty() => bytes = rest,
            _ => return Ok(false),
        }
    }
    Ok(true)
}

fn read_stream(mut file: &File, buffer: &mut [u8]) -> Result<News> {
    // This also keeps a FIFO that has had no writer yet from seeming to have ended.
    if !sys::is_readable(file) {
        return Ok(News::Nothing);
    }
    match file.read(buffer) {
        Ok(0) => Ok(News::End),
        Ok(len) => Ok(News::Bytes(len)),
        Err(error)
            if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) =>
        {
            Ok(News::Nothing)
        }
        Err(error) => Err(Error::read(error)),
    }
}
