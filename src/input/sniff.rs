//! Recognising compression and text encodings by an input's first bytes.
//!
//! A slow pipe must not be kept waiting. So a verdict is given as soon as the bytes so far rule out
//! every signature, and is put off only while they could still become one.
//!
//! An [`Encoding`] also knows how long decoded text was in the file, which turns its indexes into offsets.

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::codecs::Compression;
use crate::query::{Decode, Question, Split};
use Magic::{Exactly, Shaped, Whole};

/// No verdict needs more bytes than this.
pub(crate) const LONGEST_SIGNATURE: usize = 13;

#[derive(Clone, Copy)]
enum Magic {
    Exactly(&'static [u8]),
    /// So many bytes, each of which passes a test that also gets its index.
    Shaped(usize, fn(usize, u8) -> bool),
    /// So many bytes, with a test of whether they could start as the given ones do.
    Whole(usize, fn(&[u8]) -> bool),
}

/// How an input is packed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Packing {
    Stream(Compression),
    Zip,
}

const PACKINGS: [(Magic, Packing); 11] = [
    (Exactly(b"\x1f\x8b\x08"), Packing::Stream(Compression::Gzip)),
    (Exactly(b"\x28\xb5\x2f\xfd"), Packing::Stream(Compression::Zstd)),
    // A skippable frame, with which parallel compressors begin.
    (
        Shaped(4, |i, byte| byte & [0xF0, 0xFF, 0xFF, 0xFF][i] == b"P*M\x18"[i]),
        Packing::Stream(Compression::Zstd),
    ),
    (Exactly(b"\xfd7zXZ\0"), Packing::Stream(Compression::Xz)),
    // "BZh" alone could be text, so the magic of the first block, or of the end, counts too.
    (Shaped(10, |i, byte| is_bzip2(b"BZh_1AY&SY"[i], byte)), Packing::Stream(Compression::Bzip2)),
    (
        Shaped(10, |i, byte| is_bzip2(b"BZh_\x17rE8P\x90"[i], byte)),
        Packing::Stream(Compression::Bzip2),
    ),
    (Exactly(b"\x04\x22\x4d\x18"), Packing::Stream(Compression::Lz4)),
    (Exactly(b"\x02\x21\x4c\x18"), Packing::Stream(Compression::Lz4)),
    (Exactly(b"PK\x03\x04"), Packing::Zip),
    // lzma has no magic, only its settings, the size of its window and that of its content, which
    // is either unknown or far below 2^40.
    (
        Shaped(13, |i, byte| if i < 5 { is_lzma_setting(i, byte) } else { byte == 0xFF }),
        Packing::Stream(Compression::Lzma),
    ),
    (Whole(13, is_lzma_of_known_size), Packing::Stream(Compression::Lzma)),
];

fn is_lzma_setting(index: usize, byte: u8) -> bool {
    match index {
        // These are the settings for text with 0 to 2 position bits, as `xz` and 7-Zip choose them.
        0 => matches!(byte, 0x03 | 0x04 | 0x30 | 0x31 | 0x5A..=0x5E),
        1 => byte == 0,
        // A window is a power of two, or one and a half times that.
        _ => byte == 0 || matches!(byte >> byte.trailing_zeros(), 1 | 3),
    }
}

/// Only the usual settings count here, and the window must be there, or it could be UTF-32.
fn is_lzma_of_known_size(start: &[u8]) -> bool {
    let fits = |(index, byte): (usize, &u8)| match index {
        0 => *byte == 0x5D,
        1..5 => is_lzma_setting(index, *byte),
        _ => index < 10 || *byte == 0,
    };
    start.iter().enumerate().all(fits) && start.get(1..5) != Some(&[0; 4])
}

fn is_bzip2(expected: u8, byte: u8) -> bool {
    if expected == b'_' { matches!(byte, b'1'..=b'9') } else { byte == expected }
}

fn is_ascii_unit(is_low_byte: bool, byte: u8) -> bool {
    if is_low_byte { matches!(byte, b' '..=b'~') } else { byte == 0 }
}

/// Recognises the formats and encodings that the query allows. Each verdict is `None` while more
/// bytes could still complete a signature. Once the input has `ended`, there always is a verdict.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sniffer {
    decode: Decode,
    /// With NUL or other bytes as separators, `a\0b\0` is not UTF-16.
    guesses_utf16: bool,
    strips_padding: bool,
    strips_ansi: bool,
}

impl Sniffer {
    /// One for unpacking alone.
    pub(super) const ARCHIVES: Self = Self {
        decode: Decode::Sniff,
        guesses_utf16: false,
        strips_padding: false,
        strips_ansi: false,
    };

    pub(crate) fn new(query: &Question) -> Self {
        let guesses_utf16 =
            !matches!((query.decode, &query.split), (Decode::Named(_), _) | (_, Split::Literal(_)));
        Self {
            decode: query.decode,
            guesses_utf16,
            strips_padding: query.strips_padding,
            strips_ansi: query.strips_ansi,
        }
    }

