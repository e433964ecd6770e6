//! The files of a rotated log, opened one by one from the newest back.
//!
//! Most answers lie in the current file, and then the directory is not even listed. But logrotate
//! may run at any moment, and every name then moves on to another file. So each step checks that
//! the picture still holds, and fails with [`Error::rotated`] if not. Nothing has been printed by
//! then, so [`FileSet::explore`] simply starts again, and this time opens all files at once.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use rustc_hash::{FxHashMap, FxHashSet};

use super::copies::{self, PAUSE, Repeat, age_of, happens_soon};
use super::times;
use crate::error::{Error, ErrorKind, Result, describe};
use crate::log::order::{self, Certainty, FirstTime};
use crate::log::{self, Fifo, FileId, Log, Predecessor, Reach, Snapshot};
use crate::select::Plan;

/// How often a log that is being rotated is tried.
const ATTEMPTS: u32 = 200;

pub(crate) struct FileSet<'a> {
    /// It says how timestamps are read, which may be needed to put the files in order.
    plan: &'a Plan,
    log: &'a Log,
    /// The files that have been reached, newest first.
    reached: Vec<Rc<Snapshot>>,
    /// The predecessors by path; `None` until the directory is listed.
    listed: Option<Vec<Predecessor>>,
    /// The predecessors in order, and how many have not been reached; `None` until one is asked for.
    ordered: Option<(Vec<Predecessor>, usize)>,
    /// The predecessors that have been opened, or why they could not be.
    opened: FxHashMap<PathBuf, Result<Rc<Snapshot>>>,
    /// Whether no file has the log's name.
    is_missing: bool,
    faults: Faults,
}

/// The problems of a set that did not stop it from being read.
#[derive(Default)]
pub(crate) struct Faults {
    /// The errors of the files that were reached and left out.
    pub(crate) failures: Vec<Error>,
    pub(crate) has_doubtful_order: bool,
    /// The names of the files that were left out as copies of the live one.
    pub(crate) copies: Vec<OsString>,
}

