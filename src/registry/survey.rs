//! Going through the files of one log, to find those that may have something new.
//!
//! A file that is [unchanged](super::unchanged) is not opened, and the others become candidates.
//! Nothing is written down here, so a survey that a rotation gets in the way of can start again.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use rustc_hash::{FxHashMap, FxHashSet};

use super::entry::{Entry, FileStatus, SharedEntry};
use super::logs::{KnownLog, PredecessorRule, Registry};
use super::matching::{self, Candidate};
use super::unchanged::{by_inode, entry_of};
use super::version1;
use crate::error::{Error, Result};
use crate::input::LONGEST_SIGNATURE;
use crate::log::naming::{self, ARCHIVE_SUFFIXES, Rotation};
use crate::log::{self, Log, Predecessor, Snapshot, Stat, directory_of};
use crate::record::QUIET;
use crate::route::{self, FileSet, Repeat};

/// An archive that was changed within this time may still be being written.
const LONGEST_STALL: Duration = Duration::from_secs(60);

/// The clock that mtimes are taken from may be this far behind.
const TICK: Duration = Duration::from_millis(10);

/// What becomes of the files that a log has when it is first seen.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Backlog {
    /// Read the live file, and with `-R` its predecessors.
    Unread,
    /// Read only the live file. A follower has read its predecessors already, as its backlog.
    OnlyLiveFile,
}

/// What a survey of one log found.
#[derive(Default)]
pub(crate) struct Survey {
    /// Whether the log is new to the registry.
    pub(super) is_first: bool,
    /// Whether its files may have been read before, as those of another log.
    pub(super) may_be_known_elsewhere: bool,
    /// Whether a follower made it after its backlogs.
    pub(super) is_by_follower: bool,
    /// The entries whose files need no reading, and where each is now.
    pub(super) kept: Vec<(SharedEntry, Predecessor)>,
    /// Oldest first, so that the live file is last.
    pub(super) candidates: Vec<Candidate>,
    /// The entries that are in none of those.
    pub(super) unfound: Vec<SharedEntry>,
    /// The predecessors that are of no interest and cannot be opened.
    pub(super) unreadable: Vec<Predecessor>,
    /// The archives that are still being written.
    pub(super) postponed: Vec<PathBuf>,
    /// Whether some file could not be looked into, so that an unfound entry may be in that.
    pub(super) is_incomplete: bool,
}

impl Registry {
    /// Compares the files of `set`, which is that of `log`, with the entries.
    pub(crate) fn survey(
        &mut self,
        log: &Log,
        set: &mut FileSet<'_>,
        backlog: Backlog,
    ) -> Result<Survey> {
        let key = self.key_of(Path::new(log.name()));
        let live = set.live_file()?;
        let known = self.logs.get(&key).cloned();
        let is_from_start = self.unseen.remove(&key);
        let last_search = self.last_run.or(self.started.filter(|_| !is_from_start));
        let mut surveyor = Surveyor { registry: self, log, key: &key, set, live, last_search };
        let listed = surveyor.set.listing()?.to_vec();
        let survey = surveyor.compare(known.as_ref(), listed.clone(), backlog)?;
        // A file that is packed under a temporary name may have got its final one since the listing.
        let is_missed = |entry: &SharedEntry| entry.borrow().may_have_unread_text();
        if survey.unfound.iter().any(is_missed) && has_new_predecessor(log, &listed) {
            return Err(Error::rotated());
        }
        let survey = if known.is_some() { survey } else { surveyor.or_moved(survey, backlog)? };
        Ok(Survey { is_by_follower: !is_from_start, ..survey })
    }
}

/// Returns true if `log` has a predecessor that was not `listed`, or a copy has grown as it was made.
fn has_new_predecessor(log: &Log, listed: &[Predecessor]) -> bool {
    let known: FxHashMap<_, _> = listed.iter().map(|it| (&it.path, it.stat)).collect();
    let is_new = |now: &Predecessor| {
        let created = now.stat.and_then(|stat| stat.created);
        let is_young = created.is_some_and(|time| time.elapsed().is_ok_and(|age| age < QUIET));
        known.get(&now.path).is_none_or(|then| is_young && *then != now.stat)
    };
    log::predecessors(log).is_ok_and(|now| now.iter().any(is_new))
}

