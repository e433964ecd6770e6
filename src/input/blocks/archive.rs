//! Unpacking the last blocks of an archive, or all of them on several threads.

use std::ops::{ControlFlow, Range};
use std::thread;

use super::xz::XzBlock;
use super::{bzip2, xz};
use crate::error::{Result, try_extend};
use crate::input::codecs::Compression;
use crate::input::data::Data;
use crate::input::members::{Members, Receiver};
use crate::input::sniff::{LONGEST_SIGNATURE, Packing, Sniffer};
use crate::input::whole::visit_unpacked;
use crate::workers::WorkerPool;

/// The usual room for one unpacked block of bzip2. One that is larger is not unpacked ahead.
const BZIP2_ROOM: usize = 2 << 20;
/// `lbzip2` follows each full block with a tiny one, so only half of these may count.
const MOST_BLOCKS_AHEAD: usize = 8;
/// An unpacked block is passed on in pieces that stay in the processor's cache.
const PIECE_LEN: usize = 256 << 10;

pub(crate) struct BlockArchive<'a> {
    data: Data<'a>,
    len: u64,
    compression: Compression,
}

/// How far the unpacking of an archive has gone back from its end.
#[derive(Clone, Default)]
pub(crate) struct EndBlocks {
    /// Blocks that have been found and not unpacked yet, in the order of the file.
    found: Vec<PackedBlock>,
    taken: usize,
    /// How many of the file's last bytes have been searched for blocks.
    reach: u64,
}

#[derive(Clone)]
enum PackedBlock {
    /// Its bits.
    Bzip2(Range<u64>),
    Xz(XzBlock),
}

impl PackedBlock {
    fn room(&self) -> usize {
        match self {
            Self::Bzip2(_) => BZIP2_ROOM,
            Self::Xz(block) => block.unpacked_len.try_into().unwrap_or(usize::MAX),
        }
    }
}

/// A block that was unpacked ahead.
#[derive(Default)]
struct UnpackedBlock {
    text: Vec<u8>,
    /// False if the block is damaged, or did not fit.
    is_whole: bool,
}

impl<'a> BlockArchive<'a> {
    /// Returns `None` unless `range` is all of a file that `sniffer` takes for bzip2 or xz.
    pub(crate) fn new(data: Data<'a>, range: &Range<u64>, sniffer: Sniffer) -> Option<Self> {
        let head =
            data.read_at_least(0, LONGEST_SIGNATURE, &mut [0; LONGEST_SIGNATURE]).ok()?.to_vec();
        match sniffer.packing(&head, true)?? {
            Packing::Stream(compression @ (Compression::Bzip2 | Compression::Xz))
                if *range == (0..data.len().ok()?) =>
            {
                Some(Self { data, len: range.end, compression })
            }
            _ => None,
        }
    }

    /// The blocks that start at `offset` or later, and perhaps earlier ones.
    fn blocks_from(&self, offset: u64) -> Option<Vec<PackedBlock>> {
        Some(match self.compression {
            Compression::Xz => {
                xz::blocks(self.data, 0..self.len)?.into_iter().map(PackedBlock::Xz).collect()
            }
            _ => bzip2::blocks(self.data, &(0..self.len), offset..self.len)?
                .into_iter()
                .map(PackedBlock::Bzip2)
                .collect(),
        })
    }

    /// Returns `None` if the block is not what it seemed. The error, if any, is the receiver's.
    fn unpack(
        &self,
        block: &PackedBlock,
        receiver: &mut Receiver<'_>,
    ) -> Result<Option<ControlFlow<()>>> {
        let stream = match block {
            PackedBlock::Bzip2(bits) => bzip2::stream_of(self.data, bits),
            PackedBlock::Xz(block) => xz::stream_of(self.data, block),
        };
        let (Some(stream), mut failure) = (stream, None) else { return Ok(None) };
        let unpacked = Members::new(self.compression).push(&stream, true, &mut |bytes| {
            Ok(receiver(bytes)
                .map_err(|error| failure = Some(error))
                .unwrap_or(ControlFlow::Break(())))
        });
        failure.map_or(Ok(unpacked.ok()), Err)
    }

    /// Puts a block in `text`. Returns false if it is damaged, or longer than `room`.
    fn unpack_into(&self, block: &PackedBlock, text: &mut Vec<u8>, room: usize) -> bool {
        text.clear();
        if let PackedBlock::Xz(XzBlock { unpacked_len, .. }) = block
            && (*unpacked_len > room as u64
                || text.try_reserve_exact(*unpacked_len as usize).is_err())
        {
            return false;
        }
        let unpacked = self.unpack(block, &mut |bytes| match text.len() + bytes.len() <= room {
            true => try_extend(text, bytes).map(ControlFlow::Continue),
            false => Ok(ControlFlow::Break(())),
        });
        matches!(unpacked, Ok(Some(ControlFlow::Continue(()))))
    }

