//! The four proofs that some text has been read. Without one of them it is printed.
//!
//! Cursors, followers, globs and `-R` all ask [`grant`], and nothing else passes over text.

use std::path::Path;

use super::entry::{Entry, FileStatus};
use super::fingerprint::TextEnd;
use super::grant::{Grant, Proof};
use super::receipt::Receipt;
use crate::error::Result;
use crate::log::{Contents, Position, Snapshot, naming};

/// Less text than this may well be the same in two files by chance.
const LEAST_LEN: u64 = Position::CHECKED_LEN as u64;

/// What a file is compared with, to prove that its text has been read.
#[derive(Clone, Copy)]
pub(crate) enum ProofBasis<'a> {
    /// The file that `entry` describes. `name` says how this file's name relates to that log, and
    /// `receipts` are those of all the log's files.
    Entry { entry: &'a Entry, name: NameRelation, receipts: &'a [Receipt] },
    /// The file that it is named after, which is still there and is read itself.
    Original(&'a Contents<'a>),
}

/// How a file's name relates to a log.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NameRelation {
    /// It is the log's own name.
    Live,
    /// It is a predecessor's, or that of the archive of the name that the entry last had.
    Rotated,
    /// Both names are those of predecessors, and may as well be those of two live logs.
    Sibling,
    None,
}

/// How much of `file` need not be read, if `basis` proves that of any.
pub(crate) fn grant(file: &Snapshot, basis: ProofBasis<'_>) -> Result<Option<Grant>> {
    let contents = file.contents();
    let (entry, name, receipts) = match basis {
        ProofBasis::Entry { entry, name, receipts } => (entry, name, receipts),
        ProofBasis::Original(original) => {
            let is_copy =
                contents.head().len() as u64 >= LEAST_LEN && contents.is_start_of(original)?;
            return Ok(is_copy.then(|| Grant {
                offset: file.len(),
                is_file_end: true,
                proof: Proof::Copy,
            }));
        }
    };
    let (text, is_same_file) = (entry.furthest(), entry.is_of(&file.stat));
    if entry.status == FileStatus::Lost || (!is_same_file && name == NameRelation::None) {
        return Ok(None);
    }
    let granted =
        |TextEnd { offset, is_file_end }, proof| Some(Grant { offset, is_file_end, proof });

    // A log that repeats itself may have the same text at the old offset too, so a trim comes first.
    for receipt in receipts.iter().filter(|_| is_same_file || name != NameRelation::Live) {
        if let Some(offset) = receipt.shift(text, entry.last_written(), &contents)? {
            return Ok(granted(TextEnd { offset, is_file_end: false }, Proof::Trimmed));
        }
    }
    match text.end_in(&contents)? {
        Some(end) if is_same_file => return Ok(granted(end, Proof::SameFile)),
        Some(end) if may_have_moved(entry, file, name, end) => {
            return Ok(granted(end, Proof::Moved));
        }
        _ => {}
    }
    // The copy that `copytruncate` makes lacks the lines written after it, which may have been read
    // from the original. So a shorter file counts too, if it was made while the original was being
    // written.
    let lifetime = entry.stat.and_then(|stat| stat.created)..Some(entry.last_written());
    let is_contemporary = file.stat.modified <= entry.last_written()
        && (file.stat.created.is_none() || lifetime.contains(&file.stat.created));
    let is_plain_copy = name == NameRelation::Rotated && !is_same_file && !contents.is_packed();
    if is_plain_copy && entry.status == FileStatus::Live && is_contemporary {
        return Ok(text.end_of_shorter(&contents)?.and_then(|end| granted(end, Proof::Moved)));
    }
    Ok(None)
}

/// `file` has the text of `entry` up to `end`. Returns true if its name and mtime also show that
/// the text has moved there.
fn may_have_moved(entry: &Entry, file: &Snapshot, name: NameRelation, end: TextEnd) -> bool {
    let was_live = entry.status == FileStatus::Live && name != NameRelation::Sibling;
    // A state file of version 1 has no inodes, so there the name has to do.
    let is_unnumbered = entry.stat.is_none();
    if name == NameRelation::Live {
        let has_grown = end.offset >= LEAST_LEN && !end.is_file_end;
        let has_kept_mtime = end.offset > 0 && entry.has_mtime(file.stat.modified);
        return was_live && (is_unnumbered || has_grown || has_kept_mtime);
    }
    // Identical text does not prove that a newer file was read.
    let is_newly_packed = file.contents().is_packed()
        && !naming::is_packed(entry.name.as_os_str().as_encoded_bytes());
    let has_kept_name = entry.name.file_name() == Path::new(&file.name).file_name();
    let had_no_rotated_name = name == NameRelation::Rotated && entry.has_no_rotated_name();
    was_live
        || is_unnumbered
        || entry.has_mtime(file.stat.modified)
        || (entry.was_just_here() && (is_newly_packed || has_kept_name || had_no_rotated_name))
}