struct Surveyor<'a, 's> {
    registry: &'a mut Registry,
    log: &'a Log,
    key: &'a Path,
    set: &'a mut FileSet<'s>,
    live: Option<Rc<Snapshot>>,
    /// When the globs were last searched without finding the log, if it is new.
    last_search: Option<SystemTime>,
}

impl Surveyor<'_, '_> {
    /// Returns the `first` survey of a new log, unless the log turns out to be a known one whose
    /// directory has moved.
    fn or_moved(&mut self, first: Survey, backlog: Backlog) -> Result<Survey> {
        let mut earlier = Vec::new();
        if first.may_be_known_elsewhere && !self.registry.recognisable.is_empty() {
            let name = self.key.file_name().unwrap_or_default();
            // A glob's matches come and go, and one is not the next because it has the same name.
            let spellings = [Some(self.log.name()), (!self.log.is_match()).then_some(name)];
            let others =
                spellings.into_iter().filter_map(|it| self.registry.other_logs.get(Path::new(it?)));
            for old_key in others.flatten().filter(|old_key| old_key.file_name() == Some(name)) {
                if let Some(known) = self.registry.logs.get(old_key)
                    && (known.operand == self.log.name()
                        || (!self.log.is_match() && !old_key.exists()))
                {
                    earlier.push(as_moved(known, old_key, self.key));
                }
            }
        }
        for known in earlier {
            let listed = self.set.listing()?.to_vec();
            let survey = self.compare(Some(&known), listed, backlog)?;
            let has_text = |it: &Candidate| it.claim.as_ref().is_some_and(|it| it.grant.offset > 0);
            let is_lost = survey.unfound.iter().any(|entry| entry.borrow().may_have_unread_text());
            if !is_lost && survey.candidates.iter().any(has_text) {
                return Ok(survey);
            }
        }
        Ok(first)
    }

    fn compare(
        &mut self,
        known: Option<&KnownLog>,
        mut listed: Vec<Predecessor>,
        backlog: Backlog,
    ) -> Result<Survey> {
        let mut survey = Survey { is_first: known.is_none(), ..Survey::default() };
        // Comparing each log that a first run starts with to all the others would take quadratic time.
        survey.may_be_known_elsewhere = self.last_search.is_some();
        survey.unfound = known.map_or(Vec::new(), |known| known.entries.clone());
        listed.retain(|it| self.live.as_ref().is_none_or(|live| it.id() != Some(live.id)));
        let mut changed = self.set_aside_unchanged(listed, &mut survey);
        if survey.is_first && (!self.log.is_rotated() || backlog == Backlog::OnlyLiveFile) {
            // A new match may have come and been rotated between two surveys.
            let since =
                self.last_search.filter(|_| self.log.is_match() && backlog == Backlog::Unread);
            let is_new =
                |it: &Predecessor| since.is_some_and(|since| it.modified() >= Some(since - TICK));
            let old;
            (changed, old) = changed.into_iter().partition(is_new);
            self.open_to_pass(old, &mut survey)?;
        }
        self.open_changed(changed, &mut survey)?;
        if let Some(live) = &self.live {
            if self.log.is_match() && is_being_written(live)? {
                survey.postponed.push(PathBuf::from(&live.name));
            } else {
                survey.candidates.push(Candidate::new(Rc::clone(live), None));
            }
        }
        self.mark_copies(&mut survey)?;
        if let Some(known) = known
            && known.listing != PredecessorRule::of(self.log)
        {
            version1::mark_old(known, &mut survey.candidates, &mut survey.unfound)?;
        }

        if !survey.unfound.is_empty() {
            let receipts = matching::receipts(&survey.candidates);
            matching::in_same_files(&mut survey.unfound, &mut survey.candidates, &receipts)?;
        }
        if !survey.unfound.is_empty() {
            self.seek_further(&mut survey)?;
            let receipts = matching::receipts(&survey.candidates);
            matching::in_same_files(&mut survey.unfound, &mut survey.candidates, &receipts)?;
            let is_rotating = !survey.postponed.is_empty();
            matching::in_other_files(
                &mut survey.unfound,
                &mut survey.candidates,
                &receipts,
                is_rotating,
            )?;
        }
        matching::prefer_copy_to_live_file(&mut survey.candidates)?;
        survey.is_incomplete |= !survey.postponed.is_empty() || self.set.has_failures();
        Ok(survey)
    }

