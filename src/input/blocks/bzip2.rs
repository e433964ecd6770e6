//! Finding the blocks of a bzip2 file.
//!
//! It has no index, and its blocks start at any bit. But each opens with a 48-bit mark, and so does
//! the end of each stream. Compressed data has that pattern by chance about once in 30 terabytes, and
//! the false block then fails its checksum.

use std::ops::Range;

use memchr::memmem;

use crate::input::data::{Block, Data};

const BLOCK_MARK: u64 = 0x3141_5926_5359;
const END_MARK: u64 = 0x1772_4538_5090;
const MARK_BITS: u64 = 48;
const CRC_BITS: u64 = 32;
/// `BZh` and a digit.
const HEADER_LEN: u64 = 4;
const SCAN_LEN: u64 = 1 << 20;
/// A block has at most 900 kB, which no compression makes much longer.
const LONGEST_BLOCK_BITS: u64 = 8 * (2 << 20);

#[derive(Clone, Copy)]
struct Mark {
    bit: u64,
    is_end: bool,
    /// The checksum of the block, or at an end, of the stream.
    crc: u32,
}

/// The bits of each block that starts in `range` of `file`, which must end where `range` does.
///
/// If `range` is the whole file, the checksum of each stream is checked too.
pub(super) fn blocks(
    data: Data<'_>,
    file: &Range<u64>,
    range: Range<u64>,
) -> Option<Vec<Range<u64>>> {
    let marks = marks(data, range.clone())?;
    let mut combined = (range.start == file.start).then_some(0_u32);
    let starts_well = combined.is_none() || marks.first()?.bit == 8 * (file.start + HEADER_LEN);
    let mut blocks = Vec::new();
    for (index, mark) in marks.iter().enumerate() {
        let next = marks.get(index + 1).map(|next| next.bit);
        if !mark.is_end {
            combined = combined.map(|crc| crc.rotate_left(1) ^ mark.crc);
            blocks.push(mark.bit..next.filter(|next| next - mark.bit <= LONGEST_BLOCK_BITS)?);
            continue;
        }
        let stream_end = (mark.bit + MARK_BITS + CRC_BITS).div_ceil(8);
        let is_followed_rightly = match next {
            Some(next) => next == 8 * (stream_end + HEADER_LEN) && is_header(data, stream_end),
            None => stream_end == file.end,
        };
        (is_followed_rightly && combined.replace(0).is_none_or(|crc| crc == mark.crc))
            .then_some(())?;
    }
    (starts_well && !marks.is_empty()).then_some(blocks)
}

fn is_header(data: Data<'_>, offset: u64) -> bool {
    matches!(data.read_at_least(offset, 4, &mut [0; 4]), Ok([b'B', b'Z', b'h', b'1'..=b'9']))
}

fn marks(data: Data<'_>, range: Range<u64>) -> Option<Vec<Mark>> {
    // A mark with its checksum touches up to eleven bytes.
    const SPAN: u64 = 11;
    let (mut marks, mut block) = (Vec::new(), Block::default());
    for start in range.clone().step_by(SCAN_LEN as usize) {
        let bytes = block.read_raw(data, start..range.end.min(start + SCAN_LEN + SPAN)).ok()?;
        for (pattern, shift) in
            [BLOCK_MARK, END_MARK].into_iter().flat_map(|it| (0..8).map(move |shift| (it, shift)))
        {
            // At any shift, the five bytes after the first are wholly the mark's.
            let shifted = (pattern << (16 - shift)).to_be_bytes();
            for at in memmem::find_iter(bytes, &shifted[1..6])
                .filter(|at| (1..=SCAN_LEN as usize).contains(at))
            {
                let bit = 8 * (at as u64 - 1) + shift;
                if let Some(crc) = bits(bytes, bit + MARK_BITS, CRC_BITS)
                    .filter(|_| bits(bytes, bit, MARK_BITS) == Some(pattern))
                {
                    marks.push(Mark {
                        bit: 8 * start + bit,
                        is_end: pattern == END_MARK,
                        crc: crc as u32,
                    });
                }
            }
        }
    }
    marks.sort_by_key(|mark| mark.bit);
    Some(marks)
}

/// The `count` bits from bit `start` on, of which the first is the highest.
fn bits(bytes: &[u8], start: u64, count: u64) -> Option<u64> {
    let end = start + count;
    let touched = bytes.get((start / 8) as usize..end.div_ceil(8) as usize)?;
    let value = touched.iter().fold(0, |value, byte| value << 8 | u64::from(*byte));
    Some(value >> (end.next_multiple_of(8) - end) & ((1 << count) - 1))
}

/// A stream that has just the block in `range`, which is in bits.
pub(super) fn stream_of(data: Data<'_>, range: &Range<u64>) -> Option<Vec<u8>> {
    let mut block = Block::default();
    let bytes = block.read_raw(data, range.start / 8..range.end / 8 + 2).ok()?;
    let (shift, len) = (range.start % 8, range.end - range.start);
    let aligned =
        bytes.windows(2).map(|pair| (u16::from_be_bytes([pair[0], pair[1]]) >> (8 - shift)) as u8);
    let mut stream: Vec<_> =
        b"BZh9".iter().copied().chain(aligned.take((len / 8) as usize)).collect();
    // The checksum of a stream of one block is that block's.
    let (odd, crc) = (len % 8, bits(bytes, shift + MARK_BITS, CRC_BITS)?);
    let last_bits = u128::from(bits(bytes, shift + len - odd, odd)?);
    let trailer = (last_bits << MARK_BITS | u128::from(END_MARK)) << CRC_BITS | u128::from(crc);
    let trailer_bits = odd + MARK_BITS + CRC_BITS;
    stream.extend(
        &(trailer << (128 - trailer_bits)).to_be_bytes()[..trailer_bits.div_ceil(8) as usize],
    );
    Some(stream)
}
