//! Finding where an earlier run left off, if it did not list all the files that there are now.
//!
//! A state file of version 1 has only a log's last few files: the ends of some that were done with, of
//! which the newest is the anchor, and the places in those after it. And a run with another
//! `--rotated=PATTERN` has entries for other files. The old files that have none must not be printed.

use super::entry::{Entry, FileStatus, SharedEntry};
use super::grant::Grant;
use super::logs::{KnownLog, PredecessorRule};
use super::matching::Candidate;
use crate::error::Result;

/// An anchor with this much text before it is taken to be no mere banner.
const LONGEST_BANNER: u64 = 4096;

/// Marks the `files` that are from before the run which left `known`, and finds its anchor.
pub(super) fn mark_old(
    known: &KnownLog,
    files: &mut [Candidate],
    unfound: &mut Vec<SharedEntry>,
) -> Result<()> {
    let entries: Vec<_> = known.entries.iter().map(|entry| entry.borrow().clone()).collect();
    let (open, done): (Vec<_>, Vec<_>) =
        entries.iter().partition(|it| it.status == FileStatus::Live);
    let is_version_1 = known.listing == PredecessorRule::Version1;
    let limits =
        entries.iter().filter(|it| matches!(it.status, FileStatus::Live | FileStatus::Lost));
    let anchor = done.last().copied().filter(|_| is_version_1);
    let Some(oldest) = limits.chain(anchor).min_by_key(|entry| entry.modified) else {
        return Ok(());
    };
    for file in files.iter_mut().filter(|file| !file.file.is_current) {
        file.is_old = oldest.is_newer_than(file.file.stat.modified);
    }
    if anchor.is_none() {
        return Ok(());
    }

    let anchor_entry = known.entries.iter().rfind(|it| it.borrow().status != FileStatus::Live);
    unfound.retain(|entry| entry.borrow().status == FileStatus::Live);
    if let (Some(entry), Some((index, found))) = (anchor_entry, find_anchor(&done, &open, files)?) {
        for (other, file) in files.iter_mut().enumerate() {
            file.is_old = other < index;
        }
        files[index].give_to(entry, found);
    }
    Ok(())
}

/// If the anchor is only a banner, every file that opens with that banner fits it. So the entries
/// before the anchor must fit the files before it too.
fn find_anchor(
    done: &[&Entry],
    open: &[&Entry],
    files: &[Candidate],
) -> Result<Option<(usize, Grant)>> {
    let Some((anchor, earlier)) = done.split_last() else { return Ok(None) };
    let mut best = None;
    for (index, file) in files.iter().enumerate().rev() {
        if file.file.is_current || file.is_old {
            continue;
        }
        let Some(found) = file.grant(anchor, &[])? else { continue };
        if found.is_file_end && anchor.has_mtime(file.file.stat.modified) {
            return Ok(Some((index, found)));
        }
        let is_followed_rightly = match (open.first(), files.get(index + 1)) {
            (Some(next), Some(newer)) => newer.grant(next, &[])?.is_some(),
            _ => true,
        };
        if is_followed_rightly || found.is_file_end || found.offset >= LONGEST_BANNER {
            let rank =
                (is_followed_rightly, count_fitting(earlier, &files[..index])?, found.is_file_end);
            // Of files that fit equally well, the oldest is taken. That can repeat records, but
            // cannot skip any.
            if best.is_none_or(|(best_rank, _, _)| rank >= best_rank) {
                best = Some((rank, index, found));
            }
        }
    }
    Ok(best.map(|(_, index, found)| (index, found)))
}

/// How many of the last `entries` end the last `files`, one after another.
fn count_fitting(entries: &[&Entry], files: &[Candidate]) -> Result<usize> {
    let mut count = 0;
    for (entry, file) in entries.iter().rev().zip(files.iter().rev()) {
        if !file.grant(entry, &[])?.is_some_and(|found| found.is_file_end) {
            break;
        }
        count += 1;
    }
    Ok(count)
}
