//! Telling a new file from a new name, a copy or an archive of one that has been read as another log.
//!
//! Under `--glob 'app.log*'`, one day's lines turn up three times: in `app.log`, in `app.log.1` and in
//! `app.log.1.gz`. But equal bytes do not prove a copy, since every file may open with the same banner.
//! So a repeat is only withheld, and judged again when it changes.

use std::cell::LazyCell;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::entry::{Entry, SharedEntry, Standing};
use super::logs::Table;
use crate::error::Result;
use crate::input::Data;
use crate::log::naming::{self, Naming};
use crate::log::{Contents, Found, LONGEST_BANNER, Snapshot, Stat, is_telling};

pub(crate) enum Recognition {
    New,
    /// It is the very file of this entry.
    Renamed {
        entry: SharedEntry,
        found: Found,
    },
    /// It is a copy or an archive of a file that has been read, and has more.
    Continues(Found),
    /// So far it has nothing that is not read elsewhere. It may be a copy of this `original`.
    Repeat {
        original: Option<SharedEntry>,
    },
    /// It may be a copy that is being made. That will show once it has been quiet for a moment.
    Doubtful,
}

/// Whether a file can be judged again after a moment of quiet.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Patience {
    UntilQuiet,
    None,
}

const REPEAT: Recognition = Recognition::Repeat { original: None };

impl Table {
    /// Recognises `file`, which is at `name`, only if it is a known file itself or the archive of one.
    pub(super) fn recognise_renamed(
        &self,
        file: &Snapshot,
        name: &Path,
        line_end: u8,
    ) -> Result<Recognition> {
        if let Some(recognition) = self.recognise_same_file(file)? {
            return Ok(recognition);
        }
        let unpacked = naming::unpacked_name(name.as_os_str().as_bytes());
        let is_original = |entry: &SharedEntry| {
            entry.borrow().name.as_os_str().as_bytes() == unpacked
                && unpacked != name.as_os_str().as_bytes()
        };
        self.recognise_copy(file, name, Patience::None, is_original, line_end)
    }

    /// Recognises `file`, which a glob has found at `name`. It is known to be no copy of the `ruled_out`.
    pub(crate) fn recognise(
        &self,
        file: &Snapshot,
        name: &Path,
        patience: Patience,
        ruled_out: &[SharedEntry],
        line_end: u8,
    ) -> Result<Recognition> {
        if let Some(recognition) = self.recognise_same_file(file)? {
            return Ok(recognition);
        }
        if file.len() == 0 {
            return Ok(REPEAT);
        }
        if patience == Patience::UntilQuiet && file.contents().is_packed() {
            return Ok(Recognition::Doubtful);
        }
        let is_possible = |entry: &SharedEntry| !ruled_out.iter().any(|it| Rc::ptr_eq(it, entry));
        self.recognise_copy(file, name, patience, is_possible, line_end)
    }

    fn recognise_same_file(&self, file: &Snapshot) -> Result<Option<Recognition>> {
        for shared in self.recognisable.iter().rev() {
            let entry = shared.borrow();
            if !entry.is_of(&file.stat) || entry.standing == Standing::Foreign {
                continue;
            }
            if entry.open_file().is_some() {
                return Ok(Some(REPEAT));
            }
            if let Some(original) = entry.followed.as_ref().and_then(|it| it.original.as_ref()) {
                if entry.has_no_news(&file.stat) {
                    return recognise_known_copy(file, original).map(Some);
                }
            } else if entry.standing != Standing::Passed
                && let Some(found) = entry.furthest().find_in(&file.contents())?
                // An inode that has held other text since is no evidence.
                && (found.is_telling || entry.standing != Standing::Lost)
            {
                return Ok(Some(Recognition::Renamed { entry: Rc::clone(shared), found }));
            }
        }
        Ok(None)
    }

