//! Counting, finding and reversing lines that end in one known byte.
//!
//! A [`Direction`] lets one piece of code do that from either end.

pub(crate) use crate::sys::lines::{count, reverse};

/// Looked at in one go: long enough for SIMD, short enough to search again.
const STRIDE: usize = 4096;
/// Up to this many terminators are found one by one, which beats counting a whole stride.
const FEW: u64 = 8;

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
    if n <= FEW {
        return pick(memchr::memchr_iter(terminator, bytes), n, direction);
    }
    let (mut rest, mut seen) = (0..bytes.len(), 0);
    for stride in [STRIDE, STRIDE / 32] {
        while rest.len() > stride {
            let (edge, _) = direction.order(rest.start + stride, rest.end - stride);
            let (near, beyond) = direction.order(rest.start..edge, edge..rest.end);
            match seen + count(terminator, &bytes[near.clone()]) {
                passed if passed < n => (rest, seen) = (beyond, passed),
                _ => rest = near,
            }
        }
    }
    pick(rest.filter(|index| bytes[*index] == terminator), n - seen, direction)
        .map_err(|more| seen + more)
}

fn pick(
    mut indices: impl DoubleEndedIterator<Item = usize>,
    n: u64,
    direction: Direction,
) -> Result<usize, u64> {
    let mut next =
        || if direction == Direction::Forward { indices.next() } else { indices.next_back() };
    (0..n).try_fold(0, |_, seen| next().ok_or(seen))
}

/// The way through an input: from its start, or from its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }

    /// Turns a pair in input order into the order of travel, or back.
    pub(crate) fn order<T>(self, a: T, b: T) -> (T, T) {
        match self {
            Self::Forward => (a, b),
            Self::Backward => (b, a),
        }
    }
}

/// The outcome of passing over some units from one end of a slice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Passed {
    /// The offset between the units that were passed and the others.
    pub(crate) boundary: usize,
    /// Fewer than asked for only if the slice has no more.
    pub(crate) units: u64,
}
