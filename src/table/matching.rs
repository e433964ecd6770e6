//! Finding the text of each entry in the files that have changed.
//!
//! An entry's text may fit several files, if they all open with the same banner. It goes to the oldest,
//! and the others are then printed whole. So a wrong choice moves a banner, and loses nothing.

use std::cmp::Reverse;
use std::os::unix::fs::MetadataExt;
use std::rc::Rc;
use std::time::Duration;

use super::entry::{Entry, SharedEntry, Standing};
use crate::error::{Error, Result};
use crate::input::Data;
use crate::log::naming;
use crate::log::{Contents, Fingerprint, Found, Predecessor, Snapshot};

/// `copytruncate` finishes its copy within this time of reading the last of the original.
const COPY_LAG: Duration = Duration::from_secs(2);

/// A file that may have something new.
pub(super) struct Candidate {
    pub(super) file: Rc<Snapshot>,
    /// `None` for the live file.
    pub(super) listed: Option<Predecessor>,
    /// It has no predecessor's name, so it counts only if an entry claims it.
    pub(super) is_stray: bool,
    /// It is only the start of a newer file.
    pub(super) is_copy: bool,
    /// It seems to be from before the last run, which did not list it.
    pub(super) is_old: bool,
    pub(super) claim: Option<Claim>,
}

/// An entry whose text is in a file.
pub(super) struct Claim {
    pub(super) entry: SharedEntry,
    pub(super) found: Found,
    pub(super) kind: ClaimKind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ClaimKind {
    /// The text is where it was, or as much of it as the file has.
    InPlace,
    /// The text has moved or lost its trailer, so its fingerprint has to be taken again.
    Shifted,
    /// The file is a copy of one that a follower has open, and reads to its end.
    Shadow,
}

impl Candidate {
    pub(super) fn new(file: Rc<Snapshot>, listed: Option<Predecessor>) -> Self {
        Self { file, listed, is_stray: false, is_copy: false, is_old: false, claim: None }
    }

    pub(super) fn could_be_sibling(&self) -> bool {
        self.listed.as_ref().is_some_and(|listed| listed.rotation.could_be_sibling)
    }

    fn is_free(&self) -> bool {
        self.claim.is_none() && !self.is_copy
    }

