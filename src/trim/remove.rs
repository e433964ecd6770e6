//! Removing a hole from a file, in an order that can be stopped anywhere and resumed.

use std::fs::File;
use std::io::ErrorKind::{InvalidInput, Unsupported};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::access::TrimAccess;
use super::backup::{Backup, pieces};
use super::collapse::{self, FrontCut, Patch};
use super::content::as_text;
use super::cut::Cut;
use super::failure::{Attempt, Failure};
use super::journal::Journal;
use super::state::{Phase, State, overlaps};
use crate::input::{Block, Data, FileView};
use crate::query::{RecordRule, Split, Start};
use crate::registry::receipt;
use crate::select::Plan;
use crate::sys;

const SEAL: [u8; 16] = [0xFF; 16];
/// Under `--force`, how often it copies what has been appended before it truncates regardless.
const CATCH_UPS: usize = 100;

pub(super) struct Remover<'a, 'j> {
    plan: &'a Plan,
    file: &'a File,
    access: TrimAccess,
    journal: &'a mut Journal<'j>,
}

impl<'a, 'j> Remover<'a, 'j> {
    pub(super) fn new(
        plan: &'a Plan,
        file: &'a File,
        access: TrimAccess,
        journal: &'a mut Journal<'j>,
    ) -> Self {
        Self { plan, file, access, journal }
    }

    /// What [`carry_out`](Self::carry_out) would do: how many bytes would go, and where the text
    /// that would come first is now.
    pub(super) fn preview(&self, cut: &Cut) -> Attempt<(u64, u64)> {
        let TrimAccess::Shared { block_len } = self.access else {
            let padding =
                if self.drops_padding(cut)? { cut.padding.end - cut.padding.start } else { 0 };
            return Ok((cut.hole.end - cut.hole.start + padding, cut.hole.end));
        };
        let front = collapse::plan_front(self.plan, &self.text()?, cut.hole.clone(), block_len)?;
        Ok((front.top, front.first_line))
    }

    pub(super) fn carry_out(&mut self, cut: &Cut) -> Attempt<()> {
        if self.drops_padding(cut)? {
            self.file.set_len(cut.padding.start)?;
        }
        if cut.hole.is_empty() {
            return Ok(());
        }
        let shift = match self.access {
            TrimAccess::Shared { .. } => self.preview(cut)?.0,
            TrimAccess::Exclusive(_) | TrimAccess::Forced => cut.hole.end - cut.hole.start,
        };
        if shift > 0 {
            receipt::write(self.file, cut.hole.end..cut.padding.start, shift);
        }
        self.remove(cut.hole.clone())
    }

    /// Padding can go only while nobody can write behind it, and if nobody has.
    fn drops_padding(&self, cut: &Cut) -> Attempt<bool> {
        Ok(!cut.padding.is_empty()
            && matches!(self.access, TrimAccess::Exclusive(_))
            && self.len()? == cut.padding.end)
    }