impl<'a> FileSet<'a> {
    /// Lets `explore` go through the files of `log`, again and again until no rotation got in its way.
    pub(crate) fn explore<T>(
        plan: &'a Plan,
        log: &'a Log,
        reach: Reach,
        fifo: Fifo,
        mut explore: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<(T, Faults)> {
        let mut attempt = 0;
        loop {
            let explored = Self::open(plan, log, reach, fifo).and_then(|mut set| {
                if attempt > 0 {
                    set.open_all()?;
                }
                Ok((explore(&mut set)?, set.faults))
            });
            attempt += 1;
            match explored {
                Err(error) if error.race().is_some() && attempt < ATTEMPTS => {
                    std::thread::sleep(PAUSE);
                }
                explored => return explored,
            }
        }
    }

    fn open(plan: &'a Plan, log: &'a Log, reach: Reach, fifo: Fifo) -> Result<Self> {
        let current = log.open(fifo).and_then(|file| Snapshot::new(file, log, None, reach));
        let is_stream = current.as_ref().is_ok_and(|file| file.extent.is_none());
        let is_alone = reach != Reach::Predecessors || is_stream || log.is_stdin();
        let mut set = Self {
            plan,
            log,
            reached: Vec::new(),
            listed: is_alone.then(Vec::new),
            ordered: None,
            opened: FxHashMap::default(),
            is_missing: current.as_ref().is_err_and(Error::is_not_found),
            faults: Faults::default(),
        };
        match current {
            Ok(file) => set.reached.push(Rc::new(file)),
            Err(error) if is_alone || error.kind() != ErrorKind::Open => return Err(error),
            Err(error) if set.listing()?.is_empty() => return Err(error),
            Err(_) if set.is_missing => {}
            Err(error) => set.fail(error),
        }
        Ok(set)
    }

    fn open_all(&mut self) -> Result<()> {
        for listed in self.listing()?.to_vec() {
            self.open_predecessor(&listed)?;
        }
        Ok(())
    }

    /// The file that is being written: the one with the log's name, or under `-R`, if there is none,
    /// the newest predecessor unless that is an archive.
    pub(crate) fn live_file(&mut self) -> Result<Option<Rc<Snapshot>>> {
        if self.is_missing && self.log.is_rotated() {
            self.get(0)?;
        }
        Ok(self.reached.first().filter(|file| file.is_current).cloned())
    }

    /// The file that has `age` newer ones, or `None` if there are not so many.
    pub(crate) fn get(&mut self, age: usize) -> Result<Option<Rc<Snapshot>>> {
        while self.reached.len() <= age {
            let Some((next, gap_after)) = self.next_older()? else { break };
            let Some(file) = self.open_listed(&next)? else { continue };
            if let Some(live) = self.reached.first().filter(|it| it.is_current)
                && let Some(repeat) = copies::repeat_of(&file, live)?
            {
                self.faults.copies.extend((repeat == Repeat::Copy).then(|| file.name.clone()));
                continue;
            }
            if gap_after.is_some() && !self.is_being_rotated() {
                file.note_gap(gap_after);
            }
            self.reached.push(file);
        }
        Ok(self.reached.get(age).cloned())
    }

    /// When the last write was to any file but the `count` newest, which have been reached. It opens none.
    pub(super) fn last_write_beyond(&mut self, count: usize) -> Result<Option<SystemTime>> {
        let newest: FxHashSet<_> = self.reached[..count].iter().map(|file| Some(file.id)).collect();
        let older = self.listing()?.iter().filter(|listed| !newest.contains(&listed.id()));
        Ok(older.filter_map(Predecessor::modified).max())
    }

    /// The next predecessor, and the number that is missing just after it.
    fn next_older(&mut self) -> Result<Option<(Predecessor, Option<u64>)>> {
        if self.ordered.is_none() {
            let all = self.listing()?.to_vec();
            let all = self.sorted(all)?;
            if let Some(newest) = all.last()
                && self.is_missing
                && self.log.is_rotated()
                && !newest.is_packed()
            {
                self.take_as_live(newest)?;
            }
            let unreached = all.len();
            self.ordered = Some((all, unreached));
        }
        let Some((all, unreached @ 1..)) = &mut self.ordered else { return Ok(None) };
        *unreached -= 1;
        Ok(Some((all[*unreached].clone(), order::gap_after(all, *unreached))))
    }

    fn take_as_live(&mut self, newest: &Predecessor) -> Result<()> {
        self.open_predecessor(newest)?;
        if let Some(Ok(file)) = self.opened.get_mut(&newest.path)
            && !file.contents().is_packed()
            && let Some(file) = Rc::get_mut(file)
        {
            file.is_current = true;
        }
        Ok(())
    }

    /// Puts `files`, which are some of its predecessors, in order, oldest first.
    pub(crate) fn sorted(&mut self, mut files: Vec<Predecessor>) -> Result<Vec<Predecessor>> {
        if files.len() < 2 {
            return Ok(files);
        }
        let mut all = self.listing()?.to_vec();
        order::sort_by_names(&mut all);
        let ranks: FxHashMap<_, _> = all.iter().map(|it| &it.path).zip(0..).collect();
        files.sort_by_key(|it| ranks.get(&it.path).copied());
        if order::mtimes_confirm(&all) {
            return Ok(files);
        }
        let current = self.reached.first().filter(|it| it.is_current).and_then(|it| it.modified);
        let mut outcome = Ok(());
        let certainty = order::sort_by_other_evidence(&mut files, current, |listed| {
            if let Err(error) = self.open_predecessor(listed) {
                outcome = Err(error);
            }
            match self.opened.get(&listed.path) {
                Some(Ok(file)) => times::first_time_for_order(self.plan, file),
                // The file will be left out, so its place in the order does not matter.
                _ => FirstTime::NoText,
            }
        });
        self.faults.has_doubtful_order |= certainty == Certainty::Contradicted;
        outcome.map(|()| files)
    }

    /// Returns true if the log is known to be a single file, without listing its directory.
    pub(crate) fn is_one_file(&self) -> bool {
        self.reached.len() == 1 && self.listed.as_ref().is_some_and(Vec::is_empty)
    }

    /// Returns true if some file that may be the log's could not be read.
    pub(crate) fn has_failures(&self) -> bool {
        self.faults.failures.iter().any(|error| !error.is_untrusted_link())
    }

    fn fail(&mut self, error: Error) {
        self.faults.failures.push(error);
    }

    /// Its predecessors, by path. The directory is listed the first time.
    pub(crate) fn listing(&mut self) -> Result<&[Predecessor]> {
        if self.listed.is_none() {
            let listed = match log::predecessors(self.log) {
                Ok(listed) => listed,
                Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
                Err(error) => {
                    let cause = format!("cannot look for its rotated files: {}", describe(&error));
                    self.fail(Error::new(ErrorKind::Query, cause));
                    Vec::new()
                }
            };
            self.listed = Some(listed);
            // One pass over a directory can miss a file that is being renamed, or see it twice.
            if self.has_changed() || !self.has_same_current() {
                return Err(Error::rotated());
            }
        }
        Ok(self.listed.as_deref().unwrap_or_default())
    }

    fn has_changed(&self) -> bool {
        let now = log::predecessors(self.log).unwrap_or_default();
        let listed = self.listed.as_deref().unwrap_or_default();
        !now.iter().map(|it| (&it.path, it.id())).eq(listed.iter().map(|it| (&it.path, it.id())))
    }

    fn has_same_current(&self) -> bool {
        let now = self.log.path().and_then(FileId::at);
        match self.reached.first() {
            Some(current) => now == Some(current.id) && current.is_intact(),
            None => !self.is_missing || now.is_none(),
        }
    }

    /// Returns true if the log's files change within moments. Halfway through a rotation, a number is
    /// always missing.
    fn is_being_rotated(&self) -> bool {
        let directory = log::directory_of(self.log.path().unwrap_or(Path::new("")));
        let age = age_of(std::fs::metadata(directory).and_then(|it| it.modified()).ok());
        self.has_changed() || happens_soon(age, || self.has_changed())
    }

    /// Opens a predecessor. Returns `None` if it cannot be read, which is then among the faults.
    pub(crate) fn open_listed(&mut self, listed: &Predecessor) -> Result<Option<Rc<Snapshot>>> {
        if let Some(file) = self.try_listed(listed)? {
            return Ok(Some(file));
        }
        if let Some(Err(error)) = self.opened.remove(&listed.path) {
            self.fail(error.in_file(&listed.path));
        }
        Ok(None)
    }

    /// As [`open_listed`](Self::open_listed), for a file that is no loss if it cannot be read.
    pub(crate) fn try_listed(&mut self, listed: &Predecessor) -> Result<Option<Rc<Snapshot>>> {
        self.open_predecessor(listed)?;
        Ok(self.opened.get(&listed.path).and_then(|file| file.as_ref().ok()).cloned())
    }

    /// Puts the file, or the reason why it cannot be read, in `opened`.
    fn open_predecessor(&mut self, listed: &Predecessor) -> Result<()> {
        if self.opened.contains_key(&listed.path) {
            return Ok(());
        }
        let file = self.log.open_predecessor(&listed.path);
        let is_as_listed = match &file {
            // A new file may have been given the inode number, but a late line only moves the mtime.
            Ok(file) => Some(file.id) == listed.id() && file.modified >= listed.modified(),
            Err(error) => !error.is_not_found() || listed.path.is_symlink(),
        };
        if !is_as_listed {
            return Err(Error::rotated());
        }
        let path = Some(listed.path.as_path());
        let file = file.and_then(|file| Snapshot::new(file, self.log, path, Reach::Predecessors));
        self.opened.insert(listed.path.clone(), file.map(Rc::new));
        Ok(())
    }
}