    /// Moves the entries that need no reading to `kept`, and returns the other files.
    fn set_aside_unchanged(
        &mut self,
        listed: Vec<Predecessor>,
        survey: &mut Survey,
    ) -> Vec<Predecessor> {
        let entries = survey.unfound.clone();
        let (by_inode, mut changed) = (by_inode(&entries), Vec::new());
        for predecessor in listed {
            if self.is_other_operand(&predecessor.path) {
                continue;
            }
            if let Some(stat) = &predecessor.stat
                && let Some(entry) = entry_of(&by_inode, stat)
                && (entry.borrow().is_up_to_date(stat) || entry.borrow().open_file().is_some())
            {
                survey.kept.push((Rc::clone(entry), predecessor));
            } else {
                changed.push(predecessor);
            }
        }
        let kept: FxHashSet<_> = survey.kept.iter().map(|(entry, _)| Rc::as_ptr(entry)).collect();
        survey.unfound.retain(|entry| !kept.contains(&Rc::as_ptr(entry)));
        changed
    }

    /// Returns true if the file at `path` is read as another log of this run, or is its archive.
    fn is_other_operand(&mut self, path: &Path) -> bool {
        if self.registry.operands.len() < 2 {
            return false;
        }
        let key = self.registry.key_of(path);
        let unpacked =
            Path::new(OsStr::from_bytes(naming::unpacked_name(key.as_os_str().as_bytes())));
        [&key, unpacked].iter().any(|it| *it != self.key && self.registry.operands.contains(*it))
    }

    fn open_to_pass(&mut self, predecessors: Vec<Predecessor>, survey: &mut Survey) -> Result<()> {
        for predecessor in predecessors {
            match self.set.try_listed(&predecessor)? {
                Some(file) => survey
                    .candidates
                    .push(Candidate { is_old: true, ..Candidate::new(file, Some(predecessor)) }),
                None => survey.unreadable.push(predecessor),
            }
        }
        Ok(())
    }

    fn open_changed(&mut self, changed: Vec<Predecessor>, survey: &mut Survey) -> Result<()> {
        for predecessor in self.set.sorted(changed)? {
            let Some(file) = self.set.open_listed(&predecessor)? else {
                keep_entry_of(&predecessor, survey);
                continue;
            };
            if is_being_written(&file)? {
                keep_entry_of(&predecessor, survey);
                survey.postponed.push(predecessor.path);
            } else {
                survey.candidates.push(Candidate::new(file, Some(predecessor)));
            }
        }
        Ok(())
    }

    /// Finds the unknown predecessors that are only the start of the live file.
    fn mark_copies(&mut self, survey: &mut Survey) -> Result<()> {
        let Some(live) = &self.live else { return Ok(()) };
        let by_inode = by_inode(&survey.unfound);
        for candidate in survey.candidates.iter_mut().filter(|it| it.listed.is_some() && !it.is_old)
        {
            if entry_of(&by_inode, &candidate.file.stat).is_none() {
                candidate.repeat = route::repeat_of(&candidate.file, live)?;
            }
        }
        Ok(())
    }

    /// Looks for the files of unfound entries under names that no predecessor has.
    fn seek_further(&mut self, survey: &mut Survey) -> Result<()> {
        let mut seen: FxHashSet<_> = survey.candidates.iter().map(|it| it.file.id).collect();
        seen.extend(survey.kept.iter().filter_map(|(_, listed)| listed.id()));
        for entry in survey.unfound.clone() {
            let Some((path, stat)) = whereabouts(&entry.borrow()) else { continue };
            if !seen.insert(stat.id) {
                continue;
            }
            let unlisted = Predecessor { path, rotation: Rotation::default(), stat: Some(stat) };
            if entry.borrow().is_of(&stat) {
                self.mark_copies_of(&unlisted, survey)?;
            }
            let needs_no_reading = {
                let entry = entry.borrow();
                entry.is_up_to_date(&stat) || (entry.is_of(&stat) && entry.open_file().is_some())
            };
            if needs_no_reading || self.is_other_operand(&unlisted.path) {
                keep_entry_of(&unlisted, survey);
                continue;
            }
            match self.set.try_listed(&unlisted)? {
                Some(file) if is_being_written(&file)? => survey.postponed.push(unlisted.path),
                Some(file) => survey.candidates.insert(
                    0,
                    Candidate { is_unlisted: true, ..Candidate::new(file, Some(unlisted)) },
                ),
                None => keep_entry_of(&unlisted, survey),
            }
        }
        Ok(())
    }