    /// Removes `hole`, or as much of it as is safe.
    fn remove(&mut self, hole: Range<u64>) -> Attempt<()> {
        let outcome = match self.access {
            TrimAccess::Shared { block_len } => self.collapse(hole, block_len),
            TrimAccess::Exclusive(_) | TrimAccess::Forced => self.move_and_truncate(hole),
        };
        match (outcome, self.journal.state().map(|state| state.phase)) {
            (Ok(()), _) => self.journal.close(),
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
        self.remove(hole).map(|()| true)
    }

    fn move_and_truncate(&mut self, mut hole: Range<u64>) -> Attempt<()> {
        let end = self.len()?;
        if end > hole.end {
            self.prepare_to_move(&hole, end)?;
            self.record(Phase::Move, hole.clone(), end)?;
            hole = self.copy_down(hole, end)?;
        }
        self.seal(&hole, end)?;
        if matches!(self.access, TrimAccess::Forced) {
            for _ in 0..CATCH_UPS {
                let appended = hole.end..self.len()?;
                if appended.is_empty() {
                    break;
                }
                self.copy(self.file, appended.clone(), self.file, hole.start)?;
                hole = hole.start + (appended.end - appended.start)..appended.end;
            }
        } else if !self.keeps_others_out() || self.len()? != end {
            return Err("another process opened it before the trim could finish".into());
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
        // If the kept lines and the newline before them stay untouched, a second run needs no journal.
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
        // Only an interrupted trim can have left a hole that has kept records before it.
        let is_at_front = self.journal.state().is_none()
            || hole.start == 0
            || as_text(self.plan, self.file, hole.end).is_ok_and(|it| it.range.start == hole.start);
        if is_at_front {
            self.collapse_front(hole, block_len)
        } else {
            self.collapse_inside(hole, block_len)
        }
    }

    fn collapse_front(&mut self, hole: Range<u64>, block_len: u64) -> Attempt<()> {
        let (text, was_resumed) = (self.text()?, self.journal.state().is_some());
        // An interrupted collapse has written its patch, and recorded just the blocks.
        let is_planned =
            was_resumed && hole == collapse::blocks_inside(&hole, text.range.end, block_len);
        let FrontCut { top, patch, .. } = match is_planned {
            true => FrontCut { top: hole.end, ..FrontCut::default() },
            false => collapse::plan_front(self.plan, &text, hole.clone(), block_len)?,
        };
        if top == 0 {
            return Ok(());
        }
        let patched = patch.offset..patch.offset + patch.bytes.len() as u64;
        let mut originals = Vec::new();
        for range in [0..seal_for(&(0..top)).len() as u64, patched] {
            let bytes = Block::default().read_raw(text.data, range.clone())?.to_vec();
            originals.push(Patch { offset: range.start, bytes });
        }
        // The patch changes the count of lines, which would mislead a second run.
        if counts_from_start(self.plan) {
            self.journal.open()?;
        }
        self.record(Phase::Hole, hole.clone(), text.range.end)?;
        self.apply(&patch)?;
        self.seal(&(0..top), text.range.end)?;
        match sys::collapse(self.file, 0..top) {
            // The kernel returns these errors before it has changed anything, and would return them
            // on every retry.
            Err(error) if matches!(error.kind(), InvalidInput | Unsupported) && !was_resumed => {
                self.journal.record(State::NEW)?;
                originals.iter().try_for_each(|original| self.apply(original))?;
                self.journal.close()?;
                Err(Failure::of_step("its file system would not remove the front of it", error))
            }
            collapsed => Ok(collapsed.and_then(|()| self.file.sync_data())?),
        }
    }

    fn collapse_inside(&mut self, hole: Range<u64>, block_len: u64) -> Attempt<()> {
        let text = self.text()?;
        let blocks = collapse::blocks_inside(&hole, text.range.end, block_len);
        for remains in [hole.start..blocks.start, blocks.end..hole.end] {
            self.apply(&Patch { offset: remains.start, bytes: collapse::spaces(&text, remains) })?;
        }
        if !blocks.is_empty() {
            self.seal(&blocks, text.range.end)?;
            sys::collapse(self.file, blocks.clone())?;
        }
        let blanks = hole.start..hole.end - (blocks.end - blocks.start);
        self.apply(&collapse::absorb(self.plan, &text, blanks)?)
    }

    fn apply(&self, patch: &Patch) -> Attempt<()> {
        self.file.write_all_at(&patch.bytes, patch.offset)?;
        Ok(self.file.sync_data()?)
    }

    fn text(&self) -> Attempt<FileView<'a>> {
        as_text(self.plan, self.file, self.len()?)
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
            // The lease is checked often, to learn when an opener began to wait. Copying is safe either way.
            self.keeps_others_out();
        }
        Ok(())
    }

    fn keeps_others_out(&mut self) -> bool {
        match &mut self.access {
            TrimAccess::Exclusive(lease) => lease.holds(self.file),
            TrimAccess::Shared { .. } | TrimAccess::Forced => false,
        }
    }

    fn len(&self) -> Attempt<u64> {
        Ok(self.file.metadata()?.len())
    }
}

/// Returns true if the same command, run on its own result, would cut again.
pub(super) fn counts_from_start(plan: &Plan) -> bool {
    plan.query.skip_head > 0 || matches!(plan.query.take.start, Start::After(1..))
}

/// Returns true if the selection depends only on the kept bytes and the separator before them.
fn depends_only_on_the_end(plan: &Plan) -> bool {
    let query = &plan.query;
    let has_plain_lines = query.group == RecordRule::Line && query.split == Split::Newline;
    has_plain_lines && !counts_from_start(plan) && query.anchor.is_none() && query.period.is_none()
}

fn seal_for(hole: &Range<u64>) -> &'static [u8] {
    &SEAL[..(hole.end - hole.start).min(SEAL.len() as u64) as usize]
}
