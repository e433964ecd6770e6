//! Decompressing an lz4 frame that arrives in pieces.
//!
//! `lz4_flex` pulls its input, and cannot go on after running dry inside a block. So this finds
//! where each block ends, and lets the decoder see only whole ones.

use std::collections::VecDeque;
use std::io::{self, BufRead};

use lz4_flex::frame::FrameDecoder;

const MAGIC: u32 = 0x184D_2204;
/// The frames of `lz4 -l` have no flags and no end mark.
const LEGACY_MAGIC: u32 = 0x184C_2102;
const SKIPPABLE_MAGIC: u32 = 0x184D_2A50;
/// No block is larger, even in a legacy frame.
const LONGEST_BLOCK: usize = 9 << 20;

const HAS_DICTIONARY: u8 = 1;
const HAS_CONTENT_CHECKSUM: u8 = 1 << 2;
const HAS_CONTENT_SIZE: u8 = 1 << 3;
const HAS_BLOCK_CHECKSUMS: u8 = 1 << 4;

#[derive(Clone, Copy, PartialEq)]
enum FrameState {
    Start,
    Blocks {
        flags: u8,
    },
    LegacyBlocks,
    /// So many bytes of a skippable frame are left.
    Skipping(usize),
    Ended,
}

pub(super) struct Lz4 {
    decoder: FrameDecoder<VecDeque<u8>>,
    state: FrameState,
    /// The start of a header or a block whose end has not arrived.
    piece: Vec<u8>,
}

impl Lz4 {
    pub(super) fn new() -> Self {
        Self {
            decoder: FrameDecoder::new(VecDeque::new()),
            state: FrameState::Start,
            piece: Vec::new(),
        }
    }

    /// Returns true if the input may end here, though no end mark has said so.
    pub(super) fn may_end(&self) -> bool {
        self.state == FrameState::LegacyBlocks && self.piece.is_empty()
    }

    pub(super) fn has_ended(&self) -> bool {
        self.state == FrameState::Ended
    }

    /// Returns how many bytes it read and how many it wrote.
    pub(super) fn advance(
        &mut self,
        input: &[u8],
        output: &mut [u8],
    ) -> io::Result<(usize, usize)> {
        let decoded = self.decoder.fill_buf()?;
        if !decoded.is_empty() {
            let len = decoded.len().min(output.len());
            output[..len].copy_from_slice(&decoded[..len]);
            self.decoder.consume(len);
            return Ok((0, len));
        }
        if let FrameState::Skipping(left) = self.state {
            let len = left.min(input.len());
            self.state =
                if len == left { FrameState::Ended } else { FrameState::Skipping(left - len) };
            return Ok((len, 0));
        }
        let len = (self.next_piece()?.0 - self.piece.len()).min(input.len());
        self.piece.extend_from_slice(&input[..len]);
        let (whole_len, next) = self.next_piece()?;
        if self.piece.len() == whole_len {
            if self.state == FrameState::LegacyBlocks && self.starts_frame() {
                self.decoder = FrameDecoder::new(VecDeque::new());
            }
            if !matches!(next, FrameState::Skipping(_)) {
                self.decoder.get_mut().extend(&self.piece);
                // This is where the end mark is met, and the checksum behind it checked.
                self.decoder.fill_buf()?;
            }
            self.piece.clear();
            self.state = next;
        }
        Ok((len, 0))
    }

    fn word(&self, offset: usize) -> Option<u32> {
        self.piece.get(offset..)?.first_chunk().copied().map(u32::from_le_bytes)
    }

    fn starts_frame(&self) -> bool {
        self.state == FrameState::Start
            || (self.state == FrameState::LegacyBlocks
                && matches!(self.word(0), Some(MAGIC | LEGACY_MAGIC)))
    }

    /// How long the current piece is, as far as its start shows, and the state that comes after it.
    fn next_piece(&self) -> io::Result<(usize, FrameState)> {
        let Some(word) = self.word(0) else { return Ok((4, self.state)) };
        let invalid = |what| Err(io::Error::new(io::ErrorKind::InvalidData, what));
        let flags = match self.state {
            FrameState::Blocks { flags } => flags,
            _ if word == MAGIC => self.piece.get(4).copied().unwrap_or(0),
            _ => 0,
        };
        let len_if = |flag, len| if flags & flag == 0 { 0 } else { len };
        // The top bit of a block's size says that it is stored as it is.
        let block_len = (word & !(1 << 31)) as usize;
        match word {
            MAGIC if self.starts_frame() => Ok((
                7 + len_if(HAS_CONTENT_SIZE, 8) + len_if(HAS_DICTIONARY, 4),
                FrameState::Blocks { flags },
            )),
            LEGACY_MAGIC if self.starts_frame() => Ok((4, FrameState::LegacyBlocks)),
            _ if self.starts_frame() && word & !0xF == SKIPPABLE_MAGIC => {
                Ok((8, FrameState::Skipping(self.word(4).unwrap_or(0) as usize)))
            }
            _ if self.starts_frame() => invalid("no frame starts here"),
            0 => Ok((4 + len_if(HAS_CONTENT_CHECKSUM, 4), FrameState::Ended)),
            _ if block_len > LONGEST_BLOCK => invalid("a block is too large"),
            _ => Ok((4 + block_len + len_if(HAS_BLOCK_CHECKSUMS, 4), self.state)),
        }
    }
}
