//! The end of an archive whose blocks stand alone, as a part that can be read like a small file.

use std::rc::Rc;

use super::part::{Part, Tail};
use super::times;
use crate::error::Result;
use crate::input::{Data, EndBlocks, FileView};
use crate::record::Direction::Forward;
use crate::select::Plan;
use crate::select::seek::{self, Scanner, Timeline};

/// Returns true if the end of the file of `part` can stand in for it, for a question about the end.
pub(crate) fn can_answer_alone(plan: &Plan, part: &Part) -> bool {
    part.index.blocks(plan).is_some()
        && !part.needs_offsets(plan)
        && !plan.query.print.line_numbers
        && (plan.times.is_none() || times::probing_clock(plan, part).is_some())
        && part.index.has_plain_text(plan)
}

/// The last blocks of the file of `part`, and more of them than `part` has if it is such an end.
///
/// Returns `None` if they do not fit in `room`, or if the file had better be read from its start.
pub(crate) fn longer(plan: &Plan, part: &Part, room: usize) -> Result<Option<Part>> {
    let Some(archive) = part.index.blocks(plan) else { return Ok(None) };
    let (known, mut blocks) = match part.tail.as_deref() {
        Some(Tail { text, blocks: Some((_, blocks)), .. }) => (&text[..], blocks.clone()),
        _ => (&[][..], EndBlocks::default()),
    };
    let mut extended = archive.extend_end(known, &mut blocks, room);
    while let Some(text) = extended {
        let mut view = FileView::of_end(&text, plan.sniffer)?;
        view.levels.clone_from(&part.index.levels);
        if !seek::can_seek(plan, &view) {
            return Ok(None);
        }
        if let Some(start) = first_whole_record(plan, part, &view)? {
            view.range.start = start;
            let blocks = Some((view.with_data(Data::Slice(&[])), blocks));
            let mut end = part.whole_file();
            end.tail = Some(Rc::new(Tail { text, line: None, blocks }));
            return Ok(Some(end));
        }
        extended = archive.extend_end(&text, &mut blocks, room);
    }
    Ok(None)
}

/// Where the first record of `view` starts that needs nothing from before it, not even its time.
fn first_whole_record(plan: &Plan, part: &Part, view: &FileView<'_>) -> Result<Option<u64>> {
    let scanner = Scanner::new(plan, view);
    let Some(start) = scanner.find_boundary(view.range.clone(), Forward)? else {
        return Ok(None);
    };
    if plan.times.is_none() {
        return Ok(Some(start));
    }
    match times::probing_clock(plan, part) {
        Some(clock) => Timeline::new(clock).first_timed(scanner, start..view.range.end),
        None => Ok(None),
    }
}
