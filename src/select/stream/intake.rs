//! From a file's bytes to runs.
//!
//! The stages are always the same: unpack it, drop its padding, decode it to UTF-8, gather a
//! carrier's lines, and cut it into records. A stage that is not needed passes the bytes on without a copy.

use std::cell::RefCell;
use std::ops::{ControlFlow, Range};
use std::rc::Rc;
use std::sync::Arc;

use super::carrier_stage::{CarrierStage, Resumption};
use super::framer::{FileEnd, LastRecord};
use super::text::Text;
use crate::carrier::Gatherer;
use crate::error::Result;
use crate::input::{Block, Data, Encoding, FileView, TextDecoder, Unpacker, Unpadder};
use crate::record::{LevelTally, Lookahead, Origin, Pause, Run};
use crate::select::traits::TextTraits;
use crate::select::{Outlet, Plan};

/// What the intake of a followed file leaves to that of the next, whose first lines may go on with it.
pub(crate) struct LastRecords {
    plain: Option<LastRecord>,
    gathered: Option<Box<Gatherer>>,
}

/// The part of the stream engine that belongs to one file. When a followed file is rotated it
/// gets a new intake, and keeps its pipeline.
pub(crate) struct Intake<'p> {
    unpacker: Unpacker,
    unpadder: Option<Unpadder>,
    text: Text<'p>,
    /// How many more unpacked bytes are decoded and counted, but not passed on.
    unwanted_len: u64,
    /// Takes effect after the unwanted bytes.
    resumption: Option<Resumption>,
}

impl<'p> Intake<'p> {
    /// For an input from its first byte.
    pub(crate) fn sniffing(plan: &'p Plan) -> Self {
        let mut intake = Self::resuming(plan, Encoding::Untouched, plan.first_line());
        intake.unpacker = Unpacker::sniffing(plan.sniffer);
        intake.unpadder = plan.sniffer.strips_padding().then(|| Unpadder::new(plan.sniffer));
        intake.text.decoder = TextDecoder::sniffing(plan.sniffer);
        intake.text.carrier_stage = CarrierStage::sniffing(plan);
        intake
    }

    /// For text in a known encoding, from the start of a record on line `line`.
    pub(crate) fn resuming(plan: &'p Plan, encoding: Encoding, line: Option<u64>) -> Self {
        let text = Text::new(plan, encoding, line);
        Self {
            unpacker: Unpacker::plain(),
            unpadder: None,
            text,
            unwanted_len: 0,
            resumption: None,
        }
    }

    /// For the text of `view` from `start` on, which is on this `line` if lines are being numbered.
    pub(crate) fn within(
        plan: &'p Plan,
        view: &FileView<'_>,
        start: u64,
        line: Option<u64>,
        origin: &Rc<Origin>,
    ) -> Result<Self> {
        let gatherer = view.gatherer_at(start)?;
        // A gatherer counts from the first line that it has been shown.
        let shown = gatherer.as_ref().map_or(0, Gatherer::line_count);
        let line = line.map(|line| line - shown).or(plan.first_line());
        let mut intake = Self::resuming(plan, view.encoding, line);
        intake.belong_to(Some(Rc::clone(origin)), FileEnd::Final, None);
        if let Some(mut gatherer) = gatherer {
            gatherer.belong_to(Some(Rc::clone(origin)), line, &plan.overflow);
            intake.text.carrier_stage = CarrierStage::with_gatherer(plan, gatherer);
        }
        Ok(intake)
    }

    /// Tells the intake that it starts at a cursor's place. That takes effect after the bytes given
    /// to [`pass_over`](Self::pass_over).
    pub(crate) fn resume(&mut self, resumption: Resumption) {
        self.resumption = Some(resumption);
    }

    /// Finishes a carrier's records from the text of `view` after `end`, up to which it has been fed.
    pub(crate) fn finish_records(&mut self, view: &FileView<'_>, end: u64) -> Result<()> {
        let gatherer =
            self.text.carrier_stage.as_mut().and_then(|carrier_stage| carrier_stage.gatherer());
        gatherer
            .map_or(Ok(()), |gatherer| view.finish_records(gatherer, end, &mut Block::default()))
    }

    /// Makes it take bytes that have been unpacked already.
    pub(crate) fn skip_unpacking(&mut self) {
        self.unpacker = Unpacker::plain();
    }

    /// An intake for converting lines to offsets. It keeps escape sequences, since they count in an
    /// offset.
    pub(crate) fn measuring(plan: &'p Plan, encoding: Encoding) -> Self {
        let mut intake = Self::resuming(plan, encoding, None);
        intake.text.framer.stripper = None;
        intake
    }

