//! Finding, among a log's predecessors, the text that a follower has not seen.
//!
//! A follower that is stalled through a rotation misses whatever `copytruncate` moved to its copy,
//! and any file that came and was compressed meanwhile. Under `-R` or a cursor the predecessors are
//! part of the log, so that text is fetched from them.
//!
//! A copy is known by the bytes that were read last. If none have been read, it is known by its
//! times instead.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::name::checkpoint::Checkpoint;
use crate::error::{Error, Result};
use crate::input::{self, Data};
use crate::log::{Fifo, FileId, FileSet, Log, LogFile, Reach, Snapshot, created, modified};
use crate::select::{self, Notices, Plan};

/// The clock that files get their times from lags by up to a tick.
const CLOCK_LAG: Duration = Duration::from_millis(10);

pub(super) struct Succession {
    /// The newest file that has been read, or is being.
    newest: Option<Arc<File>>,
    /// No copy of that file is older than this.
    newest_since: Option<SystemTime>,
    /// A copy that is newer than this has not been read. It is `None` in a log that is rotated by
    /// renaming, where a late line would make a file that has been read look new.
    unread_since: Option<SystemTime>,
    /// Files that were found to have been missed and have not been asked for yet, oldest first.
    missed: Vec<LogFile>,
}

impl Succession {
    /// For a log that has been read up to the end of `newest`. That may have taken a long time, so
    /// the times are those of the snapshot.
    pub(super) fn after(newest: Option<&Snapshot>) -> Self {
        let newest_since = newest.and_then(|it| it.modified);
        Self {
            newest: newest.and_then(|it| it.reopen().ok()),
            newest_since,
            unread_since: newest.map(|it| it.taken - CLOCK_LAG).max(newest_since),
            missed: Vec::new(),
        }
    }

    /// For a log of which nothing has been read, and whose older files are not to be.
    pub(super) fn from_now() -> Self {
        let now = Some(SystemTime::now() - CLOCK_LAG);
        Self { newest: None, newest_since: now, unread_since: now, missed: Vec::new() }
    }

    pub(super) fn take_missed(&mut self) -> Vec<LogFile> {
        std::mem::take(&mut self.missed)
    }

    /// Opens the log's current file, and finds those that lie between it and the newest one read.
    pub(super) fn open(&mut self, plan: &Plan, log: &Log, notices: &Notices) -> Result<LogFile> {
        if log.names_a_special_file() {
            return log.open(Fifo::OpenAtOnce);
        }
        let known = self.newest.as_ref().and_then(|file| Some((file, file.metadata().ok()?)));
        let (mut files, renamed, has_current) =
            select::explore(plan, log, Reach::Predecessors, notices, |set| {
                let Some((file, metadata)) = &known else {
                    return newer_than(set, self.newest_since, |_| Ok(false));
                };
                let (id, end) =
                    (FileId::of(metadata), Checkpoint::new(Data::File(file), metadata.len()));
                // A deleted file may have been compressed, and is then known by its end.
                let is_it = |it: &Snapshot| {
                    Ok(it.id == id || (metadata.nlink() == 0 && !it.is_current && holds(it, &end)?))
                };
                newer_than(set, metadata.modified().ok(), is_it)
            })?;
        let newest = files.last().map(|file| file.reopen()).transpose().map_err(Error::open)?;
        let newest_since = files.last().and_then(|file| file.modified);
        self.unread_since =
            self.unread_since.filter(|_| renamed.is_none()).map(|it| past(it, &files));
        let current = has_current.then(|| files.pop()).flatten();
        self.missed.extend(files.iter().map(|file| unpacked(file)).collect::<Result<Vec<_>>>()?);
        if newest.is_some() {
            (self.newest_since, self.newest) = (newest_since, newest);
        }
        match current {
            Some(file) => LogFile::new(file.reopen().map_err(Error::open)?),
            // It is missing, or else is the file that was being read all along.
            None => log.open(Fifo::OpenAtOnce).and_then(|file| {
                match known_id(&self.newest) == Some(file.id) {
                    true => Ok(file),
                    false => self.open(plan, log, notices),
                }
            }),
        }
    }

    /// Opens the copy of the current file, which was truncated when it had been read to `checkpoint`.
    pub(super) fn open_copy(
        &mut self,
        plan: &Plan,
        log: &Log,
        checkpoint: &Checkpoint,
        notices: &Notices,
    ) -> Result<Option<LogFile>> {
        let is_copy = |file: &Snapshot| Ok(!file.is_current && holds(file, checkpoint)?);
        let (files, copy, _) = select::explore(plan, log, Reach::Predecessors, notices, |set| {
            newer_than(set, self.newest_since, is_copy)
        })?;
        self.take_copies(copy, &files)
    }

