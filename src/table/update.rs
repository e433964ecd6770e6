//! Writing down what a look found, and saying what has to be read.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use super::entry::{Entry, SharedEntry, Standing};
use super::logs::{KnownLog, Listing, Table};
use super::look::{Look, is_recent};
use super::matching::{Candidate, Claim, ClaimKind};
use super::recognise::{Patience, Recognition};
use crate::error::Result;
use crate::log::{Fingerprint, Found, Log, Snapshot};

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
}

struct Update<'a> {
    table: &'a mut Table,
    log: &'a Log,
    line_end: u8,
    passes_predecessors: bool,
    /// Whether an unknown file is the log's though its name could be another live log's.
    takes_siblings: bool,
    entries: Vec<SharedEntry>,
    news: News,
}

impl Table {
    /// Makes the entries of `log` agree with `look`. What is unread stays so until it is marked.
    pub(crate) fn update(&mut self, log: &Log, mut look: Look, line_end: u8) -> Result<News> {
        self.has_changed = true;
        count_in_files_after_a_claim(&mut look.candidates);
        let news = News {
            is_first: look.is_first,
            has_older: !look.kept.is_empty(),
            postponed: std::mem::take(&mut look.postponed),
            ..News::default()
        };
        let mut update = Update {
            takes_siblings: log.is_rotated() || has_been_rotated_to_a_sibling(&look),
            passes_predecessors: look.passes_predecessors,
            table: self,
            log,
            line_end,
            entries: Vec::new(),
            news,
        };
        let live = look.candidates.last().filter(|it| it.file.is_current).map(|it| it.file.stat);
        for entry in look.unfound {
            let is_truncated = live.is_some_and(|live| entry.borrow().is_of(&live));
            // A match that is deleted has no more records, which is no loss.
            let is_missed = !look.is_incomplete && (!log.is_match() || is_truncated);
            update.note_missing(entry, is_missed);
        }
        for (entry, listed) in look.kept {
            let name = update.table.key_of(&listed.path);
            note_seen(&mut entry.borrow_mut(), name);
            update.entries.push(entry);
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
        let key = self.key_of(&operand);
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
        drop(entry);
        self.entries.push(shared);
    }

    fn add(&mut self, mut candidate: Candidate) -> Result<()> {
        let name = self.table.key_of(Path::new(&candidate.file.name));
        if let Some(claim) = candidate.claim.take() {
            return self.add_known(candidate.file, name, claim);
        }
        let file = &candidate.file;
        let is_foreign = candidate.could_be_sibling() && !self.takes_siblings;
        if file.is_current || !(is_foreign || self.passes_predecessors || candidate.is_old) {
            // A copy that is still being made may yet be all that is left of its original.
            if candidate.is_stray || (candidate.is_copy && is_recent(file)?) {
                return Ok(());
            }
            if !candidate.is_copy {
                return self.add_unknown(candidate.file, name);
            }
        }
        let standing = if is_foreign { Standing::Foreign } else { Standing::Passed };
        self.add_finished(file, name, standing)
    }

    fn add_finished(&mut self, file: &Snapshot, name: PathBuf, standing: Standing) -> Result<()> {
        let mut entry = Entry::new(name, file.stat, standing);
        entry.finish(file, self.line_end)?;
        // Only a trim is sought by its lines, and none of this is waited for.
        entry.place.lines.clear();
        self.news.has_older |= self.news.predecessors.is_empty();
        self.entries.push(entry.shared());
        Ok(())
    }

    /// Adds a file that is new to this log, though it may have been read as part of another.
    fn add_unknown(&mut self, file: Rc<Snapshot>, name: PathBuf) -> Result<()> {
        let standing = if file.is_current { Standing::Live } else { Standing::Rotated };
        let mut entry = Entry::new(name.clone(), file.stat, standing);
        let recognition = if self.log.is_match() && file.is_current {
            self.table.recognise(&file, &name, Patience::None, &self.entries, self.line_end)?
        } else {
            self.table.recognise_renamed(&file, &name, self.line_end)?
        };
        let found = match recognition {
            Recognition::New | Recognition::Doubtful => Found::START,
            Recognition::Renamed { entry, found } => {
                self.table.detach(&entry);
                self.entries.retain(|own| !Rc::ptr_eq(own, &entry));
                let claim = Claim { entry, found, kind: ClaimKind::InPlace };
                return self.add_known(file, name, claim);
            }
            Recognition::Continues(found) => found,
            Recognition::Repeat { .. } if !file.is_current => {
                return self.add_finished(&file, name, Standing::Passed);
            }
            // It is judged again at the next look, by when it may have text of its own.
            Recognition::Repeat { .. } if file.len() > 0 => return Ok(()),
            Recognition::Repeat { .. } => Found::START,
        };
        if found.offset > 0 {
            entry.place = Fingerprint::at(&file.contents(), found.offset, self.line_end)?;
        }
        let unread =
            Unread { file, entry: entry.shared(), start: found.offset, is_in_place: false };
        self.add_unread(unread);
        Ok(())
    }

    fn add_known(&mut self, file: Rc<Snapshot>, name: PathBuf, claim: Claim) -> Result<()> {
        let Claim { entry: shared, found, kind } = claim;
        let mut entry = shared.borrow_mut();
        if kind == ClaimKind::Shadow {
            drop(entry);
            self.entries.push(shared);
            return Ok(());
        }
        let was_truncated = entry.followed.as_ref().is_some_and(|it| !it.is_drained);
        let is_foreign = entry.standing == Standing::Foreign && !self.log.is_rotated();
        let is_done = (found.is_end || is_foreign) && !file.is_current;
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
        if kind == ClaimKind::Shifted {
            entry.place = Fingerprint::at(&file.contents(), found.offset, self.line_end)?;
            entry.followed = None;
        }
        let is_shorter = found.offset < entry.furthest().offset();
        match &mut entry.followed {
            Some(followed) => (followed.is_drained, followed.is_gone) = (is_done, false),
            None if is_done && is_shorter => entry.finish(&file, self.line_end)?,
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
            let is_in_place = kind == ClaimKind::InPlace;
            // The end of an archive may have been known by its packed bytes.
            let is_packed_end = found.is_end && file.contents().is_packed();
            let start = if is_packed_end { file.contents().extent()?.len } else { found.offset };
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
    if matches!(entry.standing, Standing::Live | Standing::Lost) {
        entry.standing = Standing::Rotated;
    }
}

/// A clock can be set back, so a file is not old if it comes after one that was being read.
fn count_in_files_after_a_claim(files: &mut [Candidate]) {
    let was_live = |file: &Candidate| {
        let standing = file.claim.as_ref().map(|claim| claim.entry.borrow().standing);
        matches!(standing, Some(Standing::Live | Standing::Lost))
    };
    let first = files.iter().position(was_live).unwrap_or(files.len());
    for file in &mut files[first..] {
        file.is_old = false;
    }
}

/// Returns true if the log's own files get names such as `worker.1.log`, or may have got them.
fn has_been_rotated_to_a_sibling(look: &Look) -> bool {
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
