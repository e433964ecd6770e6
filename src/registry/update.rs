//! Writing down what a look found, and saying what has to be read.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use super::entry::{Entry, SharedEntry, Standing};
use super::grant::{Grant, Proof};
use super::matching::{Candidate, Claim};
use super::recognise::{Patience, Recognition};
use super::survey::Survey;
use super::table::{KnownLog, Listing, Table};
use crate::error::Result;
use crate::log::{Log, Repeat, Snapshot};

/// A file, and where its unread text starts.
#[derive(Clone)]
pub(crate) struct Unread {
    pub(crate) file: Rc<Snapshot>,
    pub(crate) entry: SharedEntry,
    /// In its unpacked bytes.
    pub(crate) start: u64,
    /// Whether text has the offsets that it had when it was read, so that a reader can go on here.
    pub(crate) is_in_place: bool,
}

/// What is new in one log.
#[derive(Default)]
pub(crate) struct News {
    /// The file that was live, if it has been rotated with nothing more in it.
    pub(crate) ended: Option<(Rc<Snapshot>, SharedEntry)>,
    /// The newest predecessor that has been read to its end.
    pub(crate) previous: Option<SharedEntry>,
    /// The predecessors that have unread text, oldest first.
    pub(crate) predecessors: Vec<Unread>,
    /// The live file, even if it has nothing new.
    pub(crate) live: Option<Unread>,
    /// Whether the log is new to the table, so that these start where it does.
    pub(crate) is_first: bool,
    /// Whether it has files that are older than all of these.
    pub(crate) has_older: bool,
    /// Whether some text is gone that may not have been read.
    pub(crate) has_lost_place: bool,
    /// The archives that are left for a later look, since they are still being written.
    pub(crate) postponed: Vec<PathBuf>,
    /// The files that have been left out as copies, each with its original.
    pub(crate) copies: Vec<(OsString, OsString)>,
    /// Each file that has changed, and how much of it is proved to have been read.
    pub(crate) grants: Vec<(OsString, Option<Grant>)>,
    /// The others, which have not even been opened.
    pub(crate) unchanged: Vec<PathBuf>,
}

struct Update<'a> {
    table: &'a mut Table,
    log: &'a Log,
    /// The entries that the log had, which have all been tried on its files.
    tried: Vec<SharedEntry>,
    /// Whether an unknown file is the log's though its name could be another live log's.
    takes_siblings: bool,
    entries: Vec<SharedEntry>,
    news: News,
}

impl Table {
    /// Makes the entries of `log` agree with `look`. What is unread stays so until it is marked.
    pub(crate) fn update(&mut self, log: &Log, mut look: Survey) -> Result<News> {
        self.has_changed = true;
        count_in_files_after_a_claim(&mut look.candidates);
        let news = News {
            is_first: look.is_first,
            has_older: !look.kept.is_empty(),
            postponed: std::mem::take(&mut look.postponed),
            ..News::default()
        };
        let key = self.key_of(Path::new(log.name()));
        let mut update = Update {
            takes_siblings: log.is_rotated() || has_been_rotated_to_a_sibling(&look),
            tried: self.logs.get(&key).map_or(Vec::new(), |known| known.entries.clone()),
            table: self,
            log,
            entries: Vec::new(),
            news,
        };
        for entry in look.unfound {
            let is_truncated = look.candidates.iter().any(|it| entry.borrow().is_of(&it.file.stat));
            // A match that is deleted has no more records, which is no loss.
            let is_missed = !look.is_incomplete && (!log.is_match() || is_truncated);
            update.note_missing(entry, is_missed);
        }
        for (entry, listed) in look.kept {
            let name = update.table.key_of(&listed.path);
            note_seen(&mut entry.borrow_mut(), name);
            update.entries.push(entry);
            update.news.unchanged.push(listed.path);
        }
        for listed in look.unreadable {
            if let Some(stat) = listed.stat {
                let entry = Entry::new(update.table.key_of(&listed.path), stat, Standing::Passed);
                update.entries.push(Entry { is_finished: true, ..entry }.shared());
            }
        }
        for file in look.candidates {
            update.add(file)?;
        }

        let Update { entries, mut news, .. } = update;
        let is_read = |shared: &&SharedEntry| {
            let entry = shared.borrow();
            entry.standing == Standing::Rotated
                && entry.is_finished
                && entry.missing_since.is_none()
        };
        news.previous =
            entries.iter().filter(is_read).max_by_key(|it| it.borrow().modified).cloned();
        let (operand, listing) = (PathBuf::from(log.name()), Listing::of(log));
        self.logs.insert(key, KnownLog { operand, listing, entries });
        Ok(news)
    }

