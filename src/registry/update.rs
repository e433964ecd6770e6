//! Writing down what a survey found, and saying what has to be read.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Instant, SystemTime};

use super::entry::{Entry, FileStatus, SharedEntry};
use super::grant::{Grant, Proof};
use super::logs::{Displaced, KnownLog, PredecessorRule, Registry};
use super::matching::{Candidate, Claim};
use super::recognise::{Recognition, Retry};
use super::survey::Survey;
use crate::error::Result;
use crate::log::{Log, Snapshot};
use crate::record::QUIET;
use crate::route::Repeat;

/// A file, and where its unread text starts.
#[derive(Clone)]
pub(crate) struct UnreadFile {
    pub(crate) file: Rc<Snapshot>,
    pub(crate) entry: SharedEntry,
    /// In its unpacked bytes.
    pub(crate) start: u64,
    /// Whether the text is at the offsets at which it was read, so that a follower's reader can
    /// simply continue in this file.
    pub(crate) is_in_place: bool,
}

/// What is new in one log.
#[derive(Default)]
pub(crate) struct Changes {
    /// The file that was live, if it has been rotated with nothing more in it.
    pub(crate) ended: Option<(Rc<Snapshot>, SharedEntry)>,
    /// The newest predecessor that has been read to its end.
    pub(crate) previous: Option<SharedEntry>,
    /// The predecessors that have unread text, oldest first.
    pub(crate) predecessors: Vec<UnreadFile>,
    /// The live file, even if it has nothing new.
    pub(crate) live: Option<UnreadFile>,
    /// Whether the log is new to the registry, so that these start where it does.
    pub(crate) is_first: bool,
    /// Whether it has files that are older than all of these.
    pub(crate) has_older: bool,
    /// Whether some text is gone that may not have been read.
    pub(crate) has_lost_place: bool,
    /// The archives and copies that are left for a later survey, since they are still being written.
    pub(crate) postponed: Vec<PathBuf>,
    /// The files that have been left out as copies, each with its original.
    pub(crate) copies: Vec<(OsString, OsString)>,
    /// Each file that has changed, and how much of it is proved to have been read.
    pub(crate) grants: Vec<(OsString, Option<Grant>)>,
    /// The others, which have not even been opened.
    pub(crate) unchanged: Vec<PathBuf>,
}

struct Update<'a> {
    registry: &'a mut Registry,
    log: &'a Log,
    /// The entries that the log had, which have all been tried on its files.
    tried: Vec<SharedEntry>,
    /// Whether to treat an unknown `app.1.log` as a predecessor, though it could be another worker's log.
    takes_siblings: bool,
    /// Whether to look for an unknown file among the entries of other logs.
    recognises: bool,
    /// Whether a follower will look again in a moment.
    can_wait: bool,
    entries: Vec<SharedEntry>,
    changes: Changes,
}

impl Registry {
    /// Updates the entries of `log` from `survey`, and returns what is unread. Text counts as read
    /// only once its entry's place has been moved.
    pub(crate) fn update(&mut self, log: &Log, mut survey: Survey) -> Result<Changes> {
        self.has_changed = true;
        count_in_files_after_a_claim(&mut survey.candidates);
        let changes = Changes {
            is_first: survey.is_first,
            has_older: !survey.kept.is_empty(),
            postponed: std::mem::take(&mut survey.postponed),
            ..Changes::default()
        };
        let key = self.key_of(Path::new(log.name()));
        let mut update = Update {
            takes_siblings: log.is_rotated() || has_been_rotated_to_a_sibling(&survey),
            can_wait: survey.is_by_follower && log.is_in_directory(),
            recognises: survey.may_be_known_elsewhere,
            tried: self.logs.get(&key).map_or(Vec::new(), |known| known.entries.clone()),
            registry: self,
            log,
            entries: Vec::new(),
            changes,
        };
        let has_live_file = survey.candidates.last().is_some_and(|it| it.file.is_current);
        for entry in survey.unfound {
            // A match that is deleted has no more records, which is no loss.
            update.note_missing(entry, !survey.is_incomplete && (!log.is_match() || has_live_file));
        }
        for (entry, listed) in survey.kept {
            let name = update.registry.key_of(&listed.path);
            note_seen(&mut entry.borrow_mut(), name);
            update.entries.push(entry);
            update.changes.unchanged.push(listed.path);
        }
        for listed in survey.unreadable {
            if let Some(stat) = listed.stat {
                let entry =
                    Entry::new(update.registry.key_of(&listed.path), stat, FileStatus::Passed);
                update.entries.push(Entry { is_finished: true, ..entry }.shared());
            }
        }
        for file in survey.candidates {
            update.add(file)?;
        }

        let Update { entries, mut changes, .. } = update;
        let is_read = |shared: &&SharedEntry| {
            let entry = shared.borrow();
            entry.status == FileStatus::Rotated
                && entry.is_finished
                && entry.missing_since.is_none()
        };
        changes.previous =
            entries.iter().filter(is_read).max_by_key(|it| it.borrow().modified).cloned();
        let (operand, listing) = (PathBuf::from(log.name()), PredecessorRule::of(log));
        let known = KnownLog { operand, listing, entries };
        known.own_entries(&key);
        for entry in &known.entries {
            self.recognisable.update(entry);
        }
        self.logs.insert(key, known);
        Ok(changes)
    }

