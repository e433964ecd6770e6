//! Printing the selection from a slice or a reader, which a library's caller has opened already.

use std::io::{self, Read};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::input::Data;
use crate::record::LevelTally;
use crate::select::{
    Intake, Notices, Pipeline, Plan, Printing, Stream, seek, seekable, unlevelled,
};

pub(crate) fn print_slice<'p>(
    plan: &'p Plan,
    bytes: &[u8],
    notices: &Notices,
    printing: &mut Printing<'_, 'p, '_>,
) -> Result<()> {
    let (data, range) = (Data::Slice(bytes), 0..bytes.len() as u64);
    let steps = plan.steps(None, notices);
    if seek::can_do(plan, &steps)
        && let Some(view) = seekable(plan, data, range.clone())?
    {
        seek::print(plan, &view, view.range.clone(), steps, printing)?;
        judge_levels(plan, view.levels, notices);
        return Ok(());
    }
    let mut stream = Stream::new(Intake::sniffing(plan), Pipeline::new(plan, steps, None));
    stream.intake.preview(data, range.clone());
    let levels = stream.count_levels();
    stream.read_range(data, range, printing)?;
    judge_levels(plan, levels, notices);
    Ok(())
}

pub(crate) fn print_reader<'p>(
    plan: &'p Plan,
    reader: &mut dyn Read,
    notices: &Notices,
    printing: &mut Printing<'_, 'p, '_>,
) -> Result<()> {
    let read = |buffer: &mut [u8]| loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => return read.map_err(Error::read),
        }
    };
    let pipeline = Pipeline::new(plan, plan.steps(None, notices), None);
    let mut stream = Stream::new(Intake::sniffing(plan), pipeline);
    let levels = stream.count_levels();
    stream.read_all(0, read, printing)?;
    judge_levels(plan, levels, notices);
    Ok(())
}

fn judge_levels(plan: &Plan, levels: Option<Arc<LevelTally>>, notices: &Notices) {
    if let Some(tally) = levels {
        unlevelled::judge(plan, tally.counts(), notices);
    }
}
