//! Giving each entry to the one changed file that has its text.
//!
//! An entry's text may fit several files, if they all open with the same banner. It goes to the oldest,
//! and the others are then printed whole. So a wrong choice moves a banner, and loses nothing.

use std::cmp::Reverse;
use std::os::unix::fs::MetadataExt;
use std::rc::Rc;
use std::time::SystemTime;

use rustc_hash::FxHashSet;

use super::entry::{Entry, FileStatus, SharedEntry};
use super::fingerprint::Fingerprint;
use super::grant::{Grant, Proof};
use super::proof::{self, NameRelation, ProofBasis};
use super::receipt::Receipt;
use super::unchanged::{by_inode, entry_of};
use crate::error::{Error, Result};
use crate::input::Data;
use crate::log::{Contents, Predecessor, Snapshot, Stat};
use crate::route::Repeat;

/// A file that may have something new.
pub(super) struct Candidate {
    pub(super) file: Rc<Snapshot>,
    /// `None` for the live file.
    pub(super) listed: Option<Predecessor>,
    /// Whether its name is not a predecessor's. Such a file is read only if an entry claims it.
    pub(super) is_unlisted: bool,
    /// Set if it has nothing but text that another file has too.
    pub(super) repeat: Option<Repeat>,
    /// Whether the file is older than the cursor's first run, or than a run that could not list it.
    /// Such a file is not printed.
    pub(super) is_old: bool,
    pub(super) claim: Option<Claim>,
}

/// An entry whose text is in a file.
pub(super) struct Claim {
    pub(super) entry: SharedEntry,
    pub(super) grant: Grant,
    /// The file is a copy of one that a follower still has open, and reads to its end.
    pub(super) is_of_open_file: bool,
}

impl Candidate {
    pub(super) fn new(file: Rc<Snapshot>, listed: Option<Predecessor>) -> Self {
        Self { file, listed, is_unlisted: false, repeat: None, is_old: false, claim: None }
    }

    pub(super) fn could_be_sibling(&self) -> bool {
        self.listed.as_ref().is_some_and(|listed| listed.rotation.could_be_sibling)
    }

    /// How much of it `entry` proves to have been read.
    pub(super) fn grant(&self, entry: &Entry, receipts: &[Receipt]) -> Result<Option<Grant>> {
        // While a log's own name is missing, its newest predecessor stands in as the live file.
        let is_rotated = !self.file.is_current
            || (self.file.name != self.file.log_name() && entry.has_no_rotated_name());
        let name = if is_rotated { NameRelation::Rotated } else { NameRelation::Live };
        proof::grant(&self.file, ProofBasis::Entry { entry, name, receipts })
    }

    pub(super) fn give_to(&mut self, entry: &SharedEntry, grant: Grant) {
        self.claim = Some(Claim { entry: Rc::clone(entry), grant, is_of_open_file: false });
    }
}

/// The receipts of all `files`. After `copytruncate`, that of a predecessor's text is on the live file.
pub(super) fn receipts(files: &[Candidate]) -> Vec<Receipt> {
    files.iter().filter_map(|it| Receipt::of(&*it.file.reopen().ok()?)).collect()
}

/// Gives each of the `unfound` entries its own file, if that still has its text.
pub(super) fn in_same_files(
    unfound: &mut Vec<SharedEntry>,
    files: &mut [Candidate],
    receipts: &[Receipt],
) -> Result<()> {
    let all = unfound.clone();
    let by_inode = by_inode(&all);
    for file in files.iter_mut().filter(|file| file.claim.is_none()) {
        let Some(shared) = entry_of(&by_inode, &file.file.stat) else { continue };
        let entry = shared.borrow().clone();
        let grant = match entry.open_file() {
            // A follower has the file open. Its reader continues where it is, and checks for a
            // truncation itself.
            Some(_) => Some(Grant {
                offset: entry.furthest().offset(),
                is_file_end: false,
                proof: Proof::SameFile,
            }),
            None => file.grant(&entry, receipts)?,
        };
        if let Some(grant) = grant {
            file.give_to(shared, grant);
        }
    }
    let claims = files.iter().filter_map(|file| file.claim.as_ref());
    let found: FxHashSet<_> = claims.map(|claim| Rc::as_ptr(&claim.entry)).collect();
    unfound.retain(|entry| !found.contains(&Rc::as_ptr(entry)));
    Ok(())
}

/// Looks for the `unfound` entries in copies and archives.
pub(super) fn in_other_files(
    unfound: &mut Vec<SharedEntry>,
    files: &mut [Candidate],
    receipts: &[Receipt],
    is_rotating: bool,
) -> Result<()> {
    // Longer entries choose first. Otherwise an entry that has only a banner could take another's
    // file.
    unfound.sort_by_cached_key(|entry| Reverse(known_len(&entry.borrow())));
    let mut by_mtime: Vec<_> = files.iter().map(|it| it.file.stat.modified).zip(0..).collect();
    by_mtime.sort_unstable();
    for entry in std::mem::take(unfound) {
        if !find_moved(&entry, files, &by_mtime, receipts)? {
            unfound.push(entry);
        }
    }
    // After a rotation the live file is a new one, however much it looks like the last.
    let is_new = |file: &Candidate| file.claim.is_none() && !file.is_old && file.repeat.is_none();
    if let Some((live, predecessors)) = files.split_last_mut()
        && live.file.is_current
        && (is_rotating || predecessors.iter().any(is_new))
    {
        let claim = live.claim.take_if(|claim| claim.grant.proof == Proof::Moved);
        unfound.extend(claim.map(|claim| claim.entry));
    }
    Ok(())
}

