//! The stages of an intake after unpacking: decoding, gathering a carrier's records, and framing.

use std::cell::RefCell;
use std::rc::Weak;
use std::sync::Arc;

use super::carrier_stage::CarrierStage;
use super::framer::Framer;
use crate::carrier::Gatherer;
use crate::error::Result;
use crate::input::{Encoding, TextDecoder};
use crate::record::{LevelTally, Lookahead, Run, judge_into};
use crate::select::traits::TextTraits;
use crate::select::{Outlet, Plan};

pub(super) struct Text<'p> {
    pub(super) plan: &'p Plan,
    pub(super) decoder: TextDecoder,
    /// `None` if the file has no carrier, or the query takes no notice of one.
    pub(super) carrier_stage: Option<Box<CarrierStage<'p>>>,
    /// What the text is like, for the hints. It is dropped once they have been given.
    pub(super) traits: Weak<RefCell<TextTraits>>,
    pub(super) framer: Framer<'p>,
    pub(super) levels: Option<Arc<LevelTally>>,
    pub(super) is_live: bool,
}

impl<'p> Text<'p> {
    pub(super) fn new(plan: &'p Plan, encoding: Encoding, line: Option<u64>) -> Self {
        Self {
            plan,
            decoder: TextDecoder::new(encoding),
            carrier_stage: None,
            traits: Weak::new(),
            framer: Framer::new(plan, line),
            levels: None,
            is_live: false,
        }
    }

    pub(super) fn push(
        &mut self,
        bytes: &[u8],
        ahead: Lookahead,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let Self { plan, decoder, carrier_stage, traits, framer, levels, is_live } = self;
        let (text, transcoded) = decoder.decode(bytes, ahead)?;
        if let Some(traits) = traits.upgrade() {
            let mut traits = traits.borrow_mut();
            traits.observe(text);
            if ahead == Lookahead::Ended {
                traits.end();
            }
        }
        if *is_live && (transcoded || plan.waits_for_line_ends()) {
            framer.keep_lines_whole();
        }
        let sink = &mut judging(plan, levels, outlet);
        let framed = match carrier_stage {
            Some(carrier_stage) => {
                carrier_stage.is_live = *is_live;
                carrier_stage.push(text, ahead, framer, sink)
            }
            None => framer.push(text, ahead, sink),
        };
        if let (Some(tally), Some(gatherer)) =
            (levels.as_ref(), carrier_stage.as_mut().and_then(|it| it.gatherer()))
        {
            tally.add(gatherer.take_skimmed_counts());
        }
        carrier_stage.take_if(|it| it.is_needless());
        decoder.release_start();
        framed
    }

    /// Runs `act` on the gatherer, if there is one, and passes on the records that have become
    /// ready.
    pub(super) fn gather(
        &mut self,
        outlet: &mut dyn Outlet,
        act: impl FnOnce(&mut Gatherer) -> Result<()>,
    ) -> Result<()> {
        let Some(carrier_stage) = &mut self.carrier_stage else { return Ok(()) };
        carrier_stage.gather(&mut self.framer, &mut judging(self.plan, &self.levels, outlet), act)
    }

    /// Passes on all that it holds, with a separator, although more of the input may come.
    pub(super) fn break_line(&mut self, outlet: &mut dyn Outlet) -> Result<()> {
        if let Some(carrier_stage) = self.carrier_stage.as_mut().filter(|it| it.has_half_line()) {
            let sink = &mut judging(self.plan, &self.levels, outlet);
            carrier_stage.push(b"\n", Lookahead::Open, &mut self.framer, sink)?;
            if !carrier_stage.has_carrier() {
                self.framer.repeat_line_number();
            }
        }
        self.gather(outlet, |gatherer| {
            gatherer.end_pieces(true).and_then(|()| gatherer.note_quiet())
        })?;
        self.framer.break_line(&mut judging(self.plan, &None, outlet))
    }
}

/// Wraps `outlet` so that records are judged on their way to it, if the plan needs that of them all.
/// Their levels are counted in `tally`.
fn judging<'a>(
    plan: &'a Plan,
    tally: &'a Option<Arc<LevelTally>>,
    outlet: &'a mut dyn Outlet,
) -> impl FnMut(Run<'_>) -> Result<()> {
    move |run| {
        if !plan.judges_all_records() {
            return outlet.push(run);
        }
        let mut infos = plan.spare_infos.take();
        judge_into(run.bytes, &plan.layout, &mut infos);
        let run = Run { infos: &infos, ..run };
        if let Some(tally) = tally {
            tally.add(run.count_levels(&plan.layout));
        }
        let pushed = outlet.push(run);
        plan.spare_infos.set(infos);
        pushed
    }
}
