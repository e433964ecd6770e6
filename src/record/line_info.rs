//! What one line is, whatever comes before it: its header, and its part in a trace.

use std::ops::Range;

use crate::header::{Header, HeaderReader, Link};
use crate::level::Level;
use crate::level::trace::TraceLine;
use crate::line::{Indent, Padded, Span};

/// What one line is, judged by itself.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct LineInfo {
    /// The level that its logger gave it, and where the line says so.
    pub(crate) level: Option<(Level, Span)>,
    /// The level in its carrier's prefix.
    pub(crate) carrier_level: Option<Level>,
    pub(crate) has_time: bool,
    pub(crate) trace: TraceLine,
    pub(super) link: Link,
    /// Whether it starts like `SEVERE: `.
    pub(super) opens_with_level: bool,
    is_indented: bool,
}

impl LineInfo {
    /// A line that is not indented, and has no header and nothing of a trace.
    pub(crate) const PLAIN: Self = Self {
        level: None,
        carrier_level: None,
        has_time: false,
        trace: TraceLine::Other,
        link: Link::None,
        opens_with_level: false,
        is_indented: false,
    };

    pub(crate) fn is_plain(&self) -> bool {
        Self { carrier_level: None, ..*self } == Self::PLAIN
    }

    /// Returns true if it has nothing but spaces.
    pub(crate) fn is_blank(&self) -> bool {
        self.trace == TraceLine::Blank && !self.has_time
    }

    pub(super) fn has_header(&self) -> bool {
        self.level.is_some() || self.has_time || self.link == Link::Supplement
    }

    /// Returns false if it plainly goes on from the line before, whatever that was.
    pub(super) fn could_start_record(&self) -> bool {
        !self.is_indented && !matches!(self.trace, TraceLine::Blank | TraceLine::CloseBrace)
    }
}

/// A line, and what it is.
pub(crate) struct ParsedLine<'a> {
    pub(crate) info: LineInfo,
    pub(crate) header: Header,
    /// The line without a carrier's prefix.
    pub(crate) text: Padded<'a>,
}

impl<'a> ParsedLine<'a> {
    /// If `line` has colour codes, its text without them is built in `buffer`.
    #[inline(always)]
    pub(crate) fn read(
        line: Padded<'a>,
        reader: &mut HeaderReader<'_>,
        buffer: &'a mut Vec<u8>,
    ) -> Self {
        let (header, plain) = reader.read(line, buffer);
        let text = if header.prefix_len > 0 { plain.skip(header.prefix_len) } else { line };
        let mut info = LineInfo {
            level: header.level,
            carrier_level: header.carrier_level.map(|(level, _)| level),
            has_time: header.has_time,
            link: header.link,
            ..LineInfo::PLAIN
        };
        if let Some((_, span)) = header.level {
            let Range { start, end } = span.into();
            info.opens_with_level = start == header.prefix_len && plain[end..].starts_with(b": ");
        } else {
            info.trace = TraceLine::of(&plain[header.message..]);
            info.is_indented = Indent::of(&text) != Indent::None;
        }
        Self { info, header, text }
    }

    /// A line that is known to be [plain](LineInfo::PLAIN), which spares reading it again.
    pub(super) fn plain(text: Padded<'a>) -> Self {
        Self { info: LineInfo::PLAIN, header: Header::default(), text }
    }
}
