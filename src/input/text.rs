//! Decoding text to UTF-8, piece by piece.

use super::sniff::{Encoding, Sniffer};
use crate::error::{Error, Result};
use crate::record::Lookahead;

/// Decodes one encoding piece by piece; malformed units become U+FFFD.
pub(super) enum Transcoder {
    Utf32 {
        to_scalar: fn([u8; 4]) -> u32,
        partial: Vec<u8>,
    },
    /// `piece` is there because the decoder touches all the spare room of what it writes to.
    Whatwg {
        decoder: encoding_rs::Decoder,
        piece: String,
    },
}

impl Transcoder {
    pub(super) fn new(encoding: Encoding) -> Option<Self> {
        let utf32 = |to_scalar| Self::Utf32 { to_scalar, partial: Vec::new() };
        match encoding {
            Encoding::Untouched => None,
            Encoding::Utf32Le => Some(utf32(u32::from_le_bytes)),
            Encoding::Utf32Be => Some(utf32(u32::from_be_bytes)),
            Encoding::Whatwg(it) => Some(Self::Whatwg {
                decoder: it.new_decoder_without_bom_handling(),
                piece: String::new(),
            }),
        }
    }

    pub(super) fn append(&mut self, bytes: &[u8], ended: bool, text: &mut String) -> Result<()> {
        // No byte decodes to more than three, and little is carried over from earlier pieces.
        text.try_reserve(3 * bytes.len() + 16).map_err(|_| Error::out_of_memory())?;
        match self {
            Self::Whatwg { decoder, piece } => {
                // It is given the room it asks for, so it takes all of `bytes`.
                let room = decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(usize::MAX);
                piece.clear();
                piece.try_reserve(room).map_err(|_| Error::out_of_memory())?;
                let _ = decoder.decode_to_string(bytes, piece, ended);
                text.push_str(piece);
            }
            Self::Utf32 { to_scalar, partial } => {
                partial.extend_from_slice(bytes);
                let (units, rest) = partial.as_chunks::<4>();
                let scalars = units.iter().map(|unit| char::from_u32(to_scalar(*unit)));
                let cut_short = (ended && !rest.is_empty()).then_some(None);
                text.extend(
                    scalars.chain(cut_short).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)),
                );
                partial.drain(..partial.len() - rest.len());
            }
        }
        Ok(())
    }
}

/// Decodes a stream, whose first bytes may have to say what it is in.
pub(crate) struct TextDecoder {
    /// Set until the encoding is known.
    sniffer: Option<Sniffer>,
    start: Vec<u8>,
    encoding: Encoding,
    transcoder: Option<Transcoder>,
    text: String,
}

impl TextDecoder {
    pub(crate) fn sniffing(sniffer: Sniffer) -> Self {
        Self { sniffer: Some(sniffer), ..Self::new(Encoding::Untouched) }
    }

    pub(crate) fn new(encoding: Encoding) -> Self {
        let transcoder = Transcoder::new(encoding);
        Self { sniffer: None, start: Vec::new(), encoding, transcoder, text: String::new() }
    }

    pub(crate) fn encoding(&self) -> Encoding {
        self.encoding
    }

    pub(crate) fn is_transparent(&self) -> bool {
        self.sniffer.is_none() && self.transcoder.is_none()
    }

    /// Returns true if bytes are being kept back because they could be the start of a BOM.
    pub(crate) fn is_undecided(&self) -> bool {
        self.sniffer.is_some() && !self.start.is_empty()
    }

    /// Frees the copy of the first bytes, once their text has been used. It may be a whole read.
    pub(crate) fn release_start(&mut self) {
        if self.sniffer.is_none() {
            self.start = Vec::new();
        }
    }

    /// The text that `bytes` complete, and whether it was transcoded.
    pub(crate) fn decode<'a>(
        &'a mut self,
        mut bytes: &'a [u8],
        ahead: Lookahead,
    ) -> Result<(&'a [u8], bool)> {
        if let Some(sniffer) = self.sniffer {
            self.start.extend_from_slice(bytes);
            let Some((encoding, bom_len)) =
                sniffer.encoding(&self.start, ahead.settles(&self.start))
            else {
                return Ok((&[], false));
            };
            (self.sniffer, self.encoding, self.transcoder) =
                (None, encoding, Transcoder::new(encoding));
            bytes = &self.start[bom_len..];
        }
        let Some(transcoder) = &mut self.transcoder else { return Ok((bytes, false)) };
        self.text.clear();
        transcoder.append(bytes, ahead == Lookahead::Ended, &mut self.text)?;
        Ok((self.text.as_bytes(), true))
    }
}
