//! Unwrapping any range of a file.

use std::ops::Range;

use super::envelope;
use super::joiner::{Beyond, Joiner};
use super::surroundings::{Around, Decoded, WINDOW_LEN};
use crate::error::{Result, try_extend};
use crate::input::data::Block;
use crate::record::terminators::whole_lines_len;

/// Appends to `out` what `range` comes to, and leaves in `block` where its lines end in the file.
///
/// A line that an edge of the range cuts stays as it is. The envelopes are read a window at a time,
/// so that a line of many pieces is in memory only once.
pub(in crate::input) fn unwrap_stretch(
    file: &impl Decoded,
    range: Range<u64>,
    may_grow: bool,
    block: &mut Block,
    out: &mut Vec<u8>,
) -> Result<()> {
    let beyond = if may_grow { Beyond::Growing } else { Beyond::Final };
    let mut line_ends = std::mem::take(&mut block.line_ends);
    line_ends.clear();
    let mut joiner = Joiner::default();
    let mut around = Around { file, range: range.start..range.start };
    let mut starts_mid_line = !file.starts_line(range.start)?;
    let mut offset = range.start;
    while offset < range.end {
        let (mut text, window_end) = read_window(file, offset..range.end, block)?;
        if std::mem::take(&mut starts_mid_line) {
            let cut_line = envelope::lines(text).next().unwrap_or_default();
            try_extend(out, cut_line)?;
            text = &text[cut_line.len()..];
            offset += file.encoded_len(cut_line);
            line_ends.push(offset);
            around.range.start = offset;
        }
        let is_at_file_end = window_end == file.extent().end;
        let (mut rest, cut_line) =
            text.split_at(if is_at_file_end { text.len() } else { whole_lines_len(text) });
        around.range.end = window_end.saturating_sub(file.encoded_len(cut_line));
        for line in envelope::lines(rest) {
            rest = &rest[line.len()..];
            joiner.join(line, rest, beyond, &mut around, out)?;
            offset += file.encoded_len(line);
            line_ends.push(offset);
        }
        try_extend(out, cut_line)?;
        offset = window_end;
    }
    block.line_ends = line_ends;
    Ok(())
}

/// Reads some whole lines at the start of `range`, or else all of it. Returns where they end, too.
fn read_window<'b>(
    file: &impl Decoded,
    range: Range<u64>,
    block: &'b mut Block,
) -> Result<(&'b [u8], u64)> {
    let mut len = WINDOW_LEN;
    while range.start + len < range.end {
        let whole_len = whole_lines_len(file.decode(range.start..range.start + len, block)?);
        if whole_len > 0 {
            let lines = &block.unstripped()[..whole_len];
            return Ok((lines, range.start + file.encoded_len(lines)));
        }
        len *= 2;
    }
    Ok((file.decode(range.clone(), block)?, range.end))
}
