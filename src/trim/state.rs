//! How far a trim has got, and how that is spelled in the name of its recovery file.
//!
//! The name is `.rtail-trim.2.INODE.PHASE.START.STOP.END.CHECK.NONCE`. A name needs no disk block,
//! so it can be written on a full disk, and it changes atomically by a rename. `docs/formats.md`
//! defines each version, and every later release must be able to read them all.

use std::fs::File;
use std::ops::Range;

use crate::error::Result;
use crate::input::{Block, Data};

const PREFIX: &str = ".rtail-trim.";
const VERSION: u32 = 2;
/// How many bytes on either side of a hole the checksum covers.
const CHECKED_LEN: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    /// The file has not been touched.
    New,
    /// The bytes between the hole and `end` are being copied to where the hole starts.
    Move,
    /// The file is right but for the hole.
    Hole,
    /// The hole starts with the seal, and is gone if the seal is.
    Seal,
}

const PHASES: [(Phase, &str); 4] =
    [(Phase::New, "new"), (Phase::Move, "move"), (Phase::Hole, "hole"), (Phase::Seal, "seal")];

#[derive(Clone, Debug, PartialEq)]
pub(super) struct State {
    pub(super) phase: Phase,
    /// The bytes that are to go.
    pub(super) hole: Range<u64>,
    /// The size of the file when this phase began.
    pub(super) end: u64,
    /// A checksum of bytes that this phase leaves alone, to recognise the file by.
    pub(super) check: u32,
}

/// What a name says that has the prefix, a version and the right inode number.
pub(super) enum Named {
    State(State),
    /// Its version is known, but the rest does not fit it.
    Malformed,
    LaterVersion,
}

impl State {
    pub(super) const NEW: Self = Self { phase: Phase::New, hole: 0..0, end: 0, check: 0 };

    /// The state of `file` as it enters `phase`.
    pub(super) fn of(file: &File, phase: Phase, hole: Range<u64>, end: u64) -> Result<Self> {
        let after = match phase {
            Phase::Move => end.saturating_sub(CHECKED_LEN).max(hole.start + (end - hole.end))..end,
            _ => hole.end..end.min(hole.end + CHECKED_LEN),
        };
        let (mut crc, mut block) = (flate2::Crc::new(), Block::default());
        for range in [hole.start.saturating_sub(CHECKED_LEN)..hole.start, after] {
            crc.update(block.read_raw(Data::File(file), range)?);
        }
        Ok(Self { phase, hole, end, check: crc.sum() })
    }

    /// Returns true if `file` still has the content that this state was recorded for.
    pub(super) fn fits(&self, file: &File) -> bool {
        file.metadata().is_ok_and(|now| now.len() >= self.end)
            && Self::of(file, self.phase, self.hole.clone(), self.end).is_ok_and(|now| now == *self)
    }

    /// Reads a name. Returns `None` unless it claims to be the recovery file of `inode`.
    pub(super) fn from_name(name: &str, inode: u64) -> Option<Named> {
        let fields: Vec<_> = name.strip_prefix(PREFIX)?.split('.').collect();
        let [version, of_inode, fields @ ..] = &fields[..] else { return None };
        let version: u32 = version.parse().ok().filter(|_| *of_inode == inode.to_string())?;
        let state = match (version, fields) {
            (1, fields) | (2, [fields @ .., _]) => Self::from_fields(fields),
            (..=VERSION, _) => None,
            _ => return Some(Named::LaterVersion),
        };
        Some(state.map_or(Named::Malformed, Named::State))
    }

    fn from_fields(fields: &[&str]) -> Option<Self> {
        let [phase, start, stop, end, check] = fields else { return None };
        let (phase, _) = PHASES.into_iter().find(|(_, name)| name == phase)?;
        let (hole, end) = (start.parse().ok()?..stop.parse().ok()?, end.parse().ok()?);
        let is_sane = hole.start <= hole.end && hole.end <= end && i64::try_from(end).is_ok();
        is_sane.then_some(Self { phase, hole, end, check: u32::from_str_radix(check, 16).ok()? })
    }

    /// The `nonce` keeps others from guessing the name, and taking it first.
    pub(super) fn name(&self, inode: u64, nonce: u64) -> String {
        let Self { phase, hole: Range { start, end: stop }, end, check } = self;
        let phase = PHASES.iter().find(|(known, _)| known == phase).map_or("", |(_, name)| name);
        format!("{PREFIX}{VERSION}.{inode}.{phase}.{start}.{stop}.{end}.{check:08x}.{nonce:016x}")
    }

    /// Returns true if the recovery file holds a copy of the kept bytes.
    pub(super) fn has_backup(&self) -> bool {
        self.phase == Phase::Move && overlaps(&self.hole, self.end)
    }
}

/// Returns true if the bytes between `hole` and `end` are more than fit into it, so that moving
/// them down overwrites some of them.
pub(super) fn overlaps(hole: &Range<u64>, end: u64) -> bool {
    end - hole.end > hole.end - hole.start
}
