//! The short way to a line's level: its header is a recent one with other digits in it.
//!
//! `2026-03-01 10:00:07 INFO ` leaves the mould `####-##-## ##:##:## INFO `, and a line is compared with
//! all of that at once. This makes `--level` about as fast as a search for one word, and yet it sees
//! every line, so it misses no spelling and can count the records that have no level.

use super::found::{Found, Header};
use super::header::read_header;
use super::spelling::Level;

/// How many bytes are compared at a time.
const CHUNK: usize = 32;
/// A longer header leaves no mould.
const WIDTH: usize = 3 * CHUNK;
const MOST_MOULDS: usize = 8;
/// After so many headers in a row that fit no mould, making more is a waste of time.
const MOST_MISSES: u32 = 64;

struct Mould {
    /// Each byte may be from `least` to `least + spread`.
    least: [u8; WIDTH],
    spread: [u8; WIDTH],
    found: Found,
}

impl Mould {
    fn of(line: &[u8], found: &Found) -> Option<Self> {
        let evidence = line.get(..found.evidence_len).filter(|it| it.len() <= WIDTH)?;
        let (mut least, mut spread) = ([0; WIDTH], [u8::MAX; WIDTH]);
        for (at, byte) in evidence.iter().enumerate() {
            let is_any_digit = byte.is_ascii_digit() && !found.span.contains(&at);
            (least[at], spread[at]) = if is_any_digit { (b'0', 9) } else { (*byte, 0) };
        }
        Some(Self { least, spread, found: found.clone() })
    }

    #[inline(always)]
    fn fits(&self, start: &[u8; WIDTH]) -> bool {
        let chunk_fits = |from: usize| {
            let excess = (from..from + CHUNK).fold(0, |all, at| {
                all | start[at].wrapping_sub(self.least[at]).saturating_sub(self.spread[at])
            });
            excess == 0
        };
        let len = self.found.evidence_len;
        chunk_fits(0)
            && (len <= CHUNK || chunk_fits(CHUNK))
            && (len <= 2 * CHUNK || chunk_fits(2 * CHUNK))
    }
}

/// Reads headers as [`read_header`] does, and remembers the last few kinds.
#[derive(Default)]
pub(crate) struct RecentHeaders {
    /// Those that fit often move to the front.
    moulds: Vec<Mould>,
    misses_in_a_row: u32,
}

impl RecentHeaders {
    /// The level of a line of `len` bytes, if its header is like a recent one. `onward` starts with the
    /// line, and may go on past its end.
    #[inline(always)]
    pub(crate) fn recall(&mut self, onward: &[u8], len: usize) -> Option<Level> {
        let start = onward.first_chunk()?;
        for (index, mould) in self.moulds.iter().enumerate() {
            if mould.fits(start) && mould.found.evidence_len <= len {
                let level = mould.found.level;
                if index > 2 {
                    self.moulds.swap(index, index - 1);
                }
                self.misses_in_a_row = 0;
                return Some(level);
            }
        }
        None
    }

    /// Reads a header that could not be recalled.
    pub(crate) fn learn(&mut self, line: &[u8]) -> Header {
        let header = read_header(line);
        if let Header::Levelled(found) = &header {
            self.misses_in_a_row = self.misses_in_a_row.wrapping_add(1);
            if self.misses_in_a_row < MOST_MISSES
                && let Some(mould) = Mould::of(line, found)
            {
                self.moulds.truncate(MOST_MOULDS - 1);
                self.moulds.push(mould);
            }
        }
        header
    }
}
