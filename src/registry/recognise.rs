//! Finding a file that is new to one log among the entries of the others.
//!
//! Under `--glob 'app.log*'`, one day's lines turn up three times: in `app.log`, in `app.log.1` and in
//! `app.log.1.gz`. Each of those names is a log of its own, and the text is to be printed once.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::entry::{Entry, FileStatus, SharedEntry};
use super::grant::{Grant, Proof};
use super::logs::Registry;
use super::proof::{self, NameRelation, ProofBasis};
use super::receipt::Receipt;
use crate::error::Result;
use crate::input::Data;
use crate::log::naming::{self, Naming};
use crate::log::{Contents, Snapshot, Stat};

pub(crate) enum Recognition {
    New,
    /// It has the text of `entry`, which is its own from now on.
    Known {
        entry: SharedEntry,
        grant: Grant,
    },
    /// It is a copy of the file with this name.
    Copy(PathBuf),
    /// It is empty, or is being read or packed under another name. It is judged again when it changes.
    NothingYet,
    /// It may be a copy that is being made. That will show once it has been quiet for a moment.
    Doubtful,
}

/// Whether a file can be judged again after a moment of quiet.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Retry {
    AfterQuiet,
    Never,
}

impl Registry {
    /// Recognises `file`, which is at `name`. The `ruled_out` entries have been tried already.
    pub(crate) fn recognise(
        &mut self,
        file: &Snapshot,
        name: &Path,
        retry: Retry,
        ruled_out: &[SharedEntry],
    ) -> Result<Recognition> {
        let (contents, may_retry) = (file.contents(), retry == Retry::AfterQuiet);
        let is_packed = contents.is_packed();
        let receipts = Vec::from_iter(file.reopen().ok().and_then(|file| Receipt::of(&file)));
        let mut best: Option<(SharedEntry, Grant)> = None;
        // Other text cannot have moved into an inode that still has its own, however much of it fits.
        let rank = |grant: &Grant| (grant.proof != Proof::Moved, grant.offset);
        let related = self.recognisable.related_to(name, file.id.inode, !file.is_current);
        let mut logs_of_name = logs_rotating_to(name, &related, file.is_in_directory());
        if !file.is_current {
            logs_of_name.push(self.key_of(Path::new(file.log_name())));
        }
        for shared in &related {
            let entry = shared.borrow();
            // Two files that exist at once on different devices are two, whatever their numbers.
            let is_same_file =
                entry.is_of(&file.stat) && entry.stat.is_some_and(|it| it.id == file.id);
            if is_same_file && entry.open_file().is_some() {
                return Ok(Recognition::NothingYet);
            }
            // A copy that has been left out once is not weighed again.
            if is_same_file && entry.status == FileStatus::Passed && entry.is_up_to_date(&file.stat)
            {
                return Ok(Recognition::NothingYet);
            }
            let may_fit = is_same_file
                || (!entry.is_of(&file.stat)
                    && (is_packed || entry.furthest().may_start_as(&contents)));
            let is_excluded = !is_same_file && ruled_out.iter().any(|it| Rc::ptr_eq(it, shared));
            if !may_fit
                || is_excluded
                || matches!(entry.status, FileStatus::Foreign | FileStatus::Lost)
            {
                continue;
            }
            let relation = if is_same_file {
                NameRelation::None
            } else {
                relation(name, &entry, &logs_of_name)
            };
            let is_rotated = relation != NameRelation::None;
            if is_rotated && may_retry && file.len() == 0 {
                return Ok(Recognition::Doubtful);
            }
            if (is_rotated || (!is_same_file && is_named_after(name, &entry.name)))
                && let Some(original) = existing_file(&entry)
            {
                let original = Contents::new(Data::File(&original));
                if may_retry && contents.is_start_of(&original)? {
                    return Ok(Recognition::Doubtful);
                }
                // A file and its archive are one, however short, and so are all its names while it is open.
                let is_moving = !entry.is_at_its_name() || entry.has_temporary_name();
                let is_packing = (is_packed && (is_moving || is_archive_of(name, &entry.name)))
                    || (is_moving && relation == NameRelation::Rotated);
                if is_packing && (contents.extent()?.is_cut || contents.is_start_of(&original)?) {
                    return Ok(Recognition::NothingYet);
                }
                if proof::grant(file, ProofBasis::Original(&original))?.is_some() {
                    return Ok(Recognition::Copy(entry.name.clone()));
                }
                continue;
            }
            let grant = proof::grant(
                file,
                ProofBasis::Entry { entry: &entry, name: relation, receipts: &receipts },
            )?;
            if let Some(grant) = grant.filter(|it| it.offset > 0 || is_same_file)
                && best.as_ref().is_none_or(|(_, best)| rank(&grant) > rank(best))
            {
                best = Some((Rc::clone(shared), grant));
            }
        }
        Ok(match best {
            _ if file.len() == 0 => Recognition::NothingYet,
            Some((entry, grant)) if grant.proof != Proof::Moved => {
                Recognition::Known { entry, grant }
            }
            _ if may_retry && is_packed => Recognition::Doubtful,
            Some((entry, grant)) => {
                Recognition::Known { entry: self.move_entry(&entry, file, name), grant }
            }
            None => Recognition::New,
        })
    }

