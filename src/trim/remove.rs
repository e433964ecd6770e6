//! Removing a hole from a file, in an order that can be stopped anywhere and resumed.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::access::Access;
use super::backup::{Backup, pieces};
use super::failure::{Attempt, Failure};
use super::journal::Journal;
use super::state::{Phase, State, overlaps};
use super::{as_text, counts_from_start, depends_only_on_the_end};
use crate::input::{Block, Data, Source};
use crate::query::Split;
use crate::select::{self, Plan};
use crate::sys;

const SEAL: [u8; 16] = [0xFF; 16];
/// Under `--force`, how often it copies what has been appended before it truncates regardless.
const CATCH_UPS: usize = 100;

pub(super) struct Remover<'a, 'j> {
    plan: &'a Plan,
    file: &'a File,
    access: Access,
    journal: &'a mut Journal<'j>,
}

impl<'a, 'j> Remover<'a, 'j> {
    pub(super) fn new(
        plan: &'a Plan,
        file: &'a File,
        access: Access,
        journal: &'a mut Journal<'j>,
    ) -> Self {
        Self { plan, file, access, journal }
    }

    /// How many bytes [`remove`](Self::remove) would remove.
    pub(super) fn would_remove(&self, hole: Range<u64>) -> Attempt<u64> {
        let gone = match self.access {
            Access::Shared { block_len } => self.whole_blocks(&hole, block_len)?,
            Access::Exclusive(_) | Access::Forced => hole,
        };
        Ok(gone.end - gone.start)
    }

    /// Removes `hole`, or as much of it as is safe, and returns how many bytes went.
    pub(super) fn remove(&mut self, hole: Range<u64>) -> Attempt<u64> {
        let removed = self.would_remove(hole.clone())?;
        let outcome = match self.access {
            Access::Shared { block_len } => self.collapse(hole, block_len),
            Access::Exclusive(_) | Access::Forced => self.move_and_truncate(hole),
        };
        match (outcome, self.journal.state().map(|state| state.phase)) {
            (Ok(()), _) => self.journal.close().map(|()| removed),
            (Err(failure), None | Some(Phase::New)) => self.journal.close().and(Err(failure)),
            (Err(Failure(cause)), _) => Err(Failure(format!(
                "{cause}; nothing is lost, and running the command again finishes the trim"
            ))),
        }
    }

    /// Finishes the trim in the journal. Returns whether that trim had begun on this content.
    pub(super) fn resume(&mut self) -> Attempt<bool> {
        let Some(state) = self.journal.state() else { return Ok(false) };
        let State { phase, mut hole, end, .. } = state.clone();
        match phase {
            Phase::Seal if !self.is_sealed(&hole)? => return self.journal.close().map(|()| true),
            Phase::Seal => {}
            Phase::Move | Phase::Hole if state.fits(self.file) => {}
            Phase::Move if overlaps(&hole, end) => {
                return Err(Failure(format!(
                    "it has changed since a trim of it was interrupted; what that trim was to keep \
                     is in {}, which you must move or remove",
                    self.journal.quoted_path()
                )));
            }
            _ => return self.journal.close().map(|()| false),
        }
        if phase == Phase::Move {
            hole = self.copy_down(hole, end)?;
        }
        // What was appended in the meantime is on the far side of the hole.
        self.record(Phase::Hole, hole.clone(), self.len()?)?;
        self.remove(hole).map(|_| true)
    }

    fn move_and_truncate(&mut self, mut hole: Range<u64>) -> Attempt<()> {
        let end = self.len()?;
        if end > hole.end {
            self.prepare_to_move(&hole, end)?;
            self.record(Phase::Move, hole.clone(), end)?;
            hole = self.copy_down(hole, end)?;
        }
        self.seal(&hole, end)?;
        if matches!(self.access, Access::Forced) {
            for _ in 0..CATCH_UPS {
                let appended = hole.end..self.len()?;
                if appended.is_empty() {
                    break;
                }
                self.copy(self.file, appended.clone(), self.file, hole.start)?;
                hole = hole.start + (appended.end - appended.start)..appended.end;
            }
        } else if !self.keeps_others_out() || self.len()? != end {
            return Err("a process that opened it could not be kept waiting any longer".into());
        }
        self.file.set_len(hole.start)?;
        Ok(self.file.sync_data()?)
    }

    /// Opens the journal, with a copy of the kept bytes if moving them will overwrite them.
    fn prepare_to_move(&mut self, hole: &Range<u64>, end: u64) -> Attempt<()> {
        if overlaps(hole, end) {
            let copy = self.journal.start_backup()?;
            return self.back_up(Backup { copy: &copy, hole: hole.clone(), end }).map_err(
                |Failure(cause)| {
                    Failure(format!(
                        "keeping the larger half takes a copy of it, which failed: {cause}"
                    ))
                },
            );
        }
        // With the kept lines and the newline before them untouched, a second run needs no notes.
        let with_newline = hole.start..hole.end.saturating_sub(4).max(hole.start);
        let can_do_without = depends_only_on_the_end(self.plan) && !overlaps(&with_newline, end);
        self.journal.open().or_else(|failure| if can_do_without { Ok(()) } else { Err(failure) })
    }

    fn back_up(&mut self, backup: Backup<'_>) -> Attempt<()> {
        self.copy(self.file, backup.hole.end..backup.end, backup.copy, 0)?;
        backup.sign(&rustix::fs::fstat(self.file)?)?;
        Ok(backup.copy.sync_data()?)
    }

