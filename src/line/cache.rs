//! The cache of recent headers, through which nearly every line of a large log is read.
//!
//! A logger's headers differ mostly in their digits. So `2026-03-01 10:00:07 INFO ` is kept as
//! `2026-03-01 10:00:## INFO `, with what it was found to mean, and a later line is compared with all
//! of that at once. This makes `--level` and `--since` about as fast as a search for one word.

/// How many bytes are compared at a time.
const CHUNK: usize = 32;
/// A longer header is not cached.
const WIDTH: usize = 3 * CHUNK;
const MOST_ENTRIES: usize = 24;
/// After this many misses in a row, only one header in this many is cached.
const MOST_MISSES: u32 = 64;

#[derive(Clone)]
struct CachedHeader<T> {
    /// Each byte may be from `least` to `least + spread`.
    least: [u8; WIDTH],
    spread: [u8; WIDTH],
    len: usize,
    meaning: T,
}

impl<T> CachedHeader<T> {
    #[inline(always)]
    fn fits(&self, start: &[u8; WIDTH]) -> bool {
        // Without an early exit, each chunk takes a few vector instructions.
        let chunk_fits = |from: usize| {
            let excess = (from..from + CHUNK).fold(0, |all, at| {
                all | start[at].wrapping_sub(self.least[at]).saturating_sub(self.spread[at])
            });
            excess == 0
        };
        chunk_fits(0)
            && (self.len <= CHUNK || chunk_fits(CHUNK))
            && (self.len <= 2 * CHUNK || chunk_fits(2 * CHUNK))
    }
}

#[derive(Clone)]
pub(crate) struct HeaderCache<T> {
    /// Those that fit often are near the front.
    entries: Vec<CachedHeader<T>>,
    misses_in_a_row: u32,
}

impl<T> Default for HeaderCache<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), misses_in_a_row: 0 }
    }
}

impl<T> HeaderCache<T> {
    /// The meaning of the header of a line of `len` bytes. `onward` starts with that line, and the
    /// search is quicker if it goes on past the line's end.
    #[inline(always)]
    pub(crate) fn get(&mut self, onward: &[u8], len: usize) -> Option<&T> {
        let mut index = match onward.first_chunk() {
            Some(start) => self.position(start, len)?,
            None => self.position_of_short(onward, len)?,
        };
        self.misses_in_a_row = 0;
        // Swapping costs more than trying the first few.
        if index > 4 {
            self.entries.swap(index, index / 2);
            index /= 2;
        }
        Some(&self.entries[index].meaning)
    }

    #[inline(always)]
    fn position(&self, start: &[u8; WIDTH], len: usize) -> Option<usize> {
        // Unlike `Iterator::position`, this loop is always inlined.
        for (index, entry) in self.entries.iter().enumerate() {
            if entry.fits(start) && entry.len <= len {
                return Some(index);
            }
        }
        None
    }

    fn position_of_short(&self, text: &[u8], len: usize) -> Option<usize> {
        self.entries.first()?;
        let mut padded = [0; WIDTH];
        padded[..text.len()].copy_from_slice(text);
        self.position(&padded, len)
    }

    /// Caches a `header`, which has every byte that its `meaning` depends on. For the offset of a
    /// digit, `highest_digit` says how high that may go, or `None` if it must stay as it is.
    pub(crate) fn insert(
        &mut self,
        header: &[u8],
        highest_digit: impl Fn(usize) -> Option<u8>,
        meaning: T,
    ) {
        self.misses_in_a_row = self.misses_in_a_row.wrapping_add(1);
        let is_worthwhile =
            self.misses_in_a_row < MOST_MISSES || self.misses_in_a_row.is_multiple_of(MOST_MISSES);
        if header.len() > WIDTH || !is_worthwhile {
            return;
        }
        let (mut least, mut spread) = ([0; WIDTH], [u8::MAX; WIDTH]);
        for (at, byte) in header.iter().enumerate() {
            let highest = if byte.is_ascii_digit() { highest_digit(at) } else { None };
            (least[at], spread[at]) = highest.map_or((*byte, 0), |highest| (b'0', highest));
        }
        self.entries.truncate(MOST_ENTRIES - 1);
        // Thousands of inputs may each have a cache, and most need only an entry or two.
        self.entries.reserve_exact(1);
        self.entries.insert(0, CachedHeader { least, spread, len: header.len(), meaning });
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
    }
}
