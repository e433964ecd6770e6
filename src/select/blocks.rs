//! Printing from an archive whose blocks stand alone.
//!
//! A question about the end is put to the last few blocks, unpacked into memory, as if they were a
//! small file. Any other goes to the stream engine, which is fed by several threads.

use std::ops::ControlFlow;

use super::logs::Need;
use super::outlet::Printing;
use super::plan::Remaining;
use super::seek::{self, Scanner};
use super::{Intake, Notices, Outlet, Pipeline, Plan};
use crate::error::{Error, Result};
use crate::input::{self, BlockArchive, Data, Encoding, LONGEST_SIGNATURE, Source};
use crate::query::Start;
use crate::record::{Direction, Lookahead};

/// Prints what `steps` select from `archive`, whose bytes are `data`.
pub(super) fn print<'p>(
    plan: &'p Plan,
    archive: &BlockArchive<'_>,
    data: Data<'_>,
    steps: Remaining<'p>,
    printing: &mut Printing<'_, 'p, '_>,
    notices: &Notices,
) -> Result<()> {
    // Enough for the blocks of 24 MiB that `xz` makes by default.
    let room = plan.queue_memory.get() / 16 * 9;
    if let Some(need) = Need::of(plan, &steps).filter(|_| is_about_the_end(plan, &steps, data)) {
        let mut start = None;
        let text = archive.end(room, |text| {
            start_in(plan, text, need).map(|it| start = it).map(|()| start.is_some())
        })?;
        if let Some((text, start)) = text.zip(start) {
            let source = Source::of_end(&text, plan.sniffer)?;
            return seek::print(plan, &source, start..source.range.end, steps, printing);
        }
    }
    plan.queue_memory.update(|left| left - room);
    let (mut intake, mut pipeline) =
        (Intake::sniffing(plan).unpacked(), Pipeline::new(plan, steps, None));
    let mut outcome = archive.unpack_all(room, &mut |bytes| {
        intake.push(bytes, Lookahead::Open, &mut pipeline.connect(printing))?;
        plan.progress.advance(bytes.len() as u64);
        printing.flush()?;
        Ok(if pipeline.is_done() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    plan.queue_memory.update(|left| left + room);
    if outcome.as_ref().err().is_none_or(Error::leaves_an_answer) {
        outcome = intake.push(&[], Lookahead::Ended, &mut pipeline.connect(printing)).and(outcome);
    }
    pipeline.finish(outcome, &mut |run| printing.push(run))?;
    notices.add(intake.hint(printing.printer.selected_any()));
    Ok(())
}

/// Returns true if the answer does not depend on the text before it, and that text is plain.
fn is_about_the_end(plan: &Plan, steps: &Remaining<'_>, data: Data<'_>) -> bool {
    let counts_from_start = steps.keep_head > 0
        || steps.skip_head > 0
        || matches!(steps.take.start, Start::Ends { first: 1.., .. });
    let is_plain = |head: Vec<u8>| {
        !head.contains(&0)
            && plan.sniffer.encoding(&head, true).is_some_and(|(it, _)| it == Encoding::Untouched)
    };
    !(counts_from_start || steps.timing.is_some() || plan.query.print.line_numbers)
        && input::read_unpacked(data, 0..LONGEST_SIGNATURE as u64).is_ok_and(is_plain)
}

/// Where the answer starts in `text`, which is the end of the input, if it is all there.
fn start_in(plan: &Plan, text: &[u8], mut need: Need<'_>) -> Result<Option<u64>> {
    let source = Source::of_end(text, plan.sniffer)?;
    let whole = source.range.clone();
    let first = seek::can_seek(plan, &source)
        .then(|| Scanner::new(plan, &source).find_boundary(whole.clone(), Direction::Forward));
    let Some(first) = first.transpose()?.flatten() else { return Ok(None) };
    Ok(need.seek(plan, &source, first..whole.end)?.map(|(start, _)| start))
}
