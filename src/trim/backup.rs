//! Proving that the copy of the kept bytes in a recovery file is what it claims to be.
//!
//! Its owner proves nothing in a shared directory, where a user can rename any file of root's to
//! look like a recovery file, and have the next trim copy it into a log that they can read.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use rustix::fs::Stat;
use xxhash_rust::xxh64::Xxh64;

use super::failure::Attempt;
use crate::input::{Block, Data};

const PIECE_LEN: u64 = 1 << 20;

/// A copy of the bytes of a file between `hole` and `end`.
pub(super) struct Backup<'a> {
    pub(super) copy: &'a File,
    pub(super) hole: Range<u64>,
    pub(super) end: u64,
}

impl Backup<'_> {
    fn len(&self) -> u64 {
        self.end - self.hole.end
    }

    /// Appends the signature, which ties the copy to the file that it is `of`.
    pub(super) fn sign(&self, of: &Stat) -> Attempt<()> {
        Ok(self.copy.write_all_at(self.signature(of)?.as_bytes(), self.len())?)
    }

    pub(super) fn is_signed(&self, of: &Stat) -> bool {
        let mut found = [0; 16];
        self.copy.read_exact_at(&mut found, self.len()).is_ok()
            && self.signature(of).is_ok_and(|signature| signature.as_bytes() == found)
    }

    /// The signature is a digest of the copy. Only someone who can read the copy can forge it, and
    /// they would learn nothing new by that.
    fn signature(&self, of: &Stat) -> Attempt<String> {
        let Stat { st_ino, st_uid, st_gid, st_mode, .. } = of;
        let (Range { start, end: stop }, end, mode) = (&self.hole, self.end, st_mode & 0o777);
        let (mut hash, mut block) = (Xxh64::new(0), Block::default());
        hash.update(
            format!("{st_ino}.{st_uid}.{st_gid}.{mode:o}.{start}.{stop}.{end}.").as_bytes(),
        );
        for piece in pieces(0..self.len()) {
            hash.update(block.read_raw(Data::File(self.copy), piece)?);
        }
        Ok(format!("{:016x}", hash.digest()))
    }

    /// Returns true if `file` holds all these bytes already, so that copying them in reveals
    /// nothing.
    ///
    /// That is so wherever a move is killed: the first of them are at their new place, and the
    /// others still at their old one. Only a loss of power can leave anything else.
    pub(super) fn is_all_in(&self, file: &File) -> bool {
        let moved = self.agrees_until(0, file, self.hole.start);
        moved.and_then(|moved| self.agrees_until(moved, file, self.hole.end)) == Some(self.len())
    }

    /// The first offset from `start` on at which the copy differs from `file`, less its `skipped`.
    fn agrees_until(&self, start: u64, file: &File, skipped: u64) -> Option<u64> {
        let (mut ours, mut theirs) = (Block::default(), Block::default());
        for Range { start, end } in pieces(start..self.len()) {
            let ours = ours.read_raw(Data::File(self.copy), start..end).ok()?;
            let theirs = theirs.read_raw(Data::File(file), skipped + start..skipped + end).ok()?;
            if ours != theirs {
                return Some(start + ours.iter().zip(theirs).position(|(a, b)| a != b)? as u64);
            }
        }
        Some(self.len())
    }
}

/// Cuts `range` into pieces that are small enough to hold.
pub(super) fn pieces(range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let end = range.end;
    range.step_by(PIECE_LEN as usize).map(move |start| start..end.min(start + PIECE_LEN))
}