    /// Opens the first copy that has been made of `file` while the follower waited at its start.
    pub(super) fn open_unread_copy(
        &mut self,
        plan: &Plan,
        log: &Log,
        file: &LogFile,
        notices: &Notices,
    ) -> Result<Option<LogFile>> {
        let since = self.unread_since;
        // A truncation would have moved the mtime on.
        if since.is_none() || modified(&file.file) <= since {
            return Ok(None);
        }
        // A renamed file that is still being written is new too, but it was created earlier.
        let born = created(&file.file);
        let is_younger = |it: &Snapshot| {
            let copy = it.with_file(|copy| Ok(created(copy))).ok().flatten();
            born.zip(copy).is_none_or(|(log, copy)| log <= copy)
        };
        let precedes_truncation = |it: &Snapshot| it.modified <= modified(&file.file);
        let is_copy = |it: &Snapshot| {
            Ok(!it.is_current && it.modified > since && precedes_truncation(it) && is_younger(it))
        };
        let (files, copy, has_current) =
            select::explore(plan, log, Reach::Predecessors, notices, |set| {
                newer_than(set, since, is_copy)
            })?;
        match has_current && files.last().is_some_and(|it| it.id == file.id) {
            true => self.take_copies(copy, &files),
            false => Ok(None),
        }
    }

    /// Opens the `first` copy that has unread text, and leaves the `later` ones to be taken.
    fn take_copies(
        &mut self,
        first: Option<Rc<Snapshot>>,
        later: &[Rc<Snapshot>],
    ) -> Result<Option<LogFile>> {
        let current = later.last().filter(|it| it.is_current);
        self.newest_since = current.map_or(self.newest_since, |it| it.modified);
        let since = self.unread_since.max(first.as_ref().and_then(|it| it.modified));
        self.unread_since = since.map(|it| past(it, later));
        let Some(first) = first else { return Ok(None) };
        let later_copies = later.iter().filter(|file| !file.is_current).map(|file| unpacked(file));
        self.missed.extend(later_copies.collect::<Result<Vec<_>>>()?);
        unpacked(&first).map(Some)
    }
}

/// Moves `time` on until no copy among `files` is newer, but not past one that is being made.
fn past(time: SystemTime, files: &[Rc<Snapshot>]) -> SystemTime {
    let finished = files.iter().filter(|it| !it.is_current || it.len() == 0);
    finished.filter_map(|it| it.modified).fold(time, SystemTime::max)
}

/// Files, oldest first; the one before them, if it was found; and whether the last is the current one.
type Newer = (Vec<Rc<Snapshot>>, Option<Rc<Snapshot>>, bool);

/// Finds the files after the oldest one that `is_known`, which was last written at `since` or later.
fn newer_than(
    set: &mut FileSet<'_>,
    since: Option<SystemTime>,
    is_known: impl Fn(&Snapshot) -> Result<bool>,
) -> Result<Newer> {
    set.ignore_failures_before(since);
    let (mut files, mut known) = (Vec::new(), None);
    while let Some(file) = set.get(files.len())?.filter(|it| it.is_current || it.modified >= since)
    {
        known = is_known(&file)?.then_some(files.len()).or(known);
        files.push(file);
    }
    let known = known.and_then(|age| files.drain(age..).next());
    files.retain(|file| known.is_some() || file.is_current || file.modified > since);
    let has_current = files.first().is_some_and(|file| file.is_current);
    files.reverse();
    Ok((files, known, has_current))
}

fn holds(file: &Snapshot, checkpoint: &Checkpoint) -> Result<bool> {
    Ok(checkpoint.is_after(&input::read_unpacked(file.data(), checkpoint.checked())?))
}

/// `file` with the bytes that it had before it was compressed, if it was.
fn unpacked(file: &Snapshot) -> Result<LogFile> {
    if !input::is_compressed(file.data()) {
        return LogFile::new(file.reopen().map_err(Error::open)?);
    }
    let plain = input::unpack_to_file(file.data())?;
    file.modified.map_or(Ok(()), |time| plain.set_modified(time)).map_err(Error::spill)?;
    LogFile::new(plain)
}

fn known_id(file: &Option<Arc<File>>) -> Option<FileId> {
    Some(FileId::of(&file.as_ref()?.metadata().ok()?))
}
