//! What the header of one line says.

use std::ops::Range;

use crate::level::Level;
use crate::line::{Span, fields};

/// Offsets are into the line without its colour codes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Header {
    /// The length of the carrier's prefix, after which the program's own text starts.
    pub(crate) prefix_len: usize,
    /// The level that its logger gave it, and where the line says so.
    pub(crate) level: Option<(Level, Span)>,
    /// The same for the level that its carrier gave it.
    pub(crate) carrier_level: Option<(Level, Span)>,
    /// The other fields matter only to a line with no level of its logger's, and are set only then.
    /// The kernel's uptime counts as a time here.
    pub(crate) has_time: bool,
    /// Where the text after its timestamp starts.
    pub(crate) message: usize,
    pub(crate) link: Link,
}

impl Header {
    /// The header of a `line` without a carrier's prefix, whose timestamp is at `stamp`.
    pub(super) fn of(line: &[u8], finding: Finding, stamp: Option<Range<usize>>) -> Self {
        if let Some((level, span)) = finding.level {
            return Self { level: Some((level, span.into())), ..Self::default() };
        }
        let uptime_len = fields::uptime_len(line);
        let message = stamp.as_ref().map_or(uptime_len, |stamp| message_after(line, stamp.end));
        Self {
            has_time: stamp.is_some() || uptime_len > 0,
            message,
            link: finding.link,
            ..Self::default()
        }
    }

    /// Returns true if the line has a header at all.
    pub(crate) fn is_present(&self) -> bool {
        self.level.is_some() || self.has_time || self.link == Link::Supplement
    }
}

/// Where the message starts behind a timestamp, and behind the punctuation and one space after it.
fn message_after(line: &[u8], stamp_end: usize) -> usize {
    let punctuation = line[stamp_end..].iter().take_while(|byte| b"]):".contains(byte)).count();
    let end = stamp_end + punctuation;
    match line[end..] {
        [b' ', b'|' | b'-', b' ', ..] => end + 3,
        [b' ' | b'|', ..] => end + 1,
        _ => end,
    }
}

/// How a line that has a header belongs with its neighbour.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Link {
    #[default]
    None,
    /// It has a word such as PostgreSQL's `DETAIL` in place of a level, and adds to the record before.
    Supplement,
    /// Its level is on the next line, as `java.util.logging` writes it.
    LevelFollows,
}

/// What one of the rules has found in a line.
#[derive(Debug, Default)]
pub(super) struct Finding {
    pub(super) level: Option<(Level, Range<usize>)>,
    pub(super) link: Link,
    /// How many bytes of the line decide the finding. The header is cached by those bytes, so no digit
    /// among them may matter, apart from those of the level. It is `None` if that is not so.
    pub(super) evidence_len: Option<usize>,
    /// Whether it is from a field of JSON, which one after those bytes could still outrank.
    pub(super) is_json: bool,
}

impl Finding {
    pub(super) fn of(level: Level, span: Range<usize>, evidence_len: usize) -> Self {
        Self { evidence_len: Some(evidence_len), ..Self::of_whole_line(level, span) }
    }

    pub(super) fn of_whole_line(level: Level, span: Range<usize>) -> Self {
        Self { level: Some((level, span)), ..Self::default() }
    }

    pub(super) fn linked(link: Link) -> Self {
        Self { link, ..Self::default() }
    }
}
