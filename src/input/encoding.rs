//! The text encodings that an input can be in, and how offsets in them relate to decoded text.

use encoding_rs::{UTF_16BE, UTF_16LE};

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