    pub(super) fn give_to(&mut self, entry: &SharedEntry, found: Found) {
        let is_in_place = found.is_end || found.offset == entry.borrow().furthest().offset();
        let kind = if is_in_place { ClaimKind::InPlace } else { ClaimKind::Shifted };
        self.claim = Some(Claim { entry: Rc::clone(entry), found, kind });
    }
}

/// Gives each of the `unfound` entries its own file, if that still has its text.
pub(super) fn in_same_files(unfound: &mut Vec<SharedEntry>, files: &mut [Candidate]) -> Result<()> {
    for file in files.iter_mut().filter(|file| file.claim.is_none()) {
        // Entries that have gone missing may have had the inode before a truncation.
        let own = unfound.iter().enumerate().filter(|(_, it)| it.borrow().is_of(&file.file.stat));
        let Some((index, entry)) = own.max_by_key(|(_, it)| it.borrow().missing_since.is_none())
        else {
            continue;
        };
        let found = match entry.borrow().open_file() {
            // Its reader will notice if it has been rewritten.
            Some(_) => Some(Found { offset: entry.borrow().furthest().offset(), ..Found::START }),
            None => entry.borrow().furthest().find_in(&file.file.contents())?,
        };
        if let Some(found) = found {
            file.give_to(&unfound.remove(index), found);
        }
    }
    Ok(())
}

/// Looks for the `unfound` entries in copies, archives and trimmed files.
pub(super) fn in_other_files(
    unfound: &mut Vec<SharedEntry>,
    files: &mut [Candidate],
    line_end: u8,
) -> Result<()> {
    // More text is better evidence, so a file is not taken by an entry that has only its banner.
    unfound.sort_by_cached_key(|entry| Reverse(known_len(&entry.borrow())));
    let mut still_unfound = Vec::new();
    for entry in unfound.drain(..) {
        if !find_copy(&entry, files, line_end)? {
            still_unfound.push(entry);
        }
    }
    prefer_copy_to_live_file(files)?;
    for entry in still_unfound {
        if !find_remains(&entry, files, line_end)? {
            unfound.push(entry);
        }
    }
    Ok(())
}

/// How much text `entry` can be compared by.
fn known_len(entry: &Entry) -> u64 {
    let open_len = entry.open_file().and_then(|file| file.metadata().ok()).map(|it| it.len());
    entry.furthest().offset().max(open_len.unwrap_or(0))
}

/// The indexes of `files`, with those last that seem to be too old or mere copies.
fn in_order_of_trial(files: &[Candidate]) -> Vec<usize> {
    let mut indexes: Vec<_> =
        (0..files.len()).filter(|index| files[*index].claim.is_none()).collect();
    indexes.sort_by_key(|index| (files[*index].is_copy, files[*index].is_old));
    indexes
}

fn find_copy(shared: &SharedEntry, files: &mut [Candidate], line_end: u8) -> Result<bool> {
    let entry = shared.borrow();
    let mut whole_original = None;
    if let Some(original) = entry.open_file()
        && entry.furthest().end.is_in(Data::File(original))
    {
        let len = original.metadata().map_err(Error::read)?.len();
        whole_original =
            Some(Fingerprint::at(&Contents::new(Data::File(original)), len, line_end)?);
    }
    let text = whole_original.as_ref().unwrap_or(entry.furthest());
    // No text fits any file, so it shows at most that one has come which may be this.
    if text.offset() == 0 && (whole_original.is_some() || !entry.may_have_unread_text()) {
        return Ok(false);
    }
    let mut trials = in_order_of_trial(files);
    if whole_original.is_some() {
        // A predecessor that has all of a deleted file shows a rotation, whatever the live file has.
        trials.sort_by_key(|index| files[*index].file.is_current);
    }
    let mut best: Option<(usize, Found)> = None;
    for index in trials {
        let file = &files[index];
        let Some(found) = text.find_in(&file.file.contents())? else { continue };
        // A rotated copy cannot be longer than an original that is still whole.
        let is_too_long = whole_original.is_some() && !file.file.is_current && !found.is_end;
        // What looks like a backup may be the archive of a file that had only the banner.
        let is_backup = file.is_copy && (best.is_some() || !(found.is_end || found.offset == 0));
        if is_too_long || is_backup || !is_credible(&entry, file, found) {
            continue;
        }
        if has_kept_mtime(&entry, file) && found.is_end {
            best = Some((index, found));
            break;
        }
        best.get_or_insert((index, found));
    }
    let Some((index, mut found)) = best else { return Ok(false) };
    let is_shadow = whole_original.is_some() && !files[index].file.is_current;
    if whole_original.is_some() {
        found = Found { offset: entry.furthest().offset(), ..Found::START };
    }
    drop(entry);
    files[index].give_to(shared, found);
    if let Some(claim) = files[index].claim.as_mut().filter(|_| is_shadow) {
        claim.kind = ClaimKind::Shadow;
    }
    Ok(true)
}

/// Returns true if `file` is that of `entry`, given that it has its text. Short text proves nothing.
fn is_credible(entry: &Entry, file: &Candidate, found: Found) -> bool {
    let was_live = entry.standing == Standing::Live;
    if file.file.is_current {
        // A follower's file that still exists has been rotated, and not replaced by a longer copy.
        let is_elsewhere =
            entry.open_file().is_some_and(|it| it.metadata().is_ok_and(|it| it.nlink() > 0));
        let is_backed = found.is_telling || entry.stat.is_none() || has_kept_mtime(entry, file);
        let has_text = found.offset > 0 || entry.stat.is_none();
        return was_live && has_text && is_backed && !is_elsewhere;
    }
    if file.is_old && found.offset == 0 {
        return false;
    }
    if entry.stat.is_none() || has_kept_mtime(entry, file) {
        return true;
    }
    if !entry.was_just_here() {
        return found.is_telling && (found.is_end || entry.standing == Standing::Lost || was_live);
    }
    // A predecessor's name has the log's in it, and an archive's that of the file before.
    let is_newly_packed = file.file.contents().is_packed()
        && !naming::is_packed(entry.name.as_os_str().as_encoded_bytes());
    found.is_telling || was_live || is_newly_packed
}

/// A compressor or `cp -p` keeps an mtime, though a file system or an archiver may round it down.
pub(super) fn has_kept_mtime(entry: &Entry, file: &Candidate) -> bool {
    let modified = file.file.stat.modified;
    modified <= entry.modified && !is_older_than(entry, file)
}

/// Returns true if `file` was last written before the file of `entry` was.
pub(super) fn is_older_than(entry: &Entry, file: &Candidate) -> bool {
    let modified = file.file.stat.modified;
    let nanos = modified.duration_since(std::time::UNIX_EPOCH).map_or(0, |it| it.subsec_nanos());
    let precision = if nanos == 0 { Duration::from_secs(2) } else { Duration::from_micros(1) };
    modified + precision < entry.modified
}

/// After `copytruncate`, the live file still fits an entry that has no text, or only a banner. If a
/// new predecessor does too, then that is where the text went.
fn prefer_copy_to_live_file(files: &mut [Candidate]) -> Result<()> {
    let Some((live, predecessors)) = files.split_last_mut() else { return Ok(()) };
    let Some(claim) = live.claim.as_ref().filter(|_| live.file.is_current) else { return Ok(()) };
    let entry = Rc::clone(&claim.entry);
    // A follower that is reading the live file goes on there for as long as its text fits.
    let is_read_on = entry.borrow().open_file().is_some()
        && entry.borrow().furthest().end.is_in(live.file.data());
    if entry.borrow().standing != Standing::Live || is_read_on {
        return Ok(());
    }
    let is_untouched = entry.borrow().stat.is_some_and(|it| it.is_unchanged(&live.file.stat));
    for file in predecessors.iter_mut().filter(|it| it.is_free() && !it.is_old && !it.is_stray) {
        if is_untouched && (file.could_be_sibling() || entry.borrow().furthest().offset() > 0) {
            continue;
        }
        let found = entry.borrow().furthest().find_in(&file.file.contents())?;
        if let Some(found) = found {
            file.give_to(&entry, found);
            live.claim = None;
            break;
        }
    }
    Ok(())
}

/// Looks for what a trim has left of an entry's text, or for a copy that stops short of its end.
fn find_remains(shared: &SharedEntry, files: &mut [Candidate], line_end: u8) -> Result<bool> {
    let entry = shared.borrow().clone();
    let is_read = entry.open_file().is_some();
    if is_read || !entry.was_just_here() || !entry.may_have_unread_text() {
        return Ok(false);
    }
    let mut trials = in_order_of_trial(files);
    trials.retain(|index| files[*index].is_free());
    for &index in &trials {
        let file = &mut files[index];
        if !file.file.is_current
            && file.file.stat.modified <= entry.modified + COPY_LAG
            && let Some(found) = entry.furthest().find_start_in(&file.file.contents(), line_end)?
        {
            file.give_to(shared, found);
            return Ok(true);
        }
    }
    for index in trials {
        let file = &mut files[index];
        if file.is_old {
            continue;
        }
        let Some(found) = entry.furthest().find_trimmed_in(&file.file.contents(), line_end)? else {
            continue;
        };
        // A trim keeps the inode, so a new live file that starts with the same line is no trim.
        let is_own = entry.stat.is_none() || entry.is_of(&file.file.stat);
        if is_own || found.is_telling || !file.file.is_current {
            file.claim = Some(Claim { entry: Rc::clone(shared), found, kind: ClaimKind::Shifted });
            return Ok(true);
        }
    }
    Ok(false)
}
