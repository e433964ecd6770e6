//! The way from one followed operand to the output, which outlasts the files that bear its name.

use super::Shared;
use super::reader::{News, Reader};
use super::silence::Silence;
use crate::error::Result;
use crate::input;
use crate::output::{Printer, quote};
use crate::record::{Lookahead, Sink};
use crate::select::{Intake, Notices, Pipeline};

/// A stream that never runs dry gives way to the other inputs after this many reads.
const READS_PER_TURN: usize = 16;

pub(super) struct Feed<'p> {
    pub(super) index: usize,
    pub(super) pipeline: Pipeline<'p>,
    pub(super) printer: Printer<'p>,
    pub(super) notices: Notices,
}

impl<'p> Feed<'p> {
    pub(super) fn new(index: usize, shared: &Shared<'p>) -> Self {
        let notices = Notices::default();
        let pipeline =
            crate::select::Pipeline::live(shared.plan, None, shared.budget.clone(), &notices);
        let mut printer = shared.plan.printer();
        printer.name(input::display_name(&shared.operands[index]), index);
        Self { index, pipeline, printer, notices }
    }

    /// Lets through what was waiting to hear that `reader` is quiet, or has ended.
    pub(super) fn announce(
        &mut self,
        reader: &mut Reader<'p>,
        ahead: Lookahead,
        shared: &mut Shared<'_>,
    ) -> Result<()> {
        if ahead == Lookahead::Ended && reader.release_padding() {
            let mut buffer = [0; 2048];
            if let News::Bytes(nuls) = reader.read(&mut buffer, u64::MAX)? {
                self.push(reader, &buffer[nuls], shared)?;
            }
        }
        let Some(intake) = &mut reader.intake else { return Ok(()) };
        self.printing(shared, |pipeline, sink| {
            intake.push(&[], ahead, &mut pipeline.connect(&mut { sink }))
        })
    }

    fn push(
        &mut self,
        reader: &mut Reader<'p>,
        bytes: &[u8],
        shared: &mut Shared<'_>,
    ) -> Result<()> {
        let Some(intake) = &mut reader.intake else {
            self.printer.add_selected(1);
            shared.show_header(self.index)?;
            return shared.console.out.write(bytes);
        };
        self.printing(shared, |pipeline, sink| {
            intake.push(bytes, Lookahead::Open, &mut pipeline.connect(&mut { sink }))
        })
    }

    /// Passes on what `reader` has, up to `limit`. Returns whether it is a stream that has ended.
    pub(super) fn drain(
        &mut self,
        reader: &mut Reader<'p>,
        mut limit: Option<u64>,
        shared: &mut Shared<'p>,
        buffer: &mut [u8],
    ) -> Result<bool> {
        // After a sleep the engine's code is out of the cache, so going round it saves time.
        reader.intake.take_if(|intake| intake.is_transparent() && self.pipeline.is_transparent());
        let mut reads = 0;
        while !self.pipeline.is_done() && (reader.offset().is_some() || reads < READS_PER_TURN) {
            reads += 1;
            match reader.read(buffer, limit.unwrap_or(u64::MAX))? {
                News::Nothing => break,
                News::End => return Ok(true),
                News::Bytes(new) => {
                    shared.silence = Silence::default();
                    self.push(reader, &buffer[new.clone()], shared)?;
                    if reader.offset().is_some() {
                        if new.end < buffer.len() && !reader.is_at_padding() {
                            break;
                        }
                        // A writer that is faster than the output must not starve the others.
                        limit = limit.or_else(|| Some(reader.len()));
                        shared.console.progress.advance(new.len() as u64);
                    }
                }
                News::Overwritten(len) => {
                    reader.intake.iter_mut().for_each(|intake| intake.retract(len));
                }
                News::Truncated => {
                    self.announce(reader, Lookahead::Ended, shared)?;
                    reader.intake = Some(Box::new(Intake::sniffing(shared.plan).live()));
                    self.go_live(shared)?;
                    let name =
                        quote::name_if_needed(input::display_name(&shared.operands[self.index]));
                    shared.console.note(format!("{name}: file truncated"))?;
                    limit = None;
                }
            }
        }
        Ok(false)
    }

    pub(super) fn go_live(&mut self, shared: &mut Shared<'_>) -> Result<()> {
        self.printing(shared, |pipeline, sink| pipeline.go_live(sink))
    }

    pub(super) fn finish(&mut self, outcome: Result<()>, shared: &mut Shared<'_>) -> Result<()> {
        self.printing(shared, |pipeline, sink| pipeline.finish(outcome, sink))
    }

    fn printing(
        &mut self,
        shared: &mut Shared<'_>,
        act: impl FnOnce(&mut Pipeline<'p>, &mut Sink<'_>) -> Result<()>,
    ) -> Result<()> {
        act(&mut self.pipeline, &mut |run| {
            if !run.bytes.is_empty() {
                shared.show_header(self.index)?;
            }
            self.printer.print(run, &mut shared.console.out)
        })?;
        let name = input::display_name(&shared.operands[self.index]);
        self.notices.show(name, shared.console)
    }
}

impl Shared<'_> {
    /// Says that what follows is from this input, unless the latest header says so already.
    pub(super) fn show_header(&mut self, index: usize) -> Result<()> {
        if !self.names_inputs || self.on_screen.replace(index) == Some(index) {
            return Ok(());
        }
        let name = quote::header_name(input::display_name(&self.operands[index]));
        self.console.out.write_header(&name, self.plan.query.print.color)
    }
}