    /// Records that `log` has no file at all just now.
    pub(crate) fn note_absence(&mut self, log: &Log) {
        let key = self.key_of(Path::new(log.name()));
        for entry in self.logs.get(&key).into_iter().flat_map(|known| &known.entries) {
            let mut entry = entry.borrow_mut();
            if entry.missing_since.is_none() && entry.open_file().is_none() {
                entry.missing_since = Some(SystemTime::now());
                self.has_changed = true;
            }
        }
    }
}

impl Update<'_> {
    fn note_missing(&mut self, shared: SharedEntry, is_missed: bool) {
        let mut entry = shared.borrow_mut();
        if entry.open_file().is_none() {
            entry.missing_since.get_or_insert_with(SystemTime::now);
            if is_missed && entry.may_have_unread_text() {
                if self.log.is_match() {
                    // Its text may have moved to another match, as under logrotate's `olddir`.
                    self.registry.displaced.push(Displaced {
                        entry: Rc::clone(&shared),
                        log_name: self.log.name().to_owned(),
                        since: Instant::now(),
                    });
                } else {
                    self.changes.has_lost_place |= entry.give_up();
                }
            }
        }
        // A lost entry proves nothing, and would get in the way of a later entry for the same
        // inode.
        if entry.status != FileStatus::Lost {
            self.entries.push(Rc::clone(&shared));
        }
    }

    fn add(&mut self, mut candidate: Candidate) -> Result<()> {
        let name = self.registry.key_of(Path::new(&candidate.file.name));
        if let Some(claim) = candidate.claim.take() {
            return self.add_known(candidate.file, name, claim);
        }
        let file = &candidate.file;
        let is_foreign = candidate.could_be_sibling() && !self.takes_siblings;
        if file.is_current || !(is_foreign || candidate.is_old) {
            match candidate.repeat {
                _ if candidate.is_unlisted => return Ok(()),
                // A copy that is still being made gets no entry yet. After the truncation it may be
                // the only file with that text.
                Some(Repeat::InTheMaking) => return Ok(()),
                Some(Repeat::Copy) => self.note_copy(file, self.log.name()),
                None => return self.add_unknown(candidate.file, name),
            }
        }
        let status = if is_foreign { FileStatus::Foreign } else { FileStatus::Passed };
        self.add_finished(file, name, status)
    }

    fn note_copy(&mut self, file: &Snapshot, original: &OsStr) {
        let grant = Grant { offset: file.len(), is_file_end: true, proof: Proof::Copy };
        self.changes.copies.push((file.name.clone(), original.to_owned()));
        self.changes.grants.push((file.name.clone(), Some(grant)));
    }

    fn add_finished(&mut self, file: &Snapshot, name: PathBuf, status: FileStatus) -> Result<()> {
        let mut entry = Entry::new(name, file.stat, status);
        entry.finish(file)?;
        self.changes.has_older |= self.changes.predecessors.is_empty();
        self.entries.push(entry.shared());
        Ok(())
    }

    /// Adds a file that is new to this log, though it may have been read as part of another.
    fn add_unknown(&mut self, file: Rc<Snapshot>, name: PathBuf) -> Result<()> {
        let status = if file.is_current { FileStatus::Live } else { FileStatus::Rotated };
        let mut recognition = Recognition::New;
        if self.recognises {
            // `copytruncate` has a second in which to show that the file is its copy.
            let is_fresh = file.stat.modified.elapsed().is_ok_and(|age| age < QUIET);
            let waits = self.can_wait && is_fresh && !file.contents().is_packed();
            let retry = if waits { Retry::AfterQuiet } else { Retry::Never };
            recognition = self.registry.recognise(&file, &name, retry, &self.tried)?;
        }
        match recognition {
            Recognition::Known { entry, grant } => {
                self.registry.detach(&entry);
                self.entries.retain(|own| !Rc::ptr_eq(own, &entry));
                return self.add_known(file, name, Claim { entry, grant, is_of_open_file: false });
            }
            Recognition::Copy(original) if self.log.is_match() || !file.is_current => {
                self.note_copy(&file, original.as_os_str());
                return self.add_finished(&file, name, status);
            }
            // It is judged again at the next survey, by when it may have text of its own.
            Recognition::NothingYet if file.len() > 0 || !file.is_current => return Ok(()),
            Recognition::Doubtful => {
                self.changes.postponed.push(file.name.clone().into());
                return Ok(());
            }
            _ => {}
        }
        self.changes.grants.push((file.name.clone(), None));
        let entry = Entry::new(name, file.stat, status).shared();
        self.add_unread(UnreadFile { file, entry, start: 0, is_in_place: false });
        Ok(())
    }

    fn add_known(&mut self, file: Rc<Snapshot>, name: PathBuf, claim: Claim) -> Result<()> {
        let Claim { entry: shared, grant, is_of_open_file } = claim;
        if is_of_open_file {
            self.entries.push(shared);
            return Ok(());
        }
        let mut entry = shared.borrow_mut();
        if entry.open_file().is_none() {
            self.changes.grants.push((file.name.clone(), Some(grant)));
        }
        let was_truncated = entry.followed.as_ref().is_some_and(|it| !it.is_drained);
        let is_foreign = entry.status == FileStatus::Foreign && !self.log.is_rotated();
        let is_done = (grant.is_file_end || is_foreign) && !file.is_current;
        let may_owe_a_line = entry.status == FileStatus::Live && !entry.is_finished;
        note_seen(&mut entry, name);
        if file.is_current {
            entry.status = FileStatus::Live;
        } else if !is_done {
            entry.status = FileStatus::Rotated;
        }
        if !entry.stat.is_some_and(|stat| stat.is_unchanged(&file.stat)) {
            entry.is_finished = false;
        }
        entry.set_stat(file.stat);
        let is_in_place = !entry.shift_to(&file, grant)?;
        let is_shorter = grant.offset < entry.furthest().offset();
        match &mut entry.followed {
            Some(followed) => (followed.is_drained, followed.is_gone) = (is_done, false),
            None if is_done && is_shorter => entry.finish(&file)?,
            None => entry.is_finished |= is_done,
        }
        drop(entry);
        // A follower whose file was truncated is given the copy, even if that has no further text.
        if is_done && !was_truncated {
            self.changes.has_older |= self.changes.predecessors.is_empty();
            if may_owe_a_line {
                self.changes.ended = Some((file, Rc::clone(&shared)));
            }
            self.entries.push(shared);
        } else {
            // The end of an archive may have been known by its packed bytes.
            let is_packed_end = grant.is_file_end && file.contents().is_packed();
            let start = if is_packed_end { file.contents().extent()?.len } else { grant.offset };
            self.add_unread(UnreadFile { file, entry: shared, start, is_in_place });
        }
        Ok(())
    }

    fn add_unread(&mut self, unread: UnreadFile) {
        self.entries.push(Rc::clone(&unread.entry));
        if unread.file.is_current {
            self.changes.live = Some(unread);
        } else {
            self.changes.predecessors.push(unread);
        }
    }
}

