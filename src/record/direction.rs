//! Going through an input from either end, with one piece of code for both.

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
