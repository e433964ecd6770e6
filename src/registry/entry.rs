//! What is known about one file.

use std::cell::RefCell;
use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::fingerprint::Fingerprint;
use super::grant::Grant;
use crate::error::Result;
use crate::input::{self, Data};
use crate::log::{Snapshot, Stat};

/// A file that is being compressed under a temporary name turns up again within this time.
const MOMENT: Duration = Duration::from_secs(60);

/// The registry shares an entry with whatever is reading its file.
pub(crate) type SharedEntry = Rc<RefCell<Entry>>;

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// Its absolute path when it was last seen.
    pub(crate) name: PathBuf,
    /// The key of the log that has it, if one has.
    pub(super) log: Option<Rc<Path>>,
    pub(crate) status: FileStatus,
    /// `None` if it comes from a state file of version 1.
    pub(crate) stat: Option<Stat>,
    pub(crate) modified: SystemTime,
    /// The text that has been printed or passed over. A later run starts after it.
    pub(crate) place: Fingerprint,
    /// A carrier mixes the lines of its records. Within this many lines after `place`, those that
    /// belong to earlier records have been printed already.
    pub(crate) lines_ahead: u64,
    /// Whether there is nothing after `place` for as long as `stat` holds.
    pub(crate) is_finished: bool,
    pub(crate) missing_since: Option<SystemTime>,
    /// What only a follower knows.
    pub(crate) followed: Option<Box<Followed>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FileStatus {
    /// It was the log's live file.
    Live,
    /// It has been the log's live file, or was read as a predecessor.
    Rotated,
    /// It was there before the log was first read, or only repeats another file.
    Passed,
    /// It has a predecessor's name, but is another log.
    Foreign,
    /// Its place has been said to be gone, or has been passed on to another entry. It proves nothing.
    Lost,
}

#[derive(Clone, Debug)]
pub(crate) struct Followed {
    /// The text that has been read. Some of that may still be waiting to be printed.
    pub(crate) read: Fingerprint,
    /// The file itself, while it is being read.
    pub(crate) file: Option<Arc<File>>,
    /// Whether there is nothing after `read` for as long as the entry's `stat` holds.
    pub(crate) is_drained: bool,
    /// Whether the file was deleted or truncated, so that its inode now means another.
    pub(crate) is_gone: bool,
    /// When its text was last read.
    pub(crate) read_at: SystemTime,
}

impl Entry {
    /// That of a file of which nothing has been read.
    pub(crate) fn new(name: PathBuf, stat: Stat, status: FileStatus) -> Self {
        Self {
            name,
            log: None,
            status,
            stat: Some(stat),
            modified: stat.modified,
            place: Fingerprint::empty(),
            lines_ahead: 0,
            is_finished: false,
            missing_since: None,
            followed: None,
        }
    }

    pub(crate) fn shared(self) -> SharedEntry {
        Rc::new(RefCell::new(self))
    }

    /// Marks all of `file` as read.
    pub(crate) fn finish(&mut self, file: &Snapshot) -> Result<()> {
        self.place = end_of(file)?;
        (self.lines_ahead, self.is_finished) = (0, true);
        Ok(())
    }

    /// The text that need not be read again.
    pub(crate) fn furthest(&self) -> &Fingerprint {
        self.followed.as_ref().map_or(&self.place, |followed| &followed.read)
    }

    /// Returns true if `stat` is of its own file.
    pub(crate) fn is_of(&self, stat: &Stat) -> bool {
        // A reboot may renumber a device, but no follower outlasts one.
        let has_its_device = self.stat.is_some_and(|own| own.id.device == stat.id.device);
        self.stat.is_some_and(|own| own.is_same_file(stat))
            && self.followed.as_ref().is_none_or(|followed| !followed.is_gone && has_its_device)
    }

    /// Returns true if its file is on the way to a predecessor's name, as under `renamecopy`.
    pub(super) fn has_temporary_name(&self) -> bool {
        self.name.extension().is_some_and(|extension| extension == "tmp")
    }

    /// Returns true if its file was last seen before it got a predecessor's name.
    pub(super) fn has_no_rotated_name(&self) -> bool {
        self.has_temporary_name() || self.log.as_deref() == Some(&self.name)
    }

    /// Its name, or that of the log which its file has left for a temporary name.
    pub(super) fn name_before_rotation(&self) -> &Path {
        match self.log.as_deref() {
            _ if !self.has_temporary_name() => &self.name,
            Some(log) if log != self.name => log,
            // Beneath a directory, `app.log.tmp` becomes a log of its own if the rotation is slow.
            _ => {
                let name = self.name.as_os_str().as_bytes();
                Path::new(OsStr::from_bytes(name.strip_suffix(b".tmp").unwrap_or(name)))
            }
        }
    }

    pub(super) fn is_at_its_name(&self) -> bool {
        Stat::at(&self.name).is_some_and(|stat| self.is_of(&stat))
    }

    /// A time by which all of the text that has been read had been written.
    pub(super) fn last_written(&self) -> SystemTime {
        self.followed.as_ref().map_or(self.modified, |followed| followed.read_at.max(self.modified))
    }

    /// A compressor or `cp -p` keeps an mtime, though a file system or an archiver may round it down.
    pub(super) fn has_mtime(&self, modified: SystemTime) -> bool {
        modified <= self.modified && !self.is_newer_than(modified)
    }

