//! Working out which blocks can leave a file that others have open, so that whole lines stay.
//!
//! A collapse removes only whole blocks, so the new top of the file is usually in the middle of a
//! line. That half line is written over first, by the next whole line and as many spaces as it had:
//!
//! ```text
//! before   ...{"n":|41}$ {"n":42}$ {"n":43}$       | is the edge of a block, and $ a newline
//! after    ...{"n"$|{"n":42}    $ {"n":43}$
//! ```
//!
//! The newline just before the edge tells a second run that there is nothing left to mend.

use std::ops::Range;

use super::failure::Attempt;
use crate::input::{self, Block, FileView, SHORTEST_PADDING};
use crate::query::Unit;
use crate::select::{self, LineEnd, Plan};

/// How far before the selection a whole line is looked for. All of that may be held in memory.
const LONGEST_REACH: u64 = 16 << 20;
/// How much of a separator is written before the edge.
const LONGEST_ENDING: u64 = 256;

/// Bytes to write over part of the file.
#[derive(Default)]
pub(super) struct Patch {
    pub(super) offset: u64,
    pub(super) bytes: Vec<u8>,
}

/// How to remove the front of a file: write the patch, then collapse everything before `top`.
#[derive(Default)]
pub(super) struct FrontCut {
    pub(super) top: u64,
    pub(super) patch: Patch,
    /// Where the text that will come first is now.
    pub(super) first_line: u64,
}

/// Plans to remove as many blocks of `hole` as it can. What comes before the hole, a BOM or the
/// records of `--keep-head`, goes too, and is written again on top.
pub(super) fn plan_front(
    plan: &Plan,
    text: &FileView<'_>,
    hole: Range<u64>,
    block_len: u64,
) -> Attempt<FrontCut> {
    let Range { start: header_len, end: cut } = hole;
    if header_len > LONGEST_REACH {
        return Err("its first records are too long to be kept while others have it open".into());
    }
    let read = |range| Block::default().read_raw(text.data, range).map(<[u8]>::to_vec);
    // The copy of the header must not be written over the header itself.
    let edge_before = |offset: u64| {
        Some((offset - header_len) / block_len * block_len)
            .filter(|edge| *edge >= header_len + LONGEST_ENDING)
            .unwrap_or(0)
    };
    // The kernel will not collapse a range that reaches the end of the file.
    let highest = edge_before(cut.min(text.range.end.saturating_sub(1)).max(header_len));
    let header = read(0..header_len)?;
    let first_text = input::skip_nuls(text.data, header_len..cut)?;
    let mut reach = block_len;
    while reach <= LONGEST_REACH.max(block_len) {
        let start = highest.saturating_sub(reach).max(header_len);
        let lines = select::line_ends(plan, text, start..cut)?;
        let starts_line = |offset| lines.iter().any(|line| line.ending.end == offset);
        if highest == 0 || (starts_line(highest) && read(highest..highest + header_len)? == header)
        {
            return Ok(FrontCut {
                top: highest,
                first_line: highest + header_len,
                ..FrontCut::default()
            });
        }
        let last_whole = lines.windows(2).rfind(|pair| !pair[1].is_blank);
        let top = last_whole.map(|pair| highest.min(edge_before(pair[0].ending.end)));
        match top {
            Some(top) if top > start => return mend(text, top, &header, &lines),
            _ if start == header_len => {
                return Ok(FrontCut { first_line: header_len, ..FrontCut::default() });
            }
            _ if start + SHORTEST_PADDING <= first_text => {
                // Only padding can go, and enough of it must stay to be known for that.
                let top = highest.min(edge_before(first_text - SHORTEST_PADDING));
                return Ok(FrontCut {
                    top,
                    patch: Patch { offset: top, bytes: header },
                    first_line: first_text,
                });
            }
            _ => reach *= 2,
        }
    }
    if plan.query.unit == Unit::Record {
        return Err(
            "the 16 MiB before the part to keep have no whole line, so there is nowhere to cut"
                .into(),
        );
    }
    Ok(FrontCut { top: highest, patch: Patch { offset: highest, bytes: header }, first_line: cut })
}

/// The cut at `top`, given that some line among `lines` starts after it and is not blank.
fn mend(text: &FileView<'_>, top: u64, header: &[u8], lines: &[LineEnd]) -> Attempt<FrontCut> {
    let read = |range| Block::default().read_raw(text.data, range).map(<[u8]>::to_vec);
    let text_start = top + header.len() as u64;
    let mut later = lines.iter().skip_while(|line| line.ending.end < text_start);
    let (Some(half), Some(padded)) = (later.next(), later.find(|line| !line.is_blank)) else {
        return Err("another process rewrote it during the trim".into());
    };
    let first_line = half.ending.end;
    let mut ending = read(half.ending.clone())?;
    ending.truncate(LONGEST_ENDING as usize);
    let moved = read(first_line..padded.ending.start)?;
    let bytes = [&ending, header, &moved, &spaces(text, text_start..first_line)].concat();
    Ok(FrontCut { top, patch: Patch { offset: top - ending.len() as u64, bytes }, first_line })
}

/// The whole blocks in a hole that is in the middle of a file of `len` bytes.
pub(super) fn blocks_inside(hole: &Range<u64>, len: u64, block_len: u64) -> Range<u64> {
    let (start, stop) =
        (hole.start.next_multiple_of(block_len), hole.end.min(len.saturating_sub(1)));
    if stop < start + block_len { hole.end..hole.end } else { start..stop - stop % block_len }
}

/// Moves the end of the line before `blanks` behind them, so that they are no line of their own.
pub(super) fn absorb(plan: &Plan, text: &FileView<'_>, blanks: Range<u64>) -> Attempt<Patch> {
    let before = text.align(blanks.start.saturating_sub(1024).max(text.range.start))..blanks.start;
    let last = select::line_ends(plan, text, before)?.pop();
    let Some(LineEnd { ending, .. }) = last.filter(|line| line.ending.end == blanks.start) else {
        return Ok(Patch::default());
    };
    let mut bytes = spaces(text, blanks);
    bytes.extend(Block::default().read_raw(text.data, ending.clone())?);
    Ok(Patch { offset: ending.start, bytes })
}

/// Spaces that fill `range`, in the encoding of `text`.
pub(super) fn spaces(text: &FileView<'_>, range: Range<u64>) -> Vec<u8> {
    text.encoding.space().repeat(((range.end - range.start) / text.unit_len) as usize)
}
