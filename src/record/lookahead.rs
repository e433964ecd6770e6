//! What a stage that is fed bytes piece by piece may assume about the bytes to come.

/// What may still follow the bytes of a stream that have been seen so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lookahead {
    /// Anything, so whatever that could change has to wait.
    Open,
    /// More may come, but the input has been quiet long enough to decide without it.
    Quiet,
    Ended,
}

impl Lookahead {
    /// Returns true if an input must be judged by `start` alone. One that is still empty can be
    /// anything.
    pub(crate) fn settles(self, start: &[u8]) -> bool {
        self == Self::Ended || (self == Self::Quiet && !start.is_empty())
    }
}
