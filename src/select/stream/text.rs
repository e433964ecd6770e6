//! The stages of an intake after unpacking: decoding, unwrapping, stripping and framing.

use std::cell::RefCell;
use std::rc::Weak;
use std::sync::Arc;

use super::framer::Framer;
use crate::error::{Error, Result};
use crate::input::container::{Unwrapped, Unwrapper};
use crate::input::{Encoding, TextDecoder};
use crate::line::ansi::Stripper;
use crate::record::{LevelTally, Lookahead, Run, count_levels};
use crate::select::survey::TextSurvey;
use crate::select::{Outlet, Plan};

pub(super) struct Text<'p> {
    pub(super) plan: &'p Plan,
    pub(super) decoder: TextDecoder,
    pub(super) unwrapper: Option<Box<Unwrapper>>,
    pub(super) stripper: Option<Stripper>,
    /// It is gone once the hints have been given.
    pub(super) survey: Weak<RefCell<TextSurvey>>,
    pub(super) framer: Framer<'p>,
    pub(super) levels: Option<Arc<LevelTally>>,
    pub(super) is_live: bool,
}

impl<'p> Text<'p> {
    pub(super) fn new(plan: &'p Plan, encoding: Encoding, line: Option<u64>) -> Self {
        Self {
            plan,
            decoder: TextDecoder::new(encoding),
            unwrapper: None,
            stripper: plan.query.strips_ansi.then(Stripper::default),
            survey: Weak::new(),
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
        self.pass_on(bytes, ahead, ahead, outlet)
    }

    /// Passes on all that it holds, with a separator, although more of the input may come.
    pub(super) fn break_line(&mut self, outlet: &mut dyn Outlet) -> Result<()> {
        if self.unwrapper.is_some() {
            self.pass_on(&[], Lookahead::Open, Lookahead::Ended, outlet)?;
        }
        self.framer.break_line(&mut |run| outlet.push(run))
    }

    fn pass_on(
        &mut self,
        bytes: &[u8],
        ahead: Lookahead,
        ahead_of_envelopes: Lookahead,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        let Self { plan, decoder, unwrapper, stripper, survey, framer, levels, is_live } = self;
        let (mut text, transcoded) = decoder.decode(bytes, ahead)?;
        if let Some(survey) = survey.upgrade() {
            let mut survey = survey.borrow_mut();
            survey.observe(text);
            if ahead == Lookahead::Ended {
                survey.end();
            }
        }
        if *is_live && (transcoded || plan.waits_for_line_ends()) {
            framer.keep_lines_whole();
        }
        let sink = &mut |run: Run<'_>| {
            if let Some(tally) = levels {
                tally.add(count_levels(run.bytes, &plan.layout));
            }
            outlet.push(run)
        };
        if let Some(unwrapper) = unwrapper {
            unwrapper.push(
                text,
                ahead_of_envelopes,
                *is_live,
                &mut |unwrapped| match unwrapped {
                    Unwrapped::Text(text) => {
                        framer.push(strip(stripper, text, Lookahead::Open), Lookahead::Open, sink)
                    }
                    Unwrapped::GivenUp => framer.expect_inserted_line(sink),
                },
            )?;
            if unwrapper.held_len() as u64 > plan.tuning.record_limit {
                return Err(Error::record_too_long());
            }
            text = &[];
        }
        let framed = framer.push(strip(stripper, text, ahead), ahead, sink);
        decoder.release_start();
        framed
    }
}

fn strip<'a>(stripper: &'a mut Option<Stripper>, text: &'a [u8], ahead: Lookahead) -> &'a [u8] {
    match stripper {
        Some(stripper) => stripper.push(text, ahead == Lookahead::Ended),
        None => text,
    }
}