    /// Shows it the whole input that it is about to be fed from the start.
    pub(crate) fn preview(&mut self, data: Data<'_>, range: Range<u64>) {
        self.unpacker.preview(data, range);
    }

    /// Marks the input as one that is still being written.
    pub(crate) fn go_live(&mut self) {
        self.text.is_live = true;
    }

    /// Makes it pass on only what comes after `offset` in the unpacked bytes, where a record starts.
    pub(crate) fn pass_over(&mut self, offset: u64) {
        self.unwanted_len = offset;
    }

    /// Feeds the intake the record in `range` of `view`, which an earlier run has printed. The
    /// record is passed on again only if it gains lines.
    pub(crate) fn recall(&mut self, view: &FileView<'_>, range: Range<u64>) -> Result<()> {
        self.pass_over(range.end - range.start);
        let (mut block, step) = (Block::default(), self.plan().tuning.stream_block);
        for start in range.clone().step_by(step) {
            let bytes = block.read_raw(view.data, start..range.end.min(start + step as u64))?;
            self.push(bytes, Lookahead::Open, &mut |_: Run<'_>| Ok(()))?;
        }
        Ok(())
    }

    /// Returns `None` unless its last record has been passed on, and could still gain lines.
    pub(crate) fn last_records(&self) -> Option<Box<LastRecords>> {
        let plain = self.text.framer.last_record();
        let gathered = self.text.carrier_stage.as_ref().and_then(|it| it.gatherer_for_next_file());
        (plain.is_some() || gathered.is_some()).then(|| Box::new(LastRecords { plain, gathered }))
    }

    pub(crate) fn go_on_from(&mut self, last: LastRecords) {
        if let Some(plain) = last.plain {
            self.text.framer.go_on_from(plain);
        }
        if let Some(carrier_stage) = &mut self.text.carrier_stage {
            carrier_stage.go_on_from(last.gathered);
        }
    }

    /// Says which file of an input it decodes, and takes over from the intake of the file `before`.
    pub(crate) fn belong_to(
        &mut self,
        origin: Option<Rc<Origin>>,
        file_end: FileEnd,
        before: Option<Self>,
    ) {
        let before = before.filter(|it| it.text.framer.file_end() == FileEnd::Continued);
        let (framer, carrier_stage) =
            before.map(|it| (it.text.framer, it.text.carrier_stage)).unzip();
        self.text.framer.belong_to(origin, file_end, framer);
        if let (Some(own), Some(earlier)) = (&mut self.text.carrier_stage, carrier_stage.flatten())
        {
            own.go_on_from(earlier.into_gatherer());
        }
    }

    pub(crate) fn keep_lines_whole(&mut self) {
        self.text.framer.keep_lines_whole();
    }

    /// Passes on a half line, and its record, with a separator.
    pub(crate) fn break_line(&mut self, outlet: &mut dyn Outlet) -> Result<()> {
        self.text.break_line(outlet)
    }

    /// Has a last line get a separator, if it has none.
    pub(crate) fn separate_at_end(&mut self) {
        self.text.framer.separate_at_end();
    }

    pub(crate) fn has_half_line(&self) -> bool {
        self.text.framer.has_half_line() || self.carrier_stage_says(CarrierStage::has_half_line)
    }

    pub(crate) fn has_carrier(&self) -> bool {
        self.carrier_stage_says(CarrierStage::has_carrier)
    }

    /// Returns true if a container has written some pieces of a line, and not its end.
    pub(crate) fn has_pieces(&self) -> bool {
        self.carrier_stage_says(CarrierStage::has_pieces)
    }

    /// Returns true if [`Pause::Tick`] could let something through.
    pub(crate) fn awaits_tick(&self) -> bool {
        self.carrier_stage_says(CarrierStage::holds_records)
    }

    fn carrier_stage_says(&self, question: impl Fn(&CarrierStage<'p>) -> bool) -> bool {
        self.text.carrier_stage.as_deref().is_some_and(question)
    }

    /// The number of the line after the last whole one that it has been fed.
    pub(crate) fn next_line(&self) -> Option<u64> {
        self.text
            .carrier_stage
            .as_ref()
            .and_then(|it| it.next_line())
            .or(self.text.framer.next_line())
    }

    pub(crate) fn plan(&self) -> &'p Plan {
        self.text.plan
    }

    pub(crate) fn is_compressed(&self) -> bool {
        self.unpacker.is_compressed()
    }

    pub(crate) fn is_mid_member(&self) -> bool {
        self.unpacker.is_mid_member()
    }

    /// The width of a code unit of the text, or 1 where that is not fixed or not known yet.
    pub(crate) fn unit_len(&self) -> u64 {
        self.text.decoder.encoding().unit_len().unwrap_or(1)
    }

    /// Takes back the last `len` bytes, as far as they belong to a line that is still waiting.
    pub(crate) fn retract(&mut self, len: u64) {
        // A trailer is ASCII, so each code unit of it was decoded to one byte.
        let mut len = (len / self.unit_len()) as usize;
        if let Some(carrier_stage) = &mut self.text.carrier_stage {
            len -= carrier_stage.retract(len);
        }
        self.text.framer.retract(len);
    }

    /// Returns true if [`Lookahead::Quiet`] would let something through.
    pub(crate) fn awaits_quiet(&self) -> bool {
        self.unpacker.is_undecided()
            || self.text.decoder.is_undecided()
            || self.text.framer.awaits_quiet()
            || self.awaits_tick()
    }

    /// Lets through what need not wait beyond this `pause`.
    pub(crate) fn pause(&mut self, pause: Pause, outlet: &mut dyn Outlet) -> Result<()> {
        match pause {
            Pause::Tick => self.text.gather(outlet, |gatherer| {
                gatherer.tick();
                Ok(())
            }),
            Pause::Quiet => self.push(&[], Lookahead::Quiet, outlet),
        }
    }

    /// Treats the unfinished pieces of a line as the whole line, because their container has died.
    pub(crate) fn end_pieces(&mut self, outlet: &mut dyn Outlet) -> Result<()> {
        self.push(&[], Lookahead::Open, outlet)?;
        self.text.gather(outlet, |gatherer| gatherer.end_pieces(true))?;
        self.push(&[], Lookahead::Quiet, outlet)
    }

    /// Returns true if any further bytes would come out at once and unchanged.
    pub(crate) fn is_transparent(&self) -> bool {
        self.unwanted_len == 0
            && self.unpacker.is_transparent()
            && self.unpadder.as_ref().is_none_or(Unpadder::holds_nothing)
            && self.text.decoder.is_transparent()
            && self.text.framer.is_transparent()
    }

    pub(crate) fn count_levels_in(&mut self, tally: Option<Arc<LevelTally>>) {
        self.text.levels = tally;
    }

    /// Has it start `traits` afresh, and show it the text.
    pub(crate) fn report_to(&mut self, traits: &Rc<RefCell<TextTraits>>) {
        traits.replace(TextTraits::new(self.text.plan));
        self.text.traits = Rc::downgrade(traits);
    }

    pub(crate) fn push(
        &mut self,
        bytes: &[u8],
        ahead: Lookahead,
        outlet: &mut dyn Outlet,
    ) -> Result<()> {
        // Once the answer is complete, a stream that is left half-read is not cut short.
        if outlet.is_done() {
            return Ok(());
        }
        let Self { unpacker, unpadder, text, unwanted_len, resumption } = self;
        let traits = text.traits.upgrade();
        let mut pass_on = |bytes: &[u8], ahead, is_wanted: bool, outlet: &mut dyn Outlet| {
            if let Some(carrier_stage) = text.carrier_stage.as_mut().filter(|_| is_wanted) {
                carrier_stage.resumption = carrier_stage.resumption.or(resumption.take());
            }
            let receiver = &mut |bytes: &[u8]| text.push(bytes, Lookahead::Open, outlet);
            match unpadder {
                Some(unpadder) => unpadder.push(bytes, ahead, receiver)?,
                None => receiver(bytes)?,
            }
            if ahead == Lookahead::Open { Ok(()) } else { text.push(&[], ahead, outlet) }
        };
        let unpacked = unpacker.push(bytes, ahead, &mut |mut bytes| {
            if *unwanted_len > 0 {
                let len = (*unwanted_len).min(bytes.len() as u64);
                *unwanted_len -= len;
                let ahead = if *unwanted_len == 0 { Lookahead::Quiet } else { Lookahead::Open };
                pass_on(&bytes[..len as usize], ahead, false, &mut |_: Run<'_>| Ok(()))?;
                bytes = &bytes[len as usize..];
            }
            pass_on(bytes, Lookahead::Open, *unwanted_len == 0, outlet)?;
            Ok(if outlet.is_done() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        });
        let unpacked = unpacked.map(drop);
        if let (Some(zip), Some(traits)) = (unpacker.unreadable_zip(), &traits) {
            traits.borrow_mut().unreadable_zip = Some(zip);
        }
        let ahead = match &unpacked {
            Ok(()) => ahead,
            Err(error) if error.leaves_an_answer() => Lookahead::Ended,
            Err(_) => return unpacked,
        };
        if (ahead != Lookahead::Open || bytes.is_empty()) && *unwanted_len == 0 {
            pass_on(&[], ahead, true, outlet)?;
        }
        unpacked
    }
}