    /// Makes an entry for `file`, which has the text of `old`. What was read once excuses only one
    /// file, so `old` is marked as lost.
    fn move_entry(&mut self, old: &SharedEntry, file: &Snapshot, name: &Path) -> SharedEntry {
        let mut old = old.borrow_mut();
        let moved = Entry {
            place: old.furthest().clone(),
            ..Entry::new(name.into(), file.stat, old.status)
        };
        old.status = FileStatus::Lost;
        drop(old);
        let moved = moved.shared();
        self.make_recognisable(&moved);
        moved
    }
}

/// The paths among `related` for which `name` is a predecessor's. If it `may_be_elsewhere`, as in
/// logrotate's `olddir`, those of any directory count, unless its own has a log of that name.
fn logs_rotating_to(name: &Path, related: &[SharedEntry], may_be_elsewhere: bool) -> Vec<PathBuf> {
    let mut logs = Vec::new();
    for entry in related {
        let entry = entry.borrow();
        let log = entry.name_before_rotation();
        let is_alone = || !name.with_file_name(OsStr::from_bytes(file_name(log))).exists();
        if is_predecessor(name, log)
            && (log.parent() == name.parent() || (may_be_elsewhere && is_alone()))
        {
            logs.push(log.to_owned());
        }
    }
    logs
}

/// Whether a rotation could have moved the file of `entry` to `name`, which is a predecessor's name
/// for each of `logs`.
fn relation(name: &Path, entry: &Entry, logs: &[PathBuf]) -> NameRelation {
    let old = entry.name_before_rotation();
    let is_beside = name.parent() == old.parent();
    if logs.iter().any(|log| log == old) || (is_beside && is_archive_of(name, old)) {
        NameRelation::Rotated
    } else if is_beside && logs.iter().any(|log| is_predecessor(old, log)) {
        // `app.log.1` may become `app.log.2.gz`, if `app.log` is one of the logs.
        NameRelation::Sibling
    } else {
        NameRelation::None
    }
}

/// The file of `entry`, if that is still there with its text, and has been or will be read.
fn existing_file(entry: &Entry) -> Option<Arc<File>> {
    let file = match (entry.open_file(), &entry.followed) {
        (Some(file), _) => Arc::clone(file),
        // What a follower has closed, it no longer reads.
        (None, Some(_)) => return None,
        (None, None) if entry.status == FileStatus::Passed => return None,
        (None, None) => {
            let stat = Stat::at(&entry.name).filter(|stat| entry.is_of(stat))?;
            let file = Arc::new(File::open(&entry.name).ok()?);
            // The place in an archive is in its unpacked text, so only its state shows that it is intact.
            if entry.stat.is_some_and(|known| known.is_unchanged(&stat)) {
                return Some(file);
            }
            file
        }
    };
    entry.furthest().end.is_in(Data::File(&file)).then_some(file)
}

fn file_name(path: &Path) -> &[u8] {
    path.file_name().map_or(&[], OsStr::as_bytes)
}

fn is_archive_of(name: &Path, original: &Path) -> bool {
    naming::is_packed(file_name(name))
        && naming::unpacked_name(file_name(name)) == file_name(original)
}

fn is_predecessor(name: &Path, log: &Path) -> bool {
    Naming::of(file_name(log)).rotation(file_name(name)).is_some()
}

/// Returns true if `name` is one that a backup would give to the file at `original`.
fn is_named_after(name: &Path, original: &Path) -> bool {
    let (name, original) = (file_name(name), file_name(original));
    let has_suffix_after = |start: &[u8]| {
        name.strip_prefix(start)
            .and_then(<[u8]>::first)
            .is_some_and(|it| !it.is_ascii_alphanumeric())
    };
    let (stem, extension) = naming::stem_and_extension(original);
    // `app-backup` is named after `app.log`, but `app-2.log` and `app.err` are logs of their own.
    has_suffix_after(original)
        || (has_suffix_after(stem) && !extension.is_empty() && !name.contains(&b'.'))
}