/// Records that the file of `entry` is now at `name`, and is no longer the live file.
fn note_seen(entry: &mut Entry, name: PathBuf) {
    (entry.name, entry.missing_since) = (name, None);
    if entry.status == FileStatus::Live {
        entry.status = FileStatus::Rotated;
    }
}

/// Marks the files after the one that was live as new, whatever their mtimes. A clock can be set back.
fn count_in_files_after_a_claim(files: &mut [Candidate]) {
    let was_live = |file: &Candidate| {
        let status = file.claim.as_ref().map(|claim| claim.entry.borrow().status);
        status == Some(FileStatus::Live)
    };
    let first = files.iter().position(was_live).unwrap_or(files.len());
    for file in &mut files[first..] {
        file.is_old = false;
    }
}

/// Returns true if this log is rotated to names such as `worker.1.log`, or may be. Otherwise such a
/// file is taken for another worker's log.
fn has_been_rotated_to_a_sibling(survey: &Survey) -> bool {
    let is_own = |entry: &SharedEntry| {
        matches!(entry.borrow().status, FileStatus::Live | FileStatus::Rotated)
    };
    let mut own_names = Vec::new();
    for file in &survey.candidates {
        if file.claim.as_ref().is_some_and(|claim| is_own(&claim.entry)) {
            own_names.push(file.listed.as_ref());
        }
    }
    for (entry, listed) in &survey.kept {
        if is_own(entry) {
            own_names.push(Some(listed));
        }
    }
    // If no known file is left beside a new live file, any name may be where they went.
    let has_live_file = survey.candidates.last().is_some_and(|file| file.file.is_current);
    (own_names.is_empty() && has_live_file && !survey.is_first)
        || own_names.iter().flatten().any(|listed| listed.rotation.is_inside)
        || survey.unfound.iter().any(|entry| entry.borrow().may_have_unread_text())
}
