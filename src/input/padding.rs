//! Finding the runs of NULs that some logs have around their text.
//!
//! `copytruncate` under a writer without `O_APPEND` leaves a hole before the text, which may be
//! gigabytes long, so holes are skipped and not read.

use std::ops::Range;

use super::{Block, Data};
use crate::error::Result;
use crate::sys;

/// A shorter run of NULs is part of the text.
pub(crate) const SHORTEST_PADDING: u64 = 512;
const LONGEST_READ: u64 = 256 << 10;

/// The offset of the first byte in `range` that is not NUL, or else the end of `range`.
pub(crate) fn skip_nuls(data: Data<'_>, mut range: Range<u64>) -> Result<u64> {
    let (mut len, mut block) = (SHORTEST_PADDING, Block::default());
    while !range.is_empty() {
        let end = range.end.min(range.start + len);
        if let Some(index) = block.read_raw(data, range.start..end)?.iter().position(|it| *it != 0)
        {
            return Ok(range.start + index as u64);
        }
        range.start = match data {
            Data::File(file) => sys::next_data(file, end).unwrap_or(range.end),
            Data::Slice(_) => end,
        };
        len = LONGEST_READ.min(len * 8);
    }
    Ok(range.end)
}
