//! SIMD counting, seeking and reversing for lines that end in one known byte.

use super::Direction;

/// Counted in one go while seeking: long enough for SIMD, short enough to search again.
const STRIDE: usize = 4096;
/// Up to this many terminators are found one by one, which beats counting a whole stride.
const FEW: u64 = 8;

pub(crate) fn count(terminator: u8, bytes: &[u8]) -> u64 {
    memchr::memchr_iter(terminator, bytes).count() as u64
}

/// The index of the `n`-th terminator (from 1) from one end, or else how many there are.
pub(crate) fn nth(
    terminator: u8,
    bytes: &[u8],
    n: u64,
    direction: Direction,
) -> Result<usize, u64> {
    if n > bytes.len() as u64 {
        return Err(count(terminator, bytes));
    }
    let (mut rest, mut seen) = (0..bytes.len(), 0);
    while n - seen > FEW && rest.len() > STRIDE {
        let (stride, beyond) = match direction {
            Direction::Forward => (rest.start..rest.start + STRIDE, rest.start + STRIDE..rest.end),
            Direction::Backward => (rest.end - STRIDE..rest.end, rest.start..rest.end - STRIDE),
        };
        let within = count(terminator, &bytes[stride]);
        if seen + within >= n {
            break;
        }
        (rest, seen) = (beyond, seen + within);
    }
    let mut found = memchr::memchr_iter(terminator, &bytes[rest.clone()]);
    loop {
        let index = match direction {
            Direction::Forward => found.next(),
            Direction::Backward => found.next_back(),
        };
        let index = rest.start + index.ok_or(seen)?;
        seen += 1;
        if seen >= n {
            return Ok(index);
        }
    }
}

/// Copies the lines of `bytes` to `reversed`, last first, and returns the length written.
///
/// An unterminated last line gets its terminator, so `reversed` needs one byte to spare.
pub(crate) fn reverse(terminator: u8, bytes: &[u8], reversed: &mut [u8]) -> usize {
    let body = bytes.strip_suffix(&[terminator]).unwrap_or(bytes);
    let (mut end, mut written) = (body.len() + 1, 0);
    let starts = memchr::memrchr_iter(terminator, body).map(|index| index + 1);
    for start in starts.chain([0]) {
        let text = &body[start..end - 1];
        reversed[written..written + text.len()].copy_from_slice(text);
        reversed[written + text.len()] = terminator;
        (end, written) = (start, written + text.len() + 1);
    }
    written
}
