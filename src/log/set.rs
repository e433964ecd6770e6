//! The files of a rotated log, opened one by one from the newest back.
//!
//! Most answers lie in the current file, and then the directory is not even listed. But logrotate
//! may run at any moment, and every name then moves on to another file. So each step checks that
//! the picture still holds, and fails with [`ErrorKind::Shrank`] if not. Nothing has been printed by
//! then, so [`FileSet::explore`] simply starts again, and this time opens all files at once.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, SystemTime};

use rustc_hash::FxHashMap;

use super::file::FileId;
use super::listing::{self, Predecessor};
use super::operand::{Fifo, Log};
use super::order::{self, Series};
use super::position::Position;
use super::snapshot::{Reach, Snapshot};
use crate::error::{Error, ErrorKind, Result, describe};
use crate::input::Data;
use crate::sys;
use crate::time::Nanos;

/// How often a log that is being rotated is tried, and the pause between two tries.
const ATTEMPTS: u32 = 200;
const PAUSE: Duration = Duration::from_millis(2);

/// Finds the first timestamp of a file.
pub(crate) type FirstTime<'a> = dyn Fn(&Rc<Snapshot>) -> Option<Nanos> + 'a;

pub(crate) struct FileSet<'a> {
    log: &'a Log,
    first_time: &'a FirstTime<'a>,
    /// The files that have been reached, newest first.
    reached: Vec<Rc<Snapshot>>,
    /// The rest of the series that is being gone through, newest first.
    ordered: VecDeque<(Predecessor, Option<u64>)>,
    /// The series that have not been reached, oldest first; `None` until the directory is listed.
    unordered: Option<Vec<Series>>,
    /// The files that were opened before their turn.
    opened: FxHashMap<PathBuf, Result<Rc<Snapshot>>>,
    listed: Vec<(PathBuf, Option<FileId>)>,
    failures: Vec<Error>,
    /// A predecessor that is older than this and cannot be opened is of no concern.
    concern_starts: Option<SystemTime>,
}

impl<'a> FileSet<'a> {
    /// Lets `explore` go through the files of `log`, again and again until no rotation got in its
    /// way. With its result come the errors of the files that it reached and that were left out.
    pub(crate) fn explore<T>(
        log: &'a Log,
        reach: Reach,
        fifo: Fifo,
        first_time: &'a FirstTime<'a>,
        mut explore: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<Error>)> {
        let mut attempt = 0;
        loop {
            let explored = Self::open(log, reach, fifo, first_time, attempt > 0)
                .and_then(|mut set| Ok((explore(&mut set)?, set.failures)));
            attempt += 1;
            match explored {
                Err(error) if error.kind() == ErrorKind::Shrank && attempt < ATTEMPTS => {
                    std::thread::sleep(PAUSE);
                }
                explored => return explored,
            }
        }
    }

    /// Opens the current file, or `at_once` all of them.
    fn open(
        log: &'a Log,
        reach: Reach,
        fifo: Fifo,
        first_time: &'a FirstTime<'a>,
        at_once: bool,
    ) -> Result<Self> {
        let current = log.open(fifo).and_then(|file| Snapshot::new(file, log, None, reach));
        let is_stream = current.as_ref().is_ok_and(|file| file.extent.is_none());
        let mut set = Self {
            log,
            first_time,
            reached: Vec::new(),
            ordered: VecDeque::new(),
            unordered: (reach != Reach::Predecessors || is_stream || log.is_stdin()).then(Vec::new),
            opened: FxHashMap::default(),
            listed: Vec::new(),
            failures: Vec::new(),
            concern_starts: None,
        };
        match current {
            Ok(file) => set.reached.push(Rc::new(file)),
            Err(error) if set.unordered.is_some() || error.kind() != ErrorKind::Open => {
                return Err(error);
            }
            Err(error) => {
                set.list(at_once, error.is_not_found())?;
                if set.unordered.as_ref().is_some_and(Vec::is_empty) {
                    return Err(error);
                }
                set.failures.extend((!error.is_not_found()).then_some(error));
            }
        }
        if at_once {
            set.list(true, false)?;
        }
        Ok(set)
    }

    /// The file that has `age` newer ones, or `None` if there are not so many.
    pub(crate) fn get(&mut self, age: usize) -> Result<Option<Rc<Snapshot>>> {
        while self.reached.len() <= age {
            self.list(false, false)?;
            let Some((next, gap_after)) = self.ordered.pop_front() else {
                let Some(series) = self.unordered.as_mut().and_then(Vec::pop) else { break };
                self.order(series)?;
                continue;
            };
            self.open_predecessor(&next)?;
            match self.opened.remove(&next.path) {
                Some(Ok(mut file)) if !self.is_copy_in_progress(&file)? => {
                    let gap_after = gap_after.filter(|_| !self.is_being_rotated());
                    Rc::get_mut(&mut file).into_iter().for_each(|file| file.gap_after = gap_after);
                    self.reached.push(file);
                }
                Some(Err(error)) if next.modified >= self.concern_starts => {
                    self.failures.push(error.in_file(&next.path))
                }
                _ => {}
            }
        }
        Ok(self.reached.get(age).cloned())
    }

    /// Returns true if it is known, without a look at the directory, to have just one file.
    pub(crate) fn is_one_file(&self) -> bool {
        self.reached.len() == 1
            && self.ordered.is_empty()
            && self.unordered.as_ref().is_some_and(Vec::is_empty)
    }

    /// From now on, a predecessor that was last written before `time` is left out without an error.
    pub(crate) fn ignore_failures_before(&mut self, time: Option<SystemTime>) {
        self.concern_starts = time;
    }