    /// Unpacks enough earlier blocks to make the end that has this `text` half as long again.
    ///
    /// Returns `None` if that would take more than `room` or the whole file, or if anything is unusual.
    pub(crate) fn extend_end(
        &self,
        text: &[u8],
        blocks: &mut EndBlocks,
        room: usize,
    ) -> Option<Vec<u8>> {
        let (mut unpacked, mut added_len) = (Vec::new(), 0);
        while added_len <= text.len() / 2 {
            let block = self.next_from_end(blocks)?;
            let mut earlier = Vec::new();
            // The pieces and their sum are in memory together for a moment.
            let room_left = room.saturating_sub(2 * (text.len() + added_len));
            if !self.unpack_into(&block, &mut earlier, room_left) {
                return None;
            }
            added_len += earlier.len();
            unpacked.push(earlier);
        }
        let mut longer = unpacked.pop()?;
        for later in unpacked.iter().rev() {
            try_extend(&mut longer, later).ok()?;
        }
        try_extend(&mut longer, text).ok()?;
        Some(longer)
    }

    /// The last block that has not been taken, unless that is the file's first.
    fn next_from_end(&self, blocks: &mut EndBlocks) -> Option<PackedBlock> {
        while blocks.found.len() < 2 {
            if blocks.reach >= self.len {
                return None;
            }
            blocks.reach = match self.compression {
                Compression::Xz => self.len,
                _ => (4 * blocks.reach).max(1 << 20),
            };
            blocks.found = self.blocks_from(self.len.saturating_sub(blocks.reach))?;
            blocks.found.truncate(blocks.found.len().saturating_sub(blocks.taken));
        }
        blocks.taken += 1;
        blocks.found.pop()
    }

    /// Sends all that it holds to `receiver`, and fails as the decoder of the whole stream would.
    ///
    /// Other threads unpack blocks ahead, into up to `room` bytes.
    pub(crate) fn unpack_all(&self, room: usize, receiver: &mut Receiver<'_>) -> Result<()> {
        let mut sent_len = 0;
        let counting = &mut |bytes: &[u8]| {
            sent_len += bytes.len() as u64;
            receiver(bytes)
        };
        let blocks = self.blocks_from(0).filter(|blocks| blocks.len() > 1);
        if blocks.map_or(Ok(false), |blocks| self.unpack_blocks(&blocks, room, counting))? {
            return Ok(());
        }
        visit_unpacked(self.data, |offset, bytes| {
            receiver(&bytes[sent_len.saturating_sub(offset).min(bytes.len() as u64) as usize..])
        })
    }

    /// Returns false if it gave up at some block.
    fn unpack_blocks(
        &self,
        blocks: &[PackedBlock],
        room: usize,
        receiver: &mut Receiver<'_>,
    ) -> Result<bool> {
        let block_room =
            blocks.iter().map(PackedBlock::room).max().unwrap_or(0).clamp(1, room.max(1));
        let work = |block: &PackedBlock, unpacked: &mut UnpackedBlock| {
            unpacked.is_whole = self.unpack_into(block, &mut unpacked.text, block_room);
            Ok(())
        };
        thread::scope(|scope| {
            let capacity = (room / block_room).clamp(1, MOST_BLOCKS_AHEAD);
            let (mut pool, mut blocks) = (WorkerPool::spawn(scope, &work, capacity), blocks.iter());
            loop {
                // The very next block needs no room, so two threads are busy even if only one fits.
                let next = pool.is_idle().then(|| blocks.next());
                while pool.has_room()
                    && let Some(block) = blocks.next()
                {
                    pool.assign(block);
                }
                let flow = match next {
                    Some(None) => return Ok(true),
                    Some(Some(block)) => self.unpack(block, receiver)?,
                    None => {
                        let (block, unpacked) = pool.collect()?;
                        let flow = match unpacked.is_whole {
                            true => Some(send_in_pieces(&unpacked.text, receiver)?),
                            false => self.unpack(block, receiver)?,
                        };
                        pool.reuse(unpacked);
                        flow
                    }
                };
                if flow.is_none_or(|flow| flow.is_break()) {
                    return Ok(flow.is_some());
                }
            }
        })
    }
}

fn send_in_pieces(text: &[u8], receiver: &mut Receiver<'_>) -> Result<ControlFlow<()>> {
    for piece in text.chunks(PIECE_LEN) {
        if receiver(piece)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}
