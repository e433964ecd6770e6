//! Reading one open file or stream as it grows.

use std::fs::{File, FileType, Metadata};
use std::io::{self, Read};
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::PathBuf;

use super::padding::PaddingGuard;
use super::position::Position;
use super::silence::Silence;
use crate::error::{Error, Result};
use crate::input::{self, Data};
use crate::select::{Intake, Plan};
use crate::sys;

pub(super) type Identity = (u64, u64);

pub(super) fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

pub(super) fn is_followable(metadata: &Metadata) -> bool {
    let it = metadata.file_type();
    it.is_file() || it.is_fifo() || it.is_socket() || it.is_char_device()
}

/// It is kept small: with many files, the delay depends on how much memory they take together.
pub(super) struct Reader<'p> {
    pub(super) file: File,
    pub(super) identity: Identity,
    pub(super) file_type: FileType,
    /// Where it was when it was opened, with symbolic links resolved.
    pub(super) real_path: Option<PathBuf>,
    /// `None` once the bytes can go to the output as they are.
    pub(super) intake: Option<Box<Intake<'p>>>,
    pub(super) silence: Silence,
    /// `None` in a pipe, a device, or a file whose size lies.
    position: Option<Position>,
    /// `None` if NULs are text like any other.
    padding: Option<PaddingGuard>,
    /// Whether the last read of such a stream found its end.
    at_end: bool,
}

/// What a read found.
pub(super) enum News {
    /// These bytes of the buffer.
    Bytes(Range<usize>),
    Nothing,
    /// A stream has ended, though more may come.
    End,
    /// So many of the last bytes read have been replaced; the next read starts with those.
    Overwritten(u64),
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
        Self {
            position: offset.map(|offset| Position::new(&file, offset)),
            file,
            identity: identity(&metadata),
            file_type: metadata.file_type(),
            real_path: None,
            padding: intake.plan().sniffer.strips_padding().then(PaddingGuard::default),
            intake: Some(Box::new(intake)),
            silence: Silence::default(),
            at_end: false,
        }
    }

    /// For a file that turned up while following, all of which is new.
    pub(super) fn from_start(file: File, metadata: Metadata, plan: &'p Plan) -> Self {
        let offset = input::extent(&file, &metadata).map(|extent| extent.start);
        Self::new(file, metadata, offset, Intake::sniffing(plan).live())
    }

    pub(super) fn offset(&self) -> Option<u64> {
        self.position.as_ref().map(Position::offset)
    }

    pub(super) fn awaits_quiet(&self) -> bool {
        self.intake.as_deref().is_some_and(Intake::awaits_quiet)
    }

    pub(super) fn is_compressed(&self) -> bool {
        self.intake.as_deref().is_some_and(Intake::is_compressed)
    }

    /// Whether it has stopped at NULs that may yet be written over.
    pub(super) fn is_at_padding(&self) -> bool {
        self.padding.as_ref().is_some_and(PaddingGuard::is_waiting)
    }

    /// Gives up waiting for the last NULs to be written over. Returns whether it was waiting.
    pub(super) fn release_padding(&mut self) -> bool {
        let Some(offset) = self.offset().filter(|_| self.is_at_padding()) else { return false };
        let len = self.len();
        self.padding.iter_mut().for_each(|padding| padding.release(offset, len));
        true
    }

    /// How large the file is now; a stream is endless.
    pub(super) fn len(&self) -> u64 {
        self.offset().and_then(|_| self.file.metadata().ok()).map_or(u64::MAX, |it| it.len())
    }

    /// The descriptor to sleep on. A stream at its end would never let the sleep begin.
    pub(super) fn stream_fd(&self) -> Option<BorrowedFd<'_>> {
        (self.position.is_none() && !self.at_end).then(|| self.file.as_fd())
    }

    /// Whether writing to it causes a change notification.
    pub(super) fn is_watchable(&self) -> bool {
        self.offset().is_some() || self.file_type.is_fifo()
    }

    /// Reads what there is without waiting, and in a file, nothing from beyond `limit`.
    pub(super) fn read(&mut self, buffer: &mut [u8], limit: u64) -> Result<News> {
        // An archive may well end in NULs.
        let (is_compressed, file) = (self.is_compressed(), &self.file);
        let mut padding = self.padding.as_mut().filter(|_| !is_compressed);
        let news = match &mut self.position {
            Some(position) => {
                if let Some(start) =
                    (position.offset() == 0 && padding.is_some()).then(|| past_hole(file)).flatten()
                {
                    *position = Position::new(file, start);
                }
                let unit_len = self.intake.as_deref().map_or(1, Intake::unit_len);
                let keep = |new: &[u8], offset| {
                    padding
                        .as_mut()
                        .map_or(new.len(), |it| it.text_len(file, new, offset, unit_len))
                };
                position.read(file, limit, unit_len, buffer, keep).map_err(Error::read)?
            }
            None => read_stream(&self.file, buffer)?,
        };
        if let (News::Truncated, Some(padding)) = (&news, padding) {
            *padding = PaddingGuard::default();
        }
        self.at_end = matches!(news, News::End);
        if matches!(news, News::Bytes(_)) {
            self.silence = Silence::default();
        }
        Ok(news)
    }
}

/// Where to start in a file that has text behind a long run of NULs.
#[cold]
fn past_hole(file: &File) -> Option<u64> {
    let len = file.metadata().ok()?.len();
    // With no text yet, the writer may be going to start at the front.
    let start = input::near_text(Data::File(file), 0..len).ok()?;
    (start > 0 && input::skip_nuls(Data::File(file), start..len).ok()? < len).then_some(start)
}

fn read_stream(mut file: &File, buffer: &mut [u8]) -> Result<News> {
    // This also keeps a FIFO that has had no writer yet from seeming to have ended.
    if !sys::is_readable(file) {
        return Ok(News::Nothing);
    }
    match file.read(buffer) {
        Ok(0) => Ok(News::End),
        Ok(len) => Ok(News::Bytes(0..len)),
        Err(error)
            if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) =>
        {
            Ok(News::Nothing)
        }
        Err(error) => Err(Error::read(error)),
    }
}