    /// Copies what is between `hole` and `end` to where the hole starts. Returns the new hole.
    fn copy_down(&mut self, hole: Range<u64>, end: u64) -> Attempt<Range<u64>> {
        let kept = end - hole.end;
        if overlaps(&hole, end) {
            let saved = self.journal.backup()?;
            self.copy(&saved, 0..kept, self.file, hole.start)?;
        } else {
            self.copy(self.file, hole.end..end, self.file, hole.start)?;
        }
        self.file.sync_data()?;
        Ok(hole.start + kept..end)
    }

    fn collapse(&mut self, hole: Range<u64>, block_len: u64) -> Attempt<()> {
        let (blocks, end) = (self.whole_blocks(&hole, block_len)?, self.len()?);
        if blocks.is_empty() && self.is_at_front(&hole) {
            return Ok(());
        }
        // Blanking can merge two records, which would mislead a second run that counts them.
        if counts_from_start(self.plan) {
            self.journal.open()?;
        }
        self.record(Phase::Hole, hole.clone(), end)?;
        if blocks != hole {
            self.blank_remains(&hole, &blocks, end)?;
        }
        if !blocks.is_empty() {
            self.seal(&blocks, end)?;
            sys::collapse(self.file, blocks)?;
        }
        Ok(self.file.sync_data()?)
    }

    /// Whether nothing but a BOM comes before `hole`. Any other is left by an interrupted move.
    fn is_at_front(&self, hole: &Range<u64>) -> bool {
        hole.start == 0
            || as_text(self.plan, self.file, hole.end).is_ok_and(|it| it.range.start == hole.start)
    }

    /// The blocks that can go. At the front the BOM goes too, and is written again behind them.
    fn whole_blocks(&self, hole: &Range<u64>, block_len: u64) -> Attempt<Range<u64>> {
        let (start, bom_len) = match self.is_at_front(hole) {
            true => (0, hole.start),
            false => (hole.start.next_multiple_of(block_len), 0),
        };
        // The kernel will not collapse a range that reaches the end of the file.
        let stop = (hole.end - bom_len).min(self.len()?.saturating_sub(1));
        Ok(start..start.max(stop - stop % block_len))
    }

    /// Makes harmless what is left of `hole` once `blocks` have gone.
    fn blank_remains(&self, hole: &Range<u64>, blocks: &Range<u64>, end: u64) -> Attempt<()> {
        let text = as_text(self.plan, self.file, end)?;
        let space = text.encoding.space();
        let blank = |range: Range<u64>| {
            let units = range.end.saturating_sub(range.start) / text.unit_len;
            self.file.write_all_at(&space.repeat(units as usize), range.start)
        };
        if self.is_at_front(hole) {
            // Older lines may stay, but not half of one.
            let source = Source::new(text.data, 0..end, self.plan.sniffer)?.unwrap_or(text.clone());
            let top = blocks.end + hole.start;
            blank(top..select::first_line_end(self.plan, &source, top..hole.end)?)?;
            let mut bom = Block::default();
            self.file.write_all_at(bom.read_raw(text.data, 0..hole.start)?, blocks.end)?;
        } else {
            blank(hole.start..blocks.start.min(hole.end))?;
            blank(blocks.end..hole.end)?;
            if self.plan.query.split == Split::Newline
                && blocks.end != hole.end
                && hole.end - hole.start >= text.unit_len
            {
                let newline: Vec<_> =
                    space.iter().map(|byte| if *byte == 0 { 0 } else { b'\n' }).collect();
                self.file.write_all_at(&newline, hole.end - text.unit_len)?;
            }
        }
        Ok(self.file.sync_data()?)
    }

    /// Marks `hole`, so that a second run can tell for certain whether it is still there.
    fn seal(&mut self, hole: &Range<u64>, end: u64) -> Attempt<()> {
        if self.journal.state().is_none() {
            return Ok(());
        }
        self.record(Phase::Hole, hole.clone(), end)?;
        self.file.write_all_at(seal_for(hole), hole.start)?;
        self.file.sync_data()?;
        self.record(Phase::Seal, hole.clone(), end)
    }

    fn is_sealed(&self, hole: &Range<u64>) -> Attempt<bool> {
        let (seal, mut block) = (seal_for(hole), Block::default());
        let place = hole.start..hole.start + seal.len() as u64;
        Ok(self.len()? >= hole.end && block.read_raw(Data::File(self.file), place)? == seal)
    }

    fn record(&mut self, phase: Phase, hole: Range<u64>, end: u64) -> Attempt<()> {
        self.journal.record(State::of(self.file, phase, hole, end)?)
    }

    /// Within one file, `to_offset` must be before `range`.
    fn copy(&mut self, from: &File, range: Range<u64>, to: &File, to_offset: u64) -> Attempt<()> {
        let mut block = Block::default();
        for piece in pieces(range.clone()) {
            let offset = to_offset + (piece.start - range.start);
            to.write_all_at(block.read_raw(Data::File(from), piece)?, offset)?;
            // Asking often is what dates the arrival of an opener. Copying is safe either way.
            self.keeps_others_out();
        }
        Ok(())
    }

    fn keeps_others_out(&mut self) -> bool {
        match &mut self.access {
            Access::Exclusive(lease) => lease.holds(self.file),
            Access::Shared { .. } | Access::Forced => false,
        }
    }

    fn len(&self) -> Attempt<u64> {
        Ok(self.file.metadata()?.len())
    }
}

fn seal_for(hole: &Range<u64>) -> &'static [u8] {
    &SEAL[..(hole.end - hole.start).min(SEAL.len() as u64) as usize]
}
