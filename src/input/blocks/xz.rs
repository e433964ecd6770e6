//! Finding the blocks of an xz file, by the index at the end of each of its streams.
//!
//! The layout is that of "The .xz File Format": a header of 12 bytes, the blocks, the index, and a
//! footer of 12 bytes that says how long the index is.

use std::ops::Range;

use crate::input::data::{Block, Data};

const HEADER_LEN: u64 = 12;
const FOOTER_LEN: u64 = 12;
const MAGIC: &[u8] = b"\xfd7zXZ\0";
/// Anything larger is left to the decoder of the whole stream.
const LONGEST_INDEX: u64 = 1 << 20;
const LONGEST_BLOCK: u64 = 16 << 20;
const MOST_BLOCKS: usize = 1 << 17;

#[derive(Clone)]
pub(super) struct XzBlock {
    start: u64,
    /// Its length without the padding to a multiple of four.
    packed_len: u64,
    pub(super) unpacked_len: u64,
    /// Its stream's, which say what kind of checksum it has.
    flags: [u8; 2],
}

pub(super) fn blocks(data: Data<'_>, mut file: Range<u64>) -> Option<Vec<XzBlock>> {
    let (mut all, mut buffer) = (Vec::new(), Block::default());
    let mut read =
        |end: u64, len: u64| Some(buffer.read_raw(data, end.checked_sub(len)?..end).ok()?.to_vec());
    while !file.is_empty() && all.len() <= MOST_BLOCKS {
        let footer = read(file.end, FOOTER_LEN)?;
        let (index_len, flags) = (
            4 * (u64::from(u32::from_le_bytes(*footer[4..].first_chunk()?)) + 1),
            [footer[8], footer[9]],
        );
        (index_len <= LONGEST_INDEX && footer == self::footer(index_len, flags)).then_some(())?;
        let bytes = read(file.end - FOOTER_LEN, index_len)?;
        let records = parse_index(&bytes).filter(|records| index(records) == bytes)?;
        let mut start = file.end - FOOTER_LEN - index_len;
        for (packed_len, unpacked_len) in records.into_iter().rev() {
            start = start.checked_sub(
                Some(packed_len).filter(|len| *len <= LONGEST_BLOCK)?.next_multiple_of(4),
            )?;
            all.push(XzBlock { start, packed_len, unpacked_len, flags });
        }
        (read(start, HEADER_LEN)? == header(flags)).then_some(())?;
        file.end = start - HEADER_LEN;
    }
    all.reverse();
    (file.start == file.end).then_some(all)
}

/// A stream that has just `block`.
pub(super) fn stream_of(data: Data<'_>, block: &XzBlock) -> Option<Vec<u8>> {
    let (mut stream, index) =
        (header(block.flags), index(&[(block.packed_len, block.unpacked_len)]));
    stream.resize((HEADER_LEN + block.packed_len.next_multiple_of(4)) as usize, 0);
    data.read_exact(block.start, &mut stream[HEADER_LEN as usize..]).ok()?;
    stream.extend(index.iter().chain(&footer(index.len() as u64, block.flags)));
    Some(stream)
}

fn parse_index(bytes: &[u8]) -> Option<Vec<(u64, u64)>> {
    let mut bytes = bytes.iter().skip(1);
    let mut number = || {
        let mut value = 0;
        for shift in (0..63).step_by(7) {
            let byte = bytes.next()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte & 0x80 == 0 {
                return Some(value);
            }
        }
        None
    };
    (0..number()?).map(|_| number().zip(number())).collect()
}

fn index(records: &[(u64, u64)]) -> Vec<u8> {
    let mut bytes = vec![0];
    for mut number in
        [records.len() as u64].into_iter().chain(records.iter().flat_map(|(a, b)| [*a, *b]))
    {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    [&bytes[..], &crc(&bytes)].concat()
}

fn header(flags: [u8; 2]) -> Vec<u8> {
    [MAGIC, &flags, &crc(&flags)].concat()
}

fn footer(index_len: u64, flags: [u8; 2]) -> Vec<u8> {
    let fields = [&((index_len / 4 - 1) as u32).to_le_bytes()[..], &flags].concat();
    [&crc(&fields)[..], &fields, b"YZ"].concat()
}

fn crc(bytes: &[u8]) -> [u8; 4] {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}