    /// Hears that `log` has no file at all just now.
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
                // A follower has said what became of a file that it was reading.
                self.news.has_lost_place |= entry.followed.take().is_none();
                entry.standing = Standing::Lost;
            }
        }
        // It proves nothing now, and would only get in the way of a later entry for its inode.
        if entry.standing != Standing::Lost {
            self.entries.push(Rc::clone(&shared));
        }
    }

    fn add(&mut self, mut candidate: Candidate) -> Result<()> {
        let name = self.table.key_of(Path::new(&candidate.file.name));
        if let Some(claim) = candidate.claim.take() {
            return self.add_known(candidate.file, name, claim);
        }
        let file = &candidate.file;
        let is_foreign = candidate.could_be_sibling() && !self.takes_siblings;
        if file.is_current || !(is_foreign || candidate.is_old) {
            match candidate.repeat {
                _ if candidate.is_unlisted => return Ok(()),
                // It may yet be all that is left of its original.
                Some(Repeat::InTheMaking) => return Ok(()),
                Some(Repeat::Copy) => self.note_copy(file, self.log.name()),
                None => return self.add_unknown(candidate.file, name),
            }
        }
        let standing = if is_foreign { Standing::Foreign } else { Standing::Passed };
        self.add_finished(file, name, standing)
    }

    fn note_copy(&mut self, file: &Snapshot, original: &OsStr) {
        let grant = Grant { offset: file.len(), is_file_end: true, proof: Proof::Copy };
        self.news.copies.push((file.name.clone(), original.to_owned()));
        self.news.grants.push((file.name.clone(), Some(grant)));
    }

    fn add_finished(&mut self, file: &Snapshot, name: PathBuf, standing: Standing) -> Result<()> {
        let mut entry = Entry::new(name, file.stat, standing);
        entry.finish(file)?;
        self.news.has_older |= self.news.predecessors.is_empty();
        self.entries.push(entry.shared());
        Ok(())
    }

    /// Adds a file that is new to this log, though it may have been read as part of another.
    fn add_unknown(&mut self, file: Rc<Snapshot>, name: PathBuf) -> Result<()> {
        let standing = if file.is_current { Standing::Live } else { Standing::Rotated };
        match self.table.recognise(&file, &name, Patience::None, &self.tried)? {
            Recognition::Known { entry, grant } => {
                self.table.detach(&entry);
                self.entries.retain(|own| !Rc::ptr_eq(own, &entry));
                return self.add_known(file, name, Claim { entry, grant, is_of_open_file: false });
            }
            Recognition::Copy(original) if self.log.is_match() || !file.is_current => {
                self.note_copy(&file, original.as_os_str());
                return self.add_finished(&file, name, standing);
            }
            // It is judged again at the next look, by when it may have text of its own.
            Recognition::NothingYet if file.len() > 0 => return Ok(()),
            _ => {}
        }
        self.news.grants.push((file.name.clone(), None));
        let entry = Entry::new(name, file.stat, standing).shared();
        self.add_unread(Unread { file, entry, start: 0, is_in_place: false });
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
            self.news.grants.push((file.name.clone(), Some(grant)));
        }
        let was_truncated = entry.followed.as_ref().is_some_and(|it| !it.is_drained);
        let is_foreign = entry.standing == Standing::Foreign && !self.log.is_rotated();
        let is_done = (grant.is_file_end || is_foreign) && !file.is_current;
        let may_owe_a_line = entry.standing == Standing::Live && !entry.is_finished;
        note_seen(&mut entry, name);
        if file.is_current {
            entry.standing = Standing::Live;
        } else if !is_done {
            entry.standing = Standing::Rotated;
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
        // A reader that has lost its file is given the copy even if that has nothing more.
        if is_done && !was_truncated {
            self.news.has_older |= self.news.predecessors.is_empty();
            if may_owe_a_line {
                self.news.ended = Some((file, Rc::clone(&shared)));
            }
            self.entries.push(shared);
        } else {
            // The end of an archive may have been known by its packed bytes.
            let is_packed_end = grant.is_file_end && file.contents().is_packed();
            let start = if is_packed_end { file.contents().extent()?.len } else { grant.offset };
            self.add_unread(Unread { file, entry: shared, start, is_in_place });
        }
        Ok(())
    }

    fn add_unread(&mut self, unread: Unread) {
        self.entries.push(Rc::clone(&unread.entry));
        if unread.file.is_current {
            self.news.live = Some(unread);
        } else {
            self.news.predecessors.push(unread);
        }
    }
}

/// Notes that the file of `entry` is at `name`, which is not taken to be the live file's.
fn note_seen(entry: &mut Entry, name: PathBuf) {
    (entry.name, entry.missing_since) = (name, None);
    if entry.standing == Standing::Live {
        entry.standing = Standing::Rotated;
    }
}

/// A clock can be set back, so a file is not old if it comes after one that was being read.
fn count_in_files_after_a_claim(files: &mut [Candidate]) {
    let was_live = |file: &Candidate| {
        let standing = file.claim.as_ref().map(|claim| claim.entry.borrow().standing);
        standing == Some(Standing::Live)
    };
    let first = files.iter().position(was_live).unwrap_or(files.len());
    for file in &mut files[first..] {
        file.is_old = false;
    }
}

/// Returns true if the log's own files get names such as `worker.1.log`, or may have got them.
fn has_been_rotated_to_a_sibling(look: &Survey) -> bool {
    let is_own =
        |entry: &SharedEntry| matches!(entry.borrow().standing, Standing::Live | Standing::Rotated);
    let mut own_names = Vec::new();
    for file in &look.candidates {
        if file.claim.as_ref().is_some_and(|claim| is_own(&claim.entry)) {
            own_names.push(file.listed.as_ref());
        }
    }
    for (entry, listed) in &look.kept {
        if is_own(entry) {
            own_names.push(Some(listed));
        }
    }
    // A new live file, with none of the earlier ones left, may have had any rotation before it.
    let has_live_file = look.candidates.last().is_some_and(|file| file.file.is_current);
    (own_names.is_empty() && has_live_file && !look.is_first)
        || own_names.iter().flatten().any(|listed| listed.rotation.is_inside)
        || look.unfound.iter().any(|entry| entry.borrow().may_have_unread_text())
}