    pub(super) fn is_newer_than(&self, modified: SystemTime) -> bool {
        let nanos =
            modified.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |it| it.subsec_nanos());
        let precision = if nanos == 0 { Duration::from_secs(2) } else { Duration::from_micros(1) };
        modified + precision < self.modified
    }

    /// If `grant` has the entry's text at another offset of `file`, as after a trim, moves the
    /// place there and returns true.
    pub(crate) fn shift_to(&mut self, file: &Snapshot, grant: Grant) -> Result<bool> {
        let has_shifted = !grant.is_file_end && grant.offset != self.furthest().offset();
        if has_shifted {
            (self.place, self.followed) = (Fingerprint::at(&file.contents(), grant.offset)?, None);
        }
        Ok(has_shifted)
    }

    /// Returns true if `stat` shows that its file has nothing to be read.
    pub(crate) fn is_up_to_date(&self, stat: &Stat) -> bool {
        let is_done = self.followed.as_ref().map_or(self.is_finished, |it| it.is_drained);
        is_done && self.stat.is_some_and(|own| own.is_unchanged(stat))
    }

    /// Returns true if the entry's file belongs to the log and may have unread text.
    pub(crate) fn may_have_unread_text(&self) -> bool {
        match (&self.followed, self.status) {
            (Some(followed), _) => !followed.is_drained,
            (None, FileStatus::Live) => true,
            (None, FileStatus::Rotated) => !self.is_finished,
            (None, FileStatus::Passed | FileStatus::Foreign | FileStatus::Lost) => false,
        }
    }

    /// Marks its text as gone. Returns false if a follower has said so already, as it read the file.
    pub(super) fn give_up(&mut self) -> bool {
        self.status = FileStatus::Lost;
        self.followed.take().is_none()
    }

    pub(crate) fn was_just_here(&self) -> bool {
        self.missing_since.is_none_or(|since| since.elapsed().is_ok_and(|gone| gone < MOMENT))
    }

    pub(crate) fn set_stat(&mut self, stat: Stat) {
        (self.stat, self.modified) = (Some(stat), stat.modified);
    }

    /// The file, if a follower is reading it.
    pub(crate) fn open_file(&self) -> Option<&Arc<File>> {
        self.followed.as_ref()?.file.as_ref()
    }

    /// What a follower knows of it, which at first is only its place.
    pub(crate) fn followed(&mut self) -> &mut Followed {
        self.followed.get_or_insert_with(|| {
            Box::new(Followed {
                read: self.place.clone(),
                file: None,
                is_drained: self.is_finished,
                is_gone: false,
                read_at: self.modified,
            })
        })
    }

    /// Records that all of `file` is part of a follower's backlog.
    pub(crate) fn note_read_to_end(&mut self, file: &Snapshot) -> Result<()> {
        let followed = self.followed();
        (followed.read, followed.is_drained) = (end_of(file)?, true);
        Ok(())
    }

    /// Records that a follower is going to read it from `file`.
    pub(crate) fn open(&mut self, file: &Arc<File>) {
        let followed = self.followed();
        (followed.file, followed.is_drained) = (Some(Arc::clone(file)), false);
    }

    /// Records that a follower has stopped reading `file`. Another file may have taken over by now.
    pub(crate) fn close(&mut self, file: &Arc<File>) {
        if !self.open_file().is_some_and(|own| Arc::ptr_eq(own, file)) {
            return;
        }
        let followed = self.followed();
        followed.file = None;
        let (Ok(metadata), read) = (file.metadata(), followed.read.offset()) else { return };
        let text_end = input::text_end(Data::File(file), read..metadata.len().max(read), 1);
        followed.is_drained = text_end.is_ok_and(|end| end == read);
        // A follower reads an archive by way of a temporary file, whose state must not be taken for
        // the archive's.
        if self.is_of(&Stat::of(&metadata)) {
            self.set_stat(Stat::of(&metadata));
            self.followed().is_gone = metadata.nlink() == 0;
        }
    }

    /// Copies what a follower knows of a finished file into the fields that are saved.
    pub(crate) fn settle(&mut self) {
        let Some(followed) = &self.followed else { return };
        if let Some(file) = &followed.file {
            let has_no_more = |it: Metadata| it.nlink() == 0 && it.len() <= self.place.offset();
            self.is_finished |= file.metadata().is_ok_and(has_no_more);
        } else if followed.is_drained && (followed.is_gone || self.missing_since.is_some()) {
            self.is_finished |= followed.read.offset() <= self.place.offset();
            if self.status == FileStatus::Live && self.is_finished {
                self.status = FileStatus::Rotated;
            }
        }
    }

    /// Records that a follower has found its text to be no longer in the file.
    pub(crate) fn note_truncation(&mut self) {
        self.followed().file = None;
    }
}

/// The fingerprint of all of `file`. That of an archive is of its own bytes.
fn end_of(file: &Snapshot) -> Result<Fingerprint> {
    if input::is_compressed(file.data()) {
        return Fingerprint::of_bytes(file.data(), file.len());
    }
    Fingerprint::at(&file.contents(), input::text_end(file.data(), 0..file.len(), 1)?)
}
