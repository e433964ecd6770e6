//! Finding the ends of many lines at once.
//!
//! `memchr` stops at each line's end, and the processor seldom guesses where that is. Collecting a
//! batch of ends first needs almost no branch, and takes about a third of the time on a usual log.

use crate::sys;

/// Text is compared in chunks of this many bytes, with one bit for each.
const CHUNK_LEN: usize = 64;
/// A batch is complete when it has this many ends, or covers this many chunks.
const BATCH_LEN: usize = 32;
const MOST_CHUNKS: usize = 256;
/// So many ends are written for each chunk, whether or not it has them.
const USUAL_ENDS_IN_CHUNK: usize = 2;

/// An iterator over the offsets of a terminator in some text.
pub(crate) struct LineEnds<'a> {
    text: &'a [u8],
    terminator: u8,
    /// The batch was found between these offsets, and its ends count from the first.
    batch_start: usize,
    batch_end: usize,
    ends: [u16; BATCH_LEN + CHUNK_LEN],
    count: usize,
    next: usize,
}

impl<'a> LineEnds<'a> {
    /// In less text than this, `memchr` is quicker.
    pub(super) const SHORTEST_TEXT: usize = 1024;

    #[inline]
    pub(crate) fn new(terminator: u8, text: &'a [u8]) -> Self {
        let ends = [0; BATCH_LEN + CHUNK_LEN];
        Self { text, terminator, batch_start: 0, batch_end: 0, ends, count: 0, next: 0 }
    }

    fn find_batch(&mut self) {
        // Many callers stop after the first line, so the first batch has only that.
        let wanted = if self.batch_end == 0 { 1 } else { BATCH_LEN };
        let (chunks, last_bytes) = self.text[self.batch_end..].as_chunks::<CHUNK_LEN>();
        let (mut count, mut offset) = (0, 0);
        for chunk in chunks.iter().take(MOST_CHUNKS) {
            let mut bits = sys::match_bits(self.terminator, chunk);
            let mut add_end = |bits: u64| {
                self.ends[count] = offset + bits.trailing_zeros() as u16;
                count += usize::from(bits != 0);
                bits & bits.wrapping_sub(1)
            };
            for _ in 0..USUAL_ENDS_IN_CHUNK {
                bits = add_end(bits);
            }
            while bits != 0 {
                bits = add_end(bits);
            }
            offset += CHUNK_LEN as u16;
            if count >= wanted {
                break;
            }
        }
        if chunks.is_empty() {
            for end in memchr::memchr_iter(self.terminator, last_bytes) {
                self.ends[count] = end as u16;
                count += 1;
            }
            offset = last_bytes.len() as u16;
        }
        self.batch_start = self.batch_end;
        self.batch_end += usize::from(offset);
        (self.count, self.next) = (count, 0);
    }
}

impl Iterator for LineEnds<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.next == self.count {
            if self.batch_end == self.text.len() {
                return None;
            }
            self.find_batch();
        }
        self.next += 1;
        Some(self.batch_start + usize::from(self.ends[self.next - 1]))
    }
}

#[test]
fn it_finds_what_memchr_finds_in_lines_of_any_length() {
    let mut random = fastrand::Rng::with_seed(1);
    for mean_len in [1, 2, 3, 20, 64, 140, 30_000] {
        for _ in 0..40 {
            let len = random.usize(..100 * mean_len.min(1000));
            let byte = |_| if random.usize(..mean_len) == 0 { b'\n' } else { b'x' };
            let text: Vec<u8> = (0..len).map(byte).collect();
            assert!(LineEnds::new(b'\n', &text).eq(memchr::memchr_iter(b'\n', &text)));
        }
    }
}
