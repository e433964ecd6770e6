//! The stage of an intake that finds out whether its file has a carrier, and then gathers its records.
//!
//! Nothing waits for the answer. Lines go to the framer until one shows a carrier, and from that one on
//! they go to a [`Gatherer`].

use std::sync::Arc;

use super::framer::{FileEnd, Framer};
use crate::carrier::{Carrier, CarrierSniffer, Gatherer, Gathering, Sniffed, long_text};
use crate::error::{Error, Result, try_extend};
use crate::record::{Bookmark, Lookahead, Sink};
use crate::select::Plan;

/// What the last run of a cursor left unfinished around the place at which this one starts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Resumption {
    /// Within this many lines after the place, those that belong to earlier records have been
    /// printed already.
    pub(crate) lines_ahead: u64,
    /// Whether pieces before the place, whose end has not come, are still to be printed.
    pub(crate) may_owe_a_line: bool,
    /// Whether the text before the place is to be read as going on from the file before.
    pub(crate) recalls_earlier_file: bool,
}

pub(super) struct CarrierStage<'p> {
    plan: &'p Plan,
    gathering: &'p Arc<Gathering>,
    /// `None` once it is known whether the file has a carrier.
    sniffer: Option<CarrierSniffer>,
    /// The start of a line that the sniffer is waiting for.
    half_line: Vec<u8>,
    /// Until the sniffer has decided, this is the gatherer of the previous file.
    gatherer: Option<Box<Gatherer>>,
    /// Waits here until the file has a gatherer to take it.
    pub(super) resumption: Option<Resumption>,
    pub(super) is_live: bool,
}

impl<'p> CarrierStage<'p> {
    /// For a file from its start. Returns `None` if the query takes no notice of carriers.
    pub(super) fn sniffing(plan: &'p Plan) -> Option<Box<Self>> {
        Some(Box::new(Self {
            plan,
            gathering: plan.gathering.as_ref()?,
            sniffer: Some(CarrierSniffer::default()),
            half_line: Vec::new(),
            gatherer: None,
            resumption: None,
            is_live: false,
        }))
    }

    pub(super) fn with_gatherer(plan: &'p Plan, gatherer: Gatherer) -> Option<Box<Self>> {
        let mut carrier_stage = Self::sniffing(plan)?;
        (carrier_stage.sniffer, carrier_stage.gatherer) = (None, Some(Box::new(gatherer)));
        Some(carrier_stage)
    }

    /// Returns true once the file is known to have no carrier, so that this stage can go.
    pub(super) fn is_needless(&self) -> bool {
        self.sniffer.is_none() && self.gatherer.is_none()
    }

    /// The gatherer of its own file.
    pub(super) fn gatherer(&mut self) -> Option<&mut Gatherer> {
        self.gatherer.as_deref_mut().filter(|_| self.sniffer.is_none())
    }

    pub(super) fn has_carrier(&self) -> bool {
        self.gatherer.is_some()
    }

    pub(super) fn into_gatherer(self) -> Option<Box<Gatherer>> {
        self.gatherer
    }

    pub(super) fn gatherer_for_next_file(&self) -> Option<Box<Gatherer>> {
        Some(Box::new(self.gatherer.as_ref()?.for_next_file()))
    }

    /// Has the file's first lines go on with the records of the file before, if it has the same carrier.
    pub(super) fn go_on_from(&mut self, gatherer: Option<Box<Gatherer>>) {
        if self.sniffer.is_some() {
            self.gatherer = gatherer;
        }
    }

    pub(super) fn next_line(&self) -> Option<u64> {
        self.gatherer.as_ref().filter(|_| self.sniffer.is_none())?.next_line()
    }

    pub(super) fn has_half_line(&self) -> bool {
        !self.half_line.is_empty() || self.gatherer.as_ref().is_some_and(|it| it.has_half_line())
    }

    pub(super) fn holds_records(&self) -> bool {
        self.gatherer.as_ref().is_some_and(|it| it.holds_records())
    }

    pub(super) fn has_pieces(&self) -> bool {
        self.gatherer.as_ref().is_some_and(|it| it.has_pieces())
    }

    /// Forgets up to `len` bytes at the end of the line that has not ended yet, and returns how many.
    pub(super) fn retract(&mut self, len: usize) -> usize {
        let half_line = match &mut self.gatherer {
            Some(gatherer) if self.sniffer.is_none() => gatherer.half_line(),
            _ => &mut self.half_line,
        };
        let len = len.min(half_line.len());
        half_line.truncate(half_line.len() - len);
        len
    }

    pub(super) fn push(
        &mut self,
        text: &[u8],
        ahead: Lookahead,
        framer: &mut Framer<'p>,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let text = self.sniff(text, ahead, framer, sink)?;
        if self.gatherer.is_none() {
            return framer.push(text, ahead, sink);
        }
        // An archive may hand over megabytes at once, and their records should not all wait.
        for part in text.chunks(self.plan.tuning.stream_block) {
            self.gather(framer, sink, |gatherer| gatherer.feed(part))?;
        }
        let (file_end, is_own) = (framer.file_end(), self.sniffer.is_none());
        let stays_open = self.plan.stays_open();
        self.gather(framer, sink, |gatherer| {
            if ahead == Lookahead::Ended {
                gatherer.end_half_line(file_end != FileEnd::Final)?;
                gatherer.end_pieces(file_end != FileEnd::Final)?;
            }
            match (ahead, file_end) {
                (Lookahead::Open, _) => {}
                (Lookahead::Ended, FileEnd::Continued) => {}
                (Lookahead::Ended, _) if !stays_open => gatherer.finish(),
                (Lookahead::Ended | Lookahead::Quiet, _) => gatherer.note_quiet()?,
            }
            Ok(())
        })?;
        if let Some(gatherer) = self.gatherer.as_mut().filter(|_| is_own)
            && (ahead, file_end) == (Lookahead::Ended, FileEnd::Continued)
        {
            gatherer.end_file();
        }
        framer.push(&[], ahead, sink)
    }