    fn recognise_copy(
        &self,
        file: &Snapshot,
        name: &Path,
        patience: Patience,
        could_be_original: impl Fn(&SharedEntry) -> bool,
        line_end: u8,
    ) -> Result<Recognition> {
        let contents = file.contents();
        let is_packed = contents.is_packed();
        let has_telling_head = LazyCell::new(|| is_telling(contents.head()));
        let (mut best, mut is_doubtful) = (None::<Found>, false);
        for shared in self.recognisable.iter().rev() {
            let entry = shared.borrow();
            let is_read = !matches!(entry.standing, Standing::Passed | Standing::Foreign);
            if !is_read || entry.is_of(&file.stat) || !could_be_original(shared) {
                continue;
            }
            let text = entry.furthest();
            if !text.may_start_as(&contents) && !is_packed {
                continue;
            }
            let is_related = is_named_after(name, &entry.name)
                || entry.modified == file.stat.modified && is_packed;
            if !is_related && !*has_telling_head {
                continue;
            }
            let original = existing_file(&entry);
            if let Some(original) = &original
                && contents.is_start_of(&Contents::new(Data::File(original)))?
            {
                if is_related || file.len() >= text.offset().min(LONGEST_BANNER) {
                    return Ok(Recognition::Repeat { original: Some(Rc::clone(shared)) });
                }
                is_doubtful = true;
                continue;
            }
            // A file that goes on otherwise than one which is still there may only share its banner.
            let is_credible = |found: &Found| {
                is_related
                    || (found.is_telling && (original.is_none() || found.offset >= LONGEST_BANNER))
            };
            let mut found = text.find_in(&contents)?.filter(|it| it.offset > 0 && is_credible(it));
            if found.is_none() && original.is_none() && (is_related || file.len() >= LONGEST_BANNER)
            {
                found = text.find_start_in(&contents, line_end)?;
            }
            if found.is_none() && is_related && contents.extent()?.is_cut {
                return Ok(REPEAT);
            }
            if found.is_some_and(|found| best.is_none_or(|best| found.offset > best.offset)) {
                best = found;
            }
        }
        Ok(match best {
            Some(found) if found.is_end => REPEAT,
            _ if is_doubtful && patience == Patience::UntilQuiet => Recognition::Doubtful,
            Some(found) => Recognition::Continues(found),
            None => Recognition::New,
        })
    }
}

/// A copy has something new only if its `original` was truncated before all of that had been read.
fn recognise_known_copy(file: &Snapshot, original: &SharedEntry) -> Result<Recognition> {
    let entry = original.borrow();
    if entry.open_file().is_none()
        && let Some(found) = entry.furthest().find_in(&file.contents())?
        && !found.is_end
    {
        return Ok(Recognition::Continues(found));
    }
    Ok(REPEAT)
}

/// The file of `entry`, if that is still there with its text.
fn existing_file(entry: &Entry) -> Option<Arc<File>> {
    let file = match (entry.open_file(), &entry.followed) {
        (Some(file), _) => Arc::clone(file),
        // What a follower has closed, it no longer reads.
        (None, Some(_)) => return None,
        (None, None) => {
            Stat::at(&entry.name).filter(|stat| entry.is_of(stat))?;
            Arc::new(File::open(&entry.name).ok()?)
        }
    };
    entry.furthest().end.is_in(Data::File(&file)).then_some(file)
}

/// Returns true if `name` is one that a rotation or a backup would give to the file at `original`.
fn is_named_after(name: &Path, original: &Path) -> bool {
    let (Some(name), Some(original)) = (name.file_name(), original.file_name()) else {
        return false;
    };
    let (name, original) = (name.as_bytes(), original.as_bytes());
    let has_suffix_after = |start: &[u8]| {
        name.strip_prefix(start)
            .and_then(<[u8]>::first)
            .is_some_and(|it| !it.is_ascii_alphanumeric())
    };
    let (stem, extension) = naming::stem_and_extension(original);
    // `app-backup` is named after `app.log`, but `app-2.log` and `app.err` are logs of their own.
    let is_backup = has_suffix_after(stem) && !extension.is_empty() && !name.contains(&b'.');
    has_suffix_after(original) || is_backup || Naming::of(original).rotation(name).is_some()
}