    /// Returns true if the log's files change within moments. Halfway through a rotation, a number is
    /// always missing.
    fn is_being_rotated(&self) -> bool {
        let Some(path) = self.log.path() else { return false };
        let directory = std::fs::metadata(listing::directory_of(path));
        let age = age_of(directory.and_then(|it| it.modified()).ok());
        let has_changed =
            || names_and_ids(&listing::predecessors(path).unwrap_or_default()) != self.listed;
        has_changed() || happens_soon(age, has_changed)
    }

    /// Lists the directory, unless that has been done.
    fn list(&mut self, opens_all: bool, current_is_missing: bool) -> Result<()> {
        let Some(path) = self.log.path().filter(|_| self.unordered.is_none()) else {
            return Ok(());
        };
        let listed = match listing::predecessors(path) {
            Ok(listed) => listed,
            Err(error) => {
                let cause = format!("cannot look for its predecessors: {}", describe(&error));
                let is_news = error.kind() != io::ErrorKind::NotFound;
                self.failures.extend(is_news.then(|| Error::new(ErrorKind::Query, cause)));
                Vec::new()
            }
        };
        if opens_all {
            listed.iter().try_for_each(|it| self.open_predecessor(it))?;
        }
        // One pass over a directory can miss a file that is being renamed, or see it twice.
        self.listed = names_and_ids(&listed);
        let is_stable =
            names_and_ids(&listing::predecessors(path).unwrap_or_default()) == self.listed;
        let has_current = match self.reached.first() {
            Some(current) => FileId::at(path) == Some(current.id) && current.is_intact(),
            None => !current_is_missing || FileId::at(path).is_none(),
        };
        self.unordered = Some(order::into_series(listed));
        if is_stable && has_current { Ok(()) } else { Err(Error::shrank()) }
    }

    fn order(&mut self, series: Series) -> Result<()> {
        let current = self.reached.first().filter(|it| it.is_current).and_then(|it| it.modified);
        let mut outcome = Ok(());
        let first_times = series.iter().filter_map(|it| {
            self.open_predecessor(it).unwrap_or_else(|error| outcome = Err(error));
            (self.first_time)(self.opened.get(&it.path)?.as_ref().ok()?)
        });
        let counts_upward = order::counts_upward(&series, first_times, current);
        self.ordered = order::newest_first(series, counts_upward).into();
        outcome
    }

    /// Puts the file, or the reason why it cannot be read, in `opened`.
    fn open_predecessor(&mut self, listed: &Predecessor) -> Result<()> {
        if self.opened.contains_key(&listed.path) {
            return Ok(());
        }
        let file = Log::at(&listed.path).open(Fifo::OpenAtOnce);
        let is_as_listed = match &file {
            // A new file may have been given the inode number, but a late line only moves the mtime.
            Ok(file) => Some(file.id) == listed.id && file.modified >= listed.modified,
            Err(error) => !error.is_not_found() || listed.path.is_symlink(),
        };
        if !is_as_listed {
            return Err(Error::shrank());
        }
        let file = file.and_then(|file| {
            Snapshot::new(file, self.log, Some(&listed.path), Reach::Predecessors)
        });
        self.opened.insert(listed.path.clone(), file.map(Rc::new));
        Ok(())
    }

    /// Returns true if `copytruncate` has made or is making `file`, and has yet to truncate the
    /// current file. Until then the same lines are in both.
    fn is_copy_in_progress(&self, file: &Snapshot) -> Result<bool> {
        let [current] = &self.reached[..] else { return Ok(false) };
        let age = age_of(file.modified);
        let is_prefix = || {
            let end = Position::read(file.data(), file.len()).ok().flatten();
            end.is_some_and(|end| {
                current.with_file(|it| Ok(end.is_in(Data::File(it)))).is_ok_and(|it| it)
            })
        };
        if !current.is_current || file.len() == 0 || age > Duration::from_secs(60) {
            return Ok(false);
        }
        // Files that hold nothing but the same banner look alike too, so there must be a copier.
        let is_copy =
            is_prefix() && (has_copier(file) || happens_soon(age, || !current.is_intact()));
        if !current.is_intact() {
            return Err(Error::shrank());
        }
        if is_copy {
            current.note_early_copy(Path::new(&file.name));
        }
        Ok(is_copy)
    }
}

/// logrotate keeps the copy open until it has truncated the original.
fn has_copier(copy: &Snapshot) -> bool {
    /// Where other users' processes cannot be seen, this much in common is no banner.
    const LONGEST_BANNER: u64 = 64 << 10;
    let users = copy.with_file(|file| Ok(sys::other_users(file, &rustix::fs::fstat(file)?)));
    let is_blind = !rustix::process::geteuid().is_root() && copy.len() > LONGEST_BANNER;
    users.is_ok_and(|users| users.positioned.is_some() || (users.some_hidden && is_blind))
}

/// Waits for the next step of a rotation whose last step is `age` old. Returns true if it came.
fn happens_soon(age: Duration, has_happened: impl Fn() -> bool) -> bool {
    const LONGEST_STEP: Duration = Duration::from_millis(60);
    (0..LONGEST_STEP.saturating_sub(age).div_duration_f32(PAUSE) as u32).any(|_| {
        std::thread::sleep(PAUSE);
        has_happened()
    })
}

fn age_of(modified: Option<SystemTime>) -> Duration {
    modified.and_then(|it| it.elapsed().ok()).unwrap_or_default()
}

fn names_and_ids(listed: &[Predecessor]) -> Vec<(PathBuf, Option<FileId>)> {
    listed.iter().map(|it| (it.path.clone(), it.id)).collect()
}
