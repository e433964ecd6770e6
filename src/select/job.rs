//! Printing the selection from one file, reader or slice, with the engine that suits it.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::time::SystemTime;

use super::outlet::Printing;
use super::plan::Remaining;
use super::{Intake, Notices, Pipeline, Plan, Stream, blocks, hints, seek, seekable};
use crate::error::{Error, Result};
use crate::input::{self, BlockArchive, Data};
use crate::log::LogFile;
use crate::output::{Output, Printer};
use crate::query::{Start, Take, Unit};
use crate::sys;

/// A pipe that has delivered this much is worth growing.
const BUSY_PIPE_VOLUME: u64 = 256 << 10;

/// One input being printed.
pub(crate) struct Job<'a, 'p, 'o> {
    pub(crate) plan: &'p Plan,
    pub(crate) printer: &'a mut Printer<'p>,
    pub(crate) out: &'a mut Output<'o>,
    pub(crate) notices: &'a Notices,
}

impl<'p, 'o> Job<'_, 'p, 'o> {
    pub(crate) fn printing(&mut self) -> Printing<'_, 'p, 'o> {
        Printing { printer: self.printer, out: self.out }
    }

    /// Runs on `file` from its current offset, and leaves a seekable one at its end.
    pub(crate) fn run_file(self, input: &LogFile) -> Result<()> {
        let mut file = &input.file;
        if let Some(extent) = input.extent.clone().filter(|_| self.plan.tuning.seeks) {
            file.seek(SeekFrom::Start(extent.end)).map_err(Error::read)?;
            return self.run_range(input.data(), extent, input.modified);
        }
        let mut steps = self.plan.steps(None, self.notices);
        if let (Unit::Byte, Start::Ends { first: 0, last }) =
            (self.plan.query.unit, steps.take.start)
            && input.is_endless_device()
        {
            steps.take = Take { limit: Some(last), ..Take::ALL };
        }
        let mut volume = 0;
        self.run_stream(steps, |buffer| {
            let len = input::read_waiting(file, buffer).map_err(Error::read)?;
            if (volume..volume + len as u64).contains(&BUSY_PIPE_VOLUME) {
                sys::grow_pipe(file);
            }
            volume += len as u64;
            Ok(len)
        })
    }

    pub(crate) fn run_slice(self, bytes: &[u8]) -> Result<()> {
        self.run_range(Data::Slice(bytes), 0..bytes.len() as u64, None)
    }

    pub(crate) fn run_reader(self, reader: &mut dyn Read) -> Result<()> {
        let steps = self.plan.steps(None, self.notices);
        self.run_stream(steps, |buffer| {
            loop {
                match reader.read(buffer) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    read => return read.map_err(Error::read),
                }
            }
        })
    }

    pub(super) fn run_range(
        mut self,
        data: Data<'_>,
        mut range: Range<u64>,
        modified: Option<SystemTime>,
    ) -> Result<()> {
        let (plan, steps) = (self.plan, self.plan.steps(modified, self.notices));
        if let Some(source) = seekable(plan, data, range.clone())? {
            seek::print(plan, &source, source.range.clone(), steps, &mut self.printing())?;
            self.notices.add(hints::for_source(plan, &source, self.printer.selected_any()));
            return Ok(());
        }
        let is_large = range.end - range.start > plan.tuning.blocks_above;
        if let Some(archive) =
            is_large.then(|| BlockArchive::new(data, &range, plan.sniffer)).flatten()
        {
            let notices = self.notices;
            return blocks::print(plan, &archive, data, steps, &mut self.printing(), notices);
        }
        if plan.sniffer.strips_padding() {
            range.start = input::near_text(data, range.clone())?;
        }
        let mut stream = Stream::new(Intake::sniffing(plan), Pipeline::new(plan, steps, None));
        stream.intake.preview(data, range.clone());
        stream.read_range(data, range, &mut self.printing())?;
        self.notices.add(stream.intake.hint(self.printer.selected_any()));
        Ok(())
    }

    fn run_stream(
        mut self,
        steps: Remaining<'_>,
        read: impl FnMut(&mut [u8]) -> Result<usize>,
    ) -> Result<()> {
        let mut stream =
            Stream::new(Intake::sniffing(self.plan), Pipeline::new(self.plan, steps, None));
        stream.read_all(0, read, &mut self.printing())?;
        self.notices.add(stream.intake.hint(self.printer.selected_any()));
        Ok(())
    }
}
