//! Keeping up with a name as files come and go behind it.

use std::cmp::Reverse;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::io::Errno;

use super::Shared;
use super::followed::{Followed, Look, Stage};
use super::reader::{Reader, identity, is_followable};
use super::silence::Silence;
use crate::error::{Result, describe};
use crate::output::quote;
use crate::record::Lookahead;

pub(super) const GIVING_UP: &str = "; giving up on this name";
/// A file that was renamed away is let go when it has had nothing new for this long.
pub(super) const LINGER: Duration = Duration::from_secs(5);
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
        let current = self.current.as_ref().map(|reader| reader.identity);
        let is_unchanged =
            fs::metadata(self.operand).is_ok_and(|now| current == Ok(identity(&now)));
        // All is opened at once, since it may be rotated on while the old file is being read.
        let opened = (!is_unchanged).then(|| open(self.operand));
        let missed = self.missed_files(opened.as_ref().and_then(|it| it.as_ref().ok()), shared);
        let Some(mut opened) = opened else {
            return self.read_missed(missed, shared, buffer);
        };
        let before = self.current.as_ref().err().copied();
        self.let_current_go(shared, buffer)?;
        self.read_missed(missed, shared, buffer)?;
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
        let known = self.renamed.iter().position(|it| it.identity == identity(&metadata));
        let known = known.map(|index| self.renamed.remove(index));
        self.adopt(known.unwrap_or_else(|| Reader::from_start(file, metadata, shared.plan)));
    }

    /// The files that had this name and lost it again without being seen, oldest first.
    fn missed_files(&self, successor: Option<&File>, shared: &mut Shared<'p>) -> Vec<Reader<'p>> {
        let readers = self.renamed.iter().chain(&self.current);
        let mut known: Vec<_> = readers.map(|reader| reader.identity).collect();
        let successor = successor.and_then(|file| file.metadata().ok()).map(|it| identity(&it));
        let open_file = |path: &Path| match fs::symlink_metadata(path)?.is_file() {
            true => open(path.as_os_str()),
            false => Err(io::ErrorKind::InvalidInput.into()),
        };
        let strays = shared.watches.open_strays(self.feed.index, open_file).into_iter();
        let mut missed = Vec::new();
        for (metadata, file) in strays.filter_map(|file| Some((file.metadata().ok()?, file))) {
            if !known.contains(&identity(&metadata)) && successor != Some(identity(&metadata)) {
                known.push(identity(&metadata));
                missed.push(Reader::from_start(file, metadata, shared.plan));
            }
        }
        missed
    }

    fn read_missed(
        &mut self,
        missed: Vec<Reader<'p>>,
        shared: &mut Shared<'p>,
        buffer: &mut [u8],
    ) -> Result<()> {
        if missed.is_empty() {
            return Ok(());
        }
        missed.into_iter().try_for_each(|reader| self.see_off(reader, shared, buffer))?;
        self.subscribe(shared)
    }

    fn let_current_go(&mut self, shared: &mut Shared<'p>, buffer: &mut [u8]) -> Result<()> {
        if self.current.is_ok() {
            self.read_renamed(Look::Content, shared, buffer)?;
        }
        let current = std::mem::replace(&mut self.current, Err(Absence::Missing));
        current.map_or(Ok(()), |reader| self.see_off(reader, shared, buffer))
    }

    /// Reads a file that has lost this name to its end, and keeps it a while if it was renamed.
    fn see_off(
        &mut self,
        mut reader: Reader<'p>,
        shared: &mut Shared<'p>,
        buffer: &mut [u8],
    ) -> Result<()> {
        let is_ours = self.read_departed(&mut reader, shared, buffer)?;
        if !(is_ours && shared.options.lingers && was_renamed(&reader)) {
            return self.feed.announce(&mut reader, Lookahead::Ended, shared);
        }
        reader.silence = Silence::default();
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
        let is_it = |name| fs::metadata(name).is_ok_and(|it| identity(&it) == reader.identity);
        if shared.operands.iter().any(|name| name != self.operand && is_it(name)) {
            return Ok(false);
        }
        self.feed.drain(reader, None, shared, buffer).map(|_| true)
    }

    /// Reads the files that were renamed away, and lets go of those that `look` finds quiet.
    pub(super) fn read_renamed(
        &mut self,
        look: Look,
        shared: &mut Shared<'p>,
        buffer: &mut [u8],
    ) -> Result<()> {
        let before = self.renamed.len();
        for mut reader in std::mem::take(&mut self.renamed) {
            if self.read_departed(&mut reader, shared, buffer)?
                && !look.finds_quiet(&reader, LINGER)
            {
                self.renamed.push(reader);
            } else {
                self.feed.announce(&mut reader, Lookahead::Ended, shared)?;
            }
        }
        if self.renamed.len() < before { self.subscribe(shared) } else { Ok(()) }
    }

    /// Returns whether there was a renamed file to let go of.
    fn release_quietest(&mut self, shared: &mut Shared<'p>, buffer: &mut [u8]) -> Result<bool> {
        let now = Instant::now();
        let silence = |index: &usize| Reverse(self.renamed[*index].silence.length_at(now));
        let quietest = (0..self.renamed.len()).min_by_key(silence);
        let Some(mut reader) = quietest.map(|index| self.renamed.remove(index)) else {
            return Ok(false);
        };
        self.read_departed(&mut reader, shared, buffer)?;
        self.feed.announce(&mut reader, Lookahead::Ended, shared).map(|()| true)
    }
}

/// Whether the file still exists but has moved, as opposed to a link to it having changed.
fn was_renamed(reader: &Reader<'_>) -> bool {
    let old_place = reader.real_path.as_ref().and_then(|path| fs::metadata(path).ok());
    reader.offset().is_some()
        && reader.file.metadata().is_ok_and(|now| now.nlink() > 0)
        && old_place.is_none_or(|there| identity(&there) != reader.identity)
}
