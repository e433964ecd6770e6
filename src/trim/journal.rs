//! The recovery file, which lets a second run finish a trim that was interrupted.
//!
//! It lies beside the trimmed file, where other users may be able to plant one. A planted one must
//! neither be obeyed nor get in the way, so each is judged by its owner and its content.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io;

use rustix::fs::{AtFlags, Dir, FileType, Mode, OFlags, Stat, openat, renameat, statat, unlinkat};

use super::backup::Backup;
use super::failure::{Attempt, Failure};
use super::state::{Named, Phase, State};
use super::target::{Target, is_trusted};
use crate::output::quote;

pub(super) struct Journal<'a> {
    target: &'a Target,
    /// The recovery file, if there is one.
    entry: Option<RecoveryEntry>,
}

struct RecoveryEntry {
    name: String,
    state: State,
    /// It stays open from when it is written or checked, so that it cannot be swapped for another.
    backup: Option<File>,
}

/// What to do about a file that has the name of a recovery file.
enum RecoveryVerdict {
    Resume(RecoveryEntry),
    Ignore,
    /// It is ignored, but may be a real one that the user will want to look at.
    Warn,
    Refuse(&'static str),
}

impl<'a> Journal<'a> {
    /// Picks up the recovery file that an earlier trim of `target` left, if any.
    pub(super) fn find(target: &'a Target, warnings: &mut Vec<String>) -> Attempt<Self> {
        let mut found = Vec::new();
        for entry in Dir::read_from(&target.directory)? {
            let entry = entry?;
            let Ok(name) = entry.file_name().to_str() else { continue };
            let Some(named) = State::from_name(name, target.stat.st_ino) else { continue };
            let Ok(stat) = statat(&target.directory, name, AtFlags::SYMLINK_NOFOLLOW) else {
                continue;
            };
            let path = quote::name(&target.path_of(name));
            match judge(target, name, named, &stat)? {
                RecoveryVerdict::Resume(entry) => found.push((is_trusted(stat.st_uid), entry)),
                RecoveryVerdict::Ignore => {}
                RecoveryVerdict::Warn => {
                    warnings.push(format!("ignoring {path}, which does not fit it"))
                }
                RecoveryVerdict::Refuse(why) => {
                    return Err(Failure(format!("its recovery file {path} {why}")));
                }
            }
        }
        let best =
            found.into_iter().max_by_key(|(is_own, it)| (it.state.phase != Phase::New, *is_own));
        Ok(Self { target, entry: best.map(|(_, entry)| entry) })
    }

    pub(super) fn state(&self) -> Option<&State> {
        self.entry.as_ref().map(|entry| &entry.state)
    }

    /// The recovery file's name, quoted for a message.
    pub(super) fn quoted_path(&self) -> String {
        quote::name(&self.target.path_of(self.entry.as_ref().map_or("", |entry| &entry.name)))
    }

    /// Creates the recovery file, unless there is one.
    pub(super) fn open(&mut self) -> Attempt<()> {
        if self.entry.is_none() {
            self.start_backup()?;
        }
        Ok(())
    }

    /// Makes the recovery file a new, empty one, and returns it to be filled.
    ///
    /// One that was there already is never written to, since someone else may be able to read it.
    pub(super) fn start_backup(&mut self) -> Attempt<File> {
        let (directory, name) = (&self.target.directory, self.new_name(&State::NEW));
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let created =
            openat(directory, &name, flags, Mode::RUSR | Mode::WUSR).map_err(unwritable)?;
        let entry = self.entry.get_or_insert_with(|| RecoveryEntry {
            name: name.clone(),
            state: State::NEW,
            backup: None,
        });
        if entry.name != name {
            renameat(directory, &name, directory, &entry.name).map_err(unwritable)?;
        }
        Ok(entry.backup.insert(created.into()).try_clone()?)
    }

    /// The copy of the kept bytes, in a state that has one.
    pub(super) fn backup(&self) -> Attempt<File> {
        let backup = self.entry.as_ref().and_then(|entry| entry.backup.as_ref());
        Ok(backup.ok_or("its recovery file lacks the copy of the part to keep")?.try_clone()?)
    }

    /// Durably moves an open journal on to `state`. One that is not open stays so.
    pub(super) fn record(&mut self, state: State) -> Attempt<()> {
        let (directory, name) = (&self.target.directory, self.new_name(&state));
        let Some(entry) = &mut self.entry else { return Ok(()) };
        renameat(directory, &entry.name, directory, &name).map_err(unwritable)?;
        (entry.name, entry.state) = (name, state);
        directory.sync_all().map_err(unwritable)
    }

    pub(super) fn close(&mut self) -> Attempt<()> {
        let Some(entry) = self.entry.take() else { return Ok(()) };
        unlinkat(&self.target.directory, &entry.name, AtFlags::empty()).map_err(unwritable)
    }

    fn new_name(&self, state: &State) -> String {
        // The standard library seeds each `RandomState` from the system's random numbers.
        state.name(self.target.stat.st_ino, RandomState::new().hash_one(()))
    }
}

fn judge(target: &Target, name: &str, named: Named, stat: &Stat) -> Attempt<RecoveryVerdict> {
    const FOREIGN: RecoveryVerdict = RecoveryVerdict::Refuse("belongs to another user");
    const UNKNOWN: RecoveryVerdict =
        RecoveryVerdict::Refuse("is not one that this version of rtail can read");
    if FileType::from_raw_mode(stat.st_mode) != FileType::RegularFile {
        return Ok(RecoveryVerdict::Ignore);
    }
    let is_own = is_trusted(stat.st_uid);
    let is_beyond_doubt = is_own && !target.directory_is_shared;
    let state = match named {
        Named::State(state) => state,
        Named::Malformed if is_beyond_doubt => return Ok(UNKNOWN),
        Named::LaterVersion if is_own => return Ok(UNKNOWN),
        Named::Malformed | Named::LaterVersion => return Ok(RecoveryVerdict::Ignore),
    };
    if !is_own && stat.st_uid != target.stat.st_uid {
        // Only someone who may write to the file can have been trimming it.
        let write_bits = if stat.st_gid == target.stat.st_gid { 0o022 } else { 0o002 };
        return Ok(if target.stat.st_mode & write_bits != 0 {
            FOREIGN
        } else {
            RecoveryVerdict::Ignore
        });
    }
    if !state.has_backup() {
        return Ok(RecoveryVerdict::Resume(RecoveryEntry {
            name: name.to_owned(),
            state,
            backup: None,
        }));
    }
    let copy = target.open_entry(name.as_ref(), stat, OFlags::RDONLY);
    let copy =
        copy.map_err(|Failure(cause)| Failure(format!("cannot read its recovery file: {cause}")))?;
    let backup = Backup { copy: &copy, hole: state.hole.clone(), end: state.end };
    let is_signed = || backup.is_signed(&target.stat);
    let file = target.open_for_reading()?;
    let is_genuine = is_beyond_doubt
        || (is_own && is_signed())
        || (state.fits(&file) && backup.is_all_in(&file));
    Ok(match (is_genuine, is_own) {
        (true, _) => RecoveryVerdict::Resume(RecoveryEntry {
            name: name.to_owned(),
            state,
            backup: Some(copy),
        }),
        (false, true) => RecoveryVerdict::Warn,
        (false, false) if is_signed() => FOREIGN,
        (false, false) => RecoveryVerdict::Ignore,
    })
}

fn unwritable(error: impl Into<io::Error>) -> Failure {
    Failure::of_step("cannot keep a recovery file in its directory", error)
}
