//! A place in one file of a log, and how it is recognised again.
//!
//! Its [`Position`] finds it in a file that was renamed, copied or compressed, since those keep
//! offsets. A trim does not, so a place also has a digest of each of the last few lines before it.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::time::{Duration, SystemTime};

use crate::error::{Error, Result};
use crate::input::{self, Data};
use crate::log::{Position, Snapshot};

/// How many lines are remembered, and how far back they are looked for.
const MOST_LINES: usize = 8;
const LINES_REACH: u64 = 16 << 10;
/// Only so much of a line's end goes into its digest.
const DIGESTED_LEN: usize = 512;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Place {
    pub(super) position: Position,
    /// The digest of the file's first bytes, by which most archives are ruled out at once.
    pub(super) head: u64,
    pub(super) modified: SystemTime,
    /// The digests of the last lines, oldest first.
    pub(super) lines: Vec<u32>,
    /// How many bytes come after the one that ends the last line. In UTF-16 it may be one.
    pub(super) overhang: u8,
}

/// Where a place is in a file now.
#[derive(Clone, Copy, Default)]
pub(super) struct Found {
    pub(super) offset: u64,
    /// Whether nothing comes after it.
    pub(super) is_end: bool,
}

impl Place {
    /// The place at `offset` in `data`, whose lines end in the byte `line_end`.
    pub(super) fn at(
        data: Data<'_>,
        offset: u64,
        modified: Option<SystemTime>,
        line_end: u8,
    ) -> Result<Self> {
        let read = |start: u64, end: u64| {
            let mut bytes = vec![0; (end - start) as usize];
            data.read_exact(start, &mut bytes).map(|()| bytes)
        };
        let (head_len, start) = (head_len(offset), offset.saturating_sub(LINES_REACH));
        let (head, before) = (read(0, head_len)?, read(start, offset)?);
        let mut pieces = before.rsplit(|byte| *byte == line_end);
        let overhang = pieces.next().map_or(0, <[u8]>::len);
        let mut lines: Vec<_> = pieces.take(MOST_LINES + 1).filter(|_| overhang < 4).collect();
        // The oldest piece may have lost its start, which matters only if it is short.
        if lines.len() > MOST_LINES
            || (start > 0 && lines.last().is_some_and(|it| it.len() < 4 * DIGESTED_LEN))
        {
            lines.pop();
        }
        Ok(Self {
            position: Position::after(&before, offset),
            head: Position::after(&head, head_len).digest,
            modified: modified.unwrap_or(SystemTime::UNIX_EPOCH).max(SystemTime::UNIX_EPOCH),
            lines: lines.into_iter().rev().map(line_digest).collect(),
            overhang: overhang.min(3) as u8,
        })
    }

    /// Looks for it at its old offset.
    pub(super) fn find_in(&self, file: &Snapshot) -> Result<Option<Found>> {
        let (data, offset) = (file.data(), self.position.offset);
        let head = Position { offset: head_len(offset), digest: self.head };
        let is_in_file = || self.position.is_in(data) && head.is_in(data);
        if !input::is_compressed(data) {
            let is_end = || Ok(input::text_end(data, offset..file.len().max(offset), 1)? == offset);
            return is_in_file().then(|| Ok(Found { offset, is_end: is_end()? })).transpose();
        }
        // An archive that was read to its end is known by its own bytes, which saves unpacking it.
        if offset == file.len() && is_in_file() {
            return Ok(Some(Found { offset, is_end: true }));
        }
        let holds = |position: Position| {
            let (checked, beyond) = (position.checked(), position.offset + 1);
            let bytes = input::read_unpacked(data, checked.start..beyond)?;
            let (before, after) =
                bytes.split_at_checked((checked.end - checked.start) as usize).unzip();
            let is_there =
                before.is_some_and(|it| Position::after(it, position.offset) == position);
            Ok::<_, Error>(
                is_there.then_some(Found { offset, is_end: after.is_some_and(<[u8]>::is_empty) }),
            )
        };
        holds(head)?.map_or(Ok(None), |_| holds(self.position))
    }

    /// Looks for it nearer the start, where a trim would have moved it. The first lines that fit count.
    pub(super) fn search_in(&self, file: &Snapshot, line_end: u8) -> Result<Option<Found>> {
        let (mut latest, mut unfinished, mut found) = (VecDeque::new(), Vec::new(), None);
        ignoring_damage(input::visit_unpacked(file.data(), |mut offset, bytes| {
            for piece in bytes.split_inclusive(|byte| *byte == line_end) {
                offset += piece.len() as u64;
                unfinished.drain(..unfinished.len().saturating_sub(LINES_REACH as usize * 4));
                unfinished.extend_from_slice(piece);
                if offset > self.position.offset || self.lines.is_empty() {
                    return Ok(ControlFlow::Break(()));
                }
                if unfinished.pop_if(|last| *last == line_end).is_some() {
                    latest.drain(..latest.len().saturating_sub(self.lines.len() - 1));
                    latest.push_back(line_digest(&unfinished));
                    unfinished.clear();
                    // Near the start of the file there are fewer lines to compare.
                    if latest.iter().rev().zip(self.lines.iter().rev()).all(|(a, b)| a == b) {
                        found = Some(Found {
                            offset: offset + u64::from(self.overhang),
                            is_end: false,
                        });
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
            Ok(ControlFlow::Continue(()))
        }))?;
        Ok(found)
    }

    /// Returns true if `file` was last written before this place's own file was, so is not that one.
    pub(super) fn is_newer_than(&self, file: &Snapshot) -> bool {
        file.modified.is_some_and(|modified| modified + precision_of(modified) < self.modified)
    }

    pub(super) fn has_mtime_of(&self, file: &Snapshot) -> bool {
        file.modified <= Some(self.modified) && !self.is_newer_than(file)
    }
}

/// A copy to another file system or through an archiver may round an mtime down.
fn precision_of(time: SystemTime) -> Duration {
    match time.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |it| it.subsec_nanos()) {
        0 => Duration::from_secs(2),
        _ => Duration::from_micros(1),
    }
}

fn head_len(offset: u64) -> u64 {
    offset.min(Position::CHECKED_LEN as u64)
}

/// It leaves out what a trim may change: spaces at the end, and a BOM at the start.
fn line_digest(line: &[u8]) -> u32 {
    let from_end =
        line.iter().rev().filter(|byte| **byte != 0).skip_while(|byte| byte.is_ascii_whitespace());
    let mut reversed: Vec<_> = from_end.take(DIGESTED_LEN).copied().collect();
    while reversed.pop_if(|byte| b"\xEF\xBB\xBF\xFE\xFF".contains(byte)).is_some() {}
    xxhash_rust::xxh64::xxh64(&reversed, 0) as u32
}

/// A damaged archive is reported by the pass that prints it.
fn ignoring_damage<T: Default>(outcome: Result<T>) -> Result<T> {
    outcome.or_else(|error| if error.leaves_an_answer() { Ok(T::default()) } else { Err(error) })
}
