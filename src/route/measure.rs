//! From a number of lines to an offset in a file.
//!
//! The steps see decoded text, in which an offset says nothing about the file. They can count lines,
//! though, and the same lines can be decoded again and measured.

use std::ops::ControlFlow;

use crate::error::{Error, Result};
use crate::input::{self, Block, Data, Encoding, FileView};
use crate::line::Separator;
use crate::record::{Lookahead, Run};
use crate::select::{Intake, Outlet, Plan};

struct Ruler<'p> {
    plan: &'p Plan,
    encoding: Encoding,
    offset: u64,
    lines_left: u64,
}

impl Outlet for Ruler<'_> {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        let (layout, len_of) = (&self.plan.lines, |text| self.encoding.encoded_len(text));
        let lines = layout.count_endings(run.bytes);
        if lines < self.lines_left && !matches!(layout.separator, Separator::Tagged) {
            (self.offset, self.lines_left) =
                (self.offset + len_of(run.bytes), self.lines_left - lines);
            return Ok(());
        }
        for line in layout
            .separator
            .lines(run.bytes, 0)
            .take(self.lines_left.try_into().unwrap_or(usize::MAX))
        {
            self.offset += len_of(line.text) + len_of(line.ending);
            self.lines_left -= 1;
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.lines_left == 0
    }
}

/// The offset that is `lines` lines after `offset` in `data`, which is not compressed, or its end.
pub(crate) fn skip_lines(plan: &Plan, data: Data<'_>, offset: u64, lines: u64) -> Result<u64> {
    if lines == 0 {
        return Ok(offset);
    }
    let len = data.len().map_err(Error::read)?;
    // In the encodings that cannot be decoded from the middle, a line ends as it does in ASCII.
    let view = FileView::new(data, 0..len, plan.sniffer)?;
    let (encoding, text) = view.map_or((Encoding::Untouched, 0..len), |it| (it.encoding, it.range));
    let mut start = offset.max(text.start);
    let mut ruler = Ruler { plan, encoding, offset: start, lines_left: lines };
    let (mut intake, mut block) = (Intake::measuring(plan, encoding), Block::default());
    while !ruler.is_done() && start < text.end {
        let end = text.end.min(
            start + (start - offset).clamp(4 << 10, plan.tuning.stream_block.max(4 << 10) as u64),
        );
        let ahead = if end == text.end { Lookahead::Ended } else { Lookahead::Open };
        intake.push(block.read_raw(data, start..end)?, ahead, &mut ruler)?;
        start = end;
    }
    // A copy may lack the last lines that were read from its original.
    Ok(ruler.offset.min(text.end))
}

/// As [`skip_lines`], in the unpacked bytes of an archive. Also returns whether they end there.
pub(crate) fn skip_packed_lines(
    plan: &Plan,
    data: Data<'_>,
    offset: u64,
    lines: u64,
) -> Result<(u64, bool)> {
    let head = input::read_unpacked(data, 0..4 << 10)?;
    let view = FileView::new(Data::Slice(&head), 0..head.len() as u64, plan.sniffer)?;
    let encoding = view.as_ref().map_or(Encoding::Untouched, |it| it.encoding);
    let start = offset.max(view.map_or(0, |it| it.range.start));
    let mut ruler = Ruler { plan, encoding, offset: start, lines_left: lines };
    let mut intake = Intake::measuring(plan, encoding);
    let mut len = 0;
    let unpacked = input::visit_unpacked(data, |piece_start, piece| {
        len = piece_start + piece.len() as u64;
        if !ruler.is_done() && len > start {
            let unread = &piece[start.saturating_sub(piece_start) as usize..];
            intake.push(unread, Lookahead::Open, &mut ruler)?;
        }
        let has_more = ruler.is_done() && len > ruler.offset;
        Ok(if has_more { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    if let Err(error) = unpacked
        && !error.leaves_an_answer()
    {
        return Err(error);
    }
    if !ruler.is_done() {
        intake.push(&[], Lookahead::Ended, &mut ruler)?;
    }
    Ok((ruler.offset.min(len), ruler.offset >= len))
}
