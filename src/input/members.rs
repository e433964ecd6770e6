//! Decompressing members that follow one another, as in two gzip files that were concatenated.

use std::ops::ControlFlow;

use super::codecs::{Codec, Compression};
use crate::error::{CUT_SHORT, Result};

/// Small enough to still be in the cache when its lines are counted.
const OUTPUT_LEN: usize = 256 << 10;

/// Takes each piece of unpacked bytes, and says whether it wants more.
pub(super) type Receiver<'a> = dyn FnMut(&[u8]) -> Result<ControlFlow<()>> + 'a;

pub(super) struct Members {
    compression: Compression,
    /// `None` between members.
    codec: Option<Codec>,
    has_had_member: bool,
    has_had_text: bool,
    /// Nothing that is left belongs to the stream.
    is_over: bool,
    output: Vec<u8>,
}

impl Members {
    pub(super) fn new(compression: Compression) -> Self {
        Self {
            compression,
            codec: None,
            has_had_member: false,
            has_had_text: false,
            is_over: false,
            output: vec![0; OUTPUT_LEN],
        }
    }

    pub(super) fn is_mid_member(&self) -> bool {
        !self.is_over && self.codec.as_ref().is_some_and(|codec| !codec.may_end())
    }

    /// Both formats may open with the same skippable frames, so the first other member decides.
    fn tell_lz4_from_zstd(&mut self, first_byte: u8) {
        let starts_lz4 = matches!(first_byte, 0x02 | 0x04);
        if self.compression == Compression::Zstd && !self.has_had_text && starts_lz4 {
            self.compression = Compression::Lz4;
        }
    }

    pub(super) fn push(
        &mut self,
        mut bytes: &[u8],
        ended: bool,
        receiver: &mut Receiver<'_>,
    ) -> Result<ControlFlow<()>> {
        while !self.is_over {
            let codec = match &mut self.codec {
                Some(codec) => codec,
                None => {
                    // Tapes and xz pad with NULs, with which no later member starts.
                    let is_padding = |byte: &u8| *byte == 0 && self.has_had_member;
                    let Some(start) = bytes.iter().position(|byte| !is_padding(byte)) else {
                        break;
                    };
                    bytes = &bytes[start..];
                    self.tell_lz4_from_zstd(bytes[0]);
                    self.codec.insert(Codec::new(self.compression)?)
                }
            };
            let advance = codec.advance(bytes, &mut self.output);
            bytes = &bytes[advance.read..];
            self.has_had_text |= advance.written > 0;
            if advance.written > 0 && receiver(&self.output[..advance.written])?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            match advance.member_ended {
                Ok(true) => {
                    (self.codec, self.has_had_member) = (None, true);
                    self.is_over = self.compression == Compression::Deflate;
                }
                Ok(false) if advance.read == 0 && advance.written == 0 => break,
                Ok(false) => {}
                // Like `bzcat`, it ignores what follows a stream and does not start as another.
                Err(_) if advance.is_not_bzip2 && self.has_had_member => self.is_over = true,
                Err(error) => return Err(error),
            }
        }
        if ended && self.is_mid_member() {
            return Err(self.compression.damaged(CUT_SHORT));
        }
        Ok(ControlFlow::Continue(()))
    }
}
