//! Where something short is in a line.

use std::ops::Range;

/// A short range of a line. It takes little room, since each record has one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Span {
    start: u16,
    len: u8,
}

/// One that is too far into its line becomes empty.
impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Self {
        match (range.start.try_into(), range.len().try_into()) {
            (Ok(start), Ok(len)) => Self { start, len },
            _ => Self::default(),
        }
    }
}

impl From<Span> for Range<usize> {
    #[inline(always)]
    fn from(Span { start, len }: Span) -> Self {
        usize::from(start)..usize::from(start) + usize::from(len)
    }
}
