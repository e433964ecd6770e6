//! Keeping up with a name as files come and go behind it.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::time::Instant;

use rustix::io::Errno;

use super::Shared;
use super::followed::{Followed, LINGER, Stage};
use super::reader::{Reader, identity, is_followable};
use crate::error::{Result, describe};
use crate::input;
use crate::output::quote;
use crate::record::Lookahead;
use crate::select::Intake;

pub(super) const GIVING_UP: &str = "; giving up on this name";
/// A storm of rotations must not use up the descriptors.
const MOST_RENAMED: usize = 32;

/// Why a name has no file to follow.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Absence {
    Missing,
    Inaccessible,
    Unfollowable,
}

impl Absence {
    pub(super) fn of(error: &io::Error) -> Self {
        if error.kind() == io::ErrorKind::NotFound { Self::Missing } else { Self::Inaccessible }
    }
}

/// Opens an operand without waiting for a FIFO's writer.
pub(super) fn open(operand: &OsStr) -> io::Result<File> {
    let flags = rustix::fs::OFlags::NONBLOCK | rustix::fs::OFlags::NOCTTY;
    match File::options().read(true).custom_flags(flags.bits() as i32).open(operand) {
        // The file is leased, as while it is being trimmed, and a plain open waits for it.
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => File::open(operand),
        opened => opened,
    }
}

impl<'p> Followed<'p> {
    pub(super) fn adopt(&mut self, mut reader: Reader<'p>) {
        reader.real_path = fs::canonicalize(self.operand).ok();
        self.current = Ok(reader);
    }

    /// Switches to the file that the name means now, if that is another.
    pub(super) fn check_name(&mut self, shared: &mut Shared<'p>, buffer: &mut [u8]) -> Result<()> {
        // Watching comes first, so that a change just after the check is still reported.
        self.subscribe(shared)?;
        let current = self.current.as_ref().map(|reader| identity(&reader.metadata));
        if fs::metadata(self.operand).is_ok_and(|now| current == Ok(identity(&now))) {
            return Ok(());
        }
        let before = self.current.as_ref().err().copied();
        // The new file is opened at once, since it may be rotated in its turn while the old one
        // is being read to its end.
        let mut opened = open(self.operand);
        self.let_current_go(shared, buffer)?;
        while opened.as_ref().is_err_and(|error| Errno::from_io_error(error) == Some(Errno::MFILE))
        {
            let had_any = self.release_quietest(shared, buffer)?;
            opened = open(self.operand);
            if !had_any {
                break;
            }
        }
        let name = quote::name(self.name());
        let message = match opened.and_then(|file| Ok((file.metadata()?, file))) {
            Ok((metadata, file)) if is_followable(&metadata) => {
                self.open_again(file, metadata, shared);
                Some(match before {
                    None => format!("{name} has been replaced;  following new file"),
                    Some(Absence::Missing) => format!("{name} has appeared;  following new file"),
                    Some(_) => format!("{name} has become accessible"),
                })
            }
            Ok(_) => {
                self.current = Err(Absence::Unfollowable);
                let waits = shared.options.retry && shared.options.by_name;
                self.stage = if waits { self.stage } else { Stage::Abandoned };
                let verdict = if waits { "" } else { GIVING_UP };
                (before != Some(Absence::Unfollowable))
                    .then(|| format!("{name} has been replaced with an untailable file{verdict}"))
            }
            Err(error) => {
                self.current = Err(Absence::of(&error));
                let cause = describe(&error);
                before.is_none().then(|| match shared.options.retry {
                    true => format!("{name} has become inaccessible: {cause}"),
                    false => format!("{}: {cause}", quote::name_if_needed(self.name())),
                })
            }
        };
        self.subscribe(shared)?;
        message.map_or(Ok(()), |message| shared.console.note(message))
    }

    fn open_again(&mut self, file: File, metadata: fs::Metadata, shared: &Shared<'p>) {
        // A file that is renamed back carries on where it was.
        let known =
            self.renamed.iter().position(|it| identity(&it.metadata) == identity(&metadata));
        let reader = known.map(|index| self.renamed.remove(index)).unwrap_or_else(|| {
            let offset = input::extent(&file, &metadata).map(|extent| extent.start);
            Reader::new(file, metadata, offset, Intake::sniffing(shared.plan).live())
        });
        self.adopt(reader);
    }

    /// Reads the current file to its end, and keeps it a while if it was only renamed.
    fn let_current_go(&mut self, shared: &mut Shared<'p>, buffer: &mut [u8]) -> Result<()> {
        if self.current.is_err() {
            return Ok(());
        }
        self.read_renamed(shared, buffer)?;
        let Ok(mut reader) = std::mem::replace(&mut self.current, Err(Absence::Missing)) else {
            return Ok(());
        };
        let is_ours = self.read_departed(&mut reader, shared, buffer)?;
        if !(is_ours && shared.options.lingers && was_renamed(&reader)) {
            return self.feed.push(&mut reader.intake, &[], Lookahead::Ended, shared);
        }
        reader.stirred_at = Instant::now();
        self.renamed.push(reader);
        if self.renamed.len() > MOST_RENAMED {
            self.release_quietest(shared, buffer)?;
        }
        Ok(())
    }

    /// Reads a file that has lost this name, unless it has got that of another operand, which
    /// prints it. Returns whether it is still this operand's to read.
    fn read_departed(
        &mut self,
        reader: &mut Reader<'p>,
        shared: &mut Shared<'p>,
        buffer: &mut [u8],
    ) -> Result<bool> {
        if reader.offset() == Some(reader.len()) {
            return Ok(true);
        }
        let is_it =
            |name| fs::metadata(name).is_ok_and(|it| identity(&it) == identity(&reader.metadata));
        if shared.operands.iter().any(|name| name != self.operand && is_it(name)) {
            return Ok(false);
        }
        self.feed.drain(reader, None, shared, buffer).map(|_| true)
    }

    /// Reads the files that were renamed away, and lets go of those that have been quiet.
    pub(super) fn read_renamed(
        &mut self,
        shared: &mut Shared<'p>,
        buffer: &mut [u8],
    ) -> Result<()> {
        let before = self.renamed.len();
        for mut reader in std::mem::take(&mut self.renamed) {
            if self.read_departed(&mut reader, shared, buffer)?
                && reader.stirred_at.elapsed() < LINGER
            {
                self.renamed.push(reader);
            } else {
                self.feed.push(&mut reader.intake, &[], Lookahead::Ended, shared)?;
            }
        }
        if self.renamed.len() < before { self.subscribe(shared) } else { Ok(()) }
    }

    /// Returns whether there was a renamed file to let go of.
    fn release_quietest(&mut self, shared: &mut Shared<'p>, buffer: &mut [u8]) -> Result<bool> {
        let quietest = (0..self.renamed.len()).min_by_key(|index| self.renamed[*index].stirred_at);
        let Some(mut reader) = quietest.map(|index| self.renamed.remove(index)) else {
            return Ok(false);
        };
        self.read_departed(&mut reader, shared, buffer)?;
        self.feed.push(&mut reader.intake, &[], Lookahead::Ended, shared).map(|()| true)
    }
}

/// Whether the file still exists but has moved, as opposed to a link to it having changed.
fn was_renamed(reader: &Reader<'_>) -> bool {
    let old_place = reader.real_path.as_ref().and_then(|path| fs::metadata(path).ok());
    reader.offset().is_some()
        && reader.file.metadata().is_ok_and(|now| now.nlink() > 0)
        && old_place.is_none_or(|there| identity(&there) != identity(&reader.metadata))
}