/// How much text `entry` can be compared by.
fn known_len(entry: &Entry) -> u64 {
    let open_len = entry.open_file().and_then(|file| file.metadata().ok()).map(|it| it.len());
    entry.furthest().offset().max(open_len.unwrap_or(0))
}

/// If a follower still has the file of `entry` open and untruncated, returns an entry for all the
/// text that the file has now.
fn whole_open_file(entry: &Entry) -> Result<Option<Entry>> {
    let Some(file) = entry.open_file().filter(|it| entry.furthest().end.is_in(Data::File(it)))
    else {
        return Ok(None);
    };
    let stat = Stat::of(&file.metadata().map_err(Error::read)?);
    let place = Fingerprint::at(&Contents::new(Data::File(file)), stat.len)?;
    let log = entry.log.clone();
    Ok(Some(Entry { place, log, ..Entry::new(entry.name.clone(), stat, entry.status) }))
}

/// `by_mtime` has the mtime and the index of each of `files`, in order.
fn find_moved(
    shared: &SharedEntry,
    files: &mut [Candidate],
    by_mtime: &[(SystemTime, usize)],
    receipts: &[Receipt],
) -> Result<bool> {
    let entry = shared.borrow().clone();
    let whole = whole_open_file(&entry)?;
    let sought = whole.as_ref().unwrap_or(&entry);
    let len = sought.furthest().offset();
    // An empty entry fits every file. It is matched only if its file may have had unread text,
    // which a new file could then hold.
    if len == 0 && (whole.is_some() || !entry.may_have_unread_text()) {
        return Ok(false);
    }
    // A follower's file that still has a name has been rotated, and not replaced by a longer copy.
    let is_elsewhere =
        entry.open_file().is_some_and(|it| it.metadata().is_ok_and(|it| it.nlink() > 0));
    let mut best = None;
    // A file that has kept its mtime ends the search, so those are tried first.
    let from_mtime = &by_mtime[by_mtime.partition_point(|it| sought.is_newer_than(it.0))..];
    let likeliest = from_mtime.iter().take_while(|it| sought.has_mtime(it.0)).map(|it| it.1);
    for index in likeliest.chain(0..files.len()).filter(|index| files[*index].claim.is_none()) {
        let file = &files[index];
        let Some(grant) = file.grant(sought, receipts)? else { continue };
        let is_short = grant.is_file_end && grant.offset < len;
        let is_impossible = match (file.file.is_current, &whole) {
            (true, _) => is_elsewhere,
            // A rotated copy is just as long as an original that is still whole.
            (false, Some(_)) => !grant.is_file_end || is_short,
            (false, None) => (file.is_old || file.repeat.is_some()) && (len == 0 || is_short),
        };
        if is_impossible {
            continue;
        }
        let is_exact = grant.is_file_end && !is_short && sought.has_mtime(file.file.stat.modified);
        let is_last_resort = (is_short, file.repeat.is_some() && !grant.is_file_end, file.is_old);
        let rank = (!is_exact, is_last_resort, index);
        if best.is_none_or(|(best_rank, _)| rank < best_rank) {
            best = Some((rank, grant));
        }
        if is_exact {
            break;
        }
    }
    let Some(((.., index), mut grant)) = best else { return Ok(false) };
    if whole.is_some() {
        (grant.offset, grant.is_file_end) = (entry.furthest().offset(), false);
    }
    let is_of_open_file = whole.is_some() && !files[index].file.is_current;
    files[index].claim = Some(Claim { entry: Rc::clone(shared), grant, is_of_open_file });
    Ok(true)
}

/// After `copytruncate`, the live file still fits an entry that has no text, or only a banner. If a
/// new predecessor does too, then that is where the text went.
pub(super) fn prefer_copy_to_live_file(files: &mut [Candidate]) -> Result<()> {
    let Some((live, predecessors)) = files.split_last_mut() else { return Ok(()) };
    let Some(claim) = live.claim.as_ref().filter(|_| live.file.is_current) else { return Ok(()) };
    let (shared, entry) = (Rc::clone(&claim.entry), claim.entry.borrow().clone());
    // A follower that is reading the live file goes on there for as long as its text fits.
    let is_read_on = entry.open_file().is_some() && entry.furthest().end.is_in(live.file.data());
    if entry.status != FileStatus::Live || is_read_on {
        return Ok(());
    }
    let is_untouched = entry.stat.is_some_and(|it| it.is_unchanged(&live.file.stat));
    for file in predecessors {
        let is_taken =
            file.claim.is_some() || file.repeat.is_some() || file.is_old || file.is_unlisted;
        if is_taken || (is_untouched && (file.could_be_sibling() || entry.furthest().offset() > 0))
        {
            continue;
        }
        if let Some(grant) =
            file.grant(&entry, &[])?.filter(|it| it.offset >= entry.furthest().offset())
        {
            file.give_to(&shared, grant);
            live.claim = None;
            break;
        }
    }
    Ok(())
}