    /// Runs `act` on the gatherer, and then passes on the records that have become ready.
    pub(super) fn gather(
        &mut self,
        framer: &mut Framer<'p>,
        sink: &mut Sink<'_>,
        act: impl FnOnce(&mut Gatherer) -> Result<()>,
    ) -> Result<()> {
        let Some(gatherer) = &mut self.gatherer else { return Ok(()) };
        let origin = framer.origin().filter(|_| self.sniffer.is_none());
        let bookmark = origin.as_ref().and_then(|origin| origin.bookmark.as_deref());
        if let Some(resumption) = self.resumption.take_if(|_| self.sniffer.is_none()) {
            resume(gatherer, resumption, bookmark);
        }
        if self.is_live {
            gatherer.go_live();
        }
        act(gatherer)?;
        if let Some(bookmark) = bookmark {
            bookmark.owes_a_line.set(gatherer.has_pieces());
        }
        if self.gathering.groups || !self.plan.layout.is_grouped() {
            return gatherer.release(sink);
        }
        gatherer.release(&mut |lines| framer.push_decoded(lines.bytes, Lookahead::Open, sink))
    }

    /// Passes on the lines that come before any carrier's, and returns the rest of `text`.
    fn sniff<'t>(
        &mut self,
        mut text: &'t [u8],
        ahead: Lookahead,
        framer: &mut Framer<'p>,
        sink: &mut Sink<'_>,
    ) -> Result<&'t [u8]> {
        let mut plain_len = 0;
        while let Some(sniffer) = &mut self.sniffer {
            let rest = &text[plain_len..];
            let newline = memchr::memchr(b'\n', rest);
            let line = &rest[..newline.map_or(rest.len(), |at| at + 1)];
            let is_last = ahead == Lookahead::Ended && line.len() + self.half_line.len() > 0;
            if newline.is_none() && !is_last {
                self.pass_on_plain(&text[..plain_len], framer, sink)?;
                try_extend(&mut self.half_line, line)?;
                if self.half_line.len() as u64 > self.gathering.record_limit {
                    return Err(Error::record_too_long());
                }
                return Ok(&[]);
            }
            // A line that began in earlier text is completed in its own buffer.
            let mut held = std::mem::take(&mut self.half_line);
            if !held.is_empty() {
                try_extend(&mut held, line)?;
                text = &text[line.len()..];
            }
            let sniffed =
                sniffer.observe(if held.is_empty() { line } else { &held }, self.gathering);
            if let Sniffed::Carrier(carrier) = sniffed {
                self.pass_on_plain(&text[..plain_len], framer, sink)?;
                self.start(carrier, held, framer, sink)?;
                return Ok(&text[plain_len..]);
            }
            if held.is_empty() {
                plain_len += line.len();
            }
            long_text::hand_over(held, |part| self.pass_on_plain(part, framer, sink))?;
            if sniffed == Sniffed::NoCarrier {
                self.finish_earlier_file(framer, sink)?;
                self.sniffer = None;
            }
        }
        Ok(text)
    }

    fn pass_on_plain(
        &mut self,
        text: &[u8],
        framer: &mut Framer<'p>,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.finish_earlier_file(framer, sink)?;
        framer.push(text, Lookahead::Open, sink)
    }

    fn finish_earlier_file(&mut self, framer: &mut Framer<'p>, sink: &mut Sink<'_>) -> Result<()> {
        self.gather(framer, sink, |gatherer| {
            gatherer.finish();
            Ok(())
        })?;
        self.gatherer = None;
        Ok(())
    }

    /// Starts gathering, with `first_line` if that is not empty.
    fn start(
        &mut self,
        carrier: Carrier,
        first_line: Vec<u8>,
        framer: &mut Framer<'p>,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        if self.gatherer.as_ref().is_some_and(|earlier| earlier.carrier() != carrier) {
            self.finish_earlier_file(framer, sink)?;
        }
        if self.gathering.groups {
            framer.emit_last_lines(sink)?;
        }
        let gatherer =
            self.gatherer.get_or_insert_with(|| Box::new(Gatherer::new(self.gathering, carrier)));
        gatherer.belong_to(framer.origin(), framer.next_line(), &self.plan.overflow);
        self.sniffer = None;
        self.gather(framer, sink, |gatherer| {
            let is_whole = first_line.ends_with(b"\n");
            *gatherer.half_line() = first_line;
            if is_whole { gatherer.end_half_line(true) } else { Ok(()) }
        })
    }
}

fn resume(gatherer: &mut Gatherer, resumption: Resumption, bookmark: Option<&Bookmark>) {
    gatherer.expect_old_lines(resumption.lines_ahead);
    if !resumption.may_owe_a_line {
        gatherer.forget_pieces();
    }
    if let (Some(bookmark), Some(line)) = (bookmark, gatherer.next_line()) {
        bookmark.covered_line.set(line + resumption.lines_ahead);
    }
}