    /// Returns a sniffer that recognises what it can, even if the query reads raw bytes.
    pub(crate) fn never_raw(self) -> Self {
        if self.is_raw() { Self { decode: Decode::Sniff, ..self } } else { self }
    }

    /// Returns a sniffer that treats padding as text.
    pub(crate) fn keeping_padding(self) -> Self {
        Self { strips_padding: false, ..self }
    }

    pub(crate) fn strips_padding(self) -> bool {
        self.strips_padding
    }

    pub(crate) fn strips_ansi(self) -> bool {
        self.strips_ansi
    }

    pub(crate) fn is_raw(self) -> bool {
        self.decode == Decode::Raw
    }

    pub(super) fn packing(self, start: &[u8], ended: bool) -> Option<Option<Packing>> {
        if self.is_raw() { Some(None) } else { first_match(&PACKINGS, start, ended) }
    }

    pub(crate) fn is_compressed(self, start: &[u8]) -> bool {
        self.packing(start, true).flatten().is_some()
    }

    /// The encoding, and the length of its BOM.
    pub(crate) fn encoding(self, start: &[u8], ended: bool) -> Option<(Encoding, usize)> {
        let unmarked = match self.decode {
            Decode::Raw => return Some((Encoding::Untouched, 0)),
            Decode::Sniff => Encoding::Untouched,
            Decode::Named(named) if named == encoding_rs::UTF_8 => Encoding::Untouched,
            Decode::Named(named) => Encoding::Whatwg(named),
        };
        let little = Encoding::Whatwg(encoding_rs::UTF_16LE);
        let big = Encoding::Whatwg(encoding_rs::UTF_16BE);
        let signatures = [
            (Exactly(b"\xff\xfe\0\0"), (Encoding::Utf32Le, 4)),
            (Exactly(b"\0\0\xfe\xff"), (Encoding::Utf32Be, 4)),
            (Exactly(b"\xff\xfe"), (little, 2)),
            (Exactly(b"\xfe\xff"), (big, 2)),
            (Exactly(b"\xef\xbb\xbf"), (Encoding::Untouched, 3)),
            (Shaped(8, |i, byte| is_ascii_unit(i % 2 == 0, byte)), (little, 0)),
            (Shaped(8, |i, byte| is_ascii_unit(i % 2 == 1, byte)), (big, 0)),
        ];
        let allowed = if self.guesses_utf16 { &signatures[..] } else { &signatures[..5] };
        Some(first_match(allowed, start, ended)?.unwrap_or((unmarked, 0)))
    }
}

fn first_match<T: Copy>(table: &[(Magic, T)], start: &[u8], ended: bool) -> Option<Option<T>> {
    for &(signature, meaning) in table {
        let (len, fits) = match signature {
            Exactly(bytes) => (bytes.len(), bytes.iter().zip(start).all(|(a, b)| a == b)),
            Shaped(len, test) => (len, (0..len).zip(start).all(|(i, byte)| test(i, *byte))),
            Whole(len, test) => (len, test(&start[..start.len().min(len)])),
        };
        if fits && start.len() >= len {
            return Some(Some(meaning));
        }
        if fits && !ended {
            return None;
        }
    }
    Some(None)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Encoding {
    /// UTF-8 or unknown: the bytes pass through.
    Untouched,
    Utf32Le,
    Utf32Be,
    Whatwg(&'static encoding_rs::Encoding),
}

impl Encoding {
    /// The width of a code unit, if decoding can start at any of them.
    pub(crate) fn unit_len(self) -> Option<u64> {
        match self {
            Self::Untouched => Some(1),
            Self::Utf32Le | Self::Utf32Be => Some(4),
            Self::Whatwg(it) if it == UTF_16LE || it == UTF_16BE => Some(2),
            Self::Whatwg(it) => it.is_single_byte().then_some(1),
        }
    }

    /// How many bytes of an input with a [`unit_len`](Self::unit_len) decoded to `text`.
    #[inline]
    pub(crate) fn encoded_len(self, text: &[u8]) -> u64 {
        let Some(unit_len) = self.unit_len().filter(|_| self != Self::Untouched) else {
            return text.len() as u64;
        };
        let chars = text.iter().filter(|&&byte| byte & 0xC0 != 0x80).count();
        let pairs =
            if unit_len == 2 { text.iter().filter(|&&byte| byte >= 0xF0).count() } else { 0 };
        (chars + pairs) as u64 * unit_len
    }

    /// One space, in this encoding.
    pub(crate) fn space(self) -> &'static [u8] {
        match self {
            Self::Utf32Le => b" \0\0\0",
            Self::Utf32Be => b"\0\0\0 ",
            Self::Whatwg(it) if it == UTF_16LE => b" \0",
            Self::Whatwg(it) if it == UTF_16BE => b"\0 ",
            _ => b" ",
        }
    }
}
