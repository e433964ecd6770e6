//! Reading a carrier's records from the start of a range to its end.
//!
//! One gatherer makes them, as it does of a pipe. So nothing is read twice, and records that wait can
//! go to the disk. The other threads read the prefixes and the headers ahead of it.

use std::ops::Range;
use std::rc::Rc;

use super::Scanner;
use super::scan::{BlockCut, Next, Walk};
use super::scanner::length;
use crate::carrier::ReadLines;
use crate::error::Result;
use crate::input::{Block, FileView};
use crate::record::{Direction, Origin, Run, judge_into};
use crate::select::Outlet;

impl Scanner<'_, '_> {
    /// Sends `outlet` the records that stand in `range`, which starts on this `line`. If it `reads_all`,
    /// the outlet is not expected to stop it early.
    pub(super) fn gather_forward(
        self,
        range: Range<u64>,
        line: Option<u64>,
        origin: Option<&Rc<Origin>>,
        reads_all: bool,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let Self { plan, view, .. } = self;
        let (Some(carried), Some(mut gatherer)) =
            (&view.carried, view.gatherer_for_block(range.start, &mut Block::default())?)
        else {
            return Ok(());
        };
        gatherer.belong_to(origin.cloned(), line, &plan.overflow);
        let mut infos = Vec::new();
        let mut pass_on = |run: Run<'_>, outlet: &mut dyn Outlet| {
            if plan.judges_all_records() {
                judge_into(run.bytes, &plan.layout, &mut infos);
            }
            let run = Run { infos: &infos, ..run };
            if view.levels.is_some() {
                view.note_levels(run.count_levels(&plan.layout));
            }
            outlet.push(run)
        };

        let raw: &FileView<'_> = &view.ungathered().unstripped();
        let work = |range, (block, lines): &mut (Block, ReadLines)| {
            carried.read_ahead(raw.read(range, block)?, lines);
            Ok(())
        };
        let block_len = plan.tuning.stream_block as u64;
        let walk = Walk::new(range.clone(), Direction::Forward, BlockCut::BetweenUnits, block_len);
        let scanner = Scanner { view: raw, layout: &plan.lines, ..self };
        scanner.scan(walk, &work, &mut |_, (block, lines)| {
            gatherer.feed_read(block.text(), lines)?;
            gatherer.release(&mut |run| pass_on(run, outlet))?;
            outlet.flush()?;
            let more = if reads_all { Next::About(length(&range)) } else { Next::More };
            Ok(if outlet.is_done() { Next::Stop } else { more })
        })?;
        if !outlet.is_done() {
            view.finish_block(&mut gatherer, range.end, &mut Block::default())?;
            gatherer.release(&mut |run| pass_on(run, outlet))?;
        }
        view.note_levels(gatherer.take_skimmed_counts());
        Ok(())
    }
}
