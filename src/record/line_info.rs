//! What one line is, whatever comes before it: its header, and its part in a trace.

use std::ops::Range;

use crate::header::{Header, HeaderReader, Link, journal};
use crate::level::prefixed::BehindPrefix;
use crate::level::trace::TraceLine;
use crate::level::{Clue, Level};
use crate::line::{Indent, Padded, Span, ansi};

/// What one line is, judged by itself.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct LineInfo {
    /// The level that its logger gave it, and where the line says so.
    pub(crate) level: Option<(Level, Span)>,
    /// The level in its carrier's prefix.
    pub(crate) carrier_level: Option<Level>,
    pub(crate) has_time: bool,
    pub(crate) trace: TraceLine,
    pub(crate) clue: Clue,
    pub(super) link: Link,
    /// Whether it starts like `SEVERE: `.
    pub(super) opens_with_level: bool,
    pub(super) is_indented: bool,
}

impl LineInfo {
    /// A line that is not indented, and has no header and nothing of a trace.
    pub(crate) const PLAIN: Self = Self {
        level: None,
        carrier_level: None,
        has_time: false,
        trace: TraceLine::Other,
        clue: Clue::NONE,
        link: Link::None,
        opens_with_level: false,
        is_indented: false,
    };

    /// That of a `line` that has this level at `span`, unless it has to be read in full.
    #[inline(always)]
    pub(crate) fn of_level(line: Padded<'_>, level: Level, span: Span) -> Option<Self> {
        let clue = Clue::of(line);
        let opens_with_level = Range::from(span).start == 0;
        (clue.is_ordinary() && !opens_with_level).then_some(Self {
            level: Some((level, span)),
            clue,
            ..Self::PLAIN
        })
    }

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

/// A longer line is judged with its escapes, since undoing them takes a copy.
const LONGEST_COPY: usize = 1 << 20;

/// A line, and what it is.
pub(crate) struct ParsedLine<'a> {
    pub(crate) info: LineInfo,
    pub(crate) header: Header,
    /// The line as its program meant it, which the offsets of the header are into.
    pub(crate) plain: Padded<'a>,
    /// The further lines of the message, if its carrier has put them all in one.
    pub(crate) inner_lines: &'a [u8],
    /// What it is behind an unknown prefix, if it is in a trace there.
    pub(crate) behind_prefix: Option<BehindPrefix>,
}

impl<'a> ParsedLine<'a> {
    /// If the program's text has to be taken out of `line`, it is built in `buffer`.
    #[inline(always)]
    pub(crate) fn read(
        line: Padded<'a>,
        reader: &mut HeaderReader<'_>,
        buffer: &'a mut Vec<u8>,
    ) -> Self {
        let clue = Clue::of(line);
        if clue.has_escape && line.len() <= LONGEST_COPY {
            return Self::of_message(ansi::undo_escapes(&line, buffer), reader);
        }
        if line.starts_with(b"{")
            && line.len() <= LONGEST_COPY
            && let Some(priority) = journal::read_entry(&line, buffer)
        {
            let mut parsed = Self::of_message(buffer, reader);
            // No offset into the message says anything about the line.
            parsed.info.level = parsed.info.level.map(|(level, _)| (level, Span::default()));
            parsed.info = LineInfo {
                carrier_level: Some(priority),
                has_time: true,
                clue: Clue::NONE,
                ..parsed.info
            };
            return parsed;
        }
        let header =
            if clue.has_escape { reader.read(line, buffer).0 } else { reader.read_unescaped(line) };
        Self::new(line, header, clue)
    }

    #[cold]
    fn of_message(message: &'a [u8], reader: &mut HeaderReader<'_>) -> Self {
        let (first, inner_lines) =
            message.split_at(memchr::memchr(b'\n', message).unwrap_or(message.len()));
        let mut clue = Clue::of(first.into());
        clue.has_escape = true;
        Self { inner_lines, ..Self::new(first.into(), reader.read_unescaped(first.into()), clue) }
    }

    /// One of the [`inner_lines`](Self::inner_lines) of another.
    pub(crate) fn inner(text: &'a [u8]) -> Self {
        Self::new(text.into(), Header::default(), Clue::NONE)
    }

    #[inline(always)]
    fn new(plain: Padded<'a>, header: Header, clue: Clue) -> Self {
        let mut info = LineInfo {
            level: header.level,
            carrier_level: header.carrier_level.map(|(level, _)| level),
            has_time: header.has_time,
            link: header.link,
            clue,
            ..LineInfo::PLAIN
        };
        if let Some((_, span)) = header.level {
            let Range { start, end } = span.into();
            info.opens_with_level = start == header.prefix_len && plain[end..].starts_with(b": ");
        } else {
            info.trace = TraceLine::of(&plain[header.message..]);
            info.is_indented = Indent::of(&plain[header.prefix_len..]) != Indent::None;
        }
        Self { info, header, plain, inner_lines: &[], behind_prefix: None }
    }

    /// A line that is known to be [plain](LineInfo::PLAIN), which spares reading it again.
    pub(super) fn plain(plain: Padded<'a>) -> Self {
        let (info, header) = (LineInfo::PLAIN, Header::default());
        Self { info, header, plain, inner_lines: &[], behind_prefix: None }
    }

    /// Its part in a trace, behind any prefix, and where that text starts.
    #[inline(always)]
    pub(crate) fn in_trace(&self) -> (TraceLine, usize) {
        self.behind_prefix.map_or((self.info.trace, self.header.message), |it| (it.line, it.start))
    }
}