    /// Finds the files that repeat `unlisted`. logback packs a file while that has a temporary name, and
    /// logrotate's `renamecopy` copies it.
    fn mark_copies_of(&mut self, unlisted: &Predecessor, survey: &mut Survey) -> Result<()> {
        let is_temporary = unlisted.path.extension().is_some_and(|extension| extension == "tmp");
        for copy in survey.candidates.iter_mut().filter(|it| it.claim.is_none()) {
            let text = copy.file.contents();
            let may_be_partial = is_temporary && !copy.file.is_current;
            if (text.is_packed() || may_be_partial)
                && let Some(original) = self.set.try_listed(unlisted)?
            {
                let original = original.contents();
                let is_start = copy.file.len() == 0 || text.is_start_of(&original)?;
                if is_start && (may_be_partial || original.is_start_of(&text)?) {
                    copy.repeat = Some(Repeat::InTheMaking);
                }
            }
        }
        Ok(())
    }
}

/// Where the file of `entry` may be: under its old name, under any other in that directory, or packed.
fn whereabouts(entry: &Entry) -> Option<(PathBuf, Stat)> {
    let own = |path: PathBuf| Some((Stat::at(&path).filter(|stat| entry.is_of(stat))?, path));
    if let Some((stat, path)) = own(entry.name.clone()) {
        return Some((path, stat));
    }
    // One that has been rotated and read is expected to be deleted.
    if !entry.may_have_unread_text() || !entry.was_just_here() {
        return None;
    }
    let renamed = log::find_inode(directory_of(&entry.name), entry.stat?.id.inode);
    if let Some((stat, path)) = renamed.and_then(own) {
        return Some((path, stat));
    }
    ARCHIVE_SUFFIXES.iter().find_map(|suffix| {
        let path = entry.name.with_added_extension(suffix);
        Some((path.clone(), Stat::at(&path)?))
    })
}

/// Keeps the entry of `file` unchanged, because a later survey or another log will read that file.
fn keep_entry_of(file: &Predecessor, survey: &mut Survey) {
    let is_its = |entry: &SharedEntry| file.stat.is_some_and(|stat| entry.borrow().is_of(&stat));
    match survey.unfound.iter().position(is_its) {
        Some(index) => survey.kept.push((survey.unfound.remove(index), file.clone())),
        None => survey.is_incomplete = true,
    }
}

/// Returns true for an incomplete archive that has changed so recently that it may still be being
/// written.
fn is_being_written(file: &Snapshot) -> Result<bool> {
    let contents = file.contents();
    let is_packed = contents.is_packed();
    if !is_packed && !naming::is_packed(file.name.as_bytes()) {
        return Ok(false);
    }
    if !is_recent(file)? {
        return Ok(false);
    }
    if !is_packed {
        // A compressor makes its file some time before it writes to it.
        return Ok(file.len() < LONGEST_SIGNATURE as u64 && !contents.head().ends_with(b"\n"));
    }
    if contents.extent()?.is_cut {
        return Ok(true);
    }
    // If it was finished only after it was opened, what is known of it is outdated.
    let now = file.with_file(|file| file.metadata()).map_err(Error::read)?;
    Ok(now.len() != file.len())
}

/// Returns true if a rotator may still be at work on `file`. Its mtime may have been set to any time.
fn is_recent(file: &Snapshot) -> Result<bool> {
    let metadata = file.with_file(|file| file.metadata()).map_err(Error::read)?;
    let changed = SystemTime::UNIX_EPOCH + Duration::from_secs(metadata.ctime().max(0) as u64);
    Ok(!changed.elapsed().is_ok_and(|age| age > LONGEST_STALL))
}

/// What `known` would be if its directory had been moved or copied from `old_key` to `key`.
fn as_moved(known: &KnownLog, old_key: &Path, key: &Path) -> KnownLog {
    let mut moved = KnownLog { entries: Vec::new(), ..known.clone() };
    for entry in &known.entries {
        let mut entry = Entry { followed: None, ..entry.borrow().clone() };
        if let Ok(within) = entry.name.strip_prefix(directory_of(old_key)) {
            entry.name = directory_of(key).join(within);
        }
        if entry.status != FileStatus::Lost {
            entry.missing_since = None;
            moved.entries.push(entry.shared());
        }
    }
    moved
}
