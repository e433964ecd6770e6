//! Counting and reversing lines that end in one known byte, with SIMD.
//!
//! These run on mapped files, whose bytes can change under them, which is why they are in `sys`.
//! Neither may ever index by a value that rests on reading the same byte twice.

use super::simd;

/// The terminators of this many bytes are listed before any of their lines is copied.
const STRIDE: usize = 4096;
/// A short run reads no more than this at a time, and does without `memchr`: asking the processor
/// what it can do, as that does first, takes a twentieth of such a run in a virtual machine.
const SMALL_LEN: usize = 16 << 10;
/// More than this was not just read, and is counted in `LANES` parts that take turns.
const UNCACHED_LEN: usize = 1 << 20;
const LANES: usize = 4;
const TURN_LEN: usize = 256;

pub(crate) fn count(terminator: u8, bytes: &[u8]) -> u64 {
    let count = |bytes| memchr::memchr_iter(terminator, bytes).count() as u64;
    if bytes.len() <= SMALL_LEN {
        return count_small(terminator, bytes);
    }
    if bytes.len() < UNCACHED_LEN {
        return count(bytes);
    }
    // Memory serves several sequential readers at once faster than it serves one.
    let lane_len = bytes.len() / LANES / TURN_LEN * TURN_LEN;
    let turns = (0..lane_len).step_by(TURN_LEN);
    let starts = turns.flat_map(|offset| (0..LANES).map(move |lane| lane * lane_len + offset));
    let turn = |start| {
        let turn = &bytes[start..start + TURN_LEN];
        turn.chunks(64).for_each(|cache_line| simd::prefetch(cache_line, 8 * TURN_LEN as isize));
        count(turn)
    };
    starts.map(turn).sum::<u64>() + count(&bytes[LANES * lane_len..])
}

/// Written so that the compiler keeps one small counter for each byte of a SIMD register.
fn count_small(terminator: u8, bytes: &[u8]) -> u64 {
    let (rows, rest) = bytes.as_chunks::<64>();
    let mut total = rest.iter().filter(|byte| **byte == terminator).count() as u64;
    for rows in rows.chunks(u8::MAX.into()) {
        let mut counters = [0_u8; 64];
        for row in rows {
            counters.iter_mut().zip(row).for_each(|(n, byte)| *n += u8::from(*byte == terminator));
        }
        total += u64::from(counters.iter().map(|n| u16::from(*n)).sum::<u16>());
    }
    total
}

/// Copies the lines of `bytes` to `reversed`, last first, and returns the length written.
///
/// An unterminated last line gets its terminator, so `reversed` needs one byte to spare.
pub(crate) fn reverse(terminator: u8, bytes: &[u8], reversed: &mut [u8]) -> usize {
    let body = bytes.strip_suffix(&[terminator]).unwrap_or(bytes);
    let (mut end, mut written) = (body.len(), 0);
    let mut copy_line = |start: usize| {
        let text = &body[start..end];
        reversed[written..written + text.len()].copy_from_slice(text);
        reversed[written + text.len()] = terminator;
        (end, written) = (start.saturating_sub(1), written + text.len() + 1);
    };
    // Finding a stride's terminators before copying any line is twice as fast as alternating.
    let (strides, rest) = body.as_chunks::<STRIDE>();
    let rest_start = body.len() - rest.len();
    memchr::memrchr_iter(terminator, rest).for_each(|index| copy_line(rest_start + index + 1));
    let mut indices = [0; STRIDE + 1];
    for (number, stride) in strides.iter().enumerate().rev() {
        let found = list(terminator, stride, &mut indices);
        found.iter().rev().for_each(|index| copy_line(number * STRIDE + usize::from(*index) + 1));
    }
    copy_line(0);
    written
}

/// The indices of the terminators in `stride`, in order.
fn list<'a>(
    terminator: u8,
    stride: &[u8; STRIDE],
    indices: &'a mut [u16; STRIDE + 1],
) -> &'a [u16] {
    let mut len = 0;
    for (offset, chunk) in (0..).step_by(64).zip(stride.as_chunks().0) {
        simd::prefetch(chunk, -2 * STRIDE as isize);
        let mut bits = simd::match_bits(terminator, chunk);
        let mut take_one = |bits: &mut u64| {
            indices[len] = offset + bits.trailing_zeros() as u16;
            len += usize::from(*bits != 0);
            *bits &= bits.wrapping_sub(1);
        };
        // Few chunks have more than two, and taking two blindly leaves no branch to mispredict.
        take_one(&mut bits);
        take_one(&mut bits);
        while bits != 0 {
            take_one(&mut bits);
        }
    }
    &indices[..len]
}
