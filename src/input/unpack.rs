//! Decompressing a stream that arrives in pieces, if its first bytes say that it is compressed.

use std::ops::ControlFlow;

use super::Sniffer;
use super::codecs::{Codec, Compression};
use crate::error::Result;
use crate::record::Lookahead;

/// Small enough to still be in the cache when its lines are counted.
const OUTPUT_LEN: usize = 256 << 10;

/// Takes each piece of unpacked bytes, and says whether it wants more.
type Receiver<'a> = dyn FnMut(&[u8]) -> Result<ControlFlow<()>> + 'a;

pub(crate) struct Unpacker(State);

enum State {
    Sniffing(Sniffer, Vec<u8>),
    Plain,
    Packed(Members),
}

impl Unpacker {
    pub(crate) fn sniffing(sniffer: Sniffer) -> Self {
        Self(State::Sniffing(sniffer, Vec::new()))
    }

    pub(crate) fn plain() -> Self {
        Self(State::Plain)
    }

    pub(crate) fn is_transparent(&self) -> bool {
        matches!(self.0, State::Plain)
    }

    pub(crate) fn is_compressed(&self) -> bool {
        matches!(self.0, State::Packed(_))
    }

    /// Whether a compressed member has begun and not ended.
    pub(crate) fn is_mid_member(&self) -> bool {
        matches!(&self.0, State::Packed(members) if members.codec.is_some())
    }

    /// Whether bytes are being kept back because they could be the start of a signature.
    pub(crate) fn is_undecided(&self) -> bool {
        matches!(&self.0, State::Sniffing(_, start) if !start.is_empty())
    }

    /// Everything that decodes reaches `receiver` before any error is returned.
    pub(crate) fn push(
        &mut self,
        bytes: &[u8],
        ahead: Lookahead,
        receiver: &mut Receiver<'_>,
    ) -> Result<()> {
        match &mut self.0 {
            State::Plain => receiver(bytes).map(drop),
            State::Packed(members) => members.push(bytes, ahead == Lookahead::Ended, receiver),
            State::Sniffing(sniffer, start) => {
                start.extend_from_slice(bytes);
                let Some(compression) = sniffer.compression(start, ahead.settles(start)) else {
                    return Ok(());
                };
                let start = std::mem::take(start);
                self.0 = compression.map_or(State::Plain, |it| State::Packed(Members::new(it)));
                self.push(&start, ahead, receiver)
            }
        }
    }
}

/// Compressed members, one after another.
struct Members {
    compression: Compression,
    /// `None` between members.
    codec: Option<Codec>,
    output: Vec<u8>,
}

impl Members {
    fn new(compression: Compression) -> Self {
        Self { compression, codec: None, output: vec![0; OUTPUT_LEN] }
    }

    fn push(&mut self, mut bytes: &[u8], ended: bool, receiver: &mut Receiver<'_>) -> Result<()> {
        loop {
            let codec = match &mut self.codec {
                Some(codec) => codec,
                None => {
                    // Tapes and xz pad with NULs, with which no member starts.
                    let Some(start) = bytes.iter().position(|byte| *byte != 0) else {
                        return Ok(());
                    };
                    bytes = &bytes[start..];
                    self.codec.insert(Codec::new(self.compression)?)
                }
            };
            let advance = codec.advance(bytes, &mut self.output);
            bytes = &bytes[advance.read..];
            if advance.written > 0 && receiver(&self.output[..advance.written])?.is_break() {
                return Ok(());
            }
            if advance.member_ended? {
                self.codec = None;
            } else if advance.read == 0 && advance.written == 0 {
                break;
            }
        }
        if ended { Err(self.compression.damaged("unexpected end of file")) } else { Ok(()) }
    }
}
