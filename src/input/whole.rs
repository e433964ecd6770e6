//! Going through the unpacked bytes of a file, for those who want bytes and not records.

use std::fs::File;
use std::io::{Seek, Write};
use std::ops::{ControlFlow, Range};

use super::data::{Block, Data};
use super::sniff::{LONGEST_SIGNATURE, Sniffer};
use super::unpack::Unpacker;
use crate::error::{Error, Result};
use crate::record::Lookahead;

/// Returns true if `data` starts as an archive that can be unpacked.
pub(crate) fn is_compressed(data: Data<'_>) -> bool {
    let head =
        data.read_at_least(0, LONGEST_SIGNATURE, &mut [0; LONGEST_SIGNATURE]).map(<[u8]>::to_vec);
    head.is_ok_and(|head| Sniffer::ARCHIVES.is_compressed(&head))
}

/// Shows `visit` each piece of the unpacked bytes, with its offset in them, until it has had enough.
pub(crate) fn visit_unpacked(
    data: Data<'_>,
    mut visit: impl FnMut(u64, &[u8]) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let (len, mut unpacker) =
        (data.len().map_err(Error::read)?, Unpacker::sniffing(Sniffer::ARCHIVES));
    unpacker.preview(data, 0..len);
    let (mut start, mut offset, mut block) = (0, 0, Block::default());
    loop {
        let end = len.min(start + (3 * start).clamp(4 << 10, 256 << 10));
        let ahead = if end == len { Lookahead::Ended } else { Lookahead::Open };
        let flow = unpacker.push(block.read_raw(data, start..end)?, ahead, &mut |bytes| {
            offset += bytes.len() as u64;
            visit(offset - bytes.len() as u64, bytes)
        })?;
        if flow.is_break() || end == len {
            return Ok(());
        }
        start = end;
    }
}

/// The unpacked bytes in `range`, or as many of them as there are.
pub(crate) fn read_unpacked(data: Data<'_>, range: Range<u64>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if !is_compressed(data) {
        bytes.resize((range.end - range.start) as usize, 0);
        return Ok(data
            .read_at_least(range.start, usize::MAX, &mut bytes)
            .map_err(Error::read)?
            .to_vec());
    }
    let unpacked = visit_unpacked(data, |offset, piece| {
        let index = |at: u64| at.saturating_sub(offset).min(piece.len() as u64) as usize;
        bytes.extend_from_slice(&piece[index(range.start)..index(range.end)]);
        Ok(if offset + (piece.len() as u64) < range.end {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        })
    });
    unpacked
        .or_else(|error| if error.leaves_an_answer() { Ok(()) } else { Err(error) })
        .map(|()| bytes)
}

/// Unpacks `data` into an unlinked temporary file, or as much of it as is not damaged.
pub(crate) fn unpack_to_file(data: Data<'_>) -> Result<File> {
    let mut file = tempfile::tempfile().map_err(Error::spill)?;
    let unpacked = visit_unpacked(data, |_, bytes| {
        file.write_all(bytes).map(ControlFlow::Continue).map_err(Error::spill)
    });
    match unpacked {
        Err(error) if !error.leaves_an_answer() => Err(error),
        _ => file.rewind().map(|()| file).map_err(Error::spill),
    }
}
